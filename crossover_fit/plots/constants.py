"""The constants: ρ/strength against the strength, and Σ or F² against β, the volume or the mass."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..numeric import Array
from ..wording import format_theory
from .canvas import COLOURS, axes, band, finish, legend_above, style, title_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..results.constants import Constants

LABELS = {"sigma": r"$\Sigma$", "f2": "$F^2$", "f2mu2_per_e2": r"$F^2\mu^2/e^2$"}
MEV_LABELS = {"sigma_cube_root": r"$\Sigma^{1/3}$/MeV", "f_pi": r"$f_\pi$/MeV"}
_APART = 0.018  # of the range in β or the mass, between one series and the next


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
    if against == "volume":
        xlabel = _against_volume(ax, quantity, _series(theories, lambda one: beta_label(beta_of[one])))
    elif against == "beta":
        xlabel = _side_by_side(
            ax, quantity, beta_of, _series(theories, lambda one: shape_label(one.shape)), r"$\beta$"
        )
    else:
        theories = {one: ", ".join(filter(None, [one.ensemble, beta_label(beta_of[one])])) for one in listed}
        masses = {one: one.sea_masses[0] for one in listed}
        xlabel = _side_by_side(
            ax,
            quantity,
            masses,
            _series(theories, lambda one: shape_label(one.shape)),
            "lightest sea mass $m$",
        )
    columns = 3 if len(set(theories.values())) == 1 else 1  # the legend may have to name the theories
    return finish(ax, xlabel, LABELS[quantity], title, **legend_above(ax, columns))


def _require_constants(results: Any) -> list[Constants]:
    """One result, several, or the values of a mapping."""
    several = results.values() if isinstance(results, Mapping) else results
    listed = list(several) if isinstance(several, Iterable) else [several]
    if not all(getattr(one, "KIND", None) == "constants" for one in listed):
        raise ValueError(
            "this figure takes results of low_energy_constants or of a limit, and no single fit."
        )
    return listed


def _series(
    theories: Mapping[Constants, str], label_of: Callable[[Constants], str]
) -> list[tuple[str, list[Constants]]]:
    """The results of each theory and label, by volume. The label names the theory if there are several."""
    several = len(set(theories.values())) > 1
    series: dict[str, list[Constants]] = {}
    for one in sorted(theories, key=lambda one: math.prod(one.shape or [math.inf])):
        label = ", ".join(filter(None, [theories[one] if several else "", label_of(one)]))
        series.setdefault(label, []).append(one)
    return list(series.items())


def _side_by_side(
    ax: Axes,
    quantity: str,
    places: Mapping[Constants, float],
    series: list[tuple[str, list[Constants]]],
    xlabel: str,
) -> str:
    distinct = sorted(set(places.values()))
    span = distinct[-1] - distinct[0] or min(abs(distinct[0]), 1.0) or 1.0
    for index, (label, chosen) in enumerate(series):
        offset = _APART * span * (index - (len(series) - 1) / 2)
        _draw(ax, quantity, np.array([places[one] for one in chosen]) + offset, chosen, index, label)
    if len(distinct) == 1:
        ax.set(xticks=distinct, xlim=(distinct[0] - span / 4, distinct[0] + span / 4))
    else:
        ax.locator_params(axis="x", nbins=5)
    return xlabel


def _against_volume(ax: Axes, quantity: str, series: list[tuple[str, list[Constants]]]) -> str:
    power = next((one.power for _, chosen in series for one in chosen if one.power), 1.0)
    for index, (label, chosen) in enumerate(series):
        drawn = list(dict.fromkeys(one for result in chosen for one in (result, *result.volumes)))
        _draw(ax, quantity, _inverse_size(drawn, power), drawn, index, label)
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


def _draw(ax: Axes, quantity: str, x: Array, results: Sequence[Constants], index: int, label: str) -> None:
    (value, error), ok = _values(results, quantity), np.array([one.ok for one in results])
    ax.errorbar(x[ok], value[ok], error[ok], label=label or None, **style(index))
    if not ok.all():
        ax.errorbar(x[~ok], value[~ok], error[~ok], **style(index, filled=False))
