"""How the constants near their chiral or continuum limit."""

from __future__ import annotations

import math
from collections.abc import Sequence
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..numeric import Array
from ..wording import with_error
from .canvas import (
    COLOURS,
    COLUMN,
    FONT_SIZE,
    IN_FOUR_COLUMNS,
    LEGEND,
    MARKERS,
    axes,
    axes_below,
    finish,
    new_figure,
    shades,
    style,
)
from .constants import LABELS, MEV_LABELS, beta_label, shape_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ..results.constants import Approach, Constants, LowEnergyResult

_AXES = {"mass": "light mass $am$", "spacing": "$a^2$/fm$^2$", "volume": r"$a^2/\sqrt{V}$"}
_IN_KEY: dict[str, Any] = {"linestyle": "none", "markersize": 3.5}
_APART, _WIDEST = 0.03, 0.12  # of the axis: between lattices that share a spot, and across all of them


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
        _draw(panel, path, final.total_error, looks)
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


def _draw(ax: Axes, path: Approach, total_error: float, looks: list[dict[str, Any]]) -> None:
    curve = np.array(path.curve)
    # The errors of a spacing and Z that were applied after the fit move the whole curve.
    band = np.hypot(path.band, curve / curve[0] * math.sqrt(max(total_error**2 - path.band[0] ** 2, 0.0)))
    ax.fill_between(path.grid, curve - band, curve + band, color=COLOURS[1], alpha=0.25, linewidth=0)
    ax.plot(path.grid, curve, color=COLOURS[1], linewidth=0.9)
    ax.errorbar(0, curve[0], band[0], fmt="*", color=COLOURS[1], markersize=7, elinewidth=1.2)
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
