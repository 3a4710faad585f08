"""The reader's steps in order: each source to the reader of its format, and all rows to `Spectra`."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..fermions import fermion_kind
from ..netcdf import is_netcdf, load_netcdf
from ..remarks import Severity, check, note, texts
from ..run_file import check_run, is_run, select_spectra
from ..spectra import Spectra
from ..storage import Budget
from ..terminal import progress
from ..wording import counted, option, visible
from . import text
from .arrays import memory, stored
from .conventions import RUN, settle
from .files import file_names, load
from .fit_input import as_spectra, split_at_shortest
from .joining import check_independent, join
from .layouts import arrange
from .levels import to_levels
from .logs import read_log
from .logs.kinds import KINDS, kind_of
from .options import A_PATTERN, Options
from .plausibility import check_unwrapped
from .records import Format, Remarks, Rows
from .text.lines import is_mostly_words
from .topology import nu_of


def read(source: Any, options: Options) -> Spectra:
    """The spectra in `source`, which is data in memory or the paths of files."""
    with np.errstate(all="ignore"):  # absurd values end in an error of our own
        if not memory.is_data(source):
            return _read_files(file_names(source), options)
        options = replace(options, budget=Budget(np.inf))  # it is in memory already
        if is_run(source):
            return _read_run(source, source.encoding.get("source", "the run"), options)
        _refuse_unused("the input", options)
        if isinstance(source, Spectra):
            return _read_again(as_spectra(source), options)
        if hasattr(source, "data_vars"):
            return _spectra(_read_arrays(stored.in_datasets({"": source}), "the dataset", options), options)
        table = memory.table_of_data(source, options)
        return _spectra({table.name: arrange(table, options)}, options)


def _read_files(names: list[str], options: Options) -> Spectra:
    options = replace(options, alone=len(names) == 1)
    files: dict[str, Rows] = {}
    for name in progress(names, "Reading files"):
        content = load(name, options.budget)
        if is_netcdf(content):
            groups = load_netcdf(content, name, options.budget)
            if is_run(groups[""]):
                return _read_run(groups[""], name, options)
            paid = replace(options, budget=Budget(np.inf))
            files |= _read_arrays(stored.in_datasets(groups), name, paid)
        elif (arrays := stored.in_file(content, name)) is not None:
            options.budget.left += len(content)  # the arrays that are used count in its place
            files |= _read_arrays(arrays, name, options)
        else:
            _refuse_unused(name, options, is_text=True)
            decoded, content = text.decode(content, name), b""  # which frees the bytes
            files[name] = _read_text(decoded, name, options)
    return replace(_spectra(files, options), files=tuple(names))


def _read_text(content: str, name: str, options: Options) -> Rows:
    if kind := kind_of(content, name, options):
        return read_log(content, name, kind, options)
    content = text.with_complex_as_parts(content, name) if options.overlap else content
    try:
        return arrange(text.read_table(content, name, options.budget), options)
    except ValueError as error:
        if text.has_complex_numbers(content):
            advice = f"holds complex numbers. For the overlap operator, give {option('overlap', True)}"
        elif is_mostly_words(content):
            advice = f"looks like a log of an unknown kind; find its eigenvalues with {A_PATTERN}"
        else:
            raise
        raise ValueError(f"{name} {advice}. As a table it fails: {error}") from error


def _read_arrays(arrays: dict[str, stored.Stored], name: str, options: Options) -> dict[str, Rows]:
    _refuse_unused(name, options)
    keys, columns = stored.choose(arrays, name, options.columns)
    options = replace(options, columns=columns, alone=options.alone and len(keys) == 1)
    tables = stored.tables(arrays, keys, name, options)
    found = {name if len(keys) == 1 else table.name: arrange(table, options) for table in tables}
    if len(arrays) > 1 == len(keys):
        found[name].remarks.insert(0, note(f"array {keys[0]!r}"))
    return found


def _refuse_unused(name: str, options: Options, *, is_text: bool = False, is_run: bool = False) -> None:
    """Refuse the options that only a log or only a run can use."""
    if not is_text and (options.pattern is not None or options.format in KINDS):
        raise ValueError(f"{name} is no log; leave out format (--format) and pattern (--pattern).")
    if not is_run and (options.twist is not None or options.charge is not None):
        raise ValueError(f"{name} is no run file; leave out twist (--twist) and charge (--charge).")


def _read_run(run: Any, name: str, options: Options) -> Spectra:
    _refuse_unused(name, options, is_run=True)
    if not options.alone or options.columns:
        raise ValueError(f"{name} is a run file; give it alone, and without columns (--columns).")
    check_run(run, name)
    settle(RUN, options)  # which the options may contradict
    try:
        spectra = select_spectra(run, twist=options.twist, charge=options.charge)
    except ValueError as error:
        raise ValueError(f"{name}: {error} Use twist (--twist) or charge (--charge).") from error
    rows = Rows(spectra.values, "row {}".format, spectra.configs, spectra.streams)
    spectra = replace(spectra, nu=nu_of(spectra, rows, options))
    account = "; ".join([f"{spectra.description} ({visible(name)})", *texts(rows.remarks, Severity.NOTE)])
    return replace(
        spectra,
        description=account,
        remarks=(*spectra.remarks, *map(check, texts(rows.remarks, Severity.CHECK))),
    )


def _read_again(earlier: Spectra, options: Options) -> Spectra:
    """Spectra keep what they know, and have lost any shift by the mass of γ₅D."""
    higher = [] if earlier.higher_levels is None else [earlier.higher_levels]
    table = memory.table_of_data(np.column_stack([earlier.values, *higher]), options)
    rows = arrange(table, replace(options, format="wide"))
    rows.configs, rows.streams = earlier.configs, earlier.streams
    rows.remarks += map(check, earlier.checks)
    if (fermions := fermion_kind(earlier.fermions)).name:
        fixed = {"squared": False, "mass": 0.0} if fermions.hermitian else {}
        rows.format = Format(f"spectra of {fermions.name} fermions", {"fermions": fermions.name, **fixed})
    return _spectra({"the spectra": rows}, options, earlier)


def _spectra(files: dict[str, Rows], options: Options, earlier: Spectra | None = None) -> Spectra:
    names, rows = list(files), join(files, options.budget.limit)
    files.clear()
    convention = settle(rows.format, options)
    check_unwrapped(rows, hermitian=convention.fermions.hermitian)
    layout = texts(rows.remarks, Severity.NOTE)
    levels, zeros = to_levels(rows, convention, options.format if earlier is None else None)
    values, higher = split_at_shortest(levels)
    check_independent(values, rows)
    earlier = Spectra(values) if earlier is None else earlier
    if convention.fermions.copies > 1:
        nu, set_aside = earlier.nu, zeros if earlier.set_aside is None else zeros + earlier.set_aside
    else:
        nu, set_aside = (zeros if zeros.any() else None) if earlier.nu is None else zeros + earlier.nu, None
    spectra = replace(
        earlier,
        values=values,
        higher_levels=higher,
        from_reader=True,
        configs=rows.configs,
        streams=rows.streams,
        nu=nu,
        set_aside=set_aside,
        theory=replace(
            earlier.theory,
            fermions=convention.fermions.name,
            sea_masses=earlier.theory.sea_masses
            and tuple(mass / (2 * convention.hop) for mass in earlier.sea_masses),
        ),
        lattice=replace(earlier.lattice, shape=next(iter(rows.shapes), earlier.lattice_shape)),
        mass=earlier.mass if options.mass is None else options.mass / (2 * convention.hop),
    )
    return _described(replace(spectra, nu=nu_of(spectra, rows, options)), names, layout, rows.remarks)


def _described(spectra: Spectra, names: list[str], layout: list[str], remarks: Remarks) -> Spectra:
    """A line on the source and its layout, one with the later notes, and one with any checks."""
    values = spectra.values
    alike = np.flatnonzero(values[1:, 0] == values[:-1, 0])
    if repeats := int((values[alike] == values[alike + 1]).all(axis=1).sum()):
        rows = counted(repeats, "row repeats", "rows repeat")
        remarks.note(f"{rows} the one above, as after a rejected update")
    later, checks = texts(remarks, Severity.NOTE)[len(layout) :], texts(remarks, Severity.CHECK)
    if len(checks) > 6:  # a thousand files may each have the same fault
        checks[5:] = [f"the reader found {len(checks) - 5} more things odd, the last being: {checks[-1]}"]
    if len(layout) > 8:
        layout[8:] = [f"and {len(layout) - 8} more"]
    source = names[0] if len(names) == 1 else f"{len(names)} files, {names[0]} to {names[-1]}"
    size = f"{counted(len(values), 'configuration')} of {counted(values.shape[1], 'level')}"
    lines = [f"{size} from {source}: {'; '.join(layout)}", "; ".join(later)]
    return replace(
        spectra,
        description="\n".join(map(visible, lines)),
        remarks=tuple(check(visible(one)) for one in checks),
    )
