"""What releases 0.1.0 and 0.2.0 offered, as `release_interface.py` recorded it there, still holds."""

import json
import runpy
from pathlib import Path

import pytest

now = runpy.run_path(str(Path(__file__).with_name("release_interface.py")))
each_release = pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])


def recorded(release):
    return json.loads((now["DATA"] / f"release_{release}.json").read_text(encoding="utf-8"))


@each_release
def test_every_name_and_argument_stays(release):
    released, names = recorded(release)["names"], now["names"]()
    assert released.keys() - names.keys() == set()
    for name, old in released.items():
        if name.startswith("Law."):  # these arguments have SciPy's names
            continue
        new = names[name] or {}
        for place, (argument, kind) in enumerate((old or {}).items()):
            assert new[argument]["optional"] >= kind["optional"], (name, argument)
            assert not kind["positional"] or (new[argument]["positional"] and list(new)[place] == argument)
        assert old is None or all(
            kind["optional"] for argument, kind in new.items() if argument not in old
        ), name


@each_release
def test_every_flag_stays(release):
    flags = now["flags"]()
    for command, old in recorded(release)["flags"].items():
        assert set(old) - set(flags[command]) == set(), command


def test_every_key_of_a_result_and_column_of_a_summary_stays():
    keys = now["keys"]()
    for name, old in recorded("0.2.0")["keys"].items():
        assert set(old) - set(keys[name]) == set(), name


def test_the_examples_results_of_the_first_release_stay():
    released = recorded("0.1.0")["results"]
    for name, new in now["example_results"]().items():
        old = released[name]
        assert old.pop("ok") == new["ok"] and set(old.pop("keys")) <= set(new["keys"]), name
        for quantity, (value, error) in old.items():
            assert new[quantity][0] == pytest.approx(value, abs=0.1 * error), (name, quantity)
            assert new[quantity][1] == pytest.approx(error, rel=0.05), (name, quantity)


@pytest.mark.parametrize("group", now["GROUPS"])
def test_results_stay_within_a_hundredth_of_their_errors(group):
    results, released = now["GROUPS"][group](), recorded("0.2.0")["results"][group]
    moved = [f"{case}: {line}" for case, old in released.items() for line in now["moved"](old, results[case])]
    assert not moved, "\n".join(moved)
