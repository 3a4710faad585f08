"""What the joint method fits: the means of some observables, as functions of Δ and ρ, with their derivatives.

ρ enters as the symmetry class's coordinate x. With sea quarks the laws themselves depend on Δ, through m/Δ.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import scipy

from ..laws import RoughLaws, rough_laws, rough_table, unperturbed_laws
from ..numeric import Array
from ..sample import Sample, Sector
from ..sample.observables import Observables
from ..terminal import progress
from ..theory.smooth_density import smooth_count

# At x = 1, ρ only stretches the levels, as Δ does. Slopes are taken just short of it, where the two differ.
_NEARLY_CHGUE = 1 - 5e-6


class Model:
    """The expected observables of a sample, with Δ in the unit of its chain.

    Unless it is `perturbed`, x is 0 and no table in ρ is needed. The last axes of all means are (sector,
    observable).
    """

    def __init__(self, sample: Sample, observables: Observables, *, perturbed: bool) -> None:
        self.sample, self.observables, self.perturbed = sample, observables, perturbed
        nus = [sector.nu for sector in sample.sectors] if perturbed else []
        self.tables = {nu: rough_table(sample.symmetry, nu, sample.table) for nu in nus}
        # In ln(m/Δ), between the four laws of a cubic. The more flavours, the more abruptly the laws change.
        self._step = 0.3 if len(sample.sea) <= 4 else 1 / len(sample.sea)
        self.first_delta = self._first_delta()
        self._grid: dict[tuple[object, int, int], RoughLaws] = {}
        self._moments: dict[float, Array] = {}
        for sector in progress(sample.sectors, "Computing the laws") if sample.sea else ():
            self.laws(sector, self.first_delta, 0.0)

    def __call__(self, delta: float, x: float) -> Array:
        return delta**self.observables.powers * self.observables.means(self.moments(delta, x))

    def slopes(self, delta: float, x: float) -> tuple[Array, Array]:
        """The derivatives of the means with respect to ln Δ and to x."""
        factors, with_delta = delta**self.observables.powers, self.observables.powers * self(delta, x)
        if self.perturbed:
            inside = min(x, _NEARLY_CHGUE)
            slopes = self._of_sectors(lambda sector: self.tables[sector.nu].moment_slopes(inside))
            return with_delta, factors * self.observables.means(slopes)
        if any(self.sample.sea):
            slopes = self._of_sectors(lambda one: _mixed(self._with_sea(one, delta, rough_laws, order=1)))
            with_delta = with_delta + factors * self.observables.means(slopes)
        return with_delta, np.zeros_like(with_delta)

    def moments(self, delta: float, x: Any) -> Array:
        """⟨s_kⁿ⟩, with the axes (sector, n, k) after those of x."""
        if self.perturbed:
            return self._of_sectors(lambda sector: self.tables[sector.nu].moments(x))
        key = delta if self.sample.sea else 0.0  # without a sea, the laws are the same at every Δ
        if key not in self._moments:
            self._moments[key] = self._of_sectors(lambda sector: _mixed(self.laws(sector, delta, 0.0)))
        return self._moments[key]

    def laws(self, sector: Sector, delta: float, x: float, *, exact: bool = False) -> list[tuple[float, Any]]:
        """Laws, and the weights with which they add up to a sector's. Unless `exact`, their cdf is rough."""
        if self.perturbed:
            return [(1.0, (sector.crossover if exact else self.tables[sector.nu]).at(x))]
        lookup: Any = unperturbed_laws if exact else rough_laws
        if any(sector.sea):
            return self._with_sea(sector, delta, lookup)
        return [(1.0, lookup(sector.symmetry, sector.nu, sector.sea, sector.table))]

    def _with_sea(self, sector: Sector, delta: float, lookup: Any, order: int = 0) -> list[tuple[float, Any]]:
        """Laws with a sea are costly, so they are taken on a fixed grid in the masses, and interpolated.

        With `order` 1, the weights give the derivative with respect to ln Δ.
        """
        near = min(max(delta, self.first_delta / 2), 2 * self.first_delta)  # wrong spectra must not lead far
        place = math.log(sector.sea[-1] / self.sample.chain.unit / near) / self._step
        first, weighted = math.floor(place) - 1, []
        for node, weight in enumerate(_cubic_weights()(place - first, order) / (-self._step) ** order, first):
            if (lookup, sector.nu, node) not in self._grid:
                sea = tuple(round(m / sector.sea[-1], 12) * math.exp(self._step * node) for m in sector.sea)
                self._grid[lookup, sector.nu, node] = lookup(sector.symmetry, sector.nu, sea)
            weighted.append((weight, self._grid[lookup, sector.nu, node]))
        return weighted

    def _of_sectors(self, moments: Callable[[Sector], Array]) -> Array:
        return np.stack([moments(one)[..., : self.observables.count] for one in self.sample.sectors], axis=-3)

    def _first_delta(self) -> float:
        """From the highest level alone. The smooth density says how far a sea pushes that level up."""
        sample, level = self.sample, self.observables.count
        quenched = sample.quenched_delta(level)
        if not sample.sea:
            return quenched
        nu, s = round(float(sample.nu.mean())), sample.quenched_means[level - 1]
        masses = np.array(sample.sea) / sample.chain.unit / quenched
        count = smooth_count(s, nu, (), sample.symmetry)

        def excess(factor: float) -> float:
            return float(smooth_count(s * factor, nu, tuple(masses * factor), sample.symmetry) - count)

        return quenched / scipy.optimize.brentq(excess, 0.5, 1e3, rtol=1e-3)


def _mixed(weighted: list[tuple[float, Any]]) -> Array:
    return np.sum([weight * laws.moments for weight, laws in weighted], axis=0)


@cache
def _cubic_weights() -> Any:
    return scipy.interpolate.CubicSpline(np.arange(4), np.eye(4))
