"""ρ at each strength, by one method, and which of the strengths can be used."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

from ..fitting.estimator import Estimator
from ..fitting.fits import is_within_range, rho_estimators, rho_fit
from ..fitting.options import Options
from ..fitting.response import NoResponse
from ..remarks import Remark, Severity, fault, placed, warning
from ..results.fits import DeltaFit, RhoFit
from ..sample import Sample
from ..terminal import progress
from ..verdict import tolerances
from ..verdict.common import BAD_DELTA
from ..verdict.shifts import BEYOND_RANGE, beyond_range

_OWN = (Severity.FAULT, Severity.WARNING)
_SAID_ELSEWHERE = (BAD_DELTA, "unmatched", "unnumbered")  # once for all the strengths


def fit_strengths(
    scale: DeltaFit, samples: Mapping[float, Sample], options: Options, symbol: str
) -> dict[float, RhoFit]:
    """By the first method that can serve any strength, or the last. A twist too large to pair gets no fit."""
    for estimator in rho_estimators(scale.sample, options):
        fits, refusal = _fit_each(estimator, scale, samples, options, symbol)
        if any(map(is_within_range, fits.values())):
            break
    if refusal:
        raise refusal
    return fits


def is_usable(strength: float, fit: RhoFit, model: str) -> bool:
    return is_within_range(fit) and not (model == "icp" and abs(strength) > tolerances.TWIST[1])


def judge_strengths(
    fits: Mapping[float, RhoFit], samples: Mapping[float, Sample], model: str
) -> list[Remark]:
    """Each strength's warnings, with the strength as their place.

    A twist that is left out keeps its reader's checks, since a misread scale may be why it seems too large.
    """
    any_usable, remarks = any(is_usable(*pair, model) for pair in fits.items()), []
    for strength, sample in samples.items():
        fit = fits.get(strength)
        own = list(fit.remarks) if fit else [beyond_range("Use a smaller one.")]
        if beyond := [remark for remark in own if remark.code == BEYOND_RANGE]:
            own = (
                [replace(beyond[0], severity=Severity.WARNING, advice="It is left out.")]
                if any_usable
                else beyond
            )
        elif large := _large_twist(strength, model):
            own = [large] if large.is_fault else [*own, large]
        own = [remark for remark in own if remark.severity in _OWN and remark.code not in _SAID_ELSEWHERE]
        checks = [remark for remark in sample.remarks if remark.severity is Severity.CHECK]
        remarks += placed(own + checks, f"{strength:g}")
    return remarks


@contextmanager
def naming_the_set(symbol: str, strength: float) -> Iterator[None]:
    """Say in which set of spectra bad input was found."""
    try:
        yield
    except ValueError as error:
        raise type(error)(f"at {symbol} = {strength:g}: {error}") from error


def _large_twist(strength: float, model: str) -> Remark | None:
    large, largest = tolerances.TWIST
    if model != "icp" or abs(strength) <= large:
        return None
    if abs(strength) <= largest:
        text = f"Above φ = {large:g}, the curvature of ρ(φ) can move F² by 2 to 5%."
        return warning("large twist", text, "Prefer a smaller twist.")
    text = f"The twist is too large for the linear law, which holds up to φ = {largest:g}."
    return fault(
        "large twist", text, "Twists are periodic, and φ = ½ looks like none at all. Use a smaller one."
    )


def _fit_each(
    estimator: Estimator, scale: DeltaFit, samples: Mapping[float, Sample], options: Options, symbol: str
) -> tuple[dict[float, RhoFit], NoResponse | None]:
    """Also gives the first refusal that the size of a twist does not explain."""
    fits: dict[float, RhoFit] = {}
    refusal = None
    for strength, sample in progress(samples.items(), "Fitting each strength"):
        try:
            with naming_the_set(symbol, strength):
                fits[strength] = rho_fit(estimator, sample, scale, options)
        except NoResponse as error:
            expected = next((fit.rho * abs(strength / weaker) for weaker, fit in fits.items()), 0.0)
            if expected <= sample.symmetry.response.largest_rho:
                refusal = refusal or error
    return fits, refusal
