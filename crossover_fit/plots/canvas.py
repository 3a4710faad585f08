"""What all figures share: axes that need no screen, colours, and saving.

Nothing here changes Matplotlib's settings. New figures are made without pyplot, so they need no closing.
A notebook shows them, and their axes, through the method `_repr_png_`.
"""

from __future__ import annotations

import io
import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..storage import PathLike, write_whole
from ..wording import two_digits

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ..results.result import Result

# Okabe and Ito's palette, which stays distinct in the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = "os^Dv<>pPXhd"
COLUMN = (3.4, 2.7)  # inches: one column of a journal
FONT_SIZE = 8
LEGEND: dict[str, Any] = {
    "fontsize": FONT_SIZE - 1,
    "frameon": False,
    "handlelength": 1.4,
    "columnspacing": 1,
}
IN_FOUR_COLUMNS: dict[str, Any] = {"ncols": 4, "handletextpad": 0.3, "columnspacing": 0.5}
FILE_TYPES = ("pdf", "png", "svg")


def new_figure(size: tuple[float, float] = COLUMN) -> Figure:
    try:
        from matplotlib.figure import Figure
    except ImportError as error:
        raise ImportError(
            "figures need Matplotlib: "
            "run `pip install matplotlib`, or install crossover-fit with its `plot` extra."
        ) from error
    figure = Figure(figsize=size, dpi=200, layout="constrained")
    vars(figure)["_repr_png_"] = partial(_png, figure)
    return figure


def _png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png")
    return buffer.getvalue()


def axes(ax: Axes | None, size: tuple[float, float] = COLUMN) -> Axes:
    if ax is None:
        figure = new_figure(size)
        ax = figure.add_subplot()
        vars(ax)["_repr_png_"] = partial(_png, figure)
    return ax


def axes_below(ax: Axes, share: float, **shared: Any) -> Axes:
    """New axes in the lowest `share` of the room that `ax` had. They may share an axis with it."""
    gap = 0.03 if "sharex" in shared else 0.3  # which leaves room for the labels of the upper axes
    if (cell := ax.get_subplotspec()) is None:
        left, bottom, width, height = ax.get_position().bounds
        ax.set_position((left, bottom + (share + gap / 4) * height, width, (1 - share - gap / 4) * height))
        return ax.figure.add_axes((left, bottom, width, (share - gap / 4) * height), **shared)
    is_laid_out = ax.figure.get_constrained_layout()
    grid = cell.subgridspec(2, 1, height_ratios=(1 - share, share), hspace=0.03 if is_laid_out else 1.5 * gap)
    ax.set_subplotspec(grid[0])
    return ax.figure.add_subplot(grid[1], **shared)


def strip_below(
    ax: Axes, ylabel: str, series: Sequence[Any], least: float, size: float, share: float = 0.25
) -> Axes:
    """Draw residuals below `ax`, and take over its x axis. The y axis covers ±`least`, or more."""
    strip = axes_below(ax, share, sharex=ax)
    for index, points in enumerate(series):
        strip.errorbar(*points, **style(index, size))
    strip.margins(y=0.12)
    strip.set_ylim(min(strip.get_ylim()[0], -least), max(strip.get_ylim()[1], least))
    finish(strip, ax.get_xlabel(), ylabel)
    ax.set_xlabel("")
    ax.tick_params(labelbottom=False)
    return strip


def band(ax: Axes, value: float, low: float, high: float, label: str | None = None) -> None:
    """A combined result, across the whole axes."""
    ax.axhspan(low, high, color=COLOURS[1], alpha=0.25, linewidth=0, label=label)
    if np.isfinite(value):
        ax.axhline(value, color=COLOURS[1], linewidth=0.9)


def title_of(result: Result) -> str:
    """The answers, each with its systematic error if that is the larger."""
    parts = []
    for name, answer in result.answers(brief=True).items():
        one = result.quantities[name]
        parts.append(answer + f" ± {two_digits(one.systematic)} (syst.)" * (one.systematic > one.error > 0))
    fits_in_a_line = len(", ".join(parts)) <= 50
    return (", " if fits_in_a_line else ",\n").join(parts) + ("" if result.ok else " (not ok)")


def finish(ax: Axes, xlabel: str, ylabel: str, title: str | None = None, **legend: Any) -> Axes:
    """Label the axes. `title` may be the user's text, so it is never read as TeX."""
    ax.set_xlabel(xlabel, fontsize=FONT_SIZE + 1)
    ax.set_ylabel(ylabel, fontsize=FONT_SIZE + 1)
    ax.tick_params(labelsize=FONT_SIZE, direction="in", which="both", top=True, right=True)
    if title:
        ax.set_title(title, fontsize=FONT_SIZE, parse_math=False, usetex=False)
    if legend:
        ax.legend(**LEGEND | legend)
    return ax


def legend_above(ax: Axes, columns: int = 3) -> dict[str, Any]:
    """Clear a strip for the legend and return its options: Matplotlib's own placing ignores error bars."""
    rows = -(-len(ax.get_legend_handles_labels()[0]) // columns)
    if not rows:
        return {}
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.11 * rows * (high - low))
    return {"loc": "upper center", "ncols": columns}


def style(index: int, size: float = 3, filled: bool = True) -> dict[str, Any]:
    """Points with error bars. They differ in shape as well as colour, for print in grey."""
    colour, marker = COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]
    look = {"color": colour, "marker": marker, "markersize": size, "linestyle": "none", "elinewidth": 0.8}
    return look if filled else look | {"markerfacecolor": "white"}


def shades(count: int) -> Any:
    """Colours that run in order."""
    from matplotlib import colormaps

    return colormaps["viridis"](np.linspace(0, 0.9, count))


def file_type(path: PathLike) -> str:
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in FILE_TYPES:
        raise ValueError(
            f"cannot tell the figure's format from {os.fspath(path)}; end it in .pdf, .png or .svg."
        )
    return suffix


def save(figure: Any, path: PathLike) -> None:
    """Draw in memory first, since Matplotlib's PDF writer hides the cause of a failed write."""
    figure.savefig(content := io.BytesIO(), format=file_type(path))
    write_whole(path, content.getvalue())
