"""The mode number: Δ from how many levels lie in a window, well above the lowest ones.

The idea is that of Giusti and Lüscher, arXiv:0812.3638. With u running from 0 to 1 across a window of width
w, each configuration gives two sums over its levels,

    n = Σ 6u(1 − u)/w    and    t = Σ 60u(1 − u)(2u − 1)/w².

n is the least-squares slope of the staircase, so it estimates the density, and t the density's slope. Δ is
where n has the mean that the smooth density implies. What t has beyond its own mean is the density's tilt.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property

import numpy as np
import scipy

from ..chains.influence import Influence
from ..chains.shared import SharedChains
from ..numeric import Array
from ..remarks import Remark
from ..results.quantity import Quantity, beyond_chance
from ..sample import Sample
from ..sample.staircase import counted_values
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
    whole = _Count(sample, low, high)
    if whole.inside < _LEAST_LEVELS:
        raise ValueError(
            f"the {option('window')} holds {whole.inside:.2g} levels a row, and needs two or more. It is a "
            "range of λ, in the eigenvalues' unit."
        )
    widths = [share for share in _SCAN if share * whole.inside >= START]
    counts = {
        one.levels: one for one in [*(_Count(sample, low, low + w * (high - low)) for w in widths), whole]
    }
    estimates = {levels: one.estimate(chains) for levels, one in counts.items()}
    estimate, tilts = estimates[whole.levels], [whole.tilt(whole, chains)]
    if low > 1.1 * START * estimate.delta.value:  # a high window cannot see how the density rises below it
        tilts.append(whole.tilt(_Count(sample, START * estimate.delta.value, high), chains))
    tilt = max(tilts, key=lambda one: (beyond_chance(one.value, one.error), -one.error))
    ripple = math.sqrt(max(whole.ripple() ** 2 - estimate.delta.relative_error**2, 0.0))
    likely_nu, by_topology = whole.shift_by_topology() if sample.nu_is_assumed else (0, 0.0)
    shifts = beyond_chance(tilt.value, tilt.error), ripple, by_topology if sample.sea_masses else 0.0
    systematic = estimate.delta.value * math.hypot(*shifts)

    def findings() -> Iterator[Remark]:
        history = whole.influence.terms[sample.chain] * len(sample)
        yield from filter(None, [unstated_copies(sample)])
        yield from judge_class(sample) if sample.fermions.copies == 1 else judge_copies(sample)
        yield from judge_chain(sample.chain, history, None, estimate.slowest)
        if len((outliers := screen(sample, history[None] * whole.inside)).rows):
            yield outlying_rows(sample, outliers.rows, "counts", fatal=not outliers.harmless)
        yield from judge_tilt(tilt)
        yield from judge_unknown_nu(sample, likely_nu, by_topology, estimate.delta)
        is_sector = sample.chain.origin is not None  # which needs no second opinion of its own
        if sample.fermions.has_laws and not is_sector:
            with suppress(ValueError):  # the laws do not reach every ν and sea
                lowest = replace(task, options=Options(levels="auto"), diagnose=False)
                laws = run(JOINT, lowest, by_sector=False)
                both = SharedChains([sample.chain, laws._sample.chain])
                yield from compare_with_laws(replace(estimate.delta, systematic=systematic), laws, both)

    return Outcome(
        sample=sample,
        chains=chains,
        estimates=estimates,
        levels=whole.levels,
        windows={levels: one.window for levels, one in counts.items()},
        delta_systematic=systematic,
        chi2=(tilt.value / tilt.error) ** 2,
        dof=1,
        p_value=tilt.p_value,
        findings=findings(),
    )


MODES = Estimator("modes", fit_delta=_fit, own_options=("window",), ragged=True)


class _Count:
    """The sums n and t of each row in one window, and the Δ that they give. λ is in units of the width.

    `inside` is the mean number of levels in the window, and `levels` that below its end.
    """

    def __init__(self, sample: Sample, low: float, high: float) -> None:
        self.sample, self.window = sample, (low, high)
        self._start, self._width = low / (high - low), high - low
        values, copies = counted_values(sample), sample.fermions.copies
        below_end = values < high
        u = (values[:, : below_end.any(axis=0).sum()] - low) / (high - low)
        u = np.maximum(np.fmin(u, 1.0), 0.0)  # the NaN after a row's end counts as past the window
        weights = u * (1 - u)
        self.levels = round(np.count_nonzero(below_end) / len(sample) / copies)
        self.inside = np.count_nonzero(weights) / len(sample) / copies
        self._n = 6 * weights.sum(axis=1) / copies
        self._t = 120 * np.einsum("ik,ik->i", weights, u) / copies - 10 * self._n
        self._sizes = np.array([sector.count for sector in sample.sectors])
        self._sector_of_row = np.searchsorted([sector.nu for sector in sample.sectors], sample.nu)

    @cached_property
    def delta(self) -> float:
        """In units of the width. The smooth density is below 1/Δ, which bounds Δ from above."""
        total = self._n.sum()
        flat = len(self._n) / total
        return float(
            scipy.optimize.brentq(lambda d: self._sizes @ self._means(d)[0] - total, 1e-3 * flat, 2 * flat)
        )

    @cached_property
    def influence(self) -> Influence:
        """That on ln Δ."""
        means, nearby = self._means(self.delta)[0], self._means(self.delta * (1 + 1e-5))[0]
        slope = self._sizes @ (nearby - means) / 1e-5  # of the expected Σn, against ln Δ
        return Influence({self.sample.chain: (self._n - means[self._sector_of_row]) / slope})

    def estimate(self, chains: SharedChains) -> Estimate:
        value, error = self.delta * self._width, chains.error(self.influence)
        return Estimate(Quantity(value, value * error.half_width(), self.influence), slowest=error)

    def tilt(self, within: _Count, chains: SharedChains) -> Tilt:
        """The density's unexpected rise from 0 to this window's centre, by its slope `within` a window."""
        n, t = (means[self._sector_of_row] for means in within._means(within.delta))
        terms = (within._t - t) * (within._start + 0.5) / within._n.sum()
        its_tilt, ratio = float(terms.sum()), self.delta * self._width / (within.delta * within._width)
        of_its_tilt = Influence({self.sample.chain: terms - its_tilt * (within._n - n) / within._n.sum()})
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
        symmetry, delta = self.sample.symmetry, self.delta
        k = 2 * math.pi / symmetry.multiplicity / delta
        ends = np.maximum(k * np.array([self._start, self._start + 1]), 1.0)
        return 6 * float((ends ** (-2 / symmetry.dyson_index)).sum()) / k**2

    def shift_by_topology(self) -> tuple[int, float]:
        """A likely ν for rows whose own is not known, and the fraction by which it would lower Δ.

        Zero modes thin out the levels above them. With a sea, ⟨ν²⟩ = ΣV / Σ_j (1/m_j), by Leutwyler and
        Smilga. A ν whose edge lies past the window would leave nothing to count.
        """
        masses, nu = np.array(self.sample.sea_masses) / self._width / self.delta, _QUENCHED_NU
        if masses.size:
            with np.errstate(divide="ignore"):
                variance = math.pi / (1 / masses).sum()
            nu = math.ceil(min(math.sqrt(variance), math.pi * (self._start + 1) / self.delta))
        charged = _Count(replace(self.sample, nu=np.full(len(self.sample), nu)), *self.window)
        return nu, max(1 - charged.delta / self.delta, 0.0)

    def _means(self, delta: float) -> Array:
        """The expected n and t of each sector. By parts, they are integrals over the smooth staircase."""
        u, slopes = _quadrature()
        sea = tuple(min(mass / self._width / delta, 1e12) for mass in self.sample.sea_masses)
        s = (self._start + u) / delta
        return slopes @ np.transpose(
            [smooth_count(s, one.nu, sea, one.symmetry) for one in self.sample.sectors]
        )


@cache
def _quadrature() -> tuple[Array, Array]:
    """Gauss's nodes in u, and its weights times minus the derivatives of the summands of n and of t."""
    u, weights = scipy.special.roots_sh_legendre(64)
    return u, np.array([6 * (2 * u - 1), 60 * (6 * u * (u - 1) + 1)]) * weights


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
        count = _Count(some, low, high)
        delta = count.delta * (high - low) if count.inside else high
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
