"""What a symmetry class must provide. Each class is one object, in a file of its own."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .kernel import Blocks, Intervals
from .response import Response
from .sea import Flavours, SeaColumns


class Symmetry(ABC):
    """The chiral ensemble of an unperturbed Dirac operator, and its crossover to chGUE under a twist."""

    name: str
    dyson_index: int
    multiplicity = 1  # of each level at ρ = 0
    has_crossover = True  # whether the laws depend on ρ
    zero_modes_per_flavour: int  # that a massless sea quark adds to ν
    shift_order: int  # the power of a small ρ by which the levels move
    response: Response  # how they move
    corner = 0.0  # where both s and ρ are below this, the laws vary too fast for a table

    def coordinate(self, rho: ArrayLike) -> Any:
        """x = [ρ²/(1 + ρ²)]^(shift_order/2), in [0, 1]. The laws leave both of its ends linearly."""
        bounded = np.minimum(rho, 1e100)
        return (bounded / np.hypot(1.0, bounded)) ** self.shift_order

    def rho_of(self, x: ArrayLike) -> Any:
        """The inverse of `coordinate`."""
        square = np.asarray(x, dtype=float) ** (2 / self.shift_order)
        with np.errstate(divide="ignore"):
            return np.power(x, 1 / self.shift_order) / np.sqrt(1 - square)

    @abstractmethod
    def gaussian(self, shape: tuple[int, int, int], rng: np.random.Generator) -> NDArray[Any]:
        """A stack of Gaussian matrices of this class, written as complex ones with elements of variance 1."""

    def __repr__(self) -> str:
        return self.name

    def __reduce__(self) -> str:
        """The object's name in its module, so that pickling and copying keep it single."""
        return self.name.upper()


class PfaffianSymmetry(Symmetry):
    """A class whose laws are Pfaffians of a quaternion kernel."""

    @abstractmethod
    def kernel(self, intervals: Intervals, rho: float) -> Blocks:
        """The quenched kernel at a finite ρ."""

    @abstractmethod
    def sea_columns(self, intervals: Intervals, flavours: Flavours) -> SeaColumns:
        """What sea quarks add to the kernel at ρ = 0."""


def complex_gaussian(shape: tuple[int, int, int], rng: np.random.Generator) -> NDArray[np.complex128]:
    return np.sqrt(0.5) * rng.standard_normal((*shape[:-1], 2 * shape[-1])).view(complex)
