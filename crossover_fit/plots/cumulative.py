"""Each level's cumulative distribution against its law."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..chains.autocorrelation import gamma_method
from .canvas import axes, finish, legend_above, style, title_of
from .fitted import fitted_levels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..results.fits import Fit

_SHARES = np.array([0.1, 0.3, 0.5, 0.7, 0.9])  # at which the law's curve gets a measured point
_MOST_STEPS = 400


def plot_cumulative(fit: Fit, *, ax: Axes | None = None, title: str | None = None) -> Axes:
    """Draw the share of configurations whose level lies below s, for the lowest four distinct levels.

    It needs no bins, so it suits a few configurations. The laws are dashed, and mixed over the sectors.
    """
    levels = fitted_levels(fit, most=4)
    ax, sample, n = axes(ax), levels.sample, len(levels.sample)
    s = np.linspace(0, max(laws.s_max for _, laws in levels.laws), 1000)
    for index, k in enumerate(levels.ks):
        values, cdf, look = sample.values[:, k - 1] / fit.delta, levels.cdf(k, s), style(index, size=2)
        ranks = np.unique(np.linspace(0, n - 1, _MOST_STEPS).astype(int))
        steps = np.append(0, np.sort(values)[ranks]), np.append(0, (ranks + 1) / n)
        ax.step(*steps, where="post", color=look["color"], linewidth=0.8)
        ax.plot(s, cdf, "--", color="0.3", linewidth=0.6)
        marks = np.interp(_SHARES, np.maximum.accumulate(cdf), s)
        below = 1.0 * (values <= marks[:, None])
        tau = gamma_method(sample.about_sector_means(below), sample.chain.rows)[1].mean()
        # The variance is the laws' own, which a few rows cannot spoil.
        shares = [(sector.count, laws.cdf(marks)[:, k - 1]) for sector, laws in levels.laws]
        error = np.sqrt(2 * tau * sum(count * share * (1 - share) for count, share in shares)) / n
        ax.errorbar(marks, below.mean(axis=1), error, label=levels.label(k), **look)
    ax.set(
        xlim=(0, max(s[np.argmax(cdf > 0.999)], steps[0][-1])), ylim=(0, 1.03), yticks=np.linspace(0, 1, 6)
    )
    legend = legend_above(ax, 4) | {"handletextpad": 0.1, "columnspacing": 0.4}
    return finish(ax, r"$s = \lambda/\Delta$", r"$P(s_k \leq s)$", title or title_of(fit), **legend)
