"""F against the Goldstone pion, the one check of it that uses no random matrices.

The Gell-Mann–Oakes–Renner relation is m_π²/m = Σ/F². Its left side comes here from quark propagators, and
its right side from fits to our own spectra, both at β = 0. On the lattice m_π² stands for 2(cosh m_π − 1).
"""

from __future__ import annotations

import itertools
import math
import sys
from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize_scalar
from threadpoolctl import threadpool_limits

import crossover_fit as cf
import lattice
from benchmarks.measure import table
from crossover_fit.run_file import GaugeTheory
from crossover_fit.wording import with_error
from lattice import gauge, su3
from lattice.adjoint import adjoint_links
from lattice.backend import choose_backend
from lattice.geometry import TIME, Links, Reals, geometry
from lattice.reproduction.comparison import Value

SHAPE, CONFIGS, BLOCKS = (6, 6, 6, 20), 200, 20
MASSES = (0.025, 0.05, 0.1)
FIRST_TIME = 3  # of the fit; any start from 1 to 4 gives the same within the errors
SPECTRA = 3000  # configurations of 4⁴
TWISTS = {GaugeTheory(): 0.005, GaugeTheory(colours=3): 0.002, GaugeTheory(representation="adjoint"): 0.001}


def random_links(theory: GaugeTheory, rng: np.random.Generator) -> Iterator[Links]:
    """Configurations at β = 0, where the links are independent and uniform on the group."""
    while True:
        if theory.colours == 3:
            links = su3.random_field(SHAPE, rng).reshape(*SHAPE, 4, 3, 3)
        else:
            links = gauge.as_matrices(gauge.random_field(SHAPE, rng), SHAPE)
        yield adjoint_links(links) if theory.representation == "adjoint" else links


def correlators(links: Links, rng: np.random.Generator) -> Reals:
    """Σ_x |propagator(x, t)|² as (mass, t). Random phases at t = 0 average over the source's place."""
    tables, solve = geometry(SHAPE), choose_backend(None).propagator
    is_at_start = tables.coordinates[tables.by_parity[0], TIME] == 0
    source = is_at_start[:, None] * np.exp(2j * np.pi * rng.random((len(is_at_start), links.shape[-1])))
    squares = np.array([np.abs(solve(links, mass, source)) ** 2 for mass in MASSES])
    return squares.reshape(len(MASSES), -1, SHAPE[TIME], links.shape[-1]).sum(axis=(1, 3))


def pion_mass(correlator: Reals) -> float:
    """The mass in A cosh m_π(t − L_t/2), by least squares in the logarithm."""
    times = np.arange(FIRST_TIME, SHAPE[TIME] + 1 - FIRST_TIME)

    def misfit(mass: float) -> float:
        return float(np.var(np.log(correlator[times] / np.cosh(mass * (times - SHAPE[TIME] / 2)))))

    return float(minimize_scalar(misfit, bounds=(0, 2), options={"xatol": 1e-9}).x)


def chiral_limit(mean_correlators: Reals) -> float:
    """m_π²/m at m = 0, from a straight line in m."""
    ratios = [
        2 * (math.cosh(pion_mass(one)) - 1) / m for one, m in zip(mean_correlators, MASSES, strict=True)
    ]
    return float(np.polynomial.Polynomial.fit(MASSES, ratios, 1)(0))


def from_the_pion(theory: GaugeTheory) -> Value:
    """With a jackknife error."""
    rng = np.random.default_rng(1)
    measured = [correlators(links, rng) for links in itertools.islice(random_links(theory, rng), CONFIGS)]
    blocks = np.reshape(measured, (BLOCKS, -1, len(MASSES), SHAPE[TIME])).mean(axis=1)
    left_out = [chiral_limit(np.delete(blocks, block, axis=0).mean(axis=0)) for block in range(BLOCKS)]
    return Value(chiral_limit(blocks.mean(axis=0)), math.sqrt((BLOCKS - 1) * np.var(left_out)))


def from_spectra(theory: GaugeTheory) -> Value:
    """Σ/F². The error of F² is several times that of Σ, so their correlation is left out."""
    run = lattice.simulate(
        (4,) * 4, beta=0, configs=SPECTRA, twists=[TWISTS[theory]], seed=1, **theory._asdict()
    )
    result = cf.low_energy_constants(run)
    if not result.ok:
        raise AssertionError(f"the fit of {theory} is not ok: {result.warnings[0]}")
    return Value(result.sigma, result.sigma_error).over(Value(result.f2, result.f2_error))


def main() -> int:
    """Print the table. The exit status is 1 if the two sides differ by more than three combined errors."""
    sides = {theory: (from_the_pion(theory), from_spectra(theory)) for theory in TWISTS}
    table(
        "Theory | m_π²/m | Σ/F² | Pull",
        ((theory, with_error(*a), with_error(*b), f"{a.pull(b):+.1f}") for theory, (a, b) in sides.items()),
    )
    return int(any(abs(a.pull(b)) > 3 for a, b in sides.values()))


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
