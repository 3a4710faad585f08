"""The lattices of a chiral limit, before and after their corrections."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from .canvas import axes, band, finish, legend_above, style
from .constants import LABELS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..results.constants import Constants

_APART = 0.02  # of the axis, between lattices that would fall on one spot


def plot_limit(limit: Constants, quantity: str = "sigma", ax: Axes | None = None) -> Axes:
    """Against the light mass if there are several, and otherwise against 1/L². The band is the limit's."""
    having = [
        pair for pair in zip(limit.volumes, limit.corrections, strict=True) if quantity in pair[0].measured()
    ]
    masses = np.array([sum(one.sea_masses[: limit.light]) / (limit.light or 1) for one, _ in having])
    by_mass = len(set(masses)) > 1
    x = masses if by_mass else np.array([math.prod(one.shape or ()) ** -0.5 for one, _ in having])
    x = x + _APART * x.max() * np.array([(x[:index] == own).sum() for index, own in enumerate(x)])
    values, errors = np.transpose(
        [(one.quantities[quantity].value, one.quantities[quantity].error) for one, _ in having]
    )
    factors = np.array([pair[quantity != "sigma"] for _, pair in having])
    ax, result = axes(ax), limit.quantities[quantity]
    ax.errorbar(x, values, errors, label="measured", markerfacecolor="white", **style(0))
    ax.errorbar(x, values / factors, errors / factors, label="corrected", **style(2))
    band(ax, result.value, result.value - result.error, result.value + result.error, "chiral limit")
    ax.set_xlim(0, 1.1 * x.max())
    ax.locator_params(axis="x", nbins=4)
    title = None if limit.ok else "not ok"
    return finish(ax, "light mass $m$" if by_mass else "$1/L^2$", LABELS[quantity], title, **legend_above(ax))
