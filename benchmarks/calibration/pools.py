"""Pools of random spectra, and the Markov chains that experiments draw from them."""

from __future__ import annotations

import math
import zlib
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import signal, special

import crossover_fit as cf
from crossover_fit.numeric import Array, Integers
from crossover_fit.storage import replacing

SEED = 2015


def seeded(*purpose: object) -> np.random.Generator:
    return np.random.default_rng([SEED, zlib.crc32(repr(purpose).encode())])


@dataclass(frozen=True)
class Pool:
    """Spectra in units of Δ that are drawn once, and kept in `folder`.

    Pools that differ only in one number `rho` share their configurations. Several values of ρ give paired
    draws, with the axes (configuration, ρ, level). By default those have 12 `levels`, and the others 8.
    """

    folder: Path = field(repr=False)
    size: int
    ensemble: str = "chGSE"
    rho: float | tuple[float, ...] = 0.0
    nu: int = 0
    sea: tuple[float, ...] = ()
    levels: int | None = None

    @property
    def theory(self) -> dict[str, Any]:
        return {"ensemble": self.ensemble, "sea_masses": self.sea, "nu": self.nu}

    def values(self) -> Array:
        return _load(self)

    def draw(self) -> Path:
        path = self.folder / f"{self.ensemble}_{zlib.crc32(repr(self).encode()):08x}.npy"
        if not path.exists():
            levels = self.levels or (12 if isinstance(self.rho, tuple) else 8)
            values = cf.sample_spectra(self.size, self.rho, levels=levels, rng=[SEED, self.nu], **self.theory)
            with replacing(path) as scratch, scratch.open("wb") as file:
                np.save(file, values)
        return path


@cache
def _load(pool: Pool) -> Array:
    return np.load(pool.draw())


class Chain(NamedTuple):
    """n configurations with the autocorrelation time `tau`.

    The chain keeps its configuration or draws a fresh one, so every observable has that τ_int. If `smooth`,
    it always moves, and only the spectrum's overall width is slow.
    """

    n: int
    tau: float = 0.5
    smooth: bool = False

    def __str__(self) -> str:
        return f"{self.n}" + f", τ_int = {self.tau:g}" * (self.tau > 0.5) + ", smooth" * self.smooth

    def draw(self, pool: Pool, rng: np.random.Generator) -> Array:
        return self.draw_all([pool], rng)[0]

    def draw_all(self, pools: list[Pool], rng: np.random.Generator) -> list[Array]:
        """The same configurations from each pool. One that is drawn twice is not to pass for a copy."""
        memory = (2 * self.tau - 1) / (2 * self.tau + 1)
        if self.smooth:
            noise = rng.standard_normal(self.n) * np.append(
                1.0, np.full(self.n - 1, math.sqrt(1 - memory**2))
            )
            rows = _by_width(pools[0])[
                (special.ndtr(signal.lfilter([1], [1, -memory], noise)) * pools[0].size).astype(int)
            ]
            visits = np.arange(self.n)
        else:
            visits = np.cumsum(rng.random(self.n) >= memory)
            rows = rng.integers(pools[0].size, size=self.n + 1)[visits]
        distinct = 1 + 1e-9 * rng.random(self.n + 1)[visits]
        return [(pool.values()[rows].T * distinct).T for pool in pools]


@cache
def _by_width(pool: Pool) -> Integers:
    return np.argsort(pool.values().reshape(pool.size, -1)[:, 3:8].sum(axis=1))
