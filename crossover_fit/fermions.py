"""The kinds of lattice fermion, and what each means for the eigenvalues and the constants."""

from __future__ import annotations

from dataclasses import dataclass

from .numeric import python_scalar
from .wording import option


@dataclass(frozen=True)
class Fermions:
    """One kind of fermion.

    Attributes
    ----------
    name
        The value of the option `fermions`, or None if the user has not stated it.
    copies
        How often the operator lists each level of the continuum, as nearly equal values.
    tastes
        The number of continuum flavours to which Σ and F² belong, and for which each sea mass stands.
    anomaly
        Whether the singlet axial symmetry is broken. Coarse staggered fields keep an exact U(1).
    hermitian
        Whether files hold the signed eigenvalues of γ₅D(m), or their squares, and not λ itself.
    has_laws
        Whether the lowest levels can follow the continuum's microscopic laws.
    delta_method
        The default method for Δ.
    renormalisation
        The factor that renormalises Σ.
    """

    name: str | None
    copies: int = 1
    tastes: int = 1
    anomaly: bool = True
    hermitian: bool = False
    has_laws: bool = True
    delta_method: str = "joint"
    renormalisation: str = "Z_S"


UNSTATED = Fermions(None)
KINDS = (
    Fermions("staggered", tastes=4, anomaly=False),
    Fermions("rooted", copies=4, delta_method="modes"),
    Fermions("overlap"),
    Fermions("domain-wall", copies=2, hermitian=True),
    Fermions("wilson", copies=2, hermitian=True, has_laws=False, delta_method="modes", renormalisation="Z_P"),
)
NAMES = tuple(str(kind.name) for kind in KINDS)


def fermion_kind(name: object) -> Fermions:
    """The kind that a user names, in any letter case."""
    if (name := python_scalar(name)) is None:
        return UNSTATED
    for kind in KINDS:
        if isinstance(name, str) and name.lower() == kind.name:
            return kind
    raise ValueError(f"{option('fermions')} must be one of {', '.join(map(repr, NAMES))}; got {name!r}.")
