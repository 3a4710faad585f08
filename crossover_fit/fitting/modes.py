"""The mode number: Δ from how many levels lie in a window, well above the lowest ones.

The idea is that of Giusti and Lüscher, arXiv:0812.3638. Σ is the density at λ = 0, so the window's value is
compared with those of lower windows and of the origin, and its systematic error says how far they differ.
`sample.staircase` gives each configuration's counts, and `counts` the Δ that each implies.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..chains.influence import Influence
from ..chains.shared import SharedChains
from ..remarks import Remark
from ..results.fits import Density
from ..results.quantity import Quantity
from ..sample import Sample
from ..sample.staircase import count_origin, count_window, row_ends
from ..theory.smooth_density import smooth_edge
from ..verdict.common import judge_chain
from ..verdict.copies import judge_listing
from ..verdict.modes import Bends, Difference, compare_with_laws, judge_bends, judge_unknown_nu
from ..verdict.outliers import outlying_rows, screen
from ..wording import option
from .counts import CountFit, WindowFit
from .estimator import Estimate, Estimator, Outcome, Task
from .joint import JOINT
from .options import Options
from .runner import run

START, ORIGIN = 4.0, 8.0  # in units of Δ: where the default window starts, and where the origin's range ends
_LEAST_LEVELS = 1.5  # in a window, for each row: two, with room for chance
_SCAN = (1 / 8, 1 / 4, 1 / 2)  # of the window's width
_TRIAL_ROWS = 200  # that place the default window
OFFSET_ERROR = 0.02  # in levels, of the constant by which the exact count exceeds the smooth one
_UNSEEN_TILT = 0.05  # that two thresholds may hide: the usual size of one loop's, in QCD


def _fit(task: Task) -> Outcome:
    sample, options, chains = task.sample, task.options, task.chains()
    if options.levels is not None and not options.levels_are_for_rho:
        raise ValueError(
            f"the mode number takes a {option('window')} in place of {option('levels')}; for the laws of the "
            f"lowest levels, give {option('method', 'joint')}."
        )
    *lower, whole = fits = _scan(sample, *(options.window or _default_window(sample)))
    estimates = {one.window.below: _estimate(one, chains) for one in fits}
    delta, origin = estimates[whole.window.below].delta, _Origin(whole)
    tilt = whole.tilt(chains)
    bends = _bends(whole, tilt, lower, origin, chains)
    likely_nu, by_topology = whole.shift_by_topology() if sample.nu_is_assumed else (0, 0.0)
    others = math.hypot(
        math.sqrt(max(whole.ripple() ** 2 - delta.relative_error**2, 0.0)),
        by_topology,
        whole.shift_by_mass()
        if origin.end < 2 * sample.mass or whole.window.low < 0.99 * sample.mass
        else 0.0,
    )
    systematic = delta.value * math.hypot(bends.size, others, 0.0 if tilt else _UNSEEN_TILT)

    def findings() -> Iterator[Remark]:
        history = -whole.deviations(whole.count) / whole.mean
        yield from judge_listing(sample)
        yield from judge_chain(sample, history, estimates[whole.window.below].slowest)
        if len((outliers := screen(sample, history[None] * whole.window.inside)).rows):
            yield outlying_rows(sample, outliers.rows, "counts", fatal=not outliers.harmless)
        of_charges = list(judge_unknown_nu(sample, likely_nu, by_topology, delta))
        yield from (remark for remark in of_charges if remark.is_fault)
        yield from judge_bends(sample, bends)
        yield from of_charges
        yield from _second_opinion(task, replace(delta, systematic=systematic))

    return Outcome(
        sample=sample,
        chains=chains,
        estimates=estimates,
        levels=whole.window.below,
        delta_systematic=systematic,
        findings=findings(),
        fields={
            "chi2": (bends.tilt.value / bends.tilt.error) ** 2,
            "dof": 1,
            "p_value": bends.tilt.p_value,
            "density": _density(whole, tilt, origin, others, chains),
        },
    )


MODES = Estimator("modes", fit_delta=_fit, own_options=("window",), ragged=True)


class _Origin:
    """The count from λ = 0 to the `end`, as far as the rows reach, and that over its `lower` half.

    Many zero modes or flavours empty the lowest few Δ, and so does a small error in a mass that was removed.
    The range is twice as wide as either.
    """

    def __init__(self, window: WindowFit) -> None:
        sample, delta = window.sample, window.delta
        edge = smooth_edge(round(float(sample.nu.mean())), sample.sea_in_spacings(delta), sample.symmetry)
        end = min(max(ORIGIN * delta, 2 * edge * delta, 2 * sample.mass), float(row_ends(sample).min()))
        (self.end, count), (_, lower) = count_origin(sample, end), count_origin(sample, end / 2)
        self.fit, self.lower = CountFit(sample, count), CountFit(sample, lower)


def _scan(sample: Sample, low: float, high: float) -> list[WindowFit]:
    """The fits of some lower parts of a window, and lastly of the whole."""
    ends = row_ends(sample)
    if sample.thresholds is None and len(short := np.flatnonzero(ends < high)):
        raise ValueError(  # a row that ends within the window would count as a low density
            f"the {option('window')} ends at {high:g}, past the last level of "
            f"{sample.chain.format_rows(short)}. Every row reaches {ends.min():.6g}; end it below that, or "
            "measure more levels."
        )
    whole = count_window(sample, low, high)
    if whole is None or whole.inside < _LEAST_LEVELS:
        holds = f"{whole.inside:.2g} levels a row" if whole else "fewer than two thresholds"
        raise ValueError(
            f"the {option('window')} holds {holds}, and needs two or more. It is a range of λ, in the "
            "eigenvalues' unit."
        )
    tops = (whole.low + share * (whole.high - whole.low) for share in _SCAN if share * whole.inside >= START)
    parts = (
        part for top in tops if (part := count_window(sample, low, top)) and part.inside >= _LEAST_LEVELS
    )
    return [WindowFit(sample, one) for one in {one.below: one for one in (*parts, whole)}.values()]


def _estimate(fit: WindowFit, chains: SharedChains) -> Estimate:
    error = chains.error(fit.influence)
    if not error.sigma > 1e-12:
        raise ValueError("the levels are the same in every row; each row must be another configuration.")
    delta = Quantity(fit.delta, fit.delta * error.half_width(), fit.influence)
    return Estimate(delta, slowest=error, window=(fit.window.low, fit.window.high))


def _bends(
    whole: WindowFit, tilt: Difference | None, lower: list[WindowFit], origin: _Origin, chains: SharedChains
) -> Bends:
    sample, window = whole.sample, whole.window
    at_origin, tilts = whole.difference(origin.fit, chains), [tilt]
    start = _start(sample, whole.delta)
    if window.low > 1.1 * start and (wider := count_window(sample, start, window.high)):
        tilts.append(whole.tilt(chains, WindowFit(sample, wider)))  # a high window misses the rise below it
    if not any(tilts):  # two thresholds: the slope of a line through the origin's density and the window's
        lever = whole.centre / max(whole.centre - origin.end / 2, 0.1 * whole.centre)
        tilts = [Difference.of(-at_origin.value * lever, at_origin.influence * -lever, chains)]
    end = float(row_ends(sample).min())
    widest = count_window(sample, start, end) if window.high < end and end > 2 * start else None
    from_afar = WindowFit(sample, widest).difference(origin.fit, chains) if widest else at_origin
    # An origin's range that ends below twice the mass shows that mass's error more than the density.
    by_mass = origin.fit.shift_by_mass()
    allowance = by_mass if origin.end < 2 * sample.mass else 0.0
    expected = max(origin.fit.expected_mean(origin.lower.count, origin.fit.delta), OFFSET_ERROR)
    of_fall = abs(origin.lower.shift_by_mass() - by_mass) + OFFSET_ERROR / expected
    return Bends(
        tilt=max(filter(None, tilts), key=lambda one: (abs(one.significant), -one.error)),
        lower=[whole.difference(one, chains).less(one.ripple()) for one in lower],
        origin=at_origin.less(allowance),
        from_afar=from_afar.less(allowance),
        fall=origin.fit.difference(origin.lower, chains).less(of_fall),
    )


def _density(
    whole: WindowFit, tilt: Difference | None, origin: _Origin, others: float, chains: SharedChains
) -> Density:
    influences = [whole.influence * -1, tilt.influence if tilt else Influence(), origin.fit.influence * -1]
    errors = [chains.error(one).half_width() for one in influences]
    shifts = np.array([chains.delete_one(whole.sample.chain, one)[1:] for one in influences[1:]])
    by_topology = origin.fit.shift_by_topology()[1] if whole.sample.nu_is_assumed else 0.0
    of_origin = math.hypot(OFFSET_ERROR / origin.fit.mean, by_topology)
    covariance = tuple(map(tuple, (chains.correlations(influences) * np.outer(errors, errors)).tolist()))
    return Density(
        tilt.value if tilt else math.nan,
        origin.fit.delta,
        origin.end,
        covariance,
        (others, of_origin),
        shifts,
    )


def _second_opinion(task: Task, delta: Quantity) -> Iterator[Remark]:
    """That of the laws, where they apply. A sector alone needs none of its own."""
    sample = task.sample
    if sample.fermions.has_laws and sample.thresholds is None and sample.chain.origin is None:
        with suppress(ValueError):  # the laws do not reach every ν and sea
            laws = run(JOINT, replace(task, options=Options(levels="auto"), diagnose=False), by_sector=False)
            yield from compare_with_laws(delta, laws, SharedChains([sample.chain, laws.sample.chain]))


def _start(sample: Sample, delta: float) -> float:
    """Above the oscillations of the lowest levels; and above the mass, if the rows reach well past that."""
    return max(START * delta, sample.mass if row_ends(sample).min() >= 2 * sample.mass else 0.0)


def _default_window(sample: Sample) -> tuple[float, float]:
    """From `_start` to the end of the shortest row. Thresholds below that serve if there are too few."""
    ends = row_ends(sample)
    if (thresholds := sample.thresholds) is not None:
        start = 0.99 * _start(sample, _scan(sample, thresholds[0], thresholds[-1])[-1].delta)
        return min(start, thresholds[-3:][0]), thresholds[-1]
    some = sample.subset(slice(None, None, len(sample) // _TRIAL_ROWS + 1)).unweighted()
    shortest, high, low = int(ends.argmin()), float(np.median(ends)), 0.0
    for _ in range(3):  # the first Δ is that of a typical row, and does not rely on the shortest
        window = count_window(some, low, high)
        delta = CountFit(some, window.slope).delta if window and window.inside else high
        if ends[shortest] < ORIGIN * delta:
            more = math.ceil(ORIGIN + 1 - ends[shortest] / delta) * sample.fermions.copies
            have = int(np.isfinite(sample.counted[shortest]).sum())
            raise ValueError(
                f"too few levels for the mode number: its window runs from {START:g}Δ to at least "
                f"{ORIGIN:g}Δ, but {sample.chain.format_rows(np.array([shortest]))} ends at "
                f"{ends[shortest] / delta:.1f}Δ. That takes about {have + more} values a row, not {have}. "
                f"Measure more, or state a lower {option('window')}."
            )
        low, high = _start(sample, delta), float(ends[shortest])
    return low, high
