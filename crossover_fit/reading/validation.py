"""The checks of spectra, for the reader and for whatever a fit is given. That holds λ already."""

import os
import re
from dataclasses import replace
from typing import Any

import numpy as np

from ..numeric import Array
from ..remarks import Severity, note, texts
from ..spectra import Spectra
from ..wording import counted, option
from .arrays import as_array, table_of_data
from .ensemble import check_independent, join
from .layout import arrange
from .records import Column, Locator, Request, are_whole, first_repeat, refuse_flagged

ORDER = "Spectra have a row for each configuration and a column for each level."


def as_spectra(data: Any, *, ragged: bool = False) -> Spectra:
    """`data` as `Spectra` whose values are finite, ascending and not negative, and whose labels fit them.

    With `ragged`, rows may differ in length or end in NaN. What the shortest lacks goes to `higher_levels`.
    """
    if isinstance(data, str | bytes | os.PathLike) or hasattr(data, "data_vars"):
        raise ValueError(f"expected eigenvalues, but got a {type(data).__name__}; read it with read_spectra.")
    if not isinstance(data, Spectra):
        has_labels = (
            hasattr(data, "iloc")
            or hasattr(data, "dims")
            or (data := as_array(data, ragged=ragged)).ndim == 3
        )
        data = _with_own_labels(data) if has_labels else Spectra(data)
    values = as_array(data.values, ragged=ragged)
    if values.dtype.kind in "cV":
        raise ValueError("the eigenvalues are complex, or records; pass them through read_spectra.")
    values = np.array(values[:, None] if values.ndim == 1 else values, dtype=float, order="C")
    if values.ndim != 2 or not values.size:
        raise ValueError(
            f"the spectra have {'no levels' if values.ndim == 2 else 'not two dimensions'}, but the shape "
            f"{values.shape}. {ORDER}"
        )
    changes: Any = {
        name: _labels(getattr(data, name), name, len(values))
        for name in ("configs", "streams", "nu", "set_aside")
    }
    check_numbers(changes["configs"], changes["streams"], "row {}".format)
    if data.weights is not None:
        changes["weights"] = checked_weights(data.weights, len(values), "row {}".format)
    if data.thresholds is not None:
        thresholds = checked_thresholds(data.thresholds)
        check_counts(values, thresholds, "row {}".format)
        order = thresholds.argsort()
        return replace(data, values=values[:, order], thresholds=thresholds[order], **changes)
    if ragged and (empty := np.isnan(values)).any():
        if (damaged := empty[:, 0] | (empty[:, :-1] > empty[:, 1:]).any(axis=1)).any():
            raise ValueError(
                f"row {damaged.argmax()} is empty, or has NaN among its levels and not only after them."
            )
        values, changes["higher_levels"] = split_at_shortest(np.sort(values, axis=1))
    if not (values.min() >= 0 and values.max() < np.inf):
        row, column = np.argwhere(~np.isfinite(values) | (values < 0))[0]
        fault = (
            "negative: pass the positive λ of each ± pair"
            if values[row, column] < 0
            else "not finite: remove that row"
        )
        raise ValueError(
            f"a value is {fault}. It is {values[row, column]:g}, in row {row} and column {column}, "
            "counted from 0."
        )
    if unsorted := int((values[:, 1:] < values[:, :-1]).any(axis=1).sum()):
        if unsorted > len(values) / 2 > 1 and (values[1:] >= values[:-1]).mean() > 0.99:
            raise ValueError(f"the array looks transposed: its columns ascend, and its rows do not. {ORDER}")
        values.sort(axis=1)
        changes["remarks"] = (*data.remarks, note(f"Sorted {counted(unsorted, 'row')} into ascending order."))
    if has_far_column(values):
        raise ValueError("the last column lies far above the others, unlike a level; leave it out.")
    return replace(data, values=values, **changes)


def has_far_column(values: Array) -> bool:
    """Whether ascending rows end in something else than a level, such as the plaquette."""
    if len(values) < 5 or values.shape[1] < 4:
        return False
    gaps = np.diff(np.sort(values[:15], axis=0)[len(values[:15]) // 2], prepend=0)
    return bool(gaps[-1] > 6 * gaps[:-1].max() > 0)


def _with_own_labels(data: Any) -> Spectra:
    """A DataFrame, a DataArray or an array of streams, with the labels of its rows."""
    table = table_of_data(data, Request())
    if not hasattr(data, "iloc"):
        table.value_columns = range(table.header.count(""))
    is_one_level = table.cells.shape[1] == 1
    rows = arrange(table, Request(format="wide" if is_one_level else "auto"))
    check_independent(rows := join({table.name: rows}, Request().budget))
    has_more = hasattr(data, "iloc") and rows.values.size < table.cells.size  # than its levels
    description = (
        f"{len(rows.values)} configurations from a DataFrame: {'; '.join(texts(rows.remarks, Severity.NOTE))}"
    )
    checks = tuple(remark for remark in rows.remarks if remark.severity is Severity.CHECK)
    return Spectra(
        rows.values,
        rows.labels.get("config"),
        rows.labels.get("stream"),
        description=description if has_more else "",
        remarks=checks,
    )


def _labels(given: Any, name: str, count: int) -> Column | None:
    """One of the rows' labels as integers. Streams may be text, and "lat.100" is configuration 100."""
    if given is None:
        return None
    labels, is_count = np.asarray(given), name in ("nu", "set_aside")
    labels = np.full(count, labels) if is_count and not labels.ndim else labels
    if labels.shape != (count,):
        raise ValueError(f"{name} must have one entry for each of the {count} configurations.")
    if name == "configs" and labels.dtype.kind in "OSU":
        labels = np.array([float(("nan", *re.findall("[0-9]+", word))[-1]) for word in labels.astype(str)])
    if are_whole(labels) and not (is_count and (labels < 0).any()):
        return labels.astype(np.int64)
    if name != "streams":
        raise ValueError(f"{name} must be whole{' and not negative' if is_count else ' numbers'}.")
    return labels.astype(str)


def checked_weights(given: Any, count: int, where: Locator) -> Array:
    weights = np.ma.asarray(given)
    if weights.shape != (count,) or weights.dtype.kind not in "fiu":
        raise ValueError(f"{option('weights')} must be a real number for each of the {count} configurations.")
    floats: Array = np.ma.filled(weights.astype(float), np.nan)
    refuse_flagged(~np.isfinite(floats), where, "the weight is not finite; mend it, or remove that row.")
    return floats


def checked_thresholds(given: Any) -> Array:
    thresholds = np.atleast_1d(np.asarray(given))
    if thresholds.ndim > 1 or thresholds.dtype.kind not in "fiu" or len(thresholds) < 2:
        raise ValueError(
            f"{option('thresholds')} must be two or more numbers, one for each column of counts."
        )
    if not (np.isfinite(thresholds).all() and thresholds.min() >= 0) or first_repeat(thresholds):
        raise ValueError(f"{option('thresholds')} must be finite and not negative, and none may be repeated.")
    return thresholds.astype(float)


def check_counts(counts: Array, thresholds: Array, where: Locator) -> None:
    """The noise of a count may make it fall below the one before, but their means must rise."""
    if counts.shape[1] != len(thresholds):
        raise ValueError(f"there are {len(thresholds)} thresholds, but {counts.shape[1]} columns of counts.")
    fault = "a count is missing, negative or not finite; mend or remove that row."
    refuse_flagged(~(np.isfinite(counts) & (counts >= 0)), where, fault)
    order = thresholds.argsort()
    steps = np.diff(counts[:, order])
    if (falls := steps.mean(axis=0) < -3 * steps.std(axis=0) / np.sqrt(len(steps))).any():
        low, high = thresholds[order][falls.argmax() :][:2]
        raise ValueError(
            f"the mean count falls between the thresholds {low:g} and {high:g}. Give the "
            f"{option('thresholds')} in the order of the columns, each of which counts from λ = 0."
        )


def check_numbers(configs: Column | None, streams: Column | None, where: Locator) -> None:
    """Refuse a configuration number that comes twice in one stream."""
    if configs is not None and (repeat := first_repeat(configs, streams)):
        raise ValueError(
            f"{where(repeat[0])}: configuration {configs[repeat[0]]} is repeated from "
            f"{where(repeat[1])}. Remove "
            "one copy, keep each strength apart, or label independent replicas as streams."
        )


def split_at_shortest(levels: Array) -> tuple[Array, Array | None]:
    """Of rows that end in NaN: the levels that all have, and the rest if there are any."""
    empty = np.isnan(levels)
    shortest, longest = (~empty.any(axis=0)).sum(), (~empty.all(axis=0)).sum()
    return np.ascontiguousarray(levels[:, :shortest]), levels[
        :, shortest:longest
    ].copy() if longest > shortest else None
