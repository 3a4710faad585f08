"""The χ² of the joint method: the means of all observables against a model, with their covariance.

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
from ..least_squares import whitening_of
from ..numeric import Array
from ..results.quantity import Quantity
from .model import Model
from .search import Bracket, bracket, fixed, minimise


def small_sample_factor(n: float, d: int) -> float:
    """How much to widen an error whose weights came from a covariance estimated on the same n samples.

    d is the number of observables less the number of parameters. Noisy weights raise the true variance by
    (n − 2)/(n − d − 2), and lower the estimated one by (n − d − 1)/(n − 1); both follow from Wishart's law.
    """
    n = min(max(n, d + 4), 1e9)
    return math.sqrt((n - 1) * (n - 2) / ((n - d - 1) * (n - d - 2)))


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
        self.fits_delta, self.fits_rho = given is None or given.error > 0, model.perturbed
        sectors = self.sample.sectors
        self.series = model.observables.measured(self.sample.columns)
        self.counts = np.array([sector.effective for sector in sectors])
        self.means = self.sample.sector_means(self.series).T
        self._root_counts = np.sqrt(self.counts)[:, None]
        centred = self.sample.weighted_scatter(self.series)
        self._covariance = centred @ centred.T / max(len(self.sample) - len(sectors), 1)
        if self._covariance[0, 0] < 1e-18:
            raise ValueError(
                "the lowest levels are the same in every row; each row must be another configuration."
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
        of_delta = Bracket(0.7 * start, start, 1.4 * start) if self.fits_delta else fixed(start)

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

    def series_about(self, means: Array) -> Array:
        """The observables less each sector's `means`, with the axes (observable, configuration)."""
        return self.series - self.sample.by_row(means.T)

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
        factor = small_sample_factor(error.independent, self._dof_of_weights)
        error = replace(error, sigma=error.sigma * factor)
        return (
            replace(influence, terms=(influence * factor).terms),
            error,
            error.half_width(self._dof_of_weights),
        )

    def _use(self, observables: NDArray[np.bool_]) -> None:
        """Give the other observables no weight."""
        self.whitening, kept = np.zeros_like(self._covariance), np.ix_(observables, observables)
        self.whitening[kept] = whitening_of(self._covariance[kept])
        self.data = self._stacked(self.means, self.given_scale)
        entries = int(observables.sum()) * len(self.counts) + (self.given_weight is not None)
        self._dof_of_weights = min(entries - self.fits_delta - self.fits_rho, int(observables.sum()))

    def _stacked(self, means: Array, scale: Any) -> Array:
        whitened = self._root_counts * (means @ self.whitening.T)
        whitened = whitened.reshape(*whitened.shape[:-2], -1)
        if self.given_weight is None:
            return whitened
        last = np.broadcast_to(self.given_weight * np.asarray(scale), whitened.shape[:-1])
        return np.concatenate([whitened, last[..., None]], axis=-1)


def _stationary_points(data: Array, linear: Array, square: Array) -> Array:
    """For each row, the real parts of the three Δ at which |data − Δ linear − Δ² square|² is stationary."""
    coefficients = [3 * _dot(linear, square), _dot(linear, linear) - 2 * square @ data, -linear @ data]
    companions = np.tile(np.eye(3, k=-1), (len(linear), 1, 1))
    companions[:, 0] = -np.transpose(coefficients / (2 * _dot(square, square)))
    return np.asarray(np.linalg.eigvals(companions).real, dtype=float)


def _dot(first: Array, second: Array) -> Array:
    return (first * second).sum(axis=-1)
