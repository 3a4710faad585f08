import csv
import math
import re
from dataclasses import replace
from pathlib import Path

import pytest

from lattice.__main__ import main
from lattice.reproduction import command, paper, report
from lattice.reproduction.comparison import Value, compare
from lattice.reproduction.points import paper_points


def test_the_default_plan_has_the_papers_18_lattices_at_two_of_its_strengths():
    points = paper_points()
    assert len(points) == 18 and {point.configs for point in points} == {3000}
    for point, full in zip(points, paper_points(full=True), strict=True):
        assert full.configs == {4: 40_000, 6: 10_000}[point.size]
        for model, strengths in point.strengths.items():
            assert len(strengths) == 2 and strengths.items() <= full.strengths[model].items()


def test_the_copied_tables_obey_the_papers_own_formulas():
    for size, beta in paper.lattices():
        for model in ("icp", "u1"):
            delta, sigma = (paper.published(model, size, beta, name) for name in ("delta", "sigma"))
            # One printed digit in each error.
            assert sigma.value == pytest.approx(math.pi / (delta.value * size**4), abs=2 * sigma.error)
    assert str(paper.published("icp", 4, 1.0, "delta")) == "0.011503(5)"


def test_the_manuals_comparison_sets_a_value_of_ours_beside_every_entry_of_the_paper():
    with (Path(__file__).parents[2] / "docs/reproduction/comparison.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["paper"]]
    listed = [(row["model"], float(row["L"]), float(row["beta"]), float(row["paper"])) for row in rows]
    assert sorted(listed) == sorted((e.model, e.size, e.beta, e.value) for e in paper.entries())
    assert all(float(row["histogram"]) > 0 and float(row["histogram_error"]) > 0 for row in rows)


def test_our_own_run_gives_the_papers_delta_and_rho(tmp_path):
    (point,) = (point for point in paper_points() if (point.size, point.beta) == (4, 1.0))
    typical = {model: dict([max(strengths.items())]) for model, strengths in point.strengths.items()}
    point = replace(point, configs=1500, strengths=typical)
    run = point.run(tmp_path)
    icp, u1 = compare(point, run, "icp"), compare(point, run, "u1")
    for method in ("histogram", "joint"):
        assert max(map(abs, [*icp.pulls(method).values(), *u1.pulls(method).values()])) < 3
        # An independent simulation at unit coupling had ρ = 0.1334(7) at e = 0.064.
        assert abs(u1.slope(method).pull(Value(0.1334 / 0.064, 0.0007 / 0.064))) < 3
    assert icp.default.ok and max(map(abs, icp.default_pulls().values())) < 3
    ours = icp.delta("histogram")
    assert icp.published_delta() == pytest.approx((0.011503, ours.error * math.sqrt(1500 / 40_000)), rel=0.01)
    # Tables 1 and 2 have 0.011503 and 0.011524 here, and 40,000 configurations measure each to 6.7e-6.
    section = report.page([u1, icp], "", []).split("## Table 1 against Table 2")[1]
    theirs, *_ = re.findall(r"([\d.]+)/1 ", section)
    assert float(theirs) == pytest.approx((21 / 6.7) ** 2 / 2, rel=0.2)


def test_the_command_writes_the_comparison_and_resumes(tmp_path, monkeypatch):
    arguments = [
        "reproduce",
        "--betas",
        "1.75",
        "--configs",
        "150",
        "100",
        "--out",
        str(tmp_path),
        "--workers",
        "1",
    ]
    assert main(arguments) == 0
    page = (tmp_path / "comparison.md").read_text(encoding="utf-8")
    assert "reproduce --configs 150 100 --betas 1.75" in page and "| ∞, β = 1.75 |" in page
    figures = re.findall(r"\]\((.*png)\)", page)
    assert len(figures) == 5 and all((tmp_path / name).exists() for name in figures)
    with (tmp_path / "comparison.csv").open() as file:
        listed = list(csv.DictReader(file))
    simulated = {(row["model"], float(row["L"]), float(row["paper_strength"] or 0)) for row in listed}
    entries = [
        e for e in paper.entries() if e.beta == 1.75 and (e.model, e.size, e.strength or 0) in simulated
    ]
    assert sorted(float(row["paper"]) for row in listed if row["paper"]) == sorted(e.value for e in entries)
    rows = [row for row in listed if row["quantity"] in ("sigma", "f2mu2_per_e2", "f2mu2_per_e2_volume")]
    assert {(row["L"], row["configs"]) for row in rows} == {("4", "150"), ("6", "100"), ("inf", "")}
    for row in rows:
        assert float(row["joint"]) == pytest.approx(float(row["paper"]), abs=4 * float(row["joint_error"]))
    stamps = {path: path.stat().st_mtime_ns for path in (tmp_path / "runs").glob("*.nc")}
    monkeypatch.setattr(command, "_draw", lambda *_: figures)  # drawing is most of the time
    assert main(arguments) == 0 and stamps == {path: path.stat().st_mtime_ns for path in stamps}
    assert (tmp_path / "comparison.md").read_text(encoding="utf-8") == page


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--betas 3", "no β = 3"),
        ("--configs 5", "100"),
        ("--configs 100 100 100", "one number"),
        ("--large 0", "100"),
    ],
)
def test_bad_options_are_refused_before_any_work(flags, message, tmp_path, capsys):
    assert main(["reproduce", "--out", str(tmp_path / "out"), *flags.split()]) == 2
    assert message in capsys.readouterr().err and not (tmp_path / "out").exists()
