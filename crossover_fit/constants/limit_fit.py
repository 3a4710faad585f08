"""One fit for the chiral, infinite-volume and continuum limits. `docs/corrections.md` has the equations.

The data are logarithms of each lattice's Σ and F², and the model is one loop. Every higher order is a term of
natural size, whose coefficient has the prior 0 ± 1. Such a term adds its outer product to the covariance, so
the fit is linear in all of them, and each part of the covariance gives an entry of the error budget.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from ..least_squares import LinearFit
from ..numeric import Array
from ..results.limit import Approach
from ..results.quantity import Quantity
from .boxes import Box

# The sources of error in the order of a budget. The first four make `_error`, and the others `_systematic`.
STATED = ("statistics", "F", "scale", "Z")
# Each small parameter's source. A product of two belongs to the later one.
_SOURCE_OF = {
    "ξ": "light masses",
    "η": "heavy masses",
    "x": "window",
    "y": "volume",
    "α": "lattice artefacts",
}
_OWN = "levels and charges"  # the results' own systematic errors, apart from those of the density's shape
_COMMON = ("ξ", "η", "α")  # whose linear terms have one coefficient for all lattices
_ALIKE = 0.5  # the correlation of other terms' coefficients on two lattices; they stand for logarithms too
_STEP, _CONVERGED, _MOST_STEPS = 1e-5, 1e-6, 30  # in ln Σ and ln F²
_EXACT = 1e-9  # the relative error of an F² that is given without one
_GRID = np.linspace(0, 1.1, 23)  # of a figure's curve, in units of the farthest lattice


class Given(NamedTuple):
    """An error of some lattices' units: its `source` in the budget, and the shifts of their ln Σ, ln F²."""

    source: str
    boxes: Sequence[Box]
    shifts: tuple[float, float]


class LimitFit:
    """The fit of `best` = (ln Σ, ln F²) to the data of some `boxes`.

    A given `f2` is one more datum. Unless F² is measured too, it stays as given, and only its error counts.

    Attributes
    ----------
    parts
        The covariance of the data, by its source.
    misfit
        The data less the model.
    """

    def __init__(
        self, boxes: Sequence[Box], f2: tuple[float, float] | None, errors: Sequence[Given] = ()
    ) -> None:
        self.boxes, self._f2, self._errors = boxes, f2, errors
        places = [(index, datum.name == "f2") for index, box in enumerate(boxes) for datum in box.data]
        self._box_of, self._is_f2 = np.array([*places, (-1, True)] if f2 else places).T
        self._data = np.array(
            [one.value for box in boxes for one in box.data] + ([math.log(f2[0])] if f2 else [])
        )
        self.measures_f2 = any(is_f2 for _, is_f2 in places)
        self.best = np.nanmedian(
            [box.measured() for box in boxes] + [[math.nan, self._data[-1]]] * bool(f2), axis=0
        )
        for _ in range(_MOST_STEPS):
            self._linearise()
            step = self._fit.weights @ self.misfit * [1, self.measures_f2]
            if (size := float(np.abs(step).max())) < _CONVERGED:
                break
            self.best = self.best + step * min(1.0, 0.5 / size)
        self.converged, self.p_value = size < 100 * _CONVERGED, self._fit.p_value(self.misfit)

    def quantity(self, index: int) -> Quantity:
        """Σ or F², with its budget. The jackknife runs over each box's configurations in turn."""
        value = math.exp(self.best[index])
        if index and self._f2 and not self.measures_f2:
            return Quantity(
                *self._f2, jackknife=np.full(1 + sum(box.shifts.shape[1] for box in self.boxes), value)
            )
        errors = {source: value * float(self._fit.errors(part)[index]) for source, part in self.parts.items()}
        budget = {source: error for source, error in errors.items() if error > 10 * _EXACT * value}
        stated, others = (
            [e for one, e in budget.items() if (one in STATED) is side] for side in (True, False)
        )
        shifts = [
            self._fit.weights[index, self._box_of == i] @ box.shifts for i, box in enumerate(self.boxes)
        ]
        jackknife = value * (1 + np.concatenate([[0.0], *shifts]))
        return Quantity(
            value, math.hypot(*stated), systematic=math.hypot(*others), jackknife=jackknife, budget=budget
        )

    def approach(self, index: int, axis: str, places: Array) -> Approach:
        """How Σ or F² nears its limit along one `axis`, on which the boxes have these `places`.

        The common terms become parameters here, with their priors as data. A point is a lattice's own value
        after one loop and the common terms of the other axes are taken out.
        """
        is_ours, count = self._is_f2 == index, len(_COMMON)
        common = np.transpose([self._term(symbol) * is_ours for symbol in _COMMON])
        rest = sum(self.parts.values()) - common @ common.T
        design = np.block([[self._fit.design, common], [np.zeros((count, 2)), np.eye(count)]])
        fit = LinearFit(design, scipy.linalg.block_diag(rest, np.eye(count)))
        found = fit.weights[:, : len(rest)] @ self.misfit
        along = np.array([symbol == {"mass": "ξ", "spacing": "α"}.get(axis) for symbol in _COMMON])
        residuals, points = (
            self.misfit - common @ (found[2:] * ~along),
            np.full((len(self.boxes), 2), math.nan),
        )
        for i in np.unique(self._box_of[is_ours & (self._box_of >= 0)]):
            rows = np.flatnonzero(is_ours & (self._box_of == i))
            own = LinearFit(self._totals[rows, None], rest[np.ix_(rows, rows)])
            points[i] = own.weights[0] @ residuals[rows], own.errors()[0]
        farthest = (np.abs(common) @ along).max()
        rises = np.column_stack(
            [np.tile(np.eye(2)[index], (len(_GRID), 1)), np.outer(_GRID * farthest, along)]
        )
        band = np.sqrt(np.diag(rises @ fit.weights @ fit.covariance @ (rises @ fit.weights).T))
        values, curve = (
            np.exp(self.best[index] + points[:, 0]),
            np.exp(self.best[index] + rises[:, 2:] @ found[2:]),
        )
        columns = places, values, values * points[:, 1], _GRID * places.max(), curve, curve * band
        return Approach(("sigma", "f2")[index], axis, *(tuple(column.tolist()) for column in columns))

    def _linearise(self) -> None:
        model = self._model(self.best)
        design = np.transpose([(self._model(self.best + step) - model) / _STEP for step in _STEP * np.eye(2)])
        self._small = [box.small_parameters(self.best) for box in self.boxes]
        self._totals, self.misfit = self._term(), self._data - model
        self.parts = dict.fromkeys([*STATED, *_SOURCE_OF.values(), _OWN], np.zeros((len(model),) * 2))
        for source, part in self._covariances(design):
            self.parts[source] = self.parts[source] + part
        self._fit = LinearFit(design, np.sum(list(self.parts.values()), axis=0))

    def _model(self, parameters: Array) -> Array:
        return np.concatenate(
            [*(box.model(parameters) for box in self.boxes), parameters[1:][: bool(self._f2)]]
        )

    def _term(self, *symbols: str) -> Array:
        """What a product of small parameters adds to each datum."""
        of_boxes = (
            box.averages(_product(small, symbols)) for box, small in zip(self.boxes, self._small, strict=True)
        )
        return self._padded(np.concatenate(list(of_boxes)))

    def _padded(self, of_boxes: Array) -> Array:
        """With a 0 for any given F²."""
        return np.pad(of_boxes, (0, len(self._data) - len(of_boxes)))

    def _covariances(self, design: Array) -> Iterator[tuple[str, Array]]:
        yield "statistics", self._padded(scipy.linalg.block_diag(*(box.covariance for box in self.boxes)))
        if self._f2:
            yield "F", np.diag((self._box_of < 0) * max(self._f2[1] / self._f2[0], _EXACT) ** 2)
        for source, boxes, shifts in self._errors:
            moved = design @ shifts * np.isin(self._box_of, [self.boxes.index(box) for box in boxes])
            yield source, np.outer(moved, moved)
        drift = self._padded(np.concatenate([box.drift(self.best) for box in self.boxes]))
        yield _SOURCE_OF["x"], np.outer(drift, drift)
        one_constant = self._is_f2[:, None] == self._is_f2  # Σ and F² have coefficients of their own
        alike = one_constant * np.where(self._box_of[:, None] == self._box_of, 1.0, _ALIKE)
        for symbol in _COMMON:
            yield _SOURCE_OF[symbol], one_constant * np.outer(term := self._term(symbol), term)
        # The other tastes of a coarse staggered field add to the first order.
        linear = [("ξ",), ("x",), ("y",)] if self.boxes[0].result.theory.kind.tastes > 1 else []
        for symbols in [*linear, *itertools.combinations_with_replacement("ξxyα", 2)]:
            yield _SOURCE_OF[symbols[-1]], alike * np.outer(term := self._term(*symbols), term)
        own = self._padded(np.array([datum.systematic for box in self.boxes for datum in box.data]))
        yield _OWN, np.outer(own, own) * np.maximum(_ALIKE * one_constant, np.eye(len(own)))


def _product(small: Mapping[str, Array], symbols: Sequence[str]) -> Array:
    return math.prod((small[symbol] for symbol in symbols), start=np.ones_like(small["x"]))
