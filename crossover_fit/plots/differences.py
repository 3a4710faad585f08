"""Differences between levels, which need no table: neighbours' spacings, and the shifts under a twist."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..numeric import Array
from ..sample.observables import spacing_ratios
from ..theory import CLASSES
from ..theory.response import even_shares
from .canvas import COLOURS, axes, bin_edges, finish, legend_above, style, title_of
from .fitted import Histogram, centres, error_bars, levels_of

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
    before, after, rho = levels_of(fit), fit.sample, getattr(fit, "rho", None)
    if rho is None or (before is after and after.symmetry.multiplicity == 1):
        raise ValueError('plot_response needs a fit of ρ by method="response", or one of Kramers pairs.')
    if not rho > 0:
        raise ValueError("ρ is 0, so the levels have not moved; there is nothing to draw.")
    response, chain, s = before.symmetry.response, after.chain, before.values / fit.delta
    levels = min(fit.levels, s.shape[1] - response.spare_levels)
    shifts = response.shifts(s, after.values / fit.delta, before.nu, levels)
    reweighting = chain.mean(shifts.squares).sum() / chain.mean(shifts.weights).sum() / shifts.rho_squared
    observed = replace(shifts, squares=reweighting * shifts.squares).standardised()  # by the weighted ρ
    # In chGOE the law depends on the levels, so each row enters it as often as its weight's size says.
    sizes = np.cumsum(np.abs(chain.shares))
    rows = np.searchsorted(sizes, sizes[-1] * even_shares(len(chain)))
    law = response.law(s[rows], before.nu[rows], levels, _LAW_SIZE)
    low, high = np.quantile(law, [2e-4, 1 - 2e-4] if log else [2e-3, 1 - 2e-3])
    usual = min(round((len(observed) * chain.effective()) ** 0.4), 40)
    ax, edges = axes(ax), bin_edges(usual if bins is None else bins, low, high)
    Histogram(observed, chain, edges).draw(ax, label=f"levels 1–{levels}", **style(0, size=2))
    fine = np.linspace(edges[0], edges[-1], 81)
    density = np.histogram(law, fine)[0] / (len(law) * np.diff(fine))
    ax.plot(centres(fine), density, color=COLOURS[1], linewidth=0.9, label="law for a small twist")
    ax.set(yscale="log") if log else ax.set_ylim(bottom=0)
    legend = {"loc": "lower center"} if log else legend_above(ax)
    return finish(ax, response.label, "probability density", title or title_of(fit), **legend)


def plot_spacings(fit: Fit, *, ax: Axes | None = None, title: str | None = None) -> Axes:
    """Draw the distribution of r, the smaller of two adjacent spacings over the larger.

    It uses the lowest 16 levels, and shows the class with no fit. Kramers partners and copies count as one
    level.
    """
    sample = levels_of(fit)
    if not (ratios := spacing_ratios(sample)).size:
        raise ValueError("the ratios of spacings need three distinct levels or more.")
    chain, ax, r = sample.chain, axes(ax), even_shares(200)
    bins = min(max(round((chain.effective() * ratios.shape[1]) ** (1 / 3)), 4), 20)
    places = np.minimum(ratios * bins, bins - 1).astype(int)
    densities = bins * np.array([(places == place).mean(axis=1) for place in range(bins)])  # of each row
    means = chain.mean(densities)
    errors = error_bars(chain.terms(densities - means[:, None]), chain, chain.effective())
    for colour, dashes, symmetry in zip(COLOURS, ("-", "--", "-."), CLASSES, strict=False):
        law = _surmise(r, symmetry.dyson_index)
        ax.plot(r, law, dashes, color=colour, linewidth=0.9, label=symmetry.name)
    ax.plot(r, 2 / (1 + r) ** 2, ":", color="0.4", linewidth=0.9, label="Poisson")
    ax.errorbar(even_shares(bins), means, errors, fmt="ko", markersize=2.5, elinewidth=0.8)
    ax.set(xlim=(0, 1), ylim=(0, None))
    return finish(ax, "ratio $r$ of adjacent spacings", "$P(r)$", title, **legend_above(ax, 4))


def _surmise(r: Array, dyson_index: int) -> Array:
    """The law for 3×3 matrices, which is close to that for large ones, at evenly spread r from 0 to 1.

    Atas, Bogomolny, Giraud and Roux, arXiv:1212.5611.
    """
    weight = (r + r**2) ** dyson_index / (1 + r + r**2) ** (1 + 1.5 * dyson_index)
    return weight / weight.mean()
