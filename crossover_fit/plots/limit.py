"""How the constants near their limit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .canvas import COLOURS, axes, finish, legend_above, style, title_of
from .constants import LABELS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..results.limit import LowEnergyResult

_AXES = {"mass": "light mass $m$", "spacing": "$a^2$/fm$^2$", "volume": "$1/L^2$"}


def plot_limit(limit: LowEnergyResult, quantity: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw each lattice's corrected value, and the fitted curve with its total error."""
    paths = [one for one in limit.approach if quantity in (None, one.quantity)]
    if not paths:
        raise ValueError("only a chiral or continuum limit of this release has such a figure.")
    ax, path = axes(ax), paths[0]
    curve, band = np.array(path.curve), np.array(path.band)
    ax.fill_between(path.grid, curve - band, curve + band, color=COLOURS[1], alpha=0.25, linewidth=0)
    ax.plot(path.grid, curve, color=COLOURS[1], linewidth=0.9, label="fit")
    ax.errorbar(path.places, path.values, path.errors, label="corrected", **style(0))
    return finish(ax, _AXES[path.axis], LABELS.get(path.quantity, "MeV"), title_of(limit), **legend_above(ax))
