"""`one_loop`: the corrections of one box, and which flavours they take to the chiral limit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..numeric import finite_number, whole_number
from ..parameters import Theory, checked_shape
from ..theory.one_loop import one_loop_factors
from ..wording import option


def one_loop(
    shape: Sequence[int],
    sigma: float,
    f2: float,
    *,
    ensemble: str = "chGSE",
    fermions: str | None = None,
    sea_masses: Any = (),
    light: int | None = None,
    level: float = 0,
) -> tuple[float, float]:
    """The factors by which Σ and F² in a box exceed those of the chiral limit at infinite volume.

    Parameters
    ----------
    shape
        The lattice's four lengths. The twist that gives F² runs along the last.
    sigma, f2
        Those of the chiral limit, in lattice units; for staggered fermions, of a whole field.
    ensemble, fermions, sea_masses
        As in `fit_delta`. The fermions must be stated, since all but "staggered" have the anomaly.
    light
        How many flavours go to the chiral limit. By default those of the smallest mass, unless that is one
        flavour of several. The others keep their masses.
    level
        The λ at which Σ is measured: the centre of a mode number's window, or 0 for the laws.
    """
    given = {"sigma": sigma, "f2": f2, "level": level}
    sigma, f2, level = (finite_number(name, value) for name, value in given.items())
    if not (sigma > 0 and f2 > 0 and level >= 0):
        raise ValueError(f"sigma and f2 must be positive, and level must not be negative; got {given}.")
    theory = Theory(ensemble, fermions, sea_masses)
    count = light_flavours(theory, light)
    in_limit = (0.0,) * count + theory.masses[count:]
    box = checked_shape(shape), sigma, f2, theory.symmetry, theory.masses, in_limit
    of_sigma, of_f2 = one_loop_factors(*box, anomaly=theory.kind.anomaly, levels=level)
    return float(of_sigma), of_f2


def light_flavours(theory: Theory, light: Any) -> int:
    """How many of the sea's flavours go to the chiral limit, if there is such a limit."""
    masses = theory.masses
    if theory.fermions is None:
        raise ValueError(
            f"the corrections depend on the kind of fermion, so the fits must state {option('fermions')}."
        )
    if theory.kind.anomaly and not masses:
        raise ValueError(
            f"quenched {theory.fermions} spectra have no chiral limit: the anomaly makes their Σ grow like "
            f"ln V. Quote the value of the box, or if there are sea quarks, state {option('sea_masses')}."
        )
    count = masses.count(masses[0]) if masses else 0
    if light is not None:
        count = whole_number(option("light"), light, least=1 if masses else 0)
    elif count == 1 < len(masses):
        raise ValueError(
            f"one flavour is lighter than the rest; say how many go to the chiral limit: {option('light')}."
        )
    if count > len(masses):
        raise ValueError(f"{option('light', count)} is more than the {len(masses)} sea masses.")
    return count
