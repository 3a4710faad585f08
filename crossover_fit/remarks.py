"""What the package has to say about some spectra or a result: one record, from the reader to the report."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum


class Severity(StrEnum):
    """How much a remark matters, the gravest first."""

    FAULT = "fault"  # the numbers should not be trusted
    WARNING = "warning"  # the numbers stand, with a caveat
    CHECK = "check"  # something odd in the input, which only its owner can judge
    NOTE = "note"  # what was assumed, or done to the input


@dataclass(frozen=True)
class Remark:
    """One thing that was found.

    Attributes
    ----------
    code
        Its kind, such as "history", by which programs know it. `docs/warnings.md` lists the codes.
    severity
        "fault", "warning", "check" or "note". A fault makes a result not ok.
    text
        What was found, in one sentence. Short forms, such as a result's `repr`, show this alone.
    advice
        Further sentences: the evidence, the likely causes and what to try.
    place
        The sets of spectra that it is about, such as "φ = 0.01", where a result has several.
    """

    code: str
    severity: Severity
    text: str
    advice: str = ""
    place: str = ""

    @property
    def is_fault(self) -> bool:
        return self.severity is Severity.FAULT

    @property
    def is_note(self) -> bool:
        return self.severity is Severity.NOTE

    @property
    def headline(self) -> str:
        """The place and the finding, without the advice or a full stop."""
        return str(replace(self, advice="")).removesuffix(".")

    def __str__(self) -> str:
        place = f"At {self.place}: " if self.place else ""
        label = "Check: " if self.severity is Severity.CHECK else ""
        return f"{place}{label}{self.text} {self.advice}".rstrip()


def note(text: str, code: str = "note") -> Remark:
    return Remark(code, Severity.NOTE, text)


def check(text: str, code: str = "input") -> Remark:
    return Remark(code, Severity.CHECK, text)


def warning(code: str, text: str, advice: str = "", *, fatal: bool = False) -> Remark:
    """A caveat, or with `fatal` a fault: for departures that are one or the other by their size."""
    return Remark(code, Severity.FAULT if fatal else Severity.WARNING, text, advice)


def fault(code: str, text: str, advice: str = "") -> Remark:
    return Remark(code, Severity.FAULT, text, advice)


def texts(remarks: Iterable[Remark], severity: Severity) -> list[str]:
    """The texts of the remarks of one severity, each once and in their order."""
    return list(dict.fromkeys(remark.text for remark in remarks if remark.severity is severity))


def merged(remarks: Iterable[Remark], label: str = "") -> tuple[Remark, ...]:
    """The remarks as a report gives them: faults, warnings, checks and notes, each in their order.

    One finding in several places is given once, with `label` before the list of its places. A fault makes the
    warnings moot, but not the checks of the input, which may explain it.
    """
    groups: dict[tuple[Severity, str, str], list[Remark]] = {}
    for remark in sorted(remarks, key=lambda one: list(Severity).index(one.severity)):
        groups.setdefault((remark.severity, remark.code, remark.text), []).append(remark)
    failed = any(severity is Severity.FAULT for severity, _, _ in groups)
    kept = []
    for first, *others in groups.values():
        if failed and first.severity is Severity.WARNING:
            continue
        places = ", ".join(dict.fromkeys(one.place for one in (first, *others) if one.place))
        same_advice = not places or all(one.advice == first.advice for one in others)
        advice = first.advice if same_advice else f"At {label}{first.place}: {first.advice}"
        kept.append(replace(first, advice=advice, place=places and label + places))
    return tuple(kept)
