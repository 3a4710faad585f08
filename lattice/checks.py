"""Checks of what users pass in. Each returns the value in the form that the package works with."""

from __future__ import annotations

import math
import numbers
from collections.abc import Set
from typing import Any

import numpy as np

from crossover_fit.numeric import whole_number
from crossover_fit.run_file import ENSEMBLE_OF, GaugeTheory
from crossover_fit.wording import format_shape

from .geometry import Shape

COLOURS = sorted({colours for colours, _ in ENSEMBLE_OF})
REPRESENTATIONS = sorted({representation for _, representation in ENSEMBLE_OF}, reverse=True)

_LIGHTEST = 1e-9  # sea mass; the force divides by it


def lattice_shape(shape: Any) -> Shape:
    try:
        lengths = () if isinstance(shape, Set) else tuple(shape)  # a set would not say which is time
    except TypeError:
        lengths = ()
    if len(lengths) != 4:
        raise ValueError(f"shape must be four lengths with time last, such as (4, 4, 4, 4), not {shape!r}.")
    lengths = tuple(whole_number("each length of the lattice", length, 2) for length in lengths)
    if any(length % 2 for length in lengths):
        raise ValueError(f"staggered fermions need even lengths, but the lattice is {format_shape(lengths)}.")
    return lengths


def level_count(levels: Any, shape: Shape, colours: int) -> int:
    count, size = whole_number("levels", levels, 1), colours * math.prod(shape) // 2
    if count > size:
        raise ValueError(
            f"a {format_shape(shape)} lattice has only {size} levels, not {count}; ask for fewer."
        )
    return count


def theory(colours: Any, representation: Any, sea_masses: Any) -> GaugeTheory:
    if (colours := whole_number("colours", colours, 2)) not in COLOURS:
        raise ValueError(f"colours must be 2 or 3, for SU(2) or SU(3), not {colours}.")
    if not isinstance(representation, str) or representation.lower() not in REPRESENTATIONS:
        raise ValueError(f"representation must be 'fundamental' or 'adjoint', not {representation!r}.")
    quenched = GaugeTheory(colours, representation.lower())
    masses = tuple(sorted(real_numbers("sea_masses", sea_masses, "(0.01,)")))
    if masses and quenched != GaugeTheory():
        raise ValueError(
            "sea quarks can be simulated only in the fundamental representation of SU(2); "
            f"leave out sea_masses to get {quenched}."
        )
    if masses and masses[0] < _LIGHTEST:
        raise ValueError(
            f"sea masses must be at least {_LIGHTEST:g}, not {masses[0]:g}; a quenched run has none."
        )
    return quenched._replace(sea_masses=masses)


def coupling(beta: Any) -> float:
    beta = beta.item() if isinstance(beta, np.ndarray) and beta.ndim == 0 else beta
    # Beyond this the links are 1 to within the rounding of the heat bath.
    if isinstance(beta, bool) or not isinstance(beta, numbers.Real) or not 0 <= beta <= 1e6:  # type: ignore[operator]
        raise ValueError(f"beta must be a number from 0 to 1e6, not {beta!r}.")
    return float(beta) + 0.0  # which turns −0 into 0


def real_numbers(name: str, values: Any, example: str = "(0, 0.01)") -> tuple[float, ...]:
    """Twists, charges or masses, in the order given. One number counts as a list of one."""
    try:
        array = np.atleast_1d(values if np.ndim(values) or np.isscalar(values) else _listed(values))
    except (TypeError, ValueError):
        array = np.array([None])
    is_list = array.ndim == 1 and array.dtype.kind in "iuf" and not np.ma.is_masked(array)
    if not is_list or not (np.abs(array.astype(float)) < 1e15).all():
        raise ValueError(f"{name} must be a list of finite real numbers, such as {example}, not {values!r}.")
    return tuple(float(value) + 0.0 for value in array)


def _listed(values: Any) -> Any:
    """Sets and generators, which NumPy takes for single objects."""
    return values if hasattr(values, "__array__") else list(values)
