"""Sizes are checked before they are loaded, threads take turns, and outputs spare what they should."""

import contextlib
import gzip
import io
import stat
import sys
import threading
import tracemalloc

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from xarray.backends.locks import HDF5_LOCK

import crossover_fit as cf
from crossover_fit import storage, terminal
from crossover_fit.cli import main, outputs
from crossover_fit.cli.arguments import parser
from crossover_fit.run_file import FORMAT
from crossover_fit.study import inputs


@contextlib.contextmanager
def memory_below(limit):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < limit
    finally:
        tracemalloc.stop()


@pytest.fixture
def vast(tmp_path):
    """A few kilobytes that declare a run of 640 MB."""
    with netCDF4.Dataset(path := tmp_path / "vast.nc", "w") as file:
        file.format = FORMAT
        file.createDimension("n", 8 * 10**7)
        file.createVariable("icp", "f8", ("n",), zlib=True)
    return str(path)


@pytest.mark.parametrize("command", ["delta {}", "rho {} --twist 0.01", "constants {}"])
def test_the_commands_check_a_declared_size_first(vast, command, capsys):
    with memory_below(3e7):
        assert main([*(word.format(vast) for word in command.split()), "--max-bytes", "1e6"]) == 2
    assert "past the limit of 1,000,000" in capsys.readouterr().err


def test_runs_and_tables_are_checked_without_a_stated_limit(vast, clean):
    for attempt in (lambda: cf.low_energy_constants(vast), lambda: cf.fit_delta(clean, table=vast)):
        with pytest.raises(ValueError, match="declares 640,000,000 bytes"):
            attempt()


def test_small_numbers_count_as_the_doubles_that_they_become(tmp_path):
    np.save(tmp_path / "a.npy", small := np.ones((10**5, 4), np.int8))
    np.savez_compressed(tmp_path / "a.npz", small)
    np.savetxt(tmp_path / "a.txt", small, fmt="%d")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["ev"] = small
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match="--max-bytes"):
            cf.read_spectra(path, max_bytes=2e6)


@pytest.mark.parametrize("line", [b"\n", b"\r\n", b" ,\n"])
def test_blank_lines_take_little_memory(read, line):
    content = gzip.compress(line * 5 * 10**6, 1)
    with memory_below(4 * 5e6 * len(line)), pytest.raises(ValueError, match="no table"):
        read(content)


def test_a_large_array_takes_little_memory(tmp_path):
    np.save(
        tmp_path / "a.npy",
        values := np.random.default_rng(1).integers(1, 15, (300_000, 8), np.int8).cumsum(1, np.int8),
    )
    with memory_below(4 * 8 * values.size):
        assert cf.read_spectra(tmp_path / "a.npy", columns="1-8", hop=1).shape == values.shape


def test_running_out_of_memory_is_no_damage(tmp_path, monkeypatch, clean):
    def fail(*arguments, **options):
        raise MemoryError

    np.save(tmp_path / "a.npy", clean)
    xr.DataArray(clean).to_netcdf(tmp_path / "a.nc")
    monkeypatch.setattr(np.lib.format, "read_array", fail)
    monkeypatch.setattr(xr, "open_groups", fail)
    for name in ("a.npy", "a.nc"):
        with pytest.raises(MemoryError):
            cf.read_spectra(tmp_path / name)


def test_a_read_waits_for_the_lock_of_xarray(tmp_path, clean):
    xr.DataArray(clean).to_netcdf(tmp_path / "a.nc")
    cf.read_spectra(tmp_path / "a.nc")
    opened, original = threading.Event(), netCDF4.Dataset
    with pytest.MonkeyPatch.context() as patch, HDF5_LOCK:
        patch.setattr(netCDF4, "Dataset", lambda *a, **k: opened.set() or original(*a, **k))
        (reader := threading.Thread(target=cf.read_spectra, args=[tmp_path / "a.nc"])).start()
        assert not opened.wait(0.3)
    reader.join()


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_file_that_is_rewritten_keeps_its_permissions(tmp_path, mode):
    (path := tmp_path / "a").write_text("old")
    path.chmod(mode)
    with storage.replacing(path) as scratch:
        scratch.write_text("new")
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode)) == ("new", mode)


def test_a_write_protected_file_is_refused(tmp_path):
    (path := tmp_path / "a").write_text("old")
    path.chmod(0o444)
    with pytest.raises(ValueError, match="write-protected"):
        outputs.check_output(str(path), [])
    with pytest.raises(ValueError, match="write-protected"), storage.replacing(path) as scratch:
        scratch.write_text("new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_no_output_overwrites_an_input(tmp_path):
    (path := tmp_path / "eig.svg").write_text("0.1 0.2\n")
    (tmp_path / "link.svg").symlink_to(path)
    for output in (path, tmp_path / "link.svg"):
        with pytest.raises(ValueError, match="one of the input files"):
            outputs.check_output(str(output), ["-", str(tmp_path / "eig.*")])
    outputs.check_output(str(path), ["-", str(tmp_path / "other.*")])


def test_the_flags_give_each_set_the_same_topology(tmp_path, clean):
    charges = np.arange(12) % 3 - 1
    np.savetxt(tmp_path / "Q", np.column_stack([np.arange(12), charges]))
    np.savetxt(file := str(tmp_path / "a"), np.column_stack([np.arange(12), clean]))
    options = parser().parse_args(["rho", file, "--topology", str(tmp_path / "Q"), "--modes-per-charge", "2"])
    for _ in range(3):
        assert_array_equal(inputs.read([file], vars(options)).nu, 2 * abs(charges))


@pytest.mark.parametrize(
    ("text", "bars"),
    [
        ("0.1 0.2\n", ["Reading files", "Reading rows"]),
        ("EIGENVALUE 0 0.04\n", ["Reading eigenvalues"]),
    ],
)
def test_each_long_step_shows_a_bar_on_a_terminal(read, monkeypatch, text, bars):
    monkeypatch.setattr(sys, "stderr", screen := io.StringIO())
    monkeypatch.setattr(screen, "isatty", lambda: True)
    read(text)
    assert not screen.getvalue()
    monkeypatch.setattr(terminal, "PROGRESS_DELAY", 0)
    read(text)
    assert all(bar in screen.getvalue() for bar in bars)
