"""What the joint method needs of the laws: precise moments of the levels, and a rough cdf for its checks.

A coarse grid in s gives both, so they are quick to compute and small to store.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..numeric import Array
from ..theory import Symmetry
from .splines import Spline, node_weights, spline

_LINEAR_STEP = 0.075  # in s, at which linear interpolation of a cdf is good to 0.002
_TAIL = 1e-4  # a cdf below this could drown in the ripples of a coarse spline


class RoughLaws:
    """The lowest levels, Kramers partners counted, for one ρ, ν and sea. `cdf` has the axes (s, k)."""

    def __init__(self, s: Array, cdf: Array, moments: Array) -> None:
        self._s, self._cdf, self.levels = s, cdf, cdf.shape[-1]
        self.moments = moments  # ⟨s_kⁿ⟩ for n = 1 to 4, with the axes (n, k)

    @cached_property
    def nodes(self) -> Array:
        """A grid from 0 to the end of the support, on which the cdf may be interpolated linearly."""
        s = self._s
        parts = math.ceil(np.diff(s).max() / _LINEAR_STEP)
        return np.interp(np.arange((len(s) - 1) * parts + 1) / parts, np.arange(len(s)), s)

    @cached_property
    def cdf_nodes(self) -> Array:
        """The cdf at `nodes`, with the axes (s, k). Its left tail is a power law from each s to the next.

        Below the first s it is linear, which is an upper bound.
        """
        s, nodes = self._s, self.nodes
        if len(nodes) == len(s):
            return np.clip(self._cdf, 0.0, 1.0)
        cdf = np.clip(spline(s, self._cdf)(nodes), 0.0, 1.0)
        logs = np.log(np.maximum(self._cdf[1:].T, 1e-30) / s[1:])
        tail = (nodes[1:] * np.exp([np.interp(np.log(nodes[1:]), np.log(s[1:]), one) for one in logs])).T
        cdf[1:] = np.where(tail < _TAIL, tail, cdf[1:])
        return cdf


class RoughTable:
    """The quenched laws of one class and one ν, at every ρ. `cdf` and `moments` have a first axis for ρ.

    Callers give ρ as the class's coordinate x. The splines run in ρ/√(1 + ρ²), which is x or its square root:
    the laws of chGOE have odd powers of ρ too, from the third on.
    """

    def __init__(self, symmetry: Symmetry, rho: Array, s: Array, cdf: Array, moments: Array) -> None:
        self.symmetry, self.levels = symmetry, cdf.shape[-1]
        self.x_nodes, self.s_nodes, self._cdf = symmetry.coordinate(rho), s, cdf
        self._rho_nodes = self._root(self.x_nodes)
        self._moments = spline(self._rho_nodes, moments)

    def moments(self, x: ArrayLike) -> Array:
        """⟨s_kⁿ⟩ for n = 1 to 4, with the axes (n, k) after those of x."""
        return self._moments(self._root(x))

    def moment_slopes(self, x: ArrayLike) -> Array:
        """The derivative of `moments` in x.

        For chGOE it is held constant below the first node after 0, since at ν = 0 it grows like ln(1/x).
        """
        order = self.symmetry.shift_order
        root = self._root(np.maximum(x, self.x_nodes[1] if order > 1 else 0.0))
        return self._moments(root, 1) / (order * root ** (order - 1))[..., None, None]

    def at(self, x: float) -> RoughLaws:
        return RoughLaws(self.s_nodes, self._interpolated(self._cdf, x), self.moments(x))

    def _root(self, x: ArrayLike) -> Array:
        return np.power(x, 1 / self.symmetry.shift_order)

    def _interpolated(self, values: Array, x: float) -> Array:
        if x in (0, 1):
            return values[-int(x)]
        inside = self.symmetry.rho_of(x) < self.symmetry.corner
        weights = (self._rho_weights if inside else self._weights_past_corner)(self._root(x))
        return (weights @ values[-len(weights) :].reshape(len(weights), -1)).reshape(values.shape[1:])

    @cached_property
    def _rho_weights(self) -> Spline:
        return node_weights(self._rho_nodes)

    @cached_property
    def _weights_past_corner(self) -> Spline:
        """Without the rows deep in the corner, whose errors a spline would spread to larger ρ."""
        first = self._rho_nodes.searchsorted(self.symmetry.corner / 2, side="right") - 1
        return node_weights(self._rho_nodes[first:])


def moments_of(s: Array, cdf: Array) -> Array:
    """∫ n s^(n−1) (1 − cdf) ds for n = 1 to 4. Unlike the pdf, the cdf hardly feels a boundary layer."""
    orders = np.arange(1, 5)[:, None]
    return (node_weights(s).integrate(0, s[-1]) * orders * s ** (orders - 1)) @ (1 - cdf)
