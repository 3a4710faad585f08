"""What a run holds, and how it is resumed."""

import errno
import sys
import warnings

import numpy as np
import pytest
import xarray as xr

import crossover_fit as cf
import lattice
from crossover_fit.run_file import open_run, theory_of, write_run
from lattice import checkpoint, memory, run, stream
from lattice.__main__ import main

SMALL = {"shape": (2, 2, 2, 4), "beta": 1.0, "configs": 8, "twists": [0.02], "charges": [0.1], "levels": 4}
SMALL |= {"seed": 1, "stream_length": 3, "thermalisation": 2}


def simulate(**changes):
    return lattice.simulate(**SMALL | changes)


def test_a_run_describes_itself_and_equals_its_file(tmp_path, backend):
    made = simulate(twists=(0.03, -0.01, 0.03), out=tmp_path / "run.nc", backend=backend)
    xr.testing.assert_identical(made, open_run(tmp_path / "run.nc"))
    assert made["icp"].dims == ("twist", "config", "level")
    assert made["u1"].shape == (2, 8, 4)
    assert made["twist"].values.tolist() == [-0.01, 0, 0.03]
    assert made["charge"].values.tolist() == [0, 0.1]
    assert made["stream"].values.tolist() == [0, 0, 0, 1, 1, 1, 2, 2]
    stated = {
        "backend": backend,
        "beta": 1,
        "seed": 1,
        "thermalisation": 2,
        "spacing": 2,
        "format_version": 2,
    }
    assert {name: made.attrs[name] for name in stated} == stated
    assert [path.name for path in tmp_path.iterdir()] == ["run.nc"]


def test_charge_0_is_periodic_and_twist_0_antiperiodic_on_the_same_configurations():
    made = simulate(twists=[0.5])
    np.testing.assert_allclose(made["u1"].sel(charge=0), made["icp"].sel(twist=0.5), atol=1e-12)
    assert np.abs(made["u1"].sel(charge=0) - made["icp"].sel(twist=0)).max() > 0.01


def test_all_charges_share_one_u1_field():
    levels = simulate(charges=[1e-6, 2e-6])["u1"].values
    np.testing.assert_allclose(levels[2] - levels[0], 2 * (levels[1] - levels[0]), rtol=0, atol=1e-10)
    assert np.abs(levels[1] - levels[0]).mean() > 1e-8


def test_configurations_depend_on_the_seed_and_not_on_what_is_measured():
    made, bare = simulate(), simulate(twists=(), charges=(), configs=5)
    assert "u1" not in bare and "charge" not in bare.coords
    np.testing.assert_array_equal(bare["icp"][0], made["icp"][0, :5])
    assert np.unique([made["plaquette"], simulate(seed=2)["plaquette"]]).size == 16


def test_both_paths_give_the_same_run_and_can_share_a_file(tmp_path):
    pytest.importorskip("numba")
    simulate(configs=4, backend="plain", out=tmp_path / "run.nc")
    mixed = simulate(backend="numba", out=tmp_path / "run.nc")
    assert mixed.attrs["backend"] == "numba+plain"
    xr.testing.assert_allclose(mixed, simulate(backend="numba"), rtol=0, atol=1e-12)


def test_without_numba_the_plain_path_is_taken(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    assert simulate(configs=1).attrs["backend"] == "plain"
    with pytest.raises(ValueError, match="`fast` extra"):
        simulate(backend="numba")


def test_mean_levels_and_splittings_are_those_of_an_independent_simulation():
    pytest.importorskip("numba")
    made = lattice.simulate((4, 4, 4, 4), beta=1.0, configs=400, twists=[0.03], seed=1)
    levels = made["icp"].sel(twist=0.03).values
    observed = np.hstack([levels[:, ::2] + levels[:, 1::2], levels[:, 1::2] - levels[:, ::2]])
    # Sums and differences of the four pairs, averaged over 5000 configurations from another code.
    known = [0.029803, 0.075212, 0.121014, 0.166758, 0.005345, 0.005289, 0.005298, 0.00527]
    assert (
        np.abs(observed.mean(axis=0) - known) < 3.5 * observed.std(axis=0) * np.sqrt(1 / 400 + 1 / 5000)
    ).all()
    assert made["fallbacks"].sum() == 0


def test_a_larger_request_extends_a_file_and_a_smaller_one_leaves_it_alone(tmp_path):
    path = tmp_path / "run.nc"
    first = simulate(configs=4, out=path)
    xr.testing.assert_identical(simulate(out=path), simulate())
    content = path.read_bytes()
    xr.testing.assert_identical(simulate(configs=4, out=path), first)
    assert path.read_bytes() == content


def test_resuming_measures_only_the_gaps_and_keeps_a_users_note(tmp_path, monkeypatch):
    whole, asked = simulate().assign_attrs(note="mine"), []
    write_run(whole.sel(config=[0, 6, 7]), tmp_path / "run.nc")

    def spy(parameters, configs, backend_name):
        asked.append(configs)
        return stream.run_stream(parameters, configs, backend_name)

    monkeypatch.setattr(run, "run_stream", spy)
    xr.testing.assert_identical(simulate(out=tmp_path / "run.nc"), whole)
    assert asked == [[1, 2], [3, 4, 5]]


def test_ctrl_c_saves_the_finished_streams_even_while_saves_are_put_off(tmp_path, monkeypatch):
    def interrupted(parameters, configs, backend_name):
        if configs[0] == 6:
            raise KeyboardInterrupt
        return stream.run_stream(parameters, configs, backend_name)

    monkeypatch.setattr(run, "run_stream", interrupted)
    monkeypatch.setattr(checkpoint, "_REST", 1e9)
    with pytest.raises(KeyboardInterrupt):
        simulate(out=tmp_path / "run.nc")
    assert open_run(tmp_path / "run.nc").sizes["config"] == 6


def test_without_a_seed_each_run_is_new_and_a_file_keeps_its_own(tmp_path):
    first = simulate(seed=None, configs=2, out=tmp_path / "run.nc")
    assert simulate(seed=None, configs=1).attrs["seed"] != first.attrs["seed"]
    xr.testing.assert_identical(
        simulate(seed=None, out=tmp_path / "run.nc"), simulate(seed=first.attrs["seed"])
    )


@pytest.mark.parametrize(
    "change",
    [
        {"shape": (2, 2, 4, 2)},
        {"beta": 1.0 + 1e-12},
        {"twists": [0.03]},
        {"charges": ()},
        {"levels": 2},
        {"seed": 2},
        {"thermalisation": 3},
        {"spacing": 3},
        {"stream_length": 4},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_file_with_other_parameters_is_refused_and_left_untouched(change, tmp_path):
    path = tmp_path / "run.nc"
    simulate(configs=1, out=path)
    content = path.read_bytes()
    with pytest.raises(ValueError, match=f"was made with {next(iter(change))} "):
        simulate(out=path, **change)
    assert path.read_bytes() == content


def test_a_file_that_a_save_would_spoil_is_refused(tmp_path):
    made, path = simulate(configs=1), tmp_path / "run.nc"
    write_run(made.assign(weight=made["plaquette"]), path)
    with pytest.raises(ValueError, match="other variables"):
        simulate(out=path)
    path.write_text("my thesis")
    with pytest.raises(ValueError, match="not a netCDF file"):
        simulate(out=path)
    assert path.read_text() == "my thesis"


def test_a_claim_holds_through_a_link_and_clears_only_its_own_leftovers(tmp_path):
    (tmp_path / "link.nc").symlink_to(tmp_path / "run[1].nc")
    (tmp_path / ".run[1].nc.0123abcd.part").touch()
    (tmp_path / ".run1.nc.0123abcd.part").touch()
    with (
        checkpoint.claimed(tmp_path / "run[1].nc"),
        pytest.raises(ValueError, match="another run is writing"),
    ):
        simulate(out=tmp_path / "link.nc")
    assert {path.name for path in tmp_path.iterdir()} == {"link.nc", ".run1.nc.0123abcd.part"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"shape": (4, 4, 4, 5)}, "even"),
        ({"shape": (4, 4, 4)}, "four lengths"),
        ({"shape": 4}, "four lengths"),
        ({"shape": {2, 4, 6, 8}}, "four lengths"),
        ({"twists": np.ma.array([0.1, 0.2], mask=[False, True])}, "twists"),
        ({"shape": (4, 4, 4, 0)}, "at least 2"),
        ({"shape": (4, 4, 4, 4.5)}, "whole number"),
        ({"shape": (1000, 1000, 1000, 1000)}, "GB of memory"),
        ({"shape": (2**62,) * 4, "backend": "plain"}, "GB of memory"),
        ({"beta": -0.1}, "beta"),
        ({"beta": float("nan")}, "beta"),
        ({"beta": "1.0"}, "beta"),
        ({"configs": 0}, "configs"),
        ({"configs": 10**13}, "GB of memory"),
        ({"levels": 33}, "only 32 levels"),
        ({"twists": [float("inf")]}, "twists"),
        ({"twists": "0.01"}, "twists"),
        ({"charges": [[0.1, 0.2]]}, "charges"),
        ({"charges": None}, "charges"),
        ({"seed": -1}, "seed"),
        ({"seed": 2**63}, "seed"),
        ({"spacing": 0}, "spacing"),
        ({"workers": 0}, "workers"),
        ({"out": "."}, "not a file"),
        ({"out": "runs/"}, "not a file"),
        ({"out": "missing/run.nc"}, "folder does not exist"),
    ],
)
def test_bad_input_is_refused_before_any_file_is_made(change, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match=message):
        simulate(**{"out": "run.nc"} | change)
    assert not list(tmp_path.iterdir())


def test_more_workers_than_fit_in_memory_are_refused(monkeypatch):
    monkeypatch.setattr(memory, "machine_bytes", lambda: 10**9)
    with pytest.raises(ValueError, match="fewer workers"):
        simulate(configs=100, workers=8)


COMMAND = "run --shape 2 2 2 4 --beta 1 --configs 8 --twists 0 0.02 --charges 0.1 --levels 4 --seed 1"
COMMAND += " --stream-length 3 --thermalisation 2 --workers 1 --out run.nc"


def test_the_command_writes_the_same_run_and_shows_its_progress(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(COMMAND.split()) == 0
    xr.testing.assert_identical(open_run("run.nc"), simulate())
    printed = capsys.readouterr()
    assert printed.out.startswith("run.nc: 8 configurations, seed 1")
    assert "8/8" in printed.err


@pytest.mark.parametrize(
    ("command", "message"),
    [("", "COMMAND"), (COMMAND + " --beta -1", "beta must be"), (COMMAND + " --configs many", "invalid int")],
)
def test_the_command_answers_bad_input_with_status_2(command, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(command.split()) == 2
    assert message in capsys.readouterr().err


def test_a_run_stored_by_release_0_1_0_resumes_to_the_same_configurations(data, tmp_path):
    # If this fails on purpose, raise ALGORITHM_VERSION, so that old files are not extended with new chains.
    stored, path = open_run(data / "run_format1.nc"), tmp_path / "run.nc"
    write_run(stored.isel(config=[0]).assign_attrs(sea_masses=0.1), path)
    made = simulate(beta=1.5, configs=5, seed=None, thermalisation=None, out=path)
    xr.testing.assert_allclose(made, stored, rtol=0, atol=1e-12)
    assert made.attrs["format_version"] == 2 and theory_of(made) == ("chGSE", ())
    with pytest.raises(ValueError, match="colours 2, not 3"):
        simulate(beta=1.5, seed=None, thermalisation=None, spacing=2, charges=(), colours=3, out=path)


def test_extending_a_run_of_the_old_eigensolver_warns_and_keeps_the_doubt(tmp_path):
    path, many = tmp_path / "run.nc", {"levels": 12, "backend": "plain"}
    write_run(simulate(configs=2, **many).assign_attrs(source="crossover-fit 0.2.0", backend="numba"), path)
    for configs in (4, 4, 8):
        with pytest.warns(RuntimeWarning, match="Check: this run may lack levels"):
            extended = simulate(configs=configs, out=path, **many)
        assert extended.sizes["config"] == configs
        assert cf.read_spectra(path, twist=0).checks == cf.read_spectra(extended, twist=0).checks != ()


@pytest.mark.parametrize("earlier", [{}, {"source": "crossover-fit 0.2.0", "backend": "plain"}])
def test_a_sound_run_of_many_levels_stays_free_of_doubt(earlier, backend, tmp_path):
    path, many = tmp_path / "run.nc", {"levels": 12, "backend": backend}
    write_run(simulate(configs=2, **many).assign_attrs(earlier), path)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        simulate(out=path, **many)
    assert cf.read_spectra(path, twist=0).checks == ()


@pytest.mark.parametrize("wrap", [lambda scalar: scalar, np.array], ids=["scalars", "0-d arrays"])
def test_numpy_numbers_act_as_pythons_in_every_option(wrap, capsys):
    sea = {"charges": (), "representation": np.str_("fundamental"), "backend": np.str_("plain")}
    options = {"beta": np.float32(1.5), "twists": np.float16(0.25), "sea_masses": np.float16(0.5)}
    options |= {"configs": np.uint8(2), "levels": np.int8(3), "seed": np.uint64(5), "colours": np.int16(2)}
    options |= {"thermalisation": np.int8(1), "spacing": np.float64(1), "md_steps": np.int8(6)}
    options |= {"stream_length": np.int8(127), "workers": np.int8(1), "progress": np.False_}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        made = simulate(**sea, **{name: wrap(value) for name, value in options.items()})
    xr.testing.assert_identical(made, simulate(**sea, **{name: one.item() for name, one in options.items()}))
    assert not capsys.readouterr().err


def test_the_streams_of_a_worker_with_another_release_are_not_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(stream, "RELEASE", "crossover-fit 9.0")
    with pytest.raises(ValueError, match=r"a worker has crossover-fit 9\.0, but"):
        simulate(out=tmp_path / "run.nc")
    assert not list(tmp_path.iterdir())


def test_a_macos_file_system_without_locks_can_hold_a_run(tmp_path, monkeypatch):
    def unsupported(*arguments):
        raise OSError(45, "Operation not supported")

    monkeypatch.setattr(errno, "ENOTSUP", 45)  # on Linux it is the same as EOPNOTSUPP
    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", unsupported)
    xr.testing.assert_identical(simulate(configs=1, out=tmp_path / "run.nc"), open_run(tmp_path / "run.nc"))
