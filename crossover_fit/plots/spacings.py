"""The ratios of neighbouring spacings, against the three classes and uncorrelated levels."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..numeric import Array
from ..sample.observables import spacing_ratios
from ..theory import CLASSES
from .canvas import COLOURS, axes, finish, legend_above, style
from .fitted import error_bars, sample_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..results.fits import Fit


def plot_spacings(fit: Fit, *, ax: Axes | None = None, title: str | None = None) -> Axes:
    """Draw the distribution of r, the smaller of two adjacent spacings over the larger.

    It uses the lowest 16 levels, and shows the class with no fit. Kramers partners and copies count as one
    level.
    """
    sample = sample_of(fit)
    if not (ratios := spacing_ratios(sample)).size:
        raise ValueError("the ratios of spacings need three distinct levels or more.")
    bins = min(max(round(ratios.size ** (1 / 3)), 4), 20)
    places = np.minimum(ratios * bins, bins - 1).astype(int)
    terms = np.array([(places == place).sum(axis=1) for place in range(bins)]) * bins / ratios.size
    ax, r = axes(ax), (np.arange(200) + 0.5) / 200
    for colour, dashes, symmetry in zip(COLOURS, ("-", "--", "-."), CLASSES, strict=False):
        ax.plot(
            r, _surmise(r, symmetry.dyson_index), dashes, color=colour, linewidth=0.9, label=symmetry.name
        )
    ax.plot(r, 2 / (1 + r) ** 2, ":", color="0.4", linewidth=0.9, label="Poisson")
    look: dict[str, Any] = style(0, size=2.5) | {"color": "black"}
    ax.errorbar((np.arange(bins) + 0.5) / bins, terms.sum(axis=1), error_bars(terms, sample.chain), **look)
    ax.set(xlim=(0, 1), ylim=(0, None))
    return finish(ax, "ratio $r$ of adjacent spacings", "$P(r)$", title, **legend_above(ax, 4))


def _surmise(r: Array, dyson_index: int) -> Array:
    """The law for 3×3 matrices, which is close to that for large ones, at evenly spread r from 0 to 1.

    Atas, Bogomolny, Giraud and Roux, arXiv:1212.5611.
    """
    weight = (r + r**2) ** dyson_index / (1 + r + r**2) ** (1 + 1.5 * dyson_index)
    return weight / weight.mean()
