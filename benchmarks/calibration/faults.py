"""Is what is wrong caught? Each fault is an experiment that says whether the user was told."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

import crossover_fit as cf
import lattice
from crossover_fit.numeric import Array
from crossover_fit.theory import symmetry_class
from crossover_fit.wording import option

from .coverage import CLASSES, SHAPE, constants_of, paired_pool, whole_delta, with_gaps
from .pools import SEED, Chain, Pool, seeded

Generator = np.random.Generator


class Fault(NamedTuple):
    """`fit` gives a result, which should not be ok; or it says itself whether the fault was caught."""

    label: str
    fit: Callable[[Generator], Any]
    least: float = 0.99

    @property
    def name(self) -> str:
        return self.label

    def run(self, experiments: int) -> float:
        rng, caught = seeded(self.label), 0
        for _ in range(experiments):
            try:
                result = self.fit(rng)
                caught += result if isinstance(result, bool) else not result.ok
            except ValueError:
                caught += 1
        return caught / experiments


def _unperturbed(pool: Pool, rng: Generator, n: int = 1000) -> Array:
    values = Chain(n).draw(pool, rng)
    return values[:, 0] if values.ndim == 3 else values


def _rho(pool: Pool, spoil: Callable[[Array], Array], options: dict[str, Any], n: int, rng: Generator) -> Any:
    return cf.fit_rho(spoil(Chain(n).draw(pool, rng)), **options)


def _delta(pool: Pool, theory: dict[str, Any], rng: Generator) -> Any:
    return cf.fit_delta(_unperturbed(pool, rng), **theory)


def _names_class(pool: Pool, stated: str, rng: Generator) -> bool:
    fit = cf.fit_delta(_unperturbed(pool, rng), ensemble=stated)
    return not fit.ok and fit.remarks[0].code == "class" and repr(pool.ensemble) in fit.remarks[0].advice


def _unpaired(pool: Pool, rng: Generator) -> Any:
    values = Chain(1000).draw(pool, rng)
    values[:, 1] = Chain(1000).draw(pool, rng)[:, 1]
    return constants_of((pool,), [values])


def _response(pool: Pool, rng: Generator) -> Any:
    return constants_of((pool,), [Chain(1000).draw(pool, rng)])


def _every_other(values: Array) -> Array:
    return values[:, ::2]


def _flattened(values: Array) -> Array:
    return values**0.85


def wrong_spectra(base: Pool) -> Iterator[Fault]:
    small = replace(base, size=base.size // 20)
    for label, pool, spoil, nu in (
        ("ν = 0 fitted as 1, ρ = 0.1", replace(base, rho=0.1), np.asarray, 1),
        ("ν = 0 fitted as 2, ρ = 0.6", replace(base, rho=0.6), np.asarray, 2),
        ("ν = 2 fitted as 0, ρ = 0.1", replace(small, rho=0.1, nu=2), np.asarray, 0),
        ("ν = 4 fitted as 3, ρ = 0.3", replace(small, rho=0.3, nu=4), np.asarray, 3),
        ("chGOE fitted as the chGSE crossover", replace(base, ensemble="chGOE"), np.asarray, 0),
        ("Squared, ρ = 0.1", replace(base, rho=0.1), np.square, 0),
        ("One of each pair missing, ρ = 0", base, _every_other, 0),
        ("One of each pair missing, ρ = 0.1", replace(base, rho=0.1), _every_other, 0),
    ):
        yield Fault(label, partial(_rho, pool, spoil, {"nu": nu}, 1000))
    gue = replace(base, ensemble="chGUE")
    yield Fault(
        'chGUE to the power 0.85, `levels="auto"`, n = 200',
        partial(_rho, gue, _flattened, {"levels": "auto"}, 200),
        0.95,
    )
    for true in CLASSES:
        quenched, sea = replace(base, ensemble=true), replace(small, ensemble=true, sea=(1.0, 1.0))
        for stated in CLASSES:
            if stated != true:
                yield Fault(f"{true} fitted as {stated}, and named", partial(_names_class, quenched, stated))
        yield Fault(
            f"{true}, two flavours at m/Δ = 1 fitted as quenched", partial(_delta, sea, quenched.theory)
        )
        yield Fault(f"{true}, the reverse", partial(_delta, quenched, sea.theory))
        yield Fault(f"{true}, `response` on unpaired rows", partial(_unpaired, paired_pool(base, true)))
        far = replace(small, ensemble=true, rho=(0.0, 5 * symmetry_class(true).response.largest_rho))
        yield Fault(f"{true}, `response` at five times its range", partial(_response, far))


_ROWS = np.arange(2000)
_HISTORIES = {
    "Two labelled streams whose Δ differ by 10%": 1 + 0.1 * (_ROWS >= 1000),
    "Δ drifts by 6%": 1 + 0.06 * _ROWS / 2000,
    "A start 30% high, decaying over 200 rows": 1 + 0.3 * np.exp(-_ROWS / 200),
    "The same, gone after 200 rows": 1 + 0.3 * np.maximum(1 - _ROWS / 200, 0),
}


def _history(pool: Pool, name: str, method: str, rng: Generator) -> Any:
    values = (Chain(2000).draw(pool, rng).T * _HISTORIES[name]).T
    streams = _ROWS // 1000 if "streams" in name else None
    if method == "response":
        before, after = (cf.Spectra(one, streams=streams) for one in values.swapaxes(0, 1))
        return cf.fit_rho(after, delta=cf.fit_delta(before, **pool.theory), method=method)
    fit = cf.fit_rho if pool.rho else cf.fit_delta
    return fit(cf.Spectra(values, streams=streams), method=method, **pool.theory)


@cache
def _lattice(beta: float, twist: float) -> Array:
    run = lattice.simulate(
        SHAPE, beta=beta, configs=4000, twists=[twist], seed=SEED, workers=1, progress=False
    )
    return run["icp"].values.swapaxes(0, 1)


def _two_couplings(rng: Generator) -> Any:
    return cf.fit_rho(np.stack([rng.permutation(_lattice(beta, 0.02))[:1000, 1] for beta in (1.0, 1.2)]))


def _half_a_turn(rng: Generator) -> Any:
    values = rng.permutation(_lattice(1.0, 0.49))[:1000]
    return cf.low_energy_constants(values[:, 0], {0.49: values[:, 1]}, shape=SHAPE)


def _stray_sectors(usual: Pool, stray: Pool, rng: Generator) -> bool:
    """Caught if the fit is not ok, names the cause, or is within three of its combined errors."""
    values = np.where(rng.random((5000, 1)) < 0.03, *(Chain(5000).draw(pool, rng) for pool in (stray, usual)))
    fit = cf.fit_rho(values) if usual.rho else cf.fit_delta(values, **usual.theory)
    truth = 1.0 if usual.rho else whole_delta(usual).delta
    named = any(
        remark.code == "stray sectors" or (remark.code == "departure" and option("nu") in remark.advice)
        for remark in fit.remarks
    )
    return (
        not fit.ok or named or abs(fit.delta - truth) < 3 * math.hypot(fit.delta_error, fit.delta_systematic)
    )


def _interleaved(pool: Pool, chain: Chain, rng: Generator) -> Any:
    rows = np.stack([chain.draw(pool, rng) for _ in range(4)], axis=1)
    return cf.fit_rho(rows.reshape(-1, rows.shape[-1]))


def _shuffled_copies(pool: Pool, rng: Generator) -> Any:
    return cf.fit_rho(rng.permutation(np.repeat(Chain(500).draw(pool, rng), 4, axis=0)))


def _gaps(pools: tuple[Pool, ...], rng: Generator) -> bool:
    """Caught if the user is asked for the numbers, by a fault or by a warning with safe-side errors."""
    result = constants_of(pools, with_gaps(Chain(1000).draw_all(list(pools), rng), rng))
    return any(remark.code in ("unmatched", "unnumbered") for remark in result.remarks)


def _wrong_order(base: Pool) -> Iterator[Fault]:
    pool, twists = replace(base, rho=0.1), tuple(replace(base, rho=rho) for rho in (0.0, 0.02, 0.1))
    for chain in (Chain(500, 11), Chain(500, 11, smooth=True)):
        label = f"Four replicas, interleaved and unlabelled, each of {chain}"
        yield Fault(label, partial(_interleaved, pool, chain))
    yield Fault("Each of 500 spectra four times, shuffled", partial(_shuffled_copies, pool))
    yield Fault("Two twists, no numbers, 5% of 1000 rows missing from each set", partial(_gaps, twists))


def wrong_chains(base: Pool) -> Iterator[Fault]:
    fits = {
        "ρ in chGSE": (replace(base, rho=0.1), "joint"),
        "Δ in chGUE": (replace(base, ensemble="chGUE"), "joint"),
        "ρ in chGOE by `response`": (paired_pool(base, "chGOE"), "response"),
    }
    for name in _HISTORIES:
        yield from (
            Fault(f"{name}: {what}", partial(_history, fit[0], name, fit[1]), 0.95)
            for what, fit in fits.items()
        )
    yield from _wrong_order(base)
    yield Fault("Lattice streams at β = 1.0 and 1.2", _two_couplings, 0.95)
    yield Fault("A lattice at φ = 0.49 alone", _half_a_turn)
    for what, usual in {
        "ρ in chGSE": replace(base, rho=0.1),
        **{f"Δ in {one}": replace(base, ensemble=one) for one in CLASSES},
    }.items():
        stray = replace(usual, size=base.size // 20, nu=2)
        yield Fault(
            f"3% of 5000 rows have ν = 2, unlabelled: {what}", partial(_stray_sectors, usual, stray), 0.95
        )
