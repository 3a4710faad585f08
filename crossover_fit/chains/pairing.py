"""Which rows of two sets of spectra were measured on the same configuration.

Sets pair by their configuration numbers, or else row by row. Where neither serves and the sets may still
share configurations, they are `UNMATCHED` or `UNNUMBERED`, and their errors are taken on the safe side.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..numeric import Array, Integers
from .autocorrelation import Rows
from .chain import Chain
from .order import are_offset, are_shuffled

_CLEAR = 0.5  # a weaker correlation comes from a large twist, or from rows of which only some are paired


class Match(NamedTuple):
    """Row `first[i]` of one chain is the same configuration as row `second[i]` of the other."""

    first: Rows
    second: Rows
    reason: str


UNMATCHED = Match(np.arange(0), np.arange(0), "share configurations, but not row by row or by number")
UNNUMBERED = Match(np.arange(0), np.arange(0), "differ in length, and have no numbers to pair them by")


def match(first: Chain, second: Chain, paired: bool | None) -> Match | None:
    """Pair two chains, or give None if they are independent. `paired` is the user's word on that."""
    if paired is False:
        return None
    by_number, rows = _by_number(first, second), np.arange(min(len(first), len(second)))
    if paired:
        if by_number and len(by_number.first):
            return by_number
        if len(first) == len(second):
            return Match(rows, rows, "row by row, as asked")
        raise ValueError(
            f"cannot pair {len(first)} configurations with {len(second)}: they share no configuration "
            "numbers. Give both sets their numbers or the same rows, or leave out paired (--paired)."
        )
    found = by_number
    if not (strength := correlation(first, second, found) if found else 0.0):
        if are_offset(first.lowest, second.lowest):
            return UNMATCHED
        found = Match(rows, rows, "row by row, since the rows are correlated")
        strength = correlation(first, second, found)
    if strength > _CLEAR:
        return found
    if by_number is None and len(first) != len(second):
        return UNNUMBERED
    if are_shuffled(first, second):
        return UNMATCHED
    # Pairing rows that are in fact independent does no harm: their covariance comes out as 0.
    return found if strength else by_number if by_number and len(by_number.first) else None


def correlation(first: Chain, second: Chain, pairs: Match, sigmas: float = 3.5) -> float:
    """The correlation of the paired rows, or 0 if it fails Fisher's test at so many `sigmas`."""
    if len(pairs.first) < 4:
        return 0.0
    ours, theirs = _centred(first.lowest[pairs.first]), _centred(second.lowest[pairs.second])
    measured = float(ours @ theirs) / max(math.sqrt((ours @ ours) * (theirs @ theirs)), 1e-300)
    return measured if measured > math.tanh(sigmas / math.sqrt(len(ours) - 3)) else 0.0


def _by_number(first: Chain, second: Chain) -> Match | None:
    """The rows with equal numbers, and equal streams if numbers recur. None if the labels do not say."""
    if first.configs is None or second.configs is None:
        return None
    keys: Integers = np.concatenate([first.configs, second.configs])
    if any(len(np.unique(configs)) < len(configs) for configs in (first.configs, second.configs)):
        if first.streams is None or second.streams is None:
            return None
        labels = np.concatenate([first.streams.astype(str), second.streams.astype(str)])
        streams, numbers = (np.unique(one, return_inverse=True)[1] for one in (labels, keys))
        keys = streams * len(keys) + numbers
    _, in_first, in_second = np.intersect1d(keys[: len(first)], keys[len(first) :], return_indices=True)
    return Match(in_first, in_second, "by configuration number")


def _centred(lowest: Array) -> Array:
    """Clipped too, so that one wild row decides nothing."""
    clipped = np.clip(lowest / np.median(lowest), 0, 3)
    return clipped - clipped.mean()
