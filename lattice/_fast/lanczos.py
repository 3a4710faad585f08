"""The fast route to the lowest levels, and its rules for when to believe them.

Without reorthogonalisation a converged level comes back as a *copy*. On its way there the copy is a
*spurious* Ritz value, known by having no overlap with the start vector. Copies that have arrived share
their level's overlap in an arbitrary way, so theirs says nothing. Lengths in this module are those of 2D,
twice the package's, except in `lowest_levels`' result.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..geometry import Links, Reals
from .bidiagonal import advance
from .lanes import WIDTH
from .layout import TemporalGauge, aligned_zeros
from .ritz import GROUP, ritz_group
from .symmetry import SHAKE, kramers_distances, may_be_symmetric, shaken

# A level at the distance δ stays hidden behind a converged one with a chance of about (residual/δ)².
_RESIDUAL = 2e-11
_SPURIOUS_WEIGHT = 1e-18  # a true level has about 1/V, and less than this with a chance of V × 1e-18
_SAME = 2e-13  # Ritz values closer than this are copies of one level
_DISTINCT = 2e-11  # and those farther apart are two levels; in between, there is no telling
_EXACT_KRAMERS = 5e-13  # pairs this close to exact are listed as exact
# Shaking moves each of the eight hops by SHAKE at most, and so each level by 8 SHAKE (Weyl's inequality).
_WIDE_GAP = 17 * SHAKE  # no level of the field can then reach the gap's middle
_FIRST_LOOK = 1e14  # the growth (see `advance`) by which eight levels have usually converged


class _Ritz(NamedTuple):
    """A Ritz value, or several that coincide."""

    value: float
    weight: float
    residual: float
    rank: int  # among all Ritz values, from 0; further steps can only raise that of a level
    copies: int = 1


def lowest_levels(links: Links, twists: Sequence[float], levels: int) -> list[Reals | None]:
    """For each twist the lowest levels, or None if this route cannot be sure of them."""
    pairs = math.ceil(levels / 2)  # an odd count is rounded up, so that the last level's partner is checked
    field = TemporalGauge.of(links)
    twin = TemporalGauge.of(shaken(links)) if may_be_symmetric(links) else None
    spectra: list[Reals | None] = []
    for twist, distance in zip(twists, 2 * kramers_distances(links, twists), strict=True):
        if twin is None:
            found = _paired_levels(field, twist, pairs, distance)
        else:
            found = _counted_levels(field, twin, twist, pairs, distance)
        spectra.append(None if found is None else found[:levels] / 2)
    return spectra


def _counted_levels(
    field: TemporalGauge, twin: TemporalGauge, twist: float, pairs: int, kramers_distance: float
) -> Reals | None:
    """At least 2 × `pairs` levels of a field in which one level might hide behind an equal one.

    Its shaken twin has no equal levels, and has as many as the field below any wide gap. If a level is
    hidden, the last of that many to be found lies above the gap.
    """
    gap = _first_wide_gap(twin, twist, pairs)
    if gap is None:
        return None
    pairs_below, middle = gap
    found = _paired_levels(field, twist, pairs_below, kramers_distance)
    return found if found is not None and found[-1] < middle else None


def _first_wide_gap(twin: TemporalGauge, twist: float, pairs: int) -> tuple[int, float] | None:
    """The lowest wide gap with `pairs` pairs of levels below it, or more: their number, and its middle."""
    levels: list[_Ritz] = []
    for alpha, beta in _bidiagonals(twin, twist):
        while _gather_levels(alpha, beta, 2 * pairs + 1, levels):
            below, above = levels[-2].value, levels[-1].value
            if above - below > _WIDE_GAP:
                return pairs, (below + above) / 2
            pairs += 1
    return None


def _paired_levels(field: TemporalGauge, twist: float, pairs: int, kramers_distance: float) -> Reals | None:
    """The lowest 2 × `pairs` levels, provided that they coincide only as Kramers partners."""
    exact = kramers_distance < _EXACT_KRAMERS
    levels: list[_Ritz] = []
    for alpha, beta in _bidiagonals(field, twist):
        if not _gather_levels(alpha, beta, pairs if exact else 2 * pairs, levels):
            continue
        found = np.array([level.value for level in levels])
        if exact:
            return np.repeat(found, 2)
        if (found[1::2] - found[::2]).max() <= 2 * kramers_distance + _SAME:
            return found
        levels.clear()  # a close pair looks like one converged level until it is resolved
    return None


def _bidiagonals(field: TemporalGauge, twist: float) -> Iterator[tuple[Reals, Reals]]:
    """α and β after more and more steps, until more would be of no use."""
    operator, (volume, colours, _) = field.operator(twist), field.rotations.shape
    start = _start_vector(volume // (2 * WIDTH), colours)
    fields = aligned_zeros(3, *start.shape)
    fields[0] = start
    limit = 2 * colours * volume + 64  # four times the size of A
    alpha, beta = np.empty(limit), np.empty(limit)
    steps = advance(operator, fields, alpha, beta, 0, limit // 2, _FIRST_LOOK)
    increase = 0.02
    while np.isfinite(beta[steps - 1]):
        yield alpha[:steps], beta[:steps]
        if steps == limit:
            return
        last = min(steps + 8 + int(increase * steps), limit)
        steps = advance(operator, fields, alpha, beta, steps, last, math.inf)
        increase = min(2 * increase, 0.1)


def _gather_levels(alpha: Reals, beta: Reals, count: int, levels: list[_Ritz]) -> bool:
    """Extend `levels` upwards as far as the first Ritz value in doubt. Returns whether there are `count`.

    Those from fewer steps stay, although a copy that is merging with one would put it in doubt for a while.
    """
    first, floor = (levels[-1].rank, levels[-1].value + _DISTINCT) if levels else (0, -math.inf)
    for cluster in _clusters(alpha, beta, first):
        if cluster[0].value < floor:
            continue
        # Two Ritz values coincide only at a level, whatever their weights.
        genuine = [one for one in cluster if one.copies > 1 or one.weight >= _SPURIOUS_WEIGHT]
        if not genuine and len(cluster) == 1 and cluster[0].residual >= _RESIDUAL:
            continue  # spurious: alone, without weight, and not converged
        if len(genuine) != 1 or not (genuine[0].copies > 1 or genuine[0].residual < _RESIDUAL):
            return False
        levels.append(genuine[0])
        if len(levels) == count:
            return True
    return False


def _clusters(alpha: Reals, beta: Reals, first: int) -> Iterator[list[_Ritz]]:
    """The Ritz values from number `first` upwards, in groups that are too close to be two levels for sure."""
    cluster: list[_Ritz] = []
    previous = -math.inf
    for rank, (value, weight, residual) in enumerate(_ritz_values(alpha, beta, first), first):
        if cluster and value - previous >= _DISTINCT:
            yield cluster
            cluster = []
        if value - previous < _SAME:
            cluster[-1] = cluster[-1]._replace(copies=cluster[-1].copies + 1)
        else:
            cluster.append(_Ritz(value, weight, residual, rank))
        previous = value
    yield cluster


def _ritz_values(alpha: Reals, beta: Reals, first: int) -> Iterator[list[float]]:
    """(value, weight, residual) from number `first` upwards, computed only as far as they are read."""
    for start in range(first, len(alpha), GROUP):
        yield from ritz_group(alpha, beta, start)[: len(alpha) - start].tolist()


@lru_cache(maxsize=8)
def _start_vector(cells: int, colours: int) -> Reals:
    """Gaussian, so that it favours no level, and the same in every call."""
    vector = np.random.default_rng(0).standard_normal((cells, colours, 2, WIDTH))
    return vector / np.linalg.norm(vector)
