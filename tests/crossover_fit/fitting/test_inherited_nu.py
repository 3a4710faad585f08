"""A twist keeps a configuration's zero modes, so a fit of ρ takes ν from the fit that gave Δ."""

import numpy as np
import pytest

import crossover_fit as cf

NU = np.random.default_rng(1).permutation(np.repeat([0, 2], 300))
CONFIGS = 10 * np.arange(600)


@pytest.fixture(scope="module")
def mixed(drawn):
    """Unperturbed and twisted spectra in the sectors `NU`."""
    return [np.where(NU[:, None], drawn(rho, 600, nu=2), drawn(rho, 600)) for rho in (0, 0.1)]


def assert_as_if_stated(spectra, scale, nu):
    inherited, stated = cf.fit_rho(spectra, delta=scale), cf.fit_rho(spectra, delta=scale, nu=nu)
    assert (
        inherited.ok
        and set(np.ravel(inherited.nu)) == set(np.ravel(nu))
        and inherited.to_dict() == stated.to_dict()
    )


@pytest.mark.parametrize("rows", [slice(500), slice(500, None)])
def test_one_sector_holds_for_the_same_configurations_and_for_others(rows, drawn):
    assert_as_if_stated(drawn(0.1, nu=2)[rows], cf.fit_delta(drawn(0, 500, nu=2), nu=2), 2)


def test_a_nu_that_is_stated_comes_first(drawn):
    scale = cf.fit_delta(drawn(0, nu=2), nu=2)
    for fit in (
        cf.fit_rho(drawn(0.1), delta=scale, nu=0),
        cf.fit_rho(cf.Spectra(drawn(0.1), nu=0 * np.arange(1000)), delta=scale),
    ):
        assert fit.ok and fit.nu == 0


def test_several_sectors_pass_row_by_row(mixed):
    assert_as_if_stated(mixed[1], cf.fit_delta(mixed[0], nu=NU), NU)


def test_several_sectors_pass_by_configuration_number_also_from_a_saved_fit(mixed, tmp_path):
    rows = np.random.default_rng(2).permutation(600)[:450]
    scale = cf.fit_delta(cf.Spectra(mixed[0], CONFIGS), nu=NU)
    scale.save(tmp_path / "delta.json")
    for one in (scale, cf.load_result(tmp_path / "delta.json")):
        assert_as_if_stated(cf.Spectra(mixed[1][rows], CONFIGS[rows]), one, NU[rows])


def test_with_copies_it_says_how_many_would_be_zero_modes_to_skip(paired, with_copies):
    sectors = np.where(NU[:, None], *(paired("chGUE", 600, nu=nu)[:2] for nu in (2, 0)))
    before, after = (with_copies(levels, NU, 4) for levels in sectors)
    assert_as_if_stated(
        after, cf.fit_delta(before, ensemble="chGUE", fermions="rooted", nu=NU, method="joint"), NU
    )


def test_a_few_rows_that_the_fit_of_delta_lacks_are_named_and_left_out(mixed, remark):
    scale = cf.fit_delta(cf.Spectra(mixed[0], CONFIGS)[:598], nu=NU[:598])
    fit = cf.fit_rho(cf.Spectra(mixed[1], CONFIGS), delta=scale)
    assert fit.ok and fit.configs == 598 and "rows 598–599" in remark(fit, "nu unknown").text


@pytest.mark.parametrize(
    ("rows", "configs", "message"),
    [
        (slice(500), None, "cannot be paired"),
        (slice(500), CONFIGS[:500] + 5, "cannot be paired"),
        (slice(None), CONFIGS + 4000, "has no ν"),
    ],
)
def test_several_sectors_that_cannot_be_assigned_are_refused(rows, configs, message, mixed):
    scale = cf.fit_delta(cf.Spectra(mixed[0], CONFIGS), nu=NU)
    with pytest.raises(ValueError, match=message):
        cf.fit_rho(cf.Spectra(mixed[1][rows], configs), delta=scale)


@pytest.mark.parametrize("order", [np.roll(np.arange(600), 1), np.random.default_rng(2).permutation(600)])
def test_sectors_that_pass_to_the_wrong_rows_give_no_result_that_is_ok(order, mixed):
    assert not cf.fit_rho(mixed[1][order], delta=cf.fit_delta(mixed[0], nu=NU)).ok


def test_independent_spectra_do_not_inherit_the_sectors(drawn):
    spectra, nu = np.vstack([drawn(0, 200), drawn(0, 200, nu=2)]), np.repeat([0, 2], 200)
    with pytest.raises(ValueError, match="cannot be paired"):
        cf.fit_rho(drawn(0.1, 400), delta=cf.fit_delta(spectra, nu=nu), paired=False)
