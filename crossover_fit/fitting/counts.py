"""The model of the mode number: the Δ at which the smooth density gives the mean of a count."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy

from ..chains.influence import Influence
from ..chains.shared import SharedChains
from ..numeric import Array
from ..sample import Sample
from ..sample.staircase import Count, Window
from ..theory.smooth_density import mean_count, smooth_count
from ..verdict.modes import Difference

_FEWEST_LEVELS = 1e-3  # in place of a count that is 0
_QUENCHED_NU = 5  # a typical |Q| of quenched SU(3) in a box of 2.4 fm
MASS_ERROR = 0.02  # by which a mass that was removed from the eigenvalues may be off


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
        shifted = self.count._replace(nodes=nodes * np.sqrt(np.maximum(1 - (gap / nodes) ** 2, 0.0)))
        return abs((self.expected_mean(shifted, self.delta) - self.mean) / self._slope)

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
