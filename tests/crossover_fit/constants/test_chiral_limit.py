"""From effective values to the chiral limit, and on to MeV."""

import csv
import io
import math
import shlex
from dataclasses import replace

import numpy as np
import pytest

import crossover_fit as cf
import lattice
from crossover_fit.cli import main

SIGMA, F2, SHAPE = 0.03, 0.006, (24, 24, 24, 48)
QCD = {"ensemble": "chGUE", "fermions": "overlap"}
MASSES = (0.0005, 0.001, 0.002)


def effective(shape, masses, c=(0.0, 0.0), **theory):
    """Σ and F² in a box, with the unknown terms c M²/F²."""
    loops = cf.one_loop(shape, SIGMA, F2, sea_masses=masses, **QCD | theory)
    return (SIGMA, F2) * (loops + np.array(c) * min(masses, default=0) * SIGMA / F2**2)


def exact(shape=SHAPE, masses=(0.001, 0.001), c=(0.0, 0.0), with_f2=True, **theory):
    """A result with the values that one loop predicts, and errors of 0.5% and 2%."""
    sigma, f2 = effective(shape, masses, c, **theory) * [1, 1 if with_f2 else math.nan]
    numbers = {
        "sigma": sigma,
        "sigma_error": 0.005 * sigma,
        "f2": f2,
        "f2_error": 0.02 * f2,
        "p_value": math.nan,
    }
    labels = {"model": "icp", "shape": shape, "beta": 2.0, "sea_masses": masses, **QCD, **theory}
    return cf.IcpConstants(ok=True, warnings=(), notes=(), conventions=(), **numbers, **labels)


@pytest.fixture(scope="module")
def study(sampled):
    """Fits of sampled two-flavour spectra at three masses, with an L₆ that the fit is not told."""
    results, volume = [], math.prod(SHAPE)
    for seed, mass in enumerate(MASSES):
        sigma, f2 = effective(SHAPE, (mass, mass), (0.03, 0.02))
        delta = math.pi / (sigma * volume)
        sea = (round(mass / delta, 3),) * 2
        before, after = delta * sampled(200, (0, 0.01), ensemble="chGUE", sea_masses=sea, rng=seed).swapaxes(
            0, 1
        )
        twist = 0.01 * SHAPE[-1] / math.sqrt(8 * volume * f2)
        results.append(
            cf.low_energy_constants(
                before, {twist: after}, shape=SHAPE, beta=2, sea_masses=(mass, mass), **QCD
            )
        )
    return results


@pytest.fixture
def run(study, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for index, result in enumerate(study):
        result.save(f"m{index}.json")
    return lambda line: (main(shlex.split(line)), *capsys.readouterr())


def test_one_loop_agrees_with_an_independent_evaluation(data):
    for row in csv.DictReader((data / "one_loop.csv").read_text().splitlines()):
        shape, masses = ([float(word) for word in row[name].split()] for name in ("shape", "sea_masses"))
        theory = {"ensemble": row["ensemble"], "fermions": row["fermions"], "sea_masses": masses}
        factors = cf.one_loop(
            shape, float(row["sigma"]), float(row["f2"]), level=float(row["level"]), **theory
        )
        assert factors == pytest.approx((float(row["sigma_factor"]), float(row["f2_factor"])), abs=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fermions": None}, "must state fermions"),
        ({"sea_masses": ()}, "no chiral limit"),
        ({"sea_masses": (0.001, 0.002, 0.03)}, "light"),
        ({"light": 3}, "more than the 2"),
        ({"light": 0}, "at least 1"),
        ({"level": -1}, "must not be negative"),
        ({"f2": 0}, "positive"),
        ({"sigma": math.nan}, "finite"),
        ({"shape": (4, 4, 4)}, "four lengths"),
    ],
)
def test_one_loop_refuses_what_has_no_answer(options, message):
    with pytest.raises(ValueError, match=message):
        cf.one_loop(
            **{"shape": SHAPE, "sigma": SIGMA, "f2": F2, "sea_masses": (0.001, 0.001), **QCD} | options
        )


@pytest.mark.parametrize("ensemble", ["chGUE", "chGOE", "chGSE"])
@pytest.mark.parametrize(("fermions", "masses"), [("staggered", ()), ("wilson", (0.001, 0.001, 0.03))])
def test_the_limit_undoes_one_loop_on_any_shapes(ensemble, fermions, masses):
    results = [exact(shape, masses, ensemble=ensemble, fermions=fermions) for shape in (SHAPE, (32,) * 4)]
    for some in (results, results[0]):
        limit = cf.chiral_limit(some)
        assert (
            limit.ok
            and limit.shape is None
            and (limit.sigma, limit.f2) == pytest.approx((SIGMA, F2), rel=1e-5)
        )
        assert limit.corrections[0] == pytest.approx((results[0].sigma / SIGMA, results[0].f2 / F2), rel=1e-5)
    assert limit.sea_masses == ((0, 0, 0.03) if masses else ()) and math.isnan(limit.p_value)


@pytest.mark.parametrize("with_f2", [True, False])
def test_several_masses_give_the_unknown_terms(with_f2):
    results = [exact(masses=(mass, mass), c=(0.05, -0.03), with_f2=with_f2) for mass in MASSES]
    limit = cf.chiral_limit(results, f2=None if with_f2 else F2)
    assert (limit.sigma, limit.f2) == pytest.approx((SIGMA, F2), rel=1e-5) and limit.p_value > 0.99
    assert abs(cf.chiral_limit(results[-1], f2=F2).sigma / SIGMA - 1) > 0.05


@pytest.mark.parametrize("correlation", [-0.8, 0.8])
def test_the_errors_are_those_of_refits_to_shifted_data(correlation):
    results = [replace(exact(shape), _correlation=correlation) for shape in ((12,) * 4, (14,) * 4)]
    limit, variance = cf.chiral_limit(results, f2=(F2, 0.03 * F2)), 0.0

    def shift(results, f2=F2):
        moved = cf.chiral_limit(results, f2=(f2, 0.03 * f2))
        return 10 * np.array([moved.sigma - limit.sigma, moved.f2 - limit.f2])

    for index, one in enumerate(results):
        changes = {"sigma": one.sigma + one.sigma_error / 10}, {"f2": one.f2 + one.f2_error / 10}
        a, b = (
            shift([*results[:index], replace(one, **change), *results[index + 1 :]]) for change in changes
        )
        variance += a**2 + b**2 + 2 * correlation * a * b
    expected = np.sqrt(variance + shift(results, 1.003 * F2) ** 2)
    assert (limit.sigma_error, limit.f2_error) == pytest.approx(expected, rel=0.02)


def test_sigma_and_f2_are_as_correlated_as_their_jackknives(study):
    for one in study:
        assert one._correlation == pytest.approx(np.corrcoef(*one.jackknife.values())[0, 1], abs=0.1)
        assert one._correlation > 0.1


def test_the_systematic_error_has_its_three_parts():
    result = replace(exact(with_f2=False), sigma_systematic=0.01 * exact().sigma)
    limit = cf.chiral_limit(result, f2=F2)
    # In an infinite box, two flavours have Σ_eff/Σ = 1 − 3M² ln(M²/μ²)/(32π² f_π²), with M² = m_π² = mΣ/F².
    of_scale = 3 * 0.001 * SIGMA / F2 * math.log(4) / (32 * math.pi**2 * 2 * F2) / limit.corrections[0][0]
    expected = math.hypot(0.01, of_scale, (limit.corrections[0][0] - 1) ** 2)
    assert limit.sigma_systematic / limit.sigma == pytest.approx(expected, rel=0.06)
    assert (limit.f2, limit.f2_error) == pytest.approx((F2, 0))


def test_coarse_staggered_fields_of_one_spatial_size_are_uncertain_by_the_whole_correction():
    small, long, large = (
        exact(shape, (), ensemble="chGSE", fermions="staggered") for shape in ((24,) * 4, SHAPE, (32,) * 4)
    )
    correction = small.sigma / SIGMA - 1
    assert cf.chiral_limit([small, long]).sigma_systematic / SIGMA == pytest.approx(correction, rel=1e-3)
    assert cf.chiral_limit([small, large]).sigma_systematic / SIGMA == pytest.approx(correction**2, rel=1e-3)


@pytest.mark.parametrize(("side", "ok", "warned"), [(24, True, False), (9, True, True), (5, False, True)])
def test_large_corrections_warn_and_then_fail(side, ok, warned):
    limit = cf.chiral_limit(exact((side,) * 4, with_f2=False), f2=F2)
    assert (limit.ok, any("next order" in warning for warning in limit.warnings)) == (ok, warned)


def test_the_correction_to_f2_counts_only_where_f2_was_measured():
    shape = (13, 13, 13, 39)
    assert cf.chiral_limit(exact(shape, (0.0, 0.0), with_f2=False), f2=F2).corrections[0][1] > 1.2
    with_f2, without = (
        cf.chiral_limit(exact(shape, (0.0, 0.0), with_f2=one), f2=F2) for one in (True, False)
    )
    assert "F²" in "".join(with_f2.warnings) and "F²" not in "".join(without.warnings)


def test_lattices_that_disagree_or_are_not_ok_spoil_the_limit():
    small, large = exact(), exact((32,) * 4)
    apart = cf.chiral_limit([small, replace(large, sigma=1.06 * large.sigma)])
    assert not apart.ok and apart.p_value < 1e-6 and "disagree" in repr(apart)
    covered = cf.chiral_limit(
        [small, replace(large, sigma=1.06 * large.sigma, sigma_systematic=0.06 * SIGMA)]
    )
    assert covered.ok and "disagree" in covered.warnings[0]
    assert "is not ok: Too odd" in repr(
        cf.chiral_limit([small, replace(large, ok=False, warnings=("Too odd.",))])
    )


@pytest.mark.parametrize(
    ("others", "message"),
    [
        ({"fermions": None}, "must state fermions"),
        ({"fermions": "wilson"}, "mix theories"),
        ({"ensemble": "chGOE"}, "mix theories"),
        ({"sea_masses": (0.001,) * 3}, "mix theories"),
        ({"sea_masses": ()}, "no chiral limit"),
        ({"beta": 2.1}, "different couplings"),
        ({"shape": None}, "finite lattice"),
        ({"sigma_error": 0.0}, "lacks a value or its error"),
    ],
)
def test_results_without_a_common_limit_are_refused(others, message):
    with pytest.raises(ValueError, match=message):
        cf.chiral_limit([exact(), replace(exact((32,) * 4), **others)])


def test_heavier_flavours_must_be_alike_and_a_lone_light_one_must_be_stated():
    with pytest.raises(ValueError, match="only the light masses may differ"):
        cf.chiral_limit([exact(masses=(0.001, 0.001, heavy)) for heavy in (0.03, 0.04)])
    split = replace(exact(masses=(0.001, 0.001, 0.03)), sea_masses=(0.0009, 0.0011, 0.03))
    with pytest.raises(ValueError, match="say how many"):
        cf.chiral_limit(split)
    assert cf.chiral_limit(split, light=np.int64(2)).sigma == pytest.approx(SIGMA, rel=1e-3)


def test_sigma_alone_and_the_u1_model_need_f2(drawn):
    u1 = cf.low_energy_constants(
        drawn(0) / 100, {0.05: drawn(0.1) / 100}, shape=(4,) * 4, model="u1", fermions="staggered"
    )
    for result in (exact(with_f2=False), u1):
        with pytest.raises(ValueError, match="need F²"):
            cf.chiral_limit(result)
    limit = cf.chiral_limit(u1, f2=0.2)
    assert limit.ok and limit.sigma == pytest.approx(u1.sigma / (1 + 0.140461 / (2 * 0.2 * 16)), rel=1e-6)


def test_the_mode_number_is_corrected_at_the_centre_of_its_window(paired):
    spectra, theory = 0.003 * paired("chGSE")[0], {"ensemble": "chGSE", "fermions": "staggered"}
    result = cf.low_energy_constants(spectra, shape=(6,) * 4, method="modes", window=(0.01, 0.026), **theory)
    limit = cf.chiral_limit(result, f2=0.1)
    at_centre, at_zero = (
        cf.one_loop((6,) * 4, limit.sigma, 0.1, level=level, **theory)[0] for level in (0.018, 0)
    )
    assert (
        result.sigma / limit.sigma == pytest.approx(at_centre, rel=1e-6) != pytest.approx(at_zero, rel=1e-4)
    )


def test_sampled_spectra_give_the_limit_with_a_jackknife_and_it_saves(study, tmp_path):
    limit = cf.chiral_limit(study)
    assert limit.ok and limit.volumes == tuple(study) and "corrections" in limit.to_dict()
    for name, true in {"sigma": SIGMA, "f2": F2}.items():
        error, samples = getattr(limit, f"{name}_error"), limit.jackknife[name]
        assert samples[0] == getattr(limit, name) == pytest.approx(true, abs=3 * error)
        assert math.sqrt(599) * samples[1:].std() == pytest.approx(
            error, rel=0.2
        )  # τ_int is noisy at n = 200
    limit.save(tmp_path / "limit.json")
    loaded = cf.load_result(tmp_path / "limit.json")
    assert str(loaded) == str(limit) and cf.chiral_limit(loaded.volumes).to_dict() == limit.to_dict()


def test_results_on_the_same_configurations_count_once(paired):
    spectra, options = 0.003 * paired("chGSE")[0], {"shape": (6,) * 4, "fermions": "staggered", "beta": 1}
    whole, cut, noisy, first, second = (
        cf.low_energy_constants(one, **options)
        for one in (spectra, spectra[200:], spectra[:600] * 1.0001, spectra[:500], spectra[500:])
    )
    limit = cf.chiral_limit([cut, whole, noisy, whole], f2=0.1)
    assert len(limit.volumes) == 1 and "Left out 3 results" in limit.warnings[0]
    assert len(cf.chiral_limit([first, second], f2=0.1).volumes) == 2


def test_two_shapes_of_a_real_lattice_agree_after_the_correction_alone():
    results = [
        cf.low_energy_constants(
            lattice.simulate(shape, beta=0, configs=configs, seed=1, workers=1, progress=False)
        )
        for shape, configs in (((4, 4, 4, 4), 1200), ((4, 4, 4, 16), 400))
    ]
    limits = [cf.chiral_limit(one, f2=0.283) for one in results]  # F² is that of a larger study
    before, after = (
        (a.sigma - b.sigma) / math.hypot(a.sigma_error, b.sigma_error) for a, b in (results, limits)
    )
    assert before > 3 > abs(after)


def test_every_report_says_where_it_stands(study, drawn):
    def words(result):
        return " ".join(str(result).split())

    result, alone = study[1], cf.low_energy_constants(drawn(0), shape=(4,) * 4)
    pion, correction = (
        24 * math.sqrt(0.001 * result.sigma / result.f2),
        cf.chiral_limit(result).corrections[0][0] - 1,
    )
    for part in (
        f"m/Δ = {0.001 / result.delta_fit.delta:.3g}",
        f"f_πL = {24 * result.f_pi:.3g}",
        f"m_πL = {pion:.3g}",
        f"Σ by {correction:+.1%}",
    ):
        assert part in words(result)
    assert (
        "by 4" not in words(result) and "Σ is this box's" in words(alone) and "chiral_limit" in words(alone)
    )
    assert len(str(result).splitlines()) <= 24


@pytest.mark.parametrize(("fermions", "tastes"), [("staggered", 4), ("rooted", 1), ("wilson", 1)])
def test_physical_units_are_for_one_flavour_and_carry_every_error(fermions, tastes):
    result = replace(
        exact(fermions=fermions),
        sigma=0.008 * tastes,
        sigma_error=0.00024 * tastes,
        sigma_systematic=0.00048 * tastes,
        f2=0.005 * tastes,
        f2_error=0.0002 * tastes,
    )
    mev = result.physical(spacing=(0.1973269804, 0.001973269804), z=(1.331, 0.07986))  # 1/a = 1 GeV
    assert (mev.sigma_cube_root, mev.f_pi) == pytest.approx((220, 100))
    assert mev.sigma_cube_root_error == pytest.approx(220 * math.hypot(0.01, 0.01, 0.02))
    assert (mev.sigma_cube_root_systematic, mev.f_pi_error) == pytest.approx(
        (4.4, 100 * math.hypot(0.02, 0.01))
    )
    assert ("Z_P" in str(mev)) == (fermions == "wilson") and "effective values" in mev.warnings[0]


def test_physical_units_keep_the_verdict_and_need_the_fermions_and_sound_numbers():
    assert not replace(exact(), ok=False).physical(spacing=0.1).ok
    alone = exact(with_f2=False).physical(spacing=np.float32(0.1))
    assert math.isnan(alone.f_pi) and "bare" in str(alone) and "f_π =" not in repr(alone)
    with pytest.raises(ValueError, match="one flavour or to four tastes"):
        replace(exact(), fermions=None).physical(spacing=0.1)
    for options in (
        {"spacing": 0},
        {"spacing": "a"},
        {"spacing": (0.1, -1)},
        {"spacing": 0.1, "z": math.nan},
    ):
        with pytest.raises(ValueError, match="must be"):
            exact().physical(**options)


def test_one_command_takes_three_saved_results_to_mev_and_latex(run, study, tmp_path):
    mev = cf.chiral_limit(study).physical(spacing=(0.2, 0.002), z=(1.1, 0.02))
    flags = "--chiral-limit --spacing 0.2 0.002 --z 1.1 0.02"
    status, out, err = run(f"summary {flags} m0.json m1.json m2.json --csv --plot limit.png")
    *_, row = csv.DictReader(io.StringIO(out))
    assert status == 0 and "ħc/a" in err and (tmp_path / "limit.png").exists()
    for part in ("", "_error", "_systematic"):
        assert float(row[f"sigma_cube_root_mev{part}"]) == pytest.approx(
            getattr(mev, f"sigma_cube_root{part}")
        )
    latex = run(f"summary m*.json {flags} --latex")[1]
    assert r"$\Sigma^{1/3}$/MeV" in latex and f"${mev.sigma_cube_root:.1f}(" in latex.splitlines()[-3]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--f2 0.006", "belong to --chiral-limit"),
        ("--z 1.1", "give --spacing too"),
        ("--chiral-limit --light 3", "more than the 2"),
        ("--chiral-limit --f2 -1", "positive"),
        ("--spacing nan", "positive and finite"),
        ("--extrapolate --power nan", "finite"),
        ("--extrapolate", "two different volumes"),
    ],
)
def test_the_command_fails_if_it_cannot_do_what_was_asked(flags, message, run):
    status, _, err = run(f"summary m*.json {flags}")
    assert status == 2 and message in err


def test_the_figure_shows_each_mass_before_and_after_its_correction(study):
    limit = cf.chiral_limit(study)
    (x, before), (_, after) = (points[0].get_data() for points in limit.plot().containers)
    assert list(x) == list(MASSES) and list(before) == [one.sigma for one in study]
    assert list(after) == pytest.approx([limit.sigma] * 3, abs=3 * study[0].sigma_error)
    assert list(cf.plot_constants(study, against="mass").containers[0][0].get_xdata()) == list(MASSES)


def test_masses_that_nearly_agree_count_as_one(paired):
    limit = cf.chiral_limit([exact(), exact((32,) * 4, (0.00102, 0.00102))])
    assert limit.sigma_error < 0.005 * SIGMA and limit.p_value > 0.99
    spectra, options = 3e-4 * paired("chGUE", sea=(1.0, 1.0))[0], {"shape": SHAPE, "beta": 1, **QCD}
    twice = [
        cf.low_energy_constants(spectra, sea_masses=(mass, mass), **options)
        for mass in (3e-4, np.float32(3e-4))
    ]
    assert len(cf.chiral_limit(twice, f2=F2).volumes) == 1


def test_masses_too_close_for_a_lever_do_not_pass_in_silence():
    results = [
        replace(one, sigma_error=0.02 * SIGMA)
        for one in (exact(masses=(m, m), with_f2=False) for m in (0.001, 0.00106))
    ]
    assert "The errors of Σ add up to" in cf.chiral_limit(results, f2=F2).warnings[0]


@pytest.mark.parametrize(("mass", "level", "ok"), [(0.003, 0.14, True), (0.012, 0.31, False)])
def test_past_the_reach_of_one_loop_a_false_solution_does_not_pass(mass, level, ok, paired):
    """In the second case the true correction is −58%, but a far smaller Σ matches too."""
    shape, theory = (32, 32, 32, 64), {"sea_masses": (mass, mass), **QCD}
    fit = replace(cf.fit_delta(paired("chGUE")[0], ensemble="chGUE"), window=(0, 2 * level))
    sigma = 6e-4 * cf.one_loop(shape, 6e-4, 4e-4, level=level, **theory)[0]
    result = replace(exact(shape, (mass, mass), with_f2=False), sigma=sigma, sigma_error=1e-6, delta_fit=fit)
    limit = cf.chiral_limit(result, f2=4e-4)
    assert "heavier than μ" in limit.warnings[0] and limit.ok == ok == (abs(limit.sigma / 6e-4 - 1) < 0.01)


def test_an_f2_in_other_units_is_questioned():
    assert "lattice units" in cf.chiral_limit(exact(with_f2=False), f2=92).warnings[0]
    for f2 in (1e300, 1e-300, True):
        with pytest.raises(ValueError, match="sensible size"):
            cf.chiral_limit(exact(with_f2=False), f2=f2)


@pytest.mark.parametrize(("f2", "ok", "warned"), [(F2, True, False), (0.11, True, True), (92, False, True)])
def test_an_f2_in_another_unit_does_not_pass_in_silence(f2, ok, warned):
    """0.11 is a f_π, and 92 is f_π in MeV."""
    limit = cf.chiral_limit(exact(with_f2=False), f2=f2)
    assert (limit.ok, "too large for this Σ" in str(limit)) == (ok, warned)
