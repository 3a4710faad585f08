"""Small files in the formats of public codes. The eigenvalues are made up, and are those of `RIGHT`."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from crossover_fit.reading import read_spectra

RIGHT = np.array([[0.020, 0.021, 0.040, 0.043], [0.015, 0.017, 0.035, 0.036], [0.025, 0.028, 0.050, 0.052]])
MANUAL = (Path(__file__).parents[3] / "docs" / "input.md").read_text(encoding="utf-8")
PATTERN = dict(re.findall(r'(?m)^(QUDA|GRID|HOV) = r"(.*)"$', MANUAL))
QUDA = {"pattern": PATTERN["QUDA"], "squared": True, "hop": 1, "mass": 0.2}
GRID = {"pattern": PATTERN["GRID"], "squared": True}


@pytest.fixture
def inputs(data):
    return data / "inputs"


@pytest.mark.parametrize(
    "name", ["nhyp_hop1", "milc_prompt1", "milc_comment_in_shape", "milc_precond", "milc_arpack_cheby"]
)
def test_staggered_logs_give_their_scale_numbers_and_shape(inputs, name):
    spectra, rows = read_spectra(inputs / f"{name}.log"), 1 if name == "nhyp_hop1" else 3
    assert_allclose(spectra, RIGHT[:rows], rtol=1e-12)
    assert_array_equal(spectra.configs, [100, 110, 120][:rows])
    assert (spectra.lattice_shape, spectra.checks) == ((6, 6, 6, 8), ())


@pytest.mark.parametrize("name", ["nhyp_hop1", "milc_precond"])
@pytest.mark.parametrize(
    "banner", ["SU3 Hypercubic valence fermions", "MIMD version 7\nzolo_min 0.1", "Mass=0.1 --> kappa=0.12"]
)
def test_a_log_of_another_operator_needs_its_hop_stated(read, inputs, name, banner):
    log = f"{banner}\n{(inputs / f'{name}.log').read_text()}"
    with pytest.raises(ValueError, match=r"staggered.*--hop"):
        read(log)
    assert_allclose(read(log, hop=0.5)[0], 2 * RIGHT[0], rtol=1e-12)


def test_arb_overlap_is_read_by_the_pattern_of_the_manual_alone(read):
    log = "".join(
        f"reload_serial lat.{n}\nEigenvalue(0) = 0.3\n"
        + "".join(f"Eigenvalue_hov({k})= {x:e}\n" for k, x in enumerate([2e-7] * n + [*row**2]))
        for n, row in enumerate(RIGHT)
    )
    with pytest.raises(ValueError, match="Eigenvalue_hov"):
        read(log, hop=0.5)
    spectra = read(log, pattern=PATTERN["HOV"], squared=True, fermions="overlap", zero_below=1e-6)
    assert_allclose(spectra, RIGHT, rtol=1e-12)
    assert_array_equal(spectra.nu, [0, 1, 2])


def test_the_wilson_type_log_gives_square_roots(inputs):
    assert_allclose(read_spectra(inputs / "milc_wilson_type.log", hop=0.5), RIGHT[:1], rtol=1e-12)


@pytest.mark.parametrize("options", [{}, {"pattern": r"EIGENVALUE (?P<level>\d+) (?P<value>\S+)"}])
def test_every_kind_of_log_refuses_two_lattices(read, inputs, options):
    log = (inputs / "nhyp_hop1.log").read_text()
    with pytest.raises(ValueError, match="the lattice is both"):
        read(
            log + log.replace("nt 8", "nt 6").replace("cfg.100", "cfg.110").replace("0.00", "0.01"), **options
        )


def test_logs_of_two_kinds_in_one_file_are_refused(read, inputs):
    with pytest.raises(ValueError, match="both milc"):
        read((inputs / "nhyp_hop1.log").read_text() + (inputs / "milc_precond.log").read_text())


@pytest.mark.parametrize("name", ["arpack", "recomputed_same", "recomputed_mass"])
def test_quda_logs_give_each_configuration_once(inputs, name):
    spectra = read_spectra(inputs / f"quda_{name}.log", **QUDA)
    assert_allclose(spectra, RIGHT, rtol=1e-12)
    assert ["near copies" in check for check in spectra.checks] == [True] * (name != "arpack")


def test_grid_hdf5_is_found_in_its_group(inputs):
    spectra = read_spectra(inputs / "grid_group.h5", squared=True, mass=0.1)
    assert_allclose(spectra, [[*RIGHT[0], 0.06, 0.064, 0.08, 0.083]], rtol=1e-12)


def test_a_small_classic_netcdf_file_is_read_unless_it_is_cut(read, inputs):
    content = (inputs / "classic_small.nc").read_bytes()
    assert read(content).shape == (3, 4)
    for lost in (1, 8, 32, 300):
        with pytest.raises(ValueError, match="damaged"):
            read(content[:-lost])


def test_a_line_of_whole_numbers_is_a_header(inputs):
    spectra = read_spectra(inputs / "numeric_header.dat")
    assert_array_equal(spectra, np.loadtxt(inputs / "numeric_header.dat", skiprows=1))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("unwritten_row.nc", "row 3: .* no eigenvalues"),
        ("hirep.log", "--pattern"),
        ("chroma.xml", "--pattern"),
    ],
)
def test_what_cannot_be_read_names_the_place_or_the_remedy(inputs, name, message):
    with pytest.raises(ValueError, match=message):
        read_spectra(inputs / name)
