"""The smooth density and its integral, against quadrature, the exact density and sampled matrices."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize

import crossover_fit as cf
from crossover_fit.theory import symmetry_class
from crossover_fit.theory.smooth_density import smooth_count, smooth_density

CHARGES = {"chGUE": 1, "chGSE": 2, "chGOE": 2}
each_class = pytest.mark.parametrize("ensemble", CHARGES)
each_gas = pytest.mark.parametrize(
    ("nu", "sea"),
    [
        (0, ()),
        (6, ()),
        (0, (0.0, 0.0)),
        (0, (5.0,)),  # too heavy to open a gap
        (0, (2 / math.pi,)),  # just opens one, for a charge of 2
        (0, (0.6, 0.6, 0.7)),
        (2, (1e-9, 0.4, 1e6)),
        (40, (10.0,) * 12),
    ],
)


@each_class
@each_gas
def test_the_density_is_the_coulomb_gas_formula_above_its_edge_and_zero_below(ensemble, nu, sea):
    charges, masses = np.array([nu] + [CHARGES[ensemble]] * len(sea)) / math.pi, np.array([0, *sea])

    def excess(edge):
        return (charges / np.hypot(masses, edge)).sum() - 1

    edge = optimize.brentq(excess, 1e-30, 100, xtol=1e-14) if excess(1e-30) > 0 else 0.0
    s, theory = edge + np.geomspace(1e-3, 1e4, 15), (nu, sea, symmetry_class(ensemble))
    pushed = (charges * np.hypot(masses, edge) / (s[:, None] ** 2 + masses**2)).sum(axis=1)
    assert smooth_density(s, *theory) == pytest.approx(s / np.sqrt(s**2 - edge**2) * (1 - pushed), abs=1e-9)
    below = np.linspace(0, 0.999 * edge, 4)
    assert not smooth_count(below, *theory).any()
    assert edge == 0 or not smooth_density(below, *theory).any()


@each_class
@each_gas
def test_the_count_is_the_integral_of_the_density(ensemble, nu, sea):
    s, theory = np.linspace(0, 40, 200_001), (nu, sea, symmetry_class(ensemble))
    summed = integrate.cumulative_trapezoid(smooth_density(s, *theory), s, initial=0)
    # The trapezoidal rule errs by about step^(3/2) at the edge, where the density rises like a square root.
    assert np.abs(smooth_count(s, *theory) - summed).max() < 1e-5


@each_class
def test_a_massless_flavour_acts_as_zero_modes_and_any_shape_of_s_is_kept(ensemble):
    s, symmetry = np.arange(12).reshape(3, 4), symmetry_class(ensemble)
    for function in (smooth_count, smooth_density):
        expected = function(s, 1 + 2 * CHARGES[ensemble], (), symmetry)
        assert function(s, 1, np.zeros(2), symmetry) == pytest.approx(expected)
        assert function(s, 0, (), symmetry).shape == s.shape
        assert function(7.0, 1, (0, 0), symmetry) == pytest.approx(expected[1, 3])


@each_class
@pytest.mark.parametrize(("nu", "sea"), [(0, ()), (4, ()), (2, (0.5, 3.0))])
def test_it_matches_the_exact_density_over_a_window(ensemble, nu, sea):
    """What is left is the oscillation, which fades slowly in chGSE."""
    s = np.linspace(6, 12, 301)
    window = (s - 6) * (12 - s)
    exact = cf.density(s, 0, nu=nu, ensemble=ensemble, sea_masses=sea)
    smooth = smooth_density(s, nu, sea, symmetry_class(ensemble))
    assert window @ smooth == pytest.approx(window @ exact, rel=0.009 if ensemble == "chGSE" else 0.001)


@each_class
def test_it_counts_the_levels_of_sampled_matrices(ensemble):
    nu, sea, s = 6, (0.5, 0.5, 8.0), np.linspace(8, 24, 801)
    spectra = cf.sample_spectra(200, 0, nu=nu, ensemble=ensemble, sea_masses=sea, levels=28, rng=1)
    sums = np.maximum((spectra - 8) * (24 - spectra), 0).sum(axis=1)
    count = smooth_count(s, nu, sea, symmetry_class(ensemble))
    expected = integrate.trapezoid((2 * s - 32) * count, s)  # the same weight, integrated by parts
    assert spectra[:, -1].min() > 24
    assert sums.mean() == pytest.approx(expected, abs=3.5 * sums.std() / math.sqrt(len(sums)))


@pytest.mark.parametrize("mass", [1.514, 2.595])
def test_below_the_edge_there_are_no_levels_however_the_edge_rounds(mass):
    arguments = 0.5, 0, (mass,) * 12, symmetry_class("chGUE")
    assert smooth_count(*arguments) == 0 == smooth_density(*arguments)
