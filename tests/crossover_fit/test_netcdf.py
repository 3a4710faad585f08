import tracemalloc
import warnings

import netCDF4
import numpy as np
import pytest
import xarray as xr

from crossover_fit.netcdf import load_netcdf, read_dataset, write_dataset
from crossover_fit.storage import Budget

FORMATS = ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA"]
VALUES = np.arange(1.0, 13).reshape(4, 3)


def written(path, file_format="NETCDF4", rows=4, **attributes):
    """The bytes of a file with four configurations, of which the first `rows` were written."""
    with netCDF4.Dataset(path, "w", format=file_format) as file:
        file.createDimension("time", 4)
        file.createDimension("level", 3)
        file.createVariable("time", "i4", ("time",))[:rows] = [10, 20, 30, 40][:rows]
        file.createVariable("eigenvalues", "f8", ("time", "level"))[:rows] = VALUES[:rows]
        for variable in file.variables.values():
            variable.setncatts(attributes)
    return path.read_bytes()


def load(content):
    return load_netcdf(content, "a.nc", Budget(1e6))


@pytest.mark.parametrize("file_format", FORMATS)
@pytest.mark.parametrize(
    "attributes",
    [
        {"units": "trajectories since thermalisation"},
        {"units": "days since 2020-01-01"},
        {"units": "days since 2020-01-01", "calendar": "360_day"},
        {"units": "seconds"},
        {"units": "seconds", "dtype": "timedelta64[s]"},
    ],
)
def test_numbers_with_units_of_time_stay_numbers(tmp_path, file_format, attributes):
    with warnings.catch_warnings(action="error"):
        dataset = load(written(tmp_path / "a.nc", file_format, **attributes))[""]
    assert dataset["time"].values.tolist() == [10, 20, 30, 40]
    assert dataset["eigenvalues"].values.tolist() == VALUES.tolist()


@pytest.mark.parametrize("file_format", FORMATS)
def test_unwritten_numbers_are_nan_and_packed_ones_are_unpacked(tmp_path, file_format):
    dataset = load(written(tmp_path / "a.nc", file_format, rows=3, scale_factor=0.5))[""]
    np.testing.assert_array_equal(dataset["time"], [5, 10, 15, np.nan])
    np.testing.assert_array_equal(dataset["eigenvalues"], [*VALUES[:3] / 2, [np.nan] * 3])


@pytest.mark.parametrize("file_format", FORMATS)
def test_a_file_that_is_cut_off_or_joined_to_another_is_refused(tmp_path, file_format):
    content = written(tmp_path / "a.nc", file_format)
    with pytest.raises(ValueError, match="damaged"):
        load(content[:-8])
    with pytest.raises(ValueError, match="joined"):
        load(content + content)


@pytest.mark.parametrize("kind", ["f8", str])
def test_a_vast_coordinate_in_a_group_is_refused_unread(tmp_path, kind):
    with netCDF4.Dataset(path := tmp_path / "a.nc", "w") as file:
        group = file.createGroup("inner")
        group.createDimension("n", 10**7)
        group.createVariable("n", kind, ("n",))
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="limit"):
            load(path.read_bytes())
        with pytest.raises(ValueError, match="declares"):
            read_dataset(path, "a.nc")
        assert tracemalloc.get_traced_memory()[1] < 1e7
    finally:
        tracemalloc.stop()


def test_groups_are_known_by_their_paths(tmp_path):
    xr.Dataset({"a": ("n", [1.0])}).to_netcdf(path := tmp_path / "a.nc")
    xr.Dataset({"b": ("m", [2.0])}).to_netcdf(path, group="outer/inner", mode="a")
    groups = load(path.read_bytes())
    assert {name: list(group) for name, group in groups.items()} == {
        "": ["a"],
        "outer": [],
        "outer/inner": ["b"],
    }


def test_a_flipped_bit_in_a_written_file_is_noticed(tmp_path):
    write_dataset(dataset := xr.Dataset({"a": (("n", "m"), VALUES)}), path := tmp_path / "a.nc")
    assert read_dataset(path, "a.nc").identical(dataset)
    content = bytearray(path.read_bytes())
    content[content.index(VALUES.tobytes())] ^= 1
    path.write_bytes(content)
    with pytest.raises(ValueError, match="damaged"):
        read_dataset(path, "a.nc")
