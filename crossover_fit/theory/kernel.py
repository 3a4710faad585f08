"""What the kernels of chGSE and chGOE are made of, and their matrix on [0, s].

Source: T. Yamamoto and S. M. Nishigaki, "Individual eigenvalue distributions of crossover chiral
random matrices and low-energy constants of SU(2)×U(1) lattice gauge theory", equations (36)–(40).

The quaternion kernel is Z K = [[D, Sᵀ], [−S, −J]]. Each block is an integral over v of the waves
φ_v(x) = √x J_ν(πvx), damped by Gaussians in which a = π²ρ². D is divided by e^(2a) and J multiplied by it,
which leaves every Pfaffian unchanged and both blocks finite up to ρ = ∞.

The matrix is Nyström's (48) for the Gauss–Jacobi rule in x², turned from values at the nodes to the
orthonormal polynomials of that rule. This form is needed twice at small ρ. J then varies within 2ρ of the
diagonal, so that it can be projected on the polynomials but not sampled. And for chGSE it acts as a
derivative, which would amplify the rounding of sampled S and D blocks, whereas their coefficients are
known in closed form.

A function of x is therefore held as its coefficients in the basis, followed by its value at x = s.
Arrays have a first axis for several s.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..numeric import Array
from .bessel import bessel_ladder
from .quadrature import RadialBasis, gauss_legendre, ordered_weights

NEGLIGIBLE = 38.0  # e^(−38) is below the rounding error of 1
SUBTRACT_BELOW = 0.35  # taking J from v = 0 and subtracting loses a factor e^(2a), 11 at this ρ


class Blocks(NamedTuple):
    """The blocks S(x, y), D(x, y) and J(x, y), each with the axes (s, x, y)."""

    s: Array
    d: Array
    j: Array

    def matrix(self) -> Array:
        """The antisymmetric matrix Z K, with two rows for each function of x."""
        return interleaved(
            interleaved(self.d, self.s.swapaxes(1, 2), axis=2), interleaved(-self.s, -self.j, axis=2), axis=1
        )


def interleaved(first: Array, second: Array, axis: int) -> Array:
    """The two rows of each function side by side, and those of the point x = s last.

    The highest functions come first, because eliminating them first rounds ten times less at small ρ.
    """
    last = first.shape[axis] - 1
    order = np.append(np.arange(last)[::-1], last)
    return np.concatenate([first, second], axis).take(np.ravel([order, order + last + 1], "F"), axis)


@dataclass(frozen=True)
class Waves:
    """Functions f(v) at the nodes of a Gauss rule. `values` and `slopes` end with the axes (v, function).

    The slopes are ∂_v f plus any multiple of f that all the functions share, which `wronskian` does not see.
    """

    v: Array
    weights: Array
    values: Array
    slopes: Array

    def damped(self, exponent: Array) -> Waves:
        factor = np.exp(exponent)[:, None]
        return replace(self, values=factor * self.values, slopes=factor * self.slopes)

    def integral(self) -> Array:
        return self.weights @ self.values

    def overlap(self, other: Waves) -> Array:
        """π² ∫ v f(v) g(v) dv, for each f of these and g of the other waves."""
        return math.pi**2 * (self.values.swapaxes(-1, -2) * (self.v * self.weights)) @ other.values

    def ordered(self, other: Waves) -> Array:
        """(π²/2) ∫∫ sign(v − w) f(w) g(v) dw dv."""
        weights = math.pi**2 / 2 * self.weights.sum() ** 2 * ordered_weights(len(self.v))
        return self.values.swapaxes(-1, -2) @ (weights @ other.values)

    def wronskian(self, other: Waves) -> Array:
        """(π²/2) ∫ v² [f ∂_v g − g ∂_v f] dv."""
        measure = math.pi**2 / 2 * self.weights * self.v**2
        values, slopes = self.values.swapaxes(-1, -2) * measure, self.slopes.swapaxes(-1, -2) * measure
        return values @ other.slopes - slopes @ other.values


def outer(left: Array, right: Array) -> Array:
    return left[..., :, None] * right[..., None, :]


def antisymmetric(blocks: Array) -> Array:
    """Remove the rounding that spoils a block's antisymmetry."""
    return (blocks - blocks.swapaxes(-1, -2)) / 2


def band_nodes(s: float, refine: float) -> int:
    """How many Gauss nodes the integrals over 0 < v < 1 need."""
    return math.ceil(refine * (44 + 2 * s))


class Intervals:
    """Several intervals [0, s] that share one size of basis, and the waves φ_v on them.

    `refine` multiplies the size of the basis and of every quadrature rule. `count` is the number of nodes
    for 0 < v < 1, if it is to be larger than the intervals need.
    """

    def __init__(self, nu: int, s: Array, refine: float, count: int | None = None) -> None:
        self.nu, self.s, self.refine, self.longest = nu, s, refine, float(s.max())
        size = max(9, 9 + 4 * math.sqrt(self.longest) + 1.3 * self.longest - nu / 3)
        self.basis = RadialBasis(nu, math.ceil(refine * size))
        self.count = count or band_nodes(self.longest, refine)

    @cached_property
    def band(self) -> Waves:
        """φ_v for 0 < v < 1."""
        return self._waves(*gauss_legendre(0.0, 1.0, self.count))

    @cached_property
    def edge(self) -> Array:
        """φ_v at v = 1."""
        return self._waves(np.ones(1), np.ones(1)).values[:, 0]

    def bessel_kernel(self) -> Array:
        """The kernel of chGUE, π² ∫₀¹ v φ_v(x) φ_v(y) dv, which is the first term of every S."""
        return self.band.overlap(self.band)

    def inside(self, a: float) -> Waves:
        """e^(a(v²−1)) φ_v, on the part of 0 < v < 1 where it is not negligible."""
        waves = self.band
        if a > NEGLIGIBLE:
            waves = self._waves(*gauss_legendre(math.sqrt(1 - NEGLIGIBLE / a), 1.0, self.count))
        return waves.damped(a * (waves.v**2 - 1))

    def outside(self, a: float, decay: float = NEGLIGIBLE) -> Waves:
        """e^(a(1−v²)) φ_v, from v = 1 until it has fallen by e^(−decay)."""
        high = math.sqrt(1 + decay / a)
        count = 8 * math.ceil(self.refine * (4 + self.longest * (high - 1) / 4))
        waves = self._waves(*gauss_legendre(1.0, high, count))
        return waves.damped(a * (1 - waves.v**2))

    def outside_continued(self, a: float) -> Waves:
        """The functions of `outside` for 0 < v < 1, to be subtracted from integrals that start at 0."""
        return self.band.damped(a * (1 - self.band.v**2))

    def from_unit_interval(self) -> Array:
        """The factors that take a function like 1/√x from its form on [0, 1] to that on each [0, s]."""
        return np.column_stack([np.ones((len(self.s), self.basis.size)), 1 / np.sqrt(self.s)])

    def _waves(self, v: Array, weights: Array) -> Waves:
        """φ_v, with the slopes ∂_v(v φ_v)/v.

        The basis functions are Zernike polynomials, whose Hankel transforms are (−1)ⁿ J_(ν+2n+1)(k)/k.
        """
        nu, s, size = self.nu, self.s[:, None], self.basis.size
        k, n = math.pi * s * v, np.arange(size)[:, None, None]
        norms = (-1.0) ** n * np.sqrt(2 * (nu + 2 * n + 1))
        j = bessel_ladder(nu + 2 * size + 1, k)
        values = np.vstack([norms / (math.pi * v) * j[nu + 1 :: 2], np.sqrt(s) * j[None, nu]])
        at_end = np.sqrt(s) * ((nu + 1) * j[nu] - k * j[nu + 1])
        slopes = np.vstack([norms * (s / 2) * (j[nu:-1:2] - j[nu + 2 :: 2]), at_end[None]]) / v
        return Waves(v, weights, values.transpose(1, 2, 0), slopes.transpose(1, 2, 0))
