from dataclasses import replace

import numpy as np
import pytest

import crossover_fit as cf
from crossover_fit.remarks import Remark, Severity


def complaint(fit, code=None):
    """One cause gives one fault and no warning. It stands in the report and the one-line form too."""
    (fault,) = (one for one in fit.remarks if not one.is_note)
    assert fault.is_fault and not fit.ok and fit.warnings == (str(fault),) and code in (None, fault.code)
    assert "NOT OK" in str(fit) and f"not ok: {fault.headline}" in repr(fit)
    return str(fault)


def widened(spectra, first, factor):
    """Move the pairs from the column `first` on away from their mean."""
    centres = np.repeat(spectra.reshape(len(spectra), -1, 2).mean(axis=2), 2, axis=1)[:, first:]
    spectra[:, first:] += (factor - 1) * (centres - centres.mean(axis=0))
    return np.sort(spectra)


@pytest.mark.parametrize(("true", "stated"), [(2, 0), (0, 2), (0, 1), (1, 2)])
def test_a_wrong_nu_is_flagged_and_the_right_one_named(true, stated, drawn):
    assert f"ν = {true} " in complaint(cf.fit_rho(drawn(0.1, nu=true), nu=stated), "nu")


def test_a_higher_nu_may_also_be_sea_quarks(drawn):
    assert "sea_masses" in complaint(cf.fit_rho(drawn(0.1, nu=2)), "nu")


@pytest.mark.parametrize("method", ["joint", "histogram"])
def test_squared_values_are_recognised(method, drawn):
    assert complaint(cf.fit_rho(drawn(0.1) ** 2, delta=1.0, method=method), "squared")
    assert complaint(cf.fit_delta(drawn(0) ** 2, method=method), "squared")


@pytest.mark.parametrize("n", [100, 1000])
def test_missing_partners_are_recognised(n, drawn):
    assert complaint(cf.fit_rho(drawn(0, n)[:, ::2]), "partners")


@pytest.mark.parametrize("size", [0, 1e-9, 0.01])
def test_zero_modes_left_in_are_recognised(size, drawn):
    zeros = np.sort(size * np.random.default_rng(1).random((1000, 2)))
    assert complaint(cf.fit_rho(np.hstack([zeros, drawn(0.1, nu=2)])), "zero modes")


@pytest.mark.parametrize("levels", [None, 2, "auto"])
def test_chgoe_is_flagged(levels):
    matrices = np.random.default_rng(1).standard_normal((1000, 24, 24))
    assert complaint(cf.fit_rho(np.linalg.svd(matrices, compute_uv=False)[:, :-9:-1], levels=levels))


def test_a_transposed_square_array_is_refused():
    with pytest.raises(ValueError, match="transposed"):
        cf.fit_rho(cf.sample_spectra(16, 0.1, levels=16, rng=1).T)


@pytest.mark.parametrize("factor", [10, 0.1])
def test_an_outlying_row_is_named_and_kept(factor, drawn, remark):
    spectra = drawn(0.1)
    spectra[123] *= factor
    fit = cf.fit_rho(cf.Spectra(spectra, configs=10 * np.arange(1000)))
    assert fit.configs == 1000
    assert all(name in remark(fit, "outliers").text for name in ("row 123", "configuration 1230"))
    assert factor < 1 or not fit.ok


def test_levels_beyond_the_regime_are_flagged_and_auto_drops_them(drawn, codes):
    spectra = drawn(0.1, 6000)
    spectra[:, 4:] *= [1.06, 1.06, 1.12, 1.12]
    assert "levels=4" in complaint(cf.fit_rho(spectra, levels=8), "regime")
    auto = cf.fit_rho(spectra, levels="auto")
    assert auto.ok and auto.levels == 4 and "levels kept" in codes(auto, "note")
    assert cf.fit_rho(drawn(0.1, 6000), levels="auto").levels == 8


def test_auto_does_not_hide_a_wrong_nu(drawn):
    assert "ν = 1 " in complaint(cf.fit_rho(drawn(0.1, nu=1), nu=2, levels="auto"), "nu")


def test_a_small_departure_is_a_warning_however_significant(drawn, resampled, remark):
    spectra = widened(drawn(0.1, 6000)[:, :4], 2, 1.06)
    for n in (6000, 200_000):
        fit = cf.fit_rho(resampled(spectra, n, np.random.default_rng(1)))
        assert (
            fit.ok
            and fit.p_value < 0.003
            and all(fact in remark(fit, "departure").text for fact in ("–4", "wide"))
        )
    assert "wide" in complaint(cf.fit_rho(widened(drawn(0.1, 6000)[:, :4], 2, 1.3)))


@pytest.mark.parametrize("twist", [0, 0.01, 0.03])
def test_lattice_spectra_pass_at_a_hundred_times_their_statistics(twist, example, resampled):
    many = resampled(np.asarray(example[twist]), 500_000, np.random.default_rng(1))
    assert cf.fit_rho(example[twist]).ok and cf.fit_rho(many).ok


def test_a_short_correlated_chain_is_flagged(drawn, sticky_rows):
    assert complaint(cf.fit_rho(drawn(0.1)[sticky_rows(300, 20)]), "statistics")


def test_a_delta_from_another_ensemble_is_flagged(drawn):
    assert complaint(cf.fit_rho(drawn(0.1), delta=2.0), "other delta")


def test_split_pairs_are_not_unperturbed_and_spoil_the_rho_that_uses_them(drawn):
    scale = cf.fit_delta(drawn(0.1))
    assert complaint(scale, "perturbed")
    assert complaint(cf.fit_rho(drawn(0.1), delta=scale), "delta")


@pytest.mark.parametrize("levels", [None, "auto"])
def test_fewer_levels_do_not_hide_a_fault_at_the_origin(levels, drawn, example):
    shifted = np.hypot(example[0], 0.005)
    assert "mass" in complaint(cf.fit_delta(shifted, levels=levels), "lowest levels")
    mixed = np.random.default_rng(1).permutation(np.vstack([drawn(0.1, 600), drawn(0.1, 400, nu=2)]))
    assert "sectors" in complaint(cf.fit_rho(mixed, levels=levels), "lowest levels")


def test_a_lone_pair_is_held_to_tighter_tolerances(example):
    assert "narrow" in complaint(cf.fit_delta(np.hypot(example[0], 0.005), levels=2))


def test_a_rho_at_its_bound_still_has_its_means_tested(example):
    assert "splitting of levels 1–2" in complaint(cf.fit_rho(example[0.01][:, ::2], levels=2, nu=1))


@pytest.mark.parametrize("share", [0.1, 0.5])
def test_rows_from_two_strengths_are_flagged(share, drawn):
    rows = np.random.default_rng(1).random((6000, 1)) < share
    assert complaint(cf.fit_rho(np.where(rows, drawn(0, 6000), drawn(0.1, 6000))), "mixed strengths")


def test_solver_noise_is_not_taken_for_a_splitting(drawn):
    noisy = np.abs(drawn(0) + 0.02 * np.random.default_rng(1).standard_normal((1000, 8)))
    assert "solver" in complaint(cf.fit_rho(np.sort(noisy)), "mixed strengths")


def test_spectra_given_twice_are_noticed(drawn, tmp_path):
    for name in ("eig.txt", "eig.txt.bak"):
        np.savetxt(tmp_path / name, drawn(0.1))
    for twice in (cf.read_spectra(tmp_path / "eig*"), np.tile(drawn(0.1), (2, 1))):
        assert "50%" in complaint(cf.fit_rho(twice), "repeats")


@pytest.mark.parametrize("description", ["", "my notes", "Check: line 7 is odd\nall is well"])
def test_a_description_does_not_change_the_verdict(description, drawn, tmp_path):
    for rows, ok in ((drawn(0.1), True), (np.tile(drawn(0.1), (2, 1)), False)):
        np.savetxt(tmp_path / "eig.txt", rows)
        for spectra in (cf.read_spectra(tmp_path / "eig.txt"), cf.Spectra(rows)):
            fit, described = cf.fit_rho(spectra), cf.fit_rho(replace(spectra, description=description))
            assert described.ok == ok and described.remarks == fit.remarks


def test_each_sector_shares_the_verdict_on_delta_and_a_stuck_one_is_skipped(drawn):
    spectra, nu = np.vstack([drawn(0.1), drawn(0.1, nu=2)[[0] * 12]]), np.repeat([0, 2], [1000, 12])
    sectors = cf.fit_rho(spectra, nu=nu, delta=cf.fit_delta(drawn(0.1))).sectors
    assert not sectors[0].ok and sectors[2] is None


def test_a_level_with_the_right_mean_and_width_but_another_shape_is_flagged(paired):
    spectra = paired("chGUE", 3000)[0, :, :4]
    top = spectra[:, 3]
    spectra[:, 3] = top.mean() + top.std() * np.where(top > np.median(top), 1, -1)
    assert "shape of level 4" in complaint(
        cf.fit_delta(spectra[spectra[:, 3] > spectra[:, 2]], ensemble="chGUE")
    )


def test_auto_does_not_fall_back_to_a_pair_that_it_cannot_test(drawn):
    fits = [cf.fit_rho(part**0.85, levels="auto") for part in np.split(drawn(np.inf, 6000)[:4000], 20)]
    assert not any(fit.ok for fit in fits)


def test_auto_falls_back_to_a_pair_that_is_shown_to_fit(drawn):
    spectra = drawn(0, 6000)
    spectra[:, 2:] *= [1.05, 1.05, 1.12, 1.12, 1.2, 1.2]
    enough, too_few = (cf.fit_delta(spectra[:n], levels="auto") for n in (6000, 300))
    assert enough.ok and enough.levels == 2
    assert complaint(too_few, "too few levels fit")


def test_a_few_unlabelled_sectors_are_named_and_covered(drawn):
    spectra = drawn(0, 6000)
    spectra[::33] = drawn(0, nu=2)[:182]
    fit = cf.fit_delta(spectra)
    assert fit.remarks[0].code in ("stray sectors", "lowest levels")
    assert abs(fit.delta - 1) < 2 * np.hypot(fit.delta_error, fit.delta_systematic)


def test_the_readers_checks_are_warnings_of_every_fit_made_from_the_spectra(drawn, codes):
    odd = cf.Spectra(drawn(0), remarks=(Remark("odd", Severity.CHECK, "line 7 is odd"),))
    scale, result = cf.fit_delta(odd), cf.low_energy_constants(odd, {0.01: drawn(0.1)}, shape=(4,) * 4)
    for one in (scale, cf.fit_rho(drawn(0.1), delta=scale), result):
        assert one.ok and codes(one, "check") == ["odd"] and len(one.warnings) == 1
        assert "line 7 is odd" in one.warnings[0]


def test_stray_sectors_that_leave_the_means_in_agreement_show_in_the_tail(drawn, codes):
    spectra = drawn(0.1, 6000)
    spectra[np.random.default_rng(1).permutation(6000)[:240]] = drawn(0.1, nu=2)[:240]
    assert codes(cf.fit_rho(spectra), "warning")[0] == "stray sectors"


def test_a_rough_rho_does_not_make_sound_widths_look_wrong(paired, resampled, codes):
    pool, rng = paired("chGOE", 3000)[2], np.random.default_rng(1)
    fits = [cf.fit_rho(resampled(pool, 100, rng), ensemble="chGOE") for _ in range(150)]
    assert (
        sum(bool(set(codes(fit, "fault")) - {"unconstrained", "history"}) for fit in fits) <= 2
    )  # 0.5% are expected


def test_a_rare_spectrum_that_the_chain_keeps_is_one_outlier(drawn, remark):
    spectra = drawn(0.1)
    spectra[500:504] = spectra[500] + [0, 0, 4.5, 4.5, 4.5, 4.5, 4.5, 4.5]
    fit = cf.fit_rho(spectra)
    assert fit.ok and "rows 500–503" in remark(fit, "outliers").text
