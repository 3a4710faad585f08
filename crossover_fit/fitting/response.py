"""The response method: ρ from how each level of the same configuration moves under a small twist.

The symmetry class says how (see `theory.response`). ρ² is a ratio of two sums over configurations, so
each configuration's influence on it is immediate. No table is needed, and the sea quarks do not matter.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..chains.influence import Influence
from ..chains.shared import SharedChains
from ..remarks import Remark, note
from ..results.fits import DeltaFit
from ..results.quantity import Quantity
from ..sample import MIN_CONFIGS, Sample
from ..theory.response import Shifts
from ..verdict.common import judge_chain
from ..verdict.copies import judge_groups
from ..verdict.shifts import ShiftTests
from ..wording import option
from .estimator import Crossover, Estimate, Outcome, Task
from .options import level_counts

_SMALL = 0.8  # a typical shift, over the typical difference between configurations
_TRIAL_ROWS = 500


class NoResponse(ValueError):
    """The spectra do not show how each level moves."""


def fit(task: Task) -> Outcome:
    delta, delta_fit = task.delta, task.delta_fit
    if delta is None or not isinstance(delta_fit, DeltaFit) or delta_fit.sample.thresholds is not None:
        raise NoResponse(
            "the response method needs the same configurations' levels without the twist: give their fit, "
            "delta=fit_delta(unperturbed) (--unperturbed FILE)."
        )
    chains = task.chains()
    before, after = _paired_rows(delta_fit.sample, task.sample, chains)
    response, step = after.symmetry.response, after.symmetry.multiplicity
    spare = response.spare_levels
    available = (min(before.values.shape[1], after.values.shape[1]) - spare) // step * step
    if available < step:
        raise NoResponse(f"too few levels: the response method needs {step + spare} or more.")
    holder = f"spectra, less the top {spare}," if spare else "spectra"
    choices = task.options.level_choices(available, usual=8, least=1, step=step, holder=holder)
    counts = level_counts(max(choices[0], min(available, 8)))
    shifts = response.shifts(before.values / delta.value, after.values / delta.value, before.nu, counts[-1])
    chains = chains if after is task.sample else replace(task, sample=after).chains()
    per_delta = _dependence_on_delta(before, after, delta.value, choices[0])
    estimates = {
        count: _estimate(shifts.lowest(count), after, delta, per_delta, chains)
        for count in {*counts, *choices}
    }
    tests = []
    for count in choices:
        tau = estimates[count].slowest.tau
        tests.append(ShiftTests(shifts.lowest(count), before, after, delta.value, tau))
        if tests[-1].acceptable:
            break
    chosen = tests[-1] if tests[-1].acceptable and tests[-1].levels > 2 else tests[0]
    crossover, slowest = estimates[chosen.levels].crossover, estimates[chosen.levels].slowest
    kept = note(f"Kept {chosen.levels} of {choices[0]} levels.", "levels kept")

    def findings() -> Iterator[Remark]:
        yield from judge_groups(after, unperturbed=False, delta_fit=delta_fit)
        yield from chosen.judge_range(crossover.rho)
        yield from chosen.judge_noise()
        yield from judge_chain(after, after.delta_history, slowest, crossover.quantity())
        yield from chosen.judge_law()

    return Outcome(
        sample=after,
        chains=chains,
        estimates=estimates,
        levels=chosen.levels,
        findings=findings(),
        remarks=[kept] if task.options.levels == "auto" else [],
        fields={
            "chi2": chosen.chi2,
            "dof": chosen.dof,
            "p_value": chosen.p_value,
            "per_level": chosen.per_level(crossover.rho),
            "unperturbed": before,
        },
    )


def _paired_rows(before: Sample, after: Sample, chains: SharedChains) -> tuple[Sample, Sample]:
    """The configurations that both sets have, row by row and in the order of the twisted ones."""
    common = chains.common_rows(before.chain, after.chain)
    if len(common[0]) >= MIN_CONFIGS:
        before, after = (
            sample if np.array_equal(rows, np.arange(len(sample))) else sample.subset(rows)
            for sample, rows in zip((before, after), common, strict=True)
        )
        if after.nu.any() and (after.nu != before.nu).any():
            raise ValueError(
                f"{option('nu')} differs between the two sets, but a twist keeps the zero modes."
            )
        ours, theirs = before.chain.lowest, after.chain.lowest
        if np.median(abs(ours - theirs)) < _SMALL * np.median(abs(ours - np.roll(theirs, len(theirs) // 2))):
            return before, after if np.array_equal(after.nu, before.nu) else replace(after, nu=before.nu)
    raise NoResponse(
        "the rows cannot be paired: the response method needs the same configurations with and without a "
        "small twist. Give both sets the same scale, and the same rows or their configuration numbers and "
        "streams. If they have those, the twist is far too large."
    )


def _estimate(
    shifts: Shifts, sample: Sample, delta: Quantity, per_delta: float, chains: SharedChains
) -> Estimate:
    symmetry, chain = sample.symmetry, sample.chain
    q, w = shifts.squares.sum(axis=0), shifts.weights.sum(axis=0)
    if not (square := float(chain.mean(q) / chain.mean(w))) > 0:  # only noise does this
        return Estimate(delta, Crossover(), chains.error(delta.influence))
    rho, gain = symmetry.response.corrected(math.sqrt(square))
    terms = chain.terms(q / square - w) / (2 * chain.mean(w))
    relative = (Influence({chain: terms}) + delta.influence * per_delta) * gain
    error = chains.error(relative)
    width = error.half_width()
    x_per_log = float(np.diff(symmetry.coordinate(rho * np.array([1 - 1e-5, 1 + 1e-5])))[0] / 2e-5)
    ends = (max(rho * (1 - width), 0.0), rho * (1 + width))
    return Estimate(delta, Crossover(rho, ends, relative * x_per_log, width * x_per_log), error)


def _dependence_on_delta(before: Sample, after: Sample, delta: float, levels: int) -> float:
    """∂ ln ρ/∂ ln Δ, which is −1 unless the levels beyond the measured ones matter."""
    rows, response = slice(None, None, len(after) // _TRIAL_ROWS + 1), after.symmetry.response
    ours, theirs, nu = before.values[rows], after.values[rows], before.nu[rows]
    units = (delta, delta * math.exp(1e-3))
    here, near = (response.shifts(ours / unit, theirs / unit, nu, levels).rho_squared for unit in units)
    return math.log(near / here) / 2e-3 if here > 0 and near > 0 else -1.0
