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
from ..results.fits import DeltaFit, Fit, RhoFit, limit_of
from ..results.quantity import Quantity
from ..results.result import quantity_attributes, verdict_attributes
from ..sample import MIN_CONFIGS
from ..terminal import progress
from ..verdict.common import judge_estimates, judge_pairing, verdict
from .estimator import Estimator, Outcome, Task


def run(estimator: Estimator, task: Task, *, by_sector: bool = True) -> Any:
    """The `DeltaFit` or `RhoFit` of a task. `by_sector` adds the fit of each sector alone."""
    method = estimator.fit_delta if task.unperturbed else estimator.fit_rho
    assert method is not None
    outcome = method(task)
    sample, estimate, delta = outcome.sample, outcome.estimate, _scanned_delta(task, outcome)
    guards = judge_pairing(outcome.chains), judge_estimates({"delta": delta} if task.delta is None else {})
    found = verdict(sample, task.delta_fit, itertools.chain(outcome.findings, *guards))
    remarks = merged([*found, *outcome.remarks, *_pairing_notes(task, outcome)])
    nus = tuple(sector.nu for sector in sample.sectors)
    of_delta = f"For Δ: {task.delta_fit.source}" if task.delta_fit and task.delta_fit.source else ""
    jackknife = {"delta": delta.value * (1 + outcome.chains.delete_one(sample.chain, delta.influence))}
    fields: dict[str, Any] = verdict_attributes(remarks) | {
        "ensemble": sample.symmetry.name,
        "sea_masses": sample.sea_masses,
        "fermions": sample.fermions.name,
        "chi2": outcome.chi2,
        "dof": outcome.dof,
        "p_value": outcome.p_value,
        "tau_int": estimate.slowest.tau,
        "method": estimator.name,
        "levels": outcome.levels,
        "window": outcome.windows.get(outcome.levels),
        "configs": len(sample),
        "nu": nus if len(nus) > 1 else nus[0],
        "per_level": outcome.per_level,
        "paper_error": outcome.paper_error,
        "source": "\n".join(filter(None, [sample.source, of_delta])),
        "_sample": sample,
        "_unperturbed": outcome.unperturbed,
        "_level_deltas": outcome.level_deltas,
    }
    several = by_sector and len(nus) > 1
    fields["sectors"] = _sectors_alone(estimator, task, outcome, fields["ok"]) if several else {}
    if task.unperturbed:
        return DeltaFit(jackknife=jackknife, **quantity_attributes({"delta": delta}), **fields)
    return _rho_fit(task, outcome, delta, jackknife, fields)


def _scanned_delta(task: Task, outcome: Outcome) -> Quantity:
    if task.delta is outcome.estimate.delta:  # the method took Δ as it was given, with its scan
        return task.delta
    deltas = {count: estimate.delta for count, estimate in outcome.estimates.items()}
    delta = outcome.estimate.delta.scanned(outcome.levels, deltas, outcome.chains)
    scan = tuple(replace(point, window=outcome.windows.get(point.levels)) for point in delta.scan)
    systematic = outcome.delta_systematic
    if systematic is None:
        systematic = math.hypot(
            delta.systematic, delta.value * outcome.sample.stretch_by_heavy_flavours(delta.value)
        )
    return replace(delta, scan=scan, systematic=systematic)


def _rho_fit(
    task: Task, outcome: Outcome, delta: Quantity, jackknife: dict[str, Any], fields: dict[str, Any]
) -> RhoFit:
    crossover, symmetry = outcome.estimate.crossover, outcome.sample.symmetry
    shifts = outcome.chains.delete_one(outcome.sample.chain, crossover.influence)
    samples = symmetry.rho_of(np.clip(symmetry.coordinate(crossover.rho) + shifts, 0, 1))
    samples[0] = crossover.rho
    by_levels = {count: estimate.crossover.quantity() for count, estimate in outcome.estimates.items()}
    rho = by_levels[outcome.levels].scanned(outcome.levels, by_levels, outcome.chains)
    paired = None
    if (other := _chain_of_delta(task, outcome)) is not None:
        paired = other in outcome.chains.matches and other not in outcome.chains.unmatched
    return RhoFit(
        rho_interval=crossover.interval,
        limit=limit_of(crossover.interval),
        paired=paired,
        jackknife={"rho": samples} | jackknife,
        _rho_by_levels=by_levels,
        **quantity_attributes({"rho": replace(rho, error=crossover.error), "delta": delta}),
        **fields,
    )


def _sectors_alone(estimator: Estimator, task: Task, outcome: Outcome, ok: bool) -> dict[int, Fit | None]:
    """Each on the levels of the whole. If that has failed, its own cause stands for theirs."""
    window = outcome.windows.get(outcome.levels)
    options = replace(task.options, levels=None if window else outcome.levels, window=window)
    alone: dict[int, Fit | None] = dict.fromkeys(sector.nu for sector in outcome.sample.sectors)
    for sector in progress(outcome.sample.sectors, "Fitting each sector"):
        if sector.count >= MIN_CONFIGS:
            part = replace(task, sample=outcome.sample.subset(sector.rows), options=options, diagnose=ok)
            with suppress(ValueError):  # its rows may all be one configuration
                alone[sector.nu] = run(estimator, part)
    return alone


def _chain_of_delta(task: Task, outcome: Outcome) -> Chain | None:
    """The one on which the given Δ rests, unless that is the fit's own."""
    chains = task.delta.influence.terms if task.delta else ()
    return next((chain for chain in chains if chain is not outcome.sample.chain), None)


def _pairing_notes(task: Task, outcome: Outcome) -> Iterator[Remark]:
    """Whether the spectra were matched to those that gave Δ."""
    if task.delta is None or not task.delta.error:
        return
    other = _chain_of_delta(task, outcome)
    if other in outcome.chains.unmatched:
        yield note("The error of Δ is not in the jackknife.")
    elif other is None or (found := outcome.chains.matches.get(other)) is None:
        yield note("Took Δ to be independent of these spectra. Its error is not in the jackknife.")
    else:
        yield note(f"Paired {len(found.first)} configurations with those that gave Δ, {found.reason}.")
        if len(found.first) < len(other):
            yield note("The jackknife lacks the error from the configurations that only Δ has.")
