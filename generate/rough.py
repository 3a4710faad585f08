"""Compute the rough table of one crossover: moments and coarse cdfs for every ν that has no full table."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from tqdm import tqdm

from crossover_fit._version import __version__
from crossover_fit.laws import MAX_NU, RoughTable
from crossover_fit.laws.grids import ROUGH_S, TABLE_RHO, TABLE_S, midpoints
from crossover_fit.laws.table import moments_of
from crossover_fit.laws.table_file import FORMAT_VERSION, LONG_NAMES, ROUGH_FORMAT
from crossover_fit.numeric import Array
from crossover_fit.theory import Symmetry
from crossover_fit.theory.levels import CDF, LEVELS, laws_along, reach
from generate.build import description, require_within

DATA_VERSION = 1
NUS = range(5, MAX_NU + 1)
TOLERANCES = {"error_of_moments": 1e-6, "error_of_cdf": 2e-3}
CELL_STRIDE = 5  # one cell in so many is checked, staggered from one ν to the next
NOISE = 1e-14  # a cdf below this is stored as 0

NAMES = LONG_NAMES | {
    "moments": "mean of s^order for the k-th smallest eigenvalue",
    "order": "order of the moment",
    "nu": "number of zero modes of the complex matrix",
}


def build_rough_table(symmetry: Symmetry, executor: Executor, nus: Sequence[int] = NUS) -> xr.Dataset:
    """Raises ArithmeticError if the measured error is beyond the tolerances."""
    rho, s = TABLE_RHO.rho_nodes(), ROUGH_S.nodes(reach(symmetry, MAX_NU))
    sectors = executor.map(partial(_sector, symmetry, rho, s), nus)
    bar = tqdm(sectors, "rough table", len(nus), unit="ν", disable=None)
    cdf, moments, errors = map(np.array, zip(*bar, strict=True))
    worst = dict(zip(TOLERANCES, errors.max(axis=0).tolist(), strict=True))
    require_within(TOLERANCES, worst, "in the rough table")
    table = xr.Dataset(
        {"cdf": (("nu", "k", "rho", "s"), cdf), "moments": (("nu", "order", "k", "rho"), moments)},
        {"nu": list(nus), "order": np.arange(1, 5), "k": np.arange(1, LEVELS + 1), "rho": rho, "s": s},
        _description(symmetry) | worst,
    )
    for name, variable in table.variables.items():
        variable.attrs["long_name"] = NAMES[str(name)]
    return table


def rough_row(symmetry: Symmetry, nu: int, rho: float, s: Array) -> Array:
    """The cdf with the axes (s, k). The grid serves every ν, so it runs on where the cdf has reached 1."""
    cdf, needed = np.ones((len(s), LEVELS)), s <= reach(symmetry, nu)
    cdf[needed] = laws_along(symmetry, nu, rho, s[needed])[:, CDF]
    return cdf


def _sector(symmetry: Symmetry, rho: Array, s: Array, nu: int) -> tuple[Array, Array, Array]:
    """The cdf and the moments of one ν as they are stored, and their errors between the nodes."""
    cdf = np.array([rough_row(symmetry, nu, row, s) for row in rho])
    moments = moments_of(s, cdf)
    stored: NDArray[Any] = np.where(cdf < NOISE, 0, np.minimum(cdf, 1)).astype(np.float32)
    table, fine = RoughTable(symmetry, rho, s, stored, moments), TABLE_S.s_nodes(reach(symmetry, nu))
    errors = []
    for x in midpoints(table.x_nodes)[nu % CELL_STRIDE :: CELL_STRIDE]:
        laws, exact = table.at(x), laws_along(symmetry, nu, symmetry.rho_of(x), fine)[:, CDF]
        cdfs = np.transpose([np.interp(fine, laws.nodes, level) for level in laws.cdf_nodes.T])
        errors.append([np.abs(laws.moments / moments_of(fine, exact) - 1).max(), np.abs(cdfs - exact).max()])
    return np.moveaxis(stored, -1, 0), np.moveaxis(moments, 0, -1), np.max(errors, axis=0)


def _description(symmetry: Symmetry) -> dict[str, object]:
    return description(symmetry) | {
        "format": ROUGH_FORMAT,
        "format_version": FORMAT_VERSION,
        "program_version": __version__,
        "data_version": DATA_VERSION,
        "error_method": (
            f"Against the kernel on a finer grid in s, at the centre of one cell in {CELL_STRIDE} in rho. "
            "The moments' error is relative. The cdf's is absolute, and is that of linear interpolation "
            "between the points that crossover_fit gives to its checks."
        ),
        "command": f"python -m generate --rough --ensemble {symmetry.name}",
    }
