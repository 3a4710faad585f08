"""The tests of the response method: the shifts stand above the noise, follow their law, and agree."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import scipy

from ..chains.autocorrelation import dof_of_tau
from ..numeric import Array
from ..remarks import Remark, fault, warning
from ..results.fits import LevelFit
from ..sample import Sample
from ..theory.response import Shifts
from ..wording import numbers, option, percent
from . import tolerances
from .common import are_few, outlying_rows
from .tolerances import SIGNIFICANCE

BEYOND_RANGE = "beyond range"  # the code of the remark that says so
_LAW_SIZE = 4000


def beyond_range(advice: str) -> Remark:
    return fault(BEYOND_RANGE, "The twist is past the range of the response method.", advice)


class ShiftTests:
    """`tau` is τ_int of ρ's influence."""

    def __init__(self, shifts: Shifts, before: Sample, after: Sample, delta: float, tau: float) -> None:
        self._shifts, self._before, self._after, self._delta, self._tau = shifts, before, after, delta, tau
        self.levels, self._response = shifts.levels, after.symmetry.response
        self._standard = shifts.standardised()
        self._ratios, self._errors, self._pulls = self._compare_levels()
        self.chi2, self.dof = float((self._pulls**2).sum()), len(shifts.squares) - 1
        self._p_levels = 1.0
        if self.dof:
            known = dof_of_tau(tau, len(after))
            self._p_levels = float(scipy.special.fdtrc(self.dof, known, self.chi2 / self.dof))
        self._distance, self._p_law = self._compare_with_law()
        least = min(self._p_levels, self._p_law)
        self.p_value = least * (2 - least)  # Šidák's rule for two tests

    @property
    def acceptable(self) -> bool:
        return not any(remark.is_fault for remark in self.judge_law())

    def per_level(self, rho: float) -> tuple[LevelFit, ...]:
        """Each distinct level's own value, if that of all is `rho`."""
        columns = np.transpose([rho * self._ratios, rho * self._errors, self._pulls**2]).tolist()
        return tuple(
            LevelFit(self._partners(index), value, error, chi2, 1, used=True)
            for index, (value, error, chi2) in enumerate(columns)
        )

    def judge_range(self, rho: float) -> Iterator[Remark]:
        """A few wild rows also make ρ large. They are reported as such, so the median row must agree."""
        largest = self._response.largest_rho
        of_rows = self._shifts.squares.sum(axis=0) / self._shifts.weights.sum(axis=0)
        if rho > largest and math.sqrt(np.median(np.abs(of_rows))) > largest / 2:
            yield beyond_range(
                f"It gives ρ ≈ {rho:.2g}, and the limit for {self._after.symmetry.name} is {largest:g}. Use "
                f"a twist {largest / 2 / rho:.1g} times as large."
            )

    def judge_noise(self) -> Iterator[Remark]:
        shifts = self._shifts
        rho = math.sqrt(max(shifts.rho_squared, 0.0))
        size = rho**self._after.symmetry.shift_order
        before, after = (one.values[:, : self.levels] for one in (self._before, self._after))
        unmoved = float((before == after).mean())
        advice = "Use a larger twist, or a tighter solver and more digits."
        if unmoved == 1:
            yield fault(
                "noise", "The twist has moved no level.", f"Was one set given twice? If not: {advice}"
            )
        elif unmoved > tolerances.UNMOVED:
            text = f"The shifts are near the file's last digit: {percent(unmoved)} of levels are unmoved."
            yield fault("noise", text, advice)
        elif size < tolerances.SOLVER_NOISE or shifts.noise_bias > tolerances.NOISE_BIAS:
            yield fault("noise", "The shifts are near the solver's noise or the file's last digit.", advice)
        elif size < tolerances.SINGLE_PRECISION and not self._response.shows_noise:
            text = f"The shifts are only {size:.0e} Δ, and solver noise of that size would pass for them."
            advice = "Check the solver's precision, or that a second twist gives the same F."
            yield warning("noise", text, advice)

    def judge_law(self) -> Iterator[Remark]:
        farthest = np.abs(self._standard).max(axis=0)
        rows = np.flatnonzero(farthest > self._response.outlying)
        if len(rows):
            # Their share of ρ², against its statistical error.
            weight = self._shifts.squares[:, rows].sum() / self._shifts.squares.sum()
            harmless = are_few(self._after, rows) and weight**2 < 2 * self._tau / self._standard.size
            yield from outlying_rows(self._after, rows, "shifts", fatal=not harmless)
        if self._p_law < SIGNIFICANCE:
            fatal = self._distance > tolerances.SHIFTS_CDF
            yield warning(
                "shifts",
                f"The shifts {'do not follow' if fatal else 'depart slightly from'} their law: the cdf is "
                f"off by {self._distance:.2f}.",
                "Likely causes: solver noise or too few digits; rows from several twists; a wrong "
                f"{option('ensemble')}; sets with different scales.",
                fatal=fatal,
            )
        if self._p_levels < SIGNIFICANCE:
            yield self._disagreement()

    def _partners(self, index: int) -> tuple[int, ...]:
        """The levels, counted from 1, that make up a distinct one."""
        step = self._after.symmetry.multiplicity
        return tuple(range(step * index + 1, step * (index + 1) + 1))

    def _disagreement(self) -> Remark:
        significant = np.abs(self._pulls) >= min(3.0, np.abs(self._pulls).max())
        worst = int(np.argmax(np.abs(self._ratios - 1) * significant))
        excess = float(self._ratios[worst] - 1)
        levels = numbers("level", self._partners(worst))
        fatal = abs(excess) > tolerances.LEVEL_RHO
        text = (
            f"The levels disagree{'' if fatal else ' slightly'}: ρ from {levels} "
            f"is {percent(abs(excess))} {'above' if excess > 0 else 'below'} that of all."
        )
        advice = (
            "Rule out solver noise, and sets with different scales or masses, which fewer levels would only "
            "hide. Otherwise the higher ones lie beyond the random-matrix regime, so try fewer "
            f"{option('levels')}."
        )
        return warning("levels", text, advice, fatal=fatal)

    def _compare_levels(self) -> Array:
        """Each distinct level's ρ over that of all, its error, and its pull, as three rows.

        All levels share one variance for each unit of weight, which is far less noisy than their own.
        """
        shifts = self._shifts
        squares, weights = shifts.squares / max(shifts.rho_squared, 1e-300), shifts.weights.sum(axis=1)
        if not shifts.rho_squared > 0:
            return np.zeros((3, len(weights)))
        means = squares.sum(axis=1) / weights
        variance = 2 * self._tau * ((squares - means[:, None] * shifts.weights) ** 2).sum() / weights.sum()
        errors = np.sqrt(np.maximum(variance / weights, 1e-300))
        return np.array([np.sqrt(np.maximum(means, 0.0)), errors / 2, (means - 1) / errors])

    def _compare_with_law(self) -> tuple[float, float]:
        """Kolmogorov's distance and its p-value. Fitting ρ makes the test conservative."""
        spectra, nu = self._before.values[:_LAW_SIZE] / self._delta, self._before.nu[:_LAW_SIZE]
        law = self._response.law(spectra, nu, self.levels, _LAW_SIZE)
        shares = np.linspace(0.01, 0.99, 99)
        observed = np.searchsorted(np.sort(self._standard, axis=None), law[(shares * len(law)).astype(int)])
        distance = float(np.abs(observed / self._standard.size - shares).max())
        count = 1 / (2 * self._tau / self._standard.size + self._response.law_is_sampled / len(law))
        return distance, float(scipy.special.kolmogorov(math.sqrt(count) * distance))
