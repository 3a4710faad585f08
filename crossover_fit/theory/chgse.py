"""chGSE: quaternion matrices, as for staggered quarks in the fundamental representation of SU(2).

Its levels come in Kramers pairs, which a twist splits in proportion to ρ. The kernel is (36)–(38) of the
source paper, in the conventions of `kernel`.
"""

from __future__ import annotations

import math
from functools import cache, lru_cache
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from ..numeric import Array, Integers
from .bessel import scaled_bessel_i
from .kernel import NEGLIGIBLE, SUBTRACT_BELOW, Blocks, Intervals, antisymmetric, outer
from .quadrature import RadialBasis, gauss_legendre, unit_rule
from .response import Response, Shifts, even_shares
from .sea import Flavours, SeaColumns
from .symmetry import PfaffianSymmetry, complex_gaussian


class KramersSplitting(Response):
    """A pair splits by 2ρ times the length of a unit Gaussian 3-vector. Its centre moves only like ρ²."""

    label = r"Kramers splitting$\,/\,2\rho\Delta$"
    largest_rho, bias, outlying = 0.08, (2.0, 2), 7.5
    CENTRE_SHIFT = 8.0  # the rms shift of the centres is below this times ρ²

    def shifts(self, before: Array, after: Array, nu: Integers, levels: int) -> Shifts:
        halves = (after[:, 1:levels:2] - after[:, :levels:2]).T / 2
        squares = halves**2 / 3
        moved = after[:, :levels] - before[:, :levels]
        of_centres = math.pi / 2 * float(np.abs(moved[:, ::2] + moved[:, 1::2]).mean() / 2) ** 2
        noise = max(of_centres - (self.CENTRE_SHIFT * float(squares.mean())) ** 2, 0.0) / 6
        return Shifts(levels, halves, squares, np.ones_like(squares), noise)

    def law(self, before: Array, nu: Integers, levels: int, size: int) -> Array:
        return _maxwell_quantiles(size)


class ChiralSymplectic(PfaffianSymmetry):
    name = "chGSE"
    dyson_index = 4
    multiplicity = 2
    zero_modes_per_flavour = 2
    shift_order = 1
    response = KramersSplitting()

    def kernel(self, intervals: Intervals, rho: float) -> Blocks:
        """With w = uv, the second term of S and all of D are integrals of e^(a(v²−1)) φ_v over v < 1."""
        inside = intervals.inside((math.pi * rho) ** 2)
        return Blocks(
            s=intervals.bessel_kernel() - math.pi**2 / 2 * outer(intervals.edge, inside.integral()),
            d=antisymmetric(inside.ordered(inside)),
            j=antisymmetric(_j_block(intervals, rho)),
        )

    def sea_columns(self, intervals: Intervals, flavours: Flavours) -> SeaColumns:
        band, masses = intervals.band, flavours.waves
        return SeaColumns(
            d=band.ordered(masses),
            s=band.overlap(masses) - math.pi**2 / 2 * outer(intervals.edge, masses.integral()),
            among=antisymmetric(masses.ordered(masses)),
        ).made_even(d=band.integral(), s=intervals.edge, among=masses.integral())

    def gaussian(self, shape: tuple[int, int, int], rng: np.random.Generator) -> NDArray[Any]:
        """Quaternions as blocks [[p, q], [−q*, p*]]. For odd ν the last column has lost its partner."""
        count, rows, columns = shape
        upper = complex_gaussian((count, rows // 2, columns + columns % 2), rng)
        matrices = np.repeat(upper, 2, axis=1)
        matrices[:, 1::2, ::2], matrices[:, 1::2, 1::2] = -upper[..., 1::2].conj(), upper[..., ::2].conj()
        return matrices[..., :columns]


CHGSE = ChiralSymplectic()


@cache
def _maxwell_quantiles(size: int) -> Array:
    return np.sqrt(2 * scipy.special.gammaincinv(1.5, even_shares(size)))


def _j_block(intervals: Intervals, rho: float) -> Array:
    """J, whose integral runs over v > 1: as printed at large ρ, and by subtraction at small ρ.

    The printed π y √y J_(ν−1)(πvy) is ∂_v φ_v plus a multiple of φ_v, so the integrand is a Wronskian.
    """
    a = (math.pi * rho) ** 2
    if rho >= SUBTRACT_BELOW:
        outside = intervals.outside(a, decay=NEGLIGIBLE / 2)
        return outside.wronskian(outside)
    spikes = np.array([_spike(intervals.basis, rho / s, intervals.refine) for s in intervals.s])
    scale, excess = math.exp(a) * intervals.from_unit_interval(), intervals.outside_continued(a)
    return outer(scale, scale) * spikes - excess.wronskian(excess)


@lru_cache(maxsize=1)  # at ρ = 0 all intervals have the same
def _spike(basis: RadialBasis, rho: float, refine: float) -> Array:
    """J on [0, 1] with its integral taken from v = 0, which is a spike of width 2ρ about the diagonal.

    From each e_n(y) the multiple of e_0(y) that agrees with it at y = x is subtracted, which removes a
    term of order 1/ρ. Between two e_n that term cancels by antisymmetry. In the row of the end point it
    only meets the resolvent's D block on the diagonal, which is zero.
    """
    x, weights = _graded_rule(basis, rho, refine)
    points = np.append(x, 1.0)[:, None]
    y, measure = _spike_rule(basis.nu, rho, points, math.ceil(refine * 40))
    applied = -np.einsum("nxy,xy->nx", basis.slopes(points, y), measure * basis.envelope(y))
    half = np.zeros((basis.size + 1, basis.size + 1))
    half[:-1, :-1] = (basis(x) * weights) @ applied[:, :-1].T
    half[-1, :-1] = applied[:, -1]
    return half - half.T


def _graded_rule(basis: RadialBasis, rho: float, refine: float) -> tuple[Array, Array]:
    """A rule on [0, 1] that resolves both the basis and the boundary layer at x ~ ρ."""
    scale = rho or 1.0
    top = math.asinh(1 / scale)
    count = refine * 24 + (1.2 * basis.size + basis.nu / 2) * math.sqrt(1 + top)
    u, weights = gauss_legendre(0.0, top, 4 * math.ceil(count / 4))
    return scale * np.sinh(u), scale * np.cosh(u) * weights


def _spike_rule(nu: int, rho: float, x: Array, count: int) -> tuple[Array, Array]:
    """Nodes y < x and weights for the measure (x² − y²) J₀(x, y) dy, a row for each x.

    By Weber's integral (DLMF 10.22.67), J taken from v = 0 is
    J₀ = √(xy) (x² − y²)/(32ρ⁴) exp(−(x² + y²)/(8ρ²)) I_ν(xy/(4ρ²)).
    At ρ = 0 the measure is a point mass x² at y = x.
    """
    if rho == 0:
        return x, x**2
    nodes, weights = unit_rule(count)
    reach = np.minimum(x, rho * math.sqrt(8 * (NEGLIGIBLE + 2)))
    gap = reach * nodes
    y = x - gap
    profile = np.exp(-(gap**2) / (8 * rho**2)) * scaled_bessel_i(nu, x * y / (4 * rho**2))
    return y, reach * weights * np.sqrt(x * y) * (gap * (x + y)) ** 2 / (32 * rho**4) * profile
