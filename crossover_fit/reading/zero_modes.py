"""Which small values are zero modes, and which are levels.

The reader does not know the symmetry class, so it allows for the one with the most small levels. That is
chGOE at ν = 0, where a level lies below ε mean spacings with the probability πε/2. No class has a density
that rises towards zero, so values are zero modes where they crowd more than that, or than the file's own
levels do a little higher up.
"""

import math

import numpy as np
import scipy

from ..numeric import Array
from ..wording import counted
from .records import Remarks

_FARTHEST = 0.01  # in mean spacings: the largest zero mode that crowding can reveal
_NEAR = 0.03  # in mean spacings: the farthest that a zero mode may stray below zero
_SAMPLE = 200  # values that show how many digits a file has


def mean_spacing(signed: Array) -> float:
    """A rough spacing of the lowest values, with every listed partner counted."""
    lowest = np.sort(np.abs(signed[:: len(signed) // 2000 + 1]), axis=1)[:, :48]
    return float(np.nanmedian(np.fmax.reduce(lowest, axis=1) / np.isfinite(lowest).sum(axis=1)))


def resolution(values: Array, shift: float) -> float:
    """How far rounding may have moved a value equal to `shift`, judged by the digits that the file has."""
    sample = values[:_SAMPLE, :_SAMPLE][np.isfinite(values[:_SAMPLE, :_SAMPLE])][:_SAMPLE]
    if not shift:  # only a fixed number of decimals rounds to zero, and a few values do not prove that
        fixed = (d for d in range(1, 15) if all(round(x, d) == x for x in sample.tolist()))
        return 0.5 * 10.0 ** -next(fixed, math.inf) if len(sample) == _SAMPLE else 0.0
    digits = next((d for d in range(6, 15) if all(float(f"{x:.{d}g}") == x for x in sample)), 15)
    single = 2.0**-23 * shift if (sample.astype(np.float32) == sample).all() else 0.0
    return max(0.51 * 10.0 ** (math.floor(math.log10(shift)) + 1 - digits), single)


def guess_bound(signed: Array, spacing: float, blur: float, remarks: Remarks) -> tuple[Array, float]:
    """The values, and the size up to which they are zero modes that the solver left inexact.

    Levels below `blur` are written as zero. If they explain all zeros, those are given half that size.
    """
    if not 0 < spacing < math.inf:
        return signed, 0.0
    if blur and (zeros := signed == 0).any():
        small = _small(signed, spacing)
        density = _density(small, len(signed)) if blur < _FARTHEST * spacing else math.pi / 2 * len(signed)
        if _chance(int((small == 0).sum()), density * blur / spacing) >= 0.01:
            signed, levels = np.where(zeros, blur / 2, signed), counted(int(zeros.sum()), "level")
            remarks.check(f"the digits cannot tell {levels} from zero; λ = {blur / 2:.1g} was assumed")
    small = _small(signed, spacing)
    density, limit, crowded = _density(small, len(signed)), 1e-12, False
    for top in np.geomspace(1e-11, _FARTHEST, 10):
        count, allowed = int(((small > top / 10) & (small <= top)).sum()), 0.9 * top * density
        # Zero modes that fill one decade may well spill into the next.
        factor, chance = (3, 0.03) if crowded else (10, 5e-4)
        crowded = count > factor * allowed and _chance(count, allowed) < chance
        # The would-be zero modes of staggered fermions begin in the last decade, and are best left in.
        if crowded and (top < _FARTHEST or count > (0.025 if limit > top / 20 else 0.25) * len(signed)):
            limit = top
    lowest = float(np.nanmin(signed)) / spacing
    if lowest > -_NEAR:  # without ± pairs, a negative value shows the solver's noise
        limit = max(limit, min(-2 * lowest, _NEAR))
    return signed, limit * spacing


def rows_near_zero(values: Array, spacing: float) -> int:
    """The number of rows with a level near zero, if no class has so many; else 0."""
    low = values[:, 0] < _NEAR * spacing
    distinct = len(np.unique(values[low].sum(axis=1)))
    allowed = 1.5 * math.pi / 2 * _NEAR * len(values)  # the spacing is only a rough one
    return int(low.sum()) if distinct > 3 and _chance(distinct, allowed) < 1e-3 else 0


def are_left_in(charged: Array) -> bool:
    """Whether rows with ν > 0 begin nearer to zero than any class allows.

    At ν = 1, chGOE has a level below ε mean spacings with the probability (πε)²/8, and other classes less.
    """
    charged = np.unique(charged[:2000], axis=0)
    lowest = charged[:, 0] / mean_spacing(charged)
    return any(_chance(int((lowest < near).sum()), 2 * near**2 * len(lowest)) < 0.01 for near in (0.05, 0.2))


def _small(signed: Array, spacing: float) -> Array:
    """The sizes near zero, in mean spacings. Degenerate partners and repeated rows count once."""
    rows, columns = np.nonzero((signed <= _NEAR * spacing) & (signed >= -_NEAR * spacing))
    near = np.abs(signed[rows])
    return np.unique(near[np.arange(len(rows)), columns] + 1j * np.nansum(near, axis=1)).real / spacing


def _density(small: Array, rows: int) -> float:
    """The most true levels that all rows together may have near zero, for each mean spacing."""
    above = int((small > _FARTHEST).sum())
    return min(math.pi / 2 * rows, (above + 2 * math.sqrt(above + 1)) / (_NEAR - _FARTHEST))


def _chance(count: int, mean: float) -> float:
    """Poisson's probability of `count` or more."""
    return float(scipy.special.pdtrc(count - 1, mean)) if count else 1.0
