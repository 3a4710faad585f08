"""Mode numbers that were counted. The example files were made with Δ = 10⁻⁴ and two copies."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from crossover_fit import Spectra, fit_delta, read_mode_numbers, read_spectra
from crossover_fit.reading import as_spectra

M, CONFIGS = [0.05, 0.13, 0.2], np.arange(10, 210, 10)
WHOLE = np.random.default_rng(1).poisson([20, 50, 80], (20, 3))
NOISY = WHOLE + np.random.default_rng(2).integers(1, 99, (20, 3)) / 100


@pytest.fixture
def log(data):
    return data / "inputs" / "hirep_counts.log"


def test_a_table_and_a_log_give_their_delta(data, log):
    thresholds = np.linspace(0.02, 0.06, 41)
    table = read_mode_numbers(
        data / "inputs/mode_numbers.txt", thresholds=thresholds, fermions="wilson", mass=0
    )
    logged = read_mode_numbers(log, mass=0)
    assert_allclose(logged, table[:, ::10], atol=0.0051)
    assert_allclose(logged.thresholds, table[:, ::10].thresholds)
    assert logged.configs.tolist() == table.configs.tolist() == list(range(10, 410, 10))
    for counts in (table, logged):
        assert "mode numbers" in repr(counts) and "mode numbers" in counts.description
        fit = fit_delta(counts, ensemble="chGUE")
        assert fit.ok and fit.delta == pytest.approx(1e-4, abs=3 * fit.delta_error)


@pytest.mark.parametrize("options", [{}, {"format": "hirep"}])
def test_the_reader_of_eigenvalues_points_to_that_of_counts(log, options):
    with pytest.raises(ValueError, match="read_mode_numbers"):
        read_spectra(log, **options)


@pytest.mark.parametrize(
    ("damage", "options", "message"),
    [
        (lambda text: text[: text.rindex("[MODENUMBER][0]nu")], {}, "lacks counts"),
        (lambda text: text[: text.rindex(".")], {}, "cut off"),
        (lambda text: text.replace("nu[ 3.0", "nu[ 3.5", 1), {}, "thresholds is both"),
        (lambda text: text.replace("603.63", "nan"), {}, "not a finite"),
        (lambda text: text + text, {}, "repeated"),
        (str, {"thresholds": [0.02, 0.03]}, "leave out thresholds"),
        (str, {"squared": True}, "contradicts"),
    ],
)
def test_a_damaged_log_is_refused(tmp_path, log, damage, options, message):
    (path := tmp_path / "log").write_text(damage(log.read_text()))
    with pytest.raises(ValueError, match=message):
        read_mode_numbers(path, mass=0, **options)


@pytest.mark.parametrize("counts", [WHOLE, NOISY])
@pytest.mark.parametrize("header", [False, M, ["nu1", "nu2", "nu3"]])
@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ","}, {"sep": " ", "index": False}])
def test_counts_are_read_however_they_are_spelt(tmp_path, counts, header, style):
    frame = pd.DataFrame(counts, pd.Index(CONFIGS, name="cfg"), header or None)
    frame.to_csv(path := tmp_path / "counts", header=bool(header), **style)
    spectra = read_mode_numbers(path, thresholds=M, copies=1)
    assert_allclose(spectra, counts)
    assert_array_equal(spectra.configs, CONFIGS if style.get("index", True) else None)
    assert_array_equal(read_mode_numbers(frame, thresholds=M, copies=1), counts)


def test_descending_thresholds_charges_and_weights():
    frame = pd.DataFrame(NOISY[:, ::-1]).assign(Q=np.arange(20) % 3 - 1, W=NOISY[:, 0])
    counts = read_mode_numbers(frame, thresholds=M[::-1], copies=2, topology="Q", weights="W")
    assert_array_equal(counts, NOISY)
    assert counts.thresholds.tolist() == as_spectra(counts[:, ::-1]).thresholds.tolist() == M
    assert_array_equal(counts.nu, abs(frame.Q))
    assert_array_equal(counts.weights, frame.W)


@pytest.mark.parametrize(
    ("thresholds", "options", "expected", "mass"),
    [
        (M, {"fermions": "wilson", "mass": 0.05}, [0, 0.12, 0.0375**0.5], 0.05),
        (M, {"fermions": "wilson", "mass": 0.05000002, "hop": 0.25}, [0, 0.24, 0.15**0.5], 0.1),
        (
            np.square(M),
            {"fermions": "domain-wall", "mass": 0.05, "squared": True},
            [0, 0.12, 0.0375**0.5],
            0.05,
        ),
        (np.square(M), {"fermions": "rooted", "copies": 8, "squared": True, "hop": 1}, np.divide(M, 2), None),
    ],
)
def test_thresholds_convert_as_eigenvalues_do(thresholds, options, expected, mass):
    counts = read_mode_numbers(NOISY, thresholds=thresholds, **options)
    assert_allclose(counts.thresholds, expected, rtol=1e-6)
    assert counts.mass == pytest.approx(mass) and counts.theory.kind.copies == options.get("copies", 2)


@pytest.mark.parametrize(
    ("counts", "options", "message"),
    [
        (NOISY, {"thresholds": None}, "give the thresholds"),
        (NOISY[:, :1], {"thresholds": 0.1}, "two or more"),
        (NOISY, {"thresholds": [0.1, 0.2, 0.1]}, "repeated"),
        (NOISY, {"thresholds": M[::-1]}, "falls"),
        (NOISY, {"thresholds": M[1:]}, "3 columns of counts"),
        (WHOLE, {"thresholds": M[1:]}, "3 columns of counts"),
        (np.c_[CONFIGS / 10, WHOLE[:, 1:]], {}, "2 columns of counts"),
        (np.c_[CONFIGS % 70, NOISY[:, 1:]], {}, "2 columns of counts"),
        (NOISY - 30, {}, "negative"),
        (NOISY, {"fermions": "wilson", "mass": 0.06}, "is below"),
        (NOISY, {"fermions": "wilson"}, "needs mass"),
        (NOISY, {"fermions": "rooted", "copies": None}, "state copies"),
        (NOISY, {"copies": None}, "state copies"),
    ],
)
def test_counts_that_cannot_be_meant_are_refused(counts, options, message):
    with pytest.raises(ValueError, match=message):
        read_mode_numbers(counts, **{"thresholds": M, "copies": 2} | options)


def test_noisy_counts_stay_in_their_columns():
    counts = np.c_[NOISY[:, 0], NOISY[::-1, 0], NOISY[:, 1], 100 * NOISY[:, 2]]
    assert_array_equal(as_spectra(Spectra(counts, thresholds=[1, 1.01, 2, 300])), counts)
    with pytest.raises(ValueError, match="3 thresholds"):
        as_spectra(Spectra(counts, thresholds=M))


@pytest.mark.parametrize("name", ["{}", "M={}", "nu({})", "nu_{:.3e}"])
@pytest.mark.parametrize("comment", ["", "# "])
def test_thresholds_must_be_those_that_the_header_names(name, comment, tmp_path):
    header = " ".join(["cfg", *map(name.format, [0.051, 0.131, 0.201])])
    np.savetxt(path := tmp_path / "nu.txt", np.c_[CONFIGS, NOISY], "%.6g", header=header, comments=comment)
    options = {"fermions": "wilson", "mass": 0}
    assert_allclose(read_mode_numbers(path, thresholds=[0.051, 0.131, 0.201], **options), NOISY)
    with pytest.raises(ValueError, match="names other thresholds"):
        read_mode_numbers(path, thresholds=[0.051, 0.141, 0.201], **options)


def test_a_header_may_round_its_thresholds_or_have_another_unit():
    options = {"thresholds": [0.0512, 0.1349, 0.2], "fermions": "wilson", "mass": 0}
    for names in (M, [102.4, 269.8, 400.0]):
        assert_allclose(read_mode_numbers(pd.DataFrame(NOISY, columns=names), **options), NOISY)
    shuffled = pd.DataFrame(NOISY, columns=M).iloc[:, [1, 2, 0]]
    for thresholds in (M, M[::-1]):
        assert_allclose(read_mode_numbers(shuffled, **options | {"thresholds": thresholds}), NOISY)
    in_gev = pd.DataFrame(NOISY, columns=[0.0768, 0.2024, 0.3])
    assert_allclose(read_mode_numbers(in_gev, columns="1-3", **options), NOISY)


@pytest.mark.parametrize("change", [("m0.41", "m0.45"), ("b5.3", "b5.6"), ("32x16x16x16", "32x24x24x24")])
def test_the_logs_of_two_ensembles_are_not_joined(change, log, tmp_path):
    text = log.read_text()
    half = text.index("[MAIN]", len(text) // 2)
    (tmp_path / "out_1").write_text(text[:half])
    (tmp_path / "out_2").write_text(text[half:].replace("run1", "run2"))
    assert len(read_mode_numbers(tmp_path / "out_*", mass=0)) == 40
    (tmp_path / "out_2").write_text(text[half:].replace(*change))
    with pytest.raises(ValueError, match="one ensemble at a time"):
        read_mode_numbers(tmp_path / "out_*", mass=0)
