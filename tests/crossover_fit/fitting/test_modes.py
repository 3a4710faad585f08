"""The mode number."""

import math
import warnings

import numpy as np
import pytest

import crossover_fit as cf
from crossover_fit.chains.shared import SharedChains
from crossover_fit.verdict.modes import compare_with_laws

GUE = {"ensemble": "chGUE", "method": "modes"}


@pytest.fixture(scope="module")
def long(sampled):
    """Spectra of 40 levels, in units of Δ."""

    def long(ensemble="chGUE", nu=0, sea=()):
        return sampled(300, 0, ensemble=ensemble, nu=nu, sea_masses=sea, levels=40, rng=3).copy()

    return long


def bent(spectra, density):
    """With this function of λ as the density, in place of 1."""
    grid = np.linspace(0, 3 * spectra.max(), 20_001)
    return np.interp(spectra, np.append(0, np.cumsum(density(grid[1:] - grid[1] / 2))) * grid[1], grid)


def tilted(spectra, slope):
    """With the density 1 + slope × λ in place of 1."""
    return (np.sqrt(1 + 2 * slope * spectra) - 1) / slope


@pytest.mark.parametrize("ensemble", ["chGUE", "chGOE", "chGSE"])
@pytest.mark.parametrize(("nu", "sea"), [(0, ()), (6, (1.5, 1.5, 40.0))])
def test_sampled_matrices_give_their_delta(ensemble, nu, sea, long, codes):
    theory = {"ensemble": ensemble, "nu": nu, "sea_masses": 0.01 * np.array(sea)}
    fit = cf.fit_delta(0.01 * long(ensemble, nu, sea), method="modes", **theory)
    assert fit.ok and fit.method == "modes" and fit.delta_error < 3e-5
    assert fit.delta == pytest.approx(0.01, abs=3 * fit.delta_error)
    assert fit.window == pytest.approx((0.04, 0.01 * long(ensemble, nu, sea)[:, -1].min()), rel=0.01)
    assert "laws compared" in codes(fit, "note") and not fit.warnings
    assert fit.density.origin_delta == pytest.approx(0.01, rel=3 * fit.density.covariance[2][2] ** 0.5 + 0.01)


def test_the_jackknife_is_that_of_true_refits(long):
    spectra = long(nu=6, sea=(1.5, 1.5, 40.0))[:40]
    options = {"nu": 6, "sea_masses": (1.5, 1.5, 40), "window": (4, 30), "fermions": "overlap", **GUE}
    fit = cf.fit_delta(spectra, **options)
    refits = [cf.fit_delta(np.delete(spectra, row, axis=0), **options).delta for row in range(5)]
    assert fit.jackknife["delta"][1:6] - fit.delta == pytest.approx(np.array(refits) - fit.delta, rel=0.01)


def test_the_scan_holds_the_fits_of_narrower_windows(long):
    fit = cf.fit_delta(long(), **GUE)
    assert len(fit.scan["delta"]) == 4 and fit.scan["delta"][-1].window == fit.window
    for point in fit.scan["delta"]:
        alone = cf.fit_delta(long(), window=point.window, **GUE)
        assert (point.value, point.error, point.levels) == pytest.approx(
            (alone.delta, alone.delta_error, alone.levels)
        )


def test_autocorrelation_widens_the_error_and_a_step_is_flagged(long, resampled, codes):
    chain = resampled(long(), 1500, np.random.default_rng(1), tau=3)
    plain, sticky = (cf.fit_delta(one, **GUE) for one in (long(), chain))
    assert sticky.ok and sticky.tau_int == pytest.approx(3, rel=0.35)
    assert sticky.delta_error > 0.8 * plain.delta_error  # 1500 rows, but only 250 independent ones
    stepped = cf.fit_delta(long() * np.where(np.arange(300) < 100, 1.03, 1)[:, None], **GUE)
    assert codes(stepped, "fault") == ["history"]


def test_a_wild_row_is_named(long, remark):
    spectra = long()
    spectra[77] *= 1.5
    fit = cf.fit_delta(spectra, **GUE)
    assert not fit.ok and "row 77" in remark(fit, "outliers").text


@pytest.mark.parametrize("unit", [1e-150, 1e150])
def test_any_unit_will_do(unit, long):
    assert cf.fit_delta(unit * long(), **GUE).delta / unit == pytest.approx(cf.fit_delta(long(), **GUE).delta)


def test_rows_may_have_different_lengths_and_each_is_counted_to_its_end(long, tmp_path):
    rows, whole = [row[row < 30] for row in long()], cf.fit_delta(long(), window=(4, 27), **GUE)
    padded = np.where(long() < 30, long(), np.nan)
    (tmp_path / "eig.txt").write_text("\n".join(" ".join(map(repr, row.tolist())) for row in rows))
    for spectra in (rows, padded, cf.read_spectra(tmp_path / "eig.txt", format="wide")):
        assert cf.fit_delta(spectra, window=(4, 27), **GUE).delta == pytest.approx(whole.delta, rel=1e-12)


def test_a_short_row_ends_the_default_window_and_is_named_if_a_stated_one_passes_it(long):
    rows = list(long())
    rows[17] = rows[17][:20]
    fit = cf.fit_delta(rows, **GUE)
    assert fit.window[1] == rows[17][-1] and fit.delta == pytest.approx(1, abs=3 * fit.delta_error)
    with pytest.raises(ValueError, match="past the last level of row 17,"):
        cf.fit_delta(rows, window=(4, 30), **GUE)


@pytest.mark.parametrize("ensemble", ["chGUE", "chGOE", "chGSE"])
def test_too_few_levels_are_refused_with_a_number_that_suffices(ensemble, long):
    with pytest.raises(ValueError, match=r"too few levels.* about (\d+) values") as refusal:
        cf.fit_delta(long(ensemble)[:, :6], ensemble=ensemble, method="modes")
    needed = int(str(refusal.value).split("about ")[1].split()[0])
    assert needed <= 14 and cf.fit_delta(long(ensemble)[:, :needed], ensemble=ensemble, method="modes").ok


@pytest.mark.parametrize("ensemble", ["chGUE", "chGOE", "chGSE"])
def test_the_errors_of_narrow_low_windows_cover_the_oscillations_of_the_density(ensemble, paired):
    spectra = paired(ensemble, 3000)[0]
    for low in (0, 0.5, 1.25, 2, 2.5, 3.25, 4):
        for width in (2.2, 4):
            fit = cf.fit_delta(spectra, ensemble=ensemble, method="modes", window=(low, low + width))
            assert not fit.ok or abs(fit.delta - 1) < 3 * math.hypot(fit.delta_error, fit.delta_systematic)


def test_the_tilt_is_the_systematic_error_and_a_large_one_is_not_ok(long, codes):
    fit = cf.fit_delta(tilted(long(), 0.005), **GUE)
    rise = 0.005 * np.mean(fit.window)
    assert fit.ok and codes(fit, "warning") == ["tilt"] and fit.p_value < 0.003
    assert fit.delta_systematic / fit.delta == pytest.approx(rise / (1 + rise), abs=0.015)  # three errors
    for spectra in (tilted(long(), 0.02), long() ** 2 / 30):
        assert codes(cf.fit_delta(spectra, **GUE), "fault") == ["tilt"]


def test_the_laws_are_a_second_opinion(long, codes):
    """They feel the lowest levels more than the origin's count does."""
    fit = cf.fit_delta(bent(long(), lambda s: 1 + 0.18 * (s < 6)), **GUE)
    assert fit.ok and fit.delta_systematic > 0.14
    laws = cf.fit_delta(0.9 * long(), ensemble="chGUE")
    flat = cf.fit_delta(long(), **GUE)
    chains = SharedChains([flat.sample.chain, laws.sample.chain])
    assert [one.code for one in compare_with_laws(flat.quantities["delta"], laws, chains)][1:] == ["methods"]


def test_another_class_does_not_pass_as_kramers_pairs_listed_once(long, codes):
    assert codes(cf.fit_delta(long(), method="modes"), "fault") == ["class"]
    once, twice = (cf.fit_delta(one, method="modes") for one in (long("chGSE")[:, ::2], long("chGSE")))
    assert once.ok and once.delta == twice.delta


def test_sectors_past_the_laws_and_many_flavours_are_welcome(long):
    """Massless flavours are zero modes."""
    fit = cf.fit_delta(long(nu=20), nu=2, sea_masses=[0] * 18, window=(8, 40), **GUE)
    assert fit.ok and fit.delta == pytest.approx(1, abs=3 * fit.delta_error)
    assert cf.fit_delta(long(nu=20), nu=23, window=(8, 40), **GUE).configs == 300


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": (5, 4)}, "ascending"),
        ({"window": (-1, 4)}, "ascending"),
        ({"window": 5}, "two values"),
        ({"window": (4, math.nan)}, "finite"),
        ({"window": (4, 4.5)}, "needs two or more"),
        ({"window": (0, 1e-6)}, "needs two or more"),
        ({"levels": 8}, "in place of levels"),
        ({"window": (4, 20), "method": "joint"}, "belongs to the modes method"),
        ({"tail_cut": True}, "belongs to the histogram method"),
    ],
)
def test_bad_options_are_refused(options, message, long):
    with pytest.raises(ValueError, match=message):
        cf.fit_delta(long(), **GUE | options)


def test_the_constants_take_delta_from_the_modes_and_rho_from_the_response(paired):
    before, after, _ = paired("chGSE")
    result = cf.low_energy_constants(before, {0.01: after}, shape=(4,) * 4, method="modes", levels=6)
    (fit,) = result.rho_fits.values()
    assert result.ok and (result.delta_fit.method, fit.method, fit.levels) == ("modes", "response", 6)
    assert fit.rho == pytest.approx(0.01, abs=3 * math.hypot(fit.rho_error, fit.rho_systematic))


def test_a_flat_lattice_density_gives_sigma_far_more_precisely_than_the_laws(data):
    """1.0587(7) is from twice as many configurations, by an independent program."""
    spectra = np.load(data / "su2_L8_beta1.0.npz")["spectra"][:, 0]
    modes, laws = (cf.low_energy_constants(spectra, shape=(8,) * 4, method=one) for one in ("modes", "joint"))
    assert modes.ok and modes.sigma == pytest.approx(1.0587, abs=3 * modes.sigma_error)
    assert laws.sigma_error > 5 * modes.sigma_error


@pytest.mark.parametrize("window", [None, (0.008, 0.033), (0.008, 0.06), (0.008, 0.1)])
def test_on_a_rising_lattice_density_the_errors_reach_the_value_of_the_laws(window, data):
    spectra = np.load(data / "su2_L8_beta2.1.npz")["spectra"][:, 0]
    result = cf.low_energy_constants(spectra, shape=(8,) * 4, method="modes", window=window)
    assert abs(result.sigma - 0.372) < 3 * math.hypot(result.sigma_error, 0.003) + result.sigma_systematic


@pytest.mark.parametrize("window", [(0.15, 0.2), (0.2, 0.25)])
def test_a_narrow_high_window_does_not_hide_the_rise_below_it(window, data):
    """The laws' means and a low window give Δ = 0.037."""
    spectra = np.load(data / "su3_L12_quartets.npz")["spectra"][:, 0]
    fit = cf.fit_delta(spectra, ensemble="chGUE", fermions="rooted", window=window)
    assert not fit.ok or (fit.warnings and 0.037 - fit.delta < 3 * fit.delta_error + fit.delta_systematic)


def test_a_high_window_on_a_flat_density_passes_and_on_a_tilted_one_knows_its_tilt(long):
    assert not cf.fit_delta(long(), window=(30, 34), **GUE).warnings
    fit = cf.fit_delta(tilted(long(), 0.005), window=(30, 34), **GUE)
    assert fit.delta_systematic / fit.delta == pytest.approx(1 - fit.delta, abs=0.025)


def test_a_window_too_poor_to_show_the_tilt_says_so(long, codes):
    fit = cf.fit_delta(long()[:30], window=(4, 8), **GUE)
    assert fit.ok and codes(fit, "warning") == ["tilt unknown"] and fit.delta_systematic > 0.1


def test_a_few_rows_of_another_class_are_never_doubled_by_default(long):
    assert not any(cf.fit_delta(part[:, :12], method="modes").ok for part in np.split(long(), 10))
    assert cf.fit_delta(long("chGSE")[:30, :24:2], ensemble="chGSE", method="modes").ok


def test_levels_that_hardly_repel_are_of_no_class(long, codes):
    two_spectra = np.sort(np.hstack(np.split(long(), 2)))[:, :60]
    assert codes(cf.fit_delta(two_spectra, ensemble="chGOE", method="modes"), "fault") == ["class"]


def test_a_flavour_of_any_mass_decouples(long):
    assert cf.fit_delta(long(), sea_masses=1e200, **GUE).delta == pytest.approx(
        cf.fit_delta(long(), **GUE).delta
    )


@pytest.mark.parametrize(("nu", "sea"), [(5, (15.0, 15.0)), (5, ())])
def test_charges_that_are_not_given_go_into_the_systematic_error(nu, sea, sampled, with_copies, remark):
    """Two flavours at m/Δ = 15 have ⟨ν²⟩ = πm/(2Δ) = 24. Without a sea, ν is taken to be 5."""
    theory = {"fermions": "rooted", "sea_masses": sea, **GUE}
    spectra = with_copies(sampled(300, 0, ensemble="chGUE", nu=nu, sea_masses=sea, levels=18, rng=3), nu, 4)
    unknown, known = (cf.fit_delta(spectra, nu=one, **theory) for one in (None, nu))
    assert not known.warnings and known.delta == pytest.approx(1, abs=3 * known.delta_error)
    assert (
        unknown.delta - known.delta > 3 * unknown.delta_error
        and f"ν of {nu}" in remark(unknown, "topology").text
    )
    shift = unknown.density.other_systematics[0] * unknown.delta
    assert shift == pytest.approx(unknown.delta - known.delta, rel=0.2) and unknown.delta_systematic >= shift


def test_zero_modes_that_are_neither_listed_nor_given_leave_a_hole_at_the_origin(long, remark):
    fit = cf.fit_delta(long(nu=6, sea=(1.5, 1.5, 40.0)), fermions="overlap", sea_masses=(1.5, 1.5, 40), **GUE)
    assert not fit.ok and "topology" in remark(fit, "origin").advice


def test_unknown_charges_are_a_warning_unless_the_sea_implies_a_large_shift(long, codes):
    def fit(fermions="overlap", sea=(), **options):
        return cf.fit_delta(long(sea=sea), fermions=fermions, sea_masses=sea, **GUE, **options)

    quenched, stated = fit(window=(1, 4)), fit(window=(1, 4), nu=0)
    assert (
        quenched.ok
        and "topology" in codes(quenched, "warning")
        and "topology" not in codes(stated, "warning")
    )
    assert quenched.delta_systematic > 2 * stated.delta_systematic
    for other in (fit("staggered", window=(1, 4)), fit(sea=(0.0, 0.5))):
        assert "topology" not in codes(other, "warning")
    heavy = cf.fit_delta(long(), fermions="overlap", sea_masses=(1e12, 1e12), **GUE)
    assert codes(heavy, "fault") == ["topology"]


@pytest.mark.parametrize("ensemble", ["chGUE", "chGOE", "chGSE"])
@pytest.mark.parametrize(
    "spoil",
    [lambda s: s + 5, lambda s: s + 2, lambda s: np.hypot(s, 4), lambda s: s ** (1 / 1.2), lambda s: s**0.5],
    ids=["gap of 5", "gap of 2", "mass left in", "λ^0.2", "λ"],
)
def test_no_window_makes_a_density_ok_that_vanishes_at_the_origin(spoil, ensemble, long, codes):
    spectra = spoil(long(ensemble))
    first, low, middle, end = spectra[:, [0, 5, 15, -1]].min(axis=0)
    for window in (None, (0, middle), (first, (low + middle) / 2), (low, middle), (middle, end)):
        fit = cf.fit_delta(spectra, ensemble=ensemble, method="modes", window=window)
        assert codes(fit, "fault") == ["origin"] and "unbroken" in fit.warnings[0], window


@pytest.mark.parametrize(
    ("density", "significant"),
    [(lambda s: 1.3 - 0.3 * np.exp(-s / 4), 0.15), (lambda s: 2 - np.exp(-s / 4), 0.37)],
)
def test_a_shoulder_below_the_window_is_the_systematic_error(density, significant, sampled):
    """The figures are from an independent program."""
    spectra = bent(sampled(200, 0, ensemble="chGUE", levels=100, rng=3), density)
    fit = cf.fit_delta(spectra, **GUE)
    assert fit.delta_systematic / fit.delta == pytest.approx(significant, abs=0.02)
    assert fit.ok == (significant < 0.2) and fit.warnings


def test_a_lower_window_shows_an_arch_that_the_tilt_and_the_origin_understate(long):
    fit = cf.fit_delta(bent(long(), lambda s: 1 + 0.15 * np.exp(-(((s - 8) / 2.5) ** 2))), **GUE)
    differences = [abs(fit.delta / point.value - 1) for point in fit.scan["delta"]]
    assert max(differences) > 1.3 * abs(fit.density.tilt) > abs(fit.delta / fit.density.origin_delta - 1)
    assert fit.delta_systematic / fit.delta == pytest.approx(max(differences), rel=0.1)


@pytest.mark.parametrize("ensemble", ["chGUE", "chGOE", "chGSE"])
def test_the_origin_gives_delta_to_a_percent_in_each_class(ensemble, paired):
    """Without its constant, the count would be 6% off in chGOE and chGSE."""
    density = cf.fit_delta(
        paired(ensemble, 3000)[0], ensemble=ensemble, method="modes", window=(3, 8.2)
    ).density
    assert density.origin_delta == pytest.approx(1, abs=0.012) and density.origin_end == pytest.approx(
        8, rel=0.03
    )


def test_many_zero_modes_move_the_origins_range_past_their_edge(long):
    fit = cf.fit_delta(long(nu=20), nu=20, **GUE)
    assert not fit.warnings and fit.density.origin_end == pytest.approx(2 * 20 / math.pi, rel=0.02)


def test_the_density_has_the_covariance_of_its_jackknife(long):
    fit = cf.fit_delta(long(), window=(2, 12), **GUE)
    shifts = np.vstack([1 - fit.jackknife["delta"][1:] / fit.delta, fit.density.shifts])
    errors = np.sqrt(np.diag(fit.density.covariance))  # which the noise of τ_int widens by a tenth or so
    assert errors == pytest.approx(np.linalg.norm(shifts, axis=1), rel=0.2)
    assert fit.density.covariance / np.outer(errors, errors) == pytest.approx(np.corrcoef(shifts), abs=0.15)
    refit = cf.fit_delta(long()[1:], window=(2, 12), **GUE).density
    assert refit.tilt - fit.density.tilt == pytest.approx(fit.density.shifts[0][0], rel=0.03)


@pytest.mark.parametrize(
    "rows",
    [
        lambda rng: 20 * (np.arange(20, 61) + rng.normal(0, 0.07, (40, 41))),
        lambda rng: np.arange(60) + rng.random((100, 1)),
        lambda rng: np.arange(1, 61) + rng.normal(0, 0.12, (100, 60)),
    ],
)
@pytest.mark.parametrize("theory", [{}, {"fermions": "rooted"}, {"fermions": "rooted", "copies": 4}])
def test_rows_that_are_stiffer_than_any_class_are_never_ok(rows, theory, codes):
    assert codes(cf.fit_delta(rows(np.random.default_rng(1)), **GUE, **theory), "fault") == ["stiff"]


def test_an_empty_window_is_refused_without_a_numerical_warning(long):
    with warnings.catch_warnings(action="error"):
        for spectra, window in ((long(), (1e-9, 2e-9)), (long() + 9, (1, 8))):
            with pytest.raises(ValueError, match="needs two or more"):
                cf.fit_delta(spectra, window=window, **GUE)
