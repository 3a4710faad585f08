"""The comparisons that take several volumes: the limit V → ∞, and how F²μ²/e² grows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from crossover_fit import extrapolate

from .comparison import Comparison, Value, value_and_error


def by_coupling(comparisons: Sequence[Comparison], model: str) -> dict[float, list[Comparison]]:
    """For each β with several volumes, its comparisons from the smallest lattice up."""
    groups: dict[float, list[Comparison]] = {}
    for one in sorted(comparisons, key=lambda one: (one.point.beta, one.point.size)):
        if one.model == model and all(result.strengths for result in one.results.values()):
            groups.setdefault(one.point.beta, []).append(one)
    return {beta: group for beta, group in groups.items() if len(group) > 1}


def paper_limits(comparisons: Sequence[Comparison], model: str, method: str) -> dict[float, Any]:
    """The constants at infinite volume as the paper takes them: from 4⁴ and 6⁴, linearly in 1/L."""
    groups = by_coupling([one for one in comparisons if one.point.in_paper], model)
    return {beta: extrapolate([one.results[method] for one in group]) for beta, group in groups.items()}


def exponents(group: Sequence[Comparison], method: str) -> list[Value]:
    """The power p in F²μ²/e² ∝ V^p at unit coupling, from each lattice to the next."""
    found = []
    for small, large in pairwise(group):
        before, after = (
            Value(*value_and_error(one.results[method], "f2mu2_per_e2")) for one in (small, large)
        )
        ratio, log_volumes = after.over(before), 4 * math.log(large.point.size / small.point.size)
        found.append(Value(math.log(ratio.value) / log_volumes, ratio.error / ratio.value / log_volumes))
    return found
