"""Whether a chiral or continuum limit can be trusted, and what it assumes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import scipy

from ..parameters import judge_spacing
from ..remarks import Remark, fault, note, warning
from ..results.constants import Constants
from ..results.quantity import Quantity
from ..verdict import tolerances
from ..wording import SYMBOLS, counted, format_lattice, option, percent
from .limit_fit import LimitFit
from .limits import are_one_mass, inherited_remarks


def judge_limit(
    fit: LimitFit, quantities: Mapping[str, Quantity], listed: Sequence[Constants], f_given: str
) -> Iterator[Remark]:
    """`listed` are all the results that were offered, and `f_given` describes any F that was."""
    yield from inherited_remarks([box.result for box in fit.boxes])
    yield from (remark for box in fit.boxes if box.units for remark in judge_spacing(box.units.spacing))
    if f_given:
        yield from _judge_units(fit)
    yield from _judge_corrections(fit)
    if not fit.converged:
        text = "One loop has no solution for these lattices."
        yield fault("correction", text, "Check F, the shapes and masses.")
    if text := _disagreement(fit):
        advice = (
            "Check each lattice's shape, masses, β, spacing and Z, and any F that was given. If they are "
            "right, one loop is not enough, and a limit from fewer of them is as uncertain as they differ."
        )
        yield fault("agreement", text, advice)
    if (bend := fit.bends.max()) > tolerances.SMALL_BEND:
        where = format_lattice(fit.boxes[int(fit.bends.argmax())].result)
        text = f"On {where}, the density bends by {percent(bend)} more than one loop and the priors explain."
        advice = "That is in the budget, under window. Check the masses and any F that was given."
        yield warning("tilt", text, advice, fatal=bend > tolerances.TILT)
    large, too_large = tolerances.CORRECTION
    for name in fit.measured:
        size = quantities[name].total_error / quantities[name].value
        if not size <= large:
            text = f"The errors of {SYMBOLS[name]} add up to {percent(size)}."
            yield warning("precision", text, "The budget shows why.", fatal=not size <= too_large)
    yield from _assumptions(fit, listed)
    if f_given:
        yield note(f"{f_given}. Its error is not in the jackknife.", "given F")


def _disagreement(fit: LimitFit) -> str:
    """What contradicts the model, if anything. One wrong label can hide in the χ² of many lattices."""
    pulls = fit.pulls_of_boxes()
    if len(pulls) > 1 and 2 * len(pulls) * scipy.special.ndtr(-pulls.max()) < tolerances.SIGNIFICANCE:
        where = format_lattice(fit.boxes[int(pulls.argmax())].result)
        return f"Σ on {where} disagrees with the other lattices, by {pulls.max():.2g} times all errors."
    if fit.p_value < tolerances.SIGNIFICANCE:
        return f"The data disagree after the correction, beyond all errors (p = {fit.p_value:.1g})."
    source, pull = max(fit.pulls_of_terms().items(), key=lambda item: item[1])
    if pull > tolerances.UNNATURAL:
        return f"The term for the {source} is {pull:.2g} standard deviations beyond its natural size."
    return ""


def _judge_units(fit: LimitFit) -> Iterator[Remark]:
    """A given F in the wrong unit makes the corrections explode, or vanish together with their errors."""
    first = fit.boxes[0]
    large, too_large = tolerances.F_PI_OVER_SIGMA
    tastes = 1 if first.units else first.result.theory.kind.tastes
    sigma, f2 = np.exp([first.uncorrected()[0], fit.best[1]]) / tastes
    ratio = math.sqrt(2 * f2) / sigma ** (1 / 3)
    if not tolerances.LEAST_F_PI_OVER_SIGMA < ratio <= large:
        text = f"F does not suit this Σ: f_π/Σ^⅓ is {ratio:.2g}, where QCD has 0.33."
        how = f"{option('f2')} in lattice units, as (a f_π)²/2"
        if first.units:
            how = f"{option('f_pi')} in MeV, and each spacing in fm"
        yield warning("units", text, f"Give {how}.", fatal=not large < ratio <= too_large)


def _judge_corrections(fit: LimitFit) -> Iterator[Remark]:
    large, too_large = tolerances.CORRECTION
    size, name, index = max(
        (abs(factor - 1), name, index)
        for index, box in enumerate(fit.boxes)
        for name, factor in zip(box.result.measured(), box.corrections(fit.best), strict=False)
    )
    farthest = max(fit.boxes, key=lambda box: box.heaviest_pion(fit.best))
    if farthest.heaviest_pion(fit.best) > 1:
        # There the corrected Σ need not grow with Σ, so a sizeable correction may be a false solution's.
        text = (
            f"On {format_lattice(farthest.result)}, the pion of the light mass or of the window's centre is "
            "heavier than μ = 8 f_π."
        )
        advice = f"Check F, or use lighter quarks or a lower {option('window')}."
        yield warning("correction", text, f"One loop does not reach so far. {advice}", fatal=size > large)
    if not size <= large:
        where = format_lattice(fit.boxes[index].result)
        text = f"The correction to {SYMBOLS[name]} on {where} is {percent(size)}, so the next order matters."
        yield warning("correction", text, "Use larger boxes or lighter quarks.", fatal=not size <= too_large)


def _assumptions(fit: LimitFit, listed: Sequence[Constants]) -> Iterator[Remark]:
    boxes, first = fit.boxes, fit.boxes[0]
    if left_out := len(listed) - len(boxes):
        text = f"Left out {counted(left_out, 'result')} on the same configurations as another."
        yield warning("shared", text, "Each ensemble counts once, by its result on the most configurations.")
    if len(boxes) > 1 and any(box.result.beta is None for box in boxes):
        text = "Not every result states its β, which is taken to be the same."
        yield warning("coupling", text, f"Give {option('beta')}.")
    count = len({box.result.beta for box in boxes})
    if first.artefact_spacing and count < 3:
        text = (
            f"With {counted(count, 'lattice spacing')}, the prior on the term in a² does the extrapolating."
        )
        yield warning("spacings", text, "Three spacings or more would test it.")
    masses = [box.masses[: box.light].sum() for box in boxes]
    if any(masses) and are_one_mass(masses):
        yield note("With one light mass, the prior on the term in M² does the extrapolating.", "one mass")
    if not are_one_mass([box.masses[box.light :] for box in boxes]):
        heavy = ", ".join(f"{mass:.4g}" for mass in first.limit_masses[first.light :])
        heavy += " MeV" if first.units else ""
        text = f"The heavier masses differ between the lattices, and go to {heavy} in the limit."
        if are_one_mass([box.masses.sum() for box in boxes]):
            yield note(text, "heavy masses")
        else:
            advice = "They are neither fixed nor at constant tr M, so check that you mean this limit."
            yield warning("heavy masses", text, advice)
