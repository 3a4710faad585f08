import json
import math

import numpy as np
import pytest

import crossover_fit as cf

SHAPE = (4, 4, 4, 4)


@pytest.fixture(scope="module")
def synthetic(drawn):
    """The constants of spectra with a known Σ and F², at ρ = 0.1."""

    def constants(shape, sigma, f2, rows=slice(None), **options):
        volume = math.prod(shape)
        delta, mu = math.pi / (sigma * volume), math.pi * 0.1 / math.sqrt(2 * volume * f2)
        sets = {mu * shape[-1] / (2 * math.pi): delta * drawn(0.1, 6000)[rows]}
        return cf.low_energy_constants(delta * drawn(0, 6000)[rows], sets, shape=shape, **options)

    return constants


@pytest.mark.parametrize("method", ["joint", "histogram"])
def test_lattice_spectra_give_the_papers_table_7(method, example):
    result = cf.low_energy_constants(
        example[0], {0.01: example[0.01], 0.03: example[0.03]}, shape=SHAPE, method=method
    )
    assert result.ok and result.strengths == (0.01, 0.03)
    assert result.sigma == pytest.approx(1.0669, abs=3 * math.hypot(result.sigma_error, 0.0005))
    assert result.f2 == pytest.approx(0.201, abs=3 * math.hypot(result.f2_error, 0.001))
    assert "2πφ/L_t" in str(result) and "L_t = 4" in str(result) and "quenched" in str(result)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["f2"] == result.f2


@pytest.mark.parametrize("shape", [SHAPE, (6, 6, 6, 12), (6, 12, 6, 6)])
def test_known_constants_come_back_on_any_shape(shape, synthetic):
    result = synthetic(shape, 0.8, 0.15)
    assert result.sigma == pytest.approx(0.8, abs=3 * result.sigma_error)
    assert result.f2 == pytest.approx(0.15, abs=3 * result.f2_error)
    for name, samples in result.jackknife.items():
        assert samples[1:].std() * math.sqrt(5999) == pytest.approx(getattr(result, f"{name}_error"), rel=0.1)


def test_a_shape_with_time_first_is_refused_where_the_twist_depends_on_it(drawn):
    with pytest.raises(ValueError, match=r"Put time last: \(6, 6, 6, 12\).*\(6, 12, 6, 6\)"):
        cf.low_energy_constants(drawn(0), {0.01: drawn(0.1)}, shape=(12, 6, 6, 6))
    assert cf.low_energy_constants(drawn(0), shape=(12, 6, 6, 6)).ok
    assert cf.low_energy_constants(drawn(0), {0.01: drawn(0.1)}, shape=(12, 6, 6, 6), model="u1").ok


def test_the_u1_model_has_its_own_constant(drawn):
    result = cf.low_energy_constants(drawn(0), {0.05: drawn(0.1)}, shape=SHAPE, model="u1")
    assert result.f2mu2_per_e2 == pytest.approx(math.pi**2 / 512 * 2**2, abs=3 * result.f2mu2_per_e2_error)
    assert not hasattr(result, "f2")


def test_twists_on_the_same_configurations_gain_almost_nothing(drawn):
    one, two = ({0.004: drawn(0.02), **more} for more in ({}, {-0.02: drawn(0.1)}))
    errors = [cf.low_energy_constants(drawn(0), sets, shape=SHAPE).f2_error for sets in (one, two)]
    assert errors[1] == pytest.approx(errors[0], rel=0.1)


def test_a_strength_outside_the_linear_range_is_flagged_and_left_out(drawn, codes, remark):
    result = cf.low_energy_constants(drawn(0), {0.004: drawn(0.02), 0.021: drawn(0.1)}, shape=SHAPE)
    assert not result.ok and result.strengths == (0.004,)
    assert codes(result, "fault") == ["linearity"] and "0.021" in remark(result, "linearity").text


def test_a_noisy_weakest_strength_does_not_blunt_the_test_of_the_others(drawn):
    sets = {0.002: drawn(0.02, 50), 0.01: drawn(0.1, 6000), 0.0285: drawn(0.3, 6000)}
    result = cf.low_energy_constants(drawn(0, 6000), sets, shape=SHAPE)
    assert not result.ok and result.strengths == (0.002, 0.01)


def test_a_limit_is_left_out_with_a_warning(drawn, codes, remark):
    result = cf.low_energy_constants(drawn(0), {1e-12: drawn(0), 0.02: drawn(0.1)}, shape=SHAPE)
    assert result.ok and result.strengths == (0.02,) and "upper" in remark(result, "limit").text
    swapped = cf.low_energy_constants(drawn(0), {0.01: drawn(0), 0.02: drawn(0.1)}, shape=SHAPE)
    assert "ρ = 0.05" in remark(swapped, "limit").advice and not remark(result, "limit").advice
    nothing = cf.low_energy_constants(drawn(0), {1e-12: drawn(0)}, shape=SHAPE)
    assert codes(nothing, "fault") == ["limits"] and math.isnan(nothing.f2) and "nan" not in str(nothing)


def test_wrong_spectra_at_one_strength_spoil_the_result(drawn, codes, remark):
    result = cf.low_energy_constants(drawn(0), {0.004: drawn(0.02), 0.02: drawn(0.1) ** 2}, shape=SHAPE)
    assert codes(result, "fault")[0] == "squared" and remark(result, "squared").place == "φ = 0.02"


@pytest.mark.parametrize(
    ("strength", "options", "message"),
    [
        (0, {}, "other than 0"),
        (0.7, {}, "half a turn"),
        (math.nan, {}, "finite"),
        (0.01, {"shape": None}, "four lengths"),
        (0.01, {"shape": (4, 4, 4, 0)}, "at least 1"),
        (0.01, {"model": "su3"}, "model must be"),
        (0.01, {"levels": 12}, "at φ = 0: levels"),
    ],
)
def test_bad_input_is_refused(strength, options, message, drawn):
    with pytest.raises(ValueError, match=message):
        cf.low_energy_constants(drawn(0), {strength: drawn(0.1)}, **{"shape": SHAPE} | options)


def test_two_volumes_extrapolate_as_in_the_paper(synthetic, codes):
    small, large = synthetic(SHAPE, 1.1, 0.2, slice(3000)), synthetic((6,) * 4, 1.0, 0.22, slice(3000, None))
    limit = cf.extrapolate([large, small])
    assert (limit.sigma, limit.f2) == pytest.approx(
        (3 * large.sigma - 2 * small.sigma, 3 * large.f2 - 2 * small.f2)
    )
    assert limit.f2_error == pytest.approx(math.hypot(3 * large.f2_error, 2 * small.f2_error))
    assert limit.ok and math.isnan(limit.p_value) and "power" in codes(limit, "note")


def test_a_third_volume_tests_the_power(synthetic, codes):
    parts = dict(zip((4, 6, 8), np.split(np.arange(6000), 3), strict=True))
    results = [synthetic((size,) * 4, 1 + 4 / size**2, 0.2, rows) for size, rows in parts.items()]
    right, wrong = cf.extrapolate(results, power=2), cf.extrapolate(results)
    assert right.ok and right.sigma == pytest.approx(1, abs=3 * right.sigma_error)
    assert codes(wrong, "fault") == ["line"]


def test_results_that_cannot_be_extrapolated_are_refused(synthetic):
    small, large = synthetic(SHAPE, 1, 0.2), synthetic((6,) * 4, 1, 0.2, model="u1")
    for results, message in (
        ([small], "two different volumes"),
        ([small, large], "mix"),
        ([1, 2], "results of"),
    ):
        with pytest.raises(ValueError, match=message):
            cf.extrapolate(results)


def test_f_pi_is_the_root_of_twice_f2_and_the_report_defines_both(synthetic):
    result = synthetic(SHAPE, 0.8, 0.18)
    assert result.f_pi == pytest.approx(0.6, abs=3 * result.f_pi_error)
    assert result.f_pi_error / result.f_pi == pytest.approx(result.f2_error / result.f2 / 2)
    assert "m_π² F² = mΣ" in str(result) and "by 4" in str(result) and "f_pi" in result.to_dict()


def test_sigma_alone_needs_no_twist(drawn):
    result = cf.low_energy_constants(drawn(0), shape=SHAPE, beta=2)
    assert result.ok and math.isnan(result.f2) and math.isnan(result.f_pi) and result.beta == 2
    assert result.sigma == pytest.approx(math.pi / 256, abs=3 * result.sigma_error) and "F²" not in str(
        result
    )


@pytest.mark.parametrize("twist", [0.49, -0.49, 0.2])
def test_a_twist_past_the_linear_law_is_not_ok_even_alone(twist, example, codes):
    """On 4⁴, φ = 0.49 gives the spectra of φ = 0.01."""
    alone = cf.low_energy_constants(example[0], {twist: example[0.01]}, shape=SHAPE)
    assert codes(alone, "fault")[0] == "large twist"
    beside = cf.low_energy_constants(example[0], {twist: example[0.01], 0.03: example[0.03]}, shape=SHAPE)
    assert not beside.ok and beside.strengths == (0.03,)


def test_twists_past_the_response_methods_range_are_left_out(paired, remark):
    before, small, large = paired("chGUE")
    sets = {0.001: small, 0.04: large, 0.06: paired("chGUE", 3000)[0, 2000:]}  # too far even to be paired
    result = cf.low_energy_constants(before, sets, shape=SHAPE, ensemble="chGUE")
    assert result.ok and result.strengths == (0.001,)
    assert len(result.warnings) == 1 and remark(result, "beyond range").place == "φ = 0.04, 0.06"
    assert not cf.low_energy_constants(before, {0.04: large}, shape=SHAPE, ensemble="chGUE").ok
    with pytest.raises(ValueError, match=r"φ = 0\.002.*cannot be paired"):
        cf.low_energy_constants(before, {0.001: small, 0.002: small[::-1]}, shape=SHAPE, ensemble="chGUE")


def test_quenched_chgoe_falls_back_to_the_laws_only_if_no_twist_is_small(paired):
    before, small, large = paired("chGOE")
    for sets, method in (({0.05: large}, "joint"), ({0.001: small, 0.05: large}, "response")):
        result = cf.low_energy_constants(before, sets, shape=SHAPE, ensemble="chGOE")
        assert {fit.method for fit in result.rho_fits.values()} == {method} and method in str(result)


def test_one_cause_gives_one_warning_however_many_fits_it_spoils(example, codes):
    zero, *twisted = (np.asarray(one) ** 2 for one in example.values())
    result = cf.low_energy_constants(zero, dict(zip((0.01, 0.03), twisted, strict=True)), shape=SHAPE)
    assert len(result.warnings) == 1 and codes(result, "fault") == ["squared"]


def test_infinite_volume_has_a_jackknife_and_a_systematic_error(synthetic):
    small, large = synthetic(SHAPE, 1.1, 0.2, slice(1000)), synthetic((6,) * 4, 1.0, 0.22, slice(3000, None))
    limit = cf.extrapolate([small, large])
    for name, samples in limit.jackknife.items():
        assert samples[0] == getattr(limit, name) and len(samples) == 4001
        assert samples[1:].std() * math.sqrt(3999) == pytest.approx(getattr(limit, f"{name}_error"), rel=0.1)
    in_squares = (36 * large.sigma - 16 * small.sigma) / 20
    inherited = math.hypot(3 * large.sigma_systematic, 2 * small.sigma_systematic)
    assert limit.sigma_systematic == pytest.approx(math.hypot(limit.sigma - in_squares, inherited))


def test_sigma_alone_extrapolates_but_two_theories_do_not(drawn, paired):
    small, large = (cf.low_energy_constants(drawn(0) / size**4, shape=(size,) * 4) for size in (4, 6))
    limit = cf.extrapolate([small, large])
    assert limit.ok and limit.sigma == pytest.approx(small.sigma) and math.isnan(limit.f2)
    other = cf.low_energy_constants(paired("chGUE")[0], shape=(6,) * 4, ensemble="chGUE")
    with pytest.raises(ValueError, match="mix theories"):
        cf.extrapolate([small, other])
