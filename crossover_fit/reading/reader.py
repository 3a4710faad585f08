"""The entrance: the two readers, and the checks of their options."""

from __future__ import annotations

import numbers
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..chains.chain import Chain
from ..fermions import fermion_kind
from ..netcdf import is_netcdf, load_netcdf
from ..numeric import finite_number, python_scalar, whole_number
from ..parameters import Lattice, Theory, agreed
from ..remarks import Severity, texts
from ..run_file import is_run
from ..spectra import Spectra
from ..storage import MAX_BYTES, Budget, PathLike
from ..terminal import progress
from ..wording import counted, option, visible
from .arrays import arrays_in, table_of_data, tables_in, variables_of
from .attached import names_in, with_topology, with_weights
from .counts import checked_thresholds, to_counts
from .ensemble import check_streams, join, lone_stream
from .files import file_names, load
from .layout import arrange
from .levels import AS_IS, Convention, to_levels
from .logs import LOGS, kind_of_log, read_log
from .records import Column, Format, Request, Rows
from .runs import from_run
from .text import decode, read_table
from .validation import as_spectra

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

FORMATS = ("auto", "table", "wide", "long", *LOGS)
_RANGES = {"hop": (1e-100, 1e100), "mass": (0, 1e100), "zero_below": (0, 1e100), "missing": (-1e308, 1e308)}


def read_spectra(
    paths: PathLike | Iterable[PathLike] | ArrayLike,
    *,
    format: str = "auto",
    fermions: str | None = None,
    copies: int | None = None,
    squared: bool | None = None,
    hop: float | None = None,
    mass: float | None = None,
    zero_below: float | None = None,
    missing: float | None = None,
    pattern: str | re.Pattern[str] | None = None,
    columns: str | int | Iterable[str | int] | None = None,
    overlap: bool = False,
    topology: PathLike | int | ArrayLike | None = None,
    modes_per_charge: int = 1,
    weights: PathLike | Iterable[PathLike] | ArrayLike | bool | None = None,
    skip: int = 0,
    twist: float | None = None,
    charge: float | None = None,
    max_bytes: int = MAX_BYTES,
) -> Spectra:
    """Read low Dirac eigenvalues from tables, arrays, logs or a run file.

    They must be those of the four-dimensional operator, without preconditioning.

    Parameters
    ----------
    paths
        One path or several, with wildcards if you like. Files may be compressed, and "-" is standard input.
        Or the data themselves: an array, a list, a DataFrame, a DataArray or a Dataset.
    format
        The layout, if the content does not show it. "wide" has a row for each configuration and "long" a
        line for each eigenvalue; "table" is either. "milc" and "eigenvalue" are logs, and "hirep" is
        a log of mode numbers.
    fermions
        The kind of fermion: "staggered", "rooted", "overlap", "domain-wall" or "wilson". The last two need
        `mass`: their values are the signed eigenvalues of γ₅D(mass), or if squared those of D†D.
    copies
        How often the list holds each level, if not as usual for these fermions. With more than one, values at
        λ = 0 are would-be zero modes, which are counted in `set_aside` and not in `nu`.
    squared
        Whether the values are squares. Then λ = √(value − mass²) / (2 hop), and otherwise value / (2 hop).
    hop
        The factor of the hopping term in the file's operator. It is ½ unless the format says otherwise.
    mass
        The mass in the file's operator, which is removed. It does not add sea quarks. Wilson and domain-wall
        fermions need it. With a twisted mass it is μ for the eigenvalues of D†D, but the signed eigenvalues
        of γ₅D without the twisted term need `mass=0`.
    zero_below
        The largest size of a zero mode, as the file lists it. Without it, that is 10⁻⁶ mean spacings.
    missing
        The value that stands in the place of a level that was not computed.
    pattern
        A regular expression with the group ``value``, for any other log. It may also have the groups
        ``imag``, ``level``, ``config`` and ``start`` (any text that begins a configuration).
    columns
        The eigenvalues' columns or array, counted from 1 or named, as in "2-9". Labels are named as in
        "config=1,level=2,4". A wildcard chooses an array for each configuration.
    overlap
        The values are complex, and lie on the Ginsparg–Wilson circle through 0. Then λ = |z|²/Im z.
    topology
        The column that holds the topological charge Q, or files of (configuration, Q). Or an array with a
        charge for each row, or a Series that is indexed by configuration or by (stream, configuration).
    modes_per_charge
        The number of zero modes for each unit of |Q|.
    weights
        The reweighting factors: a column or array, several to multiply, or files of (configuration,
        factors…). Or an array or a Series, as for `topology`. False ignores any that the input holds.
    skip
        How many configurations to drop from the start of each Markov stream. They need no charge or weight.
    twist
        The twist φ whose spectra are taken from a run file.
    charge
        The U(1) charge e whose spectra are taken from a run file.
    max_bytes
        The limit on the size of all files together, unpacked and with each number as a double.

    Returns
    -------
    Spectra
        λ > 0, ascending, for a hop of ½. Printing it tells what was read and how.

    Raises
    ------
    ValueError
        If a file is damaged or ambiguous. The message gives the place, the cause and the remedy.
    """
    return _read(locals(), FORMATS, None)


def read_mode_numbers(
    paths: PathLike | Iterable[PathLike] | ArrayLike,
    *,
    thresholds: ArrayLike | None = None,
    format: str = "auto",
    fermions: str | None = None,
    copies: int | None = None,
    squared: bool | None = None,
    hop: float | None = None,
    mass: float | None = None,
    columns: str | int | Iterable[str | int] | None = None,
    topology: PathLike | int | ArrayLike | None = None,
    modes_per_charge: int = 1,
    weights: PathLike | Iterable[PathLike] | ArrayLike | bool | None = None,
    skip: int = 0,
    max_bytes: int = MAX_BYTES,
) -> Spectra:
    """Read mode numbers: for each configuration, how many eigenvalues lie below each of a few thresholds.

    Parameters
    ----------
    paths
        Files or data, as in `read_spectra`: tables with a row for each configuration, or HiRep's logs.
    thresholds
        The input holds mode numbers, and each column counts the eigenvalues below one of these thresholds.
        They are converted to λ as eigenvalues are. A log states its own.
    format
        "table" or "hirep", if the content does not show it. HiRep's fermions are "wilson".
    copies
        How often each level is counted. It is 2 for Wilson and domain-wall quarks, and must be stated for
        all others.
    fermions, squared, hop, mass, columns, topology, modes_per_charge, weights, skip, max_bytes
        As in `read_spectra`.

    Returns
    -------
    Spectra
        Its `values` are the counts as listed, and its `thresholds` are ascending λ for a hop of ½.
        `fit_delta` and `low_energy_constants` take it in the place of eigenvalues.

    Raises
    ------
    ValueError
        If a file is damaged or ambiguous, the thresholds do not match its columns, or the mean counts fall.
    """
    options = (read_spectra.__kwdefaults__ or {}) | locals()
    stated = () if thresholds is None else tuple(checked_thresholds(thresholds))
    return _read(options, ("auto", "table", "hirep"), stated)


def _read(arguments: dict[str, Any], formats: tuple[str, ...], thresholds: Any) -> Spectra:
    """Both readers. `thresholds` is None for eigenvalues."""
    paths, options = arguments["paths"], {name: python_scalar(one) for name, one in arguments.items()}
    request = _checked(options, formats, thresholds)
    names = [] if _is_data(paths) else file_names(paths)
    with np.errstate(all="ignore"):  # NaN marks what is empty, and what overflows is refused
        sources: dict[str, Any] = {} if names else _rows_in(paths, "the data", request, options)
        for name in progress(names, "Reading files"):
            sources |= _rows_in(load(name, request.budget), name, request, options)
        titles = list(sources)
        if any(isinstance(source, Spectra) for source in sources.values()):
            if titles[1:] or request.columns or thresholds is not None:
                raise ValueError(f"a run is read alone, by read_spectra and without {option('columns')}.")
            spectra = sources[titles[0]]
            labels = {"config": spectra.configs, "stream": spectra.streams}
            rows = Rows(spectra.values, "row {}".format, {k: v for k, v in labels.items() if v is not None})
        else:
            rows = join(sources, request.budget)
            sources.clear()  # which frees the files' own arrays
            spectra = _converted(rows, titles, request, options)
        rows.paths = titles if names else []
        theory = agreed({titles[0]: spectra.theory, "the reader": Theory(copies=options["copies"])})
        weights = spectra.weights if request.weights is None else None
        spectra = replace(spectra, theory=theory, weights=weights, files=(*spectra.files, *names))
        if options["skip"]:
            kept = after_skip(spectra, options["skip"])
            spectra, rows = spectra[kept], rows.part(kept)
        if (topology := options["topology"]) is not None:
            spectra = with_topology(spectra, rows, topology, options["modes_per_charge"], request.budget)
        if request.weights:
            spectra = with_weights(spectra, rows, options["weights"], request.budget)
    checks = [replace(one, text=visible(one.text)) for one in rows.remarks if one.severity is Severity.CHECK]
    if spectra.streams is None and (label := lone_stream(names)) is not None:
        spectra = replace(spectra, streams=np.full(len(spectra), label))
    return replace(spectra, remarks=(*spectra.remarks, *checks), from_reader=True)


def check_option(name: str, value: Any) -> None:
    """Refuse a value of a reader's option that no input could make right."""
    if name in _RANGES and value is not None:
        low, high = _RANGES[name]
        if not low <= finite_number(option(name), value) <= high:
            raise ValueError(f"{option(name)} must lie between {low:g} and {high:g}, not at {value}.")
    elif name == "skip":
        whole_number(option(name), value, least=0)
    elif name == "thresholds" and value is not None:
        checked_thresholds(value)
    elif name == "weights" and (value is True or (isinstance(value, list) and not value)):
        raise ValueError(f"{option(name)} must name the factors' columns or files, or be false.")


def _checked(options: dict[str, Any], formats: tuple[str, ...], thresholds: Any) -> Request:
    """Refuse options that cannot be meant, and give those on the layout."""
    format, pattern, weights = options["format"], options["pattern"], options["weights"]
    if format not in formats:
        raise ValueError(f"{option('format')} must be one of {', '.join(formats)}, not {format!r}.")
    if pattern is not None and format != "auto":
        raise ValueError(f"{option('pattern')} says all about the layout; leave out {option('format')}.")
    if not (isinstance(options["squared"], bool | None) and isinstance(options["overlap"], bool)):
        raise ValueError(f"{option('squared')} must be True, False or None, and overlap True or False.")
    for name, value in options.items():
        check_option(name, value)
    if not (isinstance(options["max_bytes"], int | float) and options["max_bytes"] > 0):
        raise ValueError(f"{option('max_bytes')} must be a positive number, not {options['max_bytes']!r}.")
    factor = whole_number(option("modes_per_charge"), options["modes_per_charge"], 1)
    if factor > 1 and options["topology"] is None:
        raise ValueError(f"{option('modes_per_charge')} needs {option('topology')}.")
    options["fermions"], given = fermion_kind(options["fermions"]).name, options["columns"]
    parts = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    columns = () if given is None else tuple(word.strip() for word in ",".join(map(str, parts)).split(","))
    beside = tuple(word.strip("/") for word in names_in(options["topology"]) + names_in(weights))
    budget, has_weights = Budget(options["max_bytes"]), None if weights is None else weights is not False
    return Request(budget, format, columns, pattern, options["overlap"], beside, has_weights, thresholds)


def _is_data(source: Any) -> bool:
    """Whether this holds eigenvalues, and not the paths of files."""
    while isinstance(source, list | tuple) and source:
        source = source[0]
    if isinstance(source, numbers.Number) or hasattr(source, "data_vars") or hasattr(source, "columns"):
        return True
    return hasattr(source, "__array__") and np.asarray(source).dtype.kind not in "OSU"


def _rows_in(source: Any, name: str, request: Request, options: dict[str, Any]) -> dict[str, Any]:
    """The rows in a file's bytes or in data, by the names of their arrays; or the `Spectra` of a run."""
    groups, arrays = {"": source} if hasattr(source, "data_vars") else None, None
    if isinstance(source, bytes) and is_netcdf(source):
        groups = load_netcdf(source, name, request.budget)
    elif isinstance(source, bytes) and (arrays := arrays_in(source, name, request)) is None:
        source = decode(source)  # which frees the bytes
    kind = kind_of_log(source, name, request) if isinstance(source, str) else None
    if not kind and (request.pattern is not None or request.format in LOGS):
        raise ValueError(f"{name} is no log; leave out {option('format')} and {option('pattern')}.")
    are_counts = request.thresholds is not None
    if kind == "hirep" and not are_counts:
        raise ValueError(f"{name} holds mode numbers; use read_mode_numbers, or the flag --format hirep.")
    if kind != "hirep" and are_counts and (kind or not request.thresholds):
        raise ValueError(f"{name} is no HiRep log; give the {option('thresholds')} of a table of counts.")
    if groups and is_run(run := groups[""]):
        return {name: from_run(run, run.encoding.get("source", name) if run is source else name, options)}
    if options["twist"] is not None or options["charge"] is not None:
        raise ValueError(f"{name} is no run file; leave out {option('twist')} and {option('charge')}.")
    if isinstance(source, Spectra):
        Convention.settled(Format("spectra that hold λ", AS_IS | {"fermions": source.fermions}), options)
        return {name: as_spectra(source)}
    if kind:
        return {name: read_log(source, name, kind, request, options["fermions"])}
    if isinstance(source, str):
        table = read_table(source, name, request.budget, overlap=request.overlap, keyed=are_counts)
    elif groups or arrays is not None:
        tables = list(tables_in(variables_of(groups) if groups else arrays or {}, name, request))
        return {table.name if tables[1:] else name: arrange(table, rest) for table, rest in tables}
    else:
        table = table_of_data(source, request)
    return {table.name: arrange(table, request)}


def _converted(rows: Rows, titles: list[str], request: Request, options: dict[str, Any]) -> Spectra:
    """The rows as spectra, with a line of description on their layout and one on their conversion."""
    convention, shape = Convention.settled(rows.format, options), rows.labels.get("the lattice")
    check_streams(rows)
    if request.thresholds is None:
        spectra = to_levels(rows, convention, layout_is_stated=request.format in ("wide", "long"))
        columns = counted(spectra.shape[1], "level")
    else:
        spectra = to_counts(rows, convention, request.thresholds)
        columns = f"mode numbers at {spectra.shape[1]} thresholds"
    source = f"{len(titles)} files, {titles[0]} to {titles[-1]}" if titles[1:] else titles[0]
    layout = "; ".join(texts(rows.remarks, Severity.NOTE)[:8])
    first_line = visible(f"{counted(len(spectra), 'configuration')} of {columns} from {source}: {layout}")
    return replace(
        spectra,
        configs=rows.labels.get("config"),
        streams=rows.labels.get("stream"),
        description=f"{first_line}\n{convention}; {spectra.description}",
        theory=convention.theory,
        lattice=Lattice(None if shape is None else tuple(map(int, shape[0].split("×")))),
        mass=None if options["mass"] is None else options["mass"] / (2 * convention.hop),
    )


def after_skip(spectra: Spectra, skip: int) -> Column:
    """The rows that follow the first `skip` of their stream, in Markov order."""
    skip = whole_number(option("skip"), skip, least=0)
    blocks = Chain(spectra.values, spectra.configs, spectra.streams).rows
    if (longest := max(block.shape[1] for block in blocks)) <= skip:
        raise ValueError(f"{option('skip', skip)} leaves nothing: the longest stream has {longest} rows.")
    return np.sort(np.concatenate([block[:, skip:].ravel() for block in blocks]))
