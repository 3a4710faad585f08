"""The joint method: the means of all levels against their laws, with the levels' covariance.

This file chooses the levels and observables, which the histogram method takes over. `joint_fit` fits them.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from ..remarks import Remark, fault, note
from ..sample import within_laws
from ..verdict import tolerances
from ..verdict.common import judge_chain
from ..verdict.copies import judge_groups
from ..verdict.departures import Assessment
from ..verdict.laws import Diagnosis, judge_multiplets, judge_spectra
from ..wording import option
from .estimator import Estimate, Outcome, Task
from .joint_fit import JointFit
from .options import level_counts

NEAR_CHGUE = 0.8  # above this ρ, the means alone cannot tell ρ from Δ
_EXCLUDED = 9.0  # a rise of χ² that rules a value out
_ROWS_PER_OBSERVABLE = 12  # independent ones, below which a covariance of squares is too noisy


def fit(task: Task) -> Outcome:
    choice = Choice(task)
    chains = choice.task.chains()
    estimate = choice.fit.estimate(chains)
    scanned = {*level_counts(choice.task.sample.levels), choice.fit.levels}
    if choice.add_squares(estimate):
        estimate = choice.fit.estimate(chains)
    estimates = {choice.fit.levels: estimate}
    if counts := sorted(scanned - estimates.keys()):
        ranges = [range(count + 1) for count in counts]
        estimates |= zip(counts, choice.fit.of_level_ranges(ranges, chains), strict=True)
    return Outcome(
        sample=choice.task.sample,
        chains=chains,
        estimates=estimates,
        levels=choice.fit.levels,
        fields={"chi2": choice.assessment.chi2, "dof": choice.fit.dof, "p_value": choice.assessment.p_value},
        findings=choice.findings(estimate),
        remarks=list(choice.notes()),
    )


class Choice:
    """The observables to fit, with the `assessment` of their joint fit.

    `task` is the given one, without any rows that are beyond the laws.
    """

    def __init__(self, task: Task) -> None:
        _check_has_laws(task)
        sample = within_laws(task.sample)
        self.task = replace(task, sample=sample)
        self._notes: list[Remark] = []
        self._is_untested = False
        choices = task.options.level_choices(
            sample.levels,
            usual=8 if task.unperturbed else 4,
            least=1 if task.unperturbed else 2,
            step=sample.symmetry.multiplicity if task.unperturbed else 1,
            holder="spectra" if sample.levels == sample.values.shape[1] else "laws",
        )
        self.assessment = self._automatic(choices) if task.options.levels == "auto" else self._try(choices[0])

    @property
    def fit(self) -> JointFit:
        return self.assessment.fit

    def findings(self, estimate: Estimate) -> Iterator[Remark]:
        """The checks of the laws, the likeliest cause first."""
        task, sample = self.task, self.task.sample
        yield from judge_groups(sample, unperturbed=task.unperturbed, delta_fit=task.delta_fit)
        yield from judge_multiplets(self.assessment)
        yield from judge_chain(sample, sample.delta_history, estimate.slowest, estimate.crossover.quantity())
        yield from judge_spectra(self.assessment, diagnose=task.diagnose)
        if self._is_untested:
            text = "Only the lowest two levels fit, and there are too few configurations to test them alone."
            advice = f"Leave out {option('levels')} to see why the others fail, or add configurations."
            yield fault("too few levels fit", text, advice)
        if estimate.crossover.interval == (0, float("inf")):
            yield fault("unconstrained", "The spectra do not constrain ρ at all; add configurations.")

    def notes(self) -> Iterator[Remark]:
        yield from self._notes
        if self.fit.levels <= self.task.sample.symmetry.multiplicity:
            text = "One distinct level leaves nothing to check Δ against, so the test is weak."
            yield note(text, "one level")
        if self.fit.noise is not None:
            text = "The Kramers pairs are exact to within rounding or solver noise, so ρ is 0."
            yield note(text, "exact pairs")

    def add_squares(self, estimate: Estimate) -> bool:
        """Near chGUE, and with Δ free, turn to the second moments and to more levels, if those fit."""
        fit, slowest = self.fit, estimate.slowest
        if not fit.fits_rho or self.task.delta or not self.assessment.acceptable:
            return False
        near = fit.coarse.chi2[fit.coarse.x >= fit.sample.symmetry.coordinate(NEAR_CHGUE)].min()
        if near - fit.misfit @ fit.misfit > _EXCLUDED * 2 * slowest.tau:
            return False
        most = fit.sample.levels if self.task.options.levels is None else fit.levels
        for levels in dict.fromkeys([most, fit.levels]):
            squares = slowest.independent >= _ROWS_PER_OBSERVABLE * 2 * levels
            if not squares and levels == fit.levels:
                continue
            if (better := self._try(levels, squares)).acceptable:
                self.assessment = better
                added = f"the {'means and second moments' if squares else 'means'} of {levels} levels"
                text = f"The spectra are close to chGUE, so {added} were fitted."
                self._notes.append(note(text, "second moments" if squares else "more levels"))
                return True
        return False

    def _try(self, levels: int, squares: bool = False) -> Assessment:
        task = self.task
        joint = JointFit(task.sample, levels, task.delta, unperturbed=task.unperturbed, squares=squares)
        return Assessment(joint)

    def _automatic(self, choices: list[int]) -> Assessment:
        """The most levels that show no departure, or else the most that show a small one."""
        tried = []
        for levels in choices:
            tried.append(self._try(levels))
            if not tried[-1].departures:
                break
        most = tried[0]
        clean = [one for one in tried if not one.departures]
        acceptable = [one for one in tried if one.acceptable]
        telling = [one for one in clean + acceptable if one is most or _can_be_tested(one)]
        chosen = (telling or acceptable or tried)[0]
        if chosen is not most:
            diagnosis = Diagnosis(most)
            _, decisive = diagnosis.look_alike()
            if decisive or diagnosis.lowest_levels():
                chosen = most  # fewer levels would only hide the fault
        self._is_untested = chosen is not most and not telling
        reason = ", as many as fit" if chosen.acceptable else ": fewer would be no better"
        self._notes.append(
            note(f"Kept {chosen.fit.levels} of {most.fit.levels} levels{reason}.", "levels kept")
        )
        return chosen


def _check_has_laws(task: Task) -> None:
    sample, instead = task.sample, option("method", "modes" if task.unperturbed else "response")
    if not sample.fermions.has_laws:
        name = sample.fermions.name
        raise ValueError(f"the lowest levels of {name} fermions do not follow the laws; use {instead}.")
    remedy = f"so the {task.options.method} method cannot give it; use {instead}."
    if not task.unperturbed and sample.sea:
        raise ValueError(f"the laws with sea quarks are known at ρ = 0 only, {remedy}")
    if not task.unperturbed and not sample.symmetry.has_crossover:
        raise ValueError(f"the laws of {sample.symmetry.name} do not depend on ρ, {remedy}")


def _can_be_tested(assessment: Assessment) -> bool:
    """The lowest two levels pass most tests for want of power, so their widths must be shown to be right."""
    worst = abs(assessment.widths - 1).max() + 2 * assessment.width_error
    return assessment.fit.levels > 2 or bool(worst < tolerances.ONE_PAIR * tolerances.WIDTHS)
