"""The two layouts of a table: wide, a row for each configuration, and long, a line for each eigenvalue."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..numeric import Array, Integers
from ..wording import option
from . import plausibility
from .columns import Roles, assign
from .names import check_weights, config_numbers, role_of, stream_numbers
from .options import Options
from .records import Rows, Table, at_row_end, gather, is_ordered, refuse_flagged
from .text.numerals import is_numeric
from .text.titles import check_unit, settings

Labels: TypeAlias = Integers | None  # for each line, if a column holds them

_NOUNS = {"config": "configuration numbers", "stream": "stream numbers", "charge": "topological charges"}


def arrange(table: Table, options: Options) -> Rows:
    """A table's numbers, in a row for each configuration."""
    roles, layout = assign(table, options), options.format
    check_unit(table, roles.values, options)
    check_weights(table.header, table.remarks)
    parameters = plausibility.parameters(table, roles)
    plausibility.check_header(table, roles, options)
    several = len(roles.values) > (2 if options.overlap else 1)
    if several and (layout == "long" or roles.known.get("level") is not None):
        raise ValueError(
            f"{table.name} has a line for each eigenvalue, but {table.spans(roles.values)} could each hold "
            f"it. Choose one, as in {option('columns', str(roles.values[0] + 1))}."
        )
    values = numbers_of(table, roles.values)
    entries = values.view(np.complex128) if options.overlap else values
    if layout == "wide" or several:
        rows = _wide(table, roles, entries)
        rows.may_be_wrapped = layout != "wide" and table.is_text
        if layout != "wide" and not (roles.chosen or options.overlap):
            plausibility.check_wide(table, roles.values, values, options)
    else:
        rows = _long(table, roles, entries[:, 0], options)
    for role, noun in _NOUNS.items():
        if (column := roles.known.get(role)) is not None:
            rows.remarks.note(f"{noun} from {table.spans([column])}")
    used = {*roles.values, *roles.known.values()}
    if skipped := [column for column in range(table.cells.shape[1]) if column not in used]:
        rows.remarks.note(f"skipped {table.spans(skipped)}")
    rows.remarks += table.remarks
    rows.parameters, rows.settings = parameters, set(settings([*table.titles, *table.comments]))
    return rows


def numbers_of(table: Table, columns: list[int]) -> Array:
    """Columns in which every cell must be a number, except that a row may end early or be filled with NaN."""
    is_all = columns == list(range(table.cells.shape[1]))
    cells = np.ascontiguousarray(table.cells) if is_all else table.cells.take(columns, axis=1)
    if not (missing := np.isnan(cells)).any():
        return cells
    is_filling = at_row_end(missing) & ~missing[:, :1]
    for row in np.flatnonzero(missing.any(axis=1)).tolist():
        word = table.spelling(row, columns[index := int(missing[row].argmax())])
        if is_filling[row, index] and word.lower() in ("", "nan"):
            continue
        fault = f"holds {word[:40]!r}, which is not a finite number" if word else "is empty or cut off"
        if is_numeric(word) and len(word) > 12:
            fault += ". Were files with different separators joined? If so, give them separately"
        raise ValueError(
            f"{table.where(row)}: {table.spans([columns[index]])} {fault}. Correct or remove the row (a # in "
            "front makes it a comment), or name the levels' columns (--columns)."
        )
    return cells


def label(table: Table, known: Mapping[str, int | None], role: str) -> Labels:
    """The whole numbers in the column that has this role, if one has."""
    if (column := known.get(role)) is None:
        return None
    if column in table.text_columns and role != "level":
        words = [table.spelling(row, column) for row in range(len(table.cells))]
        found = stream_numbers(words) if role == "stream" else config_numbers(words)
        return np.unique(words, return_inverse=True)[1] if found is None else found
    cells = numbers_of(table, [column])[:, 0]
    if (bad := (cells != np.rint(cells)) | (np.abs(cells) > 2**53)).any():
        row = int(bad.argmax())
        raise ValueError(
            f"{table.where(row)}: {table.spans([column])} numbers the rows, but holds "
            f"{table.spelling(row, column)[:40]!r}. Correct the row, or choose other columns (--columns)."
        )
    return cells.astype(np.int64)


def _counts_rows(cells: Array) -> bool:
    return bool(cells[0] in (0, 1) and (np.diff(cells) == 1).all())


def _charges(table: Table, known: dict[str, int | None]) -> Array | None:
    return None if (column := known.get("charge")) is None else numbers_of(table, [column])[:, 0]


def _wide(table: Table, roles: Roles, values: NDArray[Any]) -> Rows:
    roles.known.setdefault("config", _config_column(table, roles))
    configs, streams = (label(table, roles.known, role) for role in ("config", "stream"))
    rows = Rows(values, table.where, configs, streams, _charges(table, roles.known), layout="wide")
    rows.remarks.note("a row for each configuration")
    if (widths := table.widths) is not None:  # cells may then stand in the wrong column, or past the last
        known = {*roles.values, *roles.labels, *roles.known.values(), *table.text_columns}
        known |= {column for column, heading in enumerate(table.header) if role_of(heading) == "charge"}
        if widths.max() > max(roles.values) + 1 or not known >= set(range(max(roles.values))):
            odd = table.where(int(np.argmax(widths != np.bincount(widths).argmax())))
            rows.remarks.check(f"rows differ in length, as at {odd}, and some cells were not read")
    return rows


def _config_column(table: Table, roles: Roles) -> int | None:
    """The label that tells rows apart. A trajectory number is worth more than a count of the rows."""
    leading = [column for column in roles.labels if column < roles.values[0]]
    rises = {column: np.diff(table.cells[:, column]) > 0 for column in leading or roles.labels}
    rising = [c for c, up in rises.items() if 2 * up.sum() > len(table.cells) and (leading or up.all())]
    rising = [column for column in rising if rises[column].mean() > 0.8] or rising
    rising.sort(key=lambda column: _counts_rows(table.cells[:, column]))
    varying = [column for column in leading if len(table.cells) == 1 or np.ptp(table.cells[:, column]) != 0]
    return next(iter(rising + varying), None)


def _long(table: Table, roles: Roles, values: NDArray[Any], options: Options) -> Rows:
    """Try the meanings that the labels may have, and take the one that gives ordered spectra."""
    meanings = _meanings(table, roles)
    failure = None
    for known in meanings:
        try:
            rows = _grouped(table, values, known)
        except ValueError as error:
            failure = failure or error
            continue
        both = known.get("level") is not None and (known.get("config") is not None or not options.alone)
        is_stated = options.format == "long" or (known == roles.known and bool(known.keys() - {"charge"}))
        if is_stated or (both and len(meanings) == 1) or is_ordered(rows.values):
            roles.known = known
            return rows
    raise failure or ValueError(
        f"{table.name}: {table.spans(roles.values)} is in no order, so it is unclear where configurations "
        f"begin. Give {option('format', 'wide')} if each line is a configuration; name the labels, as in "
        f"{option('columns', 'config=1,level=2,3')}; mark the beginnings with pattern (--pattern); or give "
        f"{option('format', 'long')} if the order means nothing."
    )


def _meanings(table: Table, roles: Roles) -> list[dict[str, int | None]]:
    """The ways to read the unnamed labels as configuration and level, the likeliest first."""
    known = roles.known
    missing = [role for role in ("config", "level") if role not in known]
    labels = [column for column in roles.labels if np.ptp(table.cells[:, column]) != 0]
    if len(labels) > len(missing):
        labels = [column for column in labels if not _counts_rows(table.cells[:, column])] or labels[:1]
    if len(labels) > len(missing):
        labels = [column for column in labels if column < roles.values[0]]
    if "config" in missing and len(labels) < len(missing) and 0 in roles.labels and 0 not in labels:
        known, missing = known | {"config": 0}, missing[1:]  # one configuration, whose number is constant
    if not missing or not labels:
        return [known]
    if len(labels) > len(missing):
        raise ValueError(
            f"{table.name}: it is unclear which of {table.spans(labels)} are the configuration and the "
            f"level. Say so, as in {option('columns', 'config=1,level=2,3')}."
        )
    orders = [missing, missing[::-1]] if len(missing) > 1 else [missing]
    meanings = [known | dict(zip(order, labels, strict=False)) for order in orders]
    if len(labels) < len(missing) and np.mean(np.diff(table.cells[:, labels[0]]) == 0) < 0.4:
        # A lone label that changes on every line is a level, if it can be one.
        return meanings[1:] if _may_be_level(table, labels[0]) else meanings[:1]
    possible = [m for m in meanings if (column := m.get("level")) is None or _may_be_level(table, column)]
    return possible[: 1 if len(labels) < len(missing) else 2] or meanings[:1]


def _may_be_level(table: Table, column: int) -> bool:
    levels = np.unique(table.cells[:, column])
    return bool(levels[0] <= 2 and (np.diff(levels) <= 2).all())


def _grouped(table: Table, values: NDArray[Any], known: dict[str, int | None]) -> Rows:
    configs, levels, streams = (label(table, known, role) for role in ("config", "level", "stream"))
    owners = _owners(len(values), configs, levels, streams)
    rows = gather(values, owners, levels, table.where)
    starts = np.unique(owners, return_index=True)[1]
    rows.configs, rows.streams = (None if key is None else key[starts] for key in (configs, streams))
    if (charges := _charges(table, known)) is not None:
        rows.charges = charges[starts]
        fault = "the charge changes within a configuration; check topology (--topology)."
        refuse_flagged(charges != rows.charges[owners], table.where, fault)
    rows.layout = "long"
    rows.remarks.note("a line for each eigenvalue")
    return rows


def _owners(size: int, configs: Labels, levels: Labels, streams: Labels) -> Integers:
    """Each line's configuration, numbered in the order of first appearance."""
    if configs is None and levels is not None:
        return _owners_by_level(levels)
    keys = np.zeros(size, dtype=np.int64)
    for label in (streams, configs):
        if label is not None:
            keys = keys * size + np.unique(label, return_inverse=True)[1]
    if levels is None:  # a configuration's lines then stand together
        return np.cumsum(np.append(False, keys[1:] != keys[:-1]))
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return first.argsort().argsort()[inverse]


def _owners_by_level(levels: Integers) -> Integers:
    """Start a new configuration whenever a level comes round again."""
    owners, owner = [], 0
    seen: set[int] = set()
    for level in levels.tolist():
        if level in seen:
            owner, seen = owner + 1, set()
        seen.add(level)
        owners.append(owner)
    return np.array(owners)
