"""Mode numbers that were counted below a few thresholds: their checks, and the thresholds as λ."""

from typing import Any

import numpy as np

from ..numeric import Array
from ..spectra import Spectra
from ..wording import counted, option
from .levels import Convention
from .records import Locator, Rows, first_repeat, refuse_flagged

_THRESHOLDS = option("thresholds")


def to_counts(rows: Rows, convention: Convention, stated: Any) -> Spectra:
    """The counts as they are listed, below the `stated` thresholds or those of their log."""
    if convention.copies is None and not convention.kind.hermitian:
        raise ValueError(f"state {option('copies')}, since some codes count one sign of λ and some both.")
    if (logged := rows.labels.get("the list of thresholds")) is not None:
        given, stated = np.sort(stated), np.array(logged[0].split(), float)
        if given.size and (given.size != stated.size or not np.allclose(given, stated, rtol=1e-5, atol=0)):
            raise ValueError(f"the log has the thresholds {logged[0]}; leave out {_THRESHOLDS}.")
    counts, listed = checked_counts(rows.values, stated, rows.where)
    if (excess := convention.excess(listed)).min() < 0:
        raise ValueError(f"the threshold {listed[0]:g} is below the mass; check {option('mass')}.")
    ends = checked_thresholds(convention.to_lambda(excess))
    copies = counted(convention.kind.copies, "copy", "copies")
    text = f"the counts are below λ = {ends[0]:.4g} to {ends[-1]:.4g}, with {copies} of each level"
    return Spectra(counts, thresholds=ends, description=text)


def checked_thresholds(given: Any) -> Array:
    thresholds = np.asarray(given)
    if thresholds.ndim != 1 or thresholds.dtype.kind not in "fiu" or len(thresholds) < 2:
        raise ValueError(f"{_THRESHOLDS} must be two or more numbers, one for each column of counts.")
    if not (np.isfinite(thresholds).all() and thresholds.min() >= 0) or first_repeat(thresholds):
        raise ValueError(f"{_THRESHOLDS} must be finite and not negative, and none may be repeated.")
    return thresholds.astype(float)


def checked_counts(counts: Array, given: Any, where: Locator) -> tuple[Array, Array]:
    """Counts and their thresholds, which ascend. Noise may make a row's counts fall, but not their means."""
    thresholds = checked_thresholds(given)
    if counts.shape[1] != len(thresholds):
        raise ValueError(f"there are {len(thresholds)} thresholds, but {counts.shape[1]} columns of counts.")
    are_sound = np.isfinite(counts) & np.isreal(counts) & (counts >= 0)
    refuse_flagged(~are_sound, where, "a count is missing, negative or not finite; mend or remove that row.")
    counts, thresholds = counts.real[:, thresholds.argsort()], np.sort(thresholds)
    steps = np.diff(counts)
    if (falls := steps.mean(axis=0) < -3 * steps.std(axis=0) / np.sqrt(len(steps))).any():
        fault = f"the mean count falls after the threshold {thresholds[falls.argmax()]:g}"
        raise ValueError(f"{fault}; give the {_THRESHOLDS} in the order of the columns.")
    return counts, thresholds
