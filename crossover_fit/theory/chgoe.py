"""chGOE: real matrices, as for staggered quarks in the adjoint representation.

A twist moves its levels only in second order. The crossover is the subject of S. M. Nishigaki,
arXiv:1208.3452. Its kernel is that of chGSE with the two bands of v exchanged. In the conventions of
`kernel`,

    S(x, y) = π² ∫₀¹ v φ_v(x) φ_v(y) dv + (π²/2) φ_1(y) ∫₁^∞ e^(a(1−v²)) φ_v(x) dv
    D(x, y) = (π²/2) ∫₀¹ v² e^(2a(v²−1)) [φ_v(x) ∂_v φ_v(y) − ∂_v φ_v(x) φ_v(y)] dv
    J(x, y) = (π²/2) ∫₁^∞ ∫₁^∞ sign(v − w) e^(a(2−v²−w²)) φ_w(x) φ_v(y) dw dv
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..numeric import Array
from .bessel import scaled_bessel_i
from .kernel import NEGLIGIBLE, SUBTRACT_BELOW, Blocks, Intervals, antisymmetric, outer
from .quadrature import RadialBasis, gauss_legendre, ordered_weights, unit_rule
from .sea import Flavours, SeaColumns
from .second_order import SecondOrderShifts
from .symmetry import PfaffianSymmetry

_HEAT_RANGE = 2 * math.sqrt(NEGLIGIBLE)  # of the heat kernel, in units of ρ


class ChiralOrthogonal(PfaffianSymmetry):
    name = "chGOE"
    dyson_index = 1
    zero_modes_per_flavour = 2
    shift_order = 2
    response = SecondOrderShifts()
    corner = 0.01  # the density rises like s^ν at ρ = 0, but like s^(2ν+1) for s ≲ ρ

    def kernel(self, intervals: Intervals, rho: float) -> Blocks:
        inside = intervals.inside((math.pi * rho) ** 2)
        single, double = _outer_integrals(intervals, rho)
        return Blocks(
            s=intervals.bessel_kernel() + math.pi**2 / 2 * outer(single, intervals.edge),
            d=antisymmetric(inside.wronskian(inside)),
            j=antisymmetric(double),
        )

    def sea_columns(self, intervals: Intervals, flavours: Flavours) -> SeaColumns:
        band, masses, (single, _) = intervals.band, flavours.waves, _outer_integrals(intervals, 0.0)
        return SeaColumns(
            d=band.wronskian(masses),
            s=band.overlap(masses) + math.pi**2 / 2 * outer(single, flavours.edge),
            among=antisymmetric(masses.wronskian(masses)),
        ).made_even(d=intervals.edge, s=single, among=flavours.edge)

    def gaussian(self, shape: tuple[int, int, int], rng: np.random.Generator) -> NDArray[Any]:
        return rng.standard_normal(shape)


CHGOE = ChiralOrthogonal()


def _outer_integrals(intervals: Intervals, rho: float) -> tuple[Array, Array]:
    """The integral over v > 1 in S, and J. At small ρ they are taken from 0, less the part below 1."""
    a = (math.pi * rho) ** 2
    if rho >= SUBTRACT_BELOW:
        outside = intervals.outside(a)
        return outside.integral(), outside.ordered(outside)
    singles, doubles = zip(
        *(_from_zero(intervals.basis, rho / s, intervals.refine) for s in intervals.s), strict=True
    )
    scale, excess = math.exp(a) * intervals.from_unit_interval(), intervals.outside_continued(a)
    single = scale * singles - excess.integral()
    across = math.pi**2 / 2 * (outer(excess.integral(), single) - outer(single, excess.integral()))
    return single, outer(scale, scale) * doubles - excess.ordered(excess) - across


@lru_cache(maxsize=1)  # at ρ = 0 all intervals have the same
def _from_zero(basis: RadialBasis, rho: float, refine: float) -> tuple[Array, Array]:
    """Both integrals on [0, 1], taken from v = 0 and without their factors e^a.

    At ρ = 0 they are 1/(π√x) and sign(x − y)/(2√(xy)). The factor e^(−av²) smooths these by a heat
    kernel, which is moved onto the basis. The smoothed basis is polynomial except in a layer about x = 1,
    so the bulk and the layer each get a Gauss rule.
    """
    layer, size = _HEAT_RANGE * rho, basis.size + 1
    panels = [
        (1.0, layer, math.ceil(refine * 8) + basis.nu + 2 * basis.size),
        (min(layer, 1.0), -layer, math.ceil(refine * 60)),
    ]
    total, ordered = np.zeros(size), np.zeros((size, size))
    for deepest, shallowest, count in panels:
        if deepest > shallowest:
            depth, weights = gauss_legendre(deepest, shallowest, count)
            values = _smoothed(basis, rho, depth, refine) / np.sqrt(1 - depth)[:, None]
            part = -weights @ values
            ordered += weights.sum() ** 2 * values.T @ ordered_weights(count) @ values + 2 * outer(
                total, part
            )
            total += part
    if rho == 0:  # the layer has shrunk to the end point
        ordered[:, -1] += 2 * total
        total[-1] = 1
    return total / math.pi, -antisymmetric(ordered) / 2


def _smoothed(basis: RadialBasis, rho: float, depth: Array, refine: float) -> Array:
    """The heat kernel about each x = 1 − depth, as its coefficients and its value at the end point."""
    x = 1 - depth
    if rho == 0:
        return np.column_stack([basis(x).T, np.zeros(len(x))])
    nodes, weights = unit_rule(math.ceil(refine * 44 + basis.size / 4))
    low, high = np.maximum(-_HEAT_RANGE * rho, -x)[:, None], np.minimum(_HEAT_RANGE * rho, depth)[:, None]
    gap = low + (high - low) * nodes
    heat = (high - low) * weights * _heat_kernel(basis.nu, rho, x[:, None], gap)
    coefficients = np.einsum("nxy,xy->xn", basis(x[:, None] + gap), heat)
    return np.column_stack([coefficients, _heat_kernel(basis.nu, rho, x, depth)])


def _heat_kernel(nu: int, rho: float, x: Array, gap: Array) -> Array:
    """π² ∫₀^∞ v e^(−av²) φ_v(x) φ_v(x + gap) dv, by Weber's integral (DLMF 10.22.67)."""
    product = x * (x + gap)
    profile = np.exp(-(gap**2) / (4 * rho**2)) * scaled_bessel_i(nu, product / (2 * rho**2))
    return np.sqrt(product) / (2 * rho**2) * profile
