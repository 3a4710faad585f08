"""Logs: those of the MILC family, and whatever a user's pattern matches.

All are patterns with the same named groups. Their matches fall into blocks, each of which lists a level at
most once, and the blocks into configurations.
"""

import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...remarks import note
from ...terminal import progress
from ...wording import counted
from ..options import A_PATTERN, Options
from ..records import Remarks, Rows, gather, is_ordered
from ..text.numerals import check_ending, number
from .kinds import LogKind, add_shapes, inspect

_MOST_LEVELS = 10**5


class _Entry(NamedTuple):
    value: float
    imag: float
    digits: int
    line: int


@dataclass
class _Block:
    """Levels that were printed together."""

    start: int  # the line that began its configuration
    label: str | None  # the text there; None if the log gave no such sign
    style: str | None = None
    entries: dict[int, _Entry] = field(default_factory=dict)
    provisional: bool = False  # ARPACK's values, which may be those of a polynomial
    corrects: bool = False  # values that replace those of a polynomial


def read_log(text: str, name: str, kind: LogKind, options: Options) -> Rows:
    """The configurations of a log."""
    groups, remarks, provisional = kind.groups, Remarks([note(kind.title)]), False
    entries, labels = array("d"), []  # five numbers for each eigenvalue, which is far smaller than a tuple
    for row, block in enumerate(_configurations(text, name, kind, remarks)):
        for level, entry in block.entries.items():
            entries.extend((row, level, entry.line, entry.value, entry.imag))
        labels.append(block.label or "")
        provisional |= block.provisional
        options.budget.check(24 * len(entries) // 5 - len(text), name)
    if not entries:
        raise ValueError(f"{name}: no eigenvalues found; check format (--format) and pattern (--pattern).")
    *counters, real, imaginary = np.reshape(entries, (-1, 5)).T
    owners, levels, lines = (counter.astype(np.int64) for counter in counters)
    values = real + 1j * imaginary if "imag" in groups else real
    rows = gather(values, owners, levels, lambda index: f"{name}, line {lines[index]}")
    rows.format, rows.remarks = kind.format, remarks
    add_shapes(text, rows)
    if "config" in groups:
        rows.configs = np.array([_integer(label, rows.where(row)) for row, label in enumerate(labels)])
    elif kind.signs:
        rows.gauge_files = [label.split()[-1] if label else "" for label in labels]
        inspect(text, name, rows, options, provisional=provisional)
    if not groups.keys() - {"value", "imag"} and not is_ordered(rows.values):
        raise ValueError(
            f"{name}: the matches are in no order, so they may be several configurations. Give pattern "
            "(--pattern) a group named level, config or start."
        )
    return rows


def _blocks(text: str, name: str, kind: LogKind, remarks: Remarks) -> Iterator[_Block]:
    """The matches in blocks. A configuration that starts but lists nothing gives an empty one."""
    groups, block, line, position = kind.groups, _Block(0, None), 1, 0
    words: list[str] = []
    for match in progress(kind.pattern.finditer(text), "Reading eigenvalues"):
        line, position = line + text.count("\n", position, match.start()), match.start()
        place, found = f"{name}, line {line}", {role: match[index] for role, index in groups.items()}
        word, label = found["value"], found.get("config") or found.get("start")
        if label is not None and (word is None or found.get("start") or label != block.label):
            yield block
            block = _Block(line, label)
        if word is None:
            continue
        style = found.get("style")
        level = len(block.entries) if found.get("level") is None else _integer(found["level"], place)
        if block.entries and (level in block.entries or style != block.style):
            yield block
            block, words = _Block(block.start, block.label), words if style == block.style else []
        if match.end(groups["value"]) == len(text):
            check_ending(word, words, place, remarks)
        block.style, block.provisional = style, bool(found.get("arpack"))
        block.corrects = bool(found.get("reset"))
        imaginary = _value(match, groups["imag"], place) if found.get("imag") else 0.0
        digits = len(re.split("[eEdD]", word)[0].replace(".", "").lstrip("+-0"))
        block.entries[level] = _Entry(_value(match, groups["value"], place), imaginary, digits, line)
        if len(block.entries) > _MOST_LEVELS:
            raise ValueError(
                f"{place}: over {_MOST_LEVELS:,} levels in one configuration. Give pattern (--pattern) a "
                "group named level, config or start."
            )
        words = [*words[-39:], word]
    yield block


def _value(match: re.Match[str], group: int, place: str) -> float:
    """The number in a group, which must be all of one: ([0-9.]+) would take 4.0 out of 4.0e-02."""
    word, (start, end) = match[group], match.span(group)
    if math.isnan(value := number(word.strip().rstrip(",;"))):
        fault = f"{word[:40]!r} is not a finite number" if word else "it is missing or cut off"
        raise ValueError(f"{place}: expected an eigenvalue, but {fault}. Mend or remove that configuration.")
    before, after = match.string[max(start - 2, 0) : start], match.string[end : end + 3]
    is_tail = group != match.re.groupindex.get("imag") and re.search(r"([\d.]|[\s=(]-)\Z", before)
    if is_tail or re.match(r"\d|\.\d|[eEdD][+-]?\d", after):
        raise ValueError(
            f"{place}: the pattern takes {word[:40]!r} out of a longer number; "
            r"let its group match all of it, as [-+.\deEdD]+ does."
        )
    return value


def _integer(word: str, place: str) -> int:
    if not re.fullmatch(r"\s*[+-]?\d{1,18}\s*", word):
        raise ValueError(f"{place}: {word[:40]!r} numbers no level or configuration; check the pattern.")
    return int(word)


def _configurations(text: str, name: str, kind: LogKind, remarks: Remarks) -> Iterator[_Block]:
    """One block for each configuration."""
    last: _Block | None = None
    empty, copies = [], []
    for block in _blocks(text, name, kind, remarks):
        if not block.entries:
            empty += [block.start] if block.label else []
        elif last and last.start == block.start and _absorbs(last, block, name, kind):
            remarks.note("repeated blocks merged")
        elif last and last.start == block.start and kind.repeats == "set aside" and _is_reprint(last, block):
            copies.append(next(iter(block.entries.values())).line)
        else:
            yield from [last] if last else []
            last = block
    yield from [last] if last else []
    if empty:
        starts = counted(len(empty), "start")
        remarks.check(f"no eigenvalues follow {starts} of a configuration, as at {name}, line {empty[0]}")
    if copies:
        remarks.check(
            f"set aside {counted(len(copies), 'near copy', 'near copies')} of the block above, as at {name}, "
            f"line {copies[0]}: a deflated solver prints its values again for each mass. If they are "
            "rejected updates, mark each configuration with a start group in pattern (--pattern)"
        )


def _absorbs(last: _Block, block: _Block, name: str, kind: LogKind) -> bool:
    """Merge `block` into `last` if it is the same configuration. The longest numbers are kept."""
    clash, known = _clash(last.entries, block.entries), last.entries
    is_final = not block.provisional and block.style != last.style
    if clash is not None and is_final and (last.provisional or (block.corrects and last.label is not None)):
        last.entries, last.style, last.provisional = block.entries, block.style, False
        return True
    if clash is None and (last.label is not None or kind.repeats == "merged"):
        for level, entry in block.entries.items():
            known[level] = max(known.get(level, entry), entry, key=lambda one: one.digits)
        last.provisional &= block.provisional
        return True
    if clash is not None and last.label is not None:
        raise ValueError(
            f"{name}, line {block.entries[clash].line}: level {clash} is {block.entries[clash].value:g}, but "
            f"line {known[clash].line} gave {known[clash].value:g} for the same configuration. Keep one "
            f"operator's eigenvalues in a file, or pick them out with {A_PATTERN}."
        )
    is_copy = all(level in known and known[level].value == new.value for level, new in block.entries.items())
    if is_copy and kind.repeats == "refused":
        raise ValueError(
            f"{name}, line {next(iter(block.entries.values())).line}: the eigenvalues above are repeated. "
            f"Remove one copy, or mark each configuration with a start group in {A_PATTERN}."
        )
    return False


def _is_reprint(first: _Block, second: _Block) -> bool:
    """Whether two blocks differ by a constant alone, as one operator's eigenvalues do at two masses."""
    if not second.entries.keys() <= first.entries.keys():
        return False
    old, new = np.array(
        [[block.entries[level].value for level in second.entries] for block in (first, second)]
    )
    spread, shifts = np.ptp(old), new - old
    if (np.diff(np.sort(old)) > 1e-3 * spread).sum() < 2:  # two distinct levels might do so by chance
        are_equal = len(old) > 1 and np.abs(shifts).max() <= 1e-9 * np.abs(old).max()
        return bool(are_equal or np.ptp(shifts) < 1e-9 * spread)
    return bool(np.ptp(shifts) < 1e-5 * spread)


def _clash(first: dict[int, _Entry], second: dict[int, _Entry]) -> int | None:
    """A level on which two blocks differ by more than six digits and single precision explain."""
    floor = 1e-6 * max(abs(entry.value) for entry in first.values())
    for level, entry in second.items():
        if level in first and not math.isclose(first[level].value, entry.value, rel_tol=1e-4, abs_tol=floor):
            return level
    return None
