"""From options to spectra, alike for a study's lattice and for the commands.

The options are one table. Each function takes those that its signature names, and None is one not given.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from ..reading import after_skip, load_run, read_mode_numbers, read_spectra
from ..run_file import strengths_of
from ..spectra import Spectra

Table = dict[str, Any]


def options_of(*functions: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """Their keyword-only parameters. Of two with one name, the first counts."""
    found: dict[str, inspect.Parameter] = {}
    for function in functions:
        for name, parameter in inspect.signature(function).parameters.items():
            if parameter.kind is parameter.KEYWORD_ONLY:
                found.setdefault(name, parameter)
    return found


def plain_type(parameter: inspect.Parameter) -> Any:
    """The first type in its annotation, if a flag and a TOML value can have that; and otherwise Any."""
    first = inspect.formatannotation(parameter.annotation).strip("'").split(" | ")[0]
    return {"bool": bool, "int": int, "float": float, "str": str}.get(first, Any)


def options_for(function: Callable[..., Any], options: Table) -> Table:
    """Those of the given `options` that `function` takes."""
    parameters = inspect.signature(function).parameters.values()
    names = [one.name for one in parameters if one.kind is one.KEYWORD_ONLY or one.default is not one.empty]
    return {name: options[name] for name in names if options.get(name) is not None}


def reader_for(options: Table) -> Callable[..., Spectra]:
    """A study's lattice names its kind of input. On the command line, the other options tell it."""
    are_counts = "mode_numbers" in options or options.get("thresholds") or options.get("format") == "hirep"
    return read_mode_numbers if are_counts and "spectra" not in options else read_spectra


def opened(files: Any, options: Table) -> Any:
    """The dataset if the `files` are one run, which is then loaded only once; and otherwise the files."""
    run = load_run(files, **options_for(load_run, options)) if reader_for(options) is read_spectra else None
    return files if run is None else run


def read(source: Any, options: Table, **strength: float | None) -> Spectra:
    """The spectra of files or a run. A `strength` replaces the options' twist or charge.

    If the `options` have a ν for each row that is listed, they lose those of the rows that are skipped.
    """
    reader, nu, skip = reader_for(options), options.get("nu", 0), options.get("skip")
    if not (skip and np.ndim(nu)):
        return reader(source, **options_for(reader, options | strength))
    spectra = reader(source, **options_for(reader, options | strength | {"skip": 0}))
    rows = after_skip(spectra, skip)
    if len(nu) == len(spectra):
        options["nu"] = np.take(nu, rows).tolist()
    return spectra[rows]


def read_strengths(run: Any, options: Table) -> dict[float, Spectra]:
    """The spectra of a run at each strength of the options' model, 0 included."""
    model = "u1" if options.get("model") == "u1" else "icp"  # the fit refuses any other
    return {value: read(run, options, **choice) for value, choice in strengths_of(run, model).items()}
