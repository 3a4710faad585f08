"""The joint method: the means of all levels against their laws, with the levels' covariance."""

from __future__ import annotations

from .choice import Choice
from .estimator import Estimator, Outcome, Task
from .options import level_counts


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
        chi2=choice.assessment.chi2,
        dof=fit.dof,
        p_value=choice.assessment.p_value,
        findings=choice.findings(estimate),
        remarks=choice.notes(),
    )


JOINT = Estimator("joint", fit_delta=_fit, fit_rho=_fit)
