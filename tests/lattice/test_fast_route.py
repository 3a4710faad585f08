"""The Numba route answers for ordinary fields, and is right or silent for all others."""

import itertools
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("numba")

from numba import TypingError

import lattice
from lattice import backend as backends
from lattice._fast import lanczos, ritz
from lattice._fast.lanczos import lowest_levels
from lattice._fast.symmetry import may_be_symmetric
from lattice.backend import choose_backend
from lattice.photon import charged, photon_field

SHAPE = (4, 2, 4, 4)


@pytest.fixture
def count_answers(dense_levels):
    def count(links, twists):
        """How many spectra the route gave. Each of them must be right."""
        attempts = zip(twists, lowest_levels(np.ascontiguousarray(links), twists, 8), strict=True)
        answers = [(twist, found) for twist, found in attempts if found is not None]
        for twist, found in answers:
            np.testing.assert_allclose(found, dense_levels(links, twist)[:8], rtol=0, atol=1e-12)
        return len(answers)

    return count


def shaken(links, size):
    """Each link times a random unitary matrix that is about `size` away from 1."""
    real, imaginary = np.random.default_rng(3).standard_normal((2, *links.shape))
    generator = size * (real + 1j * imaginary)
    generator -= generator.conj().swapaxes(-1, -2)
    unit = np.eye(links.shape[-1])
    return links @ np.linalg.solve(unit - generator, unit + generator)


@pytest.mark.parametrize("beta", [0.0, 1.0, 2.5, 6.0])
def test_thermal_fields_need_no_fallback(beta, thermal_links, count_answers):
    for seed in range(5):
        assert count_answers(thermal_links(SHAPE, beta, seed), [0, 1e-7, 1e-4, 0.02, 0.25, 0.5]) == 6


@pytest.mark.parametrize("shape", [*list(itertools.product((2, 4), repeat=4)), (6, 2, 2, 6), (2, 6, 2, 8)])
def test_every_parity_of_the_half_lengths_is_laid_out_right(shape, thermal_links, count_answers):
    assert count_answers(thermal_links(shape, 1.0), [0.03]) == 1


def test_6_to_the_4_needs_no_fallback_and_agrees_with_the_plain_route(thermal_links):
    links, twists = thermal_links((6, 6, 6, 6), 1.0), [0, 1e-7]
    fast, fallbacks = choose_backend("numba").spectra(links, twists, 8)
    assert fallbacks == 0
    np.testing.assert_allclose(fast, choose_backend("plain").spectra(links, twists, 8)[0], rtol=1e-9, atol=0)


def test_pairs_of_every_closeness_are_resolved_or_left_alone(thermal_links, count_answers):
    links, sizes = thermal_links(SHAPE, 1.5), 10.0 ** -np.arange(5, 17)
    photon = photon_field(SHAPE, np.random.default_rng(1))
    assert count_answers(links, list(sizes)) >= 7
    assert sum(count_answers(charged(links, photon, size), [0.5]) for size in sizes) >= 6


def test_kramers_pairs_are_recognised_behind_a_gauge_and_a_twist(
    thermal_links, gauge_transformed, count_answers
):
    links = thermal_links(SHAPE, 1.0)
    links[..., 3, :, :] *= np.exp(-2j * np.pi * 0.1 / SHAPE[3])
    assert count_answers(gauge_transformed(links), [0.1, 0.6, 0.1 + 1e-7, 0]) == 4


@pytest.mark.parametrize("size", [0, 1e-12, 1e-8, 1e-6, 1e-5, 1e-4, 1e-2])
def test_a_nearly_periodic_field_loses_no_level(size, thermal_links, gauge_transformed, count_answers):
    tiled = np.tile(thermal_links((2, 2, 4, 4), 1.0), (2, 2, 1, 1, 1, 1, 1))
    assert count_answers(gauge_transformed(shaken(tiled, size)), [0, 0.1]) == 2 or size < 1e-6


def test_a_mirror_symmetric_field_is_suspected_and_loses_no_level(thermal_links, count_answers):
    links = thermal_links((4, 4, 2, 4), 1.0)
    links[3, ..., 1:, :, :] = links[1, ..., 1:, :, :]
    links[2:, ..., 0, :, :] = links[1::-1, ..., 0, :, :].conj().swapaxes(-1, -2)
    assert may_be_symmetric(links)
    count_answers(links, [0, 0.1])


@pytest.mark.parametrize("real", [False, True])
def test_3_by_3_links_need_no_fallback(real, random_links, count_answers):
    for seed in range(5):
        assert count_answers(random_links(SHAPE, 3, real=real, seed=seed), [0, 1e-7, 0.002, 0.5]) == 4


def block_diagonal(upper, lower):
    zeros = np.zeros((*upper.shape[:-1], lower.shape[-1]))
    return np.block([[upper, zeros], [zeros.swapaxes(-1, -2), lower]])


@pytest.mark.parametrize("size", [0, 1e-12, 1e-10, 1e-8])
def test_fields_with_a_symmetry_in_colour_space_are_suspected_and_lose_no_level(
    size, thermal_links, random_links, gauge_transformed, count_answers
):
    su2, u1, o2 = thermal_links(SHAPE, 1.0), random_links(SHAPE, 1), random_links(SHAPE, 2, real=True)
    degenerate = {
        "two equal colours": block_diagonal(u1, u1),
        "one free colour": block_diagonal(u1, np.ones_like(u1)),
        "Kramers pairs in two of three colours": block_diagonal(su2, u1),
        "irreducible, with Kramers pairs": np.einsum("...ij,...kl->...ikjl", su2, o2).reshape(
            *SHAPE, 4, 4, 4
        ),
    }
    for name, links in degenerate.items():
        disguised = gauge_transformed(shaken(links, size))
        assert may_be_symmetric(disguised), name
        count_answers(disguised, [0, 0.5])


def test_levels_closer_than_the_twins_shaking_are_counted_as_a_group(thermal_links, dense_levels):
    su2 = thermal_links(SHAPE, 1.0)
    links = shaken(block_diagonal(su2, su2), 1e-8)  # quartets that are split by about 1e-9
    for count in (2, 6, 10):
        (found,) = lowest_levels(links, [0], count)
        assert found is not None
        np.testing.assert_allclose(found, dense_levels(links, 0)[:count], rtol=0, atol=1e-12)


def test_fallbacks_are_counted():
    free = np.tile(np.eye(2, dtype=complex), (2, 2, 2, 2, 4, 1, 1))
    assert choose_backend("numba").spectra(free, [0, 0.1, 0.2], 4)[1] == 3


def test_ritz_values_weights_and_residuals_are_those_of_a_dense_svd():
    alpha, beta = np.random.default_rng(1).uniform(1, 3, (2, 30))
    left, values, right = np.linalg.svd(np.diag(alpha) + np.diag(beta[:-1], 1))
    expected = np.transpose([values, right[:, 0] ** 2, beta[-1] * np.abs(left[-1])])[::-1]
    found = np.vstack([ritz.ritz_group(alpha, beta, first) for first in range(0, 16, ritz.GROUP)])
    np.testing.assert_allclose(found[:, 0], expected[:16, 0], rtol=0, atol=5e-14)  # the last bisection
    np.testing.assert_allclose(found[:, 1:], expected[:16, 1:], rtol=1e-8, atol=1e-14)


PROBE = """
import numpy as np
from lattice._fast.compiler import compiled
from lattice._fast.lanes import WIDTH, address, load, spread, swap_twos, total

@compiled
def probe(numbers):
    vector = load(address(numbers), 0)
    return total(vector * swap_twos(vector) + spread(2 / WIDTH))

print(probe(np.pad(np.arange(4.0), (0, 4))), len(probe.stats.cache_hits))
"""


NARROW_PROBE = """
import numpy as np
from lattice._fast.lanczos import lowest_levels
from lattice._fast.lanes import WIDTH

print(WIDTH, *lowest_levels(np.load("{links}"), [0.02], 8)[0])
"""

STAPLE_PROBE = """
import numpy as np
from lattice._fast import updates
from lattice.geometry import geometry

ones = np.tile([1.0, 0, 0, 0], (16, 4, 1))
print(updates.all_staples(ones, geometry((2, 2, 2, 2)))[0, 0, 0], len(updates._fill_staples.stats.cache_hits))
"""


def run_probe(folder, source=PROBE, **variables):
    script = folder / "probe.py"
    if not script.exists():
        script.write_text(source)
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command = [sys.executable, script]
    return subprocess.run(
        command, env=environment | variables, capture_output=True, text=True, check=True
    ).stdout.split()


def test_vector_code_runs_on_a_generic_cpu(tmp_path):
    assert run_probe(tmp_path, NUMBA_CPU_NAME="generic") == ["8.0", "0"]


def test_the_route_is_right_with_four_lanes_too(tmp_path, random_links, dense_levels):
    links = random_links((6, 2, 2, 6), 3)
    np.save(tmp_path / "links.npy", links)
    source = NARROW_PROBE.format(links=(tmp_path / "links.npy").as_posix())
    width, *found = run_probe(tmp_path, source, NUMBA_CPU_NAME="generic", NUMBA_CACHE_DIR=str(tmp_path))
    assert width == "4"
    np.testing.assert_allclose(
        np.array(found, dtype=float), dense_levels(links, 0.02)[:8], rtol=0, atol=1e-12
    )


def test_code_compiles_where_no_cache_can_be_written(tmp_path):
    blocked = tmp_path / "__pycache__"
    blocked.touch()  # a file in place of the folder stops even the superuser
    assert run_probe(tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == ["8.0", "0"]


def test_cached_code_is_dropped_when_a_formula_in_another_file_changes(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    copy = shutil.copytree(Path(lattice.__file__).parent, tmp_path / "lattice", ignore=ignored)
    assert run_probe(tmp_path, STAPLE_PROBE) == ["6.0", "0"]
    assert run_probe(tmp_path) == ["6.0", "1"]
    source = (copy / "gauge.py").read_text(encoding="utf-8")
    (copy / "gauge.py").write_text(source.replace("return a[0] + b[0],", "return a[0] - b[0],"), "utf-8")
    assert run_probe(tmp_path) == ["0.0", "0"]


def fail_to_compile(*arguments):
    raise TypingError("an internal has moved\nand a long story")


@pytest.mark.parametrize(
    ("sabotage", "fault"),
    [
        (
            lambda patch: patch.setattr(lanczos, "advance", fail_to_compile),
            r"TypingError: an internal has moved\)",
        ),
        (lambda patch: patch.setattr(lanczos, "lowest_levels", lambda *_: [np.ones(2)]), "are wrong"),
        (lambda patch: patch.setitem(sys.modules, "lattice._fast", None), "ModuleNotFoundError"),
    ],
    ids=["compiling", "results", "import"],
)
def test_a_numba_that_does_not_work_gives_the_plain_path_and_a_warning(sabotage, fault, monkeypatch):
    monkeypatch.setattr(backends, "_numba_backend", backends._numba_backend.__wrapped__)
    sabotage(monkeypatch)
    with pytest.warns(RuntimeWarning, match=fault) as caught:
        assert lattice.simulate((2, 2, 2, 2), beta=1, configs=2, stream_length=1).attrs["backend"] == "plain"
    assert len(caught) == 1
    with pytest.raises(ValueError, match="another version of Numba"):
        choose_backend("numba")
