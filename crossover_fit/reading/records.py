"""The forms that a source takes on its way to `Spectra`, and what the name of a column or array means."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..remarks import Remark
from ..storage import Budget
from ..wording import option

Locator: TypeAlias = Callable[[int], str]  # from a row to its place, such as "eig.txt, line 7"
Column: TypeAlias = NDArray[Any]

IF_NO_TABLE = f"A log needs {option('pattern')}, and complex values need {option('overlap', True)}."

_COUNTER = "(id|no|nr|num|number|idx|index)?"
_ROLES = {  # for names in lower case and without punctuation; the first that matches counts
    "config": rf"[in]?(conf(ig(uration)?)?|cfg|cnfg|traj(ector(y|ie))?|sweep)s?{_COUNTER}",
    "level": rf"(levels?|modes?|k|eig(en)?(value)?(?=.)){_COUNTER}",
    "stream": rf"(stream|chain|rep(lic(a|um))?)s?{_COUNTER}",
    "charge": r"q((?!u)[a-z].*)?|top(o|ology|ological)?(q|charge)?|charge|nu|ν",
    "parameter": r"beta|β|a?m(ass|q|sea|val)?|(sea|quark)mass|kappa|κ|twist|phi|φ|mu|μ|rho|ρ",
    "weight": r"(log|ln)?(w\d*|(rw|wgt).*)|si?gn|.*weight(?!ed).*",
    "other": r".*(plaq|polyakov|resid|err|chiral|time|action|charge|accept|vec).*|res\d*",
    "eigenvalue": r".*(lam|λ|eig(?!ht)).*|(ev|val|level|mode).*",
}


@lru_cache(4096)
def role_of(name: str) -> str | None:
    """What a column, an array or a dimension of this name holds: a key of `_ROLES`, or None."""
    plain = re.sub(r"^w_.*", "w", name.lower())
    plain = re.sub(r"[\W_]", "", plain)
    return next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, plain)), None)


@dataclass(frozen=True)
class Request:
    """What the user has said about the files' layout. `read_spectra` documents the options."""

    budget: Budget = field(default_factory=lambda: Budget(np.inf))
    format: str = "auto"
    columns: tuple[str, ...] = ()  # the parts between the commas
    pattern: str | re.Pattern[str] | None = None
    overlap: bool = False
    beside: tuple[str, ...] = ()  # what `topology` and `weights` name, which may be columns or arrays
    weights: bool | None = None  # whether weights were given, or are to be ignored; None if neither
    thresholds: tuple[float, ...] | None = None  # None for eigenvalues; empty if a log is to state them


@dataclass
class Table:
    """Cells whose meaning is not yet known."""

    name: str
    cells: NDArray[Any]  # NaN where a cell is empty, and infinite where it holds anything but a number
    where: Locator
    header: Sequence[str] = ()
    words: dict[int, Column] = field(default_factory=dict)  # the columns that hold text
    value_columns: Sequence[int] = ()  # if the source itself says where its values stand
    spelling: Sequence[str] = ()  # a typical row of a text, as it is written
    header_may_be_title: bool = False
    factor: str | None = None  # the words with which a title states a power of ten


class Format(NamedTuple):
    """What a kind of source says about its own numbers."""

    title: str = "a table"
    fixed: Mapping[str, Any] = {}  # the options that it settles, and that the user must not contradict
    defaults: Mapping[str, Any] = {}  # with None for an option that the user must state


@dataclass
class Rows:
    """The numbers that a source lists for each configuration, still as written, and what is known of them.

    A label whose name begins with "the", such as "the lattice", must be the same throughout an ensemble.
    """

    values: NDArray[Any]  # (configuration, entry); NaN fills the end of a short row
    where: Locator
    labels: dict[str, Column] = field(default_factory=dict)  # "config", "stream", "file", "column Q", …
    remarks: list[Remark] = field(default_factory=list)
    format: Format = field(default_factory=Format)
    paths: Sequence[str] = ()  # into which the label "file" is an index
    is_stated: bool = True  # whether an option or an index says that all values belong in their row
    kept: Column | None = None  # of a part: whether it has each row that was listed

    def part(self, rows: Column) -> "Rows":
        labels = {name: one[rows] for name, one in self.labels.items() if not name.startswith("the ")}
        part = replace(self, values=self.values[rows], where=lambda at: self.where(rows[at]), labels=labels)
        part.kept = np.isin(np.arange(len(self.values)), rows)
        return part


def refuse_flagged(flags: Any, where: Locator, fault: str) -> None:
    """Refuse the first row that has a flag, if any has."""
    if flags.any():
        raise ValueError(f"{where(int(np.argwhere(flags)[0, 0]))}: {fault}")


def are_whole(numbers: NDArray[Any]) -> bool:
    is_number = numbers.dtype.kind in "iufc"
    return is_number and bool(((numbers == numbers.round()) & (abs(numbers) < 2**62)).all())


def first_repeat(*keys: Column | None) -> tuple[int, int] | None:
    """The first row whose keys have all been seen together before, and that earlier row."""
    known = [key for key in keys if key is not None]
    order = np.lexsort(known)
    same = np.flatnonzero(np.logical_and.reduce([key[order[1:]] == key[order[:-1]] for key in known]))
    if not same.size:
        return None
    at = same[order[same + 1].argmin()]
    return int(order[at + 1]), int(order[at])


def padded(flat: NDArray[Any], lengths: Column, where: Locator) -> NDArray[Any]:
    """Cut `flat` into rows of these lengths, and fill the short ones with NaN."""
    if lengths.min() == lengths.max():
        return flat.reshape(len(lengths), -1)
    fault = "this row is far longer than the others. Were lines or unlike files joined?"
    refuse_flagged(lengths > 4 * lengths.mean() + 32, where, fault)  # the filling would dwarf the values
    rows = np.full((len(lengths), lengths.max()), np.nan, np.result_type(flat, float))
    rows[np.arange(lengths.max()) < lengths[:, None]] = flat
    return rows


def split_at_shortest(levels: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any] | None]:
    """Of rows that end in NaN: the levels that all have, and the rest if there are any."""
    empty = np.isnan(levels)
    shortest, longest = (~empty.any(axis=0)).sum(), (~empty.all(axis=0)).sum()
    rest = levels[:, shortest:longest].copy()
    return np.ascontiguousarray(levels[:, :shortest]), rest if rest.size else None
