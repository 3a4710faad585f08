"""Σ and F² from fits that are already made.

Σ = π/(ΔV) and F²μ² = π²ρ²/(2V): equations (58) to (60) of Yamamoto and Nishigaki. In the ICP model
μ = 2πφ/L_t. In the U(1) model μ is only known to be proportional to the charge e.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from ..chains.shared import SharedChains
from ..fermions import fermion_kind
from ..remarks import Remark, Severity, merged, note, placed
from ..results.constants import MODELS
from ..results.fits import DeltaFit, RhoFit
from ..results.quantity import MISSING, Quantity
from ..results.result import quantity_attributes, verdict_attributes
from ..sample import Sample
from ..verdict.common import judge_estimates, judge_pairing
from ..wording import format_shape
from .corrections import standing
from .slope import Slope
from .strengths import is_usable, judge_strengths


def combine_fits(
    scale: DeltaFit,
    fits: dict[float, RhoFit],
    shape: tuple[int, ...],
    model: str,
    beta: float | None,
    paired: bool | None,
    samples: Mapping[float, Sample] | None = None,
) -> Any:
    """`fits` come weakest strength first. `samples` are those of all strengths, if some got no fit."""
    record, volume = MODELS[model], math.prod(shape)
    chains = SharedChains([fit._sample.chain for fit in (scale, *fits.values())], paired)
    usable = {strength: fit for strength, fit in fits.items() if is_usable(strength, fit, model)}
    slope = Slope(usable or dict(list(fits.items())[:1]), chains, record.STRENGTH)
    sigma, second = scale._quantity("delta").power(-1, math.pi / volume), MISSING
    if slope.used:
        per_slope = math.pi**2 / (2 * volume) / (2 * math.pi / shape[-1] if model == "icp" else 1.0) ** 2
        others = {count: one.power(2, per_slope) for count, one in slope.by_levels().items()}
        second = slope.mean.power(2, per_slope).scanned(
            max(fits[one].levels for one in slope.used), others, chains
        )
    remarks = [
        *(one if one.severity is Severity.NOTE else replace(one, place="0") for one in scale._remarks),
        *judge_strengths(fits, samples or {strength: fit._sample for strength, fit in fits.items()}, model),
        *judge_pairing(chains),
        *(slope.remarks if scale.ok and usable else ()),
        *_pairing_notes(fits, chains),
        *(
            [note("With one strength, the linear law is assumed and not tested.")]
            if len(slope.used) == 1
            else []
        ),
    ]
    remarks += judge_estimates({"sigma": sigma, record.SECOND: second} if fits else {"sigma": sigma}, remarks)
    shifts = partial(chains.delete_one, scale._sample.chain, everywhere=True)
    result = record(
        **quantity_attributes({"sigma": sigma, record.SECOND: second}),
        **verdict_attributes(merged(remarks, f"{record.STRENGTH} = ")),
        ensemble=scale.ensemble,
        sea_masses=scale.sea_masses,
        fermions=scale.fermions,
        p_value=slope.p_value,
        conventions=_conventions(shape, model, scale, bool(fits)),
        model=model,
        shape=shape,
        beta=beta,
        delta_fit=scale,
        rho_fits=fits,
        strengths=tuple(slope.used),
        slope=slope.mean.value if slope.used else None,
        slope_error=slope.mean.error if slope.used else None,
        jackknife={
            "sigma": sigma.value / (1 - shifts(sigma.influence)),
            record.SECOND: second.value * (1 + shifts(slope.mean.influence)) ** 2,
        },
        _correlation=_correlation(sigma, second, chains),
    )
    return replace(result, conventions=(*result.conventions, standing(result)))


def whose_constants(fermions: str | None, *, with_f2: bool) -> str:
    """Whether the constants belong to one flavour, or to a staggered field."""
    kind, which = fermion_kind(fermions), "Σ and F²" if with_f2 else "Σ"
    whose = f"{which} {'are' if with_f2 else 'is'} for one flavour."
    if kind.name is None or kind.tastes > 1:
        whose = f"For one flavour of a staggered field's four tastes, divide {which} by 4."
    return f"m_π² F² = mΣ. {whose}" if with_f2 else whose


def _correlation(first: Quantity, second: Quantity, chains: SharedChains) -> float:
    """From the variances of the sum and the difference of the two, each in units of its error."""
    if not (first.error > 0 and second.error > 0):
        return 0.0
    ours, theirs = (one.influence * (1 / one.relative_error) for one in (first, second))
    of_sum, of_difference = (chains.error(one).sigma ** 2 for one in (ours + theirs, ours - theirs))
    return (of_sum - of_difference) / (of_sum + of_difference)


def _pairing_notes(fits: Mapping[float, RhoFit], chains: SharedChains) -> Iterator[Remark]:
    for strength, fit in fits.items():
        if (found := chains.matches.get(fit._sample.chain)) is not None:
            text = (
                f"paired with {'the unperturbed spectra' if fit.paired else 'another strength'} "
                f"{found.reason}."
            )
        elif fit._sample.chain in chains.unmatched:
            text = "could not be paired with the other sets."
        else:
            text = "taken to be independent of the other sets, which is only right on other configurations."
        yield from placed([note(text)], f"{strength:g}")


def _conventions(shape: tuple[int, ...], model: str, scale: DeltaFit, twisted: bool) -> tuple[str, ...]:
    partners = " and both Kramers partners counted" if scale._sample.symmetry.multiplicity == 2 else ""
    lines = [f"Σ = π/(ΔV), V = {format_shape(shape)}, in lattice units, for a hop of ½{partners}."]
    if twisted and model == "u1":
        lines.append("F²μ²/e² = π²(ρ/e)²/(2V). The charge e multiplies a U(1) field of unit coupling.")
    elif twisted:
        lines.append(
            f"F² = π²(ρ/μ)²/(2V), μ = 2πφ/L_t, L_t = {shape[-1]}, for a phase e^(2πiφ) on the time boundary."
        )
    return *lines, whose_constants(scale.fermions, with_f2=twisted)
