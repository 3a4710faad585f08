"""Generalised least squares, for every fit and average whose data have a known covariance."""

from __future__ import annotations

import math

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .numeric import Array


def whitening_of(covariance: Array) -> Array:
    """The inverse Cholesky factor. The floors only matter for wrong spectra, and let the verdict say why."""
    spread = np.maximum(np.sqrt(covariance.diagonal()), 1e-13)
    correlation = covariance / spread / spread[:, None] + 1e-10 * np.eye(len(spread))
    return np.linalg.inv(np.linalg.cholesky(correlation)) / spread


class LinearFit:
    """The fit of data = `design` @ parameters, for data with the given `covariance`.

    The parameters are `weights` @ data, with `weights` = (SᵀC⁻¹S)⁻¹SᵀC⁻¹ for the design S and covariance C.
    """

    def __init__(self, design: Array, covariance: Array) -> None:
        self.design, self.covariance, self.whitening = design, covariance, whitening_of(covariance)
        orthogonal, triangular = np.linalg.qr(self.whitening @ design)
        self.weights = np.linalg.solve(triangular, orthogonal.T @ self.whitening)

    def errors(self, part: Array | None = None) -> Array:
        """Those of the parameters, from the whole covariance or from one `part` of it."""
        covariance = self.covariance if part is None else part
        return np.sqrt(np.maximum(((self.weights @ covariance) * self.weights).sum(axis=1), 0.0))

    def residuals(self, data: Array) -> Array:
        return data - self.design @ (self.weights @ data)

    def pull(self, data: Array, shift: Array) -> float:
        """By how many standard deviations the data call for a further parameter that has this `shift`."""
        misfit, unexplained = (self.whitening @ self.residuals(one) for one in (data, shift))
        size, whole = (float(np.linalg.norm(one)) for one in (unexplained, self.whitening @ shift))
        return float(misfit @ unexplained) / size if size > 1e-3 * whole else 0.0

    def p_value(self, data: Array) -> float:
        """That of χ², or NaN if no datum is to spare."""
        misfit, dof = self.whitening @ self.residuals(data), len(data) - len(self.weights)
        return float(scipy.special.chdtrc(dof, misfit @ misfit)) if dof else math.nan


def shares_of(errors: ArrayLike) -> Array:
    """The weights 1/error² of an average, which add up to 1. A value with an infinite error gets none."""
    precisions = (np.min(errors) / np.asarray(errors)) ** 2
    return precisions / precisions.sum()
