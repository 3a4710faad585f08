"""The checks of the mode number: the density is flat, the class is right, and the laws agree."""

from __future__ import annotations

import math
from collections.abc import Iterator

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


def judge_class(sample: Sample) -> Iterator[Remark]:
    """Counting cannot tell the class, but the wrong one may double every level as its own Kramers partner."""
    if sample.fermions.copies > 1 or not (ratios := spacing_ratios(sample)).size:
        return
    of_rows = ratios.mean(axis=1)
    mean, error = (
        of_rows.mean(),
        math.sqrt(gamma_method(of_rows[None], sample.chain.rows)[0][0]) / len(sample),
    )
    nearest = min(CLASSES, key=lambda symmetry: abs(MEAN_RATIOS[symmetry.dyson_index] - mean))
    expected = MEAN_RATIOS[sample.symmetry.dyson_index]
    if nearest is not sample.symmetry and abs(mean - expected) > 3.5 * error:
        advice = (
            f"The mean ratio of neighbouring spacings is {with_error(mean, error)}, not {expected:.2f}, and "
            f"is nearest to that of {nearest.name}. Check the {option('ensemble')} and the "
            f"{option('fermions')}."
        )
        yield fault("class", f"The levels do not repel as in {sample.symmetry.name}.", advice)


def judge_tilt(tilt: float, error: float, p_value: float) -> Iterator[Remark]:
    """`tilt` is the density's relative rise from 0 to the window's centre, beyond the expected one."""
    fatal = beyond_chance(tilt, error) > tolerances.TILT
    if not (fatal or p_value < tolerances.SIGNIFICANCE):
        return
    text = f"The density is not flat: its tilt from 0 to the window's centre is {with_error(tilt, error)}."
    advice = "Quote the systematic error too."
    if fatal:
        advice = (
            f"Rule out squared or mass-shifted values and wrong {option('sea_masses')}, which a narrower "
            f"window would only hide. Then state a lower {option('window')}, within the flat part of "
            "plot_modes."
        )
    yield warning("tilt", text, advice, fatal=fatal)


def compare_with_laws(delta: Quantity, laws: Fit, chains: SharedChains) -> Iterator[Remark]:
    """The lowest levels' own Δ checks that the density stays as it is down to the origin."""
    theirs = laws._quantity("delta")
    if not laws.ok:
        yield note(f"The laws give no Δ to compare with. {laws._verdict()[0].text}")
        return
    yield note(f"The laws of {laws._basis()} give Δ = {with_error(theirs.value, theirs.error)}.")
    difference, noise = (
        theirs.value / delta.value - 1,
        chains.error(theirs.influence - delta.influence).half_width(),
    )
    if abs(difference) > 3 * noise + math.hypot(delta.systematic, theirs.systematic) / delta.value:
        text = (
            f"The laws and the mode number disagree on Δ by {percent(abs(difference))}, beyond both errors."
        )
        advice = f"Check the {option('sea_masses')} and each row's ν, or allow as much error in Σ."
        yield warning("methods", text, advice)
