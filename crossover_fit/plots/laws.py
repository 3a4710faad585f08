"""Families of the laws, from an unperturbed class to chGUE."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..laws import TablePaths, density, level
from ..parameters import checked_sea
from ..theory import symmetry_class
from .canvas import axes, finish, shades

if TYPE_CHECKING:
    from matplotlib.axes import Axes

RHOS = (0.0, 0.05, 0.1, 0.2, 0.4, math.inf)  # the default, where the laws depend on ρ


def plot_laws(
    ks: Sequence[int] = (1, 2, 3, 4),
    *,
    rhos: Sequence[float] | None = None,
    nu: int | None = None,
    table: TablePaths = None,
    ensemble: str = "chGSE",
    sea_masses: Any = (),
    ax: Axes | None = None,
    title: str | None = None,
) -> Axes:
    """Draw p_k(s) of the levels `ks` at each ρ; even levels are dashed."""
    theory: dict[str, Any] = {"nu": nu, "table": table, "ensemble": ensemble, "sea_masses": sea_masses}
    values = _rhos(rhos, ensemble, sea_masses)
    families = [[level(k, rho, **theory) for k in np.atleast_1d(ks)] for rho in values]
    if not families or not families[0]:
        raise ValueError("give at least one level and one value of ρ.")
    ax = axes(ax)
    s = np.linspace(0, max(law.ppf(0.999) for laws in families for law in laws), 400)
    for laws, colour in zip(families, shades(len(families)), strict=True):
        for law in laws:
            label = _label(law.kwds["rho"], ensemble) if law is laws[0] else None
            ax.plot(
                s, law.pdf(s), "-" if law.kwds["k"] % 2 else "--", color=colour, linewidth=0.9, label=label
            )
    ax.set(xlim=(0, s[-1]), ylim=(0, 1.25 * ax.get_ylim()[1]))
    return finish(ax, "$s$", "$p_k(s)$, dashed for even $k$", title, ncols=3, loc="upper center")


def plot_density(
    *,
    rhos: Sequence[float] | None = None,
    s_max: float = 6.0,
    nu: int | None = None,
    table: TablePaths = None,
    ensemble: str = "chGSE",
    sea_masses: Any = (),
    ax: Axes | None = None,
    title: str | None = None,
) -> Axes:
    """Draw the spectral density R_1(s) at each ρ."""
    s, values = np.linspace(0, s_max, int(np.clip(20 * s_max, 400, 1e5))), _rhos(rhos, ensemble, sea_masses)
    curves = [density(s, rho, nu=nu, table=table, ensemble=ensemble, sea_masses=sea_masses) for rho in values]
    ax = axes(ax)
    for rho, curve, colour in zip(values, curves, shades(len(curves)), strict=True):
        ax.plot(s, curve, color=colour, linewidth=0.9, label=_label(rho, ensemble))
    ax.set(xlim=(0, s_max), ylim=(0, None))
    return finish(ax, "$s$", "$R_1(s)$", title, ncols=2, loc="lower right")


def _rhos(rhos: Sequence[float] | None, ensemble: str, sea_masses: Any) -> Any:
    if rhos is not None:
        return np.atleast_1d(rhos)
    return RHOS if symmetry_class(ensemble).has_crossover and not checked_sea(sea_masses) else RHOS[:1]


def _label(rho: float, ensemble: str) -> str:
    return {0: symmetry_class(ensemble).name, math.inf: "chGUE"}.get(rho, rf"$\rho = {rho:g}$")
