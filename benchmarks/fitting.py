"""The speed of the fits, the laws and the import, each against a familiar baseline, on one thread."""

from __future__ import annotations

import compileall
import itertools
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import lmfit
import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

import crossover_fit as cf
from benchmarks.measure import Ratio, against, conclude, peak_bytes, seconds
from crossover_fit.laws import lookup, table
from crossover_fit.numeric import Array, Integers
from crossover_fit.theory import chgoe, chgse, quadrature

FIRST_FIT = "import crossover_fit as cf; cf.fit_rho(cf.example_spectra(0.03))"


def bare_fit() -> Callable[[], object]:
    x = np.linspace(0, 3, 30)
    y = np.exp(-0.7 * x) + 0.01 * np.random.default_rng(1).standard_normal(30)
    parameters = lmfit.create_params(rate=1.0)
    return lambda: lmfit.minimize(lambda p: np.exp(-p["rate"].value * x) - y, parameters)


def new_process(code: str) -> Callable[[], object]:
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    return partial(subprocess.run, [sys.executable, "-c", code], check=True, env=one_thread)


def ratio(
    name: str, ours: Callable[[], object], baseline: Callable[[], object], most: float, repeats: int
) -> Ratio:
    times = seconds(ours, baseline, repeats=repeats)
    return Ratio(name, times[0] / times[1], most=most, detail=against(*times))


def fits(rng: np.random.Generator) -> Iterator[Ratio]:
    """Each class and method on 10⁴ configurations."""
    bare = bare_fit()
    for ensemble, rhos in {"chGSE": (0, 0.01, 0.12), "chGOE": (0, 0.003, 0.3), "chGUE": (0, 0.01)}.items():
        before, after, *far = cf.sample_spectra(10**4, rhos, ensemble=ensemble, rng=rng).swapaxes(0, 1).copy()
        scale = partial(cf.fit_delta, before, ensemble=ensemble)
        works: dict[str, Callable[[], object]] = {"`fit_delta`": scale}
        if far:
            works["`fit_rho`, joint"] = partial(cf.fit_rho, far[0], ensemble=ensemble)
        works["`fit_rho`, response"] = partial(cf.fit_rho, after, delta=scale(), method="response")
        for name, work in works.items():
            yield ratio(f"{ensemble}, {name} ÷ a bare `lmfit.minimize`", work, bare, 30, 100)


def fits_with_a_sea(quenched: Callable[[], object], rng: np.random.Generator) -> Iterator[Ratio]:
    for ensemble in ("chGSE", "chGOE", "chGUE"):
        theory: dict[str, Any] = {"ensemble": ensemble, "sea_masses": (1.0, 1.0)}
        work = partial(cf.fit_delta, cf.sample_spectra(10**4, 0, rng=rng, **theory), **theory)
        yield cold_ratio(f"{ensemble}, two flavours", work, quenched, 300)


def fits_over_sectors(quenched: Callable[[], object], rng: np.random.Generator) -> Iterator[Ratio]:
    """10⁴ configurations, shared equally among eight sectors."""

    def drawn(rho: float, nus: range, **theory: Any) -> tuple[Array, Integers]:
        parts = [cf.sample_spectra(1250, rho, nu=nu, rng=rng, **theory) for nu in nus]
        order = rng.permutation(10**4)
        return np.vstack(parts)[order], np.repeat(nus, 1250)[order]

    theory: dict[str, Any] = {"ensemble": "chGUE", "sea_masses": (1.5, 1.5, 40.0)}
    spectra, nu = drawn(0, range(8), **theory)
    work = partial(cf.fit_delta, nu=nu, **theory)
    yield cold_ratio("chGUE, 2+1 flavours, ν = 0 to 7", partial(work, spectra), quenched, 120)
    bent = partial(work, spectra**1.3)  # which no theory fits, so that every cause is tried
    yield cold_ratio("The same where the laws do not fit", bent, quenched, 300)
    spectra, nu = drawn(0.12, range(5, 13))
    yield cold_ratio("chGSE, `fit_rho`, ν = 5 to 12", partial(cf.fit_rho, spectra, nu=nu), quenched, 300)


def modes_and_corrections(quenched: Callable[[], object], rng: np.random.Generator) -> Iterator[Ratio]:
    """Above their lowest 12 levels, these spectra have independent spacings, which cost the same to count."""
    lowest = cf.sample_spectra(10**4, 0, ensemble="chGUE", levels=12, rng=rng)
    spectra = np.hstack([lowest, lowest[:, -1:] + np.cumsum(rng.gamma(5, 0.2, (10**4, 1988)), axis=1)])
    short, long = (
        partial(cf.fit_delta, one.copy(), ensemble="chGUE", method="modes")
        for one in (spectra[:, :100], spectra)
    )
    yield ratio("The mode number of 100 levels ÷ a quenched `fit_rho`", short, quenched, 5, 20)
    yield ratio("The mode number, 2000 ÷ 100 levels", long, short, 30, 3)
    shapes = ((32, 32, 32, length) for length in itertools.count(32))  # so that no box is in the cache
    theory: dict[str, Any] = {"ensemble": "chGUE", "fermions": "overlap", "sea_masses": (0.001, 0.001, 0.03)}
    corrections = lambda: cf.one_loop(next(shapes), 0.005, 0.001, level=0.01, **theory), quenched
    yield ratio("`one_loop` of a new box ÷ a quenched `fit_rho`", *corrections, 1, 20)


def limit_of_ten(quenched: Callable[[], object], rng: np.random.Generator) -> Ratio:
    """By the mode number, which gives each lattice three data."""
    results = []
    for index in range(10):
        shape, m = (32 + 2 * index, 32, 32, 64), 0.001 + 0.0002 * index
        theory: dict[str, Any] = {"ensemble": "chGUE", "fermions": "overlap", "sea_masses": (m, m, 0.03)}
        delta = np.pi / (0.005 * cf.one_loop(shape, 0.005, 0.001, **theory)[0] * np.prod(shape))
        sea = np.array(theory["sea_masses"]) / delta
        spectra = delta * cf.sample_spectra(200, 0, ensemble="chGUE", sea_masses=sea, levels=24, rng=rng)
        results.append(cf.low_energy_constants(spectra, shape=shape, beta=1, nu=0, method="modes", **theory))
    limit = partial(cf.chiral_limit, results, f2=(0.001, 5e-5))
    return ratio("A limit of ten lattices ÷ a quenched `fit_rho`", limit, quenched, 100, 10)


def cold_ratio(name: str, work: Callable[[], object], quenched: Callable[[], object], most: float) -> Ratio:
    """With no law, table or quadrature rule at hand."""

    def cold() -> None:
        for module in (lookup, table, quadrature, chgse, chgoe):
            for member in vars(module).values():
                if hasattr(member, "cache_clear"):
                    member.cache_clear()
        work()

    times = seconds(cold)[0], seconds(quenched, repeats=30)[0]
    return Ratio(
        f"{name}, cold ÷ a quenched `fit_rho`", times[0] / times[1], most=most, detail=against(*times)
    )


def ratios() -> Iterator[Ratio]:
    rng = np.random.default_rng(1)
    yield from fits(rng)
    quenched = partial(cf.fit_rho, cf.sample_spectra(10**4, 0.12, rng=rng))
    yield from fits_with_a_sea(quenched, rng)
    yield from fits_over_sectors(quenched, rng)
    yield from modes_and_corrections(quenched, rng)
    yield limit_of_ten(quenched, rng)
    s = rng.uniform(0, 6, 10**6)
    pdfs = lambda: cf.level(2, 0.12).pdf(s), lambda: stats.gamma(3).pdf(s)
    yield ratio("`level(…).pdf` at 10⁶ points ÷ `gamma(3).pdf`", *pdfs, 3, 10)
    compileall.compile_dir(cf.__path__[0], quiet=1)  # as pip does on install, and did for the baselines
    yield ratio(
        "Import of `fit_rho` ÷ `import numpy`",
        new_process("from crossover_fit import fit_rho"),
        new_process("import numpy"),
        2,
        15,
    )
    baseline = new_process("import lmfit, xarray")
    yield ratio("Import and first fit ÷ `import lmfit, xarray`", new_process(FIRST_FIT), baseline, 2, 7)
    pool = cf.sample_spectra(2 * 10**4, 0.12, rng=rng)
    # A row that is drawn twice is not to pass for a copy.
    sets = (pool[rng.integers(len(pool), size=n)] * rng.normal(1, 1e-6, (n, 1)) for n in (10**6, 10**5))
    large, small = (partial(cf.fit_rho, one) for one in sets)
    yield ratio("Time of `fit_rho`, 10⁶ ÷ 10⁵ configurations", large, small, 15, 5)
    peak = peak_bytes(large)
    yield Ratio("Memory, 10⁶ ÷ 10⁵", peak / peak_bytes(small), most=12, detail=f"{peak / 1e6:.0f} MB")


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(conclude(ratios()))
