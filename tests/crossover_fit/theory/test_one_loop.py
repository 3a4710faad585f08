"""The one-loop factors, against an independent evaluation, closed forms, and sums that use no heat kernel."""

import csv
import math

import numpy as np
import pytest
from scipy import special

from crossover_fit.theory import symmetry_class
from crossover_fit.theory.one_loop import Box, one_loop_factors

CHGUE, CHGSE, CHGOE = map(symmetry_class, ("chGUE", "chGSE", "chGOE"))
BETA_1 = 0.140461  # the shape coefficient of a hypercube
SHAPES = [(1, 1, 1, 1), (256,) * 4, (4, 4, 4, 64), (32, 32, 32, 2), (6, 10, 8, 14), (16, 1, 16, 5)]


def test_the_factors_match_an_independent_evaluation(data):
    rows = list(csv.DictReader((data / "one_loop.csv").read_text(encoding="utf-8").splitlines()))
    assert len(rows) == 30
    for row in rows:
        masses = np.array(row["sea_masses"].split(), dtype=float)
        factors = one_loop_factors(
            [int(length) for length in row["shape"].split()],
            float(row["sigma"]),
            float(row["f2"]),
            symmetry_class(row["ensemble"]),
            masses,
            np.where(masses == masses.min(), 0, masses),
            anomaly=row["fermions"] == "overlap",
            levels=float(row["level"]),
        )
        assert factors == pytest.approx((float(row["sigma_factor"]), float(row["f2_factor"])), abs=1e-7), row


@pytest.mark.parametrize("length", [1, 6, 256])
@pytest.mark.parametrize(
    ("aspect", "beta_1", "k_00"), [(1, BETA_1, 0.070230), (2, 0.083601, 0.083312), (3, -0.041942, 0.083333)]
)
def test_massless_sums_are_the_shape_coefficients(length, aspect, beta_1, k_00):
    box, volume = Box((length, length, length, aspect * length)), aspect * length**4
    assert -box.g(0j, 1.0) * math.sqrt(volume) == pytest.approx(beta_1, abs=1e-6)
    assert -box.h(0.0) * volume / (aspect * length) ** 2 == pytest.approx(k_00, abs=1e-6)


@pytest.mark.parametrize("n", [1, 2, 3, 8])
def test_the_massless_shift_of_sigma_counts_the_goldstone_bosons(n):
    for symmetry, bosons in {
        CHGUE: n**2 - 1,
        CHGSE: (2 * n - 1) * (n + 1),
        CHGOE: (2 * n + 1) * (n - 1),
    }.items():
        factor, _ = one_loop_factors((8,) * 4, 0.3, 0.05, symmetry, [0.0] * n, [0.0] * n, anomaly=True)
        assert factor - 1 == pytest.approx(bosons * BETA_1 / (2 * n * 0.05 * 64), rel=1e-5, abs=1e-12)


@pytest.mark.parametrize("n", [1, 2, 3, 8])
def test_in_a_large_box_the_density_has_the_slope_of_smilga_and_stern(n):
    sigma, f2, low, high = 0.01, 0.002, 0.01, 0.03
    for symmetry, coefficient in {
        CHGUE: (n**2 - 4) / (4 * n),
        CHGSE: (n - 1) * (n + 2) / (2 * n),
        CHGOE: (n - 2) * (n + 1) / (2 * n),
    }.items():
        below, above = (
            one_loop_factors(
                (256,) * 4, sigma, f2, symmetry, [0.0] * n, [0.0] * n, anomaly=True, levels=level
            )[0]
            for level in (low, high)
        )
        slope = coefficient * sigma / (32 * math.pi * f2**2)
        assert (above - below) / (high - low) == pytest.approx(slope, abs=1e-8)


def grid(steps, reach):
    """The squared length and the last component of each point but 0 of a lattice within |·| < `reach`."""
    axes = np.meshgrid(
        *(step * np.arange(-(reach // step), reach // step + 1) for step in steps), sparse=True
    )
    squares = sum(axis**2 for axis in axes)
    inside = (squares > 0) & (squares < reach**2)
    return squares[inside], np.broadcast_to(axes[-1], squares.shape)[inside]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("phase", [1, 0.6 + 0.8j, 1j])
def test_the_sums_equal_those_over_the_propagators_images(shape, phase):
    """The propagator in an infinite box is M K₁(Mr)/(4π²r). The images that are left out are below 1e-11."""
    box, volume, unit = Box(shape), math.prod(shape), min(shape) ** -2.0
    for size in (20, 300, 1e5, 1e12):
        x = complex(size * unit * phase)
        mass = np.sqrt(x)
        squares, times = grid(shape, 32 / mass.real)
        r = np.sqrt(squares)
        k0, k1, k2 = (special.kv(order, mass * r) / (4 * math.pi**2) for order in range(3))
        g = (mass * k1 / r).sum() - 1 / (volume * x)
        g2 = k0.sum() / 2 - 1 / (volume * x**2) - (np.log(x / 3) + 1) / (16 * math.pi**2)
        h = (x * k2 * times**2 / squares).sum() - 1 / (volume * x)
        assert box.finite_size(x) == pytest.approx(g, abs=1e-10 * unit)
        assert box.g2(x, 3.0) == pytest.approx(g2, abs=1e-10)
        assert box.h(x) == pytest.approx(h, abs=1e-10 * unit)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("phase", [1, 1j])
def test_at_small_masses_the_sums_equal_those_over_momenta(shape, phase):
    """Sixth differences in x converge like 1/p¹⁴. They tie x = 0 to masses at which the images converge."""
    steps, volume = [2 * math.pi / length for length in shape], math.prod(shape)
    x = phase * np.array([0, 0.05, 0.2, 0.4, 0.7, 1, 1.4], dtype=complex) * min(steps) ** 2
    weights = np.array([1 / np.prod(one - np.delete(x, i)) for i, one in enumerate(x)])
    squares, energies = grid(steps, 14 * min(steps))
    poles = 1 / (squares + x[:, None])
    g = poles.prod(axis=0).sum() / volume
    h = g - 2 * (energies**2 * poles.prod(axis=0) * poles.sum(axis=0)).sum() / volume
    assert weights @ Box(shape).g(x, 1.0) == pytest.approx(g, rel=1e-6)
    assert weights @ Box(shape).h(x) == pytest.approx(h, abs=1e-6 * abs(g))


def test_the_strange_quark_moves_the_limit_as_gasser_and_leutwyler_found():
    """Their ⟨ūu⟩ at m_u = m_d = 0 is Σ₃(1 − 2μ_K − μ_η/3), with μ_P = M_P² ln(M_P²/μ²)/(32π²f_π²)."""
    sigma, f2, strange = 0.002, 0.0008, 0.02
    factor, _ = one_loop_factors((4096,) * 4, sigma, f2, CHGUE, [0, 0, strange], [0, 0, 0], anomaly=True)
    kaon, eta = strange * sigma / f2 * np.array([1 / 2, 2 / 3])
    mu_k, mu_eta = (m2 * math.log(m2 / (128 * f2)) / (64 * math.pi**2 * f2) for m2 in (kaon, eta))
    # The massless pions of this box add 6e-6.
    assert factor == pytest.approx(1 - 2 * mu_k - mu_eta / 3, abs=2e-5)


@pytest.mark.parametrize("symmetry", [CHGUE, CHGSE, CHGOE])
@pytest.mark.parametrize("mass", [0.0, 0.004])
@pytest.mark.parametrize("apart", [1e-7, 1e-12, 1e-18])
def test_the_factors_are_continuous_where_masses_meet(symmetry, mass, apart):
    equal, split = (
        one_loop_factors(
            (16,) * 4, 0.02, 0.004, symmetry, masses, [0, 0, 0.03], anomaly=True, levels=[0, 0.01]
        )
        for masses in ([mass, mass, 0.03], [mass, mass + apart, 0.03])
    )
    assert np.hstack(split) == pytest.approx(np.hstack(equal), abs=300 * apart + 1e-13)


@pytest.mark.parametrize("mass", [10, 1e4, 1e6])
@pytest.mark.parametrize("level", [0, 0.5, -0.5])
def test_a_very_heavy_flavour_only_takes_back_what_the_laws_give_it(mass, level):
    """In the laws it lowers the density by (q/π) m/(s² + m²), in units of Δ = π/(ΣV), with q = 2."""
    without, with_it = (
        one_loop_factors(
            (4, 4, 4, 8), 1.2, 0.25, CHGSE, [0.01, *heavy], [0, *heavy], anomaly=False, levels=level
        )[0]
        for heavy in ([], [mass])
    )
    # The real part of its loop at λ adds λ²Σ/(64π²F⁴m), to leading order in λ/m.
    in_the_bulk = level**2 * 1.2 / (64 * math.pi**2 * 0.25**2 * mass)
    in_the_laws = 2 / (1.2 * 512) * mass / (level**2 + mass**2)
    assert with_it - without == pytest.approx(in_the_laws + in_the_bulk, abs=1e-9 + 1e-3 * in_the_bulk)


@pytest.mark.parametrize("anomaly", [False, True])
def test_no_mass_is_too_large(anomaly):
    heavy, heavier = (
        one_loop_factors((4, 4, 4, 8), 1.2, 0.25, CHGSE, [0, mass], [0, mass], anomaly=anomaly, levels=0.5)
        for mass in (1e6, 1e300)
    )
    assert heavier == pytest.approx(heavy, abs=1e-6)


def test_without_a_sea_chgue_has_no_correction_and_the_other_classes_opposite_ones():
    unitary, symplectic, orthogonal = (
        np.array(one_loop_factors((4,) * 4, 1.3, 0.28, symmetry, (), (), anomaly=False)) - 1
        for symmetry in (CHGUE, CHGSE, CHGOE)
    )
    assert unitary.tolist() == [0, 0]
    assert symplectic == pytest.approx(BETA_1 / (2 * 0.28 * 16), rel=1e-5)
    assert orthogonal == pytest.approx(-symplectic)
