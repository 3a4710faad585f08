"""From effective values to the chiral limit, and on to MeV."""

import csv
import io
import math
import shlex
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate

import crossover_fit as cf
import lattice
from crossover_fit.cli import main
from crossover_fit.remarks import fault
from crossover_fit.theory import symmetry_class
from crossover_fit.theory.one_loop import one_loop_factors

SIGMA, F2, SHAPE = 0.03, 0.006, (24, 24, 24, 48)
QCD = {"ensemble": "chGUE", "fermions": "overlap"}
MASSES = (0.0005, 0.001, 0.002)


@pytest.fixture
def exact(box_result):
    """A result with the values that one loop predicts, and errors of 0.5% and 2%."""

    def exact(shape=SHAPE, masses=(0.001, 0.001), with_f2=True, times=(1, 1), light=None, **labels):
        theory = {name: labels.pop(name, usual) for name, usual in QCD.items()}
        sigma, f2 = np.multiply(
            cf.one_loop(shape, SIGMA, F2, sea_masses=masses, light=light, **theory), times
        )
        return box_result(shape, masses, SIGMA * sigma, F2 * f2 if with_f2 else math.nan, **theory, **labels)

    return exact


@pytest.fixture(scope="module")
def study(sampled):
    """Fits of sampled two-flavour spectra at three masses, with an L₆ that the fit is not told."""
    results, volume = [], math.prod(SHAPE)
    for seed, mass in enumerate(MASSES):
        loops = cf.one_loop(SHAPE, SIGMA, F2, sea_masses=(mass, mass), **QCD)
        sigma, f2 = (SIGMA, F2) * (loops + np.array([0.006, 0.004]) * mass * SIGMA / F2**2)
        delta = math.pi / (sigma * volume)
        sea = (round(mass / delta, 3),) * 2
        drawn = sampled(200, (0, 0.01), ensemble="chGUE", sea_masses=sea, rng=seed)
        before, after = delta * drawn.swapaxes(0, 1)
        twisted = {0.01 * SHAPE[-1] / math.sqrt(8 * volume * f2): after}
        results.append(
            cf.low_energy_constants(before, twisted, shape=SHAPE, beta=2, sea_masses=(mass, mass), **QCD)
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


def total(result, name="sigma"):
    return math.hypot(getattr(result, f"{name}_error"), getattr(result, f"{name}_systematic"))


@pytest.mark.parametrize("ensemble", ["chGUE", "chGOE", "chGSE"])
@pytest.mark.parametrize(("fermions", "masses"), [("staggered", ()), ("wilson", (0.001, 0.001, 0.03))])
def test_the_limit_undoes_one_loop_on_any_shapes(ensemble, fermions, masses, exact):
    results = [exact(shape, masses, ensemble=ensemble, fermions=fermions) for shape in (SHAPE, (32,) * 4)]
    for some in (results, results[0]):
        limit = cf.chiral_limit(some)
        assert limit.ok and limit.shape is None
        assert (limit.sigma, limit.f2) == pytest.approx((SIGMA, F2), rel=1e-5)
        assert limit.corrections[0] == pytest.approx((results[0].sigma / SIGMA, results[0].f2 / F2), rel=1e-5)
        assert math.hypot(*limit.budget.values()) == pytest.approx(total(limit))
    assert limit.sea_masses == ((0, 0, 0.03) if masses else ()) and math.isnan(limit.p_value)


@pytest.mark.parametrize(
    ("name", "options", "f2", "expected", "error"),
    [
        ("su2_L8_beta2.1", {"method": "modes"}, (0.0465, 0.002), 0.3634, 0.0066),
        ("su2_L8_beta2.1", {"levels": 4}, (0.0465, 0.002), 0.3610, 0.0076),
        ("su2_L8_beta1.0", {"method": "modes"}, (0.1968, 0.0018), 1.0506, 0.0048),
        (None, {}, (0.1968, 0.0018), 1.044, 0.017),
    ],
)
def test_real_lattices_give_the_limits_of_an_independent_program(
    name, options, f2, expected, error, data, example
):
    spectra, side = (np.load(data / f"{name}.npz")["spectra"][:, 0], 8) if name else (example[0], 4)
    limit = cf.chiral_limit(
        cf.low_energy_constants(spectra, shape=(side,) * 4, fermions="staggered", **options), f2=f2
    )
    assert limit.ok and limit.sigma == pytest.approx(expected, abs=0.2 * error)
    assert total(limit) == pytest.approx(error, rel=0.05) and (limit.f2, limit.f2_error) == f2
    assert math.sqrt(len(spectra)) * limit.jackknife["sigma"].std() == pytest.approx(
        limit.budget["statistics"], rel=0.2
    )


def test_one_lattice_has_each_unknown_term_as_its_error(exact):
    result = exact((10,) * 4, (0.004, 0.004), with_f2=False, systematic=0.01)
    limit = cf.chiral_limit(result, f2=(F2, 0.1 * F2))
    xi, y = 0.004 * SIGMA / F2 / (16 * math.pi**2 * F2), 0.05 * 2 / (F2 * 100)

    def log_effective(sigma, f2):
        return math.log(sigma * cf.one_loop((10,) * 4, sigma, f2, sea_masses=(0.004, 0.004), **QCD)[0])

    per_sigma, per_f2 = (
        (log_effective(*np.exp(step) * (SIGMA, F2)) - log_effective(SIGMA, F2)) / 1e-6
        for step in 1e-6 * np.eye(2)
    )
    expected = {
        "statistics": 0.005,
        "F": 0.1 * abs(per_f2),
        "light masses": math.hypot(xi, xi**2),
        "volume": math.hypot(xi * y, y**2),
        "levels and charges": 0.01,
    }
    assert limit.budget == pytest.approx(
        {source: SIGMA * one / per_sigma for source, one in expected.items()}, rel=1e-3
    )
    assert limit.sigma_error == pytest.approx(math.hypot(limit.budget["statistics"], limit.budget["F"]))
    assert all(source in str(limit) for source in expected)


def test_several_masses_give_the_term_in_the_mass(exact):
    def with_term(mass):
        return exact(masses=(mass, mass), times=np.exp([4 * mass, -3 * mass]), error=1e-4)

    several, one = (
        cf.chiral_limit([with_term(mass) for mass in MASSES]),
        cf.chiral_limit(with_term(MASSES[-1])),
    )
    assert several.sigma == pytest.approx(SIGMA, rel=1e-3) and several.p_value > 0.5
    assert 0.007 < one.sigma / SIGMA - 1 < total(one) / SIGMA and total(several) < total(one) / 3
    assert "one mass" in [remark.code for remark in one.remarks]


def test_a_second_volume_does_not_make_the_other_tastes_known(exact):
    small, large = (exact((side,) * 4, (), ensemble="chGSE", fermions="staggered") for side in (20, 24))
    y = 0.05 / (F2 * np.array([20, 24]) ** 2)
    covariance = np.diag([0.005**2] * 2) + (np.outer(y, y) + np.outer(y, y) ** 2) * [[1, 0.5], [0.5, 1]]
    expected = np.linalg.inv(covariance).sum() ** -0.5
    assert total(cf.chiral_limit([small, large], f2=F2)) / SIGMA == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("correlation", [-0.8, 0.8])
def test_the_errors_are_those_of_refits_to_shifted_data(correlation, exact):
    shapes, given = ((16,) * 4, (18,) * 4), (F2, 0.03 * F2)

    def limit(first=(1, 1), second=(1, 1), f2=given):
        pairs = zip(shapes, (first, second), strict=True)
        return cf.chiral_limit(
            [exact(one, times=times, correlation=correlation) for one, times in pairs], f2=f2
        )

    def shift(**changes):
        moved = limit(**changes)
        return 10 * np.array([moved.sigma - SIGMA, moved.f2 - F2])

    variance = shift(f2=(1.003 * F2, 1.003 * given[1])) ** 2
    for which in ("first", "second"):
        a, b = (shift(**{which: times}) for times in ((1.0005, 1), (1, 1.002)))
        variance += a**2 + b**2 + 2 * correlation * a * b
    assert (limit().sigma_error, limit().f2_error) == pytest.approx(np.sqrt(variance), rel=0.02)


def test_sigma_and_f2_are_as_correlated_as_their_jackknives(study):
    """The noise of τ_int moves each correlation by 0.07 at n = 200, so three are averaged."""
    ours, theirs = np.mean(
        [(one.correlation, np.corrcoef(*one.jackknife.values())[0, 1]) for one in study], axis=0
    )
    assert 0.1 < ours == pytest.approx(theirs, abs=0.1)


@pytest.mark.parametrize(("side", "severity"), [(24, None), (9, "warning"), (5, "fault")])
def test_large_corrections_warn_and_then_fail(side, severity, exact):
    limit = cf.chiral_limit(exact((side,) * 4, with_f2=False), f2=F2)
    assert next((one.severity for one in limit.remarks if one.code == "correction"), None) == severity


def test_the_correction_to_f2_counts_only_where_f2_was_measured(exact, codes):
    with_f2, without = (
        cf.chiral_limit(exact((13, 13, 13, 39), (0.0, 0.0), one), f2=F2) for one in (True, False)
    )
    assert (
        without.corrections[0][1] > 1.2
        and codes(with_f2, "warning") == ["correction"]
        and not without.warnings
    )


def test_lattices_that_disagree_or_are_not_ok_spoil_the_limit(exact, codes):
    small, large = exact(), (32,) * 4
    apart, covered = (
        cf.chiral_limit([small, exact(large, times=(1.06, 1), systematic=one)]) for one in (0, 0.06)
    )
    assert codes(apart, "fault") == ["agreement"] and apart.p_value < 1e-6 and not covered.warnings
    odd = replace(exact(large), remarks=(fault("history", "Too odd."),))
    assert codes(limit := cf.chiral_limit([small, odd]), "fault") == ["volume"] and "Too odd" in repr(limit)


@pytest.mark.parametrize(
    ("others", "message"),
    [
        ({"fermions": None}, "must state fermions"),
        ({"fermions": "wilson"}, "mix theories"),
        ({"ensemble": "chGOE"}, "mix theories"),
        ({"masses": (0.001,) * 3}, "mix theories"),
        ({"masses": ()}, "no chiral limit"),
        ({"beta": 2.1}, "different couplings"),
        ({"shape": None}, "finite lattice"),
        ({"error": 0.0}, "lacks a value or its error"),
    ],
)
def test_results_without_a_common_limit_are_refused(others, message, exact, box_result):
    other = box_result(**{"shape": (32,) * 4, "masses": (0.001, 0.001), "sigma": SIGMA, **QCD} | others)
    with pytest.raises(ValueError, match=message):
        cf.chiral_limit([exact(), other])


def test_at_constant_trace_the_heavy_mass_goes_to_the_whole_trace(box_result, remark):
    """The first lattice has three equal masses."""
    results = []
    for light in (0.004, 0.002, 0.001):
        masses = (light, light, 0.012 - 2 * light)
        loops = one_loop_factors(
            SHAPE, SIGMA, F2, symmetry_class("chGUE"), masses, (0, 0, 0.012), anomaly=True
        )
        results.append(box_result(SHAPE, masses, SIGMA * float(loops[0]), **QCD))
    limit = cf.chiral_limit(results, f2=F2)
    assert (limit.sigma, *limit.sea_masses) == pytest.approx((SIGMA, 0, 0, 0.012), rel=1e-6)
    assert (
        limit.light == 2
        and limit.budget["heavy masses"] > 0
        and "0.012" in remark(limit, "heavy masses").text
    )


def test_heavy_masses_that_point_nowhere_and_a_lone_light_flavour_are_refused(exact):
    with pytest.raises(ValueError, match="change too much"):
        cf.chiral_limit([exact(masses=(m, m, heavy)) for m, heavy in ((0.001, 0.03), (0.0015, 0.06))])
    split = exact(masses=(0.0009, 0.0011, 0.03), light=2)
    with pytest.raises(ValueError, match="say how many"):
        cf.chiral_limit(split)
    assert cf.chiral_limit(split, light=np.int64(2)).sigma == pytest.approx(SIGMA, rel=1e-5)


def test_light_masses_that_hardly_differ_do_not_magnify_a_mistuned_heavy_one(exact):
    """A line through these would put the strange quark at 0.018."""
    limit = cf.chiral_limit([exact(masses=(m, m, heavy)) for m, heavy in ((0.001, 0.03), (0.0011, 0.0312))])
    assert limit.sea_masses[-1] == pytest.approx(0.0306)


def test_a_mistuned_charm_quark_changes_nothing(exact):
    tuned, mistuned = (
        cf.chiral_limit(
            [
                exact(masses=(m, m, 0.03, charm), with_f2=False)
                for m, charm in zip(MASSES, charms, strict=True)
            ],
            f2=F2,
        )
        for charms in ((1.0, 1.0, 1.0), (1.05, 0.97, 1.0))
    )
    assert (mistuned.sigma, total(mistuned)) == pytest.approx((tuned.sigma, total(tuned)), rel=1e-3)


def test_sigma_alone_and_the_u1_model_need_f2(drawn, exact):
    twisted = {0.05: drawn(0.1) / 100}
    u1 = cf.low_energy_constants(drawn(0) / 100, twisted, shape=(4,) * 4, model="u1", fermions="staggered")
    for result in (exact(with_f2=False), u1):
        with pytest.raises(ValueError, match="need F²"):
            cf.chiral_limit(result)
    limit = cf.chiral_limit(u1, f2=0.2)
    assert limit.ok and limit.sigma == pytest.approx(u1.sigma / (1 + 0.140461 / (2 * 0.2 * 16)), rel=1e-6)


@pytest.mark.parametrize("fermions", ["overlap", "wilson"])
def test_a_density_that_follows_one_loop_gives_its_limit_from_the_mode_number(fermions, sampled, with_copies):
    """One loop tilts the density by 3%."""
    shape, sigma, f2, masses = (32, 32, 32, 64), 0.004, 0.0012, np.array([0.001, 0.001, 0.02])
    theory = {"ensemble": "chGUE", "fermions": fermions, "sea_masses": masses}
    grid, delta = np.linspace(0, 0.03, 61), math.pi / (sigma * math.prod(shape))
    density = np.array([cf.one_loop(shape, sigma, f2, level=one, **theory)[0] for one in grid]) / delta
    drawn = sampled(
        300, 0, ensemble="chGUE", sea_masses=tuple((masses * density[0]).round(2)), levels=60, rng=3
    )
    spectra = np.interp(drawn, integrate.cumulative_trapezoid(density, grid, initial=0), grid)
    listed = with_copies(spectra / delta, 0, 2) * delta if fermions == "wilson" else spectra
    result = cf.low_energy_constants(listed, shape=shape, method="modes", nu=0, **theory)
    limit = cf.chiral_limit(result, f2=f2)
    assert abs(result.delta_fit.density.tilt) > 0.02 and limit.ok and limit.p_value > 0.01
    assert (
        limit.sigma == pytest.approx(sigma, abs=3 * limit.sigma_error) and limit.sigma_error < 0.005 * sigma
    )


@pytest.fixture
def with_shoulder(sampled, with_copies):
    """A Wilson box whose density is that of Σ = 0.004 at the origin, and then rises."""
    shape, sigma, mass = (48, 48, 48, 96), 0.004, 3.0
    delta = math.pi / (sigma * math.prod(shape))
    drawn = sampled(200, 0, ensemble="chGUE", sea_masses=(mass, mass), levels=60, rng=4)
    grid = np.linspace(0, 100, 1001)

    def with_shoulder(rise, rows=slice(None), scale=1.0):
        count = grid + rise * (grid - 6 * (1 - np.exp(-grid / 6)))
        levels = scale * delta * with_copies(np.interp(drawn[rows], count, grid), 0, 2)
        m = mass * delta
        spectra = cf.read_spectra(levels**2 + m**2, squared=True, mass=m, fermions="wilson")
        return cf.low_energy_constants(
            spectra, shape=shape, ensemble="chGUE", sea_masses=(m, m), nu=0, beta=1
        )

    return with_shoulder


@pytest.mark.parametrize("rise", [-0.2, 0.04, 0.25])
def test_a_bend_that_one_loop_does_not_explain_goes_into_the_budget(rise, with_shoulder, codes):
    flat, bent = (cf.chiral_limit(with_shoulder(one), f2=0.002) for one in (0, rise))
    assert not flat.warnings and total(flat) < 0.005 * flat.sigma
    assert bent.ok and ("tilt" in codes(bent, "warning")) == (abs(rise) > 0.15)
    assert abs(bent.sigma - flat.sigma) < 2 * bent.budget["window"] < 2 * abs(rise) * flat.sigma


def test_no_bend_excuses_lattices_whose_scales_differ(with_shoulder, codes):
    halves = with_shoulder(0, slice(100)), with_shoulder(0, slice(100, None), scale=1.025)
    assert codes(cf.chiral_limit(halves, f2=0.002), "fault") == ["agreement"]


def test_flavours_that_the_laws_leave_out_are_put_back(paired):
    """A flavour at m/Δ = 400 lowers the density by 1/(400π), and one loop expects the laws to know that."""
    spectra, shape = 3e-4 * paired("chGUE", sea=(1.0, 1.0))[0], SHAPE
    result = cf.low_energy_constants(spectra, shape=shape, sea_masses=(3e-4, 3e-4, 0.12), **QCD)
    limit = cf.chiral_limit(result, f2=F2)
    assert limit.sigma * limit.corrections[0][0] / result.sigma - 1 == pytest.approx(
        1 / (400 * math.pi), rel=0.02
    )


def test_a_mode_number_of_an_earlier_release_must_be_fitted_again(paired):
    result = cf.low_energy_constants(
        paired("chGSE")[0] / 300, shape=(6,) * 4, fermions="staggered", method="modes"
    )
    with pytest.raises(ValueError, match=r"origin.*Fit its spectra again"):
        cf.chiral_limit(replace(result, delta_fit=replace(result.delta_fit, density=None)), f2=0.1)


def test_sampled_spectra_give_the_limit_with_a_jackknife_and_it_saves(study, tmp_path):
    limit = cf.chiral_limit(study)
    assert limit.ok and limit.volumes == tuple(study) and {"corrections", "budget"} <= limit.to_dict().keys()
    for name, true in {"sigma": SIGMA, "f2": F2}.items():
        error, samples = getattr(limit, f"{name}_error"), limit.jackknife[name]
        assert samples[0] == getattr(limit, name) == pytest.approx(true, abs=3 * total(limit, name))
        # τ_int is noisy at n = 200.
        assert math.sqrt(599) * samples[1:].std() == pytest.approx(error, rel=0.2)
    mev = limit.physical(spacing=0.2)
    assert mev.jackknife["f_pi"] == pytest.approx(np.sqrt(2 * limit.jackknife["f2"]) * 197.327 / 0.2)
    for result in (limit, mev):
        result.save(tmp_path / "limit.json")
        loaded = cf.load_result(tmp_path / "limit.json")
        assert (str(loaded), loaded.to_dict(), loaded.approach) == (
            str(result),
            result.to_dict(),
            result.approach,
        )
        assert cf.chiral_limit(loaded.volumes).to_dict() == limit.to_dict()


def test_of_results_on_the_same_configurations_the_largest_counts(paired, remark):
    spectra, options = 0.003 * paired("chGSE")[0], {"shape": (6,) * 4, "fermions": "staggered", "beta": 1}
    whole, cut, noisy, first, second = (
        cf.low_energy_constants(one, **options)
        for one in (spectra, spectra[200:], spectra[:600] * 1.0001, spectra[:500], spectra[500:])
    )
    sure = replace(cut.quantities["sigma"], error=1e-9)
    limit = cf.chiral_limit(
        [replace(cut, quantities=cut.quantities | {"sigma": sure}), whole, noisy, whole], f2=0.1
    )
    assert limit.volumes == (whole,) and "3 results" in remark(limit, "shared").text
    assert len(cf.chiral_limit([first, second], f2=0.1).volumes) == 2


@pytest.mark.parametrize("rows", [slice(None), slice(100, None)])
@pytest.mark.parametrize("other", [{"shape": (24,) * 4}, {"sea_masses": (3.1e-4, 3.1e-4)}, {"beta": 1.1}])
def test_one_set_of_spectra_for_two_lattices_is_refused(other, rows, paired):
    spectra = 3e-4 * paired("chGUE", sea=(1.0, 1.0))[0]
    options = {"shape": SHAPE, "beta": 1, "sea_masses": (3e-4, 3e-4), **QCD}
    results = (
        cf.low_energy_constants(spectra, **options),
        cf.low_energy_constants(spectra[rows], **options | other),
    )
    with pytest.raises(ValueError, match="same spectra"):
        cf.continuum_limit(results, spacing={1: 0.2, 1.1: 0.18}, z={1: 1, 1.1: 1}, f_pi=90)


def test_one_wilson_file_read_with_two_masses_is_refused(paired, with_copies):
    squares = (3e-4 * with_copies(paired("chGUE", sea=(1.0, 1.0))[0], 0, 2)) ** 2 + 3e-4**2
    results = [
        cf.low_energy_constants(
            cf.read_spectra(squares, fermions="wilson", squared=True, mass=mass),
            shape=SHAPE,
            ensemble="chGUE",
            sea_masses=(mass, mass),
            window=(6e-4, 2.4e-3),
            nu=0,
        )
        for mass in (3e-4, 2e-4)
    ]
    with pytest.raises(ValueError, match="same spectra"):
        cf.chiral_limit(results, f2=F2)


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
    assert "by 4" not in words(result) and "chiral_limit" in words(alone)
    assert len(str(result).splitlines()) <= 24


@pytest.mark.parametrize(("fermions", "tastes"), [("staggered", 4), ("rooted", 1), ("wilson", 1)])
def test_physical_units_are_for_one_flavour_and_carry_every_error(fermions, tastes, box_result, codes):
    result = box_result(
        SHAPE, (), 0.008 * tastes, 0.005 * tastes, "chGUE", fermions, error=0.03, systematic=0.06
    )
    mev = result.physical(spacing=(0.1973269804, 0.001973269804), z=(1.331, 0.07986))  # 1/a = 1 GeV
    assert (mev.sigma_cube_root, mev.f_pi) == pytest.approx((220, 100))
    assert mev.budget == pytest.approx({"statistics": 2.2, "systematic": 4.4, "scale": 2.2, "Z": 4.4})
    assert mev.sigma_cube_root_error == pytest.approx(220 * math.hypot(0.01, 0.01, 0.02))
    assert (mev.sigma_cube_root_systematic, mev.f_pi_error) == pytest.approx(
        (4.4, 100 * math.hypot(0.06, 0.01))
    )
    assert ("Z_P" in str(mev)) == (fermions == "wilson") and codes(mev, "warning") == ["effective"]


def test_the_budget_of_a_limit_goes_into_mev(exact):
    limit = cf.chiral_limit(exact(with_f2=False), f2=(F2, 0.1 * F2))
    mev = limit.physical(spacing=(0.2, 0.002), z=(1, 0.03))
    shares = {source: error / (3 * limit.sigma) for source, error in limit.budget.items()} | {
        "scale": 0.01,
        "Z": 0.01,
    }
    assert mev.budget == pytest.approx({source: mev.sigma_cube_root * one for source, one in shares.items()})
    assert math.hypot(*mev.budget.values()) == pytest.approx(total(mev, "sigma_cube_root"))
    assert "as given" in repr(mev) and "systematic" not in repr(mev)
    assert "systematic" in repr(cf.chiral_limit(exact(masses=(0.004, 0.004), with_f2=False), f2=F2))
    assert mev.approach[0].curve[0] == pytest.approx(mev.sigma_cube_root)
    assert mev.approach[0].band[0] == pytest.approx(mev.sigma_cube_root * total(limit) / (3 * limit.sigma))


def test_physical_units_keep_the_verdict_and_need_the_fermions_and_sound_numbers(exact, box_result):
    assert not replace(exact(), remarks=(fault("history", "Odd."),)).physical(spacing=0.1).ok
    alone = exact(with_f2=False).physical(spacing=np.float32(0.1))
    assert math.isnan(alone.f_pi) and "bare" in str(alone) and "f_π =" not in repr(alone)
    with pytest.raises(ValueError, match="one flavour or to four tastes"):
        box_result(SHAPE, (), SIGMA).physical(spacing=0.1)
    for options in (
        {"spacing": 0},
        {"spacing": "a"},
        {"spacing": (0.1, -1)},
        {"spacing": 0.1, "z": math.nan},
    ):
        with pytest.raises(ValueError, match="must be"):
            exact().physical(**options)


@pytest.mark.parametrize(
    ("spacing", "unit"),
    [
        (2192, "1/a in MeV, give 0.09"),
        (2.192, "1/a in GeV, give 0.09"),
        (0.5, "a in 1/GeV"),
        (4.562e-4, "1/MeV, give 0.09"),
    ],
)
def test_a_spacing_in_another_unit_is_refused_and_the_unit_named(spacing, unit, exact):
    with pytest.raises(ValueError, match=unit):
        exact().physical(spacing=(spacing, spacing / 100))
    assert exact().physical(spacing=0.499).ok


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
    assert r"$\Sigma^{1/3}$/MeV" in latex and f"${int(mev.sigma_cube_root)}." in latex
    assert "{scale} &" in latex  # a row of the budget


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


def test_the_approach_is_a_line_through_the_corrected_values_that_ends_in_the_limit(exact):
    limit = cf.chiral_limit([exact(masses=(m, m), times=np.exp([4 * m, 0]), error=1e-4) for m in MASSES])
    of_sigma, of_f2 = limit.approach
    assert (of_sigma.axis, of_sigma.places, of_f2.quantity) == ("mass", MASSES, "f2")
    assert of_sigma.values == pytest.approx(SIGMA * np.exp(4 * np.array(MASSES)), rel=1e-3)
    assert of_sigma.curve == pytest.approx(SIGMA * np.exp(4 * np.array(of_sigma.grid)), rel=1e-3)
    assert (of_sigma.curve[0], of_sigma.band[0]) == pytest.approx((limit.sigma, total(limit)), rel=1e-4)


def test_masses_that_differ_by_rounding_are_one(paired):
    spectra, options = 3e-4 * paired("chGUE", sea=(1.0, 1.0))[0], {"shape": SHAPE, "beta": 1, **QCD}
    twice = [
        cf.low_energy_constants(spectra, sea_masses=(mass, mass), **options)
        for mass in (3e-4, np.float32(3e-4))
    ]
    assert len(cf.chiral_limit(twice, f2=F2).volumes) == 1


def test_large_errors_do_not_pass_in_silence(exact, codes):
    loose, useless = (cf.chiral_limit(exact(with_f2=False, error=one), f2=F2) for one in (0.25, 0.6))
    assert codes(loose, "warning") == codes(useless, "fault") == ["precision"]


def test_past_the_reach_of_one_loop_a_false_solution_does_not_pass(paired, box_result, codes):
    """The true correction is −58%, but a far smaller Σ matches too."""
    shape, masses = (32, 32, 32, 64), (0.012, 0.012)
    sigma = 6e-4 * cf.one_loop(shape, 6e-4, 4e-4, sea_masses=masses, level=0.31, **QCD)[0]
    fit = cf.fit_delta(paired("chGUE")[0], ensemble="chGUE", fermions="overlap", method="modes")
    density = replace(fit.density, tilt=math.nan)
    fit = replace(fit, window=(0.3, 0.32), theory=replace(fit.theory, fermions="wilson"), density=density)
    result = replace(box_result(shape, masses, sigma, **QCD), delta_fit=fit)
    result = replace(
        result,
        quantities=result.quantities
        | {"sigma": replace(result.quantities["sigma"], jackknife=np.full(1001, sigma))},
    )
    limit = cf.chiral_limit(result, f2=4e-4)
    assert limit.sigma < 4e-4 and codes(limit, "fault")[0] == "correction" and "heavier than μ" in repr(limit)


@pytest.mark.parametrize(("f2", "severity"), [(F2, None), (0.11, "warning"), (92, "fault"), (1e-8, "fault")])
def test_an_f2_in_another_unit_does_not_pass_in_silence(f2, severity, exact):
    """0.11 is a f_π, and 92 is f_π in MeV."""
    limit = cf.chiral_limit(exact(with_f2=False), f2=f2)
    assert next((one.severity for one in limit.remarks if one.code == "units"), None) == severity


@pytest.mark.parametrize("f2", [1e300, 1e-300, True])
def test_an_f2_of_no_sensible_size_is_refused(f2, exact):
    with pytest.raises(ValueError, match="sensible size"):
        cf.chiral_limit(exact(with_f2=False), f2=f2)


@pytest.mark.parametrize("f2", [1e-11, 1e-7, 1e-4])
def test_a_tiny_f2_is_not_ok_and_raises_no_numerical_warning(f2, exact):
    with warnings.catch_warnings(action="error"):
        assert not cf.chiral_limit([exact(masses=(m, m), with_f2=False) for m in MASSES], f2=f2).ok
