"""The records that the fits return. Numbers are plain floats, and every field always exists."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from ..sample import Sample
from ..sample.staircase import Staircase, staircase
from ..wording import format_nu, numbers, with_error
from . import report
from .plain import Record
from .quantity import Quantity
from .result import SYMBOLS, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class LevelFit(Record):
    """The fit of one level or one Kramers pair alone: its Δ or ρ, with the error at Δχ² = 1."""

    levels: tuple[int, ...]
    value: float
    error: float
    chi2: float
    dof: int
    used: bool


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Result):
    """What both kinds of fit give, beside the attributes of `Result`.

    Attributes
    ----------
    delta, delta_error
        Δ in the eigenvalues' unit. The error is half of a 68% interval, and 0 if Δ was fixed.
    delta_systematic
        How far Δ moves with the number of levels, beyond what chance explains. For the mode number, the
        significant part of the density's tilt.
    chi2, dof
        Of the means, allowing for autocorrelation (joint); summed over the levels used (histogram); of the
        agreement between the levels (response); or of the tilt (modes).
    p_value
        Of all the method's tests together.
    tau_int
        The longest integrated autocorrelation time of a parameter, in rows; ½ for independent data.
    method, levels, configs, nu
        How the fit was made, and on how many levels and configurations. `nu` lists several sectors.
    window
        The range of λ in which the mode number counts levels, and None for the other methods.
    sectors
        With several sectors, the fit of each alone; None for one with too few configurations.
    per_level, paper_error
        Each level's own value, by histograms or the response. The paper's error of the histograms' average,
        which takes the levels to be independent, and None for the other methods.
    source
        What was read and how, if the spectra came from a file.
    """

    delta: float
    delta_error: float
    delta_systematic: float = 0.0
    chi2: float
    dof: int
    tau_int: float
    method: str
    levels: int
    configs: int
    nu: int | tuple[int, ...]
    window: tuple[float, float] | None = None
    sectors: Mapping[int, Any]
    per_level: tuple[LevelFit, ...]
    paper_error: float | None
    source: str
    _sample: Sample
    _unperturbed: Sample | None = None  # of the response method: the same configurations, row by row
    _level_deltas: tuple[Quantity, ...] = ()  # the histogram method's Δ_i, one for each distinct level
    _saved_staircase: Staircase | None = None  # in place of the levels that a saved result lacks

    def plot(
        self, ax: Axes | None = None, *, log: bool = False, residuals: bool = True, bins: Any = None
    ) -> Axes:
        """Draw the data against what was fitted: see `plot_histograms`, `plot_response` and `plot_modes`."""
        from ..plots import histograms, modes, response  # which a fit itself does not need

        if self.window is not None:
            return modes.plot_modes(self, ax=ax)
        if self._unperturbed is not None:
            return response.plot_response(self, ax=ax, log=log, bins=bins)
        return histograms.plot_histograms(self, ax=ax, log=log, residuals=residuals, bins=bins)

    def _names(self) -> tuple[str, ...]:
        return ("delta",)

    def _staircase(self) -> Staircase:
        return self._saved_staircase or staircase(self._sample, self.window)

    def _answers(self, brief: bool = False) -> list[str]:
        text = f"Δ = {with_error(self.delta, self.delta_error)}"
        return [text if self.delta_error or brief else f"{text} (fixed)"]

    def _title(self) -> str:
        return ", ".join(self._answers(brief=True)) + ("" if self.ok else " (not ok)")

    def _basis(self) -> str:
        """What was fitted, as in "levels 1–8"."""
        if self.window is None:
            return numbers("level", range(1, self.levels + 1))
        return "{:.4g} < λ < {:.4g}".format(*self.window)

    def _report(self) -> str:
        answers = map(report.with_systematic, self._answers(), map(self._quantity, self._names()))
        details = [
            f"{self.method.capitalize()} fit of {self._basis()} on {self.configs} configurations, "
            f"{format_nu(self.nu)}",
            f"χ²/d.o.f. = {self.chi2:.1f}/{self.dof}, p = {self.p_value:.2g}, τ_int = {self.tau_int:.2f}",
            *self._histogram_rows(),
            *self._sectors_alone(),
        ]
        prose = [*report.scans(self), *self.notes, report.assumed(self)]
        return report.page(self, [self.source], list(answers), details, prose)

    def _sectors_alone(self) -> list[str]:
        """Two to a line, so that a sound report fits on one screen."""
        cells = []
        for nu, fit in self.sectors.items():
            alone = (
                "too few configurations"
                if fit is None
                else f"{fit._answers(brief=True)[0]} on {fit.configs} rows"
            )
            cells.append(
                f"  ν = {nu} alone: {alone}{'' if fit is None or fit.ok else ', not ok'}".ljust(
                    report.WIDTH // 2
                )
            )
        return ["".join(cells[first : first + 2]).rstrip() for first in range(0, len(cells), 2)]

    def _histogram_rows(self) -> list[str]:
        if self.paper_error is None:
            return []
        name = self._names()[0]
        rows = [
            f"  {numbers('level', row.levels):<11} {SYMBOLS[name]} = {with_error(row.value, row.error):<14} "
            f"χ²/d.o.f. = {row.chi2 / row.dof:.2f}{'' if row.used else ', left out'}"
            for row in self.per_level
        ]
        quoted = with_error(self._quantity(name).value, self.paper_error)
        return [*rows, f"  With the paper's error, as if levels were independent: {quoted}"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DeltaFit(Fit):
    """The result of `fit_delta`. Its attributes are those of `Fit`."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RhoFit(Fit):
    """The result of `fit_rho`: the attributes of `Fit`, and these.

    Attributes
    ----------
    rho, rho_interval, rho_error
        ρ, its 68% interval, which may end at 0 or infinity, and half of that interval's width.
    rho_systematic
        Like `delta_systematic`. It includes that of a fitted Δ which was given.
    limit
        "upper" if the interval starts at 0, "lower" if it ends at infinity, and otherwise None.
    paired
        Whether the unperturbed spectra were matched to these configurations; None without them.
    """

    rho: float
    rho_error: float
    rho_systematic: float = 0.0
    rho_interval: tuple[float, float]
    limit: Literal["upper", "lower"] | None
    paired: bool | None
    _rho_by_levels: Mapping[int, Quantity] = field(default_factory=dict)  # for the scan of F²

    def _names(self) -> tuple[str, ...]:
        return "rho", "delta"

    def _answers(self, brief: bool = False) -> list[str]:
        return [report.rho_text(self.rho, self.rho_interval, brief), *super()._answers(brief)]


def limit_of(interval: tuple[float, float]) -> Literal["upper", "lower"] | None:
    """The kind of limit that an interval of ρ is."""
    return "lower" if interval[1] == math.inf else "upper" if interval[0] == 0 else None
