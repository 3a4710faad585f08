import math

import numpy as np
import pytest
from scipy import optimize

import crossover_fit as cf


@pytest.fixture(scope="module")
def scale(example):
    return cf.fit_delta(example[0], method="histogram", levels=6)


def combined(fit_error):
    """With the paper's true error, which is ours at 40,000 configurations instead of 5000."""
    return fit_error * math.sqrt(1 + 5000 / 40_000)


def test_delta_is_that_of_the_papers_table_1(scale):
    assert scale.ok and [row.levels for row in scale.per_level] == [(1, 2), (3, 4), (5, 6)]
    assert scale.delta == pytest.approx(0.011503, abs=3 * combined(scale.delta_error))


@pytest.mark.parametrize(
    ("twist", "published", "paper_error"), [(0.01, 0.0508, 0.0023), (0.03, 0.1522, 0.0025)]
)
def test_rho_is_that_of_the_papers_table_3(twist, published, paper_error, scale, example):
    fit = cf.fit_rho(example[twist], delta=scale, method="histogram")
    assert fit.ok and fit.rho == pytest.approx(published, abs=3 * combined(fit.rho_error))
    assert fit.paper_error == pytest.approx(paper_error, rel=0.05)  # from an independent analysis
    values, errors = np.array([(row.value, row.error) for row in fit.per_level]).T
    assert fit.rho == pytest.approx(np.average(values, weights=errors**-2))
    assert "level 4" in str(fit) and "paper" in str(fit)


def test_one_levels_rho_minimises_pearsons_chi_squared(drawn):
    spectra = drawn(0.1, 6000)
    row = cf.fit_rho(spectra, delta=1.0, method="histogram").per_level[1]
    low, high = np.round(cf.level(2, 0.1).ppf([1e-3, 1 - 1e-3]), 1)
    edges = np.arange(low, high + 0.05, 0.1)
    counts = np.histogram(spectra[:, 1], edges)[0]

    def chi2(rho):
        expected = 6000 * np.diff(cf.level(2, rho).cdf(edges))
        return ((counts - expected) ** 2 / expected).sum()

    best = optimize.minimize_scalar(chi2, bounds=(0.05, 0.2), options={"xatol": 1e-8})
    assert (row.value, row.chi2, row.dof) == pytest.approx((best.x, best.fun, len(counts) - 1), rel=1e-5)
    assert (chi2(row.value + row.error) + chi2(row.value - row.error)) / 2 == pytest.approx(
        best.fun + 1, abs=0.02
    )


def test_each_pair_is_unfolded_by_its_own_delta(drawn):
    def rho(stretch):
        scale = cf.fit_delta(drawn(0, 6000)[:, :4] * stretch, method="histogram")
        return [
            row.value
            for row in cf.fit_rho(
                drawn(0.1, 6000)[:, :4] * stretch, delta=scale, method="histogram"
            ).per_level
        ]

    assert rho([1, 1, 1.015, 1.015]) == pytest.approx(rho(1), rel=0.02)  # one Δ would move ρ_4 by a quarter


def test_a_level_that_fails_is_left_out_and_named(drawn, remark):
    spectra = drawn(0, 6000)
    spectra[:, 6:] += 0.12 * (spectra[:, 6:] - spectra[:, 6:].mean())
    fit = cf.fit_delta(spectra, method="histogram")
    assert [row.used for row in fit.per_level] == [True, True, True, False]
    assert fit.delta == pytest.approx(cf.fit_delta(spectra, method="histogram", levels=6).delta, rel=1e-4)
    assert "7–8" in remark(fit, "left out").text


def test_the_tail_cut_keeps_the_lowest_pairs_bins_above_a_fifth(drawn):
    whole, cut = (cf.fit_delta(drawn(0, 6000), method="histogram", tail_cut=cut) for cut in (False, True))
    assert cut.per_level[0].dof + 1 == (np.diff(cf.level(1, 0).cdf(np.arange(50) / 10)) >= 0.02).sum()
    assert cut.per_level[1:] == whole.per_level[1:]


@pytest.mark.parametrize(("rho", "limit"), [(0, "upper"), (math.inf, "lower")])
def test_both_ends_give_limits(rho, limit, drawn):
    fit = cf.fit_rho(drawn(rho, 6000), delta=1.0, method="histogram")
    assert fit.ok and fit.limit == limit
    assert fit.rho_interval[0] > 1 if rho else fit.rho_interval[1] < 1e-3


def test_fewer_than_3000_independent_configurations_are_not_ok(drawn, sticky_rows, codes):
    for rows, ok in ((slice(3600), True), (slice(2900), False), (sticky_rows(6000, 5), False)):
        fit = cf.fit_rho(drawn(0.1, 6000)[rows], delta=1.0, method="histogram")
        assert codes(fit, "fault") == ([] if ok else ["histograms"])


def test_a_small_sector_does_not_spoil_a_large_one(drawn):
    spectra, nu = np.vstack([drawn(0.1, 6000), drawn(0.1, 20, nu=2)]), np.repeat([0, 2], [6000, 20])
    fit = cf.fit_rho(spectra, nu=nu, delta=1.0, method="histogram")
    assert fit.ok and fit.rho == pytest.approx(0.1, abs=3 * fit.rho_error)


def test_a_rho_thrown_by_a_slightly_wrong_delta_is_flagged(drawn, codes):
    fit = cf.fit_rho(drawn(0.02, 6000), delta=1.015, levels=3, method="histogram")
    assert fit.rho > 0.022 and codes(fit, "fault") == ["methods"]


def test_rho_moves_with_the_given_delta_as_its_influence_says(drawn):
    def fit(delta):
        return cf.fit_rho(drawn(0.1, 6000), delta=delta, levels=3, method="histogram")

    # A level without its partner takes up any change of Δ. Rebinning blurs the difference by a few per cent.
    (effect,) = fit((1.0, 0.01)).quantities["rho"].influence.inputs.values()
    assert effect == pytest.approx(math.log(fit(1.01).rho / fit(0.99).rho) / 2, rel=0.25)


def test_chgue_gives_a_lower_limit_in_most_experiments(drawn):
    fits = [cf.fit_rho(part, delta=1.0, method="histogram") for part in np.split(drawn(np.inf, 6000), 20)]
    assert sum(fit.limit == "lower" for fit in fits) >= 14  # 84% are expected: 17, with a spread of 1.6
