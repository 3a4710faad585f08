"""ρ at each strength, by one method; which of the strengths can be used; and their slope ρ/strength.

Values of ρ on the same configurations are correlated at 0.99. Their average gains almost nothing, and
their ratio is ten times more precise than independence suggests. The influences carry both facts.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import scipy

from ..chains.influence import weighted_sum
from ..chains.shared import SharedChains
from ..fitting.fits import is_within_range, rho_fit, rho_methods
from ..fitting.options import Options
from ..fitting.response import NoResponse
from ..least_squares import shares_of
from ..remarks import Remark, Severity, fault, warning
from ..results.fits import DeltaFit, RhoFit
from ..results.quantity import MISSING, Quantity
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
    for method in rho_methods(scale.sample, options):
        fits, refusal = _fit_each(method, scale, samples, options, symbol)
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
    any_usable = any(is_usable(strength, fit, model) for strength, fit in fits.items())
    remarks = []
    for strength, sample in samples.items():
        fit = fits.get(strength)
        own = list(fit.remarks) if fit else [beyond_range("Use a smaller one.")]
        beyond = [remark for remark in own if remark.code == BEYOND_RANGE]
        if beyond and any_usable:
            own = [replace(beyond[0], severity=Severity.WARNING, advice="It is left out.")]
        elif beyond:
            own = beyond
        elif large := _large_twist(strength, model):
            own = [large] if large.is_fault else [*own, large]
        own = [remark for remark in own if remark.severity in _OWN and remark.code not in _SAID_ELSEWHERE]
        checks = [remark for remark in sample.remarks if remark.severity is Severity.CHECK]
        remarks += [replace(remark, place=f"{strength:g}") for remark in own + checks]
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
    advice = "Twists are periodic, and φ = ½ looks like none at all. Use a smaller one."
    return fault("large twist", text, advice)


def _fit_each(
    method: str, scale: DeltaFit, samples: Mapping[float, Sample], options: Options, symbol: str
) -> tuple[dict[float, RhoFit], NoResponse | None]:
    """Also gives the first refusal that the size of a twist does not explain."""
    fits: dict[float, RhoFit] = {}
    refusal = None
    for strength, sample in progress(samples.items(), "Fitting each strength"):
        try:
            with naming_the_set(symbol, strength):
                fits[strength] = rho_fit(method, sample, scale, options)
        except NoResponse as error:
            expected = next((fit.rho * abs(strength / weaker) for weaker, fit in fits.items()), 0.0)
            if expected <= sample.symmetry.response.largest_rho:
                refusal = refusal or error
    return fits, refusal


class Slope:
    """The weighted `mean` of ρ/|strength| over the `used` strengths, which are among those of `fits`."""

    def __init__(self, fits: Mapping[float, RhoFit], chains: SharedChains, symbol: str) -> None:
        self._fits, self._chains, self._symbol = fits, chains, symbol
        self.remarks: list[Remark] = []
        self.p_value = math.nan
        self._rhos = {one: fit.quantities["rho"] for one, fit in fits.items() if not fit.limit}
        self.used = self._linear([one for one in self._rhos if fits[one].ok] or list(self._rhos))
        self.mean = self._average(self._rhos) if self.used else MISSING
        if fits and not self.used:
            text = "No strength gives more than a limit on ρ."
            self.remarks.append(fault("limits", text, "Aim for one that the method can measure."))
        else:
            self.remarks += [self._left_out(strength, fit) for strength, fit in fits.items() if fit.limit]

    def by_levels(self) -> dict[int, Quantity]:
        """The slope from each number of levels that gives a value at every strength used."""
        scans = {one: self._fits[one].rho_by_levels for one in self.used}
        return {
            count: self._average({strength: scan[count] for strength, scan in scans.items()})
            for count in next(iter(scans.values()), ())
            if all(count in scan and scan[count].error < math.inf for scan in scans.values())
        }

    def _average(self, rhos: Mapping[float, Quantity]) -> Quantity:
        """The mean slope from these values of ρ, with the weights of the quoted ones."""
        ratios = np.array([rhos[one].value / abs(one) for one in self.used])
        shares = shares_of([self._fits[one].rho_error / abs(one) for one in self.used])
        value = float(shares @ ratios)
        influence = weighted_sum((rhos[one].influence for one in self.used), shares * ratios / value)
        return Quantity.of(value, influence, self._chains)

    def _linear(self, strengths: list[float]) -> list[float]:
        """Compare each strength with the weaker ones, which are more likely to be in the linear range."""
        comparisons = math.comb(len(strengths), 2)
        kept = strengths[:1]
        p_values = []
        for strength in strengths[1:]:
            excesses = {}  # the significant ones
            for weaker in kept:
                excess, p_value = self._compare(strength, weaker)
                p_values.append(comparisons * p_value)
                if comparisons * p_value < tolerances.SIGNIFICANCE:
                    excesses[weaker] = excess
            outside = any(abs(excess) > tolerances.LINEARITY for excess in excesses.values())
            if excesses:
                worst = max(excesses, key=lambda weaker: abs(excesses[weaker]))
                self.remarks.append(self._departure(strength, worst, excesses[worst], outside))
            if not outside:
                kept.append(strength)
        if p_values:
            self.p_value = min(*p_values, 1.0)
        return kept

    def _compare(self, strength: float, weaker: float) -> tuple[float, float]:
        """By how much ρ/strength exceeds the weaker one's, and the p-value of that."""
        ours, theirs = self._rhos[strength], self._rhos[weaker]
        excess = ours.value / theirs.value * abs(weaker / strength) - 1
        error = self._chains.error(ours.influence - theirs.influence)
        pull = abs(math.log1p(excess)) / max(error.sigma, 1e-9)
        return excess, 2 * float(scipy.special.stdtr(error.dof(), -pull))

    def _left_out(self, strength: float, fit: RhoFit) -> Remark:
        limit = "an upper" if fit.limit == "upper" else "a lower"
        text = f"{self._symbol} = {strength:g} gives only {limit} limit on ρ, and is left out."
        expected = self.mean.value * abs(strength)
        low, high = fit.rho_interval
        advice = f"The other strengths predict ρ = {expected:.2g} there, so check its files."
        is_odd = expected > max(3 * high, 1e-4) or expected < low / 3
        return warning("limit", text, advice if is_odd else "")

    def _departure(self, strength: float, weaker: float, excess: float, outside: bool) -> Remark:
        name = self._symbol
        text = f"ρ/{name} at {name} = {strength:g} differs from that at {name} = {weaker:g} by {excess:+.1%}"
        if outside:
            advice = "It is left out. Either label may be wrong, so check both before you drop it."
            return fault("linearity", f"{text}, so it is outside the linear range.", advice)
        return warning("curvature", f"{text}: a small but significant departure from the linear law.")
