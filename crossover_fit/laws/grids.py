"""The nodes in s and ρ at which laws are known, and the splines through them.

The laws have a boundary layer at s ≲ ρ, so the steps shrink towards 0.
"""

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import scipy

from ..numeric import Array

DEGREE = 9  # of every spline

Spline: TypeAlias = Any  # a scipy.interpolate.BSpline, which is imported on first use


@dataclass(frozen=True)
class Grading:
    """Steps that start at `first`, grow by the factor e^growth, and level off at `step`."""

    first: float
    growth: float
    step: float

    def nodes(self, end: float) -> Array:
        growths = math.log1p(self.step / self.first * math.expm1(self.growth * end / self.step))
        count = math.ceil(growths / self.growth)
        nodes = np.log1p(self.first / self.step * np.expm1(self.growth * np.arange(count + 1)))
        return nodes / nodes[-1] * end

    def s_nodes(self, end: float) -> Array:
        """The last steps are halved: interpolation is one-sided there, and the density still oscillates."""
        nodes = self.nodes(end)
        return np.union1d(nodes, midpoints(nodes[-4:]))

    def rho_nodes(self) -> Array:
        """From 0 to ∞, graded in t = ρ/(1 + ρ)."""
        t = self.nodes(1.0)
        return np.append(t[:-1] / (1 - t[:-1]), np.inf)


FINE_S = Grading(first=0.03, growth=0.3, step=0.11)  # for laws at ρ = 0
ROUGH_S = Grading(first=0.06, growth=0.3, step=0.31)  # for moments
TABLE_S = Grading(first=0.04, growth=0.25, step=0.14)  # this and the next, for a crossover at ν > 4
TABLE_RHO = Grading(first=0.004, growth=0.2, step=0.035)


def midpoints(nodes: Array) -> Array:
    return (nodes[1:] + nodes[:-1]) / 2


def spline(nodes: Array, values: Array) -> Spline:
    """The interpolant of `values`, whose first axis runs over the nodes; the axes of x replace that one."""
    return scipy.interpolate.make_interp_spline(nodes, values, k=DEGREE, check_finite=False)


def node_weights(nodes: Array) -> Spline:
    """The weight of each node at a point: cheaper than `spline` for a large array that is needed once."""
    return spline(nodes, np.eye(len(nodes)))
