"""What users call: the laws of levels, gap probabilities, the density, the tables and random spectra.

s = λ/Δ, where 1/Δ is the density of positive eigenvalues at the origin. Both Δ and the level number k
count Kramers partners. ρ = 0 is the unperturbed class, `ensemble`, and ρ = ∞ is chGUE.
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..numeric import Array, python_scalar, whole_number
from ..parameters import checked_sea
from ..theory import CHGSE, Symmetry, symmetry_class
from ..theory.levels import LEVELS
from ..theory.sampling import draw_as_in_paper, draw_paired
from .broadcasting import checked_k, checked_rho, checked_s, common_shape, law_by_law
from .family import Family, require_no_twist
from .lookup import (
    HEAVIEST,
    MAX_FLAVOURS,
    TablePaths,
    checked_nu,
    default_nu,
    own_nus,
    shipped_nus,
    stored_table,
)

if TYPE_CHECKING:
    import xarray as xr

_MOST_TWISTS = 1000


def level(
    k: ArrayLike,
    rho: ArrayLike,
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
        The crossover parameter: 0 is the unperturbed class and `math.inf` is chGUE. Arrays of k and
        rho broadcast against each other, and against the argument of each method, as in SciPy.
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

    k, rho = checked_k(k, 1, LEVELS, "the levels"), checked_rho(rho)
    common_shape(k=k, rho=rho)
    family = _family(ensemble, nu, table, sea_masses, rho)
    law = LevelDistribution(family.pdf_spline)(k=python_scalar(k), rho=python_scalar(rho))
    law.dist.pdf(1.0, k, rho)  # so that any error comes now, and the law no longer needs the table's file
    return law


def gap_probability(
    s: ArrayLike,
    rho: ArrayLike,
    k: ArrayLike = 0,
    *,
    nu: int | None = None,
    table: TablePaths = None,
    ensemble: str = "chGSE",
    sea_masses: float | Sequence[float] | None = None,
) -> Any:
    """The probability E_k(s) that exactly k levels lie below s, for k from 0 to 7 and any s ≥ 0.

    Kramers partners are counted, and zero modes are not. Arrays of s, rho and k broadcast. The other
    parameters, the accuracy and the far tails are those of `level`.
    """
    s, rho, k = checked_s(s), checked_rho(rho), checked_k(k, 0, LEVELS - 1, "the counts")
    common_shape(s=s, rho=rho, k=k)
    return law_by_law(_family(ensemble, nu, table, sea_masses, rho).gap_probability, s, k, rho)[()]


def density(
    s: ArrayLike,
    rho: ArrayLike,
    *,
    nu: int | None = None,
    table: TablePaths = None,
    ensemble: str = "chGSE",
    sea_masses: float | Sequence[float] | None = None,
) -> Any:
    """The spectral density R_1(s) at any s ≥ 0. It tends to 1.

    Arrays of s and rho broadcast. The other parameters are those of `level`.
    """
    s, rho = checked_s(s), checked_rho(rho)
    common_shape(s=s, rho=rho)
    return law_by_law(_family(ensemble, nu, table, sea_masses, rho).density, s, rho)[()]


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

    Raises
    ------
    ValueError
        Past the limits of one call: 1000 levels, or 300 with a sea or a ρ above 0; 1000 values of ρ;
        10⁸ eigenvalues in all; and an estimated ten hours on one core.
    """
    from threadpoolctl import threadpool_limits

    n, levels = whole_number("n", n, least=0), whole_number("levels", levels, least=1)
    symmetry, sea = symmetry_class(ensemble), checked_sea(sea_masses)
    if len(sea) > MAX_FLAVOURS:
        raise ValueError(
            f"sea_masses has {len(sea)} flavours, but spectra can be drawn for up to {MAX_FLAVOURS}."
        )
    nu, generator = _chosen_nu(nu, table, symmetry), np.random.default_rng(rng)
    rhos = checked_rho(rho)
    if rhos.ndim > 1 or not 1 <= rhos.size <= _MOST_TWISTS:
        raise ValueError(
            f"rho must be one number, or a list of 1 to {_MOST_TWISTS} for paired draws; "
            f"got the shape {rhos.shape}."
        )
    with threadpool_limits(1):  # threads only slow down matrices this small
        if symmetry is CHGSE and not sea and not rhos.ndim:
            return draw_as_in_paper(n, float(rhos), nu, levels, generator)
        spectra = draw_paired(symmetry, n, rhos.ravel().tolist(), nu, sea, levels, generator)
    return spectra if rhos.ndim else spectra[:, 0]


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


def _family(ensemble: str, nu: int | None, table: TablePaths, sea_masses: Any, rho: Array) -> Family:
    symmetry, sea = symmetry_class(ensemble), checked_sea(sea_masses)
    nu = _chosen_nu(nu, table, symmetry)
    require_no_twist(sea, rho.max(initial=0.0))
    if sea and sea[-1] > HEAVIEST:
        warnings.warn(
            f"sea masses above {HEAVIEST:g} Δ are left out; "
            "each would stretch the spectrum by about 0.2% or less.",
            stacklevel=3,
        )
    return Family(symmetry, nu, tuple(mass for mass in sea if mass <= HEAVIEST), table)


def _listed(nus: Sequence[int]) -> str:
    return ", ".join(map(str, nus))
