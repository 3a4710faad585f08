"""One fit by the joint method: the χ² of the means of all observables, its minimum, and the intervals.

Sectors share one covariance, so that a sector with a few configurations can take part. The errors come from
each configuration's influence, and do not rely on that covariance being the right one.
"""

from __future__ import annotations

import copy
import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..chains.autocorrelation import gamma_method
from ..chains.influence import Error, Influence
from ..chains.shared import SharedChains
from ..laws import RoughLaws
from ..least_squares import whitening_of
from ..numeric import Array
from ..results.quantity import Quantity
from ..sample import Sample, Sector
from ..sample.observables import Observables, noise_limit
from .estimator import Crossover, Estimate
from .model import Model
from .search import around, bracket, interval, minimise

# Near chGUE the χ² has a long valley. An error is widened until _COVERED_ERRORS times it reaches every point
# that χ² allows at _FAR_SIGMAS standard deviations, which leaves a parabola's error as it is.
_FAR_SIGMAS, _COVERED_ERRORS = 2.65, 2.95


class Profile(NamedTuple):
    """At each x, the best Δ, its χ², and the curvature ½ ∂²χ²/∂Δ² there."""

    x: Array
    scale: Array
    chi2: Array
    curvature: Array


class ChiSquare:
    """χ² = |data − model(Δ, x)|², with Δ = `scale` in the chain's unit.

    The means of all sectors are stacked and whitened into the vector `data`. A Δ that is `given` with an
    error adds one entry to it, and one without is fixed.
    """

    def __init__(self, model: Model, given: Quantity | None) -> None:
        self.model, self.sample, self.given = model, model.sample, given
        self.fits_delta = given is None or given.error > 0
        sectors = self.sample.sectors
        self.series = model.observables.measured(self.sample.columns)
        self.counts = np.array([sector.effective for sector in sectors])
        self.means = self.sample.sector_means(self.series).T
        self._root_counts = np.sqrt(self.counts)[:, None]
        centred = self.sample.weighted_scatter(self.series)
        self._covariance = centred @ centred.T / max(len(self.sample) - len(sectors), 1)
        if self._covariance[0, 0] < 1e-18:
            raise ValueError(
                "the lowest levels are the same in every row; each must be another configuration."
            )
        self.given_scale = given.value / self.sample.chain.unit if given else 0.0
        self.given_weight = None
        if given is not None and given.error > 0:
            # The other entries are weighted as if independent, so this one is made to match.
            tau = gamma_method(centred[:1], self.sample.chain.rows)[1][0]
            self.given_weight = math.sqrt(2 * tau) / (max(given.relative_error, 1e-9) * self.given_scale)
        self._use(np.ones(len(self.series), dtype=bool))

    def of_some(self, observables: NDArray[np.bool_]) -> ChiSquare:
        """The χ² of some of the observables alone."""
        part = copy.copy(self)
        part._use(observables)
        return part

    def residuals(self, scale: float, x: float) -> Array:
        return self.data - self._stacked(self.model(scale, x), scale)

    def jacobian(self, scale: float, x: float) -> Array:
        """How the whitened model moves with ln Δ and with x, as two rows."""
        return self._stacked(np.array(self.model.slopes(scale, x)), [scale, 0.0])

    def profile(self, x: Array) -> Profile:
        """Quenched means go like Δ or Δ². So χ² is a polynomial in Δ, whose minimum needs no search."""
        powers, first = self.model.observables.powers, self.given_scale or self.model.first_delta
        means = self.model.observables.means(self.model.moments(first, x)).reshape(len(x), *self.means.shape)
        linear, square = self._stacked(means * (powers == 1), 1.0), self._stacked(means * (powers == 2), 0.0)
        if not self.fits_delta:
            scales = np.full((len(x), 1), first)
        elif self.model.observables.squares:
            scales = _stationary_points(self.data, linear, square)
        else:
            scales = (linear @ self.data / _dot(linear, linear))[:, None]
        scales = np.maximum(scales, 1e-3 * first)[..., None]
        chi2 = ((self.data - scales * linear[:, None] - scales**2 * square[:, None]) ** 2).sum(axis=-1)
        best = scales[np.arange(len(x)), chi2.argmin(axis=1)]
        return Profile(x, best[:, 0], chi2.min(axis=1), ((linear + 2 * best * square) ** 2).sum(axis=-1))

    def minimum(self, profile: Profile) -> list[float]:
        """Δ and x, by lmfit from the best point of a profile."""
        start = self.model.first_delta if self.sample.sea else float(profile.scale[profile.chi2.argmin()])
        of_delta = start * np.array([0.7, 1.0, 1.4] if self.fits_delta else [1.0, 1.0, 1.0])

        def derivatives(scale: float, x: float) -> Array:
            return self.jacobian(scale, x) / [[-scale], [-1.0]]

        return minimise(self.residuals, [of_delta, bracket(profile.x, profile.chi2)], derivatives)

    def weights(self, jacobian: Array) -> tuple[Array, Array, Array]:
        """How the data move ln Δ and x, and how they would move ln Δ at a fixed x."""
        with_delta, with_x = jacobian
        alone = with_delta / (with_delta @ with_delta) if self.fits_delta else np.zeros_like(with_delta)
        unique = with_x - with_delta * (alone @ with_x)  # what no change of Δ can mimic
        on_x = unique / max(unique @ unique, 1e-100)
        return alone - (alone @ with_x) * on_x, on_x, alone

    def influence(
        self, weights: Array, expected: Array, chains: SharedChains
    ) -> tuple[Influence, Error, float]:
        """The influence on `weights` · data, its error and its 68% half-width.

        All are widened for the noise of the estimated covariance.
        """
        terms = np.empty(len(self.sample))
        rows = weights[: self.means.size].reshape(self.means.shape) @ self.whitening * self._root_counts
        for sector, row, means in zip(self.sample.sectors, rows, expected, strict=True):
            terms[sector.rows] = (row @ self.series[:, sector.rows] - row @ means) / sector.share
        influence = Influence({self.sample.chain: self.sample.chain.terms(terms)})
        if self.given is not None and self.given_weight is not None:
            influence += self.given.influence * (weights[-1] * self.given_weight * self.given_scale)
        error = chains.error(influence)
        factor = _small_sample_factor(error.independent * error.evenness, self._dof_of_weights)
        error = replace(error, sigma=error.sigma * factor)
        influence = replace(influence, terms=(influence * factor).terms)
        return influence, error, error.half_width(self._dof_of_weights)

    def _use(self, observables: NDArray[np.bool_]) -> None:
        """Give the other observables no weight."""
        self.whitening, kept = np.zeros_like(self._covariance), np.ix_(observables, observables)
        self.whitening[kept] = whitening_of(self._covariance[kept])
        self.data = self._stacked(self.means, self.given_scale)
        entries = int(observables.sum()) * len(self.counts) + (self.given_weight is not None)
        self._dof_of_weights = min(entries - self.fits_delta - self.model.perturbed, int(observables.sum()))

    def _stacked(self, means: Array, scale: Any) -> Array:
        whitened = self._root_counts * (means @ self.whitening.T)
        whitened = whitened.reshape(*whitened.shape[:-2], -1)
        if self.given_weight is None:
            return whitened
        last = np.broadcast_to(self.given_weight * np.asarray(scale), whitened.shape[:-1])
        return np.concatenate([whitened, last[..., None]], axis=-1)


class JointFit:
    """The minimum of `chi_square`, at Δ = `scale` in the chain's unit and at the coordinate `x`.

    There the laws have the `moments` (sector, n, k), the means are `expected`, and the whitened data differ
    from them by `misfit`.

    Parameters
    ----------
    given
        An outside Δ, which is fixed if it has no error.
    unperturbed
        Whether ρ is known to be 0, as in a fit of Δ alone.
    squares
        Whether the levels' second moments are fitted too.
    """

    def __init__(
        self,
        sample: Sample,
        levels: int,
        given: Quantity | None = None,
        *,
        unperturbed: bool = False,
        squares: bool = False,
    ) -> None:
        self.sample, self.levels, self.given, self.unperturbed = sample, levels, given, unperturbed
        # If the Kramers pairs are split by noise alone, the upper limit that this sets on ρ.
        self.noise = None if unperturbed else noise_limit(sample, levels)
        self.fits_rho = not unperturbed and self.noise is None
        self.chi_square = self._chi_square(levels, squares)
        self.model, self.fits_delta = self.chi_square.model, self.chi_square.fits_delta
        self.observables, self.counts = self.model.observables, self.chi_square.counts
        self.coarse = self.chi_square.profile(self._candidates())
        self.scale, self.x = best = self.chi_square.minimum(self.coarse)
        self.delta = given.value if given and not self.fits_delta else self.scale * sample.chain.unit
        self.rho = float(sample.symmetry.rho_of(self.x))
        self.moments, self.expected = self.model.moments(*best), self.model(*best)
        self.misfit, self.jacobian = self.chi_square.residuals(*best), self.chi_square.jacobian(*best)
        self.dof = len(self.misfit) - self.fits_delta - self.fits_rho

    def estimate(self, chains: SharedChains) -> Estimate:
        """Δ and ρ, with errors from each configuration's influence on them."""
        on_delta, on_x, _ = self.chi_square.weights(self.jacobian)
        delta, crossover = Quantity(self.delta), Crossover(0.0, (0.0, self.noise or 0.0))
        errors, valley = [], 1.0  # the latter is the profile's error of Δ, over the linearised one
        if self.fits_rho:
            influence, error, spread = self.chi_square.influence(on_x, self.expected, chains)
            rise = spread**2 / float(on_x @ on_x)  # of χ² at the ends of a 68% interval
            profile = self._fine_profile(spread)
            crossover = Crossover(self.rho, self._rho_interval(profile, rise), influence, spread)
            errors.append(error)
            if self.fits_delta:
                linearised = math.sqrt(rise * (on_delta @ on_delta))
                valley = self._delta_reach(profile, rise, crossover.is_limit) / linearised
        if self.fits_delta:
            influence, error, spread = self.chi_square.influence(on_delta * valley, self.expected, chains)
            delta = Quantity(self.delta, self.delta * spread, influence)
            errors.append(error)
        return Estimate(delta, crossover, min(errors, key=lambda one: one.independent, default=Error(0.0)))

    def of_level_ranges(self, ranges: list[range], chains: SharedChains) -> list[Estimate]:
        """The estimate from each range of levels alone, with linearised errors."""
        most = max(levels[-1] for levels in ranges)
        whole = self._chi_square(most, self.observables.squares) if most > self.levels else self.chi_square
        estimates = []
        for levels in ranges:
            part = whole.of_some(np.isin(whole.model.observables.highest_level, levels))
            scale, x = part.minimum(part.profile(self.coarse.x))
            (on_delta, on_x, _), expected = part.weights(part.jacobian(scale, x)), part.model(scale, x)
            delta, crossover = Quantity(self.delta), Crossover()
            if self.fits_delta:
                influence, _, spread = part.influence(on_delta, expected, chains)
                value = scale * self.sample.chain.unit
                delta = Quantity(value, value * spread, influence)
            if self.fits_rho:
                influence, _, spread = part.influence(on_x, expected, chains)
                crossover = Crossover.around(self.sample.symmetry, x, influence, spread)
            estimates.append(Estimate(delta, crossover))
        return estimates

    def refit(self, sample: Sample, levels: int, unperturbed: bool) -> JointFit:
        """A fit of other spectra or by another theory, with Δ free."""
        return JointFit(sample, levels, unperturbed=unperturbed)

    def laws(self, sector: Sector) -> list[tuple[float, RoughLaws]]:
        """A sector's fitted laws, as a weighted sum."""
        return self.model.laws(sector, self.scale, self.x)

    def change_of_variances(self, inflation: float) -> Array:
        """How far each law's ln(variance) moves within the error of ρ. `inflation` is 2 τ_int."""
        if not self.fits_rho:
            return np.zeros(self.levels)
        on_x = self.chi_square.weights(self.jacobian)[1]
        x = np.clip(self.x + math.sqrt(inflation * on_x @ on_x) * np.array([0, -1, 1]), 0, 1)
        moments = self.model.moments(self.scale, x)
        logarithms = np.log(self.counts @ (moments[..., 1, :] - moments[..., 0, :] ** 2))
        return np.abs(logarithms[1:] - logarithms[0]).max(axis=0)

    def _chi_square(self, levels: int, squares: bool) -> ChiSquare:
        multiplicity = self.sample.symmetry.multiplicity
        observables = Observables(levels, multiplicity, splittings=self.fits_rho, squares=squares)
        return ChiSquare(Model(self.sample, observables, perturbed=self.fits_rho), self.given)

    def _candidates(self) -> Array:
        """The table's nodes, and points near the x that gives the first splitting: it may be tiny."""
        if not self.fits_rho:
            return np.zeros(1)
        nodes = self.model.tables[self.sample.sectors[0].nu].x_nodes
        if not any(self.observables.is_splitting):
            return nodes
        small = nodes[nodes < 0.02]
        expected = self.counts @ self.observables.means(self.model.moments(1.0, small))
        observed = self.counts @ self.chi_square.means
        guess = np.interp(observed[1] / observed[0], expected[:, 1] / expected[:, 0], small)
        return np.union1d(nodes, guess * np.geomspace(0.1, 10, 21)) if guess < small[-1] else nodes

    def _fine_profile(self, spread: float) -> Profile:
        """The profile near the minimum and far from it, with χ² counted from the minimum."""
        near = self.chi_square.profile(around(self.x, spread, 0.0, 1.0))
        x, scale, chi2, curvature = (np.append(*parts) for parts in zip(near, self.coarse, strict=True))
        order = np.argsort(x, kind="stable")
        return Profile(x[order], scale[order], chi2[order] - near.chi2[near.x == self.x][0], curvature[order])

    def _rho_interval(self, profile: Profile, rise: float) -> tuple[float, float]:
        ends = [interval(profile.x, profile.chi2, level) for level in (rise, _FAR_SIGMAS**2 * rise)]
        (low, high), (far_low, far_high) = self.sample.symmetry.rho_of(np.array(ends)).tolist()
        if far_high == math.inf:
            return low, math.inf
        below, above = (self.rho - far_low) / _COVERED_ERRORS, (far_high - self.rho) / _COVERED_ERRORS
        if low == 0:
            return low, max(high, self.rho + above, self._expected_limit(profile.x, rise))
        missing = max(2 * max(below, above) - (high - low), 0.0)
        return (low - missing, high) if below > above else (low, high + missing)

    def _expected_limit(self, x: Array, rise: float) -> float:
        """The upper limit on ρ from data that equal the fitted model.

        Data that fall beyond ρ = 0 by chance would give a tighter one, and must not.
        """
        change = np.array([self.chi_square.residuals(self.scale, one) for one in x.tolist()]) - self.misfit
        change -= np.outer(change @ self.chi_square.weights(self.jacobian)[2], self.jacobian[0])
        return float(self.sample.symmetry.rho_of(interval(x, (change**2).sum(axis=1), rise)[1]))

    def _delta_reach(self, profile: Profile, rise: float, is_limit: bool) -> float:
        """The relative error of Δ that the profile allows."""

        def ends(level: float) -> tuple[float, float]:
            inside = profile.chi2 <= level
            slack = np.sqrt((level - profile.chi2[inside]) / profile.curvature[inside])
            return (profile.scale[inside] - slack).min(), (profile.scale[inside] + slack).max()

        (low, high), (far_low, far_high) = ends(rise), ends(_FAR_SIGMAS**2 * rise)
        far = max(far_high - self.scale, self.scale - far_low) / _COVERED_ERRORS
        # Beside a limit on ρ the best Δ lies at one end of its range, and the error must reach the other.
        near = max(high - self.scale, self.scale - low) if is_limit else (high - low) / 2
        return float(max(near, far) / self.scale)


def _small_sample_factor(n: float, d: int) -> float:
    """How much to widen an error whose weights came from a covariance estimated on the same n samples.

    d is the number of observables less the number of parameters. Noisy weights raise the true variance by
    (n − 2)/(n − d − 2), and lower the estimated one by (n − d − 1)/(n − 1); both follow from Wishart's law.
    """
    n = min(max(n, d + 4), 1e9)
    return math.sqrt((n - 1) * (n - 2) / ((n - d - 1) * (n - d - 2)))


def _stationary_points(data: Array, linear: Array, square: Array) -> Array:
    """For each row, the real parts of the three Δ at which |data − Δ linear − Δ² square|² is stationary."""
    coefficients = [3 * _dot(linear, square), _dot(linear, linear) - 2 * square @ data, -linear @ data]
    companions = np.tile(np.eye(3, k=-1), (len(linear), 1, 1))
    companions[:, 0] = -np.transpose(coefficients / (2 * _dot(square, square)))
    return np.asarray(np.linalg.eigvals(companions).real, dtype=float)


def _dot(first: Array, second: Array) -> Array:
    return (first * second).sum(axis=-1)
