"""Laws on a grid, ready for use: splines in s and ρ.

The joint method needs only precise moments of the levels, and a rough cdf for its checks. A coarse grid in s
gives both, so `RoughLaws` and `RoughTable` are quick to compute and small to store. `Laws` and `LawTable`
add the precise pdf, cdf and density. Their values are stacked along the last axis as in `theory.levels`:
eight pdfs, eight cdfs and the density. Callers check the range of s and ρ.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..numeric import Array
from ..theory import Symmetry
from ..theory.levels import LEVELS, laws_along
from .grids import Grading, Spline, node_weights, spline

_LINEAR_STEP = 0.075  # in s, at which linear interpolation of a cdf is good to 0.002
_TAIL = 1e-4  # a cdf below this could drown in the ripples of a coarse spline
_LAYER_WIDTHS = 5  # how far in s, in units of the corner's ρ, its rows are computed anew
_SMALLEST_LAYER = 1e-20  # a boundary layer thinner than this is left out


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


class Laws(RoughLaws):
    """The laws of the lowest levels, Kramers partners counted, for one ρ, ν and sea."""

    def __init__(self, s: Array, values: Array) -> None:
        cdf = _cdf_columns(values)
        super().__init__(s, cdf, moments_of(s, cdf))
        self._values = values

    @property
    def s_max(self) -> float:
        return float(self._s[-1])

    def pdf(self, s: ArrayLike) -> Array:
        """With k along a new last axis. As for `cdf`, the error is absolute: far tails are noise."""
        inside = (np.asarray(s) >= 0) & (np.asarray(s) <= self.s_max)
        return np.maximum(self._pdf_spline(np.clip(s, 0.0, self.s_max)), 0.0) * inside[..., None]

    def cdf(self, s: ArrayLike) -> Array:
        return np.clip(self._cdf_spline(np.clip(s, 0.0, self.s_max)), 0.0, 1.0)

    def density(self, s: ArrayLike) -> Array:
        """R_1(s), for s up to `s_max`."""
        return np.maximum(self._spline(-1)(s), 0.0)

    def pdf_spline(self, k: int) -> Spline:
        return self._spline(k - 1)

    @cached_property
    def _pdf_spline(self) -> Spline:
        return self._spline(slice(0, self.levels))

    @cached_property
    def _cdf_spline(self) -> Spline:
        return self._spline(slice(self.levels, -1))

    @cached_property
    def grid(self) -> tuple[Array, Array]:
        """The nodes in s through which the splines pass, and the stacked values there."""
        return self._s, self._values

    def _spline(self, columns: int | slice) -> Spline:
        s, values = self.grid
        return spline(s, values[:, columns])


class LawTable(RoughTable):
    """The quenched laws of one class and one ν, at every x. `values` has the axes (ρ, s, stack)."""

    def __init__(self, symmetry: Symmetry, nu: int, rho: Array, s: Array, values: Array) -> None:
        cdf = _cdf_columns(values)
        super().__init__(symmetry, rho, s, cdf, moments_of(s, cdf))
        self.nu, self.values = nu, values

    def at(self, x: float) -> Laws:
        return _recent_row(self, float(x))

    def cdf_against_x(self, k: int, s: ArrayLike) -> Callable[[ArrayLike], Array]:
        """The cdf of level k at the points s, as a function of x. The axes of x come first."""
        weights = self._s_weights(np.clip(s, 0.0, self.s_nodes[-1]))
        curve = spline(self._rho_nodes, np.inner(self._cdf[..., k - 1], weights))
        return lambda x: np.clip(curve(self._root(x)), 0.0, 1.0)

    @cached_property
    def _s_weights(self) -> Spline:
        return node_weights(self.s_nodes)


class _TableRow(Laws):
    """A table's laws at one x. The whole stack is interpolated only when it is needed."""

    def __init__(self, table: LawTable, x: float) -> None:
        RoughLaws.__init__(self, table.s_nodes, table._interpolated(table._cdf, x), table.moments(x))
        self._table, self._x = table, x

    @cached_property
    def grid(self) -> tuple[Array, Array]:
        """In the corner, the nodes give way to ones that resolve this ρ, with values from the kernel.

        The pdf of chGOE is a function of s/ρ there: at ν = 0, p_1(0) is π/2 at ρ = 0 and 0 at any other ρ.
        """
        table, corner = self._table, self._table.symmetry.corner
        rho = float(table.symmetry.rho_of(self._x))
        s, values = table.s_nodes, table._interpolated(table.values, self._x if rho > _SMALLEST_LAYER else 0)
        if not _SMALLEST_LAYER < rho < corner:
            return s, values
        first = s.searchsorted(_LAYER_WIDTHS * corner)
        near = Grading(rho / 20, 0.06, s[first + 1] - s[first]).nodes(s[first])[:-1]
        computed = laws_along(table.symmetry, table.nu, rho, near, refine=0.8)
        computed = computed[:, np.r_[: self.levels, LEVELS : LEVELS + self.levels, -1]]
        return np.append(near, s[first:]), np.vstack([computed, values[first:]])


_recent_row = lru_cache(maxsize=8)(_TableRow)  # the levels of one ρ are usually asked for in turn


def _cdf_columns(values: Array) -> Array:
    return np.ascontiguousarray(values[..., values.shape[-1] // 2 : -1])


def moments_of(s: Array, cdf: Array) -> Array:
    """∫ n s^(n−1) (1 − cdf) ds for n = 1 to 4. Unlike the pdf, the cdf hardly feels a boundary layer."""
    orders = np.arange(1, 5)[:, None]
    return (node_weights(s).integrate(0, s[-1]) * orders * s ** (orders - 1)) @ (1 - cdf)
