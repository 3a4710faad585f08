"""The two forms that a source takes on its way to `Spectra`: a `Table` of cells, and then `Rows`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..numeric import Array, Integers
from ..remarks import Remark, check, note
from ..wording import counted

Locator: TypeAlias = Callable[[int], str]  # from a row to its place, such as "eig.txt, line 7"


class Remarks(list[Remark]):
    """What the reader has to say so far: notes on how it read, and checks on what looks odd."""

    def note(self, text: str) -> None:
        self.append(note(text))

    def check(self, text: str) -> None:
        self.append(check(text))


@dataclass
class Table:
    """Cells whose meaning is not yet known. Whether one that is no number matters depends on the layout."""

    name: str
    cells: Array  # NaN where there is no finite number
    where: Locator
    spelling: Callable[[int, int], str]  # a cell as it was written
    header: Sequence[str] = ()
    widths: Integers | None = None  # of the rows, if they differ
    text_columns: frozenset[int] = frozenset()  # those that hold only text, or nothing
    titles: Sequence[str] = ()
    comments: Sequence[str] = ()
    remarks: Remarks = field(default_factory=Remarks)
    is_text: bool = False  # if so, the header may be a title instead, and lines may be wrapped

    def heading(self, column: int) -> str:
        return self.header[column] if column < len(self.header) else ""

    def spans(self, columns: Sequence[int]) -> str:
        """Columns as the user counts them: "columns 2-5, 7 (plaquette)"."""
        parts = []
        for run in np.split(columns, np.flatnonzero(np.diff(columns) != 1) + 1):
            heading = f" ({self.heading(run[0])[:30]})" if self.heading(run[0]) else ""
            parts.append(f"{run[0] + 1}-{run[-1] + 1}" if len(run) > 1 else f"{run[0] + 1}{heading}")
        listed = ", ".join(parts if len(parts) <= 6 else [*parts[:6], "…"])
        return f"columns {listed}" if len(columns) > 1 else f"column {listed}"


class Format(NamedTuple):
    """What a kind of source says about its own numbers."""

    title: str = "a table"
    fixed: Mapping[str, Any] = {}  # the options that it settles, and that the user must not contradict
    hop: float | None = 0.5  # unless one is stated; None if one must be


@dataclass
class Rows:
    """The numbers that a source lists for each configuration, still as written, and what is known of them."""

    values: NDArray[Any]  # (configuration, entry), complex for overlap; NaN fills the end of a short row
    where: Locator
    configs: Integers | None = None
    streams: Integers | None = None
    charges: Array | None = None  # topological, if a column was asked for
    format: Format = field(default_factory=Format)
    guessed_streams: bool = False  # whether only the configuration numbers suggest them
    gauge_files: list[str] = field(default_factory=list)  # of each row, where a log names them
    shapes: set[tuple[int, ...]] = field(default_factory=set)  # of the lattices, where a log states them
    parameters: set[tuple[str, float]] = field(default_factory=set)  # from columns such as beta
    settings: set[tuple[str, float]] = field(default_factory=set)  # from titles such as "beta = 1.0"
    layout: str | None = None  # of a table: "wide" or "long"
    may_be_wrapped: bool = False  # whether only the line ends say where configurations begin
    remarks: Remarks = field(default_factory=Remarks)


def refuse_flagged(flags: NDArray[np.bool_], where: Locator, fault: str) -> None:
    """Refuse the first row that is flagged, if any is."""
    if flags.any():
        raise ValueError(f"{where(int(flags.argmax()))}: {fault}")


def odd_length(counts: Integers, where: Locator) -> str:
    """The words that point at the first configuration whose length is not the usual one."""
    lengths, first, frequency = np.unique(counts, return_index=True, return_counts=True)
    usual = lengths[np.lexsort((first, -frequency))[0]]
    row, model = int(np.argmax(counts != usual)), int(np.argmax(counts == usual))
    length = counted(counts[row], "eigenvalue")
    return f"{where(row)}: this configuration has {length}, but the one at {where(model)} has {usual}"


def padded(flat: NDArray[Any], counts: Integers, where: Locator) -> NDArray[Any]:
    """Cut `flat` into rows, and fill the short ones with NaN. Their lengths are judged with the levels."""
    if counts.max() > 4 * counts.mean() + 32:  # the filling would take far more memory than the values
        raise ValueError(f"{odd_length(counts, where)}. Were lines or unlike files joined?")
    if counts.max() == counts.min():
        return flat.reshape(len(counts), -1)
    rows = np.full((len(counts), counts.max()), np.nan, dtype=flat.dtype)
    rows[np.arange(counts.max()) < counts[:, None]] = flat
    return rows


def at_row_end(flags: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The flags from which on their row has nothing but flags."""
    return np.logical_and.accumulate(flags[:, ::-1], axis=1)[:, ::-1]


def first_repeat(first: NDArray[Any], second: NDArray[Any] | None = None) -> tuple[int, int] | None:
    """The first position at which both keys have been seen together before, and that earlier one."""
    keys = [first] if second is None else [first, second]
    order = np.lexsort(keys)
    same = np.flatnonzero(np.logical_and.reduce([key[order[1:]] == key[order[:-1]] for key in keys]))
    if not same.size:
        return None
    at = same[order[same + 1].argmin()]
    return int(order[at + 1]), int(order[at])


def refuse_repeat(
    what: str, numbers: Integers, within: NDArray[Any] | None, where: Locator, remedy: str
) -> None:
    """Refuse a number that comes twice with the same entry of `within`. `what` has {} for the number."""
    if repeat := first_repeat(numbers, within):
        again, first = map(where, repeat)
        raise ValueError(f"{again}: {what.format(numbers[repeat[0]])} is repeated from {first}{remedy}.")


def check_numbers(rows: Rows, more: str = "") -> None:
    """Refuse a configuration number that comes twice in one stream."""
    remedy = f". Remove one copy, keep each strength apart, or label independent replicas as streams{more}"
    if rows.configs is not None:
        refuse_repeat("configuration {}", rows.configs, rows.streams, rows.where, remedy)


def gather(values: NDArray[Any], owners: Integers, levels: Integers | None, where: Locator) -> Rows:
    """Collect single eigenvalues into rows. `owners` numbers the rows from 0, without gaps."""
    counts = np.bincount(owners)
    starts = np.unique(owners, return_index=True)[1]
    order = np.argsort(owners, kind="stable") if levels is None else np.lexsort((levels, owners))
    if levels is not None:
        _check_levels(owners, levels, order, where)

    def place(row: int) -> str:
        return where(int(starts[row]))

    return Rows(padded(values[order], counts, place), place)


def _check_levels(owners: Integers, levels: Integers, order: NDArray[np.intp], where: Locator) -> None:
    """Each configuration lists each level once, from the first on."""
    refuse_repeat("level {} of this configuration", levels, owners, where, "; remove one copy")
    known = np.unique(levels)
    if known[0] >= 0:  # an index that is signed, for ± pairs, may skip 0
        step = 2 if len(known) > 2 and (np.diff(known) == 2).all() else 1  # one of each Kramers pair
        known = min(known[0], 1) + step * np.arange(len(known))
    expected = known[np.arange(len(order)) - np.searchsorted(owners[order], owners[order])]
    if (gaps := np.flatnonzero(levels[order] != expected)).size:
        raise ValueError(
            f"{where(int(order[gaps[0]]))}: level {expected[gaps[0]]} of this configuration is missing; "
            "complete or remove the configuration."
        )


def is_ordered(rows: NDArray[Any]) -> bool:
    """Whether rows run up or down on the whole, in value or in size, as spectra do."""
    rows = rows[:: len(rows) // 2000 + 1]
    rows = rows.imag if np.iscomplexobj(rows) else rows
    rows = rows[:, ~np.isnan(rows).any(axis=0)]
    if rows.shape[1] < 2 or 0.3 < np.mean(rows < -1e-3 * np.abs(rows).max()) < 0.7:
        return True  # ± pairs come in many orders, and pairing them is a sharper test
    ranked = np.sort(rows, axis=1)
    misplaced = min(np.abs(rows - ranked).mean(), np.abs(rows - ranked[:, ::-1]).mean())
    # Numbers in random order lie 1.1 standard deviations from their sorted places.
    return bool(misplaced <= 0.5 * rows.std(axis=1).mean() + 1e-4 * np.abs(rows).mean())
