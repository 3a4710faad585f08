"""Is an estimator biased? The experiments cannot tell, since their truth is its own fit of a whole pool."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

import crossover_fit as cf
from crossover_fit.theory import symmetry_class
from crossover_fit.wording import with_error

from . import coverage, fermions, limits
from .pools import Pool

MOST_RESPONSE_BIAS = 0.005


class Finding(NamedTuple):
    cells: list[str]
    met: bool


class Check(NamedTuple):
    """One row that fits whole pools, and so makes no experiments."""

    name: str
    find: Callable[[], Finding]

    def run(self, experiments: int) -> Finding:
        return self.find()


def _near_one(*ratios: tuple[float, float]) -> Finding:
    return Finding(
        [with_error(*ratio) for ratio in ratios], all(abs(value - 1) < 3 * error for value, error in ratios)
    )


def _rho_and_delta(pool: Pool) -> Finding:
    if isinstance(pool.rho, tuple):
        (fit,) = coverage.whole_constants((pool,)).rho_fits.values()
    else:
        fit = cf.fit_rho(pool.values(), ensemble=pool.ensemble)
    rho = np.max(pool.rho)
    return _near_one((fit.rho / rho, fit.rho_error / rho), (fit.delta, fit.delta_error))


def _delta(pools: tuple[Pool, ...], method: str) -> Finding:
    fit = fermions.whole_sectors(pools, method)
    return _near_one((fit.delta, fit.delta_error))


def _response_bias(pool: Pool) -> Finding:
    """Against a tiny twist on the same draws, in which most noise cancels."""
    before, *twisted = pool.values().swapaxes(0, 1)
    scale, rhos = cf.fit_delta(before, **pool.theory), np.array(pool.rho)
    ratios = np.array([cf.fit_rho(one, delta=scale, method="response").rho for one in twisted]) / rhos[1:]
    bias = ratios[1:] / ratios[0] - 1
    cells = [f"{rhos[-1]:g}", *(f"{one:+.2%}" for one in bias)]
    return Finding(cells, bool(np.abs(bias).max() <= MOST_RESPONSE_BIAS))


def twisted_pools(base: Pool) -> Iterator[Check]:
    for ensemble, rho in (("chGSE", 0.02), ("chGSE", 0.1), ("chGSE", 0.3), ("chGSE", 0.6), ("chGOE", 0.3)):
        pool = replace(base, ensemble=ensemble, rho=rho)
        yield Check(f"{ensemble}, ρ = {rho:g}", partial(_rho_and_delta, pool))
    paired = [coverage.paired_pool(base, one, sea) for one in coverage.CLASSES for sea in coverage.SEAS]
    for pool in dict.fromkeys([*paired, *limits.mass_pools(base)]):
        sea = f"m/Δ = {pool.sea[0]:g}" if pool.sea else "quenched"
        purpose = "" if pool in paired else ", for whole studies"
        yield Check(f"{pool.ensemble}, {sea}, `response`{purpose}", partial(_rho_and_delta, pool))


def unperturbed_pools(base: Pool) -> Iterator[Check]:
    for ensemble in coverage.CLASSES:
        for name, sea in fermions.SEAS.items():
            pool = fermions.counted_pool(base, ensemble, sea)
            yield Check(f"{ensemble}, {name}, by `modes`", partial(_delta, (pool,), "modes"))
    for method, name in fermions.METHODS.items():
        yield Check(f"chGUE, ν = 0 to 3, by {name}", partial(_delta, fermions.sector_pools(base), method))
    for pool, method in fermions.twelve_flavour_pools(base):
        label = f"{pool.ensemble}, twelve flavours, by {fermions.METHODS[method]}"
        yield Check(label, partial(_delta, (pool,), method))


def response_ranges(base: Pool) -> Iterator[Check]:
    for ensemble in coverage.CLASSES:
        rhos = symmetry_class(ensemble).response.largest_rho * np.array([0, 0.01, 0.5, 1])
        for name, nu, sea in (("ν = 0", 0, ()), ("ν = 2, m/Δ = 0.5", 2, (0.5, 0.5))):
            pool = replace(
                base, size=base.size // 5, ensemble=ensemble, rho=tuple(rhos.tolist()), nu=nu, sea=sea
            )
            yield Check(f"{ensemble}, {name}", partial(_response_bias, pool))
