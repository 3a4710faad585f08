"""Kramers pairs: whether both partners are listed, and whether their splitting is more than noise."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..numeric import Array
from ..remarks import note
from .sample import Sample

RESOLVED = 1e-8  # no eigensolver resolves a smaller ρ
NOISE_BELOW = 5e-3  # a larger ρ is never put down to noise
# A true small splitting is 2ρΔ times the length of a Gaussian 3-vector, whose spread is 0.42 of its mean.
# That of rounding or solver noise is 0.7 or more.
SPLITTING_PER_RHO = 4 * math.sqrt(2 / math.pi)
NOISE_SPREAD = 0.58
_EXACT_RATIO = 0.95  # of two partners; distinct levels stay below it for every ν and sea


def noise_limit(sample: Sample, levels: int) -> float | None:
    """The upper limit on ρ if there are Kramers pairs that only noise splits, and otherwise None."""
    if sample.symmetry.multiplicity == 1:
        return None
    splittings = sample.columns[1:levels:2] - sample.columns[: levels - 1 : 2]
    per_rho = SPLITTING_PER_RHO * sample.columns[:2].mean() / sample.quenched_means[0]
    rho = splittings.mean() / per_rho
    if rho > NOISE_BELOW or (rho > RESOLVED and splittings.std() < NOISE_SPREAD * splittings.mean()):
        return None
    steps = np.diff(np.unique(sample.columns[0]))
    resolution = steps.min() if len(steps) else 0.0  # at least the last printed digit
    bound = splittings.mean() + splittings.std() / np.sqrt(len(sample)) + resolution
    return float(max(bound / per_rho, RESOLVED))


def small_rho(sample: Sample, scale: float) -> float:
    """ρ from the splitting of the lowest pair, to first order. `scale` is Δ in the chain's unit."""
    if sample.symmetry.multiplicity == 1:
        return 0.0
    return float((sample.columns[1] - sample.columns[0]).mean() / (SPLITTING_PER_RHO * scale))


def with_partners(sample: Sample) -> Sample:
    """Unperturbed spectra with both partners of every Kramers pair listed, whether they came so or not."""
    values = sample.values
    if sample.symmetry.multiplicity == 1:
        return sample
    if _listed_twice(sample):
        return sample.with_values(np.hstack([values, values[:, -1:]])) if values.shape[1] % 2 else sample
    all_values = None if sample.all_values is None else doubled(sample.all_values)
    return replace(sample.with_values(doubled(values)), listed_once=True, all_values=all_values).with_remarks(
        note("Each Kramers pair is listed once, so a column counts as two levels.")
    )


def as_listed(sample: Sample) -> Sample:
    """Undo the doubling by `with_partners`."""
    if not sample.listed_once:
        return sample
    return replace(sample.with_values(sample.values[:, ::2]), listed_once=False)


def doubled(values: Array) -> Array:
    return np.repeat(values, 2, axis=1)


def _listed_twice(sample: Sample) -> bool:
    """Whether the first two columns are less than half as far apart as two distinct levels."""
    if sample.values.shape[1] < 2:
        return False
    first, _, second = sample.quenched_means[:3]
    least = _EXACT_RATIO if sample.sea else (1 + first / second) / 2
    return bool(np.median(sample.values[:, 0] / sample.values[:, 1]) > least)
