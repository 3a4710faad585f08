"""The entrance: `read_spectra`, and `load_run` for callers that select from one run several times."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from ..netcdf import is_netcdf, load_netcdf
from ..run_file import check_run, is_run
from ..spectra import Spectra
from ..storage import MAX_BYTES, Budget, PathLike
from .files import file_names, load
from .options import Options

if TYPE_CHECKING:
    import xarray as xr
    from numpy.typing import ArrayLike


def read_spectra(
    paths: PathLike | Iterable[PathLike] | ArrayLike,
    *,
    format: str = "auto",
    squared: bool | None = None,
    hop: float | None = None,
    mass: float | None = None,
    pattern: str | re.Pattern[str] | None = None,
    columns: str | int | Iterable[str | int] | None = None,
    max_bytes: int = MAX_BYTES,
    twist: float | None = None,
    charge: float | None = None,
    topology: PathLike | int | None = None,
    modes_per_charge: int = 1,
    overlap: bool = False,
    fermions: str | None = None,
    zero_below: float | None = None,
) -> Spectra:
    """Read low Dirac eigenvalues from tables, arrays, logs or a run file.

    Parameters
    ----------
    paths
        One path or several, with wildcards if you like. Files are taken in natural order
        (eig.20 before eig.100), and may be compressed; "-" is standard input. Or the data themselves:
        an array, a DataFrame, a DataArray or a run.
    format
        "auto" goes by the content. "table" rules out logs; "wide" (a row for each configuration) and
        "long" (a line for each eigenvalue) also fix the layout. "milc" and "eigenvalue" are logs.
    squared, hop, mass
        What the file holds: λ = √(value − mass²) / (2 hop) if squared, else value / (2 hop). None is
        what the format implies; for a table that is λ, hop ½ and no mass. `mass` only undoes a
        shift: it does not add sea quarks.
    pattern
        A regular expression for any other log, with the group ``value`` and, if the log has them,
        ``imag``, ``level``, ``config`` or ``start`` (any text that begins a configuration).
    columns
        The eigenvalues' columns, **counted from 1** or named as in the header: ``"2-9"``, ``[2, 3]``.
        ``config=``, ``level=`` and ``stream=`` name the labels: ``"config=1,level=2,4"``.
        In an .npz, netCDF or HDF5 file, a name or path chooses the array; a wildcard, several.
    max_bytes
        The limit on all files together, after decompression and with each number as a double.
    twist, charge
        Which spectra to take from a run file.
    topology, modes_per_charge
        The column that holds the topological charge Q, or a file of (configuration, Q). Each
        configuration then has ν = modes_per_charge × |Q|.
    overlap
        The values are complex, and lie on the Ginsparg–Wilson circle through 0. Then λ = |z|²/Im z.
    fermions
        "staggered", "rooted", "overlap", "domain-wall" or "wilson". The last two need `mass`: their values
        are the signed eigenvalues of γ₅D(mass), or if squared those of D†D.
    zero_below
        The largest size that a zero mode has, as the file lists it. This replaces the reader's guess.

    Returns
    -------
    Spectra
        λ > 0, ascending, for a hop of ½. Printing it tells what was read and how.

    Raises
    ------
    ValueError
        If a file is damaged or ambiguous. The message gives the place, the cause and the remedy.
    """
    options = Options.checked({name: value for name, value in locals().items() if name != "paths"})
    from .sources import read  # here, so that importing the package stays quick

    return read(paths, options)


def load_run(
    paths: Iterable[PathLike], max_bytes: int = MAX_BYTES, *, consume: bool = False
) -> xr.Dataset | None:
    """The checked run if `paths` is one run file, and otherwise None.

    A pipe can be read only once, so it is left alone unless the caller allows to `consume` it.
    """
    (name, *others), budget = file_names(paths), Budget(max_bytes)
    if others or not (consume or Path(name).is_file()):
        return None
    content = load(name, budget)
    if not (is_netcdf(content) and is_run(run := load_netcdf(content, name, budget)[""])):
        return None
    check_run(run, name)
    run.encoding["source"] = name  # where xarray too keeps a dataset's file
    return run
