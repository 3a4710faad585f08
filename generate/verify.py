"""Recompute the mpmath record against which the tables are tested, and compare the generator with it."""

import argparse
import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from mpmath import mp
from tqdm import tqdm

from crossover_fit._version import __version__
from crossover_fit.storage import replacing
from crossover_fit.theory import symmetry_class
from crossover_fit.theory.levels import CDF, LEVELS, laws_along
from generate.options import add_common_options
from generate.reference import Number, Resolution, level_cdfs
from generate.workers import worker_pool

RECORDS = {"chGSE": "mpmath_check.csv", "chGOE": "mpmath_check_chgoe.csv"}
SETTLED = 1e-15

# For each ν, points ρ:s, chosen so that each level has a cdf far from 0 and 1 at one of them.
POINTS = {
    "chGSE": {
        0: "0.02:1.0 0.05:0.1 0.1:2.4 2:1.0 0.15:3.2 0.6:5.1 0.35:7.1",
        1: "0.02:0.7 0.04:1.3 1.5:0.4 0.08:1.7 0.3:3.6 2:5.5 0.5:7.6",
        2: "0.03:1.0 0.07:1.8 0.7:0.9 0.1:2.2 1:4.0 0.25:6.1 2:8.0",
        3: "0.02:0.6 0.06:1.9 2:1.6 0.12:2.6 0.45:4.5 1.2:6.5 0.3:8.6",
        4: "0.05:1.5 0.34:2.1 1:1.9 0.2:3.0 2:4.9 0.4:7.0 0.8:9.0",
    },
    "chGOE": {
        0: "0.003:0.005 0.05:0.4 0.15:1.8 0.3:3.8 2:6.0 0.6:7.4",
        1: "0.02:0.3 0.1:1.3 0.34:3.3 1:5.3 0.5:7.3",
        2: "0.08:1.2 0.25:2.7 0.7:4.7 1.5:6.7 2:8.3",
        3: "0.12:2.1 0.36:4.2 2:6.3 0.8:8.2",
        4: "0.06:1.0 0.2:2.5 0.5:4.6 1.2:6.6 0.9:8.6",
    },
}


@dataclass(frozen=True)
class Check:
    ensemble: str
    nu: int
    rho: str
    s: str
    resolution: Resolution
    change: float  # from the last lower resolution
    cdfs: list[str]


def check(ensemble: str, nu: int, rho: str, s: str) -> Check:
    """Raise the precision and the node count together until no cdf moves by SETTLED."""
    nodes = 12 + math.ceil(math.hypot(2.6 * float(s), 0.85 * float(s) / float(rho)))
    resolution = Resolution(digits=30 + math.ceil(5 * float(s)), nodes=nodes)
    cdfs: list[Number] = level_cdfs(ensemble, nu, rho, s, LEVELS, resolution)
    for _ in range(5):
        coarse, resolution = cdfs, Resolution(resolution.digits + 10, resolution.nodes + 5)
        cdfs = level_cdfs(ensemble, nu, rho, s, LEVELS, resolution)
        change = float(max(abs(new - old) for new, old in zip(cdfs, coarse, strict=True)))
        if change < SETTLED:
            with mp.workdps(resolution.digits):
                digits = [mp.nstr(mp.nint(cdf * 10**20) / 10**20, 20) for cdf in cdfs]
            return Check(ensemble, nu, rho, s, resolution, change, digits)
    raise ArithmeticError(f"the cdf at ν = {nu}, ρ = {rho}, s = {s} still moves by {change:.1e}")


def record(checks: Sequence[Check]) -> str:
    header = [
        f"# The cdf of levels 1-{LEVELS} in mpmath. "
        f"Made by `python -m generate.verify --ensemble {checks[0].ensemble}`, version {__version__}.",
        "# change: the largest difference from a run with 10 fewer digits and 5 fewer nodes.",
        "nu,rho,s,digits,nodes,change," + ",".join(f"cdf{k + 1}" for k in range(LEVELS)),
    ]
    rows = [
        f"{c.nu},{c.rho},{c.s},{c.resolution.digits},{c.resolution.nodes},{c.change:.1e}," + ",".join(c.cdfs)
        for c in checks
    ]
    return "\n".join(header + rows) + "\n"


def fast_path_error(point: Check) -> float:
    laws = laws_along(symmetry_class(point.ensemble), point.nu, float(point.rho), np.array([float(point.s)]))
    return float(np.abs(laws[0, CDF] - [float(cdf) for cdf in point.cdfs]).max())


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m generate.verify", description=__doc__)
    add_common_options(parser)
    options = parser.parse_args(argv)
    name = options.ensemble.name
    path = options.out / RECORDS[name]
    points = [
        (name, nu, *point.split(":")) for nu, listed in POINTS[name].items() for point in listed.split()
    ]
    try:
        options.out.mkdir(parents=True, exist_ok=True)
        with replacing(path) as scratch, worker_pool(options.workers) as pool:
            scratch.touch()  # meet a read-only folder before the work, not after
            checks = list(
                tqdm(
                    pool.map(check, *zip(*points, strict=True)), total=len(points), unit="point", disable=None
                )
            )
            scratch.write_text(record(checks), encoding="utf-8")
    except (OSError, ValueError, ArithmeticError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    worst = max(map(fast_path_error, checks))
    print(f"{path}: {len(checks)} points, settled to {max(c.change for c in checks):.1e}")
    print(f"The generator differs from them by at most {worst:.1e}.")
    return 0 if worst < 1e-12 else 1


if __name__ == "__main__":
    sys.exit(main())
