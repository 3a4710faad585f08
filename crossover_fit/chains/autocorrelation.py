"""The Γ-method with its automatic window: U. Wolff, Comput. Phys. Commun. 156, 143 (hep-lat/0306017).

τ_int is ½ for independent data, and is never estimated lower. Products at a lag are divided by the
number of configurations, not of pairs, which makes the variance right for short streams too.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import TypeAlias

import numpy as np
import scipy
from numpy.typing import NDArray

from ..numeric import Array

Rows: TypeAlias = NDArray[np.intp]

WINDOW_FACTOR = 2.0  # Wolff's S
_DIRECT_LAGS = 8  # enough for nearly independent data, and cheaper than a Fourier transform
_USUAL_LAGS = 128  # enough for most chains


@lru_cache(maxsize=4)
def single_stream(n: int) -> list[Rows]:
    """n rows that are in Markov order as they stand. The Γ-method knows this object, and copies nothing."""
    return [np.arange(n)[None]]


def stream_rows(streams: NDArray[np.int64], positions: NDArray[np.int64]) -> list[Rows]:
    """The rows of each stream in Markov order, as one (stream, step) array for each length of stream."""
    order = np.lexsort((positions, streams))
    starts = np.flatnonzero(np.diff(streams[order], prepend=streams[order[0]] - 1))
    lengths = np.diff(starts, append=len(order))
    return [order[starts[lengths == length, None] + np.arange(length)] for length in np.unique(lengths)]


def gamma_method(series: Array, streams: Sequence[Rows], length: int | None = None) -> tuple[Array, Array]:
    """For each row of `series`, the variance of its sum over `streams`, and its τ_int.

    `length` is how many of the terms matter, if the others are small.
    """
    if streams is single_stream(series.shape[1]):
        return gamma_of_blocks([series[:, None]], length)
    return gamma_of_blocks([series.take(rows, axis=1) for rows in streams], length)


def gamma_of_blocks(blocks: Sequence[Array], length: int | None = None) -> tuple[Array, Array]:
    """Likewise for (series, stream, step) arrays."""
    count = sum(block[0].size for block in blocks)
    mean, n = sum(block.sum(axis=(1, 2), keepdims=True) for block in blocks) / count, length or count
    blocks = [block - mean for block in blocks]
    gamma = _direct_products(blocks)
    tau, closed = _windowed(gamma, n)
    for lags in (min(_USUAL_LAGS, n // 2 + 2), n // 2 + 2):
        if len(rows := np.flatnonzero(~closed)):
            tau[rows], closed[rows] = _windowed(_lagged_products([block[rows] for block in blocks], lags), n)
    return 2 * tau * gamma[:, 0] * n / (n - 1), tau


def dof_of_tau(tau: float, n: float) -> float:
    """The degrees of freedom of a τ_int from n rows, whose window has about 8 τ_int − 4 lags other than 0."""
    return n / max(8 * tau - 4, 1e-6)


def _windowed(gamma: Array, n: int) -> tuple[Array, NDArray[np.bool_]]:
    """τ_int at the first window where Wolff's g(W) is negative, and whether there is one."""
    correlation = gamma[:, 1:] / np.maximum(gamma[:, :1], np.finfo(float).tiny)
    summed = 0.5 + np.cumsum(correlation, axis=1)
    tau = np.maximum(summed, 0.5 + 1e-12)
    window = np.arange(1, gamma.shape[1])
    decay = WINDOW_FACTOR / np.log((2 * tau + 1) / (2 * tau - 1))
    stops = np.exp(-window / decay) < decay / np.sqrt(window * n)
    closed = stops.any(axis=1)
    chosen = np.where(closed, stops.argmax(axis=1), len(window) - 1)
    # Subtracting the sample mean lowers every product; the last factor undoes that, before the floor.
    corrected = summed[np.arange(len(tau)), chosen] * (1 + 2 * window[chosen] / (n + 1))
    return np.maximum(corrected, 0.5), closed


def _direct_products(blocks: Sequence[Array]) -> Array:
    gamma = np.zeros((len(blocks[0]), _DIRECT_LAGS))
    for block in blocks:
        # Zeros after each stream let all of them be multiplied as one.
        joined = np.pad(block, ((0, 0), (0, 0), (0, _DIRECT_LAGS))) if block.shape[1] > 1 else block
        for total, series in zip(gamma, joined.reshape(len(block), -1), strict=True):
            total += [series[lag:].dot(series[: max(len(series) - lag, 0)]) for lag in range(_DIRECT_LAGS)]
    return gamma


def _lagged_products(blocks: Sequence[Array], lags: int) -> Array:
    """Γ(t) for t < `lags`, unnormalised, summed over the streams of (..., stream, step) arrays."""
    gamma = np.zeros((*blocks[0].shape[:-2], lags))
    for block in blocks:
        kept = min(lags, block.shape[-1])
        padded = scipy.fft.next_fast_len(block.shape[-1] + kept, real=True)
        power = (np.abs(scipy.fft.rfft(block, padded)) ** 2).sum(axis=-2)
        gamma[..., :kept] += scipy.fft.irfft(power, padded)[..., :kept]
    return gamma
