"""The density S(s, s) beyond the lowest levels, at a cost that does not grow with s.

With k = πs and the waves φ_v of `kernel`, both crossovers add to the density of chGUE the product of φ_1
and one integral over v. That integral oscillates ever faster, so it is moved to the path of steepest descent.
Sea quarks add terms that need only a ladder of Bessel functions. Nothing is averaged away, and the result
holds to 1e-9 for every s beyond `levels.reach`.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial.laguerre import laggauss

from ..numeric import Array
from .bessel import far_bessel_ladder, scaled_hankel_ladder
from .chgse import CHGSE
from .determinant import unitary_sea_density
from .kernel import Waves, antisymmetric, outer
from .sea import SeaColumns, flavours, radial_functions
from .symmetry import Symmetry

_FLAT = 1e18  # from this s on, the largest oscillation, that of chGSE at ρ = 0, is below 1e-9
_LARGEST_RHO = 1e6  # at which the density is within 1e-12 of chGUE's
_BATCH = 1024  # points at a time
_PATH = laggauss(10)
_FACTOR = math.pi**2 / 2  # of the kernel's integrals over v


def far_density(symmetry: Symmetry, nu: int, rho: float, s: Array, sea: tuple[float, ...] = ()) -> Array:
    """R_1 at a flat array of s. A sea, of ascending masses m/Δ, needs ρ = 0."""
    a, values = (math.pi * min(rho, _LARGEST_RHO)) ** 2, np.ones(len(s))
    columns = _FarColumns(symmetry, nu, sea) if sea and symmetry.has_crossover else None
    points = np.flatnonzero(s < _FLAT)
    for start in range(0, len(points), _BATCH):
        batch = points[start : start + _BATCH]
        values[batch] = _density(symmetry, nu, a, s[batch], sea, columns)
    return values


def _density(
    symmetry: Symmetry, nu: int, a: float, s: Array, sea: tuple[float, ...], columns: _FarColumns | None
) -> Array:
    k = math.pi * s
    own, following = far_bessel_ladder(nu + 2, k)[nu:]
    unitary = math.pi / 2 * (k * (own**2 + following**2) - 2 * nu * own * following)  # DLMF 10.22.5
    if not symmetry.has_crossover:
        return unitary + (unitary_sea_density(nu, s, sea) if sea else 0.0)
    edge = np.sqrt(s) * own
    if symmetry is CHGSE:  # minus the integral over 0 < v < 1
        integral = np.sqrt(s) * (_from_edge(nu, -a, k) - _from_origin(nu, a, k))
    else:
        integral = np.sqrt(s) * _from_edge(nu, a, k)
    return unitary + _FACTOR * edge * integral + (columns.density(s, edge, integral) if columns else 0.0)


def _from_edge(nu: int, a: float, k: Array) -> Array:
    """∫ e^(a(1−v²)) J_ν(kv) dv from v = 1 outwards, for either sign of a.

    J_ν is the real part of a Hankel function. On the path a(1 − v²) + ikv = ik − t, that integrand is e^(−t)
    times a slowly varying function, which suits the Gauss–Laguerre rule.
    """
    t, weights = _PATH
    start = (2 * a - 1j * k)[:, None]
    slope = start * np.sqrt(1 + 4 * a * t / start**2)  # dt/dv
    v = 1 + 2 * t / (start + slope)
    return (np.exp(1j * k) * ((scaled_hankel_ladder(nu + 1, k[:, None] * v)[nu] / slope) @ weights)).real


def _from_origin(nu: int, a: float, k: Array) -> Array:
    """What the end v = 0 gives to ∫ e^(a(v²−1)) J_ν(kv) dv: DLMF 10.22.43 for each power of v."""
    total = term = math.exp(-a) / k
    for n in range(1, 13):
        term = term * a * (nu**2 - (2 * n - 1) ** 2) / (n * k**2)
        total = total + term
    return total


class _FarColumns:
    """The classes' `sea_columns`, for single points s instead of an interval.

    Integrating D(s, f) by parts leaves a term from the ends, and the overlap of φ_v with a polynomial in v.
    So φ_v is needed only by its coefficients in the flavours' basis, which are Bessel functions, and by its
    exact ends: the integral over v for chGSE, and the value at v = 1 for chGOE.
    """

    def __init__(self, symmetry: Symmetry, nu: int, sea: tuple[float, ...]) -> None:
        masses = flavours(nu, sea, nu + 2 * len(sea) + 32, refine=2)  # a rule that is exact for the basis
        functions = radial_functions(masses.basis, np.eye(masses.basis.size), len(masses.waves.v))
        self._basis, self._is_symplectic = masses.basis, symmetry is CHGSE
        pairing = Waves.ordered if self._is_symplectic else Waves.wronskian
        ends = -functions.waves.integral() if self._is_symplectic else functions.edge
        self._ends = masses.waves.integral() if self._is_symplectic else masses.edge
        self._among = antisymmetric(pairing(masses.waves, masses.waves))
        self._d = pairing(functions.waves, masses.waves) + _FACTOR * outer(ends, self._ends)
        self._s = functions.waves.overlap(masses.waves)

    def density(self, s: Array, edge: Array, integral: Array) -> Array:
        """What the sea adds to the density, given φ_1 and the integral that multiplies it."""
        nu, n, k = self._basis.nu, np.arange(self._basis.size), math.pi * s
        bessels = far_bessel_ladder(nu + 2 * len(n), k)[nu + 1 :: 2]
        coefficients = (np.sqrt(s) / k * bessels).T * (-1.0) ** n * np.sqrt(2 * (nu + 2 * n + 1))
        in_d, in_s = (integral, -edge) if self._is_symplectic else (edge, integral)
        sign = -1 if self._is_symplectic else 1
        columns = SeaColumns(
            d=(coefficients @ self._d - _FACTOR * outer(in_d, self._ends))[:, None],
            s=(coefficients @ self._s + _FACTOR * outer(in_s, self._ends))[:, None],
            among=self._among,
        )
        return columns.made_even(in_d[:, None], in_s[:, None], sign * self._ends).correction()[:, 0, 1]
