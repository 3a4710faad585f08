"""Arrays as tables: those in .npy, .npz, netCDF and HDF5 files, and data in memory."""

import fnmatch
import io
import re
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..netcdf import check_single, hdf5_lock, hdf5_start
from ..parameters import Theory
from ..spectra import Spectra
from ..storage import Budget, reporting_damage, size_as_doubles
from ..wording import option
from .files import natural_key
from .records import Column, Request, Table, padded, role_of

_AXES = ("stream", "config", "level")
_LABELS = ("stream", "config", "level", "charge", "parameter", "weight")


class Variable(NamedTuple):
    """An array, and the names of its dimensions if it has any. xarray's variables serve as well."""

    values: NDArray[Any]
    dims: tuple[str, ...] = ()


def arrays_in(content: bytes, name: str, request: Request) -> dict[str, Variable] | None:
    """The arrays of a .npy, .npz or HDF5 file by their paths, or None for any other file."""
    is_array, is_archive = content.startswith(b"\x93NUMPY"), content.startswith(b"PK\x03\x04")
    if not (is_array or is_archive or hdf5_start(content) is not None):
        return None
    request.budget.left += len(content)  # the arrays count in its place
    if not (is_array or is_archive):
        return _in_hdf5(content, name, request)
    files: dict[str, IO[bytes]] = {"": io.BytesIO(content)}
    if is_archive:
        with reporting_damage(name, "a whole archive"):
            archive = zipfile.ZipFile(files[""])
            files = {key[:-4]: archive.open(key) for key in archive.namelist() if key.endswith(".npy")}
            if min((member.header_offset for member in archive.infolist()), default=0):
                raise ValueError("several are joined into one")
    arrays = {key: _in_npy(file, name, request.budget) for key, file in files.items()}
    return {key: Variable(array) for key, array in arrays.items() if array is not None}


def _in_npy(file: IO[bytes], name: str, budget: Budget) -> NDArray[Any] | None:
    """The array, or None if it holds pickled objects, which could run any code."""
    npy = np.lib.format
    with reporting_damage(name, "a NumPy file"):
        is_first_version = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        return None
    budget.spend(size_as_doubles(shape, dtype), name)
    with reporting_damage(name, "a NumPy file"):
        file.seek(0)
        array, more = npy.read_array(file), file.read(1)
    if more:
        raise ValueError(f"{name} goes on after its array, as after several calls of np.save; join them.")
    return array


def _in_hdf5(content: bytes, name: str, request: Request) -> dict[str, Variable]:
    """The datasets, and those attributes that are named like eigenvalues, as Grid's are, or like weights."""
    import h5py

    check_single(content, name)
    nodes: dict[str, Any] = {}
    with hdf5_lock():
        with reporting_damage(name, "an HDF5 file"):
            nodes[""] = h5py.File(io.BytesIO(content))
            nodes[""].visititems(nodes.__setitem__)
            sets = {path: one for path, one in nodes.items() if isinstance(one, h5py.Dataset) and one.size}
            sets = {path: one for path, one in sets.items() if not (one.is_virtual or one.external)}
            size = sum(size_as_doubles(one.shape, one.dtype) for one in sets.values())
        request.budget.spend(size, name)
        with reporting_damage(name, "an HDF5 file"), nodes[""]:
            arrays = {
                f"{path}/{key}".lstrip("/"): Variable(np.asarray(node.attrs[key]))
                for path, node in nodes.items()
                for key in node.attrs
                if role_of(key) in ("eigenvalue", "weight") or key in request.beside
            }
            for path, one in sets.items():
                values = one.asstr(errors="replace")[()] if h5py.check_string_dtype(one.dtype) else one[()]
                dims = tuple(dimension.label for dimension in one.dims)
                arrays[path] = Variable(np.asarray(values), dims if all(dims) else ())
    return arrays


def variables_of(groups: Mapping[str, Any]) -> dict[str, Variable]:
    """The variables of xarray's datasets, and attributes that are named like weights, by their paths."""
    found: dict[str, Variable] = {}
    for path, group in groups.items():
        found |= _weight_attributes(group, f"{path}/")
        for key, one in group.variables.items():
            found[f"{path}/{key}"] = Variable(one.values, tuple(map(str, one.dims)))
            found |= _weight_attributes(one, f"{path}/{key}/")
    return {path.lstrip("/"): one for path, one in found.items()}


def _weight_attributes(owner: Any, prefix: str = "") -> dict[str, Variable]:
    keys = [key for key in getattr(owner, "attrs", {}) if role_of(str(key)) == "weight"]
    return {f"{prefix}{key}": Variable(np.asarray(owner.attrs[key])) for key in keys}


def tables_in(arrays: dict[str, Variable], name: str, request: Request) -> Iterator[tuple[Table, Request]]:
    """The arrays that hold the values, each with its neighbours as labels, and the rest of the request."""
    base = {path: path.rpartition("/")[2] for path in arrays}
    paths = [path for path in base if arrays[path].values.ndim]
    word = next((word for word in request.columns if fnmatch.filter(paths, word.lstrip("/"))), "")
    if word:
        paths = fnmatch.filter(paths, word.lstrip("/"))
    else:
        paths = [path for path in paths if arrays[path].values.dtype.kind in "fiucV"]
        paths = [p for p in paths if role_of(base[p]) not in _LABELS or re.fullmatch("levels|modes", base[p])]
        paths = [path for path in paths if arrays[path].dims != (base[path],)]  # which is a coordinate
        paths = [path for path in paths if role_of(base[path]) in ("eigenvalue", "level")] or paths
    if not paths:
        raise ValueError(f"{name} holds no array of numbers. Pickles and spreadsheets are never loaded.")
    if paths[1:] and not word:
        raise ValueError(f"{name} holds several arrays ({', '.join(paths[:10])}); give {option('columns')}.")
    request = replace(request, columns=tuple(other for other in request.columns if other != word))
    asked = {*request.beside, *(part.partition("=")[2] for part in request.columns)} - {""}
    labels = [p for p in base if role_of(base[p]) in _LABELS or {p, base[p]} & asked]
    labels += [path for path in base if base[path] in arrays[path].dims]
    for path in sorted(paths, key=natural_key):
        near = [p for p in labels if p in asked or f"{path}/".startswith(p.removesuffix(base[p]))]
        beside = {p if p in asked else base[p]: arrays[p] for p in sorted(near, key=len) if p != path}
        yield _table_of_array(arrays[path], beside, f"{name}[{path!r}]" if path else name, request), request


def _table_of_array(array: Variable, beside: Mapping[str, Variable], name: str, request: Request) -> Table:
    """An array of (level), (configuration, level) or (stream, configuration, level), and its rows' labels."""
    values, dims = array
    if fields := values.dtype.names:
        return _table(np.empty((values.size, 0)), {key: values[key].ravel() for key in fields}, name)
    if request.overlap and values.ndim > 2 and values.shape[-1] == 2 and values.dtype.kind == "f":
        values, dims = values[..., 0] + 1j * values[..., 1], dims[:-1]
    if not 0 < values.ndim <= 3 or not values.size or values.dtype.kind not in "fiuc":
        raise ValueError(f"{name} is {values.dtype} of the shape {values.shape}; give a table of numbers.")
    axes = _AXES[-values.ndim :]
    is_named, dims = "level" in map(role_of, dims), dims or axes
    for dim, size in zip(dims, values.shape, strict=True):
        if role_of(dim) in ("parameter", "charge") and size > 1:
            raise ValueError(f"{name} has the dimension {dim!r}; select one of its values.")
    named = {role_of(dim): at for at, dim in enumerate(dims) if role_of(dim) in axes}
    others = (at for at in range(values.ndim) if at not in named.values())
    order = [named[axis] if axis in named else next(others) for axis in axes]
    values, dims = values.transpose(order), tuple(dims[at] for at in order)
    if values.ndim == 3 and "stream" not in map(role_of, array.dims) and len(values) > values.shape[1]:
        raise ValueError(f"{name} has more streams than configurations; put the axes as {_AXES}.")
    sizes = dict(list(zip(dims, values.shape, strict=True))[: max(values.ndim - 1, 1)])
    columns = dict(_labels(beside, sizes, axes))
    for axis, index in zip(axes, np.indices(values.shape[:2]) if values.ndim == 3 else (), strict=False):
        columns |= {} if axis in map(role_of, columns) else {axis: index.ravel()}
    cells = values.reshape(np.prod(list(sizes.values())), -1)
    table = _table(cells, columns, name)
    return replace(table, value_columns=range(cells.shape[1]) if is_named or values.ndim == 3 else ())


def _labels(beside: Mapping[str, Variable], sizes: dict[str, int], axes: Any) -> Iterator[tuple[str, Column]]:
    """Those neighbours that have an entry for each row, or for each stream, as columns."""
    for key, (values, dims) in beside.items():
        import xarray as xr

        is_weight = role_of(key) == "weight" and values.dtype.kind in "fiu"
        if not values.ndim and (len(axes) > 1 or not (is_weight or role_of(key) in (None, "charge"))):
            continue  # one number can only belong to an array that is one configuration
        dims = dims or tuple(sizes)[:: 1 if role_of(key) == "stream" else -1][: values.ndim]
        dims = tuple(sizes) if len(dims) > 1 and not beside[key].dims else dims
        if tuple(map(sizes.get, dims)) == values.shape:
            is_bare_coordinate = key in sizes and not role_of(key) and values.dtype.kind in "iuU"
            title = axes[list(sizes).index(key)] if is_bare_coordinate and len(axes) > 1 else key
            yield title, xr.Variable(dims, values).set_dims(sizes).values.ravel()
        elif is_weight:  # it fits no rows, but must not go unnoticed
            yield key, np.full(np.prod(list(sizes.values())), np.inf)


def _table(values: NDArray[Any], columns: Mapping[str, Column], name: str) -> Table:
    """The nameless columns of `values`, and then the named ones."""
    numbers, words = [values], {}
    for at, column in enumerate(columns.values(), values.shape[1]):
        if column.dtype.kind not in "fiuc":
            words[at], column = column.astype(str), np.full(len(column), np.inf)
        numbers.append(column)
    cells = np.column_stack(numbers) if columns else values
    cells = cells.astype(complex if cells.dtype.kind == "c" else float, copy=False)
    header = [""] * values.shape[1] + list(columns)
    return Table(name, cells, lambda row: f"{name}, row {row + 1}", header, words)


def table_of_data(data: Any, request: Request) -> Table:
    """A DataFrame, a Series, a DataArray, an array or a list of rows, with whatever labels it carries."""
    if not hasattr(data, "iloc"):
        beside = variables_of({"": data.coords}) if hasattr(data, "coords") else {}
        array = Variable(as_array(data, ragged=True), tuple(map(str, getattr(data, "dims", ()))))
        return _table_of_array(array, _weight_attributes(data) | beside, "the array", request)
    frame = (data.to_frame() if data.ndim == 1 else data).rename(columns=str).infer_objects()
    if frame.empty or not frame.columns.is_unique:
        raise ValueError("the DataFrame is empty, or has two columns of one name.")
    columns, roles = dict(frame.items()), ("config", "stream")[: frame.index.nlevels]
    for at, title in reversed(list(enumerate(frame.index.names))):  # an index without a name labels nothing
        lacking = [role for role in roles if role not in map(role_of, columns)]
        for key in [] if title is None else [str(title)] if role_of(str(title)) else lacking[:1]:
            columns.setdefault(key, frame.index.get_level_values(at))
    arrays = {
        title: one.to_numpy(float, na_value=np.nan) if one.dtype.kind in "fiu" else np.asarray(one)
        for title, one in columns.items()
    }
    return _table(np.empty((len(frame), 0)), arrays, "the DataFrame")


def as_array(data: Any, *, ragged: bool) -> NDArray[Any]:
    """Numbers as an array. With `ragged`, NaN fills the short rows of a list."""
    if np.ma.is_masked(data):
        raise ValueError("the spectra have masked values; remove those configurations first.")
    if isinstance(data, list | tuple) and data:
        if any(isinstance(one, Spectra) and _has_more_than_levels(one) for one in data):
            raise ValueError(
                "a list of Spectra would lose their weights, ν or theory; read their files together."
            )
        lengths = np.array([len(row) if isinstance(row, list | tuple) else np.size(row) for row in data])
        if odd := int((lengths != lengths[0]).argmax()):
            if ragged and all(np.ndim(row) == 1 for row in data):
                return padded(as_array(np.concatenate(data), ragged=False), lengths, "row {}".format)
            fault = f"the rows are ragged: row {odd} has {lengths[odd]} levels, but row 0 has {lengths[0]}"
            raise ValueError(f"{fault}. Keep the lowest that all have, or count them by method='modes'.")
    try:
        array = np.asarray(data)
        return array if array.dtype.kind in "iufcV" else array.astype(float)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"the spectra are ragged, or are not numbers ({error}).") from error


def _has_more_than_levels(spectra: Spectra) -> bool:
    labels = spectra.weights, spectra.nu, spectra.thresholds
    return spectra.theory != Theory() or any(one is not None for one in labels)
