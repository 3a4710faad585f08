"""The Numba eigensolver against SciPy's best on one thread, and the other costs of a lattice run."""

from __future__ import annotations

import itertools
import math
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, eigsh, splu
from threadpoolctl import threadpool_limits

import lattice
from benchmarks.fields import stout_smeared, thermal
from benchmarks.measure import Ratio, against, conclude, duration, seconds
from lattice.adjoint import adjoint_links
from lattice.dirac import even_odd_block
from lattice.geometry import Links, Reals
from lattice.stream import STREAM_LENGTH

BETA, LEVELS, BATCH = 1.0, 8, 8
TWISTS = tuple(0.01 * n for n in range(8))
SU3_BETA = 5.0
TARGETS = {(4, 2): 5, (6, 2): 3.5, (6, 3): 3.5}  # speed-ups, by the lattice's length and the links' size
PEAK_MEMORY = (
    "import lattice, resource; lattice.simulate((8,) * 4, beta=1.0, configs=1, twists=[0.01], seed=1); "
    "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
)


def configurations(size: int, count: int, beta: float = BETA) -> Links:
    return thermal((size,) * 4, 2, beta, count)


def arpack(block: sparse.csc_array) -> Reals:
    """Shift-invert at 0, with the ordering that fills the factors least, and only our accuracy."""
    factors = splu(sparse.csc_matrix(block), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.1)
    inverse = LinearOperator(factors.shape, lambda v: factors.solve(factors.solve(v, "H")), dtype=complex)
    start = np.random.default_rng(0).standard_normal(factors.shape[0])
    return np.sort(eigsh(inverse, LEVELS, v0=start, tol=1e-9, return_eigenvectors=False) ** -0.5)


def dense(block: sparse.csc_array) -> Reals:
    square = (block.conj().T @ block).toarray()
    return np.sqrt(linalg.eigh(square, eigvals_only=True, subset_by_index=(0, LEVELS - 1)))


def solve_all(solve: Callable[[sparse.csc_array], Reals], blocks: Sequence[sparse.csc_array]) -> list[Reals]:
    return [solve(block) for block in blocks]


def speed_up(name: str, links: Links, twists: Sequence[float]) -> Ratio:
    """SciPy is handed its matrices ready made; our time includes checks and building the operator."""
    size, colours = links.shape[1], links.shape[-1]
    blocks = [even_odd_block(one, twist) for one in links for twist in twists]
    ours = partial(lattice.low_eigenvalues, links, twists=twists, backend="numba")
    if not np.allclose(ours()[0, -1], arpack(blocks[len(twists) - 1]), rtol=1e-8, atol=0):
        raise AssertionError("the solvers disagree")
    # Dense diagonalisation takes the same time for every matrix, and has no chance beyond 4⁴.
    rivals = {"ARPACK": (arpack, blocks)} | ({"`eigh`": (dense, blocks[:8])} if size == 4 else {})
    fast, *times = seconds(ours, *(partial(solve_all, *rival) for rival in rivals.values()))
    fast /= len(blocks)
    best, rival = min(
        (taken / len(rivals[rival][1]), rival) for rival, taken in zip(rivals, times, strict=True)
    )
    return Ratio(
        f"Speed-up on {size}⁴, {name}, {len(twists)} twists",
        best / fast,
        least=TARGETS.get((size, colours), 0) if len(twists) == len(TWISTS) else 0,
        detail=f"{against(fast, best)} ({rival})",
    )


def speed_ups(size: int) -> Iterator[Ratio]:
    su2 = configurations(size, BATCH)
    yield speed_up("SU(2)", su2, TWISTS)
    yield speed_up("SU(2)", su2, TWISTS[:2])
    yield speed_up("SU(3)", thermal((size,) * 4, 3, SU3_BETA, BATCH // 4), TWISTS)
    yield speed_up("adjoint SU(2)", adjoint_links(su2[: BATCH // 4]), TWISTS)


def smearing(size: int, colours: int, beta: float, levels: int) -> Iterator[Ratio]:
    """The same configuration before and after smearing, with any fallback to the plain solver included."""
    rough = thermal((size,) * 4, colours, beta, 1)[0]
    solve = partial(lattice.low_eigenvalues, twists=TWISTS[:2], levels=levels, backend="numba")
    for steps in (6, 20):
        after, before = seconds(partial(solve, stout_smeared(rough, steps)), partial(solve, rough))
        work = f"{steps} stout steps ÷ none, {size}⁴, SU({colours}), {levels} levels"
        yield Ratio(work, after / before, most=3, detail=against(after / 2, before / 2))


def sea_quarks(size: int, configs: int) -> Ratio:
    """The start of one stream, scaled up by the number of trajectories."""
    start = time.process_time()
    run = lattice.simulate((size,) * 4, beta=BETA, configs=configs, twists=[0.005], sea_masses=[0.01], seed=1)
    each = (time.process_time() - start) / (run.attrs["thermalisation"] + configs * run.attrs["spacing"])
    trajectories = 500 * (run.attrs["thermalisation"] / STREAM_LENGTH + run.attrs["spacing"])
    return Ratio(
        f"Core-minutes for 500 configurations of {size}⁴ with a sea quark of mass 0.01",
        each * trajectories / 60,
        most=5 if size == 4 else math.inf,
        detail=f"{duration(each)} a trajectory of {run.attrs['md_steps']} steps",
    )


def gauge_share(size: int, beta: float) -> Ratio:
    """One whole stream, with its thermalisation."""
    run = partial(lattice.simulate, (size,) * 4, beta=beta, configs=STREAM_LENGTH, twists=TWISTS, seed=1)
    update, whole = seconds(partial(configurations, size, STREAM_LENGTH, beta), run, repeats=2)
    return Ratio(
        f"Gauge update's share of a run on {size}⁴, β = {beta:g}, 8 twists", update / whole, most=0.27
    )


def growth() -> Iterator[Ratio]:
    works = [partial(lattice.low_eigenvalues, configurations(n, 4), twists=(0, 0.01)) for n in (4, 6, 8)]
    times = dict(zip((4, 6, 8), seconds(*works), strict=True))
    for small, large in itertools.pairwise(times):
        ratio = times[large] / times[small]
        detail = (
            f"{duration(times[large] / 8)} a spectrum; V^{math.log(ratio) / math.log(large / small) / 4:.1f}"
        )
        yield Ratio(f"Time, {large}⁴ ÷ {small}⁴", ratio, detail=detail)


def ratios() -> Iterator[Ratio]:
    peak = subprocess.run([sys.executable, "-c", PEAK_MEMORY], check=True, capture_output=True).stdout
    for size in (4, 6):
        yield from speed_ups(size)
    for size, levels in ((4, LEVELS), (8, LEVELS), (8, 48)):
        yield from smearing(size, 2, 2.3, levels)
        yield from smearing(size, 3, 5.8, levels)
    yield from (sea_quarks(4, STREAM_LENGTH), sea_quarks(6, 2))
    yield from (gauge_share(size, beta) for size in (4, 6) for beta in (BETA, 2.0))
    yield from growth()
    yield Ratio(
        "Peak memory of a run on 8⁴, in GB", int(peak) / (1e9 if sys.platform == "darwin" else 1e6), most=1
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(conclude(ratios()))
