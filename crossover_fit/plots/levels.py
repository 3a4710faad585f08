"""Each level's own value against the combined one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .canvas import FONT_SIZE, axes, band, finish, legend_above, style, title_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..results.fits import Fit, LevelFit


def draw_levels(
    fit: Fit, points: Sequence[LevelFit], method: str, ax: Axes | None, title: str | None
) -> Axes:
    """`method` is that of the points."""
    ax, label = axes(ax), f"each alone ({method})"
    for position, point in enumerate(points):
        if np.isfinite([point.value, point.error]).all():
            fill = None if point.used else "white"
            ax.errorbar(position, point.value, point.error, markerfacecolor=fill, label=label, **style(0))
            label = "_"
        else:
            where = {"xycoords": ("data", "axes fraction"), "ha": "center", "va": "top"}
            ax.annotate("no upper\nlimit", (position, 0.8), fontsize=FONT_SIZE - 2, **where)  # type: ignore[arg-type]
    name = next(iter(fit.quantities))
    combined = fit.quantities[name]
    low, high = getattr(
        fit, "rho_interval", (combined.value - combined.error, combined.value + combined.error)
    )
    band(
        ax,
        combined.value,
        low,
        high if np.isfinite(high) else max(ax.get_ylim()[1], 1.5 * low),
        f"all ({fit.method})",
    )
    ax.set_xticks(range(len(points)), [", ".join(map(str, point.levels)) for point in points])
    ax.set_xlim(-0.5, len(points) - 0.5)
    return finish(
        ax,
        "level $k$",
        r"$\rho$" if name == "rho" else r"$\Delta$",
        title or title_of(fit),
        **legend_above(ax, 2),
    )
