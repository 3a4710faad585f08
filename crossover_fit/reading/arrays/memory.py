"""Data in memory as tables: arrays, lists, DataFrames and DataArrays, with whatever labels they carry."""

from contextlib import suppress
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...remarks import Severity, check, texts
from ...spectra import Spectra
from ..columns import assign
from ..fit_input import are_whole, as_array
from ..joining import check_independent
from ..layouts import arrange
from ..names import role_of
from ..options import Options
from ..records import Table, check_numbers, first_repeat
from . import Variable, table_of_array, table_of_columns


def is_data(source: Any) -> bool:
    """Whether this holds eigenvalues, and not the paths of files."""
    while isinstance(source, list | tuple) and source:
        source = source[0]
    if isinstance(source, Spectra | Number) or hasattr(source, "data_vars") or hasattr(source, "columns"):
        return True
    return hasattr(source, "__array__") and np.asarray(source).dtype.kind not in "OSU"


def table_of_data(data: Any, options: Options) -> Table:
    """Data as a table, to be read by the same rules as a file."""
    if hasattr(data, "iloc"):
        return _table_of_frame(data.to_frame() if data.ndim == 1 else data, options)
    if hasattr(data, "data_vars"):
        raise ValueError(
            'expected one set of spectra, but got a whole dataset; select one: run["icp"].sel(twist=…).'
        )
    coordinates = {
        str(name): Variable(coordinate.values, tuple(map(str, coordinate.dims)))
        for name, coordinate in getattr(data, "coords", {}).items()
        if coordinate.ndim
    }
    array = Variable(as_array(data, ragged=True), tuple(map(str, getattr(data, "dims", ()))))
    return table_of_array(array, coordinates, "the array", options)


def labelled_spectra(data: Any) -> Spectra:
    """A DataFrame, a DataArray or an array of streams that holds λ, with the labels of its rows."""
    table, is_frame = table_of_data(data, Options()), hasattr(data, "iloc")
    if is_frame:
        roles = assign(table, Options())
        keys = [table.cells[:, column] for role, column in roles.known.items() if role != "level"]
        is_long = len(roles.values) == 1 and ("level" in roles.known or bool(keys and first_repeat(*keys)))
        rows = arrange(table, Options(format="long" if is_long else "wide"))
    else:  # every column of the array is a level, and its coordinates follow them
        levels = table.header.count("") or table.cells.shape[1]
        rows = arrange(table, Options(format="wide", columns=(f"1-{levels}",)))
    check_numbers(rows)
    check_independent(rows.values, rows)
    notes, checks = (texts(rows.remarks, severity) for severity in (Severity.NOTE, Severity.CHECK))
    account = f"{len(rows.values)} configurations from a DataFrame: {'; '.join(notes)}"
    has_more = is_frame and rows.values.size < table.cells.size  # than its levels
    return Spectra(
        rows.values,
        rows.configs,
        rows.streams,
        description=account if has_more else "",
        remarks=tuple(map(check, checks)),
    )


def _table_of_frame(frame: Any, options: Options) -> Table:
    """A DataFrame as a table, with a named index as its last columns. A nameless one labels nothing."""
    if not frame.size:
        raise ValueError("the DataFrame is empty; give it a row for each configuration.")
    columns = [(str(title), _column(frame.iloc[:, at])) for at, title in enumerate(frame.columns)]
    for at, title in reversed(list(enumerate(frame.index.names))):
        if title is None or str(title) in dict(columns):
            continue
        index, taken = _column(frame.index.get_level_values(at)), {role_of(key) for key, _ in columns}
        free = [role for role in ("config", "stream")[: frame.index.nlevels] if role not in taken]
        if role_of(str(title)):
            columns.append((str(title), index))
        elif free and (index.dtype.kind == "U" or are_whole(index)):
            columns.append((free[0], index))
    complexes = [column for _, column in columns if column.dtype.kind == "c"]
    values = np.column_stack(complexes) if complexes else np.empty((len(frame), 0))
    others = [(title, column) for title, column in columns if column.dtype.kind != "c"]
    return table_of_columns(values, others, "the DataFrame", options)


def _column(series: Any) -> NDArray[Any]:
    """A column of pandas as numbers if it holds numbers, and otherwise as text."""
    if series.dtype.kind not in "bmM":
        with suppress(TypeError, ValueError):
            return np.asarray(series if series.dtype.kind == "c" else series.to_numpy(float, na_value=np.nan))
    return np.asarray(series).astype(str)
