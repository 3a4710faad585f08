"""Δ in every class, with and without sea quarks."""

import itertools

import numpy as np
import pytest
from scipy import optimize

import crossover_fit as cf

CLASSES = ("chGSE", "chGOE", "chGUE")
SEA = (1.0, 1.0)


@pytest.mark.parametrize("sea", [(), SEA])
@pytest.mark.parametrize("ensemble", CLASSES)
@pytest.mark.parametrize("method", ["joint", "histogram"])
def test_sampled_matrices_give_their_delta_back(method, ensemble, sea, paired, codes):
    masses = [0.02 * mass for mass in sea]
    fit = cf.fit_delta(
        0.02 * paired(ensemble, sea=sea)[0], ensemble=ensemble.upper(), sea_masses=masses, method=method
    )
    assert codes(fit, "fault") == ["histograms"] * (method == "histogram")  # which need more rows
    assert fit.delta == pytest.approx(0.02, abs=3 * fit.delta_error)
    assert (fit.ensemble, fit.sea_masses) == (ensemble, tuple(masses))
    assert ensemble in str(fit) and ("quenched" in str(fit)) == (not sea)


def test_the_error_of_delta_includes_the_change_of_the_masses_over_delta(paired):
    lowest = paired("chGUE", sea=SEA)[0, :, 0]

    def delta_at(mean):
        def excess(delta):
            return delta * cf.level(1, 0, ensemble="chGUE", sea_masses=np.divide(SEA, delta)).mean() - mean

        return optimize.brentq(excess, 0.9, 1.1, xtol=1e-6)

    fit = cf.fit_delta(lowest, ensemble="chGUE", sea_masses=SEA)
    noise = lowest.std(ddof=1) * np.sqrt(2 * fit.tau_int / 1000)
    assert fit.delta == pytest.approx(delta_at(lowest.mean()), rel=1e-4)
    assert fit.delta_error == pytest.approx(delta_at(lowest.mean() + noise) - fit.delta, rel=0.01)
    assert fit.delta_error / fit.delta < 0.9 * noise / lowest.mean()  # which a fixed m/Δ would give


@pytest.mark.parametrize(("true", "stated"), list(itertools.permutations(CLASSES, 2)))
def test_the_wrong_class_is_flagged_and_the_right_one_named(true, stated, paired, codes, remark):
    fit = cf.fit_delta(paired(true, 300)[0], ensemble=stated)
    assert codes(fit, "fault") == ["class"] and f"ensemble='{true}'" in remark(fit, "class").advice


@pytest.mark.parametrize("ensemble", CLASSES)
def test_a_sea_that_is_missing_or_invented_is_flagged(ensemble, paired, codes):
    missing = cf.fit_delta(paired(ensemble, sea=SEA)[0], ensemble=ensemble)
    invented = cf.fit_delta(paired(ensemble)[0], ensemble=ensemble, sea_masses=SEA)
    assert not missing.ok and "sea_masses" in str(missing.remarks[0])
    assert codes(invented, "fault") == ["sea"]


def test_sectors_with_a_sea_share_one_delta(paired):
    spectra = np.vstack([paired("chGUE", sea=SEA, nu=nu)[0] for nu in (0, 1)])
    fit = cf.fit_delta(spectra, ensemble="chGUE", sea_masses=SEA, nu=np.repeat([0, 1], 1000))
    for one in (fit, *fit.sectors.values()):
        assert one.ok and one.delta == pytest.approx(1, abs=3 * one.delta_error)


def test_a_massless_flavour_is_a_zero_mode_and_a_very_heavy_one_is_left_out(paired, remark):
    spectra = paired("chGUE", sea=SEA, nu=1)[0]
    plain = cf.fit_delta(spectra, ensemble="chGUE", nu=1, sea_masses=SEA)
    other = cf.fit_delta(spectra, ensemble="chGUE", sea_masses=(0, *SEA, 5000))
    assert other.delta == pytest.approx(plain.delta, rel=1e-6)
    assert "1 sea flavour" in remark(other, "heavy flavours").text and other.sea_masses == (0, 1, 1, 5000)


def test_a_tiny_level_is_natural_in_chgoe_and_a_zero_mode_in_chgue(paired):
    for ensemble, natural in (("chGOE", True), ("chGUE", False)):
        spectra = paired(ensemble)[0]
        spectra[spectra[:, 0].argmin(), 0] = 1e-7
        assert cf.fit_delta(spectra, ensemble=ensemble).ok == natural


def test_the_chgoe_crossover_gives_its_rho_back():
    fit = cf.fit_rho(cf.sample_spectra(3000, 0.4, ensemble="chGOE", rng=1), ensemble="chGOE")
    assert fit.ok and fit.method == "joint" and fit.rho == pytest.approx(0.4, abs=3 * fit.rho_error)


def test_a_theory_that_contradicts_the_fit_of_delta_is_refused(paired):
    before, after, _ = paired("chGUE")
    with pytest.raises(ValueError, match="'chGUE' for the fit that gave Δ"):
        cf.fit_rho(after, delta=cf.fit_delta(before, ensemble="chGUE"), ensemble="chGOE")


@pytest.mark.parametrize("ensemble", ["chGSE", "chGOE", "chGUE"])
def test_with_many_flavours_spectra_that_have_the_laws_means_give_delta_exactly(ensemble, paired):
    """Near this mass the lowest level breaks away from 0, and the laws change most abruptly."""
    theory = {"ensemble": ensemble, "sea_masses": (9.5,) * 12}
    laws = [cf.level(k, 0, **theory) for k in (1, 2)]
    noise = paired("chGUE", 3000)[0, :, 0]
    noise = (noise - noise.mean()) / noise.std()
    levels = 2 if ensemble == "chGSE" else 1
    spectra = np.column_stack([law.mean() + law.std() * noise for law in laws[:levels]]).clip(1e-3)
    fit = cf.fit_delta(spectra * laws[0].mean() / spectra[:, 0].mean(), levels=levels, **theory)
    assert fit.delta == pytest.approx(1, abs=2e-4) and fit.p_value >= 0


def test_kramers_pairs_are_named_despite_a_departure_that_their_own_class_tolerates(drawn, remark):
    bent = drawn(0, 6000) ** 1.014
    as_chgse = cf.fit_delta(bent)
    assert as_chgse.ok and as_chgse.p_value < 0.01
    assert "ensemble='chGSE'" in remark(cf.fit_delta(bent, ensemble="chGUE"), "class").advice
