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
from ..verdict import tolerances
from ..verdict.laws import judge_histograms
from .estimator import Crossover, Estimate, Estimator, Outcome, Task
from .joint import Choice
from .joint_fit import JointFit
from .model import Model
from .options import level_counts
from .search import around, bracket, interval, minimise

BIN_WIDTH = 0.1
TAIL = 1e-3
TAIL_CUT = 0.2  # the paper's starred rows drop the bins of the lowest distinct level whose pdf is below this
WORST_CHI2 = 2.0  # for each degree of freedom


def _fit(task: Task) -> Outcome:
    """A joint fit comes first, since it tests the spectra and places the bins."""
    if task.sample.chain.weights is not None:
        raise ValueError("the histogram method takes no weights; use the joint method.")
    choice = Choice(task)
    if task.delta is None and not task.unperturbed:
        raise ValueError(
            "the histogram method needs delta, as a number or from a fit of unperturbed spectra."
        )
    pilot, chains = choice.fit, choice.task.chains()
    histograms, joint = _Histograms(pilot, task, chains), pilot.estimate(chains)
    estimates = {count: histograms.average(count) for count in level_counts(pilot.levels)}
    used = [row for row in histograms.per_level if row.used]

    def findings() -> Iterator[Remark]:
        yield from choice.findings(estimates[pilot.levels])
        yield from judge_histograms(pilot.sample, histograms.per_level, joint.slowest.tau)
        yield from histograms.compare(estimates[pilot.levels].crossover, joint.crossover)

    return Outcome(
        sample=pilot.sample,
        chains=chains,
        estimates=estimates,
        levels=pilot.levels,
        findings=findings(),
        remarks=choice.notes(),
        fields={
            "chi2": sum(row.chi2 for row in used),
            "dof": sum(row.dof for row in used),
            "p_value": choice.assessment.p_value,
            "per_level": histograms.per_level,
            "paper_error": histograms.paper_error,
            "level_deltas": histograms.level_deltas(),
        },
    )


HISTOGRAM = Estimator("histogram", fit_delta=_fit, fit_rho=_fit, own_options=("tail_cut",))


class _Minimum(NamedTuple):
    """The fit of one parameter to one histogram. `weights` say how each count moves it."""

    best: float
    interval: tuple[float, float]
    chi2: float
    weights: Array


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
            self.bin_of_row[sector.rows] = np.where(
                (index >= 0) & (index < len(edges) - 1), first + index, bins
            )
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
    ) -> _Minimum:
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
        return _Minimum(best, ends, chi2, derivative / counts / information)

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


class _Histograms:
    """Each level's Δ_i, or with a given Δ its ρ_k, and their averages. The `pilot` places the bins."""

    def __init__(self, pilot: JointFit, task: Task, chains: SharedChains) -> None:
        self.pilot, self._chains = pilot, chains
        self._given, self._tail_cut = task.delta, task.options.tail_cut
        self._symmetry, step = pilot.sample.symmetry, pilot.sample.symmetry.multiplicity
        if task.delta is None:
            self._levels = [self._delta_of(k) for k in range(step, pilot.levels + 1, step)]
        else:
            model = Model(pilot.sample, pilot.observables, perturbed=True)
            # Each distinct level is unfolded by its own Δ_i, if the fit that gave Δ has one.
            own = task.delta_fit.level_deltas if task.delta_fit else ()
            inherited = task.delta.influence.systematic
            deltas = [replace(one, influence=replace(one.influence, systematic=inherited)) for one in own]
            deltas += [task.delta] * pilot.levels
            self._levels = [
                self._rho_of(model, k, deltas[(k - 1) // step]) for k in range(1, pilot.levels + 1)
            ]
        self.per_level = tuple(level.row for level in self._lowest(pilot.levels))
        least = min(errors := _errors(self._lowest(pilot.levels)))
        self.paper_error = least * math.sqrt(shares_of(errors).max()) if least < math.inf else least

    def average(self, levels: int) -> Estimate:
        """The weighted average over the lowest `levels` levels."""
        lowest = self._lowest(levels)
        return self._average_delta(lowest) if self._given is None else self._average_rho(lowest, self._given)

    def level_deltas(self) -> tuple[Quantity, ...]:
        levels = self._levels if self._given is None else []
        return tuple(Quantity.of(one.row.value, one.influence, self._chains) for one in levels)

    def compare(self, ours: Crossover, joint: Crossover) -> Iterator[Remark]:
        """A single level's ρ takes up any error in Δ, which cancels only between Kramers partners."""
        x, other_x = self._symmetry.coordinate([ours.rho, joint.rho])
        if math.isclose(ours.rho, joint.rho, rel_tol=tolerances.HISTOGRAMS_RHO):
            return
        if abs(x - other_x) >= 3 * self._chains.error(ours.influence - joint.influence).sigma:
            advice = (
                "Histograms are thrown by a slightly wrong Δ, above all when a level's partner is left out. "
                "Give Δ its error, or use the joint method."
            )
            yield fault("methods", f"The joint method gives ρ = {joint.rho:.3g} on the same levels.", advice)

    def _lowest(self, levels: int) -> list[_Level]:
        """If none of them passes the χ² cut all are used, and the verdict decides."""
        lowest = [level for level in self._levels if level.row.levels[-1] <= levels]
        if any(level.row.used for level in lowest):
            return lowest
        return [level._replace(row=replace(level.row, used=True)) for level in lowest]

    def _delta_of(self, k: int) -> _Level:
        """From level k, which stands for its exact Kramers partner too."""
        pilot, step = self.pilot, self._symmetry.multiplicity
        scale = pilot.scale * float(
            (pilot.counts @ pilot.chi_square.means / (pilot.counts @ pilot.expected))[k // step - 1]
        )
        histogram = _Histogram(pilot.model, k, scale, 0.0, self._tail_cut)
        start = scale * pilot.sample.chain.unit
        fit = histogram.fit(histogram.versus_delta(0.0), np.geomspace(0.7, 1.4, 36), _relative_steps)
        error = start * (fit.interval[1] - fit.interval[0]) / 2
        row = histogram.row(range(k - step + 1, k + 1), start * fit.best, error, fit.chi2)
        return _Level(row, histogram.influence(fit.weights / fit.best))

    def _rho_of(self, model: Model, k: int, delta: Quantity) -> _Level:
        histogram = _Histogram(model, k, delta.value / model.sample.chain.unit, self.pilot.x, self._tail_cut)
        expected = histogram.versus_x()
        fit = histogram.fit(expected, model.sample.sectors[0].crossover.x_nodes, _steps_in_x)
        x, weights = fit.best, fit.weights
        per_delta = -float(weights @ _derivative(histogram.versus_delta(x), _relative_steps(1.0)))
        influence = histogram.influence(weights) + delta.influence * per_delta
        rho, low, high = self._symmetry.rho_of(np.array([x, *fit.interval]))
        # At ρ = 0 the interval has one side, and that side is the error.
        error = math.inf if high == math.inf else (high - low) / 2 if low > 0 else max(high - rho, high / 2)
        return _Level(histogram.row([k], rho, error, fit.chi2), influence, x, np.ptp(fit.interval))

    def _average_delta(self, levels: list[_Level]) -> Estimate:
        shares, values = shares_of(_errors(levels)), np.array([level.row.value for level in levels])
        value = float(shares @ values)
        influence = weighted_sum((level.influence for level in levels), shares * values / value)
        error = self._chains.error(influence)
        return Estimate(Quantity(value, value * error.half_width(), influence), slowest=error)

    def _average_rho(self, levels: list[_Level], given: Quantity) -> Estimate:
        # Near chGUE some ρ_k or its error is infinite, and only the coordinates can be averaged.
        if all(level.row.error < math.inf for level in levels):
            shares = shares_of(_errors(levels))
            x = float(self._symmetry.coordinate(shares @ [level.row.value for level in levels]))
        else:
            shares = shares_of(_errors(levels, of_x=True))
            x = min(float(shares @ [level.x for level in levels]), 1.0)
        influence = weighted_sum((level.influence for level in levels), shares)
        error = self._chains.error(influence)
        crossover = Crossover.around(self._symmetry, x, influence, error.half_width())
        if self.pilot.noise is not None:  # histograms cannot see that the partners coincide
            crossover = Crossover(0.0, (0.0, self.pilot.noise))
        return Estimate(given, crossover, error)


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
