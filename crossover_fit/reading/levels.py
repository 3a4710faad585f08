"""From the numbers in a file to ascending λ > 0 for a hop of ½: shifts, ± pairs and unequal rows."""

import numpy as np

from ..numeric import Array, Integers
from ..wording import counted, option
from . import zero_modes
from .conventions import IF_HERMITIAN, Convention
from .dummies import without_dummies
from .overlap import project
from .plausibility import IF_WRAPPED, continuations
from .records import Rows, odd_length, refuse_flagged


def to_levels(rows: Rows, convention: Convention, layout: str | None) -> tuple[Array, Integers]:
    """Each row's levels, followed by NaN, and its number of zero modes.

    `layout` is the option `format`, or None if the rows' lengths have been judged before.
    """
    listed = (~np.isnan(rows.values)).sum(axis=1)
    refuse_flagged(listed == 0, rows.where, "this configuration has no eigenvalues; complete or remove it.")
    rows.remarks.note(str(convention))
    signed, blur = _signed_levels(rows, convention)
    spacing = zero_modes.mean_spacing(signed)
    if is_guess := convention.zero_below is None and convention.fermions.copies == 1:
        signed, bound = zero_modes.guess_bound(signed, spacing, blur, rows.remarks)
    else:
        signed, bound = _stated_bound(signed, convention, spacing, rows)
    are_zero = (signed <= bound) & (signed >= -bound)
    zeros, largest = are_zero.sum(axis=1), np.abs(signed[are_zero]).max(initial=0)
    pairs = _count_pairs(rows, convention, signed, bound, spacing) if (signed < -bound).any() else None
    levels, counts = _ascending(signed, bound)
    if layout and np.ptp(listed) and np.ptp(listed - zeros):
        _check_lengths(rows, convention, levels, listed, zeros, layout)
    if pairs is not None:
        rows.remarks.note("± pairs counted once")
        levels[np.arange(levels.shape[1]) >= pairs[:, None]] = np.nan
        # Would-be zero modes come in ± pairs too, and true ones do not.
        counts, zeros = pairs, zeros if convention.fermions.copies == 1 else (zeros + 1) // 2
    refuse_flagged(counts == 0, rows.where, "there are only zero modes or dummies; list more levels.")
    refuse_flagged(np.isinf(levels).sum(axis=1) > 0, rows.where, "λ overflows; check hop (--hop).")
    rows.remarks.note(_zero_mode_note(zeros, largest, convention))
    if is_guess and not largest and 0 < np.count_nonzero(zeros) <= len(zeros) / 50:
        place = rows.where(int(zeros.argmax()))
        rows.remarks.check(f"the zero modes at {place} may be unwritten cells, since few rows have any")
    if np.ptp(counts):
        kept = f"kept the {counted(counts.min(), 'level')} that every configuration has"
        rows.remarks.note(f"{kept}, and up to {counts.max()} for the mode number")
    _check_lowest(levels[:, : counts.min()], convention, spacing, blur, rows)
    return levels, zeros


def _signed_levels(rows: Rows, convention: Convention) -> tuple[Array, float]:
    """Signed λ, with NaN for what is no level; and the largest λ that would be written as zero."""
    if convention.overlap:
        return convention.to_lambda(project(rows)), 0.0
    values = without_dummies(rows)
    if convention.fermions.hermitian and not convention.squared:
        if "mass" not in rows.format.fixed and not ((values < 0).any() and (values > 0).any()):
            rows.remarks.check("γ₅D has only one sign here; if the other was left out, Σ is halved")
        values = np.abs(values)
    resolution = zero_modes.resolution(values, convention.zero)
    if convention.zero:
        values = values - convention.zero
        values[np.abs(values) <= resolution] = 0
    return convention.to_lambda(values), float(convention.to_lambda(np.array([resolution]))[0])


def _stated_bound(signed: Array, convention: Convention, spacing: float, rows: Rows) -> tuple[Array, float]:
    """The values, with 0 for those below the mass where that is no error; and the largest λ to set aside."""
    fermions = convention.fermions
    if fermions.hermitian or (fermions.copies > 1 and convention.squared):
        if not fermions.hermitian and np.nanmin(signed) < -0.1 * spacing:
            rows.remarks.check("some values lie well below mass², as no staggered eigenvalue can")
        signed = np.maximum(signed, 0)
    excess = max((convention.zero_below or 0.0) - convention.zero, 0.0)
    return signed, float(convention.to_lambda(np.array([excess]))[0])


def _ascending(signed: Array, bound: float) -> tuple[Array, Integers]:
    """Each row's values above the bound, sorted and followed by NaN, and their number."""
    levels = np.where(signed > bound, signed, np.nan)
    levels.sort(axis=1)
    return levels, (signed > bound).sum(axis=1)


def _count_pairs(rows: Rows, convention: Convention, signed: Array, bound: float, spacing: float) -> Integers:
    """The number of ± pairs in each row, once every negative value is known to belong to one."""
    (plus, pluses), (minus, minuses) = _ascending(signed, bound), _ascending(-signed, bound)
    if convention.squared or 2 * np.count_nonzero(minuses) <= len(signed):
        row, column = np.argwhere(signed < -bound)[0]
        fault = f"is below mass² = {convention.zero:g}" if convention.mass else "is negative"
        remedy = "check mass (--mass) and squared (--squared)" if convention.squared else "correct that row"
        raise ValueError(
            f"{rows.where(int(row))}: the value {rows.values[row, column]:g} {fault}; {remedy}. "
            f"{IF_HERMITIAN}"
        )
    # A solver that stops at a fixed count may cut through the last quartet of Kramers and ± partners.
    odd = (np.abs(pluses - minuses) > 2) | ((pluses == 0) != (minuses == 0))
    for ours, theirs in zip(plus.T[: pluses.max()], minus.T, strict=False):
        odd |= np.abs(ours - theirs) > 1e-4 * ours + max(bound, 1e-5 * spacing)
    remedy = f"{IF_HERMITIAN} For real and imaginary parts, give {option('overlap', True)}."
    refuse_flagged(
        odd, rows.where, f"the negative values do not mirror the positive ones, as ± pairs would. {remedy}"
    )
    return np.minimum(pluses, minuses)


def _check_lengths(
    rows: Rows, convention: Convention, levels: Array, listed: Integers, zeros: Integers, layout: str
) -> None:
    """If rows list all levels below a cut, many differ in length, and all end near the cut."""
    counts = max((listed, listed - zeros), key=lambda one: np.bincount(one).max())
    if len(counts) - np.bincount(counts).max() <= max(1, len(counts) / 20):
        if layout not in ("wide", "long"):
            doubt = (
                f"{odd_length(counts, rows.where)}. Was it cut off by a killed job? Complete or remove it."
            )
            if_whole = f" If the rows are meant to differ in length, give {option('format', rows.layout)}."
            raise ValueError(doubt + if_whole if rows.layout else doubt)
        rows.remarks.check(odd_length(counts, rows.where))
    if rows.may_be_wrapped and max(map(np.mean, continuations(levels))) > 0.02:
        raise ValueError(f"{odd_length(counts, rows.where)}. Rows seem to be wrapped. {IF_WRAPPED}")
    tops = np.fmax.reduce(levels, axis=1)
    if convention.fermions.hermitian and (rows.values < 0).any():  # a row may have lost one sign alone
        reach = np.minimum(np.fmax.reduce(rows.values, axis=1), -np.fmin.reduce(rows.values, axis=1))
        tops = convention.to_lambda(np.maximum(reach - convention.zero, 0))
    widest_gaps = np.fmax.reduce(np.diff(levels[:: len(levels) // 2000 + 1], prepend=0), axis=1)
    if np.ptp(tops) > 4 * np.median(widest_gaps):
        place = rows.where(int(tops.argmin()))
        rows.remarks.check(f"the rows differ in length, and {place} ends far below the others, as if cut off")


def _zero_mode_note(zeros: Integers, largest: float, convention: Convention) -> str:
    where = f"(λ up to {largest:.1g}) set aside in {counted(int(np.count_nonzero(zeros)), 'configuration')}"
    if (fermions := convention.fermions).copies > 1:
        found = f"{counted(int(zeros.sum()), 'value')} {where}" if zeros.any() else "no values set aside"
        return f"{fermions.name} fermions, with {fermions.copies} copies of each level; {found}"
    span = f"{zeros.min()} to {zeros.max()}" if np.ptp(zeros) else f"{zeros[0]}"
    return f"zero modes {where}: ν = {span}" if zeros.any() else "no zero modes listed"


def _check_lowest(levels: Array, convention: Convention, spacing: float, blur: float, rows: Rows) -> None:
    if convention.mass and (error := blur**2 / (2 * np.median(levels[:, 0]))) > 0.01 * spacing:
        rows.remarks.check(
            f"mass² has eaten the digits: the lowest λ is uncertain by {error:.1g}; print more"
        )
    if convention.fermions.copies > 1:
        return
    if low := zero_modes.rows_near_zero(levels, spacing):
        rows.remarks.check(f"{low} configurations have a level near zero that was not counted as a zero mode")
    if levels.shape[1] > 3 and (levels[:, 3] - levels[:, 0] < 1e-5 * levels[:, 0]).all():
        rows.remarks.check("the lowest level comes four times; ± partners may be listed without their signs")
