"""Sea quarks in chGSE and chGOE at ρ = 0. A flavour of mass mΔ weighs a spectrum by Π_k (s_k² + m²).

A flavour gives Z K one more row and column, in which I_ν(πvm) stands for the wave φ_v. The kernel with
sea quarks is the Schur complement of those rows, and depends only on the span of their functions.

Those functions coincide for equal masses, and are nearly parallel for heavy ones, so they are never formed.
In the radial basis their coefficients are the f_n of `determinant` at k = iπm. By the recurrence of the f_n
that vector is (1 + π²m²T)⁻¹ times the first unit vector, with T tridiagonal. The span is therefore a rational
Krylov space, of which Arnoldi's method gives an orthonormal basis.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy

from ..numeric import Array
from .bessel import ladder_links
from .kernel import Waves, interleaved
from .quadrature import RadialBasis, unit_rule


class Flavours(NamedTuple):
    """Orthonormal functions ψ_f(v) on 0 < v < 1 that span the flavours' I_ν(πvm), and their values at 1."""

    waves: Waves
    edge: Array
    basis: RadialBasis


class SeaColumns(NamedTuple):
    """The flavours' columns of Z K: D(x, f) and S(x, f) with the axes (s, x, f), and D(f, f′)."""

    d: Array
    s: Array
    among: Array

    def made_even(self, d: Array, s: Array, among: Array) -> SeaColumns:
        """An odd number of flavours needs the columns of an infinite mass, or `among` would be singular."""
        if len(self.among) % 2 == 0:
            return self
        bordered = np.block([[self.among, among[:, None]], [-among, 0.0]])
        return SeaColumns(np.dstack([self.d, d]), np.dstack([self.s, s]), bordered)

    def correction(self) -> Array:
        """What the Schur complement adds to the quenched Z K."""
        columns = interleaved(self.d, -self.s, axis=1)
        return columns @ np.linalg.solve(self.among, columns.swapaxes(1, 2))


def flavours(nu: int, masses: tuple[float, ...], count: int, refine: float) -> Flavours:
    """The functions of ascending masses, on a rule with `count` nodes and more for the heaviest's peak."""
    peak = (5 + len(masses) / 2) * math.sqrt(math.pi * masses[-1])
    basis = RadialBasis(nu, 12 + len(masses) + math.ceil(peak))
    nodes = 8 * math.ceil((count + refine * peak) / 8)
    return radial_functions(basis, _orthonormal_span(basis, masses), nodes)


def radial_functions(basis: RadialBasis, coefficients: Array, count: int) -> Flavours:
    """The functions Σ c_n e_n(v)/√v, one for each row of coefficients, on a rule with `count` nodes."""
    nodes, weights = unit_rule(count)
    nu, v = basis.nu, np.append(nodes, 1.0)
    values = (coefficients @ basis(v) / np.sqrt(v)).T
    slopes = (coefficients @ basis.slopes(v, v) * 2 * v ** (nu + 1) + (nu + 1) * values.T / v).T
    return Flavours(Waves(nodes, weights, values[:-1], slopes[:-1]), values[-1], basis)


def _orthonormal_span(basis: RadialBasis, masses: tuple[float, ...]) -> Array:
    """The coefficients of each ψ_f, as a row."""
    links = np.append(0.0, ladder_links(basis.nu, 2 * basis.size - 1))
    diagonal, beside = links[::2] ** 2 + links[1::2] ** 2, -links[1:-1:2] * links[2::2]
    t = np.diag(diagonal) + np.diag(beside, 1) + np.diag(beside, -1)
    rows, source = np.zeros((len(masses), basis.size)), np.eye(basis.size)[0]
    for row, mass in zip(rows, masses, strict=True):
        bands = (math.pi * mass) ** 2 * np.array([np.append(0.0, beside), diagonal]) + [[0], [1]]
        new = scipy.linalg.solveh_banded(bands, source)
        for _ in range(2):  # the second pass removes the rounding of the first
            new -= rows @ new @ rows
        row[:] = new / np.linalg.norm(new)
        source = t @ row
    return rows
