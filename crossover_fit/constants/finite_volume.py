"""`low_energy_constants`: from the spectra of one lattice to Σ and F²."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..fitting.fits import methods_for
from ..fitting.laws_fit import fit_laws
from ..fitting.options import Levels, Options
from ..fitting.outcome import delta_result, rho_result
from ..fitting.preparation import prepare
from ..laws import TablePaths
from ..numeric import whole_number
from ..results.constants import MODELS
from ..results.fits import DeltaFit
from ..run_file import STRENGTH_OF, check_run, open_run, select_spectra
from ..sample import Sample
from ..wording import option, spelt_shape
from .combination import combine_fits
from .strengths import blaming, fit_strengths


def low_energy_constants(
    unperturbed: Any,
    perturbed: Mapping[float, Any] | None = None,
    *,
    shape: Sequence[int] | None = None,
    beta: float | None = None,
    model: str = "icp",
    ensemble: str | None = None,
    sea_masses: Any = None,
    method: str | None = None,
    levels: Levels = None,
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
        The lattice's four lengths, time last.
    beta
        The gauge coupling. It only labels the result, for tables, figures and `extrapolate`.
    model
        "icp" for an imaginary chemical potential, or "u1" for the SU(2)×U(1) model.
    paired
        Whether all the sets of spectra come from the same configurations. By default their configuration
        numbers decide, or else the data.
    ensemble, sea_masses, method, levels, nu, table, tail_cut
        As in `fit_rho`, for every fit. One method serves all strengths, and those past its range are
        left out.

    Returns
    -------
    IcpConstants or U1Constants
        With `sigma`, and `f2` or `f2mu2_per_e2`.
    """
    if model not in tuple(MODELS):
        raise ValueError(f'model must be "icp" or "u1"; got {model!r}.')
    options, symbol, beta = (
        Options(method, levels, tail_cut, paired),
        MODELS[model].STRENGTH,
        _checked_beta(beta),
    )
    if isinstance(unperturbed, str | os.PathLike) or hasattr(unperturbed, "data_vars"):
        unperturbed, perturbed, shape, beta = _from_run(unperturbed, perturbed, shape, beta, model)
    lengths, sets = _checked_shape(shape), _checked_strengths(perturbed, model)
    _check_stated_shapes(lengths, {0.0: unperturbed, **sets}, symbol)
    with blaming(symbol, 0.0):
        theory: dict[str, Any] = {"ensemble": ensemble, "sea_masses": sea_masses, "nu": nu, "table": table}
        scale = _fit_delta(prepare(unperturbed, **theory, unperturbed=True), options, twisted=bool(sets))
    samples = {}
    for strength, spectra in sets.items():
        with blaming(symbol, strength):
            samples[strength] = prepare(spectra, **theory, like=scale._sample)
    strengths = fit_strengths(scale, samples, options, symbol) if samples else None
    fits = {one: rho_result(outcome) for one, outcome in strengths.outcomes.items()} if strengths else {}
    return combine_fits(scale, fits, lengths, model, beta, paired, strengths)


def _fit_delta(sample: Sample, options: Options, *, twisted: bool) -> DeltaFit:
    method = methods_for(sample, options.method)[0] if twisted else options.method
    return delta_result(fit_laws(sample, replace(options, method=method, paired=None), unperturbed=True))


def _from_run(
    source: Any, perturbed: object, shape: object, beta: float | None, model: str
) -> tuple[Any, dict[float, Any], Any, float]:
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
    own_shape, own_beta, dimension = run.attrs["shape"], float(run.attrs["beta"]), STRENGTH_OF[model]
    if shape is not None and not np.array_equal(np.asarray(shape), own_shape):
        raise ValueError(
            f"{option('shape')} is {shape}, but the run's is {spelt_shape(own_shape)}; leave it out."
        )
    if beta not in (None, own_beta):
        raise ValueError(f"{option('beta')} is {beta:g}, but the run's is {own_beta:g}; leave it out.")
    if model not in run:
        raise ValueError(f"the run has no {dimension} other than 0; simulate with some {dimension}s.")
    sets = {float(value): select_spectra(run, **{dimension: float(value)}) for value in run[dimension].values}
    return sets.pop(0.0), sets, own_shape, own_beta


def _checked_beta(beta: Any) -> float | None:
    if beta is not None and (
        isinstance(beta, bool) or not isinstance(beta, numbers.Real) or not math.isfinite(beta)
    ):
        raise ValueError(f"{option('beta')} must be a finite number; got {beta!r}.")
    return None if beta is None else float(beta)


def _checked_shape(shape: Any) -> tuple[int, ...]:
    if np.shape(shape) != (4,):
        raise ValueError(f"{option('shape')} must be the lattice's four lengths, time last; got {shape!r}.")
    return tuple(whole_number("each length of shape", length, least=1) for length in shape)


def _check_stated_shapes(shape: tuple[int, ...], sets: Mapping[float, Any], symbol: str) -> None:
    for strength, spectra in sets.items():
        if (stated := getattr(spectra, "lattice_shape", None)) not in (None, shape):
            raise ValueError(
                f"{option('shape')} is {spelt_shape(shape)}, but the spectra at {symbol} = {strength:g} say "
                f"that their lattice is {spelt_shape(stated)}; correct the shape or the files."
            )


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
