"""What each column of a table holds: as the user says, as the header says, or as the numbers show."""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ..numeric import Array
from ..wording import option
from .names import is_eigenvalue, is_foreign, is_part, role_of, stem
from .options import Options
from .records import Table

_LABELS = ("config", "level", "stream")


@dataclass
class Roles:
    """Columns, counted from 0."""

    values: list[int]
    labels: list[int]  # whole numbers, whose meaning the layout must settle
    known: dict[str, int | None]  # config, level, stream and charge, where stated; None is "there is none"
    chosen: bool = False  # whether the user named the eigenvalues' columns


def assign(table: Table, options: Options) -> Roles:
    """Sort the columns into eigenvalues, labels and the rest."""
    (values, known), overlap = _stated(table, options), options.overlap
    sample = table.cells[:: len(table.cells) // 2000 + 1]
    free = [c for c in range(sample.shape[1]) if c not in table.text_columns and c not in known.values()]
    whole = _whole(sample) & _whole(table.cells[-1999:])
    for column in np.flatnonzero(whole):
        whole[column] = _whole(table.cells[:, column])
    if values and whole[values[0]] and not whole[values].all() and len(set(sample[:, values[0]])) > 2:
        raise ValueError(
            f"{table.name}: {table.spans(values[:1])} holds whole numbers, not eigenvalues. The option "
            "columns (--columns) counts from 1."
        )
    for role in _LABELS:
        named = [c for c in free if whole[c] and c not in values and role_of(table.heading(c)) == role]
        if role != "level":  # names such as "r0" and "lat.100" label rows too
            named = named or [c for c in table.text_columns if role_of(table.heading(c)) == role]
        if role not in known and named and not _family(table, free).count(named[0]):
            known[role] = named[-1]
    free = [c for c in free if c not in known.values() and not _is_set_aside(table, c)]
    chosen = bool(values)
    values = values or _eigenvalue_columns(table, free, [c for c in free if not whole[c]], overlap=overlap)
    if overlap and len(values) % 2:
        raise ValueError(
            f"{table.name}: overlap (--overlap) needs a real and an imaginary part for each eigenvalue, but "
            f"found {table.spans(values)}. Name them with columns (--columns)."
        )
    return Roles(values, [c for c in free if whole[c] and c not in values], known, chosen)


def _is_set_aside(table: Table, column: int) -> bool:
    """Whether its name rules a column out. In a text file, the header might be a title instead."""
    title = table.heading(column)
    if role_of(title) == "parameter" and len(table.cells) > 1 and not np.ptp(table.cells[:, column]):
        return True
    return role_of(title) == "charge" or (not table.is_text and is_foreign(title) and not is_part(title))


def _whole(cells: Array) -> np.ndarray:
    """Which columns hold whole numbers, bar a damaged cell. Zeros prove nothing: they may be zero modes."""
    fractions = (np.abs(cells - np.rint(cells)) > 0).sum(axis=0)
    are_all_whole = (fractions == 0) & ~np.isnan(cells).all(axis=0)
    return are_all_whole | (2 * fractions < (np.abs(cells) > 0).sum(axis=0))


def _stated(table: Table, options: Options) -> tuple[list[int], dict[str, int | None]]:
    """The columns that the user has named: the eigenvalues', and the labels'."""
    values: list[int] = []
    known: dict[str, int | None] = {}
    if (charges := options.charge_column) is not None:
        known["charge"] = _lookup(table, charges, "topology (--topology) names no file either. Choose")[0]
    for word in options.columns:
        role, equals, target = (part.strip() for part in word.partition("="))
        if equals and role in (*_LABELS, "charge"):
            known[role] = None if target.lower() == "none" else _lookup(table, target)[0]
        else:
            values += _lookup(table, word)
    used = values + [column for column in known.values() if column is not None]
    if len(set(used)) < len(used):
        raise ValueError("columns (--columns) and topology (--topology) name a column twice; name each once.")
    return values, known


def _lookup(table: Table, word: str, remedy: str = "Choose columns (--columns)") -> list[int]:
    width = table.cells.shape[1]
    if span := re.fullmatch(r"([0-9]{1,9})(-([0-9]{1,9})?)?", word):
        first, last = int(span[1]), int(span[3] or (width if span[2] else span[1]))
        if 1 <= first <= last <= width:
            return list(range(first - 1, last))
    elif named := [column for column in range(width) if table.heading(column).lower() == word.lower()]:
        return named
    names = f", or by name: {', '.join(table.header[:12])}" if table.header else ""
    raise ValueError(f"{table.name} has no column {word!r}. {remedy} from 1 to {width}{names}.")


def _family(table: Table, columns: list[int]) -> list[int]:
    """The columns with numbered names, such as ev1, ev2, ev3, if just one such family can be eigenvalues."""
    families = defaultdict(list)
    for column in columns:
        title = table.heading(column)  # bare numbers may be part of a title, or count all the columns
        if stem(title) and re.search(r"\d", title) and not is_foreign(title):
            families[stem(title)].append(column)
    found = [family for family in families.values() if len(family) > 1]
    return found[0] if len(found) == 1 and _are_numbered([table.heading(c) for c in found[0]]) else []


def _are_numbered(titles: list[str]) -> bool:
    """Whether one of the numbers in these names counts them, from 0 or 1."""
    figures = [map(float, re.findall(r"[0-9]+(?:\.[0-9]+)?", title)) for title in titles]
    counts = (list(range(first, first + len(titles))) for first in (0, 1))
    places = [sorted(place) for place in zip(*figures, strict=False)]
    return any(count in places for count in counts)


def _eigenvalue_columns(table: Table, free: list[int], fractions: list[int], *, overlap: bool) -> list[int]:
    if overlap and len(parts := [column for column in free if is_part(table.heading(column))]) > 1:
        return parts
    if not fractions:
        raise ValueError(
            f"{table.name} holds only whole numbers. If they are eigenvalues, name their columns, as in "
            f"{option('columns', '2-9')}."
        )
    # "beta=1.0" is a parameter in a title, and not the name of a column.
    other = [c for c in fractions if is_foreign(table.heading(c)) and "=" not in table.heading(c)]
    if overlap:
        parts = [c for c in fractions if is_part(table.heading(c)) or c not in other] or fractions
        return _with_zero_modes(table, [c for c in free if parts[0] <= c <= parts[-1]], free)
    named = [c for c in fractions if is_eigenvalue(table.heading(c)) and c not in other]
    family = _family(table, sorted({*free, *table.text_columns}))
    if set(family) & set(fractions):
        while family[-1] in table.text_columns:  # a last level that was never filled in
            family.pop()
        return sorted({*family, *named})
    if named and len(named) + len(other) == len(fractions):  # less would let a title pass for a header
        return named
    rest = [column for column in fractions if column not in other]
    rest = [column for column in rest if not table.is_text and table.heading(column).isdigit()] or rest
    if len(rest) > 1 and (np.diff(rest) == 1).all() and all(table.heading(c).isdigit() for c in rest):
        fractions = rest  # a header such as "1 2 3 plaq"
    values = [column for column in free if fractions[0] <= column <= fractions[-1]]
    return _with_dummies(table, _with_zero_modes(table, values, free), free) if len(values) > 1 else values


def _with_dummies(table: Table, values: list[int], free: list[int]) -> list[int]:
    """Add the next columns whose whole numbers are all alike, and have no name but a level's."""
    while len(table.cells) > 2 and (column := values[-1] + 1) in free:
        cells, title = table.cells[:, column], table.heading(column)
        if len(np.unique(cells[cells % 1 == 0])) != 1 or stem(title) != stem(table.heading(values[-1])):
            break
        values = [*values, column]
    return values


def _with_zero_modes(table: Table, values: list[int], free: list[int]) -> list[int]:
    """Add the adjoining columns that hold nothing but zeros."""
    for end, step in ((0, -1), (-1, 1)):
        while (column := values[end] + step) in free and not table.cells[:, column].any():
            if table.spelling(0, column).isdigit() and table.spelling(-1, column).isdigit():
                raise ValueError(
                    f"{table.name}: {table.spans([column])} is always 0, and may be a zero mode or a label. "
                    f"Name the eigenvalues' columns, as in {option('columns', '2-9')}."
                )
            values = sorted([*values, column])
    return values
