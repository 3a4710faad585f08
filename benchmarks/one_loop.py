"""The one-loop correction against real lattices: 4⁴ and 4³×16 must agree once it is made.

A fit gives the Σ and F² of its own box, which Goldstone bosons that wrap around the box have shifted. The
shift depends on the shape, and `chiral_limit` removes it with no free parameter. Pulls use the statistical
errors alone. The simulations take about 13 core-minutes; they are kept, and the same command resumes.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import NamedTuple

import crossover_fit as cf
import lattice
from benchmarks.measure import table
from crossover_fit.run_file import GaugeTheory
from crossover_fit.wording import with_error
from lattice.executors import available_cores
from lattice.reproduction.comparison import Value

SHAPES = ((4, 4, 4, 4), (4, 4, 4, 16))
LARGEST_PULL = 3


class Study(NamedTuple):
    """One theory on both shapes."""

    name: str  # of its files
    theory: GaugeTheory
    beta: float
    twist: float  # on 4⁴; twice as much gives the same ρ on 4³×16
    configs: tuple[int, int]  # for each shape


# The twists give ρ ≈ 0.03 in chGSE and 0.0075 in chGOE, well inside the range of the response method.
STUDIES = (
    Study("su2_beta0", GaugeTheory(), 0.0, 0.005, (5000, 2000)),
    Study("su2_beta1", GaugeTheory(), 1.0, 0.005, (4000, 1500)),
    Study("adjoint_beta0", GaugeTheory(representation="adjoint"), 0.0, 0.001, (4000, 1500)),
    Study("sea_beta0", GaugeTheory(sea_masses=(0.01,)), 0.0, 0.005, (400, 150)),
)


def fitted(study: Study, which: int, folder: Path, workers: int) -> cf.IcpConstants:
    """The constants on shape number `which`. Each run has a seed of its own, so that all are independent."""
    shape = SHAPES[which]
    run = lattice.simulate(
        shape,
        beta=study.beta,
        configs=study.configs[which],
        twists=[study.twist * (1 + which)],
        seed=1 + len(SHAPES) * STUDIES.index(study) + which,
        out=folder / f"{study.name}_T{shape[-1]}.nc",
        workers=workers,
        **study.theory._asdict(),
    )
    return cf.low_energy_constants(run, method="response")


def compared(short: cf.IcpConstants, long: cf.IcpConstants) -> dict[str, tuple[Value, Value]]:
    return {
        "Σ": (Value(short.sigma, short.sigma_error), Value(long.sigma, long.sigma_error)),
        "F²": (Value(short.f2, short.f2_error), Value(long.f2, long.f2_error)),
    }


def cells(short: Value, long: Value) -> tuple[str, str, str]:
    return with_error(*short), with_error(*long), f"{short.pull(long):+.1f}"


def main() -> int:
    """Print the table. The exit status is 1 if a fit is not ok, or a corrected pull is beyond 3."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs/one_loop"), help="the folder for the runs")
    parser.add_argument("--workers", type=int, default=available_cores(), help="default: one for each core")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    rows, faults = [], []
    for study in STUDIES:
        label = f"{study.theory}, β = {study.beta:g}"
        fits = [fitted(study, which, options.out, options.workers) for which in range(len(SHAPES))]
        faults += [f"{label}: a fit is not ok. {fit.warnings[0]}" for fit in fits if not fit.ok]
        before, after = compared(*fits), compared(*(cf.chiral_limit([fit]) for fit in fits))
        for name, (short, long) in after.items():
            rows.append((label, name, *cells(*before[name]), *cells(short, long)))
            if not abs(short.pull(long)) <= LARGEST_PULL:  # written this way round to catch NaN too
                faults.append(f"{label}: the corrected {name} differs between the shapes.")
    table("Theory | Constant | 4⁴ | 4³×16 | Pull | 4⁴, corrected | 4³×16, corrected | Pull", rows)
    for fault in faults:
        print(fault)
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
