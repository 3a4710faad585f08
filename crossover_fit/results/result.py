"""What all results share: quantities with their errors, remarks with a verdict, a report and a file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from ..numeric import Array
from ..parameters import Theory
from ..remarks import Remark
from ..storage import PathLike
from ..terminal import printable
from ..wording import visible
from .quantity import Quantity, ScanPoint
from .record import FrozenDict, Record
from .saving import save_result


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
        return printable(f"<{type(self).__name__}: {', '.join(self.answers().values())}, {verdict}>")

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> dict[str, str]:
        """A notebook shows the whole report of a bare result, and one line for each in a list."""
        return {"text/plain": self.report()}
