"""What each configuration's mode number gives. That is the staircase N(λ): how many levels lie below λ.

Copies count as one level. With u running from 0 to 1 across a window, two sums over a row's levels,

    n = Σ 6u(1 − u)    and    t = Σ 60u(1 − u)(2u − 1),

are the staircase's least-squares slope dN/du and its second derivative.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from ..numeric import Array
from .observables import FIGURE_LEVELS
from .sample import Sample

_POINTS = 32  # of the staircase in a figure


class Count(NamedTuple):
    """A number for each of the `rows` that is linear in its staircase: about `weights` · N(`nodes`)."""

    rows: Array
    nodes: Array
    weights: Array


class Window(NamedTuple):
    """A range of λ, its counts n and t, and the mean numbers of levels `inside` it and `below` its end."""

    low: float
    high: float
    slope: Count
    bend: Count
    inside: float
    below: int


def count_window(sample: Sample, low: float, high: float) -> Window:
    values, copies = counted_values(sample), sample.fermions.copies
    below_end = values < high
    u = (values[:, : below_end.any(axis=0).sum()] - low) / (high - low)
    u = np.maximum(np.fmin(u, 1.0), 0.0)  # the NaN after a row's end counts as past the window
    summands = u * (1 - u)
    n = 6 * summands.sum(axis=1) / copies
    t = 120 * np.einsum("ik,ik->i", summands, u) / copies - 10 * n
    # By parts, each sum is an integral over the staircase.
    nodes, weights = _quadrature()
    at = low + (high - low) * nodes
    slope = Count(n, at, 6 * (2 * nodes - 1) * weights)
    bend = Count(t, at, 60 * (6 * nodes * (nodes - 1) + 1) * weights)
    inside, below = (np.count_nonzero(one) / len(sample) / copies for one in (summands, below_end))
    return Window(low, high, slope, bend, inside, round(below))


@cache
def _quadrature() -> tuple[Array, Array]:
    return scipy.special.roots_sh_legendre(64)


def counted_values(sample: Sample) -> Array:
    """Every value that the mode number counts, with NaN where a row has ended."""
    return sample.values if sample.all_values is None else sample.all_values


def above_zero_modes(sample: Sample, most: int) -> Array:
    """The lowest counted values after each row's would-be zero modes, as far as every row has them."""
    values = counted_values(sample)
    first = np.zeros(len(sample), int) if sample.would_be_zeros is None else sample.would_be_zeros
    width = min(int((np.isfinite(values).sum(axis=1) - first).min()), most)
    return np.take_along_axis(values, first[:, None] + np.arange(width), axis=1)


class Staircase(NamedTuple):
    """The mean number of levels `below` each of some λ. Its errors take each row's ν as given."""

    below: Array
    mean: Array
    error: Array


def mean_staircase(sample: Sample, window: tuple[float, float] | None) -> Staircase:
    """Up to a little beyond a `window`, or else over the lowest levels; and only where every row reaches."""
    values = counted_values(sample) if window else sample.values[:, :FIGURE_LEVELS]
    top = min(float(np.nanmax(values, axis=1).min()), 1.3 * window[1] if window else np.inf)
    below = top * np.arange(1, _POINTS + 1) / _POINTS
    counts = np.array([(values <= edge).sum(axis=1) for edge in below], dtype=float)
    if window and sample.would_be_zeros is not None:
        counts = np.maximum(counts - sample.would_be_zeros, 0) / sample.fermions.copies
    chain = sample.chain
    return Staircase(below, chain.mean(counts), chain.error_of_mean(sample.about_sector_means(counts)))
