"""Runs of SU(3), of adjoint quarks and with sea quarks."""

import numpy as np
import pytest
import xarray as xr

import lattice
from crossover_fit.run_file import open_run, theory_of
from lattice.__main__ import main

SMALL = {"shape": (2, 2, 2, 4), "beta": 1.0, "configs": 5, "twists": [0.02], "levels": 4, "seed": 1}
SMALL |= {"stream_length": 3, "thermalisation": 2}
THEORIES = [
    ({"colours": 3}, ("chGUE", ())),
    ({"representation": "Adjoint"}, ("chGOE", ())),
    ({"colours": 3, "representation": "adjoint", "backend": "plain"}, ("chGOE", ())),
    ({"sea_masses": 0.2}, ("chGSE", (0.2,))),
    ({"sea_masses": [0.5, 0.2]}, ("chGSE", (0.2, 0.5))),
]


def simulate(**changes):
    return lattice.simulate(**SMALL | changes)


@pytest.mark.parametrize(("options", "theory"), THEORIES, ids=str)
def test_a_run_records_its_theory_and_resumes_as_that_alone(options, theory, tmp_path):
    path = tmp_path / "run.nc"
    simulate(configs=2, out=path, **options)
    made = simulate(out=path, **options)
    xr.testing.assert_identical(made, open_run(path))
    xr.testing.assert_identical(made, simulate(**options))
    assert theory_of(made) == theory and ("acceptance" in made) == bool(theory[1])
    with pytest.raises(ValueError, match=f"was made with {next(iter(options))} "):
        simulate(out=path)


@pytest.mark.parametrize(
    "options", [{"colours": 3}, {"representation": "adjoint"}, {"sea_masses": 0.2}], ids=str
)
def test_both_paths_give_the_same_short_run(options):
    pytest.importorskip("numba")
    plain, fast = (simulate(backend=name, **options) for name in ("plain", "numba"))
    # Trajectories magnify the residual of 1e-10, in which the two solvers differ.
    xr.testing.assert_allclose(plain, fast, rtol=0, atol=1e-6 if "sea_masses" in options else 1e-12)


def test_adjoint_quarks_live_on_the_configurations_of_the_fundamental_run():
    adjoint = simulate(representation="adjoint", levels=48)
    np.testing.assert_array_equal(adjoint["plaquette"], simulate()["plaquette"])


# The means of levels 1, 2, 4 and 8 and the plaquette's, each with its error, from another code.
@pytest.mark.parametrize(
    ("options", "known", "known_errors"),
    [
        (
            {"beta": 0, "colours": 3, "configs": 200},
            [0.003446, 0.00948, 0.02185, 0.04652, 0],
            [4e-05, 7e-05, 5e-05, 5e-05, 0],
        ),
        (
            {"beta": 0, "representation": "adjoint", "configs": 200},
            [0.002584, 0.008114, 0.02021, 0.04488, 0],
            [6e-05, 7e-05, 0.0001, 0.0001, 0],
        ),
        (
            {"beta": 1, "sea_masses": 0.01, "configs": 20},
            [0.02581, 0.02581, 0.05135, 0.1002, 0.275],
            [0.0002, 0.0002, 0.0002, 0.0002, 0.0004],
        ),
    ],
    ids=["SU(3)", "adjoint", "sea"],
)
def test_low_levels_are_those_of_an_independent_simulation(options, known, known_errors):
    pytest.importorskip("numba")
    made = lattice.simulate((4, 4, 4, 4), seed=1, **options)
    observed = np.column_stack([made["icp"].sel(twist=0, level=[1, 2, 4, 8]), made["plaquette"]])
    errors = np.hypot(observed.std(axis=0) / np.sqrt(len(observed)), known_errors)
    assert (np.abs(observed.mean(axis=0) - known) < 3.5 * errors).all()
    assert made["fallbacks"].sum() == 0
    assert "acceptance" not in made or made["acceptance"].mean() > 0.8


@pytest.mark.filterwarnings("error")
def test_low_acceptance_is_a_warning_that_names_the_remedy():
    with pytest.warns(RuntimeWarning, match=r"only \d+% .* md_steps \(--md-steps\) well above 1"):
        simulate(sea_masses=0.01, md_steps=1)
    assert simulate(sea_masses=0.01)["acceptance"].mean() > 0.8


def test_a_file_with_other_steps_is_refused(tmp_path):
    simulate(sea_masses=0.5, configs=1, md_steps=6, out=tmp_path / "run.nc")
    with pytest.raises(ValueError, match="was made with md_steps 6, not 7"):
        simulate(sea_masses=0.5, md_steps=7, out=tmp_path / "run.nc")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"colours": 4}, "2 or 3"),
        ({"colours": "3"}, "whole number"),
        ({"representation": "sextet"}, "'fundamental' or 'adjoint'"),
        ({"representation": None}, "'fundamental' or 'adjoint'"),
        ({"colours": 3, "levels": 49}, "only 48 levels"),
        ({"colours": 3, "charges": [0.1]}, "use twists"),
        ({"sea_masses": [0.1], "charges": [0.1]}, "use twists"),
        ({"sea_masses": [0.1], "colours": 3}, r"only in the fundamental representation of SU\(2\)"),
        ({"sea_masses": [0.1], "representation": "adjoint"}, "only in the fundamental"),
        ({"sea_masses": [0.1, 0]}, "at least"),
        ({"sea_masses": [np.nan]}, "sea_masses"),
        ({"sea_masses": [0.1], "md_steps": 0}, "md_steps"),
        ({"md_steps": 10}, "give sea_masses"),
    ],
    ids=str,
)
def test_a_theory_that_cannot_be_simulated_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        simulate(**change)


def test_the_command_takes_each_theory_and_prints_a_warning_as_one_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    command = "run --shape 2 2 2 2 --beta 1 --configs 3 --seed 1 --thermalisation 2 --no-progress --out"
    assert main(f"{command} a.nc --colours 3".split()) == 0
    assert main(f"{command} b.nc --representation adjoint".split()) == 0
    assert main(f"{command} c.nc --sea-masses 0.01 0.01 0.01 --md-steps 1".split()) == 0
    theories = [theory_of(open_run(f"{name}.nc")) for name in "abc"]
    assert theories == [("chGUE", ()), ("chGOE", ()), ("chGSE", (0.01,) * 3)]
    printed = capsys.readouterr()
    assert "acceptance" in printed.out.splitlines()[2]
    assert printed.err.startswith("crossover-lattice: warning: only") and printed.err.count("\n") == 1
