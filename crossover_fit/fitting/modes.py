"""The mode number: Δ from how many levels lie in a window, well above the lowest ones.

The idea is that of Giusti and Lüscher, arXiv:0812.3638. Σ is the density at λ = 0, so the window's value is
compared with those of lower windows and of the origin, and its systematic error says how far they differ.
`sample.staircase` gives each configuration's counts, and a `CountFit` the Δ that one of them implies.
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
from ..remarks import Remark, note
from ..results.fits import Density
from ..results.quantity import Quantity
from ..sample import Sample
from ..sample.staircase import Count, Window, count_origin, count_window, row_ends
from ..theory.smooth_density import mean_count, smooth_count, smooth_edge
from ..verdict.common import judge_chain, outlying_rows, screen
from ..verdict.copies import judge_listing
from ..verdict.modes import Bends, Difference, compare_with_laws, judge_bends, judge_unknown_nu
from ..wording import option
from . import joint
from .estimator import Estimate, Outcome, Task, run
from .options import Options

START, ORIGIN = 4.0, 8.0  # in units of Δ: where the default window starts, and where the origin's range ends
_LOWEST_THRESHOLD = 2.0  # in units of Δ, below which a count depends on the lattice artefacts
_LEAST_LEVELS = 1.5  # in a window, for each row: two, with room for chance
_SCAN = (1 / 8, 1 / 4, 1 / 2)  # of the window's width
_TRIAL_ROWS = 200  # that place the default window
OFFSET_ERROR = 0.02  # in levels, of the constant by which the exact count exceeds the smooth one
_UNSEEN_TILT = 0.05  # that two thresholds may hide: the usual size of one loop's, in QCD
_FEWEST_LEVELS = 1e-3  # in place of a count that is 0
_QUENCHED_NU = 5  # a typical |Q| of quenched SU(3) in a box of 2.4 fm
MASS_ERROR = 0.02  # by which a mass that was removed from the eigenvalues may be off


def fit(task: Task) -> Outcome:
    sample, options, chains = task.sample, task.options, task.chains()
    if options.levels is not None and not options.levels_are_for_rho:
        text = f"the mode number takes a {option('window')} in place of {option('levels')}."
        laws = f" For the laws of the lowest levels, give {option('method', 'joint')}."
        raise ValueError(text + laws * (sample.fermions.has_laws and sample.thresholds is None))
    *lower, whole = fits = _scan(sample, *(options.window or _default_window(sample)))
    estimates = {one.window.below: _estimate(one, chains) for one in fits}
    delta, origin = estimates[whole.window.below].delta, _Origin(whole)
    tilt = whole.tilt(chains)
    bends = _bends(whole, tilt, lower, origin, chains)
    likely_nu, by_topology = whole.shift_by_topology() if sample.nu_is_assumed else (0, 0.0)
    by_ripple = math.sqrt(max(whole.ripple() ** 2 - delta.relative_error**2, 0.0))
    feels_mass = origin.end < 2 * sample.mass or whole.window.low < 0.99 * sample.mass
    others = math.hypot(by_ripple, by_topology, whole.shift_by_mass() if feels_mass else 0.0)
    systematic = delta.value * math.hypot(bends.size, others, 0.0 if tilt else _UNSEEN_TILT)

    def findings() -> Iterator[Remark]:
        history = -whole.deviations(whole.count) / whole.mean
        yield from judge_listing(sample)
        yield from judge_chain(sample, history, estimates[whole.window.below].slowest)
        outliers, harmless = screen(sample, history[None] * whole.window.inside)
        yield from outlying_rows(sample, outliers, "counts", fatal=not harmless)
        of_charges = list(judge_unknown_nu(sample, likely_nu, by_topology, delta))
        yield from (remark for remark in of_charges if remark.is_fault)
        yield from judge_bends(sample, bends)
        yield from of_charges
        if sample.thresholds is not None and (first := sample.thresholds[0] / delta.value) > 2 * ORIGIN:
            yield note(
                f"The counts begin at {first:.0f}Δ, and cannot show a bend or gap below that.", "origin"
            )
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


class CountFit:
    """The `delta` of one count. Its `influence` is that on ln Δ."""

    def __init__(self, sample: Sample, count: Count) -> None:
        self.sample, self.count = sample, count
        self.mean = max(float(sample.chain.mean(count.rows)), _FEWEST_LEVELS)
        self._sector_shares = np.array([sector.share for sector in sample.sectors])
        flat = float(count.weights @ count.nodes) / self.mean  # Δ without a sea or zero modes

        def excess(log_ratio: float) -> float:
            return self.expected_mean(count, flat * math.exp(log_ratio)) - self.mean

        self.delta = flat * math.exp(scipy.optimize.brentq(excess, -20, 2))

    @cached_property
    def influence(self) -> Influence:
        return self.influence_of(self.deviations(self.count) / self._slope)

    def deviations(self, count: Count) -> Array:
        """Each row's count less its expectation at this Δ."""
        return count.rows - self.sample.by_row(self._expected(count, self.delta))

    def expected_mean(self, count: Count, delta: float) -> float:
        return float(self._sector_shares @ self._expected(count, delta))

    def influence_of(self, deviations: Array) -> Influence:
        return Influence({self.sample.chain: self.sample.chain.terms(deviations)})

    def difference(self, other: CountFit, chains: SharedChains) -> Difference:
        """The `other` one's Σ over this one's, less 1."""
        ratio = self.delta / other.delta
        return Difference.of(ratio - 1, (self.influence - other.influence) * ratio, chains)

    def shift_by_mass(self) -> float:
        """The fraction by which Δ moves if the mass m is off by `MASS_ERROR`, which adds 2m δm to λ²."""
        nodes, gap = self.count.nodes, math.sqrt(2 * MASS_ERROR) * self.sample.mass
        shifted = self.count._replace(nodes=np.sqrt(np.maximum(nodes - gap, 0.0)) * np.sqrt(nodes + gap))
        return abs((self.expected_mean(shifted, self.delta) - self.mean) / self._slope)

    def offset_error(self) -> float:
        """In levels, of a count from 0. A threshold also feels the oscillations that `ripple` describes."""
        symmetry = self.sample.symmetry
        k = 2 * math.pi / symmetry.multiplicity
        phase = max(k * self.count.nodes.max() / self.delta, 1.0)
        is_sharp = self.sample.thresholds is not None
        return math.hypot(OFFSET_ERROR, is_sharp * phase ** (-2 / symmetry.dyson_index) / k)

    def shift_by_topology(self) -> tuple[int, float]:
        """A likely ν for rows whose own is not known, and the fraction by which it would move Δ.

        Zero modes thin out the levels above them, but would-be ones are counted themselves. With a sea,
        ⟨ν²⟩ = ΣV / Σ_j (1/m_j), by Leutwyler and Smilga. A ν whose edge lies past the window would leave
        nothing to count.
        """
        masses, nu = np.array(self.sample.theory.masses) / self.delta, _QUENCHED_NU
        if masses.size:
            with np.errstate(divide="ignore"):
                variance = math.pi / (1 / masses).sum()
            nu = math.ceil(min(math.sqrt(variance), math.pi * self.count.nodes.max() / self.delta))
        are_counted = self.sample.fermions.copies > 1 or self.sample.thresholds is not None
        count = self.count._replace(rows=self.count.rows - are_counted * self.count.from_zero * nu / 2)
        charged = CountFit(replace(self.sample, nu=np.full(len(self.sample), nu)), count)
        return nu, min(abs(1 - charged.delta / self.delta), 1.0)

    @cached_property
    def _slope(self) -> float:
        """That of the expected mean, against ln Δ."""
        return (self.expected_mean(self.count, self.delta * math.exp(-1e-5)) - self.mean) / -1e-5

    def _expected(self, count: Count, delta: float) -> Array:
        """For each sector."""
        sea, staircase = self.sample.sea_in_spacings(delta), mean_count if count.from_zero else smooth_count
        at_nodes = [staircase(count.nodes / delta, one.nu, sea, one.symmetry) for one in self.sample.sectors]
        return np.array(at_nodes) @ count.weights


class WindowFit(CountFit):
    """The Δ of a window's count n, and the tilt that its count t gives."""

    def __init__(self, sample: Sample, window: Window) -> None:
        super().__init__(sample, window.slope)
        self.window, self.centre = window, (window.low + window.high) / 2

    def tilt(self, chains: SharedChains, within: WindowFit | None = None) -> Difference | None:
        """The density's unexpected rise from 0 to this window's centre, by its slope there.

        The slope may be taken `within` another window. Two thresholds have none.
        """
        within = within or self
        if within.window.bend is None:
            return None
        per_level = within.centre / (within.window.high - within.window.low) / within.mean
        rises = within.deviations(within.window.bend) * per_level
        its_tilt, ratio = float(self.sample.chain.mean(rises)), self.delta / within.delta
        of_its_tilt = self.influence_of(rises - its_tilt * within.deviations(within.count) / within.mean)
        influence = (of_its_tilt + (within.influence - self.influence) * (1 - its_tilt)) * ratio
        return Difference.of(1 - (1 - its_tilt) * ratio, influence, chains)

    def ripple(self) -> float:
        """A bound on the relative bias of n from the oscillations that the smooth density lacks.

        They have the wave number k = 2π for distinct levels, and fade like (ks)^(−2/β). A sum over levels
        feels them only at the window's ends, with the weight 6/(kw)² each. A threshold feels them in full.
        """
        symmetry, window = self.sample.symmetry, self.window
        k, is_sharp = 2 * math.pi / symmetry.multiplicity, self.sample.thresholds is not None
        phases = k * np.array(self.count.nodes if is_sharp else [window.low, window.high]) / self.delta
        sizes = np.maximum(phases, 1.0) ** (-2 / symmetry.dyson_index)
        if is_sharp:
            return float(np.linalg.norm(sizes * self.count.weights) / np.ptp(phases))
        return float(6 * sizes.sum() / np.ptp(phases) ** 2)


class _Origin:
    """The count from λ = 0 to the `end`, as far as the rows reach, and that over its `lower` half.

    Many zero modes or flavours empty the lowest few Δ, and so does a small error in a mass that was removed.
    The range is twice as wide as either. Thresholds may put the lower count several `halvings` down.
    """

    def __init__(self, window: WindowFit) -> None:
        sample, delta = window.sample, window.delta
        edge = smooth_edge(round(float(sample.nu.mean())), sample.sea_in_spacings(delta), sample.symmetry)
        end = min(max(ORIGIN * delta, 2 * edge * delta, 2 * sample.mass), float(row_ends(sample).min()))
        self.end, count = count_origin(sample, end)
        half = end / 2
        if (thresholds := sample.thresholds) is not None:
            below = thresholds[(thresholds < self.end) & (thresholds > _LOWEST_THRESHOLD * delta)]
            half = min(below, key=lambda one: abs(math.log(2 * one / self.end)), default=self.end)
        half, lower = count_origin(sample, half)
        self.halvings = max(math.log2(self.end / half), 1.0)
        self.fit, self.lower = CountFit(sample, count), CountFit(sample, lower)
        # A range that ends below twice the mass shows that mass's error more than the density.
        self.allowance = self.fit.shift_by_mass() if self.end < 2 * sample.mass else 0.0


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
    windows = (count_window(sample, low, top) for top in tops)
    parts = [one for one in windows if one and one.inside >= _LEAST_LEVELS]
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
    expected = max(origin.fit.expected_mean(origin.lower.count, origin.fit.delta), OFFSET_ERROR)
    of_fall = abs(origin.lower.shift_by_mass() - origin.fit.shift_by_mass())
    of_fall += origin.lower.offset_error() / expected
    fall = origin.fit.difference(origin.lower, chains).less(of_fall)
    return Bends(
        tilt=max(filter(None, tilts), key=lambda one: (abs(one.significant), -one.error)),
        lower=[whole.difference(one, chains).less(one.ripple()) for one in lower],
        origin=at_origin.less(origin.allowance),
        from_afar=from_afar.less(origin.allowance),
        fall=fall._replace(value=fall.value / origin.halvings, error=fall.error / origin.halvings),
    )


def _density(
    whole: WindowFit, tilt: Difference | None, origin: _Origin, others: float, chains: SharedChains
) -> Density:
    influences = [whole.influence * -1, tilt.influence if tilt else Influence(), origin.fit.influence * -1]
    errors = [chains.error(one).half_width() for one in influences]
    shifts = np.array([chains.delete_one(whole.sample.chain, one)[1:] for one in influences[1:]])
    by_topology = origin.fit.shift_by_topology()[1] if whole.sample.nu_is_assumed else 0.0
    of_origin = math.hypot(origin.fit.offset_error() / origin.fit.mean, by_topology, origin.allowance)
    covariance = tuple(map(tuple, (chains.correlations(influences) * np.outer(errors, errors)).tolist()))
    rise = tilt.value if tilt else math.nan
    return Density(rise, origin.fit.delta, origin.end, covariance, (others, of_origin), shifts)


def _second_opinion(task: Task, delta: Quantity) -> Iterator[Remark]:
    """That of the laws, where they apply. A sector alone needs none of its own."""
    sample = task.sample
    if sample.fermions.has_laws and sample.thresholds is None and sample.chain.origin is None:
        with suppress(ValueError):  # the laws do not reach every ν and sea
            options = Options(method="joint", levels="auto")
            laws = run(joint.fit, replace(task, options=options, diagnose=False), by_sector=False)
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
