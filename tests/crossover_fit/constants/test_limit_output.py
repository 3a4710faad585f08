"""The figure and the tables of a chiral or continuum limit."""

import csv
import io
import math
import re
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import crossover_fit as cf
from crossover_fit.cli import main
from crossover_fit.constants.summary import as_csv, as_latex, as_text, budget_as_latex
from crossover_fit.plots.constants import limit_figure
from crossover_fit.remarks import fault

SPACING, MASSES = {3.4: 0.086, 3.7: 0.05}, (4, 8, 14)


@pytest.fixture
def lattices(box_result):
    """Three light masses, in MeV, at each β. The second lattice is not ok."""

    def lattices(betas=tuple(SPACING), f_pi=math.nan):
        results = []
        for beta in betas:
            a, shape = SPACING[beta] / 197.3269804, (round(4 / SPACING[beta]),) * 4
            for mass in MASSES:
                constants = (280 * a) ** 3 * (1 + mass / 100), (f_pi * a) ** 2 / 2
                results.append(box_result(shape, (a * mass,) * 2, *constants, "chGUE", "wilson", beta=beta))
        return [results[0], replace(results[1], remarks=(fault("tilt", "It is bent."),)), *results[2:]]

    return lattices


def continuum(results, **options):
    return cf.continuum_limit(results, spacing=SPACING, z=dict.fromkeys(SPACING, 1), **options)


def points(ax):
    """The x, the value and the error of the limit, and then of each lattice."""
    ends = np.array([one[2][0].get_segments()[0] for one in ax.containers])
    return ends[:, 0, 0], ends[:, :, 1].mean(axis=1), np.ptp(ends[:, :, 1], axis=1) / 2


@pytest.mark.parametrize("given", [None, "subplot", "free axes"])
def test_a_continuum_limit_shows_every_lattice_against_the_spacing_and_the_mass(given, lattices):
    limit = continuum(lattices(), f_pi=(87, 3))
    own = {"subplot": Figure().add_subplot(), "free axes": Figure().add_axes((0.2, 0.2, 0.7, 0.6))}.get(given)
    ax = limit.plot(own)
    upper, lower = ax.figure.axes
    assert ax is upper and own in (None, ax) and "fm" in upper.get_xlabel() and "MeV" in lower.get_xlabel()
    for panel, places in {upper: np.repeat([0.086**2, 0.05**2], 3), lower: np.tile(MASSES, 2)}.items():
        (x, values, errors), span = points(panel), places.max()
        assert x == pytest.approx([0, *places], abs=0.04 * span) and np.diff(np.sort(x)).min() > 0.02 * span
        assert (values[0], errors[0]) == pytest.approx(
            (limit.sigma_cube_root, math.hypot(*limit.budget.values()))
        )
        is_open = [one[0].get_markerfacecolor() == "white" for one in panel.containers[1:]]
        assert is_open == [not one.ok for one in limit.volumes]
    labels = {text.get_text() for text in ax.get_legend().get_texts()}
    assert {r"$\beta = 3.4$", r"$\beta = 3.7$", "$47^4$", "$80^4$"} < labels and "not ok" in ax.get_title()
    ax.figure.draw_without_rendering()
    assert upper.xaxis.get_tightbbox().y0 > lower.bbox.y1


def test_the_band_in_mev_has_the_errors_of_the_spacing_and_of_z(lattices):
    mev = cf.chiral_limit(lattices([3.4], f_pi=90)).physical(spacing=(0.086, 0.003), z=(1, 0.05))
    of_sigma, of_f = limit_figure(mev).axes
    assert points(of_sigma)[2][0] == pytest.approx(math.hypot(*mev.budget.values()))
    assert points(of_f)[2][0] == pytest.approx(math.hypot(mev.f_pi_error, mev.f_pi_systematic))
    assert len(limit_figure(continuum(lattices(f_pi=90))).axes) == 4


def test_a_limit_without_a_curve_shows_its_corrected_values_and_a_box_in_mev_has_no_figure(lattices):
    limit = replace(cf.chiral_limit(results := lattices([3.4]), f2=7e-4), approach=())
    corrected = [one.sigma / factors[0] for one, factors in zip(results, limit.corrections, strict=True)]
    assert points(limit.plot())[1] == pytest.approx([limit.sigma, *corrected])
    for result in (limit, results[0]):
        with pytest.raises(ValueError, match="lattice units"):
            result.physical(spacing=0.086).plot()


def test_no_table_shows_a_given_f_as_measured(lattices):
    limit = cf.chiral_limit(results := lattices([3.4]), f2=(7e-4, 2e-5))
    table = cf.summary([*results, limit], spacing=0.086)
    assert table[["f2", "f2_error", "f_pi", "f_pi_mev"]].isna().all(axis=None)
    assert table.loc[3, ["f2_given", "f2_given_error"]].tolist() == [7e-4, 2e-5]
    assert [line for line in as_text(table).splitlines() if "F²" in line and "given" not in line] == []
    caption, tabular = as_latex(table).split("\n", 1)
    assert "0.000700(20)" in caption and "F^2" not in tabular + budget_as_latex(limit)
    measured = cf.chiral_limit(lattices([3.4], f_pi=90), f2=(7e-4, 2e-5))
    assert cf.summary([measured]).loc[0, "f2"] == measured.f2


@pytest.mark.parametrize("f_pi", [math.nan, 90])
def test_a_continuum_limit_stands_beside_its_lattices(f_pi, lattices):
    limit = continuum(results := lattices(f_pi=f_pi), f_pi=(87, 3))
    table = cf.summary({"A": results[0], "limit": limit})
    _, row = csv.DictReader(io.StringIO(as_csv(table)))
    assert (row["beta"], row["shape"], row["sigma"]) == ("inf", "inf", "")
    assert float(row["sigma_cube_root_mev"]) == limit.sigma_cube_root
    assert all(f"{limit.sigma_cube_root:.1f}"[:4] in form(table) for form in (as_text, as_latex))
    assert as_latex(table).count(r"\begin{tabular}") == 1 + (f_pi > 0)
    assert "∞" not in as_text(cf.summary([results[0].physical(spacing=0.086)]))


def test_the_budget_has_each_source_and_their_total(lattices):
    limit = continuum(lattices(), f_pi=(87, 3))
    latex = budget_as_latex(limit)
    rows = {
        name: float(error) for name, error in re.findall(r"^{\$?([\w ]+)\$?} & \$(.*?)\$ \(", latex, re.M)
    }
    assert rows == pytest.approx({**limit.budget, "total": math.hypot(*limit.budget.values())}, abs=0.05)
    assert "NOT OK" in latex.split("\n", 1)[1]


def test_the_command_takes_saved_results_in_mev(lattices, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    continuum(results := lattices(), f_pi=(87, 3)).save("limit.json")
    results[0].save("box.json")
    results[0].physical(spacing=0.086).save("mev.json")
    flags = ["--latex", "--plot", "limit.svg"]
    assert main(["summary", "box.json", "limit.json", "--spacing", "0.086", *flags]) == 1
    assert "{lattice artefacts}" in capsys.readouterr().out and (tmp_path / "limit.svg").exists()
    assert main(["summary", "mev.json", *flags]) == 2 and "nothing to draw" in capsys.readouterr().err
