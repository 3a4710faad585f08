"""Results that release 0.2.0 saved still load, print, plot and serve as they did in that release."""

import csv
import io
import json
import runpy
from pathlib import Path

import numpy as np
import pytest

import crossover_fit as cf
from crossover_fit.cli import main

TESTS = Path(__file__).parents[1]
FOLDER = TESTS / "data" / "results_format1"
RECORDED = json.loads((FOLDER / "recorded.json").read_text(encoding="utf-8"))

interface = runpy.run_path(str(TESTS / "release_interface.py"))
moved, assert_holds = interface["moved"], interface["assert_holds"]
each_result = pytest.mark.parametrize("name", RECORDED)


def loaded(name):
    return cf.load_result(FOLDER / f"{name}.json")


@each_result
def test_it_loads_with_its_numbers_warnings_notes_and_jackknife(name):
    result = loaded(name)
    assert isinstance(result, getattr(cf, RECORDED[name]["type"]))
    assert_holds(RECORDED[name]["to_dict"], result.to_dict(), name)
    assert moved(RECORDED[name]["pins"], result) == []


@each_result
def test_it_prints_its_answers_and_verdict(name):
    lines, report = (FOLDER / f"{name}.txt").read_text(encoding="utf-8").splitlines(), str(loaded(name))
    (verdict,) = (index for index, line in enumerate(lines) if line.startswith("Verdict:"))
    answers = [line for line in lines[:verdict] if line.startswith(("Δ ", "ρ ", "Σ ", "F²", "f_π "))]
    # A systematic error of 0 is now worded otherwise.
    assert answers and all(line.removesuffix(" 0") in report for line in (*answers, lines[verdict]))
    for warning in RECORDED[name]["to_dict"]["warnings"]:
        assert warning in " ".join(report.split())


@each_result
def test_it_plots(name):
    assert loaded(name).plot().has_data()


@pytest.mark.parametrize(
    ("plot", "name"),
    [
        (cf.plot_levels, "delta_sectors"),
        (cf.plot_levels, "rho_constrained"),
        (cf.plot_levels, "rho_histogram"),
        (cf.plot_history, "rho_response_streams"),
        (cf.plot_histograms, "rho_response_streams"),
        (cf.plot_response, "rho_joint"),
    ],
)
def test_the_other_figures_can_be_drawn(plot, name):
    axes = plot(loaded(name))
    axes.figure.savefig(io.BytesIO(), format="png", dpi=30)
    assert axes.has_data()


@pytest.mark.parametrize("name", [name for name, one in RECORDED.items() if "as_delta" in one])
def test_it_serves_as_delta(name):
    result = loaded(name)
    scale = result if isinstance(result, cf.DeltaFit) else result.delta_fit
    with np.load(FOLDER / "twisted.npz") as twisted:
        fit = cf.fit_rho(twisted[name], delta=scale, nu=twisted.get(f"{name}_nu"))
    assert moved(RECORDED[name]["as_delta"], fit) == []


def test_two_volumes_extrapolate():
    limit = cf.extrapolate([loaded("volume_4"), loaded("volume_6")])
    assert moved(RECORDED["volume_4"]["extrapolated"], limit) == []


def test_the_volumes_within_an_extrapolation_extrapolate_with_another_power():
    limit = cf.extrapolate(loaded("extrapolation").volumes, power=1)
    assert moved(RECORDED["extrapolation"]["extrapolated"], limit) == []


def test_the_command_extrapolates_them(capsys):
    files = [str(FOLDER / f"volume_{length}.json") for length in (4, 6)]
    assert main(["summary", *files, "--extrapolate", "--csv"]) == 0
    *_, last = csv.DictReader(io.StringIO(capsys.readouterr().out))
    sigma = RECORDED["volume_4"]["extrapolated"]["sigma"]
    assert float(last["sigma"]) == pytest.approx(sigma["values"][0], abs=sigma["within"])


@each_result
def test_it_can_be_saved_again(name, tmp_path):
    loaded(name).save(tmp_path / "again.json")
    again = cf.load_result(tmp_path / "again.json")
    assert_holds(RECORDED[name]["to_dict"], again.to_dict(), name)
    assert moved(RECORDED[name]["pins"], again) == []
