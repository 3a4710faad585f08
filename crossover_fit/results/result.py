"""What all results share: a verdict, quantities with their errors, a report and a file."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..chains.influence import Influence
from ..numeric import Array
from ..remarks import Remark, Severity, note, warning
from ..storage import PathLike
from ..terminal import printable
from ..wording import visible
from .plain import Record
from .quantity import Quantity, ScanPoint

SYMBOLS = {"rho": "ρ", "delta": "Δ", "sigma": "Σ", "f2": "F²", "f2mu2_per_e2": "F²μ²/e²"}
PARTS = ("", "_error", "_systematic")  # that follow a quantity's name in its attributes


def verdict_attributes(remarks: Iterable[Remark]) -> dict[str, Any]:
    """The attributes by which a result shows its remarks, which come the gravest first."""
    listed = tuple(remarks)
    return {
        "ok": not any(remark.is_fault for remark in listed),
        "warnings": tuple(str(remark) for remark in listed if remark.severity > Severity.NOTE),
        "notes": tuple(str(remark) for remark in listed if remark.severity is Severity.NOTE),
        "_remarks": listed,
    }


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Judged(Record):
    """Numbers with a verdict, which print as a report.

    Attributes
    ----------
    ok
        False if the numbers should not be trusted. A sound limit is ok.
    warnings
        What was found, its likely cause, and what to try. The likeliest cause comes first.
    notes
        What was assumed or done to the input.
    """

    ok: bool
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    _remarks: tuple[Remark, ...] = ()

    def _verdict(self) -> tuple[Remark, ...]:
        """The remarks behind the three attributes, even if a user has set those by hand."""
        if all(getattr(self, name) == value for name, value in verdict_attributes(self._remarks).items()):
            return self._remarks
        stated = self.warnings or (() if self.ok else ("It was marked as not ok.",))
        return (*(warning("stated", text, fatal=not self.ok) for text in stated), *map(note, self.notes))

    def _report(self) -> str:
        raise NotImplementedError

    def _answers(self) -> list[str]:
        raise NotImplementedError

    def __str__(self) -> str:
        return printable(self._report())

    def __repr__(self) -> str:
        verdict = "ok" if self.ok else f"not ok: {visible(self._verdict()[0].headline)}"
        return printable(f"<{type(self).__name__}: {', '.join(self._answers())}, {verdict}>")

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> dict[str, str]:
        """A notebook shows the whole report of a bare result, and one line for each in a list."""
        return {"text/plain": self._report()}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Judged):
    """A fit, or the constants. Each quantity is shown as three attributes, and as an entry of two more.

    Attributes
    ----------
    ensemble, sea_masses, fermions
        The symmetry class, the sea quarks and the kind of fermion that were assumed.
    jackknife
        For each quantity, its value and then the delete-one values, to first order.
    scan
        For each quantity, a `ScanPoint` for each number of levels, or each window.
    """

    ensemble: str = "chGSE"
    sea_masses: tuple[float, ...] = ()
    fermions: str | None = None
    p_value: float
    jackknife: Mapping[str, Array] = field(default_factory=dict)
    scan: Mapping[str, tuple[ScanPoint, ...]] = field(default_factory=dict)
    _influences: Mapping[str, Influence] = field(default_factory=dict)

    def save(self, path: PathLike) -> None:
        """Write the result, with its lowest levels and jackknife, to a JSON file that `load_result` reads."""
        from .file import save_result  # which imports every kind of result

        save_result(self, path)

    def _names(self) -> tuple[str, ...]:
        """Those of its quantities, the main one first."""
        raise NotImplementedError

    def _quantity(self, name: str) -> Quantity:
        value, error, systematic = (getattr(self, name + part) for part in PARTS)
        influence = self._influences.get(name, Influence())
        return Quantity(value, error, influence, systematic, self.scan.get(name, ()))


def shown_attributes(quantities: Mapping[str, Quantity]) -> dict[str, Any]:
    """The three numbers that a result shows of each, as in sigma, sigma_error and sigma_systematic."""
    return {
        name + part: number
        for name, one in quantities.items()
        for part, number in zip(PARTS, (one.value, one.error, one.systematic), strict=True)
    }


def quantity_attributes(quantities: Mapping[str, Quantity]) -> dict[str, Any]:
    """Those numbers, the scans and the influences: the inverse of `Result._quantity`."""
    scans = {name: one.scan for name, one in quantities.items()}
    influences = {name: one.influence for name, one in quantities.items()}
    return shown_attributes(quantities) | {"scan": scans, "_influences": influences}
