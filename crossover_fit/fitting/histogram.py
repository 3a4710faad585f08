"""The histogram method: the recipe of Yamamoto and Nishigaki, section 3.1.

Each level's histogram is fitted alone by Pearson's χ², and the results are averaged with the weights
1/error², errors at Δχ² = 1. The paper's error of that average takes the levels to be independent. Ours
follows each configuration's influence on every level.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..chains.influence import Influence, weighted_sum
from ..chains.shared import SharedChains
from ..least_squares import shares_of
from ..numeric import Array
from ..remarks import Remark, fault
from ..results.fits import LevelFit
from ..results.quantity import Quantity
from ..sample import Sector
from ..theory import Symmetry
from ..verdict import tolerances
from ..verdict.laws import judge_histograms
from .estimator import Crossover, Estimate, Outcome, Task
from .joint import Choice
from .joint_fit import JointFit
from .model import Model
from .options import level_counts
from .search import around, bracket, interval, minimise

BIN_WIDTH = 0.1
TAIL = 1e-3
TAIL_CUT = 0.2  # the paper's starred rows drop the bins of the lowest distinct level whose pdf is below this
WORST_CHI2 = 2.0  # for each degree of freedom


def fit(task: Task) -> Outcome:
    """A joint fit comes first, since it tests the spectra and places the bins."""
    if task.sample.chain.weights is not None:
        raise ValueError("the histogram method takes no weights; use the joint method.")
    choice, given = Choice(task), task.delta
    if given is None and not task.unperturbed:
        raise ValueError(
            "the histogram method needs delta, as a number or from a fit of unperturbed spectra."
        )
    pilot, chains = choice.fit, choice.task.chains()
    levels = list(_rho_of_each(pilot, task, given) if given else _delta_of_each(pilot, task.options.tail_cut))
    joint = pilot.estimate(chains)
    estimates = {}
    for count in level_counts(pilot.levels):
        lowest = _lowest(levels, count)
        if given:
            estimates[count] = _average_rho(lowest, given, pilot, chains)
        else:
            estimates[count] = _average_delta(lowest, chains)
    rows, errors = tuple(level.row for level in lowest), _errors(lowest)  # the last count takes all levels
    least = min(errors)
    deltas = [] if given else [Quantity.of(one.row.value, one.influence, chains) for one in levels]

    def findings() -> Iterator[Remark]:
        yield from choice.findings(estimates[pilot.levels])
        yield from judge_histograms(pilot.sample, rows, joint.slowest.tau)
        yield from _compare(estimates[pilot.levels].crossover, joint.crossover, pilot.sample.symmetry, chains)

    return Outcome(
        sample=pilot.sample,
        chains=chains,
        estimates=estimates,
        levels=pilot.levels,
        findings=findings(),
        remarks=list(choice.notes()),
        fields={
            "chi2": sum(row.chi2 for row in rows if row.used),
            "dof": sum(row.dof for row in rows if row.used),
            "p_value": choice.assessment.p_value,
            "per_level": rows,
            "paper_error": least * math.sqrt(shares_of(errors).max()) if least < math.inf else least,
            "level_deltas": tuple(deltas),
        },
    )


class _Histogram:
    """One level's counts, in bins whose edges stay fixed in λ: rebinning would make χ² jagged.

    The bins are those of s = λ/Δ for the law at the coordinate `x`, with Δ = `scale` in the chain's unit.
    Each sector has its own.
    """

    def __init__(self, model: Model, k: int, scale: float, x: float, tail_cut: bool) -> None:
        self.model, self.sample, self.k, self.scale = model, model.sample, k, scale
        cut = tail_cut and k <= self.sample.symmetry.multiplicity
        self.edges = [self._edges(sector, x, cut) for sector in self.sample.sectors]
        bins = sum(len(edges) - 1 for edges in self.edges)
        self.bin_of_row, first = np.empty(len(self.sample), dtype=np.intp), 0
        for sector, edges in zip(self.sample.sectors, self.edges, strict=True):
            index = np.searchsorted(edges, self.sample.columns[k - 1, sector.rows] / scale, side="right") - 1
            is_binned = (index >= 0) & (index < len(edges) - 1)
            self.bin_of_row[sector.rows] = np.where(is_binned, first + index, bins)
            first += len(edges) - 1
        self.counts = np.bincount(self.bin_of_row, minlength=bins + 1)[:bins]

    def versus_delta(self, x: float) -> Callable[[Any], Array]:
        """The expected counts, as a function of the factor by which Δ is changed."""

        def expected(factor: Any) -> Array:
            if np.ndim(factor) and self.sample.sea:  # the laws change with Δ
                return np.array([expected(one) for one in factor])
            return self._counts(
                self._cdf(sector, self.scale * np.mean(factor), x, edges / np.asarray(factor)[..., None])
                for sector, edges in zip(self.sample.sectors, self.edges, strict=True)
            )

        return expected

    def versus_x(self) -> Callable[[Any], Array]:
        """The expected counts, as a function of the coordinate x."""
        sectors = zip(self.sample.sectors, self.edges, strict=True)
        cdfs = [sector.crossover.cdf_against_x(self.k, edges) for sector, edges in sectors]
        return lambda x: self._counts(cdf(x) for cdf in cdfs)

    def fit(
        self, expected: Callable[[Any], Array], candidates: Array, steps: Callable[[float], Array]
    ) -> tuple[float, tuple[float, float], float, Array]:
        """The best parameter, its interval and its χ², and the weights with which each count moves it."""

        def residuals(parameter: Any) -> Array:
            counts = expected(parameter)
            return (self.counts - counts) / np.sqrt(counts)

        coarse = (residuals(candidates) ** 2).sum(axis=-1)
        (best,) = minimise(residuals, [bracket(candidates, coarse)])
        counts, derivative = expected(best), _derivative(expected, steps(best))
        information = max(float(derivative**2 @ (1 / counts)), 1e-300)
        near = around(best, information**-0.5, candidates[0], candidates[-1])
        points, fine = np.append(near, candidates), (residuals(near) ** 2).sum(axis=-1)
        order, chi2 = np.argsort(points), float(fine[near == best][0])
        ends = interval(points[order], np.append(fine, coarse)[order] - chi2, 1.0)
        return best, ends, chi2, derivative / counts / information

    def influence(self, weights: Array) -> Influence:
        """The influence on `weights` · counts."""
        terms = np.append(weights, 0.0)[self.bin_of_row]
        return Influence({self.sample.chain: self.sample.about_sector_means(terms)})

    def row(self, levels: Iterable[int], value: float, error: float, chi2: float) -> LevelFit:
        dof = len(self.counts) - 1
        return LevelFit(tuple(levels), float(value), float(error), chi2, dof, used=chi2 < WORST_CHI2 * dof)

    def _counts(self, cdfs: Iterable[Array]) -> Array:
        parts = [sector.count * np.diff(cdf) for sector, cdf in zip(self.sample.sectors, cdfs, strict=True)]
        return np.maximum(np.concatenate(parts, axis=-1), 1e-9)

    def _cdf(self, sector: Sector, scale: float, x: float, s: Array) -> Array:
        weighted = self.model.laws(sector, scale, x, exact=True)
        return np.sum([weight * laws.cdf(s)[..., self.k - 1] for weight, laws in weighted], axis=0)

    def _edges(self, sector: Sector, x: float, cut: bool) -> Array:
        nodes = self.model.laws(sector, self.scale, x, exact=True)[0][1].nodes
        cdf = np.maximum.accumulate(self._cdf(sector, self.scale, x, nodes))
        low, high = np.round(np.interp([TAIL, 1 - TAIL], cdf, nodes) / BIN_WIDTH)
        edges = BIN_WIDTH * np.arange(low, high + 1)
        if cut:
            kept = np.flatnonzero(np.diff(np.interp(edges, nodes, cdf)) >= TAIL_CUT * BIN_WIDTH)
            edges = edges[kept[0] : kept[-1] + 2]
        return edges


class _Level(NamedTuple):
    """One level's fit. The influence is relative for Δ, and that on x for ρ."""

    row: LevelFit
    influence: Influence
    x: float = 0.0
    x_width: float = 0.0


def _delta_of_each(pilot: JointFit, tail_cut: bool) -> Iterator[_Level]:
    """Each distinct level's Δ_i, from the upper of two exact Kramers partners."""
    step = pilot.sample.symmetry.multiplicity
    scales = pilot.scale * (pilot.counts @ pilot.chi_square.means / (pilot.counts @ pilot.expected))
    for k in range(step, pilot.levels + 1, step):
        histogram = _Histogram(pilot.model, k, float(scales[k // step - 1]), 0.0, tail_cut)
        expected = histogram.versus_delta(0.0)
        best, ends, chi2, weights = histogram.fit(expected, np.geomspace(0.7, 1.4, 36), _relative_steps)
        start = histogram.scale * pilot.sample.chain.unit
        row = histogram.row(range(k - step + 1, k + 1), start * best, start * np.ptp(ends) / 2, chi2)
        yield _Level(row, histogram.influence(weights / best))


def _rho_of_each(pilot: JointFit, task: Task, given: Quantity) -> Iterator[_Level]:
    """Each level's ρ_k. It is unfolded by its own Δ_i, if the fit that gave Δ has one."""
    sample, model = pilot.sample, Model(pilot.sample, pilot.observables, perturbed=True)
    own = task.delta_fit.level_deltas if task.delta_fit else ()
    for k in range(1, pilot.levels + 1):
        index = (k - 1) // sample.symmetry.multiplicity
        delta = own[index] if index < len(own) else given
        histogram = _Histogram(model, k, delta.value / sample.chain.unit, pilot.x, task.options.tail_cut)
        nodes = sample.sectors[0].crossover.x_nodes
        x, ends, chi2, weights = histogram.fit(histogram.versus_x(), nodes, _steps_in_x)
        per_delta = -float(weights @ _derivative(histogram.versus_delta(x), _relative_steps(1.0)))
        of_delta = replace(delta.influence, systematic=given.influence.systematic)
        influence = histogram.influence(weights) + of_delta * per_delta
        rho, low, high = sample.symmetry.rho_of(np.array([x, *ends]))
        error = math.inf
        if high < math.inf:  # at ρ = 0 the interval has one side, and that side is the error
            error = (high - low) / 2 if low > 0 else max(high - rho, high / 2)
        yield _Level(histogram.row([k], rho, error, chi2), influence, x, np.ptp(ends))


def _lowest(levels: list[_Level], count: int) -> list[_Level]:
    """If none of them passes the χ² cut all are used, and the verdict decides."""
    lowest = [level for level in levels if level.row.levels[-1] <= count]
    if any(level.row.used for level in lowest):
        return lowest
    return [level._replace(row=replace(level.row, used=True)) for level in lowest]


def _average_delta(levels: list[_Level], chains: SharedChains) -> Estimate:
    shares, values = shares_of(_errors(levels)), np.array([level.row.value for level in levels])
    value = float(shares @ values)
    influence = weighted_sum((level.influence for level in levels), shares * values / value)
    error = chains.error(influence)
    return Estimate(Quantity(value, value * error.half_width(), influence), slowest=error)


def _average_rho(levels: list[_Level], given: Quantity, pilot: JointFit, chains: SharedChains) -> Estimate:
    symmetry = pilot.sample.symmetry
    if all(level.row.error < math.inf for level in levels):
        shares = shares_of(_errors(levels))
        x = float(symmetry.coordinate(shares @ [level.row.value for level in levels]))
    else:  # near chGUE, only the coordinates can be averaged
        shares = shares_of(_errors(levels, of_x=True))
        x = min(float(shares @ [level.x for level in levels]), 1.0)
    influence = weighted_sum((level.influence for level in levels), shares)
    error = chains.error(influence)
    if pilot.noise is not None:  # histograms cannot see that the partners coincide
        return Estimate(given, Crossover(0.0, (0.0, pilot.noise)), error)
    return Estimate(given, Crossover.around(symmetry, x, influence, error.half_width()), error)


def _compare(ours: Crossover, joint: Crossover, symmetry: Symmetry, chains: SharedChains) -> Iterator[Remark]:
    """A single level's ρ takes up any error in Δ, which cancels only between Kramers partners."""
    if math.isclose(ours.rho, joint.rho, rel_tol=tolerances.HISTOGRAMS_RHO):
        return
    x, other_x = symmetry.coordinate([ours.rho, joint.rho])
    if abs(x - other_x) >= 3 * chains.error(ours.influence - joint.influence).sigma:
        advice = (
            "Histograms are thrown by a slightly wrong Δ, above all when a level's partner is left out. "
            "Give Δ its error, or use the joint method."
        )
        yield fault("methods", f"The joint method gives ρ = {joint.rho:.3g} on the same levels.", advice)


def _errors(levels: list[_Level], *, of_x: bool = False) -> list[float]:
    """A level that is left out counts as infinitely uncertain."""
    return [
        max(one.x_width if of_x else one.row.error, 1e-300) if one.row.used else math.inf for one in levels
    ]


def _steps_in_x(x: float) -> Array:
    """Two points for a derivative, which stay within [0, 1]."""
    return np.clip([x - 1e-5, x + 1e-5], 0.0, 1.0)


def _relative_steps(value: float) -> Array:
    return value * np.array([1 - 1e-5, 1 + 1e-5])


def _derivative(function: Callable[[Any], Array], steps: Array) -> Array:
    return np.diff(function(steps), axis=0)[0] / (steps[1] - steps[0])
