"""Quadrature rules and the polynomial basis on which the kernel is discretised.

In each argument the smooth blocks of the kernel are x^(ν+½) times an entire function of x². A basis of
that form needs half as many functions as the polynomials in x.
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import legendre

from ..numeric import Array


@cache
def unit_rule(count: int) -> tuple[Array, Array]:
    """Gauss–Legendre nodes and weights on [0, 1], the weights by Christoffel's sum of squares."""
    nodes = legendre.leggauss(count)[0]
    squares = legendre.legvander(nodes, count - 1) ** 2
    return (nodes + 1) / 2, 1 / (squares @ (2 * np.arange(count) + 1.0))


def gauss_legendre(low: float, high: float, count: int) -> tuple[Array, Array]:
    nodes, weights = unit_rule(count)
    return low + (high - low) * nodes, (high - low) * weights


@lru_cache(maxsize=128)
def ordered_weights(count: int) -> Array:
    """W with fᵀ W g = ∫∫ sign(v − w) f(w) g(v) dw dv on the unit square, at the Gauss nodes."""
    nodes, weights = unit_rule(count)
    values = legendre.legvander(2 * nodes - 1, count - 1)
    coefficients = (values * weights[:, None] * (2 * np.arange(count) + 1)).T
    running = legendre.legvander(2 * nodes - 1, count) @ legendre.legint(coefficients, lbnd=-1) / 2
    below = weights[:, None] * running
    return below.T - below


@dataclass(frozen=True)
class RadialBasis:
    """The functions e_n(x) = x^(ν+½) p_n(x²), n < size, orthonormal on [0, 1].

    p_n(t) is a multiple of the Jacobi polynomial P_n^(0,ν)(2t − 1).
    """

    nu: int
    size: int

    def __call__(self, x: Array) -> Array:
        """e_n(x), with n along the first axis."""
        return self.envelope(x) * self._polynomials(x**2)

    def envelope(self, x: Array) -> Array:
        return x ** (self.nu + 0.5)

    def slopes(self, x: Array, y: Array) -> Array:
        """[p_n(x²) − p_n(y²)] / (x² − y²), by a recurrence that does not cancel as y → x."""
        centre, link = _recurrence(self.nu, self.size)
        at_x, t = self._polynomials(x**2), y**2
        slopes = np.zeros((self.size + 1, *t.shape))  # the spare last row is the term n = −1
        for n in range(self.size - 1):
            slopes[n + 1] = (at_x[n] + (t - centre[n]) * slopes[n] - link[n] * slopes[n - 1]) / link[n + 1]
        return slopes[:-1]

    def _polynomials(self, t: Array) -> Array:
        centre, link = _recurrence(self.nu, self.size)
        p = np.zeros((self.size + 1, *t.shape))
        p[0] = np.sqrt(2 * (self.nu + 1))
        for n in range(self.size - 1):
            p[n + 1] = ((t - centre[n]) * p[n] - link[n] * p[n - 1]) / link[n + 1]
        return p[:-1]


@cache
def _recurrence(nu: int, size: int) -> tuple[Array, Array]:
    """The Jacobi matrix of the weight t^ν on [0, 1]: its diagonal, and its links to n − 1."""
    n = np.arange(1, size)
    m = 2.0 * n + nu
    centre = np.append((nu + 1) / (nu + 2), (1 + nu**2 / (m * (m + 2))) / 2)
    return centre, np.append(0.0, n * (n + nu) / (m * np.sqrt(m**2 - 1)))
