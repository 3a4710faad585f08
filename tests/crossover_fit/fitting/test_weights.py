"""Reweighting. Spectra are drawn with one sea mass, and weighted by the ratio of determinants to another."""

import math

import numpy as np
import pytest
import scipy.stats

import crossover_fit as cf

MASSES = {"chGUE": (0.5, 1.2), "chGSE": (0.5, 1.0), "chGOE": (1.0, 1.4)}  # the target, and as drawn


@pytest.fixture(scope="module")
def reweighted(sampled):
    """Spectra, their weights, and the theory to which those lead."""

    def reweighted(ensemble, n=3000):
        mass, drawn = MASSES[ensemble]
        levels = sampled(3000, 0, ensemble=ensemble, sea_masses=(drawn, drawn), levels=40, rng=4)[:n]
        weights = np.prod((levels**2 + mass**2) / (levels**2 + drawn**2), axis=1) ** 2
        return levels, weights, {"ensemble": ensemble, "sea_masses": (mass, mass)}

    return reweighted


@pytest.mark.parametrize("method", ["joint", "modes"])
@pytest.mark.parametrize("ensemble", MASSES)
def test_weighted_spectra_follow_the_laws_of_the_mass_that_the_weights_lead_to(ensemble, method, reweighted):
    levels, weights, theory = reweighted(ensemble)
    options = theory | {"method": method}
    fit, unweighted = (cf.fit_delta(cf.Spectra(levels, weights=one), **options) for one in (weights, None))
    assert not fit.warnings and fit.delta == pytest.approx(1, abs=3 * fit.delta_error)
    assert abs(unweighted.delta - fit.delta) > unweighted.delta_error
    assert fit.effective_configs == pytest.approx(weights.sum() ** 2 / (weights**2).sum())
    assert f"effectively {fit.effective_configs:.0f}" in str(fit)


def fits_of(before, after, weights, **options):
    """By each method that takes weights."""
    before, after = (cf.Spectra(one, weights=weights) for one in (before, after))
    scale = cf.fit_delta(before, **options)
    return [
        scale,
        cf.fit_delta(before, method="modes", window=(2, 8), **options),
        cf.fit_rho(after, **options),
        cf.fit_rho(after, delta=scale, method="response"),
    ]


@pytest.mark.parametrize("weight", [1.0, 1e-200, 1e200])
def test_equal_weights_change_no_result(weight, paired):
    before, after, _ = paired("chGSE", 200)
    for plain, weighted in zip(
        *(fits_of(before, after, one) for one in (None, np.full(200, weight))), strict=True
    ):
        assert plain.to_dict() == weighted.to_dict()


def test_a_weight_of_0_is_a_row_left_out_and_any_unit_will_do(paired):
    before, after, _ = paired("chGSE", 600)
    kept = np.random.default_rng(1).random(600) < 0.7
    weighted, cut = fits_of(before, after, 1e200 * kept), fits_of(before[kept], after[kept], None)
    for ours, theirs in zip(weighted, cut, strict=True):
        for name, one in ours.quantities.items():
            assert one.value == pytest.approx(theirs.quantities[name].value, abs=0.02 * one.error)
            assert one.error == pytest.approx(theirs.quantities[name].error, rel=0.1)
        assert ours.ok and ours.effective_configs == pytest.approx(kept.sum())
        assert ours.p_value == pytest.approx(theirs.p_value, abs=0.15)


def test_the_jackknife_is_that_of_refits_with_signed_weights(paired):
    before, after, _ = paired("chGSE", 1000)
    weights = np.random.default_rng(1).normal(1, 0.8, 1000)
    whole = fits_of(before, after, weights)
    rows = [int(weights.argmin()), int(weights.argmax())]
    refits = [fits_of(*(np.delete(one, row, axis=0) for one in (before, after, weights))) for row in rows]
    for fit, *without in zip(whole, *refits, strict=True):
        name, one = next(iter(fit.quantities.items()))
        expected = [each.quantities[name].value for each in without]
        assert fit.ok and fit.jackknife[name][1:][rows] == pytest.approx(expected, abs=0.04 * one.error)


def test_the_verdict_counts_the_effective_configurations(drawn, codes):
    few = np.where(np.arange(1000) % 50, 1e-3, 1.0)
    fewer = np.where(np.arange(1000) % 200, 1e-4, 1.0)
    assert "statistics" in codes(cf.fit_delta(cf.Spectra(drawn(0), weights=few)), "warning")
    assert codes(cf.fit_delta(cf.Spectra(drawn(0), weights=fewer)), "fault") == ["statistics"]


def test_the_errors_cover_although_a_few_weights_dominate(sampled):
    """These weights grow like a power of the lowest level, so most samples lack the largest."""
    levels = sampled(6000, 0, ensemble="chGUE", sea_masses=(1.0, 1.0), rng=5)
    weights = np.prod((levels**2 + 16) / (levels**2 + 1), axis=1) ** 2
    parts = zip(np.split(levels, 60), np.split(weights, 60), strict=True)
    fits = [cf.fit_delta(cf.Spectra(x, weights=w), ensemble="chGUE", sea_masses=(4, 4)) for x, w in parts]
    pulls = np.array([(fit.delta - 1) / fit.delta_error for fit in fits if fit.ok])
    assert len(pulls) > 30 and np.sqrt(np.mean(pulls**2)) < 1.2


def test_a_sector_whose_signs_cancel_does_no_harm(drawn):
    spectra, nu = np.vstack([drawn(0), drawn(0, 20, nu=2)]), np.repeat([0, 2], [1000, 20])
    weights = np.append(np.ones(1000), np.tile([1.0, -1.0], 10))
    fit, alone = cf.fit_delta(cf.Spectra(spectra, nu=nu, weights=weights)), cf.fit_delta(drawn(0))
    assert fit.ok and fit.sectors[2] is None
    assert (fit.delta, fit.delta_error) == pytest.approx(
        (alone.delta, alone.delta_error), abs=0.2 * alone.delta_error
    )


@pytest.mark.parametrize(
    "weights",
    [np.zeros(1000), -np.ones(1000), np.tile([1.0, -1.0], 500), np.tile([1.1, -1.0], 500)],
)
def test_weights_whose_sum_is_not_clearly_positive_are_refused(weights, drawn):
    with pytest.raises(ValueError, match="not clearly positive"):
        cf.fit_delta(cf.Spectra(drawn(0), weights=weights))


def test_the_histogram_method_refuses_weights(drawn):
    with pytest.raises(ValueError, match="takes no weights"):
        cf.fit_delta(cf.Spectra(drawn(0), weights=np.arange(1000.0)), method="histogram")


def test_twisted_spectra_have_the_weights_of_their_configurations(drawn):
    rng = np.random.default_rng(1)
    weights, rows = rng.lognormal(0, 0.5, 1000), rng.permutation(1000)[:800]
    scale = cf.fit_delta(cf.Spectra(drawn(0), np.arange(1000), weights=weights))
    inherited, stated = (
        cf.fit_rho(cf.Spectra(drawn(0.1)[rows], rows, weights=one), delta=scale)
        for one in (None, weights[rows])
    )
    assert inherited.rho == stated.rho
    for spectra, delta in (
        (drawn(0.1, 6000)[2000:3000], scale),
        (cf.Spectra(drawn(0.1), weights=weights), cf.fit_delta(drawn(0))),
    ):
        with pytest.raises(ValueError, match="give them to every set"):
            cf.fit_rho(spectra, delta=delta)


def test_weights_are_saved_with_the_result(reweighted, tmp_path):
    levels, weights, theory = reweighted("chGUE", 200)
    result = cf.low_energy_constants(
        cf.Spectra(levels, weights=weights), shape=(8,) * 4, method="modes", **theory
    )
    result.save(tmp_path / "result.json")
    loaded = cf.load_result(tmp_path / "result.json")
    assert loaded.to_dict() == result.to_dict() and loaded.delta_fit.effective_configs < 190
    assert math.isclose(loaded.delta_fit.sample.chain.weights[7], weights[7])


def test_equal_numbers_alone_do_not_hand_on_weights(drawn):
    numbers, weights = np.arange(1000), np.random.default_rng(1).lognormal(0, 0.5, 1000)
    scale = cf.fit_delta(cf.Spectra(drawn(0), numbers, weights=weights))
    others = cf.Spectra(drawn(0.1, 6000)[2000:3000], numbers)
    for spectra, paired in ((others, None), (cf.Spectra(drawn(0.1), numbers), False)):
        with pytest.raises(ValueError, match="give them to every set"):
            cf.fit_rho(spectra, delta=scale, paired=paired)
    assert cf.fit_rho(cf.Spectra(others, weights=np.ones(1000)), delta=scale).effective_configs == 1000


def test_one_configuration_has_one_weight(drawn):
    weights = np.random.default_rng(1).lognormal(0, 0.5, 1000)
    scale = cf.fit_delta(cf.Spectra(drawn(0), weights=weights))
    assert cf.fit_rho(cf.Spectra(drawn(0.1), weights=np.round(30 * weights, 2)), delta=scale).ok
    for other in (1 / weights, np.ones(1000)):
        with pytest.raises(ValueError, match="different weights"):
            cf.fit_rho(cf.Spectra(drawn(0.1), weights=other), delta=scale)


def test_uneven_weights_leave_few_degrees_of_freedom_for_the_error(drawn):
    """Four large weights make nearly all of the variance, so the half-width is Student's for about three."""
    weights = np.where(np.arange(1000) % 250, 1.0, 100.0)
    fit = cf.fit_delta(cf.Spectra(drawn(0), weights=weights))
    shifts = fit.jackknife["delta"][1:] - fit.delta
    tau = 2 * fit.tau_int
    assert fit.delta_error / np.sqrt(tau * shifts @ shifts) > 0.98 * scipy.stats.t(4).ppf(0.8413)
