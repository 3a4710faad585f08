"""What each subcommand does, and how results and errors leave the program."""

import json
import os
import shutil
import sys
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import example
from ..constants.finite_volume import low_energy_constants
from ..fitting.fits import delta_fit, fit_delta, fit_rho, rho_estimators
from ..fitting.options import Options
from ..parameters import Theory
from ..plots import canvas
from ..study.running import run_study
from ..study.skipping import skipped
from ..terminal import print_in_utf8
from ..wording import as_flags, visible
from . import summary
from .arguments import parser
from .flags import given
from .inputs import Source, check_outputs

SOUND, UNSOUND, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    print_in_utf8()
    flags = parser().parse_args(argv)
    try:
        check_outputs(flags)
        if flags.command == "study":
            return _study(Path(flags.file), flags.out)
        if flags.command == "demo" and flags.study is not None:
            return _example_study(Path(flags.study), flags)
        return _summary(flags) if flags.command == "summary" else _fit(flags)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BAD_INPUT
    except (ValueError, OSError, MemoryError, ImportError) as error:
        _tell(f"error: {str(error) or 'out of memory'}")
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED


def _fit(flags: Namespace) -> int:
    result = {"demo": _demo, "rho": _rho, "delta": _delta, "constants": _constants}[flags.command](flags)
    remarks = (replace(one, text=as_flags(one.text), advice=as_flags(one.advice)) for one in result.remarks)
    shown = replace(result, remarks=tuple(remarks))
    try:
        print(
            json.dumps(shown.to_dict(), indent=2, allow_nan=False) if flags.json else as_flags(str(shown)),
            flush=True,
        )
    finally:  # a pipe that closes early must not cost the result
        if flags.save is not None:
            result.save(flags.save)
    if flags.plot is not None:
        drawn = result.rho_fits[example.TWISTS[-1]] if flags.command == "demo" else result
        canvas.save(drawn.plot().figure, flags.plot)
    return SOUND if result.ok else UNSOUND


def _summary(flags: Namespace) -> int:
    summary.check_flags(flags)
    results = summary.load(flags)
    limits, refusals = summary.limits(results, flags)
    results |= limits
    print(summary.table(results, flags), flush=True)
    for message in [*refusals, *summary.remarks(results, flags)]:
        _tell(visible(message))
    if flags.plot is not None:
        canvas.save(summary.figure(results, flags), flags.plot)
    return BAD_INPUT if refusals else SOUND if all(result.ok for result in results.values()) else UNSOUND


def _study(file: Path, out: Any) -> int:
    print(study := run_study(file, out), flush=True)
    return BAD_INPUT if study.errors else SOUND if study.ok else UNSOUND


def _example_study(folder: Path, flags: Namespace) -> int:
    if flags.json or flags.save or flags.plot:
        raise ValueError("--study writes its own results and figures; leave out --json, --save and --plot.")
    if folder.exists() and any(folder.iterdir()):
        raise ValueError(f"{folder} is not empty; name a new folder for the example.")
    shutil.copytree(example.STUDY, folder, copy_function=shutil.copyfile, dirs_exist_ok=True)
    _tell(f"running a copy of the example: study {folder / 'study.toml'} --out {folder / 'results'}")
    return _study(folder / "study.toml", folder / "results")


def _tell(message: str) -> None:
    print(f"crossover-fit: {as_flags(message)}", file=sys.stderr)


def _demo(flags: Namespace) -> Any:
    sets = {twist: example.example_spectra(twist) for twist in example.TWISTS}
    return low_energy_constants(
        sets.pop(0), sets, shape=example.SHAPE, beta=example.BETA, fermions="staggered"
    )


def _source(flags: Namespace) -> Source:
    if not flags.files and flags.topology:  # as in `delta --topology Q FILE`
        flags.topology, flags.files = flags.topology[:1], flags.topology[1:]
    if not flags.files:
        raise ValueError(
            f"name the files of spectra first, as in `{flags.command} FILE`, and then the flags."
        )
    return Source(flags.files, flags)


def _delta(flags: Namespace) -> Any:
    source = _source(flags)
    if flags.beta is not None and flags.shape is None:
        raise ValueError("--beta labels Σ, which needs --shape too.")
    fit: Any = fit_delta if flags.shape is None else low_energy_constants
    spectra = skipped(source.selected() if source.strength else source.unperturbed(), vars(flags))
    return fit(spectra, **given(flags, fit))


def _rho(flags: Namespace) -> Any:
    source = _source(flags)
    spectra = skipped(source.selected(), vars(flags))
    options, fitting = given(flags, fit_rho), Options(Theory(**given(flags, Theory)), **given(flags, Options))
    reference = None
    if flags.unperturbed:
        reference = source if flags.unperturbed == flags.files else Source(flags.unperturbed, flags)
    elif source.run is not None and not flags.delta:  # a run supplies Δ to the methods that need it
        methods = [one.name for one in rho_estimators(fitting.sample_of(spectra), fitting)]
        reference = None if methods == ["joint"] else source
    if reference is not None:
        unperturbed = skipped(reference.unperturbed(), vars(flags))
        try:
            options["delta"] = delta_fit(unperturbed, fitting, for_rho=True)
        except ValueError as error:
            raise ValueError(f"in the unperturbed spectra: {error}") from error
    elif flags.window or flags.method == "modes":
        raise ValueError("--method modes and --window serve the fit of Δ; give --unperturbed too.")
    elif flags.method == "histogram" and not flags.delta:
        raise ValueError("the histogram method needs Δ; give --unperturbed or --delta.")
    if flags.method == "modes":  # which has given Δ
        options["method"] = "response"
    return fit_rho(spectra, **options)


def _constants(flags: Namespace) -> Any:
    if flags.files:
        if flags.unperturbed or flags.strength or len(flags.files) > 1:
            raise ValueError(
                "give either one run file, or --shape, --unperturbed and any --strength; not both."
            )
        run = skipped(Source(flags.files, flags).whole_run(), vars(flags))
        return low_energy_constants(run, **given(flags, low_energy_constants))
    if not (flags.shape and flags.unperturbed):
        raise ValueError("give a run file, or --shape, --unperturbed and for F² --strength; see --help.")
    files = _files_by_strength(flags.strength or [])
    unperturbed = skipped(Source(flags.unperturbed, flags).plain(), vars(flags))
    sets = {one: skipped(Source(names, flags).plain(), vars(flags)) for one, names in files.items()}
    return low_energy_constants(unperturbed, sets, **given(flags, low_energy_constants))


def _files_by_strength(groups: list[list[str]]) -> dict[float, list[str]]:
    files: dict[float, list[str]] = {}
    for value, *names in groups:
        try:
            strength = float(value)
        except ValueError:
            raise ValueError(
                f"--strength takes a number and then files, but {value!r} is not a number."
            ) from None
        if not names or strength in files:
            raise ValueError(f"give --strength {value} once, followed by all its files.")
        files[strength] = names
    return files
