"""One lattice as the fit of a limit sees it: its data, their one-loop model, and its small parameters.

The symbols are those of "The limits" in `docs/corrections.md`. `parameters` are the limit's ln Σ and ln F².
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from ..numeric import Array
from ..parameters import HBAR_C
from ..results.constants import Constants
from ..results.fits import Fit
from ..theory.one_loop import MU_PER_F_PI, loop_coefficients, one_loop_factors
from ..wording import format_lattice, option

_DECOUPLED = 4.0  # M²/μ², above which a flavour is too heavy for its mass to matter, as charm is
_LEAST_SPREAD = 0.25  # of the light masses, below which a line would only magnify the heavy ones' mistuning
_NODES = 6  # of the Gauss rule that averages over a range of λ
_LEAST_FACTOR = 1e-3  # keeps the logarithm of a one-loop factor finite while the fit is far from its solution


class Datum(NamedTuple):
    """A measured number, which is a sum with some `weights` of ln Σ_eff or ln F²_eff at some `levels` λ."""

    name: str
    value: float
    systematic: float = 0.0
    levels: Array = np.zeros(1)
    weights: Array = np.ones(1)


class Measurements(NamedTuple):
    """Data, Σ first; their statistical covariance; and how deleting each configuration moves each datum."""

    data: list[Datum]
    covariance: Array
    shifts: Array


class Units(NamedTuple):
    """A lattice's spacing in fm, its Z, and whether the limit takes that spacing to 0."""

    spacing: float
    z: float
    to_continuum: bool


class Box:
    """A `result` whose first `light` flavours go to the chiral limit.

    With `units`, the limit's Σ, F² and masses are those of one flavour, renormalised and in MeV. Otherwise
    they are in lattice units.

    Attributes
    ----------
    data, covariance, shifts
        Its `Measurements`.
    weights
        The matrix that turns a function of λ, given at all the levels that the box needs, into the data.
    artefact_spacing
        The spacing whose artefacts the limit removes, in fm. It is 0 for a limit at one spacing.
    masses, limit_masses
        Those of the sea, and those that it has in the limit, both in the limit's `mass_unit`.
    """

    def __init__(self, result: Constants, light: int, units: Units | None) -> None:
        self.result, self.light, self.units = result, light, units
        self.artefact_spacing = units.spacing if units and units.to_continuum else 0.0
        self._log_units = np.zeros(2)  # ln Σ and ln F² in lattice units, less those in the limit's
        self.mass_unit = 1.0
        if units:
            length = units.spacing / HBAR_C
            tastes = result.theory.kind.tastes
            self._log_units = np.log([tastes * length**3 / units.z, tastes * length**2])
            self.mass_unit = length * units.z
        self.masses = self.limit_masses = np.array(result.sea_masses) / self.mass_unit

        self._is_by_modes = result.delta_fit is not None and result.delta_fit.method == "modes"
        self.data, self.covariance, self.shifts = _measurements(result)
        self._is_f2 = np.array([datum.name == "f2" for datum in self.data])

        # After the data's levels come some that span the lowest ones, which the laws and the response fit.
        u, gauss = scipy.special.roots_sh_legendre(_NODES)
        self._levels = np.concatenate([*(datum.levels for datum in self.data), self._end_of_lowest() * u])
        weights = scipy.linalg.block_diag(*(datum.weights for datum in self.data), gauss)
        self.weights = weights[:-1]
        self._lowest_less_quoted = weights[-1] - weights[0]  # the mean over those levels, less Σ's datum

    def uncorrected(self) -> Array:
        """Its own ln Σ and ln F², in the limit's units."""
        values = {datum.name: datum.value for datum in self.data}
        return np.array([values["sigma"], values.get("f2", math.nan)]) - self._log_units

    def model(self, parameters: Array) -> Array:
        """The data that one loop predicts."""
        log_sigma, log_f2 = parameters + self._log_units
        of_sigma, of_f2 = self._log_factors(parameters)
        log_f2 += of_f2
        if self._is_by_modes:  # F² goes like Σ², and has used the window's Σ in place of the lowest levels'
            log_f2 -= 2 * self._lowest_less_quoted @ of_sigma
        return np.where(self._is_f2, log_f2, self.weights @ (log_sigma + of_sigma))

    def drift(self, parameters: Array) -> Array:
        """For each datum, how far one loop moves Σ across the levels that the laws take to be at λ = 0."""
        if self._is_by_modes:
            return np.zeros(len(self.data))
        of_sigma, _ = self._log_factors(parameters)
        return np.where(self._is_f2, 0.0, self._lowest_less_quoted @ of_sigma)

    def moves_by_bend(self) -> list[Array]:
        """How its data move with a bend: in the tilt, between the window and the origin, and within that."""
        names = np.array([datum.name for datum in self.data])
        of_window = (names == "sigma") + 2.0 * self._is_f2  # F² goes like Σ²
        return [1.0 * (names == "tilt"), of_window, of_window + (names == "origin")]

    def corrections(self, parameters: Array) -> tuple[float, float]:
        """The factors Σ_eff/Σ and F²_eff/F²."""
        of_sigma, of_f2 = self._log_factors(parameters)
        return math.exp((self.weights @ of_sigma)[0]), math.exp(of_f2)

    def small_parameters(self, parameters: Array) -> dict[str, Array]:
        """The five numbers from which the higher orders are built, at each of its levels."""
        sigma, f2 = np.exp(parameters + self._log_units)
        a, b = loop_coefficients(self.result.theory.symmetry)
        per_mass = a * (sigma / f2 / (16 * math.pi**2 * f2))  # a M²/(4πF)² for a mass of 1
        above_limit = np.array(self.result.sea_masses) - self._masses_in_limit(sigma, f2)
        sizes = {
            "ξ": per_mass * above_limit[: self.light].sum(),
            "η": per_mass * above_limit[self.light :].sum(),
            "x": per_mass * self._levels,
            "y": 0.05 * max(2 * a * self.light + abs(b), 1) / (f2 * min(self.result.shape) ** 2),
            "α": (self.artefact_spacing * 1000 / HBAR_C) ** 2,
        }
        return {symbol: np.broadcast_to(size, self._levels.shape) for symbol, size in sizes.items()}

    def heaviest_pion(self, parameters: Array) -> float:
        """The larger of the light flavours' M² and the window's |v|, over μ². One loop needs it below 1."""
        sigma, f2 = np.exp(parameters + self._log_units)
        centre = self.weights[0] @ self._levels
        return float(max([*self.result.sea_masses[: self.light], centre]) * _pion_per_mass(sigma, f2))

    def _masses_in_limit(self, sigma: float, f2: float) -> Array:
        """In this lattice's units. A flavour that is decoupled keeps its own mass."""
        masses = self.limit_masses * self.mass_unit
        return np.where(masses * _pion_per_mass(sigma, f2) > _DECOUPLED, self.result.sea_masses, masses)

    def _log_factors(self, parameters: Array) -> tuple[Array, float]:
        """ln(Σ_eff/Σ) at each of its levels, and ln(F²_eff/F²)."""
        sigma, f2 = np.exp(parameters + self._log_units)
        theory = self.result.theory
        box = self.result.shape, sigma, f2, theory.symmetry, theory.masses, self._masses_in_limit(sigma, f2)
        of_sigma, of_f2 = one_loop_factors(*box, anomaly=theory.kind.anomaly, levels=self._levels)
        return np.log(np.maximum(of_sigma, _LEAST_FACTOR)), math.log(max(of_f2, _LEAST_FACTOR))

    def _end_of_lowest(self) -> float:
        """The λ up to which the laws have fitted the levels; beside a mode number, the response."""
        fit = self.result.delta_fit
        if fit is None:
            return 0.0
        if self._is_by_modes and self.result.rho_fits:
            return max(one.levels for one in self.result.rho_fits.values()) * fit.delta
        return fit.levels * fit.delta


def set_limit_masses(boxes: Sequence[Box]) -> None:
    """The light flavours become massless. The others follow a line against their sum, as at constant tr M."""
    light = boxes[0].light
    light_sums = np.array([box.masses[:light].sum() for box in boxes])
    heavy = np.array([box.masses[light:] for box in boxes])
    in_limit = mean = heavy.mean(axis=0)
    if heavy.size and np.ptp(light_sums) > _LEAST_SPREAD * light_sums.max():
        in_limit, _ = np.polynomial.polynomial.polyfit(light_sums / light_sums.max(), heavy, 1)
    if not (np.abs(in_limit - mean) < mean).all():
        raise ValueError(
            "the heavier sea masses change too much with the light ones to have a limit. Check them, or "
            f"count them among the {option('light')} ones."
        )
    for box in boxes:
        box.limit_masses = np.append(np.zeros(light), in_limit)


def _pion_per_mass(sigma: float, f2: float) -> float:
    """M²/μ² for a mass of 1, with M² = mΣ/F² and μ = 8 f_π."""
    return sigma / f2 / (2 * MU_PER_F_PI**2 * f2)


def _measurements(result: Constants) -> Measurements:
    fit = result.delta_fit
    of_sigma = _sigma_by_modes(result, fit) if fit and fit.method == "modes" else _sigma_by_laws(result)
    return _with_f2(result, of_sigma) if "f2" in result.measured() else of_sigma


def _sigma_by_laws(result: Constants) -> Measurements:
    """Σ at λ = 0. The laws leave out the heaviest flavours, but one loop counts on them."""
    fit, sigma = result.delta_fit, result.quantities["sigma"]
    stretch = fit.sample.stretch_by_heavy_flavours(fit.delta) if fit else 0.0
    datum = Datum("sigma", math.log(sigma.value) + stretch, sigma.systematic / sigma.value)
    return Measurements([datum], np.array([[sigma.relative_error**2]]), _shifts(result, "sigma")[None])


def _sigma_by_modes(result: Constants, fit: Fit) -> Measurements:
    """The window's Σ, any tilt, and the origin's Σ."""
    density = fit.density
    if density is None or fit.window is None:
        raise ValueError(
            f"the result on {format_lattice(result)} was saved before the mode number was checked at the "
            "origin, and lacks the density's shape, which the limit fits. Fit its spectra again."
        )
    # The weights are those of the sums n and t and of the origin's count, with u from 0 to 1.
    u, gauss = scipy.special.roots_sh_legendre(_NODES)
    low, high = fit.window
    window = low + (high - low) * u
    of_n = 6 * u * (1 - u) * gauss
    of_tilt = 10 * of_n * (2 * u - 1) * (high + low) / 2 / (high - low)
    of_origin = 2 * (1 - 3 * u**2 + 2 * u**3) * gauss if fit.sample.thresholds is None else gauss

    in_window = math.log(result.sigma)
    at_origin = in_window + math.log(fit.delta / density.origin_delta)
    data = [
        Datum("sigma", in_window, density.other_systematics[0], window, of_n),
        Datum("tilt", density.tilt, 0.0, window, of_tilt),
        Datum("origin", at_origin, density.other_systematics[1], density.origin_end * u, of_origin),
    ]
    of_sigma = _shifts(result, "sigma")
    others = len(of_sigma) - len(density.shifts[0])  # configurations that only the perturbed spectra have
    shifts = np.vstack([of_sigma, np.pad(density.shifts, ((0, 0), (0, others)))])
    used = np.flatnonzero([True, math.isfinite(density.tilt), True])
    covariance = np.array(density.covariance)[np.ix_(used, used)]
    return Measurements([data[index] for index in used], covariance, shifts[used])


def _with_f2(result: Constants, of_sigma: Measurements) -> Measurements:
    """F² as a last datum. Its noise follows that of the other data only through Σ."""
    data, covariance, shifts = of_sigma
    sigma, f2 = result.quantities["sigma"], result.quantities["f2"]
    shared = covariance[0] * result.correlation * f2.relative_error / sigma.relative_error
    # F² goes like Σ². The systematic error that it has from the density's shape is in the model now.
    variance_of_shape = max((sigma.systematic / sigma.value) ** 2 - data[0].systematic ** 2, 0.0)
    systematic = math.sqrt(max((f2.systematic / f2.value) ** 2 - 4 * variance_of_shape, 0.0))
    return Measurements(
        [*data, Datum("f2", math.log(f2.value), systematic)],
        np.block([[covariance, shared[:, None]], [shared, f2.relative_error**2]]),
        np.vstack([shifts, _shifts(result, "f2") if "f2" in result.jackknife else shifts[0]]),
    )


def _shifts(result: Constants, name: str) -> Array:
    """The relative change of a constant on deleting each configuration."""
    samples = result.jackknife.get(name, np.ones(1))
    return samples[1:] / samples[0] - 1
