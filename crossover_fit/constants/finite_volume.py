"""`low_energy_constants`: from the spectra of one lattice to Σ and F².

Σ = π/(ΔV) and F²μ² = π²ρ²/(2V): equations (58) to (60) of Yamamoto and Nishigaki. In the ICP model
μ = 2πφ/L_t. In the U(1) model μ is only known to be proportional to the charge e.
"""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

from ..chains.shared import SharedChains
from ..fitting.fits import delta_fit, perturbed_sample
from ..fitting.options import Levels, Options
from ..laws import TablePaths
from ..parameters import Lattice, Theory, agreed, checked_shape
from ..reading import read_spectra
from ..remarks import Remark, merged, note
from ..results.constants import MODELS, IcpConstants
from ..results.fits import DeltaFit, RhoFit
from ..results.quantity import MISSING
from ..run_file import STRENGTH_OF, check_run, open_run, select_spectra, strengths_of
from ..sample import Sample
from ..spectra import Spectra
from ..terminal import stopwatch
from ..verdict.common import judge_estimates, judge_pairing
from ..wording import format_shape, option
from .chiral_limit import chiral_limit
from .limits import whose_constants
from .strengths import Slope, fit_strengths, is_usable, judge_strengths, naming_the_set


@stopwatch("Fitting the constants")
def low_energy_constants(
    unperturbed: Any,
    perturbed: Mapping[float, Any] | None = None,
    *,
    shape: Sequence[int] | None = None,
    beta: float | None = None,
    model: str = "icp",
    ensemble: str | None = None,
    sea_masses: Any = None,
    fermions: str | None = None,
    copies: int | None = None,
    method: str | None = None,
    levels: Levels = None,
    window: tuple[float, float] | None = None,
    nu: Any = None,
    table: TablePaths = None,
    paired: bool | None = None,
    tail_cut: bool = False,
) -> Any:
    """Σ from the unperturbed spectra, and F² from the slope of ρ against the strength, in lattice units.

    Parameters
    ----------
    unperturbed
        Spectra at strength 0, for a hop of ½. Or a lattice run (a dataset or its path), which then supplies
        `perturbed`, `shape`, `beta` and the theory too.
    perturbed
        The spectra at each strength: the twist φ of the time boundary's phase e^(2πiφ), or the charge e.
        Without them the result is Σ alone.
    shape
        The lattice's four lengths, with time or else the twisted direction last. By default those that the
        spectra state. The box must be periodic and isotropic.
    beta
        The gauge coupling. It only labels the result, for tables, figures and limits.
    model
        "icp" for an imaginary chemical potential, or "u1" for the SU(2)×U(1) model.
    paired
        Whether all the sets of spectra come from the same configurations. By default their configuration
        numbers decide, or else the data.
    ensemble, sea_masses, fermions, copies, method, levels, window, nu, table, tail_cut
        As in `fit_delta` and `fit_rho`, for every fit. One method serves all strengths, and those past its
        range are left out. With "modes" for Δ, ρ comes from the response.

    Returns
    -------
    IcpConstants or U1Constants
        With `sigma`, and `f2` or `f2mu2_per_e2`. They are effective values of this box: see `chiral_limit`.
    """
    if model not in tuple(MODELS):
        raise ValueError(f'model must be "icp" or "u1"; got {model!r}.')
    symbol = MODELS[model].STRENGTH
    theory = Theory(ensemble, fermions, sea_masses, copies)
    options = Options(theory, nu, table, method, levels, tail_cut, window, paired)
    if isinstance(unperturbed, str | os.PathLike) or hasattr(unperturbed, "data_vars"):
        unperturbed, perturbed = _from_run(unperturbed, perturbed, model)
    sets = _checked_strengths(perturbed, model)
    lattice = _lattice({0.0: unperturbed, **sets}, Lattice(shape, beta), model)  # type: ignore[arg-type]
    with naming_the_set(symbol, 0.0) if sets else nullcontext():
        scale = delta_fit(unperturbed, options, for_rho=bool(sets))
    samples = {}
    for strength, spectra in sets.items():
        with naming_the_set(symbol, strength):
            samples[strength] = perturbed_sample(spectra, options, scale)
    fits = fit_strengths(scale, samples, options, symbol)
    return combine_fits(scale, fits, lattice, str(model), options.paired, samples)


def combine_fits(
    scale: DeltaFit,
    fits: dict[float, RhoFit],
    lattice: Lattice,
    model: str,
    paired: bool | None = None,
    samples: Mapping[float, Sample] | None = None,
) -> Any:
    """Σ and F² from fits that are already made, weakest strength first.

    `samples` are those of all strengths, if some got no fit.
    """
    record, shape = MODELS[model], checked_shape(lattice.shape)
    chains = SharedChains([fit.sample.chain for fit in (scale, *fits.values())], paired)
    usable = {strength: fit for strength, fit in fits.items() if is_usable(strength, fit, model)}
    slope = Slope(usable or dict(list(fits.items())[:1]), chains, record.STRENGTH)
    sigma = scale.quantities["delta"].power(-1, math.pi / lattice.volume)
    second = MISSING
    if slope.used:
        mu_per_strength = 2 * math.pi / shape[-1] if model == "icp" else 1
        per_slope = math.pi**2 / (2 * lattice.volume) / mu_per_strength**2
        others = {count: one.power(2, per_slope) for count, one in slope.by_levels().items()}
        levels = max(fits[one].levels for one in slope.used)
        second = slope.mean.power(2, per_slope).scanned(levels, others, chains)
    remarks = [
        *(one if one.is_note or not fits else replace(one, place="0") for one in scale.remarks),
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
        chain = fit.sample.chain.whole
        if found := chains.matches.get(chain):
            partner = "the unperturbed spectra" if fit.paired else "another strength"
            yield replace(note(f"paired with {partner} {found.reason}.", "paired"), place=f"{strength:g}")
        elif chain not in chains.loose:
            text = "taken to be independent of the other sets, which is only right on other configurations."
            yield replace(note(text, "independent"), place=f"{strength:g}")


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


def _from_run(source: Any, perturbed: object, model: str) -> tuple[Any, dict[float, Any]]:
    if perturbed is not None:
        raise ValueError(
            "a run has its own strengths, so pass it alone; for other files, use read_spectra first."
        )
    try:
        run = source if hasattr(source, "data_vars") else open_run(source)
    except ValueError as error:
        cause = str(error).removesuffix(".")
        raise ValueError(f"{cause}. Files other than runs go through read_spectra first.") from error
    check_run(run)
    read_spectra(run, twist=0)  # which refuses weights that a user has added
    sets = {value: select_spectra(run, **choice) for value, choice in strengths_of(run, model).items()}
    return sets.pop(0.0), sets


def _lattice(sets: Mapping[float, Any], stated: Lattice, model: str) -> Lattice:
    """The shape and β, as the user and the spectra state them. Those, and the strengths, must agree."""
    sources = {}
    for strength, spectra in sets.items():
        own = spectra.lattice if isinstance(spectra, Spectra) else Lattice()
        where = f"{MODELS[model].STRENGTH} = {strength:g}"
        sources[f"the spectra at {where}"] = Lattice(own.shape, own.beta)
        for dimension, value in {"twist": own.twist, "charge": own.charge}.items():
            if value is None or len(sets) == 1:
                continue
            if dimension != STRENGTH_OF[model] or not math.isclose(abs(value), abs(strength), rel_tol=1e-4):
                raise ValueError(
                    f"the spectra given for {where} are those of a run at {dimension} {value:g}; correct the "
                    f"label or the {option('model')}, or pass the run itself."
                )
    lattice = agreed(sources | {"this fit": stated})
    first, *others = checked_shape(lattice.shape)
    if model == "icp" and len(sets) > 1 and first > max(others):
        raise ValueError(
            f"{option('shape')} begins with its longest side, but the twist runs along the last. Put time "
            f"last: {(*others, first)}. For a twist in space, put that side last and time second: "
            f"{(others[0], first, *others[1:])}."
        )
    return lattice


def _checked_strengths(perturbed: object, model: str) -> dict[float, Any]:
    """The sets of spectra, weakest first."""
    if perturbed is None:
        return {}
    if not isinstance(perturbed, Mapping):
        raise ValueError(
            "give the perturbed spectra as a mapping from strength to spectra: {0.01: spectra, …}."
        )
    for strength in perturbed:
        if not isinstance(strength, numbers.Real) or not 1e-30 < abs(float(strength)) < 1e30:
            raise ValueError(
                f"a strength must be a finite number other than 0; got {strength!r}. The unperturbed spectra "
                "are given apart."
            )
        if model == "icp" and abs(float(strength)) >= 0.5:
            raise ValueError(
                f"φ = {strength} is half a turn or more; the boundary's phase is e^(2πiφ), with φ small."
            )
    return {float(strength): perturbed[strength] for strength in sorted(perturbed, key=abs)}
