"""Laws on a grid, ready for use: splines in s and ρ, and the levels' moments.

Values are stacked along their last axis as in `theory.levels`: eight pdfs, eight cdfs and the density.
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
from .grids import Grading
from .splines import Spline, node_weights, spline

_LINEAR_STEP = 0.075  # in s, at which linear interpolation of a cdf is good to 0.002
_LAYER_WIDTHS = 5  # how far in s, in units of the corner's ρ, its rows are computed anew
_SMALLEST_LAYER = 1e-20  # a boundary layer thinner than this is left out


class Laws:
    """The laws of the lowest levels, Kramers partners counted, for one ρ, ν and sea."""

    def __init__(self, s: Array, values: Array) -> None:
        self._given = s, values
        self.levels, self.s_max = values.shape[-1] // 2, float(s[-1])

    @cached_property
    def moments(self) -> Array:
        """⟨s_kⁿ⟩ for n = 1 to 4, with the axes (n, k)."""
        s, values = self.grid
        return _moments(s, node_weights(s), values[:, self.levels : -1])

    @cached_property
    def nodes(self) -> Array:
        """A grid from 0 to the end of the support, on which the cdf may be interpolated linearly."""
        s = self._given[0]
        parts = math.ceil(np.diff(s).max() / _LINEAR_STEP)
        return np.interp(np.arange((len(s) - 1) * parts + 1) / parts, np.arange(len(s)), s)

    @cached_property
    def cdf_nodes(self) -> Array:
        """The cdf at `nodes`, with the axes (s, k)."""
        return self.cdf(self.nodes)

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
        return self._given

    def _spline(self, columns: int | slice) -> Spline:
        s, values = self.grid
        return spline(s, values[:, columns])


class LawTable:
    """The quenched laws of one class and one ν, at every ρ. `values` has the axes (ρ, s, stack).

    Callers give ρ as the class's coordinate x. The splines run in ρ/√(1 + ρ²), which is x or its square root:
    the laws of chGOE have odd powers of ρ too, from the third on.
    """

    def __init__(self, symmetry: Symmetry, nu: int, rho: Array, s: Array, values: Array) -> None:
        self.symmetry, self.nu, self.levels = symmetry, nu, values.shape[-1] // 2
        self.x_nodes, self.s_nodes, self.values = symmetry.coordinate(rho), s, values
        self._rho_nodes = self._root(self.x_nodes)
        self._s_weights = node_weights(s)
        self._cdf = np.ascontiguousarray(values[..., self.levels : -1])
        self._moments = spline(self._rho_nodes, _moments(s, self._s_weights, self._cdf))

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

    def at(self, x: float) -> Laws:
        return _recent_row(self, float(x))

    def cdf_against_x(self, k: int, s: ArrayLike) -> Callable[[ArrayLike], Array]:
        """The cdf of level k at the points s, as a function of x. The axes of x come first."""
        weights = self._s_weights(np.clip(s, 0.0, self.s_nodes[-1]))
        curve = spline(self._rho_nodes, np.inner(self._cdf[..., k - 1], weights))
        return lambda x: np.clip(curve(self._root(x)), 0.0, 1.0)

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


class _TableRow(Laws):
    """A table's laws at one x. Each part is interpolated when it is first needed."""

    def __init__(self, table: LawTable, x: float) -> None:
        super().__init__(table.s_nodes, table.values[0])
        self._table, self._x = table, x

    @cached_property
    def moments(self) -> Array:
        return self._table.moments(self._x)

    @cached_property
    def cdf_nodes(self) -> Array:
        if len(self.nodes) > len(self._table.s_nodes):
            return self.cdf(self.nodes)
        return np.clip(self._table._interpolated(self._table._cdf, self._x), 0.0, 1.0)

    @cached_property
    def grid(self) -> tuple[Array, Array]:
        """In the corner, the nodes give way to ones that resolve this ρ, with values from the kernel."""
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


def _moments(s: Array, weights: Spline, cdf: Array) -> Array:
    """∫ n s^(n−1) (1 − cdf) ds for n = 1 to 4. Unlike the pdf, the cdf hardly feels a boundary layer."""
    orders = np.arange(1, 5)[:, None]
    return (weights.integrate(0, s[-1]) * orders * s ** (orders - 1)) @ (1 - cdf)
