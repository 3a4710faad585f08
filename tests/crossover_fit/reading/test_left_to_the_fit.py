"""Damage that the reader does not look for, since a fit refuses it or is not ok."""

import numpy as np
import pytest

import crossover_fit as cf

MASS = 0.5


def scattered(x):
    return [part for n, row in enumerate(x) for part in np.split(row, 1 + (n * n % 31 in (1, 2)))]


def beside(first, second):
    return np.column_stack(np.broadcast_arrays(first, second.ravel()))


DAMAGE = {
    "rows wrapped once": lambda x: (x.reshape(2 * len(x), -1), {}),
    "rows wrapped after ten": lambda x: ([row[at : at + 10] for row in x for at in range(0, 48, 10)], {}),
    "a few rows wrapped": lambda x: (scattered(x), {}),
    "real and imaginary parts": lambda x: (beside(1e-12, x[:40]), {}),
    "a residual on each line": lambda x: (beside(1e-12 * x[:40].ravel(), x[:40])[:, ::-1], {}),
    "a time before descending levels": lambda x: (np.c_[np.arange(len(x)) / 4 + 0.1, x[:, ::-1]], {}),
    "a polynomial's values": lambda x: (np.cosh(20 * np.arccosh(1.02 - x**2)), {}),
    "the lowest levels left out": lambda x: (x[:, 4:], {}),
    "digits lost to the mass": lambda x: ((x**2 + MASS**2).round(5), {"squared": True, "mass": MASS}),
}


@pytest.fixture(scope="module")
def levels(sampled):
    return 0.001 * sampled(200, 0, ensemble="chGUE", levels=48, rng=1)


def is_ok(values, reading, **fitting):
    try:
        return cf.fit_delta(cf.read_spectra(values, **reading), ensemble="chGUE", **fitting).ok
    except ValueError:
        return False


@pytest.mark.parametrize("method", ["joint", "modes"])
def test_the_sound_spectra_are_ok(levels, method):
    assert is_ok(levels, {}, method=method)


@pytest.mark.parametrize("method", ["joint", "modes"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_damaged_spectra_are_not_ok(levels, damage, method):
    assert not is_ok(*DAMAGE[damage](levels), method=method)


def test_one_sign_of_gamma5_d_is_not_ok(levels):
    assert not is_ok(levels, {"fermions": "wilson", "mass": 0})
