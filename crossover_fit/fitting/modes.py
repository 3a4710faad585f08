"""The mode number: Δ from how many levels lie in a window, well above the lowest ones.

The idea is that of Giusti and Lüscher, arXiv:0812.3638. `sample.staircase` gives each configuration's counts.
Δ is where the count n has the mean that the smooth density implies. What t has beyond its own mean is the
density's tilt.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy

from ..chains.influence import Influence
from ..chains.shared import SharedChains
from ..numeric import Array
from ..remarks import Remark
from ..results.quantity import Quantity, beyond_chance
from ..sample import Sample
from ..sample.staircase import Count, Window, count_window, counted_values
from ..theory.smooth_density import smooth_count
from ..verdict.common import judge_chain, unstated_copies
from ..verdict.modes import Tilt, compare_with_laws, judge_class, judge_copies, judge_tilt, judge_unknown_nu
from ..verdict.outliers import outlying_rows, screen
from ..wording import option
from .estimator import Estimate, Estimator, Outcome, Task
from .joint import JOINT
from .options import Options
from .runner import run

START, LEAST_END = 4.0, 8.0  # of the default window, in units of Δ
_LEAST_LEVELS = 1.5  # in a window, for each row: two, with room for chance
_SCAN = (1 / 8, 1 / 4, 1 / 2)  # of the window's width
_QUENCHED_NU = 5  # a typical |Q| of quenched SU(3) in a box of 2.4 fm
_TRIAL_ROWS = 200  # that place the default window


def _fit(task: Task) -> Outcome:
    sample, options, chains = task.sample, task.options, task.chains()
    if options.levels is not None and not options.levels_are_for_rho:
        raise ValueError(
            f"the mode number takes a {option('window')} in place of {option('levels')}; for the laws of the "
            f"lowest levels, give {option('method', 'joint')}."
        )
    low, high = _checked(options.window, sample) if options.window else _default_window(sample)
    if (window := count_window(sample, low, high)).inside < _LEAST_LEVELS:
        raise ValueError(
            f"the {option('window')} holds {window.inside:.2g} levels a row, and needs two or more. It is a "
            "range of λ, in the eigenvalues' unit."
        )
    lower = (
        count_window(sample, low, low + one * (high - low)) for one in _SCAN if one * window.inside >= START
    )
    fits = {one.below: _WindowFit(sample, one) for one in (*lower, window)}
    whole, estimates = fits[window.below], {levels: one.estimate(chains) for levels, one in fits.items()}
    estimate, tilts = estimates[window.below], [whole.tilt(whole, chains)]
    if low > 1.1 * START * whole.delta:  # a high window cannot see how the density rises below it
        tilts.append(whole.tilt(_WindowFit(sample, count_window(sample, START * whole.delta, high)), chains))
    tilt = max(tilts, key=lambda one: (beyond_chance(one.value, one.error), -one.error))
    ripple = math.sqrt(max(whole.ripple() ** 2 - estimate.delta.relative_error**2, 0.0))
    likely_nu, by_topology = whole.shift_by_topology() if sample.nu_is_assumed else (0, 0.0)
    shifts = beyond_chance(tilt.value, tilt.error), ripple, by_topology if sample.theory.masses else 0.0
    systematic = estimate.delta.value * math.hypot(*shifts)

    def findings() -> Iterator[Remark]:
        history = whole.influence.terms[sample.chain] * len(sample)
        yield from filter(None, [unstated_copies(sample)])
        yield from judge_class(sample) if sample.fermions.copies == 1 else judge_copies(sample)
        yield from judge_chain(sample.chain, history, estimate.slowest)
        if len((outliers := screen(sample, history[None] * window.inside)).rows):
            yield outlying_rows(sample, outliers.rows, "counts", fatal=not outliers.harmless)
        yield from judge_tilt(tilt)
        yield from judge_unknown_nu(sample, likely_nu, by_topology, estimate.delta)
        is_sector = sample.chain.origin is not None  # which needs no second opinion of its own
        if sample.fermions.has_laws and not is_sector:
            with suppress(ValueError):  # the laws do not reach every ν and sea
                lowest = replace(task, options=Options(levels="auto"), diagnose=False)
                laws = run(JOINT, lowest, by_sector=False)
                both = SharedChains([sample.chain, laws.sample.chain])
                yield from compare_with_laws(replace(estimate.delta, systematic=systematic), laws, both)

    return Outcome(
        sample=sample,
        chains=chains,
        estimates=estimates,
        levels=window.below,
        delta_systematic=systematic,
        fields={"chi2": (tilt.value / tilt.error) ** 2, "dof": 1, "p_value": tilt.p_value},
        findings=findings(),
    )


MODES = Estimator("modes", fit_delta=_fit, own_options=("window",), ragged=True)


class _Match:
    """The Δ at which the smooth density gives the mean of one count, with the influence on ln Δ."""

    def __init__(self, sample: Sample, count: Count) -> None:
        self.sample, self.count, self.mean = sample, count, float(sample.chain.mean(count.rows))
        # The smooth density is below 1/Δ, which bounds Δ from above.
        flat = float(count.weights @ count.nodes) / self.mean
        self.delta = flat * scipy.optimize.brentq(lambda ratio: self.excess(count, flat * ratio), 1e-3, 2)

    def deviations(self, count: Count, delta: float) -> Array:
        """Each row's count less its expectation."""
        return count.rows - self.sample.by_row(self._expected(count, delta))

    def excess(self, count: Count, delta: float) -> float:
        return float(self.sample.chain.mean(self.deviations(count, delta)))

    @cached_property
    def influence(self) -> Influence:
        slope = -self.excess(self.count, self.delta * (1 + 1e-5)) / 1e-5  # of the expectation, against ln Δ
        return self.influence_of(self.deviations(self.count, self.delta) / slope)

    def influence_of(self, deviations: Array) -> Influence:
        return Influence({self.sample.chain: self.sample.chain.terms(deviations)})

    def _expected(self, count: Count, delta: float) -> Array:
        sea = tuple(min(mass / delta, 1e12) for mass in self.sample.theory.masses)
        smooth = [smooth_count(count.nodes / delta, one.nu, sea, one.symmetry) for one in self.sample.sectors]
        return np.array(smooth) @ count.weights


class _WindowFit(_Match):
    """The Δ of one window."""

    def __init__(self, sample: Sample, window: Window) -> None:
        super().__init__(sample, window.slope)
        self.window = window

    def estimate(self, chains: SharedChains) -> Estimate:
        error = chains.error(self.influence)
        delta = Quantity(self.delta, self.delta * error.half_width(), self.influence)
        return Estimate(delta, slowest=error, window=(self.window.low, self.window.high))

    def tilt(self, within: _WindowFit, chains: SharedChains) -> Tilt:
        """The density's unexpected rise from 0 to this window's centre, by its slope `within` a window."""
        low, high = within.window.low, within.window.high
        n, t = (within.deviations(count, within.delta) for count in (within.count, within.window.bend))
        rises = t * (high + low) / 2 / (high - low) / within.mean
        its_tilt, ratio = float(self.sample.chain.mean(rises)), self.delta / within.delta
        of_its_tilt = self.influence_of(rises - its_tilt * n / within.mean)
        tilt = 1 - (1 - its_tilt) * ratio
        error = chains.error((of_its_tilt + (within.influence - self.influence) * (1 - its_tilt)) * ratio)
        if not error.sigma > 1e-12:
            raise ValueError("the levels are the same in every row; each row must be another configuration.")
        p_value = 2 * float(scipy.special.stdtr(error.dof(), -abs(tilt) / error.sigma))
        return Tilt(tilt, error.half_width(), p_value)

    def ripple(self) -> float:
        """A bound on the relative bias of n from the oscillations that the smooth density lacks.

        They have the wave number k = 2π for distinct levels, and fade like (ks)^(−2/β). Only the window's
        ends feel them, with the weight 6/(kw)² each.
        """
        symmetry = self.sample.symmetry
        phases = (
            2 * math.pi / symmetry.multiplicity * np.array([self.window.low, self.window.high]) / self.delta
        )
        return 6 * float((np.maximum(phases, 1.0) ** (-2 / symmetry.dyson_index)).sum() / np.ptp(phases) ** 2)

    def shift_by_topology(self) -> tuple[int, float]:
        """A likely ν for rows whose own is not known, and the fraction by which it would lower Δ.

        Zero modes thin out the levels above them. With a sea, ⟨ν²⟩ = ΣV / Σ_j (1/m_j), by Leutwyler and
        Smilga. A ν whose edge lies past the window would leave nothing to count.
        """
        masses, nu = np.array(self.sample.theory.masses) / self.delta, _QUENCHED_NU
        if masses.size:
            with np.errstate(divide="ignore"):
                variance = math.pi / (1 / masses).sum()
            nu = math.ceil(min(math.sqrt(variance), math.pi * self.window.high / self.delta))
        charged = _Match(replace(self.sample, nu=np.full(len(self.sample), nu)), self.count)
        return nu, max(1 - charged.delta / self.delta, 0.0)


def _checked(window: tuple[float, float], sample: Sample) -> tuple[float, float]:
    """A row that ends within the window would count as a low density."""
    ends = np.nanmax(counted_values(sample), axis=1)
    if len(short := np.flatnonzero(ends < window[1])):
        raise ValueError(
            f"the {option('window')} ends at {window[1]:g}, past the last level of "
            f"{sample.chain.format_rows(short)}. Every row reaches {ends.min():.6g}; end it below that, or "
            "measure more levels."
        )
    return window


def _default_window(sample: Sample) -> tuple[float, float]:
    """From 4Δ to the end of the shortest row."""
    values = counted_values(sample)
    ends, some = np.nanmax(values, axis=1), sample.subset(slice(None, None, len(sample) // _TRIAL_ROWS + 1))
    shortest, high, low = int(ends.argmin()), float(np.median(ends)), 0.0
    for _ in range(3):  # the first Δ is that of a typical row, and does not rely on the shortest
        window = count_window(some, low, high)
        delta = _Match(some, window.slope).delta if window.inside else high
        if ends[shortest] < LEAST_END * delta:
            have = int(np.isfinite(values[shortest]).sum())
            needed = have + math.ceil(LEAST_END + 1 - ends[shortest] / delta) * sample.fermions.copies
            raise ValueError(
                f"too few levels for the mode number: its window runs from {START:g}Δ to at least "
                f"{LEAST_END:g}Δ, but {sample.chain.format_rows(np.array([shortest]))} ends at "
                f"{ends[shortest] / delta:.1f}Δ. That takes about {needed} values a row, not {have}. Measure "
                f"more, or state a lower {option('window')}."
            )
        low, high = START * delta, float(ends[shortest])
    return low, high
