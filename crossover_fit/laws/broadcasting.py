"""Arrays of s, k and ρ: their checks, and the evaluation of one law at a time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..numeric import Array


def checked_s(s: Any) -> Array:
    return _checked(s, lambda x: x >= 0, "s must be λ/Δ, a number from 0 to math.inf")


def checked_rho(rho: Any) -> Array:
    rule = "rho must be a number from 0 (unperturbed) to math.inf (chGUE)"
    return _checked(rho, lambda x: x >= 0, rule)


def checked_k(k: Any, least: int, most: int, meaning: str) -> Any:
    rule = f"k must be a whole number: the laws are known for {meaning} {least} to {most}"
    return _checked(k, lambda x: np.isin(x, range(least, most + 1)), rule).astype(int)


def common_shape(**arrays: Array) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} has the shape {array.shape}" for name, array in arrays.items())
        raise ValueError(
            f"{shapes}, and these do not broadcast; for every combination, give each an axis of its own, "
            "as in rho[:, None]."
        ) from None


def law_by_law(function: Callable[..., Array], x: Array, *parameters: Array) -> Array:
    """Call function(x, *parameters) once for each distinct set of parameters, with its x as a flat array.

    The last parameter changes most slowly.
    """
    x, *spread = np.broadcast_arrays(np.asarray(x, dtype=float), *parameters)
    if x.size and all((one == one.flat[0]).all() for one in spread):  # the usual case, without sorting
        return function(x.ravel(), *(one.flat[0].item() for one in spread)).reshape(x.shape)
    keys, flat, values = np.array([one.ravel() for one in spread]), x.ravel(), np.empty(x.size)
    order = np.lexsort(keys)
    changes = (keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0)
    for group in np.split(order, np.flatnonzero(changes) + 1) if x.size else ():
        values[group] = function(flat[group], *(one.flat[group[0]].item() for one in spread))
    return values.reshape(x.shape)


def _checked(given: Any, is_valid: Callable[[Array], Any], rule: str) -> Array:
    """`given` as a new array of floats, or an error that quotes the first bad element."""
    try:
        if np.asarray(given).dtype.kind not in "fiuO":
            raise TypeError
        array = np.array(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{rule}; got {given!r:.80}.") from None
    if not (valid := is_valid(array)).all():
        place = f" at the index {np.argwhere(~valid)[0].tolist()}" if array.ndim else ""
        raise ValueError(f"{rule}; got {array[~valid][0]:g}{place}.")
    return array
