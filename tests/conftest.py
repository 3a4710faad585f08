import os
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import crossover_fit as cf
from crossover_fit.remarks import Severity
from crossover_fit.storage import replacing


@pytest.fixture(scope="session", autouse=True)
def one_thread():
    """The matrices are small, and more threads only slow them down."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def data():
    return Path(__file__).parent / "data"


@pytest.fixture(scope="session")
def curves(data):
    return np.genfromtxt(data / "curves.csv", delimiter=",", names=True)


@pytest.fixture(scope="session")
def sampled(tmp_path_factory):
    """`sample_spectra`, drawn once for all the processes of a parallel run."""
    own = tmp_path_factory.getbasetemp()
    folder = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own

    @cache
    def sampled(n, rho, **options):
        path = folder / f"{(n, rho, *options.values())}.npy"
        if not path.exists():
            with replacing(path) as scratch, scratch.open("wb") as file:
                np.save(file, cf.sample_spectra(n, rho, **options))
        return np.load(path)

    return sampled


@pytest.fixture(scope="session")
def drawn(sampled):
    """Random-matrix spectra in units of Δ. One ν has the same configurations at every ρ."""

    def drawn(rho, n=1000, nu=0):
        return sampled(1000 if n <= 1000 else 6000, rho, nu=nu, rng=(1, nu))[:n].copy()

    return drawn


@pytest.fixture(scope="session")
def paired(sampled):
    """Spectra of any theory with the axes (ρ, configuration, level), at ρ = 0, a small ρ and a large one."""

    def pool(ensemble, sea, nu):
        rhos = (0, 0.003, 0.15) if ensemble == "chGOE" else (0, 0.01, 0.4)
        n = 1000 if sea or nu else 3000
        return sampled(n, rhos, ensemble=ensemble, sea_masses=sea, nu=nu, levels=12, rng=2)

    def paired(ensemble, n=1000, sea=(), nu=0):
        return pool(ensemble, sea, nu)[:n].swapaxes(0, 1).copy()

    return paired


@pytest.fixture(scope="session")
def resampled():
    """Rows of a pool along its last axis but one, as a Markov chain. A row that is drawn twice is no copy."""

    def resampled(pool, n, rng, tau=0.5):
        visits = np.cumsum(rng.random(n) >= (2 * tau - 1) / (2 * tau + 1))
        rows, distinct = rng.integers(pool.shape[-2], size=n + 1), 1 + 1e-9 * rng.random((n + 1, 1))
        return pool[..., rows[visits], :] * distinct[visits]

    return resampled


@pytest.fixture(scope="session")
def example():
    """Real lattice spectra, by twist."""
    return {twist: cf.example_spectra(twist) for twist in (0, 0.01, 0.03)}


@pytest.fixture(scope="session")
def sticky_rows():
    """The rows of a Markov chain that stays or moves on. Its τ_int is `tau`, for any observable."""

    def rows(n, tau, seed=1):
        return np.cumsum(np.random.default_rng(seed).random(n) >= (2 * tau - 1) / (2 * tau + 1))

    return rows


@pytest.fixture(scope="session")
def with_copies():
    """Levels as an operator with copies lists them: would-be zero modes, then groups about each level."""

    def with_copies(levels, nu, copies, spread=0.02, seed=1):
        rng, nu = np.random.default_rng(seed), np.broadcast_to(nu, len(levels))
        noise = spread * rng.standard_normal((*levels.shape, copies)) / np.maximum(levels[..., None], 0.5)
        groups = (levels[..., None] * np.exp(noise - noise.mean(axis=-1, keepdims=True))).reshape(len(nu), -1)
        rows = [
            np.append(0.02 * rng.random(one * copies // 2), row) for one, row in zip(nu, groups, strict=True)
        ]
        return np.array([np.sort(row)[: groups.shape[1]] for row in rows])

    return with_copies


@pytest.fixture(scope="session")
def codes():
    """The codes of a result's remarks of one severity. Tests ask for these, and leave the wording free."""

    def codes(result, severity):
        return [one.code for one in result.remarks if one.severity is Severity(severity)]

    return codes


@pytest.fixture(scope="session")
def remark():
    """A result's only remark with a code, for the facts in it that users need, such as a row's number."""

    def remark(result, code):
        found = [one for one in result.remarks if one.code == code]
        assert len(found) == 1, result.remarks
        return found[0]

    return remark
