"""The records of the low-energy constants: of one lattice or of a limit, in lattice units or in MeV."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from ..numeric import Array, number_with_error
from ..parameters import HBAR_C, Lattice, checked_spacing, judge_spacing
from ..plots.constants import plot_constants, plot_limit, plot_strengths
from ..remarks import merged, warning
from ..wording import (
    SYMBOLS,
    format_lattice,
    format_nu,
    format_shape,
    option,
    percent,
    two_digits,
    with_error,
)
from .fits import DeltaFit, RhoFit
from .quantity import MISSING
from .record import FrozenDict
from .result import Result, shown_as_attributes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Approach(NamedTuple):
    """How one `quantity` nears its limit along an `axis`: "mass", "spacing" for a², or "volume" for 1/L².

    Each of the limit's volumes has its place, and its corrected value with that one's own total error. The
    fitted `curve` and its total error `band` are given on a `grid`.
    """

    quantity: str
    axis: str
    places: tuple[float, ...]
    values: tuple[float, ...]
    errors: tuple[float, ...]
    grid: tuple[float, ...]
    curve: tuple[float, ...]
    band: tuple[float, ...]

    @classmethod
    def of(cls, quantity: str, axis: str, *columns: Array) -> Approach:
        return cls(quantity, axis, *(tuple(column.tolist()) for column in columns))

    def power(self, name: str, exponent: float, factor: float, mass_unit: float) -> Approach:
        """That of factor × quantity**exponent, under a new `name` and with the masses in a new unit."""

        def mapped(places: Any, values: Any, errors: Any) -> tuple[Array, Array, Array]:
            images = factor * np.power(values, exponent)
            unit = mass_unit if self.axis == "mass" else 1
            return np.multiply(places, unit), images, exponent * images * errors / values

        points = mapped(self.places, self.values, self.errors)
        return Approach.of(name, self.axis, *points, *mapped(self.grid, self.curve, self.band))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LowEnergyResult(Result):
    """Low-energy constants, with these beside the attributes of `Result`.

    Attributes
    ----------
    budget
        The error of Σ, or of Σ^⅓ in MeV, from each source. In quadrature they give both errors together.
    conventions
        The formulas used, with their numbers.
    volumes
        The results from which a limit was taken.
    light, corrections
        Of a chiral or continuum limit: the number of flavours that became massless; and for each of the
        `volumes`, the factors by which its Σ and F² should exceed those of the limit.
    """

    conventions: tuple[str, ...]
    volumes: tuple[Constants, ...] = ()
    light: int | None = None
    corrections: tuple[tuple[float, float], ...] = ()
    approach: tuple[Approach, ...] = field(default=(), repr=False)

    @property
    def budget(self) -> Mapping[str, float]:
        return FrozenDict(next(iter(self.quantities.values())).sources())

    def given(self) -> tuple[str, ...]:
        is_measured = not self.corrections or any("f2" in one.measured() for one in self.volumes)
        return () if is_measured else ("f2", "f_pi")

    def _limit_lines(self) -> list[str]:
        """The lattices of a limit, its test, and its budget."""
        lines = []
        for index, one in enumerate(self.volumes):
            parts = [one.in_one_line()]
            if self.corrections:
                factors = self.corrections[index][: len(one.measured())]
                parts.append(f"correction {' and '.join(f'{factor - 1:+.1%}' for factor in factors)}")
            lines.append(f"  {format_lattice(one)}: {', '.join(parts)}")
        if self.volumes and self.p_value >= 0:
            tested = "that the data agree" if self.corrections else "of the straight line"
            lines.append(f"  Test {tested}: p = {self.p_value:.2g}")
        name, main = next(iter(self.quantities.items()))
        if main.budget:
            lines.append(f"Error budget of {SYMBOLS[name]}")
            for source, error in [*main.budget.items(), ("total", main.total_error)]:
                lines.append(f"  {source:<20}{two_digits(error):<10}{percent(error / main.value):>6}")
        return lines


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
        kind = self.theory.kind
        if kind.name is None:
            raise ValueError(
                "the result does not say whether its Σ belongs to one flavour or to four tastes; fit the "
                f"spectra again with {option('fermions')}."
            )
        a, a_error = checked_spacing(spacing, option("spacing"))
        factor, factor_error = (1.0, 0.0) if z is None else number_with_error(option("z"), z, 1e12)
        unit = HBAR_C / a
        mev = Physical.of(self, unit**3 * factor / kind.tastes, unit**2 / kind.tastes, unit / factor)
        of_scale, of_z = {"scale": a_error / a}, {"Z": factor_error / factor / 3}
        quantities = {
            "sigma_cube_root": mev.quantities["sigma_cube_root"].with_errors(of_scale | of_z),
            "f_pi": mev.quantities["f_pi"].with_errors(of_scale),
        }
        remarks = [*judge_spacing(a), *(remark for remark in self.remarks if not remark.is_note)]
        if self.shape is not None:
            text = f"These are effective values of the box {format_shape(self.shape)}, at its sea masses."
            advice = "For those that papers quote, take chiral_limit (--chiral-limit)."
            remarks.append(warning("effective", text, advice))
        tastes = f"/{kind.tastes}" if kind.tastes > 1 else ""
        scheme = f", which is {kind.renormalisation} and sets Σ's scheme and scale"
        convention = (
            f"For one flavour of {kind.name} fermions: Σ^⅓ = (zΣ{tastes})^⅓ ħc/a and f_π = √(2F²{tastes}) "
            f"ħc/a, so that m_π² f_π² = 2mΣ, and f_π is 92 MeV in QCD. ħc = {HBAR_C:.3f} MeV fm, a = "
            f"{with_error(a, a_error)} fm, and z = {with_error(factor, factor_error)}"
            f"{', so Σ is bare' if z is None else scheme}. Lattice artefacts are not in the errors."
        )
        return replace(mev, quantities=quantities, remarks=merged(remarks), conventions=(convention,))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw ρ/strength; for Σ alone, the fit of Δ; for a limit, Σ on each of its lattices."""
        if self.delta_fit:
            return plot_strengths(self, ax=ax) if self.rho_fits else self.delta_fit.plot(ax)
        if self.corrections:
            return plot_limit(self, ax=ax)
        return plot_constants([self], against="volume", ax=ax)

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
        prose = [*self.conventions, *self.notes, self._assumed()]
        return self._page([fit.sample.source for fit in fits], details, prose)

    def _fits_made(self, scale: DeltaFit) -> list[str]:
        name = self.STRENGTH
        of_rho = next((f", ρ by the {fit.method} method" for fit in self.rho_fits.values()), "")
        lines = [
            f"Δ by the {scale.method} method{of_rho}, {scale.statistics()}, {format_nu(scale.nu)}",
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


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Physical(LowEnergyResult):
    """What `physical` and `continuum_limit` return: the attributes of `LowEnergyResult`, and these.

    Attributes
    ----------
    sigma_cube_root, f_pi
        Σ^⅓ and f_π = √2 F in MeV, for one flavour. f_π is NaN if F is not known.
    sigma_cube_root_error, f_pi_error
        The statistical errors, with those of the spacing, Z and a given F.
    sigma_cube_root_systematic, f_pi_systematic
        The systematic errors.
    """

    KIND = "physical"

    sigma_cube_root, sigma_cube_root_error, sigma_cube_root_systematic = shown_as_attributes(
        "sigma_cube_root"
    )
    f_pi, f_pi_error, f_pi_systematic = shown_as_attributes("f_pi")

    @classmethod
    def of(cls, result: Constants, of_sigma: float = 1, of_f2: float = 1, of_mass: float = 1) -> Physical:
        """From a `result` and the units of its Σ, F² and masses, in powers of MeV."""
        roots = {"sigma": ("sigma_cube_root", 1 / 3, of_sigma), "f2": ("f_pi", 1 / 2, 2 * of_f2)}
        quantities, paths = {}, []
        for name, (root, exponent, unit) in roots.items():
            one, factor = result.quantities.get(name, MISSING), unit**exponent
            quantities[root] = replace(one, scan=()).power(exponent, factor) if one.value > 0 else MISSING
            if one.value > 0 and one.jackknife is not None:
                quantities[root] = replace(quantities[root], jackknife=factor * one.jackknife**exponent)
            own = [path for path in result.approach if path.quantity == name]
            paths += [path.power(root, exponent, factor, of_mass) for path in own]
        unchanged = "theory", "remarks", "p_value", "conventions", "volumes", "light", "corrections"
        fields = {name: getattr(result, name) for name in unchanged}
        return cls(quantities=quantities, approach=tuple(paths), **fields)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw how Σ^⅓ nears its limit."""
        return plot_limit(self, ax=ax)

    def answers(self, brief: bool = False) -> dict[str, str]:
        return {
            name: f"{SYMBOLS[name]} = {with_error(one.value, one.error)} MeV"
            for name, one in self.quantities.items()
            if name != "f_pi" or self.f_pi > 0
        }

    def report(self) -> str:
        return self._page([], self._limit_lines(), [*self.conventions, *self.notes])
