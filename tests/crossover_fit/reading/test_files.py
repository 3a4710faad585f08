"""Several files, arrays, run files and the size limit."""

import gzip
import io
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from crossover_fit.reading import read_spectra
from crossover_fit.run_file import FORMAT, write_run


def saved(save, *arrays, **named):
    save(buffer := io.BytesIO(), *arrays, **named)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "lines", [lambda r: [r], lambda r: r[::-1, None], enumerate, lambda r: enumerate(r, 1)]
)
def test_a_file_for_each_configuration_is_read_in_natural_order(tmp_path, table, clean, lines):
    for n, row in enumerate(clean):
        (tmp_path / f"b1.0_eig{20 * n}.dat").write_text(table(lines(row)))
    spectra = read_spectra(sorted(tmp_path.iterdir()))
    assert_array_equal(spectra, clean)
    assert_array_equal(spectra.configs, 20 * np.arange(12))


def test_a_short_file_among_many_is_named(tmp_path, table, clean):
    for n, row in enumerate(clean):
        (tmp_path / f"eig.{n}").write_text(table(enumerate(row[: 4 if n == 7 else 6])))
    with pytest.raises(ValueError, match=r"eig\.7, line 1: this configuration has 4"):
        read_spectra(tmp_path / "eig.*")


def test_paths_that_cannot_be_read_say_why(tmp_path):
    (file := tmp_path / "a.txt").write_text("0.1 0.2\n")
    cases = {
        "check the path": tmp_path / "b",
        "name its files": tmp_path,
        "twice": [file, file],
        "no files": [],
    }
    for message, paths in (cases | {"expected the path": None}).items():
        with pytest.raises(ValueError, match=message):
            read_spectra(paths)


def test_the_size_limit_counts_unpacked_bytes(tmp_path, read):
    zeros = np.zeros((10**5, 2))
    xr.Dataset({"ev": (("a", "b"), zeros)}).to_netcdf(tmp_path / "z.nc", encoding={"ev": {"zlib": True}})
    packed = [
        gzip.compress(bytes(10**6)),
        saved(np.savez_compressed, zeros),
        (tmp_path / "z.nc").read_bytes(),
    ]
    assert max(map(len, packed)) < 10**5
    for content in [*packed, bytes(10**6)]:
        with pytest.raises(ValueError, match="--max-bytes"):
            read(content, max_bytes=10**5)


def test_a_cut_off_gzip_file_is_not_mistaken_for_a_large_one(read, table, clean):
    packed = gzip.compress(table(clean).encode())
    for end in range(2, len(packed), 7):
        with pytest.raises(ValueError, match="a whole gzip file"):
            read(packed[:end], max_bytes=10**4)


def test_numpy_files_give_the_same_array(read, clean):
    for array in (clean, 1j * clean, np.column_stack([np.arange(12), clean])):
        assert_array_equal(read(saved(np.save, array)), clean)
    spectra = read(saved(np.savez, evals=clean, configs=np.arange(12) + 5, plaquette=clean[:, 0] + 0.2))
    assert_array_equal(spectra, clean)
    assert_array_equal(spectra.configs, np.arange(12) + 5)


def test_one_of_several_arrays_is_chosen_by_name(read, clean):
    content = saved(np.savez, a=clean, b=2 * clean)
    with pytest.raises(ValueError, match=r"several arrays \(a, b\)"):
        read(content)
    assert_array_equal(read(content, columns="b,1-4"), 2 * clean[:, :4])


def test_pickles_are_never_loaded(tmp_path, read):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "sprung").touch, ()

    for save in (np.save, np.savez):
        with pytest.raises(ValueError, match="never loaded"):
            read(saved(save, np.array([Trap()])))
    assert not (tmp_path / "sprung").exists()


def test_netcdf_dimensions_are_taken_by_name(tmp_path, clean):
    xr.Dataset({"ev": (("level", "config"), clean.T)}, {"config": np.arange(12) * 5}).to_netcdf(
        tmp_path / "a.nc"
    )
    spectra = read_spectra(tmp_path / "a.nc")
    assert_array_equal(spectra, clean)
    assert_array_equal(spectra.configs, np.arange(12) * 5)


def test_a_run_file_gives_the_chosen_twist(tmp_path, clean):
    run = xr.Dataset(
        {"icp": (("twist", "config", "level"), [clean, 2 * clean]), "plaquette": ("config", np.ones(12))},
        {"twist": [0, 0.01], "config": range(12), "level": range(1, 7), "stream": ("config", [0, 1] * 6)},
        {"format": FORMAT, "format_version": 1, "shape": [4] * 4, "beta": 1.0, "seed": 1},
    )
    write_run(run, tmp_path / "run.nc")
    spectra = read_spectra(tmp_path / "run.nc", twist=0.01)
    assert_array_equal(spectra, 2 * clean)
    assert_array_equal(spectra.streams, [0, 1] * 6)
    for options, message in (({}, "--twist"), ({"twist": 0, "hop": 1}, "contradicts a run file")):
        with pytest.raises(ValueError, match=message):
            read_spectra(tmp_path / "run.nc", **options)


def test_importing_the_reader_loads_no_heavy_library():
    code = "import sys, crossover_fit; print({'xarray', 'netCDF4', 'scipy.special'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
