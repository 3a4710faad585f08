"""The rows for reweighted ensembles, and for mode numbers that were counted at a few thresholds."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np

import crossover_fit as cf
from crossover_fit.numeric import Array

from .coverage import (
    CLASSES,
    RHO_PER_TWIST,
    SHAPE,
    Case,
    Draw,
    Experiment,
    against,
    paired_pool,
    whole_constants,
)
from .fermions import SEAS, counted_pool
from .pools import Chain, Pool, seeded

LEVELS, LIGHTER = 48, 0.6  # the weights lead from light flavours at m/Δ = 1 to this mass
NEGATIVE = 0.1  # the share of signed weights that are negative
NOISE = 0.3  # of a stochastic count, in units of its square root


def _reweighted(pool: Pool, levels: Array, method: str, signs: Any = 1) -> cf.DeltaFit:
    levels = levels[:, :LEVELS]
    weights = np.prod((levels**2 + LIGHTER**2) / (levels**2 + 1), axis=1) ** 2
    theory: dict[str, Any] = pool.theory | {"sea_masses": (LIGHTER, LIGHTER, pool.sea[-1])}
    return cf.fit_delta(cf.Spectra(levels, weights=weights * signs), method=method, **theory)


@cache
def _whole_reweighted(pool: Pool, method: str) -> cf.DeltaFit:
    return _reweighted(pool, pool.values(), method)


def _signs(values: Array) -> Array:
    return np.where(seeded(float(values.sum())).random(len(values)) < NEGATIVE, -1.0, 1.0)


def reweighted(method: str, is_signed: bool, case: Case, draw: Draw) -> Experiment:
    (values,), (pool,) = draw(), case.pools
    fit = _reweighted(pool, values, method, _signs(values) if is_signed else 1)
    return against(fit, _whole_reweighted(pool, method), "delta")


def reweighted_response(case: Case, draw: Draw) -> Experiment:
    """These weights are mere noise."""
    (values,), (pool,) = draw(), case.pools
    weights = _signs(values) * seeded(float(values.max())).lognormal(0, 0.5, len(values))
    before, after = (cf.Spectra(one, weights=weights) for one in values.swapaxes(0, 1))
    twisted = {float(np.max(pool.rho)) / RHO_PER_TWIST: after}
    result = cf.low_energy_constants(before, twisted, shape=SHAPE, method="response", **pool.theory)
    return against(result, whole_constants(case.pools), "sigma", "f2")


def as_counts(levels: Array, thresholds: Array, rng: np.random.Generator | None) -> cf.Spectra:
    """Two copies of each level. The noise of one set of stochastic sources adds up along the thresholds."""
    counts = 2.0 * (levels[:, None] < thresholds[:, None]).sum(axis=-1)
    if rng:
        counts += rng.normal(0, NOISE * np.sqrt(np.diff(counts, axis=1, prepend=0))).cumsum(axis=1)
    return cf.Spectra(counts, thresholds=thresholds, mass=0.0)


def _counted(pool: Pool, levels: Array, count: int, rng: np.random.Generator | None) -> cf.DeltaFit:
    return cf.fit_delta(as_counts(levels, np.linspace(10, 90, count), rng), fermions="wilson", **pool.theory)


@cache
def _whole_counted(pool: Pool, count: int) -> cf.DeltaFit:
    return _counted(pool, pool.values(), count, None)


def counted(count: int, case: Case, draw: Draw) -> Experiment:
    (values,), (pool,) = draw(), case.pools
    fit = _counted(pool, values, count, seeded(float(values.sum())))
    return against(fit, _whole_counted(pool, count), "delta")


def weight_cases(base: Pool) -> Iterator[Case]:
    for ensemble, is_signed in (*((one, False) for one in CLASSES), ("chGUE", True)):
        pools = (counted_pool(base, ensemble, SEAS["2+1 flavours"]),)
        for method in ("joint", "modes"):
            label = f"{ensemble}, `{method}`{', signed' * is_signed}"
            targets = ("coverage", "tails", "bias", "not ok")
            yield Case(label, pools, Chain(300), partial(reweighted, method, is_signed), targets=targets)
    yield Case("chGUE, `response`, signed", (paired_pool(base, "chGUE"),), Chain(300), reweighted_response)


def counted_cases(base: Pool) -> Iterator[Case]:
    pools = (counted_pool(base, "chGUE", SEAS["2+1 flavours"]),)
    for count, n in ((2, 300), (3, 300), (12, 300), (12, 50)):
        targets = ("coverage", "tails", "bias", "not ok")
        yield Case(f"{count} thresholds", pools, Chain(n), partial(counted, count), targets=targets)
