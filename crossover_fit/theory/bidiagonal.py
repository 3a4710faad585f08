"""Bidiagonal matrices with the singular values of a chiral ensemble, quenched or with sea quarks.

The quenched model is that of Dumitriu and Edelman (J. Math. Phys. 43, 5830): its squared entries are
independent gamma variables. It has each Kramers pair once, and serves odd ν as well. `size` is the number
of rows of the complex matrix, whose elements have variance 1. Squared entries are listed along the
zigzag from the first diagonal one to the last.
"""

from __future__ import annotations

from functools import partial

import numpy as np
import scipy

from ..numeric import Array
from .symmetry import Symmetry


def bidiagonal(squares: Array) -> Array:
    index = np.arange((squares.shape[1] + 1) // 2)
    matrices = np.zeros((len(squares), len(index), len(index)))
    matrices[:, index, index] = np.sqrt(squares[:, ::2])
    matrices[:, index[1:], index[:-1]] = np.sqrt(squares[:, 1::2])
    return matrices


def bidiagonal_levels(squares: Array, symmetry: Symmetry) -> Array:
    """The singular values, ascending and with their Kramers partners, from the tridiagonal matrix B Bᵀ.

    Squaring would drown a very small lowest one in rounding, so that is taken from the determinant.
    """
    diagonal, beside = squares[:, ::2].copy(), np.sqrt(squares[:, :-1:2] * squares[:, 1::2])
    diagonal[:, 1:] += squares[:, 1::2]
    solve = partial(scipy.linalg.eigvalsh_tridiagonal, lapack_driver="sterf", check_finite=False)
    values = np.array(list(map(solve, diagonal, beside)))
    values[:, 0] = squares[:, -1] * np.exp(np.log(squares[:, :-1:2] / values[:, :0:-1]).sum(axis=1))
    return np.repeat(np.sqrt(values), symmetry.multiplicity, axis=1)


def quenched_squares(symmetry: Symmetry, count: int, size: int, nu: int, rng: np.random.Generator) -> Array:
    shapes, scale = _gamma_laws(symmetry, size, nu)
    squares = np.empty((count, len(shapes)))
    for entries in (slice(0, None, 2), slice(1, None, 2)):
        squares[:, entries] = scale * rng.gamma(shapes[entries], size=squares[:, entries].shape)
    return squares


def sea_squares(
    symmetry: Symmetry, count: int, size: int, nu: int, masses: Array, rng: np.random.Generator
) -> Array:
    """Squared entries weighted by Π_k (λ_k² + m²) for each mass. Every row ends a Markov chain of its own.

    That product is a sum over the ways to choose entries of the zigzag, no two of them neighbours: each
    chosen one gives its square, and each row or column left over gives m. Gibbs sampling alternates
    between the choices given the entries, and the entries given the choices, which are gamma variables.

    The chains start from massless flavours, which choose the diagonal; from the quenched side they can stay
    with a small level for long. chGOE relaxes most slowly: in at most 3 sweeps for two flavours, 6 for four
    and 10 for twelve.
    """
    shapes, scale = _gamma_laws(symmetry, size, nu)
    factors = np.repeat(np.clip(masses, 1e-30, 1e30), symmetry.multiplicity)[:, None]
    massless = shapes + len(factors) * (np.arange(len(shapes)) % 2 == 0)
    squares = scale * rng.standard_gamma(massless[:, None], (len(shapes), count))
    for _ in range(8 + 6 * len(masses)):
        squares = scale * rng.standard_gamma(shapes[:, None] + _times_chosen(squares, factors, rng))
    return squares.T


def _gamma_laws(symmetry: Symmetry, size: int, nu: int) -> tuple[Array, float]:
    """The shapes of the squared entries, and their common scale."""
    scale = 2 * symmetry.multiplicity / symmetry.dyson_index
    rows = np.arange(size, 0, -symmetry.multiplicity)
    return np.column_stack([rows, rows + nu]).ravel()[1:] / scale, scale


def _times_chosen(squares: Array, masses: Array, rng: np.random.Generator) -> Array:
    """Draw one choice of entries for each mass, and count how often each entry is chosen.

    The sums over the first j rows and columns obey Z_j = m Z_(j−1) + square Z_(j−2). Their ratios, taken
    forwards, give the chance of each entry when the choice is drawn backwards.
    """
    chances, ratio = [], masses
    for square in squares:
        with_entry = square / ratio
        ratio = masses + with_entry
        chances.append(with_entry / ratio)
    times, chosen = np.empty(squares.shape), np.zeros(ratio.shape, dtype=bool)
    for entry in reversed(range(len(squares))):
        chosen = ~chosen & (rng.random(ratio.shape) < chances[entry])
        times[entry] = chosen.sum(axis=0)
    return times
