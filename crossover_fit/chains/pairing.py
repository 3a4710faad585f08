"""Which configuration each row belongs to, and signs that its labels or its place say otherwise.

Sets pair by their configuration numbers, or else row by row. Where neither serves and the sets may still
share configurations, they are `UNMATCHED` or `UNNUMBERED`, and their errors are taken on the safe side.

Repeats, shuffles and spikes in a correlation need tests of their own, since the Γ-method's window closes at
the first lag without correlation, and misses whatever lies beyond.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy

from ..least_squares import whitening_of
from ..numeric import Array, Integers
from .autocorrelation import Rows
from .chain import Chain

_CLEAR = 0.5  # a weaker correlation comes from a large twist, or from rows of which only some are paired
_CHANCE = 3e-4  # that a correlation has a spike by chance
_MOST_REPLICAS = 256
_TELLING_ROWS = 5000  # show any spike that changes an error by a tenth
_QUERIES = 2000
_SIGMAS = 5.0  # of a binomial count; mutual neighbours make its true spread up to a quarter larger
_SIGN_VARIANCE = 11 / 9  # of a sum of products of such signs, for each term: neighbours correlate at −⅓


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
    if strength:
        return found
    # Pairing rows that are in fact independent does no harm: their covariance comes out as 0.
    return by_number if by_number and len(by_number.first) else None


def correlation(first: Chain, second: Chain, pairs: Match, sigmas: float = 3.5) -> float:
    """The correlation of the paired rows, or 0 if it fails Fisher's test at so many `sigmas`."""
    if len(pairs.first) < 4:
        return 0.0
    ours, theirs = _centred(first.lowest[pairs.first]), _centred(second.lowest[pairs.second])
    measured = float(ours @ theirs) / max(math.sqrt((ours @ ours) * (theirs @ theirs)), 1e-300)
    return measured if measured > math.tanh(sigmas / math.sqrt(len(ours) - 3)) else 0.0


def count_repeats(chain: Chain) -> tuple[int, int]:
    """How many rows equal the one before, as after a rejected update; and how many equal an earlier one."""
    values = chain.values
    keys = values[:, 0] + math.pi * values[:, values.shape[1] // 2] + math.e * values[:, -1]
    copies = int((np.diff(np.sort(keys)) == 0).sum())
    if not copies or copies < 3 * _chance_copies(values):
        return 0, 0
    adjacent = int((np.diff(keys[chain.order]) == 0).sum())
    return adjacent, copies - adjacent


def has_interleaved_replicas(chain: Chain, series: Array) -> bool:
    """Whether replicas take turns along a chain. A series then has a spike at the lag of their number."""
    signs = _signs_of_steps(series[chain.order[:_TELLING_ROWS]])
    return _has_spike(signs, signs, np.arange(2, min(len(signs) // 4, _MOST_REPLICAS)))


def are_offset(first: Array, second: Array) -> bool:
    """Whether some rows of one series follow those of the other at an offset, beyond any row-by-row match."""
    ours, theirs = _signs_of_steps(first), _signs_of_steps(second)
    common = ours[: len(theirs)]
    theirs[: len(common)] -= common * (common @ theirs[: len(common)]) / max(float(common @ common), 1.0)
    return _has_spike(ours, theirs, np.arange(1 - len(theirs), len(ours)))


def are_shuffled(first: Chain, second: Chain) -> bool:
    """Whether two sets hold the same configurations in any order. A twist moves a spectrum little.

    In independent sets, a spectrum's nearest neighbour belongs to either set in proportion to its size.
    """
    pairs = max(min(first.values.shape[1], second.values.shape[1], 12) // 2, 1)
    sets = []
    for chain in (first, second):  # Kramers splittings cancel in the sums of two adjacent levels
        sums = np.unique(np.add.reduceat(chain.values[:, : 2 * pairs], 2 * np.arange(pairs), axis=1), axis=0)
        sets.append(np.clip(sums / np.median(sums, axis=0), 0, 4))
    points = (both := np.vstack(sets)) @ whitening_of(np.atleast_2d(np.cov(both.T))).T
    asked, share = points[: len(sets[0]) : len(sets[0]) // _QUERIES + 1], len(sets[1]) / (len(points) - 1)
    across = (scipy.spatial.KDTree(points).query(asked, k=2)[1].max(axis=1) >= len(sets[0])).mean()
    return bool(across - share > _SIGMAS * math.sqrt(share * (1 - share) / len(asked)))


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


def _chance_copies(values: Array) -> float:
    """How many rows should equal another only because they have few digits and few levels."""
    columns = values[:, [0, values.shape[1] // 2, -1]].T
    pairs = len(values) ** 2 / 2
    for index, column in enumerate(columns):
        steps = np.diff(np.unique(column))
        if len(steps) and not (index and np.allclose(column, columns[index - 1], rtol=1e-2, atol=0)):
            pairs *= min(steps.min() / (2 * math.sqrt(math.pi) * column.std()), 1.0)  # as for a Gaussian
    return min(pairs, len(values))


def _signs_of_steps(series: Array) -> Array:
    """Steps have lost any slow autocorrelation, and their signs any wild row."""
    signs = np.sign(np.diff(series))
    return signs - float(signs.mean())


def _has_spike(first: Array, second: Array, lags: Integers) -> bool:
    """Whether the correlation is significantly positive at any of the ascending `lags`.

    A chain that seldom moves has few steps, which may coincide by chance. So the variance of a lag's sum is
    at least the sum of its squared terms.
    """
    if not len(lags):
        return False
    products, sigmas = _products(first, second, lags), -scipy.special.ndtri(_CHANCE / len(lags))
    excess = np.maximum(products - 1e-6, 0.0) ** 2 / (_SIGN_VARIANCE * sigmas**2)
    is_high = excess > (first @ first) * (second @ second) / max(len(first), len(second))
    return bool(is_high.any() and (is_high & (excess > _products(first**2, second**2, lags))).any())


def _products(first: Array, second: Array, lags: Integers) -> Array:
    """The sum of first[i + lag] × second[i], for each of the ascending `lags`."""
    size = scipy.fft.next_fast_len(max(len(first) - min(lags[0], 0), len(second) + lags[-1]), real=True)
    return scipy.fft.irfft(scipy.fft.rfft(first, size) * scipy.fft.rfft(second, size).conj(), size)[lags]
