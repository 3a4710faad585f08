"""From the numbers in a file to ascending λ > 0 for a hop of ½: scales, shifts, ± pairs and zero modes."""

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import scipy

from ..fermions import Fermions
from ..numeric import Array, Integers
from ..parameters import Theory
from ..remarks import check, note
from ..wording import counted, option
from .records import Format, Rows, refuse_flagged
from .validation import has_far_column

ZERO = 1e-6  # in mean spacings: the size below which a value is a zero mode, unless `zero_below` is stated
_SAMPLE = 2000  # rows that show what is typical
_OVERLAP = Format(
    "overlap (--overlap), which takes a massless operator's own eigenvalues",
    {"squared": False, "mass": 0, "fermions": "overlap"},
)
_IF_PARTS = f"For real and imaginary parts, give {option('overlap', True)}."
_IF_FOREIGN = f"Name the levels' {option('columns')}, or what stands for no level with {option('missing')}"
_IF_HERMITIAN = (
    f"For the eigenvalues of γ₅D or D†D of Wilson or domain-wall quarks, state {option('fermions')}."
)


@dataclass(frozen=True)
class Convention:
    """A value is 2·hop·λ, or if squared (2·hop·λ)² + mass², or for γ₅D the root of that with either sign."""

    hop: float
    squared: bool = False
    mass: float | None = None
    zero_below: float | None = None
    missing: float | None = None
    overlap: bool = False
    fermions: str | None = None
    copies: int | None = None

    @classmethod
    def settled(cls, format: Format, options: dict[str, Any]) -> "Convention":
        """What the format and the options state, unless they disagree or leave the scale open."""
        stated = {one.name: options[one.name] for one in fields(cls) if options.get(one.name) is not None}
        for source in (format, _OVERLAP) if stated.get("overlap") else (format,):
            for name, value in source.fixed.items():
                if stated.setdefault(name, value) != value:
                    raise ValueError(
                        f"{option(name, stated[name])} contradicts {source.title}; leave it out."
                    )
        stated = {**format.defaults, **stated}
        if "hop" not in stated:
            raise ValueError(f"{format.doubt}. State the scale with {option('hop')}: 0.5 for λ itself.")
        if (self := cls(**stated)).squared is None:
            raise ValueError(f"the input is {format.title}; state {option('squared')}.")
        if self.kind.hermitian and self.mass is None:
            raise ValueError(
                f"{option('fermions', self.fermions)} needs {option('mass')}, since λ² = (γ₅D)² − "
                "mass². Give "
                "Z_A m_PCAC for Wilson, μ for twisted mass, m + m_res for domain-wall, or 0 for λ itself."
            )
        if self.mass and not (self.squared or self.kind.hermitian):
            raise ValueError(
                f"{option('mass')} only undoes the shift in a file of λ² + mass², and adds no sea "
                "quarks. Give "
                f"{option('squared', True)} too, or leave it out. {_IF_HERMITIAN}"
            )
        if self.zero_below and self.zero_below < self.zero and not self.kind.hermitian:
            raise ValueError(
                f"as the values are listed, a zero mode stands at mass² = {self.zero:g}; add that to "
                f"{option('zero_below')}."
            )
        return self

    @property
    def theory(self) -> Theory:
        return Theory(fermions=self.fermions, copies=self.copies)

    @property
    def kind(self) -> Fermions:
        return self.theory.kind

    @property
    def zero(self) -> float:
        """The size of the value that stands for λ = 0."""
        return (self.mass or 0) ** (2 if self.squared else 1)

    def to_lambda(self, excess: Any) -> Any:
        """λ from a value's excess over `zero`. It keeps the sign, so that a value below that is negative."""
        if self.squared or self.mass:
            excess = np.copysign(
                np.sqrt(np.abs(excess if self.squared else excess * (excess + 2 * self.zero))), excess
            )
        return excess / (2 * self.hop)

    def likely_bound(self, largest: float) -> str:
        """The option that makes zero modes of the values up to this λ, with room to spare."""
        size = 4 * self.hop * float(largest)
        return option("zero_below", self.zero + float(f"{size * size if self.squared else size:.1g}"))

    def __str__(self) -> str:
        formula = "√value" if self.squared else "|z|²/Im z" if self.overlap else "value"
        formula = f"√({'value' if self.squared else 'value²'} − {self.mass:g}²)" if self.mass else formula
        divisor, hop = ("", "½") if self.hop == 0.5 else (f" / {2 * self.hop:g}", f"{self.hop:g}")
        return f"λ = {formula}{divisor} ({'squared' if self.squared else 'not squared'}, hop {hop})"


def to_levels(rows: Rows, convention: Convention, *, layout_is_stated: bool) -> tuple[Array, Integers]:
    """Each row's levels, ascending and followed by NaN, and its number of zero modes."""
    rows.remarks.append(note(str(convention)))
    signed = _signed_levels(rows, convention)
    sample = np.sort(np.abs(signed[:: len(signed) // _SAMPLE + 1]), axis=1)
    lowest = sample[:, :48]
    spacing = float(np.nanmedian(np.fmax.reduce(lowest, axis=1) / np.isfinite(lowest).sum(axis=1)))
    is_automatic = convention.zero_below is None and convention.kind.copies == 1
    stated_bound = convention.to_lambda(max((convention.zero_below or 0) - convention.zero, 0))
    bound = ZERO * spacing if is_automatic else stated_bound
    zeros = ((signed <= bound) & (signed >= -bound)).sum(axis=1)
    if not layout_is_stated:
        _check_lengths(rows, np.count_nonzero(~np.isnan(rows.values), axis=1), zeros)
    if has_far_column(sample):
        raise ValueError(
            f"{rows.where(0)}: a column lies far above the others, unlike a level. {_IF_FOREIGN}."
        )
    if not (rows.is_stated or convention.overlap):
        _check_order(rows, signed, max(bound, 1e-2 * spacing))
    levels = _above(bound, signed)
    if (signed < -bound).any():
        levels = _paired(rows, convention, levels, _above(bound, -signed), bound + 1e-5 * spacing)
        zeros = zeros if convention.kind.copies == 1 else (zeros + 1) // 2  # would-be ones come in ± pairs
    refuse_flagged(np.isnan(levels[:, 0]), rows.where, "there are only zero modes; list more levels.")
    if is_automatic:
        _check_lowest(rows, convention, levels, spacing)
        if 0 < np.count_nonzero(zeros) <= len(zeros) / 50 and (signed == 0).any():
            doubt = f"the zero modes at {rows.where(int(zeros.argmax()))} may be unwritten or rounded levels"
            rows.remarks.append(check(f"{doubt}, since few rows have any"))
    found = f"{counted(int(zeros.sum()), 'zero mode')} set aside, up to {zeros.max()} in a row"
    rows.remarks.append(note(found if zeros.any() else "no zero modes listed"))
    return levels, zeros


def to_thresholds(listed: Array, convention: Convention) -> Array:
    """The λ that the thresholds of mode numbers stand for."""
    excess = listed - convention.zero
    excess[np.abs(excess) <= (_resolution(listed, convention.zero) if convention.zero else 0)] = 0
    if excess.min() < 0:
        raise ValueError(
            f"the threshold {listed.min():g} is below {convention.zero:g}, which stands for λ = 0; check "
            f"{option('mass')} and {option('squared')}, or leave it out."
        )
    return np.asarray(convention.to_lambda(excess))


def _above(bound: float, signed: Array) -> Array:
    """Each row's values above the bound, ascending and followed by NaN."""
    levels = np.where(signed > bound, signed, np.nan)
    levels.sort(axis=1)
    return levels


def _signed_levels(rows: Rows, convention: Convention) -> Array:
    """λ with the sign that it is listed with, and NaN for what is no level."""
    values = rows.values
    if convention.missing is not None:
        values = np.where(np.isclose(values, convention.missing, rtol=1e-7, atol=0), np.nan, values)
    refuse_flagged(np.isnan(values).all(axis=1), rows.where, "this row has no eigenvalues; remove it.")
    refuse_flagged(np.abs(values) > 1e12, rows.where, f"a value is too large for a level. {_IF_FOREIGN}.")
    if convention.overlap:
        return convention.to_lambda(_projected(rows, values))
    if np.iscomplexobj(values):
        real, imaginary = (np.nanmax(np.abs(part)) for part in (values.real, values.imag))
        if min(real, imaginary) > 1e-6 * max(real, imaginary):
            raise ValueError(f"{rows.where(0)}: the values are complex. {_IF_PARTS}")
        values = np.where(np.isnan(values), np.nan, values.real if real > imaginary else values.imag)
    if (values == 0).any():
        _check_zeros(rows, values)
    if convention.kind.hermitian and not convention.squared:
        if not ((values < 0).any() and (values > 0).any()):
            rows.remarks.append(check("γ₅D has only one sign here; if the other was left out, Σ is halved"))
        values = np.abs(values)
    if convention.zero:
        resolution, values = _resolution(values, convention.zero), values - convention.zero
        values[np.abs(values) <= resolution] = 0
        if resolution > 0.02 * np.nanmedian(np.abs(values[:_SAMPLE])) / values.shape[1]:
            rows.remarks.append(check("mass² has eaten the digits of the lowest λ; print more of them"))
    signed = convention.to_lambda(values)
    if convention.kind.hermitian or (convention.kind.copies > 1 and convention.squared):
        if not convention.kind.hermitian and np.nanmin(signed) < -0.1 * np.nanmax(signed) / signed.shape[1]:
            rows.remarks.append(check("some values lie well below mass², as no staggered eigenvalue can"))
        return np.maximum(signed, 0)
    return signed


def _check_zeros(rows: Rows, values: Array) -> None:
    """Zero modes come first, or last in a descending row, or between the signs. Other zeros are padding."""
    are_zero, sizes = values == 0, np.where(values == 0, np.nan, np.abs(values))
    follows_level = (np.logical_or.accumulate(sizes > 0, axis=1) & are_zero).any(axis=1)
    descends = np.nansum(np.sign(np.diff(sizes)), axis=1) < 0
    is_between = (values > 0).any(axis=1) & (values < 0).any(axis=1) & ~are_zero[:, -1]
    fault = f"a zero follows ascending levels. If it stands for none, give {option('missing', 0)}."
    refuse_flagged(follows_level & ~descends & ~is_between, rows.where, fault)


def _resolution(values: Array, shift: float) -> float:
    """How far rounding may have moved a value equal to `shift`, judged by the digits that the file has."""
    sample = values[:200][np.isfinite(values[:200])][:200]
    digits = next((d for d in range(6, 15) if all(float(f"{x:.{d}g}") == x for x in sample)), 15)
    single = 2.0**-23 * shift if (sample.astype(np.float32) == sample).all() else 0.0
    return max(0.51 * 10.0 ** (math.floor(math.log10(shift)) + 1 - digits), single)


def _projected(rows: Rows, z: Any) -> Array:
    """Overlap eigenvalues z = R(1 − exp(iθ)), projected to |z|²/Im z, with NaN for those at the far end."""
    sizes = np.abs(z)
    low = np.nanmedian(np.fmax.reduce(np.sort(sizes[:_SAMPLE])[:, :16], axis=1))
    curvature = np.nanmedian((z.real / sizes**2)[sizes >= low / 2])  # 1/2R
    slack = 1e-3 * (sizes + low)
    fault = (
        f"{option('overlap')} takes complex eigenvalues, real part first, that lie on one circle through 0."
    )
    refuse_flagged((np.abs(z.real - curvature * sizes**2) > slack) | ~z.imag.any(), rows.where, fault)
    signed = sizes**2 / z.imag
    # Near 0 the circle is vertical, so a small value with as large a real part is a zero mode's noise.
    signed[(sizes <= slack) & (2 * np.abs(z.real) >= np.abs(z.imag))] = 0
    signed[(np.abs(z.imag) <= slack) & (curvature * z.real > 0.5)] = np.nan
    rows.remarks.append(note(f"projected from a circle of radius {0.5 / curvature:.4g}"))
    return signed if (signed > slack).any() else -signed


def _check_order(rows: Rows, signed: Array, slack: float) -> None:
    """Where nothing says that all values are levels of one configuration, they must look it."""
    if rows.layout == "wide":
        remedy = f"{_IF_FOREIGN}. If all are levels, give {option('format', 'wide')}"
    else:
        remedy = f"It is unclear where configurations begin; number them, or mark them by {option('pattern')}"
    steps = np.diff(signed)
    disordered = (
        (steps > slack).any(axis=1)
        & (steps < -slack).any(axis=1)
        & ~(rows.values < -slack * slack).any(axis=1)
    )
    is_transposed = disordered.any() and len(signed) > 2 and (np.diff(signed, axis=0) >= 0).all()
    fault = (
        "the columns ascend and the rows do not, so the table needs transposing"
        if is_transposed
        else "the values are out of order"
    )
    refuse_flagged(disordered, rows.where, f"{fault}. {remedy}.")
    if rows.layout != "wide" or signed.shape[1] < 2:
        return
    sizes = np.sort(np.abs(signed[:_SAMPLE]))
    if np.median(sizes[:, -1]) > 100 * np.median(sizes[:, -2]):
        raise ValueError(
            f"{rows.where(0)}: one column dwarfs the others, unlike a level. {remedy}. {_IF_PARTS}"
        )
    if len(sizes) > 4 and ((np.ptp(signed[:_SAMPLE], axis=0) == 0) & (np.abs(signed[0]) > slack)).any():
        raise ValueError(f"{rows.where(0)}: a column is constant, unlike a level. {remedy}.")
    # A row that starts near 0 is hardly ever followed by one that lies wholly above it, and a long one never.
    low, high = sizes[:, 0], np.fmax.reduce(sizes, axis=1)
    starts = low[:-1] < high[:-1] / 2
    continued = starts & (low[1:] >= high[:-1])
    if sizes.shape[1] > 2 and continued.sum() > (max(0.6 * starts.sum(), 3) if sizes.shape[1] < 24 else 0):
        fault = (
            "the next line continues this one, as if rows were wrapped. If not, give "
            f"{option('format', 'wide')}."
        )
        refuse_flagged(continued, rows.where, fault)


def _check_lengths(rows: Rows, listed: Integers, zeros: Integers) -> None:
    """Rows may list all levels below a cut, but then many differ in length. A few that do were cut off."""
    counts = max((listed, listed - zeros), key=lambda one: np.bincount(one).max())
    usual = max(counts[:200], key=np.bincount(counts).__getitem__)
    if (odd := counts != usual).sum() <= max(
        1 + (len(counts) > 10), len(counts) / 20
    ):  # a broken line is two
        if_whole = (
            f" If the rows are meant to differ, give {option('format', rows.layout)}." if rows.layout else ""
        )
        fault = (
            f"this configuration has {counted(counts[odd.argmax()], 'eigenvalue')}, but others have {usual}."
        )
        refuse_flagged(
            odd, rows.where, f"{fault} Was it cut off by a killed job? Complete or remove it.{if_whole}"
        )


def _paired(rows: Rows, convention: Convention, plus: Array, minus: Array, slack: float) -> Array:
    """The levels that are listed with both signs, once every negative value is known to belong to one."""
    pluses, minuses = (np.count_nonzero(~np.isnan(side), axis=1) for side in (plus, minus))
    others = (
        f"For noisy zero modes, give {convention.likely_bound(np.nanmax(minus))}, and for dummies "
        f"{option('missing')}. {_IF_HERMITIAN}"
    )
    if convention.squared:
        refuse_flagged(
            minuses > 0,
            rows.where,
            f"a square is below mass² = {convention.zero:g}; check {option('mass')} and "
            f"{option('squared')}. {others}",
        )
    # A solver that stops at a fixed count may cut through the last quartet of Kramers and ± partners.
    odd = (
        (np.abs(pluses - minuses) > 2)
        | (minuses == 0)
        | (np.abs(plus - minus) > 1e-4 * plus + slack).any(axis=1)
    )
    fault = f"the negative values do not mirror the positive ones. {others} {_IF_PARTS}"
    refuse_flagged(odd & (minuses > 0), rows.where, fault)
    refuse_flagged(odd, rows.where, fault)
    rows.remarks.append(note("± pairs counted once"))
    return np.where(np.isnan(minus), np.nan, plus)


def _check_lowest(rows: Rows, convention: Convention, levels: Array, spacing: float) -> None:
    """Refuse more small levels than any class has. chGOE has the most: πε/2 of its rows below ε spacings."""
    low = np.flatnonzero(levels[:, 0] < 1e-2 * spacing)
    lowest = np.unique(
        levels[low, 0] + 1j * np.nansum(levels[low], axis=1)
    ).real  # a repeated row counts once
    excess = {}
    for size in (1e-5, 1e-4, 1e-3, 1e-2):
        count, allowed = (lowest < size * spacing).sum(), 2 * size * len(levels)
        if count > max(allowed, 1) and scipy.special.pdtrc(count - 1, allowed) < 1e-5:
            excess[size] = count - allowed
    if excess:
        bound = convention.likely_bound(lowest[lowest < max(excess, key=excess.__getitem__) * spacing].max())
        raise ValueError(
            f"{rows.where(int(levels[:, 0].argmin()))}: this and other rows have values nearer to 0 than any "
            f"class allows. If they are zero modes, give {bound}; if they are levels, give 0."
        )
