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
from ..parameters import Lattice, checked_shape
from ..remarks import Remark, merged, note, placed
from ..results.constants import MODELS, IcpConstants
from ..results.fits import DeltaFit, RhoFit
from ..results.quantity import MISSING
from ..sample import Sample
from ..verdict.common import judge_estimates, judge_pairing
from ..wording import format_shape
from .chiral_limit import chiral_limit
from .limits import whose_constants
from .slope import Slope
from .strengths import is_usable, judge_strengths


def combine_fits(
    scale: DeltaFit,
    fits: dict[float, RhoFit],
    lattice: Lattice,
    model: str,
    paired: bool | None = None,
    samples: Mapping[float, Sample] | None = None,
) -> Any:
    """`fits` come weakest strength first. `samples` are those of all strengths, if some got no fit."""
    record, shape = MODELS[model], checked_shape(lattice.shape)
    chains = SharedChains([fit.sample.chain for fit in (scale, *fits.values())], paired)
    usable = {strength: fit for strength, fit in fits.items() if is_usable(strength, fit, model)}
    slope = Slope(usable or dict(list(fits.items())[:1]), chains, record.STRENGTH)
    sigma, second = scale.quantities["delta"].power(-1, math.pi / lattice.volume), MISSING
    if slope.used:
        per_slope = (
            math.pi**2 / (2 * lattice.volume) / (2 * math.pi / shape[-1] if model == "icp" else 1) ** 2
        )
        others = {count: one.power(2, per_slope) for count, one in slope.by_levels().items()}
        levels = max(fits[one].levels for one in slope.used)
        second = slope.mean.power(2, per_slope).scanned(levels, others, chains)
    remarks = [
        *(one if one.is_note else replace(one, place="0") for one in scale.remarks),
        *judge_strengths(fits, samples or {strength: fit.sample for strength, fit in fits.items()}, model),
        *judge_pairing(chains),
        *(slope.remarks if scale.ok and usable else ()),
        *_pairing_notes(fits, chains),
    ]
    if len(slope.used) == 1:
        remarks.append(note("With one strength, the linear law is assumed and not tested.", "one strength"))
    remarks += judge_estimates({"sigma": sigma, record.SECOND: second} if fits else {"sigma": sigma}, remarks)
    shifts = partial(chains.delete_one, scale.sample.chain, everywhere=True)
    result = record(
        theory=scale.theory,
        lattice=lattice,
        quantities={
            "sigma": replace(sigma, jackknife=sigma.value / (1 - shifts(sigma.influence))),
            record.SECOND: replace(second, jackknife=second.value * (1 + shifts(slope.mean.influence)) ** 2),
        },
        remarks=merged(remarks, f"{record.STRENGTH} = "),
        p_value=slope.p_value,
        conventions=_conventions(shape, model, scale, bool(fits)),
        delta_fit=scale,
        rho_fits=fits,
        strengths=tuple(slope.used),
        slope=slope.mean.value if slope.used else None,
        slope_error=slope.mean.error if slope.used else None,
        correlation=float(chains.correlations([sigma.influence, second.influence])[0, 1]),
    )
    return replace(result, conventions=(*result.conventions, _size_of_corrections(result)))


def _size_of_corrections(result: Any) -> str:
    """The sizes that govern one lattice's corrections, or else how to go on."""
    if not (isinstance(result, IcpConstants) and result.f2_error > 0):
        return "Σ is the effective value in this box. Given F, chiral_limit (--chiral-limit) corrects it."
    side = min(result.shape)
    sizes = f"f_πL = {result.f_pi * side:.3g}"
    if masses := result.sea_masses:
        pion = math.sqrt(masses[0] * result.sigma / result.f2) * side
        in_spacings = masses[0] * result.sigma * result.lattice.volume / math.pi
        sizes = f"m/Δ = {in_spacings:.3g}, {sizes}, m_πL = {pion:.3g}"
    try:
        ((of_sigma, of_f2),) = chiral_limit(result).corrections
    except ValueError as error:
        return f"{sizes}. No one-loop correction: {error}"
    shifts = f"Σ by {of_sigma - 1:+.1%} and F² by {of_f2 - 1:+.1%}"
    return f"{sizes}. One loop shifts {shifts}; chiral_limit (--chiral-limit) undoes that."


def _pairing_notes(fits: Mapping[float, RhoFit], chains: SharedChains) -> Iterator[Remark]:
    for strength, fit in fits.items():
        if found := chains.matches.get(chain := fit.sample.chain.whole):
            partner = "the unperturbed spectra" if fit.paired else "another strength"
            text = f"paired with {partner} {found.reason}."
            yield from placed([note(text, "paired")], f"{strength:g}")
        elif chain not in chains.loose:
            text = "taken to be independent of the other sets, which is only right on other configurations."
            yield from placed([note(text, "independent")], f"{strength:g}")


def _conventions(shape: tuple[int, ...], model: str, scale: DeltaFit, twisted: bool) -> tuple[str, ...]:
    partners = " and both Kramers partners counted" if scale.sample.symmetry.multiplicity == 2 else ""
    lines = [f"Σ = π/(ΔV), V = {format_shape(shape)}, in lattice units, for a hop of ½{partners}."]
    if twisted and model == "u1":
        lines.append("F²μ²/e² = π²(ρ/e)²/(2V). The charge e multiplies a U(1) field of unit coupling.")
    elif twisted:
        lines.append(
            f"F² = π²(ρ/μ)²/(2V), μ = 2πφ/L_t, L_t = {shape[-1]}, for a phase e^(2πiφ) on the time boundary."
        )
    return *lines, whose_constants(scale.fermions, with_f2=twisted)
