"""The checks of the mode number: the density is flat, the class is right, and the laws agree."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from ..chains.autocorrelation import gamma_method
from ..chains.shared import SharedChains
from ..remarks import Remark, fault, note, warning
from ..results.fits import Fit
from ..results.quantity import Quantity, beyond_chance
from ..sample import Sample
from ..sample.spacings import MEAN_RATIOS, spacing_ratios
from ..theory import CLASSES
from ..wording import option, percent, with_error
from . import tolerances


class Tilt(NamedTuple):
    """The density's relative rise from 0 to the window's centre, beyond the expected one."""

    value: float
    error: float
    p_value: float


def judge_class(sample: Sample) -> Iterator[Remark]:
    """Counting cannot tell the class, but the wrong one may double every level as its own Kramers partner."""
    if sample.fermions.copies > 1:
        return
    ratios, mean, error = spacing_ratios(sample), 0.0, math.inf
    if ratios.size:
        mean = ratios.mean()
        error = math.sqrt(gamma_method(ratios.mean(axis=1)[None], sample.chain.rows)[0][0]) / len(sample)
    expected, name = MEAN_RATIOS[sample.symmetry.dyson_index], sample.symmetry.name
    if abs(mean - expected) > max(3.5 * error, tolerances.SPACING_RATIO):
        nearest = min(CLASSES, key=lambda symmetry: abs(MEAN_RATIOS[symmetry.dyson_index] - mean))
        advice = (
            f"The mean ratio of neighbouring spacings is {with_error(mean, error)}, not {expected:.2f}, and "
            f"is nearest to that of {nearest.name}. Check the {option('fermions')} and the "
            f"{option('ensemble')}."
        )
        yield fault("class", f"The levels do not repel as in {name}.", advice)
    if sample.listed_once and sample.class_is_assumed and not mean - 3.5 * error > MEAN_RATIOS[2]:
        advice = f"As {name}, each level counts twice, which doubles Σ. State the {option('ensemble')}."
        yield fault("class", "The class was not stated, and the levels are too few to show it.", advice)


def judge_tilt(tilt: Tilt) -> Iterator[Remark]:
    spelt = f"its tilt from 0 to the window's centre is {with_error(tilt.value, tilt.error)}"
    if beyond_chance(tilt.value, tilt.error) > tolerances.TILT:
        advice = (
            f"Rule out squared or mass-shifted values and wrong {option('sea_masses')}, which a narrower "
            f"window would only hide. Then state a lower {option('window')}, within the flat part of "
            "plot_modes."
        )
        yield fault("tilt", f"The density is not flat: {spelt}.", advice)
    elif tilt.p_value < tolerances.SIGNIFICANCE:
        yield warning("tilt", f"The density is not flat: {spelt}.", "Quote the systematic error too.")
    elif 2 * tilt.error > tolerances.TILT:
        advice = "Σ may be off by as much. More levels or configurations would show it."
        yield warning("tilt", f"The window cannot show that the density is flat: {spelt}.", advice)


def compare_with_laws(delta: Quantity, laws: Fit, chains: SharedChains) -> Iterator[Remark]:
    """The lowest levels' own Δ checks that the density stays as it is down to the origin."""
    theirs = laws._quantity("delta")
    if not laws.ok:
        yield note(f"The laws give no Δ to compare with. {laws._verdict()[0].text}")
        return
    yield note(f"The laws of {laws._basis()} give Δ = {with_error(theirs.value, theirs.error)}.")
    difference = theirs.value / delta.value - 1
    noise = chains.error(theirs.influence - delta.influence).half_width()
    if abs(difference) > 3 * noise + math.hypot(delta.systematic, theirs.systematic) / delta.value:
        text = (
            f"The laws and the mode number disagree on Δ by {percent(abs(difference))}, beyond both errors."
        )
        advice = f"Check the {option('sea_masses')} and each row's ν, or allow as much error in Σ."
        yield warning("methods", text, advice, fatal=abs(difference) > tolerances.TILT)
