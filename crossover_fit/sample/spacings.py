"""The ratios of neighbouring spacings, which show the symmetry class with no fit and no unfolding."""

from __future__ import annotations

import numpy as np

from ..numeric import Array
from .sample import Sample
from .staircase import FIGURE_LEVELS

# Their means in the bulk of large matrices, by Dyson's index: Atas, Bogomolny, Giraud and Roux,
# arXiv:1212.5611.
MEAN_RATIOS = {1: 0.5307, 2: 0.5996, 4: 0.6744}


def spacing_ratios(sample: Sample) -> Array:
    """The smaller of each two adjacent spacings over the larger, with the axes (configuration, place).

    A Kramers pair counts once, at its centre.
    """
    step = sample.symmetry.multiplicity
    levels = sample.values[:, : min(sample.values.shape[1], FIGURE_LEVELS) // step * step]
    return ratios_of(levels.reshape(len(levels), -1, step).mean(axis=2))


def ratios_of(values: Array) -> Array:
    """Those ratios for any ascending rows."""
    gaps = np.diff(values, axis=1)
    smaller, larger = np.minimum(gaps[:, 1:], gaps[:, :-1]), np.maximum(gaps[:, 1:], gaps[:, :-1])
    return smaller / np.maximum(larger, np.finfo(float).tiny)
