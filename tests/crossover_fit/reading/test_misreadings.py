"""Small files that are easily misread, and others of their kinds. The right values are those of `RIGHT`."""

import gzip
import os
import re

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from crossover_fit import Spectra, netcdf
from crossover_fit.cli import main
from crossover_fit.cli.arguments import parser
from crossover_fit.reading import as_spectra, load_run, read_spectra
from crossover_fit.run_file import FORMAT, write_run
from crossover_fit.study import inputs as sources

RIGHT = np.array([[0.020, 0.021, 0.040, 0.043], [0.015, 0.017, 0.035, 0.036], [0.025, 0.028, 0.050, 0.052]])
TRAJ = np.array([100, 110, 120])


@pytest.fixture
def inputs(data):
    return data / "inputs"


@pytest.fixture
def replicas():
    return np.round(0.01 * (np.arange(4) + np.random.default_rng(2).uniform(0.1, 1, (2, 20, 4))), 8)


@pytest.mark.parametrize("name", ["eig_{a}.dat", "job{s}.dat", "{a}/eig.{n}", "l44{a}.{n}"])
@pytest.mark.parametrize(("offset", "streams"), [(5, [0] * 20 + [1] * 20), (200, None)])
def test_files_whose_ranges_of_numbers_overlap_are_streams(tmp_path, table, replicas, name, offset, streams):
    for s, n in np.ndindex(2, 20):
        path = tmp_path / name.format(s=s, a="ab"[s], n=(number := 10 + 10 * n + offset * s))
        path.parent.mkdir(exist_ok=True)
        with path.open("a") as file:
            file.write(table([[number, *replicas[s, n]]], style="{:.8f}"))
    spectra = read_spectra([path for path in tmp_path.rglob("*") if path.is_file()])
    assert_array_equal(spectra, replicas.reshape(40, 4))
    assert_array_equal(spectra.streams, streams and [s if "{s}" in name else "ab"[s] for s in streams])
    assert ["independent streams" in check for check in spectra.checks] == ([True] if streams else [])


@pytest.mark.parametrize("blockings", [0, 1, 2])
def test_each_blocking_halves_the_lattice(read, inputs, blockings):
    log = re.sub("BLOCKING.*\n", lambda line: line[0] * blockings, (inputs / "blocked.log").read_text())
    second = log.replace("cfg.100", "cfg.110")
    for text in (log, log + second, log + second[second.index("reload") :]):
        spectra = read(text)
        assert_allclose(spectra[0], RIGHT[0], rtol=1e-12)
        assert spectra.lattice_shape == ({0: 8, 1: 4, 2: 2}[blockings],) * 4


def test_noisy_zero_modes_go_by_their_stated_bound(inputs):
    options = {"squared": True, "topology": "Q"}

    spectra = read_spectra(inputs / "noisy_zero_modes.txt", zero_below=1e-6, **options)
    assert_allclose(spectra, RIGHT[:, :2], rtol=1e-12)
    assert (spectra.nu.tolist(), spectra.checks) == ([1, 0, 2], ())


def test_an_array_that_is_named_like_eigenvalues_is_never_passed_over(tmp_path, inputs):
    np.savez(tmp_path / "a.npz", evals=RIGHT[0], resid=1e-7 * RIGHT)
    for path in (inputs / "grid_attribute.h5", tmp_path / "a.npz"):
        assert_array_equal(read_spectra(path), RIGHT[:1])
        assert_array_equal(read_spectra(path, columns="evals"), RIGHT[:1])
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["data"], file.attrs["twists"] = RIGHT[0], [0.0, 0.01]
    assert_array_equal(read_spectra(tmp_path / "a.h5"), RIGHT[:1])


def test_joined_files_of_any_netcdf_format_are_refused(read, inputs):
    joined, classic, hdf5 = (
        (inputs / name).read_bytes() for name in ("joined_cdf5.nc", "classic_small.nc", "user_block.h5")
    )
    for content in (joined, classic + hdf5, hdf5 + classic, hdf5 + hdf5):
        with pytest.raises(ValueError, match="joined"):
            read(content)


def test_zeros_that_follow_levels_are_no_zero_modes(inputs):
    with pytest.raises(ValueError, match=r"row 60: .*--missing 0"):
        read_spectra(inputs / "unwritten_cells.h5")
    with pytest.raises(ValueError, match="row 2: a zero follows"):
        read_spectra(RIGHT * [[1] * 4, [1, 1, 0, 0], [1] * 4], format="wide")
    descending = (RIGHT * [[1] * 4, [0, 1, 1, 1], [1] * 4])[:, ::-1]
    assert_array_equal(read_spectra(descending).nu, [0, 1, 0])


def test_text_labels_are_streams_in_every_kind_of_file(tmp_path, inputs):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update({"ev": RIGHT, "traj": TRAJ, "stream": ["α", "α", "β"]})
    for path in (inputs / "string_streams.nc", tmp_path / "a.h5"):
        spectra = read_spectra(path)
        assert_array_equal(spectra, RIGHT)
        assert (
            spectra.streams.dtype.kind == "U"
            and spectra.streams[0] == spectra.streams[1] != spectra.streams[2]
        )


@pytest.mark.parametrize("size", [512, 1024, 2**16])
def test_hdf5_may_follow_a_block_of_the_user(tmp_path, inputs, size):
    with h5py.File(tmp_path / "a.h5", "w", userblock_size=size) as file:
        file["ev"] = RIGHT
    for path in (inputs / "user_block.h5", tmp_path / "a.h5"):
        assert_array_equal(read_spectra(path), RIGHT)


@pytest.mark.parametrize("name", ["comment_scale.txt", "comment_tolerance.txt"])
def test_a_comment_on_another_scale_is_passed_over(inputs, name):
    spectra = read_spectra(inputs / name)
    assert_array_equal(spectra, RIGHT)
    assert not spectra.checks


def test_only_a_stated_hop_outranks_a_factor_in_a_title(read, table):

    with pytest.raises(ValueError, match="500 if the values are 1000 λ"):
        read("1.0e-03 *\n" + table(1000 * RIGHT), columns="1-4", format="wide")
    assert_allclose(read("1.0e-03 *\n" + table(1000 * RIGHT + 0.5), hop=500), RIGHT + 5e-4, rtol=1e-12)


@pytest.mark.parametrize("cell", ["2*0.", "2*0", "3*.0", ".5x"])
def test_a_column_of_damaged_numbers_is_no_text(read, inputs, cell):
    text = (inputs / "repeat_count.txt").read_text()
    with pytest.raises(ValueError, match="line 1: column 2 holds"):
        read(text.replace("2*0.", cell))
    assert_array_equal(read(text.replace("2*0.", "2024-01-31")), RIGHT)


def test_an_unwritten_number_names_its_row(inputs):
    with pytest.raises(ValueError, match=r"row 3: .*\(traj\)"):
        read_spectra(inputs / "unwritten_number.nc")


def test_charges_far_from_whole_numbers_are_rounded_with_a_check_unless_they_are_none(tmp_path, inputs):
    spectra = read_spectra(inputs / "plain.txt", topology=inputs / "cooled_charges.txt")
    assert spectra.nu.tolist() == [0, 2, 3] and "2 charges had to be rounded" in spectra.checks[0]
    np.savetxt(tmp_path / "plaquettes", np.column_stack([TRAJ, [0.74, 0.76, 0.73]]))
    with pytest.raises(ValueError, match=r"line 1: .*rescale Q"):
        read_spectra(inputs / "plain.txt", topology=tmp_path / "plaquettes")


@pytest.mark.parametrize("levels", [2, 3, 4])
def test_a_long_frame_keeps_its_labels_whatever_its_number_of_levels(replicas, levels):
    lines = [(s, 10 * n, k, x) for (s, n, k), x in np.ndenumerate(replicas[..., :levels])]
    spectra = as_spectra(pd.DataFrame(lines, columns=["replica", "traj", "k", "ev"]))
    assert_array_equal(spectra.values, replicas.reshape(40, 4)[:, :levels])
    assert_array_equal([spectra.streams, spectra.configs], [np.repeat([0, 1], 20), [*range(0, 200, 10)] * 2])


def test_a_number_may_repeat_only_across_streams():
    numbers = [100, 110, 100]
    for data in (
        Spectra(RIGHT, numbers),
        Spectra(RIGHT, numbers, [0, 1, 0]),
        pd.DataFrame(RIGHT).assign(traj=numbers),
        xr.DataArray(RIGHT, {"config": numbers}, ("config", "level")),
    ):
        with pytest.raises(ValueError, match="configuration 100 is repeated"):
            as_spectra(data)
    assert_array_equal(as_spectra(Spectra(RIGHT, numbers, [0, 0, 1])).configs, numbers)


@pytest.mark.parametrize("scalar", [lambda x: np.array(x)[()], np.array])
def test_numpy_scalars_act_as_those_of_python(read, table, scalar):
    text = table([[q, *row] for q, row in zip([0, 1, 0], RIGHT**2 + 0.0625, strict=True)], style="{:.17g}")
    options = {"format": "wide", "squared": True, "hop": 1, "mass": 0.25, "overlap": False, "columns": "2-5"}
    options |= {"topology": 1, "modes_per_charge": 2, "fermions": "rooted", "zero_below": 0.06251}
    spectra = read(text, max_bytes=np.int16(30000), **{name: scalar(one) for name, one in options.items()})
    assert_allclose(spectra, RIGHT / 2, rtol=1e-12)
    assert spectra.description == read(text, **options).description


@pytest.fixture
def run_file(tmp_path, clean):
    run = xr.Dataset(
        {"icp": (("twist", "config", "level"), [clean, 2 * clean]), "plaquette": ("config", np.ones(12))},
        {"twist": [0, 0.01], "config": range(12), "level": range(1, 7), "stream": ("config", [0] * 12)},
        {"format": FORMAT, "format_version": 1, "shape": [4] * 4, "beta": 1.5, "seed": 1},
    )
    write_run(run, tmp_path / "run.nc")
    return tmp_path / "run.nc"


def test_a_source_loads_its_run_once(run_file, clean, monkeypatch):
    loads, original = [], netcdf._load_groups
    monkeypatch.setattr(netcdf, "_load_groups", lambda *given: loads.append(given[1]) or original(*given))
    flags = vars(parser().parse_args(["rho", "--twist", "0.01"]))
    run = sources.opened([str(run_file)], flags)
    spectra = sources.read(run, flags)
    assert (spectra.beta, spectra.twist, spectra.fermions) == (1.5, 0.01, "staggered")
    assert_array_equal([spectra, sources.read(run, flags, twist=0)], [2 * clean, clean])
    assert loads == [str(run_file)] and "run.nc" in spectra.description
    for words in (["rho", "--twist", "0.01", "--unperturbed", str(run_file)], ["constants"]):
        loads.clear()
        main([words[0], str(run_file), *words[1:]])
        assert loads.count(str(run_file)) == 1  # a first fit loads a table of laws too
    for options in ({"fermions": "rooted"}, {"zero_below": 1e-3}):
        with pytest.raises(ValueError, match="contradicts a run file"):
            read_spectra(run, twist=0, **options)


def test_only_one_run_file_is_a_run_and_a_pipe_is_left_unread(run_file, inputs, tmp_path):
    (tmp_path / "run.gz").write_bytes(gzip.compress(run_file.read_bytes()))
    assert load_run([tmp_path / "*.gz"]).equals(load_run([run_file]))
    os.mkfifo(tmp_path / "pipe")
    others = [inputs / name for name in ("plain.txt", "classic_small.nc", "grid_group.h5", "missing")]
    for paths in (["-"], [tmp_path / "pipe"], [tmp_path / "run.*"], *([other] for other in others)):
        assert load_run(paths) is None


def test_the_account_of_a_run_in_doubt_keeps_its_name_and_notes(run_file, tmp_path):
    old = {"backend": "numba", "source": "crossover-fit 0.2.0", "levels": 11}
    write_run(load_run([run_file]).assign_attrs(old), tmp_path / "old.nc")
    np.savetxt(tmp_path / "q.txt", [(n, n % 2) for n in range(12)], fmt="%d")
    spectra = read_spectra(tmp_path / "old.nc", twist=0, topology=tmp_path / "q.txt")
    assert "may lack levels" in spectra.checks[0]
    assert "old.nc" in spectra.description and "q.txt" in spectra.description
    assert (
        as_spectra(spectra[2:]).description
        == f"{spectra.description}\n10 of these 12 configurations were selected"
    )


def test_an_imaginary_part_is_not_taken_out_of_a_longer_number(read):
    z = 1 - np.exp(1j * RIGHT[0])
    log = "".join(f"z = {one.real:.9e}{one.imag:+.9e}\n" for one in z)
    pattern = r"z = (?P<value>[\d.]+e-\d+)(?P<imag>%s)"
    assert_allclose(read(log, pattern=pattern % r"\S+", overlap=True), [2 * np.tan(RIGHT[0] / 2)])
    with pytest.raises(ValueError, match="longer number"):
        read(log, pattern=pattern % r"[-.\d]+", overlap=True)
