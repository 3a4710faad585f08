"""The command's input files: the reader's flags, and reading by them."""

from __future__ import annotations

import argparse
import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from ..fermions import NAMES
from ..netcdf import declared_size, is_netcdf
from ..reading import FORMATS, file_names, load_run, read_spectra
from ..spectra import Spectra
from ..storage import MAX_BYTES, Budget, check_writable

_READING = (
    "format",
    "squared",
    "hop",
    "mass",
    "pattern",
    "columns",
    "max_bytes",
    "topology",
    "modes_per_charge",
    "overlap",
    "fermions",
    "zero_below",
    "missing",
)


def add_reading(command: argparse.ArgumentParser, *, selection: bool) -> None:
    summary = (
        "These describe the files; - is standard input. A table holds λ for a hop of ½ by default;\n"
        "λ = √(value − mass²) / (2 hop) if squared."
    )
    add = command.add_argument_group("reading", summary).add_argument
    add(
        "--format",
        choices=FORMATS,
        default="auto",
        help="wide: a row for each configuration; long: a line for each value",
    )
    add("--fermions", type=str.lower, choices=NAMES, help="their kind; domain-wall and wilson need --mass")
    add("--squared", action=argparse.BooleanOptionalAction, help="the values are squares")
    add("--hop", type=float, help="the factor of the hopping term in the file's operator")
    add("--mass", type=float, help="undo a mass shift; it does not add sea quarks")
    add("--zero-below", type=float, metavar="X", help="values up to this size, as listed, are zero modes")
    add("--missing", type=float, metavar="X", help="this value stands for a level that was not computed")
    add("--pattern", metavar="REGEX", help="for other logs: groups (?P<value>…), and level, config or start")
    add("--columns", metavar="LIST", help='counted from 1 or named, as in "2-9" or "config=1,level=2,4"')
    add("--overlap", action="store_true", help="the values are complex, on the Ginsparg–Wilson circle")
    add("--topology", metavar="COLUMN|FILE", help="the charge Q: a column, or a file of (configuration, Q)")
    add("--modes-per-charge", type=int, default=1, metavar="N", help="ν = N |Q| (default: 1)")
    add(
        "--max-bytes",
        type=_size,
        default=MAX_BYTES,
        metavar="N",
        help=f"size limit, unpacked (default: {MAX_BYTES})",
    )
    if selection:
        add("--twist", type=float, metavar="PHI", help="select this twist from a run file")
        add("--charge", type=float, metavar="E", help="select this charge from a run file")


def _size(text: str) -> int:
    try:
        return int(float(text))
    except (ValueError, OverflowError):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of bytes, such as 4e9") from None


class Source:
    """Files of spectra, read by the command's flags. A run among them is loaded once."""

    def __init__(self, files: Sequence[str], options: Namespace) -> None:
        self.files, self.options = list(files), options
        for name in getattr(options, "table", None) or ():  # which the fits will load, under the same limit
            if Path(name).is_file():
                Budget(options.max_bytes).check(Path(name).stat().st_size, name)
                if is_netcdf(content := Path(name).read_bytes()):
                    Budget(options.max_bytes).check(declared_size(content, name), name)

    @cached_property
    def run(self) -> Any:
        """The dataset if the files are one run, and otherwise None."""
        return load_run(self.files, self.options.max_bytes)

    def selected(self) -> Spectra:
        """The spectra that --twist or --charge choose."""
        return self._read(**pick(self.options, ("twist", "charge")))

    def unperturbed(self) -> Spectra:
        """From a run, strength 0 of the chosen model: the two differ in their boundary conditions."""
        strength = "twist" if getattr(self.options, "charge", None) is None else "charge"
        return self._read() if self.run is None else self._read(**{strength: 0.0})

    def plain(self) -> Spectra:
        """Spectra whose strength the user states."""
        try:
            return self._read()
        except ValueError as error:
            if self.run is None:
                raise
            raise ValueError(
                f"{self.files[0]} is a run, which has its own strengths; give it alone."
            ) from error

    def whole_run(self) -> Any:
        """A run, as `low_energy_constants` takes it. It may come through a pipe."""
        if self.run is None:
            self.run = load_run(self.files, self.options.max_bytes, consume=True)
        if self.run is None:
            raise ValueError(
                f"{self.files[0]} is not a run file; give --shape, --unperturbed and --strength."
            )
        if self.options.topology is not None:
            raise ValueError(
                "--topology does not apply to a whole run; give each configuration's ν with --nu."
            )
        self._read(twist=0)  # refuses flags that contradict it
        return self.run

    def _read(self, **strength: Any) -> Spectra:
        source = self.files if self.run is None else self.run
        return read_spectra(source, **strength, **pick(self.options, _READING))


def pick(options: Namespace, names: Sequence[str]) -> dict[str, Any]:
    return {name: getattr(options, name) for name in names}


def check_output(path: str, inputs: Sequence[str]) -> None:
    """Refuse, before the work, a file that cannot or should not be written. `inputs` may be wildcards."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise ValueError(f"cannot write {path}: its folder does not exist.")
    if target.exists() and any(_is_input(target, name) for name in inputs):
        raise ValueError(f"{path} is one of the input files; write to another.")
    if target.is_file() and _may_be_run(target):
        raise ValueError(f"{path} is a lattice run, which would be lost; write to another file.")
    try:
        check_writable(path)
    except OSError as error:
        raise ValueError(f"cannot write {path}: {error.strerror}; write to another file.") from error
    if not os.access(target.parent, os.W_OK):
        raise ValueError(f"cannot write {path}: its folder is write-protected; write to another.")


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
