"""The Numba eigensolver against dense spectra: no level may be lost, doubled or inexact.

It sweeps every theory from strong to weak coupling, rough and smeared links, twists of every size, and 2 to
120 levels. Each spectrum is asked for at several numbers of levels. It takes about two core-minutes.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg
from threadpoolctl import threadpool_limits

from benchmarks.fields import stout_smeared, thermal
from benchmarks.measure import table
from lattice._fast.lanczos import lowest_levels
from lattice.adjoint import adjoint_links
from lattice.dirac import even_odd_block
from lattice.geometry import Links, Shape
from lattice.photon import charged, photon_field

LEVELS = ((2, 10), (11, 30), (31, 119), (120, 120))  # each spectrum gets one number from each range
SU2_BETAS, SU3_BETAS = (0, 1, 2.3, 4, 50), (0, 5, 5.6, 7, 100)
FOUR = (4, 4, 4, 4)


class Family(NamedTuple):
    """Fields of one kind, at several couplings."""

    name: str
    colours: int
    betas: tuple[float, ...]
    shape: Shape
    configs: int  # at each coupling
    adjoint: bool = False
    charge: float = 0.0
    smearing: int = 0  # steps


FAMILIES = (
    Family("SU(2)", 2, SU2_BETAS, FOUR, 12),
    Family("SU(2)×U(1)", 2, SU2_BETAS, FOUR, 6, charge=0.02),
    Family("SU(3)", 3, SU3_BETAS, FOUR, 12),
    Family("Adjoint SU(2)", 2, SU2_BETAS, FOUR, 8, adjoint=True),
    Family("Adjoint SU(3)", 3, SU3_BETAS, (4, 2, 2, 4), 6, adjoint=True),
    Family("SU(2) on 2⁴", 2, SU2_BETAS, (2, 2, 2, 2), 6),
    Family("SU(3) on 2⁴", 3, SU3_BETAS, (2, 2, 2, 2), 6),
    Family("SU(2) on 6⁴", 2, (1, 2.3), (6, 6, 6, 6), 1),
    *(Family(f"SU(2), {n} stout steps", 2, (1, 2.3), FOUR, 4, smearing=n) for n in (3, 20, 200)),
    *(Family(f"SU(3), {n} stout steps", 3, (5, 5.8), FOUR, 4, smearing=n) for n in (3, 20, 200)),
)


class Outcome(NamedTuple):
    spectra: int
    requests: int
    fallbacks: int
    wrong: int
    largest_error: float


def fields(family: Family, rng: np.random.Generator) -> Iterator[Links]:
    for beta in family.betas:
        for rough in thermal(family.shape, family.colours, beta, family.configs, int(rng.integers(2**32))):
            links = stout_smeared(rough, family.smearing)
            if family.charge:
                links = charged(links, photon_field(family.shape, rng), family.charge)
            yield adjoint_links(links) if family.adjoint else links


def compare(family: Family, rng: np.random.Generator) -> Outcome:
    """Each field is antiperiodic, periodic, and at two twists drawn from 1e-9 to ½."""
    spectra = requests = wrong = 0
    errors = []
    for links in fields(family, rng):
        for twist in (0.0, 0.5, *(0.5 * 10 ** rng.uniform((-8.7, -2), (-2, 0)))):
            exact = linalg.svdvals(even_odd_block(links, twist).toarray())[::-1]
            spectra += 1
            for count in {min(int(rng.integers(low, high + 1)), len(exact)) for low, high in LEVELS}:
                (found,) = lowest_levels(links, [twist], count)
                requests += 1
                if found is not None:
                    errors.append(np.abs(found - exact[:count]).max())
                    wrong += not (abs(found - exact[:count]) <= np.maximum(1e-9 * found, 1e-12)).all()
    return Outcome(spectra, requests, requests - len(errors), wrong, max(errors, default=0.0))


def main() -> int:
    """Print the table. The exit status is 1 if any answer misses the promised accuracy."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    rng = np.random.default_rng(parser.parse_args().seed)
    outcomes = [compare(family, rng) for family in FAMILIES]
    *counts, errors = zip(*outcomes, strict=True)
    total = Outcome._make([*map(sum, counts), max(errors)])
    names = [*(family.name for family in FAMILIES), "All"]
    table(
        "Fields | Spectra | Requests | Left to the plain solver | Wrong | Largest error",
        ((name, *one[:-1], f"{one[-1]:.1g}") for name, one in zip(names, [*outcomes, total], strict=True)),
    )
    return int(total.wrong > 0)


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
