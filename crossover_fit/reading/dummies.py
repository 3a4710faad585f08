"""Dummy levels: the value with which a program fills the places that its solver did not reach."""

import numpy as np
from numpy.typing import NDArray

from ..numeric import Array
from ..wording import counted
from .records import Rows, at_row_end, refuse_flagged


def without_dummies(rows: Rows) -> Array:
    """The values, with NaN in the place of each dummy."""
    if (found := dummies(values := rows.values)) is None:
        return values
    inside = found & (values == 0) & ~at_row_end(found | np.isnan(values))
    refuse_flagged(inside.any(axis=1), rows.where, "a zero stands among the levels; mend the row.")
    what = f"{counted(int(found.sum()), 'dummy level')} equal to {values.flat[found.argmax()]:g}"
    rows.remarks.check(f"{what} set aside, as at {rows.where(int(found.any(axis=1).argmax()))}")
    return np.where(found, np.nan, values)


def dummies(values: Array) -> NDArray[np.bool_] | None:
    """Which entries are dummies, or None. No true level has one exact value on different configurations."""
    if values.shape[1] < 2:
        return None
    value = _far_round_value(values) or _common_ending(values)
    found = values == value if value else _unwritten(values)
    return found if found.any() else None


def _unwritten(values: Array) -> NDArray[np.bool_]:
    """Zeros that follow the levels of ascending rows. Zero modes would stand in front."""
    if not (zeros := values == 0).any():
        return zeros
    sample = np.where(zeros[:2000], np.nan, values[:2000])
    ascend = any((np.diff(one) > 0).sum() > 4 * (np.diff(one) < 0).sum() for one in (sample, np.abs(sample)))
    if (values < 0).any():  # zero modes may stand between the negative and the positive values
        return zeros & at_row_end(zeros | np.isnan(values)) & ascend
    return zeros & np.logical_or.accumulate(values > 0, axis=1) & ascend


def _far_round_value(values: Array) -> float | None:
    """A whole number far beyond all the others, such as 1 or 10¹⁶."""
    top = float(np.fmax.reduce(values, axis=None))
    if top % 1 or not top > 0:
        return None
    rest = values[values < top][: 10**5]
    is_far = rest.size > 1 and top > 3 * np.abs(rest).max() > 0
    return top if is_far and (rest % 1).any() else None


def _common_ending(values: Array) -> float | None:
    """The value with which ascending rows end far more often than with any other."""
    rows = values[:: len(values) // 2000 + 1]
    rows = rows[np.append(True, np.diff(np.nansum(rows, axis=1)) != 0)]
    lengths = np.maximum(rows.shape[1] - np.isnan(rows).sum(axis=1), 1)
    endings, counts = np.unique(rows[np.arange(len(rows)), lengths - 1], return_counts=True)
    value, (next_most, most) = float(endings[counts.argmax()]), np.sort(np.append(counts, 1))[-2:]
    ending = rows[rows[np.arange(len(rows)), lengths - 1] == value]
    # Copies of one row, as resampling leaves them, begin alike too.
    if most < 3 or most < min(len(rows), 6 * next_most) or len(np.unique(ending[:, 0])) < min(most / 2, 10):
        return None
    steps = np.diff(np.abs(np.where(rows == value, np.nan, rows)), axis=1)
    return value if (steps > 0).sum() > (steps < 0).sum() else None
