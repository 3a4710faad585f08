"""No result is wrong yet ok for want of a guard, and each remark keeps its own place."""

import math

import numpy as np
import pytest

import crossover_fit as cf
import lattice
from crossover_fit.remarks import Remark, Severity

SHAPE = (4, 4, 4, 4)


def test_each_strength_keeps_its_own_finding(drawn):
    rows = np.arange(6000)[:, None]
    start, end = (
        drawn(0.02, 6000) * (1 + 0.2 * np.exp(-rows / 150)),
        drawn(0.1, 6000) * np.where(rows < 5400, 1, 1.05),
    )
    result = cf.low_energy_constants(drawn(0, 6000), {0.004: start, 0.02: end}, shape=SHAPE)
    first, second = result.remarks[:2]
    assert [(one.code, one.place) for one in (first, second)] == [
        ("history", "φ = 0.004"),
        ("history", "φ = 0.02"),
    ]
    assert first.text != second.text and result.warnings[:2] == (str(first), str(second))
    assert [first.text, second.text] == [fit.remarks[0].text for fit in result.rho_fits.values()]


def test_one_finding_in_two_places_does_not_lend_one_the_evidence_of_the_other(paired, remark):
    before, small, _ = paired("chGUE")
    sets = {
        twist: np.sort(abs(before + 300 * twist * (small - before))) for twist in (0.04, 0.05)
    }  # ρ = 0.12 and 0.15
    result = cf.low_energy_constants(before, sets, shape=SHAPE, ensemble="chGUE")
    both = remark(result, "beyond range")
    assert len(result.warnings) == 1 and both.place == "φ = 0.04, 0.05"
    assert "φ = 0.04" in both.advice and "0.12" in both.advice and "φ = 0.05" not in both.advice


@pytest.mark.parametrize("is_paired", [True, False])
def test_a_twist_that_is_left_out_keeps_the_checks_of_its_reader(is_paired, paired, codes, remark):
    before, small, large = paired("chGUE")
    far = cf.Spectra(
        large if is_paired else paired("chGUE", 3000)[0, 2000:],
        remarks=(Remark("odd", Severity.CHECK, "line 7 is odd"),),
    )
    result = cf.low_energy_constants(before, {0.001: small, 0.04: far}, shape=SHAPE, ensemble="chGUE")
    assert result.ok and result.strengths == (0.001,) and codes(result, "warning") == ["beyond range"]
    assert codes(result, "check") == ["odd"] and remark(result, "odd").place == "φ = 0.04"


def test_numpy_scalars_act_as_pythons(drawn):
    scale = cf.fit_delta(drawn(0))
    for plain, numpy in (
        ({"paired": False}, {"paired": np.False_}),
        ({"paired": False}, {"paired": np.array(False)}),
        ({"paired": False}, {"paired": 0}),
        ({"method": "response", "levels": 6}, {"method": np.str_("response"), "levels": np.int8(6)}),
        ({"levels": "auto", "nu": 0}, {"levels": np.array("auto"), "nu": np.uint8(0)}),
        ({"method": "histogram", "tail_cut": True}, {"method": "histogram", "tail_cut": np.True_}),
    ):
        assert (
            cf.fit_rho(drawn(0.02), delta=scale, **numpy).to_dict()
            == cf.fit_rho(drawn(0.02), delta=scale, **plain).to_dict()
        )
    assert cf.fit_rho(drawn(0.02), delta=scale, paired=np.False_).paired is False
    result = cf.low_energy_constants(
        drawn(0), {np.float32(0.125): drawn(0.1)}, shape=np.full(4, 4), beta=np.array(2), model=np.str_("u1")
    )
    assert (type(result.beta), type(result.model), result.shape, result.strengths) == (
        float,
        str,
        SHAPE,
        (0.125,),
    )


def test_a_row_beyond_the_laws_is_named_and_left_out(paired, remark):
    before, after, _ = paired("chGUE")
    nu = np.where(np.arange(1000) == 123, 23, 0)
    result = cf.low_energy_constants(before, {0.01: after}, shape=SHAPE, ensemble="chGUE", nu=nu)
    expected = cf.low_energy_constants(before[nu == 0], {0.01: after[nu == 0]}, shape=SHAPE, ensemble="chGUE")
    assert result.ok and all(fact in remark(result, "beyond the laws").text for fact in ("ν = 23", "row 123"))
    assert (result.sigma, result.f2, result.f2_error) == pytest.approx(
        (expected.sigma, expected.f2, expected.f2_error)
    )


def test_flavours_too_heavy_for_the_laws_are_in_the_systematic_error(paired):
    """Far above the levels, each flavour of chGOE only stretches them, by 2Δ/(πm)."""
    stretched = paired("chGOE", 3000)[0] * (1 + 12 * 2 / (math.pi * 400))
    fit = cf.fit_delta(stretched, ensemble="chGOE", sea_masses=[400] * 12)
    assert (
        fit.delta - 1 > 5 * fit.delta_error
        and abs(fit.delta - 1 - fit.delta_systematic) < 3 * fit.delta_error
    )


def test_twelve_flavours_give_their_delta(sampled):
    theory = {"ensemble": "chGUE", "sea_masses": (10.0,) * 12}
    fit = cf.fit_delta(sampled(200, 0, rng=1, **theory), **theory)
    assert fit.p_value > 0.003 and fit.delta == pytest.approx(1, abs=3 * fit.delta_error)


def test_lattices_of_different_aspect_ratios_do_not_extrapolate(drawn, codes):
    def on(*shapes):
        return cf.extrapolate(
            cf.low_energy_constants(drawn(0) / math.prod(shape), shape=shape) for shape in shapes
        )

    assert on((4, 4, 4, 8), (6, 6, 6, 12)).ok and codes(on((4, 4, 4, 12), (6, 6, 6, 12)), "fault") == [
        "aspect"
    ]


@pytest.mark.parametrize("power", [1e-20, 1e-9])
def test_a_limit_that_is_not_determined_is_not_ok(power, drawn, codes):
    results = [cf.low_energy_constants(drawn(0) / size**4, shape=(size,) * 4) for size in (4, 6)]
    assert codes(cf.extrapolate(results, power=power), "fault") == ["undetermined"]


def test_the_spectra_of_a_run_state_their_lattice_and_catch_a_wrong_label():
    run = lattice.simulate(
        SHAPE, beta=0.5, configs=40, twists=[0.02], charges=[0.02], seed=1, workers=1, progress=False
    )
    zero, twisted, charged = (
        cf.read_spectra(run, **one) for one in ({"twist": 0}, {"twist": 0.02}, {"charge": 0.02})
    )
    result = cf.low_energy_constants(zero[2:], {0.02: twisted[2:]})
    assert (result.shape, result.beta, result.fermions) == (SHAPE, 0.5, "staggered")
    for unperturbed, sets in (
        (zero, {0.03: twisted}),
        (zero, {0.03: twisted[2:]}),
        (zero, {0.02: charged}),
        (twisted, {0.02: twisted}),
    ):
        with pytest.raises(ValueError, match=r"run at (twist|charge) 0\.02"):
            cf.low_energy_constants(unperturbed, sets)


def test_a_sound_report_of_eight_sectors_fits_one_screen(sampled):
    spectra = np.vstack([sampled(40, 0, ensemble="chGUE", nu=nu, rng=nu) for nu in range(8)])
    lines = str(cf.fit_delta(spectra, ensemble="chGUE", nu=np.arange(320) // 40)).splitlines()
    assert len(lines) <= 16 and max(map(len, lines)) <= 100 and any("ν = 0–7" in line for line in lines)
