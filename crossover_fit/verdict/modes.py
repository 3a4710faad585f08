"""The checks of the mode number: of the density down to the origin, of ν, and against the laws."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import scipy

from ..chains.influence import Influence
from ..chains.shared import SharedChains
from ..remarks import Remark, fault, note, warning
from ..results.fits import Fit
from ..results.quantity import Quantity, beyond_chance
from ..sample import Sample
from ..wording import option, percent, with_error
from . import tolerances


class Difference(NamedTuple):
    """A relative difference between two densities, which is 0 if the density is flat."""

    value: float
    error: float
    p_value: float
    influence: Influence

    @classmethod
    def of(cls, value: float, influence: Influence, chains: SharedChains) -> Difference:
        error = chains.error(influence)
        p_value = 2 * float(scipy.special.stdtr(error.dof(), -abs(value) / max(error.sigma, 1e-12)))
        return cls(value, max(error.half_width(), 1e-12), p_value, influence)

    @property
    def significant(self) -> float:
        """The part that chance does not explain, with its sign."""
        return math.copysign(beyond_chance(self.value, self.error), self.value)

    def less(self, allowance: float) -> Difference:
        """Without as much as has another explanation."""
        return self._replace(value=math.copysign(max(abs(self.value) - allowance, 0.0), self.value))


class Bends(NamedTuple):
    """How the density departs from a flat one.

    Attributes
    ----------
    tilt
        Its relative rise from 0 to the window's centre, by the window's own slope.
    lower, origin
        The Σ of lower windows and of the origin, each over the window's, less 1.
    from_afar, fall
        Likewise the origin's Σ over that of the widest window, and the Σ of the lower half of the origin's
        range over that of all of it. No choice of the window changes these.
    """

    tilt: Difference
    lower: list[Difference]
    origin: Difference
    from_afar: Difference
    fall: Difference

    @property
    def largest(self) -> float:
        """The largest significant difference of the Σ nearer the origin from the window's."""
        return max(-self.tilt.significant, *(one.significant for one in (*self.lower, self.origin)), key=abs)

    @property
    def vanishes(self) -> bool:
        """Whether the density is still falling at the lowest levels, so that it may be 0 at the origin."""
        fall, depth = -self.fall.significant, -self.from_afar.significant
        slow, steep = tolerances.FALL
        return fall > steep or (fall > slow and depth > tolerances.TILT) or depth > tolerances.GAP

    @property
    def size(self) -> float:
        """The relative systematic error that they give Σ."""
        return max(math.hypot(self.tilt.value, self.tilt.error), abs(self.largest))


def judge_bends(sample: Sample, bends: Bends) -> Iterator[Remark]:
    tilt, origin = (with_error(one.value, one.error) for one in (bends.tilt, bends.origin))
    found = f"its tilt from 0 to the window's centre is {tilt}, and Σ at the origin differs by {origin}"
    charges = f", or the rows may have zero modes: give {option('topology')}" if sample.nu_is_assumed else ""
    wrong = f"{option('mass')} or {option('sea_masses')} may be wrong{charges}"
    causes = f"Chiral symmetry may be unbroken, as in a conformal or hot theory. Or {wrong}."
    if bends.vanishes:
        text = f"The density keeps falling towards the origin: {found}."
        yield fault("origin", text, f"{causes} No window can help.")
    elif abs(bends.largest) > tolerances.TILT:
        causes = causes if bends.largest < 0 else f"The values may be squares. Or {wrong}."
        advice = (
            f"{causes} Only if plot_modes shows a flat part that reaches the origin, state a "
            f"{option('window')} within it."
        )
        yield fault("tilt", f"The density is not flat: {found}.", advice)
    elif bends.tilt.p_value < tolerances.SIGNIFICANCE or abs(bends.largest) > tolerances.SMALL_BEND:
        yield warning("tilt", f"The density is not flat: {found}.", "Quote the systematic error too.")
    elif 2 * bends.tilt.error > tolerances.TILT:
        advice = "That is in the systematic error. More levels or configurations would lower it."
        yield warning("tilt unknown", f"The window cannot show that the density is flat: {found}.", advice)


def judge_unknown_nu(sample: Sample, nu: int, shift: float, delta: Quantity) -> Iterator[Remark]:
    """`shift` is the fraction by which Δ would fall if every row had this ν."""
    if shift > delta.relative_error / 2:
        text = f"The topological charges are not known, and a ν of {nu} would raise Σ by {percent(shift)}."
        has_sea = bool(sample.theory.masses)
        reason = "The sea's masses imply that ν" if has_sea else "Such a ν is usual without a sea"
        advice = (
            f"{reason}, so this is in the systematic error. Give {option('topology')}, or {option('nu', 0)} "
            "if Q is 0 throughout."
        )
        yield warning("topology", text, advice, fatal=has_sea and shift > tolerances.TILT)


def compare_with_laws(delta: Quantity, laws: Fit, chains: SharedChains) -> Iterator[Remark]:
    """The lowest levels' own Δ checks that the density stays as it is down to the origin."""
    theirs = laws.quantities["delta"]
    if not laws.ok:
        yield note(f"The laws give no Δ to compare with. {laws.remarks[0].text}", "laws compared")
        return
    yield note(f"The laws of {laws.basis()} give {laws.headline()}.", "laws compared")
    difference = theirs.value / delta.value - 1
    noise = chains.error(theirs.influence - delta.influence).half_width()
    if abs(difference) > 3 * noise + math.hypot(delta.systematic, theirs.systematic) / delta.value:
        text = f"The laws and the mode number differ on Δ by {percent(abs(difference))}, beyond both errors."
        advice = f"Check the {option('sea_masses')} and each row's ν, or allow as much error in Σ."
        yield warning("methods", text, advice, fatal=abs(difference) > tolerances.TILT)
