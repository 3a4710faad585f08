"""Laws on a grid, ready for use: splines in s and ρ.

Values are stacked along their last axis as in `theory.levels`: eight pdfs, eight cdfs and the density.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..numeric import Array
from ..theory import Symmetry
from ..theory.levels import LEVELS, laws_along
from .grids import Grading
from .rough import RoughLaws, RoughTable, moments_of
from .splines import Spline, node_weights, spline

_LAYER_WIDTHS = 5  # how far in s, in units of the corner's ρ, its rows are computed anew
_SMALLEST_LAYER = 1e-20  # a boundary layer thinner than this is left out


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
