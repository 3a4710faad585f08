"""Whether two sets of spectra share configurations that a pairing has missed.

A twist moves a spectrum little, so the two spectra of one configuration are twins. In independent sets, a
spectrum's nearest neighbour belongs to either set in proportion to its size. Twins tip that balance.
"""

from __future__ import annotations

import math

import numpy as np
import scipy

from ..numeric import Array
from .autocorrelation import Rows
from .chain import Chain

_QUERIES = 2000
_SIGMAS = 5.0  # of a binomial count; mutual neighbours make its true spread up to a quarter larger
# How much a row's place in its set counts. Rows that keep their order are recognised at larger twists.
_PLACE_WEIGHTS = (0.0, 30.0)


def have_other_twins(first: Chain, second: Chain, first_rows: Rows, second_rows: Rows) -> bool:
    """Whether there are twins apart from the pairs (`first_rows[i]`, `second_rows[i]`)."""
    if len(first) > len(second):
        return have_other_twins(second, first, second_rows, first_rows)
    own, other = (np.unique(chain.repeats.originals) for chain in (first, second))
    partners = np.full(len(first), -1)
    partners[first.repeats.originals[first_rows]] = len(own) + np.searchsorted(
        other, second.repeats.originals[second_rows]
    )
    spectra = _whitened(first.values[own] / first.unit, second.values[other] / second.unit)
    places = np.append(own / len(first), other / len(second))
    asked = np.arange(len(own))[:: len(own) // _QUERIES + 1]
    share = len(other) / (len(spectra) - 1)
    for weight in _PLACE_WEIGHTS if len(spectra) > 3 else ():
        points = np.column_stack([spectra, weight * places])
        near = scipy.spatial.KDTree(points, balanced_tree=False).query(points[asked], k=3)[1]
        fresh = (near != asked[:, None]) & (near != partners[own[asked], None])
        across = (near[np.arange(len(near)), fresh.argmax(axis=1)] >= len(own)).mean()
        if across - share > _SIGMAS * math.sqrt(share * (1 - share) / len(asked)):
            return True
    return False


def _whitened(first: Array, second: Array) -> Array:
    """Both sets' sums of two adjacent levels, in which Kramers splittings cancel, with unit covariance."""
    width = max(min(first.shape[1], second.shape[1], 12) // 2, 1)
    sums = [np.add.reduceat(one[:, : 2 * width], 2 * np.arange(width), axis=1) for one in (first, second)]
    both = np.vstack([np.clip(one / np.median(one, axis=0), 0, 4) for one in sums])
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(both.T)))
    return both @ axes / np.sqrt(np.maximum(variances, 1e-12))
