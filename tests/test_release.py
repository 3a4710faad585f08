"""What the manual of release 0.3.0 shows, and the results that it gave, still hold."""

import json
import runpy
from pathlib import Path

import pytest

now = runpy.run_path(str(Path(__file__).with_name("release_interface.py")))
RELEASED = json.loads((now["DATA"] / "release_0.3.0.json").read_text(encoding="utf-8"))


def test_every_documented_name_stays():
    assert set(RELEASED["names"]) - now["public"]().keys() == set()


@pytest.mark.parametrize("name", RELEASED["arguments"])
def test_every_documented_argument_stays_and_no_other_is_required(name):
    old, new = RELEASED["arguments"][name], now["parameters"](now["public"]()[name])
    assert old.keys() - new.keys() == set()
    for place, (argument, kind) in enumerate(old.items()):
        assert new[argument]["optional"] >= kind["optional"], argument
        assert not kind["positional"] or (new[argument]["positional"] and list(new)[place] == argument)
    assert [argument for argument in new.keys() - old.keys() if not new[argument]["optional"]] == []


@pytest.mark.parametrize("kind", RELEASED["attributes"])
def test_every_documented_attribute_stays(kind):
    assert [
        name for name in RELEASED["attributes"][kind] if not hasattr(now["specimens"]()[kind], name)
    ] == []


@pytest.mark.parametrize("part", ["flags", "keys"])
def test_every_documented_flag_and_key_of_a_result_or_summary_stays(part):
    found = now[part]()
    for name, old in RELEASED[part].items():
        assert set(old) - set(found[name]) == set(), name


@pytest.mark.parametrize("group", now["GROUPS"])
def test_results_stay_within_a_hundredth_of_their_errors(group):
    results, released = now["GROUPS"][group](), RELEASED["results"][group]
    moved = [f"{case}: {line}" for case, old in released.items() for line in now["moved"](old, results[case])]
    assert not moved, "\n".join(moved)
