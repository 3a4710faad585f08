"""Levels that are listed more than once: Kramers partners, taste quartets, and the doublets of γ₅D.

A row with copies begins with ν × copies/2 would-be zero modes, and goes on in groups of nearly equal values.
The level of a group is the geometric mean of its values.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..numeric import Array, Integers
from ..remarks import note
from .sample import Sample

_MOST_GROUPS = 32  # more than any law or figure uses
_TELLING_GROUPS = 4  # the lowest ones, which show best how a row is grouped
_EXACT_RATIO = 0.95  # of two Kramers partners; distinct levels stay below it for every ν and sea


def with_groups_reduced(sample: Sample, set_aside: Integers | int, partners: int) -> Sample:
    """One level for each group of copies, or two if the group holds both Kramers `partners`.

    The reader has `set_aside` some of each row's would-be zero modes already.
    """
    values = sample.counted
    size, would_be_zeros = sample.fermions.copies * partners, sample.nu * (sample.fermions.copies // 2)
    first = np.maximum(would_be_zeros - set_aside, 0)
    available = np.isfinite(values).sum(axis=1) - first
    if (count := min(int(available.min()) // size, _MOST_GROUPS)) < 1:
        row = int(available.argmin())
        raise ValueError(
            f"too few levels: row {row} has {max(available[row], 0)} values above its {first[row]} would-be "
            f"zero modes, but each level is a group of {size}. Measure more of them."
        )
    kept = np.take_along_axis(values, first[:, None] + np.arange(count * size), axis=1)
    groups, gaps = kept.reshape(len(values), count, size), _gaps_by_place(kept, size)
    levels = np.exp(np.log(np.maximum(groups, np.finfo(float).tiny)).mean(axis=2))
    return replace(
        sample.with_values(np.repeat(levels, partners, axis=1)),
        all_values=values,
        would_be_zeros=first,
        copy_spread=float(np.median(np.ptp(groups[:, :_TELLING_GROUPS], axis=2))),
        misgrouped=(set_aside > would_be_zeros) | (gaps.max(axis=0) > 2 * gaps[-1]),
    )


def above_zero_modes(sample: Sample, most: int) -> Array:
    """The lowest counted values after each row's would-be zero modes, as far as every row has them."""
    first = np.zeros(len(sample), int) if sample.would_be_zeros is None else sample.would_be_zeros
    width = min(int((np.isfinite(sample.counted).sum(axis=1) - first).min()), most)
    return np.take_along_axis(sample.counted, first[:, None] + np.arange(width), axis=1)


def pair_tightness(levels: Array) -> float:
    """The mean gap within pairs of levels over that between the pairs, wherever each row's pairs begin.

    It is 0 for exact copies, and above ½ for the levels of any symmetry class.
    """
    within, between = np.sort(_gaps_by_place(levels, 2), axis=0).mean(axis=1)
    return float(within / between) if between > 0 and levels.shape[1] > 3 else 1.0


def _gaps_by_place(values: Array, size: int) -> Array:
    """Each row's mean gap after the first, second, … value of a group; 0 if there is only one group."""
    gaps = np.diff(values[:, : _TELLING_GROUPS * size + 1], axis=1)
    if gaps.shape[1] < size:
        return np.zeros((size, len(values)))
    return np.array([gaps[:, place::size].mean(axis=1) for place in range(size)])


def with_partners(sample: Sample) -> Sample:
    """Unperturbed spectra with both partners of every Kramers pair listed, whether they came so or not."""
    values = sample.values
    if sample.symmetry.multiplicity == 1:
        return sample
    if _lists_both_partners(sample):
        return sample.with_values(np.hstack([values, values[:, -1:]])) if values.shape[1] % 2 else sample
    all_values = None if sample.all_values is None else doubled(sample.all_values)
    sample = replace(sample.with_values(doubled(values)), listed_once=True, all_values=all_values)
    text = "Each Kramers pair is listed once, so a column counts as two levels."
    return sample.with_remarks(note(text, "listed once"))


def as_listed(sample: Sample) -> Sample:
    """Undo the doubling by `with_partners`."""
    if not sample.listed_once:
        return sample
    return replace(sample.with_values(sample.values[:, ::2]), listed_once=False)


def doubled(values: Array) -> Array:
    return np.repeat(values, 2, axis=1)


def _lists_both_partners(sample: Sample) -> bool:
    """Whether the first two columns are less than half as far apart as two distinct levels."""
    if sample.values.shape[1] < 2:
        return False
    first, _, second = sample.quenched_means[:3]
    least = _EXACT_RATIO if sample.sea else (1 + first / second) / 2
    return bool(np.median(sample.values[:, 0] / sample.values[:, 1]) > least)
