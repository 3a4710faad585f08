"""Synthetic studies of two flavours at three masses, from their spectra to Σ and F² in the chiral limit.

Each pool is given the unit and the twist at which its own fit yields exactly the effective Σ and F² of its
box. So the truth is the Σ and F² that went in, whatever the pools' noise and the matrices' size.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

import crossover_fit as cf
from crossover_fit.numeric import Array

from .coverage import TARGETS, Case, Draw, Experiment, against, paired_pool, whole_constants
from .pools import Chain, Pool, seeded


class Limit(NamedTuple):
    sigma: float
    f2: float


TRUTH = Limit(5.5e-4, 3.75e-4)  # Σ^⅓ = 270 MeV and f_π = 90 MeV at a spacing of 0.06 fm
MASS_TERMS = np.array([0.005, 0.003])  # the c of each one's term c M²/F², which stand for L₆ and L₄
SHAPE = (48, 48, 48, 96)
MASSES = (0.5, 2.0, 5.0)  # in units of Δ. At 10, noise takes some corrections past 50%, which is not ok
THEORY: dict[str, Any] = {"ensemble": "chGUE", "fermions": "overlap"}
F2_ERROR = 0.1  # of a given F², relative


def mass_pools(base: Pool) -> tuple[Pool, ...]:
    return tuple(paired_pool(base, THEORY["ensemble"], (mass, mass)) for mass in MASSES)


@cache
def unit_and_twist(pool: Pool) -> tuple[float, float]:
    """The unit sets the sea mass, on which the effective Σ depends in turn, so it is found by iteration."""
    (whole,), volume = whole_constants((pool,)).rho_fits.values(), math.prod(SHAPE)
    sigma, f2 = TRUTH
    for _ in range(30):
        unit = math.pi / (sigma * volume * whole.delta)
        masses = unit * np.array(pool.sea)
        loops = np.array(cf.one_loop(SHAPE, *TRUTH, sea_masses=masses, **THEORY))
        sigma, f2 = (loops + MASS_TERMS * masses[0] * TRUTH.sigma / TRUTH.f2**2) * TRUTH
    # F² = π²(ρ/μ)²/(2V), with μ = 2πφ/L_t.
    return unit, whole.rho * SHAPE[-1] / (2 * math.sqrt(2 * volume * f2))


def constants_of_box(pool: Pool, paired: Array, *, with_f2: bool) -> cf.IcpConstants:
    unit, twist = unit_and_twist(pool)
    before, after = unit * paired.swapaxes(0, 1)
    twisted, masses = {twist: after} if with_f2 else None, unit * np.array(pool.sea)
    return cf.low_energy_constants(before, twisted, shape=SHAPE, beta=6.0, sea_masses=masses, **THEORY)


def _boxes(case: Case, draw: Draw, *, with_f2: bool) -> list[cf.IcpConstants]:
    """Each mass has a draw of its own, since the ensembles are independent."""
    return [constants_of_box(pool, draw()[index], with_f2=with_f2) for index, pool in enumerate(case.pools)]


def f2_measured(case: Case, draw: Draw) -> Experiment:
    return against(cf.chiral_limit(_boxes(case, draw, with_f2=True)), TRUTH, "sigma", "f2")


def f2_given(case: Case, draw: Draw) -> Experiment:
    """The given F² is a measurement too, so it scatters by its error."""
    boxes, error = _boxes(case, draw, with_f2=False), F2_ERROR * TRUTH.f2
    given = seeded(f"{boxes[0].sigma:.8g}").normal(TRUTH.f2, error)
    return against(cf.chiral_limit(boxes, f2=(given, error)), TRUTH, "sigma", "f2")


def limit_cases(base: Pool) -> Iterator[Case]:
    # A limit always has a systematic error for the next order, which these spectra lack.
    targets = tuple(name for name in TARGETS if name != "systematic")
    for label, experiment in {"F² measured": f2_measured, "Σ alone, F² given": f2_given}.items():
        yield Case(label, mass_pools(base), Chain(300), experiment, targets=targets)
