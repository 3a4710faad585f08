"""How the levels move under a twist, against the law for a small one."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .canvas import COLOURS, axes, bin_edges, finish, legend_above, style, title_of
from .fitted import sample_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..results.fits import Fit

_LAW_SIZE = 400_000  # enough values for a smooth curve


def plot_response(
    fit: Fit, *, log: bool = False, bins: Any = None, ax: Axes | None = None, title: str | None = None
) -> Axes:
    """Draw how the levels move under the twist, against the law for a small twist.

    It takes a fit by the response method, or any fit of ρ in chGSE, whose Kramers splittings need no second
    set of spectra. `bins` is a number of bins, or their edges.
    """
    before, after, rho = sample_of(fit), fit.sample, getattr(fit, "rho", None)
    if rho is None or (before is after and after.symmetry.multiplicity == 1):
        raise ValueError('plot_response needs a fit of ρ by method="response", or one of Kramers pairs.')
    if not rho > 0:
        raise ValueError("ρ is 0, so the levels have not moved; there is nothing to draw.")
    levels, delta = min(fit.levels, before.values.shape[1] - before.symmetry.response.spare_levels), fit.delta
    response, s = before.symmetry.response, before.values / delta
    observed = response.shifts(s, after.values / delta, before.nu, levels).standardised().ravel()
    law = response.law(s, before.nu, levels, _LAW_SIZE)
    low, high = np.quantile(law, [2e-4, 1 - 2e-4] if log else [2e-3, 1 - 2e-3])
    edges = bin_edges(min(round(len(observed) ** 0.4), 40) if bins is None else bins, low, high)
    counts, per_density = np.histogram(observed, edges)[0], len(observed) * np.diff(edges)
    ax, seen = axes(ax), counts > 0
    height, error = (x[seen] / per_density[seen] for x in (counts, np.sqrt(counts)))
    ax.errorbar(_centres(edges)[seen], height, error, label=f"levels 1–{levels}", **style(0, size=2))
    fine = np.linspace(edges[0], edges[-1], 81)
    density = np.histogram(law, fine)[0] / (len(law) * np.diff(fine))
    ax.plot(_centres(fine), density, color=COLOURS[1], linewidth=0.9, label="law for a small twist")
    ax.set(yscale="log") if log else ax.set_ylim(bottom=0)
    legend = {"loc": "lower center"} if log else legend_above(ax)
    return finish(ax, response.label, "probability density", title or title_of(fit), **legend)


def _centres(edges: Any) -> Any:
    return (edges[1:] + edges[:-1]) / 2
