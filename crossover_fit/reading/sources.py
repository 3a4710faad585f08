"""Each source to the reader of its format: a log, a table, a file of arrays, a run, or data in memory."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..run_file import check_run, is_run, select_spectra
from ..spectra import Selection, Spectra
from ..storage import Budget, is_netcdf
from ..wording import option
from . import arrays, logs, milc
from .conventions import Convention
from .files import decode, load
from .labelled import as_spectra, sheet_from_memory
from .layouts import arrange
from .lines import is_mostly_words
from .listing import Listing
from .overlap import has_complex_numbers, spelt_out
from .sheet import Sheet
from .text import tokenise
from .topology import Topology

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Request:
    """The options of one call of `read_spectra`."""

    format: str
    convention: Callable[[str], Convention]  # for each kind of file
    pattern: re.Pattern[str] | None
    words: list[str]
    budget: Budget
    strength: dict[str, float | None]
    topology: Topology
    alone: bool = True

    @property
    def overlap(self) -> bool:
        return self.convention("table").overlap

    def arrange(self, table: Sheet) -> Listing:
        words = [*self.words, *(f"charge={column}" for column in self.topology.columns)]
        return arrange(table, self.format, words, self.convention("table"), alone=self.alone)


Found = dict[str, Listing] | Spectra  # listings by their names, or a run's finished spectra


def read_file(name: str, request: Request) -> Found:
    content = load(name, request.budget)
    if content.startswith(arrays.NUMPY_SIGNS + arrays.NETCDF_SIGNS):
        return _read_arrays(content, name, request)
    _refuse_strength(name, request)
    text = decode(content, name)
    del content
    if request.pattern is not None:
        listing = logs.read_log(text, name, "pattern", request.pattern, request.budget)
        if np.iscomplexobj(listing.values) and not request.overlap:
            raise ValueError(f"the group imag of pattern (--pattern) needs {option('overlap', True)}.")
        return {name: listing}
    kind = milc.log_kind(text, name) if request.format == "auto" else request.format
    if kind in milc.PATTERNS:
        if request.words:
            raise ValueError(
                f"{name} is a log; leave out columns (--columns), or give {option('format', 'table')}."
            )
        return {name: logs.read_log(text, name, kind, milc.PATTERNS[kind], request.budget)}
    return {name: _read_table(spelt_out(text, name) if request.overlap else text, name, request)}


def _read_table(text: str, name: str, request: Request) -> Listing:
    try:
        return request.arrange(tokenise(text, name, request.budget))
    except ValueError as error:
        if has_complex_numbers(text):
            advice = (
                f"{name} holds complex numbers. For the overlap operator, give {option('overlap', True)}."
            )
        elif is_mostly_words(text) and "pattern" not in str(error) and "max_bytes" not in str(error):
            advice = (
                f"{name} looks like a log of an unknown kind; say where the eigenvalues stand with "
                f"{option('pattern', 'REGEX')}."
            )
        else:
            raise
        raise ValueError(f"{advice} As a table it fails: {error}") from error


def _read_arrays(content: bytes, name: str, request: Request) -> Found:
    _refuse_logs(name, request)
    if is_netcdf(content):
        groups = arrays.load_netcdf(content, name, request.budget)
        if is_run(groups[""]):
            return _read_run(groups[""], name, request)
        found, request = arrays.dataset_arrays(groups), replace(request, budget=Budget(np.inf))  # paid for
    else:
        found = (arrays.numpy_arrays if content.startswith(arrays.NUMPY_SIGNS) else arrays.hdf5_arrays)(
            content, name
        )
        request.budget.left += len(content)  # the arrays that are used count in its place
    return _read_stored(found, name, request)


def _read_stored(found: dict[str, arrays.Stored], name: str, request: Request) -> Found:
    _refuse_strength(name, request)
    keys, words = arrays.choose(found, name, request.words)
    request = replace(request, words=words, alone=request.alone and len(keys) == 1)
    wanted = {*request.topology.columns, *(word.partition("=")[2].strip() for word in words)}
    tables = arrays.tabulate(found, keys, name, wanted, request.budget, overlap=request.overlap)
    listings = {name if len(keys) == 1 else table.name: request.arrange(table) for table in tables}
    if len(found) > 1 == len(keys):
        listings[name].notes.insert(0, f"array {keys[0]!r}")
    return listings


def _read_run(run: xr.Dataset, name: str, request: Request) -> Spectra:
    if not request.alone or request.words:
        raise ValueError(f"{name} is a run file; give it alone, and without columns (--columns).")
    check_run(run, name)
    request.convention("run")  # which the options may contradict
    try:
        spectra = select_spectra(run, **request.strength)
    except ValueError as error:
        raise ValueError(f"{name}: {error} Use twist (--twist) or charge (--charge).") from error
    return replace(spectra, description=f"{spectra.description} ({one_line(name)})")


def read_memory(data: Any, request: Request) -> Found:
    _refuse_logs("the input", request)
    request = replace(request, budget=Budget(np.inf))  # it is in memory already
    if is_run(data):
        return _read_run(data, "the run", request)
    if hasattr(data, "data_vars"):
        return _read_stored(arrays.dataset_arrays({"": data}), "the dataset", request)
    _refuse_strength("the input", request)
    if not isinstance(data, Spectra | Selection):
        table = sheet_from_memory(data, request.topology.columns, overlap=request.overlap)
        return {table.name: request.arrange(table)}
    spectra = as_spectra(data)
    listing = replace(request, format="wide").arrange(sheet_from_memory(spectra.values, (), overlap=False))
    listing.configs, listing.streams, listing.earlier_nu = spectra.configs, spectra.streams, spectra.nu
    listing.cautions += spectra.checks
    listing.shapes = {spectra.lattice_shape} if spectra.lattice_shape else set()
    return {"the spectra": listing}


def _refuse_logs(name: str, request: Request) -> None:
    if request.pattern is not None or request.format in milc.PATTERNS:
        raise ValueError(
            f"{name} holds arrays, not a log; leave out format (--format) and pattern (--pattern)."
        )


def _refuse_strength(name: str, request: Request) -> None:
    if any(value is not None for value in request.strength.values()):
        raise ValueError(
            f"twist (--twist) and charge (--charge) only select from a run file, which {name} is not."
        )


def one_line(text: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in text)
