"""Each configuration's number of zero modes from its topological charge Q, by the index theorem."""

import os

import numpy as np

from ..fermions import fermion_kind
from ..numeric import Array, Integers
from ..spectra import Spectra
from ..storage import Budget
from ..wording import counted, option
from .files import file_names, load
from .joining import join
from .layouts import label, numbers_of
from .names import role_of
from .options import Options
from .records import Format, Rows, first_repeat
from .text import decode, read_table
from .zero_modes import are_left_in

_OFF = 0.25  # a measured charge this far from a whole number does not tell the sector


def nu_of(spectra: Spectra, rows: Rows, options: Options) -> Integers | None:
    """Each row's ν. If the user has named charges, they must agree with the zero modes that `spectra` had."""
    if options.charge_files is not None:
        files = {name: _read(name, options.budget) for name in file_names(options.charge_files)}
        charges, source = _matched(rows, join(files, options.budget.limit)), os.fspath(options.charge_files)
    elif options.charge_column is None:
        return spectra.nu
    elif rows.charges is None:
        raise ValueError(
            f"topology (--topology) is {options.charge_column!r}, which is no file, and this input has no "
            "columns. Give a file of (configuration, Q)."
        )
    else:
        charges, source = rows.charges, f"column {options.charge_column}"
    off = (np.abs(charges - np.rint(charges)) > _OFF) | (np.abs(charges) > 1e4)
    # Even smeared charges are near a whole number half the time, and unlike a plaquette they change sign.
    if off.mean() > (0.8 if charges.min() < 0 < charges.max() else 0.2) or np.abs(charges).max() > 1e4:
        raise ValueError(
            f"{source} gives Q = {charges[off][0]:g} for {rows.where(int(off.argmax()))}, one of {off.sum()} "
            "whose charge is no small whole number. If topology (--topology) does name the charges, smooth "
            "the fields further, or rescale Q so that it clusters at whole numbers."
        )
    nu = options.modes_per_charge * np.abs(np.rint(charges)).astype(np.int64)
    if spectra.nu is not None and (differs := spectra.nu != nu).any():
        row = int(differs.argmax())
        raise ValueError(
            f"{rows.where(row)} lists {counted(int(spectra.nu[row]), 'zero mode')}, but Q = {charges[row]:g} "
            f"gives ν = {nu[row]}. Check {option('modes_per_charge')} and that charge, or state the largest "
            f"size of a zero mode with {option('zero_below')}."
        )
    factor = f"{options.modes_per_charge} " if options.modes_per_charge > 1 else ""
    rows.remarks.note(f"ν = {factor}|Q| from {source}: {nu.min()} to {nu.max()}")
    if off.any():
        rows.remarks.check(
            f"{counted(int(off.sum()), 'charge')} had to be rounded by more than {_OFF}, so ν is in doubt"
        )
    if fermion_kind(spectra.fermions).copies == 1 and nu.any() and are_left_in(spectra.values[nu > 0]):
        doubt = "where Q ≠ 0 the lowest level lies near zero, so would-be zero modes may be among the levels"
        rows.remarks.check(f"{doubt}: see {option('zero_below')} and {option('fermions')}")
    return nu


def _read(name: str, budget: Budget) -> Rows:
    """A file of (configuration, Q), with a row for each configuration."""
    table = read_table(decode(load(name, budget), name), name, budget, whole=True)
    roles = [role_of(table.heading(column)) for column in range(table.cells.shape[1])]
    known = {role: roles.index(role) for role in roles if role and roles.count(role) == 1}
    unnamed = [column for column in range(len(roles)) if column not in known.values()]
    missing = [role for role in ("config", "charge") if role not in known]
    if missing and len(unnamed) != len(missing):
        raise ValueError(
            f"{name} must have two columns, configuration and Q, for topology (--topology); or a header that "
            "calls two of them config and Q, and any that counts the replicas stream."
        )
    known |= zip(missing, unnamed, strict=False)
    configs, streams = (label(table, known, role) for role in ("config", "stream"))
    return Rows(numbers_of(table, [known["charge"]]), table.where, configs, streams, format=Format("charges"))


def _matched(rows: Rows, file: Rows) -> Array:
    """The charge of each row, by its configuration number and, where numbers repeat, by its stream."""
    if rows.configs is None or file.configs is None:
        raise ValueError(
            "topology (--topology) matches charges by configuration number, but the spectra have none. Name "
            f"their column, as in {option('columns', 'config=1')}."
        )
    ours, theirs = rows.configs.tolist(), file.configs.tolist()
    if first_repeat(rows.configs) or first_repeat(file.configs):
        if rows.streams is None or file.streams is None:
            raise ValueError(
                "configuration numbers repeat between streams, so both the spectra and the file of topology "
                "(--topology) must tell their streams: by a column, or by names such as r0 and r1."
            )
        ours, theirs = zip(ours, rows.streams, strict=True), zip(theirs, file.streams, strict=True)
    known = dict(zip(theirs, file.values[:, 0].tolist(), strict=True))
    charges = np.array([known.get(key, np.nan) for key in ours])
    if (lacking := np.isnan(charges)).any():
        row = int(lacking.argmax())
        raise ValueError(
            f"the file of topology (--topology) lacks {counted(int(lacking.sum()), 'charge')}, the first "
            f"being that of configuration {rows.configs[row]} ({rows.where(row)}). Add them, or remove those "
            "spectra."
        )
    return charges
