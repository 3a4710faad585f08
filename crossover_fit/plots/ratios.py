"""Ratios of the levels' means, which the laws predict with no free parameter."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING

import numpy as np

from ..numeric import Array
from ..sample import Sample, Sector
from .canvas import COLUMN, axes, finish, legend_above, style, title_of
from .fitted import error_bars, fitted_levels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..results.fits import Fit

_FEWEST_ROWS = 5  # of a sector that is drawn


def plot_ratios(fit: Fit, *, ax: Axes | None = None, title: str | None = None) -> Axes:
    """Draw ⟨λ_k⟩/⟨λ_l⟩ for the lowest four distinct levels, with the laws' predictions as short lines.

    With several sectors, k/k′ is level k of each sector over that of the lowest ν that is drawn.
    """
    levels = fitted_levels(fit, most=4)
    sectors = [(sector, laws.moments[0]) for sector, laws in levels.laws if sector.count >= _FEWEST_ROWS]
    places = [(upper, lower, False) for lower, upper in itertools.combinations(levels.ks, 2)]
    places += [(k, k, True) for k in levels.ks[:2] if len(sectors) > 1]
    if not places or not sectors:
        raise ValueError("ratios need two distinct levels, or two sectors of five configurations or more.")
    ax, width = axes(ax, (COLUMN[0], COLUMN[1] + 0.3)), 0.8 / len(sectors)
    for index, (sector, means) in enumerate(sectors):
        points = []
        for place, (upper, lower, across) in enumerate(places):
            other, other_means = sectors[0] if across else (sector, means)
            if not (across and index == 0):
                measured = _ratio(levels.sample, (sector, upper), (other, lower))
                points.append(
                    (
                        place - 0.4 + (index + 0.5) * width,
                        *measured,
                        means[upper - 1] / other_means[lower - 1],
                    )
                )
        if points:
            x, ratio, error, predicted = np.transpose(points)
            ax.errorbar(x, ratio, error, label=rf"$\nu = {sector.nu}$", **style(index, size=2))
            ax.hlines(predicted, x - 0.6 * width, x + 0.6 * width, color="0.4", linewidth=0.7, zorder=1)
    ax.set_xticks(
        range(len(places)), [f"{upper}/{lower}" + ("′" if across else "") for upper, lower, across in places]
    )
    ylabel = r"$\langle\lambda_k\rangle/\langle\lambda_l\rangle$"
    xlabel = "$k/l$" + (rf", with $l'$ at $\nu = {sectors[0][0].nu}$" if len(sectors) > 1 else "")
    return finish(ax, xlabel, ylabel, title or title_of(fit), **legend_above(ax, 4))


def _ratio(sample: Sample, above: tuple[Sector, int], below: tuple[Sector, int]) -> tuple[float, float]:
    """The ratio of two means, each of one level in one sector, and its error."""
    ratio, terms = 1.0, np.zeros(len(sample))
    for (sector, k), sign in ((above, 1), (below, -1)):
        level: Array = sample.columns[k - 1, sector.rows]
        ratio *= float(level.mean()) ** sign
        terms[sector.rows] += sign * (level / level.mean() - 1) / sector.count
    return ratio, ratio * float(error_bars(terms[None], sample.chain, min(above[0].count, below[0].count))[0])
