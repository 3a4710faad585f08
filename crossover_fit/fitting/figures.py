"""The figure that needs fits of its own."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from ..chains.shared import SharedChains
from ..plots.canvas import FONT_SIZE, axes, band, finish, legend_above, style, title_of
from ..plots.fitted import levels_of
from ..results.fits import Fit, LevelFit, RhoFit
from ..results.quantity import Quantity
from ..sample import within_laws
from .joint_fit import JointFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_levels(fit: Fit, *, ax: Axes | None = None, title: str | None = None) -> Axes:
    """Draw each level's own Δ or ρ against the band of the combined result.

    The histogram and response methods have their own values, and open points are levels that fail the χ² cut.
    Otherwise each distinct level is fitted by its mean. The bars are 68% intervals, except that those of
    histograms are the paper's, at Δχ² = 1, widened for autocorrelation.
    """
    levels_of(fit)
    ax, points = axes(ax), fit.per_level or _by_means(fit)
    method, widening = fit.method if fit.per_level else "means", 1.0
    if fit.method == "histogram":
        method, widening = r"$\Delta\chi^2 = 1$", math.sqrt(2 * fit.tau_int)
    label = f"each alone ({method})"
    for x, point in enumerate(points):
        if math.isfinite(point.value + point.error):
            ax.errorbar(x, point.value, widening * point.error, label=label, **style(0, filled=point.used))
            label = "_"
        else:
            place = ax.get_xaxis_transform()
            ax.text(x, 0.8, "no upper\nlimit", transform=place, fontsize=FONT_SIZE - 2, ha="center", va="top")
    name, combined = next(iter(fit.quantities.items()))
    low, high = getattr(fit, "rho_interval", (fit.delta - fit.delta_error, fit.delta + fit.delta_error))
    high = high if math.isfinite(high) else max(ax.get_ylim()[1], 1.5 * low)
    band(ax, combined.value, low, high, f"all ({fit.method})")
    ax.set_xticks(range(len(points)), [", ".join(map(str, point.levels)) for point in points])
    ax.set_xlim(-0.5, len(points) - 0.5)
    ylabel = r"$\rho$" if name == "rho" else r"$\Delta$"
    return finish(ax, "level $k$", ylabel, title or title_of(fit), **legend_above(ax, 2))


def _by_means(fit: Fit) -> list[LevelFit]:
    """Each distinct level's Δ; or its ρ at the fitted Δ, whose error is carried on."""
    sample = within_laws(fit.sample)
    delta, step = fit.quantities["delta"] if isinstance(fit, RhoFit) else None, sample.symmetry.multiplicity
    count = min(fit.levels, sample.levels)
    ranges = [range(first, min(first + step, count + 1)) for first in range(1, count + 1, step)]
    chains = SharedChains([sample.chain, *(delta.influence.terms if delta else ())])
    estimates = JointFit(sample, count, delta, unperturbed=delta is None).of_level_ranges(ranges, chains)
    points = []
    for levels, one in zip(ranges, estimates, strict=True):
        alone = Quantity(one.crossover.rho, one.crossover.error) if delta else one.delta
        points.append(LevelFit(tuple(levels), alone.value, alone.error, 0.0, 0, used=True))
    return points
