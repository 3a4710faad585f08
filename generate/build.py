"""Compute the table of one crossover and one ν, and measure its error at the nodes and between them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from tqdm import tqdm

from crossover_fit.laws import LawTable
from crossover_fit.laws.grids import DEGREE, midpoints
from crossover_fit.laws.table_file import crossover_name, table_dataset
from crossover_fit.numeric import Array
from crossover_fit.theory import CLASSES, Symmetry
from crossover_fit.theory.levels import CDF, laws_along, reach
from generate.grids import gradings

if TYPE_CHECKING:
    import xarray as xr

DATA_VERSION = 2
QUANTUM = 2.0**-43  # 1.1e-13: rounding away the noise below it lets the tables compress
TOLERANCES = {"error_at_nodes": 1e-12, "error_between_nodes": 1e-9, "tail_beyond_s": 1e-12}
NODE_STRIDE, CELL_STRIDE = 16, 6  # one node or cell in so many is checked, staggered from row to row
FINER = 1.4

SOURCES = {
    "chGSE": (
        "T. Yamamoto and S. M. Nishigaki, 'Individual eigenvalue distributions of crossover chiral random "
        "matrices and low-energy constants of SU(2)xU(1) lattice gauge theory'"
    ),
    "chGOE": "S. M. Nishigaki, arXiv:1208.3452",
}
INTERPOLATION = (
    "The last rho is infinite, so interpolate in t = rho/(1 + rho). With xarray, for level 2 at rho = 0.12: "
    "table.pdf.sel(k=2).swap_dims(rho='t').drop_vars('rho').interp(t=0.12/1.12, method='cubic')"
)


def build_table(symmetry: Symmetry, nu: int, executor: Executor, *, progress: bool = True) -> xr.Dataset:
    """The table of one ν. Raises ArithmeticError if its measured error is beyond the tolerances."""
    in_s, in_t = gradings(symmetry, nu)
    s, rho = in_s.s_nodes(reach(symmetry, nu)), in_t.rho_nodes()
    with tqdm(
        total=3 * len(rho) - 1, desc=f"ν = {nu}", unit="row", disable=None if progress else True
    ) as bar:
        rows = _Rows(symmetry, nu, executor, bar)
        values = _tidy(np.array(rows.compute(rho, [s] * len(rho))))
        errors = {
            "error_at_nodes": _error_at_nodes(values, rho, s, rows),
            "error_between_nodes": _error_between_nodes(LawTable(symmetry, nu, rho, s, values), rows),
            "tail_beyond_s": float(1 - values[:, -1, CDF].min()),
        }
    require_within(TOLERANCES, errors, f"for ν = {nu}")
    return table_dataset(rho, s, values, description(symmetry) | _details(symmetry, nu) | errors)


def require_within(tolerances: Mapping[str, float], errors: Mapping[str, float], where: str) -> None:
    for name, error in errors.items():
        if not error <= tolerances[name]:
            raise ArithmeticError(
                f"{where} the {name.replace('_', ' ')} is {error:.1e}, above {tolerances[name]:g}; "
                "no table was written"
            )


def description(symmetry: Symmetry) -> dict[str, object]:
    """The attributes that all tables of a crossover share."""
    partners = (
        ", both Kramers partners counted, as they are by the levels k" if symmetry.multiplicity > 1 else ""
    )
    return {
        "title": f"Laws of the smallest eigenvalues in the {crossover_name(symmetry)} crossover",
        "ensemble": crossover_name(symmetry),
        "conventions": (
            f"s = lambda/Delta, where 1/Delta is the density of positive eigenvalues at the origin"
            f"{partners}; density tends to 1 at large s. rho = 0 is {symmetry.name} and rho = inf is chGUE; "
            "a small rho*Delta is the rms matrix element of the perturbation between levels. nu is the "
            "number of zero modes of the complex matrix: |Q| in the fundamental representation, "
            "2N|Q| in the adjoint of SU(N). The laws are quenched."
        ),
        "source": f"Fredholm Pfaffians, by Nystrom's method, of the crossover in {SOURCES[symmetry.name]}",
    }


def _details(symmetry: Symmetry, nu: int) -> dict[str, object]:
    error_method = (
        f"Largest absolute difference in pdf, cdf and density. At nodes: from rules {FINER} times as "
        f"large, at one node in {NODE_STRIDE}. Between nodes: of splines of degree {DEGREE} in s and "
        f"rho/sqrt(1 + rho^2) from the kernel, at the centre of one cell in {CELL_STRIDE}."
    )
    if symmetry.corner:
        error_method += (
            f" Where s and rho are both below {symmetry.corner:g} the laws are functions of s/rho, which no "
            "grid resolves; there crossover_fit takes nodes of its own from the kernel."
        )
    choice = "" if symmetry is CLASSES[0] else f" --ensemble {symmetry.name}"
    return {
        "interpolation": INTERPOLATION,
        "error_method": error_method,
        "data_version": DATA_VERSION,
        "nu": nu,
        "command": f"python -m generate --nu {nu}{choice}",
    }


class _Rows:
    """Rows of constant ρ, shared out among the workers and counted on the progress bar."""

    def __init__(self, symmetry: Symmetry, nu: int, executor: Executor, bar: tqdm) -> None:
        self.symmetry, self.nu, self.executor, self.bar = symmetry, nu, executor, bar

    def compute(self, rho: Array, points: Sequence[Array], refine: float = 1.0) -> list[Array]:
        rows = []
        for row in self.executor.map(partial(laws_along, self.symmetry, self.nu, refine=refine), rho, points):
            rows.append(row)
            self.bar.update()
        return rows


def _tidy(values: Array) -> Array:
    """Round away the noise, which would leave probabilities just outside [0, 1]."""
    rounded = np.maximum(np.round(values / QUANTUM) * QUANTUM, 0.0) + 0.0  # adding 0 turns −0 into 0
    rounded[..., CDF] = np.minimum(rounded[..., CDF], 1.0)
    return rounded


def _error_at_nodes(values: Array, rho: Array, s: Array, rows: _Rows) -> float:
    picks = [slice(5 * row % NODE_STRIDE, None, NODE_STRIDE) for row in range(len(rho))]
    finer = rows.compute(rho, [s[pick] for pick in picks], FINER)
    differences = [row[pick] - exact for row, pick, exact in zip(values, picks, finer, strict=True)]
    return float(np.abs(np.vstack(differences)).max())


def _error_between_nodes(table: LawTable, rows: _Rows) -> float:
    """The error of the laws as the package gives them, so with the corner's own nodes."""
    x = midpoints(table.x_nodes)
    between = [table.at(point) for point in x]
    points = [midpoints(laws.grid[0])[row % CELL_STRIDE :: CELL_STRIDE] for row, laws in enumerate(between)]
    interpolated = [
        np.column_stack([laws.pdf(s), laws.cdf(s), laws.density(s)])
        for laws, s in zip(between, points, strict=True)
    ]
    exact = rows.compute(table.symmetry.rho_of(x), points)
    return float(np.abs(np.vstack(interpolated) - np.vstack(exact)).max())
