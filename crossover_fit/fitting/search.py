"""The minimum of a χ², by lmfit, and the interval around it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from ..numeric import Array

# Where to look at a χ² around its minimum, in standard deviations. The finest steps serve one at a bound.
_OFFSETS = np.sort(np.append(np.linspace(-4, 4, 41), [-0.1, -0.04, -0.01, 0.01, 0.04, 0.1]))


def bracket(candidates: Array, chi2: Array) -> Array:
    """The best of some ascending candidates, between its neighbours. At an end it is fixed there.

    lmfit sticks or runs away when it starts on a bound, and finds only the nearest minimum.
    """
    best = int(chi2.argmin())
    return candidates[best - 1 : best + 2] if 0 < best < len(candidates) - 1 else np.full(3, candidates[best])


def minimise(
    residuals: Callable[..., Array],
    brackets: Sequence[Array],
    derivatives: Callable[..., Array] | None = None,
) -> list[float]:
    """The parameters at which |residuals(*parameters)|² is least.

    Each one's bracket has its lowest, starting and highest value; equal ones fix it. `derivatives` gives
    those of the residuals, with a row for each parameter. By default lmfit takes differences.
    """
    import lmfit

    lows, starts, highs = np.array(brackets).T
    free, widths = np.flatnonzero(lows < highs), highs - lows

    def at(parameters: lmfit.Parameters) -> list[float]:
        # lmfit varies offsets about 1, since its steps are relative. Its own bounds would cost more steps.
        offsets = np.zeros(len(starts))
        offsets[free] = [parameter.value - 1 for parameter in parameters.values()]
        return np.clip(starts + offsets * widths, lows, highs).tolist()

    if not len(free):
        return starts.tolist()
    options: dict[str, Any] = {"ftol": 1e-6, "xtol": 1e-5, "epsfcn": 1e-12, "factor": 0.3}
    if derivatives is not None:
        options["Dfun"] = lambda trial: (derivatives(*at(trial)) * widths[:, None])[free]
        options["col_deriv"] = True
    start = _offsets(len(free))
    found = lmfit.minimize(lambda trial: residuals(*at(trial)), start, scale_covar=False, **options)
    found.call_kws.clear()  # a cycle through these would keep the spectra in memory until the next collection
    return at(found.params)


@cache
def _offsets(count: int) -> Any:
    """Making these takes as long as a small fit. lmfit works on a copy."""
    import lmfit

    return lmfit.create_params(**{f"offset_{index}": 1.0 for index in range(count)})


def around(best: float, sigma: float, low: float, high: float) -> Array:
    """Points from `low` to `high` that resolve a minimum of width `sigma`. `best` is one of them."""
    return np.clip(best + sigma * _OFFSETS, low, high)


def interval(points: Array, rises: Array, rise: float) -> tuple[float, float]:
    """The outermost places at which χ² is `rise` above its minimum, or else the ends of the range.

    `rises` is its height at the ascending `points`. Their root is linear where χ² is a parabola.
    """
    roots, inside = np.sqrt(np.maximum(rises, 0.0)), np.flatnonzero(rises <= rise)

    def end(last: int, beyond: int) -> float:
        if not 0 <= beyond < len(points):
            return float(points[last])
        return float(np.interp(np.sqrt(rise), roots[[last, beyond]], points[[last, beyond]]))

    return end(inside[0], inside[0] - 1), end(inside[-1], inside[-1] + 1)
