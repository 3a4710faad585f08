"""The paper's figures from our runs, and the agreement with its tables."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

import crossover_fit as cf
from crossover_fit.plots.canvas import COLUMN, finish, new_figure, style

from . import paper
from .comparison import Comparison
from .volumes import by_coupling, paper_limits

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PANELS = (("icp", "sigma"), ("icp", "f2"), ("u1", "sigma"), ("u1", "f2mu2_per_e2"))
_TITLES = {"icp": "ICP model", "u1": "U(1) model, unit coupling"}


def figures(comparisons: Sequence[Comparison]) -> Iterator[tuple[str, Figure]]:
    known = [one for one in comparisons if one.point.in_paper]
    yield "agreement.png", _agreement(known)
    yield "laws.png", _laws()
    yield "spectra.png", _spectra(known)
    yield "constants.png", _constants(comparisons)
    if by_coupling(comparisons, "icp"):
        yield "volumes.png", _volumes(comparisons)


def _grid(rows: int, columns: int) -> tuple[Figure, Any]:
    figure = new_figure((COLUMN[0] * columns, COLUMN[1] * rows))
    figure.set_dpi(130)
    return figure, figure.subplots(rows, columns)


def _agreement(known: Sequence[Comparison]) -> Figure:
    figure, (left, right) = _grid(1, 2)
    left.axhspan(-2, 2, color="0.92", linewidth=0)
    kinds = [
        ("icp", "delta", r"$\Delta$, ICP"),
        ("u1", "delta", r"$\Delta$, U(1)"),
        ("icp", "slope", r"$\rho/\varphi$"),
    ]
    for index, (model, quantity, label) in enumerate(kinds):
        chosen = [one for one in known if one.model == model]
        pulls = [one.pulls("histogram")[quantity] for one in chosen]
        left.errorbar([one.point.beta for one in chosen], pulls, label=label, **style(index))
    reach = 1.3 * max(3.0, *np.abs(left.get_ylim()))
    left.set_ylim(-reach, reach)
    finish(left, r"$\beta$", "pull", "The paper's method against its tables", ncols=3, loc="upper center")
    for index, size in enumerate(sorted({one.point.size for one in known})):
        chosen = [one for one in known if (one.model, one.point.size) == ("u1", size)]
        value, error = np.array([one.field_factor("joint") for one in chosen]).T
        betas = [one.point.beta + 0.02 * index for one in chosen]
        right.errorbar(betas, value, error, label=f"${size}^4$", **style(index))
    right.axhline(1, color="0.5", linewidth=0.7)
    finish(
        right,
        r"$\beta$",
        r"factor$/\sqrt{V}$",
        "The paper's U(1) field over unit coupling",
        ncols=2,
        loc="upper center",
    )
    return figure


def _laws() -> Figure:
    figure, (left, right) = _grid(1, 2)
    cf.plot_laws(ax=left)
    cf.plot_density(ax=right)
    return figure


def _spectra(known: Sequence[Comparison]) -> Figure:
    """The paper's method on the lattice nearest to 6⁴ at β = 1."""
    point = min(known, key=lambda one: (-one.point.size, abs(one.point.beta - 1))).point
    icp, u1 = (one.results["histogram"] for one in known if one.point is point)
    figure, axes = _grid(4, 3)
    rows = [("unperturbed", icp.delta_fit)]
    rows += [
        (f"{one.STRENGTH} = {max(one.rho_fits):g}", one.rho_fits[max(one.rho_fits)]) for one in (icp, u1)
    ]
    for (linear, logarithmic, levels), (name, fit) in zip(axes, rows, strict=False):
        cf.plot_histograms(fit, ax=linear, title=f"{point.label}, {name}")
        cf.plot_histograms(fit, ax=logarithmic, log=True)
        cf.plot_levels(fit, ax=levels)
    cf.plot_strengths(icp, ax=axes[-1, 0])
    cf.plot_strengths(u1, ax=axes[-1, 1])
    axes[-1, 2].remove()
    return figure


def _constants(comparisons: Sequence[Comparison]) -> Figure:
    figure, axes = _grid(2, 2)
    for ax, (model, quantity) in zip(axes.flat, _PANELS, strict=True):
        results = [one.results["joint"] for one in comparisons if one.model == model]
        _published(ax, model, quantity)
        limits = paper_limits(comparisons, model, "joint").values()
        cf.plot_constants([*results, *limits], quantity=quantity, ax=ax, title=_TITLES[model])
    return figure


def _published(ax: Axes, model: str, quantity: str) -> None:
    """Lines through the paper's values. Its F²μ²/e² is on another scale."""
    for size in paper.CONFIGS if quantity != "f2mu2_per_e2" else ():
        entries = [e for e in paper.entries() if (e.model, e.size, e.quantity) == (model, size, quantity)]
        look: dict[str, Any] = {"color": "0.6", "linewidth": 0.7, "linestyle": "--" if size == 4 else "-"}
        ax.plot([e.beta for e in entries], [e.value for e in entries], label=f"paper, ${size}^4$", **look)


def _volumes(comparisons: Sequence[Comparison]) -> Figure:
    """The largest β with several volumes. The line is the paper's, through 4⁴ and 6⁴ alone."""
    figure, axes = _grid(2, 2)
    for ax, (model, quantity) in zip(axes.flat, _PANELS, strict=True):
        limits = paper_limits(comparisons, model, "joint")
        beta = max(limits, default=math.nan)
        results = [
            one.results["joint"] for one in comparisons if (one.model, one.point.beta) == (model, beta)
        ]
        if results:
            cf.plot_constants(
                [limits[beta], *results], quantity=quantity, against="volume", ax=ax, title=_TITLES[model]
            )
    return figure
