"""Numbers as programs and people write them, and the dialects of a table's lines."""

import csv
import math
import re
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from ..records import Remarks

GROUPED = re.compile(r"[1-9]\d{0,2}(?:[.,' ]\d{3})+")  # 12,000
DECIMAL = re.compile(r"(?<![\w.])\d+[.,]\d+(?![\d.])")
REPEAT_COUNT = r"\d+\*[-+.\d]"  # Fortran writes 2*0. for two zeros
SPREADSHEET_ERROR = r"N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?|NULL!|#+[,;\t]\s*\d"
FAILED = re.compile(rf"(?i)[+-]?(nan|inf|infinity|n/?a|null|none|\*{{3,}}|#({SPREADSHEET_ERROR}))")

# What makes a cell a damaged number, and not text such as a file's name or a date.
DAMAGED = re.compile(rf"{DECIMAL.pattern}|(?<![\w.])(?:{REPEAT_COUNT}|\.\d)|^(?i:{FAILED.pattern[4:]})$")

# Mathematica writes 1.2`16.*^-3 for 1.2e-3 with sixteen digits.
_NUMBER = re.compile(
    r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:`[\d.]*)?(?:(?:[eEdDqQ]|\*\^)([+-]?\d+)|([+-]\d{3}))?:?"
)
_ANY_SEPARATOR = re.compile(r"[\s,;:|&\"'()\[\]{}\\]+")


def number(word: str) -> float:
    """The value of a number as C or Fortran prints it (1.0D-03, 1.0-103), or else NaN."""
    match = _NUMBER.fullmatch(word)
    if not match or (match[3] and "." not in word):
        return math.nan
    value = float(f"{match[1]}e{match[2] or match[3] or 0}")
    return value if math.isfinite(value) else math.nan


def check_ending(last: str, others: Sequence[str], place: str, remarks: Remarks) -> None:
    """Judge a number with which the file stops dead by the length of the others."""

    def tail(word: str) -> int:
        return len(re.split(r"[.,]", word + ".")[1])

    tails = [tail(word) for word in others if tail(word)]
    usual = statistics.median(tails) if tails else 0
    # Formats such as %g drop trailing zeros, so a slightly short number proves nothing there.
    short = len(tails) > 1 and tail(last) < min(tails) and (len(set(tails)) == 1 or tail(last) <= usual - 3)
    if short or re.search(r"\d[eEdD]([+-]0?)?$", last):
        raise ValueError(
            f"{place}: the file stops at {last[:40]!r}, which looks cut off by a killed job. Remove that "
            "configuration; if the number is whole, add a line end after it."
        )
    if tail(last) < usual:
        remarks.check(f"{place} has no line end, and its last number may be cut off")


def any_number(cell: str) -> float:
    """A cell's value with either decimal mark."""
    return number(cell.replace(",", "."))


def is_numeric(line: str) -> bool:
    """Whether a line has more numbers than words, and a fraction among them, in any dialect."""
    cells = [cell for cell in _ANY_SEPARATOR.split(line[:2000]) if cell]
    values = [value for value in map(number, cells) if not math.isnan(value)]
    return 2 * len(values) > len(cells) and bool(DECIMAL.search(line[:2000]) or any(x % 1 for x in values))


@dataclass(frozen=True)
class Dialect:
    separator: str | None  # None is any white space
    mark: str  # the decimal one

    def split(self, line: str) -> list[str]:
        """The cells of a line, up to the last one that is not empty."""
        if '"' in line and len(line) < csv.field_size_limit():
            spaced = line if self.separator else " ".join(line.split())
            cells = next(csv.reader([spaced], delimiter=self.separator or " ", skipinitialspace=True))
        else:
            cells = line.split(self.separator)
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def number(self, cell: str) -> float:
        if self.mark == ",":
            return math.nan if "." in cell or cell.strip(",") != cell else any_number(cell)
        return number(cell)

    def is_number(self, cell: str) -> bool:
        return not math.isnan(self.number(cell))

    def score(self, lines: Sequence[str]) -> tuple[int, int, int]:
        """How well this explains the lines: by sure decimals, then all decimals, then few other cells."""
        cells = [cell for line in lines for cell in self.split(line)]
        decimals = [cell for cell in cells if self.mark in cell and self.is_number(cell)]
        unexplained = sum(not (self.is_number(cell) or GROUPED.fullmatch(cell)) for cell in cells)
        return sum(not GROUPED.fullmatch(cell) for cell in decimals), len(decimals), -unexplained


def dialect_of(sample: Sequence[str], name: str, *, whole: bool) -> Dialect:
    """The dialect that explains these lines best. `whole` says that they may hold no fractions at all."""
    sample = [line[:2000] for line in sample]
    joined = "\n".join(sample)
    separators = [*(mark for mark in ";\t,|" if mark in joined), None]
    if whole and separators == [",", None] and not re.search(r"\d +-?\d", joined):
        return Dialect(",", ".")
    marks = ".," if "," in joined else "."
    dialects = [Dialect(separator, mark) for separator in separators for mark in marks]
    best = max(dialects, key=lambda dialect: dialect.score(sample)) if len(dialects) > 1 else dialects[0]
    pointless = best.separator == "," and not best.score(sample)[1]
    two_names = best == Dialect(None, ",") and re.match(r"[^\W\d]\w*,\w+\n", joined)
    if (pointless or two_names) and re.search(r"(?m)(^|,)[ +-]*\d+,\d", joined):
        raise ValueError(
            f"{name} has commas but no decimal points, so its commas may be both separators and decimal "
            "marks. Save it with decimal points, or with semicolons between the columns."
        )
    return best
