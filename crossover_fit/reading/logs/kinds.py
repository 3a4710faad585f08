"""The kinds of log: those of the MILC family and what else they tell, and a user's own pattern.

The sources are github.com/milc-qcd/milc_qcd (`generic/io_helpers.c`, `generic_ks/eigen_stuff_*.c`) and
github.com/daschaich/KS_nHYP_FA (`eig_KS_PRIMME/`, `blocked_eig/`), which share their input routines.
"""

import math
import re
import statistics
from itertools import islice
from typing import Any, Literal, NamedTuple

from ...wording import counted, format_shape, option
from ..options import Options
from ..records import Format, Rows
from ..text.numerals import number


class LogKind(NamedTuple):
    """One kind of log."""

    title: str
    pattern: re.Pattern[str]
    format: Format
    # What becomes of a block that says the same as the one above, if no line has begun a configuration.
    repeats: Literal["merged", "refused", "set aside"]
    signs: tuple[str, ...] = ()  # words of which such a log has one; none for a user's pattern

    @property
    def groups(self) -> dict[str, int]:
        """The number of each group. Groups without names go by their count."""
        return dict(self.pattern.groupindex) or _UNNAMED[self.pattern.groups]


# With "prompt 1", a question stands between the command and the name of the gauge file.
_START = (
    r"^[ \t]*(?P<start>reload_(?:serial|parallel|ascii)[ \t]+(?:enter name of file containing lattice\s+)?\S+"
    r"|(?:fresh|warm)[ \t]*$)"
)
_UNNAMED = [{"value": 0}, {"value": 1}, {"level": 1, "value": 2}, {"config": 1, "level": 2, "value": 3}]
_SQUARES = {"squared": True, "overlap": False}
KINDS = {
    "milc": LogKind(
        "MILC log",
        # The lines "eigenval(0): …" are left out: they repeat √value / 2 with fewer digits.
        # "eigVal[0] = a --> b" replaces the value a of a preconditioned operator by b.
        re.compile(
            rf"(?m){_START}|\b(?P<style>Eigenvalue\(|eigVal\[)[ \t]*(?P<level>\d+)[)\]][ \t]*=[ \t]*"
            r"(?P<reset>\S+[ \t]+-->[ \t]*)?(?P<value>\S*)(?P<arpack> \+/- \S+ Im =)?"
        ),
        Format("a MILC log, which lists −Dslash² with hop 1 and no mass", _SQUARES | {"hop": 1, "mass": 0}),
        repeats="merged",
        signs=("Eigenvalue(", "eigVal["),
    ),
    "eigenvalue": LogKind(
        "EIGENVALUE lines",
        re.compile(rf"(?m){_START}|\bEIGENVALUE[ \t]+(?P<level>\d+)(?![\w.,])[ \t]*(?P<value>\S*)"),
        Format("EIGENVALUE lines, which list −Dslash²", _SQUARES, hop=1.0),
        repeats="refused",
        signs=("EIGENVALUE",),
    ),
}
_NOT_STAGGERED = Format("a log of squared eigenvalues", _SQUARES, hop=None)
_LENGTH = re.compile(r"(?m)^[ \t]*(?:enter n[xyzt] )?n([xyzt])[ \t]+(\d{1,6})[ \t]*$")
_STAGGERED = re.compile(r"(?i)(?<![a-z])KS(?![a-z])|stagger|Kogut|HISQ|asqtad")
# The banner of arb_dirac_eigen, a parameter of arb_overlap, and a line of KS_nHYP_FA's Wilson program.
_OTHER_PROGRAM = re.compile(r"Hypercubic valence|zolo_min|--> kappa=")
_OTHER_SIGN = re.compile(r"Machine = |MIMD version|[Ww]ilson|[Cc]lover|[Oo]verlap|kappa")
_RESIDUAL = re.compile(r"eigVal\[\d+\] = (\S+) \( resid = (\S+)")
_SEARCH_START = re.compile(r"start (\S+)\n(?:enter )?Nvecs")
_BARE_ROW = re.compile(r"(?m)^[ \t]*[-+]?\d[-+\d.eEdD]*(?:[ \t,;]+[-+]?\d*\.\d[-+\deEdD]*)+[ \t]*$")


def kind_of(text: str, name: str, options: Options) -> LogKind | None:
    """The kind of log that the options or the text itself state; None for a table."""
    if options.pattern is not None:
        return LogKind("matches of the pattern", _compiled(options), Format("a log"), "set aside")
    if options.format == "auto" and "Eigenvalue_hov(" in text:  # arb_overlap/build_hov.c
        raise ValueError(
            f"{name} comes from MILC's arb_overlap, and only its lines Eigenvalue_hov are the overlap "
            f"operator's. The manual has a {option('pattern')} for them, and the options that go with it."
        )
    found = [kind for kind in KINDS.values() if options.format == "auto" and _lists(text, kind)]
    if len(found) > 1:
        raise ValueError(
            f"{name} has both MILC's lines and EIGENVALUE lines. Give the logs separately, or choose, as in "
            f"{option('format', 'milc')}."
        )
    if (kind := found[0] if found else KINDS.get(options.format)) and options.columns:
        raise ValueError(f"{name} is a log; leave out columns (--columns).")
    return kind


def _compiled(options: Options) -> re.Pattern[str]:
    given: Any = options.pattern
    try:
        pattern = re.compile(given, re.MULTILINE if isinstance(given, str) else 0)
    except (re.error, TypeError, OverflowError) as error:
        raise ValueError(f"pattern (--pattern) is not a regular expression: {error}.") from error
    names, allowed = set(pattern.groupindex), {"value", "imag", "level", "config", "start"}
    has_value = {"value"} <= names <= allowed if names else pattern.groups <= 3
    if not (has_value and isinstance(pattern.pattern, str)):
        raise ValueError(
            "pattern (--pattern) must be text with a group (?P<value>…) around the eigenvalue; its other "
            "named groups may be imag, level, config and start."
        )
    if "imag" in names and not options.overlap:
        raise ValueError(f"the group imag of pattern (--pattern) needs {option('overlap', True)}.")
    return pattern


def _lists(text: str, kind: LogKind) -> bool:
    # A missing letter is found far sooner than a missing word.
    signed = any(all(letter in text for letter in sign) and sign in text for sign in kind.signs)
    return signed and any(math.isfinite(number(one["value"] or "")) for one in kind.pattern.finditer(text))


def add_shapes(text: str, rows: Rows) -> None:
    """The lattices that a log states as nx to nt. Each blocking of a configuration halves every side."""
    lengths, parts = {}, _LENGTH.split(text)
    for axis, length, following in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
        lengths[axis] = int(length)
        if len(lengths) == 4:
            blockings = max(one.count("BLOCKING COMPLETED") for one in re.split(f"(?m){_START}", following))
            rows.shapes.add(shape := tuple(lengths.pop(axis) >> blockings for axis in "xyzt"))
            if blockings:
                rows.remarks.note(f"blocked to {format_shape(shape)}")


def inspect(text: str, name: str, rows: Rows, options: Options, *, provisional: bool) -> None:
    """Look for signs that the values are not the lowest eigenvalues of a staggered operator."""
    is_other = _OTHER_SIGN.search(text) or options.fermions not in (None, "staggered", "rooted")
    if _OTHER_PROGRAM.search(text) or (is_other and not _STAGGERED.search(text)):
        rows.format = _NOT_STAGGERED
        if options.fermions is None:
            doubt = f"the log is of no staggered program, and {option('fermions')} is not stated"
            rows.remarks.check(f"{doubt}; Wilson and domain-wall quarks list each level twice")
    elif options.fermions not in (None, "staggered", "rooted"):
        raise ValueError(f"{option('fermions', options.fermions)} contradicts the staggered log {name}.")
    pairs = [tuple(map(number, found.groups())) for found in islice(_RESIDUAL.finditer(text), 1000)]
    unconverged = pairs and statistics.median(residual > 0.5 * abs(value) for value, residual in pairs) > 0.5
    if unconverged or (provisional and "CHEBYSHEV" in text):
        raise ValueError(
            f"{name}: the solver listed a polynomial's values, or did not converge. Let it print the "
            "operator's own eigenvalues, as MILC's reset_eigenvalues does."
        )
    if (start := _SEARCH_START.search(text)) and number(start[1]) > 0:
        rows.remarks.check(f"{name} starts its search above zero, so the lowest levels may be missing")
    if "Failed with return value" in text:
        rows.remarks.check(f"{name} says that its solver failed")
    widths = (len(re.split(r"[ \t,;]+", found[0].strip())) for found in _BARE_ROW.finditer(text))
    if bare := sum(0 <= width - rows.values.shape[1] <= 2 for width in widths):
        rows.remarks.check(f"{name} also holds {counted(bare, 'row')} of bare numbers, left unread")
