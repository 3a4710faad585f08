import contextlib
import copy
import functools
import io
import json
import math
import operator
import pickle
import re

import numpy as np
import pytest

import crossover_fit as cf
from crossover_fit.cli import main

SHAPE = (4, 4, 4, 4)


@pytest.fixture(scope="module")
def results(drawn, paired):
    """One of every kind."""
    before, after, _ = paired("chGUE", 200)
    scale = cf.fit_delta(before, ensemble="chGUE")
    volumes = [
        cf.low_energy_constants(
            drawn(0)[rows] / L**4, {0.01: drawn(0.1)[rows] / L**4}, shape=(L,) * 4, beta=1
        )
        for L, rows in ((4, slice(200)), (6, slice(200, 400)))
    ]
    labelled = cf.Spectra(drawn(0.1, 200), configs=np.tile(np.arange(100), 2), streams=np.arange(200) // 100)
    sectors = np.vstack([drawn(0, 100), drawn(0, 100, nu=2)])
    return {
        "delta": scale,
        "response": cf.fit_rho(after, delta=scale),
        "streams": cf.fit_rho(labelled),
        "limit": cf.fit_rho(drawn(math.inf, 200), delta=1.0),
        "histograms, not ok": cf.fit_rho(drawn(0.1, 200), delta=(1, 0.01), method="histogram"),
        "sectors": cf.fit_delta(sectors, nu=np.repeat([0, 2], 100)),
        "modes": cf.fit_delta(before, ensemble="chGUE", method="modes"),
        "constants": volumes[0],
        "larger": volumes[1],
        "sigma alone": cf.low_energy_constants(drawn(0, 200), shape=SHAPE),
        "u1": cf.low_energy_constants(drawn(0, 200), {0.1: drawn(0.1, 200)}, shape=SHAPE, model="u1"),
        "infinite volume": cf.extrapolate(volumes),
    }


@pytest.fixture
def reloaded(tmp_path):
    def reloaded(result):
        result.save(tmp_path / "result.json")
        return cf.load_result(tmp_path / "result.json")

    return reloaded


def drawn_lines(result):
    return [np.asarray(line.get_xydata()).tolist() for line in result.plot().lines]


def test_a_loaded_result_prints_and_plots_like_the_original_and_keeps_its_jackknife(results, reloaded):
    for name, result in results.items():
        loaded = reloaded(result)
        assert (type(loaded), str(loaded), loaded.to_dict()) == (type(result), str(result), result.to_dict())
        np.testing.assert_equal(dict(loaded.jackknife), dict(result.jackknife), name)
        np.testing.assert_equal(drawn_lines(loaded), drawn_lines(result), name)


def test_loaded_results_extrapolate_and_serve_as_delta(results, reloaded, paired):
    limit = cf.extrapolate([reloaded(results["constants"]), reloaded(results["larger"])])
    assert limit.to_dict() == results["infinite volume"].to_dict()
    fit = cf.fit_rho(paired("chGUE", 200)[1], delta=reloaded(results["delta"]))
    assert fit.to_dict() == results["response"].to_dict()


def test_the_file_is_strict_json_that_names_its_format_and_release(results, tmp_path):
    results["limit"].save(tmp_path / "limit.json")
    content = json.loads((tmp_path / "limit.json").read_text(), parse_constant=pytest.fail)
    assert (content["format_version"], content["program_version"]) == (2, cf.__version__)


def test_a_result_of_format_1_opens_whole(data):
    """The expected figures are those that its report showed when it was saved."""
    limit = cf.load_result(data / "result_format1.json")
    small, large = limit.volumes
    assert repr(limit) == "<IcpConstants: Σ = 1.021(42), F² = 0.202(43), ok>"
    assert repr(small) == "<IcpConstants: Σ = 1.0126(90), F² = 0.1913(84), ok>"
    assert (small.ensemble, small.sea_masses, small.beta, small.shape) == ("chGSE", (0.01,), 1, SHAPE)
    assert cf.extrapolate([small, large]).f2 == pytest.approx(limit.f2)
    samples = small.jackknife["sigma"][1:]
    assert math.sqrt(len(samples) - 1) * samples.std() == pytest.approx(small.sigma_error, rel=0.3)
    (fit,) = small.rho_fits.values()
    assert cf.fit_rho(fit.sample.values, delta=small.delta_fit).rho == pytest.approx(fit.rho, rel=1e-3)
    fit.plot().figure.savefig(io.BytesIO(), format="png")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[:-100], "cut off"),
        (lambda text: "[1, 2]", "not a saved result"),
        (lambda text: text.replace('"format_version":2', '"format_version":3'), "upgrade"),
        (lambda text: text.replace('"kind":"fit"', '"kind":"Popen"'), "damaged"),
        (lambda text: text.replace('"error":', '"other":'), "damaged"),
        (lambda text: text.replace('"chi2":', '"chi2":"text","id":', 1), "damaged"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(spoil, message, results, tmp_path):
    results["delta"].save(path := tmp_path / "result.json")
    path.write_text(spoil(path.read_text()))
    with pytest.raises(ValueError, match=message):
        cf.load_result(path)


def test_paths_that_cannot_be_used_are_named(results, tmp_path):
    with pytest.raises(ValueError, match=r"cannot write .*nowhere"):
        results["delta"].save(tmp_path / "nowhere" / "result.json")
    with pytest.raises(ValueError, match=r"cannot read .*nowhere"):
        cf.load_result(tmp_path / "nowhere.json")


def test_the_order_of_keys_does_not_matter_in_either_format(results, data, tmp_path):
    results["infinite volume"].save(path := tmp_path / "result.json")
    path.write_text(json.dumps(json.loads(path.read_text()), sort_keys=True, indent=1))
    assert str(cf.load_result(path)) == str(results["infinite volume"])
    assert repr(cf.load_result(data / "result_format1_sorted.json")).startswith(
        "<IcpConstants: Σ = 1.029(15)"
    )


def test_the_file_names_no_class_and_no_private_field(results, tmp_path):
    results["infinite volume"].save(path := tmp_path / "result.json")
    assert not re.search(r'"_|Fit"|Constants"|Chain|Sample', path.read_text())
    assert json.loads(path.read_text())["result"]["ok"] is results["infinite volume"].ok


@pytest.mark.parametrize("verdict", ['"false"', "0", "null", "true"])
def test_a_verdict_that_is_no_boolean_or_hides_a_fault_is_refused(verdict, results, tmp_path):
    results["histograms, not ok"].save(path := tmp_path / "result.json")
    path.write_text(path.read_text().replace('"ok":false', f'"ok":{verdict}'))
    with pytest.raises(ValueError, match="damaged"):
        cf.load_result(path)


@pytest.mark.parametrize("method", ["joint", "modes"])
def test_a_thousand_levels_more_do_not_double_the_file(method, paired, reloaded, tmp_path):
    few = paired("chGUE", 200)[0, :, : 8 if method == "joint" else 12]
    many = np.hstack(
        [few, few[:, -1:] + np.cumsum(np.random.default_rng(1).gamma(5, 0.2, (200, 1000)), axis=1)]
    )
    sizes = []
    for spectra in (few, many):
        fit = cf.fit_delta(spectra, ensemble="chGUE", method=method)
        loaded = reloaded(fit)
        sizes.append((tmp_path / "result.json").stat().st_size)
    assert sizes[1] < 2 * sizes[0] and str(loaded) == str(fit)
    for plot in (cf.plot_modes, cf.plot_spacings, cf.plot_history, cf.plot_ratios):
        np.testing.assert_equal(*([line.get_xydata() for line in plot(one).lines] for one in (loaded, fit)))


def places(item, path=()):
    """The path of every value in a JSON document, but only of the first in a list of numbers or rows."""
    yield path
    if isinstance(item, dict | list):
        for key in item if isinstance(item, dict) else range(min(len(item), 2 if len(item) < 9 else 1)):
            yield from places(item[key], (*path, key))


@pytest.mark.parametrize("name", ["sectors", "response", "constants", "infinite volume"])
def test_a_result_cannot_be_changed_even_after_pickling_or_loading(name, results, reloaded):
    original = results[name]
    for result in (
        original,
        pickle.loads(pickle.dumps(original)),
        copy.deepcopy(original),
        reloaded(original),
    ):
        for attribute in {"scan", "jackknife", "sectors", "rho_fits"}.intersection(dir(result)):
            mapping = getattr(result, attribute)
            with pytest.raises(AttributeError):
                setattr(result, attribute, {})
            with pytest.raises(TypeError):
                mapping[7] = None
            with pytest.raises(TypeError):
                del mapping[next(iter(mapping), 7)]
            for method, *arguments in (
                ["clear"],
                ["popitem"],
                ["update", {7: 1}],
                ["setdefault", 7],
                ["pop", 7, 1],
            ):
                with pytest.raises((TypeError, AttributeError)):
                    getattr(mapping, method)(*arguments)
        for samples in result.jackknife.values():
            with pytest.raises(ValueError, match="read-only"):
                samples[0] = 0
        for points in result.scan.values():
            assert isinstance(points, tuple)
            with pytest.raises(AttributeError):
                points[0].value = 0
        assert result.jackknife and result.to_dict() == original.to_dict()


@pytest.mark.parametrize("fermions", [None, "clover", "Overlap", 4, "rooted", "wilson", "staggered"])
@pytest.mark.parametrize("name", ["sectors", "limit"])
def test_fermions_that_are_unknown_or_contradict_the_rest_of_a_file_are_refused(
    name, fermions, drawn, tmp_path
):
    if name == "sectors":
        both = np.vstack([drawn(0, 40), drawn(0, 40, nu=2)])
        result = cf.fit_delta(both, nu=np.repeat([0, 2], 40), fermions="overlap")
    else:
        result = cf.extrapolate(
            cf.low_energy_constants(
                drawn(0, 40) / L**4, {0.01: drawn(0.1, 40) / L**4}, shape=(L,) * 4, fermions="overlap", nu=0
            )
            for L in (4, 6)
        )
    result.save(path := tmp_path / "result.json")
    text, loading = path.read_text(), []
    holders = [parents for *parents, last in list(places(json.loads(text)))[1:] if last == "fermions"]
    assert len(holders) == text.count('"fermions"') > 2 and cf.load_result(path).fermions == "overlap"
    for parents in holders:
        document = json.loads(text)
        functools.reduce(operator.getitem, parents, document)["fermions"] = fermions
        path.write_text(json.dumps(document))
        with contextlib.suppress(ValueError):
            cf.load_result(path)
            loading.append(parents)
    assert loading == []


EDITS = [
    None,
    True,
    "=1+1",
    "\\input{x}\x1b[2J",
    -1,
    0,
    0.5,
    1e308,
    10**30,
    {"float": "nan"},
    {"float": "inf"},
    [],
    [1],
    {},
]


@pytest.mark.parametrize("name", ["constants", "response", "modes"])
def test_an_edited_file_is_refused_or_loads_as_a_result_whose_text_stays_text(
    name, drawn, paired, tmp_path, capsys
):
    before, after, _ = paired("chGUE", 24)
    theory = {"ensemble": "chGUE", "fermions": "overlap", "sea_masses": (1e4, 1e4), "shape": SHAPE, "beta": 1}
    results = {
        "constants": lambda: cf.extrapolate(
            cf.low_energy_constants(
                drawn(0, 20) / L**4, {0.01: drawn(0.1, 20) / L**4}, shape=(L,) * 4, beta=1
            )
            for L in (4, 6)
        ),
        "response": lambda: cf.low_energy_constants(before, {0.01: after}, **theory),
        "modes": lambda: cf.chiral_limit(cf.low_energy_constants(before, method="modes", **theory), f2=10),
    }
    results[name]().save(path := tmp_path / "result.json")
    text, rng = path.read_text(), np.random.default_rng(1)
    paths = list(places(json.loads(text)))[1:]
    for _ in range(150):
        *parents, last = paths[rng.integers(len(paths))]
        document = json.loads(text)
        functools.reduce(operator.getitem, parents, document)[last] = EDITS[rng.integers(len(EDITS))]
        path.write_text(json.dumps(document))
        try:
            result = cf.load_result(path)
        except ValueError:
            continue
        assert "\x1b" not in str(result) + repr(result) and isinstance(result.ok, bool)
        for form in ("--latex", "--csv"):
            assert main(
                ["summary", str(path), form, "--chiral-limit", "--spacing", "0.1"][
                    : 3 if name == "constants" else 6
                ]
            ) in (0, 1, 2)
            out, err = capsys.readouterr()
            assert "\x1b" not in out + err and not re.search(
                r"\\input\{" if form == "--latex" else '(^|,)"?=', out
            )
