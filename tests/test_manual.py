"""Run the manual. On each page, `python` blocks are run and `pycon` blocks checked, in one namespace.

A `console` block is one command of crossover-fit, which is run too, and its output.
"""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest

import crossover_fit as cf
import lattice
from crossover_fit import example
from crossover_fit.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(python|pycon|console)\n(.*?)^```", re.DOTALL | re.MULTILINE)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(text_of(page))], ids=lambda page: page.name
)
def test_examples_give_the_output_shown(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names, runner = {}, doctest.DocTestRunner(optionflags=FLAGS)
    for kind, code in BLOCK.findall(text_of(page)):
        if kind == "python":
            exec(compile(code, page.name, "exec"), names)
        elif kind == "console":
            command, shown = code.split("\n", 1)
            assert main(shlex.split(command.removeprefix("$ crossover-fit "))) == 0
            printed = capsys.readouterr().out
            assert doctest.OutputChecker().check_output(shown, printed, FLAGS), printed
        else:
            code = re.sub(r"\n\n(?!>>>)", "\n<BLANKLINE>\n", code)
            session = doctest.DocTestParser().get_doctest(code, names, page.name, page.name, 0)
            assert runner.run(session, clear_globs=False).failed == 0
            names = session.globs


def test_the_excerpt_of_the_study_file_is_a_study_of_its_own(tmp_path):
    (excerpt,) = re.findall(r"^```toml\n(.*?)^```", text_of(ROOT / "docs" / "fitting.md"), re.S | re.M)
    shutil.copytree(example.STUDY / "A2", tmp_path / "A2")
    (tmp_path / "study.toml").write_text(excerpt, encoding="utf-8")
    study = cf.run_study(tmp_path / "study.toml")
    assert study.ok
    assert study.results["A2"].sigma == pytest.approx(0.004751, abs=5e-7)  # as the page prints it


def test_links_lead_to_files_and_headings():
    for page in PAGES:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
            target = page.parent / name if name else page
            assert target.exists(), f"{page.name} links to {name}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", text_of(target).lower(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", one).replace(" ", "-") for one in headings], anchor


def test_every_public_name_is_on_the_api_page():
    page = text_of(ROOT / "docs" / "api.md")
    assert [name for name in (*cf.__all__, *lattice.__all__) if f"`{name}" not in page] == []
