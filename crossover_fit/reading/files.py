"""Paths in natural order, and their bytes within the size limit."""

import bz2
import glob
import gzip
import io
import lzma
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from pathlib import Path
from typing import IO, Any

from ..storage import Budget, PathLike, reporting_damage

STDIN = "standard input"  # the name by which messages know "-"
_COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ\0": lzma}
_FOLDER = ContextVar("folder", default="")


@contextmanager
def relative_to(folder: Path) -> Iterator[None]:
    """Let paths start from an absolute `folder`. Unlike a change of directory, it affects no other thread."""
    token = _FOLDER.set(str(folder))
    try:
        yield
    finally:
        _FOLDER.reset(token)


def file_names(paths: PathLike | Iterable[PathLike]) -> list[str]:
    """The files meant, with ~ and wildcards expanded, in natural order: eig.20 before eig.100."""
    names: dict[str, str] = {}
    folder = _FOLDER.get()
    for path in paths if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]:
        if not isinstance(path, str | os.PathLike):
            raise ValueError(f"expected the path of a file, or an array, and not {type(path).__name__}.")
        typed = STDIN if path == "-" and not folder else os.path.expanduser(path)  # noqa: PTH111
        whole, pattern = (os.path.join(start, typed) for start in (folder, glob.escape(folder)))  # noqa: PTH118
        for name in [whole] if os.path.lexists(whole) else glob.glob(pattern) or [whole]:  # noqa: PTH207
            if (real := os.path.realpath(name)) in names:
                raise ValueError(f"{name} is given twice, which would repeat its rows; give it once.")
            names[real] = name
    if not names:
        raise ValueError("no files were given; check the folder and the wildcard.")
    return sorted(names.values(), key=natural_key)


def natural_key(name: str) -> list[str | int]:
    return [int(part) if index % 2 else part for index, part in enumerate(re.split("([0-9]+)", name))]


def load(name: str, budget: Budget) -> bytes:
    """The content of a file, unpacked if it is compressed."""
    try:
        with nullcontext(sys.stdin.buffer) if name == STDIN else Path(name).open("rb") as file:
            budget.check(0 if name == STDIN else os.fstat(file.fileno()).st_size, name)
            content = _up_to(file, budget.left)
    except OSError as error:
        remedy = f"name its files, as in {Path(name) / '*'}" if Path(name).is_dir() else "check the path"
        raise ValueError(f"cannot read {name}: {error.strerror}; {remedy}.") from error
    if name == STDIN and not content:
        raise ValueError(f"{name} is empty. It can be read only once, so give - for one input alone.")
    for signature, library in _COMPRESSIONS.items():
        if content.startswith(signature) and len(content) <= budget.left:
            with reporting_damage(name, f"a whole {library.__name__} file"):
                content = _up_to(library.open(io.BytesIO(content)), budget.left)
    budget.spend(len(content), name)
    return content


def _up_to(file: IO[bytes], limit: float) -> bytes:
    """All of a stream, or enough of it to pass the limit."""
    content = io.BytesIO()
    while content.tell() <= limit and (chunk := file.read(2**20)):
        content.write(chunk)
    return content.getvalue()
