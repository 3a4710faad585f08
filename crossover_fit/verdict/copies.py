"""Whether each level is listed as often as the theory has it. A wrong number of copies is a factor in Σ."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..fermions import fermion_kind
from ..numeric import Array
from ..remarks import Remark, fault, warning
from ..results.fits import Fit
from ..sample import Sample
from ..sample.copies import above_zero_modes, pair_tightness
from ..sample.observables import MEAN_RATIOS, ratios_of, spacing_ratios
from ..theory import CHGUE, CLASSES
from ..wording import option, percent, with_error
from . import tolerances

_TELLING_ROWS = 300  # that show whether levels come in groups
_ROWS_FOR_RATIOS = 2000  # that give a mean ratio of spacings to a tenth of its tolerance
_TELLING_VALUES = 48  # of each row, that show whether copies are missing
_FAR = 6  # times the largest gap below it
_SIGMAS = 3.5  # by which a mean ratio of spacings must be off
_COPIES, _ENSEMBLE, _FERMIONS = option("copies"), option("ensemble"), option("fermions")


def unstated_copies(sample: Sample) -> Remark | None:
    """Levels that come in twos or fours, beyond the Kramers pairs and copies that are allowed for."""
    distinct = sample.values[:: len(sample) // _TELLING_ROWS + 1, :: sample.symmetry.multiplicity]
    # A wild last value, such as a dummy level, would make all other gaps look small.
    gaps = np.diff(distinct, axis=1, prepend=0)
    distinct = distinct[gaps[:, -1] <= _FAR * gaps[:, :-1].max(axis=1, initial=0)]
    if not len(distinct) or pair_tightness(distinct) >= tolerances.UNSTATED_COPIES:
        return None
    times = "four times" if pair_tightness(distinct[:, ::2]) < tolerances.UNSTATED_COPIES else "twice"
    what = "Kramers pair" if sample.symmetry.multiplicity == 2 and not sample.listed_once else "level"
    advice = (
        f"That is a factor in Σ. State the {_ENSEMBLE} and the {_FERMIONS}: 'rooted' for values in fours, "
        f"and 'domain-wall' or 'wilson' for twos. If the list repeats them further, state its {_COPIES}."
    )
    if sample.fermions.copies > 1 and sample.nu_is_assumed:
        advice += f" Would-be zero modes can look like this too; give {option('topology')}."
    return fault("copies", f"Each {what} is listed {times}, or nearly so.", advice)


def judge_groups(sample: Sample, *, unperturbed: bool, delta_fit: Fit | None = None) -> Iterator[Remark]:
    """Whether each group of copies stands for one level, as every method but the mode number assumes."""
    if sample.misgrouped is None:
        return
    step = sample.symmetry.multiplicity if unperturbed else 1
    distances = np.median(np.diff(sample.values[:, :8:step], axis=1), axis=0)
    spread = max(sample.copy_spread, delta_fit.sample.copy_spread if delta_fit else 0.0)
    distance = float(distances[:4].min(initial=np.inf))
    instead = f"Otherwise only the mode number can use them, for Σ alone: {option('method', 'modes')}."
    if spread > tolerances.COPY_SPREAD * distance:
        evidence = (
            f"They spread over {percent(spread / max(distance, 1e-9 * spread))} of the levels' distance."
        )
        advice = f"{evidence} Check each row's ν, and that every copy is listed. {instead}"
        yield fault("groups", "The groups of copies are not resolved.", advice)
    if len(rows := np.flatnonzero(sample.misgrouped)):
        yield warning(
            "misgrouped",
            f"In {len(rows)} of {len(sample)} rows, the copies fall into groups that contradict ν.",
            f"See {sample.chain.format_rows(rows)}, and check their {option('topology')} or {option('nu')}. "
            f"{instead}",
            fatal=len(rows) > tolerances.MISGROUPED_ROWS * len(sample),
        )


def judge_listing(sample: Sample) -> Iterator[Remark]:
    """Counting takes the class and the copies on trust, so the mode number asks the spacings for them."""
    if sample.thresholds is not None:
        return
    if copies := unstated_copies(sample):
        yield copies
    sample = sample.subset(sample.chain.order[:_ROWS_FOR_RATIOS]).unweighted()
    values = above_zero_modes(sample, _TELLING_VALUES)
    distinct = values[:, :: _group_size(values, tolerances.CLOSE_PAIRS)]
    ratio, error = _mean_ratio(ratios_of(distinct), sample)
    scatter = np.median(distinct.std(axis=0)) / np.diff(distinct, axis=1).mean() if error < math.inf else 1.0
    if ratio - _SIGMAS * error > tolerances.STIFF_RATIO or scatter < tolerances.STIFF_SCATTER:
        advice = "If they are mode numbers that were counted at some thresholds, use read_mode_numbers."
        yield fault("stiff", "The rows are far stiffer than eigenvalues of any class.", advice)
    if sample.fermions.copies == 1:
        yield from _judge_class(sample)
    else:
        yield from _judge_copies(sample, values)


def _judge_class(sample: Sample) -> Iterator[Remark]:
    """The wrong class may double every level as its own Kramers partner."""
    mean, error = _mean_ratio(spacing_ratios(sample), sample)
    expected, name = MEAN_RATIOS[sample.symmetry.dyson_index], sample.symmetry.name
    if abs(mean - expected) > max(_SIGMAS * error, tolerances.SPACING_RATIO):
        nearest = min(CLASSES, key=lambda symmetry: abs(MEAN_RATIOS[symmetry.dyson_index] - mean))
        advice = (
            f"The mean ratio of neighbouring spacings is {with_error(mean, error)}, not {expected:.2f}, and "
            f"is nearest to that of {nearest.name}. Check the {_FERMIONS} and the {_ENSEMBLE}."
        )
        yield fault("class", f"The levels do not repel as in {name}.", advice)
    if sample.listed_once and sample.theory.ensemble is None and not mean - _SIGMAS * error > MEAN_RATIOS[2]:
        advice = f"As {name}, each level counts twice, which doubles Σ. State the {_ENSEMBLE}."
        text = "The class was not stated, and the levels are too few to show it."
        yield fault("class unstated", text, advice)


def _judge_copies(sample: Sample, values: Array) -> Iterator[Remark]:
    """Where all copies are there, they come in full groups, or else lie among each other and hardly repel.

    Two things look like a wrong list and may yet be right, so they pass once the number of copies is stated:
    exact duplicates, and the tastes of a coarse lattice, which mix until they repel like single levels.
    """
    fermions, is_stated = sample.fermions, sample.theory.copies is not None
    symmetry = sample.symmetry if sample.theory.ensemble else CHGUE  # which asks for the fewest values
    size, usual = fermions.copies * symmetry.multiplicity, fermion_kind(fermions.name).copies
    # A rooted staggered operator has its Kramers pairs where the continuum's is of chGOE.
    partners = 2 if symmetry.dyson_index == (1 if usual == 4 else 4) else 1
    together = _group_size(values, tolerances.CLOSE_PAIRS)
    exact = _group_size(values, tolerances.EXACT_PAIRS)
    is_full = pair_tightness(values[:, :: size // 2]) < tolerances.UNSTATED_COPIES
    if not is_full and exact < partners:
        advice = f"That halves Σ. List both partners, or check the {_ENSEMBLE}."
        yield fault("partners", "One of each Kramers pair looks missing.", advice)
    if not is_full and (listed := _size_of_repelling_groups(values, sample)):
        repeats = max(fermions.copies // usual, 1)  # for signs or flavours, which are always exact
        # The two signs of γ₅D never repel each other, so its pairs are no doublets of mixed levels.
        can_mix = usual > 1 and not (fermions.hermitian and repeats > 1)
        may_be_coarse = can_mix and repeats <= exact and together <= partners * repeats
        advice = (
            f"The values repel as if each level had {listed} of them, not {size}. Then Σ is "
            f"{size / listed:g} times too small: list every sign, chirality, taste and Kramers partner, or "
            f"state how many {_COPIES} the list has."
        )
        if may_be_coarse:
            confirm = option("copies", fermions.copies)
            advice += f" On a coarse lattice the copies do mix like this; if all are there, state {confirm}."
        text = f"Some copies of each level look missing, which is a factor of {size / listed:g} in Σ."
        yield warning("copies missing", text, advice, fatal=not (may_be_coarse and is_stated))
    elif not is_stated and (
        partners < exact < size or (is_full and _groups_are_copies(sample, exact >= size))
    ):
        advice = (
            "That doubles Σ if the list has both signs of λ, as squares do, or both flavours of a "
            f"twisted-mass doublet; then state {option('copies', 2 * fermions.copies)}. If each value "
            f"belongs there, state {option('copies', fermions.copies)}."
        )
        is_exact = exact > partners
        text = (
            f"Each value stands {exact} times, exactly." if is_exact else "The groups of copies hardly repel."
        )
        yield fault("duplicates", text, advice)


def _size_of_repelling_groups(values: Array, sample: Sample) -> int:
    """How many values stand together, tightly or loosely, in groups that repel like single levels; or 0."""
    for tightness in (tolerances.CLOSE_PAIRS, tolerances.UNSTATED_COPIES):
        size = _group_size(values, tightness)
        ratio, error = _mean_ratio(ratios_of(values[:, ::size]), sample)
        if ratio - 2 * error > tolerances.SINGLE_LEVELS:
            return size
    return 0


def _groups_are_copies(sample: Sample, are_exact: bool) -> bool:
    """Whether full groups repel each other less than levels do. Exact ones must repel as in their class."""
    mean, error = _mean_ratio(spacing_ratios(sample), sample)
    if not are_exact:
        return mean + 2 * error < tolerances.SINGLE_LEVELS
    expected = MEAN_RATIOS[sample.symmetry.dyson_index if sample.theory.ensemble else 1]
    return expected - mean > max(_SIGMAS * error, tolerances.SPACING_RATIO)


def _group_size(values: Array, tightness: float) -> int:
    """How many values in a row lie together at least so tightly: 1, 2, 4, …"""
    size = 1
    while pair_tightness(values[:, ::size]) < tightness:
        size *= 2
    return size


def _mean_ratio(ratios: Array, sample: Sample) -> tuple[float, float]:
    """With its error, which is infinite if the rows are too short to have any."""
    if not ratios.size:
        return 0.0, math.inf
    of_rows = ratios.mean(axis=1)
    mean = float(sample.chain.mean(of_rows))
    return mean, float(sample.chain.error_of_mean(of_rows[None] - mean)[0])
