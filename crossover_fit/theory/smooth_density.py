"""The density of levels without its oscillations, and its integral, for s and masses in units of Δ.

The levels are a Coulomb gas, which a charge q_j at each sea mass m_j pushes away from the origin:

    R̄(s) = s/√(s² − s₀²) · [1 − Σ_j (q_j/π) √(m_j² + s₀²)/(s² + m_j²)]   above the edge s₀.

A flavour's charge is the number of zero modes that it would add if it were massless, and the zero modes are a
charge ν at m = 0. Kramers partners are both counted.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..numeric import Array
from .symmetry import Symmetry


def smooth_count(s: ArrayLike, nu: int, sea: Sequence[float], symmetry: Symmetry) -> Array:
    """The integral of R̄ from 0 to s: u − Σ_j (q_j/π) arctan(u/√(m_j² + s₀²)), with u = √(s² − s₀²).

    Far up, the exact mean count differs from it by a constant of the class: see `mean_count`.
    """
    edge, charges = _gas(nu, sea, symmetry)
    above = np.maximum(s, edge)
    u = np.sqrt((above - edge) * (above + edge))
    return u - sum(weight * np.arctan(u / distance) for weight, distance in charges)


def mean_count(s: ArrayLike, nu: int, sea: Sequence[float], symmetry: Symmetry) -> Array:
    """The mean number of levels below s, without its oscillations.

    Above the edge it exceeds the smooth count by ¼ in chGOE, and falls short of it by ¼ in chGSE. That is
    good to 0.06 levels, and is switched on over the first quarter of a level.
    """
    smooth = smooth_count(s, nu, sea, symmetry)
    return smooth - {1: 0.25, 2: 0.0, 4: -0.25}[symmetry.dyson_index] * np.expm1(-4 * smooth)


def smooth_density(s: ArrayLike, nu: int, sea: Sequence[float], symmetry: Symmetry) -> Array:
    """R̄(s), which is 0 below the edge and tends to 1. In this form nothing cancels at the edge."""
    edge, charges = _gas(nu, sea, symmetry)
    above = np.maximum(s, edge)
    u = np.sqrt((above - edge) * (above + edge))
    at_edge = 0.0 if edge else 1 - sum(weight / distance for weight, distance in charges)
    return at_edge + above * u * sum(weight / distance / (u**2 + distance**2) for weight, distance in charges)


def smooth_edge(nu: int, sea: Sequence[float], symmetry: Symmetry) -> float:
    """s₀, below which the smooth density is 0."""
    return _gas(nu, sea, symmetry)[0]


def _gas(nu: int, sea: Sequence[float], symmetry: Symmetry) -> tuple[float, list[tuple[float, float]]]:
    """The edge s₀, and for each charge its weight q/π and its distance √(m² + s₀²) from the edge.

    s₀ makes the sum of weight/distance 1, or is 0 if that sum is smaller anyway. The sum's inverse square is
    concave in s₀², so Newton's steps rise to the root from the edge that any one charge would give alone.
    """
    charges = [(symmetry.zero_modes_per_flavour / math.pi, float(mass)) for mass in sea]
    if nu:
        charges.append((nu / math.pi, 0.0))
    square = max([0.0, *(weight**2 - mass**2 for weight, mass in charges)])
    while True:
        edge = math.sqrt(square)
        placed = [(weight, math.hypot(mass, edge)) for weight, mass in charges]
        total = sum(weight / distance for weight, distance in placed)
        if not total > 1 + 1e-13:
            return edge, placed
        square += total * (total**2 - 1) / sum(weight / distance**3 for weight, distance in placed)
