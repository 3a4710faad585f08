"""One set of spectra, with what is known about the order of its configurations."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..numeric import Array, Integers
from ..wording import numbers
from .autocorrelation import Rows, single_stream, stream_rows
from .order import Repeats, find_repeats


@dataclass(frozen=True, eq=False)
class Chain:
    """Spectra with the axes (configuration, level), and their numbers and streams where known."""

    values: Array
    configs: Integers | None = None
    streams: Integers | None = None
    origin: tuple[Chain, Rows] | None = None  # the chain that this is a part of, and its rows there

    def __len__(self) -> int:
        return len(self.values)

    def part(self, rows: Rows | slice) -> Chain:
        configs, streams = (
            None if labels is None else labels[rows] for labels in (self.configs, self.streams)
        )
        whole, own_rows = self.origin or (self, np.arange(len(self)))
        return Chain(self.values[rows], configs, streams, (whole, own_rows[rows]))

    def format_rows(self, rows: Rows) -> str:
        """Some rows, as the user would find them in the input."""
        text = f"{numbers('row', rows if self.origin is None else self.origin[1][rows])}, counted from 0"
        return text if self.configs is None else f"{text} ({numbers('configuration', self.configs[rows])})"

    @cached_property
    def lowest(self) -> Array:
        """The mean of the lowest two levels, which a twist hardly moves in any class."""
        return (self.values[:, 0] + self.values[:, :2][:, -1]) / 2

    @cached_property
    def unit(self) -> float:
        """A typical low level. Work in this unit cannot overflow, whatever that of the eigenvalues."""
        return float(np.median(self.lowest))

    @cached_property
    def numbered(self) -> bool:
        """Whether each configuration has a number of its own, at least within its stream."""
        return self.configs is not None and _distinct(self.keys(with_streams=True))

    @cached_property
    def restarts(self) -> bool:
        """Whether the numbers need their streams to be distinct."""
        return self.streams is not None and not _distinct(self.keys(with_streams=False))

    def keys(self, *, with_streams: bool) -> Integers:
        assert self.configs is not None
        return (
            (self.streams << 40) + self.configs if with_streams and self.streams is not None else self.configs
        )

    @cached_property
    def repeats(self) -> Repeats:
        streams, positions = self._as_labelled
        order = np.lexsort((positions, streams)) if self.numbered or self.streams is not None else positions
        return find_repeats(self.values, order)

    @cached_property
    def places(self) -> tuple[Integers, Integers]:
        """Each row's stream, and its position there.

        A stray copy of a row is placed with its original, where it counts as autocorrelation.
        """
        (streams, positions), repeats = self._as_labelled, self.repeats
        if not repeats.stray.any():
            return streams, positions
        return streams[repeats.originals], positions[repeats.originals]

    @cached_property
    def rows(self) -> list[Rows]:
        """The rows in Markov order, as one (stream, step) array for each length of stream."""
        if self.streams is None and not self.numbered and not self.repeats.stray.any():
            return single_stream(len(self))
        return stream_rows(*self.places)

    @cached_property
    def history(self) -> list[Rows]:
        """Like `rows`, but without stray copies."""
        if not self.repeats.stray.any():
            return self.rows
        kept = np.flatnonzero(~self.repeats.stray)
        return [kept[block] for block in stream_rows(*(labels[kept] for labels in self._as_labelled))]

    @property
    def _as_labelled(self) -> tuple[Integers, Integers]:
        streams = np.zeros(len(self), np.int64) if self.streams is None else self.streams
        return streams, self.keys(with_streams=False) if self.numbered else np.arange(len(self))


def _distinct(numbers: Integers) -> bool:
    return bool(np.diff(np.sort(numbers)).all())
