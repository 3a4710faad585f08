"""One lattice as the fit of a limit sees it: its data, their one-loop model, and its small parameters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from ..numeric import Array
from ..results.constants import Constants
from ..results.fits import Density, Fit
from ..results.physical import HBAR_C
from ..theory.one_loop import MU_PER_F_PI, loop_coefficients, one_loop_factors
from ..wording import format_lattice, option
from .limits import are_one_mass

_DECOUPLED = 4.0  # M²/μ², above which a flavour is too heavy for its mass to matter, as charm is


class Datum(NamedTuple):
    """A measured number, which is a sum with some `weights` of ln Σ_eff or ln F²_eff at some `levels` λ."""

    name: str
    value: float
    systematic: float = 0.0
    levels: Array = np.zeros(1)
    weights: Array = np.ones(1)


class Units(NamedTuple):
    """A lattice's spacing in fm, its Z, and whether the limit takes that spacing to 0."""

    spacing: float
    z: float
    to_continuum: bool = True


class Box:
    """A `result` whose first `light` flavours go to the chiral limit.

    With `units`, the limit's Σ, F² and masses are those of one flavour, renormalised and in MeV. Otherwise
    they are in lattice units.

    Attributes
    ----------
    data, covariance, shifts
        What was measured; its statistical covariance; and how deleting each configuration moves each datum.
    artefact_spacing
        The spacing whose artefacts the limit removes, in fm. It is 0 for a limit at one spacing.
    masses, limit_masses
        Those of the sea, and those that it has in the limit, both in the limit's units.
    """

    def __init__(self, result: Constants, light: int, units: Units | None = None) -> None:
        self.result, self.light, self.units = result, light, units
        self.artefact_spacing = units.spacing if units and units.to_continuum else 0.0
        self._logs, self._mass_unit = np.zeros(2), 1.0  # of this lattice's Σ and F² over the limit's
        if units:
            length, tastes = units.spacing / HBAR_C, result.theory.kind.tastes
            self._logs = np.log([tastes * length**3 / units.z, tastes * length**2])
            self._mass_unit = length * units.z
        self.masses = self.limit_masses = np.array(result.sea_masses) / self._mass_unit
        self.data, self.covariance, self.shifts = _data_of(result)
        self._is_f2 = np.array([datum.name == "f2" for datum in self.data])
        # After the data's levels come some that span the lowest ones, which the laws and the response fit.
        fit, (u, gauss) = result.delta_fit, scipy.special.roots_sh_legendre(6)
        self._is_by_modes = fit is not None and fit.method == "modes"
        count = max((one.levels for one in result.rho_fits.values()), default=0) if self._is_by_modes else 0
        span = (count or fit.levels) * fit.delta if fit else 0.0
        self._levels = np.concatenate([*(datum.levels for datum in self.data), span * u])
        weights = scipy.linalg.block_diag(*(datum.weights for datum in self.data), gauss)
        self._weights, self._of_lowest = weights[:-1], weights[-1]

    def measured(self) -> Array:
        """Its own ln Σ and ln F² in the limit's units, with no correction."""
        return (
            np.array([self.data[0].value, self.data[-1].value if self._is_f2[-1] else math.nan]) - self._logs
        )

    def averages(self, at_levels: Array) -> Array:
        """For each datum, the weighted sum of a function of λ."""
        return self._weights @ at_levels

    def model(self, parameters: Array) -> Array:
        """The data that one loop predicts from the limit's ln Σ and ln F².

        F² goes like Σ², and has used a window's Σ where that of the lowest levels belongs.
        """
        (log_sigma, log_f2), (of_sigma, of_f2) = parameters + self._logs, self._log_factors(parameters)
        by_window = 2 * (self._weights[0] - self._of_lowest) @ of_sigma if self._is_by_modes else 0.0
        return np.where(self._is_f2, log_f2 + of_f2 + by_window, self.averages(log_sigma + of_sigma))

    def drift(self, parameters: Array) -> Array:
        """For each datum, how far one loop moves Σ across the levels that the laws take to be at λ = 0."""
        if self._is_by_modes:
            return np.zeros(len(self.data))
        return (self._of_lowest - self._weights[0]) @ self._log_factors(parameters)[0] * ~self._is_f2

    def corrections(self, parameters: Array) -> tuple[float, float]:
        """The factors by which its Σ and F² should exceed those of the limit."""
        of_sigma, of_f2 = self._log_factors(parameters)
        return math.exp(self.averages(of_sigma)[0]), math.exp(of_f2)

    def small_parameters(self, parameters: Array) -> dict[str, Array]:
        """The natural sizes of the corrections, at each of the data's levels."""
        sigma, f2 = np.exp(parameters + self._logs)
        (a, b), per_mass = loop_coefficients(self.result.theory.symmetry), sigma / f2 / (16 * math.pi**2 * f2)
        excess = np.array(self.result.sea_masses) - self._in_limit(sigma, f2)
        sizes = {
            "ξ": a * per_mass * excess[: self.light].sum(),
            "η": a * per_mass * excess[self.light :].sum(),
            "x": a * per_mass * self._levels,
            "y": 0.05 * max(2 * a * self.light + abs(b), 1) / (f2 * min(self.result.shape) ** 2),
            "α": (self.artefact_spacing * 1000 / HBAR_C) ** 2,
        }
        return {symbol: np.broadcast_to(size, self._levels.shape) for symbol, size in sizes.items()}

    def heaviest_pion(self, parameters: Array) -> float:
        """The larger of the light flavours' M² and the window's |v|, over μ². One loop needs it below 1."""
        sigma, f2 = np.exp(parameters + self._logs)
        mass = max([*self.result.sea_masses[: self.light], float(self.averages(self._levels)[0])])
        return float(mass * sigma / f2 / (2 * MU_PER_F_PI**2 * f2))

    def _in_limit(self, sigma: float, f2: float) -> Array:
        """The limit's masses in this lattice's units."""
        own, limit = np.array(self.result.sea_masses), self.limit_masses * self._mass_unit
        return np.where(limit * sigma / f2 > _DECOUPLED * 2 * MU_PER_F_PI**2 * f2, own, limit)

    def _log_factors(self, parameters: Array) -> tuple[Array, float]:
        (sigma, f2), theory = np.exp(parameters + self._logs), self.result.theory
        box = self.result.shape, sigma, f2, theory.symmetry, theory.masses, self._in_limit(sigma, f2)
        of_sigma, of_f2 = one_loop_factors(*box, anomaly=theory.kind.anomaly, levels=self._levels)
        return np.log(np.maximum(of_sigma, 1e-3)), math.log(max(of_f2, 1e-3))


def set_limit_masses(boxes: Sequence[Box]) -> None:
    """The light flavours become massless. The others follow a line against their sum, as at constant tr M."""
    masses, light = np.array([box.masses for box in boxes]), boxes[0].light
    total, heavy = masses[:, :light].sum(axis=1), masses[:, light:]
    in_limit = heavy.mean(axis=0)
    if heavy.size and not are_one_mass(total):
        in_limit = np.polynomial.polynomial.polyfit(total / total.max(), heavy, 1)[0]
    if not (np.abs(in_limit - heavy.mean(axis=0)) < heavy.mean(axis=0)).all():
        raise ValueError(
            "the heavier sea masses change too much with the light ones to have a limit. Check them, or "
            f"count them among the {option('light')} ones."
        )
    for box in boxes:
        box.limit_masses = np.append(np.zeros(light), in_limit)


def _data_of(result: Constants) -> tuple[list[Datum], Array, Array]:
    fit, sigma = result.delta_fit, result.quantities["sigma"]
    if fit and fit.method == "modes":
        if fit.density is None:
            raise ValueError(
                f"the result on {format_lattice(result)} was saved before the mode number was checked at the "
                "origin, and lacks the density's shape, which the limit fits. Fit its spectra again."
            )
        data, covariance, shifts = _data_of_modes(math.log(sigma.value), fit, fit.density)
    else:  # the laws leave out the heaviest flavours, but one loop counts on them
        stretch = fit.sample.stretch_by_heavy_flavours(fit.delta) if fit else 0.0
        data = [Datum("sigma", math.log(sigma.value) + stretch, sigma.systematic / sigma.value)]
        covariance, shifts = np.array([[sigma.relative_error**2]]), np.zeros((0, 0))
    of_rows = {name: samples[1:] / samples[0] - 1 for name, samples in result.jackknife.items()}
    first = of_rows.get("sigma", np.zeros(0))
    shifts = np.vstack([first, np.pad(shifts, ((0, 0), (0, len(first) - shifts.shape[1])))])
    if "f2" in result.measured():  # its noise follows that of the other data only through Σ
        f2 = result.quantities["f2"]
        shared = covariance[0] * result.correlation * f2.relative_error / sigma.relative_error
        covariance = np.block([[covariance, shared[:, None]], [shared, f2.relative_error**2]])
        # What it has inherited from the density's shape is in the model.
        of_shape = max((sigma.systematic / sigma.value) ** 2 - data[0].systematic ** 2, 0.0)
        own = math.sqrt(max((f2.systematic / f2.value) ** 2 - 4 * of_shape, 0.0))
        data.append(Datum("f2", math.log(f2.value), own))
        shifts = np.vstack([shifts, of_rows.get("f2", first)])
    return data, covariance, shifts


def _data_of_modes(log_sigma: float, fit: Fit, density: Density) -> tuple[list[Datum], Array, Array]:
    """The window's Σ; any tilt; and the origin's Σ, unless an error of the mass can move that."""
    (low, high), (u, gauss) = fit.window or (0.0, 0.0), scipy.special.roots_sh_legendre(6)
    across, of_n = low + (high - low) * u, 6 * u * (1 - u) * gauss
    of_tilt = 10 * of_n * (2 * u - 1) * (high + low) / 2 / (high - low)
    of_origin = 2 * (1 - 3 * u**2 + 2 * u**3) * gauss
    at_origin = log_sigma + math.log(fit.delta / density.origin_delta)
    data = [
        Datum("sigma", log_sigma, density.other_systematics[0], across, of_n),
        Datum("tilt", density.tilt, 0.0, across, of_tilt),
        Datum("origin", at_origin, density.other_systematics[1], density.origin_end * u, of_origin),
    ]
    used = np.array([True, math.isfinite(density.tilt), not fit.theory.kind.hermitian])
    covariance = np.array(density.covariance)[np.ix_(used, used)]
    return [data[index] for index in np.flatnonzero(used)], covariance, np.array(density.shifts)[used[1:]]
