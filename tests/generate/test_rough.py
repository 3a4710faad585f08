from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from crossover_fit.laws.grids import Grading
from crossover_fit.laws.table import moments_of
from crossover_fit.laws.table_file import file_name, read_table, shipped_folder
from crossover_fit.theory import CLASSES
from generate import __main__ as command
from generate import rough


def shipped(symmetry):
    return read_table(shipped_folder() / file_name(symmetry, None), rough=True)


@pytest.mark.parametrize("symmetry", CLASSES[:2])
def test_regenerated_rows_equal_the_shipped_rough_table(symmetry):
    table = shipped(symmetry)
    s = table["s"].values
    for nu, index in [(5, 1), (12, 20), (20, -1)]:
        row = table.sel(nu=nu).isel(rho=index)
        cdf = rough.rough_row(symmetry, nu, float(row["rho"]), s)
        assert row["cdf"].transpose().values == pytest.approx(cdf, rel=1e-7, abs=1e-13)  # single precision
        assert row["moments"].values == pytest.approx(moments_of(s, cdf), rel=1e-9)


def test_a_rough_table_states_its_error_and_is_not_made_beyond_its_tolerance(monkeypatch):
    """With chGUE, whose rows take milliseconds, and a grid that is too coarse."""
    monkeypatch.setattr(rough, "ROUGH_S", Grading(0.1, 0.3, 0.8))
    monkeypatch.setattr(rough, "description", lambda _: {})
    with ThreadPoolExecutor(1) as pool:
        with pytest.raises(ArithmeticError, match="error of moments"):
            rough.build_rough_table(CLASSES[2], pool, [5])
        monkeypatch.setattr(rough, "TOLERANCES", dict.fromkeys(rough.TOLERANCES, 1.0))
        table = rough.build_rough_table(CLASSES[2], pool, [5])
    ours, theirs = (one["moments"].sel(nu=5, rho=np.inf).values for one in (table, shipped(CLASSES[0])))
    assert table.attrs["error_of_moments"] == pytest.approx(np.abs(ours / theirs - 1).max(), rel=0.01)


def test_a_rerun_keeps_a_finished_rough_table(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(rough, "build_rough_table", lambda symmetry, _: shipped(symmetry))
    for expected in ("in the moments", "finished already"):
        assert command.main(["--rough", "--ensemble", "chGOE", "--out", str(tmp_path)]) == 0
        assert expected in capsys.readouterr().out
    assert read_table(tmp_path / "chgoe_chgue_rough.nc", rough=True).identical(shipped(CLASSES[1]))
