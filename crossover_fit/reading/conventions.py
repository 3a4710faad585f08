"""What a file's numbers are, as its format and the user state it between them."""

from dataclasses import dataclass

import numpy as np

from ..fermions import Fermions, fermion_kind
from ..numeric import Array
from ..wording import option
from .options import Options
from .records import Format

RUN = Format(
    "a run file, which holds a staggered λ with hop ½, no mass and no zero modes",
    {"squared": False, "hop": 0.5, "mass": 0.0, "zero_below": 0.0, "overlap": False, "fermions": "staggered"},
)
IF_HERMITIAN = (
    f"For the eigenvalues of γ₅D or D†D of Wilson or domain-wall quarks, state {option('fermions')}."
)

_OVERLAP = Format(
    "overlap (--overlap), which takes the massless overlap operator's own eigenvalues",
    {"squared": False, "mass": 0.0, "fermions": "overlap"},
)
_STATED = ("squared", "hop", "mass", "zero_below", "overlap", "fermions")


@dataclass(frozen=True)
class Convention:
    """A value is 2·hop·λ, or if squared (2·hop·λ)² + mass², or for γ₅D the root of that with either sign."""

    squared: bool
    hop: float
    mass: float
    zero_below: float | None
    overlap: bool
    fermions: Fermions

    @property
    def zero(self) -> float:
        """The size of the value that stands for λ = 0."""
        return self.mass**2 if self.squared else self.mass

    def to_lambda(self, excess: Array) -> Array:
        """λ from a value's excess over `zero`. It keeps the sign, so that a value below that is negative."""
        if not (self.squared or self.mass):
            return excess if self.hop == 0.5 else excess / (2 * self.hop)
        values = np.abs(excess if self.squared else excess * (excess + 2 * self.mass))
        np.copysign(np.sqrt(values, out=values), excess, out=values)
        return np.divide(values, 2 * self.hop, out=values)

    def __str__(self) -> str:
        if self.mass:
            formula = f"√({'value' if self.squared else 'value²'} − {self.mass:g}²)"
        else:
            unsquared = "|z|²/Im z" if self.overlap else "|value|" if self.fermions.hermitian else "value"
            formula = "√value" if self.squared else unsquared
        divisor, hop = ("", "½") if self.hop == 0.5 else (f" / {2 * self.hop:g}", f"{self.hop:g}")
        return f"λ = {formula}{divisor} ({'squared' if self.squared else 'not squared'}, hop {hop})"


def settle(format: Format, options: Options) -> Convention:
    """The convention, unless the options contradict the format or leave the scale open."""
    stated = {name: value for name in _STATED if (value := getattr(options, name)) is not None}
    for source in (format, _OVERLAP) if options.overlap else (format,):
        for name, value in source.fixed.items():
            if stated.setdefault(name, value) != value:
                raise ValueError(
                    f"the value {stated[name]} of {option(name)} contradicts {source.title}; leave it out."
                )
    fermions, squared = fermion_kind(stated.get("fermions")), stated.get("squared", False)
    if (hop := stated.get("hop", format.hop)) is None:
        raise ValueError(
            "the log does not come from a staggered program, so its operator is unknown. State "
            f"{option('fermions')}, and its scale with {option('hop')}: 0.5 for the usual D + m."
        )
    if fermions.hermitian and "mass" not in stated:
        raise ValueError(
            f"{option('fermions', fermions.name)} needs {option('mass')}, since λ² = (γ₅D)² − mass². Give "
            "the operator's quark mass in the file's unit: Z_A m_PCAC for Wilson, μ for twisted mass, and m "
            "+ m_res for domain-wall. Give 0 only if the file holds λ itself."
        )
    if stated.get("mass") and not (squared or fermions.hermitian):
        raise ValueError(
            "mass (--mass) only undoes the shift in a file of λ² + mass², and adds no sea quarks. For such a "
            f"file, give {option('squared', True)} too; for a file of λ, leave it out. {IF_HERMITIAN}"
        )
    mass, zero_below = float(stated.get("mass", 0)), stated.get("zero_below")
    convention = Convention(squared, float(hop), mass, zero_below, options.overlap, fermions)
    if zero_below and zero_below < convention.zero and not fermions.hermitian:
        raise ValueError(
            f"{option('zero_below', zero_below)} is compared with the values as they are listed, in which a "
            f"zero mode stands at mass² = {convention.zero:g}; add that to it."
        )
    return convention
