"""The tutorial runs in a real Jupyter kernel, and shows its reports and pictures there."""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from uncertainties import ufloat_fromstr

TUTORIAL = Path(__file__).parents[1] / "docs" / "tutorial.ipynb"


def test_the_tutorial_shows_its_figures_and_its_reports_with_the_true_values(tmp_path):
    notebook = nbformat.read(TUTORIAL, as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    shown = {
        cell.source.splitlines()[-1]: cell.outputs[-1].get("data", {})
        for cell in notebook.cells
        if cell.get("outputs")
    }
    assert all("image/png" in shown[line] for line in ("fit.plot()", "cf.plot_laws()"))
    assert any("NOT OK" in one.get("text/plain", "") for one in shown.values())
    assert "Error budget of Σ^⅓" in notebook.cells[-1].outputs[-1]["data"]["text/plain"]
    # The quenched values are the source paper's, and the others those that the tutorial puts in.
    for name, truths in {
        "quenched": {"Σ": 1.0669, "F²": 0.201},
        "limit": {"Σ": 0.0017, "F²": 0.00079},
        "mev": {"Σ^⅓": 270.1},
    }.items():
        report = shown[name]["text/plain"]
        assert "Verdict: ok" in report and ("Assumed:" in report or name == "mev")
        for symbol, truth in truths.items():
            found = ufloat_fromstr(re.search(rf"{re.escape(symbol)} = ([\d.()]+)", report)[1])
            assert found.n == pytest.approx(truth, abs=3 * found.s)
