"""Do the errors of sound fits cover? Each experiment resamples a pool, whose own fit is the truth."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

import crossover_fit as cf
from crossover_fit.fitting.joint_fit import JointFit
from crossover_fit.numeric import Array
from crossover_fit.parameters import Theory
from crossover_fit.sample import prepare
from crossover_fit.theory import symmetry_class

from .pools import Chain, Pool, seeded

SHAPE, RHO_PER_TWIST = (4, 4, 4, 4), 5.0
COVERAGE, MOST_FAR_OFF, MOST_FLAGGED, MOST_BIAS, MOST_SYSTEMATIC = (0.64, 0.73), 0.01, 0.02, 0.25, 0.5
TARGETS = ("coverage", "tails", "bias", "systematic", "not ok")

Draw = Callable[[], list[Array]]  # gives the same configurations from each of a case's pools


class Miss(NamedTuple):
    """How far one estimate is from the truth: in its errors, and towards that side of its interval."""

    pull: float
    covered: bool
    is_limit: bool = False
    systematic: float = 0.0  # over the statistical error


class Experiment(NamedTuple):
    ok: bool
    misses: dict[str, Miss]


@dataclass(frozen=True)
class Case:
    """One row of the study. `safe_side` says that its errors may be too large."""

    label: str
    pools: tuple[Pool, ...]
    chain: Chain
    experiment: Callable[[Case, Draw], Experiment]
    safe_side: bool = False
    targets: tuple[str, ...] = TARGETS
    coverage: tuple[float, float] = COVERAGE
    most_flagged: float = MOST_FLAGGED

    @property
    def name(self) -> str:
        return f"{self.label}, n = {self.chain}"

    def run(self, experiments: int) -> Row:
        if self.chain.n <= 30 and "coverage" in self.targets:
            experiments *= 4  # sound errors cover 71% there, which only so many can tell from 73%
        rng = seeded(self.label, self.chain)
        made = [
            self.experiment(self, lambda: self.chain.draw_all(list(self.pools), rng))
            for _ in range(experiments)
        ]
        ok = np.array([one.ok for one in made])
        misses = {name: np.array([one.misses[name] for one in made]).T for name in made[0].misses}
        # A chain that is too short is rightly not ok, and the errors are judged on the rest.
        judged = ok if ok.mean() > 0.1 else np.ones_like(ok)
        return Row(
            self,
            experiments,
            {name: float(covered[judged].mean()) for name, (_, covered, *_) in misses.items()},
            max(float((ok & (np.abs(pull) > 3)).mean()) for pull, *_ in misses.values()),
            max(abs(float(np.median(pull))) for pull, *_ in misses.values()),
            max(float(limit.mean()) for _, _, limit, _ in misses.values()),
            max(float(np.median(systematic)) for *_, systematic in misses.values()),
            float((~ok).mean()),
        )


class Row(NamedTuple):
    """Shares of the experiments. All but `covered` are those of the worse quantity."""

    case: Case
    experiments: int
    covered: dict[str, float]
    far_off: float
    bias: float
    limits: float
    systematic: float
    flagged: float

    @property
    def missed(self) -> list[str]:
        limited = self.limits > 0.05
        most = 1.0 if limited or self.case.safe_side else self.case.coverage[1]
        failed = {
            "coverage": not all(self.case.coverage[0] <= share <= most for share in self.covered.values()),
            "tails": self.far_off > MOST_FAR_OFF,
            "bias": self.bias > MOST_BIAS and not limited,
            "systematic": self.systematic > MOST_SYSTEMATIC,
            "not ok": self.flagged > self.case.most_flagged,
        }
        return [name for name in self.case.targets if failed[name]]


def miss(result: Any, name: str, truth: float) -> Miss:
    value, error = getattr(result, name), getattr(result, f"{name}_error")
    systematic = getattr(result, f"{name}_systematic") / error
    if name != "rho":
        return Miss((value - truth) / error, abs(value - truth) <= error, False, systematic)
    low, high = result.rho_interval
    if not result.limit:
        return Miss((value - truth) / error, low <= truth <= high, False, systematic)
    # A limit has no half-width, and is judged by the side that the truth is on. A lower one reaches ρ = ∞,
    # so it needs the coordinate.
    points = [value, low, high, truth]
    x, x_low, x_high, x_true = (
        points if high < math.inf else symmetry_class(result.ensemble).coordinate(points)
    )
    side = x - x_low if x_true < x else x_high - x
    return Miss((x - x_true) / side if side else 0.0, low <= truth <= high, True)


def against(result: Any, truth: Any, *names: str) -> Experiment:
    return Experiment(result.ok, {name: miss(result, name, getattr(truth, name)) for name in names})


class Truth(NamedTuple):
    rho: float
    delta: float


@cache
def whole_delta(pool: Pool, method: str = "joint") -> cf.DeltaFit:
    values = pool.values()
    return cf.fit_delta(values[:, 0] if values.ndim == 3 else values, method=method, **pool.theory)


@cache
def whole_joint(pool: Pool, levels: int, squares: bool) -> Truth:
    """With the observables of the experiment, which has fewer configurations and may have chosen more."""
    if pool.ensemble == "chGUE" or not pool.rho:
        return Truth(math.inf if pool.rho or pool.ensemble == "chGUE" else 0.0, whole_delta(pool).delta)
    fit = JointFit(
        prepare(pool.values(), Theory(pool.ensemble, sea_masses=pool.sea), pool.nu), levels, squares=squares
    )
    return Truth(fit.rho, fit.delta)


def against_joint(fit: cf.RhoFit, pool: Pool) -> Experiment:
    squares = any(remark.code == "second moments" for remark in fit.remarks)
    experiment = against(fit, whole_joint(pool, fit.levels, squares), "rho", "delta")
    # A fit that cannot constrain ρ at all says so, which is no false alarm.
    return experiment._replace(ok=fit.ok or fit.remarks[0].code == "unconstrained")


def joint(case: Case, draw: Draw) -> Experiment:
    return against_joint(cf.fit_rho(draw()[0], ensemble=case.label.split(",")[0]), case.pools[0])


def delta_alone(case: Case, draw: Draw) -> Experiment:
    (values,), (pool,) = draw(), case.pools
    return against(
        cf.fit_delta(values[:, 0] if values.ndim == 3 else values, **pool.theory), whole_delta(pool), "delta"
    )


def constants_of(pools: tuple[Pool, ...], sets: list[Array], **options: Any) -> cf.IcpConstants:
    """From a pool of paired draws by the response method, or from several pools by the joint one."""
    first = pools[0]
    if isinstance(first.rho, tuple):
        rhos, sets, options = first.rho, list(sets[0].swapaxes(0, 1)), {"method": "response"} | options
    else:
        rhos = tuple(float(np.max(pool.rho)) for pool in pools)
    twisted = {rho / RHO_PER_TWIST: values for rho, values in zip(rhos[1:], sets[1:], strict=True)}
    return cf.low_energy_constants(sets[0], twisted, shape=SHAPE, **first.theory, **options)


@cache
def whole_constants(pools: tuple[Pool, ...]) -> cf.IcpConstants:
    return constants_of(pools, [pool.values() for pool in pools])


def constants(case: Case, draw: Draw) -> Experiment:
    return against(constants_of(case.pools, draw()), whole_constants(case.pools), "sigma", "f2")


def response(case: Case, draw: Draw) -> Experiment:
    result, truth = constants_of(case.pools, draw()), whole_constants(case.pools)
    (fit,), (whole,) = result.rho_fits.values(), truth.rho_fits.values()
    misses = {"delta": miss(fit, "delta", whole.delta), "rho": miss(fit, "rho", whole.rho)}
    return Experiment(result.ok, misses | {"f2": miss(result, "f2", truth.f2)})


@cache
def whole_histograms(pools: tuple[Pool, ...]) -> cf.RhoFit:
    return cf.fit_rho(pools[1].values(), delta=whole_delta(pools[0], "histogram"), method="histogram")


def histograms(case: Case, draw: Draw) -> Experiment:
    """Δ comes from as many unperturbed spectra, drawn independently."""
    scale = cf.fit_delta(draw()[0], method="histogram")
    fit = cf.fit_rho(draw()[1], delta=scale, method="histogram", paired=False)
    return against(fit, whole_histograms(case.pools), "rho", "delta")


def replicas(case: Case, draw: Draw) -> Experiment:
    return against_joint(cf.fit_rho(np.stack([draw()[0] for _ in range(4)])), case.pools[0])


def with_gaps(sets: list[Array], rng: np.random.Generator) -> list[Array]:
    return [values[rng.random(len(values)) > 0.05] for values in sets]


def gaps(case: Case, draw: Draw) -> Experiment:
    """Such sets are not ok if they are seen to share configurations. The errors of the others must cover."""
    sets = draw()
    result = constants_of(case.pools, with_gaps(sets, seeded(sets[0][0, 0])))
    return against(result, whole_constants(case.pools), "sigma", "f2")


STATISTICS = (Chain(100), Chain(1000), Chain(10_000), Chain(2000, 5))
SEAS = ((), (0.5, 0.5), (3.0, 3.0))
CLASSES = ("chGSE", "chGOE", "chGUE")


def paired_pool(base: Pool, ensemble: str, sea: tuple[float, ...] = ()) -> Pool:
    return replace(
        base,
        size=base.size // 4,
        ensemble=ensemble,
        rho=(0.0, 0.003 if ensemble == "chGOE" else 0.01),
        sea=sea,
    )


def joint_cases(base: Pool) -> Iterator[Case]:
    for ensemble, rhos in {"chGSE": (0.02, 0.1, 0.3, 0.6, 1.0), "chGOE": (0.1, 0.3, 0.6, 1.0)}.items():
        pools = {f"{rho:g}": replace(base, ensemble=ensemble, rho=rho) for rho in rhos}
        for rho, pool in (pools | {"∞": replace(base, ensemble="chGUE")}).items():
            yield from (Case(f"{ensemble}, ρ = {rho}", (pool,), chain, joint) for chain in STATISTICS)


def delta_cases(base: Pool) -> Iterator[Case]:
    for ensemble in CLASSES:
        yield from (
            Case(ensemble, (replace(base, ensemble=ensemble),), chain, delta_alone) for chain in STATISTICS
        )


def response_cases(base: Pool) -> Iterator[Case]:
    for ensemble in CLASSES:
        for sea in SEAS:
            label, pools = (
                f"{ensemble}, {f'm/Δ = {sea[0]:g}' if sea else 'quenched'}",
                (paired_pool(base, ensemble, sea),),
            )
            yield from (Case(label, pools, chain, response) for chain in STATISTICS if chain.n < 10_000)


def chain_cases(base: Pool) -> Iterator[Case]:
    pools, twists = (replace(base, rho=0.1),), tuple(replace(base, rho=rho) for rho in (0.0, 0.02, 0.1, 0.3))
    for chain in (Chain(2000, 5, smooth=True), Chain(10_000, 20)):
        yield Case("chGSE, one chain", pools, chain, joint)
    for chain in (Chain(30), Chain(100, 2), Chain(100, 5), Chain(300, 2)):
        yield Case("chGSE, short", pools, chain, joint, targets=())
    yield Case("Four labelled replicas, each of", pools, Chain(500, 5), replicas)
    yield from (Case("Three twists", twists, chain, constants) for chain in STATISTICS if chain.n < 10_000)
    label = "Two twists, no numbers, 5% missing from each set"
    yield Case(
        label,
        twists[:3],
        Chain(1000),
        gaps,
        safe_side=True,
        targets=("coverage", "tails", "bias", "systematic"),
    )


def histogram_cases(base: Pool) -> Iterator[Case]:
    for rho in (0.02, 0.1, 0.3):
        pools = (base, replace(base, rho=rho))
        yield from (
            Case(f"ρ = {rho:g}", pools, Chain(n), histograms, targets=("tails",)) for n in (3200, 10_000)
        )
