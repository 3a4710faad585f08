"""The run file while a run is writing it: one writer at a time, and always whole."""

from __future__ import annotations

import errno
import glob
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from crossover_fit.run_file import open_run, write_run
from crossover_fit.storage import PathLike

from .record import Record

if TYPE_CHECKING:
    import xarray as xr

_REST = 10  # a save is followed by this many times its duration without one


class Checkpoint:
    """A file that this process has the right to write."""

    def __init__(self, path: PathLike) -> None:
        self.name = os.fspath(path)
        self.earlier: xr.Dataset | None = open_run(path) if Path(path).exists() else None
        self._saved = 0 if self.earlier is None else self.earlier.sizes["config"]
        self._not_before = 0.0

    def save(self, record: Record, *, at_once: bool) -> None:
        """Write whatever is new. Unless `at_once`, put it off if saving would take much of the run's time."""
        start = time.monotonic()
        if len(record.measurements) == self._saved or (start < self._not_before and not at_once):
            return
        try:
            write_run(record.dataset(), self.name)
        except OSError as error:
            raise OSError(
                error.errno,
                f"cannot write {self.name}: {error.strerror}. The {self._saved} configurations saved "
                "earlier are safe; make room or put the fault right, and repeat the command to resume.",
            ) from error
        self._saved = len(record.measurements)
        self._not_before = start + (1 + _REST) * (time.monotonic() - start)


@contextmanager
def claimed(path: PathLike) -> Iterator[Checkpoint]:
    """Hold the right to write `path`, or raise ValueError. The system ends a dead process's claim."""
    name, target = os.fspath(path), Path(os.path.realpath(path))
    lock_path = target.with_name(f".{target.name}.lock") if target.name else target
    try:
        _require_writable(target, name)
        lock = _locked(lock_path)
    except BlockingIOError as error:
        raise ValueError(
            f"another run is writing {name}; let it finish, or write to another file."
        ) from error
    except OSError as error:
        remedy = "make room on the disk" if error.errno == errno.ENOSPC else "choose another place"
        raise ValueError(f"cannot write {name}: {error.strerror}; {remedy}.") from error
    with lock:
        try:
            _remove_leftovers(target)
            yield Checkpoint(path)
        finally:
            with suppress(OSError):
                lock_path.unlink()


def _require_writable(target: Path, name: str) -> None:
    if name.endswith(("/", os.sep)) or (target.exists() and not target.is_file()):
        raise ValueError(f"{name!r} is not a file's name; give one such as run.nc.")
    if not target.parent.is_dir():
        raise ValueError(f"cannot write {name}: its folder does not exist; make it first.")


def _locked(path: Path) -> BinaryIO:
    """The open lock file. Its holder deletes it on leaving, so a lock on a deleted one is no lock."""
    while True:
        handle = path.open("ab")
        try:
            _lock(handle)
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(handle.fileno()), path.stat()):
                    return handle
        except OSError:
            handle.close()
            raise
        handle.close()


def _lock(handle: BinaryIO) -> None:
    """Raise BlockingIOError if someone else holds the file."""
    if sys.platform == "win32":
        import msvcrt

        try:
            msvcrt.locking(handle.fileno(), msvcrt.LK_NBLCK, 1)
        except PermissionError as error:
            raise BlockingIOError from error
    else:
        import fcntl

        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            # Some parallel file systems have no locks. Rival runs there could undo each other's
            # progress, but each would still write a whole and correct file.
            if error.errno not in (
                errno.ENOSYS,
                errno.ENOLCK,
                errno.EOPNOTSUPP,
                errno.ENOTSUP,
            ):  # two codes on macOS
                raise


def _remove_leftovers(target: Path) -> None:
    """Delete the scratch files of saves that a kill cut short (see `crossover_fit.storage.replacing`)."""
    for leftover in target.parent.glob(f".{glob.escape(target.name)}.{'[0-9a-f]' * 8}.part"):
        with suppress(OSError):
            leftover.unlink()
