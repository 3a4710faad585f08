"""Which columns of a table are labels and which are values, and whether its lines are wide or long."""

import re
from collections import defaultdict
from dataclasses import replace
from decimal import Decimal
from itertools import dropwhile
from typing import Any

import numpy as np

from ..remarks import Remark, check, note
from ..wording import counted, numbers, option
from .records import (
    IF_NO_TABLE,
    Column,
    Format,
    Locator,
    Request,
    Rows,
    Table,
    are_whole,
    first_repeat,
    padded,
    refuse_flagged,
    role_of,
)

_LABELS = ("config", "stream", "level")
_NAME_THEM = f"Name the eigenvalues' columns, as in {option('columns', '2-9')}."


def arrange(table: Table, request: Request) -> Rows:
    """The values of each configuration, with its labels."""
    table = _without_thresholds(table, request.thresholds) if request.thresholds else table
    roles = column_roles(table)
    labels, chosen = _stated_columns(table, request)
    for column, role in enumerate(roles):
        if role and column not in (*labels.values(), *chosen):
            if role in _LABELS:
                labels.setdefault(role, column)
            elif role == "parameter" and column not in table.words:
                labels[f"the column {table.header[column].lower()}"] = column
    free = [c for c, role in enumerate(roles) if role in (None, "eigenvalue") and c not in labels.values()]
    free = [c for c in free if c not in table.words and not np.isnan(table.cells[:, c]).all()]
    stated = chosen or list(table.value_columns)
    whole = [c for c in free if c not in stated and _are_labels(table.cells[:, c])]
    if request.thresholds:
        values = _count_columns(table, stated or free, whole, len(request.thresholds), "config" in labels)
        values = values if chosen else _by_named_thresholds(table, values, np.array(request.thresholds))
    else:
        values = stated or _value_columns(table, roles, free, whole)
    cells = _numbers(table, values, request)
    is_one_column = cells.shape[1] == 1 and not table.value_columns
    is_long = request.format == "long" or (request.format != "wide" and is_one_column)
    if cells.shape[1] > 1 and (is_long or labels.get("level") is not None):
        fault = f"{table.name} has a line for each eigenvalue, but several columns of them"
        raise ValueError(f"{fault}. {_NAME_THEM} {IF_NO_TABLE}")
    whole = [c for c in whole if c not in values and (c < values[0] or is_long)]
    _add_nameless_labels(table, labels, whole, values[0], is_long=is_long)
    known = {key: column for key, column in labels.items() if column is not None}
    rows = Rows(cells, table.where, {key: label_column(table, key, column) for key, column in known.items()})
    rows = _gathered(rows) if is_long else rows
    is_stated = bool(stated) or "level" in known or request.format in ("wide", "long")
    rows.is_stated = is_stated and (not is_long or bool(known.keys() & {"level", "config"}))
    rows.format = _format(table, values)
    skipped = sorted(set(range(len(roles))) - {*values, *known.values()})
    rows.remarks = [*map(note, _notes(table, known, skipped, is_long=is_long))]
    rows.remarks += _unused_weights(table, [c for c in skipped if roles[c] == "weight"], request)
    return rows


def _without_thresholds(table: Table, thresholds: tuple[float, ...]) -> Table:
    """The table without a first row that lists the thresholds of its counts, as a header may."""
    if not np.isclose(table.cells[0, :, None], thresholds, rtol=1e-3, atol=0).any(axis=0).all():
        return table
    words = {column: entries[1:] for column, entries in table.words.items()}
    return replace(table, cells=table.cells[1:], words=words, where=lambda row: table.where(row + 1))


def column_roles(table: Table) -> list[str | None]:
    """What the header says of each column. Words in a row are a title, unless most of them are known."""
    roles = [role_of(name) for name in table.header]
    numbered = sum(map(len, _numbered_names(table, range(len(roles)))))
    is_title = table.header_may_be_title and 2 * (sum(map(bool, roles)) + numbered) <= len(roles)
    return [None] * table.cells.shape[1] if is_title or not roles else roles


def _numbered_names(table: Table, columns: Any) -> list[list[int]]:
    """The sets of columns whose names differ in a number alone, as ev1, ev2, … do."""
    sets = defaultdict(list)
    for column in columns if table.header else ():
        if re.search(r"\d", table.header[column]) and not table.header[column].startswith("Unnamed"):
            sets[re.sub(r"\d+", "", table.header[column].lower())].append(column)
    several = {stem: one for stem, one in sets.items() if len(one) > 1}
    return [one for stem, one in several.items() if stem.isalpha() or len(one) > np.ptp(one) or role_of(stem)]


def _stated_columns(table: Table, request: Request) -> tuple[dict[str, int | None], list[int]]:
    """The labels' columns and the values' columns, as far as the options state them."""
    width, names = table.cells.shape[1], [name.lower() for name in table.header]

    def find(word: str) -> list[int]:
        if span := re.fullmatch(r"([0-9]{1,9})(?:(-)([0-9]{0,9}))?", word):
            first, last = int(span[1]), int(span[3] or (width if span[2] else span[1]))
            return list(range(first - 1, last)) if 1 <= first <= last <= width else []
        return [names.index(word.lower())] if names.count(word.lower()) == 1 else []

    beside = [word for word in request.beside if len(find(word)) == 1]
    labels: dict[str, int | None] = {f"column {word}": find(word)[0] for word in beside}
    values: list[int] = []
    for part in request.columns:
        role, _, word = part.rpartition("=")
        found: list[Any] = [None] if role and word.lower() == "none" else find(word)
        if not found or (role and role not in _LABELS) or set(found) & {*values, *labels.values()} - {None}:
            remedy = f"It has {width}, counted from 1; the labels are config=, level= and stream="
            raise ValueError(f"{table.name} has no {part!r} left for {option('columns')}. {remedy}.")
        labels |= {role: found[0]} if role else {}
        values += [] if role else found
    return labels, values


def _are_labels(column: Column) -> bool:
    """Whether a column holds whole numbers. A damaged cell does not count here, and is reported later."""
    finite = np.isfinite(column)
    return are_whole(column[:50][finite[:50]]) and finite.mean() > 0.5 and are_whole(column[finite])


def _value_columns(table: Table, roles: list[str | None], free: list[int], whole: list[int]) -> list[int]:
    """The columns that the header names as values, or else those with fractions, and any zeros."""
    named = [column for column in free if roles[column] == "eigenvalue"]
    sets = _numbered_names(table, named) or _numbered_names(table, free if any(roles) else ())
    if len(sets) == 1 and set(sets[0]) <= set(named):
        return sets[0]
    if len(named) == 1 and "level" in roles:
        return named
    columns = sets[0] if len(sets) == 1 else free
    fractions = [column for column in columns if column not in whole]
    if not fractions:
        raise ValueError(f"{table.name} has no column of fractions that could be levels. {_NAME_THEM}")
    zeros = [c for c in whole if c in columns and fractions[1:] and not (abs(table.cells[:, c]) > 0).any()]
    if any(cell.strip() == "0" for column, cell in enumerate(table.spelling) if column in zeros):
        raise ValueError(f"{table.name}: a column of 0 may be a zero mode or a label. {_NAME_THEM}")
    inner = [c for c in columns if fractions[0] <= c <= fractions[-1]]  # which may be whole by chance
    return sorted({*(inner if len(table.cells) < 5 else fractions), *zeros})


def _count_columns(table: Table, free: list[int], whole: list[int], count: int, keyed: bool) -> list[int]:
    """A column for each threshold. Counts may be whole too, but unlike a label they go up and down.

    In a `keyed` table, an option or the header has said which column numbers the configurations.
    """

    def is_label(column: int) -> bool:
        steps = np.sign(np.diff(table.cells[:, column].real))
        if len(steps) < 3:
            return column in whole and column in free[:-count]
        return column in whole and bool(abs(steps.mean()) > 0.7 or (steps.any() and free[-1] not in whole))

    counts = free if keyed and len(free) == count else list(dropwhile(is_label, free))
    if len(counts) != count:
        fault = f"{table.name} has {counted(len(counts), 'column')} of counts, apart from any labels"
        remedy = f"Give one for each, or name them as in {option('columns', f'config=1,2-{count + 1}')}"
        raise ValueError(f"{fault}, but there are {count} {option('thresholds')}. {remedy}.")
    return counts


def _by_named_thresholds(table: Table, columns: list[int], thresholds: Column) -> list[int]:
    """The columns in the order of the thresholds, if the header names those. Near misses are refused."""
    is_header = np.isinf(table.cells[0]).sum() > np.isinf(table.cells[-1]).sum()  # as in "cfg 0.02 0.04"
    names = list(map(str, table.cells[0])) if is_header else [*table.header, *[""] * table.cells.shape[1]]
    words = re.findall(r"(?i)\d*\.\d+(?:e[+-]?\d+)?", " ".join(names[column] for column in columns))
    if len(words) != len(thresholds):
        return columns
    order = np.array(words, float).argsort()[thresholds.argsort().argsort()]
    words = [words[at] for at in order]
    named = np.array(words, float)
    last_digits = [10.0 ** int(Decimal(word).as_tuple().exponent) for word in words]
    differ = (np.abs(named - thresholds) > np.maximum(last_digits, 1e-3 * named)).any()
    if differ and (is_header or (np.abs(np.log2(named / thresholds)) < 1).all()):
        remedy = f"Correct {option('thresholds')}; or if only their unit differs, state {option('columns')}"
        raise ValueError(f"{table.name} names other thresholds: {', '.join(words)}. {remedy}.")
    return columns if differ else [columns[at] for at in order]


def _numbers(table: Table, columns: list[int], request: Request) -> Any:
    """The cells of these columns, in which only the end of a row may be empty."""
    are_adjacent = columns == list(range(columns[0], columns[-1] + 1))  # which need no copy
    cells = table.cells[:, slice(columns[0], columns[-1] + 1) if are_adjacent else columns]
    if not np.isfinite(cells).all():
        empty = np.isnan(cells)
        damaged = np.isinf(cells) | (empty & ~np.logical_and.accumulate(empty[:, ::-1], axis=1)[:, ::-1])
        for row, column in np.argwhere(damaged)[:1]:
            fault = f"column {columns[column] + 1} holds no finite number; mend or remove that row"
            raise ValueError(f"{table.where(row)}: {fault}. {IF_NO_TABLE}")
    if request.overlap and not np.iscomplexobj(cells) and len(columns) % 2 == 0:
        return cells[:, ::2] + 1j * cells[:, 1::2]
    return cells


def _add_nameless_labels(
    table: Table, labels: dict[str, int | None], whole: list[int], first_value: int, *, is_long: bool
) -> None:
    """Find the level and the configuration among columns of whole numbers, unless they are named."""
    columns = {column: table.cells[:, column].real for column in whole}
    distinct = {column: len(np.unique(entries)) for column, entries in columns.items()}
    changes = {column: np.count_nonzero(np.diff(entries)) for column, entries in columns.items()}
    counters = [c for c, one in columns.items() if one.min() <= 1 and np.ptp(one) <= 2 * distinct[c]]
    counters = [column for column in counters if 2 * changes[column] >= len(table.cells)]
    if is_long and counters and "level" not in labels:
        labels["level"] = max(counters, key=changes.__getitem__)
    others = [column for column in whole if column != labels.get("level")]
    if (level := labels.get("level")) is not None and not first_repeat(table.cells[:, level]):
        others = [column for column in others if distinct[column] == 1]  # the table is one configuration
    elif not is_long and len(table.cells) > 1:
        others = [column for column in others if distinct[column] > 1]
    if others and "config" not in labels:  # a trajectory's number goes before a count of the rows
        labels["config"] = max(others, key=lambda c: (c < first_value, distinct[c], columns[c].max()))


def label_column(table: Table, role: str, column: int) -> Column:
    """A column of labels. A stream keeps its text, and a name such as lat.100 gives its last number."""
    title = f"column {column + 1} ({''.join(table.header[column : column + 1]) or role})"
    if column in table.words and role == "stream":
        refuse_flagged(table.words[column] == "", table.where, f"{title} is empty; mend or remove that row.")
        return table.words[column]
    is_name = column in table.words and role == "config"
    entries = last_numbers(table.words[column]) if is_name else table.cells[:, column].real
    refuse_flagged(~np.isfinite(entries), table.where, f"{title} holds no finite number; mend that row.")
    if role not in _LABELS:
        return entries
    fault = f"{title} holds no whole number. If it is no label, give {option('columns', f'{role}=none')}."
    refuse_flagged((entries % 1 > 0) | (np.abs(entries) > 2**53), table.where, fault)
    return entries.astype(np.int64)


def last_numbers(names: Column) -> Column:
    return np.array([float(("nan", *re.findall("[0-9]+", name))[-1]) for name in names])


def _gathered(lines: Rows) -> Rows:
    """From a line for each value to a row for each configuration."""
    refuse_flagged(np.isnan(lines.values), lines.where, "the eigenvalue is missing; mend that line.")
    levels = lines.labels.pop("level", None)
    keys = [lines.labels[key] for key in ("config", "stream") if key in lines.labels]
    order = np.arange(len(lines.values))
    if levels is not None and "config" in lines.labels:
        order = np.lexsort([levels, *keys])
    begins = np.arange(len(order)) == 0
    for key in keys:
        begins[1:] |= key[order[1:]] != key[order[:-1]]
    if levels is not None and "config" not in lines.labels:
        begins |= levels == levels[0]
        order = np.lexsort([levels, begins.cumsum()])
    starts = np.flatnonzero(begins)
    lengths, first_lines = np.diff(starts, append=len(order)), np.minimum.reduceat(order, starts)
    if levels is not None:
        levels = levels[order]
        check_levels(levels, lengths, lambda at: lines.where(order[at]))
    for name, column in lines.labels.items():
        changes = column[order] != column[first_lines].repeat(lengths)
        refuse_flagged(changes, lambda at: lines.where(order[at]), f"{name} changes within a configuration.")
    values = padded(lines.values[order, 0], lengths, lambda row: lines.where(first_lines[row]))
    labels = {key: column[np.sort(first_lines)] for key, column in lines.labels.items()}
    return Rows(values[first_lines.argsort()], lambda row: lines.where(np.sort(first_lines)[row]), labels)


def check_levels(levels: Column, lengths: Column, where: Locator) -> None:
    """Each configuration, of these lengths, must list each level once, in ascending order from the first."""
    known = np.unique(levels)
    if known[0] >= 0:  # a signed index, for ± pairs, may skip 0
        step = 2 if len(known) > 2 and (np.diff(known) == 2).all() else 1  # one of each Kramers pair
        known = min(known[0], 1) + step * np.arange(len(known))
    places = np.arange(len(levels))
    places -= (lengths.cumsum() - lengths).repeat(lengths)
    expected = np.append(known, known[-1] + 1).take(places, mode="clip")
    for at in np.flatnonzero(levels != expected)[:1]:
        level, fault = (levels[at], "repeated") if levels[at] < expected[at] else (expected[at], "missing")
        raise ValueError(f"{where(at)}: level {level:g} of this configuration is {fault}; mend it.")


def _format(table: Table, values: list[int]) -> Format:
    """What the titles say of the values' scale. The options must then state it."""
    if table.header and all(re.search(r"(?i)(\^|\*\*)2|²|squared|_sq\b", table.header[c]) for c in values):
        return Format("a table whose header calls the values squared", defaults={"squared": None})
    title = f"a table with a power of ten ({table.factor!r}), whose hop is 500 if the values are 1000 λ"
    return Format(title, defaults={"hop": None}) if table.factor else Format()


def _notes(table: Table, labels: dict[str, int], skipped: list[int], *, is_long: bool) -> list[str]:
    def named(columns: list[int]) -> str:
        title = "".join(table.header[columns[0] : columns[0] + 1])[:30] if len(columns) == 1 else ""
        return numbers("column", [column + 1 for column in columns]) + (f" ({title})" if title else "")

    notes = ["a line for each eigenvalue" if is_long else "a row for each configuration"]
    nouns = {"config": "configuration numbers", "stream": "streams"}
    notes += [f"{noun} from {named([labels[key]])}" for key, noun in nouns.items() if key in labels]
    return [*notes, f"skipped {named(skipped)}"] if skipped else notes


def _unused_weights(table: Table, columns: list[int], request: Request) -> list[Remark]:
    """Reweighting factors are never dropped in silence. A lone w0 is none, but the scale of the flow."""
    numbered = [name for name in table.header if re.fullmatch(r"(?i)w_?\d+", name)]
    scale = numbered if len(numbered) == 1 and re.fullmatch("(?i)w_?0", numbered[0]) else []
    names = [table.header[column][:40] for column in columns if table.header[column] not in scale]
    if names and request.weights is None:
        remedy = f"Give the reader {option('weights', names[0])}, several names or {option('weights', False)}"
        raise ValueError(f"{table.name} seems to have reweighting factors: {', '.join(names)}. {remedy}.")
    texts = (f"{name!r} looks like a reweighting factor, but is not among the weights" for name in names)
    return [check(text, "weights") for text in texts if request.weights]
