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
from typing import Literal, NamedTuple

import numpy as np
import scipy

from ..numeric import Array
from .autocorrelation import Rows, gamma_method, laid_end_to_end

_FEWEST_MODES, _MOST_MODES = 8, 128
_ROWS_PER_MODE = 10  # in units of τ_int; the modes' variance then falls by 3% on average
_EXCESS_SCATTER = 1.5  # streams whose means scatter less are left to the Γ-method
_LEFT_OVER = 0.1  # the bias that a cut may leave, in units of the error


class _Form(NamedTuple):
    """A trend in u, from 0 to 1 along a stream. `scale` is its decay length, or where it steps."""

    kind: Literal["start", "step", "drift"]
    scale: float

    def __call__(self, u: Array) -> Array:
        if self.kind == "start":
            return np.exp(-u / self.scale)
        return u if self.kind == "drift" else (u > self.scale).astype(float)


_FORMS = (
    _Form("drift", 1.0),
    *(_Form("start", 2.0**-power) for power in range(2, 9)),
    *(_Form("step", at) for at in (0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98)),
)
# Bonferroni's rule, with a third of the chance of a false alarm for each kind.
_TRIALS = np.array([3 * sum(other.kind == form.kind for other in _FORMS) for form in _FORMS])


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
    steps
        How many configurations to cut from the start, or how many precede the step.
    bias
        How far a decaying start moves the mean, in units of its error.
    """

    kind: str
    p_value: float
    size: float = 0.0
    row: int | None = None
    steps: int = 0
    bias: float = math.inf


def likeliest_trend(series: Array, streams: Sequence[Rows]) -> Trend:
    """Test `series`, whose rows in Markov order are `streams`. The p-value allows for every trend tried."""
    blocks = [series[rows] for rows in streams]
    residuals = [block - block.mean(axis=1, keepdims=True) for block in blocks]
    modes = _SlowModes(blocks, streams, _tau(residuals))
    trend = modes.within_streams()
    if trend.p_value < 0.3 and modes.tau > 1:  # the trend itself may have passed for autocorrelation
        modes = _SlowModes(blocks, streams, _tau(modes.without_trend(residuals)))
        trend = modes.within_streams()
    if modes.count == 1:
        return trend
    likeliest = min(trend, modes.between_streams(), key=lambda one: one.p_value)
    return replace(likeliest, p_value=min(2 * likeliest.p_value, 1.0))


def _tau(blocks: Sequence[Array]) -> float:
    series, rows = laid_end_to_end(blocks)
    return float(gamma_method(series[None], rows)[1][0])


@cache
def _forms_in_modes() -> Array:
    """The cosine coefficients of each trend, on a stream of unit length."""
    u = (np.arange(4096) + 0.5) / 4096
    return scipy.fft.dct([form(u) for form in _FORMS], norm="ortho")[:, 1 : _MOST_MODES + 1] / math.sqrt(
        len(u)
    )


class _SlowModes:
    """The slow cosine modes of every stream, and each trend's overlap with them."""

    def __init__(self, blocks: Sequence[Array], streams: Sequence[Rows], tau: float) -> None:
        self.tau, self.count = tau, sum(len(block) for block in blocks)
        self.first_rows = np.concatenate([rows[:, 0] for rows in streams])
        self.lengths = np.concatenate([np.full(len(block), block.shape[1]) for block in blocks])
        self.means = np.concatenate([block.mean(axis=1) for block in blocks])
        self.power, self.dof, overlaps, norms = 0.0, 0, [], []
        for block in blocks:
            length = block.shape[1]
            kept = max(int(length / (_ROWS_PER_MODE * tau)), _FEWEST_MODES // self.count)
            modes = scipy.fft.dct(block, norm="ortho")[:, 1 : min(kept, _MOST_MODES) + 1]
            forms = _forms_in_modes()[:, : modes.shape[1]] * math.sqrt(length)
            self.power, self.dof = self.power + float((modes**2).sum()), self.dof + modes.size
            overlaps.append(modes @ forms.T)
            norms.append(np.tile((forms**2).sum(axis=1), (len(block), 1)))
        # A last row stands for the same trend in every stream.
        self.overlaps, self.norms = (
            np.vstack([*parts, np.vstack(parts).sum(axis=0)]) for parts in (overlaps, norms)
        )
        self.sizes = self.overlaps / np.maximum(self.norms, 1e-300)
        self.stream, self.form = self.count, 0

    def within_streams(self) -> Trend:
        if self.dof < 4 or not self.power:
            return Trend("drift", 1.0)
        explained = self.overlaps * self.sizes
        variance = np.maximum(self.power - explained, 1e-12 * self.power) / (self.dof - 1)
        trials = np.append(np.full(self.count, 2 * self.count), min(self.count, 2))[:, None] * _TRIALS
        p_values = scipy.special.fdtrc(1, self.dof - 1, explained / variance) * trials
        best = np.unravel_index(np.lexsort((-explained.ravel(), p_values.ravel()))[0], p_values.shape)
        self.stream, self.form = map(int, best)
        return self._described(min(float(p_values[best]), 1.0), float(variance[best]))

    def between_streams(self) -> Trend:
        """An analysis of variance. The stream that is named lies farthest from the others."""
        n = self.lengths.sum()
        offsets = self.means - self.lengths @ self.means / n
        if self.dof < 4 or not self.power:
            return Trend("streams", 1.0)
        # In short streams even the slowest modes feel the ends, and vary less than the means do.
        variance = self.power / self.dof * (1 + 4 * (self.tau - 0.5) / self.lengths.mean())
        ratio = self.lengths @ offsets**2 / (self.count - 1) / variance
        p_value = (
            float(scipy.special.fdtrc(self.count - 1, self.dof, ratio)) if ratio > _EXCESS_SCATTER else 1.0
        )
        from_others = offsets * n / (n - self.lengths)
        worst = int((self.lengths * offsets * from_others + 1e-12 * np.arange(self.count)).argmax())
        return Trend("streams", p_value, float(from_others[worst]), int(self.first_rows[worst]))

    def without_trend(self, blocks: Sequence[Array]) -> list[Array]:
        sizes = self.sizes[self.stream, self.form] * self._chosen()
        parts = np.split(sizes, np.cumsum([len(block) for block in blocks])[:-1])
        curves = [_FORMS[self.form]((np.arange(block.shape[1]) + 0.5) / block.shape[1]) for block in blocks]
        return [
            block - np.outer(part, curve - curve.mean())
            for block, part, curve in zip(blocks, parts, curves, strict=True)
        ]

    def _chosen(self) -> Array:
        """1 for each stream that has the likeliest trend."""
        return (
            np.ones(self.count) if self.stream == self.count else 1.0 * (np.arange(self.count) == self.stream)
        )

    def _described(self, p_value: float, variance: float) -> Trend:
        form, size = _FORMS[self.form], float(self.sizes[self.stream, self.form])
        row = None if self.stream == self.count else int(self.first_rows[self.stream])
        steps = form.scale * float((self.lengths * self._chosen()).max())
        if form.kind != "start":
            return Trend(form.kind, p_value, size, row, round(steps))
        bias = (
            abs(size)
            * form.scale
            * (self.lengths @ self._chosen())
            / math.sqrt(variance * self.lengths.sum())
        )
        cut = steps * math.log(max(bias / _LEFT_OVER, math.e))
        return Trend(form.kind, p_value, size, row, math.ceil(cut), float(bias))
