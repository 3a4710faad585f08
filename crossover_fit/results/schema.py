"""The schema of a saved result, format 2. It is plain JSON, in which the order of keys does not matter.

A file is a `Document`, and each class here is one kind of object in it. Fields are named like the results'
public attributes wherever there is one. JSON lacks three numbers, which are written {"float": "inf"}, and
likewise "-inf" and "nan". A new field needs a default, so that older files still open.
"""

from __future__ import annotations

from typing import Annotated, Literal

from msgspec import Meta, Struct

from .constants import Approach

Finite = Annotated[float, Meta(ge=-1e308, le=1e308)]
Size = Annotated[float, Meta(ge=0, le=1e308)]
Index = Annotated[int, Meta(ge=0, lt=2**31)]
Count = Annotated[int, Meta(ge=1, lt=2**31)]
Label = Annotated[int, Meta(ge=-(2**63), le=2**63 - 1)]
Nu = Annotated[int, Meta(ge=0, lt=10**6)]
Triple = tuple[Finite, Finite, Finite]


class Object(Struct, forbid_unknown_fields=True):
    """A misspelt key is an error, and never a field that takes its default."""


class Table(Object):
    """The lowest levels of one set of spectra, or its mode numbers, with a row for each configuration."""

    levels: Annotated[list[Annotated[list[Size], Meta(min_length=1)]], Meta(min_length=2)]
    configs: list[Label] | None
    streams: list[Label | str] | None
    weights: list[Finite] | None = None


class Rows(Object):
    """The table at this place in `Document.spectra`, and some of its rows or, with null, all."""

    table: Index
    rows: Annotated[list[Index], Meta(min_length=2)] | None


class Data(Rows):
    """The rows of one fit: their ν, the sea masses in its laws, their origin, and any copies' spread."""

    nu: list[Nu]
    sea_masses: tuple[Size, ...]
    source: str
    copy_spread: Size = 0.0
    thresholds: list[Size] | None = None


class Terms(Rows):
    """The influence of each of these rows on a quantity's logarithm."""

    terms: list[Finite]


class Remark(Object):
    code: str
    severity: Literal["note", "check", "warning", "fault"]
    text: str
    advice: str = ""
    place: str = ""


class ScanPoint(Object):
    levels: Index
    value: float
    error: float
    difference: float
    difference_error: float
    window: tuple[Size, Size] | None = None


class Quantity(Object):
    """`influence` and `inputs`, the effects of numbers given with an error, are kept for Δ alone."""

    value: float
    error: float
    systematic: float
    scan: list[ScanPoint] | None = None
    jackknife: Annotated[list[float], Meta(min_length=1)] | None = None
    influence: list[Terms] = []
    inputs: dict[str, Finite] = {}
    budget: dict[str, float] = {}


class Level(Object):
    levels: Annotated[tuple[Count, ...], Meta(min_length=1)]
    value: float
    error: float
    chi2: float
    dof: Count
    used: bool


class Density(Object):
    tilt: float
    origin_delta: Annotated[float, Meta(gt=0, le=1e308)]
    origin_end: Size
    covariance: tuple[Triple, Triple, Triple]
    other_systematics: tuple[Size, Size]
    shifts: tuple[list[Finite], list[Finite]]


class Result(Object, tag_field="kind", kw_only=True):
    ok: bool
    remarks: list[Remark]
    quantities: dict[str, Quantity]
    ensemble: Literal["chGSE", "chGOE", "chGUE"]
    sea_masses: tuple[Size, ...]
    fermions: Literal["staggered", "rooted", "overlap", "domain-wall", "wilson"] | None = None
    copies: Count | None = None
    p_value: float


class Fit(Result, tag="fit", kw_only=True):
    """Only a fit of ρ has `rho_interval`. `staircase` is the mode number: λ, its mean and its error."""

    method: Annotated[str, Meta(pattern=r"^[a-z_]+\Z")]
    levels: Count
    window: tuple[Size, Size] | None = None
    density: Density | None = None
    chi2: float
    dof: Index
    tau_int: Size
    per_level: list[Level]
    paper_error: float | None
    level_deltas: list[Quantity] = []
    source: str
    data: Data
    unperturbed: Data | None = None
    staircase: list[tuple[Size, Finite, Size]] | None = None
    sectors: list[tuple[Nu, Fit | None]]
    rho_interval: tuple[Size, float] | None = None
    paired: bool | None = None


class LowEnergyResult(Result, kw_only=True):
    """Each entry of `approach` is a list: the quantity, the axis, and the six columns of an `Approach`."""

    conventions: tuple[str, ...]
    volumes: list[Constants]
    light: Index | None = None
    corrections: tuple[tuple[float, float], ...] = ()
    approach: tuple[Approach, ...] = ()


class Constants(LowEnergyResult, tag="constants", kw_only=True):
    """`correlation` is that between the statistical errors of the two constants."""

    model: Literal["icp", "u1"]
    shape: tuple[Count, Count, Count, Count] | None
    beta: Finite | None
    correlation: Annotated[float, Meta(ge=-1, le=1)] = 0.0
    delta_fit: Fit | None
    rho_fits: list[tuple[Finite, Fit]]
    strengths: tuple[Finite, ...]
    slope: float | None
    slope_error: float | None
    power: Annotated[float, Meta(gt=0, le=16)] | None


class Physical(LowEnergyResult, tag="physical", kw_only=True):
    """The constants in MeV."""


class Document(Object):
    """Results that share a set of spectra point to one table, which keeps their errors correlated."""

    format: str
    format_version: Literal[2]
    program_version: str
    spectra: list[Table]
    result: Fit | Constants | Physical
