"""Whether a chain is in equilibrium: its streams agree, and none of them changes along the way.

The slowest cosine modes of a stationary series are independent Gaussians of one variance, whatever its
autocorrelation. So the share of their power that a given trend explains has an F distribution, and the
test needs τ_int only to choose how many modes are slow.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import scipy

from ..numeric import Array
from .autocorrelation import Rows, gamma_of_blocks

_FEWEST_MODES, _MOST_MODES = 8, 128
_ROWS_PER_MODE = 10  # in units of τ_int; the modes' variance then falls by 3% on average
_EXCESS_SCATTER = 1.5  # streams whose means scatter less are left to the Γ-method
_LEFT_OVER = 0.1  # the bias that a cut may leave, in units of the error

# Each kind of trend, with its decay length or the place of its step, as a fraction of the stream.
_FORMS = (
    ("drift", 1.0),
    *(("start", 2.0**-power) for power in range(2, 9)),
    *(("step", at) for at in (0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98)),
)
# Bonferroni's rule, with a third of the chance of a false alarm for each kind.
_TRIALS = np.array([3 * sum(other == kind for other, _ in _FORMS) for kind, _ in _FORMS])


@dataclass(frozen=True)
class Trend:
    """The likeliest departure from equilibrium.

    Attributes
    ----------
    kind
        "streams" if one stream differs from the others, "start" for a start that decays, "step" or "drift".
    size
        In the series' own unit.
    row
        The first row of the stream that is meant, or None if all are.
    scale, steps
        The fraction of a stream after which it steps, or has decayed; and how many configurations precede
        the step, or are to be cut from the start.
    bias
        How far a decaying start moves the mean, in units of its error.
    """

    kind: str
    p_value: float
    size: float = 0.0
    row: int | None = None
    scale: float = 1.0
    steps: int = 0
    bias: float = math.inf


def likeliest_trend(series: Array, streams: Sequence[Rows]) -> Trend:
    """Test `series`, whose rows in Markov order are `streams`. The p-value allows for every trend tried."""
    modes = _SlowModes(series, streams)
    trend = modes.within_streams()
    if trend.p_value < 0.3 and modes.tau > 1:  # the trend itself may have passed for autocorrelation
        modes = _SlowModes(series, streams, trend)
        trend = modes.within_streams()
    if modes.count == 1:
        return trend
    likeliest = min(trend, modes.between_streams(), key=lambda one: one.p_value)
    return replace(likeliest, p_value=min(2 * likeliest.p_value, 1.0))


def _curve(kind: str, scale: float, length: int) -> Array:
    """A trend of size 1, along a stream."""
    u = (np.arange(length) + 0.5) / length
    if kind == "start":
        return np.exp(-u / scale)
    return u if kind == "drift" else (u > scale).astype(float)


@cache
def _forms_in_modes(length: int = 4096) -> Array:
    """The cosine coefficients of each trend, on a stream of unit length."""
    curves = [_curve(kind, scale, length) for kind, scale in _FORMS]
    return scipy.fft.dct(curves, norm="ortho")[:, 1 : _MOST_MODES + 1] / math.sqrt(length)


def _tau_within(series: Array, streams: Sequence[Rows], without: Trend | None) -> float:
    """τ_int about each stream's own mean, and `without` a trend."""
    residuals = []
    for rows in streams:
        block = series[rows]
        if without:
            has_trend = True if without.row is None else rows[:, :1] == without.row
            block = block - has_trend * without.size * _curve(without.kind, without.scale, rows.shape[1])
        residuals.append((block - block.mean(axis=1, keepdims=True))[None])
    return float(gamma_of_blocks(residuals)[1][0])


class _SlowModes:
    """The slow cosine modes of every stream, and each trend's overlap with them."""

    def __init__(self, series: Array, streams: Sequence[Rows], known: Trend | None = None) -> None:
        blocks = [series[rows] for rows in streams]
        self.tau, self.count = _tau_within(series, streams, known), sum(map(len, blocks))
        self.first_rows = np.concatenate([rows[:, 0] for rows in streams])
        self.lengths = np.concatenate([np.full(len(block), block.shape[1]) for block in blocks])
        self.means = np.concatenate([block.mean(axis=1) for block in blocks])
        self.power, self.dof, overlaps, norms = 0.0, 0, [], []
        for block in blocks:
            length = block.shape[1]
            kept = max(int(length / (_ROWS_PER_MODE * self.tau)), _FEWEST_MODES // self.count)
            modes = scipy.fft.dct(block, norm="ortho")[:, 1 : min(kept, _MOST_MODES) + 1]
            forms = _forms_in_modes()[:, : modes.shape[1]] * math.sqrt(length)
            self.power += float((modes**2).sum())
            self.dof += modes.size
            overlaps.append(modes @ forms.T)
            norms.append(np.tile((forms**2).sum(axis=1), (len(block), 1)))
        # A last row stands for the same trend in every stream.
        self.overlaps, of_forms = (np.vstack([*one, np.vstack(one).sum(axis=0)]) for one in (overlaps, norms))
        self.sizes = self.overlaps / np.maximum(of_forms, 1e-300)

    def within_streams(self) -> Trend:
        if self.dof < 4 or not self.power:
            return Trend("drift", 1.0)
        explained = self.overlaps * self.sizes
        variance = np.maximum(self.power - explained, 1e-12 * self.power) / (self.dof - 1)
        trials = np.append(np.full(self.count, 2 * self.count), min(self.count, 2))[:, None] * _TRIALS
        p_values = scipy.special.fdtrc(1, self.dof - 1, explained / variance) * trials
        best = np.unravel_index(np.lexsort((-explained.ravel(), p_values.ravel()))[0], p_values.shape)
        stream, (kind, scale) = best[0], _FORMS[best[1]]
        p_value, size = min(float(p_values[best]), 1.0), float(self.sizes[best])
        row = None if stream == self.count else int(self.first_rows[stream])
        lengths = self.lengths if row is None else self.lengths[[stream]]
        steps = scale * float(lengths.max())
        if kind != "start":
            return Trend(kind, p_value, size, row, scale, round(steps))
        bias = float(abs(size) * scale * lengths.sum() / math.sqrt(variance[best] * self.lengths.sum()))
        cut = steps * math.log(max(bias / _LEFT_OVER, math.e))
        return Trend(kind, p_value, size, row, scale, math.ceil(cut), bias)

    def between_streams(self) -> Trend:
        """An analysis of variance. The stream that is named lies farthest from the others."""
        n = self.lengths.sum()
        offsets = self.means - self.lengths @ self.means / n
        if self.dof < 4 or not self.power:
            return Trend("streams", 1.0)
        # In short streams even the slowest modes feel the ends, and vary less than the means do.
        variance = self.power / self.dof * (1 + 4 * (self.tau - 0.5) / self.lengths.mean())
        ratio = self.lengths @ offsets**2 / (self.count - 1) / variance
        p_value = scipy.special.fdtrc(self.count - 1, self.dof, ratio) if ratio > _EXCESS_SCATTER else 1.0
        from_others = offsets * n / (n - self.lengths)
        worst = int((self.lengths * offsets * from_others + 1e-12 * np.arange(self.count)).argmax())
        return Trend("streams", float(p_value), float(from_others[worst]), int(self.first_rows[worst]))
