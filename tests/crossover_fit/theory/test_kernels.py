import copy
import csv
import math
import pickle

import mpmath
import numpy as np
import pytest
from scipy import special

from crossover_fit.theory import CLASSES, symmetry_class
from crossover_fit.theory.bessel import scaled_bessel_i
from crossover_fit.theory.kernel import SUBTRACT_BELOW
from crossover_fit.theory.levels import CDF, laws_along
from crossover_fit.theory.pfaffian import nested_pfaffians

CHGSE, CHGOE, CHGUE = CLASSES


def laws_at(symmetry, nu, rho, s, sea=(), refine=1.0):
    return laws_along(symmetry, nu, rho, np.array([s]), sea, refine)[0]


def test_laws_equal_an_independent_evaluation(curves):
    names = [f"{kind}{k}" for kind in ("pdf", "cdf") for k in range(1, 9)]
    for row in curves:
        # The file is good to 3e-12, and we to 1e-12.
        assert laws_at(CHGSE, int(row["nu"]), row["rho"], row["s"]) == pytest.approx(
            [row[name] for name in [*names, "density"]], abs=4e-12
        )


@pytest.mark.parametrize(("name", "accuracy"), [("class_curves.csv", 3e-11), ("heavy_curves.csv", 1e-7)])
def test_other_classes_and_sea_quarks_equal_an_independent_evaluation(name, accuracy, data):
    for row in csv.DictReader((data / name).read_text().splitlines()):
        sea = tuple(sorted(map(float, row["sea_masses"].split())))
        laws = laws_at(
            symmetry_class(row["ensemble"]), int(row["nu"]), float(row["rho"]), float(row["s"]), sea
        )
        expected = [float(value) for value in list(row.values())[-9:]]
        assert laws[CDF.start :] == pytest.approx(expected, abs=accuracy)


@pytest.mark.parametrize("nu", [0, 1, 3, 7, 20])
def test_chgue_gap_is_a_determinant_of_bessel_functions(nu):
    s = 0.6 + nu / 2.6
    with mpmath.workdps(60):
        zeta = mpmath.pi * s
        bessel = {n: mpmath.besseli(n, zeta) for n in range(nu)}
        matrix = mpmath.matrix([[bessel[abs(i - j)] for j in range(nu)] for i in range(nu)] or [[1]])
        gap = float(mpmath.exp(-(zeta**2) / 4) * mpmath.det(matrix))
    assert laws_at(CHGUE, nu, 0.0, s)[CDF][0] == pytest.approx(1 - gap, abs=1e-12)


@pytest.mark.parametrize("mass", [0.0, 0.03, 1.0, 30.0, 300.0])
def test_chgue_with_one_flavour_has_its_closed_form(mass):
    s, mu = np.linspace(0, 3, 10), np.pi * mass
    both = np.hypot(np.pi * s, mu)
    gap = np.exp(both - mu - (np.pi * s) ** 2 / 4) * special.i0e(both) / special.i0e(mu)
    assert laws_along(CHGUE, 0, 0.0, s, (mass,))[:, CDF.start] == pytest.approx(1 - gap, abs=1e-12)


@pytest.mark.parametrize(("symmetry", "zero_modes"), [(CHGSE, 2), (CHGOE, 2), (CHGUE, 1)])
def test_a_massless_flavour_acts_as_zero_modes(symmetry, zero_modes):
    s = np.array([1.0, 4.0, 8.0])
    for massless, others in [(1, ()), (2, ()), (1, (0.7,)), (3, (40.0,)), (11, (300.0,))]:
        assert laws_along(symmetry, 1, 0.0, s, (0.0,) * massless + others) == pytest.approx(
            laws_along(symmetry, 1 + zero_modes * massless, 0.0, s, others), abs=1e-11
        )


@pytest.mark.parametrize("symmetry", CLASSES)
def test_four_heavy_flavours_stretch_the_spectrum_and_lose_no_digits(symmetry):
    """Seen from s ≪ m, a flavour removes the share 1/(πm) of the levels for each of its zero modes."""
    s, sea = np.array([0.8, 2.5, 6.0]), (300.0,) * 4
    laws = laws_along(symmetry, 0, 0.0, s, sea)
    assert laws == pytest.approx(laws_along(symmetry, 0, 0.0, s, sea, refine=1.2), abs=1e-9)
    shrunk = s * (1 - 4 * symmetry.zero_modes_per_flavour / (np.pi * 300))
    # The stretch itself moves a cdf by 1e-2; what is left is of second order in 1/m.
    assert laws[:, CDF] == pytest.approx(laws_along(symmetry, 0, 0.0, shrunk)[:, CDF], abs=2e-4)


@pytest.mark.parametrize("symmetry", [CHGSE, CHGOE])
def test_the_two_routes_to_j_agree(symmetry):
    below, above = (
        laws_at(symmetry, 1, rho, 7.0) for rho in (np.nextafter(SUBTRACT_BELOW, 0), SUBTRACT_BELOW)
    )
    assert below == pytest.approx(above, abs=1e-13)


@pytest.mark.parametrize(("symmetry", "step"), [(CHGSE, 1e-7), (CHGOE, 1e-8)])
def test_laws_are_linear_in_the_coordinate_at_both_ends(symmetry, step):
    for x in (np.arange(3) * step, 1 - np.arange(3) * 1e-6):
        first, second = np.diff([laws_at(symmetry, 4, rho, 9.0) for rho in symmetry.rho_of(x)], axis=0)
        assert second == pytest.approx(first, abs=1e-3 * np.abs(first).max())
        assert np.abs(first).max() > step / 10


@pytest.mark.parametrize("symmetry", CLASSES)
def test_a_class_is_one_object_with_an_invertible_coordinate(symmetry):
    assert symmetry_class(symmetry.name.swapcase()) is symmetry
    assert pickle.loads(pickle.dumps(symmetry)) is copy.deepcopy(symmetry) is symmetry
    assert symmetry.coordinate([0, math.inf]).tolist() == [0, 1]
    rhos = [0, 1e-30, 0.3, 20, math.inf]
    assert symmetry.rho_of(symmetry.coordinate(rhos)) == pytest.approx(rhos, rel=1e-12, abs=0)


@pytest.mark.parametrize("nu", [0, 4, 20])
def test_scaled_bessel_function_holds_on_both_sides_of_its_switch(nu):
    z = np.array([5.0, 99 + 4 * nu**2, 101 + 4 * nu**2, 1.1e9, 1e14])
    with mpmath.workdps(40):
        exact = [float(mpmath.besseli(nu, point) * mpmath.exp(-point)) for point in z]
    assert scaled_bessel_i(nu, z) == pytest.approx(exact, rel=1e-13, abs=0)


def test_pfaffians_square_to_determinants_and_have_the_right_sign():
    normals = np.random.default_rng(1).standard_normal((2, 3, 6, 6))
    full = normals[0] + 1j * normals[1]
    a = full - full.swapaxes(1, 2)
    inner, outer = nested_pfaffians(a)
    assert inner == pytest.approx(a[:, 0, 1] * a[:, 2, 3] - a[:, 0, 2] * a[:, 1, 3] + a[:, 0, 3] * a[:, 1, 2])
    assert outer**2 == pytest.approx(np.linalg.det(a))
