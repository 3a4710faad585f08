"""The constants: against the strength, against β, the volume or the mass, and on the way to their limit."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..numeric import Array
from ..wording import format_theory, with_error
from .canvas import (
    COLOURS,
    COLUMN,
    FONT_SIZE,
    IN_FOUR_COLUMNS,
    LEGEND,
    MARKERS,
    axes,
    axes_below,
    band,
    finish,
    legend_above,
    new_figure,
    shades,
    style,
    title_of,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ..results.constants import Approach, Constants, LowEnergyResult

    _Series = dict[str, list[Constants]]  # the results under each label of the legend

LABELS = {"sigma": r"$\Sigma$", "f2": "$F^2$", "f2mu2_per_e2": r"$F^2\mu^2/e^2$"}
MEV_LABELS = {"sigma_cube_root": r"$\Sigma^{1/3}$/MeV", "f_pi": r"$f_\pi$/MeV"}
_SERIES_APART = 0.018  # of the range in β or the mass, between one series and the next
_AXES = {"mass": "light mass $am$", "spacing": "$a^2$/fm$^2$", "volume": r"$a^2/\sqrt{V}$"}
_IN_KEY: dict[str, Any] = {"linestyle": "none", "markersize": 3.5}
_APART, _WIDEST = 0.03, 0.12  # of the axis: between lattices that share a spot, and across all of them


def plot_strengths(result: Constants, *, ax: Axes | None = None, title: str | None = None) -> Axes:
    """Draw ρ/strength against the strength, with the band of their mean. Open points were left out."""
    _require_constants([result])
    if not result.rho_fits:
        raise ValueError("the result has no strengths: it is Σ alone, or a limit (see its volumes).")
    ax = axes(ax)
    for strength, fit in result.rho_fits.items():
        size, (low, high) = abs(strength), fit.rho_interval
        if fit.limit:
            bound, marker = (low, "^") if fit.limit == "lower" else (high, "v")
            ax.plot(size, bound / size, marker, color=COLOURS[0], markerfacecolor="white", markersize=4)
        else:
            errors = np.array([[fit.rho - low], [high - fit.rho]]) / size
            ax.errorbar(size, fit.rho / size, errors, **style(0, filled=strength in result.strengths))
    if (slope := result.slope) is not None:
        band(ax, slope, slope - (result.slope_error or 0.0), slope + (result.slope_error or 0.0))
    ax.set_xlim(0, 1.15 * max(map(abs, result.rho_fits)))
    ax.margins(y=0.6)
    name = r"\varphi" if result.model == "icp" else "e"
    return finish(ax, f"${name}$", rf"$\rho/{name}$", title or title_of(result))


def plot_constants(
    results: Iterable[Constants],
    *,
    quantity: str = "sigma",
    against: str = "beta",
    betas: Sequence[float] | None = None,
    ax: Axes | None = None,
    title: str | None = None,
) -> Axes:
    """Draw one constant of many results. Open points are results that are not ok.

    Parameters
    ----------
    results
        From `low_energy_constants`, `extrapolate` or `chiral_limit`.
    quantity
        "sigma", "f2" or "f2mu2_per_e2".
    against
        "beta" gives a series for each theory and volume, set slightly apart, and "mass" one for each volume
        and β, against the lightest sea mass. "volume" gives one for each theory and β, against 1/L; a result
        of `extrapolate` is drawn with its line and its finite volumes.
    betas
        Each result's β, for results that were not given one.
    """
    listed = _require_constants(results)
    if against not in ("beta", "volume", "mass"):
        raise ValueError(f'against must be "beta", "volume" or "mass"; got {against!r}.')
    if not listed or quantity not in LABELS or not all(hasattr(result, quantity) for result in listed):
        raise ValueError(
            f"every result must have the quantity {quantity!r}; choose from {', '.join(LABELS)}."
        )
    couplings: list[Any] = [result.beta for result in listed] if betas is None else list(betas)
    if len(couplings) != len(listed) or (against == "beta" and None in couplings):
        raise ValueError("the results do not all know their β; pass betas, or against='volume'.")
    if against == "mass" and not all(result.sea_masses for result in listed):
        raise ValueError("quenched results have no mass; draw them against 'beta' or 'volume'.")
    ax, beta_of = axes(ax), dict(zip(listed, couplings, strict=True))
    theories = {one: format_theory(one.ensemble, one.sea_masses, one.model) for one in listed}
    if against == "mass":
        theories = {one: _joined(one.ensemble, beta_label(beta_of[one])) for one in listed}
    several = len(set(theories.values())) > 1  # which the legend then has to name
    series: _Series = {}
    for one in sorted(theories, key=lambda one: math.prod(one.shape or [math.inf])):
        label = beta_label(beta_of[one]) if against == "volume" else shape_label(one.shape)
        series.setdefault(_joined(theories[one] if several else "", label), []).append(one)
    if against == "volume":
        xlabel = _against_volume(ax, quantity, series)
    else:
        places = beta_of if against == "beta" else {one: one.sea_masses[0] for one in listed}
        _side_by_side(ax, quantity, series, places)
        xlabel = r"$\beta$" if against == "beta" else "lightest sea mass $m$"
    return finish(ax, xlabel, LABELS[quantity], title, **legend_above(ax, 1 if several else 3))


def _require_constants(results: Any) -> list[Constants]:
    """One result, several, or the values of a mapping."""
    several = results.values() if isinstance(results, Mapping) else results
    listed = list(several) if isinstance(several, Iterable) else [several]
    if not all(getattr(one, "KIND", None) == "constants" for one in listed):
        raise ValueError(
            "this figure takes results of low_energy_constants or of a limit, and no single fit."
        )
    return listed


def _joined(*labels: str) -> str:
    return ", ".join(filter(None, labels))


def _side_by_side(ax: Axes, quantity: str, series: _Series, places: Mapping[Constants, float]) -> None:
    distinct = sorted(set(places.values()))
    span = distinct[-1] - distinct[0] or min(abs(distinct[0]), 1.0) or 1.0
    for index, (label, chosen) in enumerate(series.items()):
        offset = _SERIES_APART * span * (index - (len(series) - 1) / 2)
        _draw_series(ax, quantity, np.array([places[one] for one in chosen]) + offset, chosen, index, label)
    if len(distinct) == 1:
        ax.set(xticks=distinct, xlim=(distinct[0] - span / 4, distinct[0] + span / 4))
    else:
        ax.locator_params(axis="x", nbins=5)


def _against_volume(ax: Axes, quantity: str, series: _Series) -> str:
    power = next((one.power for chosen in series.values() for one in chosen if one.power), 1.0)
    for index, (label, chosen) in enumerate(series.items()):
        drawn = list(dict.fromkeys(one for result in chosen for one in (result, *result.volumes)))
        _draw_series(ax, quantity, _inverse_size(drawn, power), drawn, index, label)
        x = np.linspace(0, _inverse_size(drawn, power).max())
        for limit in (one for one in chosen if one.power):
            rise = _gradient(limit, quantity) * x ** ((limit.power or power) / power)
            ax.plot(x, getattr(limit, quantity) + rise, color=style(index)["color"], linewidth=0.7)
    return "$1/L$" if power == 1 else f"$1/L^{{{power:g}}}$"


def shape_label(shape: Sequence[int] | None) -> str:
    """As in 32³×64, in TeX."""
    runs = [(size, len(list(equal))) for size, equal in itertools.groupby(shape or ())]
    powers = r"{\times}".join(f"{size}^{count}" if count > 1 else str(size) for size, count in runs)
    return f"${powers}$" if shape else r"$V = \infty$"


def beta_label(beta: float | None) -> str:
    return "" if beta is None else rf"$\beta = {beta:g}$"


def _inverse_size(results: Sequence[Constants], power: float) -> Array:
    return np.array([math.prod(one.shape) ** (-power / 4) if one.shape else 0.0 for one in results])


def _values(results: Sequence[Constants], quantity: str) -> Array:
    """The values and the errors, as two rows."""
    return np.transpose([(one.quantities[quantity].value, one.quantities[quantity].error) for one in results])


def _gradient(limit: Constants, quantity: str) -> float:
    """A weighted straight line passes through the weighted mean of its points."""
    if not (known := [one for one in limit.volumes if math.isfinite(getattr(one, quantity))]):
        return math.nan
    values, errors = _values(known, quantity)
    sizes = _inverse_size(known, limit.power or 1.0)
    return float(errors**-2 @ (values - getattr(limit, quantity)) / (errors**-2 @ sizes))


def _draw_series(
    ax: Axes, quantity: str, x: Array, results: Sequence[Constants], index: int, label: str
) -> None:
    (value, error), ok = _values(results, quantity), np.array([one.ok for one in results])
    ax.errorbar(x[ok], value[ok], error[ok], label=label or None, **style(index))
    if not ok.all():
        ax.errorbar(x[~ok], value[~ok], error[~ok], **style(index, filled=False))


def limit_figure(*limits: LowEnergyResult) -> Figure:
    """A panel for each entry of `approach`, with a column for each quantity and a row for each limit."""
    names = [list(dict.fromkeys(path.quantity for path in _paths(limit))) for limit in limits]
    columns, height = max(map(len, names)), max(map(_height, limits))
    figure = new_figure((COLUMN[0] * columns, height * len(limits)))
    for row, limit in enumerate(limits):
        for column, name in enumerate(names[row], start=1):
            plot_limit(limit, name, figure.add_subplot(len(limits), columns, row * columns + column))
    return figure


def plot_limit(limit: LowEnergyResult, quantity: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw each lattice's corrected value, the fitted curve with its band, and the limit at 0.

    All errors are total ones. A continuum limit has two panels, against a² and the light mass, and the upper
    one is returned. Lattices that share a spot are set slightly apart, and open points are not ok.
    """
    quantity = quantity or _paths(limit)[0].quantity
    paths = [path for path in _paths(limit) if path.quantity == quantity]
    panels = [ax := axes(ax, (COLUMN[0], _height(limit)))]
    if len(paths) > 1:
        panels.append(axes_below(ax, 0.5, sharey=ax))
    final, label = limit.quantities[quantity], (LABELS | MEV_LABELS)[quantity]
    looks, key = _looks(limit.volumes)
    for panel, path in zip(panels, paths, strict=True):
        _draw_approach(panel, path, final.total_error, looks)
        in_mev = path.axis == "mass" and quantity in MEV_LABELS
        finish(panel, "light mass $m$/MeV" if in_mev else _AXES[path.axis], label)
    for entry, look in key.items():
        ax.plot([], [], label=entry, **_IN_KEY | look)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), borderaxespad=0, **LEGEND | IN_FOUR_COLUMNS)
    verdict = "" if limit.ok else " (not ok)"
    title = f"{label} = {with_error(final.value, final.total_error)}, with all errors{verdict}"
    ax.set_title(title, fontsize=FONT_SIZE, pad=6 + 12.5 * math.ceil(len(key) / 4))  # above the legend
    return ax


def _height(limit: LowEnergyResult) -> float:
    return COLUMN[1] + (2.1 if len({path.axis for path in limit.approach}) > 1 else 0.3)


def _paths(limit: LowEnergyResult) -> Sequence[Approach]:
    if limit.approach:
        return limit.approach
    if limit.corrections and limit.KIND == "constants":
        names = max((one.measured() for one in limit.volumes), key=len)
        return [_level_path(limit, index, name) for index, name in enumerate(names)]
    raise ValueError(
        "only a result of chiral_limit or continuum_limit has an approach to draw in MeV; for any other, "
        "plot the constants in lattice units."
    )


def _level_path(limit: LowEnergyResult, index: int, name: str) -> Any:
    """A limit that release 0.3.0 saved has no curve, so its lattices stand against the limit's own band."""
    axis, places = "mass", [sum(one.sea_masses[: limit.light]) / (limit.light or 1) for one in limit.volumes]
    if len(set(places)) == 1:
        axis, places = "volume", [one.lattice.volume**-0.5 for one in limit.volumes]
    final, own = limit.quantities[name], [one.quantities[name] for one in limit.volumes]
    values, errors = np.transpose([(one.value, one.total_error) for one in own])
    factors = np.array(limit.corrections)[:, index]
    points = {"places": places, "values": values / factors, "errors": errors / factors}
    level = {"grid": (0, 1.1 * max(places)), "curve": [final.value] * 2, "band": [final.total_error] * 2}
    return SimpleNamespace(quantity=name, axis=axis, **points, **level)


def _draw_approach(ax: Axes, path: Approach, total_error: float, looks: list[dict[str, Any]]) -> None:
    curve = np.array(path.curve)
    # The errors of a spacing and Z that were applied after the fit move the whole curve.
    spread = np.hypot(path.band, curve / curve[0] * math.sqrt(max(total_error**2 - path.band[0] ** 2, 0.0)))
    ax.fill_between(path.grid, curve - spread, curve + spread, color=COLOURS[1], alpha=0.25, linewidth=0)
    ax.plot(path.grid, curve, color=COLOURS[1], linewidth=0.9)
    ax.errorbar(0, curve[0], spread[0], fmt="*", color=COLOURS[1], markersize=7, elinewidth=1.2)
    for x, value, error, look in zip(_set_apart(path.places), path.values, path.errors, looks, strict=True):
        ax.errorbar(x, value, error, **look)
    ax.set_xlim(-0.05 * path.grid[-1], path.grid[-1])
    ax.locator_params(nbins=5)


def _set_apart(places: tuple[float, ...]) -> Array:
    """The places, with those that would hide one another moved side by side."""
    x, span = np.array(places), max(places)
    waiting = np.argsort(x, kind="stable")
    while len(waiting):
        near, waiting = np.split(waiting, [np.count_nonzero(x[waiting] <= x[waiting[0]] + _APART * span / 2)])
        x[near] += span * min(_APART, _WIDEST / len(near)) * (np.arange(len(near)) - (len(near) - 1) / 2)
    return x


def _looks(lattices: tuple[Constants, ...]) -> tuple[list[dict[str, Any]], dict[str, dict[str, Any]]]:
    """Each lattice's style, in which the colour tells β and the marker the volume; and the legend's entries.

    The legend names only some of very many β, whose colours then run in order, and none of very many volumes.
    """
    betas = sorted({one.beta for one in lattices} - {None})
    shapes = sorted({one.shape for one in lattices}, key=lambda shape: (math.prod(shape), shape))
    palette = COLOURS[:1] + COLOURS[2:]  # the second colour is the band's
    colours = dict(zip(betas, palette if len(betas) <= len(palette) else shades(len(betas)), strict=False))
    markers = dict(zip(shapes, MARKERS, strict=False)) if len(shapes) <= len(MARKERS) else {}
    key = {
        beta_label(beta): {"color": colours[beta], "linestyle": "-", "linewidth": 2}
        for beta in betas[:: len(betas) // (len(MARKERS) + 1) + 1]
    }
    key |= {shape_label(shape): {"color": "0.3", "marker": marker} for shape, marker in markers.items()}
    if not all(one.ok for one in lattices):
        key["not ok"] = {"color": "0.3", "marker": "o", "markerfacecolor": "white"}
    looks = [
        style(0, size=3.5 if len(lattices) <= 30 else 2, filled=one.ok)
        | {"color": colours.get(one.beta, COLOURS[0]), "marker": markers.get(one.shape, "o")}
        for one in lattices
    ]
    return looks, key | {"limit": {"color": COLOURS[1], "marker": "*", "markersize": 6}}
