"""Densities that are not flat: is a mode number that is ok within its errors of the density at the origin?"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

import crossover_fit as cf
from crossover_fit.numeric import Array

from .coverage import CLASSES, MOST_FAR_OFF, MOST_FLAGGED
from .fermions import counted_pool
from .pools import Chain, Pool, seeded

ROWS, LEVELS = 200, 48
Density = Callable[[Array], Array]


def bent(levels: Array, density: Density) -> Array:
    """The λ below which `density` has as many levels as a flat one has below `levels`."""
    edges: Array = np.linspace(0, 2 * levels.max(), 2001)
    counts = np.cumsum(density(edges[1:] - edges[1] / 2)) * edges[1]
    return np.interp(levels, np.append(0, counts) + 1e-12 * edges, edges)


def gap(width: float, s: Array) -> Array:
    return np.where(s > width, 1.0, 0.0)


def shoulder(rise: float, width: float, s: Array) -> Array:
    return 1 + rise * (1 - np.exp(-s / width))


def spike(height: float, width: float, s: Array) -> Array:
    return (1 + height * np.exp(-((s / width) ** 2))) / (1 + height)


def arch(height: float, s: Array) -> Array:
    return 1 + height * np.sin(math.pi * s / LEVELS)


def power(exponent: float, s: Array) -> Array:
    return (s / 10) ** exponent


class Bend(NamedTuple):
    """Its `density` is 1 or 0 at the origin. Only a `large` one has a target, and None is flat."""

    label: str
    pool: Pool
    density: Density | None
    large: bool = True

    @property
    def name(self) -> str:
        return f"{self.pool.ensemble}, {self.label}"

    @property
    def pools(self) -> tuple[Pool, ...]:
        return (self.pool,)

    def run(self, experiments: int) -> dict[str, str]:
        rng, found = seeded(self.name), []
        truth = float(self.density(np.zeros(1))[0]) if self.density else 1.0
        for _ in range(experiments):
            levels = Chain(ROWS).draw(self.pool, rng)[:, :LEVELS]
            fit = cf.fit_delta(bent(levels, self.density or np.ones_like), method="modes", **self.pool.theory)
            miss = abs(1 - truth * fit.delta) * fit.delta / math.hypot(fit.delta_error, fit.delta_systematic)
            found.append((not fit.ok, fit.ok and miss > 3, fit.delta_systematic / fit.delta))
        (flagged, far_off, _), systematic = np.mean(found, axis=0), np.median(found, axis=0)[2]
        missed = (self.large and far_off > MOST_FAR_OFF) or (not self.density and flagged > MOST_FLAGGED)
        return {
            "Density": self.name,
            "Not ok": f"{flagged:.1%}",
            "Ok, beyond 3σ": f"{far_off:.1%}",
            "Median systematic": f"{systematic:.1%}",
            "Missed": "yes" if missed else "",
        }


def large_bends(base: Pool) -> Iterator[Bend]:
    """Flat densities, and bends of 10% or more that are at least 4Δ wide."""
    pools = {ensemble: counted_pool(base, ensemble) for ensemble in CLASSES}
    yield from (Bend("flat", pool, None) for pool in pools.values())
    for pool in pools.values():
        yield Bend("a gap of 4Δ", pool, partial(gap, 4))
        yield Bend("a shoulder of +10%, 4Δ wide", pool, partial(shoulder, 0.1, 4))
        yield Bend("a spike of 10%, 4Δ wide", pool, partial(spike, 0.1, 4))
        yield Bend("λ^0.1", pool, partial(power, 0.1))
    pool = pools["chGUE"]
    for rise, width in ((-0.1, 4), (0.1, 12), (0.3, 4), (1, 4)):
        yield Bend(f"a shoulder of {rise:+.0%}, {width}Δ wide", pool, partial(shoulder, rise, width))
    yield Bend("a spike of 50%, 4Δ wide", pool, partial(spike, 0.5, 4))
    yield from (Bend(f"an arch of {height:+.0%}", pool, partial(arch, height)) for height in (0.1, -0.1, 0.3))
    yield Bend("λ^0.3", pool, partial(power, 0.3))


def small_bends(base: Pool) -> Iterator[Bend]:
    pool = counted_pool(base, "chGUE")
    for rise, width in ((0.02, 4), (0.05, 4), (0.1, 2), (0.1, 1), (0.3, 1)):
        yield Bend(f"a shoulder of {rise:+.0%}, {width}Δ wide", pool, partial(shoulder, rise, width), False)
    for height, width in ((0.05, 4), (0.3, 1)):
        yield Bend(f"a spike of {height:.0%}, {width}Δ wide", pool, partial(spike, height, width), False)
    yield Bend("an arch of +3%", pool, partial(arch, 0.03), False)
