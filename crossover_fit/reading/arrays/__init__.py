"""Arrays as tables: which dimension is which, and what labels the rows.

`stored` finds the arrays in files, and `memory` takes them from lists, pandas and xarray.
"""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...numeric import Array
from ...wording import option
from ..names import check_weights, is_eigenvalue, is_part, role_of
from ..options import Options
from ..records import Table
from ..text.numerals import REPEAT_COUNT, number

Columns: TypeAlias = list[tuple[str, NDArray[Any]]]  # with their names

_NAMELESS = re.compile(r"((phony_)?dim_\d+)?")  # what xarray and netCDF call a dimension without a name
_DECIMAL = re.compile(rf"[-+\d]*[.,]\d+([eE].*)?|{REPEAT_COUNT}.*")


class Variable(NamedTuple):
    """An array, and the names of its dimensions if it has any."""

    values: NDArray[Any]
    dims: tuple[str, ...] = ()


def _as_rows(array: Variable, others: Mapping[str, Variable], name: str) -> tuple[NDArray[Any], Columns]:
    """An array with a row for each configuration, and those `others` that have an entry for each row.

    Three dimensions are (stream, configuration, level), unless their names give another order.
    """
    axes = _axes(array, name)
    values = array.values.transpose(axes)
    shape = values.shape[:-1] or values.shape
    dims = [array.dims[axis] for axis in axes[: len(shape)]] if array.dims else []
    labels = {
        key: found for key, other in others.items() if (found := _spread(key, other, shape, dims)) is not None
    }
    # A dimension that holds the configurations or the streams numbers them, whatever it is called.
    for axis, role in zip(range(len(shape))[::-1], ("config", "stream"), strict=False):
        if any(role_of(key) == role for key in labels):
            continue
        if dims and dims[axis] in labels and role_of(dims[axis]) is None and values.ndim > 1:
            labels[role] = labels.pop(dims[axis])
        elif values.ndim == 3:
            labels[role] = np.indices(shape)[axis].ravel()
    return values.reshape(np.prod(shape), -1), list(labels.items())


def _axes(array: Variable, name: str) -> list[int]:
    """The axes in the order (stream,) configuration, level."""
    wanted = {1: ["config"], 2: ["config", "level"], 3: ["stream", "config", "level"]}[array.values.ndim]
    dims = array.dims or ("",) * len(wanted)
    roles = [role_of(dim) or ("level" if is_eigenvalue(dim) else None) for dim in dims]
    named = {role: axis for axis, role in enumerate(roles) if role in wanted}
    rest = iter(axis for axis in range(len(dims)) if axis not in named.values())
    axes = [named[role] if role in named else next(rest) for role in wanted]
    if len(axes) > 1 and "parameter" in roles:
        raise ValueError(f"{name} has the dimension {dims[roles.index('parameter')]!r}; select one value.")
    if len(axes) == 3 and "stream" not in named:
        if not _NAMELESS.fullmatch(dims[axes[0]]):
            raise ValueError(
                f"{name} has the dimension {dims[axes[0]]!r}. Select one of its values, or call it 'stream' "
                "if it counts independent Markov chains."
            )
        if array.values.shape[axes[0]] > array.values.shape[axes[1]]:
            raise ValueError(
                f"{name} has the shape {array.values.shape}, which as (stream, configuration, level) means "
                "more streams than configurations. Give two dimensions, or put three in that order."
            )
    return axes


def _spread(key: str, other: Variable, shape: tuple[int, ...], dims: list[str]) -> NDArray[Any] | None:
    """`other` with an entry for each row, if it lies along the dimensions that count the rows."""
    if other.dims and dims and not all(map(_NAMELESS.fullmatch, other.dims)):
        axes = [dims.index(dim) if dim in dims else -1 for dim in other.dims]
    else:
        is_stream = role_of(key) == "stream" and other.values.ndim == 1
        axes = [0] if is_stream else list(range(len(shape)))[-other.values.ndim :]
    if -1 in axes or other.values.shape != tuple(shape[axis] for axis in axes):
        return None
    return other.values[tuple(np.indices(shape)[axes])].ravel()


def wanted_labels(options: Options) -> set[str | None]:
    """The names that the user has given to the rows' labels and charges."""
    return {options.charge_column, *(word.partition("=")[2].strip() for word in options.columns)}


def table_of_array(array: Variable, others: Mapping[str, Variable], name: str, options: Options) -> Table:
    """An array as a table. Those `others` are its last columns that are wanted, or named like labels."""
    values, fields, overlap = array.values, array.values.dtype.names or (), options.overlap
    if len(fields) == 2 and fields[0].lower().startswith("r") and (fields[1] == "i" or is_part(fields[1])):
        values = values[fields[0]] + 1j * values[fields[1]]  # how HDF5 and netCDF keep complex numbers
    elif fields and values.ndim == 1 and all(values[field].ndim == 1 for field in fields):
        return table_of_columns(np.empty((len(values), 0)), [(f, values[f]) for f in fields], name, options)
    elif overlap and values.dtype.kind == "f" and values.ndim > 2 and values.shape[-1] == 2:
        values = values[..., 0] + 1j * values[..., 1]
    if values.dtype.kind not in "iufc" or values.ndim not in (1, 2, 3) or not values.size:
        raise ValueError(
            f"{name} has the shape {values.shape} and the type {values.dtype}; give numbers with the shape "
            "(configuration, level)."
        )
    values, labels = _as_rows(Variable(values, array.dims[: values.ndim]), others, name)
    wanted = wanted_labels(options)
    used = [(key, one) for key, one in labels if key in wanted or role_of(key) not in (None, "level")]
    table = table_of_columns(values, used, name, options)
    check_weights(others, table.remarks)
    return table


def _real(values: NDArray[Any], name: str, *, overlap: bool) -> Array:
    """Floats: both parts of each overlap eigenvalue, or else the one part that there is."""
    if values.dtype.kind != "c":
        return values.astype(np.float64, copy=False)
    if overlap:
        return np.ascontiguousarray(values, dtype=np.complex128).view(np.float64)
    small, large = sorted((values.real, values.imag), key=lambda part: np.nan_to_num(np.abs(part)).max())
    if (np.abs(small) > 1e-6 * np.nan_to_num(np.abs(large)).max()).any():
        raise ValueError(
            f"{name} is neither purely real nor purely imaginary. For eigenvalues of the overlap operator, "
            f"give {option('overlap', True)} to the reader; otherwise give λ itself."
        )
    return np.where(np.isfinite(small), large, np.nan).astype(np.float64, copy=False)


def table_of_columns(values: NDArray[Any], columns: Columns, name: str, options: Options) -> Table:
    """An array of nameless columns, which may be complex, followed by named ones of numbers or text."""
    are_parts = options.overlap and values.dtype.kind == "c"
    values = _real(values, name, overlap=options.overlap)
    header = ["Re", "Im"] * (values.shape[1] // 2) if are_parts else [""] * values.shape[1]
    numbers, words, text_columns = [], {}, set()
    for at, (_, column) in enumerate(columns, values.shape[1]):
        if column.dtype.kind == "c":
            raise ValueError(f"{name} has complex columns; give the eigenvalues as a plain array.")
        if column.dtype.kind not in "iuf":
            words[at] = column.astype(str)
            # Text among decimals is a damaged column of numbers, which must be reported and not skipped.
            if any(map(_DECIMAL.fullmatch, words[at][:50])):
                column = np.array([number(word) for word in words[at]])
            else:
                column = np.full(len(values), np.nan)
                text_columns.add(at)
        numbers.append(column)
    cells = np.column_stack([values, *numbers]) if columns else values
    return Table(
        name=name,
        cells=np.where(np.isinf(cells), np.nan, cells) if np.isinf(cells).any() else cells,
        where=lambda row: f"{name}, row {row + 1}",
        spelling=lambda row, column: str(words[column][row] if column in words else cells[row, column]),
        header=[*header, *(title for title, _ in columns)] if columns or are_parts else (),
        text_columns=frozenset(text_columns),
    )
