"""Each level's histogram against its law."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..numeric import Array
from .canvas import COLUMN, axes, bin_edges, finish, style, title_of
from .fitted import FittedLevels, fitted_levels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..results.fits import Fit


@dataclass(frozen=True)
class _Bins:
    """One level's histogram in s = λ/Δ, and its law, mixed over the sectors."""

    centres: Array
    counts: Array
    expected: Array
    per_density: Array  # each bin's count at unit density
    s: Array
    pdf: Array


def plot_histograms(
    fit: Fit,
    *,
    log: bool = False,
    residuals: bool = True,
    bins: Any = None,
    ax: Axes | None = None,
    title: str | None = None,
) -> Axes:
    """Draw each level's histogram with its fitted law; for the response method, without the twist.

    Parameters
    ----------
    residuals
        Add a strip of (observed − expected)/√expected, which takes the lowest quarter of the axes.
    bins
        The number of bins for each level, or their edges in s. By default they are 0.1 wide, or 0.25 below
        1000 configurations.
    title
        By default, the result.
    """
    levels = fitted_levels(fit)
    ks, histograms = levels.ks, [_bins(levels, k, fit.delta, bins) for k in levels.ks]
    ax = axes(ax, (COLUMN[0], COLUMN[1] + 0.5 * residuals))
    for index, (k, one) in enumerate(zip(ks, histograms, strict=True)):
        seen, look = one.counts > 0, style(index, size=2)
        height, error = (x[seen] / one.per_density[seen] for x in (one.counts, np.sqrt(one.counts)))
        ax.errorbar(one.centres[seen], height, error, label=levels.label(k), **look)
        ax.plot(one.s, one.pdf, color=look["color"], linewidth=0.9)
    top = max(max(one.pdf.max(), (one.counts / one.per_density).max()) for one in histograms)
    rows = 1 + (len(ks) - 1) // 4  # of the legend
    floor = 0.4 / histograms[0].per_density.max()
    ax.set(yscale="log" if log else "linear", xlim=(0, histograms[-1].s[-1]))
    ax.set_ylim(
        (floor, top * (top / floor) ** (0.05 + 0.15 * rows)) if log else (0, top * (1.1 + 0.14 * rows))
    )
    xlabel = r"$s = \lambda/\Delta$"
    legend = {"ncols": 4, "loc": "upper center", "handletextpad": 0.1, "columnspacing": 0.4}
    finish(ax, "" if residuals else xlabel, "$p_k(s)$", title or title_of(fit), **legend)
    if residuals:
        _draw_residuals(ax, histograms, xlabel)
    return ax


def _bins(levels: FittedLevels, k: int, delta: float, bins: Any) -> _Bins:
    values, laws = levels.sample.values[:, k - 1] / delta, levels.laws
    ends = [
        np.interp([1e-5, 1 - 1e-5], np.maximum.accumulate(one.cdf_nodes[:, k - 1]), one.nodes)
        for _, one in laws
    ]
    low, high = np.min(ends), np.max(ends)
    width = 0.1 if len(values) >= 1000 else 0.25
    usual = width * np.arange(np.floor(low / width), np.ceil(high / width) + 1)
    edges = usual if bins is None else bin_edges(bins, low, high)
    counts = np.histogram(values, edges)[0].astype(float)
    expected = len(values) * np.diff(levels.cdf(k, np.maximum(edges, 0)))
    s = np.linspace(usual[0], usual[-1], 200)
    pdf = np.sum([sector.count * one.pdf(s)[:, k - 1] for sector, one in laws], axis=0) / len(values)
    return _Bins((edges[1:] + edges[:-1]) / 2, counts, expected, len(values) * np.diff(edges), s, pdf)


def _draw_residuals(ax: Axes, histograms: list[_Bins], xlabel: str) -> None:
    strip = _strip_below(ax)
    strip.axhspan(-2, 2, color="0.9", linewidth=0)
    for index, bins in enumerate(histograms):
        filled = bins.expected >= 2
        pulls = (bins.counts[filled] - bins.expected[filled]) / np.sqrt(bins.expected[filled])
        strip.errorbar(bins.centres[filled], pulls, **style(index, size=1.5))
    reach = max(4.0, *np.abs(strip.get_ylim()))
    strip.set_ylim(-reach, reach)
    ax.tick_params(labelbottom=False)
    finish(strip, xlabel, "pull")


def _strip_below(ax: Axes) -> Axes:
    """New axes in the lowest quarter of the room that `ax` had."""
    cell = ax.get_subplotspec()
    if cell is None:
        left, bottom, width, height = ax.get_position().bounds
        ax.set_position((left, bottom + 0.25 * height, width, 0.75 * height))
        return ax.figure.add_axes((left, bottom, width, 0.23 * height), sharex=ax)
    grid = cell.subgridspec(2, 1, height_ratios=(3, 1), hspace=0.03)
    ax.set_subplotspec(grid[0])
    return ax.figure.add_subplot(grid[1], sharex=ax)
