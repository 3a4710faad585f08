"""Which rows of two sets of spectra were measured on the same configuration.

Pairing rows that are in fact independent does no harm, since their measured covariance is then zero.
Missing a true pairing does, so the automatic choice leans towards pairing. Every guess is checked: sets that
share configurations in some other way are `UNMATCHED`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from ..numeric import Array
from .autocorrelation import Rows
from .chain import Chain
from .twins import have_other_twins

_TELLING = 200  # so many rows show the correlation between strengths, up to ρ ≈ 0.5
_CERTAIN = {True: 0.9, False: 0.97}  # pairs so well correlated need no check, if found by number or by row


@dataclass(frozen=True)
class Match:
    """Row `first[i]` of one chain is the same configuration as row `second[i]` of the other."""

    first: Rows
    second: Rows
    reason: str
    by_number: bool = False

    def swapped(self) -> Match:
        return self if self is UNMATCHED else replace(self, first=self.second, second=self.first)


UNMATCHED = Match(np.arange(0), np.arange(0), "not at all: they share configurations, but not row by row")


def match(first: Chain, second: Chain, paired: bool | None) -> Match | None:
    """Pair two chains, or find them independent (None) or `UNMATCHED`. `paired` is the user's word."""
    if paired is False:
        return None
    if second.origin is not None:
        return _within(match(first, second.origin[0], paired), second.origin[1])
    if first.origin is not None:
        found = match(second, first, paired)
        return found and found.swapped()
    found = _likeliest_match(first, second, paired)
    if found is not None and _correlation(first, second, found, sigmas=3.5) > _CERTAIN[found.by_number]:
        return found
    pairs = found or UNMATCHED
    return UNMATCHED if have_other_twins(first, second, pairs.first, pairs.second) else found


def share_configurations(first: Chain, second: Chain) -> bool:
    """Whether the spectra show that two chains overlap, as two analyses or two cuts of one ensemble do.

    Equal numbers prove nothing here, since every ensemble has its configuration 100. A few rows may agree by
    chance, if they have few digits.
    """
    width = min(first.values.shape[1], second.values.shape[1], 8)
    ours, theirs = (set(map(tuple, chain.values[:, :width].tolist())) for chain in (first, second))
    if len(ours & theirs) > 0.1 * min(len(ours), len(theirs)):
        return True
    found = match(first, second, None)
    return found is UNMATCHED or (found is not None and _correlation(first, second, found, sigmas=4.5) > 0.5)


def _likeliest_match(first: Chain, second: Chain, paired: bool | None) -> Match | None:
    by_number = _by_number(first, second)
    rows = np.arange(min(len(first), len(second)))
    if paired and by_number is None:
        if len(first) != len(second):
            raise ValueError(
                f"cannot pair {len(first)} configurations with {len(second)}: they share no configuration "
                "numbers. Give both sets their numbers or the same rows, or leave out paired (--paired)."
            )
        return Match(rows, rows, "row by row, as asked")
    if by_number is not None and (paired or _correlation(first, second, by_number, sigmas=3.5)):
        return by_number
    by_row = _by_row(first, second)
    if by_row is None and by_number is not None and len(by_number.first) >= _TELLING:
        return replace(by_number, reason="by configuration number, although their spectra are not correlated")
    return by_row or by_number


def _within(found: Match | None, rows: Rows) -> Match | None:
    """The pairs whose second row is among `rows`."""
    if found is None or found is UNMATCHED:
        return found
    if not (kept := np.isin(found.second, rows)).any():
        return None
    order = np.argsort(rows)
    places = order[np.searchsorted(rows, found.second[kept], sorter=order)]
    return replace(found, first=found.first[kept], second=places)


def _by_number(first: Chain, second: Chain) -> Match | None:
    if not (first.numbered and second.numbered):
        return None
    with_streams = first.restarts or second.restarts
    if with_streams and (first.streams is None or second.streams is None):
        return None
    ours, theirs = (chain.keys(with_streams=with_streams) for chain in (first, second))
    _, in_first, in_second = np.intersect1d(ours, theirs, assume_unique=True, return_indices=True)
    return Match(in_first, in_second, "by configuration number", by_number=True) if len(in_first) else None


def _by_row(first: Chain, second: Chain) -> Match | None:
    """Row by row, or at an offset, as when the sets had different cuts for thermalisation."""
    level = _offset_by(first, second, 0)
    correlation = _correlation(first, second, level, sigmas=3.5)
    if correlation < 0.9:
        offset = _offset_by(first, second, _likeliest_offset(first, second))
        if _correlation(first, second, offset, sigmas=6) > max(correlation, 0.5):
            return offset
    return level if correlation else None


def _offset_by(first: Chain, second: Chain, offset: int) -> Match:
    rows = np.arange(max(offset, 0), min(len(first), len(second) + offset))
    how = f"row by row at an offset of {abs(offset)}" if offset else "row by row"
    return Match(rows, rows - offset, f"{how}, since the rows are correlated")


def _likeliest_offset(first: Chain, second: Chain) -> int:
    size = scipy.fft.next_fast_len(len(first) + len(second), real=True)
    a, b = (scipy.fft.rfft(_centred(chain.lowest), size) for chain in (first, second))
    peak = int(scipy.fft.irfft(a * b.conj(), size).argmax())
    return peak if peak < len(first) else peak - size


def _correlation(first: Chain, second: Chain, pairs: Match, sigmas: float) -> float:
    """The correlation of the paired rows, or 0 if it fails Fisher's test."""
    if len(pairs.first) < 4:
        return 0.0
    a, b = _centred(first.lowest[pairs.first]), _centred(second.lowest[pairs.second])
    correlation = float(a @ b) / max(math.sqrt((a @ a) * (b @ b)), 1e-300)
    return correlation if correlation > math.tanh(sigmas / math.sqrt(len(a) - 3)) else 0.0


def _centred(lowest: Array) -> Array:
    """Clipped too, so that one wild row decides nothing."""
    clipped = np.clip(lowest / np.median(lowest), 0, 3)
    return clipped - clipped.mean()
