"""Gap probabilities, and arrays of k and ρ."""

import math

import numpy as np
import pytest
from scipy import stats

import crossover_fit as cf

COUNTS = np.arange(8)
RHOS = np.array([0.3, 0, math.inf, 0.3, 0.02])


def test_the_empty_gap_has_its_closed_forms():
    s = np.linspace(0, 6, 61)
    zeta = np.pi * s
    assert cf.gap_probability(s, math.inf) == pytest.approx(np.exp(-(zeta**2) / 4), abs=1e-9)
    assert cf.gap_probability(s, 0) == pytest.approx(np.exp(-(zeta**2) / 8) * np.cosh(zeta / 2), abs=1e-9)
    with_sea = np.exp(-(zeta**2) / 4) * np.i0(np.hypot(zeta, np.pi)) / np.i0(np.pi)
    assert cf.gap_probability(s, 0, ensemble="chGUE", sea_masses=1) == pytest.approx(with_sea, abs=1e-8)


def test_gaps_equal_an_independent_evaluation(curves):
    for row in curves:
        expected = -np.diff([1, *(row[f"cdf{k}"] for k in range(1, 9))])
        found = cf.gap_probability(row["s"], row["rho"], COUNTS, nu=int(row["nu"]))
        assert found == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("rho", "theory"), [(0, {}), (0.15, {"nu": 1}), (0, {"ensemble": "chGOE"})])
def test_gaps_count_the_levels_of_sampled_matrices(rho, theory):
    counts = np.bincount((cf.sample_spectra(1000, rho, rng=1, **theory) < 3.2).sum(axis=1), minlength=8)
    low, high = stats.binom.interval(0.999, 1000, cf.gap_probability(3.2, rho, COUNTS, **theory))
    assert ((low <= counts) & (counts <= high)).all()


@pytest.mark.parametrize("theory", [{}, {"nu": 7}, {"sea_masses": (1, 2)}])
def test_kramers_pairs_are_never_parted_without_a_twist(theory):
    assert not cf.gap_probability(np.linspace(0, 20, 200)[:, None], 0, COUNTS[1::2], **theory).any()


@pytest.mark.parametrize("ensemble", ["chGSE", "chGOE"])
def test_gaps_are_probabilities_at_every_s(ensemble):
    s = np.concatenate([[0], np.geomspace(1e-300, 1, 300), np.linspace(1, 30, 600), [1e300, math.inf]])
    gaps = cf.gap_probability(s[:, None, None], [[0], [1e-9], [0.1], [math.inf]], COUNTS, ensemble=ensemble)
    assert ((gaps >= 0) & (gaps <= 1)).all() and (gaps[0] == (COUNTS == 0)).all() and not gaps[-2:].any()
    assert gaps[s < 3].sum(axis=-1) == pytest.approx(1, abs=1e-9)


def test_both_tails_survive_where_a_difference_from_1_would_round_to_0():
    left, right = cf.gap_probability([1e-10, 7], math.inf, 1)
    assert left == pytest.approx((np.pi * 1e-10) ** 2 / 4, rel=1e-3, abs=0)
    assert 0 < right < 1e-20 and right == pytest.approx(cf.level(2, math.inf).sf(7), rel=1e-6, abs=0)


def test_every_method_of_a_law_broadcasts_over_k_and_rho():
    ks = np.array([[1], [4]])
    law, singles = cf.level(ks, RHOS), [[cf.level(k, rho) for rho in RHOS] for k in ks.flat]
    calls = [(name, 0.7) for name in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "ppf", "isf")]
    calls += [(name,) for name in ("mean", "median", "var", "std", "entropy", "expect", "support")]
    for name, *arguments in [*calls, ("moment", 2), ("moment", 0.5), ("interval", 0.9), ("stats", "mvsk")]:
        singly = np.array([[getattr(one, name)(*arguments) for one in row] for row in singles])
        expected = np.moveaxis(singly, (0, 1), (-2, -1))
        assert np.array(getattr(law, name)(*arguments)) == pytest.approx(expected, rel=1e-12), name
    assert law.rvs().shape == (2, 5)
    uniform = np.random.default_rng(1).random((3, 2, 5))
    assert law.cdf(law.rvs(size=(3, 2, 5), random_state=1)) == pytest.approx(uniform)


@pytest.mark.parametrize(("rho", "ensemble"), [(0, "chGSE"), (0.01, "chGSE"), (0, "chGOE"), (1e-4, "chGOE")])
def test_the_entropy_equals_an_adaptive_integral(rho, ensemble):
    law = cf.level(1, rho, ensemble=ensemble)
    assert law.entropy() == pytest.approx(-law.expect(law.logpdf), abs=1e-7)


@pytest.mark.parametrize("curve", [cf.density, cf.gap_probability])
def test_curves_broadcast_over_rho(curve):
    s = np.array([0.4, 2.0, 77.7])
    assert curve(s[:, None], RHOS) == pytest.approx(np.array([[curve(x, rho) for rho in RHOS] for x in s]))
    assert isinstance(curve(1, 0.1), float) and curve(1, []).shape == curve([], 0.1).shape == (0,)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        *(({"k": k}, "0 to 7") for k in (8, -1, 0.5, [0, 8], True, math.nan)),
        *(({"s": s}, "s must be") for s in (-1, [1, math.nan], "1", 1j, None, [1, [2]])),
        ({"rho": [[0.1, -2]]}, r"rho must be.*got -2 at the index \[0, 1\]"),
        ({"s": [1, 2, 3], "rho": [0, 1]}, r"rho has the shape \(2,\)"),
        ({"rho": [0, 0.1], "sea_masses": 1}, "need rho = 0"),
    ],
)
def test_bad_elements_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        cf.gap_probability(**{"s": 1, "rho": 0.1} | arguments)
