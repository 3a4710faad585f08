"""The checks of the mode number: of the class, the copies, ν and the density's tilt, and against the laws."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from ..chains.shared import SharedChains
from ..numeric import Array
from ..remarks import Remark, fault, note, warning
from ..results.fits import Fit
from ..results.quantity import Quantity, beyond_chance
from ..sample import Sample
from ..sample.copies import pair_tightness
from ..sample.observables import MEAN_RATIOS, ratios_of, spacing_ratios
from ..sample.staircase import above_zero_modes
from ..theory import CHGUE, CLASSES
from ..wording import option, percent, with_error
from . import tolerances

_TELLING_VALUES = 48  # of each row, that show whether copies are missing


class Tilt(NamedTuple):
    """The density's relative rise from 0 to the window's centre, beyond the expected one."""

    value: float
    error: float
    p_value: float


def judge_class(sample: Sample) -> Iterator[Remark]:
    """Counting cannot tell the class, but the wrong one may double every level as its own Kramers partner."""
    mean, error = _mean_ratio(spacing_ratios(sample), sample)
    expected, name = MEAN_RATIOS[sample.symmetry.dyson_index], sample.symmetry.name
    if abs(mean - expected) > max(3.5 * error, tolerances.SPACING_RATIO):
        nearest = min(CLASSES, key=lambda symmetry: abs(MEAN_RATIOS[symmetry.dyson_index] - mean))
        advice = (
            f"The mean ratio of neighbouring spacings is {with_error(mean, error)}, not {expected:.2f}, and "
            f"is nearest to that of {nearest.name}. Check the {option('fermions')} and the "
            f"{option('ensemble')}."
        )
        yield fault("class", f"The levels do not repel as in {name}.", advice)
    if sample.listed_once and sample.theory.ensemble is None and not mean - 3.5 * error > MEAN_RATIOS[2]:
        advice = f"As {name}, each level counts twice, which doubles Σ. State the {option('ensemble')}."
        yield fault(
            "class unstated", "The class was not stated, and the levels are too few to show it.", advice
        )


def judge_copies(sample: Sample) -> Iterator[Remark]:
    """Counting takes the copies on trust, but a list that lacks some shows it.

    Where all are there, they come in full groups, or else lie among each other and hardly repel. Only the
    tastes of a coarse staggered lattice mix until they repel like single levels.
    """
    fermions, values = sample.fermions, above_zero_modes(sample, _TELLING_VALUES)
    symmetry = sample.symmetry if sample.theory.ensemble else CHGUE  # which asks for the fewest values
    size = fermions.copies * symmetry.multiplicity
    if pair_tightness(values[:, :: size // 2]) < tolerances.UNSTATED_COPIES:
        return
    # A staggered operator has its Kramers pairs where the continuum's is of chGOE.
    partners = 2 if symmetry.dyson_index == (4 if fermions.hermitian else 1) else 1
    if partners == 2 and pair_tightness(values) > tolerances.EXACT_PAIRS:
        advice = f"That halves Σ. List both partners, or check the {option('ensemble')}."
        yield fault("partners", "One of each Kramers pair looks missing.", advice)
    together = 1
    while pair_tightness(values[:, ::together]) < tolerances.CLOSE_PAIRS:
        together *= 2
    mean, error = _mean_ratio(ratios_of(values[:, ::together]), sample)
    if mean - 2 * error > tolerances.SINGLE_LEVELS:
        may_be_coarse = not fermions.hermitian and together <= partners
        advice = (
            f"The values repel as if each level had {together} of them, not {size}. Then Σ is "
            f"{size // together} times too small: list every sign, chirality, taste and Kramers partner, or "
            f"check the {option('fermions')} and the {option('ensemble')}."
        ) + " On a coarse lattice the tastes do mix like this, and the count is right." * may_be_coarse
        yield warning(
            "copies missing", "Some copies of each level look missing.", advice, fatal=not may_be_coarse
        )


def _mean_ratio(ratios: Array, sample: Sample) -> tuple[float, float]:
    """With its error, which is infinite if the rows are too short to have any."""
    if not ratios.size:
        return 0.0, math.inf
    mean = float(sample.chain.mean(of_rows := ratios.mean(axis=1)))
    return mean, float(sample.chain.error_of_mean(of_rows[None] - mean)[0])


def judge_unknown_nu(sample: Sample, nu: int, shift: float, delta: Quantity) -> Iterator[Remark]:
    """`shift` is the fraction by which Δ would fall if every row had this ν."""
    if shift > delta.relative_error / 2:
        text = f"The topological charges are not known, and a ν of {nu} would raise Σ by {percent(shift)}."
        origin = (
            "The sea's masses lead one to expect that ν, so this is in the systematic error."
            if sample.theory.masses
            else "Quenched spectra give no estimate of ν, so this is in no error."
        )
        advice = f"{origin} Give {option('topology')}, or {option('nu', 0)} if Q is 0 throughout."
        yield warning("topology", text, advice, fatal=bool(sample.theory.masses) and shift > tolerances.TILT)


def judge_tilt(tilt: Tilt) -> Iterator[Remark]:
    finding = f"its tilt from 0 to the window's centre is {with_error(tilt.value, tilt.error)}"
    if beyond_chance(tilt.value, tilt.error) > tolerances.TILT:
        advice = (
            f"Rule out squared or mass-shifted values and wrong {option('sea_masses')}, which a narrower "
            f"window would only hide. Then state a lower {option('window')}, within the flat part of "
            "plot_modes."
        )
        yield fault("tilt", f"The density is not flat: {finding}.", advice)
    elif tilt.p_value < tolerances.SIGNIFICANCE:
        yield warning("tilt", f"The density is not flat: {finding}.", "Quote the systematic error too.")
    elif 2 * tilt.error > tolerances.TILT:
        advice = "Σ may be off by as much. More levels or configurations would show it."
        yield warning("tilt unknown", f"The window cannot show that the density is flat: {finding}.", advice)


def compare_with_laws(delta: Quantity, laws: Fit, chains: SharedChains) -> Iterator[Remark]:
    """The lowest levels' own Δ checks that the density stays as it is down to the origin."""
    theirs = laws.quantities["delta"]
    if not laws.ok:
        yield note(f"The laws give no Δ to compare with. {laws.remarks[0].text}", "laws compared")
        return
    yield note(
        f"The laws of {laws.basis()} give Δ = {with_error(theirs.value, theirs.error)}.", "laws compared"
    )
    difference = theirs.value / delta.value - 1
    noise = chains.error(theirs.influence - delta.influence).half_width()
    if abs(difference) > 3 * noise + math.hypot(delta.systematic, theirs.systematic) / delta.value:
        text = (
            f"The laws and the mode number disagree on Δ by {percent(abs(difference))}, beyond both errors."
        )
        advice = f"Check the {option('sea_masses')} and each row's ν, or allow as much error in Σ."
        yield warning("methods", text, advice, fatal=abs(difference) > tolerances.TILT)
