"""The command's files: reading the inputs by the flags, and keeping the outputs off them."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from ..plots import canvas
from ..reading import file_names, load_run, read_mode_numbers, read_spectra
from ..spectra import Spectra
from ..storage import check_writable
from .flags import flag_of, given, options_of

READERS: tuple[Callable[..., Spectra], ...] = (read_spectra, read_mode_numbers)


class Source:
    """Files of spectra, read by the command's flags. A run among them is loaded once."""

    def __init__(self, files: Sequence[str], flags: Namespace) -> None:
        self.files = list(files)
        self.options = {name: value for reader in READERS for name, value in given(flags, reader).items()}
        self.strength = {name: self.options.pop(name) for name in ("twist", "charge") if name in self.options}

    @cached_property
    def run(self) -> Any:
        """The dataset if the files are one run, and otherwise None."""
        return load_run(self.files, self.options["max_bytes"])

    def selected(self) -> Spectra:
        """The spectra that --twist or --charge choose."""
        return self._read(**self.strength)

    def unperturbed(self) -> Spectra:
        """From a run, strength 0 of the chosen model: the two differ in their boundary conditions."""
        strength = "charge" if "charge" in self.strength else "twist"
        return self._read() if self.run is None else self._read(**{strength: 0.0})

    def plain(self) -> Spectra:
        """Spectra whose strength the user states."""
        if self.run is not None:
            raise ValueError(f"{self.files[0]} is a run, which has its own strengths; give it alone.")
        return self._read()

    def whole_run(self) -> Any:
        """A run, as `low_energy_constants` takes it. It may come through a pipe."""
        if self.run is None:
            self.run = load_run(self.files, self.options["max_bytes"], consume=True)
        if self.run is None:
            raise ValueError(
                f"{self.files[0]} is not a run file; give --shape, --unperturbed and --strength."
            )
        for name, remedy in {
            "topology": "give each configuration's ν with --nu",
            "weights": "omit it",
        }.items():
            if self.options.get(name):
                raise ValueError(f"{flag_of(name)} does not apply to a whole run; {remedy}.")
        self._read(twist=0)  # refuses flags that contradict it
        return self.run

    def _read(self, **strength: Any) -> Spectra:
        options = self.options | strength
        are_counts = "thresholds" in options or options.get("format") == "hirep"
        reader = read_mode_numbers if are_counts else read_spectra
        if foreign := sorted(options.keys() - options_of(reader).keys()):
            raise ValueError(f"mode numbers take no {' or '.join(map(flag_of, foreign))}; leave that out.")
        return reader(self.files if self.run is None else self.run, **options)


def check_outputs(flags: Namespace) -> None:
    """Refuse --plot and --save before the work, and not after it."""
    outputs = [path for path in (flags.plot, getattr(flags, "save", None)) if path is not None]
    if flags.plot is not None:
        canvas.file_type(flags.plot)
        canvas.new_figure()  # which needs Matplotlib
    for path in outputs:
        check_output(path, list(_words([one for one in vars(flags).values() if isinstance(one, list)])))
    if len({Path(path).resolve() for path in outputs}) < len(outputs):
        raise ValueError("--plot and --save name the same file; give each its own.")


def _words(nested: list[Any]) -> Iterator[str]:
    for item in nested:
        yield from _words(item) if isinstance(item, list) else [item] if isinstance(item, str) else []


def check_output(path: str, inputs: Sequence[str]) -> None:
    """Refuse a file that cannot or should not be written. `inputs` may be wildcards."""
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
