"""The density beyond the tables."""

import math

import numpy as np
import pytest
from mpmath import mp
from scipy import special

import crossover_fit as cf
from crossover_fit.laws import unperturbed_laws
from crossover_fit.theory import CLASSES
from crossover_fit.theory.far_density import far_density
from crossover_fit.theory.kernel import Intervals, band_nodes
from crossover_fit.theory.levels import DENSITY, laws_along, reach
from crossover_fit.theory.quadrature import gauss_legendre
from crossover_fit.theory.sea import flavours
from crossover_fit.theory.smooth_density import smooth_density
from generate import reference

PROMISED = 1e-9
FAR = np.array([47.3, 301.7, 12345.6, 1e6 + 0.3, 1e12 + 0.3])
SEAS = [(0.5, 0.5, 30.0), (2.0, 300.0), (300.0,) * 16, tuple(np.geomspace(0.01, 300, 15))]


def closed_form(ensemble, nu, s):
    """At ρ = 0. The integral of J_ν is DLMF 10.22.2 for ν = 0, and is raised by 10.6.1."""
    with mp.workdps(40):
        k = mp.pi * mp.mpf(s)
        j = [mp.besselj(n, k) for n in range(nu + 2)]
        even = k * j[0] + mp.pi * k / 2 * (j[1] * mp.struveh(0, k) - j[0] * mp.struveh(1, k))
        integral = (1 - j[0] if nu % 2 else even) - 2 * mp.fsum(j[1 + nu % 2 : nu : 2])
        factor = {"chGUE": 0, "chGSE": -integral, "chGOE": 1 - integral}[ensemble]
        return float(mp.pi / 2 * (k * (j[nu] ** 2 - mp.besselj(nu - 1, k) * j[nu + 1]) + j[nu] * factor))


@pytest.mark.parametrize("ensemble", ["chGSE", "chGOE", "chGUE"])
@pytest.mark.parametrize("nu", [0, 1, 4, 11, 20])
def test_both_ends_of_a_crossover_have_their_closed_forms(ensemble, nu):
    s = np.append(12.6 + 0.6 * nu, FAR)
    expected = [[closed_form(end, nu, one) for one in s] for end in (ensemble, "chGUE")]
    found = cf.density(s, [[0], [math.inf]], nu=nu, ensemble=ensemble)
    assert found == pytest.approx(np.array(expected), abs=PROMISED)


@pytest.mark.parametrize(("ensemble", "nu", "rho"), [("chGSE", 0, 0.7), ("chGOE", 3, 1.5)])
def test_a_crossover_equals_the_printed_kernel_in_mpmath(ensemble, nu, rho, monkeypatch):
    # The reference sizes this rule by the number of points, and here there is only one.
    monkeypatch.setattr(reference, "inner_rule", lambda *_: reference.gauss_legendre(0, 1, 40))
    blocks = {"chGSE": reference.symplectic_blocks, "chGOE": reference.orthogonal_blocks}[ensemble]
    with mp.workdps(20):
        s = mp.mpf("15.3")
        exact = s * blocks(nu, (mp.pi * rho) ** 2, [s])[0][0, 0]
    assert cf.density(15.3, rho, nu=nu, ensemble=ensemble) == pytest.approx(float(exact), abs=PROMISED)


@pytest.mark.parametrize("symmetry", CLASSES[:2])
@pytest.mark.parametrize("nu", [0, 3, 20])
@pytest.mark.parametrize("rho", [0.05, 0.3, 1, 2, 5, 100])
def test_a_crossover_equals_its_integral_along_the_real_axis(symmetry, nu, rho):
    a, (nodes, weights) = (math.pi * rho) ** 2, gauss_legendre(0, 1, 16)
    sign = -1 if symmetry.name == "chGSE" else 1
    end = math.sqrt(max(1 + sign * 36 / a, 0))
    for s in (reach(symmetry, nu), 40.2, 333.3):
        k, panels = math.pi * s, 20 + int(s * abs(end - 1))
        v = 1 + (end - 1) * (np.arange(panels)[:, None] + nodes) / panels
        integral = (end - 1) * np.mean(np.exp(sign * a * (1 - v**2)) * special.jv(nu, k * v) @ weights)
        exact = closed_form("chGUE", nu, s) + math.pi / 2 * k * special.jv(nu, k) * integral
        assert far_density(symmetry, nu, rho, np.array([s])) == pytest.approx(exact, abs=PROMISED)


@pytest.mark.parametrize("symmetry", CLASSES)
@pytest.mark.parametrize(("nu", "count"), [(0, 1), (3, 2), (20, 15), (0, 16)])
def test_massless_flavours_act_as_zero_modes(symmetry, nu, count):
    expected = [closed_form(symmetry.name, nu + symmetry.zero_modes_per_flavour * count, s) for s in FAR]
    found = cf.density(FAR, 0, nu=nu, ensemble=symmetry.name, sea_masses=[0] * count)
    assert found == pytest.approx(expected, abs=PROMISED)


@pytest.mark.parametrize("symmetry", CLASSES)
@pytest.mark.parametrize("sea", SEAS)
def test_a_massive_sea_meets_the_kernel_near_by_and_the_smooth_density_far_up(symmetry, sea):
    near = reach(symmetry, 1, sea) + np.array([0, 3.3])
    assert far_density(symmetry, 1, 0, near, sea) == pytest.approx(
        laws_along(symmetry, 1, 0, near, sea)[:, DENSITY], abs=PROMISED
    )
    # These weights remove the periods 1 and 2, together with the drift of their amplitudes and phases.
    weights = np.polynomial.polynomial.polypow([0.25] * 4, 4)
    for centre in (3000.3, 1e6):  # the smooth density itself is off by up to 1/s²
        s = centre + np.arange(-6, 7) / 2
        smooth = weights @ smooth_density(s, 1, sea, symmetry)
        assert weights @ far_density(symmetry, 1, 0, s, sea) == pytest.approx(smooth, abs=1e-6)


@pytest.mark.parametrize("symmetry", CLASSES)
def test_the_density_is_continuous_where_the_table_ends_and_is_1_at_infinity(symmetry):
    end, rhos = unperturbed_laws(symmetry, 2).s_max, [[0], [1e-3], [0.2], [3], [1e300], [math.inf]]
    values = cf.density([end, end + 1e-12, 9.9e17, 1e308, math.inf], rhos, nu=2, ensemble=symmetry.name)
    assert values[:, 0] == pytest.approx(values[:, 1], abs=PROMISED)
    assert values[:, 2] == pytest.approx(1, abs=PROMISED) and (values[:, 3:] == 1).all()


@pytest.mark.parametrize("symmetry", CLASSES[:2])
@pytest.mark.parametrize("s", [250.1, 320.2])  # on either side of the change of recurrence in the ladder
def test_a_heavy_sea_equals_the_kernel_where_s_passes_its_masses(symmetry, s):
    masses = flavours(1, SEAS[-1], band_nodes(s, 1), 1)
    interval = Intervals(1, np.array([s]), 1, len(masses.waves.v))
    kernel = symmetry.kernel(interval, 0).matrix() + symmetry.sea_columns(interval, masses).correction()
    assert far_density(symmetry, 1, 0, interval.s, SEAS[-1]) == pytest.approx(kernel[0, -2, -1], abs=PROMISED)


def test_a_long_array_gives_what_its_points_give_singly():
    s = np.geomspace(1e4, 1, 3000)
    singly = [cf.density(one, 0, sea_masses=(1, 40)) for one in s[::333]]
    assert cf.density(s, 0, sea_masses=(1, 40))[::333] == pytest.approx(singly, abs=1e-13)


def test_the_plot_resolves_the_oscillations_far_up():
    s, values = cf.plot_density(rhos=[0], s_max=400).lines[0].get_data()
    assert s[-1] == 400 and (np.diff(np.sign(np.diff(values))) < 0).sum() == 200  # a peak for each pair
