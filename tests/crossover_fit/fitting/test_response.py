import numpy as np
import pytest
from scipy import stats

import crossover_fit as cf
from crossover_fit.theory import symmetry_class

RHO = {"chGSE": 0.01, "chGOE": 0.003, "chGUE": 0.01}
each_class = pytest.mark.parametrize("ensemble", RHO)


def respond(before, after, ensemble, sea=(), **options):
    scale = cf.fit_delta(before, ensemble=ensemble, sea_masses=sea, nu=options.pop("nu", None))
    return cf.fit_rho(after, delta=scale, method="response", **options)


@each_class
@pytest.mark.parametrize("sea", [(), (1.0, 1.0)])
def test_sampled_matrices_give_their_rho_back_with_the_known_error(sea, ensemble, paired):
    fit = respond(*paired(ensemble, sea=sea)[:2], ensemble, sea)
    assert fit.ok and not fit.warnings and (fit.method, fit.levels, fit.paired) == ("response", 8, True)
    assert fit.rho == pytest.approx(RHO[ensemble], abs=3 * fit.rho_error)
    # 12 and 8 independent Gaussians in each spectrum; chGOE from an independent analysis of six levels.
    per_row = {"chGSE": 24**-0.5, "chGUE": 16**-0.5, "chGOE": 0.36 * (6 / 8) ** 0.5}[ensemble]
    ratio = fit.rho_error / fit.rho / (np.hypot(per_row, 0.07) / 1000**0.5)
    # A light sea upsets the balance of the second-order pushes, which gives chGOE a larger signal.
    assert ratio < 1 if sea and ensemble == "chGOE" else ratio == pytest.approx(1, rel=0.12)


@each_class
def test_rho_is_unbiased_to_the_end_of_the_range(ensemble):
    rhos = symmetry_class(ensemble).response.largest_rho * np.array([0, 0.01, 0.95])
    # On the same draws the ratio's noise is at most 0.1% at n = 1000, but 0.25% in chGUE.
    n = 4000 if ensemble == "chGUE" else 1000
    before, *twisted = cf.sample_spectra(n, rhos, ensemble=ensemble, levels=12, rng=1).swapaxes(0, 1)
    tiny, large = (respond(before, one, ensemble) for one in twisted)
    assert large.ok and large.rho / tiny.rho == pytest.approx(95, rel=0.005)


@each_class
def test_a_twist_past_the_range_is_not_ok_and_names_the_one_to_use(ensemble, paired, codes, remark):
    fit = respond(*paired(ensemble)[::2], ensemble)
    assert codes(fit, "fault") == ["beyond range"] and " 0.1 " in remark(fit, "beyond range").advice


@each_class
def test_jackknife_samples_are_the_fits_without_one_configuration(ensemble, paired):
    before, after, _ = paired(ensemble, 400)
    fit = respond(before, after, ensemble)
    refits = [respond(np.delete(before, row, 0), np.delete(after, row, 0), ensemble).rho for row in range(8)]
    shifts = np.array(refits) - fit.rho
    assert np.linalg.norm(fit.jackknife["rho"][1:9] - fit.rho - shifts) < 0.1 * np.linalg.norm(shifts)


@each_class
def test_unpaired_rows_are_refused_even_with_the_same_numbers(ensemble, paired):
    before, after, _ = paired(ensemble)
    for twisted in (after[::-1], 2 * after):
        for configs in (None, np.arange(1000)):
            with pytest.raises(ValueError, match="cannot be paired"):
                respond(cf.Spectra(before, configs), cf.Spectra(twisted, configs), ensemble)


def test_rows_are_paired_by_number_and_never_at_an_offset_without_numbers(paired):
    before, after, _ = paired("chGUE")
    rows = np.random.default_rng(1).permutation(1000)[:800]
    shuffled = respond(cf.Spectra(before, np.arange(1000)), cf.Spectra(after[rows], rows), "chGUE")
    offset = respond(
        cf.Spectra(before[:900], np.arange(900)), cf.Spectra(after[100:], np.arange(100, 1000)), "chGUE"
    )
    with pytest.raises(ValueError, match="cannot be paired"):
        respond(before[:900], after[100:], "chGUE")
    for fit, kept in ((shuffled, rows), (offset, slice(100, 900))):
        assert fit.ok and fit.configs == 800
        assert fit.rho * fit.delta == pytest.approx(
            np.sqrt(((after - before)[kept, :8] ** 2).mean()), rel=5e-4
        )


@pytest.mark.parametrize("ensemble", ["chGOE", "chGUE"])  # a Kramers splitting needs no second row
def test_a_few_mismatched_rows_are_named(ensemble, paired, codes, remark):
    before, after, _ = paired(ensemble)
    after[[17, 18]] = after[[18, 17]]
    fit = respond(before, after, ensemble)
    assert codes(fit, "fault") == ["outliers"] and "rows 17–18" in remark(fit, "outliers").text


@pytest.mark.parametrize(("ensemble", "digit"), [("chGSE", 0.01), ("chGOE", 1e-5), ("chGUE", 0.01)])
def test_shifts_near_the_last_digit_are_flagged(ensemble, digit, paired, codes):
    before, after, _ = paired(ensemble)
    coarse, fine = (
        [(np.round(one / step) + 0.5) * step for one in (before, after)] for step in (digit, digit / 30)
    )
    assert codes(respond(*coarse, ensemble), "fault") == ["noise"] and respond(*fine, ensemble).ok


@pytest.mark.parametrize(
    ("ensemble", "noise", "code"), [("chGSE", 0.005, "noise"), ("chGOE", 5e-5, "shifts")]
)
def test_solver_noise_is_flagged(ensemble, noise, code, paired, codes):
    before, after, _ = paired(ensemble)
    fit = respond(before, np.abs(np.random.default_rng(1).normal(after, noise)), ensemble)
    assert codes(fit, "fault") == [code] and "solver" in str(fit.remarks[0])


def test_chgue_shifts_that_noise_could_make_get_a_warning(paired, codes):
    before, after, _ = paired("chGUE")
    tiny, none = (respond(before, before + share * (after - before), "chGUE") for share in (1e-3, 0))
    assert tiny.ok and codes(tiny, "warning") == codes(none, "fault") == ["noise"]


@each_class
def test_rows_from_two_twists_do_not_follow_the_law(ensemble, paired, codes):
    before, after, _ = paired(ensemble)
    after[::2] = (before + 0.3 * (after - before))[::2]
    assert codes(respond(before, after, ensemble), "fault") == ["shifts"]


def test_levels_that_disagree_are_flagged_and_auto_drops_them(paired, codes):
    before, after, _ = paired("chGUE", 3000)
    after[:, 6:] += 0.15 * (after - before)[:, 6:]
    assert codes(respond(before, after, "chGUE"), "fault") == ["levels"]
    auto = respond(before, after, "chGUE", levels="auto")
    assert auto.ok and auto.levels == 6


def test_levels_are_as_many_as_the_data_allow_and_more_if_asked(paired):
    before, after, _ = paired("chGOE")
    assert respond(before[:, :8], after[:, :8], "chGOE").levels == 6
    with pytest.raises(ValueError, match="have only 10"):
        respond(before, after, "chGOE", levels=12)
    before, after, _ = paired("chGUE")
    result = cf.low_energy_constants(before, {0.01: after}, shape=(4,) * 4, ensemble="chGUE", levels=12)
    assert (result.delta_fit.levels, result.rho_fits[0.01].levels) == (8, 12)


def test_kramers_partners_may_be_listed_once_without_the_twist(paired):
    before, after, _ = paired("chGSE")
    assert respond(before[:, ::2], after, "chGSE").rho == pytest.approx(respond(before, after, "chGSE").rho)


def test_chgoe_sectors_take_their_nu_from_the_unperturbed_spectra(paired):
    before, after, _ = np.concatenate([paired("chGOE"), paired("chGOE", nu=2)], axis=1)
    fit = respond(before, after, "chGOE", nu=np.repeat([0, 2], 1000))
    for one in (fit, *fit.sectors.values()):
        assert one.ok and one.rho == pytest.approx(0.003, abs=3 * one.rho_error)


def test_the_chgoe_law_of_the_shifts_is_that_of_sampled_matrices(paired):
    (before, after, _), nu = paired("chGOE", 3000), np.zeros(3000, int)
    response = symmetry_class("chGOE").response
    observed = response.shifts(before, after, nu, 8).standardised().ravel()
    assert observed.std() == pytest.approx(1, abs=0.03)
    assert stats.ks_2samp(observed, response.law(before, nu, 8, 50_000)).pvalue > 0.001


def test_the_mode_number_is_refused_for_rho(paired):
    before, after, _ = paired("chGUE")
    for delta in (None, cf.fit_delta(before, ensemble="chGUE", method="modes")):
        with pytest.raises(ValueError, match="Δ alone"):
            cf.fit_rho(after, delta=delta, ensemble="chGUE", method="modes")


def test_the_default_method_suits_the_theory(paired):
    def methods(ensemble, sea=()):
        before, *twisted = paired(ensemble, sea=sea)
        scale = cf.fit_delta(before, ensemble=ensemble, sea_masses=sea)
        return [cf.fit_rho(one, delta=scale).method for one in twisted]

    assert methods("chGSE") == ["joint", "joint"] and methods("chGOE") == ["response", "joint"]
    assert methods("chGUE") == methods("chGSE", (1.0, 1.0)) == ["response", "response"]


def test_one_set_that_is_given_twice_is_named_as_such(paired, remark):
    before, *_ = paired("chGUE", 200)
    fit = cf.fit_rho(before, delta=cf.fit_delta(before, ensemble="chGUE"))
    assert not fit.ok and "given twice" in remark(fit, "noise").advice
