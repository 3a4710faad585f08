"""A fit's lowest levels against their laws: histograms, cumulative distributions and ratios of means.

The differences between levels need no table: neighbours' spacings, and the shifts under a twist.
"""

from __future__ import annotations

import itertools
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..chains.autocorrelation import gamma_method
from ..numeric import Array
from ..sample import Sample, Sector, within_laws
from ..sample.observables import spacing_ratios
from ..terminal import progress
from ..theory import CLASSES
from ..theory.response import even_shares
from .canvas import COLOURS, COLUMN, IN_FOUR_COLUMNS, axes, finish, legend_above, strip_below, style, title_of
from .fitted import Histogram, bin_edges, centres, error_bars, levels_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..results.fits import Fit

_S_LABEL = r"$s = \lambda/\Delta$"
_MARKED = np.array([0.1, 0.3, 0.5, 0.7, 0.9])  # where a cumulative law gets a measured point
_FEWEST_ROWS = 5  # of a sector whose ratios are drawn
_LAW_SIZE = 400_000  # enough shifts for a smooth curve


class _FittedLevels:
    """Up to `most` levels `ks` of a fit, and each sector's laws. Exact Kramers partners count once."""

    def __init__(self, fit: Fit, most: int) -> None:
        self.sample = sample = within_laws(levels_of(fit))
        rho = getattr(fit, "rho", None) if fit.method != "response" else None
        step = sample.symmetry.multiplicity if rho is None else 1
        self.ks = range(step, min(max(fit.levels, step), sample.levels, most * step) + 1, step)
        self.s = {k: sample.values[:, k - 1] / fit.delta for k in self.ks}
        self.shares = np.array([sector.share for sector in sample.sectors])
        sectors = progress(sample.sectors, "Computing the laws")
        self.laws = [(sector, sector.laws(fit.delta, rho or 0.0)) for sector in sectors]

    def of_sectors(self, function: str, k: int, s: Array) -> Array:
        """The "pdf" or "cdf" of level k, with a row for each sector. Their `shares` mix them."""
        return np.array([getattr(laws, function)(s)[:, k - 1] for _, laws in self.laws])

    def span(self, k: int, tail: float) -> tuple[float, float]:
        """The range of s that holds level k in every sector, but for a `tail` at each end."""
        ends = [
            np.interp([tail, 1 - tail], np.maximum.accumulate(laws.cdf_nodes[:, k - 1]), laws.nodes)
            for _, laws in self.laws
        ]
        return np.min(ends), np.max(ends)

    def label(self, k: int) -> str:
        return f"$k = {k}$" if self.ks.step == 1 else f"$k = {k - 1}, {k}$"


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
        Add a strip of (observed − expected)/error, which takes the lowest quarter of the axes.
    bins
        The number of bins for each level, or their edges in s. By default they are 0.1 wide, or 0.25 below
        1000 effective configurations.
    title
        By default, the result.
    """
    levels = _FittedLevels(fit, most=8)
    chain, ax = levels.sample.chain, axes(ax, (COLUMN[0], COLUMN[1] + 0.5 * residuals))
    width, top, pulls = 0.1 if chain.effective() >= 1000 else 0.25, 0.0, []
    for index, k in enumerate(levels.ks):
        low, high = levels.span(k, 1e-5)
        usual = width * np.arange(np.floor(low / width), np.ceil(high / width) + 1)
        edges = usual if bins is None else bin_edges(bins, low, high)
        s = np.linspace(usual[0], usual[-1], 200)
        found, pdf = Histogram(levels.s[k], chain, edges), levels.shares @ levels.of_sectors("pdf", k, s)
        found.draw(ax, label=levels.label(k), **style(index, size=2))
        ax.plot(s, pdf, color=style(index)["color"], linewidth=0.9)
        top = max(top, pdf.max(), (found.shares / np.diff(edges)).max())
        expected = np.diff(levels.shares @ levels.of_sectors("cdf", k, np.maximum(edges, 0)))
        filled = expected >= 2 * (grain := found.grain(neighbours=1))
        errors = np.sqrt((expected * grain)[filled])
        pulls.append((centres(edges)[filled], (found.shares - expected)[filled] / errors))
    rows = 1 + (len(levels.ks) - 1) // 4  # of the legend
    floor = 0.4 / chain.effective() / np.diff(edges).max()
    limits = (floor, top * (top / floor) ** (0.05 + 0.15 * rows)) if log else (0, top * (1.1 + 0.14 * rows))
    ax.set(yscale="log" if log else "linear", xlim=(0, s[-1]), ylim=limits)
    finish(ax, _S_LABEL, "$p_k(s)$", title or title_of(fit), loc="upper center", **IN_FOUR_COLUMNS)
    if residuals:
        strip_below(ax, "pull", pulls, least=4, size=1.5).axhspan(-2, 2, color="0.9", linewidth=0, zorder=0)
    return ax


def plot_cumulative(fit: Fit, *, ax: Axes | None = None, title: str | None = None) -> Axes:
    """Draw the share of configurations whose level lies below s, for the lowest four distinct levels.

    It needs no bins, so it suits a few configurations. The laws are dashed, and mixed over the sectors.
    """
    levels = _FittedLevels(fit, most=4)
    ax, sample, chain, last = axes(ax), levels.sample, levels.sample.chain, levels.ks[-1]
    s = np.linspace(0, max(levels.span(last, 1e-3)[1], levels.s[last][chain.shares != 0].max()), 1000)
    for index, k in enumerate(levels.ks):
        values, cdf, look = levels.s[k], levels.shares @ levels.of_sectors("cdf", k, s), style(index, size=2)
        ax.step(s, chain.cdf(values, s), where="post", color=look["color"], linewidth=0.8)
        ax.plot(s, cdf, "--", color="0.3", linewidth=0.6)
        marks = np.interp(_MARKED, np.maximum.accumulate(cdf), s)
        below = 1.0 * (values < marks[:, None])
        tau = gamma_method(chain.terms(sample.about_sector_means(below)), chain.rows)[1].mean()
        # The variance is the laws' own, which a few rows cannot spoil, with the weights on either side.
        chances = levels.of_sectors("cdf", k, marks)
        binomial = levels.shares @ (chances * (1 - chances))
        sides = (Histogram(values, chain, np.array([0, mark, np.inf])) for mark in marks)
        lower, upper = np.transpose([one.grain(neighbours=0) for one in sides])
        variance = 2 * tau * np.abs(binomial) * ((1 - _MARKED) * lower + _MARKED * upper)
        ax.errorbar(marks, chain.mean(below), np.sqrt(variance), label=levels.label(k), **look)
    ax.set(xlim=(0, s[-1]), ylim=(0, 1.03), yticks=np.linspace(0, 1, 6))
    legend = legend_above(ax, 4) | IN_FOUR_COLUMNS
    return finish(ax, _S_LABEL, r"$P(s_k \leq s)$", title or title_of(fit), **legend)


def plot_ratios(fit: Fit, *, ax: Axes | None = None, title: str | None = None) -> Axes:
    """Draw ⟨λ_k⟩/⟨λ_l⟩ for the lowest four distinct levels, with the laws' predictions as short lines.

    With several sectors, k/k′ is level k of each sector over that of the lowest ν that is drawn.
    """
    levels = _FittedLevels(fit, most=4)
    sectors = [(sector, laws.moments[0]) for sector, laws in levels.laws if sector.effective >= _FEWEST_ROWS]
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
                predicted = means[upper - 1] / other_means[lower - 1]
                points.append((place - 0.4 + (index + 0.5) * width, *measured, predicted))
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
    chain, ratio, deviations = sample.chain, 1.0, np.zeros(len(sample))
    for (sector, k), sign in ((above, 1), (below, -1)):
        mean = float(chain.mean(level := sample.columns[k - 1], sector.rows))
        ratio *= mean**sign
        deviations[sector.rows] += sign * (level[sector.rows] / mean - 1) / sector.share
    effective = min(above[0].effective, below[0].effective)
    return ratio, abs(ratio) * float(error_bars(chain.terms(deviations)[None], chain, effective)[0])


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
