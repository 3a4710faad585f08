"""A value for each configuration is joined by (stream, number), whatever it comes from."""

import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from crossover_fit.reading import read_spectra

B, C, NAMED = [2, 1, 0, 0, 1, 2], [1, 0, 2, 3, 2, 0], [0, 1, 2, 0, 1, 3]


@pytest.fixture(autouse=True)
def inputs(data, tmp_path, monkeypatch):
    """The working folder, below one that is named like a stream."""
    shutil.copytree(data / "inputs", folder := tmp_path / "a" / "inputs")
    monkeypatch.chdir(folder)
    return folder


@pytest.mark.parametrize(
    ("paths", "topology", "nu"),
    [
        ("lettered/*/eig.txt", "lettered/*/charges.txt", B + C),
        ("lettered/c/eig.txt", "lettered/*/charges.txt", C),
        ("lettered/*/eig.txt", ["lettered/c/charges.txt", "lettered/b/charges.txt"], B + C),
        ("charges/eig.txt", "charges/named.txt", NAMED),
        ("charges/r0/eig.txt", "charges/r*/q.txt", NAMED),
    ],
)
def test_each_stream_gets_its_own_charges(paths, topology, nu):
    assert_array_equal(read_spectra(paths, topology=topology).nu, nu)


def test_streams_keep_their_labels_and_all_files_are_recorded():
    spectra = read_spectra("lettered/*/eig.txt", topology="lettered/[bc]/charges.txt")
    assert spectra.streams.tolist() == ["b"] * 6 + ["c"] * 6
    assert spectra.files == tuple(f"lettered/{s}/{name}.txt" for name in ("eig", "charges") for s in "bc")


@pytest.mark.parametrize(
    ("paths", "topology", "message"),
    [
        ("lettered/*/eig.txt", "lettered/[ab]/charges.txt", "the stream c, but"),
        ("lettered/*/eig.txt", "lettered/b/charges.txt", "configuration 10 of stream c"),
        ("lettered/c/eig.txt", "lettered/[ab]/charges.txt", "must tell their streams"),
        ("charges/eig.txt", "charges/r*/q.txt", "must tell their streams"),
        ("charges/eig.txt", "charges/flow.txt", "Q at several t.*Series"),
    ],
)
def test_no_other_streams_charges_stand_in(inputs, paths, topology, message):
    with pytest.raises(ValueError, match=message):
        read_spectra(inputs / paths, topology=inputs / topology)


def test_a_series_is_joined_by_its_index_and_an_array_by_its_rows():
    index = pd.MultiIndex.from_product([["b", "c"], range(10, 70, 10)])
    series = pd.Series(B + C, index).sample(frac=1, random_state=1)
    for topology in (series, np.array(B + C), B + C):
        assert_array_equal(read_spectra("lettered/*/eig.txt", topology=topology).nu, B + C)
    for topology in (series, series["c"]):
        assert_array_equal(read_spectra("lettered/c/eig.txt", topology=topology).nu, C)
    for topology, message in ((series["c"], "must tell their streams"), (B, "a number for each row")):
        with pytest.raises(ValueError, match=message):
            read_spectra("lettered/*/eig.txt", topology=topology)


def test_a_column_comes_before_a_file_of_its_name(inputs, clean):
    np.savetxt("Q", [(n, 7) for n in range(12)])
    frame = pd.DataFrame(clean).assign(traj=range(12))
    assert_array_equal(read_spectra(frame.assign(Q=B + C), topology="Q").nu, B + C)
    assert_array_equal(read_spectra(frame, topology="Q").nu, [7] * 12)


@pytest.mark.parametrize("stem", ["q", "Q_", "k", "mu", "conf"])
def test_numbered_names_are_levels_whatever_their_stem(inputs, read, stem):
    spectra = read((inputs / "numbered_names.txt").read_text().replace("q", stem))
    assert_array_equal(spectra, np.loadtxt("numbered_names.txt")[:, 1:])


def test_a_count_in_a_comment_is_no_scale():
    assert_array_equal(read_spectra("remark.txt"), np.loadtxt("remark.txt"))


def test_a_lone_replica_does_not_take_the_charges_of_another(inputs):
    charges = pd.Series(NAMED, range(10, 70, 10))
    (inputs / "q.csv").write_text("stream,config,Q\n" + "".join(f"r1,{n},{q}\n" for n, q in charges.items()))
    for topology in ("charges/r1/q.txt", "q.csv", pd.concat({"r1": charges})):
        with pytest.raises(ValueError, match=r"the stream 0, but topology .* has only 1"):
            read_spectra("charges/r0/eig.txt", topology=topology)
    for topology in ("charges/r0/q.txt", "charges/named.txt", pd.concat({"r0": charges}), charges):
        assert read_spectra("charges/r0/eig.txt", topology=topology).nu.tolist() == NAMED


def test_charges_without_their_numbers_are_asked_for_those(inputs):
    (inputs / "q.txt").write_text("\n".join(map(str, NAMED)) + "\n")
    with pytest.raises(ValueError, match="must list the configuration"):
        read_spectra("charges/eig.txt", topology="q.txt")


def test_the_b_of_a_coupling_is_no_replica(inputs):
    for label, charges in {"a": B, "b": C}.items():
        np.savetxt(f"l48f21b630{label}_Q.dat", np.c_[10:70:10, charges], "%d")
    for label in "abc":
        shutil.copy("charges/eig.txt", f"l48f21b630{label}_eig.txt")
    for label, charges in {"a": B, "b": C}.items():
        assert read_spectra(f"l48f21b630{label}_eig.txt", topology="*_Q.dat").nu.tolist() == charges
    with pytest.raises(ValueError, match="must tell their streams"):
        read_spectra("l48f21b630c_eig.txt", topology="*_Q.dat")


def test_a_header_names_the_charge_among_unknown_columns(inputs):
    np.savetxt(
        "flow.txt", np.c_[10:70:10, np.full(6, 2.5), np.linspace(0.1, 0.2, 6), B], header="config t E Q"
    )
    assert read_spectra("charges/eig.txt", topology="flow.txt").nu.tolist() == B
