"""Refusing --plot and --save before the work, and not after it. They never replace an input or a run."""

import os
import sys
import tempfile
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from ..plots import canvas
from ..reading import file_names, load_run
from ..storage import check_writable


def check_outputs(flags: Namespace) -> None:
    """Any word that a flag has gathered in a list may name an input."""
    if flags.plot is not None:
        canvas.file_type(flags.plot)
        canvas.new_figure()  # which needs Matplotlib
    lists = [one for one in vars(flags).values() if isinstance(one, list)] + (flags.strength or [])
    outputs = [path for path in (flags.plot, flags.save) if path is not None]
    for path in outputs:
        check_output(path, [word for words in lists for word in words if isinstance(word, str)])
    if len({Path(path).resolve() for path in outputs}) < len(outputs):
        raise ValueError("--plot and --save name the same file; give each its own.")


def check_output(path: str, inputs: Sequence[str]) -> None:
    """Refuse a file that cannot or should not be written. `inputs` may be wildcards."""
    target = Path(os.path.realpath(path))
    if target.exists() and any(_is_input(target, name) for name in inputs):
        raise ValueError(f"{path} is one of the input files; write to another.")
    if target.is_file() and _may_be_run(target):
        raise ValueError(f"{path} is a lattice run, which would be lost; write to another file.")
    try:
        check_writable(path)
        tempfile.TemporaryFile(dir=target.parent).close()
    except OSError as error:
        raise ValueError(f"cannot write {path}: {error.strerror}; check its folder and its name.") from error


def _may_be_run(path: Path) -> bool:
    try:
        return load_run([path]) is not None
    except ValueError:  # a netCDF file that is damaged, or too large to tell
        return True


def _is_input(target: Path, name: str) -> bool:
    if name != "-":
        return any(Path(file).exists() and target.samefile(file) for file in file_names(name))
    try:
        return os.path.samestat(os.fstat(sys.stdin.fileno()), target.stat())
    except (OSError, ValueError):  # standard input is no file
        return False
