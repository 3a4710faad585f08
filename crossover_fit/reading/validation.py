"""The checks of spectra, for the reader and for whatever a fit is given. That holds λ already."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from ..numeric import Array
from ..remarks import Severity, note, texts
from ..spectra import Spectra
from ..wording import counted, option
from .arrays import as_array, table_of_data
from .counts import checked_counts
from .ensemble import check_numbers, check_streams, join
from .layout import arrange, last_numbers
from .records import Column, Locator, Request, are_whole, refuse_flagged, split_at_shortest

ORDER = "Spectra have a row for each configuration and a column for each level."


def as_spectra(data: Any, *, ragged: bool = False) -> Spectra:
    """`data` as `Spectra` whose values are finite, ascending and not negative, and whose labels fit them.

    With `ragged`, rows may differ in length or end in NaN. What the shortest lacks goes to `higher_levels`.
    """
    if isinstance(data, str | bytes | os.PathLike) or hasattr(data, "data_vars"):
        raise ValueError(f"expected eigenvalues, but got a {type(data).__name__}; read it with read_spectra.")
    if not isinstance(data, Spectra):
        has_labels = hasattr(data, "iloc") or hasattr(data, "dims")
        data = data if has_labels else as_array(data, ragged=ragged)
        data = _with_own_labels(data) if has_labels or data.ndim == 3 else Spectra(data)
    values = as_array(data.values, ragged=ragged)
    if values.dtype.kind in "cV":
        raise ValueError("the eigenvalues are complex, or records; pass them through read_spectra.")
    values = np.array(values[:, None] if values.ndim == 1 else values, dtype=float, order="C")
    if values.ndim != 2 or not values.size:
        raise ValueError(f"the shape {values.shape} has no levels, or not two dimensions. {ORDER}")
    names, where = ("configs", "streams", "nu", "set_aside"), "row {}".format
    changes: Any = {name: _labels(getattr(data, name), name, len(values)) for name in names}
    check_numbers(changes["configs"], changes["streams"], where)
    data = replace(data, weights=checked_weights(data.weights, len(values), where), **changes)
    if data.thresholds is None:
        return _with_levels(data, values, ragged=ragged)
    counts, thresholds = checked_counts(values, data.thresholds, where)
    return replace(data, values=counts, thresholds=thresholds)


def _with_levels(data: Spectra, values: Array, *, ragged: bool) -> Spectra:
    if ragged and (empty := np.isnan(values)).any():
        if (damaged := empty[:, 0] | (empty[:, :-1] > empty[:, 1:]).any(axis=1)).any():
            raise ValueError(f"row {damaged.argmax()} is empty, or has NaN among its levels; remove it.")
        values, higher_levels = split_at_shortest(np.sort(values, axis=1))
        data = replace(data, higher_levels=higher_levels)
    if not (values.min() >= 0 and values.max() < np.inf):
        row, column = np.argwhere(~np.isfinite(values) | (values < 0))[0]
        fault = "negative: keep one of ±λ" if values[row, column] < 0 else "not finite: remove its row"
        raise ValueError(f"a value is {fault}. It is in row {row} and column {column}, counted from 0.")
    if unsorted := int((values[:, 1:] < values[:, :-1]).any(axis=1).sum()):
        if unsorted > len(values) / 2 > 1 and (values[1:] >= values[:-1]).mean() > 0.99:
            raise ValueError(f"the array looks transposed: its columns ascend, and its rows do not. {ORDER}")
        values.sort(axis=1)
        remark = note(f"Sorted {counted(unsorted, 'row')} into ascending order.")
        data = replace(data, remarks=(*data.remarks, remark))
    gaps = np.diff(np.median(values[:15], axis=0), prepend=0)
    if len(values) > 4 and len(gaps) > 3 and gaps[-1] > 6 * gaps[:-1].max() > 0:  # as a plaquette's is
        raise ValueError("the last column lies far above the others, unlike a level; leave it out.")
    return replace(data, values=values)


def _with_own_labels(data: Any) -> Spectra:
    """A DataFrame, a DataArray or an array of streams, with the labels of its rows."""
    table = table_of_data(data, Request())
    if not hasattr(data, "iloc"):
        table.value_columns = range(table.header.count(""))
    rows = arrange(table, Request(format="wide" if table.cells.shape[1] == 1 else "auto"))
    rows = join({table.name: rows}, Request().budget)
    check_streams(rows)
    has_more = hasattr(data, "iloc") and rows.values.size < table.cells.size  # than its levels
    text = f"{len(rows.values)} rows from a DataFrame: {'; '.join(texts(rows.remarks, Severity.NOTE))}"
    return Spectra(rows.values, *map(rows.labels.get, ("config", "stream")), description=text * has_more)


def _labels(given: Any, name: str, count: int) -> Column | None:
    """One of the rows' labels as integers. Streams may be text, and "lat.100" is configuration 100."""
    if given is None:
        return None
    labels, is_count = np.asarray(given), name in ("nu", "set_aside")
    labels = np.full(count, labels) if is_count and not labels.ndim else labels
    if labels.shape != (count,):
        raise ValueError(f"{name} must have one entry for each of the {count} configurations.")
    if name == "configs" and labels.dtype.kind in "OSU":
        labels = last_numbers(labels.astype(str))
    if are_whole(labels) and not (is_count and (labels < 0).any()):
        return labels.astype(np.int64)
    if name != "streams":
        raise ValueError(f"{name} must be whole{' and not negative' if is_count else ' numbers'}.")
    return labels.astype(str)


def checked_weights(given: Any, count: int, where: Locator) -> Array | None:
    if given is None:
        return None
    if np.shape(given) != (count,) or np.asarray(given).dtype.kind not in "fiu":
        raise ValueError(f"{option('weights')} must be a real number for each of the {count} configurations.")
    weights: Array = np.ma.filled(np.ma.asarray(given, float), np.nan)
    refuse_flagged(~np.isfinite(weights), where, "the weight is not finite; mend it, or remove that row.")
    return weights
