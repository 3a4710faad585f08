"""Whether Δ is the same throughout: along the spectrum, and along the Markov chain. Any fit has these."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..numeric import Array
from ..theory.smooth_density import mean_count
from ..wording import visible
from .canvas import COLOURS, COLUMN, LEGEND, axes, band, finish, legend_above, strip_below, style, title_of
from .fitted import error_bars, require_fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..results.fits import Fit

_BINS = 40  # of the history
_NAMED_STREAMS = len(COLOURS) - 2


def plot_modes(fit: Fit, *, residuals: bool = True, ax: Axes | None = None, title: str | None = None) -> Axes:
    """Draw the mean number of levels below λ, with the count that the fitted Δ gives from λ = 0 up.

    The `residuals` are their ratio less 1, which is how far the Σ of all the levels below λ lies from the
    fitted one. A flat density keeps them at 0, apart from the lowest levels' oscillations. The window and the
    origin's range are shaded. Copies count as one level.
    """
    require_fit(fit)
    below, mean, error = fit.staircase()
    ax, grid = axes(ax, (COLUMN[0], COLUMN[1] + 0.9 * residuals)), np.linspace(0, 1.03 * below[-1], 200)
    ax.errorbar(below, mean, error, label="measured", **style(0, size=2))
    ax.plot(grid, _fitted_count(fit, grid), color=COLOURS[1], linewidth=0.9, label=r"fitted $\Delta$")
    ax.set(xlim=(0, grid[-1]), ylim=(0, None))
    ax.locator_params(axis="x", nbins=5)
    panels = [finish(ax, r"$\lambda$", r"levels below $\lambda$", title or title_of(fit))]
    if residuals:
        fitted = _fitted_count(fit, below)
        kept = fitted >= fit.sample.symmetry.multiplicity  # within the first level, the count is not smooth
        excess = below[kept], 100 * (mean[kept] / fitted[kept] - 1), 100 * error[kept] / fitted[kept]
        panels.append(strip_below(ax, "excess in %", [excess], least=10, size=2, share=0.42))
        panels[1].axhline(0, color=COLOURS[1], linewidth=0.9)
    for panel in panels:
        if fit.window:
            panel.axvspan(*fit.window, color="0.9", linewidth=0, zorder=0, label="window")
        if fit.density:
            end = fit.density.origin_end
            panel.axvspan(0, end, color=COLOURS[2], alpha=0.2, linewidth=0, zorder=0, label="origin's range")
    ax.legend(loc="upper left", **LEGEND | {"frameon": True, "framealpha": 1, "edgecolor": "none"})
    return ax


def _fitted_count(fit: Fit, below: Array) -> Array:
    sea = tuple(mass / fit.delta for mass in fit.sea_masses)
    counts = [
        one.share * mean_count(below / fit.delta, one.nu, sea, one.symmetry) for one in fit.sample.sectors
    ]
    return np.sum(counts, axis=0)


def plot_history(fit: Fit, *, ax: Axes | None = None, title: str | None = None) -> Axes:
    """Draw Δ along each Markov stream, in bins of configurations, against the band of the whole fit.

    Streams stand end to end. Each bin's error is the one that it would have in equilibrium.
    """
    require_fit(fit)
    chain, delta, terms = fit.sample.chain, fit.delta, _history(fit)
    scatter = delta * chain.effective() ** 0.5 * float(error_bars(terms[None], chain, chain.effective())[0])
    streams = sorted((rows for block in chain.rows for rows in block), key=lambda rows: rows[0])
    named = 1 < len(streams) <= _NAMED_STREAMS
    ax, start = axes(ax), 0
    for index, rows in enumerate(streams if named else [np.concatenate(streams)]):
        parts = np.array_split(np.arange(len(rows)), min(-(-_BINS * len(rows) // len(chain)), len(rows)))
        x = np.array([part.mean() for part in parts])
        excess = np.array([terms[rows[part]].sum() for part in parts])
        shares = np.array([chain.share(rows[part]) for part in parts])
        sizes = np.array([chain.effective(rows[part]) for part in parts])
        kept = sizes > 0.5  # a bin has no mean if its weights vanish or cancel
        label = None
        if named and chain.streams is not None:  # a legend would read text between dollar signs as TeX
            label = visible(f"stream {chain.streams[rows[0]]}").replace("$", r"\$")
        look = style(index + (index > 0))  # the second colour is the band's
        means, errors = delta * (1 + excess / shares)[kept], scatter / np.sqrt(sizes[kept])
        ax.errorbar(start + x[kept], means, errors, label=label, **look)
        start += len(rows)
    band(ax, delta, delta - fit.delta_error, delta + fit.delta_error)
    xlabel = "configuration, stream after stream" if len(streams) > 1 else "configuration"
    return finish(ax, xlabel, r"$\Delta$", title or title_of(fit), **legend_above(ax))


def _history(fit: Fit) -> Array:
    """Each row's relative excess of Δ, times its share of the weight."""
    sample = fit.sample
    if fit.method == "modes":
        return fit.quantities["delta"].influence.terms[sample.chain]
    return sample.chain.terms(sample.about_sector_means(sample.delta_history))
