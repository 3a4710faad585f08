import math

import numpy as np
import pytest

import crossover_fit as cf


def test_shared_configurations_are_not_counted_twice(drawn, remark):
    spectra, scale = drawn(0.02), cf.fit_delta(drawn(0), levels=4)
    paired, apart = cf.fit_rho(spectra, delta=scale), cf.fit_rho(spectra, delta=scale, paired=False)
    assert (paired.paired, apart.paired) == (True, False) and "row by row" in remark(paired, "paired").text
    assert paired.delta_error == pytest.approx(scale.delta_error, rel=0.05)
    assert apart.delta_error == pytest.approx(scale.delta_error / math.sqrt(2), rel=0.05)


def test_configuration_numbers_pair_sets_of_other_order_and_length(drawn, remark):
    rows = np.random.default_rng(1).permutation(1000)[:800]
    scale = cf.fit_delta(cf.Spectra(drawn(0), configs=np.arange(1000)), levels=4)
    fit = cf.fit_rho(cf.Spectra(drawn(0.02)[rows], configs=rows), delta=scale)
    assert "800" in remark(fit, "paired").text and "number" in remark(fit, "paired").text
    assert fit.delta_error == pytest.approx(scale.delta_error, rel=0.1)


def test_independent_sets_are_found_so_and_cannot_be_forced_together(drawn, codes):
    scale = cf.fit_delta(drawn(0, 6000)[3000:])
    fit = cf.fit_rho(drawn(0.1, 3000), delta=scale)
    assert not fit.paired and not fit.warnings and "independent" in codes(fit, "note")
    with pytest.raises(ValueError, match="cannot pair"):
        cf.fit_rho(drawn(0.1), delta=scale, paired=True)
    with pytest.raises(ValueError, match="cannot be paired"):
        cf.fit_rho(drawn(0.1), delta=(1.0, 0.01), paired=True)


@pytest.mark.parametrize(
    "rows", [slice(None, None, 5), slice(1500), np.flatnonzero(np.sin(np.arange(20_000) ** 2.0) > 0.9)]
)
def test_a_set_on_some_of_the_configurations_keeps_its_own_autocorrelation(rows, drawn, sticky_rows):
    chain, configs = sticky_rows(20_000, 15), np.arange(20_000)
    scale = cf.fit_delta(cf.Spectra(drawn(0, 6000)[chain], configs))
    spectra = cf.Spectra(drawn(0.1, 6000)[chain][rows], configs[rows])
    paired, alone = (cf.fit_rho(spectra, delta=scale, paired=paired) for paired in (None, False))
    # ρ comes from splittings, which hardly depend on Δ, so pairing must not change its error.
    assert paired.paired and paired.rho_error == pytest.approx(alone.rho_error, rel=0.15)


def test_a_long_unperturbed_chain_does_not_vouch_for_a_short_perturbed_one(drawn, sticky_rows, codes):
    chain = sticky_rows(20_000, 20)
    fit = cf.fit_rho(drawn(0.1)[chain[:300]], delta=cf.fit_delta(drawn(0)[chain]), paired=None)
    assert fit.paired and codes(fit, "fault") == ["statistics"]


@pytest.mark.parametrize("case", ["streams", "bridge", "offsets", "overlaps"])
def test_f2_has_the_error_of_one_twist_however_the_sets_overlap(case, drawn):
    """Twists on the same configurations are correlated at 0.99, so a second one adds nothing."""
    n = np.arange(6000)
    rows, labels = {
        "streams": ((n, n[3000:], n), (n % 3000, n // 3000)),
        "bridge": ((n[:1000], n[1000:], n), (n,)),
        "offsets": ((n, n[20:], n[50:]), (n,)),
        "overlaps": ((n[:3000], n[1000:], n[:-100]), (n,)),
    }[case]
    zero, weak, strong = (
        cf.Spectra(drawn(rho, 6000)[own], *(label[own] for label in labels))
        for rho, own in zip((0, 0.02, 0.1), rows, strict=True)
    )
    both, one = (
        cf.low_energy_constants(zero, sets, shape=(4,) * 4)
        for sets in ({0.002: weak, 0.01: strong}, {0.01: strong})
    )
    assert both.f2_error == pytest.approx(one.f2_error, rel=0.1)
    samples = both.jackknife["f2"][1:]
    assert samples.std() * math.sqrt(len(samples) - 1) == pytest.approx(both.f2_error, rel=0.1)


def test_a_sector_alone_keeps_the_pairing_of_the_whole(drawn, remark):
    nu = np.repeat([0, 2], 1000)
    zero, twisted = (np.vstack([drawn(rho), drawn(rho, nu=2)]) for rho in (0, 0.1))
    fit = cf.fit_rho(twisted, nu=nu, delta=cf.fit_delta(zero, nu=nu))
    assert "1000" in remark(fit.sectors[2], "paired").text


@pytest.mark.parametrize(
    ("fault", "severity", "code"),
    [
        *((one, "fault", "unmatched") for one in ("one gap", "offsets", "shuffled", "renumbered")),
        *((one, "warning", "unnumbered") for one in ("gaps", "thinned")),
    ],
)
def test_sets_that_cannot_be_paired_say_so_and_get_errors_on_the_safe_side(
    fault, severity, code, example, codes
):
    rng, every = np.random.default_rng(1), np.arange(1000)
    rows = {
        "one gap": [every, np.delete(every, 400), np.delete(every, 700)],
        "offsets": [every, every + 20, every + 50],
        "shuffled": [rng.permutation(1000) for _ in example],
        "thinned": [every, every[::2], every[::3]],
    }.get(fault, [every[rng.random(1000) > 0.05] for _ in example])

    def constants(numbers):
        zero, *twisted = (
            cf.Spectra(np.asarray(example[one])[own], numbers(own))
            for one, own in zip(example, rows, strict=True)
        )
        return cf.low_energy_constants(zero, dict(zip((0.01, 0.03), twisted, strict=True)), shape=(4,) * 4)

    right = constants(lambda own: own)
    guessed = constants(lambda own: np.arange(len(own)) if fault == "renumbered" else None)
    # Three sets' errors added linearly exceed their sum in quadrature by √3 at most.
    assert 0.95 < guessed.f2_error / right.f2_error < 3**0.5
    assert not right.warnings and codes(guessed, severity) == [code]


def test_unequal_sets_without_numbers_get_a_warning_unless_they_are_said_to_be_independent(drawn, codes):
    scale = cf.fit_delta(drawn(0, 6000)[3000:4200], levels=4)
    unsure, apart = (cf.fit_rho(drawn(0.1, 6000)[:1000], delta=scale, paired=one) for one in (None, False))
    assert unsure.ok and codes(unsure, "warning") == ["unnumbered"] and not apart.warnings
    # Two nearly equal errors, added linearly and not in quadrature.
    assert unsure.delta_error / apart.delta_error == pytest.approx(math.sqrt(2), rel=0.02)


def test_replicas_with_gaps_are_paired_by_stream_and_number(example):
    rng, rows = np.random.default_rng(1), np.arange(1000)
    kept = [rows[rng.random(1000) > 0.05] for _ in example]
    zero, *twisted = (
        cf.Spectra(np.asarray(example[one])[own], own % 500, own // 500)
        for one, own in zip(example, kept, strict=True)
    )
    both = cf.low_energy_constants(zero, dict(zip((0.01, 0.03), twisted, strict=True)), shape=(4,) * 4)
    one = cf.low_energy_constants(zero, {0.01: twisted[0]}, shape=(4,) * 4)
    assert not both.warnings and both.f2_error == pytest.approx(one.f2_error, rel=0.1)
