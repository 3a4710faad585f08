"""The mode number: how many levels lie below λ, averaged over the configurations."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..chains.autocorrelation import gamma_method
from ..numeric import Array
from .sample import Sample

FIGURE_LEVELS = 16  # that the figures use, and that every saved result therefore holds
_POINTS = 32


class Staircase(NamedTuple):
    """The mean number of levels `below` each of some λ, with its error. Copies count as one level.

    The errors take each row's ν as given, as the fits do.
    """

    below: Array
    mean: Array
    error: Array


def counted_values(sample: Sample) -> Array:
    """Every value that the mode number counts, with NaN where a row has ended."""
    return sample.values if sample.all_values is None else sample.all_values


def above_zero_modes(sample: Sample, most: int) -> Array:
    """The lowest counted values after each row's would-be zero modes, as far as every row has them."""
    values = counted_values(sample)
    first = np.zeros(len(sample), int) if sample.would_be_zeros is None else sample.would_be_zeros
    width = min(int((np.isfinite(values).sum(axis=1) - first).min()), most)
    return np.take_along_axis(values, first[:, None] + np.arange(width), axis=1)


def staircase(sample: Sample, window: tuple[float, float] | None) -> Staircase:
    """Up to a little beyond a `window`, or else over the lowest levels; and only where every row reaches."""
    values = counted_values(sample) if window else sample.values[:, :FIGURE_LEVELS]
    top = min(float(np.nanmax(values, axis=1).min()), 1.3 * window[1] if window else np.inf)
    below = top * np.arange(1, _POINTS + 1) / _POINTS
    counts = np.array([(values <= edge).sum(axis=1) for edge in below], dtype=float)
    if window and sample.would_be_zeros is not None:
        counts = np.maximum(counts - sample.would_be_zeros, 0) / sample.fermions.copies
    variances = gamma_method(sample.about_sector_means(counts), sample.chain.rows)[0]
    return Staircase(below, counts.mean(axis=1), np.sqrt(variances) / len(sample))
