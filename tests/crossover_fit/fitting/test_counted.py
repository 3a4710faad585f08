"""Mode numbers that were counted at a few thresholds. The counts here are made from spectra."""

import math

import numpy as np
import pytest

import crossover_fit as cf


def counted(spectra, thresholds, noise=0.0, **labels):
    """A stochastic estimate of each count has a variance in proportion to it."""
    counts = (np.asarray(spectra)[:, None] < np.asarray(thresholds)[:, None]).sum(axis=-1).astype(float)
    counts += noise * np.sqrt(counts) * np.random.default_rng(1).standard_normal(counts.shape)
    return cf.Spectra(np.maximum(counts, 0), thresholds=np.asarray(thresholds, dtype=float), **labels)


@pytest.fixture(scope="module")
def long(sampled):
    def long(ensemble="chGUE", nu=0, sea=()):
        return sampled(300, 0, ensemble=ensemble, nu=nu, sea_masses=sea, levels=40, rng=3)

    return long


def total(fit):
    return math.hypot(fit.delta_error, fit.delta_systematic)


@pytest.mark.parametrize("count", [2, 3, 12])
@pytest.mark.parametrize("ensemble", ["chGUE", "chGOE", "chGSE"])
@pytest.mark.parametrize(("nu", "sea"), [(0, ()), (6, (1.5, 1.5, 40.0))])
def test_counts_with_copies_and_zero_modes_give_delta(nu, sea, ensemble, count, long):
    listed = np.hstack([np.zeros((300, nu)), long(ensemble, nu, sea).repeat(2, axis=1)])
    counts = counted(0.01 * listed, np.linspace(0.09, 0.34, count), noise=0.2, nu=nu, mass=0)
    fit = cf.fit_delta(counts, fermions="wilson", ensemble=ensemble, sea_masses=0.01 * np.array(sea))
    assert not fit.warnings and fit.method == "modes" and fit.window == pytest.approx((0.09, 0.34))
    assert fit.delta == pytest.approx(0.01, abs=3.5 * fit.delta_error)  # Bonferroni, for 18 cases
    assert fit.delta_error < 0.005 * fit.delta
    assert fit.density.origin_delta == pytest.approx(
        0.01, rel=0.025
    ) and fit.density.origin_end == pytest.approx(0.09)
    assert math.isnan(fit.density.tilt) == (count == 2) == (fit.delta_systematic > 0.05 * fit.delta)


@pytest.mark.parametrize(
    ("name", "f2"), [("su2_L8_beta1.0", (0.1968, 0.0018)), ("su2_L8_beta2.1", (0.0465, 0.002))]
)
def test_counts_from_a_real_lattice_give_the_sigma_of_its_spectra(name, f2, data):
    spectra, options = (
        np.load(data / f"{name}.npz")["spectra"][:, 0],
        {"shape": (8,) * 4, "fermions": "staggered"},
    )
    levels = cf.low_energy_constants(spectra, method="modes", **options)
    counts = cf.low_energy_constants(
        counted(spectra, np.linspace(*levels.delta_fit.window, 12)), ensemble="chGSE", **options
    )
    assert counts.ok and counts.sigma == pytest.approx(levels.sigma, abs=2 * counts.sigma_error)
    assert counts.sigma_systematic == pytest.approx(levels.sigma_systematic, abs=0.01 * levels.sigma)
    ours, theirs = (cf.chiral_limit(one, f2=f2) for one in (counts, levels))
    assert ours.ok and ours.sigma == pytest.approx(
        theirs.sigma, abs=math.hypot(ours.sigma_error, ours.sigma_systematic)
    )


@pytest.mark.parametrize("thresholds", [(8, 30), (15, 30), (8, 19, 30), (0, 30)])
def test_the_errors_reach_the_origin_of_a_tilted_density(thresholds, long):
    tilted = (np.sqrt(1 + 0.016 * long()) - 1) / 0.008
    fit = cf.fit_delta(counted(tilted, thresholds), ensemble="chGUE")
    assert 1 - fit.delta > 0.08 and (not fit.ok or 1 - fit.delta < 2.5 * total(fit))


def test_a_gap_is_found_below_the_lowest_threshold(long, codes):
    fit = cf.fit_delta(counted(long() + 5, np.linspace(10, 40, 7)), ensemble="chGUE")
    assert codes(fit, "fault")[0] in ("origin", "tilt")


def test_a_threshold_far_below_the_others_still_shows_a_gap(long, codes):
    flat, gap = (counted(one, (3, 25, 37)) for one in (long(), np.hypot(long(), 5)))
    assert not cf.fit_delta(flat, ensemble="chGUE").warnings
    assert codes(cf.fit_delta(gap, ensemble="chGUE"), "fault") == ["origin"]


@pytest.mark.parametrize("lowest", [2.1, 2.5, 3.0, 3.5])
def test_the_oscillations_at_a_low_threshold_are_no_fall(lowest, long):
    assert cf.fit_delta(counted(long("chGSE"), (lowest, 8, 20, 35)), ensemble="chGSE").ok


def test_counts_that_begin_far_from_the_origin_say_so(long, codes):
    fits = [cf.fit_delta(counted(long(), (lowest, 30, 37)), ensemble="chGUE") for lowest in (8, 20)]
    assert ["origin" in codes(fit, "note") for fit in fits] == [False, True]


@pytest.mark.filterwarnings("error")
def test_a_threshold_may_lie_at_the_mass(long):
    assert cf.fit_delta(counted(long(), (0, 12, 25, 37), mass=20.0), ensemble="chGUE", window=(0, 37)).ok


def test_the_default_window_starts_above_the_lowest_levels_and_the_mass(long):
    thresholds = [1, 3, 5, 9, 12, 20, 30]
    assert cf.fit_delta(counted(long(), thresholds), ensemble="chGUE").window == (5, 30)
    doubled = counted(long().repeat(2, axis=1), thresholds, nu=0, mass=9)
    assert cf.fit_delta(doubled, ensemble="chGUE", fermions="wilson").window == (9, 30)
    assert cf.fit_delta(counted(long(), thresholds), ensemble="chGUE", window=(2, 25)).window == (3, 20)


def test_counts_take_weights_and_are_saved_and_drawn(long, tmp_path):
    kept = np.arange(300) % 3 > 0
    fit = cf.fit_delta(counted(long(), (8, 19, 30), weights=1.0 * kept), ensemble="chGUE")
    assert fit.delta == pytest.approx(
        cf.fit_delta(counted(long()[kept], (8, 19, 30)), ensemble="chGUE").delta
    )
    fit.save(tmp_path / "fit.json")
    loaded = cf.load_result(tmp_path / "fit.json")
    assert loaded.to_dict() == fit.to_dict() and loaded.plot().has_data()


def test_the_class_is_asked_for(long, codes):
    assert "class unstated" in codes(cf.fit_delta(counted(long(), (8, 19, 30))), "warning")


def test_what_needs_levels_is_refused(long):
    counts, gue = counted(long(), (8, 19, 30)), {"ensemble": "chGUE"}
    for call, message in [
        (lambda: cf.fit_delta(counts, method="joint", **gue), "no levels"),
        (lambda: cf.fit_delta(counts, window=(10, 20), **gue), "fewer than two thresholds"),
        (lambda: cf.fit_rho(counts), "give Δ alone"),
        (lambda: cf.fit_rho(long(), delta=cf.fit_delta(counts, **gue)), "levels without the twist"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
