"""Arrays in .npy, .npz, netCDF and HDF5 files. Sizes are checked first, and nothing is ever unpickled."""

import io
import math
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping
from fnmatch import fnmatchcase
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...netcdf import check_single, hdf5_lock, hdf5_start
from ...storage import reporting_damage, size_as_doubles
from ...terminal import progress
from ...wording import option
from ..files import natural_key
from ..names import check_weights, is_eigenvalue, is_foreign, is_weight, role_of
from ..options import Options
from ..records import Table
from . import Variable, table_of_array, wanted_labels


class Stored(NamedTuple):
    """An array as its file declares it, and a way to fetch it."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    fetch: Callable[[], NDArray[Any]]
    dims: tuple[str, ...] = ()
    is_attribute: bool = False


def in_file(content: bytes, name: str) -> dict[str, Stored] | None:
    """The arrays of a .npy, .npz or HDF5 file by name, or None if it is none of these."""
    if content.startswith(b"\x93NUMPY"):
        return {"": _npy(partial(io.BytesIO, content), len(content), name)}
    if not content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None if hdf5_start(content) is None else _in_hdf5(content, name)
    with reporting_damage(name, "a whole archive"):
        archive = zipfile.ZipFile(io.BytesIO(content))
    members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
    if not members:
        raise ValueError(f"{name} is an archive without arrays. Unpack it; save a spreadsheet as CSV.")
    if min(m.header_offset for m in archive.infolist()) or len({m.filename for m in members}) < len(members):
        raise ValueError(f"{name} is several archives joined into one; give them separately.")
    return {m.filename[:-4]: _npy(partial(archive.open, m), m.file_size, name) for m in members}


def _npy(reopen: Callable[[], IO[bytes]], size: int, name: str) -> Stored:
    with reporting_damage(name, "a NumPy file"), reopen() as file:
        is_first = np.lib.format.read_magic(file) == (1, 0)
        read_header = np.lib.format.read_array_header_1_0 if is_first else np.lib.format.read_array_header_2_0
        shape, _, dtype = read_header(file)
        spare = size - file.tell() - math.prod(shape) * dtype.itemsize

    def fetch() -> NDArray[Any]:
        if dtype.hasobject:
            raise ValueError(f"{name} holds pickled objects, which are never loaded; save plain arrays.")
        if spare > 0:
            raise ValueError(
                f"{name} goes on for {spare:,} bytes after its first array, as after several calls of "
                "np.save. Join the arrays with np.concatenate, or give each a file of its own."
            )
        with reporting_damage(name, "a NumPy file"), reopen() as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    return Stored(shape, dtype, fetch)


def in_datasets(groups: Mapping[str, Any]) -> dict[str, Stored]:
    """The variables of xarray's datasets, by their paths through the groups."""
    return {
        f"{path}/{key}".lstrip("/"): Stored(one.shape, one.dtype, one.to_numpy, tuple(map(str, one.dims)))
        for path, group in groups.items()
        for key, one in group.variables.items()
    }


def _in_hdf5(content: bytes, name: str) -> dict[str, Stored]:
    """The datasets of an HDF5 file, by path. Links to other files are not followed."""
    import h5py

    def fetch(path: str) -> NDArray[Any]:
        with reporting_damage(name, "an HDF5 file"), hdf5_lock(), h5py.File(io.BytesIO(content)) as file:
            is_text = h5py.check_string_dtype(file[path].dtype)
            return np.asarray(file[path].asstr(errors="replace")[()] if is_text else file[path][()])

    def visit(path: str, node: Any) -> None:
        if isinstance(node, h5py.Dataset):
            if node.shape and not (node.is_virtual or node.external):
                dims = tuple(dimension.label for dimension in node.dims)
                arrays[path] = Stored(node.shape, node.dtype, partial(fetch, path), dims if all(dims) else ())
            return
        for key in node.attrs:  # where Grid keeps vectors of up to six numbers
            kept = node.attrs.get_id(key)
            if kept.dtype.kind == "f" and math.prod(kept.shape or ()) > 1:
                vector = Stored(kept.shape, kept.dtype, node.attrs[key].copy, is_attribute=True)
                arrays[f"{path}/{key}".lstrip("/")] = vector

    check_single(content, name)
    arrays: dict[str, Stored] = {}
    with reporting_damage(name, "an HDF5 file"), hdf5_lock(), h5py.File(io.BytesIO(content)) as file:
        visit("", file)
        file.visititems(visit)
    return arrays


def choose(arrays: dict[str, Stored], name: str, words: tuple[str, ...]) -> tuple[list[str], tuple[str, ...]]:
    """The arrays that hold the eigenvalues, and those words of `columns` that did not name them."""
    matches = {word: _matching(arrays, word.lstrip("/")) for word in words}
    if named := [word for word in words if matches[word]]:
        if len(named) > 1:
            raise ValueError(f"columns (--columns) names several arrays of {name}; name one or a wildcard.")
        return sorted(matches[named[0]], key=natural_key), tuple(word for word in words if word not in named)
    candidates = _candidates(arrays)
    if not candidates:
        raise ValueError(f"{name} holds no arrays; check that it was written to the end.")
    if len(candidates) > 1:
        wildcard = re.sub(r"\d+", "*", candidates[0])
        example = wildcard if "/" in wildcard and len(_matching(arrays, wildcard)) > 2 else candidates[0]
        raise ValueError(
            f"{name} holds several arrays ({', '.join(candidates[:10])}); choose, as in "
            f"{option('columns', example)}."
        )
    return candidates, words


def _candidates(arrays: Mapping[str, Stored]) -> list[str]:
    """The arrays that could hold the eigenvalues by their kind, and those that could by their names."""
    floats = [key for key, one in arrays.items() if one.shape and one.dtype.kind in "fcV"]
    plain = [key for key in floats if role_of(_base(key)) in (None, "level") and not is_weight(_base(key))]
    likely = plain or floats or list(arrays)
    likely = [key for key in likely if not arrays[key].is_attribute] or likely
    likely = [key for key in likely if len(arrays[key].shape) > 1] or likely
    named = [key for key in floats if is_eigenvalue(_base(key)) and not is_foreign(_base(key))]
    named = [key for key in named if arrays[key].dims != (_base(key),)]  # and no coordinate
    return likely if set(likely) & set(named) else named + likely


def _matching(arrays: Mapping[str, Stored], word: str) -> list[str]:
    return [word] if word in arrays else [key for key in arrays if fnmatchcase(key, word)]


def _base(path: str) -> str:
    return path.rpartition("/")[2]


def tables(arrays: Mapping[str, Stored], keys: list[str], name: str, options: Options) -> Iterator[Table]:
    """The arrays `keys` as tables. Their neighbours label the rows, if wanted or named like labels."""

    def fetch(key: str) -> Variable:
        options.budget.spend(size_as_doubles(arrays[key].shape, arrays[key].dtype), name)
        return Variable(arrays[key].fetch(), arrays[key].dims)

    wanted, weights = wanted_labels(options), list(filter(is_weight, map(_base, arrays)))
    coordinates = {key for key, one in arrays.items() if one.dims == (_base(key),)}
    labels = [k for k in arrays if role_of(_base(k)) or {k, _base(k)} & wanted or k in coordinates]
    labels = [key for key in labels if len(arrays[key].shape) in (1, 2)]
    for key in progress(keys, "Reading arrays"):
        near = [k for k in labels if k != key and (k in wanted or key.startswith(k.removesuffix(_base(k))))]
        others = {k if k in wanted else _base(k): fetch(k) for k in sorted(near, key=len)}
        table = table_of_array(fetch(key), others, f"{name}[{key!r}]" if key else name, options)
        check_weights(weights, table.remarks)
        yield table
