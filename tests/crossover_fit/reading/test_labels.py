"""Labels reach the fits from cuts, DataFrames and DataArrays, and replicas become streams."""

import copy
import io
import pickle
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from crossover_fit.parameters import Lattice
from crossover_fit.reading import as_spectra, read_spectra
from crossover_fit.remarks import check
from crossover_fit.spectra import Spectra
from crossover_fit.terminal import printable

TRAJ = np.arange(100, 220, 10)
Q = np.array([0, 1, -1, 2] * 3)
NAMES = [f"ev{k}" for k in range(6)]


@pytest.fixture
def spectra(clean):
    return Spectra(
        clean, TRAJ, np.arange(12) % 2, abs(Q), lattice=Lattice((4, 4, 4, 8)), remarks=(check("odd"),)
    )


@pytest.fixture
def replicas():
    """Three independent streams of 40 configurations."""
    return np.round(0.01 * (np.arange(4) + np.random.default_rng(2).uniform(0.1, 1, (3, 40, 4))), 8)


@pytest.mark.parametrize("rows", [slice(3, None), slice(None, None, -2), Q > 0, [5, 1, 7], ...])
@pytest.mark.parametrize("levels", [(), (slice(4),), (slice(1),)])
def test_a_cut_keeps_the_labels_of_its_rows(spectra, clean, rows, levels):
    cut = spectra[(rows, *levels)]
    for same in (cut, copy.deepcopy(cut), pickle.loads(pickle.dumps(cut)), cut[:]):
        seen = as_spectra(same)
        assert type(seen.values) is np.ndarray
        assert_array_equal(seen.values, clean[(rows, *levels)])
        assert_array_equal(
            [seen.configs, seen.streams, seen.nu], [TRAJ[rows], spectra.streams[rows], abs(Q)[rows]]
        )
        assert (seen.lattice_shape, seen.checks) == ((4, 4, 4, 8), ("odd",))
    assert_array_equal(as_spectra(cut[1:][::2]).configs, TRAJ[rows][1:][::2])


def test_a_resample_keeps_its_labels_but_gives_the_fits_no_numbers(spectra):
    seen = as_spectra(as_spectra(spectra[[5, 1, 1]]))
    assert seen.configs is None
    assert_array_equal(seen.nu, abs(Q)[[5, 1, 1]])


def test_arithmetic_and_other_indices_give_plain_arrays(spectra, clean):
    cut, same = spectra[6:], clean[6:].copy()
    for act in (lambda x: 2 * x, lambda x: x / 3, np.sqrt, lambda x: same - x, lambda x: x > 0.02):
        assert type(act(cut)) is np.ndarray
        assert_array_equal(act(cut), act(same))
    for key in (3, (slice(None), 0), same > 0.02, ([[0, 1], [2, 3]], [[0, 1], [0, 1]]), (None, 0, 0)):
        assert type(cut[key]) is np.ndarray
        assert_array_equal(cut[key], same[key])
    cut *= 2
    assert type(cut) is np.ndarray
    assert_array_equal(spectra[6:], same)


@pytest.mark.parametrize("names", [NAMES, list(range(6)), list("abcdef")])
def test_a_frame_gives_its_labels_and_no_other_column_is_a_level(clean, names):
    frame = pd.DataFrame(clean, columns=names)
    assert as_spectra(frame).configs is as_spectra(frame[3:]).configs is None
    full = frame.assign(traj=TRAJ, Q=Q + 0.02, plaquette=0.1 + clean[:, 5], replica=["r1", "r3"] * 6)
    for labelled in (
        full,
        full.set_index("traj"),
        full.set_index(["replica", "traj"]),
        full.convert_dtypes(),
    ):
        for seen in (as_spectra(labelled), read_spectra(labelled)):
            assert_array_equal(seen.values, clean)
            assert (seen.configs.tolist(), seen.streams.tolist()) == (TRAJ.tolist(), ["r1", "r3"] * 6)
            assert seen.nu is None
    assert_array_equal(as_spectra(frame.set_index(pd.Index(TRAJ, name="n"))).configs, TRAJ)
    assert as_spectra(frame.set_index(pd.Index(Q, name="Q"))).configs is None


def test_a_long_frame_is_gathered_into_rows(clean):
    series = pd.DataFrame(clean, pd.Index(TRAJ, name="traj"), pd.RangeIndex(6, name="level")).stack()
    for long in (series, series.reset_index(name="value")):
        assert_array_equal(as_spectra(long).values, clean)
        assert_array_equal(as_spectra(long).configs, TRAJ)


@pytest.mark.parametrize("dimension", ["traj", "config", "cfg", "n"])
def test_a_data_array_gives_its_labels_in_either_order(clean, dimension):
    array = xr.DataArray(
        clean, {dimension: TRAJ, "stream": (dimension, Q), "twist": 0.1}, (dimension, "level")
    )
    for seen in map(as_spectra, (array, array.T)):
        assert_array_equal(seen.values, clean)
        assert_array_equal([seen.configs, seen.streams], [TRAJ, Q])


def test_three_dimensions_are_streams(tmp_path, replicas):
    numbers = 5 * np.arange(40)
    array = xr.DataArray(replicas, {"replica": [1, 2, 4], "traj": numbers}, ("replica", "traj", "k"))
    array.T.to_dataset(name="ev").to_netcdf(tmp_path / "a.nc")
    np.savez(tmp_path / "a.npz", ev=replicas, traj=numbers, streams=[1, 2, 4])
    np.save(tmp_path / "a.npy", replicas)
    named = [as_spectra(array), as_spectra(array.T), *(read_spectra(tmp_path / f) for f in ("a.nc", "a.npz"))]
    bare = [as_spectra(replicas), read_spectra(tmp_path / "a.npy")]
    for group, streams, configs in ((named, [1, 2, 4], numbers), (bare, range(3), range(40))):
        for seen in group:
            assert_array_equal(seen.values, replicas.reshape(120, 4))
            assert_array_equal([seen.streams, seen.configs], [np.repeat(streams, 40), np.tile(configs, 3)])


def test_streams_that_reject_different_updates_are_independent_however_their_few_common_steps_agree():
    rng = np.random.default_rng(1)
    steps = rng.normal(0, 0.01, (2, 100))
    steps[0, 10::2] = steps[1, 11::2] = 0
    steps[1, :10] = steps[0, :10]
    assert len(read_spectra(steps.cumsum(axis=1)[..., None] + [1, 2, 3, 4])) == 200


def test_twists_are_not_taken_for_streams(replicas):
    twisted = replicas[0] + 0.02 * replicas
    cases = {
        "dimension 'twist'": xr.DataArray(replicas, dims=("twist", "config", "level")),
        "dimension 'charge'": xr.DataArray(replicas, dims=("charge", "config", "level")),
        "rise and fall together": twisted,
        "more streams than": twisted.swapaxes(0, 1),
    }
    for message, array in cases.items():
        with pytest.raises(ValueError, match=message):
            as_spectra(array)


@pytest.mark.parametrize(
    "name",
    [
        "r{s}/eig.{n}",
        "eig.{n}.r{s}",
        "b2.3r{s}n{n}.dat",
        "run{s}/cfg{n}/eig",
        "eig_{s}_{n}.txt",
        "l44{a}.{n}",
    ],
)
def test_files_of_replicas_become_streams(tmp_path, table, replicas, name):
    expected = {(s, 100 + 10 * n): replicas[s, n] for s in range(3) for n in range(s, 8)}
    for (s, n), row in expected.items():
        path = tmp_path / name.format(s=s, n=n, a="abc"[s])
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(table(row[:, None], style="{:.8f}"))
    spectra = read_spectra([path for path in tmp_path.rglob("*") if path.is_file()])
    assert len(spectra) == len(expected) and not spectra.checks
    streams = map("abc".index, spectra.streams) if "{a}" in name else spectra.streams
    assert_array_equal(spectra, [expected[key] for key in zip(streams, spectra.configs, strict=True)])


@pytest.mark.parametrize(
    ("names", "starts", "streams"),
    [
        ("abc", [0, 0, 5], ["a", "b", "c"]),
        (["r1", "r2", "r10"], [0, 50, 99], [1, 2, 10]),
        ("abc", [0, 40, 80], None),
    ],
)
def test_tables_are_streams_if_their_names_or_repeated_numbers_say_so(
    tmp_path, replicas, names, starts, streams
):
    for name, start, values in zip(names, starts, replicas, strict=True):
        np.savetxt(tmp_path / f"{name}.txt", np.column_stack([start + np.arange(40), values]))
    spectra = read_spectra(tmp_path / "*.txt")
    assert_array_equal(spectra.configs, np.add.outer(starts, np.arange(40)).ravel())
    assert_array_equal(spectra.streams, streams and np.repeat(streams, 40))


def test_short_files_that_count_alike_are_no_replicas(tmp_path, replicas):
    for n, row in enumerate(replicas[0]):
        np.savetxt(tmp_path / f"eig.{n}", np.column_stack([np.zeros(4), row]))
        np.savetxt(tmp_path / f"job.{n}", np.column_stack([[0, 1], replicas[1:, n]]))
    spectra = read_spectra(tmp_path / "eig.*")
    assert spectra.streams is None
    assert_array_equal(spectra.configs, np.arange(40))
    with pytest.raises(ValueError, match="configuration 0 is repeated"):
        read_spectra(tmp_path / "job.*")


def test_copies_and_other_twists_are_no_replicas(tmp_path, replicas):
    np.savetxt(tmp_path / "a.txt", rows := np.column_stack([np.arange(40), replicas[0]]))
    for other in (rows[-10:], rows * [1, 0.99, 1.01, 0.99, 1.01]):
        np.savetxt(tmp_path / "b.txt", other)
        with pytest.raises(ValueError, match="same configurations"):
            read_spectra(tmp_path / "*.txt")


def test_text_gets_ascii_stand_ins_only_where_it_must(monkeypatch):
    text = "ρ ≈ 0.1 ± 10⁻³, Δ, Σ, χ²/dof, F², λ₁ = √(x − ½) on 4⁴"
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "utf-8"))
    assert printable(text) == text
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    plain = "rho ~ 0.1 +/- 10^-3, Delta, Sigma, chi2/dof, F^2, lambda1 = sqrt(x - 1/2) on 4^4"
    assert printable(text) == str(Spectra(np.ones((1, 1)), description=text)) == plain
    assert printable("4×4") == "4×4"


@pytest.mark.parametrize(
    ("path", "label"),
    [("rep_b/eig.txt", "b"), ("x/H101r002.txt", 2), ("replicas/eig.txt", None), ("r1/x/eig.txt", None)],
)
def test_a_lone_file_keeps_the_tag_in_its_name_or_folder(path, label, clean, tmp_path):
    (tmp_path / path).parent.mkdir(parents=True)
    np.savetxt(tmp_path / path, clean)
    assert_array_equal(read_spectra(tmp_path / path).streams, label)
