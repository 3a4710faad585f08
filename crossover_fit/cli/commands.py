"""What each subcommand does, and how results and errors leave the program."""

from __future__ import annotations

import json
import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import example
from ..constants.finite_volume import low_energy_constants
from ..fitting.fits import delta_fit, fit_delta, fit_rho, rho_estimators
from ..fitting.histogram import HISTOGRAM
from ..fitting.joint import JOINT
from ..fitting.options import Options
from ..parameters import Theory
from ..plots import canvas
from ..terminal import print_in_utf8
from ..wording import as_flags, visible
from . import study
from .arguments import parser
from .inputs import Source, check_output, pick

SOUND, UNSOUND, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130
_THEORY = ("ensemble", "sea_masses", "nu", "table")
_FITTING = (*_THEORY, "method", "levels", "tail_cut")


def main(argv: Sequence[str] | None = None) -> int:
    print_in_utf8()
    options = parser().parse_args(argv)
    try:
        _check_outputs(options)
        return _summary(options) if options.command == "summary" else _fit(options)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BAD_INPUT
    except (ValueError, OSError, MemoryError, ImportError) as error:
        _tell(f"error: {str(error) or 'out of memory'}")
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED


def _fit(options: Namespace) -> int:
    result = {"demo": _demo, "rho": _rho, "delta": _delta, "constants": _constants}[options.command](options)
    remarks = (replace(one, text=as_flags(one.text), advice=as_flags(one.advice)) for one in result.remarks)
    shown = replace(result, remarks=tuple(remarks))
    try:
        print(
            json.dumps(shown.to_dict(), indent=2, allow_nan=False) if options.json else as_flags(str(shown)),
            flush=True,
        )
    finally:  # a pipe that closes early must not cost the result
        if options.save is not None:
            result.save(options.save)
    if options.plot is not None:
        drawn = result.rho_fits[example.TWISTS[-1]] if options.command == "demo" else result
        _save_figure(drawn.plot().figure, options.plot)
    return SOUND if result.ok else UNSOUND


def _summary(options: Namespace) -> int:
    study.check_flags(options)
    results = study.load_study(options)
    limits, refusals = study.limits(results, options)
    results |= limits
    print(study.table(results, options), flush=True)
    for message in [*refusals, *study.remarks(results, options)]:
        _tell(visible(message))
    if options.plot is not None:
        _save_figure(study.figure(results), options.plot)
    return BAD_INPUT if refusals else SOUND if all(result.ok for result in results.values()) else UNSOUND


def _tell(message: str) -> None:
    print(f"crossover-fit: {as_flags(message)}", file=sys.stderr)


def _save_figure(figure: Any, path: str) -> None:
    try:
        canvas.save(figure, path)
    except OSError as error:
        raise ValueError(f"cannot write {path}: {error.strerror}.") from error


def _check_outputs(options: Namespace) -> None:
    """Refuse before the work, not after it."""
    given = vars(options)
    groups = [given.get(name) for name in ("files", "unperturbed", "table", "nu_file")]
    groups += [[given.get("topology")], *(given.get("strength") or ())]
    outputs = [path for path in (options.plot, given.get("save")) if path is not None]
    if options.plot is not None:
        canvas.file_type(options.plot)
        canvas.new_figure()
    for path in outputs:
        check_output(path, [name for group in groups for name in group or () if name])
    if len({Path(path).resolve() for path in outputs}) < len(outputs):
        raise ValueError("--plot and --save name the same file; give each its own.")


def _demo(options: Namespace) -> Any:
    sets = {twist: example.example_spectra(twist) for twist in example.TWISTS}
    return low_energy_constants(
        sets.pop(0), sets, shape=example.SHAPE, beta=example.BETA, fermions="staggered"
    )


def _delta(options: Namespace) -> Any:
    if not options.files:
        raise ValueError("name the files of unperturbed spectra.")
    if options.beta is not None and options.shape is None:
        raise ValueError("--beta labels Σ, which needs --shape too.")
    chosen = options.twist is not None or options.charge is not None
    source = Source(options.files, options)
    spectra = source.selected() if chosen else source.unperturbed()
    if options.shape is None:
        return fit_delta(spectra, **pick(options, (*_FITTING, "window")))
    return low_energy_constants(spectra, **pick(options, (*_FITTING, "window", "shape", "beta")))


def _rho(options: Namespace) -> Any:
    if not options.files:
        raise ValueError("name the files of perturbed spectra, before --unperturbed.")
    source = Source(options.files, options)
    spectra, delta, unperturbed = source.selected(), options.delta, options.unperturbed
    theory = Theory(options.ensemble, sea_masses=options.sea_masses)
    fitting = Options(
        theory=theory, **pick(options, ("nu", "table", "method", "levels", "tail_cut", "window"))
    )
    estimators = rho_estimators(fitting.sample_of(spectra), fitting)
    if estimators != [JOINT] and not delta and not unperturbed:
        if source.run is not None:
            unperturbed = options.files
        elif estimators == [HISTOGRAM]:
            raise ValueError("the histogram method needs Δ; give --unperturbed or --delta.")
    if options.window and not unperturbed:
        raise ValueError("--window serves the fit of Δ; give --unperturbed too.")
    if unperturbed:
        reference = (source if unperturbed == options.files else Source(unperturbed, options)).unperturbed()
        try:
            delta = delta_fit(reference, fitting, for_rho=True)
        except ValueError as error:
            raise ValueError(f"in the unperturbed spectra: {error}") from error
        if options.method == "modes":  # which has given Δ
            options.method = "response"
    return fit_rho(spectra, delta=delta, paired=options.paired, **pick(options, _FITTING))


def _constants(options: Namespace) -> Any:
    fitting = pick(options, (*_FITTING, "window", "paired", "model", "shape", "beta"))
    if options.files:
        if options.unperturbed or options.strength or len(options.files) > 1:
            raise ValueError(
                "give either one run file, or --shape, --unperturbed and any --strength; not both."
            )
        return low_energy_constants(Source(options.files, options).whole_run(), **fitting)
    if not (options.shape and options.unperturbed):
        raise ValueError("give a run file, or --shape, --unperturbed and for F² --strength; see --help.")
    files = _files_by_strength(options.strength or [])
    unperturbed = Source(options.unperturbed, options).plain()
    sets = {strength: Source(names, options).plain() for strength, names in files.items()}
    return low_energy_constants(unperturbed, sets, **fitting)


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
