"""`chiral_limit`: from the effective values of some boxes to Σ and F² at zero mass and infinite volume."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..fermions import fermion_kind
from ..numeric import Array, number_with_error
from ..parameters import Lattice
from ..remarks import Remark, merged, note, warning
from ..results.constants import Constants, IcpConstants
from ..results.quantity import Quantity
from ..verdict import tolerances
from ..verdict.common import judge_estimates
from ..wording import SYMBOLS, counted, format_theory, option, percent, with_error
from .combination import whose_constants
from .corrections import Matching, light_flavours
from .limits import (
    are_one_mass,
    common_beta,
    common_theory,
    format_lattice,
    inherited_remarks,
    lattice_results,
    limit_jackknife,
    same_ensemble,
)

_NAMES = ("sigma", "f2")


def chiral_limit(results: Any, *, f2: Any = None, light: int | None = None) -> IcpConstants:
    """Σ and F² in the chiral limit at infinite volume, from the one-loop corrections of each box.

    With two light masses or more, the unknown terms in M² are fitted too. The systematic error combines the
    results' own, the change when μ is halved or doubled, and the largest correction's square for the next
    order. For coarse staggered fields with one spatial size it has the whole correction, since heavier tastes
    add theirs.

    Parameters
    ----------
    results
        One result of `low_energy_constants` or several, of one theory and β, on any shapes and with any light
        masses. They must state their `fermions`. Of those that share configurations, the best one is used.
    f2
        F² in the chiral limit, as a number or a pair (value, error), for results that lack it. It is in
        lattice units, with m_π² F² = mΣ, and for a whole field if the fermions are "staggered".
    light
        How many flavours go to the chiral limit. By default those of the smallest mass, unless that is one
        flavour of several.

    Returns
    -------
    IcpConstants
        With `shape` None, the results that were used as `volumes`, and their `corrections`.
    """
    listed = lattice_results(results, "chiral_limit")
    count, theory, beta = _light_of_all(listed, light), common_theory(listed), common_beta(listed)
    given, volumes = None if f2 is None else number_with_error(option("f2"), f2, 1e12), _independent(listed)
    _check_enough(volumes, given)
    matching = Matching(volumes, count, given)
    values, weights, factors = np.exp(matching.best[:2]), matching.weights(), matching.factors(matching.best)
    sizes = [abs(factors[volumes.index(one), _NAMES.index(name)] - 1) for one, name in matching.measured]
    errors = np.sqrt(np.diag(weights @ matching.covariance @ weights.T))
    systematics = _systematics(matching, weights, sizes)
    quantities = {}
    for name, value, error, systematic, row in zip(
        _NAMES, values.tolist(), errors, systematics, weights, strict=True
    ):
        weighted = [
            (one, measured, value * weight / one.quantities[measured].value)
            for (one, measured), weight in zip(matching.measured, row, strict=False)
        ]
        quantities[name] = Quantity(
            value,
            value * float(error),
            systematic=value * float(systematic),
            jackknife=limit_jackknife(value, volumes, weighted),
        )
    p_value = matching.p_value()
    remarks = [
        *inherited_remarks(volumes),
        *(_judge_units(values, theory.fermions) if given else ()),
        *_judge(matching, sizes, p_value),
        *_assumptions(listed, matching, given),
    ]
    fitted = {name: quantities[name] for name, free in zip(_NAMES, matching.free, strict=False) if free}
    remarks += _judge_precision(fitted)
    remarks += judge_estimates(fitted, remarks)
    heavy = np.median([one.sea_masses[count:] for one in volumes], axis=0).tolist()
    flavours = f"The chiral limit of {counted(count, 'sea mass', 'sea masses')}" if count else "Quenched,"
    return IcpConstants(
        theory=replace(theory, sea_masses=(*[0.0] * count, *heavy)),
        lattice=Lattice(beta=beta),
        quantities=quantities,
        remarks=merged(remarks),
        p_value=p_value,
        conventions=(
            f"{flavours} at infinite volume, by one loop with μ = 8 f_π, in lattice units.",
            whose_constants(theory.fermions, with_f2=True),
        ),
        volumes=tuple(volumes),
        light=count,
        corrections=tuple((float(of_sigma), float(of_f2)) for of_sigma, of_f2 in factors),
    )


def _systematics(matching: Matching, weights: Array, sizes: Sequence[float]) -> Array:
    """The relative systematic errors of Σ and F². `sizes` are the measured constants' corrections."""
    inherited = weights[:, : len(sizes)] * _own_systematics(matching)
    # The results' own errors may be independent or may all point one way, so the larger sum is taken.
    own = np.maximum(np.linalg.norm(inherited, axis=1), np.abs(inherited.sum(axis=1)))
    of_scale = np.max(
        [np.abs(np.expm1(matching.solve(scale) - matching.best)[:2]) for scale in (0.5, 2.0)], axis=0
    )
    coarse = fermion_kind(matching.volumes[0].fermions).tastes > 1
    one_size = len({tuple(sorted((one.shape or ())[:-1])) for one in matching.volumes}) == 1
    largest = [
        max(
            (size for size, (_, measured) in zip(sizes, matching.measured, strict=True) if measured == name),
            default=0.0,
        )
        for name in _NAMES
    ]
    next_order = np.power(largest, 1 if coarse and one_size else 2) * matching.free[:2]
    return np.sqrt(own**2 + of_scale**2 + next_order**2)


def _own_systematics(matching: Matching) -> Array:
    quantities = [one.quantities[name] for one, name in matching.measured]
    return np.array([one.systematic / one.value for one in quantities])


def _judge_units(constants: Array, fermions: str | None) -> Iterator[Remark]:
    """A given F² in the wrong unit would make the corrections vanish, together with their errors."""
    sigma, f2 = constants / fermion_kind(fermions).tastes
    large, too_large = tolerances.F_PI_OVER_SIGMA
    if (ratio := math.sqrt(2 * f2) / sigma ** (1 / 3)) > large:
        text = f"F² is too large for this Σ: f_π/Σ^⅓ is {ratio:.2g}, where QCD has 0.33."
        advice = f"Give {option('f2')} in lattice units, as (a f_π)²/2."
        yield warning("units", text, advice, fatal=ratio > too_large)


def _judge(matching: Matching, sizes: Sequence[float], p_value: float) -> Iterator[Remark]:
    large, too_large = tolerances.CORRECTION
    size, farthest = float(np.max(sizes)), max(matching.volumes, key=matching.expansion_parameter)
    if matching.expansion_parameter(farthest) > 1:
        # There the corrected Σ need not grow with Σ, so a sizeable correction may be that of a false
        # solution.
        text = (
            f"On {format_lattice(farthest)}, the pion of the light mass or of the window's centre is heavier "
            "than μ = 8 f_π."
        )
        advice = (
            f"One loop does not reach so far. Check F², or use lighter quarks or a lower {option('window')}."
        )
        yield warning("correction", text, advice, fatal=size > large)
    if not size <= large:
        one, name = matching.measured[int(np.argmax(sizes))]
        text = (
            f"The correction to {SYMBOLS[name]} on {format_lattice(one)} is {percent(size)}, so the next "
            "order matters."
        )
        yield warning("correction", text, "Use larger boxes or lighter quarks.", fatal=not size <= too_large)
    if p_value < tolerances.SIGNIFICANCE:
        # A disagreement is a fault only if neither the results' own systematic errors nor the next order
        # cover it.
        allowed = np.zeros(len(matching.covariance))
        allowed[: len(sizes)] = _own_systematics(matching) ** 2 + np.power(sizes, 4)
        fatal = matching.p_value(allowed) < tolerances.SIGNIFICANCE
        advice = "The systematic errors cover that, so quote them too."
        if fatal:
            advice = (
                f"Check each one's shape, masses and scale, and any {option('f2')}. If they are right, one "
                "loop is not enough, and a limit from fewer of them is as uncertain as they differ."
            )
        yield warning(
            "agreement",
            f"The lattices disagree after the correction (p = {p_value:.1g}).",
            advice,
            fatal=fatal,
        )


def _judge_precision(fitted: Mapping[str, Quantity]) -> Iterator[Remark]:
    """Large loops may cancel in a small correction, and close masses give no lever. The errors show both."""
    large, too_large = tolerances.CORRECTION
    for name, one in fitted.items():
        if (size := math.hypot(one.error, one.systematic) / one.value) > large:
            text = f"The errors of {SYMBOLS[name]} add up to {percent(size)}."
            yield warning(
                "precision",
                text,
                "Use lighter or more widely spread masses, or a lower window.",
                fatal=size > too_large,
            )


def _assumptions(
    listed: Sequence[Constants], matching: Matching, given: tuple[float, float] | None
) -> Iterator[Remark]:
    volumes = matching.volumes
    if len(listed) > len(volumes):
        text = (
            f"Left out {counted(len(listed) - len(volumes), 'result')} on the same configurations as another."
        )
        yield warning("shared", text, "Each ensemble counts once, by its best result.")
    if len(volumes) > 1 and any(one.beta is None for one in volumes):
        yield warning(
            "coupling",
            "Not every result states its β, which is taken to be the same.",
            f"Give {option('beta')}.",
        )
    if matching.free[2]:
        yield note(
            "The unknown term in M² is fitted" + (", for Σ and for F²." if matching.free[3] else " for Σ.")
        )
    elif matching.light_mass(volumes[0]):
        yield note("One light mass cannot give the unknown terms in M², so they are 0 at this μ.")
    if given:
        yield note(
            "F² was given as "
            f"{with_error(*given)}{', whose error is not in the jackknife' if given[1] else ''}."
        )


def _light_of_all(results: Sequence[Constants], light: Any) -> int:
    """The number of light flavours. The heavier ones belong to the constants, so they must be alike."""
    counts = {light_flavours(one.fermions, one.sea_masses, light) for one in results}
    if len({len(one.sea_masses) for one in results}) == 1:
        if len(counts) > 1:
            raise ValueError(
                f"the results differ in how many flavours are the lightest; state {option('light')}."
            )
        if are_one_mass([one.sea_masses[min(counts) :] for one in results]):
            return counts.pop()
    spelt = " and ".join(sorted({format_theory(one.ensemble, one.sea_masses) for one in results}))
    raise ValueError(
        f"the results mix theories ({spelt}): only the light masses may differ. Take the limit of each alone."
    )


def _independent(results: Sequence[Constants]) -> list[Constants]:
    """One for each ensemble, in their order: a sound one, with F² if possible, and then the most precise."""
    kept: list[Constants] = []
    precise_first = sorted(results, key=lambda one: math.hypot(one.sigma_error, one.sigma_systematic))
    for one in sorted(precise_first, key=lambda one: (one.ok, len(one.measured())), reverse=True):
        if not any(same_ensemble(one, other) for other in kept):
            kept.append(one)
    return sorted(kept, key=results.index)


def _check_enough(volumes: Sequence[Constants], given: tuple[float, float] | None) -> None:
    for one in volumes:
        if not all(
            0 < each.value < math.inf and 0 < each.error < math.inf
            for each in map(one.quantities.__getitem__, one.measured())
        ):
            raise ValueError(
                f"the result on {format_lattice(one)} lacks a value or its error; see its warnings."
            )
    if given is None and not any("f2" in one.measured() for one in volumes):
        raise ValueError(
            "the corrections need F², which none of the results has; give that of the chiral limit as "
            f"{option('f2')}, in lattice units, with m_π² F² = mΣ, and for a whole field if the fermions are "
            "staggered."
        )
