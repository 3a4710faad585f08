"""`chiral_limit` and `continuum_limit`: from the effective values of some boxes to the constants."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..numeric import finite_number, number_with_error
from ..parameters import Lattice
from ..remarks import merged
from ..results.constants import Constants, IcpConstants
from ..results.physical import HBAR_C, Physical, checked_spacing, in_mev
from ..wording import counted, format_lattice, format_theory, option, with_error
from .boxes import Box, Units, set_limit_masses
from .corrections import light_flavours
from .limit_checks import judge_limit
from .limit_fit import Given, LimitFit
from .limits import (
    are_one_mass,
    common_beta,
    common_theory,
    lattice_results,
    one_for_each_ensemble,
    whose_constants,
)

Pair = tuple[float, float]  # a value and its error

# How ln Σ and ln F² in lattice units move with ln(spacing) and ln Z, and each one's source in the budget.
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
    beta, given = common_beta(listed), None if f2 is None else number_with_error(option("f2"), f2, 1e12)
    how = f"{option('f2')}, in lattice units, with m_π² F² = mΣ, and for a whole field if staggered"
    boxes = _boxes(listed, light, {}, None if given else how)
    fit = LimitFit(boxes, given)
    fields = _fields(fit, listed, given and f"F² was given as {with_error(*given)}")
    conventions = (
        f"{_taken(boxes)}, by one loop with μ = 8 f_π, in lattice units.",
        whose_constants(fields["theory"].fermions, with_f2=True),
    )
    return IcpConstants(lattice=Lattice(beta=beta), conventions=conventions, **fields)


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
    stated = couplings(listed, spacing, z)
    units = {beta: Units(own["spacing"][0], own["z"][0], continuum) for beta, own in stated.items()}
    given = None if f_pi is None else number_with_error(option("f_pi"), f_pi, 1e12)
    boxes = _boxes(listed, light, units, None if given else f"{option('f_pi')}, in MeV")
    errors = list(_errors_of_units(boxes, stated, checked_shared_errors(shared_errors)))
    fit = LimitFit(boxes, given and (given[0] ** 2 / 2, given[0] * given[1]), errors)
    fields = _fields(fit, listed, given and f"f_π was given as {with_error(*given)} MeV")
    kind = fields["theory"].kind
    conventions = (
        f"{_taken(boxes)} and in the continuum, by one loop with μ = 8 f_π and a term in a²."
        if continuum
        else f"{_taken(boxes)}, by one loop with μ = 8 f_π. Lattice artefacts are not in the errors.",
        f"For one flavour of {kind.name} fermions, with m_π² f_π² = 2mΣ, so that f_π is 92 MeV in QCD. Σ and "
        f"the masses, in MeV, have the scheme and scale of {kind.renormalisation}. ħc = {HBAR_C:.3f} MeV fm.",
    )
    return Physical(
        conventions=conventions, **fields | in_mev(fields["quantities"], fields["approach"], 1, 1, 1)
    )


def couplings(results: Sequence[Any], spacing: Any, z: Any) -> dict[float, dict[str, Pair]]:
    """The spacing and Z of each β that the results have."""
    if unstated := [one for one in results if one.beta is None]:
        raise ValueError(f"the result on {format_lattice(unstated[0])} lacks its {option('beta')}.")
    found: dict[float, dict[str, Pair]] = {beta: {} for beta in sorted({one.beta for one in results})}
    for name, given in {"spacing": spacing, "z": z}.items():
        if not isinstance(given, Mapping):
            raise ValueError(f"{name} must give each β its value, as in {{3.4: (value, error), …}}.")
        for beta, own in found.items():
            keys = [
                key
                for key in given
                if math.isclose(finite_number(f"each β of {name}", key), beta, rel_tol=1e-6)
            ]
            if not keys:
                raise ValueError(
                    f"β = {beta:g} has no {name}; it is given for {', '.join(map(str, given)) or 'none'}."
                )
            label = f"the {name} at β = {beta:g}"
            value = given[keys[0]]
            own[name] = (
                checked_spacing(value, label) if name == "spacing" else number_with_error(label, value, 1e12)
            )
    return found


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


def _errors_of_units(
    boxes: Sequence[Box], stated: Mapping[float, Mapping[str, Pair]], shared: Mapping[str, float]
) -> Iterator[Given]:
    for name, (source, (of_sigma, of_f2)) in _UNITS.items():
        yield Given(source, boxes, (of_sigma * shared[name], of_f2 * shared[name]))
        for beta, own in stated.items():
            error = own[name][1] / own[name][0]
            yield Given(
                source, [box for box in boxes if box.result.beta == beta], (of_sigma * error, of_f2 * error)
            )


def _boxes(
    results: Sequence[Constants], light: Any, units: Mapping[float, Units], lacks_f: str | None
) -> list[Box]:
    """One for each ensemble. If no F was given, `lacks_f` says how to give it."""
    common_theory(results)
    # Where all flavours have one mass, as at the symmetric point, the other lattices tell the light ones.
    count = min(light_flavours(one.theory, light) for one in results)
    if len({len(one.sea_masses) for one in results}) > 1:
        theories = " and ".join(sorted({format_theory(one.ensemble, one.sea_masses) for one in results}))
        raise ValueError(f"the results mix theories ({theories}); take the limit of each alone.")
    volumes = one_for_each_ensemble(results)
    for one in volumes:
        measured = [one.quantities[name] for name in one.measured()]
        if not all(0 < each.value < math.inf and 0 < each.error < math.inf for each in measured):
            raise ValueError(
                f"the result on {format_lattice(one)} lacks a value or its error; see its warnings."
            )
    if lacks_f and not any("f2" in one.measured() for one in volumes):
        raise ValueError(
            f"the corrections need F², which none of the results has; give the chiral limit's {lacks_f}."
        )
    set_limit_masses(boxes := [Box(one, count, units.get(one.beta)) for one in volumes])
    return boxes


def _fields(fit: LimitFit, listed: Sequence[Constants], given: str | None) -> dict[str, Any]:
    """What both limits hold. `given` describes any F that was given."""
    boxes, quantities = fit.boxes, {"sigma": fit.quantity(0), "f2": fit.quantity(1)}
    masses = np.array([box.masses[: box.light].sum() / (box.light or 1) for box in boxes])
    axes = {"mass": masses} if boxes[0].artefact_spacing or not are_one_mass(masses) else {}
    if boxes[0].artefact_spacing:
        axes = {"spacing": np.array([box.artefact_spacing**2 for box in boxes])} | axes
    if not masses.any():
        axes.pop("mass", None)
    axes = axes or {"volume": np.array([box.result.lattice.volume**-0.5 for box in boxes])}
    return {
        "theory": replace(common_theory(listed), sea_masses=tuple(boxes[0].limit_masses.tolist())),
        "quantities": quantities,
        "remarks": merged(judge_limit(fit, quantities, listed, given)),
        "p_value": fit.p_value,
        "volumes": tuple(box.result for box in boxes),
        "light": boxes[0].light,
        "corrections": tuple(box.corrections(fit.best) for box in boxes),
        "approach": tuple(
            fit.approach(index, *axis) for index in range(1 + fit.measures_f2) for axis in axes.items()
        ),
    }


def _taken(boxes: Sequence[Box]) -> str:
    count = boxes[0].light
    limit = f"The chiral limit of {counted(count, 'sea mass', 'sea masses')}" if count else "Quenched,"
    return f"{limit} at infinite volume"
