"""The records that the fits return. Numbers are plain floats, and every field always exists."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from ..sample import Sample
from ..sample.staircase import Staircase, mean_staircase
from ..wording import SYMBOLS, format_nu, numbers, with_error
from .quantity import Quantity
from .record import Record
from .result import WIDTH, Result, shown_as_attributes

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


@dataclass(frozen=True)
class Density(Record):
    """What the mode number finds of the density's shape, beside the Δ of its window.

    Attributes
    ----------
    tilt
        Its relative rise from 0 to the window's centre, by its slope there. NaN for two thresholds.
    origin_delta, origin_end
        The Δ of the count from λ = 0 up, and where that count ends.
    covariance
        That of ln Σ from the window, the tilt, and ln Σ from the origin.
    other_systematics
        The relative systematic errors of the window's Σ and of the origin's, from causes other than the
        shape: the lowest levels' oscillations, unknown charges, and the mass.
    """

    tilt: float
    origin_delta: float
    origin_end: float
    covariance: tuple[tuple[float, ...], ...]
    other_systematics: tuple[float, float]
    shifts: Any = field(repr=False)  # of the tilt and the origin's ln Σ, on deleting each configuration


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Result):
    """What both kinds of fit give, beside the attributes of `Result`.

    Attributes
    ----------
    delta, delta_error
        Δ in the eigenvalues' unit. The error is half of a 68% interval, and 0 if Δ was fixed.
    delta_systematic
        How far Δ moves with the number of levels, beyond what chance explains. For the mode number, how
        far the density may differ between its window and the origin.
    chi2, dof
        Of the means, allowing for autocorrelation (joint); summed over the levels used (histogram); of the
        agreement between the levels (response); or of the tilt (modes).
    p_value
        Of all the method's tests together.
    tau_int
        The longest integrated autocorrelation time of a parameter, in rows; ½ for independent data.
    method, levels, configs, nu
        How the fit was made, and on how many levels and configurations. `nu` lists several sectors.
    effective_configs
        (ΣW)²/ΣW² for the weights W, and otherwise `configs`.
    window, density
        The range of λ in which the mode number counts levels, and the `Density` that it finds. Both are None
        for the other methods.
    sectors
        With several sectors, the fit of each alone; None for one with too few configurations.
    per_level, paper_error
        Each level's own value, by histograms or the response. The paper's error of the histograms' average,
        which takes the levels to be independent, and None for the other methods.
    source
        What was read and how, if the spectra came from a file.
    """

    KIND = "fit"

    method: str
    levels: int
    window: tuple[float, float] | None = None
    density: Density | None = None
    chi2: float
    dof: int
    tau_int: float
    sectors: Mapping[int, Any] = field(default_factory=dict)
    per_level: tuple[LevelFit, ...] = ()
    paper_error: float | None = None
    source: str = ""
    sample: Sample = field(repr=False)
    # Of the response method: the same configurations without the twist, row by row.
    unperturbed: Sample | None = field(default=None, repr=False)
    # Of the histogram method: the Δ of each distinct level.
    level_deltas: tuple[Quantity, ...] = field(default=(), repr=False)
    # Of the mode number, in place of the levels that a saved result lacks.
    saved_staircase: Staircase | None = field(default=None, repr=False)

    delta, delta_error, delta_systematic = shown_as_attributes("delta")
    configs = property(lambda self: len(self.sample))
    effective_configs = property(lambda self: self.sample.chain.effective())

    @property
    def nu(self) -> int | tuple[int, ...]:
        nus = tuple(sector.nu for sector in self.sample.sectors)
        return nus if len(nus) > 1 else nus[0]

    def plot(
        self, ax: Axes | None = None, *, log: bool = False, residuals: bool = True, bins: Any = None
    ) -> Axes:
        """Draw the data against what was fitted: see `plot_histograms`, `plot_response` and `plot_modes`."""
        from ..plots import delta, levels  # which a fit itself does not need

        if self.method == "modes":
            return delta.plot_modes(self, ax=ax, residuals=residuals)
        if self.method == "response":
            return levels.plot_response(self, ax=ax, log=log, bins=bins)
        return levels.plot_histograms(self, ax=ax, log=log, residuals=residuals, bins=bins)

    def staircase(self) -> Staircase:
        return self.saved_staircase or mean_staircase(self.sample, self.window)

    def basis(self) -> str:
        """What was fitted, as in "levels 1–8"."""
        if self.window:
            return "{:.4g} < λ < {:.4g}".format(*self.window)
        return numbers("level", range(1, self.levels + 1))

    def statistics(self) -> str:
        """As in "200 configurations"."""
        is_weighted = self.sample.chain.weights is not None
        return f"{self.configs} configurations" + f" (effectively {self.effective_configs:.0f})" * is_weighted

    def answers(self, brief: bool = False) -> dict[str, str]:
        text = f"Δ = {with_error(self.delta, self.delta_error)}"
        return {"delta": text if self.delta_error or brief else f"{text} (fixed)"}

    def headline(self, brief: bool = False) -> str:
        """The first of the answers."""
        return next(iter(self.answers(brief).values()))

    def report(self) -> str:
        details = [
            f"{self.method.capitalize()} fit of {self.basis()} on {self.statistics()}, {format_nu(self.nu)}",
            f"χ²/d.o.f. = {self.chi2:.1f}/{self.dof}, p = {self.p_value:.2g}, τ_int = {self.tau_int:.2f}",
            *(self._histogram_rows() if self.method == "histogram" else ()),
            *self._sectors_alone(),
        ]
        return self._page([self.source], details, [*self.notes, self._assumed()])

    def _sectors_alone(self) -> list[str]:
        """Two to a line, so that a sound report fits on one screen."""
        cells = []
        for nu, fit in self.sectors.items():
            alone = f"{fit.headline(brief=True)} on {fit.configs} rows" if fit else "too few configurations"
            cell = f"  ν = {nu} alone: {alone}{', not ok' if fit and not fit.ok else ''}"
            cells.append(cell.ljust(WIDTH // 2))
        return ["".join(cells[first : first + 2]).rstrip() for first in range(0, len(cells), 2)]

    def _histogram_rows(self) -> list[str]:
        name = next(iter(self.answers()))
        rows = [
            f"  {numbers('level', row.levels):<11} {SYMBOLS[name]} = {with_error(row.value, row.error):<14} "
            f"χ²/d.o.f. = {row.chi2 / row.dof:.2f}{'' if row.used else ', left out'}"
            for row in self.per_level
        ]
        quoted = with_error(self.quantities[name].value, self.paper_error or 0.0)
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

    rho_interval: tuple[float, float]
    paired: bool | None
    rho_by_levels: Mapping[int, Quantity] = field(default_factory=dict, repr=False)  # for the scan of F²

    rho, rho_error, rho_systematic = shown_as_attributes("rho")

    @property
    def limit(self) -> Literal["upper", "lower"] | None:
        low, high = self.rho_interval
        if high == math.inf:
            return "lower"
        return "upper" if low == 0 else None

    def answers(self, brief: bool = False) -> dict[str, str]:
        return {"rho": self._rho_text(brief)} | super().answers(brief)

    def _rho_text(self, brief: bool) -> str:
        """ρ with its error, or as a limit. A `brief` text lacks the best fit and the interval."""
        low, high = self.rho_interval
        if (low, high) == (0, math.inf):
            return "ρ is not constrained"
        if self.limit:
            bound, best = (f"> {low:.3g}", f"{self.rho:.3g}") if low else (f"< {high:.2g}", f"{self.rho:.2g}")
            detail = f" ({self.limit} limit, 68%; best fit {best.replace('inf', '∞')})"
            return f"ρ {bound}{'' if brief else detail}"
        error = (high - low) / 2
        text = f"ρ = {with_error(self.rho, error)}"
        if not brief and abs((high - self.rho) - (self.rho - low)) > 0.2 * error:
            digits = max(0, 1 - math.floor(math.log10(error)))
            text += f", 68% interval [{low:.{digits}f}, {high:.{digits}f}]"
        return text
