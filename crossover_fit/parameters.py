"""What is known about a simulation: its `Theory` and its `Lattice`.

The user, the files and an earlier fit may each state a part of either. None stands for a part that is not
stated, and `agreed` puts the parts together.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, TypeVar

import numpy as np

from .fermions import Fermions, fermion_kind
from .numeric import finite_number, number_with_error, python_scalar, whole_number
from .remarks import Remark, check
from .theory import CHGSE, Symmetry, symmetry_class
from .wording import option

HBAR_C = 197.3269804  # MeV fm
_FINEST, _COARSEST = 0.002, 0.5  # lattice spacings in fm. A number outside this range is in another unit
USUAL_COARSEST = 0.25  # and one above this may well be


@dataclass(frozen=True)
class Theory:
    """The operator's symmetry class, the kind of fermion, the sea quarks' masses and the copies of a level.

    The fields are the fits' options of the same names, which are checked here and given their usual spelling.
    """

    ensemble: str | None = None
    fermions: str | None = None
    sea_masses: tuple[float, ...] | None = None
    copies: int | None = None

    def __post_init__(self) -> None:
        if self.ensemble is not None:
            object.__setattr__(self, "ensemble", symmetry_class(python_scalar(self.ensemble)).name)
        if self.sea_masses is not None:
            object.__setattr__(self, "sea_masses", checked_sea(self.sea_masses))
        if self.copies is not None:
            object.__setattr__(self, "copies", _checked_copies(self.copies))
        object.__setattr__(self, "fermions", self.kind.name)

    @property
    def symmetry(self) -> Symmetry:
        """The class, which is the source paper's chGSE unless another is stated."""
        return symmetry_class(self.ensemble or CHGSE)

    @property
    def kind(self) -> Fermions:
        """The kind of fermion, with the stated number of copies in place of its usual one."""
        kind = fermion_kind(self.fermions)
        return replace(kind, copies=self.copies) if self.copies else kind

    @property
    def masses(self) -> tuple[float, ...]:
        """The sea masses. Unless some are stated, the theory is quenched."""
        return self.sea_masses or ()

    def settled(self) -> Theory:
        """With the defaults of the class and the sea stated."""
        return replace(self, ensemble=self.symmetry.name, sea_masses=self.masses)


@dataclass(frozen=True)
class Lattice:
    """The four lengths, time last; the gauge coupling β; and the twist φ or U(1) charge e of some spectra."""

    shape: tuple[int, ...] | None = None
    beta: float | None = None
    twist: float | None = None
    charge: float | None = None

    def __post_init__(self) -> None:
        if self.shape is not None:
            object.__setattr__(self, "shape", checked_shape(self.shape))
        if self.beta is not None:
            object.__setattr__(self, "beta", finite_number(option("beta"), self.beta))

    @property
    def volume(self) -> int:
        return math.prod(checked_shape(self.shape))


Parameters = TypeVar("Parameters", Theory, Lattice)


def agreed(stated: Mapping[str, Parameters]) -> Parameters:
    """All that several sources state, or an error if two of them differ. The keys name the sources."""
    known: dict[str, tuple[str, Any]] = {}
    for source, record in stated.items():
        for name, value in asdict(record).items():
            if value is not None and (first := known.setdefault(name, (source, value)))[1] != value:
                raise ValueError(
                    f"{option(name)} is {first[1]!r} for {first[0]}, but {value!r} for {source}; correct the "
                    "one that is wrong, or leave the option out."
                )
    return replace(record, **{name: value for name, (_, value) in known.items()})


def _checked_copies(copies: Any) -> int:
    """Copies come from signs, chiralities, flavours and tastes, each of which doubles their number."""
    if (number := whole_number(option("copies"), copies, least=1)) not in (1, 2, 4, 8, 16, 32):
        raise ValueError(f"{option('copies')} must be 1, 2, 4, 8, 16 or 32; got {copies!r}.")
    return number


def checked_sea(sea_masses: Any) -> tuple[float, ...]:
    """The masses of the flavours, ascending. One number is one flavour, and None is none."""
    listed: Any = [] if sea_masses is None else np.atleast_1d(np.asarray(sea_masses, dtype=object))
    masses = [np.asarray(mass) for mass in listed]
    if not all(m.ndim == 0 and m.dtype.kind in "fiu" and 0 <= m < math.inf for m in masses):
        raise ValueError(
            "sea_masses must be one finite mass, zero or positive, for each flavour, as in (0.01, 0.01); "
            f"got {sea_masses!r}."
        )
    return tuple(sorted(abs(float(mass)) for mass in masses))


def checked_shape(shape: Any) -> tuple[int, ...]:
    if np.shape(np.asarray(shape, dtype=object)) != (4,):
        raise ValueError(f"{option('shape')} must be the lattice's four lengths, time last; got {shape!r}.")
    return tuple(whole_number("each length of shape", length, least=1) for length in shape)


def judge_spacing(a: float) -> Iterator[Remark]:
    if a > USUAL_COARSEST:
        in_fm = HBAR_C / 1000 * a
        yield check(f"a spacing of {a:g} fm is very coarse; if it is in 1/GeV, give {in_fm:.4g}", "units")


def checked_spacing(spacing: Any, name: str) -> tuple[float, float]:
    """A lattice spacing in fm, with its error."""
    a, error = number_with_error(f"{name}, in fm,", spacing, 1e12)
    if _FINEST <= a < _COARSEST:
        return a, error
    if a < 1:
        unit, in_fm = ("a in 1/GeV", HBAR_C / 1000 * a) if a > _FINEST else ("a in 1/MeV", HBAR_C * a)
    else:
        unit, in_fm = ("1/a in MeV", HBAR_C / a) if a > 100 else ("1/a in GeV", HBAR_C / 1000 / a)
    raise ValueError(
        f"{name} must be in fm, from {_FINEST} to below {_COARSEST}; got {a:g}. If that is {unit}, give "
        f"{in_fm:.4g}."
    )
