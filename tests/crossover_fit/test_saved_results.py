import io
import json
import math

import numpy as np
import pytest

import crossover_fit as cf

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
    assert cf.fit_rho(fit._sample.values, delta=small.delta_fit).rho == pytest.approx(fit.rho, rel=1e-3)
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
