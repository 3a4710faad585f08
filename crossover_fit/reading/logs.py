"""Logs: those of the MILC family, and whatever a user's pattern matches.

All are patterns with the same named groups. Their matches fall into blocks, each of which lists a level at
most once, and the blocks into configurations. The sources are github.com/milc-qcd/milc_qcd
(`generic/io_helpers.c`, `generic_ks/eigen_stuff_*.c`) and github.com/daschaich/KS_nHYP_FA (`eig_KS_PRIMME/`).
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..remarks import Remark, check, note
from ..terminal import progress
from ..wording import counted, format_shape, option
from .layout import check_levels
from .records import Format, Request, Rows, padded
from .text import check_last_number, number

# With "prompt 1", a question stands between the command and the name of the gauge file.
_START = (
    r"(?m)^[ \t]*(?P<start>reload_(?:serial|parallel|ascii)[ \t]+"
    r"(?:enter name of file containing lattice\s+)?\S+|(?:fresh|warm)[ \t]*$)"
)
LOGS = {
    # "eigVal[0] = a --> b" replaces a preconditioner's value by b. ARPACK's values may be a polynomial's.
    "milc": rf"{_START}|\b(?P<style>Eigenvalue\(|eigVal\[) *(?P<level>\d+)[)\]][ \t]*=[ \t]*"
    r"(?P<reset>\S+[ \t]+-->[ \t]*)?(?P<value>\S*)(?P<arpack> \+/- \S+ Im =)?",
    "eigenvalue": rf"{_START}|\bEIGENVALUE[ \t]+(?P<level>\d+)(?![\w.,])[ \t]*(?P<value>\S*)",
}
_SIGNS = {
    "milc": (r"Eigenvalue\( *\d+\)[ \t]*=", r"eigVal\[ *\d+\][ \t]*="),
    "eigenvalue": (r"EIGENVALUE[ \t]+\d+[ \t]",),
}
_SQUARES = {"squared": True, "overlap": False}
_FORMATS = {
    "milc": Format(
        "a MILC log, which lists −Dslash² with hop 1 and no mass", _SQUARES | {"hop": 1, "mass": 0}
    ),
    "eigenvalue": Format("EIGENVALUE lines, which list −Dslash²", _SQUARES, {"hop": 1}),
    "pattern": Format("matches of the pattern"),
}
_NOT_STAGGERED = Format("a log of squares", _SQUARES, {}, "the log is of no staggered program")
_UNNAMED = [{"value": 0}, {"value": 1}, {"level": 1, "value": 2}, {"config": 1, "level": 2, "value": 3}]
_FAULTS = {
    r"start 0*\.?0*[1-9]\S*\n(enter )?Nvecs": "starts above zero, so the lowest levels may be missing",
    "Failed with return value": "says that its solver failed",
}


@dataclass
class _Block:
    """Levels that were printed together."""

    line: int
    label: str | None  # the text that began its configuration; None if the log gave no such sign
    is_first: bool = True  # of that configuration
    style: str | None = None
    is_provisional: bool = False
    is_correction: bool = False
    values: dict[int, Any] = field(default_factory=dict)


def kind_of_log(text: str, name: str, request: Request) -> str | None:
    """A key of `_FORMATS`, as the options or the text itself state it; None for a table."""
    if request.pattern is not None or request.format != "auto":
        return (
            "pattern" if request.pattern is not None else request.format if request.format in LOGS else None
        )
    if "Eigenvalue_hov(" in text:
        raise ValueError(
            f"{name} is from arb_overlap. The manual has a {option('pattern')} for Eigenvalue_hov."
        )
    found = [
        kind for kind, signs in _SIGNS.items() if any(s[1] in text and re.search(s, text) for s in signs)
    ]
    if len(found) > 1:
        raise ValueError(f"{name} has both MILC's lines and EIGENVALUE lines; choose by {option('format')}.")
    return found[0] if found else None


def read_log(text: str, name: str, kind: str, request: Request, fermions: str | None) -> Rows:
    """The configurations of a log."""
    if request.columns:
        raise ValueError(f"{name} is a log; leave out {option('columns')}.")
    pattern, groups = _compiled(LOGS.get(kind, request.pattern))
    remarks, size = [note(_FORMATS[kind].title)], -len(text)
    lines, labels, levels, values = [], [], [], []
    for block in _configurations(_blocks(text, name, pattern, groups), name, kind, remarks):
        if block.is_provisional and "CHEBYSHEV" in text:
            raise ValueError(
                f"{name} lists a polynomial's values; let reset_eigenvalues print the operator's."
            )
        lines.append(block.line)
        labels.append(block.label or "")
        levels.append(np.array(sorted(block.values)))
        values.append(np.array([block.values[level] for level in levels[-1].tolist()]))
        request.budget.check(size := size + 3 * values[-1].nbytes, name)
    if not values:
        raise ValueError(f"{name}: no eigenvalues found; check {option('format')} and {option('pattern')}.")

    def where(row: int) -> str:
        return f"{name}, line {lines[row]}"

    lengths = np.array(list(map(len, values)))
    check_levels(np.concatenate(levels), lengths, lambda at: where(int((lengths.cumsum() <= at).sum())))
    rows = Rows(padded(np.concatenate(values), lengths, where), where, {}, remarks, _FORMATS[kind])
    rows.is_stated = bool(groups.keys() - {"value", "imag"})
    if "config" in groups:
        rows.labels["config"] = np.array([_integer(label, where(row)) for row, label in enumerate(labels)])
    elif kind in LOGS and all(labels):
        rows.labels["gauge file"] = np.array([label.split()[-1] for label in labels])
    if len(shapes := sorted(_shapes(text))) > 1:
        raise ValueError(f"{name} is of different lattices, {' and '.join(shapes)}; read one at a time.")
    if shapes:
        rows.labels["the lattice"] = np.full(len(lines), shapes[0])
    if kind in LOGS:
        _inspect(text, name, rows, fermions)
    return rows


def _compiled(given: Any) -> tuple[re.Pattern[str], dict[str, int]]:
    """The pattern, and the number of each group. Groups without names go by their count."""
    try:
        pattern = re.compile(given, re.MULTILINE if isinstance(given, str) else 0)
    except (re.error, TypeError, OverflowError) as error:
        raise ValueError(f"{option('pattern')} is not a regular expression: {error}.") from error
    groups = dict(pattern.groupindex) or (_UNNAMED[pattern.groups] if pattern.groups < 4 else {})
    is_sound = {"value"} <= groups.keys() <= {"value", "imag", "level", "config", "start"}
    if not (is_sound and isinstance(pattern.pattern, str)) and given not in LOGS.values():
        raise ValueError(
            f"{option('pattern')} needs a group (?P<value>…), and may have imag, level, config and start."
        )
    return pattern, groups


def _blocks(text: str, name: str, pattern: re.Pattern[str], groups: dict[str, int]) -> Iterator[_Block]:
    """The matches in blocks. A configuration that starts but lists nothing gives an empty one."""
    block, line, position, before = _Block(1, None), 1, 0, ""
    for match in progress(pattern.finditer(text), "Reading eigenvalues"):
        line, position = line + text.count("\n", position, match.start()), match.start()
        place, found = f"{name}, line {line}", {role: match[index] for role, index in groups.items()}
        word, label = found["value"], found.get("config") or found.get("start")
        if label is not None and (word is None or found.get("start") or label != block.label):
            yield block
            block = _Block(line, label)
        if word is None:
            continue
        level = len(block.values) if found.get("level") is None else _integer(found["level"], place)
        if block.values and (level in block.values or found.get("style") != block.style):
            yield block
            block = _Block(line, block.label, is_first=False)
        if not block.values:
            block.line, block.style = line, found.get("style")
            block.is_provisional, block.is_correction = bool(found.get("arpack")), bool(found.get("reset"))
        elif match.end(groups["value"]) == len(text):
            check_last_number([before, word], text, place)
        block.values[level], before = _value(match, groups["value"], place), word
        if found.get("imag"):
            block.values[level] += 1j * _value(match, groups["imag"], place)
    yield block


def _value(match: re.Match[str], group: int, place: str) -> float:
    """The number in a group, which must be all of one: ([0-9.]+) would take 4.0 out of 4.0e-02."""
    word, (start, end) = match[group], match.span(group)
    if not math.isfinite(value := number(word.strip().rstrip(",;")).real):
        raise ValueError(f"{place}: {word[:40]!r} is not a finite number, or is cut off; mend or remove it.")
    is_tail = group != match.re.groupindex.get("imag") and re.search(
        r"([\d.]|[\s=(]-)\Z", match.string[max(start - 2, 0) : start]
    )
    if is_tail or re.match(r"\.?\d|[eEdD][+-]?\d", match.string[end : end + 3]):
        raise ValueError(
            rf"{place}: the pattern takes {word[:40]!r} out of a longer number; use [-+.\deEdD]+."
        )
    return value


def _integer(word: str, place: str) -> int:
    if not re.fullmatch(r"\s*[+-]?\d{1,18}\s*", word):
        raise ValueError(f"{place}: {word[:40]!r} numbers no level or configuration; check the pattern.")
    return int(word)


def _configurations(
    blocks: Iterator[_Block], name: str, kind: str, remarks: list[Remark]
) -> Iterator[_Block]:
    """One block for each configuration. Solvers print a configuration's levels several times."""
    last, empty, reprints = _Block(0, None), [], []
    for block in blocks:
        if not block.values:
            empty += [block.line] if block.label else []
            continue
        shared = [] if block.is_first else [level for level in block.values if level in last.values]
        old, new = (np.array([one.values[level] for level in shared]) for one in (last, block))
        # Blocks agree if six digits and single precision explain their difference.
        agree = not block.is_first and bool(
            (abs(new - old) <= 1e-4 * abs(old) + 1e-6 * abs(old).max(initial=0)).all()
        )
        corrects = last.is_provisional or (block.is_correction and block.label)
        if agree and (block.label is not None or kind == "milc"):
            for level, value in block.values.items():
                last.values[level] = max(last.values.get(level, value), value, key=lambda one: len(repr(one)))
            last.is_provisional &= block.is_provisional
        elif shared and corrects and block.style != last.style and not block.is_provisional:
            last = block
        elif shared and (block.label is not None or (kind == "eigenvalue" and (old == new).all())):
            raise ValueError(
                f"{name}, line {block.line}: the levels of line {last.line} are listed again for the same "
                f"configuration. Keep one block, or pick it out with {option('pattern')}."
            )
        elif kind == "pattern" and len(shared) > 1 and _are_shifted(old.real, new.real):
            reprints.append(block.line)
        else:
            yield from [last] if last.values else []
            last = block
    yield from [last] if last.values else []
    if empty:
        starts = counted(len(empty), "start")
        remarks.append(
            check(f"no eigenvalues follow {starts} of a configuration, as at {name}, line {empty[0]}")
        )
    if reprints:
        copies = counted(len(reprints), "near copy", "near copies")
        remarks.append(
            check(
                f"set aside {copies} of the block above, as at {name}, line {reprints[0]}; if they are "
                "rejected updates, give the pattern a group named start"
            )
        )


def _are_shifted(old: Any, new: Any) -> bool:
    """Whether two blocks differ by a constant, as a deflated solver's do at two masses."""
    distinct = 1 + (np.diff(np.sort(old)) > 1e-3 * np.ptp(old)).sum()  # two might do so by chance
    return bool(np.ptp(new - old) <= (1e-5 if distinct > 2 else 1e-9) * np.ptp(old))


def _shapes(text: str) -> set[str]:
    """The lattices that a log states as nx to nt. Each blocking of a configuration halves every side."""
    shapes, lengths = set(), {}
    parts = re.split(r"(?m)^[ \t]*(?:enter n[xyzt] )?n([xyzt])[ \t]+([1-9]\d{0,5})[ \t]*$", text)
    for axis, length, following in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
        lengths[axis] = int(length)
        if len(lengths) == 4:
            blockings = max(one.count("BLOCKING COMPLETED") for one in re.split(_START, following))
            shapes.add(format_shape([lengths.pop(axis) >> blockings for axis in "xyzt"]))
    return shapes


def _inspect(text: str, name: str, rows: Rows, fermions: str | None) -> None:
    """Look for the programs' own signs that the values are not the lowest of a staggered operator."""
    is_other = fermions not in (None, "staggered", "rooted")
    may_be_other = is_other or re.search("Machine = |MIMD version|[Ww]ilson|[Cc]lover|[Oo]verlap|kappa", text)
    # The banner of arb_dirac_eigen, a parameter of arb_overlap, and a line of KS_nHYP_FA's Wilson program.
    if any(sign in text for sign in ("Hypercubic valence", "zolo_min", "--> kappa=")) or (
        may_be_other and not re.search("(?i)(?<![a-z])KS(?![a-z])|stagger|Kogut|HISQ|asqtad", text)
    ):
        rows.format = _NOT_STAGGERED
        if fermions is None:
            rows.remarks.append(
                check(f"Wilson-like quarks list each level twice; state {option('fermions')}")
            )
    elif is_other:
        raise ValueError(f"{option('fermions', fermions)} contradicts the staggered log {name}.")
    residuals = re.findall(r"eigVal\[\d+\] = (\S+) \( resid = (\S+)", text[: 10**6])
    if 2 * sum(abs(number(residual)) > abs(number(value)) / 2 for value, residual in residuals) > len(
        residuals
    ):
        raise ValueError(
            f"{name}: the residuals are as large as the values, as for a polynomial's; solve again."
        )
    rows.remarks += [check(f"{name} {fault}") for sign, fault in _FAULTS.items() if re.search(sign, text)]
