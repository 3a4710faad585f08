"""netCDF files, which hold the tables, the lattice runs and some users' spectra.

xarray reads and writes them. This module adds what it lacks: a limit on the size before anything is loaded,
and an error or a NaN where the netCDF library would invent numbers for a file that is incomplete. Files are
read from memory, which needs no file lock and leaves no open handle.
"""

from __future__ import annotations

import errno
import os
import re
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .storage import MAX_BYTES, Budget, PathLike, replacing, reporting_damage, size_as_doubles

if TYPE_CHECKING:
    import xarray as xr

HDF5_SIGN = b"\x89HDF\r\n\x1a\n"
CLASSIC_SIGNS = (b"CDF\x01", b"CDF\x02", b"CDF\x05")

_LOCK = threading.Lock()  # the netCDF and HDF5 libraries are not thread-safe
# A classic file's signature, its number of records, and the tag that opens its list of dimensions.
_CLASSIC_START = re.compile(rb"(?s)CDF(?:[\x01\x02].{4}|\x05.{8})\0\0\0\n")
_READ_AHEAD = 2**16  # netCDF reads a classic header in blocks, which may end past a small file
# A time stays the number that the file holds, whatever its unit: it may well be "trajectories since …".
_NO_TIMES: dict[str, Any] = {"decode_times": False, "decode_timedelta": False}


def read_dataset(path: PathLike, name: str) -> xr.Dataset:
    """Read a table or a run, which messages call `name`.

    Computed numbers hardly compress, so a small file that declares a vast array is refused unread.
    """
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise ValueError(f"cannot read {name}: {error.strerror}; check the path.") from error
    size = declared_size(content, name)
    if size > min(2**25 + 100 * len(content), MAX_BYTES + 2 * len(content)):
        raise ValueError(f"{name} declares {size:,} bytes of data, too many for a file of {len(content):,}.")
    return _load_groups(content, name)[""]


def write_dataset(dataset: xr.Dataset, path: PathLike, **compression: Any) -> None:
    """Replace `path` by the dataset, whole. On OSError (a full disk, say) it keeps its old content."""
    # Checksums turn a flipped bit into an error on reading, instead of a wrong number.
    encoding = {name: {"fletcher32": True, "_FillValue": None, **compression} for name in dataset.variables}
    with replacing(path) as scratch:
        scratch.write_bytes(bytes(dataset.nbytes + 2**16))  # unlike HDF5, Python names a full disk as such
        try:
            with _LOCK:
                dataset.drop_encoding().to_netcdf(scratch, engine="netcdf4", encoding=encoding)
        except RuntimeError as error:  # how netCDF reports any failed write
            raise OSError(errno.EIO, str(error), os.fspath(path)) from error


def load_netcdf(content: bytes, name: str, budget: Budget) -> dict[str, xr.Dataset]:
    """Each group of a user's file by its path, which is "" for the root, if they all fit in the budget."""
    check_single(content, name)
    budget.spend(declared_size(content, name) - len(content), name)
    return _load_groups(content, name)


def is_netcdf(content: bytes) -> bool:
    """Other HDF5 files must be kept from the netCDF library, which crashes on half-precision numbers."""
    marked = content.startswith(HDF5_SIGN) and (b"_NCProperties" in content or b"_Netcdf4Dimid" in content)
    return marked or content.startswith(CLASSIC_SIGNS)


def hdf5_start(content: bytes) -> int | None:
    """Where HDF5's signature stands: at 0, or after a user's block of 512, 1024, … bytes."""
    starts = (0, *(2**power for power in range(9, len(content).bit_length())))
    return next((start for start in starts if content.startswith(HDF5_SIGN, start)), None)


def check_single(content: bytes, name: str) -> None:
    """Of files joined by `cat`, the libraries would read the first alone."""
    after = (hdf5_start(content) or 0) + 1
    if content.find(HDF5_SIGN, after) >= 0 or _CLASSIC_START.search(content, after):
        raise ValueError(f"{name} is several files joined into one; give them separately.")


@contextmanager
def hdf5_lock() -> Iterator[None]:
    """Keep other threads out of netCDF and HDF5: ours, and those that read lazily through xarray.

    xarray's lock is not re-entrant, so xarray must not open or write files inside this block.
    """
    from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

    with _LOCK, NETCDF4_PYTHON_LOCK:
        yield


def declared_size(content: bytes, name: str) -> int:
    """The bytes that the variables would take. xarray cannot tell, since it loads strings on opening."""
    import netCDF4

    def size_of(group: Any) -> int:
        own = sum(size_as_doubles(variable.shape, variable.dtype) for variable in group.variables.values())
        return own + sum(map(size_of, group.groups.values()))

    with reporting_damage(name, "a netCDF file"):
        if not is_netcdf(content):
            raise ValueError("it lacks netCDF's signature")
        with hdf5_lock(), netCDF4.Dataset("in-memory.nc", memory=_padded(content, b"\0")) as root:
            return size_of(root)


def _load_groups(content: bytes, name: str) -> dict[str, xr.Dataset]:
    import xarray as xr

    with reporting_damage(name, "a netCDF file"):
        groups = _stored_groups(_padded(content, b"\0"))
        is_classic = content.startswith(CLASSIC_SIGNS)
        if is_classic and not groups[""].equals(_stored_groups(_padded(content, b"\1"))[""]):
            raise ValueError("its data are cut off")
        return {
            path: xr.decode_cf(_mask_unwritten(group), **_NO_TIMES).load() for path, group in groups.items()
        }


def _stored_groups(content: bytes) -> dict[str, xr.Dataset]:
    """The groups with their numbers as they are stored, neither masked nor scaled."""
    import xarray as xr

    with _LOCK, ExitStack() as closing:
        groups: Any = xr.open_groups(content, engine="netcdf4", mask_and_scale=False, **_NO_TIMES)
        return {path.strip("/"): closing.enter_context(group).load() for path, group in groups.items()}


def _padded(content: bytes, filler: bytes) -> bytes:
    """A classic file with room to read ahead. If its data depend on the filler, the file is cut off."""
    return content + filler * _READ_AHEAD if content.startswith(CLASSIC_SIGNS) else content


def _mask_unwritten(group: xr.Dataset) -> xr.Dataset:
    """NaN in place of netCDF's default fill value, which stands where a number was never written."""
    from netCDF4 import default_fillvals

    for name, variable in dict(group.variables).items():
        if variable.dtype.kind in "fiu" and variable.dtype.itemsize > 1:  # any single byte may be meant
            written = variable.values != default_fillvals[variable.dtype.str[1:]]
            if not written.all():
                group[name] = variable.astype(float).where(written)
    return group
