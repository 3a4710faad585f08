"""Operators that list each level several times."""

import json
import math

import numpy as np
import pytest

import crossover_fit as cf
from crossover_fit import parameters
from crossover_fit.cli import main

COPIES = {"rooted": 4, "domain-wall": 2}
NUS = np.repeat([0, 1, 2], 300)


@pytest.fixture(scope="module")
def sectors(paired):
    """Paired spectra of chGUE in three sectors, with the axes (ρ, configuration, level)."""
    return np.concatenate([paired("chGUE", 300, nu=nu) for nu in (0, 1, 2)], axis=1)


@pytest.fixture(scope="module")
def quartets(data):
    """Quenched SU(3) on 12⁴ with smeared links: the spectra at φ = 0 and 0.02, and each one's ν."""
    stored = np.load(data / "su3_L12_quartets.npz")
    return *stored["spectra"].swapaxes(0, 1), np.abs(np.round(1.15 * stored["Q"]))


def wilson_model(n, nu, mass, rng, size=60, artefact=0.02):
    """The eigenvalues of γ₅D(m) nearest to 0, in units of Δ: chGUE's blocks, random diagonal ones and mγ₅."""

    def gaussian(rows, columns):
        return rng.standard_normal((n, rows, 2 * columns)).view(complex) * math.sqrt(0.5)

    matrices = artefact * gaussian(2 * size + nu, 2 * size + nu)
    matrices[:, size:, :size] = 0
    matrices[:, :size, size:] = gaussian(size, size + nu) * 2 * math.sqrt(size + nu / 2) / math.pi
    gamma5 = np.diag(np.repeat([-1.0, 1.0], [size, size + nu]))
    values = np.linalg.eigvalsh(matrices + matrices.conj().swapaxes(1, 2) + mass * gamma5)
    return np.take_along_axis(values, np.argsort(abs(values))[:, :40], axis=1)


@pytest.mark.parametrize("method", ["joint", "modes"])
@pytest.mark.parametrize("fermions", COPIES)
def test_clean_groups_over_several_sectors_give_delta(fermions, method, sectors, with_copies):
    spectra = with_copies(sectors[0], NUS, COPIES[fermions])
    fit = cf.fit_delta(spectra, fermions=fermions, ensemble="chGUE", nu=NUS, method=method)
    assert (
        fit.ok
        and fit.fermions == fermions
        and fit.delta == pytest.approx(1, abs=min(3 * fit.delta_error, 0.01))
    )
    assert fit.copies == COPIES[fermions]


def test_the_laws_see_the_geometric_mean_of_each_group(sectors, with_copies):
    spectra = with_copies(sectors[0], NUS, 4, spread=0.005)
    grouped = cf.fit_delta(spectra, fermions="rooted", ensemble="chGUE", nu=NUS, method="joint")
    assert grouped.delta == pytest.approx(cf.fit_delta(sectors[0], ensemble="chGUE", nu=NUS).delta, rel=1e-5)


@pytest.mark.parametrize("fermions", COPIES)
def test_kramers_partners_belong_to_one_group(fermions, paired, with_copies):
    levels = paired("chGSE", nu=2)[0]
    listed = np.repeat(with_copies(levels[:, ::2], 1, COPIES[fermions]), 2, axis=1)
    fit = cf.fit_delta(listed, fermions=fermions, ensemble="chGSE", nu=2, method="joint")
    assert fit.ok and fit.delta == pytest.approx(cf.fit_delta(levels, nu=2).delta, rel=1e-4)


@pytest.mark.parametrize("fermions", COPIES)
def test_the_response_gives_f_where_the_groups_are_resolved(fermions, sectors, with_copies, codes):
    def constants(spread):
        before, after = (with_copies(one, NUS, COPIES[fermions], spread) for one in sectors[:2])
        return cf.low_energy_constants(
            before, {0.01: after}, shape=(4,) * 4, fermions=fermions, ensemble="chGUE", nu=NUS
        )

    plain = cf.low_energy_constants(sectors[0], {0.01: sectors[1]}, shape=(4,) * 4, ensemble="chGUE", nu=NUS)
    resolved, mixed = constants(0.02), constants(0.8)
    assert resolved.ok and resolved.f2 == pytest.approx(plain.f2, abs=resolved.f2_error)
    assert "for one flavour" in str(resolved) and "by 4" not in str(resolved)
    assert codes(mixed, "fault")[0] == "groups"


def test_copies_that_lie_farther_apart_than_the_kramers_splitting_do_not_pass_for_it(paired, codes):
    before, after, _ = paired("chGSE")
    apart = 0.1 * np.sqrt(np.random.default_rng(1).chisquare(3, (1000, 6))).repeat(2, axis=1)
    before, after = (
        np.sort(np.hstack([one - apart / 2, one + apart / 2]).clip(1e-3)) for one in (before, after)
    )
    scale = cf.fit_delta(before, fermions="domain-wall", ensemble="chGSE", method="modes", window=(2, 8))
    assert scale.ok and codes(cf.fit_rho(after, delta=scale), "fault") == ["groups"]


@pytest.mark.parametrize(("wrong", "ok"), [(9, True), (90, False)])
@pytest.mark.parametrize("fermions", COPIES)
def test_rows_whose_groups_contradict_their_nu_are_counted(fermions, wrong, ok, sectors, with_copies, remark):
    nu = NUS.copy()
    nu[300 : 600 : 300 // wrong][:wrong] = 0
    spectra = with_copies(sectors[0], NUS, COPIES[fermions])
    fit = cf.fit_delta(spectra, fermions=fermions, ensemble="chGUE", nu=nu, method="joint", levels=4)
    if fit.ok or not ok:
        assert (
            f"{wrong} of 900" in remark(fit, "misgrouped").text and remark(fit, "misgrouped").is_fault != ok
        )


def test_exact_zero_modes_give_nu_whether_or_not_the_reader_has_set_them_aside(sectors):
    rows = [np.append(np.zeros(nu), np.repeat(row, 2))[:22] for nu, row in zip(NUS, sectors[0], strict=True)]
    read = cf.read_spectra(np.array(rows) ** 2 + 0.25, fermions="domain-wall", squared=True, mass=0.5)
    expected = cf.fit_delta(sectors[0], ensemble="chGUE", nu=NUS).delta
    for spectra, nu in ((rows, None), (rows, NUS), (read, None), (read, NUS)):
        fit = cf.fit_delta(spectra, fermions="domain-wall", ensemble="chGUE", nu=nu)
        assert fit.ok and fit.nu == (0, 1, 2) and fit.delta == pytest.approx(expected, rel=1e-6)
    with pytest.raises(ValueError, match="reader must know of the copies"):
        cf.fit_delta(cf.read_spectra(np.array(rows)), fermions="rooted", ensemble="chGUE")


@pytest.mark.parametrize("method", ["joint", "modes"])
@pytest.mark.parametrize(("copies", "times"), [(2, "twice"), (4, "four times")])
def test_copies_that_are_not_stated_are_named(copies, times, method, sectors, with_copies, remark):
    spectra = with_copies(sectors[0], NUS, copies)
    for stated in (None, "staggered"):
        fit = cf.fit_delta(spectra, ensemble="chGUE", method=method, fermions=stated)
        assert not fit.ok and times in remark(fit, "copies").text


@pytest.mark.parametrize(("ensemble", "levels"), [("chGSE", 8), ("chGUE", 6), ("chGUE", 8)])
def test_dummy_levels_are_not_ok_and_are_not_taken_for_copies(ensemble, levels, paired, codes):
    spectra = paired(ensemble)[0, :, :levels]
    spectra[np.random.default_rng(1).random(1000) < 0.3, -2 if ensemble == "chGSE" else -1 :] = 999
    fit = cf.fit_delta(spectra, ensemble=ensemble)
    assert not fit.ok and "copies" not in codes(fit, "fault")


def test_a_file_with_each_level_twice_says_so_and_its_remedy_gives_the_right_delta(data, codes):
    spectra = cf.read_spectra(data / "inputs" / "doubled.txt")
    assert codes(cf.fit_delta(spectra, ensemble="chGUE"), "fault") == ["copies"]
    for fit in (
        cf.fit_delta(spectra[:, ::2], ensemble="chGUE"),
        cf.fit_delta(spectra, ensemble="chGUE", fermions="domain-wall"),
        cf.fit_delta(spectra, ensemble="chGUE", copies=2),
    ):
        assert repr(fit) == "<DeltaFit: Δ = 0.001973(24), ok>"


def test_real_quartets_pass_in_a_low_window_alone_and_never_as_another_class(quartets, codes):
    before, after, nu = quartets
    theory = {"fermions": "rooted", "ensemble": "chGUE", "nu": nu}
    low = cf.fit_delta(before, window=(0.05, 0.15), **theory)
    assert low.ok and low.delta == pytest.approx(0.0373, abs=0.0002)
    failures = [
        ("tilt", cf.fit_delta(before, **theory)),
        ("misgrouped", cf.fit_delta(before, method="joint", **theory)),
        ("misgrouped", cf.fit_delta(before, method="joint", levels="auto", **theory)),
        ("misgrouped", cf.fit_rho(after, delta=low)),
        ("copies", cf.fit_delta(before, ensemble="chGUE")),
        ("copies", cf.fit_delta(before)),
    ]
    for reason, fit in failures:
        assert codes(fit, "fault") == [reason] and "chGOE" not in str(fit)


def test_groups_whose_means_are_too_wide_are_not_put_down_to_another_class(paired, with_copies, codes):
    fit = cf.fit_delta(
        with_copies(paired("chGOE")[0], 0, 4, 0.001), fermions="rooted", ensemble="chGUE", method="joint"
    )
    assert codes(fit, "fault") == ["groups"] and "chGOE" not in str(fit)


@pytest.mark.parametrize(("nu", "mass"), [(0, 0.3), (2, 1.5)])
def test_the_wilson_matrix_model_gives_delta_from_signed_values_and_from_their_squares(nu, mass):
    values = wilson_model(60, nu, mass, np.random.default_rng(1))
    signed, squares = (
        cf.fit_delta(
            cf.read_spectra(one, fermions="wilson", mass=mass, squared=squared), ensemble="chGUE", nu=nu
        )
        for one, squared in ((values, False), (values**2, True))
    )
    assert signed.ok and signed.method == "modes" and signed.delta == pytest.approx(1, abs=0.025)
    assert squares.delta == pytest.approx(signed.delta, rel=1e-9)


def test_text_files_give_sigma_for_one_flavour_in_one_command(
    sectors, with_copies, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    delta, rng = math.pi / 4096, np.random.default_rng(1)  # Σ = 1 on 8⁴
    order = rng.permutation(900)
    table = np.column_stack(
        [
            np.arange(900),
            (NUS * rng.choice([-1, 1], 900))[order],
            delta * with_copies(sectors[0], NUS, 4)[order],
        ]
    )
    np.savetxt("hisq.txt", table, header="config Q " + " ".join(f"ev{k}" for k in range(48)))
    np.savetxt("wilson.txt", delta * wilson_model(60, 0, 0.3, rng))
    for flags in (
        "hisq.txt --fermions rooted --topology Q",
        f"wilson.txt --fermions wilson --mass {0.3 * delta}",
    ):
        assert main(f"delta {flags} --ensemble chGUE --shape 8 8 8 8 --json".split()) == 0
        assert json.loads(capsys.readouterr().out)["sigma"] == pytest.approx(1, abs=0.025)


def test_a_class_that_is_not_stated_is_a_warning_and_with_a_sea_a_fault(sectors, with_copies, codes):
    spectra = with_copies(sectors[0, :300], 0, 4)
    quenched, with_sea = (cf.fit_delta(spectra, fermions="rooted", sea_masses=sea) for sea in ((), 100.0))
    assert codes(quenched, "warning")[0] == codes(with_sea, "fault")[0] == "class unstated"


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (np.asarray, {"fermions": "clover"}, "must be one of"),
        (np.asarray, {"fermions": "wilson", "method": "joint"}, "do not follow the laws; use method='modes'"),
        (lambda s: s[:, :3], {"fermions": "rooted"}, "each level is a group of 4"),
        (
            lambda s: cf.Spectra(s, theory=parameters.Theory(fermions="wilson")),
            {"fermions": "rooted"},
            "'wilson' for the spectra",
        ),
        *((np.asarray, {"copies": copies}, "copies") for copies in (0, 3, 64, 2.5, True, "4")),
    ],
)
def test_contradictions_are_refused(spoil, options, message, sectors, with_copies):
    with pytest.raises(ValueError, match=message):
        cf.fit_delta(spoil(with_copies(sectors[0, :300], 0, 4)), ensemble="chGUE", **options)


@pytest.mark.parametrize("spread", [0.02, 0.8])
def test_doublets_without_their_kramers_partners_do_not_pass(spread, paired, with_copies, codes):
    once = with_copies(paired("chGSE")[0, :, ::2], 0, 2, spread)
    options = {"fermions": np.array("wilson"), "ensemble": np.array("chGSE"), "window": (2, 7)}
    assert codes(cf.fit_delta(once, **options | {"window": (1, 7)}), "fault") == ["partners"]
    assert "partners" not in codes(cf.fit_delta(once.repeat(2, axis=1), **options), "fault")


@pytest.fixture(scope="module")
def distinct(sampled):
    """Long spectra in units of Δ, with one of each Kramers pair."""

    def distinct(ensemble):
        levels = sampled(300, 0, ensemble=ensemble, nu=0, sea_masses=(), levels=40, rng=3)
        return levels[:, :: 2 if ensemble == "chGSE" else 1]

    return distinct


@pytest.mark.parametrize(
    ("fermions", "ensemble", "listed", "factor"),
    [
        ("wilson", "chGUE", 1, 2),
        ("domain-wall", "chGOE", 1, 2),
        ("domain-wall", "chGSE", 2, 2),
        ("rooted", "chGUE", 2, 2),
        ("rooted", "chGSE", 2, 4),
        ("rooted", "chGSE", 4, 2),
    ],
)
def test_the_mode_number_does_not_pass_a_list_that_lacks_copies(
    fermions, ensemble, listed, factor, distinct, with_copies, remark
):
    spectra = with_copies(distinct(ensemble), 0, listed, spread=0.002)
    fit = cf.fit_delta(spectra, fermions=fermions, ensemble=ensemble, method="modes", nu=0)
    assert fit.delta == pytest.approx(factor, rel=0.03)
    assert not fit.ok and f"{factor} times too small" in remark(fit, "copies missing").advice


@pytest.mark.parametrize("spread", [0.1, 0.2])
def test_two_split_tastes_of_four_are_not_ok(spread, distinct, remark):
    pairs = np.sort(abs(np.random.default_rng(1).normal(distinct("chGUE").repeat(2, axis=1), spread)))
    fit = cf.fit_delta(pairs, fermions="rooted", ensemble="chGUE", nu=0)
    assert not fit.ok and "2 times too small" in remark(fit, "copies missing").advice


@pytest.mark.parametrize(
    ("fermions", "copies", "spread", "severity"),
    [("wilson", 4, 0, "fault"), ("rooted", 8, 0.03, "fault"), ("rooted", 8, 0, "warning")],
)
def test_only_exact_pairs_of_staggered_levels_may_be_both_signs_of_mixed_tastes(
    fermions, copies, spread, severity, distinct, with_copies, codes
):
    pairs = with_copies(distinct("chGUE"), 0, 2, spread=spread)
    fit = cf.fit_delta(pairs, fermions=fermions, copies=copies, ensemble="chGUE", nu=0, window=(8, 36))
    assert codes(fit, severity) == ["copies missing"]


def test_staggered_su2_needs_its_exact_pairs_unless_the_quartets_are_all_there(distinct, with_copies, codes):
    def fit(spectra):
        return cf.fit_delta(spectra, fermions="rooted", ensemble="chGOE", nu=0)

    once = with_copies(distinct("chGOE"), 0, 2, spread=0.2)
    assert codes(fit(once), "fault") == ["partners"]
    for whole in map(fit, (once.repeat(2, axis=1), with_copies(distinct("chGOE"), 0, 4))):
        assert not whole.warnings and whole.delta == pytest.approx(1, abs=0.01)


def test_a_list_that_repels_like_single_levels_is_not_ok_until_its_copies_are_stated(distinct, codes):
    """It may be one value of each quartet, or a coarse lattice whose tastes mix fully."""
    unstated, coarse, one_of_each = (
        cf.fit_delta(
            distinct("chGUE"), fermions="rooted", copies=copies, ensemble="chGUE", nu=0, window=(8, 36)
        )
        for copies in (None, 4, 1)
    )
    assert codes(unstated, "fault") == codes(coarse, "warning") == ["copies missing"]
    assert coarse.ok and coarse.delta == pytest.approx(4, rel=0.02)
    assert not one_of_each.warnings and one_of_each.delta == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize(
    ("fermions", "listed", "stated"), [("rooted", 4, 8), ("rooted", 2, 4), ("overlap", 1, 2)]
)
def test_stating_more_copies_than_the_groups_have_does_not_help(
    fermions, listed, stated, distinct, with_copies, codes
):
    spectra = with_copies(distinct("chGUE"), 0, listed, spread=0.03)
    fit = cf.fit_delta(spectra, fermions=fermions, copies=stated, ensemble="chGUE", nu=0, method="modes")
    assert codes(fit, "fault") == ["copies missing"]


@pytest.mark.parametrize("spread", [0.001, 0.03, 0.1, 0.2, 0.3, 0.5, 1])
@pytest.mark.parametrize(
    ("fermions", "ensemble"), [("rooted", "chGUE"), ("rooted", "chGOE"), ("wilson", "chGUE")]
)
def test_a_list_with_each_value_twice_is_not_ok_until_its_copies_are_stated(
    fermions, ensemble, spread, distinct, codes
):
    """As rooted squares of both signs have, or a twisted-mass doublet."""
    copies, partners = 4 if fermions == "rooted" else 2, 2 if ensemble == "chGOE" else 1
    levels = distinct(ensemble).repeat(copies // partners, axis=1)
    twice = np.sort(abs(np.random.default_rng(1).normal(levels, spread))).repeat(2 * partners, axis=1)
    unstated, stated = (
        cf.fit_delta(twice, fermions=fermions, copies=one, ensemble=ensemble, nu=0)
        for one in (None, 2 * copies)
    )
    assert codes(unstated, "fault") in (["copies"], ["duplicates"])
    assert stated.ok and stated.copies == 2 * copies and stated.delta == pytest.approx(1, abs=0.01)


def test_a_doublet_that_is_split_a_little_is_not_ok_either(distinct, with_copies, codes):
    twice = with_copies(distinct("chGUE"), 0, 2, 0.3).repeat(2, axis=1)
    split = np.sort(abs(np.random.default_rng(2).normal(twice, 0.02)))
    assert codes(cf.fit_delta(split, fermions="wilson", ensemble="chGUE", nu=0), "fault") == ["duplicates"]


def test_the_would_be_zero_modes_are_doubled_with_the_copies(sectors, with_copies):
    quartets = with_copies(sectors[0], NUS, 4)
    for method in ("joint", "modes"):
        once, twice = (
            cf.fit_delta(rows, fermions="rooted", copies=copies, ensemble="chGUE", nu=NUS, method=method)
            for rows, copies in ((quartets, None), (quartets.repeat(2, axis=1), 8))
        )
        assert twice.ok and (twice.delta, twice.delta_systematic) == pytest.approx(
            (once.delta, once.delta_systematic)
        )


@pytest.mark.parametrize("error", [-0.02, 0, 0.02])
@pytest.mark.parametrize(("mass", "levels"), [(6, 40), (15, 40), (30, 40), (30, 16)])
def test_the_errors_allow_for_a_wilson_mass_that_is_slightly_off(mass, levels, error, distinct, with_copies):
    """A mass that is stated too high takes the lowest levels for zero modes."""
    squares = with_copies(distinct("chGUE")[:, :levels], 0, 2, spread=0.1) ** 2 + mass**2 * (
        1 - (1 + error) ** 2
    )
    spectra = cf.Spectra(np.sqrt(np.maximum(squares, 1e-4)), nu=0, mass=mass)
    fit = cf.fit_delta(spectra, fermions="wilson", ensemble="chGUE")
    assert fit.window[0] == pytest.approx(mass if levels > 2 * mass else 4 * fit.delta, rel=0.03)
    assert fit.ok or error
    assert not fit.ok or abs(fit.delta - 1) < 1.5 * math.hypot(fit.delta_error, fit.delta_systematic)


@pytest.mark.parametrize("spread", [0.001, 0.03, 0.1, 0.2, 0.3, 0.5, 1])
@pytest.mark.parametrize("ensemble", ["chGUE", "chGOE"])
@pytest.mark.parametrize("fermions", ["rooted", "wilson"])
def test_complete_lists_never_seem_to_lack_copies(fermions, ensemble, spread, distinct):
    exact = 2 if (fermions, ensemble) == ("rooted", "chGOE") else 1
    levels = distinct(ensemble).repeat((4 if fermions == "rooted" else 2) // exact, axis=1)
    spectra = np.sort(abs(np.random.default_rng(1).normal(levels, spread))).repeat(exact, axis=1)
    fit = cf.fit_delta(spectra, fermions=fermions, ensemble=ensemble, nu=0, window=(4, 30))
    assert not fit.warnings


def test_spectra_that_were_read_without_their_fermions_may_still_hold_the_mass(distinct, codes):
    squares = distinct("chGUE").repeat(2, axis=1) ** 2 + 0.25
    options = {"fermions": "wilson", "ensemble": "chGUE", "nu": 0}
    untold = cf.fit_delta(cf.read_spectra(squares, squared=True), **options)
    told = cf.fit_delta(cf.read_spectra(squares, squared=True, mass=0.5, fermions="wilson"), **options)
    assert codes(untold, "check") == ["mass"] and not codes(told, "check")
