"""`low_energy_constants`: from the spectra of one lattice to Σ and F²."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Mapping, Sequence
from typing import Any

from ..fitting.fits import delta_fit, perturbed_sample
from ..fitting.options import Levels, Options
from ..laws import TablePaths
from ..parameters import Lattice, Theory, agreed, checked_shape
from ..results.constants import MODELS
from ..run_file import STRENGTH_OF, check_run, open_run, select_spectra
from ..spectra import Spectra
from ..terminal import stopwatch
from ..wording import option
from .combination import combine_fits
from .strengths import fit_strengths, naming_the_set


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
    theory, symbol = Theory(ensemble, fermions, sea_masses, copies), MODELS[model].STRENGTH
    options = Options(theory, nu, table, method, levels, tail_cut, window, paired)
    if isinstance(unperturbed, str | os.PathLike) or hasattr(unperturbed, "data_vars"):
        unperturbed, perturbed = _from_run(unperturbed, perturbed, model)
    sets = _checked_strengths(perturbed, model)
    lattice = _lattice({0.0: unperturbed, **sets}, Lattice(shape, beta), model)  # type: ignore[arg-type]
    with naming_the_set(symbol, 0.0):
        scale = delta_fit(unperturbed, options, for_rho=bool(sets))
    samples = {}
    for strength, spectra in sets.items():
        with naming_the_set(symbol, strength):
            samples[strength] = perturbed_sample(spectra, options, scale)
    fits = fit_strengths(scale, samples, options, symbol)
    return combine_fits(scale, fits, lattice, str(model), options.paired, samples)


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
    dimension = STRENGTH_OF[model]
    if model not in run:
        raise ValueError(f"the run has no {dimension} other than 0; simulate with some {dimension}s.")
    sets = {float(value): select_spectra(run, **{dimension: float(value)}) for value in run[dimension].values}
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
