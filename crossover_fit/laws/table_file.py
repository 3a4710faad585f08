"""The file that holds the laws of one crossover and one ν: its layout, where it is found, and its checks.

Format 1 has the variables ``pdf`` and ``cdf`` (k, rho, s) and ``density`` (rho, s). ``rho`` runs from 0
to infinity and ``s`` from 0, both on graded grids. The attributes say the rest.

The rough table of a crossover has ``moments`` (nu, order, k, rho) and ``cdf`` (nu, k, rho, s), for ν > 4.
"""

from __future__ import annotations

import numbers
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .._version import __version__
from ..netcdf import read_dataset, write_dataset
from ..numeric import Array
from ..storage import PathLike
from ..theory import CLASSES, Symmetry
from ..theory.levels import CDF, DENSITY, PDF, laws_along
from .grids import DEGREE, node_weights

if TYPE_CHECKING:
    import xarray as xr

FORMAT, ROUGH_FORMAT = "crossover-fit table", "crossover-fit rough table"
FORMAT_VERSION = 1

_CONSISTENT = 1e-7  # the largest discrepancy that the checks of a table's numbers let pass
_FARTHEST_MEDIAN = 50.0
_LAYOUT = {"pdf": ("k", "rho", "s"), "cdf": ("k", "rho", "s"), "density": ("rho", "s")}
LONG_NAMES = {
    "pdf": "probability density p_k(s) of the k-th smallest eigenvalue",
    "cdf": "probability that the k-th smallest eigenvalue is below s",
    "density": "spectral density R_1(s)",
    "k": "level, Kramers partners counted",
    "rho": "crossover parameter",
    "t": "rho / (1 + rho), which unlike rho is finite, so that xarray can interpolate in it",
    "s": "eigenvalue in units of Delta",
}


def crossover_name(symmetry: Symmetry) -> str:
    """A table's attribute `ensemble`."""
    return f"{symmetry.name}-chGUE"


CROSSOVERS = {crossover_name(symmetry): symmetry for symmetry in CLASSES if symmetry.has_crossover}


def symmetry_of(table: xr.Dataset) -> Symmetry:
    return CROSSOVERS[_label(table)]


def _label(table: xr.Dataset) -> str:
    """Format 1 began with one crossover, and did not require its name."""
    return str(table.attrs.get("ensemble", crossover_name(CLASSES[0])))


def file_name(symmetry: Symmetry, nu: int | None) -> str:
    """Of the table of one ν, or with None, of the rough table."""
    return f"{symmetry.name.lower()}_chgue_{'rough' if nu is None else f'nu{nu}'}.nc"


def shipped_folder() -> Path:
    """The tables inside an installed package, or beside the package in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "tables" if (package / "tables").is_dir() else package.parent / "tables"


def table_dataset(rho: Array, s: Array, values: Array, attrs: Mapping[str, object]) -> xr.Dataset:
    """Label stacked laws, with the axes (ρ, s, stack), as a table."""
    import xarray as xr

    stack, t = np.moveaxis(values, -1, 0), np.append(rho[:-1] / (1 + rho[:-1]), 1.0)
    laws = {"pdf": stack[PDF], "cdf": stack[CDF], "density": stack[DENSITY]}
    dataset = xr.Dataset(
        {name: (dimensions, laws[name]) for name, dimensions in _LAYOUT.items()},
        coords={"k": np.arange(1, len(laws["pdf"]) + 1), "rho": rho, "t": ("rho", t), "s": s},
        attrs={"format": FORMAT, "format_version": FORMAT_VERSION, "program_version": __version__, **attrs},
    )
    for name, long_name in LONG_NAMES.items():
        dataset[name].attrs["long_name"] = long_name
    return dataset


def stacked(table: xr.Dataset) -> Array:
    """The inverse of `table_dataset`."""
    stack = np.concatenate([table["pdf"].values, table["cdf"].values, table["density"].values[None]])
    return np.ascontiguousarray(np.moveaxis(stack, 0, -1), dtype=float)


def write_table(dataset: xr.Dataset, path: PathLike) -> None:
    """Replace `path` by the table, whole."""
    write_dataset(dataset, path, zlib=True, complevel=9, shuffle=True)


def read_table(path: PathLike, *, rough: bool = False) -> xr.Dataset:
    """Read and check a whole table. The numbers of a rough one are left to its checksums."""
    name = os.fspath(path)
    remedy = "Make it again with `python -m generate`, or reinstall the package if it is a shipped one."
    dataset = read_dataset(path, f"the table {name}")
    if str(dataset.attrs.get("format")) != (ROUGH_FORMAT if rough else FORMAT):
        raise ValueError(f"{name} is not a table of level laws; make one with `python -m generate`.")
    version = dataset.attrs.get("format_version")
    if isinstance(version, numbers.Integral) and int(version) > FORMAT_VERSION:
        raise ValueError(
            f"the table {name} has format version {version}, but this release reads up to "
            f"{FORMAT_VERSION}; upgrade crossover-fit."
        )
    if not rough and (fault := _layout_fault(dataset) or _value_fault(dataset) or _identity_fault(dataset)):
        raise ValueError(f"the table {name} is damaged: {fault}. {remedy}")
    return dataset


def _layout_fault(table: xr.Dataset) -> str | None:
    for name in ("format_version", "nu"):
        if not isinstance(table.attrs.get(name), numbers.Integral) or table.attrs[name] < 0:
            return f"its attribute {name!r} is missing or wrong"
    if _label(table) not in CROSSOVERS:
        return f"its ensemble is {_label(table)!r}, and not {' or '.join(CROSSOVERS)}"
    for name, dimensions in (_LAYOUT | {axis: (axis,) for axis in ("k", "rho", "s")}).items():
        if (
            name not in table.variables
            or table[name].dims != dimensions
            or table[name].dtype.kind not in "fi"
        ):
            return f"it has no numbers {name!r} along ({', '.join(dimensions)})"
    for name in ("rho", "s"):
        nodes = table[name].values
        if len(nodes) <= DEGREE or nodes[0] != 0 or not (nodes[1:] > nodes[:-1]).all():
            return f"its {name!r} does not ascend from 0"
    if table["rho"].values[-1] != np.inf or table["s"].values[-1] == np.inf:
        return "its 'rho' must end at infinity, and its 's' before"
    if table.sizes["k"] < 4 or not np.array_equal(table["k"].values, np.arange(1, table.sizes["k"] + 1)):
        return "its levels are not 1, 2, …"
    for name in _LAYOUT:
        if not (np.isfinite(table[name].values) & (table[name].values >= 0)).all():
            return f"its {name!r} has values that are negative or not finite"
    return None


def _value_fault(table: xr.Dataset) -> str | None:
    first = table["s"].values.searchsorted(max(c.corner for c in CLASSES))  # no grid resolves a corner
    s, pdf, cdf = (table[name].values[..., first:] for name in ("s", "pdf", "cdf"))
    if len(s) <= DEGREE:
        return "its 's' ends too soon"
    weights, rest = node_weights(s).integrate(s[0], s[-1]), 1 - cdf[..., 0]
    if np.abs(pdf @ weights - rest).max() > _CONSISTENT:
        return "its laws are not normalised"
    if np.abs(pdf @ (weights * s) - (1 - cdf) @ weights - s[0] * rest).max() > _CONSISTENT:
        return "its pdf and cdf disagree"
    return None


def _identity_fault(table: xr.Dataset) -> str | None:
    """Recompute the median node of level 1 at both ends and in between, to see that the labels are true."""
    nu, rho, s, cdf = int(table.attrs["nu"]), table["rho"].values, table["s"].values, table["cdf"].values[0]

    def matches(symmetry: Symmetry, row: int) -> bool:
        node = np.abs(cdf[row] - 0.5).argmin()
        if not nu / 4 < s[node] <= _FARTHEST_MEDIAN:  # where no median lies; the kernel grows with both
            return False
        exact = laws_along(symmetry, nu, rho[row], s[node : node + 1])[0, CDF][0]
        return bool(abs(exact - cdf[row, node]) < _CONSISTENT)

    rows = (0, int(rho.searchsorted(0.4)), -1)
    if all(matches(symmetry_of(table), row) for row in rows):
        return None
    found = [name for name, other in CROSSOVERS.items() if all(matches(other, row) for row in rows)]
    labelled = f"it is labelled {_label(table)} with ν = {nu}, but its numbers are"
    return f"{labelled} those of {found[0]}" if found else f"{labelled} not"
