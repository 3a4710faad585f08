"""The slope ρ/strength from several strengths, and the test that they share one.

Values of ρ on the same configurations are correlated at 0.99. Their average gains almost nothing, and
their ratio is ten times more precise than independence suggests. The influences carry both facts.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
import scipy

from ..chains.influence import weighted_sum
from ..chains.shared import SharedChains
from ..least_squares import shares_of
from ..remarks import Remark, fault, warning
from ..results.fits import RhoFit
from ..results.quantity import MISSING, Quantity
from ..verdict import tolerances
from ..verdict.tolerances import SIGNIFICANCE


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
        kept, p_values, comparisons = strengths[:1], [], math.comb(len(strengths), 2)
        for strength in strengths[1:]:
            tests = {weaker: self._compare(strength, weaker) for weaker in kept}
            p_values += [comparisons * p_value for _, p_value in tests.values()]
            excesses = {one: excess for one, (excess, p) in tests.items() if comparisons * p < SIGNIFICANCE}
            worst = max(excesses, key=lambda weaker: abs(excesses[weaker]), default=None)
            outside = worst is not None and abs(excesses[worst]) > tolerances.LINEARITY
            if worst is not None:
                self.remarks.append(self._departure(strength, worst, excesses[worst], outside))
            kept += [] if outside else [strength]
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
        expected, (low, high) = self.mean.value * abs(strength), fit.rho_interval
        is_odd = expected > max(3 * high, 1e-4) or expected < low / 3
        advice = (
            f"The other strengths predict ρ = {expected:.2g} there, so check its files." if is_odd else ""
        )
        return warning("limit", text, advice)

    def _departure(self, strength: float, weaker: float, excess: float, outside: bool) -> Remark:
        name = self._symbol
        text = f"ρ/{name} at {name} = {strength:g} differs from that at {name} = {weaker:g} by {excess:+.1%}"
        if outside:
            advice = "It is left out. Either label may be wrong, so check both before you drop it."
            return fault("linearity", f"{text}, so it is outside the linear range.", advice)
        return warning("curvature", f"{text}: a small but significant departure from the linear law.")
