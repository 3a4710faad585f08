"""The function that runs any estimator, and makes a result of its outcome."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..chains.chain import Chain
from ..remarks import Remark, merged, note
from ..results.fits import DeltaFit, Fit, RhoFit
from ..results.quantity import Quantity
from ..sample import MIN_CONFIGS
from ..terminal import progress
from ..verdict.common import judge_estimates, judge_pairing, verdict
from .estimator import Estimator, Outcome, Task


def run(estimator: Estimator, task: Task, *, by_sector: bool = True) -> Any:
    """The `DeltaFit` or `RhoFit` of a task. `by_sector` adds the fit of each sector alone."""
    method = estimator.fit_delta if task.unperturbed else estimator.fit_rho
    assert method is not None
    outcome = method(task)
    sample, delta, other = outcome.sample, _delta_of(task, outcome), _chain_of_delta(task, outcome)
    last_guard = judge_estimates({"delta": delta} if task.delta is None else {})
    findings = itertools.chain(judge_pairing(outcome.chains), outcome.findings, last_guard)
    notes = [*outcome.remarks, *(_pairing_notes(outcome, other) if task.delta and task.delta.error else ())]
    remarks = merged([*verdict(sample, task.delta_fit, findings), *notes])
    of_delta = f"For Δ: {task.delta_fit.source}" if task.delta_fit and task.delta_fit.source else ""
    fields: dict[str, Any] = {
        "theory": sample.theory,
        "remarks": remarks,
        "method": estimator.name,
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
            systematic = math.hypot(
                delta.systematic, delta.value * sample.stretch_by_heavy_flavours(delta.value)
            )
        delta = replace(delta, scan=scan, systematic=systematic)
    return replace(
        delta, jackknife=delta.value * (1 + outcome.chains.delete_one(sample.chain, delta.influence))
    )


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


def _chain_of_delta(task: Task, outcome: Outcome) -> Chain | None:
    """The one on which the given Δ rests, unless that is the fit's own."""
    chains = task.delta.influence.terms if task.delta else ()
    return next((chain for chain in chains if chain is not outcome.sample.chain), None)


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
