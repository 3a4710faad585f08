"""Files are read whole and written whole, so that no reader ever meets half of one."""

from __future__ import annotations

import errno
import math
import os
import re
import stat
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from .wording import option

if TYPE_CHECKING:
    import xarray as xr

PathLike: TypeAlias = str | os.PathLike[str]

MAX_BYTES = 2**30  # ten million configurations of eight levels, as text
HDF5_SIGN = b"\x89HDF\r\n\x1a\n"
CLASSIC_SIGNS = (b"CDF\x01", b"CDF\x02", b"CDF\x05")

_HDF5_LOCK = threading.Lock()  # the netCDF and HDF5 libraries are not thread-safe
_NO_MEMORY = "Memory allocation"  # how netCDF's message for NC_ENOMEM begins
# A classic file's signature, its number of records, and the tag that opens its list of dimensions.
_CLASSIC_START = re.compile(rb"(?s)CDF(?:[\x01\x02].{4}|\x05.{8})\0\0\0\n")
_READ_AHEAD = 2**16  # netCDF reads a classic header in blocks, which may end past a small file


class Budget:
    """The bytes that may still be read: after decompression, and with each number as a double."""

    def __init__(self, limit: float) -> None:
        self.limit = self.left = limit

    def check(self, size: int, name: str) -> None:
        if size > self.left:
            raise ValueError(
                f"{name} takes the input past the limit of {self.limit:,.0f} bytes, counted after "
                f"decompression. If memory allows, raise it: {option('max_bytes', int(4 * self.limit))}."
            )

    def spend(self, size: int, name: str) -> None:
        self.check(size, name)
        self.left -= max(size, 0)


class WriteProtectedError(PermissionError, ValueError):
    """A file that must not be replaced: a failed write to some callers, and bad input to others."""


def size_as_doubles(shape: tuple[int, ...], dtype: Any) -> int:
    """The bytes that an array takes once it is read. A string of any length counts as a short one."""
    dtype = np.dtype(dtype)
    doubles = len(dtype.names or "1") * (2 if dtype.kind == "c" else 1)
    return math.prod(shape) * (
        64 if dtype.hasobject or not dtype.itemsize else max(dtype.itemsize, 8 * doubles)
    )


def check_writable(path: PathLike) -> None:
    """Renaming ignores a file's own permissions, so they are checked by hand, even for root."""
    try:
        mode = Path(path).stat().st_mode
    except FileNotFoundError:
        return
    if not stat.S_ISREG(mode):
        raise WriteProtectedError(errno.EACCES, "it is not a regular file", os.fspath(path))
    if not (mode & 0o222 and os.access(path, os.W_OK)):
        raise WriteProtectedError(errno.EACCES, "it is write-protected", os.fspath(path))


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which takes its place and its permissions if the block succeeds."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{target.name[:100]}.{uuid.uuid4().hex[:8]}.part")
    old = target.stat() if target.exists() else None
    try:
        if old:
            scratch.touch(0o600)  # what was private stays so while it is written
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        if old:
            for owner in ((-1, old.st_gid), (old.st_uid, -1)):
                with suppress(OSError, AttributeError):  # where we may, and the system has owners
                    os.chown(scratch, *owner)
            with suppress(OSError):  # some file systems have no modes
                scratch.chmod(stat.S_IMODE(old.st_mode))
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def hdf5_lock() -> Iterator[None]:
    """Keep other threads out of netCDF and HDF5: ours, and those that read lazily through xarray.

    xarray's lock is not re-entrant, so xarray must not open or write files inside this block.
    """
    from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

    with _HDF5_LOCK, NETCDF4_PYTHON_LOCK:
        yield


@contextmanager
def blaming_damage(name: str, kind: str) -> Iterator[None]:
    """A damaged file can fail anywhere in a library. Running out of memory is no damage."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        detail = str(getattr(error, "strerror", None) or error)
        if _NO_MEMORY in detail:
            raise MemoryError(f"out of memory while reading {name}") from error
        raise ValueError(f"{name} is damaged, or is not {kind} ({detail})") from error


def hdf5_start(content: bytes) -> int | None:
    """Where HDF5's signature stands: at 0, or after a user's block of 512, 1024, … bytes."""
    starts = (0, *(2**power for power in range(9, len(content).bit_length())))
    return next((start for start in starts if content.startswith(HDF5_SIGN, start)), None)


def is_netcdf(content: bytes) -> bool:
    """Other HDF5 files must be kept from the netCDF library, which crashes on half-precision numbers."""
    marked = content.startswith(HDF5_SIGN) and (b"_NCProperties" in content or b"_Netcdf4Dimid" in content)
    return marked or content.startswith(CLASSIC_SIGNS)


def declared_size(content: bytes, name: str) -> int:
    """The bytes that a netCDF file's variables would take, from its header alone."""
    with _opened(content, name) as root:
        variables = (variable for group in _groups(root) for variable in group.variables.values())
        return sum(size_as_doubles(variable.shape, variable.dtype) for variable in variables)


def netcdf_header(content: bytes, name: str) -> xr.Dataset:
    """A netCDF file's attributes, as a dataset without variables."""
    import xarray as xr

    with _opened(content, name) as root:
        return xr.Dataset(attrs=vars(root))


def dataset_from_bytes(content: bytes, name: str) -> xr.Dataset:
    """Load a run or a table from memory, which needs no file lock and leaves no open handle.

    Computed numbers hardly compress, so a small file that declares a vast array is refused unread.
    """
    size = declared_size(content, name)
    if size > min(2**25 + 100 * len(content), MAX_BYTES + 2 * len(content)):
        raise ValueError(
            f"{name} declares {size:,} bytes of data, past the limit for a file of {len(content):,}"
        )
    return netcdf_groups(content, name)[""]


def load_netcdf(content: bytes, name: str, budget: Budget) -> dict[str, xr.Dataset]:
    """The groups of a user's netCDF file, once they are known to fit in the budget."""
    check_single(content, name)
    budget.spend(declared_size(content, name) - len(content), name)
    return netcdf_groups(content, name)


def netcdf_groups(content: bytes, name: str) -> dict[str, xr.Dataset]:
    """Each group of a netCDF file by its path, which is "" for the root. Check `declared_size` first."""
    import xarray as xr

    def load(filler: bytes) -> dict[str, xr.Dataset]:
        with _opened(content, name, filler) as root:
            return {
                group.path.strip("/"): xr.Dataset(
                    {key: _variable(variable) for key, variable in group.variables.items()}, attrs=vars(group)
                )
                for group in _groups(root)
            }

    groups = load(b"\0")
    if content.startswith(CLASSIC_SIGNS) and not groups[""].equals(load(b"\1")[""]):
        raise ValueError(f"{name} is damaged: its data are cut off")
    with blaming_damage(name, "a netCDF file"):
        return {path: xr.decode_cf(group).load() for path, group in groups.items()}


def check_single(content: bytes, name: str) -> None:
    """Of files joined by `cat`, the libraries would read the first alone."""
    after = (hdf5_start(content) or 0) + 1
    if content.find(HDF5_SIGN, after) >= 0 or _CLASSIC_START.search(content, after):
        raise ValueError(f"{name} is several files joined into one; give them separately")


@contextmanager
def _opened(content: bytes, name: str, filler: bytes = b"\0") -> Iterator[Any]:
    import netCDF4

    if not is_netcdf(content):
        raise ValueError(f"{name} is damaged, or is not a netCDF file")
    padded = content + filler * _READ_AHEAD if content.startswith(CLASSIC_SIGNS) else content
    with (
        blaming_damage(name, "a netCDF file"),
        hdf5_lock(),
        netCDF4.Dataset("in-memory.nc", memory=padded) as root,
    ):
        yield root


def _groups(group: Any) -> Iterator[Any]:
    yield group
    for child in group.groups.values():
        yield from _groups(child)


def _variable(variable: Any) -> tuple[tuple[str, ...], Any, dict[str, Any]]:
    """Dimensions, values and attributes as stored, with NaN where a number was never written."""
    import netCDF4

    variable.set_auto_maskandscale(False)
    variable.set_auto_chartostring(False)
    values = np.asarray(variable[...])
    if values.dtype.kind in "fiu" and values.dtype.itemsize > 1:  # any byte may be meant
        unwritten = values == netCDF4.default_fillvals[values.dtype.str[1:]]
        values = np.where(unwritten, np.nan, values) if unwritten.any() else values
    return variable.dimensions, values, vars(variable)
