import gc
import json
import math
import pickle
import weakref

import numpy as np
import pytest
from scipy import optimize

import crossover_fit as cf


@pytest.mark.parametrize(
    ("twist", "rho", "delta"),
    [(0.01, (0.05070, 25e-5), (0.011503, 28e-6)), (0.03, (0.1521, 8e-4), (0.011501, 27e-6))],
)
def test_lattice_spectra_give_the_values_of_an_independent_analysis(twist, rho, delta, example):
    fit = cf.fit_rho(example[twist])
    assert fit.ok and fit.limit is None and (fit.levels, fit.dof) == (4, 2)
    for ours, (value, error) in (((fit.rho, fit.rho_error), rho), ((fit.delta, fit.delta_error), delta)):
        assert ours == pytest.approx((value, error), abs=0.1 * error)


def test_the_minimum_is_that_of_a_plain_least_squares_fit_of_the_levels(drawn):
    spectra = 0.02 * drawn(0.3)[:, :4]
    whitening = np.linalg.inv(np.linalg.cholesky(np.cov(spectra.T) / len(spectra)))

    def residuals(p):
        return whitening @ (spectra.mean(axis=0) - [p[1] * cf.level(k, p[0]).mean() for k in range(1, 5)])

    plain, fit = optimize.least_squares(residuals, [0.2, 0.03], x_scale=[1, 0.1]), cf.fit_rho(spectra)
    assert (fit.rho, fit.delta) == pytest.approx(plain.x, rel=1e-5)
    errors = np.sqrt(np.diag(np.linalg.inv(plain.jac.T @ plain.jac)))
    assert (fit.rho_error, fit.delta_error) == pytest.approx(errors, rel=0.1)  # τ_int has noise of its own


@pytest.mark.parametrize(
    ("rho", "nu"), [(1e-6, 0), (0.002, 0), (0.1, 0), (0.1, 1), (0.1, 2), (0.3, 0), (0.6, 0)]
)
@pytest.mark.parametrize("levels", [2, 3, 8])
def test_sampled_matrices_give_their_rho_back(rho, nu, levels, drawn):
    fit = cf.fit_rho(drawn(rho, nu=nu), nu=nu, levels=levels)
    assert fit.ok
    assert fit.rho == pytest.approx(rho, abs=3.5 * fit.rho_error)
    assert fit.delta == pytest.approx(1, abs=3.5 * fit.delta_error)


@pytest.mark.parametrize("method", ["joint", "histogram"])
@pytest.mark.parametrize("unit", [1e-200, 1e-3, 1e200])
def test_rho_does_not_depend_on_the_unit(unit, method, drawn):
    def fit(unit):
        scale = cf.fit_delta(unit * drawn(0), method=method)
        return cf.fit_rho(unit * drawn(0.1), delta=scale, method=method)

    scaled, plain = fit(unit), fit(1)
    assert (scaled.rho, scaled.rho_error) == pytest.approx((plain.rho, plain.rho_error), rel=1e-4)
    assert scaled.delta / unit == pytest.approx(plain.delta, rel=1e-6)


@pytest.mark.parametrize("noise", [0, 1e-13, 1e-6])
def test_exact_pairs_give_zero_with_an_upper_limit(noise, drawn):
    spectra = np.sort(drawn(0) + noise * np.random.default_rng(1).standard_normal((1000, 8)))
    fit = cf.fit_rho(spectra)
    assert fit.ok and (fit.rho, fit.limit) == (0, "upper")
    assert fit.rho_interval[1] < 1e-5 and "ρ < " in str(fit)
    assert fit.delta == pytest.approx(1, abs=3 * fit.delta_error)


def test_unperturbed_lattice_spectra_give_zero(example):
    fit = cf.fit_rho(example[0])
    assert fit.ok and (fit.rho, fit.limit) == (0, "upper")


def test_chgue_gives_a_lower_limit_in_most_experiments(drawn):
    fits = [cf.fit_rho(part) for part in np.split(drawn(math.inf, 6000), 20)]
    limits = [fit for fit in fits if fit.limit == "lower"]
    assert len(limits) >= 12  # 84% are expected
    assert all(fit.rho_interval[0] > 0.4 for fit in fits) and sum(fit.ok for fit in fits) >= 19
    assert "ρ > " in str(limits[0]) and limits[0].to_dict()["rho_interval"][1] is None


def test_delta_is_fixed_by_a_number_and_constrained_by_an_error(drawn):
    spectra = drawn(0.1)
    free, fixed = cf.fit_rho(spectra), cf.fit_rho(spectra, delta=1.0)
    assert (fixed.delta, fixed.delta_error, fixed.dof) == (1, 0, 3)
    # Two independent measurements with equal errors: the mean, with an error √2 smaller.
    both = cf.fit_rho(spectra, delta=(free.delta + free.delta_error, free.delta_error))
    assert both.delta == pytest.approx(free.delta + free.delta_error / 2, abs=0.1 * free.delta_error)
    assert both.delta_error == pytest.approx(free.delta_error / math.sqrt(2), rel=0.05)


def test_partners_listed_once_or_twice_give_the_same_delta(example):
    twice, once = cf.fit_delta(example[0]), cf.fit_delta(np.asarray(example[0])[:, ::2])
    assert twice.ok and twice.levels == once.levels == 8
    assert (once.delta, once.delta_error) == pytest.approx((twice.delta, twice.delta_error), rel=1e-5)
    assert twice.delta == pytest.approx(0.011503, abs=3 * twice.delta_error)  # the paper's Table 1


@pytest.mark.parametrize("method", ["joint", "histogram"])
def test_sectors_share_one_rho_and_are_shown_alone(method, drawn, codes):
    nu = np.repeat([0, 2, 4], [1000, 1000, 5 if method == "joint" else 0])
    spectra = np.vstack([drawn(0.1), drawn(0.1, nu=2), cf.sample_spectra(5, 0.1, nu=4, rng=1)])[: len(nu)]
    order = np.random.default_rng(1).permutation(len(nu))
    fit = cf.fit_rho(spectra[order], nu=nu[order], method=method, delta=1.0)
    assert codes(fit, "fault") == ["histograms"] * (method == "histogram")  # which need more rows
    assert fit.rho == pytest.approx(0.1, abs=3 * fit.rho_error)
    alone = [cf.fit_rho(drawn(0.1, nu=one), nu=one, method=method, delta=1.0) for one in (0, 2)]
    assert [fit.sectors[one].rho for one in (0, 2)] == pytest.approx([one.rho for one in alone], rel=1e-6)
    assert fit.rho_error == pytest.approx(sum(one.rho_error**-2 for one in alone) ** -0.5, rel=0.15)
    assert "ν = 2" in str(fit) and fit.sectors.get(4) is None


def test_results_are_plain_data(drawn):
    fit = cf.fit_rho(drawn(0.1, nu=2), nu=2)
    assert {type(value) for value in (fit.rho, fit.rho_error, *fit.rho_interval, fit.delta, fit.chi2)} == {
        float
    }
    assert json.loads(json.dumps(fit.to_dict(), allow_nan=False))["rho"] == fit.rho
    assert str(pickle.loads(pickle.dumps(fit))) == str(fit)
    assert "ν = 2" in str(fit) and "quenched" in str(fit)


def test_a_given_delta_is_weighted_rightly_against_an_autocorrelated_chain(drawn, sticky_rows):
    spectra = drawn(0.1, 6000)[sticky_rows(20_000, 5)]
    free = cf.fit_rho(spectra)
    both = cf.fit_rho(spectra, delta=(free.delta + free.delta_error, free.delta_error))
    assert both.delta == pytest.approx(free.delta + free.delta_error / 2, abs=0.1 * free.delta_error)


def test_lmfit_finds_the_minimum_of_both_fits(drawn, monkeypatch):
    import lmfit

    varied, minimize = [], lmfit.minimize
    monkeypatch.setattr(
        lmfit, "minimize", lambda f, p, **options: varied.append(len(p)) or minimize(f, p, **options)
    )
    cf.fit_delta(drawn(0)), cf.fit_rho(drawn(0.1))
    assert varied == [1] * 4 + [2] * 4  # each with the three other points of its scan


def test_near_chgue_no_fit_is_ok_and_far_off(drawn, resampled):
    """Four means alone give a confident ρ ≈ 0.6 and Δ ≈ 0.93 in about one such fit in ten."""
    rng = np.random.default_rng(1)
    fits = [
        cf.fit_rho(resampled(drawn(math.inf, 6000), 200, rng), levels=levels) for levels in (None, 4) * 60
    ]
    far_off = [fit.ok and (abs(fit.delta - 1) > 3 * fit.delta_error or fit.limit != "lower") for fit in fits]
    assert sum(far_off) <= 3  # 1% are allowed, which gives more than 3 of 120 in one case in 30


def test_near_chgue_more_levels_and_second_moments_measure_rho(drawn, codes):
    fit = cf.fit_rho(drawn(0.6))
    assert fit.ok and fit.levels == 8 and "second moments" in codes(fit, "note")
    assert fit.rho_error < 0.04 and fit.rho == pytest.approx(0.6, abs=3 * fit.rho_error)


def test_one_configuration_in_a_sector_without_a_table_takes_part(drawn):
    spectra = np.vstack([drawn(0), cf.sample_spectra(1, 0, nu=6, rng=1)])
    fit = cf.fit_delta(spectra, nu=[0] * 1000 + [6])
    assert fit.ok and fit.nu == (0, 6) and fit.delta == pytest.approx(1, abs=3 * fit.delta_error)


def test_data_beyond_rho_0_give_no_tighter_limit_than_data_at_it(paired):
    spectra = paired("chGOE")[0]
    lowered = spectra * [0.93, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1]  # a twist would raise the lowest level
    exact = spectra[:, :8] * (
        [cf.level(k, 0, ensemble="chGOE").mean() for k in range(1, 9)] / spectra[:, :8].mean(axis=0)
    )
    beyond, at = (cf.fit_rho(np.sort(one), ensemble="chGOE") for one in (lowered, exact))
    assert beyond.limit == at.limit == "upper" and beyond.rho == 0
    assert beyond.rho_interval[1] > 0.8 * at.rho_interval[1]


def test_a_fit_frees_its_spectra_without_waiting_for_the_garbage_collector(drawn):
    cf.fit_rho(drawn(0.1))  # the first one imports libraries, whose tracebacks hold on to it
    gc.disable()
    try:
        sample = weakref.ref(cf.fit_rho(drawn(0.1)).sample)
        assert sample() is None
    finally:
        gc.enable()
