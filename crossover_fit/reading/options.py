"""The options of one call of `read_spectra`, which documents them."""

import numbers
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..fermions import fermion_kind
from ..numeric import python_scalar, whole_number
from ..storage import Budget, PathLike
from ..wording import option
from .files import expand

FORMATS = ("auto", "table", "wide", "long", "milc", "eigenvalue")
# A pattern knows nothing of its program, so a message that suggests one must ask for the scale too.
A_PATTERN = f"{option('pattern')}, and state what the values are with {option('squared')} and {option('hop')}"

_RANGES = {  # the lowest and highest values, and those in words
    "hop": (1e-100, 1e100, "a positive number, usually 0.5 or 1"),
    "mass": (0, 1e100, "a number, zero or more"),
    "zero_below": (0, 1e100, "a number, zero or more"),
    "max_bytes": (1e-100, np.inf, "a positive number"),
}


@dataclass(frozen=True)
class Options:
    """What the user has stated. None is what was left to the format."""

    format: str = "auto"
    squared: bool | None = None
    hop: float | None = None
    mass: float | None = None
    zero_below: float | None = None
    fermions: str | None = None
    overlap: bool = False
    pattern: str | re.Pattern[str] | None = None
    columns: tuple[str, ...] = ()  # the parts between the commas
    twist: float | None = None
    charge: float | None = None
    charge_column: str | None = None  # `topology` is this or the next
    charge_files: PathLike | None = None
    modes_per_charge: int = 1
    budget: Budget = field(default_factory=lambda: Budget(np.inf))
    alone: bool = True  # whether there is just one file or array

    @classmethod
    def checked(cls, arguments: dict[str, Any]) -> Self:
        """The keyword arguments of `read_spectra`, in which NumPy's scalars become Python's."""
        given = {name: python_scalar(value) for name, value in arguments.items()}
        if given["format"] not in FORMATS:
            raise ValueError(
                f"format (--format) must be one of {', '.join(FORMATS)}, not {given['format']!r}."
            )
        if not isinstance(given["squared"], bool | None):
            raise ValueError(f"squared (--squared) must be True, False or None, not {given['squared']!r}.")
        if not isinstance(given["overlap"], bool):
            raise ValueError(f"overlap (--overlap) must be True or False, not {given['overlap']!r}.")
        for name, (lowest, highest, allowed) in _RANGES.items():
            is_unstated = (value := given[name]) is None and name != "max_bytes"
            if not (is_unstated or (isinstance(value, numbers.Real) and lowest <= float(value) <= highest)):
                raise ValueError(f"{option(name)} must be {allowed}, not {value!r}.")
        given["columns"], given["fermions"] = _parts(given["columns"]), fermion_kind(given["fermions"]).name
        if given["pattern"] is not None and (given["format"] != "auto" or given["columns"]):
            raise ValueError(
                "pattern (--pattern) says all about the layout; leave out format (--format) and columns "
                "(--columns)."
            )
        given["modes_per_charge"] = whole_number(option("modes_per_charge"), given["modes_per_charge"], 1)
        if (topology := given.pop("topology")) is not None:
            given |= _source_of_charges(topology)
        elif given["modes_per_charge"] != 1:
            raise ValueError("modes_per_charge (--modes-per-charge) needs topology (--topology).")
        return cls(budget=Budget(given.pop("max_bytes")), **given)


def _parts(columns: Any) -> tuple[str, ...]:
    if columns is None:
        return ()
    parts = list(columns) if isinstance(columns, Iterable) and not isinstance(columns, str) else [columns]
    if not parts or not all(isinstance(part, str | numbers.Integral) for part in parts):
        raise ValueError(
            f"columns (--columns) takes numbers or names, as in {option('columns', '2-9')}, not {columns!r}."
        )
    return tuple(word.strip() for part in parts for word in str(part).split(",") if word.strip())


def _source_of_charges(topology: Any) -> dict[str, Any]:
    """Text names a column, unless there is such a file."""
    if isinstance(topology, bool) or not isinstance(topology, str | int | os.PathLike):
        raise ValueError(f"topology (--topology) takes a column or a file, not {type(topology).__name__}.")
    path = Path(expand(str(topology))[0])
    is_file = not str(topology).isdecimal() and path.exists() and not path.is_dir()
    if is_file or topology == "-" or isinstance(topology, os.PathLike):
        return {"charge_files": topology}
    return {"charge_column": str(topology).strip("/")}
