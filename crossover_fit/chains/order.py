"""Signs that rows are not in the order that is assumed: repeats, shuffles and spikes in a correlation.

The Γ-method's window closes at the first lag without correlation, so it misses whatever lies beyond.
"""

from __future__ import annotations

import math

import numpy as np
import scipy

from ..least_squares import whitening_of
from ..numeric import Array, Integers
from .chain import Chain

_CHANCE = 3e-4  # that a correlation has a spike by chance
_MOST_REPLICAS = 256
_TELLING_ROWS = 5000  # show any spike that changes an error by a tenth
_QUERIES = 2000
_SIGMAS = 5.0  # of a binomial count; mutual neighbours make its true spread up to a quarter larger
_SIGN_VARIANCE = 11 / 9  # of a sum of products of such signs, for each term: neighbours correlate at −⅓


def count_repeats(chain: Chain) -> tuple[int, int]:
    """How many rows equal the one before, as after a rejected update; and how many equal an earlier one."""
    values = chain.values
    keys = values[:, 0] + math.pi * values[:, values.shape[1] // 2] + math.e * values[:, -1]
    copies = int((np.diff(np.sort(keys)) == 0).sum())
    if not copies or copies < 3 * _chance_copies(values):
        return 0, 0
    adjacent = int((np.diff(keys[chain.order]) == 0).sum())
    return adjacent, copies - adjacent


def _chance_copies(values: Array) -> float:
    """How many rows should equal another only because they have few digits and few levels."""
    columns = values[:, [0, values.shape[1] // 2, -1]].T
    pairs = len(values) ** 2 / 2
    for index, column in enumerate(columns):
        steps = np.diff(np.unique(column))
        if len(steps) and not (index and np.allclose(column, columns[index - 1], rtol=1e-2, atol=0)):
            pairs *= min(steps.min() / (2 * math.sqrt(math.pi) * column.std()), 1.0)  # as for a Gaussian
    return min(pairs, len(values))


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
