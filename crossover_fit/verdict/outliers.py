"""Rows that the laws could not have produced. One of them can move a mean without failing any test."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..chains.autocorrelation import Rows
from ..numeric import Array
from ..remarks import Remark, warning
from ..sample import Sample
from ..sample.observables import Observables
from . import tolerances
from .departures import LawsFit, nearest_laws

_LEAST_SPREAD = 1e-3  # in units of Δ, for exact Kramers pairs


class Outliers(NamedTuple):
    rows: Rows
    harmless: bool


def screen(sample: Sample, series: Array, also: NDArray[np.bool_] | bool = False) -> Outliers:
    """The rows that lie far out in any of some series of order 1, and those that `also` marks."""
    n = len(sample)
    low, median, high = np.sort(series, axis=1)[:, [round(0.16 * n), n // 2, round(0.84 * n) - 1]].T
    spread = np.maximum((high - low) / 2, _LEAST_SPREAD) * (1 + 30 / n)  # few rows give a noisy spread
    distance = (np.abs(series - median[:, None]) / spread[:, None]).max(axis=0)
    rows = np.flatnonzero((distance > tolerances.OUTLYING) | also)
    return Outliers(rows, harmless=bool(distance.max() < tolerances.CORRUPT and are_few(sample, rows)))


def screen_levels(fit: LawsFit) -> Outliers:
    """Screen each distinct level's centre, and any Kramers splitting.

    A row is also marked if its last level is impossibly low. The others are lower still, but less telling.
    """
    sample, too_low = fit.sample, np.zeros(len(fit.sample), dtype=bool)
    matrix = Observables(fit.levels, sample.symmetry.multiplicity, splittings=True).matrix
    series = matrix / fit.scale @ sample.columns[: fit.levels]
    for sector, moments in zip(sample.sectors, fit.moments, strict=True):
        series[:, sector.rows] -= (matrix @ moments[0])[:, None]
        laws = nearest_laws(fit, sector)
        first_possible = int(np.argmax(laws.cdf_nodes[:, fit.levels - 1] > tolerances.IMPOSSIBLE))
        lowest = fit.scale * laws.nodes[max(first_possible - 1, 0)]
        too_low[sector.rows] = sample.columns[fit.levels - 1, sector.rows] < lowest
    return screen(sample, series, too_low)


def are_few(sample: Sample, rows: Rows) -> bool:
    """A spectrum that the chain has kept for several rows counts once."""
    return len(np.unique(sample.values[rows], axis=0)) <= tolerances.OUTLYING_ROWS * len(sample)


def outlying_rows(sample: Sample, rows: Rows, what: str, *, fatal: bool) -> Remark:
    advice = (
        "Check them for a misread line, a missed level or an unconverged solver. They are still in the fit."
    )
    return warning("outliers", f"Outlying {what} in {sample.chain.format_rows(rows)}.", advice, fatal=fatal)
