"""From many ensembles to one table, in Python and by the command."""

import csv
import io
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import crossover_fit as cf
import lattice
from crossover_fit.cli import main
from crossover_fit.constants.summary import as_latex, as_text
from crossover_fit.remarks import fault
from crossover_fit.results.quantity import MISSING, Quantity

ODD_NAME = "=1+1 50% a_b&{#$}~^[é].json"


@pytest.fixture(scope="module")
def study(drawn, paired):
    """Two theories on two lattices, with Σ = π and F² = 2 (chGSE) or 0.02 (chGUE) at every volume."""
    results = {}
    for L, rows in ((4, slice(500)), (6, slice(500, None))):
        for ensemble, sets in {"chGSE": (drawn(0), drawn(0.1)), "chGUE": paired("chGUE")[:2]}.items():
            before, after = (one[rows] / L**4 for one in sets)
            results[f"{ensemble}{L}.json"] = cf.low_energy_constants(
                before, {0.025 / L: after}, shape=(L,) * 4, beta=1.5, ensemble=ensemble
            )
    return results


@pytest.fixture
def run(study, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, result in study.items():
        result.save(name)

    def run(line):
        return main(shlex.split(line)), *capsys.readouterr()

    return run


def test_the_summary_has_a_row_for_each_result_and_columns_named_like_the_attributes(study):
    table = cf.summary(study)
    assert list(table.index) == list(study) and len(cf.summary(study.values())) == 4
    assert {"ensemble", "sea_masses", "shape", "beta", "sigma_error", "f2_systematic", "ok"} <= set(table)
    for name, result in study.items():
        assert table.loc[name].to_dict() == {
            column: getattr(result, column) for column in table if "_sens" not in column
        } | {f"{one}_sensitivity": result.quantities[one].sensitivity for one in ("sigma", "f2")}
    with pytest.raises(ValueError, match="results of low_energy_constants"):
        cf.summary([study["chGSE4.json"].delta_fit])


def test_each_theory_and_coupling_is_extrapolated_alone(run, study, tmp_path):
    status, out, _ = run("summary *.json --extrapolate --csv --plot study.png")
    limits = {row["ensemble"]: row for row in csv.DictReader(io.StringIO(out)) if row["shape"] == "inf"}
    assert status == 0 and len(limits) == 2 and (tmp_path / "study.png").read_bytes().startswith(b"\x89PNG")
    for ensemble, f2 in {"chGSE": 2.0, "chGUE": 0.02}.items():
        row, (small, large) = limits[ensemble], (study[f"{ensemble}{L}.json"] for L in (4, 6))
        assert float(row["sigma"]) == pytest.approx(3 * large.sigma - 2 * small.sigma)
        assert float(row["sigma"]) == pytest.approx(np.pi, abs=3 * float(row["sigma_error"]))
        assert float(row["f2"]) == pytest.approx(f2, abs=3 * float(row["f2_error"]))


def test_a_group_that_cannot_be_extrapolated_says_why(run):
    status, out, err = run("summary chGSE4.json --extrapolate")
    assert status == 2 and "chGSE4.json" in out and "two different volumes" in err


def test_file_names_stay_text_in_a_spreadsheet(run):
    shutil.copy("chGSE4.json", ODD_NAME)
    (row,) = csv.DictReader(io.StringIO(run(f"summary '{ODD_NAME}' --csv")[1]))
    assert row["name"] == "'" + ODD_NAME


def test_the_latex_has_errors_in_brackets_and_keeps_names_as_text(run):
    run("demo --save demo.json")
    shutil.copy("demo.json", ODD_NAME)
    table = run(f"summary '{ODD_NAME}' --latex")[1]
    assert "$1.0680(13)(" in table and "$0.2012(18)(" in table
    assert r"% =1+1 50\% a\_b\&\{\#\$\}\textasciitilde{}\textasciicircum{}[[U+00E9]].json" in table
    keyed = as_latex(cf.summary({"001": (demo := cf.load_result("demo.json")), "[a_b]\n%": demo}))
    assert [row[0] for row in cells(keyed)] == ["{}", "{001}", r"{[a\_b][U+000A]\%}"]


def cells(latex):
    return [line.split(r" \\")[0].split(" & ") for line in latex.splitlines() if r" \\" in line]


@pytest.mark.parametrize(
    ("value", "error", "systematic", "text", "tex"),
    [
        (0.36331, 0.00171, 0.0064, "0.3633(17)(64)", "0.3633(17)(64)"),
        (0.36331, 0.00171, 0.0, "0.3633(17)(<34)", "0.3633(17)({<}34)"),
        (0.36331, 0.00001, 0.064, "0.3633(1)(640)", "0.3633(1)(640)"),
        (269.94, 2.31, 0.4, "269.94(2.31)(0.40)", "269.94(2.31)(0.40)"),
        (0.0018241, 7e-6, 1.2e-5, "0.0018241(70)(120)", "1.8241(70)(120)"),
        (3.1412e-12, 1.1e-14, 2e-14, "3.141(11)(20)e-12", "3.141(11)(20)"),
        (0.5, np.inf, 0.0, "0.5(∞)", r"0.5(\infty)"),
    ],
)
def test_both_errors_stand_in_brackets_and_none_found_is_a_bound(value, error, systematic, text, tex, study):
    sigma = {"sigma": Quantity(value, error, systematic=systematic)}
    result = study["chGSE4.json"]
    table = cf.summary([replace(result, quantities=dict(result.quantities) | sigma)])
    assert text in as_text(table).split() and cells(as_latex(table))[1][0] == f"{{${tex}$}}"


def test_the_latex_has_only_columns_that_differ_but_always_shows_a_fault(study):
    small, large = study["chGSE4.json"], study["chGSE6.json"]
    caption = (latex := as_latex(cf.summary([small, large]))).splitlines()[0]
    assert cells(latex)[0] == ["{Lattice}", r"$\Sigma$", "$F^2$"]
    assert caption.startswith("%") and all(word in caption for word in ("chGSE", "1.5", "quenched"))
    unsound = replace(small, remarks=(fault("tilt", "It is bent."),))
    assert cells(as_latex(cf.summary([unsound])))[1][-1] == "NOT OK"
    empty = replace(unsound, quantities=dict.fromkeys(small.quantities, MISSING))
    assert cells(as_latex(cf.summary([large, empty])))[2][-3:] == ["--", "--", "NOT OK"]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles_and_fits_a_page(run, tmp_path):
    """430 pt is the width of the text in JHEP, which is narrower than that of Physical Review."""
    cf.low_energy_constants(1e-12 * cf.example_spectra(0).values, shape=(4,) * 4).save(ODD_NAME)
    table = run("summary *.json --extrapolate --latex")[1]
    body = rf"\sbox0{{{table}}}\typeout{{width \the\wd0}}\usebox0"
    (tmp_path / "t.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}")
    done = subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], capture_output=True, text=True, input="")
    assert done.returncode == 0 and float(re.search("width (.*)pt", done.stdout)[1]) < 430, done.stdout


def test_runs_and_saved_results_give_the_same_row(run):
    lattice.simulate((4,) * 4, beta=0, configs=50, twists=[0.02], seed=1, out="run.nc", workers=1)
    assert run("constants run.nc --save run.json")[0] == 0
    from_run, from_file = csv.DictReader(io.StringIO(run("summary run.nc run.json --csv")[1]))
    assert from_run | {"name": ""} == from_file | {"name": ""} and from_run["beta"] == "0.0"
    assert json.loads(run("delta run.nc --shape 4 4 4 4 --json")[1])["beta"] == 0
    for line, message in {
        "delta run.nc --shape 4 4 4 4 --beta 3": "--beta is 0",
        "demo --save run.nc": "would be lost",
        "constants --shape 4 4 4 4 --unperturbed run.nc": "give it alone",
        "summary run.nc --power 2": "--extrapolate",
    }.items():
        status, _, err = run(line)
        assert status == 2 and message in err
    with pytest.raises(ValueError, match="A lattice run goes to"):
        cf.load_result("run.nc")
    with pytest.raises(ValueError, match="read_spectra first"):
        cf.low_energy_constants("run.json")


def test_only_independent_ensembles_are_extrapolated_together(study, drawn, codes):
    def on_6(rows):
        return cf.low_energy_constants(drawn(0)[rows] / 6**4, shape=(6,) * 4, levels=6)

    volumes = [study["chGSE4.json"], study["chGSE6.json"]]
    with pytest.raises(ValueError, match="same spectra"):
        cf.extrapolate([*volumes, on_6(slice(501, None))])
    assert "one volume" not in codes(cf.extrapolate([*volumes, on_6(slice(500))]), "note")
    assert "one volume" in codes(cf.extrapolate([volumes[0], on_6(slice(500))]), "note")


def test_sigma_alone_needs_no_twist(run, drawn):
    np.savetxt("phi0.txt", drawn(0) / 256)
    result = json.loads(run("delta phi0.txt --shape 4 4 4 4 --beta 2 --json --save alone.json")[1])
    assert result["sigma"] == pytest.approx(np.pi, abs=3 * result["sigma_error"])
    assert (result["f2"], result["beta"], result["ok"]) == (None, 2, True)
    assert "nan" not in run("summary alone.json chGSE4.json")[1]


def test_a_result_that_is_not_ok_shows_in_the_table_and_the_status(run, drawn):
    np.savetxt("squared.txt", drawn(0) ** 2)
    assert run("delta squared.txt --shape 4 4 4 4 --save bad.json")[0] == 1
    status, out, err = run("summary bad.json chGSE4.json")
    assert status == 1 and "NOT OK" in out and "squared" in err


def test_outputs_never_replace_inputs_and_a_lone_fit_is_no_row(run, study):
    assert "same file" in run("demo --save a.svg --plot a.svg")[2]
    assert "one of the input files" in run("delta chGSE4.json --save chGSE4.json")[2]
    study["chGSE4.json"].delta_fit.save("fit.json")
    status, _, err = run("summary fit.json")
    assert status == 2 and "holds one fit" in err


def test_the_command_spells_options_as_flags(run, paired):
    np.savetxt("su3.txt", paired("chGUE")[0])
    out = " ".join(run("delta su3.txt")[1].split())
    assert "give --ensemble chGUE." in out and "ensemble=" not in out
    assert "--levels 20 is too many" in run("delta su3.txt --levels 20")[2]


def test_a_report_prints_where_greek_letters_cannot(study, tmp_path):
    study["chGSE4.json"].save(tmp_path / "result.json")
    code = "import crossover_fit as cf; print(cf.load_result('result.json'))"
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=environment, capture_output=True)
    assert done.returncode == 0 and b"Sigma = 3.1" in done.stdout
