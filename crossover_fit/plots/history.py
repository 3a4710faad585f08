"""Δ along the Markov chain."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..chains.autocorrelation import gamma_method
from .canvas import COLOURS, axes, band, finish, legend_above, plain_text, style, title_of
from .fitted import require_fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..results.fits import Fit

_BINS = 40
_NAMED_STREAMS = len(COLOURS) - 2


def plot_history(fit: Fit, *, ax: Axes | None = None, title: str | None = None) -> Axes:
    """Draw Δ along each Markov stream, in bins of configurations, against the band of the whole fit.

    Streams stand end to end. Each bin's error is the one that it would have in equilibrium.
    """
    require_fit(fit)
    sample, chain, delta, error = fit.sample, fit.sample.chain, fit.delta, fit.delta_error
    history = (
        len(chain) * fit.quantities["delta"].influence.terms[chain]
        if fit.method == "modes"
        else sample.delta_history
    )
    series = delta * (1 + history)
    streams = sorted((rows for block in chain.rows for rows in block), key=lambda rows: rows[0])
    variance = float(gamma_method(history[None], chain.rows)[0][0]) / len(sample)
    named = 1 < len(streams) <= _NAMED_STREAMS
    ax, start = axes(ax), 0
    for index, rows in enumerate(streams if named else [np.concatenate(streams)]):
        parts = np.array_split(np.arange(len(rows)), min(-(-_BINS * len(rows) // len(sample)), len(rows)))
        centres, means, sizes = np.array(
            [(part.mean(), series[rows[part]].mean(), len(part)) for part in parts]
        ).T
        label = (
            plain_text(f"stream {chain.streams[rows[0]]}") if named and chain.streams is not None else None
        )
        look = style(index + (index > 0))  # the second colour is the band's
        ax.errorbar(start + centres, means, delta * np.sqrt(variance / sizes), label=label, **look)
        start += len(rows)
    band(ax, delta, delta - error, delta + error)
    xlabel = "configuration, stream after stream" if len(streams) > 1 else "configuration"
    return finish(ax, xlabel, r"$\Delta$", title or title_of(fit), **legend_above(ax))
