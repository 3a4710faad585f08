"""The limit on the size of what is read, and writing files whole, so that nobody ever meets half of one."""

from __future__ import annotations

import math
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from .wording import option

PathLike: TypeAlias = str | os.PathLike[str]

MAX_BYTES = 2**30  # ten million configurations of eight levels, as text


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
        raise ValueError(f"cannot write {os.fspath(path)}: it is not a regular file; write to another.")
    if not (mode & 0o222 and os.access(path, os.W_OK)):
        raise ValueError(f"cannot write {os.fspath(path)}: it is write-protected; write to another file.")


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which takes its place and its permissions if the block succeeds."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.part")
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


def write_whole(path: PathLike, content: bytes) -> None:
    try:
        with replacing(path) as scratch:
            scratch.write_bytes(content)
    except OSError as error:
        raise ValueError(f"cannot write {os.fspath(path)}: {error.strerror}; choose another path.") from error


@contextmanager
def reporting_damage(name: str, kind: str) -> Iterator[None]:
    """A damaged file can fail anywhere in a library. Running out of memory is no damage."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        detail = str(getattr(error, "strerror", None) or error)
        if "Memory allocation" in detail:  # how netCDF's message for NC_ENOMEM begins
            raise MemoryError(f"out of memory while reading {name}") from error
        raise ValueError(f"{name} is damaged, or is not {kind} ({detail}).") from error
