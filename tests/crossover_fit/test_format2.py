"""Results that release 0.3.0 saved open whole: with every attribute and jackknife that they had there."""

import gzip
import io
import json
import runpy
from pathlib import Path

import pytest

import crossover_fit as cf

TESTS = Path(__file__).parents[1]
FOLDER = TESTS / "data" / "results_format2"
RECORDED = json.loads(gzip.decompress((FOLDER / "recorded.json.gz").read_bytes()))

assert_holds = runpy.run_path(str(TESTS / "release_interface.py"))["assert_holds"]
each_result = pytest.mark.parametrize("name", RECORDED)


@pytest.fixture
def result(name, tmp_path):
    path = tmp_path / f"{name}.json"
    path.write_bytes(gzip.decompress((FOLDER / f"{name}.json.gz").read_bytes()))
    return cf.load_result(path)


def jackknives(result):
    """Those of a result, and of all the results within it."""
    parts = {
        "delta_fit": getattr(result, "delta_fit", None),
        **{f"sector {nu}": fit for nu, fit in getattr(result, "sectors", {}).items()},
        **{f"at {strength:g}": fit for strength, fit in getattr(result, "rho_fits", {}).items()},
        **{f"volume {index}": one for index, one in enumerate(getattr(result, "volumes", ()))},
    }
    own = {name: samples.tolist() for name, samples in result.jackknife.items()}
    return own | {place: jackknives(part) for place, part in parts.items() if part is not None}


def assert_whole(result, name):
    assert type(result) is getattr(cf, RECORDED[name]["type"])
    assert_holds(RECORDED[name]["to_dict"], result.to_dict(), name)
    assert_holds(RECORDED[name]["jackknives"], jackknives(result), name)


@each_result
def test_it_opens_whole_and_can_be_saved_again(name, result, tmp_path):
    assert_whole(result, name)
    result.save(tmp_path / "again.json")
    assert_whole(cf.load_result(tmp_path / "again.json"), name)


@each_result
def test_it_prints_its_answers_and_warnings(name, result):
    report = " ".join(str(result).split())
    assert ("NOT OK" in report) != result.ok
    assert all(part in repr(result) for part in RECORDED[name]["repr"].split(", "))
    for text in (*result.answers().values(), *RECORDED[name]["to_dict"]["warnings"]):
        assert text.split(" = ")[-1] in report


@each_result
def test_it_plots(name, result):
    axes = result.plot()
    axes.figure.savefig(io.BytesIO(), format="png", dpi=30)
    assert axes.has_data()
