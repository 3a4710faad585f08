"""Reweighting factors are joined like charges, and are never dropped in silence."""

import struct

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from crossover_fit import Spectra, fit_delta, low_energy_constants, read_spectra
from crossover_fit.reading import as_spectra

W = np.array([0.91, 1.32, 0.64, 1.08, 1.21, 0.84])
CONFIGS = np.arange(10, 70, 10)


@pytest.fixture
def frame(clean):
    return pd.DataFrame(clean[:6]).assign(traj=CONFIGS)


@pytest.mark.parametrize(
    ("name", "weights"),
    [("column_W.txt", "W"), ("column_W.txt", "w"), ("column_W.txt", 6), ("attribute.h5", "reweighting")],
)
def test_weights_must_be_named_or_ignored(data, name, weights):
    path = data / "inputs" / "weights" / name
    with pytest.raises(ValueError, match="--no-weights"):
        read_spectra(path)
    weighted, plain = read_spectra(path, weights=weights), read_spectra(path, weights=False)
    assert_array_equal(weighted.weights, W)
    assert_array_equal(weighted, plain)
    assert plain.shape == (6, 4) and plain.weights is None and not plain.remarks + weighted.remarks
    assert_array_equal(weighted[::2, :2].weights, W[::2])
    assert_array_equal(read_spectra(weighted).weights, W)
    assert read_spectra(weighted, weights=False).weights is None


def test_factors_multiply_and_those_left_out_are_reported(data):
    path = data / "inputs" / "weights" / "factors_and_sign.txt"
    spectra = read_spectra(path, weights=["w0", "w1", "sign"])
    assert spectra.shape == (6, 4) and spectra.weights[2] == pytest.approx(-0.6912) and not spectra.remarks
    assert "weighted by w0 × w1 × sign" in spectra.description
    assert [remark.code for remark in read_spectra(path, weights="w1").remarks] == ["weights"] * 2
    assert len(read_spectra(path, weights=W).checks) == 3
    with pytest.raises(ValueError, match="too many"):
        read_spectra(path, weights=["w0", "W0"])


@pytest.mark.parametrize("name", ["W", "W_ms", "rw", "RWF_1", "weight", "reweighting_factor", "sign", "w1"])
def test_every_kind_of_source_is_refused_with_weights_beside_it(tmp_path, clean, name):
    values = clean[:6]
    (frame := pd.DataFrame(values).add_prefix("ev").assign(**{name: W})).to_csv(tmp_path / "a.csv")
    array = xr.DataArray(values, {name: ("config", W)}, ("config", "level"))
    marked = xr.DataArray(values, dims=("config", "level"), attrs={name: W})
    marked.to_dataset(name="ev").to_netcdf(tmp_path / "a.nc")
    np.savez(tmp_path / "a.npz", data=values, **{name: W})
    for source in (frame, array, marked, array.to_dataset(name="ev"), *tmp_path.glob("a.*")):
        with pytest.raises(ValueError, match="--no-weights"):
            read_spectra(source)
        assert_array_equal((spectra := read_spectra(source, weights=name)).weights, W)
        assert_array_equal(spectra, values)
    for source in (frame, array, marked):
        with pytest.raises(ValueError, match="--no-weights"):
            as_spectra(source)


def test_a_lone_w0_is_the_scale_of_the_flow(frame):
    spectra = read_spectra(frame.assign(w0=W + 1))
    assert spectra.shape == (6, 6) and spectra.weights is None and not spectra.remarks


def test_an_array_for_each_configuration_may_carry_one_weight(tmp_path, clean):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        for config, row, weight in zip(CONFIGS, clean, W, strict=False):
            file[f"cfg_{config}/ev"] = row
            file[f"cfg_{config}"].attrs["W"] = weight
    with pytest.raises(ValueError, match="--no-weights"):
        read_spectra(path, columns="cfg_*/ev")
    assert_array_equal(read_spectra(path, columns="cfg_*/ev", weights="W").weights, W)


def test_weights_that_fit_no_rows_are_noticed(tmp_path, clean):
    np.savez(path := tmp_path / "a.npz", ev=clean, rw=np.ones((12, 2)))
    with pytest.raises(ValueError, match="--no-weights"):
        read_spectra(path)


@pytest.mark.parametrize("header", ["", "cfg w0 w1 sign", "traj light strange flip"])
def test_a_file_of_factors_is_joined_by_configuration(tmp_path, frame, header):
    rows = np.c_[CONFIGS, W, W**2, [1, 1, -1, 1, 1, 1]]
    rows[-1, 1:] = 1  # which makes a first line of whole numbers
    np.savetxt(path := tmp_path / "factors", rows[::-1], "%.10g", header=header)
    spectra = read_spectra(frame, weights=path)
    assert_allclose(spectra.weights, rows[:, 1:].prod(axis=1))
    assert spectra.files == (str(path),) and "product of 3 factors" in spectra.description


@pytest.mark.parametrize(
    ("header", "second", "message"),
    [("", CONFIGS, "only factors"), ("cfg W t0", W, "only factors"), ("cfg lnW W", W, "logarithms")],
)
def test_a_file_with_more_than_factors_is_refused(tmp_path, frame, header, second, message):
    np.savetxt(path := tmp_path / "factors", np.c_[CONFIGS, second, W], header=header)
    with pytest.raises(ValueError, match=message):
        read_spectra(frame, weights=path)


@pytest.mark.parametrize(("plus", "minus"), [("1", "(1)"), ("+", "-")])
def test_a_sign_that_is_no_plain_number_is_not_lost(tmp_path, frame, plus, minus):
    (path := tmp_path / "w").write_text("".join(f"{n} 0.5 {minus if n == 30 else plus}\n" for n in CONFIGS))
    with pytest.raises(ValueError, match=r"no finite number|only factors"):
        read_spectra(frame, weights=path)


@pytest.mark.parametrize("weights", [W[:5], W * 1j, W * np.nan, W * np.inf, True, np.ma.masked_less(W, 1)])
def test_bad_weights_are_refused(frame, clean, weights):
    with pytest.raises(ValueError, match="weight"):
        read_spectra(frame, weights=weights)
    with pytest.raises(ValueError, match="weight"):
        as_spectra(Spectra(clean[:6], weights=weights))


def test_whole_weights_become_floats(clean):
    assert as_spectra(Spectra(clean[:2], weights=[1, -2])).weights.dtype == float


def test_the_manuals_way_through_pyerrors_gives_openqcds_factors(tmp_path, data, clean):
    pytest.importorskip("pyerrors")
    factors = np.random.default_rng(1).uniform(0.5, 1.5, (2, 6, 2))
    for replica, rows in enumerate(factors):  # version 1.6: two factors, each of one part and one source
        records = [struct.pack("=i4d", 4 * n, 0, -a, 0, -b) for n, (a, b) in enumerate(np.log(rows), 1)]
        (tmp_path / f"A1r{replica}.ms1.dat").write_bytes(struct.pack("5i", 2, 1, 1, 1, 1) + b"".join(records))
    page = (data.parents[1] / "docs" / "input.md").read_text(encoding="utf-8")
    exec(
        next(part for part in page.split("```python") if "import read_rwms" in part).split("```")[0],
        names := {},
    )
    frame = pd.DataFrame(clean).assign(stream=np.repeat([0, 1], 6), cfg=[*range(1, 7)] * 2)
    series = names["openqcd_weights"](str(tmp_path), "A1", version="1.6")
    assert_allclose(read_spectra(frame[::-1], weights=series).weights, factors.prod(axis=2).ravel()[::-1])


@pytest.mark.parametrize(("fermions", "copies"), [(None, 2), ("staggered", 4), ("rooted", 1), ("rooted", 8)])
def test_the_copies_decide_whether_zeros_are_zero_modes(clean, fermions, copies):
    spectra = read_spectra(
        np.c_[np.zeros((12, 2)), clean], fermions=fermions, copies=copies, format="wide", columns="1-"
    )
    counted, other = (spectra.nu, spectra.set_aside)[:: 1 if copies == 1 else -1]
    assert spectra.theory.copies == copies and counted.tolist() == [2] * 12 and other is None
    with pytest.raises(ValueError, match="copies"):
        read_spectra(spectra, copies=16)


OTHER = np.array([1.4, 0.7, 0.9, 1.1, 0.6, 1.25])


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("cfg W W_err", [W, 0.03 * OTHER]),
        ("cfg weight weight_std", [W, 0.03 * OTHER]),
        ("cfg w0 w1 W", [W, OTHER, W * OTHER]),
        ("", [W * OTHER / 3, W, OTHER]),
        ("cfg w0 sign W", [W, np.sign(W - 0.7), W * np.sign(W - 0.7)]),
    ],
)
def test_an_error_or_a_total_in_a_file_is_no_factor(header, columns, frame, tmp_path):
    np.savetxt(path := tmp_path / "w.txt", np.transpose([CONFIGS, *columns]), "%.4g", header=header)
    with pytest.raises(ValueError, match="no factor"):
        read_spectra(frame, weights=path)
    np.savetxt(path, np.transpose([CONFIGS, W, OTHER, np.ones(6)]), "%.4g", header="cfg w0 w1 sign")
    assert_allclose(read_spectra(frame, weights=path).weights, W * OTHER)


def test_labelled_weights_are_never_taken_in_another_order(frame, clean):
    backwards = pd.Series(W, pd.Index(CONFIGS, name="config"))[::-1]
    for labelled in (backwards, backwards.rename_axis(None), backwards.to_xarray()):
        assert_array_equal(read_spectra(frame, weights=labelled).weights, W)
        for name in ("weights", "nu"):
            with pytest.raises(ValueError, match=f"index of {name}"):
                Spectra(clean[:6], CONFIGS, **{name: labelled})
    with pytest.raises(ValueError, match="index of nu"):
        fit_delta(Spectra(clean, np.arange(12)), nu=pd.Series(0, np.arange(12)[::-1]))
    shuffled = frame.assign(traj=np.arange(6)[::-1], W=W)
    for configs, weights in [
        (CONFIGS, backwards[::-1]),
        (CONFIGS, pd.Series(W)),
        (shuffled.traj, shuffled.W),
    ]:
        assert_array_equal(as_spectra(Spectra(clean[:6], configs, weights=weights)).weights, W)


def test_both_levels_of_an_index_count(clean):
    spectra = Spectra(clean[:6], np.tile([1, 2, 3], 2), np.repeat(["a", "b"], 3))
    weights = pd.Series(
        W, pd.MultiIndex.from_arrays([spectra.streams, spectra.configs], names=["stream", "cfg"])
    )
    assert_array_equal(Spectra(spectra, weights=weights).weights, W)
    assert_array_equal(read_spectra(spectra, weights=weights.swaplevel()[::-1]).weights, W)
    with pytest.raises(ValueError, match="index of weights"):
        Spectra(spectra, weights=weights.loc[["b", "a"]])


def test_spectra_that_get_a_new_label_keep_the_others(frame):
    spectra = Spectra(read_spectra(frame, weights=W, fermions="overlap"), streams=list("aaabbb"))
    assert spectra.weights.tolist() == W.tolist() and spectra.configs.tolist() == CONFIGS.tolist()
    assert spectra.fermions == "overlap" and spectra.streams == list("aaabbb")
    assert type(spectra.values) is np.ndarray


def test_skipped_configurations_need_no_weight_or_charge(frame):
    late = pd.Series(W, CONFIGS)[2:]
    spectra = read_spectra(frame, weights=late, topology=[0, 0, 1, -2, 3, 0], skip=2)
    assert spectra.weights.tolist() == W[2:].tolist() and spectra.nu.tolist() == [1, 2, 3, 0]
    assert_array_equal(read_spectra(frame.assign(W=W), weights="W", skip=4).weights, W[4:])
    with pytest.raises(ValueError, match=r"row 2.*configuration 20"):
        read_spectra(frame, weights=late, skip=1)


def test_a_file_of_factors_is_not_taken_for_another_streams(clean, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("eig_l.txt", np.c_[CONFIGS, clean[:6]], "%.6g")
    for name, factors in {"rw_l.txt": W, "rw_s.txt": OTHER, "l/rw.txt": W, "s/rw.txt": OTHER}.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        np.savetxt(name, np.c_[CONFIGS, factors], "%.4g")
    with pytest.raises(ValueError, match=r"rw_s\.txt would go unused"):
        read_spectra("eig_l.txt", weights="rw_*.txt")
    by_folder = read_spectra("eig_l.txt", weights="*/rw.txt")
    assert by_folder.weights.tolist() == W.tolist() and by_folder.description.endswith("weighted by l/rw.txt")


def test_a_list_of_spectra_does_not_lose_their_weights(clean):
    weighted = Spectra(clean, weights=np.tile(W, 2))
    for function in (as_spectra, read_spectra):
        with pytest.raises(ValueError, match="would lose their weights"):
            function([weighted[:6], weighted[6:]])
        assert function([Spectra(clean[:6]), Spectra(clean[6:])]).streams.tolist() == [0] * 6 + [1] * 6


def test_weights_and_charges_that_were_added_to_a_run_count(data):
    run = xr.load_dataset(data / "run_format2.nc")
    factors = np.linspace(1, 2, run.sizes["config"])
    run = run.assign(weight=("config", factors), Q=("config", np.ones(len(factors))))
    for refused in (lambda: read_spectra(run, twist=0), lambda: low_energy_constants(run)):
        with pytest.raises(ValueError, match="reweighting factors"):
            refused()
    spectra = read_spectra(run, twist=0, weights="weight", topology="Q")
    assert spectra.weights.tolist() == factors.tolist() and (spectra.nu == 1).all()


@pytest.mark.parametrize("replica", ["r000", "r001"])
def test_the_number_of_a_factor_is_no_replica(replica, clean, tmp_path):
    np.savetxt(tmp_path / f"H105{replica}.ev", np.c_[CONFIGS, clean[:6]], "%.6g")
    for index, factors in enumerate([W, OTHER]):
        np.savetxt(tmp_path / f"H105{replica}.rw{index}.dat", np.c_[CONFIGS, factors], "%.4g")
    with pytest.raises(ValueError, match="would go unused"):
        read_spectra(tmp_path / f"H105{replica}.ev", weights=tmp_path / "*.dat")


def test_a_doubtful_factor_is_named(frame, tmp_path):
    np.savetxt(path := tmp_path / "w.txt", np.c_[CONFIGS, W, OTHER], "%.4g", header="cfg rw_tm rhmc")
    with pytest.raises(ValueError, match="'rhmc' is a factor"):
        read_spectra(frame, weights=path)
    np.savetxt(path, np.c_[CONFIGS, W, OTHER, np.ones(6)], "%.4g", header="cfg rw_tm rw_rhmc sgn")
    assert_allclose(read_spectra(frame, weights=path).weights, W * OTHER)


def test_a_column_of_remarks_is_skipped_but_one_of_signs_is_not(frame, tmp_path):
    factors, path = pd.DataFrame({"config": CONFIGS, "W": W}), tmp_path / "w.csv"
    factors.assign(remark="checked").to_csv(path, index=False)
    assert_array_equal(read_spectra(frame, weights=path).weights, W)
    factors.assign(sign=list("++-+++")).to_csv(path, index=False)
    with pytest.raises(ValueError, match="only factors"):
        read_spectra(frame, weights=path)
