import math
import tracemalloc

import numpy as np
import pytest
from scipy import stats

import crossover_fit as cf
from crossover_fit.theory import CLASSES, sampling
from crossover_fit.theory.bidiagonal import bidiagonal, bidiagonal_levels, quenched_squares
from crossover_fit.theory.smooth_density import smooth_count


def assert_follow(spectra, rho, **theory):
    """Some two hundred comparisons are made in all."""
    for k, values in enumerate(spectra.T[:8], start=1):
        law = cf.level(k, rho, **theory)
        assert stats.kstest(values, law.cdf).pvalue > 2e-5
        assert values.mean() == pytest.approx(law.mean(), abs=4.2 * stats.sem(values))


@pytest.mark.parametrize(
    ("rho", "nu", "n"), [(0, 0, 6000), (0.1, 0, 3000), (0.1, 1, 1000), (0.3, 2, 1000), (math.inf, 0, 1000)]
)
def test_samples_follow_the_tabulated_laws(rho, nu, n):
    assert_follow(cf.sample_spectra(n, rho, nu=nu, rng=[1, nu]), rho, nu=nu)


@pytest.mark.parametrize(("ensemble", "nu"), [("chGSE", 1), ("chGOE", 0), ("chGOE", 3), ("chGUE", 2)])
def test_each_spectrum_of_a_paired_draw_follows_its_laws(ensemble, nu):
    rhos = (0, 0.3, math.inf)
    spectra = cf.sample_spectra(700, rhos, nu=nu, ensemble=ensemble, rng=1)
    assert spectra.shape == (700, 3, 8)
    for column, rho in enumerate(rhos):
        assert_follow(spectra[:, column], rho, nu=nu, ensemble=ensemble)


@pytest.mark.parametrize(
    ("ensemble", "sea"), [("chGSE", (0.5, 3)), ("chGOE", (0, 1, 30)), ("chGOE", (2,) * 12), ("chGUE", (1, 1))]
)
def test_samples_with_a_sea_follow_its_laws_and_are_independent(ensemble, sea):
    n = 4000 // len(sea)
    spectra = cf.sample_spectra(n, 0, ensemble=ensemble, sea_masses=sea, rng=1)
    assert_follow(spectra, 0, ensemble=ensemble, sea_masses=sea)
    assert abs(np.corrcoef(spectra[1:, 0], spectra[:-1, 0])[0, 1]) < 4 / math.sqrt(n)


@pytest.mark.parametrize(("ensemble", "sea"), [("chGUE", (10,) * 12), ("chGSE", np.geomspace(0.1, 300, 12))])
def test_samples_with_twelve_flavours_follow_their_laws(ensemble, sea):
    theory = {"ensemble": ensemble, "sea_masses": sea}
    assert_follow(cf.sample_spectra(400, 0, rng=1, **theory), 0, **theory)


def test_sixteen_massless_flavours_are_drawn_without_a_bias_from_the_matrices_size(monkeypatch):
    """They are 32 zero modes, which need no chain. Matrices of 120 rows would be 0.3% too wide."""

    def massless(symmetry, count, size, nu, masses, rng):
        return quenched_squares(symmetry, count, size, nu + 2 * len(masses), rng)

    monkeypatch.setattr(sampling, "sea_squares", massless)
    theory = {"ensemble": "chGSE", "sea_masses": (0,) * 16}
    means = [cf.level(k, 0, **theory).mean() for k in range(1, 9)]
    widths = (cf.sample_spectra(8000, 0, rng=1, **theory) / means).mean(axis=1)
    assert widths.mean() == pytest.approx(1, abs=7e-4 + 2 * stats.sem(widths))


@pytest.mark.parametrize("symmetry", CLASSES)
def test_a_hundred_levels_with_three_flavours_follow_the_smooth_count(symmetry):
    sea = (1.5, 1.5, 40)
    spectra = cf.sample_spectra(100, 0, nu=1, levels=100, ensemble=symmetry.name, sea_masses=sea, rng=1)
    excess = smooth_count(spectra, 1, sea, symmetry) - np.arange(100)
    drift = excess[:, 70:].mean(axis=1) - excess[:, 4:20].mean(axis=1)
    assert drift.mean() == pytest.approx(0, abs=3.5 * stats.sem(drift))  # of 73 levels, to 0.2%


def test_a_tiny_lowest_level_keeps_its_digits():
    squares = quenched_squares(CLASSES[1], 3, 60, 0, np.random.default_rng(1))
    squares[:, -1] = 1e-20
    values, inverse = bidiagonal_levels(squares, CLASSES[1]), np.linalg.inv(bidiagonal(squares))
    assert values[:, 0] == pytest.approx(1 / np.linalg.norm(inverse, 2, axis=(1, 2)), rel=1e-9, abs=0)
    assert values == pytest.approx(np.linalg.svd(bidiagonal(squares))[1][:, ::-1], abs=1e-11)


def shifts(n, rho, **options):
    before, after = cf.sample_spectra(n, (0, rho), rng=1, **options).transpose(1, 0, 2)
    return before, after - before


def test_a_twist_splits_kramers_pairs_about_their_centres():
    _, moved = shifts(1000, 1e-3, sea_masses=1)
    splittings = (moved[:, 1::2] - moved[:, ::2]).ravel()
    assert stats.kstest(splittings, stats.maxwell(scale=2e-3).cdf).pvalue > 1e-3
    assert np.abs(moved[:, 1::2] + moved[:, ::2]).mean() < splittings.mean() / 100


def test_a_twist_moves_the_top_levels_of_chgue_as_far_as_the_lowest():
    """Unfolded shifts would fall short by 1.6% in the top four of 14 levels."""
    _, moved = shifts(10_000, 1e-3, ensemble="chGUE", levels=14)
    for part in (moved[:, :4], moved[:, -4:]):
        assert part.std() == pytest.approx(1e-3, rel=3 / math.sqrt(2 * part.size))


def test_a_twist_moves_the_levels_of_chgoe_by_their_repulsion():
    """Where a level is small or a gap narrow, second-order perturbation theory has one dominant term."""
    s, moved = shifts(3000, 1e-5, ensemble="chGOE")
    gap, widening = np.diff(s).ravel(), np.diff(moved).ravel()
    # That term is a squared Gaussian, of mean ρ²/s for the level and 2ρ²/gap for the gap.
    for ratios in ((moved * s)[s < 0.1] / 1e-10, (widening * gap)[gap < 0.15] / 2e-10):
        assert ratios.mean() == pytest.approx(1, abs=3 * stats.sem(ratios))


def test_a_seeded_call_gives_the_draws_of_release_0_1_0():
    spectra = cf.sample_spectra(20, 0.1, nu=1, rng=7)
    assert spectra[-1, [0, 1, 7]] == pytest.approx(
        [1.3882953666714193, 1.83190337371939, 8.271163253089549], abs=1e-11
    )


def test_a_seed_fixes_the_configurations_at_every_rho():
    exact, split = (cf.sample_spectra(40, rho, levels=4, rng=3) for rho in (0, 1e-4))
    assert np.array_equal(exact[:, 0], exact[:, 1]) and (split[:, 0] < split[:, 1]).all()
    assert split == pytest.approx(exact, abs=2e-3)
    assert not np.allclose(exact, cf.sample_spectra(40, 0, levels=4, rng=4))


@pytest.mark.parametrize(
    "arguments",
    [
        {"n": -1},
        {"rho": -1},
        {"levels": 0},
        {"nu": 21},
        {"n": 2.5},
        {"rho": (0, -1)},
        {"rho": ()},
        {"rho": [[0]]},
        {"ensemble": "GSE"},
        {"sea_masses": -1},
        {"sea_masses": [1] * 17},
    ],
)
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        cf.sample_spectra(**{"n": 5, "rho": 0.1} | arguments)


@pytest.mark.parametrize(
    ("n", "rho", "options", "message"),
    [
        (1, 0, {"levels": 1001}, "limit of 1000"),
        (1, 0.1, {"levels": 301}, "or 300"),
        (1, 0, {"levels": 301, "sea_masses": 1}, "or 300"),
        (1, [0.1] * 1001, {}, "1 to 1000"),
        (10**8 // 8 + 1, 0, {}, "limit of 12500000 .*several calls"),
        (10**5, 0.1, {"levels": 300}, "10 hours"),
        (10**18, (0, 0.1), {"ensemble": "chGOE"}, "several calls"),
    ],
)
def test_draws_past_the_limits_are_refused(n, rho, options, message):
    with pytest.raises(ValueError, match=message):
        cf.sample_spectra(n, rho, **options)


@pytest.mark.parametrize(
    ("n", "rho", "levels", "sea"), [(40_000, [0.1] * 20, 12, ()), (10_000, [0, 0.1], 100, [1] * 16)]
)
def test_draws_of_the_calibrations_size_are_allowed(n, rho, levels, sea, monkeypatch):
    monkeypatch.setattr(sampling, "progress", lambda *_: ())  # which skips the work
    assert cf.sample_spectra(n, rho, nu=20, levels=levels, sea_masses=sea).shape == (n, len(rho), levels)


@pytest.mark.parametrize("rho", [0.1, (0, 0.1)])
def test_large_matrices_go_one_by_one_and_give_the_same_spectra(rho, monkeypatch):
    together = cf.sample_spectra(20, rho, rng=1)
    monkeypatch.setattr(sampling, "_LARGE", 0)
    tracemalloc.start()
    singly, (_, peak) = cf.sample_spectra(20, rho, rng=1), tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert singly == pytest.approx(together, abs=1e-12)
    assert peak < 16 * 56**2 * 16  # the bytes of one batch of complex matrices
