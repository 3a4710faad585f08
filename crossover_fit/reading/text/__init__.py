"""From text, however it was saved, to a table of numbers.

`lines` drops the comments, `numerals` finds the separator and the decimal mark, and `titles` the first row
and the header. `brackets` first rewrites lists such as [[…], […]] as lines.
"""

import io
import json
import math
import re
from array import array
from collections import defaultdict

import numpy as np

from ...numeric import Array, Integers
from ...storage import Budget
from ...wording import counted
from ..records import Locator, Remarks, Table, padded
from .brackets import as_lines, is_list
from .lines import Lines, blocks_of
from .numerals import DAMAGED, GROUPED, Dialect, any_number, check_ending, dialect_of
from .titles import check_unread, first_row, header_of

_SAMPLE = 40  # lines that decide the dialect
_TITLES = 1000  # lines above the table that are looked at
_PLAIN = {"\ufeff": "", "\x1a": "", "\u2212": "-", "\xa0": " ", "\u202f": " "}
_REAL = r"(?:\d+\.?\d*|\.\d+)(?:(?:[eEdD]|\*\^)[+-]?\d+)?"
_COMPLEX = re.compile(
    rf"(?<![\w.])\(?(?:(?P<re>[+-]?{_REAL}) ?(?=[+-]))?"
    rf"(?P<sign>\+-|[+-]?) ?(?P<im>{_REAL}) ?\*?(?:im|[ijI])\b\)?"
    rf"|\( *(?P<first>[+-]?{_REAL}) *, *(?P<second>[+-]?{_REAL}) *\)"
)


def decode(content: bytes, name: str) -> str:
    """Text with plain line ends, spaces and minus signs, and without a terminal's colours."""
    text = io.TextIOWrapper(io.BytesIO(content), json.detect_encoding(content), errors="replace").read()
    for odd, plain in _PLAIN.items():
        text = text.replace(odd, plain)
    if (at := text.find("\0")) >= 0:
        line = text.count("\n", 0, at) + 1
        raise ValueError(
            f"{name}, line {line}: binary data. The file is damaged, or is none of text, gzip, bz2, xz, "
            ".npy, .npz, netCDF and HDF5; save it as one of these."
        )
    return re.sub(r"\x1b\[[0-9;]*m", "", text) if "\x1b" in text else text


def has_complex_numbers(text: str) -> bool:
    return len(_COMPLEX.findall(text[-2000:])) > 1


def with_complex_as_parts(text: str, name: str) -> str:
    """Text with each complex number, (a+bj), a + b*I or (a,b), as its two parts between spaces."""

    def parts(found: re.Match[str]) -> str:
        if found["first"]:
            return f" {found['first']} {found['second']}"
        return f" {found['re'] or '0.0'} {found['sign'][-1:]}{found['im']}"

    if not has_complex_numbers(text):
        return text
    spaces = str.maketrans(',;\t"', "    ")
    return "".join(_COMPLEX.sub(parts, block).translate(spaces) for block in blocks_of(text, name))


def read_table(text: str, name: str, budget: Budget, *, whole: bool = False) -> Table:
    """Find the dialect, the header and the cells of a table. `whole` allows for one of whole numbers."""
    size, origins = len(text), None
    if is_list(text):
        text, origins = as_lines(text, name)
    lines = Lines(text, name)
    sample = lines.some(slice(None, None, len(lines) // _SAMPLE + 1))
    dialect = dialect_of(sample, name, whole=whole)
    start = first_row(lines, sample, dialect, name, whole=whole)
    titles = lines.some(slice(min(start, _TITLES)))
    above = text[: lines.spans[start, 0]].rsplit("\n", 6)[-6:-1]  # the last five lines, comments included
    if titles:  # files may be joined with their headers
        are_titles = np.fromiter(map(set(titles).__contains__, lines), dtype=bool)
        are_titles[:start], are_titles[start] = True, False
        lines.spans = lines.spans[~are_titles]

    def where(row: int) -> str:
        return f"{name}, line {lines.number(row) if origins is None else origins[lines.number(row) - 1]}"

    def spelling(row: int, column: int) -> str:
        return "".join(dialect.split(lines[row])[column : column + 1])

    remarks = Remarks()
    for count, noun in ((start, "header line"), (lines.commented_rows, "commented row")):
        if count:
            remarks.note(counted(count, noun))
    check_unread(titles, name, remarks)
    if lines.spans[-1, 1] == len(text) and not whole:
        _check_last_row(lines, dialect, where(-1), remarks)
    budget.left += size  # the cells count in the text's place, if they are larger
    cells, widths, texts = _cells(lines, dialect, where, budget, name)
    budget.spend(max(cells.nbytes, size), name)
    header = header_of(above, dialect, len(dialect.split(lines[0])), cells.shape[1])
    return Table(
        name, cells, where, spelling, header, widths, texts, titles, [*lines.comments], remarks, is_text=True
    )


def _check_last_row(lines: Lines, dialect: Dialect, place: str, remarks: Remarks) -> None:
    """The text has no last line end, so it may stop within a number."""
    *rows, last = (dialect.split(line) for line in lines.some(slice(-_SAMPLE, None)))
    if last and lines.text.endswith(last[-1]) and not math.isnan(any_number(last[-1].rstrip("eEdD+-"))):
        above = [row[len(last) - 1] for row in rows if len(row) >= len(last)]
        if not (above and all(map(str.isdigit, above))):
            others = [cell for row in (*rows, last[:-1]) for cell in row if any_number(cell) % 1 > 0]
            check_ending(last[-1], others, place, remarks)


def _cells(
    lines: Lines, dialect: Dialect, where: Locator, budget: Budget, name: str
) -> tuple[Array, Integers | None, frozenset[int]]:
    """The values, the rows' widths if they differ, and the columns without numbers."""
    cells, widths = array("d"), []
    numeric: set[int] = set()
    for block in lines.blocks():
        if (clean := _clean_cells(block, dialect)) is None:
            values, counts = _odd_cells(block, dialect, numeric)
        else:
            values, counts = clean.ravel(), np.broadcast_to(clean.shape[1], len(clean))
            numeric.update(range(clean.shape[1]))
        cells.frombytes(values.tobytes())
        widths.append(counts)
        budget.check(8 * len(cells), name)
    counts = np.concatenate(widths)
    budget.check(8 * int(counts.max()) * len(lines), name)
    text_columns = frozenset(range(counts.max())) - numeric
    return padded(np.frombuffer(cells), counts, where), counts if np.ptp(counts) else None, text_columns


def _odd_cells(lines: list[str], dialect: Dialect, numeric: set[int]) -> tuple[Array, Integers]:
    """All cells in a row, and each line's count. Columns with numbers, even damaged ones, join `numeric`."""
    values, counts = array("d"), []
    words, fractional = defaultdict(list), set()  # each column's cells that are no numbers, with their places
    for line in lines:
        for column, cell in enumerate(row := dialect.split(line)):
            if math.isnan(value := dialect.number(cell)):
                words[column].append((len(values), cell))
            else:
                numeric.add(column)
                if value % 1:
                    fractional.add(column)
            values.append(value)
        counts.append(len(row))
    for column, found in words.items():
        if column not in fractional and all(GROUPED.fullmatch(word) for _, word in found):
            numeric.add(column)
            for at, word in found:
                values[at] = float(re.sub(r"\D", "", word))
        elif any(DAMAGED.search(word) for _, word in found):
            numeric.add(column)
    return np.array(values), np.array(counts)


def _clean_cells(lines: list[str], dialect: Dialect) -> Array | None:
    """A table of nothing but plain numbers, which NumPy reads ten times faster; or else None."""
    if dialect.mark == ",":
        if dialect.separator == "," or any("." in line for line in lines):
            return None
        lines = [line.replace(",", ".") for line in lines]
    try:
        cells = np.loadtxt(lines, delimiter=dialect.separator, comments=None, ndmin=2)
    except ValueError:
        return None
    cells[np.isinf(cells)] = np.nan
    return cells
