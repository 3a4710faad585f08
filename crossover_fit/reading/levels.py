"""From the numbers in a file to ascending λ > 0 for a hop of ½: scales, shifts, ± pairs and zero modes."""

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import scipy

from ..fermions import Fermions, fermion_kind
from ..numeric import Array, Integers
from ..parameters import Theory
from ..spectra import Spectra
from ..wording import counted, option
from .records import Format, Rows, refuse_flagged, split_at_shortest

ZERO = 1e-6  # in mean spacings: the size below which a value is a zero mode, unless `zero_below` is stated
AS_IS = {"squared": False, "hop": 0.5, "mass": 0, "zero_below": 0, "missing": None, "overlap": False}
_SAMPLE = 2000  # rows that show what is typical
_OVERLAP = Format("overlap (--overlap)", {"squared": False, "mass": 0, "fermions": "overlap"})
_COLUMNS, _MASS, _MISSING, _SQUARED = map(option, ("columns", "mass", "missing", "squared"))
_IF_PARTS = f"For real and imaginary parts, give {option('overlap', True)}."


@dataclass(frozen=True)
class Convention:
    """A value is 2·hop·λ, or if squared (2·hop·λ)² + mass², or for γ₅D the root of that with either sign."""

    hop: float = 0.5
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
        stated = {one.name: options[one.name] for one in fields(cls) if options[one.name] is not None}
        for source in (format, _OVERLAP) if stated["overlap"] else (format,):
            for name, value in source.fixed.items():
                if stated.setdefault(name, value) != value:
                    raise ValueError(f"{option(name, stated[name])} contradicts {source.title}; omit it.")
        for name, value in format.defaults.items():
            if stated.setdefault(name, value) is None:
                raise ValueError(f"the input is {format.title}; state {option(name)}.")
        self = cls(**stated)
        if self.kind.hermitian and self.mass is None:
            masses = "Z_A m_PCAC for Wilson, μ for twisted mass, m + m_res for domain-wall, or 0 for λ itself"
            raise ValueError(f"{option('fermions', self.fermions)} needs {_MASS}: {masses}.")
        if self.mass and not (self.squared or self.kind.hermitian):
            remedy = f"State {_SQUARED} or {option('fermions')} too, or leave it out"
            raise ValueError(f"{_MASS} undoes a shift by mass², and adds no sea quarks. {remedy}.")
        if self.zero_below and self.zero_below < self.zero and not self.kind.hermitian:
            raise ValueError(f"zero stands at mass² = {self.zero:g}; add that to {option('zero_below')}.")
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

    def excess(self, values: Array) -> Array:
        """The values less `zero`. It is 0 for those that equal `zero` within their digits."""
        if not self.zero:
            return values
        sample = values[:200][np.isfinite(values[:200])][:200]
        digits = next((d for d in range(6, 15) if all(float(f"{x:.{d}g}") == x for x in sample)), 15)
        single = 2.0**-23 * self.zero if (sample.astype(np.float32) == sample).all() else 0.0
        rounding = max(0.51 * 10.0 ** (math.floor(math.log10(self.zero)) + 1 - digits), single)
        return np.where(np.abs(values - self.zero) <= rounding, 0, values - self.zero)

    def to_lambda(self, excess: Any) -> Any:
        """λ from a value's excess over `zero`. It keeps the sign, so that a value below that is negative."""
        if self.squared or self.mass:
            square = excess if self.squared else excess * (excess + 2 * self.zero)
            excess = np.copysign(np.sqrt(np.abs(square)), excess)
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


def to_levels(rows: Rows, convention: Convention, *, layout_is_stated: bool) -> Spectra:
    """Each row's levels, ascending, and its number of zero modes."""
    signed, has_copies = _signed_levels(rows, convention), convention.kind.copies > 1
    lowest = np.sort(np.abs(signed[:: len(signed) // _SAMPLE + 1]), axis=1)[:, :48]
    spacing = float(np.nanmedian(np.fmax.reduce(lowest, axis=1) / np.isfinite(lowest).sum(axis=1)))
    is_automatic = convention.zero_below is None and not has_copies
    stated_bound = convention.to_lambda(max((convention.zero_below or 0) - convention.zero, 0))
    bound = ZERO * spacing if is_automatic else stated_bound
    if convention.squared and not convention.kind.hermitian:
        fault = f"a square is below mass²; check {_MASS} and {_SQUARED}. For noisy zero modes, give"
        negative = signed < -max(bound, 0.1 * spacing * has_copies)
        refuse_flagged(negative, rows.where, f"{fault} {convention.likely_bound(-np.nanmin(signed))}.")
    if convention.squared or convention.kind.hermitian:
        signed = np.maximum(signed, 0)
    zeros = ((signed <= bound) & (signed >= -bound)).sum(axis=1)
    if not layout_is_stated:
        _check_lengths(rows, zeros)
    if not (rows.is_stated or convention.overlap):
        _check_order(rows, signed, max(bound, 1e-2 * spacing))
    levels, notes = _above(bound, signed), []
    if (signed < -bound).any():
        levels = _paired(rows, convention, levels, _above(bound, -signed), bound + 1e-5 * spacing)
        zeros = (zeros + 1) // 2 if has_copies else zeros  # would-be zero modes come in ± pairs
        notes.append("± pairs counted once")
    remedy = f"check {_MASS} and {_SQUARED}" if convention.mass else "list more levels"
    refuse_flagged(np.isnan(levels[:, 0]), rows.where, f"there are only zero modes; {remedy}.")
    if is_automatic:
        _check_lowest(rows, convention, levels, spacing)
    found = f"{counted(int(zeros.sum()), 'zero mode')} set aside, up to {zeros.max()} in a row"
    description = "; ".join([*notes, found if zeros.any() else "no zero modes listed"])
    values, higher = split_at_shortest(levels)
    nu, set_aside = (None, zeros) if has_copies else (zeros if zeros.any() else None, None)
    return Spectra(values, nu=nu, set_aside=set_aside, higher_levels=higher, description=description)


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
    refuse_flagged(np.abs(values) > 1e12, rows.where, f"a value is vast; for a dummy, give {_MISSING}.")
    if convention.overlap:
        return convention.to_lambda(_projected(rows, values))
    if np.iscomplexobj(values):
        real, imaginary = (np.nanmax(np.abs(part)) for part in (values.real, values.imag))
        if min(real, imaginary) > 1e-6 * max(real, imaginary):
            raise ValueError(f"{rows.where(0)}: the values are complex. {_IF_PARTS}")
        values = np.where(np.isnan(values), np.nan, values.real if real > imaginary else values.imag)
    if (ends_in_zero := values[:, -1:] == 0).any():  # zero modes stand beside the low levels
        sizes = np.abs(values)
        are_high = sizes * (sizes > 0).sum(axis=1)[:, None] > np.nansum(sizes, axis=1)[:, None]
        fault = f"a zero follows a high level. If it stands for none, give {option('missing', 0)}."
        refuse_flagged(ends_in_zero & are_high[:, :-1] & (values[:, 1:] == 0), rows.where, fault)
    is_gamma5_d = convention.kind.hermitian and not convention.squared
    return convention.to_lambda(convention.excess(np.abs(values) if is_gamma5_d else values))


def _projected(rows: Rows, z: Any) -> Array:
    """Overlap eigenvalues z = R(1 − exp(iθ)), projected to |z|²/Im z, with NaN for those at the far end."""
    sizes = np.abs(z)
    low = np.nanmedian(np.fmax.reduce(np.sort(sizes[:_SAMPLE])[:, :16], axis=1))
    curvature = np.nanmedian((z.real / sizes**2)[sizes >= low / 2])  # 1/2R
    slack = 1e-3 * (sizes + low)
    fault = f"{option('overlap')} takes complex values, real part first, that lie on one circle through 0."
    refuse_flagged((np.abs(z.real - curvature * sizes**2) > slack) | ~z.imag.any(), rows.where, fault)
    signed = sizes**2 / z.imag
    # Near 0 the circle is vertical, so a small value with as large a real part is a zero mode's noise.
    signed[(sizes <= slack) & (2 * np.abs(z.real) >= np.abs(z.imag))] = 0
    signed[(np.abs(z.imag) <= slack) & (curvature * z.real > 0.5)] = np.nan
    return signed if (signed > slack).any() else -signed


def _check_order(rows: Rows, signed: Array, slack: float) -> None:
    """Where nothing says that all values are levels of one configuration, they must ascend or descend."""
    steps = np.diff(signed)
    have_signs = (rows.values < -slack * slack).any(axis=1)
    odd = (steps > slack).any(axis=1) & (steps < -slack).any(axis=1) & ~have_signs
    remedy = f"Give each configuration a row or a number, and state {_COLUMNS} or {_MISSING}"
    refuse_flagged(odd, rows.where, f"the values are out of order. {remedy}; or {option('format', 'wide')}.")


def _check_lengths(rows: Rows, zeros: Integers) -> None:
    """Rows may list all levels below a cut, but then many differ in length. A few that do were cut off."""
    listed = np.count_nonzero(~np.isnan(rows.values), axis=1)
    counts = max((listed, listed - zeros), key=lambda one: np.bincount(one).max())
    odd = counts != (usual := max(counts[:200], key=np.bincount(counts).__getitem__))
    if odd.sum() <= max(1 + (len(counts) > 10), len(counts) / 20):  # a broken line makes two
        fault = f"this configuration has {counts[odd.argmax()]} eigenvalues, but others have {usual}"
        remedy = f"Complete or remove it; or if a table's rows are meant to differ, state {option('format')}"
        refuse_flagged(odd, rows.where, f"{fault}. {remedy} as wide or long.")


def _paired(rows: Rows, convention: Convention, plus: Array, minus: Array, slack: float) -> Array:
    """The levels that are listed with both signs, once every negative value is known to belong to one."""
    pluses, minuses = (np.count_nonzero(~np.isnan(side), axis=1) for side in (plus, minus))
    # A solver that stops at a fixed count may cut through the last quartet of Kramers and ± partners.
    odd = (np.abs(pluses - minuses) > 2) | (np.abs(plus - minus) > 1e-4 * plus + slack).any(axis=1)
    bound = convention.likely_bound(np.nanmax(minus))
    remedies = f"{option('fermions')} for γ₅D, {_MISSING} for dummies, or for noisy zero modes"
    fault = f"the negative values do not mirror the others. Give {remedies} {bound}. {_IF_PARTS}"
    refuse_flagged(odd & (minuses > 0), rows.where, fault)
    refuse_flagged(minuses == 0, rows.where, fault)
    if 1 < fermion_kind(convention.fermions).copies < convention.kind.copies:
        raise ValueError(f"the ± pairs are counted once, so they are no copies; omit {option('copies')}.")
    return np.where(np.isnan(minus), np.nan, plus)


def _check_lowest(rows: Rows, convention: Convention, levels: Array, spacing: float) -> None:
    """Refuse more small levels than any class has. chGOE has the most: πε/2 of its rows below ε spacings."""
    low = levels[levels[:, 0] < 1e-2 * spacing]
    lowest = np.unique(low[:, 0] + 1j * np.nansum(low, axis=1)).real  # a repeated row counts once
    sizes = np.array([1e-5, 1e-4, 1e-3, 1e-2])
    counts, allowed = lowest.searchsorted(sizes * spacing), 2 * sizes * len(levels)
    if counts[-1] > 1 and (many := (counts > 1) & (scipy.special.pdtrc(counts - 1, allowed) < 1e-5)).any():
        bound = convention.likely_bound(lowest[counts[(many * (counts - allowed)).argmax()] - 1])
        fault = f"{rows.where(int(levels[:, 0].argmin()))}: more values are near 0 than any class allows"
        raise ValueError(f"{fault}. If they are zero modes, give {bound}; if they are levels, give 0.")
