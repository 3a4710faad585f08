"""From a class, ν and a sea to their laws: the user's table, or a shipped one, or else computed."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ..numeric import whole_number
from ..parameters import checked_sea
from ..storage import PathLike
from ..terminal import progress
from ..theory import CLASSES, Symmetry
from ..theory.levels import CDF, PDF, laws_along, reach
from ..wording import option
from .grids import DEGREE, FINE_S, ROUGH_S, TABLE_RHO, TABLE_S, spline
from .table import Laws, LawTable, RoughLaws, RoughTable
from .table_file import file_name, read_table, shipped_folder, stacked, symmetry_of

if TYPE_CHECKING:
    import xarray as xr

TablePaths: TypeAlias = PathLike | Sequence[PathLike] | None

MAX_NU = 20
MAX_FLAVOURS = 16
HEAVIEST = 300.0  # m/Δ above which a flavour moves Δ by 0.1% (chGUE) or 0.2% at most, and may be left out

_USE_MODES = f"get Δ from the mode number, with {option('method', 'modes')}"
_LARGEST_ERROR, _LARGEST_ROUGH_ERROR = 1e-6, 1e-4  # beyond which computed laws are refused
_REFINE, _ROUGH_REFINE = 0.8, 0.7  # of the kernel's quadrature rules; the first leaves 1e-9
_ROUGH_SHORTER = 1.5  # a rough grid ends this far before the tail has fallen to 1e-12


@dataclass
class StoredTable:
    """A table's file, read and checked."""

    path: str
    dataset: xr.Dataset

    @cached_property
    def laws(self) -> LawTable:
        rho, s = self.dataset["rho"].values, self.dataset["s"].values
        return LawTable(
            symmetry_of(self.dataset), int(self.dataset.attrs["nu"]), rho, s, stacked(self.dataset)
        )

    @cached_property
    def ends(self) -> tuple[Laws, Laws]:
        """The laws at ρ = 0 and at ρ = ∞."""
        return Laws(self.laws.s_nodes, self.laws.values[0]), Laws(self.laws.s_nodes, self.laws.values[-1])


def unperturbed_laws(
    symmetry: Symmetry, nu: int, sea: tuple[float, ...] = (), table: TablePaths = None
) -> Laws:
    """The laws at ρ = 0, for a sea of masses m/Δ."""
    sea = _sea_for_laws(sea)
    if not sea and (stored := stored_table(symmetry, nu, table)):
        return stored.ends[0 if symmetry.has_crossover else 1]
    return computed_laws(symmetry, checked_nu(nu), sea)


def crossover_table(symmetry: Symmetry, nu: int, table: TablePaths = None) -> LawTable:
    """The quenched laws at every ρ. A ν without a file takes some seconds, once."""
    if not symmetry.has_crossover:
        return _constant_table(symmetry, nu, unperturbed_laws(symmetry, nu, (), table))
    stored = stored_table(symmetry, nu, table)
    return stored.laws if stored else computed_table(symmetry, checked_nu(nu))


def rough_laws(
    symmetry: Symmetry, nu: int, sea: tuple[float, ...] = (), table: TablePaths = None
) -> RoughLaws:
    """Like `unperturbed_laws`, for the joint method: moments to 1e-6, and a cdf for its checks."""
    sea = _sea_for_laws(sea)
    if sea or not (symmetry.has_crossover or table):  # chGUE is quicker to compute than to read
        return computed_laws(symmetry, checked_nu(nu), sea, rough=True)
    if not symmetry.has_crossover or stored_table(symmetry, nu, table):
        return unperturbed_laws(symmetry, nu, (), table)
    return rough_table(symmetry, nu).at(0.0)


def rough_table(symmetry: Symmetry, nu: int, table: TablePaths = None) -> RoughTable:
    """Like `crossover_table`, for the joint method. Every ν has a file, so there is no wait."""
    if not symmetry.has_crossover or stored_table(symmetry, nu, table):
        return crossover_table(symmetry, nu, table)
    return _shipped_rough_tables(symmetry)[checked_nu(nu)]


def stored_table(symmetry: Symmetry, nu: int, table: TablePaths) -> StoredTable | None:
    """The user's table of this ν, or else the shipped one, if there is one."""
    if own := _own_tables(table, symmetry).get(nu):
        return own
    path = shipped_folder() / file_name(_class_of_file(symmetry), nu)
    if not path.exists():
        return None
    shipped = _load(path)
    if (shipped.laws.symmetry, shipped.laws.nu) != (_class_of_file(symmetry), nu):
        raise ValueError(f"{path} holds another table than its name says; reinstall the package.")
    return shipped


@lru_cache(maxsize=256)  # of up to 70 kB each
def computed_laws(symmetry: Symmetry, nu: int, sea: tuple[float, ...], *, rough: bool = False) -> Laws:
    """The laws at ρ = 0, to 1e-8, or `rough` ones whose moments hold to 1e-6.

    Raises ValueError if rounding has spoilt them.
    """
    end = reach(symmetry, nu, sea)
    s = ROUGH_S.nodes(end - _ROUGH_SHORTER) if rough else FINE_S.s_nodes(end)
    # With Kramers pairs J acts as a derivative, which brings out the end of the basis.
    refine = (_ROUGH_REFINE if rough else _REFINE) + 0.05 * (symmetry.multiplicity > 1)
    values = laws_along(symmetry, nu, 0.0, s, sea, refine)
    # The pdf is not found by differencing the cdf, so their agreement measures the error of both.
    integral = spline(s, values[:, PDF]).antiderivative()(s)
    error = max(np.abs(integral - values[:, CDF]).max(), np.abs(1 - values[-1, CDF]).max())
    if not error <= (_LARGEST_ROUGH_ERROR if rough else _LARGEST_ERROR):
        raise ValueError(
            f"the laws of {symmetry.name} for ν = {nu} with these {len(sea)} sea_masses cannot be computed: "
            f"rounding leaves an error of {error:.0e}. Keep every flavour, and {_USE_MODES}."
        )
    return Laws(s, values)


@lru_cache(maxsize=64)  # enough for every ν of both crossovers
def computed_table(symmetry: Symmetry, nu: int) -> LawTable:
    """The laws at every ρ, to 1e-6. The grids rely on ν > 4, where the boundary layer is faint."""
    rho, s = TABLE_RHO.rho_nodes(), TABLE_S.s_nodes(reach(symmetry, nu))
    rows = progress(rho, f"Computing the laws for ν = {nu}")
    values = np.array([laws_along(symmetry, nu, row, s, refine=_REFINE) for row in rows])
    return LawTable(symmetry, nu, rho, s, values)


def shipped_nus(symmetry: Symmetry) -> list[int]:
    folder = shipped_folder()
    return [nu for nu in range(MAX_NU + 1) if (folder / file_name(_class_of_file(symmetry), nu)).exists()]


def own_nus(table: TablePaths, symmetry: Symmetry) -> set[int]:
    return set(_own_tables(table, symmetry))


def default_nu(table: TablePaths, symmetry: Symmetry) -> int:
    """The ν that goes without saying: 0, or that of the user's only table."""
    own = own_nus(table, symmetry)
    if len(own) > 1:
        raise ValueError("with several tables, say which ν the spectra have: pass nu.")
    return own.pop() if own else 0


def checked_nu(nu: object) -> int:
    if (number := whole_number("nu", nu, least=0)) > MAX_NU:
        raise ValueError(
            f"nu = {number} is outside 0 to {MAX_NU}, for which the laws are known; leave such spectra out, "
            f"or {_USE_MODES}."
        )
    return number


def _sea_for_laws(sea_masses: Any) -> tuple[float, ...]:
    """Flavours go only far above HEAVIEST, so the laws are smooth in any mass that a caller keeps."""
    sea = checked_sea(sea_masses)
    if len(sea) > MAX_FLAVOURS:
        raise ValueError(
            f"sea_masses has {len(sea)} flavours, but the laws are known for up to {MAX_FLAVOURS}. "
            f"Leaving some out would bias Δ; keep them all, and {_USE_MODES}."
        )
    return tuple(mass for mass in sea if mass <= 3 * HEAVIEST)


@cache
def _shipped_rough_tables(symmetry: Symmetry) -> dict[int, RoughTable]:
    path = shipped_folder() / file_name(symmetry, None)
    table = read_table(path, rough=True).transpose("nu", "rho", "s", "order", "k")
    if symmetry_of(table) is not symmetry:
        raise ValueError(f"{path} holds another table than its name says; reinstall the package.")
    nus, rho, s, cdf, moments = (table[name].values for name in ("nu", "rho", "s", "cdf", "moments"))
    return {nu: RoughTable(symmetry, rho, s, cdf[i].astype(float), moments[i]) for i, nu in enumerate(nus)}


def _class_of_file(symmetry: Symmetry) -> Symmetry:
    """The class whose shipped tables serve: every crossover ends in the class that has none."""
    return symmetry if symmetry.has_crossover else CLASSES[0]


@lru_cache(maxsize=32)
def _constant_table(symmetry: Symmetry, nu: int, laws: Laws) -> LawTable:
    s, values = laws.grid
    rho = symmetry.rho_of(np.linspace(0, 1, DEGREE + 1))
    return LawTable(symmetry, nu, rho, s, np.tile(values, (len(rho), 1, 1)))


def _own_tables(table: TablePaths, symmetry: Symmetry) -> dict[int, StoredTable]:
    paths: list[Any] = [] if table is None else list(table) if isinstance(table, list | tuple) else [table]
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise ValueError(
            f"table must be the path of a table, or a list of paths; got a {type(table).__name__}."
        )
    tables = [_load(path) for path in paths]
    for stored in tables:
        if symmetry.has_crossover and (held := stored.laws.symmetry) is not symmetry:
            raise ValueError(
                f"the table {stored.path} is for {held.name}, but the ensemble is {symmetry.name}; "
                f"pass a table of {symmetry.name}, or leave the table out."
            )
    return {stored.laws.nu: stored for stored in tables}


def _load(path: PathLike) -> StoredTable:
    name = os.fspath(path)
    try:
        status = Path(path).stat()
    except OSError as error:
        raise ValueError(f"cannot read the table {name}: {error.strerror}; check the path.") from error
    return _read(name, (status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns))


@lru_cache(maxsize=32)
def _read(path: str, identity: tuple[int, ...]) -> StoredTable:
    """`identity` is part of the cache's key, so that a file that has been replaced is read again."""
    return StoredTable(path, read_table(path))
