"""What a fit is given, as `Spectra`. It holds λ already, so nothing is converted, sorted or set aside."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..numeric import Array, Integers
from ..remarks import note
from ..spectra import Spectra
from ..wording import counted
from .names import config_numbers
from .records import Rows, at_row_end, check_numbers, padded

ORDER = "Spectra have a row for each configuration and a column for each level."


def as_spectra(data: Any, *, ragged: bool = False) -> Spectra:
    """`data` with its values as a plain array of floats, and its labels as integers.

    With `ragged`, rows may differ in length or end in NaN. They are then sorted, and what the shortest row
    lacks goes to `higher_levels`.
    """
    if isinstance(data, str | bytes) or hasattr(data, "__fspath__"):
        raise ValueError(f"expected eigenvalues, but got the text {data!r}; read files with read_spectra.")
    if not isinstance(data, Spectra):
        if (
            hasattr(data, "iloc")
            or hasattr(data, "dims")
            or (data := as_array(data, ragged=ragged)).ndim == 3
        ):
            from .arrays.memory import labelled_spectra  # here, so that importing the package stays quick

            data = labelled_spectra(data)
        else:
            data = Spectra(data)
    values = _floats(as_array(data.values, ragged=ragged))
    values = values[:, None] if values.ndim == 1 else values
    if values.ndim != 2:
        raise ValueError(f"the spectra have the shape {values.shape}, not two dimensions. {ORDER}")
    if not values.size:
        raise ValueError(f"the spectra have no levels. {ORDER}")
    spectra = replace(data, values=values)
    labels: Any = {name: _integers(spectra, name) for name in ("configs", "streams", "nu", "set_aside")}
    check_numbers(Rows(spectra.values, "row {}".format, labels["configs"], labels["streams"]))
    if ragged and (missing := np.isnan(values)).any():
        if (damaged := missing[:, 0] | (missing != at_row_end(missing)).any(axis=1)).any():
            row = damaged.argmax()
            raise ValueError(f"row {row} is empty, or has NaN among its levels and not only after them.")
        values, labels["higher_levels"] = split_at_shortest(np.sort(values, axis=1))
    for bad, what, remedy in (
        (~np.isfinite(values), "not finite (NaN or infinite)", "Remove or recompute those configurations."),
        (values < 0, "negative", "Pass the positive λ of each ± pair, as read_spectra does."),
    ):
        if bad.any():
            row, column = np.argwhere(bad)[0]
            raise ValueError(
                f"{counted(int(bad.sum()), 'value is', 'values are')} {what}; the first is "
                f"{values[row, column]:g}, in row {row} and column {column}, counted from 0. {remedy}"
            )
    if unsorted := int((values[:, 1:] < values[:, :-1]).any(axis=1).sum()):
        if unsorted > len(values) / 2 > 1 and (values[1:] >= values[:-1]).mean() > 0.99:
            raise ValueError(f"the array looks transposed: its columns ascend, and its rows do not. {ORDER}")
        values = np.sort(values, axis=1)
        labels["remarks"] = (*data.remarks, note(f"Sorted {counted(unsorted, 'row')} into ascending order."))
    return replace(spectra, values=values, **labels)


def split_at_shortest(levels: Array) -> tuple[Array, Array | None]:
    """Of rows that end in NaN: the levels that all have, and the rest if there are any."""
    missing = np.isnan(levels)
    if not missing.any():
        return np.ascontiguousarray(levels), None
    shortest, longest = (~missing.any(axis=0)).sum(), (~missing.all(axis=0)).sum()
    return levels[:, :shortest].copy(), levels[:, shortest:longest].copy() if longest > shortest else None


def as_array(data: Any, *, ragged: bool = False) -> NDArray[Any]:
    """Numbers as an array. With `ragged`, NaN fills the short rows of a list."""
    if np.ma.is_masked(data):
        raise ValueError("the spectra have masked values; remove those configurations first.")
    if isinstance(data, list | tuple) and data:
        lengths = np.array([len(row) if isinstance(row, list | tuple) else np.size(row) for row in data])
        if odd := int((lengths != lengths[0]).argmax()):
            if ragged and all(np.ndim(row) == 1 for row in data):
                return padded(1.0 * as_array(np.concatenate(data)), lengths, "row {}".format)
            raise ValueError(
                f"the rows are ragged: row {odd} has {lengths[odd]} levels, but row 0 has {lengths[0]}. Keep "
                "the same number of the lowest levels in every row, or count them by method='modes'."
            )
    try:
        array = np.asarray(data)
        return array if array.dtype.kind in "iufcV" else array.astype(float)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"the spectra are ragged, or are not numbers ({error}). {ORDER}") from error


def are_whole(labels: NDArray[Any]) -> bool:
    if labels.dtype.kind != "f":
        return labels.dtype.kind in "iu"
    return bool(((labels == np.round(labels)) & (np.abs(labels) < 2**62)).all())


def _floats(array: NDArray[Any]) -> Array:
    if array.dtype.kind == "V":
        raise ValueError("the spectra are an array of records; pass them through read_spectra.")
    if array.dtype.kind == "c":
        raise ValueError(
            "the eigenvalues are complex; pass the positive λ of each pair ±iλ, or go through read_spectra."
        )
    return np.array(array, dtype=float, order="C")


def _integers(spectra: Spectra, name: str) -> Integers | None:
    """One of the rows' labels as integers. Names such as "lat.100" and "r2" give their numbers."""
    if getattr(spectra, name) is None:
        return None
    labels, is_count = np.asarray(getattr(spectra, name)), name in ("nu", "set_aside")
    if is_count and not labels.ndim:
        labels = np.full(spectra.shape[:1], labels)
    if labels.shape != spectra.shape[:1]:
        raise ValueError(f"{name} must have one entry for each of the {len(spectra)} configurations.")
    if are_whole(labels) and not (is_count and (labels < 0).any()):
        return labels.astype(np.int64)
    if is_count:
        raise ValueError(f"{name} counts zero modes, so it must be whole and not negative.")
    words = labels.astype(str).tolist()
    if name == "streams":
        return labels.astype(str)
    return config_numbers(words) if labels.dtype.kind in "OSU" else None
