"""One set of spectra, with what is known about the order of its configurations, and the mean over them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..numeric import Array, Integers
from ..wording import numbers
from .autocorrelation import Rows, gamma_method, single_stream, stream_rows


@dataclass(frozen=True, eq=False)
class Chain:
    """Spectra with the axes (configuration, level), and their numbers, streams and weights where known."""

    values: Array
    configs: Integers | None = None
    streams: NDArray[Any] | None = None
    weights: Array | None = None
    origin: tuple[Chain, Rows] | None = None  # the chain that this is a part of, and its rows there

    def __len__(self) -> int:
        return len(self.values)

    @property
    def whole(self) -> Chain:
        return self.origin[0] if self.origin else self

    def part(self, rows: Rows | slice) -> Chain:
        columns: Any = (self.configs, self.streams, self.weights)
        configs, streams, weights = (None if one is None else one[rows] for one in columns)
        whole, own_rows = self.origin or (self, np.arange(len(self)))
        return Chain(self.values[rows], configs, streams, weights, (whole, own_rows[rows]))

    def format_rows(self, rows: Rows) -> str:
        """Some rows, as the user would find them in the input."""
        text = f"{numbers('row', rows if self.origin is None else self.origin[1][rows])}, counted from 0"
        return text if self.configs is None else f"{text} ({numbers('configuration', self.configs[rows])})"

    def mean(self, series: Array, rows: Rows | slice = slice(None)) -> Any:
        """The mean of each series over some rows. The last axis of `series` runs over all the rows."""
        if self.weights is None:
            return series[..., rows].mean(axis=-1)
        return series[..., rows] @ self.shares[rows] / self.share(rows)

    def terms(self, deviations: Array) -> Array:
        """Each row's influence on a mean over all rows, from its deviation from the expected value."""
        return deviations * self.shares

    def cdf(self, series: Array, points: Array) -> Array:
        """The share of the rows in which `series` lies below each of the `points`."""
        if self.weights is None:
            return np.searchsorted(np.sort(series), points) / len(self)
        order = np.argsort(series)
        return np.append(0.0, np.cumsum(self.shares[order]))[np.searchsorted(series[order], points)]

    @cached_property
    def shares(self) -> Array:
        """The weights, scaled to a sum of 1."""
        weights = np.ones(len(self)) if self.weights is None else self.weights / np.abs(self.weights).max()
        return weights / weights.sum()

    def share(self, rows: Rows | slice) -> float:
        """That of some rows. Where signs cancel exactly it is tiny, so that their mean counts for nothing."""
        return float(self.shares[rows].sum()) or 1e-9 / len(self)

    def effective(self, rows: Rows | slice = slice(None)) -> float:
        """The effective number of configurations, (ΣW)²/ΣW²."""
        shares = self.shares[rows]
        if self.weights is None:
            return len(shares)
        return self.share(rows) ** 2 / (float(shares @ shares) or math.inf)

    @cached_property
    def evenness(self) -> float:
        """(ΣW²)²/ΣW⁴ over the effective number. A variance rests on the largest weights more than a mean."""
        if self.weights is None:
            return 1.0
        squares = self.shares**2
        return min(float(squares.sum() ** 2 / (squares @ squares)) / self.effective(), 1.0)

    def error_of_mean(self, deviations: Array) -> Array:
        """The standard error of the mean of each series, which is given as deviations from that mean."""
        return np.sqrt(gamma_method(self.terms(deviations), self.rows)[0])

    @cached_property
    def lowest(self) -> Array:
        """The mean of the lowest two levels, which a twist hardly moves in any class."""
        return (self.values[:, 0] + self.values[:, :2][:, -1]) / 2

    @cached_property
    def unit(self) -> float:
        """A typical low level. Work in this unit cannot overflow, whatever that of the eigenvalues."""
        return float(np.median(self.lowest))

    @cached_property
    def places(self) -> tuple[Integers, Integers]:
        """The index of each row's stream, and a number that rises along that stream."""
        streams = np.zeros(len(self), np.int64)
        if self.streams is not None:
            _, streams = np.unique(self.streams, return_inverse=True)
        return streams, np.arange(len(self)) if self.configs is None else self.configs

    @cached_property
    def rows(self) -> list[Rows]:
        """The rows in Markov order, as one (stream, step) array for each length of stream."""
        is_labelled = self.streams is not None or self.configs is not None
        return stream_rows(*self.places) if is_labelled else single_stream(len(self))

    @property
    def order(self) -> Rows:
        """The rows in Markov order, one stream after another."""
        return np.concatenate([block.ravel() for block in self.rows])
