"""The command's input files: the reader's flags, and reading by them."""

from __future__ import annotations

import argparse
import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..reading import FORMATS, MAX_BYTES, read_spectra
from ..reading.arrays import NETCDF_SIGNS, load_netcdf
from ..reading.files import expand, file_names, load
from ..run_file import check_run, is_run, open_run
from ..spectra import Spectra
from ..storage import Budget, check_writable, declared_size, is_netcdf, netcdf_header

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
    add("--squared", action=argparse.BooleanOptionalAction, help="the values are squares")
    add("--hop", type=float, help="the factor of the hopping term in the file's operator")
    add("--mass", type=float, help="undo a mass shift; it does not add sea quarks")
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


def read_selected(options: Namespace) -> Spectra:
    return read_spectra(options.files, **pick(options, ("twist", "charge")), **_reading(options))


def read_unperturbed(files: list[str], options: Namespace) -> Spectra:
    """From a run file, strength 0 of the chosen model: the two differ in their boundary conditions."""
    reading = _reading(options)
    if is_run_file(files, options.max_bytes):
        reading["twist" if getattr(options, "charge", None) is None else "charge"] = 0.0
    return read_spectra(files, **reading)


def read_files(files: list[str], options: Namespace) -> Spectra:
    try:
        return read_spectra(files, **_reading(options))
    except ValueError as error:
        if is_run_file(files, options.max_bytes):
            raise ValueError(f"{files[0]} is a run, which has its own strengths; give it alone.") from error
        raise


def read_run(name: str, options: Namespace) -> Any:
    """A run file, as `low_energy_constants` takes it."""
    reading, budget = _reading(options), Budget(options.max_bytes)
    name, *others = file_names(name)
    content = load(name, budget)
    if others or not is_netcdf(content):
        raise ValueError(f"{name} is not a run file; give --shape, --unperturbed and --strength.")
    run = load_netcdf(content, name, budget)[""]
    check_run(run, name)
    if options.topology is not None:
        raise ValueError("--topology does not apply to a whole run; give each configuration's ν with --nu.")
    read_spectra(run, twist=0, **reading)  # refuses flags that contradict it
    return run


def coupling(options: Namespace) -> float | None:
    """β as given, or as a run states it."""
    if not is_run_file(options.files, options.max_bytes):
        return options.beta
    own = float(open_run(expand(options.files[0])[0]).attrs["beta"])
    if options.beta not in (None, own):
        raise ValueError(f"--beta is {options.beta:g}, but the run's is {own:g}; leave it out.")
    return own


def is_run_file(files: list[str], max_bytes: int = MAX_BYTES) -> bool:
    """By its header alone. The reader will say why a file cannot be opened. A pipe can be read only once."""
    names = expand(files[0]) if len(files) == 1 else []
    if len(names) != 1 or not Path(names[0]).is_file():
        return False
    try:
        with Path(names[0]).open("rb") as file:
            if not file.read(4).startswith(NETCDF_SIGNS):
                return False
        return is_run(netcdf_header(load(names[0], Budget(max_bytes)), names[0]))
    except (OSError, ValueError):
        return False


def _reading(options: Namespace) -> dict[str, Any]:
    """The reader's options. The size limit holds for the user's tables too, which the fits will load."""
    for name in getattr(options, "table", None) or ():
        if Path(name).is_file() and is_netcdf(content := load(name, Budget(options.max_bytes))):
            Budget(options.max_bytes).check(declared_size(content, name), name)
    return pick(options, _READING)


def pick(options: Namespace, names: Sequence[str]) -> dict[str, Any]:
    return {name: getattr(options, name) for name in names}


def check_output(path: str, inputs: Sequence[str]) -> None:
    """Refuse, before the work, a file that cannot or should not be written. `inputs` may be wildcards."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise ValueError(f"cannot write {path}: its folder does not exist.")
    if target.exists() and any(_is_input(target, name) for name in inputs):
        raise ValueError(f"{path} is one of the input files; write to another.")
    if is_run_file([path]):
        raise ValueError(f"{path} is a lattice run, which would be lost; write to another file.")
    try:
        check_writable(path)
    except OSError as error:
        raise ValueError(f"cannot write {path}: {error.strerror}; write to another file.") from error
    if not os.access(target.parent, os.W_OK):
        raise ValueError(f"cannot write {path}: its folder is write-protected; write to another.")


def _is_input(target: Path, name: str) -> bool:
    if name != "-":
        return any(Path(file).exists() and target.samefile(file) for file in expand(name))
    try:
        return os.path.samestat(os.fstat(sys.stdin.fileno()), target.stat())
    except (OSError, ValueError):  # standard input is no file
        return False
