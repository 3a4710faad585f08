"""Paths in natural order, and their bytes within a size limit."""

import bz2
import glob
import gzip
import io
import lzma
import os
import re
import sys
import zlib
from collections.abc import Iterable
from contextlib import nullcontext
from pathlib import Path
from typing import IO, Any

from ..storage import Budget, PathLike
from ..terminal import progress

STDIN = "standard input"  # the name by which messages know "-"

_CHUNK = 2**20
_DIGITS = re.compile(r"([0-9]+)")
_BY_FIRST_BYTES: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ\0": lzma}


def file_names(paths: PathLike | Iterable[PathLike]) -> list[str]:
    """The files meant, with wildcards expanded, in natural order: eig.20 before eig.100."""
    several = isinstance(paths, Iterable) and not isinstance(paths, str | bytes)
    names: list[str] = []
    for path in paths if several else [paths]:  # type: ignore[union-attr]
        if not isinstance(path, str | bytes | os.PathLike):
            raise ValueError(f"expected the path of a file, or an array, and not {type(path).__name__}.")
        names += [STDIN] if path == "-" else expand(path)
    if not names:
        raise ValueError("no files were given; check the folder and the wildcard.")
    seen = set()
    for name in names:
        if (real := os.path.realpath(name)) in seen:
            raise ValueError(f"{name} is given twice, which would repeat its configurations; give it once.")
        seen.add(real)
    return sorted(names, key=natural_key)


def expand(path: PathLike | bytes) -> list[str]:
    """The files that a path with ~ or wildcards names; the path itself if there are none."""
    name = os.path.expanduser(os.fsdecode(path))  # noqa: PTH111
    return [name] if os.path.lexists(name) else glob.glob(name) or [name]  # noqa: PTH207


def natural_key(name: str) -> list[str | int]:
    return [int(part) if index % 2 else part for index, part in enumerate(_DIGITS.split(name))]


def load(name: str, budget: Budget) -> bytes:
    """The content of a file, unpacked if it is compressed."""
    try:
        with nullcontext(sys.stdin.buffer) if name == STDIN else Path(name).open("rb") as file:
            budget.check(0 if name == STDIN else os.fstat(file.fileno()).st_size, name)
            content = _read(file, name, budget)
    except OSError as error:
        is_folder = isinstance(error, IsADirectoryError)
        remedy = f"name its files, as in {Path(name) / '*'}" if is_folder else "check the path"
        raise ValueError(f"cannot read {name}: {error.strerror}; {remedy}.") from error
    if name == STDIN and not content:
        raise ValueError(f"{name} is empty. It can be read only once, so give - for one input alone.")
    if library := next((one for sign, one in _BY_FIRST_BYTES.items() if content.startswith(sign)), None):
        try:
            budget.check(_gzip_size(content) if library is gzip else 0, name)
            content = _read(library.open(io.BytesIO(content)), name, budget)
        except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
            kind = library.__name__
            raise ValueError(
                f"{name} is a damaged or cut-off {kind} file ({error}); copy it again."
            ) from error
    budget.spend(len(content), name)
    return content


def _read(file: IO[bytes], name: str, budget: Budget) -> bytes:
    content = io.BytesIO()
    for chunk in progress(iter(lambda: file.read(_CHUNK), b""), "Loading megabytes"):
        budget.check(content.tell() + len(chunk), name)
        content.write(chunk)
    return content.getvalue()


def _gzip_size(packed: bytes) -> int:
    """The size that the trailer states. A cut file has no trailer, so its beginning must bear that out."""
    head = packed[: 2**12]
    projected = len(zlib.decompressobj(wbits=31).decompress(head)) * len(packed) // len(head)
    return min(int.from_bytes(packed[-4:], "little"), projected)
