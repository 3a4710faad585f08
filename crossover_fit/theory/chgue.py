"""chGUE: complex matrices, as for quarks in the fundamental representation of SU(3).

A twist moves its levels but leaves their laws alone. It is also the end, at ρ = ∞, of both crossovers.
Its laws are in `determinant`.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from ..numeric import Array, Integers
from .response import Response, Shifts, even_shares
from .symmetry import Symmetry, complex_gaussian


class GaussianShifts(Response):
    """Each level moves by its own Gaussian of variance ρ², as it would under solver noise."""

    label = r"shift$\,/\,\rho\Delta$"
    largest_rho, bias, outlying = 0.08, (1.7, 2), 7.0
    shows_noise = False

    def shifts(self, before: Array, after: Array, nu: Integers, levels: int) -> Shifts:
        moves = (after[:, :levels] - before[:, :levels]).T
        return Shifts(levels, moves, moves**2, np.ones_like(moves))

    def law(self, before: Array, nu: Integers, levels: int, size: int) -> Array:
        return scipy.special.ndtri(even_shares(size))


class ChiralUnitary(Symmetry):
    name = "chGUE"
    dyson_index = 2
    has_crossover = False
    zero_modes_per_flavour = 1
    shift_order = 1
    response = GaussianShifts()

    def gaussian(self, shape: tuple[int, int, int], rng: np.random.Generator) -> NDArray[Any]:
        return complex_gaussian(shape, rng)


CHGUE = ChiralUnitary()
