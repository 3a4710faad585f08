"""The records that `low_energy_constants`, `extrapolate` and `chiral_limit` return."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

from ..parameters import Lattice
from ..plots.constants import plot_constants, plot_strengths
from ..plots.limit import plot_limit
from ..wording import SYMBOLS, format_nu, with_error
from . import report
from .fits import DeltaFit, RhoFit
from .limit import LowEnergyResult
from .physical import Physical, physical_constants
from .result import shown_as_attributes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Constants(LowEnergyResult):
    """Bare low-energy constants in lattice units, beside the attributes of `LowEnergyResult`.

    They are those of one lattice, or of a limit: infinite volume, or the chiral limit there.

    Attributes
    ----------
    sigma, sigma_error, sigma_systematic
        The chiral condensate Σ, with its statistical and systematic errors.
    p_value
        Of the test that ρ is proportional to the strength, or that the lattices of a limit agree. NaN if
        there are too few points for a test.
    model, shape, beta
        "icp" or "u1"; the lattice, time last, or None for a limit; β, if it was given.
    delta_fit, rho_fits
        The fit of the unperturbed spectra, and that of each strength.
    strengths, slope, slope_error
        The strengths that were averaged, and their mean of ρ/|strength|.
    jackknife
        It runs over the unperturbed configurations first, and then over any others. That of a limit runs over
        those of each of the `volumes` in turn.
    power
        Of `extrapolate`: its line is in 1/L**power.
    """

    KIND = "constants"
    SECOND: ClassVar[str]  # the name of the model's other constant
    STRENGTH: ClassVar[str]  # the symbol of its strength

    lattice: Lattice = field(repr=False)
    delta_fit: DeltaFit | None = None
    rho_fits: Mapping[float, RhoFit] = field(default_factory=dict)
    strengths: tuple[float, ...] = ()
    slope: float | None = None
    slope_error: float | None = None
    power: float | None = None
    correlation: float = field(default=0.0, repr=False)  # between the statistical errors of the two constants

    sigma, sigma_error, sigma_systematic = shown_as_attributes("sigma")
    model = property(lambda self: next(name for name, kind in MODELS.items() if isinstance(self, kind)))
    shape = property(lambda self: self.lattice.shape)
    beta = property(lambda self: self.lattice.beta)

    def physical(self, *, spacing: Any, z: Any = None) -> Physical:
        """Σ^⅓ and f_π in MeV, for one flavour.

        Parameters
        ----------
        spacing
            The lattice spacing in fm, as a number or a pair (value, error).
        z
            Likewise Z_S, or Z_P for Wilson and twisted-mass quarks. Without it, Σ stays bare.
        """
        return physical_constants(self, spacing, z)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw ρ/strength; for Σ alone, the fit of Δ; for a limit, Σ on each of its lattices."""
        if self.delta_fit:
            return plot_strengths(self, ax=ax) if self.rho_fits else self.delta_fit.plot(ax)
        return (
            plot_limit(self, ax=ax) if self.corrections else plot_constants([self], against="volume", ax=ax)
        )

    def measured(self) -> list[str]:
        """Those of Σ and F² that it has a value of."""
        return ["sigma", "f2"] if getattr(self, "f2", 0.0) > 0 else ["sigma"]

    def answers(self, brief: bool = False) -> dict[str, str]:
        answers = {}
        for name, one in self.quantities.items():
            if name == "sigma" or self.rho_fits or math.isfinite(one.value):
                text = "not determined" if math.isnan(one.value) else with_error(one.value, one.error)
                answers[name] = f"{SYMBOLS[name]} = {text}"
        return answers

    def report(self) -> str:
        fits = [self.delta_fit, *self.rho_fits.values()] if self.delta_fit else []
        details = self._fits_made(self.delta_fit) if self.delta_fit else self._limit_lines()
        if isinstance(self, IcpConstants) and self.f_pi > 0:
            details.insert(0, f"f_π = √2 F = {with_error(self.f_pi, self.f_pi_error)}")
        prose = [*self.conventions, *self.notes, report.assumed(self)]
        return report.page(self, (fit.sample.source for fit in fits), details, prose)

    def _fits_made(self, scale: DeltaFit) -> list[str]:
        name = self.STRENGTH
        of_rho = [f", ρ by the {fit.method} method" for fit in self.rho_fits.values()][:1]
        lines = [
            f"Δ by the {scale.method} method{''.join(of_rho)}, {scale.statistics()}, {format_nu(scale.nu)}",
            f"  {name} = {0:<8g} {scale.headline()} from {scale.basis()}, τ_int = {scale.tau_int:.2f}",
        ]
        for strength, fit in self.rho_fits.items():
            used = "" if strength in self.strengths else ", left out"
            lines.append(f"  {name} = {strength:<8g} {fit.headline()} from {fit.basis()}{used}")
        if self.slope is not None and self.slope_error is not None:
            test = f", test of proportionality p = {self.p_value:.2g}" if self.p_value >= 0 else ""
            lines.append(f"  ρ/{name} = {with_error(self.slope, self.slope_error)}{test}")
        return lines


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class IcpConstants(Constants):
    """The ICP model's constants: the attributes of `Constants`, and these, which are NaN for Σ alone.

    Attributes
    ----------
    f2, f2_error, f2_systematic
        F², in the convention m_π² F² = mΣ.
    f_pi, f_pi_error
        √2 F, the constant that is 92 MeV in QCD.
    """

    SECOND, STRENGTH = "f2", "φ"

    f2, f2_error, f2_systematic = shown_as_attributes("f2")
    f_pi = property(lambda self: math.sqrt(2 * self.f2) if self.f2 > 0 else math.nan)
    f_pi_error = property(lambda self: self.f2_error / self.f_pi)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class U1Constants(Constants):
    """The U(1) model's constants: the attributes of `Constants`, and F²μ²/e² with its two errors."""

    SECOND, STRENGTH = "f2mu2_per_e2", "e"

    f2mu2_per_e2, f2mu2_per_e2_error, f2mu2_per_e2_systematic = shown_as_attributes("f2mu2_per_e2")


MODELS: dict[str, type[Constants]] = {"icp": IcpConstants, "u1": U1Constants}
