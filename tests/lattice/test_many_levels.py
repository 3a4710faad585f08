"""The Numba route loses no level, however many are asked for and however smooth the field.

`python -m benchmarks.levels` is the same comparison on a large scale.
"""

import itertools

import numpy as np
import pytest

pytest.importorskip("numba")

from lattice import su3
from lattice._fast import lanczos
from lattice._fast.symmetry import may_be_symmetric
from lattice.adjoint import adjoint_links
from lattice.backend import choose_backend

SHAPE = (4, 2, 4, 4)


@pytest.fixture
def thermal(thermal_links):
    def make(shape, colours, beta, seed=1):
        if colours == 2:
            return thermal_links(shape, beta, seed)
        rng, sweep = np.random.default_rng(seed), choose_backend("numba").su3_sweep
        return next(su3.configurations(shape, beta, thermalisation=50, spacing=1, rng=rng, sweep=sweep))

    return make


def smeared(links, steps):
    """Each step adds a little of its six staples to each link, and takes the nearest unitary matrix."""
    for _ in range(steps):
        fat = links.copy()
        for mu, nu in itertools.permutations(range(4), 2):
            along, across = links[..., mu, :, :], links[..., nu, :, :]
            ahead = np.roll(across, -1, mu)
            fat[..., mu, :, :] += 0.2 * across @ np.roll(along, -1, nu) @ ahead.conj().swapaxes(-1, -2)
            fat[..., mu, :, :] += 0.2 * np.roll(across.conj().swapaxes(-1, -2) @ along @ ahead, 1, nu)
        left, _, right = np.linalg.svd(fat)
        links = left @ right
    return links


@pytest.fixture
def assert_found(dense_levels):
    def check(links, twists, counts):
        exact = np.array([dense_levels(links, twist) for twist in twists])
        for count in counts:
            found = lanczos.lowest_levels(links, twists, count)
            assert all(one is not None for one in found), f"fell back at {count} levels"
            np.testing.assert_allclose(found, exact[:, :count], rtol=0, atol=1e-12)

    return check


@pytest.mark.parametrize("adjoint", [False, True])
@pytest.mark.parametrize(("colours", "beta"), [(2, 0), (2, 2.3), (2, 4), (3, 0), (3, 5.6), (3, 7)])
def test_2_to_120_levels_are_those_of_a_dense_svd(colours, beta, adjoint, thermal, assert_found):
    for seed in range(2):
        links = thermal((4, 2, 2, 4) if adjoint and colours == 3 else SHAPE, colours, beta, seed)
        assert_found(adjoint_links(links) if adjoint else links, [0, 0.01], [2, 11, 16, 48, 120])


@pytest.mark.parametrize(("colours", "beta"), [(2, 2.3), (3, 5.7)])
def test_smeared_links_need_no_fallback_wherever_the_count_cuts_a_quartet(
    colours, beta, thermal, assert_found
):
    links = smeared(thermal((4, 4, 4, 4), colours, beta), 20)
    assert may_be_symmetric(links)
    assert_found(links, [0, 0.01], [2, 5, 8, 10, 48])


def test_links_smeared_until_their_tastes_coincide_are_left_to_the_plain_route(thermal, dense_levels):
    links = smeared(thermal(SHAPE, 3, 5.7), 150)
    assert np.ptp(dense_levels(links, 0.01)[:2]) < 1e-13
    assert lanczos.lowest_levels(links, [0.01], 2) == [None]


LEVEL, NEXT = (0.1, 1e-3, 1e-13), [(0.3, 1e-3, 1e-13), (0.4, 1e-3, 1e-13)]  # value, weight, residual


@pytest.mark.parametrize(
    ("between", "expected"),
    [
        ([(0.2, 1e-30, 0.1)], [0.1, 0.3]),
        ([(0.2, 1e-30, 0.1), (0.2 + 1e-14, 1e-30, 0.1)], [0.1, 0.2]),
        ([(0.2, 1e-30, 0.1), (0.2 + 1e-12, 1e-3, 1e-13)], [0.1, 0.2]),
        ([(0.2, 1e-30, 0.1), (0.2 + 1e-12, 1e-30, 0.1)], [0.1]),
        ([(0.2, 1e-3, 1e-13), (0.2 + 1e-12, 1e-3, 1e-13)], [0.1]),
        ([(0.2, 1e-30, 1e-13)], [0.1]),
        ([(0.2, 1e-3, 1e-9)], [0.1]),
    ],
    ids=[
        "a lone value without weight is spurious",
        "copies without weight are a level",
        "a spurious value beside a level is passed over",
        "close values without weight are in doubt",
        "close values with weight are in doubt",
        "a converged value without weight is in doubt",
        "an unconverged value with weight is in doubt",
    ],
)
def test_each_kind_of_ritz_value_is_judged_by_its_rule(between, expected, monkeypatch):
    monkeypatch.setattr(lanczos, "_ritz_values", lambda *_: [LEVEL, *between, *NEXT])
    levels = []
    assert lanczos._gather_levels(None, None, 2, levels) == (len(expected) == 2)
    assert [level.value for level in levels] == pytest.approx(expected, abs=1e-11)
