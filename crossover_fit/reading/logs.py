"""Logs: those of the MILC family and of HiRep, and whatever a user's pattern matches.

All are patterns with the same named groups. Their matches fall into blocks, each of which lists a level at
most once, and the blocks into configurations. The sources are github.com/milc-qcd/milc_qcd
(`generic/io_helpers.c`, `generic_ks/eigen_stuff_*.c`), github.com/daschaich/KS_nHYP_FA (`eig_KS_PRIMME/`)
and github.com/claudiopica/HiRep (`ModeNumber/mk_modenumber.c`).
"""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..remarks import Remark, check, note
from ..terminal import progress
from ..wording import format_shape, option
from .layout import check_levels
from .records import Format, Request, Rows, padded, refuse_flagged
from .text import check_last_number, number

# With "prompt 1", a question stands between the command and the name of the gauge file.
_START = (
    r"(?m)^[ \t]*(?P<start>reload_(?:serial|parallel|ascii)[ \t]+"
    r"(?:enter name of file containing lattice\s+)?\S+|(?:fresh|warm)[ \t]*$)"
)
# "eigVal[0] = a --> b" replaces a preconditioner's value by b. In HiRep's lines, the level is a threshold.
LOGS = {
    "milc": rf"{_START}|\b(?:Eigenvalue\(|eigVal\[) *(?P<level>\d+)[)\]] *= *(?:\S+ +--> *)?(?P<value>\S*)",
    "eigenvalue": rf"{_START}|\bEIGENVALUE[ \t]+(?P<level>\d+)(?![\w.,])[ \t]*(?P<value>\S*)",
    "hirep": r"Configuration from (?P<start>\S+)|nu\[ (?P<level>\S+) \] = *(?P<value>\S*)",
}
# A gauge file's name states its lattice, group, β and mass before its number: see HiRep's `mk_gconf_name`.
_HIREP_ENSEMBLE = r"(?m)_(\d+x\d+x\d+x\d+nc[^/\n]*)n\d+$"
_SIGNS = {
    "milc": (r"Eigenvalue\( *\d+\) *=", r"eigVal\[ *\d+\] *="),
    "eigenvalue": (r"EIGENVALUE[ \t]+\d+[ \t]",),
    "hirep": (r"nu\[ \S+ \] =",),
}
_SQUARES = {"squared": True, "overlap": False}
_FORMATS = {
    "milc": Format("a MILC log of −Dslash², with hop 1 and no mass", _SQUARES | {"hop": 1, "mass": 0}),
    "eigenvalue": Format("EIGENVALUE lines, which list −Dslash²", _SQUARES, {"hop": 1}),
    "hirep": Format("a HiRep log of counts below M", {"squared": False, "hop": 0.5}, {"fermions": "wilson"}),
    "pattern": Format("matches of the pattern"),
}
_NOT_STAGGERED = Format("a log of squares from no staggered program", _SQUARES, {"hop": None})


class _Block(NamedTuple):
    """Levels that were printed together."""

    line: int
    label: str | None  # the text that began its configuration; None if the log gave no such sign
    is_first: bool  # of that configuration
    values: dict[float, Any]


def kind_of_log(text: str, name: str, request: Request) -> str | None:
    """A key of `_FORMATS`, as the options or the text itself state it; None for a table."""
    if request.pattern is not None:
        return "pattern"
    if request.format != "auto":
        return request.format if request.format in LOGS else None
    if "Eigenvalue_hov(" in text:
        raise ValueError(f"{name} lists Eigenvalue_hov; the manual has a {option('pattern')} for it.")
    found = [kind for kind in LOGS if any(sign[1] in text and re.search(sign, text) for sign in _SIGNS[kind])]
    if len(found) > 1:
        raise ValueError(f"{name} has lines of both {found[0]} and {found[1]}; choose by {option('format')}.")
    return found[0] if found else None


def read_log(text: str, name: str, kind: str, request: Request, fermions: str | None) -> Rows:
    """The configurations of a log."""
    if request.columns:
        raise ValueError(f"{name} is a log; leave out {option('columns')}.")
    if kind == "milc" and "eigVal[" in text:  # the operator's own values; the solver's may be a polynomial's
        text = text.replace("Eigenvalue(", "")
    pattern, format = _compiled(LOGS.get(kind, request.pattern)), _format(text, kind, fermions)
    remarks, size = [note(format.title)], -len(text)
    lines, labels, levels, values = [], [], [], []
    for block in _configurations(_blocks(text, name, pattern), name, kind, remarks):
        lines.append(block.line)
        labels.append(block.label or "")
        levels.append(np.array(sorted(block.values)))
        values.append(np.array([block.values[level] for level in levels[-1].tolist()]))
        request.budget.check(size := size + 3 * values[-1].nbytes, name)
    if not values:
        raise ValueError(f"{name}: no eigenvalues found; check {option('format')} and {option('pattern')}.")
    lengths, groups = np.array(list(map(len, values))), pattern.groupindex.keys()

    def where(row: int) -> str:
        return f"{name}, line {lines[row]}"

    rows = Rows(padded(np.concatenate(values), lengths, where), where, {}, remarks, format)
    rows.is_stated = bool(groups - {"value", "imag"})
    if kind == "hirep":
        refuse_flagged(lengths < lengths.max(), where, "this configuration lacks counts; remove it.")
        rows.labels["the list of thresholds"] = np.array([" ".join(map(str, one)) for one in levels])
        if ensembles := re.findall(_HIREP_ENSEMBLE, "\n".join(labels)):
            rows.labels["the ensemble"] = np.array(ensembles)
    else:
        check_levels(np.concatenate(levels), lengths, lambda at: where(int((lengths.cumsum() <= at).sum())))
    if "config" in groups:
        if not all(re.fullmatch(r"\s*[+-]?\d{1,18}\s*", label) for label in labels):
            raise ValueError(f"{name}: the group config must give each configuration a whole number.")
        rows.labels["config"] = np.array(list(map(int, labels)))
    elif kind in LOGS and all(labels):
        rows.labels["gauge file"] = np.array([label.split()[-1] for label in labels])
    if shapes := list(_shapes(text)):
        rows.labels["the lattice"] = np.array(shapes)
    return rows


def _compiled(given: Any) -> re.Pattern[str]:
    try:
        pattern = re.compile(given, re.MULTILINE if isinstance(given, str) else 0)
    except (re.error, TypeError, OverflowError) as error:
        raise ValueError(f"{option('pattern')} is not a regular expression: {error}.") from error
    groups = pattern.groupindex.keys() if isinstance(pattern.pattern, str) else set()
    if not {"value"} <= groups <= {"value", "imag", "level", "config", "start"}:
        raise ValueError(f"{option('pattern')} needs (?P<value>…), and may add imag, level, config, start.")
    return pattern


def _format(text: str, kind: str, fermions: str | None) -> Format:
    """MILC's programs for other fermions print the same lines, for an operator of another scale."""
    if kind not in ("milc", "eigenvalue"):
        return _FORMATS[kind]
    # The banner of arb_dirac_eigen, a parameter of arb_overlap, and a line of KS_nHYP_FA's Wilson program.
    is_other = any(sign in text for sign in ("Hypercubic valence", "zolo_min", "--> kappa="))
    if re.search("Machine = |MIMD version|[Ww]ilson|[Cc]lover|[Oo]verlap|kappa", text):
        is_other |= not re.search("(?i)(?<![a-z])KS(?![a-z])|stagger|Kogut|HISQ|asqtad", text)
    return _NOT_STAGGERED if is_other or fermions not in (None, "staggered", "rooted") else _FORMATS[kind]


def _blocks(text: str, name: str, pattern: re.Pattern[str]) -> Iterator[_Block]:
    """The matches in blocks. A configuration that starts but lists nothing gives an empty one."""
    block, line, position, before = _Block(1, None, True, {}), 1, 0, ""
    for match in progress(pattern.finditer(text), "Reading eigenvalues"):
        line, position = line + text.count("\n", position, match.start()), match.start()
        place, found = f"{name}, line {line}", match.groupdict()
        word, label = found["value"], found.get("config") or found.get("start")
        if label is not None and (word is None or found.get("start") or label != block.label):
            yield block
            block = _Block(line, label, True, {})
        if word is None:
            continue
        level = _value(match, "level", place) if found.get("level") else len(block.values)
        if level in block.values:
            yield block
            block = _Block(line, block.label, False, {})
        if block.values and match.end("value") == len(text):
            check_last_number([before, word], text, place)
        block.values[level], before = _value(match, "value", place), word
        if found.get("imag"):
            block.values[level] += 1j * _value(match, "imag", place)
    yield block


def _value(match: re.Match[str], group: str, place: str) -> float:
    """The number in a group, which must be all of one: ([0-9.]+) would take 4.0 out of 4.0e-02."""
    word, (start, end), text = match[group], match.span(group), match.string
    if not math.isfinite(value := number(word.strip().rstrip(",;")).real):
        raise ValueError(f"{place}: {word[:40]!r} is not a finite number, or is cut off; mend or remove it.")
    is_tail = group == "value" and re.search(r"([\d.]|[\s=(]-)\Z", text[max(start - 2, 0) : start])
    if is_tail or (group != "level" and re.match(r"\.?\d|[eEdD][+-]?\d", text[end : end + 3])):
        raise ValueError(rf"{place}: {word[:40]!r} is part of a longer number; match it by [-+.\deEdD]+.")
    return value


def _configurations(blocks: Iterator[_Block], name: str, kind: str, found: list[Remark]) -> Iterator[_Block]:
    """One block for each configuration. Solvers print a configuration's levels several times."""
    last = _Block(0, None, True, {})
    for block in blocks:
        if not block.values:
            found += [check("some configurations start in a log, but no values follow")] * bool(block.label)
            continue
        shared = [] if block.is_first else [level for level in block.values if level in last.values]
        old, new = (np.array([one.values[level] for level in shared]) for one in (last, block))
        # Blocks agree if six digits and single precision explain their difference.
        agree = shared and np.allclose(new, old, rtol=1e-4, atol=1e-6 * abs(old).max())
        if agree and (block.label is not None or kind == "milc"):
            last.values.update(block.values)
        elif shared and (block.label is not None or (kind == "eigenvalue" and (old == new).all())):
            fault = f"the levels of line {last.line} are listed again for the same configuration"
            raise ValueError(f"{name}, line {block.line}: {fault}. Keep one block.")
        elif kind == "pattern" and len(shared) > 1 and _are_shifted(old.real, new.real):
            advice = "if they are rejected updates, give the pattern a group named start"
            found.append(check(f"near copies of the block above were set aside; {advice}"))
        else:
            yield from [last] if last.values else []
            last = block
    yield from [last] if last.values else []


def _are_shifted(old: Any, new: Any) -> bool:
    """Whether two blocks differ by a constant, as a deflated solver's do at two masses."""
    distinct = 1 + (np.diff(np.sort(old)) > 1e-3 * np.ptp(old)).sum()  # two might do so by chance
    return bool(np.ptp(new - old) <= (1e-5 if distinct > 2 else 1e-9) * np.ptp(old))


def _shapes(text: str) -> Iterator[str]:
    """The lattices that a log states as nx to nt. Each blocking of a configuration halves every side."""
    lengths = {}
    parts = re.split(r"(?m)^[ \t]*(?:enter n[xyzt] )?n([xyzt])[ \t]+([1-9]\d{0,5})[ \t]*$", text)
    for axis, length, following in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
        lengths[axis] = int(length)
        if len(lengths) == 4:
            blockings = max(one.count("BLOCKING COMPLETED") for one in re.split(_START, following))
            yield format_shape([lengths.pop(axis) >> blockings for axis in "xyzt"])
