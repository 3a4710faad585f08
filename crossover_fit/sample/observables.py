"""What each configuration's lowest levels give: centres, Kramers splittings, and ratios of spacings."""

from __future__ import annotations

import math

import numpy as np

from ..numeric import Array
from .sample import Sample

FIGURE_LEVELS = 16  # that the figures use, and that every saved result therefore holds

RESOLVED = 1e-8  # no eigensolver resolves a smaller ρ
NOISE_BELOW = 5e-3  # a larger ρ is never put down to noise
# A true small splitting is 2ρΔ times the length of a Gaussian 3-vector, whose spread is 0.42 of its mean.
# That of rounding or solver noise is 0.7 or more.
SPLITTING_PER_RHO = 4 * math.sqrt(2 / math.pi)
NOISE_SPREAD = 0.58

# The mean ratio of spacings in the bulk of large matrices, by Dyson's index: Atas, Bogomolny, Giraud and
# Roux, arXiv:1212.5611.
MEAN_RATIOS = {1: 0.5307, 2: 0.5996, 4: 0.6744}


class Observables:
    """What the joint method fits: the centre of each distinct level, as rows of `matrix`, and maybe more.

    Centres and splittings are well conditioned at any ρ, which Kramers partners themselves are not.

    Parameters
    ----------
    splittings
        Add each Kramers pair's splitting, after its centre.
    squares
        Add the square of every level, after all of those.
    """

    def __init__(self, levels: int, multiplicity: int, *, splittings: bool, squares: bool = False) -> None:
        rows, unit = [], np.eye(levels)
        self.count, self.squares = levels, squares
        self.levels: list[tuple[int, ...]] = []
        self.is_splitting: list[bool] = []
        for first in range(0, levels, multiplicity):
            partners = unit[first : first + multiplicity]
            both = splittings and len(partners) == 2
            rows += [partners.mean(axis=0), partners[1] - partners[0]] if both else [partners.mean(axis=0)]
            self.levels += [tuple(range(first + 1, first + 1 + len(partners)))] * (2 if both else 1)
            self.is_splitting += [False, True] if both else [False]
        self.matrix = np.array(rows)
        squared = list(range(1, levels + 1)) if squares else []
        self.highest_level = np.array([one[-1] for one in self.levels] + squared)
        self.powers = np.array([1] * len(rows) + [2] * len(squared))  # of Δ, to which each is proportional

    def measured(self, columns: Array) -> Array:
        """From levels to observables, both along the first axis."""
        linear = self.matrix @ columns[: self.count]
        return np.vstack([linear, columns[: self.count] ** 2]) if self.squares else linear

    def means(self, moments: Array) -> Array:
        """Their means at Δ = 1, along the last axis, from the `moments` (..., order, level) of the laws."""
        linear = moments[..., 0, : self.count] @ self.matrix.T
        return np.concatenate([linear, moments[..., 1, : self.count]], axis=-1) if self.squares else linear


def noise_limit(sample: Sample, levels: int) -> float | None:
    """The upper limit on ρ if there are Kramers pairs that only noise splits, and otherwise None."""
    if sample.symmetry.multiplicity == 1:
        return None
    splittings = sample.columns[1:levels:2] - sample.columns[: levels - 1 : 2]
    per_rho = SPLITTING_PER_RHO * sample.columns[:2].mean() / sample.quenched_means[0]
    rho = splittings.mean() / per_rho
    if rho > NOISE_BELOW or (rho > RESOLVED and splittings.std() < NOISE_SPREAD * splittings.mean()):
        return None
    steps = np.diff(np.unique(sample.columns[0]))
    resolution = steps.min() if len(steps) else 0.0  # at least the last printed digit
    bound = splittings.mean() + splittings.std() / np.sqrt(len(sample)) + resolution
    return float(max(bound / per_rho, RESOLVED))


def small_rho(sample: Sample, scale: float) -> float:
    """ρ from the splitting of the lowest pair, to first order. `scale` is Δ in the chain's unit."""
    if sample.symmetry.multiplicity == 1:
        return 0.0
    return float((sample.columns[1] - sample.columns[0]).mean() / (SPLITTING_PER_RHO * scale))


def spacing_ratios(sample: Sample) -> Array:
    """`ratios_of` the lowest levels, which show the class with no fit. A Kramers pair counts once."""
    step = sample.symmetry.multiplicity
    levels = sample.values[:, : min(sample.values.shape[1], FIGURE_LEVELS) // step * step]
    return ratios_of(levels.reshape(len(levels), -1, step).mean(axis=2))


def ratios_of(values: Array) -> Array:
    """The smaller of each two adjacent spacings over the larger, with the axes (configuration, place)."""
    gaps = np.diff(values, axis=1)
    smaller, larger = np.minimum(gaps[:, 1:], gaps[:, :-1]), np.maximum(gaps[:, 1:], gaps[:, :-1])
    return smaller / np.maximum(larger, np.finfo(float).tiny)
