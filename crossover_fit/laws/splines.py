"""SciPy's interpolating splines, at the one degree that all the laws use. Callers check the range."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
import scipy

from ..numeric import Array

DEGREE = 9

Spline: TypeAlias = Any  # a scipy.interpolate.BSpline, which is imported on first use


def spline(nodes: Array, values: Array) -> Spline:
    """The interpolant of `values`, whose first axis runs over the nodes; the axes of x replace that one."""
    return scipy.interpolate.make_interp_spline(nodes, values, k=DEGREE, check_finite=False)


def node_weights(nodes: Array) -> Spline:
    """The weight of each node at a point: cheaper than `spline` for a large array that is needed once."""
    return spline(nodes, np.eye(len(nodes)))
