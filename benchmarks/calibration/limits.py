"""Synthetic studies, from their spectra to the chiral or the continuum limit.

Each study draws the coefficients of its higher orders from the priors, and the fit is not told them. The
terms are written out here anew, from `docs/corrections.md`. Every number that is given scatters by its error.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import crossover_fit as cf
from crossover_fit.numeric import Array
from crossover_fit.parameters import HBAR_C
from crossover_fit.theory import CHGUE
from crossover_fit.theory.one_loop import one_loop_factors

from .bends import bent
from .coverage import Case, Draw, Experiment, Miss
from .pools import Chain, Pool, seeded
from .weights import as_counts

CUBE_ROOT, F_PI, RHO = 270.0, 90.0, 0.01
SPACINGS, Z = {1.0: 0.09, 2.0: 0.07, 3.0: 0.05}, 0.8  # by β, in fm
MASSES = (0.5, 2.0, 5.0)  # of the two flavours, in units of Δ
SIDES = (3.2, 3.8)  # in fm, of L³×2L
ERRORS = {"f_pi": 0.03, "spacing": 0.005, "z": 0.01}  # relative. The last two have a shared one as large
COVERAGE = (0.65, 0.85)


class Box(NamedTuple):
    beta: float
    side: float
    mass: int  # its place in `MASSES`


class HigherOrders:
    """One study's coefficients, for ln Σ_eff and ln F²_eff. Each box adds its own half of the variance."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng, self._linear, self._shared = rng, rng.normal(size=(2, 2)), rng.normal(size=(2, 10))

    def of_a_box(self) -> Any:
        products = (self._shared + self._rng.normal(size=(2, 10))) / math.sqrt(2)

        def terms(which: int, xi: float, x: Any, y: float, alpha: float) -> Any:
            pairs = itertools.combinations_with_replacement((xi, x, y, alpha), 2)
            second = sum(c * one * other for c, (one, other) in zip(products[which], pairs, strict=True))
            return self._linear[which] @ (xi, alpha) + second

        return terms


def simulated(
    box: Box, paired: Array, orders: HigherOrders, *, artefacts: bool
) -> tuple[Array, dict[float, Array], dict[str, Any]]:
    """The arguments of `low_energy_constants` for one box, from `paired` levels in units of Δ."""
    a, terms = SPACINGS[box.beta] / HBAR_C, orders.of_a_box()
    side = round(box.side / SPACINGS[box.beta])
    shape, sigma, f2 = (side, side, side, 2 * side), (CUBE_ROOT * a) ** 3 / Z, (F_PI * a) ** 2 / 2
    per_mass, volume = sigma / f2 / (4 * math.pi) ** 2 / f2, 2 * side**4
    y, alpha = 0.1 / (f2 * side**2), artefacts * (1000 * a) ** 2
    of_sigma, of_f2 = (math.exp(terms(which, 0, 0, 0, alpha)) for which in (0, 1))  # which the pions feel too
    own = shape, sigma * of_sigma, f2 * of_f2
    delta = math.pi / (sigma * volume)
    grid = delta * np.linspace(0, 60, 31)
    for _ in range(5):  # the mass is given in units of Δ, which depends on it in turn
        mass = MASSES[box.mass] * delta
        loops = one_loop_factors(*own, CHGUE, [mass] * 2, [0, 0], anomaly=True, levels=grid)
        density = (
            sigma
            * volume
            / math.pi
            * loops[0]
            * np.exp(terms(0, mass * per_mass, grid * per_mass / 2, y, alpha))
        )
        delta = 1 / density[0]
    effective_f2 = f2 * loops[1] * math.exp(terms(1, mass * per_mass, 0.0, y, alpha))
    before, after = delta * bent(paired.swapaxes(0, 1), lambda s: np.interp(s * delta, grid, density * delta))
    twist = RHO * shape[-1] / math.sqrt(8 * volume * effective_f2)
    options = {"shape": shape, "beta": box.beta, "sea_masses": (mass, mass), "ensemble": "chGUE", "nu": 0}
    return before, {twist: after}, options


def _miss(result: Any, name: str, truth: float) -> Miss:
    error, systematic = getattr(result, f"{name}_error"), getattr(result, f"{name}_systematic")
    pull = (getattr(result, name) - truth) / math.hypot(error, systematic)
    return Miss(pull, abs(pull) <= 1, systematic=systematic / error)


def _given(name: str, value: float, rng: np.random.Generator, shared: float = 0.0) -> tuple[float, float]:
    return value * (1 + ERRORS[name] * (rng.normal() + shared)), value * ERRORS[name]


def chiral(boxes: list[Box], method: str, with_f2: bool, case: Case, draw: Draw) -> Experiment:
    draws = [draw()[box.mass] for box in boxes]
    rng, a = seeded(float(draws[0].sum())), SPACINGS[boxes[0].beta] / HBAR_C
    orders, results = HigherOrders(rng), []
    for box, paired in zip(boxes, draws, strict=True):
        before, twisted, options = simulated(box, paired, orders, artefacts=False)
        options |= {"fermions": "overlap", "method": None if method == "joint" else method}
        results.append(cf.low_energy_constants(before, twisted if with_f2 else None, **options))
    f_pi, error = a * np.array(_given("f_pi", F_PI, rng))
    limit = cf.chiral_limit(results, f2=None if with_f2 else (f_pi**2 / 2, f_pi * error))
    truths = {"sigma": (CUBE_ROOT * a) ** 3 / Z} | ({"f2": (F_PI * a) ** 2 / 2} if with_f2 else {})
    return Experiment(limit.ok, {name: _miss(limit, name, truth) for name, truth in truths.items()})


def continuum(boxes: list[Box], case: Case, draw: Draw) -> Experiment:
    """Wilson quarks with noisy weights. The finest lattices give only stochastic mode numbers."""
    draws = [draw()[box.mass] for box in boxes]
    rng = seeded(float(draws[0].sum()))
    orders, results = HigherOrders(rng), []
    for box, paired in zip(boxes, draws, strict=True):
        levels, _, options = simulated(box, paired, orders, artefacts=True)
        weights = rng.lognormal(0, 0.5, len(paired))
        spectra = cf.Spectra(levels.repeat(2, axis=1), weights=weights)
        if box.beta == max(SPACINGS):
            thresholds = np.linspace(0.25, 1, 6) * levels[:, -1].min()
            spectra = replace(as_counts(levels, thresholds, rng), weights=weights)
        results.append(cf.low_energy_constants(spectra, **options, fermions="wilson"))
    of_spacing, of_z = rng.normal(size=2)
    limit = cf.continuum_limit(
        results,
        spacing={beta: _given("spacing", a, rng, of_spacing) for beta, a in SPACINGS.items()},
        z={beta: _given("z", Z, rng, of_z) for beta in SPACINGS},
        f_pi=_given("f_pi", F_PI, rng),
        shared_errors={name: ERRORS[name] for name in ("spacing", "z")},
    )
    return Experiment(limit.ok, {"sigma_cube_root": _miss(limit, "sigma_cube_root", CUBE_ROOT)})


def mass_pools(base: Pool) -> tuple[Pool, ...]:
    pool = replace(base, size=base.size // 8, ensemble="chGUE", rho=(0.0, RHO), levels=32)
    return tuple(replace(pool, sea=(mass, mass)) for mass in MASSES)


def _case(label: str, base: Pool, count: int, experiment: Any, n: int) -> Case:
    """A limit is not ok if any of its `count` fits is not, so their false alarms add up."""
    pools = mass_pools(base)
    targets = ("coverage", "tails", "not ok")
    return Case(
        label, pools, Chain(n), experiment, targets=targets, coverage=COVERAGE, most_flagged=0.02 * count
    )


def chiral_cases(base: Pool) -> Iterator[Case]:
    studies = {
        "One mass, one volume": [Box(2.0, SIDES[0], 1)],
        "One mass, two volumes": [Box(2.0, side, 1) for side in SIDES],
        "Three masses, two volumes": [Box(2.0, SIDES[mass == 0], mass) for mass in range(3)],
    }
    for (name, boxes), method, with_f2 in itertools.product(
        studies.items(), ("joint", "modes"), (False, True)
    ):
        label = f"{name}, `{method}`, F² {'measured' if with_f2 else 'given'}"
        yield _case(label, base, len(boxes) * (1 + with_f2), partial(chiral, boxes, method, with_f2), 200)


def continuum_cases(base: Pool) -> Iterator[Case]:
    for label, betas in {"Three spacings": list(SPACINGS), "One spacing": [2.0]}.items():
        boxes = [Box(beta, SIDES[mass == 0], mass) for beta in betas for mass in range(3)]
        yield _case(f"{label}, three masses each", base, len(boxes), partial(continuum, boxes), 100)
