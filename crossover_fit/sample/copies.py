"""Operators that list each level of the continuum several times: taste quartets, and the doublets of γ₅D.

Such a row begins with ν × copies/2 would-be zero modes, and goes on in groups of nearly equal values. The
level of a group is the geometric mean of its values.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..numeric import Array, Integers

_MOST_GROUPS = 32  # more than any law or figure uses
_TELLING_GROUPS = 4  # the lowest ones, which show best how a row is grouped


class Groups(NamedTuple):
    """The level of each group, and the `copy_spread` and `misgrouped` of a `Sample`."""

    levels: Array
    spread: float
    misgrouped: NDArray[np.bool_]


def reduce_groups(values: Array, would_be_zeros: Integers, size: int) -> Groups:
    """Group the values of each row, which may end in NaN, by `size`.

    `would_be_zeros` is the number that each row still lists. It is negative where more values were found at
    zero than the row's ν allows.
    """
    first = np.maximum(would_be_zeros, 0)
    available = np.isfinite(values).sum(axis=1) - first
    if (count := min(int(available.min()) // size, _MOST_GROUPS)) < 1:
        row = int(available.argmin())
        raise ValueError(
            f"too few levels: row {row} has {max(available[row], 0)} values above its {first[row]} would-be "
            f"zero modes, but each level is a group of {size}. Measure more of them."
        )
    kept = np.take_along_axis(values, first[:, None] + np.arange(count * size), axis=1)
    groups = kept.reshape(len(values), count, size)
    gaps = _gaps_by_place(kept, size)
    return Groups(
        np.exp(np.log(np.maximum(groups, np.finfo(float).tiny)).mean(axis=2)),
        float(np.median(np.ptp(groups[:, :_TELLING_GROUPS], axis=2))),
        (would_be_zeros < 0) | (gaps.max(axis=0) > 2 * gaps[-1]),
    )


def pair_tightness(levels: Array) -> float:
    """The mean gap within pairs of levels over that between the pairs, wherever each row's pairs begin.

    It is 0 for exact copies, and above ½ for the levels of any symmetry class.
    """
    within, between = np.sort(_gaps_by_place(levels, 2), axis=0).mean(axis=1)
    return float(within / between) if between > 0 and levels.shape[1] > 3 else 1.0


def _gaps_by_place(values: Array, size: int) -> Array:
    """Each row's mean gap after the first, second, … value of a group; 0 if there is only one group."""
    gaps = np.diff(values[:, : _TELLING_GROUPS * size + 1], axis=1)
    if gaps.shape[1] < size:
        return np.zeros((size, len(values)))
    return np.array([gaps[:, place::size].mean(axis=1) for place in range(size)])
