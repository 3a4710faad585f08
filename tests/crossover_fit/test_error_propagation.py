"""Errors as they pass from Δ and ρ to the constants, against refits, finite differences and closed forms."""

import json
import math

import numpy as np
import pytest
from scipy import stats

import crossover_fit as cf

SHAPE = (4, 4, 4, 4)


@pytest.fixture(scope="module")
def plain(example):
    """The example as bare arrays, by twist."""
    return {twist: np.asarray(spectra) for twist, spectra in example.items()}


@pytest.fixture(scope="module")
def drifting(plain):
    """Spectra that widen away from the origin, so that every constant moves with the number of levels."""
    return {twist: values[:2000] * (1 + 0.3 * values[:2000]) for twist, values in plain.items()}


@pytest.fixture(scope="module")
def volumes(drifting):
    """Three results with systematic errors, on independent configurations."""
    results = []
    for length, rows in {4: slice(900), 6: slice(900, 1500), 8: slice(1500, 2000)}.items():
        before, after = (drifting[twist][rows] * (4 / length) ** 4 for twist in (0, 0.03))
        after, before = (values * (1 + 0.3 * values * (length / 4) ** 4) for values in (after, before))
        results.append(cf.low_energy_constants(before, {0.12 / length: after}, shape=(length,) * 4))
    return results


def spread(jackknife):
    return math.sqrt(len(jackknife) - 2) * np.std(jackknife[1:])


def test_the_constants_scans_hold_the_refits_with_fewer_levels(drifting):
    def fit(levels):
        return cf.low_energy_constants(drifting[0], {0.03: drifting[0.03]}, shape=SHAPE, levels=levels)

    result = fit(8)
    assert [point.levels for point in result.scan["sigma"]] == [2, 4, 6, 8]
    for point in result.scan["sigma"][:-1]:
        refit = fit(point.levels)
        assert (point.value, point.error, point.difference) == pytest.approx(
            (refit.sigma, refit.sigma_error, refit.sigma - result.sigma), abs=0.02 * point.error
        )
        # The jackknife takes τ_int to be ½, which the estimate exceeds by its noise.
        differences = refit.jackknife["sigma"] - result.jackknife["sigma"]
        assert point.difference_error == pytest.approx(spread(differences), rel=0.08)
    for point in result.scan["f2"][:-1]:  # which keeps the quoted Δ
        rho = cf.fit_rho(drifting[0.03], delta=result.delta_fit, levels=point.levels)
        f2 = (rho.rho * 4 / (2 * 0.03)) ** 2 / (2 * 256)
        assert (point.value, point.error) == pytest.approx(
            (f2, 2 * f2 * rho.rho_error / rho.rho), abs=0.03 * point.error
        )
        differences = f2 * (rho.jackknife["rho"] / rho.rho) ** 2 - result.jackknife["f2"]
        assert point.difference_error == pytest.approx(spread(differences), rel=0.08)


def test_the_systematic_error_is_the_part_of_a_drift_that_chance_does_not_explain(drifting):
    fit = cf.fit_delta(drifting[0])
    squares = [point.difference**2 - 4 * point.difference_error**2 for point in fit.scan["delta"]]
    assert fit.delta_systematic == pytest.approx(math.sqrt(max(squares))) and max(squares) > 0


def test_rho_inherits_the_shift_that_raising_delta_by_its_systematic_error_gives(drifting):
    scale = cf.fit_delta(drifting[0])
    low, high = (
        cf.fit_rho(drifting[0.03], delta=(scale.delta + shift, scale.delta_error), levels=2).rho
        for shift in (-scale.delta_systematic / 2, scale.delta_systematic / 2)
    )
    fit = cf.fit_rho(drifting[0.03], delta=scale, levels=2)  # two levels have no drift of their own
    assert low > high and fit.rho_systematic == pytest.approx(low - high, rel=0.02)


def test_the_slope_weights_each_strength_by_its_inverse_variance(plain):
    twisted = {0.01: plain[0.01][3000:3100], 0.03: plain[0.03][3100:]}
    result = cf.low_energy_constants(plain[0][:3000], twisted, shape=SHAPE, paired=False)
    slopes, errors = np.array(
        [[fit.rho / one, fit.rho_error / one] for one, fit in result.rho_fits.items()]
    ).T
    assert result.strengths == (0.01, 0.03)
    assert result.slope == pytest.approx(
        np.average(slopes, weights=errors**-2), abs=1e-4 * result.slope_error
    )
    # The sets are independent but for their common Δ, which gives little of the variance.
    assert result.slope_error == pytest.approx((errors**-2).sum() ** -0.5, rel=0.03)


def test_the_test_of_proportionality_is_two_sided(plain):
    twisted = {0.01: plain[0.01][3000:4000], 0.0305: plain[0.03][4000:]}
    result = cf.low_energy_constants(plain[0][:3000], twisted, shape=SHAPE, paired=False)
    weak, strong = result.rho_fits.values()
    noise = math.hypot(*(spread(fit.jackknife["rho"]) / fit.rho for fit in (weak, strong)))
    pull = math.log(strong.rho / weak.rho * 0.01 / 0.0305) / noise
    assert stats.norm.isf(result.p_value / 2) == pytest.approx(abs(pull), rel=0.1)


@pytest.mark.parametrize(("ensemble", "rho"), [("chGSE", 0.07), ("chGUE", 0.07), ("chGOE", 0.02)])
def test_the_response_follows_delta_as_refits_do(ensemble, rho):
    """A configuration that only the unperturbed set has moves F² through Δ alone."""
    before, after = cf.sample_spectra(200, (0, rho), ensemble=ensemble, levels=8, rng=3).swapaxes(0, 1)

    def fit(rows):
        twisted = {0.01: cf.Spectra(after[:150], np.arange(150))}
        return cf.low_energy_constants(
            cf.Spectra(before[rows], rows), twisted, shape=SHAPE, ensemble=ensemble, method="response"
        )

    result = fit(np.arange(200))
    row = 150 + np.abs(result.jackknife["sigma"][151:] - result.sigma).argmax()
    refit = fit(np.delete(np.arange(200), row))
    expected = np.log([refit.sigma / result.sigma, refit.f2 / result.f2])
    found = np.log([result.jackknife[name][1 + row] / getattr(result, name) for name in ("sigma", "f2")])
    # The shifts themselves differ, since a refit of Δ estimates its weights again.
    assert found[1] / found[0] == pytest.approx(expected[1] / expected[0], rel=0.003)


def test_the_jackknife_of_a_plain_mean_is_exact(plain):
    """One Kramers pair leaves Δ proportional to its mean, even for few configurations."""
    values = plain[0][:30, :2]
    result = cf.low_energy_constants(values, shape=SHAPE)
    ratios = (values.sum() - values.sum(axis=1)) / (29 * 2) / values.mean()
    assert result.delta_fit.jackknife["delta"][1:] / result.delta_fit.delta == pytest.approx(ratios, rel=1e-5)
    # Σ ∝ 1/Δ, to first order in shifts of a few percent.
    assert result.jackknife["sigma"][1:] / result.sigma - 1 == pytest.approx(1 / ratios - 1, rel=0.05)


def test_a_delta_with_an_error_acts_on_every_histogram_as_a_fit_of_other_configurations_does(plain):
    scale = cf.fit_delta(plain[0][3000:3200])
    fixed, numbers, fitted = (
        cf.fit_rho(plain[0.03][:2000], delta=delta, method="histogram", paired=False).rho_error ** 2
        for delta in (scale.delta, (scale.delta, scale.delta_error), scale)
    )
    assert numbers > fixed and (numbers - fixed) / (fitted - fixed) == pytest.approx(1, abs=0.02)


def test_the_errors_of_sets_that_cannot_be_matched_add_linearly(plain, codes):
    """They are the same spectra in another order, so their mean gains nothing."""
    after, configs = plain[0.03][3000:3500], np.arange(3000, 3500)
    twisted = {
        0.03: cf.Spectra(after, configs),
        -0.03: cf.Spectra(after[np.arange(500) * 137 % 500], configs),
    }
    result = cf.low_energy_constants(cf.Spectra(plain[0][:3000], np.arange(3000)), twisted, shape=SHAPE)
    assert codes(result, "fault") == ["unmatched"]
    errors = np.array([fit.rho_error / 0.03 for fit in result.rho_fits.values()])
    assert result.slope_error == pytest.approx(np.average(errors, weights=errors**-2), rel=0.02)


@pytest.mark.parametrize("name", ["sigma", "f2"])
def test_an_extrapolation_is_a_weighted_straight_line_in_all_its_errors(name, volumes):
    values, errors, systematics = (
        np.array([getattr(one, name + suffix) for one in volumes]) for suffix in ("", "_error", "_systematic")
    )

    def intercept(y, power=1):
        return np.polyfit(np.array([4.0, 6, 8]) ** -power, y, 1, w=1 / errors)[1]

    limit, weights = cf.extrapolate(volumes), intercept(np.eye(3))
    assert systematics.all() and getattr(limit, name) == pytest.approx(intercept(values))
    assert getattr(limit, f"{name}_error") == pytest.approx(np.linalg.norm(weights * errors))
    assert getattr(limit, f"{name}_systematic") == pytest.approx(
        math.hypot(intercept(values, 2) - intercept(values), *(weights * systematics))
    )
    shifts = [w * (one.jackknife[name][1:] - y) for w, one, y in zip(weights, volumes, values, strict=True)]
    assert limit.jackknife[name][1:] - intercept(values) == pytest.approx(np.concatenate(shifts), abs=1e-9)


def test_three_volumes_leave_one_degree_of_freedom_for_each_constant(volumes):
    p_values = []
    for name in ("sigma", "f2"):
        y, errors = (np.array([getattr(one, name + suffix) for one in volumes]) for suffix in ("", "_error"))
        (chi2,) = np.polyfit(1 / np.array([4, 6, 8]), y, 1, w=1 / errors, full=True)[1]
        p_values.append(stats.chi2.sf(chi2, 1))
    assert min(p_values) < 0.5 and cf.extrapolate(volumes).p_value == pytest.approx(2 * min(p_values))


@pytest.mark.parametrize("method", ["joint", "histogram", "response"])
def test_a_loaded_delta_still_shares_its_configurations_with_every_level(method, plain, tmp_path):
    """The histogram method unfolds each pair by its own Δ, whose errors all come from one set of spectra."""
    scale = cf.fit_delta(cf.Spectra(plain[0][:600], np.arange(600)), method=method)
    scale.save(tmp_path / "delta.json")
    original, loaded = (
        cf.fit_rho(cf.Spectra(plain[0.01][200:1000], np.arange(200, 1000)), delta=delta, method=method)
        for delta in (scale, cf.load_result(tmp_path / "delta.json"))
    )
    assert loaded.paired
    assert (loaded.rho, loaded.rho_error) == pytest.approx((original.rho, original.rho_error), rel=1e-6)
    assert loaded.jackknife["rho"] == pytest.approx(original.jackknife["rho"], abs=1e-6 * original.rho_error)


def test_a_saved_result_holds_its_spectra_once(data, tmp_path):
    """Levels 9–12 enter no fit, so they lengthen the file by no more than their own text."""
    values, sizes = np.load(data / "su3_L4_beta0.npz")["spectra"][:200, 0], []
    for levels in (8, 12):
        result = cf.low_energy_constants(values[:, :levels], shape=SHAPE, ensemble="chGUE")
        result.save(tmp_path / "result.json")
        sizes.append((tmp_path / "result.json").stat().st_size)
    assert sizes[1] - sizes[0] < 1.5 * len(json.dumps(values[:, 8:].tolist()))
