"""`chiral_limit` and `continuum_limit`: from the effective values of some boxes to the constants."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..numeric import Array, finite_number, number_with_error
from ..parameters import HBAR_C, Lattice, checked_spacing
from ..remarks import merged
from ..results.constants import Constants, IcpConstants, Physical
from ..wording import counted, format_lattice, format_theory, option, with_error
from .boxes import Box, Units, set_limit_masses
from .corrections import light_flavours
from .limit_checks import judge_limit
from .limit_fit import CONSTANTS, LimitFit, UnitError
from .limits import are_one_mass, common_beta, common_theory, lattice_results, same_ensemble, whose_constants

Pair = tuple[float, float]  # a value and its error

# Each unit's source in the budget, and its powers in a lattice's own Σ = Σ_R ℓ³/Z and F² = (ℓ f_π)²/2.
_UNITS = {"spacing": ("scale", (3.0, 2.0)), "z": ("Z", (-1.0, 0.0))}


def chiral_limit(results: Any, *, f2: Any = None, light: int | None = None) -> IcpConstants:
    """Σ and F² in the chiral limit at infinite volume, at one lattice spacing.

    One loop corrects each box. Every higher order has a prior of natural size, and these priors make the
    systematic error.

    Parameters
    ----------
    results
        One result of `low_energy_constants` or several, of one theory and β, on any shapes and with any
        masses. They must state their `fermions`. Of those that share configurations, the largest is used.
    f2
        F² in the chiral limit, as a number or a pair (value, error), for results that lack it. It is in
        lattice units, with m_π² F² = mΣ, and for a whole field if the fermions are "staggered".
    light
        How many flavours go to the chiral limit. By default those of the smallest mass, unless that is one
        flavour of several. The others follow a line against the light masses, as they do at constant tr M.

    Returns
    -------
    IcpConstants
        With `shape` None, the error `budget`, the results that were used as `volumes`, and their
        `corrections`.
    """
    listed = lattice_results(results, "chiral_limit")
    beta = common_beta(listed)
    given = None if f2 is None else number_with_error(option("f2"), f2, 1e12)
    boxes = _boxes(listed, light, units={})
    if given is None:
        how = f"{option('f2')}, in lattice units, with m_π² F² = mΣ, and for a whole field if staggered"
        _require_f2(boxes, how)
    f_given = f"F² was given as {with_error(*given)}" if given else ""
    limit = _result(LimitFit(boxes, given), listed, f_given)
    conventions = (
        f"{_name_of_limit(boxes)}, by one loop with μ = 8 f_π, in lattice units.",
        whose_constants(limit.fermions, with_f2=True),
    )
    return replace(limit, lattice=Lattice(beta=beta), conventions=conventions)


def continuum_limit(
    results: Any,
    *,
    spacing: Mapping[float, Any],
    z: Mapping[float, Any],
    f_pi: Any = None,
    shared_errors: Mapping[str, float] | None = None,
    light: int | None = None,
) -> Physical:
    """Σ^⅓ and f_π in MeV, in the chiral limit, at infinite volume and in the continuum.

    It is the fit of `chiral_limit` over several couplings, with a term in a². That takes an action without
    errors of order a.

    Parameters
    ----------
    results
        Those of `low_energy_constants`, of one theory, each with its `beta`.
    spacing
        For each β, the lattice spacing in fm, as a number or a pair (value, error).
    z
        Likewise Z_S, or Z_P for Wilson and twisted-mass quarks, all in one scheme and at one scale. It turns
        the bare Σ into the renormalised one, and a bare mass m into m/Z.
    f_pi
        Its value in the chiral limit in MeV, as a number or a pair, for results that lack F². It is the
        constant that is 92 MeV in QCD at the physical masses.
    shared_errors
        Relative errors that move all couplings together, on top of their own: {"spacing": 0.006, "z": 0.01}.
    light
        As in `chiral_limit`.

    Returns
    -------
    Physical
        With `sigma_cube_root`, its two errors and its `budget`.
    """
    return limit_in_mev(results, spacing, z, f_pi, shared_errors, light, continuum=True)


def limit_in_mev(
    results: Any,
    spacing: Any,
    z: Any,
    f_pi: Any = None,
    shared_errors: Any = None,
    light: Any = None,
    *,
    continuum: bool,
) -> Physical:
    """`continuum_limit`; or without `continuum`, the chiral limit at one spacing, with f_π given in MeV."""
    listed = lattice_results(results, "continuum_limit")
    spacings = _by_coupling(listed, "spacing", spacing)
    zs = _by_coupling(listed, "z", z)
    given = None if f_pi is None else number_with_error(option("f_pi"), f_pi, 1e12)
    units = {beta: Units(spacings[beta][0], zs[beta][0], continuum) for beta in spacings}
    boxes = _boxes(listed, light, units)
    if given:
        value, error = given
        f2, f_given = (value**2 / 2, value * error), f"f_π was given as {with_error(value, error)} MeV"
    else:
        _require_f2(boxes, f"{option('f_pi')}, in MeV")
        f2, f_given = None, ""
    errors = _unit_errors(boxes, {"spacing": spacings, "z": zs}, checked_shared_errors(shared_errors))
    limit = _result(LimitFit(boxes, f2, list(errors)), listed, f_given)
    kind = limit.theory.kind
    if continuum:
        method = " and in the continuum, by one loop with μ = 8 f_π and a term in a²."
    else:
        method = ", by one loop with μ = 8 f_π. Lattice artefacts are not in the errors."
        bare = boxes[0].limit_masses * boxes[0].mass_unit  # as `physical` keeps them
        limit = replace(limit, theory=replace(limit.theory, sea_masses=tuple(bare.tolist())))
    conventions = (
        _name_of_limit(boxes) + method,
        f"For one flavour of {kind.name} fermions, with m_π² f_π² = 2mΣ, so that f_π is 92 MeV in QCD. Σ and "
        f"any masses in MeV have the scheme and scale of {kind.renormalisation}. ħc = {HBAR_C:.3f} MeV fm.",
    )
    return replace(Physical.of(limit), conventions=conventions)


def checked_shared_errors(shared_errors: Any) -> dict[str, float]:
    shared = {} if shared_errors is None else shared_errors
    if not isinstance(shared, Mapping) or not shared.keys() <= _UNITS.keys():
        raise ValueError(
            f'shared_errors may hold "spacing" and "z", each with a number; got {shared_errors!r}.'
        )
    errors = {name: finite_number(f"the shared error of {name}", shared.get(name, 0.0)) for name in _UNITS}
    if not all(0 <= error < 0.5 for error in errors.values()):
        raise ValueError(f"shared_errors are relative, such as 0.01 for 1%; got {shared_errors!r}.")
    return errors


def _by_coupling(results: Sequence[Constants], name: str, given: Any) -> dict[float, Pair]:
    """The option "spacing" or "z", checked, at each β that the results have."""
    for one in results:
        if one.beta is None:
            raise ValueError(f"the result on {format_lattice(one)} lacks its {option('beta')}.")
    if not isinstance(given, Mapping):
        raise ValueError(f"{name} must give each β its value, as in {{3.4: (value, error), …}}.")
    betas = {key: finite_number(f"each β of {name}", key) for key in given}
    found = {}
    for beta in sorted({one.beta for one in results}):
        values = [given[key] for key in given if math.isclose(betas[key], beta, rel_tol=1e-6)]
        if not values:
            known = ", ".join(map(str, given)) or "none"
            raise ValueError(f"β = {beta:g} has no {name}; it is given for {known}.")
        label = f"the {name} at β = {beta:g}"
        if name == "spacing":
            found[beta] = checked_spacing(values[0], label)
        else:
            found[beta] = number_with_error(label, values[0], 1e12)
    return found


def _unit_errors(
    boxes: Sequence[Box], stated: Mapping[str, Mapping[float, Pair]], shared: Mapping[str, float]
) -> Iterator[UnitError]:
    """For the spacing and for Z, the error that all couplings share, and then each one's own."""
    for name, (source, powers) in _UNITS.items():
        yield UnitError(source, boxes, np.multiply(powers, shared[name]))
        for beta, (value, error) in stated[name].items():
            at_beta = [box for box in boxes if box.result.beta == beta]
            yield UnitError(source, at_beta, np.multiply(powers, error / value))


def _boxes(results: Sequence[Constants], light: Any, units: Mapping[float, Units]) -> list[Box]:
    """One for each ensemble, if the results have a common limit."""
    common_theory(results)
    # Where all flavours have one mass, as at the symmetric point, the other lattices tell the light ones.
    count = min(light_flavours(one.theory, light) for one in results)
    if len({len(one.sea_masses) for one in results}) > 1:
        theories = " and ".join(sorted({format_theory(one.ensemble, one.sea_masses) for one in results}))
        raise ValueError(f"the results mix theories ({theories}); take the limit of each alone.")
    volumes = _one_for_each_ensemble(results)
    for one in volumes:
        measured = [one.quantities[name] for name in one.measured()]
        if not all(0 < each.value < math.inf and 0 < each.error < math.inf for each in measured):
            raise ValueError(
                f"the result on {format_lattice(one)} lacks a value or its error; see its warnings."
            )
    boxes = [Box(one, count, units.get(one.beta)) for one in volumes]
    set_limit_masses(boxes)
    return boxes


def _one_for_each_ensemble(results: Sequence[Constants]) -> list[Constants]:
    """In their order. Of results that share configurations, the largest; or the soundest and most precise."""

    def merit(one: Constants) -> tuple[float, ...]:
        rows = len(one.delta_fit.sample.chain.whole) if one.delta_fit else 0
        return rows, one.ok, len(one.measured()), -one.quantities["sigma"].total_error

    kept: list[Constants] = []
    for one in sorted(results, key=merit, reverse=True):
        if not [other for other in kept if same_ensemble(one, other)]:
            kept.append(one)
    return sorted(kept, key=results.index)


def _require_f2(boxes: Sequence[Box], how_to_give: str) -> None:
    if not any("f2" in box.result.measured() for box in boxes):
        raise ValueError(
            f"the corrections need F², which none of the results has; give the chiral limit's {how_to_give}."
        )


def _result(fit: LimitFit, listed: Sequence[Constants], f_given: str) -> IcpConstants:
    """The limit in the fit's units, as yet without its conventions. `f_given` describes any given F."""
    boxes = fit.boxes
    quantities = {name: fit.quantity(name) for name in CONSTANTS}
    axes = _axes(boxes)
    return IcpConstants(
        theory=replace(common_theory(listed), sea_masses=tuple(boxes[0].limit_masses.tolist())),
        lattice=Lattice(),
        quantities=quantities,
        remarks=merged(judge_limit(fit, quantities, listed, f_given)),
        p_value=fit.p_value,
        conventions=(),
        volumes=tuple(box.result for box in boxes),
        light=boxes[0].light,
        corrections=tuple(box.corrections(fit.best) for box in boxes),
        approach=tuple(fit.approach(name, axis, axes[axis]) for name in fit.measured for axis in axes),
    )


def _axes(boxes: Sequence[Box]) -> dict[str, Array]:
    """The axes along which figures show the limit, with each box's place: a², the light mass, or 1/L²."""
    to_continuum = boxes[0].artefact_spacing > 0
    masses = np.array([box.masses[: box.light].sum() / (box.light or 1) for box in boxes])
    axes = {}
    if to_continuum:
        axes["spacing"] = np.array([box.artefact_spacing**2 for box in boxes])
    if masses.any() and (to_continuum or not are_one_mass(masses)):
        axes["mass"] = masses
    return axes or {"volume": np.array([box.result.lattice.volume**-0.5 for box in boxes])}


def _name_of_limit(boxes: Sequence[Box]) -> str:
    count = boxes[0].light
    limit = f"The chiral limit of {counted(count, 'sea mass', 'sea masses')}" if count else "Quenched,"
    return f"{limit} at infinite volume"
