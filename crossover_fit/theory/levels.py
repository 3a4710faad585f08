"""The laws of the lowest levels at given points s, straight from the kernel.

They are stacked in one row for each s: the pdf of levels 1–8, their cdf, and the density.
"""

from __future__ import annotations

import math

import numpy as np

from ..numeric import Array
from .determinant import unitary_laws
from .kernel import Intervals, band_nodes
from .pfaffian import level_laws
from .sea import Flavours, flavours
from .symmetry import PfaffianSymmetry, Symmetry

LEVELS = 8
PDF, CDF, DENSITY = slice(0, LEVELS), slice(LEVELS, 2 * LEVELS), 2 * LEVELS

_BATCH = 12  # points that share a basis
_NEARLY_ZERO = 1e-40  # stands for s = 0, where the density of chGOE need not vanish
_COUNT_AT_END = 12.5  # where so many levels are expected, the eighth has been passed but for 1e-12
_SPARE_LEVELS = 7.4  # so many more than expected are rarer than 1e-14


def laws_along(
    symmetry: Symmetry, nu: int, rho: float, s: Array, sea: tuple[float, ...] = (), refine: float = 1.0
) -> Array:
    """The stacked laws at ascending s. A sea, of ascending masses m/Δ, needs ρ = 0.

    `refine` multiplies the size of every basis and rule. At 1 the laws are good to 1e-13.
    """
    from threadpoolctl import threadpool_limits

    s = np.maximum(s, _NEARLY_ZERO)
    with threadpool_limits(1):  # threads only slow down matrices this small
        if math.isinf(rho) or not isinstance(symmetry, PfaffianSymmetry):
            return np.column_stack(unitary_laws(nu, s, sea, LEVELS, refine))
        sea_waves = flavours(nu, sea, band_nodes(s[-1], refine), refine) if sea else None
        batches = np.array_split(s, math.ceil(len(s) / _BATCH))
        return np.vstack([_batch(symmetry, nu, rho, batch, sea_waves, refine) for batch in batches])


def _batch(
    symmetry: PfaffianSymmetry, nu: int, rho: float, s: Array, sea_waves: Flavours | None, refine: float
) -> Array:
    intervals = Intervals(nu, s, refine, len(sea_waves.waves.v) if sea_waves else None)
    matrices = symmetry.kernel(intervals, rho).matrix()
    if sea_waves:
        matrices += symmetry.sea_columns(intervals, sea_waves).correction()
    most_levels = expected_count(nu, s[-1]) + refine * _SPARE_LEVELS
    half_circle, paired = 2 * math.ceil(most_levels / 4), rho == 0 and symmetry.multiplicity == 2
    return np.column_stack(level_laws(matrices, LEVELS, half_circle, paired=paired))


def expected_count(nu: float, s: float) -> float:
    """About how many levels lie below s: the phase of J_ν(πs) over π, by DLMF 10.19.6."""
    k = math.pi * s
    return (math.sqrt(k**2 - nu**2) - nu * math.acos(nu / k)) / math.pi if k > nu else 0.0


def reach(symmetry: Symmetry, nu: int, sea: tuple[float, ...] = ()) -> float:
    """A multiple of ½ beyond which the last level lies with a probability below 1e-12, at any ρ.

    Seen from s, a flavour of mass m acts like the share (2/π) arctan(s/m) of a massless one.
    """

    def count(s: float) -> float:
        massless = sum(2 / math.pi * math.atan2(s, mass) for mass in sea)
        return expected_count(nu + symmetry.zero_modes_per_flavour * massless, s)

    s = _COUNT_AT_END
    while count(s) < _COUNT_AT_END - 1e-9:
        s += 0.5
    return s
