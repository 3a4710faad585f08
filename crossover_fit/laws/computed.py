"""Laws that no file holds: those with sea quarks, and those of a ν without a table."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ..terminal import progress
from ..theory import Symmetry
from ..theory.levels import CDF, PDF, laws_along, reach
from ..wording import option
from .grids import FINE_S, ROUGH_S, TABLE_RHO, TABLE_S
from .splines import spline
from .table import Laws, LawTable

_LARGEST_ERROR, _LARGEST_ROUGH_ERROR = 1e-6, 1e-4  # beyond which laws are refused
USE_MODES = f"get Δ from the mode number, with {option('method', 'modes')}"

_REFINE = 0.8  # of the kernel's rules, which leaves 1e-9
_ROUGH_REFINE = 0.7
_ROUGH_SHORTER = 1.5  # a rough grid ends this far before the tail has fallen to 1e-12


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
            f"rounding leaves an error of {error:.0e}. Keep every flavour, and {USE_MODES}."
        )
    return Laws(s, values)


@lru_cache(maxsize=64)  # enough for every ν of both crossovers
def computed_table(symmetry: Symmetry, nu: int) -> LawTable:
    """The laws at every ρ, to 1e-6. The grids rely on ν > 4, where the boundary layer is faint."""
    rho, s = TABLE_RHO.rho_nodes(), TABLE_S.s_nodes(reach(symmetry, nu))
    rows = progress(rho, f"Computing the laws for ν = {nu}")
    values = np.array([laws_along(symmetry, nu, row, s, refine=_REFINE) for row in rows])
    return LawTable(symmetry, nu, rho, s, values)
