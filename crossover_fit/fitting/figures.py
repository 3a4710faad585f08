"""The figure that needs fits of its own."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from ..chains.shared import SharedChains
from ..plots.fitted import require_fit
from ..plots.levels import draw_levels
from ..results.fits import Fit, LevelFit, RhoFit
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
    require_fit(fit)
    if fit.method == "histogram":
        rows = [replace(row, error=row.error * math.sqrt(2 * fit.tau_int)) for row in fit.per_level]
        return draw_levels(fit, rows, r"$\Delta\chi^2 = 1$", ax, title)
    return draw_levels(
        fit, fit.per_level or _by_means(fit), fit.method if fit.per_level else "means", ax, title
    )


def _by_means(fit: Fit) -> list[LevelFit]:
    """Each distinct level's Δ; or its ρ at the fitted Δ, whose error is carried on."""
    sample = within_laws(fit.sample)
    delta, step = fit.quantities["delta"] if isinstance(fit, RhoFit) else None, sample.symmetry.multiplicity
    count = min(fit.levels, sample.levels)
    ranges = [range(first, min(first + step, count + 1)) for first in range(1, count + 1, step)]
    chains = SharedChains([sample.chain, *(delta.influence.terms if delta else ())])
    estimates = JointFit(sample, count, delta, unperturbed=delta is None).of_level_ranges(ranges, chains)
    points = [
        (one.crossover.rho, one.crossover.error) if delta else (one.delta.value, one.delta.error)
        for one in estimates
    ]
    return [
        LevelFit(tuple(levels), *point, 0.0, 0, used=True)
        for levels, point in zip(ranges, points, strict=True)
    ]
