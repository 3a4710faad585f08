"""What each configuration's mode number gives. That is the staircase N(λ): how many levels lie below λ.

Copies count as one level. With u running from 0 to 1 across a window, two sums over a row's levels,

    n = Σ 6u(1 − u)    and    t = Σ 60u(1 − u)(2u − 1),

are the staircase's least-squares slope dN/du and its second derivative. Where N was only counted at some
thresholds, n and t are those of a line and a parabola through them.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from ..numeric import Array
from .observables import FIGURE_LEVELS
from .sample import Sample

_POINTS = 48  # of the staircase in a figure
_SLACK = 1 + 1e-9  # for a threshold that is meant to be at the end of a range


class Count(NamedTuple):
    """A number for each of the `rows`, whose expectation is `weights` · N(`nodes`).

    Unless it is `from_zero`, its weights add up to 0, and the height of the staircase does not matter.
    """

    rows: Array
    nodes: Array
    weights: Array
    from_zero: bool = False


class Window(NamedTuple):
    """A range of λ, its counts n and t, and the mean numbers of levels `inside` it and `below` its end."""

    low: float
    high: float
    slope: Count
    bend: Count | None
    inside: float
    below: int


def count_window(sample: Sample, low: float, high: float) -> Window | None:
    """None if the window has fewer than two thresholds."""
    if sample.thresholds is not None:
        return _window_of_thresholds(sample, sample.thresholds, low, high)
    u, copies = _places(sample, low, high), sample.fermions.copies
    summands = u * (1 - u)
    n = 6 * summands.sum(axis=1) / copies
    t = 120 * np.einsum("ik,ik->i", summands, u) / copies - 10 * n
    nodes, weights = _quadrature()  # by parts, each sum is an integral over the staircase
    at = low + (high - low) * nodes
    slope = Count(n, at, 6 * (2 * nodes - 1) * weights)
    bend = Count(t, at, 60 * (6 * nodes * (nodes - 1) + 1) * weights)
    inside, below = (np.count_nonzero(one) / len(sample) / copies for one in (summands, u < 1))
    return Window(low, high, slope, bend, inside, round(below))


def count_origin(sample: Sample, end: float) -> tuple[float, Count]:
    """The smooth count Σ (1 − 3u² + 2u³) from 0 to `end`; or N at the first threshold from there up.

    The end that was used comes with it.
    """
    if (thresholds := sample.thresholds) is not None:
        first = min(int(np.searchsorted(thresholds * _SLACK, end)), len(thresholds) - 1)
        count = Count(_levels_below(sample)[first], thresholds[[first]], np.ones(1), from_zero=True)
        return thresholds[first], count
    u, (nodes, weights) = _places(sample, 0.0, end), _quadrature()
    zeros = 0 if sample.would_be_zeros is None else sample.would_be_zeros
    rows = (((1 - u) ** 2 * (1 + 2 * u)).sum(axis=1) - zeros) / sample.fermions.copies
    return end, Count(rows, end * nodes, 6 * nodes * (1 - nodes) * weights, from_zero=True)


def row_ends(sample: Sample) -> Array:
    """The λ up to which each row's staircase is known."""
    if sample.thresholds is not None:
        return np.full(len(sample), sample.thresholds[-1])
    return sample.values[:, -1] if sample.all_values is None else np.nanmax(sample.all_values, axis=1)


def _places(sample: Sample, low: float, high: float) -> Array:
    """Each value's u, kept within [0, 1]. The NaN after a row's end counts as past the window."""
    places = sample.counted[:, : (sample.lowest_of_columns < high).sum()] - low
    places /= high - low
    return np.maximum(np.fmin(places, 1.0, out=places), 0.0, out=places)


@cache
def _quadrature() -> tuple[Array, Array]:
    return scipy.special.roots_sh_legendre(64)


def _levels_below(sample: Sample) -> Array:
    """N with the axes (threshold, configuration). A count includes ν × copies/2 would-be zero modes."""
    return sample.values.T / sample.fermions.copies - sample.nu / 2


def _window_of_thresholds(sample: Sample, thresholds: Array, low: float, high: float) -> Window | None:
    inside = (thresholds * _SLACK >= low) & (thresholds <= high * _SLACK)
    if inside.sum() < 2:
        return None
    nodes, counts = thresholds[inside], _levels_below(sample)[inside]
    u = (nodes - nodes[0]) / np.ptp(nodes)
    of_line, of_parabola = (np.linalg.pinv(np.vander(u, terms))[0] for terms in (2, 3))
    slope = Count(of_line @ counts, nodes, of_line)
    bend = Count(2 * of_parabola @ counts, nodes, 2 * of_parabola) if len(nodes) > 2 else None
    first, last = counts[[0, -1]].mean(axis=1).tolist()
    return Window(float(nodes[0]), float(nodes[-1]), slope, bend, last - first, max(round(last), 1))


class Staircase(NamedTuple):
    """The mean number of levels `below` each of some λ. Its errors take each row's ν as given."""

    below: Array
    mean: Array
    error: Array


def mean_staircase(sample: Sample, window: tuple[float, float] | None) -> Staircase:
    """Up to a little beyond a `window`, or else over the lowest levels; and only where every row reaches."""
    if sample.thresholds is not None:
        below, counts = sample.thresholds, np.maximum(_levels_below(sample), 0.0)
    else:
        values = sample.counted if window else sample.values[:, :FIGURE_LEVELS]
        top = min(float(np.nanmax(values, axis=1).min()), 1.3 * window[1] if window else np.inf)
        below = top * np.arange(1, _POINTS + 1) / _POINTS
        counts = np.array([(values <= edge).sum(axis=1) for edge in below], dtype=float)
        if window and sample.would_be_zeros is not None:
            counts = np.maximum(counts - sample.would_be_zeros, 0) / sample.fermions.copies
    chain = sample.chain
    return Staircase(below, chain.mean(counts), chain.error_of_mean(sample.about_sector_means(counts)))
