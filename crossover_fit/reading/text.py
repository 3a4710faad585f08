"""Text as a table of cells, however it is spelt: separators, decimal marks, titles, comments and lists."""

import cmath
import csv
import json
import math
import re
from collections.abc import Sequence
from itertools import chain, islice, product
from typing import Any, NamedTuple

import numpy as np

from ..storage import Budget
from ..terminal import progress
from .records import IF_NO_TABLE, Locator, Table, are_whole, padded, role_of

_PIECE = 2**19  # characters
_SWAP_MARKS = str.maketrans(",.", ".,")
_LINE = re.compile(r'(?m)^[ \t,;|"]*+[^\n].*')  # with something in it
_COMMENTS = {
    "#": r"#(?!N/A|[A-Z/0]+[!?]).*",
    "%": "%.*",
    "!": "!(?<![A-Z0]!).*",
    "`": "```.*",
    "/": "//.*",
    "*": r"(?m)^ *\S+ \* *$",
    "\x1b": r"\x1b\[[\d;]*m",
}
_REAL = r"(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?"
_COMPLEX = rf"\( *([+-]?{_REAL}) *, *([+-]?)({_REAL}) *\)|(?<=[\d.]) *([+-]) *({_REAL})[ *]*[iIj]\b"
_GROUPED = re.compile(r"[1-9]\d{0,2}([,' \xa0\u202f]\d{3})+(\.\d*)?")  # thousands
_FORTRAN = re.compile(r"[dD]|(?<=\.\d)(?=[+-]\d{3}$)|(?<=\d\d)(?=[+-]\d{3}$)")
_NO_NUMBER = re.compile(r"[jJ]|\([^j]*\)")  # though `complex` takes it; a spreadsheet's (1) means −1
_DAMAGED = re.compile(r".*[=(\[{][-+]?\d*\.\d.*|\d+\*.*|[-+]?\d*\.\d+[^\d.]+")  # numbers, and not text
_BARE_ROW = re.compile(r"(?m)^(?=.*(\d\.\d*[1-9]|\b0,\d\d|\d,\d{4}))[-+\d.,;|eEdD \t\"\[\]]+$")
_LIST = re.compile(r"[\[{]([^\[\]{}]*)[\]}]")
_TEN = r"(?:1(?:\.0*)?[ed][+-]?\d+|10 ?(?:\^|\*\*) ?[({]?[+-]?\d+|10[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+)"
_POWER = rf"(?<![\d.])(?:{_TEN}|100+|0\.0*1)(?![\d.]?\d| ?(?:[x×] ?\d|conf|cfg|traj|meas))"
_FACTOR = (
    r"(?i)(?:(?<![^\W_])x|(?<!\d)[×*]|times|units? of|factor(?: is|:)?|(?:scaled|multiplied|divided) by)"
    rf" ?{_POWER}|{_POWER} ?[*×](?! ?[\d*])|[a-zλ]\d+ ?(?:/ ?{_POWER}|[(\[]{_TEN}[)\]])"
)


def decode(content: bytes) -> str:
    text = content.decode(json.detect_encoding(content), errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def number(word: str) -> Any:
    """The real or complex number that a cell holds: NaN if it is empty, and infinite if it is no number."""
    try:
        return math.inf if "_" in word else float(word)
    except ValueError:
        word = word.strip().replace("−", "-").replace("．", ".")
    try:
        plain = re.sub(r"[^\d.]", "", word) if _GROUPED.fullmatch(word) else _FORTRAN.sub("e", word)
        value = complex(plain or "nan") if not _NO_NUMBER.fullmatch(word) else math.inf
    except ValueError:
        return math.inf
    return value if "j" in word else value.real


class _Dialect(NamedTuple):
    separator: str | None  # None is any run of spaces
    decimal_comma: bool

    def cells(self, line: str) -> list[str]:
        if '"' not in line or len(line) > csv.field_size_limit():
            return line.split(self.separator)
        return next(csv.reader([line.strip(" ")], delimiter=self.separator or " ", skipinitialspace=True))

    def number(self, cell: str) -> Any:
        return number(cell.translate(_SWAP_MARKS) if self.decimal_comma else cell)

    def weight(self, line: str) -> tuple[bool, int, int]:
        """How much a line looks like a row: it has numbers, few words and many fractions."""
        values = np.array(list(map(self.number, self.cells(line))))
        return bool(np.isfinite(values).any()), -np.isinf(values).sum(), _are_fractions(values).sum()

    def parse(self, lines: Sequence[str]) -> tuple[Any, Any]:
        """All cells' numbers, and the length of each line. NumPy is quick where lines are alike and clean."""
        try:
            plain = (
                [line.replace(".", "'").replace(",", ".") for line in lines] if self.decimal_comma else lines
            )
            block = np.loadtxt(plain, delimiter=self.separator, comments=None, ndmin=2)
            return block.ravel(), np.full(len(lines), block.shape[1])
        except ValueError:
            rows = list(map(self.cells, lines))
            return np.array(list(map(self.number, chain(*rows)))), np.array(list(map(len, rows)))


def _dialect_of(sample: list[str], *, several_columns: bool) -> _Dialect:
    """The separator and the decimal mark with which the most digits belong to numbers."""
    text = "\n".join(sample)

    def digits(one: _Dialect) -> int:
        rows = (row for row in map(one.cells, sample) if len(row) > several_columns)
        return sum(len(re.sub(r"\D", "", cell)) for cell in chain(*rows) if cmath.isfinite(one.number(cell)))

    separators = [mark for mark in (";", "|", "\t", None, ",") if mark is None or mark in text]
    marks = (False, True) if "," in text else (False,)
    dialects = [_Dialect(*pair) for pair in product(separators, marks)]
    return max(dialects, key=digits) if len(dialects) > 1 else dialects[0]


def read_table(text: str, name: str, budget: Budget, *, overlap: bool = False, keyed: bool = False) -> Table:
    """The table in a text. A `keyed` one has at least two columns, and may hold whole numbers alone."""
    body, unit = text, "line"
    for mark, comment in _COMMENTS.items():
        body = re.sub(comment, "", body) if mark in body else body
    if overlap:
        body = re.sub(_COMPLEX, lambda z: f"{z[1]}{z[2] or '+'}{z[3]}j" if z[1] else f"{z[4]}{z[5]}j", body)
    if re.search(r"[\]}][^\n\d]*(dtype.*|shape.*)?\s*\Z", body[-200:]):
        text, body, unit = "", _lists_as_lines(body, name), "list"
    sample = _sample(body)
    dialect = _dialect_of(sample, several_columns=keyed)
    typical = dialect.cells(max(sample[:3], key=dialect.weight, default=""))
    lines = _LINE.finditer(body if sample else "")
    if not (first := next((line for line in lines if _is_row(line[0], typical, dialect, keyed)), None)):
        raise ValueError(f"{name} holds no table of numbers. {IF_NO_TABLE}")
    start = first.start()
    for title in _LINE.findall(body, 0, start)[-20:]:  # tables may be joined with their headers
        if body.find(f"\n{title}\n", start) > 0:
            body = body[:start] + body[start:].replace(f"\n{title}\n", "\n\n")

    def where(row: int) -> str:
        line = next(islice(_LINE.finditer(body, start), row, None))
        number = body.count("\n", 0, line.start()) + 1
        return f"{name}, {unit} {number}"

    table = Table(name, _cells(body, start, dialect, name, where, budget), where, spelling=typical)
    has_no_points = dialect == (",", False) and body.find(".", start) < 0
    if not keyed and (
        has_no_points or all(re.fullmatch(r"[1-9]\d*,\d+", line) for line in (first[0], *typical))
    ):
        raise ValueError(f"{where(0)}: commas may be both separators and decimal marks; use semicolons.")
    if first[0].strip() == "0" and len(typical) == 1 and not keyed:
        raise ValueError(f"{where(0)}: 0 may be a header or an eigenvalue; remove it, or write 0.0.")
    if not body[-1].isspace():
        ends = [dialect.cells(line)[-1] for line in _LINE.findall(body, max(start, len(body) - 20000))[-40:]]
        check_last_number(ends, body, where(len(table.cells) - 1))
    for column, cell in enumerate(typical[: table.cells.shape[1]]):
        is_word = cmath.isinf(dialect.number(cell)) and not _DAMAGED.fullmatch(cell.strip())
        if is_word and np.isfinite(table.cells[:, column]).mean() < 0.5:
            rows = (dialect.cells(line[0]) for line in _LINE.finditer(body, start))
            table.words[column] = np.array(["".join(row[column : column + 1]).strip()[-200:] for row in rows])
    above = [line[0][:-1] for line in islice(re.finditer(".*\n", text), body.count("\n", 0, start))]
    table.header, table.header_may_be_title = _header(above, table, dialect)
    table.factor = next((found[0] for line in above if (found := re.search(_FACTOR, line[:2000]))), None)
    return table


def _sample(body: str) -> list[str]:
    """The last three lines, and then a few from all over the text."""
    lines = _LINE.findall(body, max(len(body) - 2000, 0))[:-4:-1]
    for part in (0, 1, 2, 3):
        if not (line := _LINE.search(body, len(body) * part // 4)):
            break
        lines.append(line[0])
    return [line[:100_000] for line in lines]


def _are_fractions(values: Any) -> Any:
    return np.isfinite(values) & (values != np.round(values))


def _is_row(line: str, typical: list[str], dialect: _Dialect, keyed: bool) -> bool:
    """Whether a line is the table's first row, sound or damaged, and not a title or a header."""
    if _BARE_ROW.match(line) or re.fullmatch(r"(?i)\s*([-+]?(nan|inf)|n/a|\*{3,12}|0\.\d+\S*)\s*", line):
        return True
    own, usual = (np.array(list(map(dialect.number, cells))) for cells in (dialect.cells(line), typical))
    numbers, words = np.isfinite(own).sum(), np.isinf(own).sum() - np.isinf(usual).sum()
    if not numbers or words > numbers or (words == numbers and (words > 1 or len(own) != len(usual))):
        return False
    if _are_fractions(own).any() or not (columns := _are_fractions(usual)).any():
        return True
    if keyed and len(own) == len(usual) and not words and not np.array_equal(own[1:], own[:-1] + 1):
        return not np.isnan(own[0]) and not np.array_equal(own[1:], np.arange(len(own) - 1))
    # Whole numbers above fractions are a header, such as 0,1,2,3 or the lattice's size, or else zeros.
    return len(own) == len(usual) and not (np.isnan(own[0]) or np.nan_to_num(own[columns], posinf=0).any())


def _cells(body: str, start: int, dialect: _Dialect, name: str, where: Locator, budget: Budget) -> Any:
    """The numbers in the lines from `start` on. They are parsed piece by piece, which saves memory."""
    parts = []
    for _ in progress(range(start, len(body), _PIECE), "Reading rows"):
        end = body.find("\n", start + _PIECE) + 1 or len(body)
        if lines := _LINE.findall(body, start, end):
            parts.append(dialect.parse(lines))
            budget.spend(parts[-1][0].nbytes - (end - start), name)
        start = end
    flat, lengths = map(np.concatenate, zip(*parts, strict=True))
    cells = padded(flat, lengths, where)
    while cells.shape[1] > 1 and np.isnan(cells[:, -1]).all():  # lines may end in separators
        cells = cells[:, :-1]
    return cells


def _header(above: list[str], table: Table, dialect: _Dialect) -> tuple[list[str], bool]:
    """The line with a word for each column and the most known names, and whether it may be a title."""
    width, has_index = table.cells.shape[1], 0 in table.words or are_whole(table.cells[:, 0])
    found = []
    for line, own in product(above[:-50:-1], (dialect, dialect._replace(separator=None))):
        names = [cell.strip() for cell in own.cells(re.sub(r"^ *[#%!/]+ *", "", line))]
        names = names[:width] if not any(names[width:]) else names
        if len(names) == width - 1 and has_index and "config" not in map(role_of, names):
            names = ["", *names]
        repeats_a_name = re.search(r"\b(\w+=)\S+\s+\1", line[:2000])  # as in "cfg M=0.02 M=0.04"
        is_title = "=" in line and not (own.separator or repeats_a_name)
        if len(names) == width and any(names) and not is_title:
            found.append((names, own.separator is None))
    return max(found, key=lambda one: sum(bool(role_of(name)) for name in one[0]), default=([], False))


def check_last_number(words: Sequence[str], text: str, place: str) -> None:
    """Refuse the last of these numbers, with which `text` ends, if all the others have more digits."""
    *others, last = (len(re.sub(r"^[^.,]*", "", word.strip())) for word in words)
    keeps_zeros = re.search(r"[.,]\d+(0\s|0[,;]|[eEdD])", text[-4000:])  # if not, a digit less is no sign
    if others and last < min(others) - (not keeps_zeros):
        raise ValueError(f"{place}: {words[-1][:40]!r} seems cut off. If it is whole, end the line.")


def _lists_as_lines(text: str, name: str) -> str:
    """A line of cells for each innermost list, after the numbers in front of it."""
    text = re.sub(r"Out\[\d+\]|np\.\w+|dtype=\w+|shape=\(.*?\)|`[\d.]*", "", text)
    if sum(map(text.count, "[{")) != sum(map(text.count, "]}")):
        raise ValueError(f"{name}: its brackets do not close. Was the file cut off?")
    parts = _LIST.split(text)
    # What stands between the lists must be the same each time, apart from its numbers.
    first, *between, last = (
        re.sub(r"\s", "", re.sub(rf"-?{_REAL}", "0", gap)) for gap in parts[::2] * (1 + (len(parts) == 1))
    )
    lead = between[0].lstrip("]})\"',;") if between else ""
    if len(set(between)) > 1 or not first.endswith(lead) or "0" in last or _BARE_ROW.search(parts[0]):
        raise ValueError(f"{name} holds more than a list of rows, or some are left out; save it anew.")
    lines = []
    for gap, content in zip(parts[::2], parts[1::2], strict=False):
        labels = re.findall(rf"-?{_REAL}", gap)[::-1][: lead.count("0")][::-1]
        for row in filter(str.strip, re.sub(r" *\*\^", "e", content).split(";")):
            lines.append(" ".join(labels + re.findall(r"[^\s,()\"']+", row)))

    return "\n".join([*lines, ""])
