"""What all results share: quantities with their errors, remarks with a verdict, a report and a file."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from ..numeric import Array
from ..parameters import Theory
from ..remarks import Remark
from ..storage import PathLike
from ..terminal import printable
from ..wording import SYMBOLS, counted, two_digits, visible, with_error
from .quantity import Quantity, ScanPoint
from .record import FrozenDict, Record
from .saving import save_result

WIDTH = 100  # of a report


def shown_as_attributes(name: str) -> tuple[Any, Any, Any]:
    """The properties by which a result shows one quantity: its value, its error and its systematic error."""

    def part(attribute: str) -> property:
        return property(lambda result: getattr(result.quantities[name], attribute))

    return part("value"), part("error"), part("systematic")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Record):
    """Numbers with a verdict, which print as a report.

    Attributes
    ----------
    ok
        False if the numbers should not be trusted, which is when one of the remarks is a fault.
    remarks
        All that was found or assumed, the gravest first. Each `Remark` has a `code`, for programs to test.
    warnings, notes
        The remarks as text: what was found, with its likely cause and what to try; and what was assumed.
    ensemble, sea_masses, fermions, copies
        The symmetry class, the sea quarks, the kind of fermion and each level's copies, as assumed.
    jackknife
        For each quantity, its value and then the delete-one values, to first order.
    scan
        For each quantity, a `ScanPoint` for each number of levels, or each window.
    """

    KIND: ClassVar[str]  # by which the figures and the saved file know it

    theory: Theory = field(repr=False)
    quantities: Mapping[str, Quantity] = field(repr=False)
    remarks: tuple[Remark, ...]
    p_value: float

    ensemble = property(lambda self: self.theory.symmetry.name)
    sea_masses = property(lambda self: self.theory.masses)
    fermions = property(lambda self: self.theory.fermions)
    copies = property(lambda self: self.theory.kind.copies)

    @property
    def ok(self) -> bool:
        return not any(remark.is_fault for remark in self.remarks)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(str(remark) for remark in self.remarks if not remark.is_note)

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(str(remark) for remark in self.remarks if remark.is_note)

    @property
    def scan(self) -> Mapping[str, tuple[ScanPoint, ...]]:
        scans = {name: quantity.scan for name, quantity in self.quantities.items()}
        return FrozenDict(scans if any(scans.values()) else {})

    @property
    def jackknife(self) -> Mapping[str, Array]:
        known = {name: one.jackknife for name, one in self.quantities.items() if one.jackknife is not None}
        return FrozenDict({name: np.broadcast_to(one, one.shape) for name, one in known.items()})  # read-only

    def save(self, path: PathLike) -> None:
        """Write the result, with its lowest levels and jackknife, to a JSON file that `load_result` reads."""
        save_result(self, path)

    def answers(self, brief: bool = False) -> dict[str, str]:
        """Each quantity that it set out to find, as in "Δ = 0.011501(27)". `brief` ones suit a title."""
        raise NotImplementedError

    def given(self) -> tuple[str, ...]:
        """The names of those quantities that were only given, and not measured."""
        return ()

    def report(self) -> str:
        raise NotImplementedError

    def __str__(self) -> str:
        return printable(self.report())

    def __repr__(self) -> str:
        verdict = "ok" if self.ok else f"not ok: {visible(self.remarks[0].headline)}"
        return printable(f"<{type(self).__name__}: {self.in_one_line()}, {verdict}>")

    def in_one_line(self) -> str:
        """The answers. It marks one that was only given, and adds a systematic error that is the larger."""
        marked = [name for name, one in self.quantities.items() if one.systematic > one.error]
        return ", ".join(
            answer + self._systematic(name) * (name in (*marked, *self.given()))
            for name, answer in self.answers().items()
        )

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> dict[str, str]:
        """A notebook shows the whole report of a bare result, and one line for each in a list."""
        return {"text/plain": self.report()}

    def _page(self, sources: Iterable[str], details: Iterable[str], prose: Iterable[str]) -> str:
        """A report: what was read, the answers, the verdict, lines of `details` and paragraphs of `prose`."""
        read = list(dict.fromkeys(line for text in sources for line in text.splitlines()))
        verdict = "ok, with a warning" if self.warnings else "ok"
        lines = [
            *([*read, ""] if read else []),
            *(answer + self._systematic(name) for name, answer in self.answers().items()),
            f"Verdict: {verdict if self.ok else 'NOT OK: do not trust these numbers'}",
            *_wrapped(self.warnings, "  ! "),
            "",
            *details,
            *_wrapped([*self._scans(), *prose]),
        ]
        return "\n".join(map(visible, lines))

    def _systematic(self, name: str) -> str:
        if name in self.given():
            return ", as given"
        quantity = self.quantities[name]
        if not (0 < quantity.error < math.inf and quantity.systematic >= 0):
            return ""
        if quantity.systematic:
            return f", systematic error {two_digits(quantity.systematic)}"
        return f", systematic error: none found above {two_digits(quantity.sensitivity)}"

    def _scans(self) -> Iterator[str]:
        """For each quantity, its values from other numbers of levels."""
        for name, points in self.scan.items():
            if len(points) > 1:
                values = [with_error(p.value, p.error) if p.error < p.value else "a limit" for p in points]
                counts = ", ".join(str(one.levels) for one in points)
                basis = f"windows up to level {counts}" if points[0].window else f"{counts} levels"
                yield f"{SYMBOLS[name]} from {basis}: {', '.join(values)}"

    def _assumed(self) -> str:
        """The theory, which no test can wholly confirm."""
        kind = self.theory.kind
        copies = f"{counted(kind.copies, 'copy', 'copies')} of each level"
        fermions = f"{kind.name} fermions, {copies}" if kind.name else copies
        if not self.sea_masses:
            caveat = "Heavy sea quarks would shift Δ and Σ, and no test sees them."
            return f"Assumed: {self.ensemble}, quenched; {fermions}. {caveat}"
        masses = ", ".join(f"{mass:g}" for mass in self.sea_masses)
        sea = f"one sea flavour (a factor det(D + m)) for each m of {masses}"
        return f"Assumed: {self.ensemble}, with {sea}; {fermions}."


def _wrapped(paragraphs: Iterable[str], bullet: str = "") -> list[str]:
    indent = " " * (len(bullet) or 2)
    wrapper = textwrap.TextWrapper(WIDTH, bullet, indent, break_on_hyphens=False)
    return [line for text in paragraphs for line in wrapper.wrap(text)]
