"""The rows for small ensembles of today's fermions: the mode number, taste quartets and twelve flavours."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

import crossover_fit as cf
from crossover_fit.numeric import Array, Integers

from .coverage import CLASSES, TARGETS, Case, Draw, Experiment, against, whole_delta
from .pools import Chain, Pool, seeded

SMALL_ENSEMBLES = (Chain(30), Chain(300))
SEAS = {"quenched": (), "2+1 flavours": (1.0, 1.0, 27.0)}
METHODS = {"joint": "the laws", "modes": "`modes`"}
TASTE_SPLITTING = 0.04  # the standard deviation of each copy about its level, in units of Δ


def counted_pool(base: Pool, ensemble: str, sea: tuple[float, ...] = ()) -> Pool:
    return replace(base, size=base.size // 4, ensemble=ensemble, sea=sea, levels=100)


def sector_pools(base: Pool) -> tuple[Pool, ...]:
    """One for each ν from 0 to 3."""
    pool = replace(base, size=base.size // 8, ensemble="chGUE", sea=SEAS["2+1 flavours"], levels=25)
    return tuple(replace(pool, nu=nu) for nu in range(4))


def twelve_flavour_pools(base: Pool) -> Iterator[tuple[Pool, str]]:
    """Each pool, with a method that fits it."""
    pool = replace(base, size=base.size // 8, sea=(2.0,) * 12)
    for method in METHODS:
        yield replace(pool, ensemble="chGUE", levels=50), method
    for ensemble in ("chGSE", "chGOE"):
        yield replace(pool, ensemble=ensemble), "joint"


def delta_by(method: str, case: Case, draw: Draw) -> Experiment:
    (values,), (pool,) = draw(), case.pools
    return against(cf.fit_delta(values, method=method, **pool.theory), whole_delta(pool, method), "delta")


def as_quartets(levels: Array, nu: Integers, rng: np.random.Generator) -> Array:
    """Rows as measured: 2ν would-be zero modes, then four copies of each level, cut to one length."""
    width = 4 * levels.shape[1]
    rows = [
        np.append(np.zeros(2 * zeros), row.repeat(4))[:width] for row, zeros in zip(levels, nu, strict=True)
    ]
    return np.sort(np.abs(rng.normal(rows, TASTE_SPLITTING)))


@cache
def whole_sectors(pools: tuple[Pool, ...], method: str) -> cf.DeltaFit:
    """Of the levels themselves, so that any harm from their splitting counts against an experiment."""
    nu = np.repeat([pool.nu for pool in pools], [pool.size for pool in pools])
    values = np.concatenate([pool.values() for pool in pools])
    return cf.fit_delta(values, method=method, ensemble=pools[0].ensemble, sea_masses=pools[0].sea, nu=nu)


def quartets(method: str, case: Case, draw: Draw) -> Experiment:
    sectors, pool = np.array(draw()), case.pools[0]
    rng = seeded(float(sectors.sum()))
    nu = rng.integers(len(sectors), size=case.chain.n)
    values = as_quartets(sectors[nu, np.arange(len(nu))], nu, rng)
    fit = cf.fit_delta(
        values, fermions="rooted", method=method, ensemble=pool.ensemble, sea_masses=pool.sea, nu=nu
    )
    return against(fit, whole_sectors(case.pools, method), "delta")


def _case(label: str, pools: tuple[Pool, ...], chain: Chain, experiment: Any, method: str) -> Case:
    """The mode number's systematic error is at least the error of its tilt, so `bends` sets its target."""
    targets = tuple(name for name in TARGETS if (name, method) != ("systematic", "modes"))
    return Case(label, pools, chain, partial(experiment, method), targets=targets)


def mode_cases(base: Pool) -> Iterator[Case]:
    for ensemble in CLASSES:
        for name, sea in SEAS.items():
            pools = (counted_pool(base, ensemble, sea),)
            for chain in SMALL_ENSEMBLES:
                yield _case(f"{ensemble}, {name}", pools, chain, delta_by, "modes")


def quartet_cases(base: Pool) -> Iterator[Case]:
    for method, name in METHODS.items():
        for chain in SMALL_ENSEMBLES:
            yield _case(f"Quartets, by {name}", sector_pools(base), chain, quartets, method)


def flavour_cases(base: Pool) -> Iterator[Case]:
    for pool, method in twelve_flavour_pools(base):
        for chain in SMALL_ENSEMBLES:
            yield _case(f"{pool.ensemble}, by {METHODS[method]}", (pool,), chain, delta_by, method)
