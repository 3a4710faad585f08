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
from ..verdict.departures import Assessment, assess
from ..verdict.diagnosis import Diagnosis
from ..verdict.laws import judge_multiplets, judge_spectra
from ..wording import option
from .estimator import Estimate, Estimator, Outcome, Task
from .joint_fit import JointFit
from .options import level_counts

NEAR_CHGUE = 0.8  # above this ρ, the means alone cannot tell ρ from Δ
_EXCLUDED = 9.0  # a rise of χ² that rules a value out
_ROWS_PER_OBSERVABLE = 12  # independent ones, below which a covariance of squares is too noisy


def _fit(task: Task) -> Outcome:
    choice = Choice(task)
    chains = choice.task.chains()
    estimate = choice.fit.estimate(chains)
    others = {*level_counts(choice.task.sample.levels), choice.fit.levels}
    if choice.add_squares(estimate):
        estimate = choice.fit.estimate(chains)
    fit, estimates = choice.fit, {choice.fit.levels: estimate}
    if counts := sorted(others - {fit.levels}):
        estimates |= zip(
            counts, fit.of_level_ranges([range(count + 1) for count in counts], chains), strict=True
        )
    return Outcome(
        sample=fit.sample,
        chains=chains,
        estimates=estimates,
        levels=fit.levels,
        fields={"chi2": choice.assessment.chi2, "dof": fit.dof, "p_value": choice.assessment.p_value},
        findings=choice.findings(estimate),
        remarks=choice.notes(),
    )


JOINT = Estimator("joint", fit_delta=_fit, fit_rho=_fit)


class Choice:
    """The observables to fit: `fit` is their joint fit, and `assessment` its test.

    `task` is the given one, without any rows that are beyond the laws.
    """

    def __init__(self, task: Task) -> None:
        _check_has_laws(task)
        self.task = task = replace(task, sample=within_laws(task.sample))
        self._notes: list[Remark] = []
        self._faults: list[Remark] = []
        sample = task.sample
        choices = task.options.level_choices(
            sample.levels,
            usual=8 if task.unperturbed else 4,
            least=1 if task.unperturbed else 2,
            step=sample.symmetry.multiplicity if task.unperturbed else 1,
            holder="spectra" if sample.levels == sample.values.shape[1] else "laws",
        )
        tried = self._try(choices)
        self.fit, self.assessment = self._automatic(tried) if task.options.levels == "auto" else tried[0]

    def findings(self, estimate: Estimate) -> Iterator[Remark]:
        """The checks of the laws, the likeliest cause first."""
        task, sample = self.task, self.task.sample
        yield from judge_groups(sample, unperturbed=task.unperturbed, delta_fit=task.delta_fit)
        yield from judge_multiplets(self.fit, self.assessment)
        yield from judge_chain(sample, sample.delta_history, estimate.slowest, estimate.crossover.quantity())
        yield from judge_spectra(self.fit, self.assessment, diagnose=task.diagnose)
        yield from self._faults
        if estimate.crossover.interval == (0, float("inf")):
            yield fault("unconstrained", "The spectra do not constrain ρ at all; add configurations.")

    def notes(self) -> list[Remark]:
        notes = list(self._notes)
        if self.fit.levels <= self.task.sample.symmetry.multiplicity:
            notes.append(
                note(
                    "One distinct level leaves nothing to check Δ against, so the test is weak.", "one level"
                )
            )
        if self.fit.noise is not None:
            notes.append(
                note(
                    "The Kramers pairs are exact to within rounding or solver noise, so ρ is 0.",
                    "exact pairs",
                )
            )
        return notes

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
            if (assessment := assess(better := self._fit_of(levels, squares))).acceptable:
                self.fit, self.assessment = better, assessment
                added = f"the {'means and second moments' if squares else 'means'} of {levels} levels"
                self._notes.append(
                    note(
                        f"The spectra are close to chGUE, so {added} were fitted.",
                        "second moments" if squares else "more levels",
                    )
                )
                return True
        return False

    def _fit_of(self, levels: int, squares: bool = False) -> JointFit:
        task = self.task
        return JointFit(task.sample, levels, task.delta, unperturbed=task.unperturbed, squares=squares)

    def _try(self, choices: list[int]) -> list[tuple[JointFit, Assessment]]:
        """The fits up to the first that shows no departure."""
        tried = []
        for levels in choices:
            fit = self._fit_of(levels)
            tried.append((fit, assess(fit)))
            if not tried[-1][1].departures:
                break
        return tried

    def _automatic(self, tried: list[tuple[JointFit, Assessment]]) -> tuple[JointFit, Assessment]:
        """The most levels that show no departure, or else the most that show a small one."""
        clean = [one for one in tried if not one[1].departures]
        acceptable = [one for one in tried if one[1].acceptable]
        telling = [one for one in clean + acceptable if one is tried[0] or _can_be_tested(*one)]
        chosen = (telling or acceptable or tried)[0]
        if chosen is not tried[0]:
            diagnosis = Diagnosis(*tried[0])
            _, decisive = diagnosis.look_alike()
            if decisive or diagnosis.lowest_levels():
                chosen = tried[0]  # fewer levels would only hide the fault
        if chosen is not tried[0] and not telling:
            text = "Only the lowest two levels fit, and there are too few configurations to test them alone."
            advice = f"Leave out {option('levels')} to see why the others fail, or add configurations."
            self._faults.append(fault("too few levels fit", text, advice))
        reason = ", as many as fit" if chosen[1].acceptable else ": fewer would be no better"
        self._notes.append(
            note(f"Kept {chosen[0].levels} of {tried[0][0].levels} levels{reason}.", "levels kept")
        )
        return chosen


def _check_has_laws(task: Task) -> None:
    sample, instead = task.sample, option("method", "modes" if task.unperturbed else "response")
    if not sample.fermions.has_laws:
        raise ValueError(
            f"the lowest levels of {sample.fermions.name} fermions do not follow the laws; use {instead}."
        )
    if not task.unperturbed and (sample.sea or not sample.symmetry.has_crossover):
        reason = (
            "with sea quarks are known at ρ = 0 only"
            if sample.sea
            else f"of {sample.symmetry.name} do not depend on ρ"
        )
        raise ValueError(
            f"the laws {reason}, so the {task.options.method} method cannot give it; use {instead}."
        )


def _can_be_tested(fit: JointFit, assessment: Assessment) -> bool:
    """The lowest two levels pass most tests for want of power, so their widths must be shown to be right."""
    worst = abs(assessment.widths - 1).max() + 2 * assessment.width_error
    return fit.levels > 2 or bool(worst < tolerances.ONE_PAIR * tolerances.WIDTHS)
