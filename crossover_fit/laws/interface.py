"""What users call: the laws of single levels, the density, the tables and random spectra.

s = λ/Δ, where 1/Δ is the density of positive eigenvalues at the origin. Both Δ and the level number k
count Kramers partners. ρ = 0 is the unperturbed class, `ensemble`, and ρ = ∞ is chGUE.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..numeric import Array, whole_number
from ..parameters import checked_sea
from ..theory import CHGSE, CHGUE, Symmetry, symmetry_class
from ..theory.sampling import draw_as_in_paper, draw_paired
from .grids import Spline
from .lookup import (
    HEAVIEST,
    MAX_FLAVOURS,
    TablePaths,
    checked_nu,
    crossover_table,
    default_nu,
    own_nus,
    shipped_nus,
    stored_table,
    unperturbed_laws,
)
from .table import Laws

if TYPE_CHECKING:
    import xarray as xr


def level(
    k: int,
    rho: float,
    *,
    nu: int | None = None,
    table: TablePaths = None,
    ensemble: str = "chGSE",
    sea_masses: float | Sequence[float] | None = None,
) -> Any:
    """The law of the k-th smallest positive eigenvalue, in units of Δ.

    Parameters
    ----------
    k
        The level, from 1 to 8, Kramers partners counted.
    rho
        The crossover parameter: 0 is the unperturbed class and `math.inf` is chGUE.
    nu
        The number of zero modes of the complex matrix, up to 20. 0 by default, or that of `table`. For a ν
        above 4, the first call with 0 < ρ < ∞ takes some seconds.
    table
        The path of a table made by `python -m generate`, to use instead of a shipped one.
    ensemble
        The class of the unperturbed operator: "chGSE", "chGOE" or "chGUE".
    sea_masses
        The mass of each sea flavour, in units of Δ, for up to 16. They need ρ = 0. A mass above 300 is left
        out, with a warning.

    Returns
    -------
    A frozen `scipy.stats.rv_continuous`
        Its accuracy is absolute. Where the pdf is below 5e-10 it is continued, by a power law on the left and
        a Gaussian on the right, so its logarithm is finite for every s > 0 but only approximate. The left
        tail errs on the heavy side, since the true power goes on growing towards s = 0.
    """
    from .distribution import LevelDistribution  # here, since it imports scipy.stats

    symmetry, k, rho = symmetry_class(ensemble), whole_number("k", k, least=1), _checked_rho(rho)
    nu, sea = _chosen_nu(nu, table, symmetry), _light_flavours(sea_masses, rho)
    law = LevelDistribution(partial(_pdf_spline, symmetry.name, nu, sea, table))(k=k, rho=rho)
    law.dist.curve(k, rho)  # so that any error comes now, and the law no longer needs the table's file
    return law


def density(
    s: ArrayLike,
    rho: float,
    *,
    nu: int | None = None,
    table: TablePaths = None,
    ensemble: str = "chGSE",
    sea_masses: float | Sequence[float] | None = None,
) -> Any:
    """The spectral density R_1(s), which tends to 1. The other parameters are those of `level`.

    Raises ValueError for an s outside the table, where the density still oscillates.
    """
    symmetry, s, rho = symmetry_class(ensemble), np.asarray(s, dtype=float), _checked_rho(rho)
    nu = _chosen_nu(nu, table, symmetry)
    laws = _laws(symmetry, nu, rho, _light_flavours(sea_masses, rho), table)
    outside = ~((s >= 0) & (s <= laws.s_max))
    if outside.any():
        raise ValueError(
            f"s = {s[outside].flat[0]:g} is outside the tabulated range [0, {laws.s_max:g}] of the density "
            f"for ν = {nu}; s is λ/Δ."
        )
    return laws.density(s)[()]


def open_table(nu: int | None = None, *, table: TablePaths = None, ensemble: str = "chGSE") -> xr.Dataset:
    """The table of one crossover and one ν, as a dataset of your own. The parameters are those of `level`.

    Returns
    -------
    xarray.Dataset
        `pdf` and `cdf` along (k, rho, s), and `density` along (rho, s). The last ρ is infinite, so
        interpolate in t = ρ/(1 + ρ), after `swap_dims(rho="t")`. For chGUE it is that last row alone,
        without the dimension rho.
    """
    symmetry = symmetry_class(ensemble)
    nu = _chosen_nu(nu, table, symmetry)
    stored = stored_table(symmetry, nu, table)
    if stored is None:
        choice = f"--ensemble {symmetry.name} " if symmetry.has_crossover else ""
        raise ValueError(
            f"there is no table for ν = {nu}; the shipped ones are for ν = {_listed(shipped_nus(symmetry))}. "
            f"Make one with `python -m generate --nu {nu} {choice}--out DIR`, and pass its path as table."
        )
    dataset = stored.dataset if symmetry.has_crossover else stored.dataset.isel(rho=-1)
    return dataset.copy(deep=True)


def sample_spectra(
    n: int,
    rho: float | Sequence[float],
    *,
    nu: int | None = None,
    levels: int = 8,
    rng: Any = None,
    table: TablePaths = None,
    ensemble: str = "chGSE",
    sea_masses: float | Sequence[float] | None = None,
) -> Array:
    """Draw independent spectra from random matrices, in units of Δ.

    Parameters
    ----------
    n
        The number of configurations.
    rho
        The crossover parameter: 0 is the unperturbed class and `math.inf` is chGUE. Several values give
        paired draws, as when several twists are measured on the same gauge fields.
    nu
        The number of zero modes of the complex matrix, which are not listed. 0 by default.
    levels
        How many of the lowest levels to return, Kramers partners counted.
    rng
        A seed or a `numpy.random.Generator`. One seed gives the same configurations at every ρ, but only
        within one paired draw are the levels sure to move as under a twist.
    table
        The path of a table made by `python -m generate`. It only supplies ν.
    ensemble
        The class of the unperturbed operator: "chGSE", "chGOE" or "chGUE".
    sea_masses
        The mass of each sea flavour, in units of Δ. The sea does not feel the twist, so any ρ may be drawn.
        There may be up to 16.

    Returns
    -------
    numpy.ndarray
        Shape (n, levels), or (n, number of ρ, levels) for paired draws, ascending along the last axis.
    """
    from threadpoolctl import threadpool_limits

    n, levels = whole_number("n", n, least=0), whole_number("levels", levels, least=1)
    symmetry, sea = symmetry_class(ensemble), checked_sea(sea_masses)
    if len(sea) > MAX_FLAVOURS:
        raise ValueError(
            f"sea_masses has {len(sea)} flavours, but spectra can be drawn for up to {MAX_FLAVOURS}."
        )
    nu, generator = _chosen_nu(nu, table, symmetry), np.random.default_rng(rng)
    listed = np.asarray(rho, dtype=object)
    with threadpool_limits(1):  # threads only slow down matrices this small
        if listed.ndim == 1 and len(listed):
            return draw_paired(symmetry, n, [_checked_rho(one) for one in listed], nu, sea, levels, generator)
        if symmetry is CHGSE and not sea:
            return draw_as_in_paper(n, _checked_rho(rho), nu, levels, generator)
        return draw_paired(symmetry, n, [_checked_rho(rho)], nu, sea, levels, generator)[:, 0]


def _checked_rho(rho: Any) -> float:
    number = np.asarray(rho)
    if number.ndim or number.dtype.kind not in "fiu" or not number >= 0:
        raise ValueError(f"rho must be one number from 0 (unperturbed) to math.inf (chGUE); got {rho!r}.")
    return float(number)


def _chosen_nu(nu: int | None, table: TablePaths, symmetry: Symmetry) -> int:
    """The ν that was asked for, which a table that the user passes must have."""
    own = own_nus(table, symmetry)
    chosen = default_nu(table, symmetry) if nu is None else whole_number("nu", nu, least=0)
    if own and chosen not in own:
        raise ValueError(
            f"the table is for ν = {_listed(sorted(own))}, but ν = {chosen} was asked for; "
            "pass the table of that ν, or leave the table out."
        )
    return chosen if own else checked_nu(chosen)


def _light_flavours(sea_masses: Any, rho: float) -> tuple[float, ...]:
    sea = checked_sea(sea_masses)
    if sea and rho > 0:
        raise ValueError(
            f"laws with sea_masses need rho = 0, since sea quarks do not feel the twist; got rho = {rho:g}. "
            "`sample_spectra` draws twisted spectra with a sea."
        )
    if sea and sea[-1] > HEAVIEST:
        warnings.warn(
            f"sea masses above {HEAVIEST:g} Δ are left out; "
            "each would stretch the spectrum by about 0.2% or less.",
            stacklevel=3,
        )
    return tuple(mass for mass in sea if mass <= HEAVIEST)


def _pdf_spline(
    ensemble: str, nu: int, sea: tuple[float, ...], table: TablePaths, k: int, rho: float
) -> Spline:
    laws = _laws(symmetry_class(ensemble), nu, rho, _light_flavours(sea, rho), table)
    if k > laws.levels:
        raise ValueError(f"k = {k} is outside the tabulated levels 1 to {laws.levels}.")
    return laws.pdf_spline(k)


def _laws(symmetry: Symmetry, nu: int, rho: float, sea: tuple[float, ...], table: TablePaths) -> Laws:
    """The ends of a crossover are taken apart, since they are quick to compute for a ν without a table."""
    if math.isinf(rho):
        symmetry = CHGUE
    if rho == 0 or not symmetry.has_crossover:
        return unperturbed_laws(symmetry, nu, sea, table)
    return crossover_table(symmetry, nu, table).at(symmetry.coordinate(rho))


def _listed(nus: Sequence[int]) -> str:
    return ", ".join(map(str, nus))
