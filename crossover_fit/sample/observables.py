"""The combinations of levels whose means the joint method fits."""

from __future__ import annotations

import numpy as np

from ..numeric import Array


class Observables:
    """The centre of each distinct level, as rows of `matrix`, and optionally more.

    Centres and splittings are well conditioned at any ρ, which Kramers partners themselves are not.

    Parameters
    ----------
    splittings
        Add each Kramers pair's splitting, after its centre.
    squares
        Add the square of every level, after all of those.
    """

    def __init__(self, levels: int, multiplicity: int, *, splittings: bool, squares: bool = False) -> None:
        rows, unit = [], np.eye(levels)
        self.count, self.squares = levels, squares
        self.levels: list[tuple[int, ...]] = []
        self.is_splitting: list[bool] = []
        for first in range(0, levels, multiplicity):
            partners = unit[first : first + multiplicity]
            both = splittings and len(partners) == 2
            rows += [partners.mean(axis=0), partners[1] - partners[0]] if both else [partners.mean(axis=0)]
            self.levels += [tuple(range(first + 1, first + 1 + len(partners)))] * (2 if both else 1)
            self.is_splitting += [False, True] if both else [False]
        self.matrix = np.array(rows)
        squared = list(range(1, levels + 1)) if squares else []
        self.highest_level = np.array([one[-1] for one in self.levels] + squared)
        self.powers = np.array([1] * len(rows) + [2] * len(squared))  # of Δ, to which each is proportional

    def measured(self, columns: Array) -> Array:
        """From levels to observables, both along the first axis."""
        linear = self.matrix @ columns[: self.count]
        return np.vstack([linear, columns[: self.count] ** 2]) if self.squares else linear

    def means(self, moments: Array) -> Array:
        """Their means at Δ = 1, along the last axis, from the `moments` (..., order, level) of the laws."""
        linear = moments[..., 0, : self.count] @ self.matrix.T
        return np.concatenate([linear, moments[..., 1, : self.count]], axis=-1) if self.squares else linear
