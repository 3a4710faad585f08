"""Mode numbers that were counted below a few thresholds: HiRep's logs, and their conversion to `Spectra`.

HiRep (github.com/claudiopica/HiRep, `ModeNumber/mk_modenumber.c`) prints "Configuration from FILE", and then
for each M the number of eigenvalues of (γ₅D)² below M².
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ..remarks import Severity, note, texts
from ..spectra import Spectra
from ..wording import counted, option, visible
from .levels import Convention, to_thresholds
from .records import Format, Request, Rows, Table
from .text import check_last_number, number
from .validation import check_counts, checked_thresholds

HIREP_COUNT = re.compile(r"nu\[ (\S+) \] = *(\S*)")
_HIREP = Format(
    "a HiRep log, which counts below M with hop ½", {"squared": False, "hop": 0.5}, {"fermions": "wilson"}
)


def read_hirep(text: str, name: str, request: Request) -> Rows:
    """The counts of a log. The label "thresholds" has each row's own."""
    before, *parts = re.split(r"Configuration from (\S*)", text)
    gauge_files, blocks = parts[::2], [HIREP_COUNT.findall(part) for part in parts[1::2]]
    if not any(blocks) or HIREP_COUNT.search(before) or request.columns:
        raise ValueError(
            f"{name}: a HiRep log has 'Configuration from FILE' before its lines 'nu[ M ] = count', and "
            f"takes no {option('columns')}."
        )

    def where(row: int) -> str:
        return f"{name}, configuration {gauge_files[row][-80:]}"

    longest = max(map(len, blocks))
    for row, block in enumerate(blocks):
        if len(block) < longest:
            raise ValueError(f"{where(row)} has {len(block)} of {longest} counts; complete or remove it.")
    if text.endswith(blocks[-1][-1][1]):
        check_last_number([count for _, count in blocks[-1]], text, where(-1))
    numbers = np.array([[list(map(number, pair)) for pair in block] for block in blocks]).real
    labels = {"gauge file": np.array(gauge_files), "thresholds": numbers[..., 0]}
    return Rows(numbers[..., 1], where, labels, [note("a HiRep log")], _HIREP)


def without_thresholds(table: Table, thresholds: tuple[float, ...]) -> Table:
    """The table without a first row that lists the thresholds, as a header may."""
    if np.isclose(table.cells[0, :, None], thresholds, rtol=1e-3, atol=0).any(axis=0).all():
        words = {column: entries[1:] for column, entries in table.words.items()}
        return replace(table, cells=table.cells[1:], words=words, where=lambda row: table.where(row + 1))
    return table


def to_counts(rows: Rows, source: str, options: dict[str, Any]) -> Spectra:
    """The counts as they are listed, in the order of their thresholds, which are converted to λ."""
    convention = Convention.settled(rows.format, options)
    if convention.copies is None and not convention.kind.hermitian:
        raise ValueError(
            f"state {option('copies')}, the number of times that each level is counted. Codes differ: "
            "counting both signs of λ doubles it. Only Wilson and domain-wall quarks always have 2."
        )
    logged = rows.labels.get("thresholds")
    listed = checked_thresholds(options["thresholds"] if logged is None else logged[0])
    stated = listed if options["thresholds"] is None else checked_thresholds(options["thresholds"])
    agree = len(stated) == len(listed) and np.allclose(np.sort(stated), np.sort(listed), rtol=1e-5, atol=0)
    if logged is not None and not (agree and (logged == listed).all()):
        raise ValueError(
            f"{source}: the thresholds differ between the configurations, or from {option('thresholds')}."
        )
    if np.iscomplexobj(rows.values):
        raise ValueError(f"{source} holds complex numbers, which are no counts.")
    check_counts(rows.values, listed, rows.where)
    order = listed.argsort()
    thresholds = checked_thresholds(to_thresholds(listed[order], convention))
    lines = (
        f"{counted(len(rows.values), 'configuration')} of mode numbers at {len(listed)} thresholds "
        f"from {source}: {'; '.join(texts(rows.remarks, Severity.NOTE)[:8])}",
        f"{convention}; the counts are below λ = {thresholds[0]:.4g} to {thresholds[-1]:.4g}, with "
        f"{counted(convention.kind.copies, 'copy', 'copies')} of each level",
    )
    return Spectra(
        rows.values[:, order],
        rows.labels.get("config"),
        rows.labels.get("stream"),
        thresholds=thresholds,
        description="\n".join(map(visible, lines)),
        theory=convention.theory,
        mass=None if options["mass"] is None else options["mass"] / (2 * convention.hop),
    )
