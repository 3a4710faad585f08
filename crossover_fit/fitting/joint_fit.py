"""One fit by the joint method: the minimum of its χ², the intervals around it, and what its checks need."""

from __future__ import annotations

import math

import numpy as np
import scipy
from numpy.typing import NDArray

from ..chains.influence import Error
from ..chains.shared import SharedChains
from ..laws import RoughLaws
from ..numeric import Array
from ..results.quantity import Quantity
from ..sample import Sample, Sector
from ..sample.observables import Observables, noise_limit
from ..wording import numbers
from .chi_square import ChiSquare, Profile
from .estimator import Crossover, Estimate
from .model import Model
from .search import around, interval

# Near chGUE the χ² has a long valley. An error is widened until _COVERED_ERRORS times it reaches every point
# that χ² allows at _FAR_SIGMAS standard deviations, which leaves a parabola's error as it is.
_FAR_SIGMAS, _COVERED_ERRORS = 2.65, 2.95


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

    def directions(self) -> Array:
        """The rows of the Jacobian whose parameters are free, and not at a bound."""
        return self.jacobian[[self.fits_delta, 0 < self.x < 1]]

    def residual_series(self) -> Array:
        """Each observable less its fitted mean, for each configuration."""
        return self.chi_square.series_about(self.expected)

    def relative_residuals(self) -> tuple[list[str], NDArray[np.bool_], Array]:
        """Each mean's name, whether it is a splitting, and the matrix from `misfit` to relative residuals."""
        sectors, observables = self.sample.sectors, self.observables
        linear = len(observables.matrix)  # second moments are left to the test of the widths
        expected = np.maximum(self.expected[:, :linear], 1e-30) * np.sqrt(self.counts)[:, None]
        blocks = list(np.linalg.inv(self.chi_square.whitening)[:linear] / expected[..., None])
        names = [
            f"the {'splitting' if splitting else 'mean'} of {numbers('level', levels)}"
            + (f" at ν = {sector.nu}" if len(sectors) > 1 else "")
            for sector in sectors
            for levels, splitting in zip(observables.levels, observables.is_splitting, strict=True)
        ]
        is_splitting = observables.is_splitting * len(sectors)
        if self.given is not None:
            weight = self.chi_square.given_weight
            blocks.append(np.array([[1 / (weight * self.scale)] if weight else []]))
            names, is_splitting = [*names, "the given Δ"], [*is_splitting, False]
        return names, np.array(is_splitting), scipy.linalg.block_diag(*blocks)

    def relative_splittings(self) -> Array | None:
        """Each row's lowest Kramers splitting over its sector's mean, if splittings are fitted."""
        if not any(self.observables.is_splitting):
            return None
        return self.chi_square.series[1] / self.sample.by_row(np.maximum(self.chi_square.means[:, 1], 1e-30))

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
