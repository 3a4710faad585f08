"""The array types that the packages share, and the checks of numbers that a user gives."""

from __future__ import annotations

import math
import numbers
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]

_LARGEST = 2**63 - 1  # that an array or a netCDF attribute holds


def python_scalar(value: Any) -> Any:
    """NumPy's scalars and arrays without axes as Python's scalars, and anything else as it is."""
    return value.item() if isinstance(value, np.generic | np.ndarray) and value.ndim == 0 else value


def whole_number(name: str, value: object, least: int) -> int:
    """`value` as an int, or an error that calls it `name`."""
    number = python_scalar(value)
    if isinstance(number, numbers.Real) and not isinstance(number, bool) and least <= number < math.inf:  # type: ignore[operator]
        if (whole := int(number)) > _LARGEST:  # type: ignore[call-overload]
            raise ValueError(f"{name} is too large; keep it below 2**63.")
        if whole == number:
            return whole
    raise ValueError(f"{name} must be a whole number, at least {least}; got {value!r}.")


def finite_number(name: str, value: object) -> float:
    """`value` as a float, or an error that calls it `name`."""
    number = python_scalar(value)
    if isinstance(number, bool) or not isinstance(number, numbers.Real) or not abs(number) < 1e308:  # type: ignore[operator]
        raise ValueError(f"{name} must be a finite number; got {value!r}.")
    return float(number)


def number_with_error(
    name: str, given: object, largest: float = math.inf, others: str = ""
) -> tuple[float, float]:
    """A number between 1/`largest` and `largest`, or a pair (value, error), as a pair.

    `others` names what else `name` may be.
    """
    listed = np.asarray(given, dtype=object).ravel()[:3]
    try:
        value, error = map(float, [listed[0], 0.0] if len(listed) == 1 else listed)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must be a number or a pair (value, error){others}.") from None
    if not (1 / largest < value < largest and 0 <= error < value) or python_scalar(given) is True:
        raise ValueError(
            f"{name} must be positive and finite, of a sensible size, and with an error from 0 to less than "
            f"itself; got {given!r}."
        )
    return value, error
