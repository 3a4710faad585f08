"""What stands above a table: where it ends, what it calls the columns, and what it says of their scale."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ...wording import option
from ..names import role_of
from ..options import Options
from ..records import Remarks, Table
from .lines import Lines
from .numerals import DECIMAL, FAILED, Dialect, any_number, is_numeric, number

_EXPONENTIAL = r"(?:1(?:\.0*)?[ed][+-]?\d+|10 ?(?:\^|\*\*) ?[({]?[+-]?\d+[)}]?|10[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+|10-\d)"
_POWER = rf"(?<![\d.])(?:{_EXPONENTIAL}|100+|0[.,]0*1)(?![\d.]?\d| ?(?:[x×] ?\d|conf|cfg|traj|meas))"
_TIMES = r"(?:[x×*·/]|\\times|\\cdot)"
_LEVELS = r"(?:(?<![a-z])(?:a?lam|eig|ev(?:al)?s?(?![a-z])|val|level|mode)|λ)[\w{}]*?"
_FACTOR = rf"[\s$]*(?:[(\[]?\s*(?:{_TIMES}|in (?={_EXPONENTIAL}))\s*{_POWER}|[(\[]\s*{_POWER}\s*[)\]])"
_SCALED = re.compile(
    rf"(?i)^\W*(?:{_POWER}\s*\*|{_TIMES}\s*{_POWER})\W*$"  # a line of its own, as MATLAB prints it
    rf"|(?:units? of|units?\s*[:=]|scale(?: factor)?(?: is)?\s*[:=]?|"
    rf"(?:scaled|multiplied|divided) by|times)\s*{_POWER}"
    rf"|{_LEVELS}{_FACTOR}|{_POWER}\s*{_TIMES}\s*{_LEVELS}|(?:^|[,;\t])\s*{_EXPONENTIAL}\s*{_LEVELS}"
)
_OTHER_SCALES = re.compile(  # words whose power of ten is not the values' unit
    r"(?i)(?:tol\w*|resid\w*|precision|accuracy) (?:of|for|on) [a-z ]+|eigen ?solver|lattice scale|\S+ ?fm\b"
)
_IN_ENERGY_UNITS = re.compile(rf"(?i){_LEVELS}\s*(?:[(\[/_]|in )\s*[MG]eV")
_SETTING = re.compile(r"(?<!\w)([^\W\d]+) *[=:] *([+-]?\d*\.?\d+(?:[eE][+-]?\d+)?)")


def first_row(lines: Lines, sample: Sequence[str], dialect: Dialect, name: str, *, whole: bool) -> int:
    """Where titles and headers end. Whatever may be a row counts as one, so that its damage is reported."""
    rows = [dialect.split(line) for line in reversed(sample)]
    shapes = Counter((sum(map(dialect.is_number, row)), len(row)) for row in rows)
    numeric, width = max(shapes, key=lambda shape: shape[0] * shapes[shape], default=(0, 0))
    for index, line in enumerate(lines if numeric else ()):
        cells = [cell for cell in dialect.split(line) if cell]
        likely = sum(bool(dialect.is_number(c) or DECIMAL.match(c) or FAILED.fullmatch(c)) for c in cells)
        words = len(cells) - likely - (width - numeric)
        is_row = likely >= max(words, numeric / 2) or all(map(dialect.is_number, cells)) or is_numeric(line)
        is_count = cells == [str(len(lines) - index - 1)] and cells[0] not in "01"
        if not cells or not is_row or _SCALED.search(line[:2000]):
            continue
        if whole or not (is_count or _is_numeric_header(dialect.split(line), rows[0], name)):
            return index
    raise ValueError(f"{name} holds no table of numbers, and no log that is known.")


def _is_numeric_header(cells: list[str], last_row: list[str], name: str) -> bool:
    """Whether a line is a header such as 0,1,2,3 or 4 4 4 8, above columns of fractions."""
    are_whole = all(re.fullmatch(r"[+-]?\d*", cell) for cell in cells)
    if are_whole and len(cells) != len(last_row) and any(any_number(below) % 1 > 0 for below in last_row):
        return True
    if len(cells) == len(last_row) - 1 > 1:  # the index column has no name
        cells = ["", *cells]
    pairs = [(cell, any_number(below)) for cell, below in zip(cells, last_row, strict=False)]
    pairs = [(cell, below) for cell, below in pairs if below % 1 > 0]
    if not pairs:
        return False
    above, scale = [any_number(cell) for cell, _ in pairs], max(abs(below) for _, below in pairs)
    lone_zero = cells == ["0"] and name.lower().endswith((".csv", ".csv.gz"))
    if len(above) == 1 and all(map(str.isdigit, cells)) and (lone_zero or above[0] > 20 * scale):
        raise ValueError(
            f"{name} starts with the line {' '.join(cells)[:40]!r}, which may be a header or an eigenvalue. "
            "Put # in front of a header, and give an eigenvalue a decimal point."
        )
    if above[0] not in (0, 1) or (np.diff(above) != 1).any():
        return are_whole and len(above) > 1 and max(map(abs, above)) > 5 * scale
    if not pairs[-1][0].isdigit():  # 1.0 2.0 3.0 could be eigenvalues, unless those are much smaller
        return len(above) > 1 and above[-1] > 2 * scale
    return len(above) > 1 or math.isnan(number(cells[0]))


def header_of(above: Sequence[str], dialect: Dialect, width: int, widest: int) -> list[str]:
    """The column names: of the lines above the table that could be them, the most varied and lowest."""
    rows = [dialect.split(re.sub(r"^\s*(#+|%|!|//) *", "", line)) for line in reversed(above)]
    rows = [row for row in rows if len(row) in (width, widest) or (dialect.separator and len(row) > width)]
    return max(rows, key=lambda row: len(set(row) - {""}), default=[])


def check_unread(titles: Sequence[str], name: str, remarks: Remarks) -> None:
    """Say so if the lines above the table look like a listing of their own."""
    shapes = Counter(re.sub(r"[-+\d.\s]+", " ", title) for title in titles if DECIMAL.search(title))
    if (count := max(shapes.values(), default=0)) > 2:
        remarks.check(f"{name}: {count} like lines with numbers stand above the table, and were not read")


def check_unit(table: Table, values: list[int], options: Options) -> None:
    """Refuse a table that states a power of ten: whether it multiplies or divides is a matter of habit.

    It is only a check if the user states the scale, or if a comment says so and the user describes the file.
    """
    headings = [f"eigenvalue{re.sub(r'^[^ (/*[]+', '', table.heading(column))}" for column in values]
    titles, comments = [*table.titles, *table.header, *headings], list(table.comments)
    if table.header and (found_in := [one for one in comments if all(name in one for name in table.header)]):
        titles = list(table.titles)  # the header is a comment, which may only have a word for each column
        comments += [] if _OTHER_SCALES.search(found_in[0]) else [*table.header, *headings]
    is_described = options.format != "auto" or options.columns or options.squared is not None
    for words in dict.fromkeys(titles + comments):
        if scale := _SCALED.search(_OTHER_SCALES.sub("~", words[:2000])):
            doubt = f"{table.name}: {scale[0].strip()[:60]!r} seems to scale the values by a power of ten"
            if options.hop is None and (words in titles or not is_described):
                raise ValueError(
                    f"{doubt}. Save the values themselves, or state their scale with {option('hop')}: 0.5 if "
                    "they are λ, and 500 if they are 1000 λ."
                )
            table.remarks.check(f"{doubt}, which was not applied")
            break
        if unit := _IN_ENERGY_UNITS.search(words):
            table.remarks.check(f"{table.name} has λ in {unit[0][-3:]}, but Σ and F need lattice units")


def settings(lines: Sequence[str]) -> Iterator[tuple[str, float]]:
    """The parameters that titles and comments state, as in "beta = 1.0". A list of several states none."""
    for line in lines:
        found = [(key.lower(), float(value)) for key, value in _SETTING.findall(line[:2000])]
        counts = Counter(key for key, _ in found)
        yield from ((key, value) for key, value in found if counts[key] == 1 and role_of(key) == "parameter")
