import math
import pickle
import shutil
import subprocess
import sys

import numpy as np
import pytest
from scipy import integrate, special, stats

import crossover_fit as cf
from crossover_fit.laws.distribution import LevelDistribution
from crossover_fit.laws.grids import spline

EVERYWHERE = np.concatenate(
    [np.geomspace(1e-300, 0.1, 2000), np.linspace(0.1, 30, 6000), [1e3, 1e150, 1e300]]
)


def test_a_law_behaves_like_a_frozen_scipy_distribution():
    law, q = cf.level(k=3, rho=0.12), np.array([[1e-6, 0.3], [0.5, 1 - 1e-6]])
    assert law.cdf(law.ppf(q)) == pytest.approx(q, abs=1e-12)
    assert law.sf(law.isf(0.2)) == pytest.approx(0.2)
    assert np.array_equal(law.ppf([0, 1, -0.1, np.nan]), [0, np.inf, np.nan, np.nan], equal_nan=True)
    assert isinstance(law.pdf(1), float) and np.isnan(law.pdf(np.nan)) and law.cdf([]).shape == (0,)
    assert law.mean() == pytest.approx(integrate.quad(law.sf, 0, 15)[0], abs=1e-7)
    assert law.var() == pytest.approx(integrate.quad(lambda s: (s - law.mean()) ** 2 * law.pdf(s), 0, 9)[0])
    assert law.interval(0.5) == pytest.approx(law.ppf([0.25, 0.75]))
    assert stats.kstest(law.rvs(5000, random_state=1), law.cdf).pvalue > 0.001
    assert pickle.loads(pickle.dumps(law)).pdf(2.5) == law.pdf(2.5)


def test_k_and_rho_are_the_shape_parameters_of_a_scipy_distribution():
    family, ks, rhos = cf.level(1, 0, nu=1).dist, np.array([1, 3, 1]), np.array([[0.1], [math.inf]])
    assert isinstance(family, stats.rv_continuous)
    for method, *arguments in [("pdf", 1.2), ("logsf", 1.2), ("ppf", 0.7), ("var",), ("moment", 5)]:
        singly = [[getattr(cf.level(k, rho, nu=1), method)(*arguments) for k in ks] for rho in rhos.flat]
        assert getattr(family, method)(*arguments, ks, rhos) == pytest.approx(np.array(singly), rel=1e-12)
    draws = family.rvs(ks, rhos, random_state=1)
    assert family.cdf(draws, ks, rhos) == pytest.approx(np.random.default_rng(1).random((2, 3)))
    assert np.isnan(family.pdf(1, [0, 1.5, 1], [0.1, 0.1, -1])).all()
    with pytest.raises(ValueError, match="need rho = 0"):
        cf.level(1, 0, ensemble="chGUE", sea_masses=1).dist.pdf(1, 1, 0.1)


def test_a_law_takes_scipys_loc_and_scale():
    ours = cf.level(1, math.inf).dist(1, math.inf, loc=2, scale=3)
    theirs = stats.rayleigh(loc=2, scale=3 * math.sqrt(2) / math.pi)
    assert [ours.moment(n) for n in (2, 9)] == pytest.approx([theirs.moment(n) for n in (2, 9)])
    assert ours.expect(math.log, lb=3, ub=5) == pytest.approx(theirs.expect(math.log, lb=3, ub=5))


def test_a_law_outlives_the_file_of_its_table(data, tmp_path):
    path = shutil.copy(data / "table_format1.nc", tmp_path / "own.nc")
    law = cf.level(2, 0.1, table=path)
    path.unlink()
    assert pickle.loads(pickle.dumps(law)).cdf(4) == cf.level(2, 0.1, table=data / "table_format1.nc").cdf(4)


def test_the_density_does_not_load_scipy_stats():
    code = "import sys, crossover_fit as cf; cf.density(1, 0.1); sys.exit('scipy.stats' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_conditional_mean_holds_far_in_the_tail():
    """With sf = exp(−π²s²/4), which is 3e-39 at s = 6, the mean beyond s is s + erfcx(πs/2)/√π."""
    excess = cf.level(1, math.inf).expect(lb=6, conditional=True) - 6
    # The excess is the inverse slope of the continued tail's logarithm, which is good to 1%.
    assert excess == pytest.approx(special.erfcx(3 * math.pi) / math.sqrt(math.pi), rel=0.01)


def test_a_law_with_a_closed_form_equals_scipys_in_every_method():
    """Level 1 of chGUE at ν = 0 has Rayleigh's law."""
    ours, theirs = cf.level(1, math.inf), stats.rayleigh(scale=math.sqrt(2) / math.pi)
    for method in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf"):
        s = np.array([-1, 1e-4, 0.5, 1.9])
        assert getattr(ours, method)(x=s) == pytest.approx(getattr(theirs, method)(x=s), rel=1e-7)
    assert ours.stats() == pytest.approx(theirs.stats(), abs=1e-9)
    assert ours.stats(moments="ks") == pytest.approx(theirs.stats(moments="ks"), abs=1e-7)
    assert ours.stats("v") == pytest.approx(theirs.var())
    for options in (
        {},
        {"func": math.log},
        {"lb": 0.3, "ub": 1},
        {"lb": 1.5, "conditional": True, "epsabs": 1e-10},
    ):
        assert ours.expect(**options) == pytest.approx(theirs.expect(**options), abs=1e-7)
    assert ours.moment(order=3) == pytest.approx(theirs.moment(order=3), abs=1e-9)
    assert ours.entropy() == pytest.approx(theirs.entropy(), abs=1e-8)


def test_draws_follow_numpys_global_seed_unless_they_have_their_own():
    ours, theirs = cf.level(1, math.inf), stats.rayleigh(scale=math.sqrt(2) / math.pi)
    for source in (None, np.random):
        np.random.seed(5)  # noqa: NPY002
        assert ours.rvs(4, source) == pytest.approx(theirs.ppf(np.random.RandomState(5).random(4)))
    assert ours.rvs(4, random_state=5) == pytest.approx(theirs.ppf(np.random.default_rng(5).random(4)))


@pytest.mark.parametrize("order", [-1.5, -1, -0.5, 0, 0.5, 8, 9, 15])
def test_moments_of_any_order_are_those_of_rayleighs_law(order):
    exact = (2 / math.pi) ** order * math.gamma(1 + order / 2)
    assert cf.level(1, math.inf).moment(order) == pytest.approx(exact, rel=1e-5)


@pytest.mark.parametrize(
    ("k", "rho", "theory", "power"),
    [
        (1, 0, {"ensemble": "chGOE"}, 1),
        (2, 0, {"ensemble": "chGOE"}, 4),
        (1, 0, {"ensemble": "chGOE", "nu": 1}, 2),
        (1, 0.3, {"ensemble": "chGOE"}, 2),
        (2, 0, {}, 4),
        (1, 0.01, {}, 2),
        (8, math.inf, {}, 128),
        (1, 0, {"ensemble": "chGUE", "sea_masses": (0, 1)}, 4),
    ],
)
def test_divergent_moments_are_refused(k, rho, theory, power):
    """Near 0 the cdf is s^power: each of the k levels brings its weight, and each two their repulsion."""
    law = cf.level(k, rho, **theory)
    for order in (-power, -power - 0.5, -1000, 1000, math.inf, math.nan):
        with pytest.raises(ValueError, match="diverges"):
            law.moment(order)
    assert law.moment(-power / 4) > law.mean() ** (-power / 4)  # by Jensen's inequality


def test_expect_refuses_a_divergent_mean_unless_bounds_cut_the_tail_off():
    law = cf.level(1, 0, ensemble="chGOE")
    for func, bounds in [
        (lambda s: -1 / s, {}),
        (lambda s: 1 / s, {"ub": 1e-7}),
        (lambda s: np.exp(2 * s * s), {"lb": 1}),
    ]:
        with pytest.raises(ValueError, match="diverges"):
            law.expect(func, **bounds)
    assert law.expect(lambda s: 1 / s, lb=0.1) == pytest.approx(
        integrate.quad(lambda s: law.pdf(s) / s, 0.1, 9)[0]
    )
    assert law.expect(lambda s: s > 2) == pytest.approx(law.sf(2), abs=1e-6)


@pytest.mark.parametrize(
    ("rho", "theory"),
    [
        (0, {}),
        (0.002, {}),
        (0.1, {"nu": 3}),
        (math.inf, {}),
        (0, {"ensemble": "chGOE"}),
        (1e-5, {"ensemble": "chGOE"}),
        (0.3, {"ensemble": "chGOE", "nu": 1}),
        (0, {"ensemble": "chGUE", "sea_masses": (1, 1)}),
    ],
)
def test_tails_are_finite_and_monotonic(rho, theory):
    for k in range(1, 9):
        law = cf.level(k, rho, **theory)
        assert np.isfinite([law.logpdf(EVERYWHERE), law.logcdf(EVERYWHERE), law.logsf(EVERYWHERE)]).all()
        assert (np.diff(law.sf(EVERYWHERE)) <= 0).all() and (np.diff(law.cdf(EVERYWHERE)) >= 0).all()
        q = np.array([1e-100, 1e-12, 1e-9, 0.3, 0.5])
        assert law.cdf(law.ppf(q)) == pytest.approx(q, rel=1e-9, abs=0)
        assert law.sf(law.isf(q)) == pytest.approx(q, rel=1e-9, abs=0)


@pytest.mark.parametrize("step", [0.09, 0.11, 0.13, 0.15, 0.17])
def test_the_ripples_of_a_coarse_spline_are_cut_off(step):
    s = np.arange(0, 8, step)
    law = LevelDistribution(lambda k, rho: spline(s, stats.chi(12, scale=0.6).pdf(s)))(1, 0.0)
    assert np.isfinite(law.logpdf(EVERYWHERE)).all() and (np.diff(law.sf(EVERYWHERE)) <= 0).all()


def test_the_continued_tails_follow_the_closed_forms():
    """A first level's tails are nearly of the matched forms, so the logarithm is good to 1% at 1e-30."""
    s = np.array([1e-10, 1e-7, 1e-4, 5.5, 6.5, 8])
    zeta = np.pi * s / 2
    slope = np.where(s < 1, zeta**3 / 3, zeta * np.cosh(zeta) - np.sinh(zeta))
    assert cf.level(1, 0).logpdf(s) == pytest.approx(np.log(np.pi / 2 * slope) - zeta**2 / 2, rel=0.01)
    assert cf.level(1, math.inf).logsf(s[3:]) == pytest.approx(-((np.pi * s[3:]) ** 2) / 4, rel=0.01)
