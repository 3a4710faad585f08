"""The mode number against λ."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..theory.smooth_density import smooth_count
from .canvas import COLOURS, axes, finish, style, title_of
from .fitted import sample_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..results.fits import Fit


def plot_modes(fit: Fit, *, ax: Axes | None = None, title: str | None = None) -> Axes:
    """Draw the mean number of levels below λ, with the line of the fitted Δ and any window.

    The line is the smooth count of the fit's sectors and sea. Δ fixes its slope but not its height, which is
    matched in the window, or else to all points. Copies count as one level.
    """
    sample, (below, mean, error) = sample_of(fit), fit.staircase()
    sea = tuple(mass / fit.delta for mass in fit.sea_masses)
    counts = [smooth_count(below / fit.delta, one.nu, sea, one.symmetry) for one in sample.sectors]
    line = np.average(counts, axis=0, weights=[sector.count for sector in sample.sectors])
    low, high = fit.window or (0, np.inf)
    matched = (below >= min(low, below[-1])) & (below <= max(high, below[0]))
    ax = axes(ax)
    ax.errorbar(below, mean, error, label="measured", **style(0, size=2))
    ax.plot(
        below,
        line + np.mean((mean - line)[matched]),
        color=COLOURS[1],
        linewidth=0.9,
        label=r"fitted $\Delta$",
    )
    if fit.window:
        ax.axvspan(low, high, color="0.9", linewidth=0, zorder=0, label="window")
    ax.set(xlim=(0, None), ylim=(0, None))
    ax.locator_params(axis="x", nbins=5)
    return finish(ax, r"$\lambda$", r"levels below $\lambda$", title or title_of(fit), loc="upper left")
