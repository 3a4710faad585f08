import math
import shutil

import numpy as np
import pytest
import xarray as xr

from crossover_fit.laws import crossover_table, lookup, rough_laws, rough_table, unperturbed_laws
from crossover_fit.laws.table_file import shipped_folder
from crossover_fit.theory import CLASSES
from crossover_fit.theory.levels import CDF, laws_along, reach

CHGSE, CHGOE, CHGUE = CLASSES


def assert_serve_the_joint_method(laws, symmetry, nu, rho, sea=()):
    """Against the kernel's pdf on a Gauss rule, which shares no grid or spline with the laws."""
    nodes, weights = np.polynomial.legendre.leggauss(72)
    half = (reach(symmetry, nu, sea) - 1) / 2
    s = half * (nodes + 1)
    exact = laws_along(symmetry, nu, rho, s, sea, refine=0.85)
    moments = half * weights * s ** np.arange(1, 5)[:, None] @ exact[:, :8]
    assert laws.levels == 8 and laws.moments == pytest.approx(moments, rel=1e-6)
    for ours, theirs in zip(laws.cdf_nodes.T, exact[:, CDF].T, strict=True):
        assert np.interp(s, laws.nodes, ours) == pytest.approx(theirs, abs=0.002)
    # One check reads the last node below 1e-10. Near s = 0 it may be low by the coarse grid's first step.
    for k, cdf in enumerate(laws.cdf_nodes.T):
        last = laws.nodes[np.argmax(cdf > 1e-10) - 1]
        below, above = laws_along(symmetry, nu, rho, last + np.array([0, 0.13]), sea)[:, CDF][:, k]
        assert below < 2e-10 and above > 1e-10
    top = np.interp(0.995, laws.cdf_nodes[:, 0], laws.nodes)
    assert laws_along(symmetry, nu, rho, np.array([top]), sea)[0, CDF.start] == pytest.approx(0.995, abs=2e-4)


@pytest.mark.parametrize("symmetry", CLASSES)
@pytest.mark.parametrize(("nu", "sea"), [(0, (1.5, 1.5, 40.0)), (0, (850.0,)), (20, (0.5,) * 12), (11, ())])
def test_rough_laws_serve_the_joint_method(symmetry, nu, sea):
    assert_serve_the_joint_method(rough_laws(symmetry, nu, sea), symmetry, nu, 0.0, sea)


@pytest.mark.parametrize("symmetry", [CHGSE, CHGOE])
@pytest.mark.parametrize(("nu", "rho"), [(5, 0.002), (6, 0.13), (13, 0.9), (20, math.inf)])
def test_rough_tables_serve_the_joint_method_without_a_wait(symmetry, nu, rho):
    before = lookup.computed_table.cache_info()
    assert_serve_the_joint_method(rough_table(symmetry, nu).at(symmetry.coordinate(rho)), symmetry, nu, rho)
    assert lookup.computed_table.cache_info() == before


@pytest.mark.parametrize("symmetry", CLASSES)
@pytest.mark.parametrize("nu", [0, 3, 7])
def test_the_moments_slopes_are_their_derivatives_and_finite_at_both_ends(symmetry, nu):
    table, x, step = rough_table(symmetry, nu), np.array([1e-3, 0.1, 0.6, 0.99]), 1e-6
    differences = (table.moments(x + step) - table.moments(x - step)) / (2 * step)
    assert table.moment_slopes(x) == pytest.approx(differences, rel=1e-5, abs=1e-4)
    assert table.moment_slopes(0.0).shape == (4, 8)
    assert table.moment_slopes([0, 1]) == pytest.approx(table.moment_slopes([1e-12, 1 - 1e-12]), abs=1e-4)


def test_a_full_table_goes_before_the_rough_one(data):
    own = data / "table_format1.nc"
    assert rough_table(CHGSE, 5, own) is crossover_table(CHGSE, 5, own)
    assert rough_table(CHGOE, 4) is crossover_table(CHGOE, 4)
    for symmetry in (CHGSE, CHGUE):
        assert rough_laws(symmetry, 5, (), own) is unperturbed_laws(symmetry, 5, (), own)


@pytest.mark.parametrize("symmetry", CLASSES)
@pytest.mark.parametrize("lookup_of", [rough_laws, rough_table])
def test_a_nu_beyond_the_laws_is_refused(lookup_of, symmetry):
    with pytest.raises(ValueError, match=r"outside 0 to 20.*method='modes'"):
        lookup_of(symmetry, 21)


@pytest.mark.parametrize("name", ["chGSE", "chGOE"])
def test_xarray_alone_understands_a_rough_table(name):
    path = shipped_folder() / f"{name.lower()}_chgue_rough.nc"
    with xr.open_dataset(path) as table:
        assert table["nu"].values.tolist() == list(range(5, 21))
        assert table.attrs["command"] == f"python -m generate --rough --ensemble {name}"
        assert {"conventions", "source", "format_version", "data_version"} <= table.attrs.keys()
        assert table.attrs["error_of_moments"] < 1e-6 and table.attrs["error_of_cdf"] < 0.002
        means = table["moments"].sel(order=1, rho=math.inf)
        for nu in table["nu"].values:
            assert means.sel(nu=nu).values == pytest.approx(unperturbed_laws(CHGUE, nu).moments[0], rel=1e-7)
    assert path.stat().st_size < 0.9e6


def test_a_rough_table_under_another_name_is_refused(tmp_path, monkeypatch):
    shutil.copy(shipped_folder() / "chgse_chgue_rough.nc", tmp_path / "chgoe_chgue_rough.nc")
    monkeypatch.setattr(lookup, "shipped_folder", lambda: tmp_path)
    with pytest.raises(ValueError, match="holds another table"):
        lookup._shipped_rough_tables.__wrapped__(CHGOE)
