"""`fit_delta` and `fit_rho`, and the choice between the methods."""

from __future__ import annotations

import os
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..chains.influence import Influence
from ..laws import TablePaths
from ..numeric import number_with_error
from ..parameters import Theory
from ..results.fits import DeltaFit, Fit, RhoFit
from ..results.quantity import Quantity
from ..sample import Sample
from ..terminal import stopwatch
from ..verdict.shifts import BEYOND_RANGE
from ..wording import option
from . import histogram, joint, modes, response
from .estimator import Task, run
from .options import Levels, Options

ESTIMATORS = {"joint": joint.fit, "histogram": histogram.fit, "response": response.fit, "modes": modes.fit}


def fit_delta(
    unperturbed: Any,
    *,
    ensemble: str | None = None,
    sea_masses: Any = None,
    fermions: str | None = None,
    copies: int | None = None,
    method: str | None = None,
    levels: Levels = None,
    window: tuple[float, float] | None = None,
    nu: Any = None,
    table: TablePaths = None,
    tail_cut: bool = False,
) -> DeltaFit:
    """Fit the mean level spacing Δ to unperturbed spectra. Σ = π/(ΔV).

    Parameters
    ----------
    unperturbed
        A row of the lowest positive eigenvalues for each configuration, in Markov order. Kramers partners
        may be listed once or twice; with copies, both must be listed. Or what `read_mode_numbers` gives.
    ensemble
        The symmetry class of the unperturbed operator: "chGSE", "chGOE" or "chGUE". By default chGSE, or that
        of the lattice run from which the spectra were read.
    sea_masses
        One mass for each factor det(D + m) in the gauge fields' weight, in the eigenvalues' unit. That is
        Z_A m_PCAC for Wilson quarks, m + m_res for domain-wall ones, and with weights, the mass that they
        lead to. By default none, or those of the run. The reader's `mass` only undoes a shift of the values.
    fermions
        "staggered" (coarse, with unrooted fields in the sea), "rooted", "overlap", "domain-wall" or "wilson".
        By default what the reader was told. "rooted" lists each level four times and the last two list it
        twice; an array then holds λ with every copy and every would-be zero mode, `ensemble` is the
        continuum's class, and Δ belongs to one flavour.
    copies
        How often the list holds each level, Kramers partners aside, if that is not as usual for the fermions:
        8 for rooted squares of both signs, 4 for a twisted-mass doublet, or 1 for one value of each quartet.
    method
        "joint" or "histogram" for the laws of the lowest levels, or "modes" for the mode number. The default,
        also beside "response", is "modes" for rooted and Wilson fermions, and otherwise "joint".
    levels
        How many levels to fit, Kramers partners counted: by default 8, or as many as there are. "auto"
        keeps as many as fit.
    window
        The range of λ in which the mode number counts. By default from 4Δ, or from the mass of Wilson and
        domain-wall quarks, to the end of the shortest row. For this method, rows may have different lengths.
    nu, table, tail_cut
        As in `fit_rho`.

    Raises
    ------
    ValueError
        For bad input. Spectra that merely do not follow the laws give a result that is not `ok`.
    """
    theory = Theory(ensemble, fermions, sea_masses, copies)
    options = Options(theory, nu, table, method, levels, tail_cut, window)
    return delta_fit(unperturbed, options)


@stopwatch("Fitting ρ")
def fit_rho(
    eigenvalues: Any,
    *,
    delta: Any = None,
    ensemble: str | None = None,
    sea_masses: Any = None,
    fermions: str | None = None,
    copies: int | None = None,
    method: str | None = None,
    levels: Levels = None,
    nu: Any = None,
    table: TablePaths = None,
    paired: bool | None = None,
    tail_cut: bool = False,
) -> RhoFit:
    """Fit the crossover parameter ρ, from 0 (unperturbed) to infinity (chGUE).

    Parameters
    ----------
    eigenvalues
        A row of the lowest positive eigenvalues for each configuration, in Markov order, with both Kramers
        partners and without zero modes. Any array-like will do, in any unit.
    delta
        None fits Δ and a number fixes it. A pair (value, error) or a result of `fit_delta` constrains it.
        The histogram method needs one of these, and the response method the last.
    ensemble, sea_masses, fermions, copies
        As in `fit_delta`. A fit given as `delta` brings its own.
    method
        "joint" fits the levels' means with their covariance, and "histogram" is the source paper's recipe.
        Both need quenched chGSE or chGOE. "response" follows each level of the same configurations under a
        small twist, in any theory. The default is "joint" for quenched chGSE, and otherwise "response";
        quenched chGOE falls back to "joint" where that cannot serve.
    levels
        How many levels to fit, Kramers partners counted. By default 4, but up to 8 near chGUE and for the
        response method. "auto" keeps as many as fit.
    nu
        The number of zero modes of the complex operator: one number, or one for each configuration. By
        default it is what `read_spectra` counted, or that of a fit given as `delta`, or of `table`, or 0.
        The laws leave out rows above 20.
    table
        The path of a table made by `python -m generate`, or a list of them for several sectors.
    paired
        Whether the spectra behind a fitted `delta` come from the same configurations. By default the
        configuration numbers decide, or else the data.
    tail_cut
        In the histogram method, drop the lowest pair's bins whose pdf is below 0.2, as in the paper's
        starred rows.

    Raises
    ------
    ValueError
        For bad input. Spectra that merely do not follow the laws give a result that is not `ok`.
    """
    theory = Theory(ensemble, fermions, sea_masses, copies)
    options = Options(theory, nu, table, method, levels, tail_cut, paired=paired)
    if _asked(options) == "modes":
        modes_alone = option("method", "modes")
        raise ValueError(f"{modes_alone} gives Δ alone. Give that fit as delta, and leave the method out.")
    sample = perturbed_sample(eigenvalues, options, delta if isinstance(delta, Fit) else None)
    *earlier, last = rho_methods(sample, options)
    for one in earlier:
        with suppress(response.NoResponse):
            if is_within_range(fit := rho_fit(one, sample, delta, options)):
                return fit
    return rho_fit(last, sample, delta, options)


@stopwatch("Fitting Δ")
def delta_fit(spectra: Any, options: Options, *, for_rho: bool = False) -> DeltaFit:
    """`fit_delta`. With `for_rho`, the options are those of the fits of ρ that are to follow."""
    asked = _asked(options)
    kind = Theory(fermions=options.theory.fermions or getattr(spectra, "fermions", None)).kind
    is_counted = getattr(spectra, "thresholds", None) is not None
    usual = "modes" if is_counted else kind.delta_method
    method = usual if asked is None or asked == "response" else asked
    if is_counted and method != "modes":
        raise ValueError(f"mode numbers have no levels for the {method} method; leave the method out.")
    _check_own_options(method, options)
    sample = options.sample_of(spectra, unperturbed=True, ragged=method == "modes")
    of_rho = rho_methods(sample, options)[0] if for_rho else asked or method
    options = replace(options, method=method, paired=None, levels_are_for_rho=of_rho != method)
    return run(ESTIMATORS[method], Task(sample, options, unperturbed=True))


def perturbed_sample(spectra: Any, options: Options, unperturbed: Fit | None) -> Sample:
    """Rows of different lengths are welcome wherever the fit of Δ took them."""
    if unperturbed is None:
        return options.sample_of(spectra)
    return options.sample_of(spectra, ragged=unperturbed.method == "modes", like=unperturbed.sample)


def rho_methods(sample: Sample, options: Options) -> list[str]:
    """The methods to try for ρ, in turn. Beside a method for Δ alone, that is the response."""
    if asked := _asked(options):
        return ["response" if asked == "modes" else asked]
    if sample.sea or not sample.symmetry.has_crossover or sample.fermions.copies > 1:
        return ["response"]
    # Laws that leave ρ = 0 only at second order say little about a small twist.
    return ["joint"] if sample.symmetry.shift_order == 1 else ["response", "joint"]


def rho_fit(method: str, sample: Sample, delta: Any, options: Options) -> RhoFit:
    """`fit_rho` by one method. Any window has served for Δ."""
    options = replace(options, method=method, window=None)
    _check_own_options(method, options)
    given = None if delta is None else _given_delta(delta)
    unit = sample.chain.unit
    if given and not 1e-12 < unit / given.value < 1e12:
        raise ValueError(
            f"Δ = {given.value:g} is in other units than the lowest eigenvalues, about {unit:.2g}."
        )
    if given and given.influence.inputs and options.paired:
        raise ValueError("a Δ given as numbers cannot be paired; give the fit of the unperturbed spectra.")
    task = Task(sample, options, False, given, delta if isinstance(delta, Fit) else None)
    return run(ESTIMATORS[method], task)


def is_within_range(fit: RhoFit) -> bool:
    """Whether the twist is small enough for the fit's method."""
    return all(remark.code != BEYOND_RANGE for remark in fit.remarks)


def _asked(options: Options) -> str | None:
    if options.method not in (None, *ESTIMATORS):
        raise ValueError(f"method must be one of {', '.join(map(repr, ESTIMATORS))}; got {options.method!r}.")
    return options.method


def _check_own_options(method: str, options: Options) -> None:
    for name, owner in {"tail_cut": "histogram", "window": "modes"}.items():
        if method != owner and getattr(options, name):
            raise ValueError(
                f"{option(name)} belongs to the {owner} method; give {option('method', owner)} too."
            )


def _given_delta(delta: Any) -> Quantity:
    """With an influence that carries its errors on to ρ."""
    if isinstance(delta, Fit):
        fitted = delta.quantities["delta"]
        relative = fitted.systematic / fitted.value
        return replace(fitted, influence=replace(fitted.influence, systematic=relative))
    or_fit = ", or a fit: delta=fit_delta(unperturbed)"
    value, error = number_with_error(option("delta"), delta, others=or_fit)
    return Quantity(value, error, Influence(inputs={os.urandom(16).hex(): error / value} if error else {}))
