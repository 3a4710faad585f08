"""One fit for the chiral, infinite-volume and continuum limits: "The limits" in `docs/corrections.md`.

The data are logarithms of each lattice's Σ and F², and the model is one loop. Every higher order is a term of
natural size, whose coefficient has the prior 0 ± 1. Such a term adds its outer product to the covariance, so
the fit is linear in all of them, and each part of the covariance gives an entry of the error budget.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from ..least_squares import LinearFit
from ..numeric import Array
from ..results.constants import Approach
from ..results.quantity import Quantity, beyond_chance
from .boxes import Box, Datum

CONSTANTS = ("sigma", "f2")  # whose logarithms are the parameters

# The sources of error, in the order of a budget. The first four make `_error`, and the others `_systematic`.
_STATED = ("statistics", "F", "scale", "Z")
_SOURCE_OF = {  # each small parameter. A product of two belongs to the later one
    "ξ": "light masses",
    "η": "heavy masses",
    "x": "window",
    "y": "volume",
    "α": "lattice artefacts",
}
_OWN = "levels and charges"  # the results' own systematic errors, apart from those of the density's shape

_COMMON = ("ξ", "η", "α")  # whose linear terms have one coefficient for all lattices
_ALIKE = 0.5  # the correlation of other terms' coefficients on two lattices; they stand for logarithms too
_EXACT = 1e-9  # the relative error of an F² that is given without one
_NO_BOX = -1  # to which a given F² belongs
_STEP, _CONVERGED, _LONGEST_STEP = 1e-5, 1e-6, 0.5  # in ln Σ and ln F²
_MOST_STEPS = 30
_GRID = np.linspace(0, 1.1, 23)  # of a figure's curve, in units of the farthest lattice


class UnitError(NamedTuple):
    """An error of some boxes' units: its `source` in the budget, and the shifts of their ln Σ and ln F²."""

    source: str
    boxes: Sequence[Box]
    shifts: Array


class LimitFit:
    """The fit of `best` = (ln Σ, ln F²) to the data of some `boxes`, by Gauss–Newton steps.

    A given `f2`, with its error, is one more datum, the last. Unless F² is measured too, it stays as given,
    and only its error counts.

    Attributes
    ----------
    measured
        The names of those constants that some box has a value of.
    converged, p_value
        Whether the steps have found a solution, and the p-value of its χ².
    bends
        For each box, the relative bend of its density that neither one loop nor the priors explain.
    """

    def __init__(
        self, boxes: Sequence[Box], f2: tuple[float, float] | None, unit_errors: Sequence[UnitError] = ()
    ) -> None:
        self.boxes, self._f2, self._unit_errors = boxes, f2, unit_errors
        self._data = [datum for box in boxes for datum in box.data]
        self.measured = [name for name in CONSTANTS if any(datum.name == name for datum in self._data)]
        owners = [index for index, box in enumerate(boxes) for _ in box.data]
        starts = [box.uncorrected() for box in boxes]
        if f2:
            self._data.append(Datum("f2", math.log(f2[0])))
            owners.append(_NO_BOX)
            starts.append(np.log([math.nan, f2[0]]))
        self._box_of = np.array(owners)
        self._is_f2 = np.array([datum.name == "f2" for datum in self._data])

        self.best, self.bends = np.nanmedian(starts, axis=0), np.zeros(len(boxes))
        self._solve()
        self.bends = np.array([self._unexplained_bend(index) for index in range(len(boxes))])
        if self.bends.any():
            self._solve()

    def _solve(self) -> None:
        for _ in range(_MOST_STEPS):
            self._linearise()
            step = self._fit.weights @ self._misfit * [name in self.measured for name in CONSTANTS]
            length = float(np.abs(step).max())
            if length < _CONVERGED:
                break
            self.best = self.best + step * min(1.0, _LONGEST_STEP / length)
        self.converged = length < 100 * _CONVERGED
        self.p_value = self._fit.p_value(self._misfit)

    def quantity(self, name: str) -> Quantity:
        """Σ or F², with its budget. The jackknife runs over each box's configurations in turn."""
        index = CONSTANTS.index(name)
        value = math.exp(self.best[index])
        weights = self._fit.weights[index]
        shifts = np.concatenate([weights[self._box_of == i] @ box.shifts for i, box in enumerate(self.boxes)])
        if self._f2 and name not in self.measured:
            return Quantity(*self._f2, jackknife=np.full(1 + len(shifts), value))
        errors = {source: value * self._fit.errors(part)[index] for source, part in self._parts.items()}
        budget = {source: float(error) for source, error in errors.items() if error > 10 * _EXACT * value}
        return Quantity(
            value,
            error=math.hypot(*(budget[source] for source in budget if source in _STATED)),
            systematic=math.hypot(*(budget[source] for source in budget if source not in _STATED)),
            jackknife=value * (1 + np.append(0.0, shifts)),
            budget=budget,
        )

    def approach(self, name: str, axis: str, places: Array) -> Approach:
        """For a figure: how Σ or F² nears its limit along one `axis`, where the boxes have these `places`."""
        index = CONSTANTS.index(name)
        is_ours = self._is_f2 == (name == "f2")
        is_along = np.array([symbol == {"mass": "ξ", "spacing": "α"}.get(axis) for symbol in _COMMON])

        # The common terms leave the covariance and become parameters, with their priors as further data.
        common = np.transpose([self._terms(symbol)[index] for symbol in _COMMON])
        rest = self._fit.covariance - common @ common.T
        priors = np.eye(len(_COMMON))
        design = np.block([[self._fit.design, common], [np.zeros((len(priors), 2)), priors]])
        fit = LinearFit(design, scipy.linalg.block_diag(rest, priors))
        coefficients = fit.weights[2:, : len(rest)] @ self._misfit

        # A point is a lattice's own value, less one loop and the common terms of the other axes.
        residuals = self._misfit - common @ (coefficients * ~is_along)
        per_log = self._slopes[index] if axis == "spacing" else self._product()  # of the axis's own term
        values, errors = np.full((2, len(self.boxes)), math.nan)
        for i in set(self._box_of[is_ours]) - {_NO_BOX}:
            rows = np.flatnonzero(is_ours & (self._box_of == i))
            own = LinearFit(per_log[rows, None], rest[np.ix_(rows, rows)])
            values[i] = np.exp(self.best[index] + own.weights[0] @ residuals[rows])
            errors[i] = values[i] * own.errors()[0]

        # The curve is the limit with this axis's common term, and its band has the errors of both.
        sizes = np.abs([self._product(symbol) * is_ours for symbol in _COMMON])
        terms = np.outer(_GRID * (is_along @ sizes).max(), is_along)
        curve = np.exp(self.best[index] + terms @ coefficients)
        weights = fit.weights[index] + terms @ fit.weights[2:]
        band = curve * np.sqrt(np.diag(weights @ fit.covariance @ weights.T))
        return Approach.of(name, axis, places, values, errors, _GRID * places.max(), curve, band)

    def pulls_of_terms(self) -> dict[str, float]:
        """By source, by how many standard deviations the data need a common term beyond its prior."""
        return {
            _SOURCE_OF[symbol]: max(abs(self._fit.pull(self._misfit, term)) for term in self._terms(symbol))
            for symbol in _COMMON
        }

    def pulls_of_boxes(self) -> Array:
        """Likewise how far each box's Σ lies from what the others predict."""
        of_sigma = self._terms()[0]
        shifts = (of_sigma * (self._box_of == index) for index in range(len(self.boxes)))
        return np.abs([self._fit.pull(self._misfit, shift) for shift in shifts])

    def _unexplained_bend(self, index: int) -> float:
        """The significant misfit of a box's tilt, or of its origin's Σ against its window's."""
        rows = np.flatnonzero(self._box_of == index)
        names = np.array([self._data[row].name for row in rows])
        shapes = [
            1.0 * (names == "tilt"),
            1.0 * (names == "origin") - (names == "sigma") * ("origin" in names),
        ]
        misfit, covariance = self._misfit[rows], self._fit.covariance[np.ix_(rows, rows)]
        return max(beyond_chance(one @ misfit, math.sqrt(one @ covariance @ one)) for one in shapes)

    def _linearise(self) -> None:
        """The misfit, the parts of the covariance and the linear fit, at the present `best`."""
        model = self._model(self.best)
        self._slopes = np.array([self._model(self.best + step) - model for step in _STEP * np.eye(2)]) / _STEP
        self._misfit = np.array([datum.value for datum in self._data]) - model
        self._small = [box.small_parameters(self.best) for box in self.boxes]
        sources = *_STATED, *_SOURCE_OF.values(), _OWN
        self._parts = {source: np.zeros((len(model), len(model))) for source in sources}
        for source, part in [*self._stated_errors(), *self._systematic_errors()]:
            self._parts[source] += part
        self._fit = LinearFit(self._slopes.T, np.sum(list(self._parts.values()), axis=0))

    def _stated_errors(self) -> Iterator[tuple[str, Array]]:
        """The covariances from statistics, and from the errors that were given for F and the units."""
        yield "statistics", self._padded(scipy.linalg.block_diag(*(box.covariance for box in self.boxes)))
        if self._f2:
            value, error = self._f2
            yield "F", np.diag((self._box_of == _NO_BOX) * max(error / value, _EXACT) ** 2)
        for source, boxes, shifts in self._unit_errors:
            moved = shifts @ self._slopes * np.isin(self._box_of, [self.boxes.index(box) for box in boxes])
            yield source, np.outer(moved, moved)

    def _systematic_errors(self) -> Iterator[tuple[str, Array]]:
        """The covariances from the higher orders, and from the results' own systematic errors."""
        drift = self._padded(np.concatenate([box.drift(self.best) for box in self.boxes]))
        yield _SOURCE_OF["x"], np.outer(drift, drift)

        for symbol in _COMMON:
            terms = self._terms(symbol)
            yield _SOURCE_OF[symbol], terms.T @ terms

        # These terms have a coefficient for each lattice. A staggered field's other tastes add linear ones.
        products: list[tuple[str, ...]] = list(itertools.combinations_with_replacement("ξxyα", 2))
        if self.boxes[0].result.theory.kind.tastes > 1:
            products = [("ξ",), ("x",), ("y",), *products]
        alike = np.where(self._box_of[:, None] == self._box_of, 1.0, _ALIKE)
        for symbols in products:
            terms = self._terms(*symbols)
            yield _SOURCE_OF[symbols[-1]], alike * (terms.T @ terms)

        for moves in zip(*(box.moves_by_bend() for box in self.boxes), strict=True):
            term = self._padded(np.concatenate(moves)) * self.bends[self._box_of]
            yield _SOURCE_OF["x"], alike * np.outer(term, term)

        own = np.array([datum.systematic for datum in self._data])
        same_constant = self._is_f2[:, None] == self._is_f2
        yield _OWN, np.maximum(_ALIKE * same_constant, np.eye(len(own))) * np.outer(own, own)

    def _model(self, parameters: Array) -> Array:
        of_boxes = np.concatenate([box.model(parameters) for box in self.boxes])
        return np.append(of_boxes, parameters[1]) if self._f2 else of_boxes

    def _terms(self, *symbols: str) -> Array:
        """What a product of small parameters adds to each datum: a row for Σ's coefficient, and one for F²'s.

        A power of α changes a lattice's own Σ or F², and so its pions too. Otherwise their loops would seem
        to measure the continuum's constants, even at one spacing.
        """
        if set(symbols) == {"α"}:
            of_boxes = np.array([small["α"][0] for small in self._small]) ** len(symbols)
            return self._slopes * of_boxes[self._box_of] * (self._box_of != _NO_BOX)
        return self._product(*symbols) * np.array([~self._is_f2, self._is_f2])

    def _product(self, *symbols: str) -> Array:
        """A product of small parameters, averaged over the levels as each datum is."""
        terms = []
        for box, small in zip(self.boxes, self._small, strict=True):
            product = math.prod((small[symbol] for symbol in symbols), start=np.ones_like(small["x"]))
            terms.append(box.weights @ product)
        return self._padded(np.concatenate(terms))

    def _padded(self, of_boxes: Array) -> Array:
        """A vector or a matrix over the boxes' data, with zeros for any given F²."""
        return np.pad(of_boxes, (0, 1)) if self._f2 else of_boxes
