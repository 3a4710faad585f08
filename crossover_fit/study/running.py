"""`run_study`: each lattice's fit, and then the limit."""

from __future__ import annotations

import hashlib
import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..constants.chiral_limit import checked_shared_errors, chiral_limit, limit_in_mev
from ..constants.finite_volume import low_energy_constants
from ..numeric import number_with_error
from ..reading import file_names, relative_to
from ..remarks import fault, merged
from ..results.constants import Constants
from ..results.loading import as_saved
from ..run_file import is_run
from ..storage import PathLike
from ..terminal import printable, progress
from ..wording import format_lattice, visible, without_flags
from .folder import Folder
from .inputs import Table, opened, options_for, read, read_strengths
from .plan import Plan, kind_of, read_plan


@dataclass(frozen=True, repr=False)
class Study:
    """What `run_study` returns. It prints a line for each lattice, and then the limit with its budget.

    Attributes
    ----------
    results
        Each lattice's result by its name, with the lowest levels only, as a saved result has them.
    limit
        The chiral or continuum limit, or None if it could not be taken.
    errors
        Why a lattice has no result, by its name; and why there is no limit, under "limit".
    ok
        Whether the limit is ok. For that, every lattice must have a result that is ok.
    notes
        What was not used, or not written.
    """

    results: Mapping[str, Constants]
    limit: Any
    errors: Mapping[str, str]
    notes: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        return self.limit is not None and self.limit.ok

    def __repr__(self) -> str:
        lines = {name: _line(result) for name, result in self.results.items()}
        lines |= {name: f"FAILED: {error}" for name, error in self.errors.items()}
        width = max(map(len, lines))
        parts = [
            "\n".join(visible(f"{name:<{width}}  {line}") for name, line in lines.items()),
            self.limit and self.limit.report(),
            "\n".join(self.notes),
        ]
        return printable(without_flags("\n\n".join(filter(None, parts))))


def _line(result: Constants) -> str:
    verdict = "ok" if result.ok else "NOT OK"
    if result.warnings:
        verdict += f"{', with a warning' if result.ok else ''}: {result.remarks[0].headline}."
    return f"{format_lattice(result)}: {result.in_one_line()}; {verdict}"


def run_study(path: PathLike, out: PathLike | None = None) -> Study:
    """Fit every lattice that a study file lists, and take their chiral or continuum limit.

    Parameters
    ----------
    path
        A TOML file of at most 1 MiB, whose paths are relative to itself. Each [[lattice]] has a name; spectra
        or mode_numbers; and any of twists and the options of the readers and of low_energy_constants.
        [defaults] has the options that they share, each [[coupling]] a beta with its spacing and z, and
        [limit] the options of the limit. With one coupling or none, the limit is the chiral one.
    out
        A folder for the saved results, the tables, the figures and a record of the inputs. It may hold an
        earlier study, whose files are then replaced or removed.

    Raises
    ------
    ValueError
        Before any fit, with all that is wrong in the file. A lattice with bad data does not raise.
    """
    file = Path(path).expanduser().absolute()
    with relative_to(file.parent):
        plan = read_plan(file)
        inputs = [str(file), *(name for names in plan.files.values() for name in names)]
        folder = None if out is None else Folder(out, plan.lattices, inputs)
        results, errors = {}, {}
        checksums = dict(_checksums([str(file)], file.parent))
        for name, options in progress(plan.lattices.items(), "Fitting the lattices"):
            files = list(plan.files[name])
            try:
                results[name] = as_saved(_fit(dict(options), files))
            except (ValueError, OSError, MemoryError) as error:
                errors[name] = without_flags(str(error)).replace("\n", " ") or "out of memory"
            checksums |= _checksums(files, file.parent)
    limit = None
    try:
        limit = _judged(_limit(list(results.values()), plan), results, errors)
    except ValueError as error:
        errors["limit"] = without_flags(str(error))
    notes = [f"The default {key} applies to no lattice's kind of input." for key in plan.unused_defaults]
    if folder:
        options = {"lattices": plan.lattices, "couplings": list(plan.couplings.values()), "limit": plan.limit}
        record = {"study": file.name, "options": options, "sha256": checksums, "errors": errors}
        notes += folder.write(results, limit, record)
    return Study(results, limit, errors, tuple(notes))


def _fit(options: Table, files: list[str]) -> Constants:
    """The `files` that are read join those that the plan knows."""
    source = options[kind_of(options)]
    if not options.keys() & {"twists", "twist", "charge"}:
        source = opened(source, options)
    if is_run(source):
        sets = read_strengths(source, options)
    else:
        paths = {0: source, **options.get("twists", {})}
        sets = {float(strength): read(one, options) for strength, one in paths.items()}
    files += [name for spectra in sets.values() for name in spectra.files]
    if "table" in options:
        options["table"] = file_names(options["table"])
    return low_energy_constants(sets.pop(0.0), sets, **options_for(low_energy_constants, options))


def _checksums(files: list[str], folder: Path) -> Iterator[tuple[str, str]]:
    for name in filter(lambda one: os.access(one, os.R_OK), dict.fromkeys(files)):
        with (path := Path(name)).open("rb") as file:
            shown = path.relative_to(folder) if path.is_relative_to(folder) else path
            yield shown.as_posix(), hashlib.file_digest(file, "sha256").hexdigest()


def _limit(results: list[Constants], plan: Plan) -> Any:
    if not results:
        raise ValueError("no lattice has a result.")
    if not plan.couplings:
        return chiral_limit(results, **plan.limit)
    units = {key: {beta: one[key] for beta, one in plan.couplings.items()} for key in ("spacing", "z")}
    if "f2" not in plan.limit:
        return limit_in_mev(results, **units, **plan.limit, continuum=len(plan.couplings) > 1)
    # With F² in lattice units, the one spacing and Z play no part in the fit, and only convert its result.
    stated = {}
    for key, shared in checked_shared_errors(plan.limit.get("shared_errors")).items():
        value, error = number_with_error(key, *units[key].values())
        stated[key] = value, math.hypot(error, shared * value)
    return chiral_limit(results, **options_for(chiral_limit, plan.limit)).physical(**stated)


def _judged(limit: Any, results: Mapping[str, Constants], errors: Mapping[str, str]) -> Any:
    """With a fault for each lattice that has failed, whether the limit rests on it or not."""
    texts = [f"The lattice {name} has no result, and is left out." for name in errors]
    texts += [f"The lattice {name} is not ok." for name, result in results.items() if not result.ok]
    faults = [fault("failed lattice", text, "Mend it, or take it out of the study.") for text in texts]
    return replace(limit, remarks=merged([*faults, *limit.remarks]))
