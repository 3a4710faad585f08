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
from ..fitting.fits import delta_fit, fit_delta, fit_rho, rho_methods
from ..fitting.options import Options
from ..parameters import Theory
from ..plots import canvas
from ..reading import load_run, read_mode_numbers, read_spectra
from ..run_file import is_run
from ..spectra import Spectra
from ..study.inputs import Table, opened, options_for, read, read_strengths, reader_for
from ..study.running import run_study
from ..terminal import print_in_utf8
from ..wording import as_flags, visible
from . import summary
from .arguments import flag_of, parser
from .outputs import check_outputs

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
    _check_reading(vars(flags))
    result = {"demo": _demo, "rho": _rho, "delta": _delta, "constants": _constants}[flags.command](flags)
    remarks = (replace(one, text=as_flags(one.text), advice=as_flags(one.advice)) for one in result.remarks)
    shown = replace(result, remarks=tuple(remarks))
    try:
        text = json.dumps(shown.to_dict(), indent=2, allow_nan=False) if flags.json else as_flags(str(shown))
        print(text, flush=True)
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
    if refusals:
        return BAD_INPUT
    return SOUND if all(result.ok for result in results.values()) else UNSOUND


def _study(file: Path, out: Any) -> int:
    study = run_study(file, out)
    print(study, flush=True)
    if study.errors:
        return BAD_INPUT
    return SOUND if study.ok else UNSOUND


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


def _check_reading(options: Table) -> None:
    if reader_for(options) is read_mode_numbers:
        foreign = options_for(read_spectra, options).keys() - options_for(read_mode_numbers, options).keys()
        if foreign:
            names = " or ".join(map(flag_of, sorted(foreign)))
            raise ValueError(f"mode numbers take no {names}; leave that out.")


def _source(flags: Namespace) -> Any:
    if not flags.files and flags.topology:  # as in `delta --topology Q FILE`
        flags.topology, flags.files = flags.topology[:1], flags.topology[1:]
    if not flags.files:
        raise ValueError(f"name the files of spectra first, as in `{flags.command} FILE`, then the flags.")
    return opened(flags.files, vars(flags))


def _unperturbed(source: Any, options: Table) -> Spectra:
    """From a run, strength 0 of the chosen model: the two differ in their boundary conditions."""
    strengths: dict[str, float | None] = {"twist": None, "charge": None}
    if is_run(source):
        strengths["twist" if options["charge"] is None else "charge"] = 0.0
    return read(source, options, **strengths)


def _delta(flags: Namespace) -> Any:
    source, options = _source(flags), vars(flags)
    if flags.beta is not None and flags.shape is None:
        raise ValueError("--beta labels Σ, which needs --shape too.")
    is_chosen = flags.twist is not None or flags.charge is not None
    spectra = read(source, options) if is_chosen else _unperturbed(source, options)
    fit: Any = fit_delta if flags.shape is None else low_energy_constants
    return fit(spectra, **options_for(fit, options))


def _rho(flags: Namespace) -> Any:
    source, options = _source(flags), vars(flags)
    spectra = read(source, options)
    fitting = Options(Theory(**options_for(Theory, options)), **options_for(Options, options))
    reference = None
    if flags.unperturbed:
        reference = source if flags.unperturbed == flags.files else opened(flags.unperturbed, options)
    elif is_run(source) and not flags.delta:  # a run supplies Δ to the methods that need it
        methods = rho_methods(fitting.sample_of(spectra), fitting)
        reference = None if methods == ["joint"] else source
    of_rho = options_for(fit_rho, options)
    if reference is not None:
        unperturbed = _unperturbed(reference, options)
        try:
            of_rho["delta"] = delta_fit(unperturbed, fitting, for_rho=True)
        except ValueError as error:
            raise ValueError(f"in the unperturbed spectra: {error}") from error
    elif flags.window or flags.method == "modes":
        raise ValueError("--method modes and --window serve the fit of Δ; give --unperturbed too.")
    elif flags.method == "histogram" and not flags.delta:
        raise ValueError("the histogram method needs Δ; give --unperturbed or --delta.")
    if flags.method == "modes":  # which has given Δ
        of_rho["method"] = "response"
    return fit_rho(spectra, **of_rho)


def _constants(flags: Namespace) -> Any:
    options = vars(flags)
    if flags.files:
        sets = read_strengths(_whole_run(flags), options)
        return low_energy_constants(sets.pop(0), sets, **options_for(low_energy_constants, options))
    if not (flags.shape and flags.unperturbed):
        raise ValueError("give a run file, or --shape, --unperturbed and for F² --strength; see --help.")
    files = _files_by_strength(flags.strength or [])
    for names in (flags.unperturbed, *files.values()):
        if is_run(opened(names, options)):
            raise ValueError(f"{names[0]} is a run, which has its own strengths; give it alone.")
    unperturbed = read(flags.unperturbed, options)
    sets = {strength: read(names, options) for strength, names in files.items()}
    return low_energy_constants(unperturbed, sets, **options_for(low_energy_constants, options))


def _whole_run(flags: Namespace) -> Any:
    """The one run that the command names. It may come through a pipe."""
    if flags.unperturbed or flags.strength or len(flags.files) > 1:
        raise ValueError("give either one run file, or --shape, --unperturbed and any --strength; not both.")
    run = load_run(flags.files, consume=True, **options_for(load_run, vars(flags)))
    if run is None:
        raise ValueError(f"{flags.files[0]} is not a run file; give --shape, --unperturbed and --strength.")
    return run


def _files_by_strength(groups: list[list[str]]) -> dict[float, list[str]]:
    files: dict[float, list[str]] = {}
    for value, *names in groups:
        try:
            strength = float(value)
        except ValueError:
            raise ValueError(f"{value!r} is not a number; --strength takes one, and then files.") from None
        if not names or strength in files:
            raise ValueError(f"give --strength {value} once, followed by all its files.")
        files[strength] = names
    return files
