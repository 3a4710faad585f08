"""Spectra: a row of eigenvalues for each configuration, and what is known about the rows."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .terminal import printable


@dataclass(frozen=True, eq=False)
class Spectra:
    """Low Dirac eigenvalues, as `read_spectra` returns them. `np.asarray` gives the values.

    Indexing gives an array too. If that is still a table, as ``spectra[100:]`` and ``spectra[mask, :4]``
    are, it keeps the labels of its rows, and the fits use them.

    Attributes
    ----------
    values
        Shape (configuration, level): λ > 0, ascending, for a hop of ½, without zero modes.
    configs
        Each row's configuration number, or None if the source has none.
    streams
        Each row's Markov stream, or None for a single chain.
    nu
        Each row's number of zero modes, as listed or from its topological charge; None if neither is known.
    description
        What was read and how. Reports start with it.
    lattice_shape
        The lattice's four lengths, time last, if the source states them.
    checks
        What the reader found odd. Each is a warning of every fit made from these spectra.
    ensemble, sea_masses
        The symmetry class and the sea quarks of a lattice run. `ensemble` is None for any other source.
    fermions
        The kind of fermion, as stated to the reader. A run is "staggered".
    beta, twist, charge
        A run's gauge coupling, and the strength of these spectra: a twist φ or a U(1) charge e.
    set_aside
        For fermions that list each level several times: how many would-be zero modes the reader has
        removed from each row. `nu` then comes from the topological charge alone.
    higher_levels
        If the rows differ in length: the levels past the shortest row's last, with NaN where a row has ended.
        Only the mode number uses them.
    """

    values: NDArray[np.float64]
    configs: NDArray[np.int64] | None = None
    streams: NDArray[np.int64] | None = None
    nu: NDArray[np.int64] | None = None
    description: str = ""
    lattice_shape: tuple[int, ...] | None = None
    checks: tuple[str, ...] = ()
    ensemble: str | None = None
    sea_masses: tuple[float, ...] = ()
    fermions: str | None = None
    beta: float | None = None
    twist: float | None = None
    charge: float | None = None
    set_aside: NDArray[np.int64] | None = None
    higher_levels: NDArray[np.float64] | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    @property
    def account(self) -> str:
        """The description without its line of checks."""
        return f"\n{self.description}".replace(_line_of(self.checks), "", 1).removeprefix("\n")

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, key: Any) -> Any:
        return _select(self, self.values, key)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype=dtype) if copy else np.asarray(self.values, dtype=dtype)

    def __str__(self) -> str:
        return printable(self.description) or repr(self)

    def __repr__(self) -> str:
        return f"<Spectra: {len(self)} configurations of {self.shape[1]} levels>"


def with_checks(spectra: Spectra, account: str, checks: Iterable[str]) -> Spectra:
    """`spectra` with these checks, and described by `account` and a line that lists them."""
    checks = tuple(checks)
    return replace(spectra, description=(account + _line_of(checks)).removeprefix("\n"), checks=checks)


def _line_of(checks: tuple[str, ...]) -> str:
    return f"\nCheck: {'; '.join(checks)}" if checks else ""


class Selection(np.ndarray):
    """Part of a `Spectra`: an array that knows which rows it holds.

    Indexing, copying and pickling keep that knowledge. Whatever else makes a new array forgets it.
    """

    _source: Spectra | None = None
    _rows: NDArray[np.intp]

    def labelled(self) -> Spectra:
        """These values with the labels of their rows."""
        source = self._source
        if source is None or self.shape[:1] != self._rows.shape:
            return Spectra(np.asarray(self))
        known = {name: getattr(source, name) for name in ("configs", "streams", "nu", "set_aside")}
        # The higher levels continue only rows that have been neither cut nor rescaled in place.
        if source.higher_levels is not None:
            is_whole = np.array_equal(np.asarray(self), np.asarray(source.values)[self._rows])
            known["higher_levels"] = source.higher_levels if is_whole else None
        labels: Any = {
            name: np.asarray(one)[self._rows] if np.ndim(one) else one for name, one in known.items()
        }
        text = source.description
        if text and len(self) != len(source):
            text += f"\n{len(self)} of these {len(source)} configurations were selected"
        return replace(source, values=np.asarray(self), description=text, **labels)

    configs = property(lambda self: self.labelled().configs)
    streams = property(lambda self: self.labelled().streams)
    nu = property(lambda self: self.labelled().nu)
    set_aside = property(lambda self: self.labelled().set_aside)
    higher_levels = property(lambda self: self.labelled().higher_levels)
    fermions = property(lambda self: self.labelled().fermions)
    lattice_shape = property(lambda self: self.labelled().lattice_shape)

    def __getitem__(self, key: Any) -> Any:
        if self._source is None:
            return np.asarray(self)[key]
        return _select(self._source, np.asarray(self), key, self._rows)

    def copy(self, order: Any = "C") -> Any:
        return _with_rows(np.asarray(self).copy(order), self._source, getattr(self, "_rows", None))

    def sort(self, axis: Any = -1, *args: Any, **options: Any) -> None:
        if axis % self.ndim == 0:
            self._source = None
        np.asarray(self).sort(axis, *args, **options)

    def __copy__(self) -> Any:
        return self.copy()

    def __deepcopy__(self, memo: Any) -> Any:
        return self.copy()

    def __reduce_ex__(self, protocol: Any) -> Any:
        return _with_rows, (np.asarray(self), self._source, getattr(self, "_rows", None))

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        """Arithmetic gives plain arrays and numbers, except that ``x *= 2`` leaves x what it is."""
        return array if array is self else np.asarray(array)[()]

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def _select(source: Spectra, values: NDArray[Any], key: Any, rows: NDArray[np.intp] | None = None) -> Any:
    """`values[key]`, as a `Selection` if it still has a row for a configuration and a column for a level."""
    part = values[key]
    if isinstance(key, int | np.integer) or np.ndim(part) not in (1, 2) or not part.size or values.ndim > 2:
        return part
    indices: tuple[NDArray[np.intp], ...] = np.indices(values.shape, sparse=True)
    row, *level = (np.broadcast_to(index, values.shape)[key].reshape(len(part), -1) for index in indices)
    if (row != row[:, :1]).any() or any((index != index[:1]).any() for index in level):
        return part
    return _with_rows(part, source, row[:, 0].copy() if rows is None else rows[row[:, 0]])


def _with_rows(values: NDArray[Any], source: Spectra | None, rows: NDArray[np.intp] | None) -> Any:
    if source is None or rows is None:
        return values
    selection = values.view(Selection)
    selection._source, selection._rows = source, rows
    return selection
