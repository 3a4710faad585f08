"""An estimator is a function from a `Task` to an `Outcome`. `run` makes a result of what it finds."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from ..chains.chain import Chain
from ..chains.influence import Error, Influence
from ..chains.shared import SharedChains
from ..remarks import Remark, merged, note
from ..results.fits import DeltaFit, Fit, RhoFit
from ..results.quantity import Quantity
from ..sample import MIN_CONFIGS, Sample
from ..terminal import progress
from ..theory import Symmetry
from ..verdict.common import judge_estimates, judge_pairing, verdict
from .options import Options


@dataclass(frozen=True)
class Task:
    """One fit to make. Its `options` name the method that was chosen.

    Attributes
    ----------
    unperturbed
        Whether ρ is known to be 0, so that Δ alone is fitted.
    delta, delta_fit
        A Δ that was given for a fit of ρ, and the fit that it came from, if any.
    diagnose
        Whether to search for the cause if the fit fails, which may take many more fits.
    """

    sample: Sample
    options: Options
    unperturbed: bool
    delta: Quantity | None = None
    delta_fit: Fit | None = None
    diagnose: bool = True

    def chains(self) -> SharedChains:
        """The sample's chain, together with those on which the given Δ rests."""
        others = self.delta.influence.terms if self.delta else ()
        return SharedChains([self.sample.chain, *others], self.options.paired)


@dataclass(frozen=True)
class Crossover:
    """A value of ρ, with its 68% interval.

    `influence` is that on the symmetry class's coordinate x, which stays finite up to ρ = ∞. `spread` is
    the half-width that it gives x.
    """

    rho: float = 0.0
    interval: tuple[float, float] = (0.0, 0.0)
    influence: Influence = field(default_factory=Influence)
    spread: float = 0.0

    @classmethod
    def around(cls, symmetry: Symmetry, x: float, influence: Influence, spread: float) -> Crossover:
        """With an interval that is symmetric in x."""
        rho, low, high = symmetry.rho_of([x, max(x - spread, 0.0), min(x + spread, 1.0)]).tolist()
        return cls(rho, (low, high), influence, spread)

    @property
    def error(self) -> float:
        low, high = self.interval
        return math.inf if high == math.inf else (high - low) / 2

    @property
    def is_limit(self) -> bool:
        return self.interval[0] == 0 or self.interval[1] == math.inf

    def quantity(self) -> Quantity:
        """With the influence scaled to the interval, which is the wider of the two at large ρ."""
        if self.is_limit:
            return Quantity(self.rho, math.inf)
        per_x = self.error / self.rho / max(self.spread, 1e-300)
        return Quantity(self.rho, self.error, self.influence * per_x)


@dataclass(frozen=True)
class Estimate:
    """What a method makes of one number of levels. `slowest` is the error with the largest τ_int."""

    delta: Quantity
    crossover: Crossover = field(default_factory=Crossover)
    slowest: Error = field(default_factory=lambda: Error(0.0))
    window: tuple[float, float] | None = None


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What a method finds.

    Attributes
    ----------
    sample, chains
        The rows that it used, and the chains from which its errors come.
    estimates, levels
        An entry for each number of levels in the scan, and the one that is quoted.
    delta_systematic
        The method's own, in place of the one from the scan.
    findings
        Its checks, the likeliest cause first. A generator makes no test after the first fault.
    remarks
        What holds whatever the checks find, such as notes on its choices.
    fields
        Those of `Fit` that only the method knows: `chi2`, `dof`, `p_value`, and any of its own.
    """

    sample: Sample
    chains: SharedChains
    estimates: Mapping[int, Estimate]
    levels: int
    fields: Mapping[str, Any]
    findings: Iterable[Remark]
    remarks: Sequence[Remark] = ()
    delta_systematic: float | None = None

    @property
    def estimate(self) -> Estimate:
        return self.estimates[self.levels]


Estimator: TypeAlias = Callable[[Task], Outcome]


def run(estimator: Estimator, task: Task, *, by_sector: bool = True) -> Any:
    """The `DeltaFit` or `RhoFit` of a task. `by_sector` adds the fit of each sector alone."""
    outcome = estimator(task)
    sample, delta = outcome.sample, _delta_of(task, outcome)
    of_given = task.delta.influence.terms if task.delta else ()
    other = next((chain for chain in of_given if chain is not sample.chain), None)  # which gave Δ
    last_guard = judge_estimates({"delta": delta} if task.delta is None else {})
    findings = itertools.chain(judge_pairing(outcome.chains), outcome.findings, last_guard)
    notes = [*outcome.remarks, *(_pairing_notes(outcome, other) if task.delta and task.delta.error else ())]
    remarks = merged([*verdict(sample, task.delta_fit, findings), *notes])
    of_delta = f"For Δ: {task.delta_fit.source}" if task.delta_fit and task.delta_fit.source else ""
    fields: dict[str, Any] = {
        "theory": sample.theory,
        "remarks": remarks,
        "method": task.options.method,
        "levels": outcome.levels,
        "window": outcome.estimate.window,
        "tau_int": outcome.estimate.slowest.tau,
        "source": "\n".join(filter(None, [sample.source, of_delta])),
        "sample": sample,
        **outcome.fields,
    }
    if by_sector and len(sample.sectors) > 1:
        is_ok = not any(remark.is_fault for remark in remarks)
        fields["sectors"] = _sectors_alone(estimator, replace(task, diagnose=is_ok), outcome)
    if task.unperturbed:
        return DeltaFit(quantities={"delta": delta}, **fields)
    by_levels = {count: estimate.crossover.quantity() for count, estimate in outcome.estimates.items()}
    return RhoFit(
        quantities={"rho": _rho_of(outcome, by_levels), "delta": delta},
        rho_interval=outcome.estimate.crossover.interval,
        paired=len(outcome.chains.common_rows(other, sample.chain)[0]) > 0 if other else None,
        rho_by_levels=by_levels,
        **fields,
    )


def _delta_of(task: Task, outcome: Outcome) -> Quantity:
    """Δ with its scan, its systematic error and its jackknife."""
    delta, sample = outcome.estimate.delta, outcome.sample
    if delta is not task.delta:  # or else the method took Δ as it was given, with its scan
        deltas = {count: estimate.delta for count, estimate in outcome.estimates.items()}
        delta = delta.scanned(outcome.levels, deltas, outcome.chains)
        scan = tuple(replace(point, window=outcome.estimates[point.levels].window) for point in delta.scan)
        if (systematic := outcome.delta_systematic) is None:
            by_heavy_flavours = delta.value * sample.stretch_by_heavy_flavours(delta.value)
            systematic = math.hypot(delta.systematic, by_heavy_flavours)
        delta = replace(delta, scan=scan, systematic=systematic)
    shifts = outcome.chains.delete_one(sample.chain, delta.influence)
    return replace(delta, jackknife=delta.value * (1 + shifts))


def _rho_of(outcome: Outcome, by_levels: dict[int, Quantity]) -> Quantity:
    """Likewise ρ. Its jackknife is linear in the coordinate x, so that it stays between 0 and infinity."""
    crossover, symmetry = outcome.estimate.crossover, outcome.sample.symmetry
    shifts = outcome.chains.delete_one(outcome.sample.chain, crossover.influence)
    jackknife = symmetry.rho_of(np.clip(symmetry.coordinate(crossover.rho) + shifts, 0, 1))
    jackknife[0] = crossover.rho
    rho = by_levels[outcome.levels].scanned(outcome.levels, by_levels, outcome.chains)
    return replace(rho, error=crossover.error, jackknife=jackknife)


def _sectors_alone(estimator: Estimator, task: Task, outcome: Outcome) -> dict[int, Fit | None]:
    """Each on the levels of the whole. If that has failed, its own cause stands for theirs."""
    window = outcome.estimate.window
    options = replace(task.options, levels=None if window else outcome.levels, window=window)
    alone: dict[int, Fit | None] = dict.fromkeys(sector.nu for sector in outcome.sample.sectors)
    for sector in progress(outcome.sample.sectors, "Fitting each sector"):
        if sector.effective >= MIN_CONFIGS and sector.share > 0:
            with suppress(ValueError):  # its rows may all be one configuration
                part = outcome.sample.subset(sector.rows)
                alone[sector.nu] = run(estimator, replace(task, sample=part, options=options))
    return alone


def _pairing_notes(outcome: Outcome, other: Chain | None) -> Iterator[Remark]:
    """Whether the spectra were matched to the `other` ones, which gave Δ."""
    chains = outcome.chains
    if other and (common := len(chains.common_rows(other, outcome.sample.chain)[0])):
        reason = chains.matches[other.whole].reason
        yield note(f"Paired {common} configurations with those that gave Δ, {reason}.", "paired")
        if common < len(other):
            yield note("The jackknife lacks the error from the configurations that only Δ has.", "jackknife")
        return
    if not chains.loose:
        yield note("Took Δ to be independent of these spectra.", "independent")
    yield note("The error of Δ is not in the jackknife.", "jackknife")
