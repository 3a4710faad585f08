import inspect
import json
import os
import shlex
import subprocess
import sys

import numpy as np
import pytest

import crossover_fit as cf
import lattice
from crossover_fit.cli import main
from crossover_fit.cli.arguments import EXAMPLES, add_flags, parser
from crossover_fit.study.inputs import options_of


@pytest.fixture(scope="module")
def folder(tmp_path_factory, example):
    """The example spectra as tables, as a spreadsheet saves them, and as MILC prints them."""
    folder = tmp_path_factory.mktemp("cli")
    for twist, spectra in example.items():
        np.savetxt(folder / f"phi{twist}.txt", spectra)
    values = np.asarray(example[0.03])
    np.savetxt(folder / "table.svg", values)
    np.savetxt(folder / "nu.txt", np.zeros(len(values)), header="zero modes")
    np.savetxt(folder / "squared.txt", values**2)
    rows = ["traj;" + ";".join(f"ev{k}" for k in range(1, 9))]
    rows += [";".join(map(str, [10 * n, *row])).replace(".", ",") for n, row in enumerate(values.tolist())]
    (folder / "sheet $1_a$.csv").write_text("\r\n".join(rows) + "\r\n", encoding="utf-8-sig")
    with (folder / "milc.log").open("w") as log:
        log.write("nx 4\nny 4\nnz 4\nnt 4\n")
        for n, row in enumerate(values):
            log.write(f"reload_serial lat.{n}\n")
            log.writelines(f"Eigenvalue({k}) = {4 * x**2:g} +/- 1e-15\n" for k, x in enumerate(row))
    lattice.simulate(
        (4,) * 4, beta=0, configs=100, twists=[0.02], charges=[0.05], seed=1, out=folder / "run.nc"
    )
    return folder


@pytest.fixture
def run(folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)

    def run(line):
        try:
            status = main(shlex.split(line))
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def test_the_demo_fits_one_screen_and_needs_no_files(run):
    status, out, _ = run("demo")
    assert status == 0 and "Σ = 1.06" in out and "F² = 0.20" in out
    assert len(out.splitlines()) <= 24 and max(map(len, out.splitlines())) <= 100


@pytest.mark.parametrize("source", ["phi0.03.txt", "milc.log", "'sheet $1_a$.csv'", "squared.txt --squared"])
def test_each_kind_of_file_gives_the_same_rho_and_a_figure(source, run, folder):
    (folder / "fit.png").unlink(missing_ok=True)
    status, out, _ = run(f"rho {source} --json --plot fit.png")
    result = json.loads(out)
    assert status == 0 and (result["rho"], result["delta"]) == pytest.approx((0.1521, 0.011501), rel=5e-4)
    assert (folder / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_a_report_starts_with_what_was_read(run):
    assert run("delta phi0.txt")[1].startswith("5000 configurations of 8 levels from phi0.txt")


def test_flags_reach_the_fits(run, example):
    out = run(
        "rho phi0.01.txt --unperturbed phi0.txt --method histogram --levels 2 --tail-cut --no-paired --json"
    )[1]
    options = {"method": "histogram", "levels": 2, "tail_cut": True}
    fit = cf.fit_rho(example[0.01], delta=cf.fit_delta(example[0], **options), paired=False, **options)
    assert [json.loads(out)[name] for name in ("rho", "rho_error")] == pytest.approx([fit.rho, fit.rho_error])
    assert json.loads(run("rho --delta 0.0115 phi0.01.txt --json")[1])["delta"] == 0.0115


def test_constants_come_from_files_or_from_a_run(run, folder):
    line = "constants --shape 4 4 4 4 --unperturbed phi0.txt"
    line += " --strength 0.01 phi0.01.txt --strength 0.03 phi0.03.txt"
    assert json.loads(run(f"{line} --json")[1])["f2"] == json.loads(run("demo --json")[1])["f2"]
    result = json.loads(run("constants run.nc --model u1 --json --plot u1.pdf")[1])
    assert result["f2mu2_per_e2"] == cf.low_energy_constants(folder / "run.nc", model="u1").f2mu2_per_e2
    one = json.loads(run("rho run.nc --charge 0.05 --unperturbed run.nc --json")[1])
    assert one["rho"] == result["rho_fits"]["0.05"]["rho"]


def test_an_unsound_fit_is_printed_with_status_1(run):
    status, out, _ = run("rho squared.txt")
    assert status == 1 and "NOT OK" in out
    status, out, _ = run("rho squared.txt --json")
    assert status == 1 and "squared" in [remark["code"] for remark in json.loads(out)["remarks"]]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("rho nowhere.txt", "nowhere.txt"),
        ("rho", "name the files"),
        ("rho run.nc", "choose a twist"),
        ("rho run.nc --twist 0.5", "no twist 0.5"),
        ("rho phi0.01.txt --twist 0.01", "run"),
        ("rho phi0.01.txt --method histogram", "--unperturbed"),
        ("rho phi0.01.txt --method modes", "--unperturbed"),
        ("rho phi0.01.txt --method modes --delta 0.0115", "--unperturbed"),
        ("rho phi0.01.txt --window 0.01 0.05", "--unperturbed"),
        ("rho phi0.01.txt --method best", "method must be one of"),
        ("delta phi0.txt --format excel", "--format must be one of"),
        ("delta phi0.txt --beta 1", "--shape"),
        ("delta phi0.txt --max-bytes 1e3", "past the limit"),
        ("delta phi0.txt --nu 0.5", "whole number"),
        ("delta phi0.txt --nu nu.txt --save nu.txt", "one of the input files"),
        ("delta phi0.txt --table nu.txt --save nu.txt", "one of the input files"),
        ("delta phi0.txt --topology sheet.txt nu.txt --save nu.txt", "one of the input files"),
        ("constants --strength 0.01 nu.txt --save nu.txt", "one of the input files"),
        ("constants run.nc --topology Q", "no column"),
        ("rho phi0.01.txt --nu 21", "up to 20"),
        ("rho phi0.01.txt --levels many", "whole number"),
        ("rho phi0.01.txt --plot fit.doc", ".pdf"),
        ("rho phi0.01.txt --plot nowhere/fit.pdf", "folder"),
        ("rho milc.log --hop 0.5", "hop"),
        ("constants phi0.txt", "not a run file"),
        ("constants --shape 4 4 4 8 --unperturbed phi0.txt --strength 0.03 milc.log", "(4, 4, 4, 4)"),
        ("rho table.svg --plot ./table.svg", "one of the input files"),
        ("constants --unperturbed phi0.txt", "--shape"),
        ("constants --shape 4 4 4 4 --unperturbed phi0.txt --strength phi0.01.txt", "not a number"),
    ],
)
def test_bad_input_gives_a_message_and_status_2(line, message, run):
    status, out, err = run(line)
    assert (status, out) == (2, "") and message in err


def test_the_examples_in_the_help_parse(run):
    for command, lines in EXAMPLES.items():
        assert {parser().parse_args(line.split()).command for line in lines} == {command}
        assert lines[0] in run(f"{command} --help")[1]
    assert run("--version")[1] == f"crossover-fit {cf.__version__}\n"


@pytest.mark.parametrize(
    ("command", "functions", "lacking"),
    [
        ("delta", [cf.read_spectra, cf.fit_delta], set()),
        ("rho", [cf.read_spectra, cf.fit_delta, cf.fit_rho], set()),
        ("constants", [cf.read_spectra, cf.low_energy_constants], {"twist", "charge"}),
        ("summary", [cf.extrapolate, cf.chiral_limit, cf.summary], set()),
    ],
)
def test_each_option_is_a_flag_with_a_help_of_its_own(command, functions, lacking, run):
    parameters = [one for function in functions for one in inspect.signature(function).parameters.values()]
    actions = {one.dest: one for one in parser()._subparsers._group_actions[0].choices[command]._actions}
    assert {one.name for one in parameters if one.kind is one.KEYWORD_ONLY} - actions.keys() == lacking
    assert all(one.help.partition("(default")[0].strip() for one in actions.values())
    assert "`" not in run(f"{command} --help")[1]


def test_counted_modes_weights_and_copies_have_their_flags(run, data, tmp_path):
    folder, theory = data / "inputs", "--ensemble chGUE --mass 0 --json"
    thresholds = " ".join(f"{one:.3f}" for one in np.linspace(0.02, 0.06, 41))
    table = f"delta {folder}/mode_numbers.txt {theory} --fermions wilson --thresholds {thresholds}"
    log = f"delta {folder}/hirep_counts.log {theory} --format hirep"
    for command, delta in ((table, 1e-4), (log, 1e-4), (f"{log} --copies 4", 2e-4)):
        assert json.loads(run(command)[1])["delta"] == pytest.approx(delta, rel=0.005)
    assert "--format hirep" in run(f"delta {folder}/hirep_counts.log")[2]
    status, _, err = run(f"{log} --zero-below 1e-9")
    assert status == 2 and "no --zero-below" in err

    values = np.loadtxt("phi0.txt")[:300]
    factors = np.random.default_rng(1).uniform(0.5, 1.5, (300, 2))
    np.savetxt(path := tmp_path / "w.txt", np.c_[values, factors], header="e1 e2 e3 e4 e5 e6 e7 e8 w0 w1")
    assert "--no-weights" in run(f"delta {path}")[2]
    for flags, weights in (("--weights w0 w1", factors.prod(axis=1)), ("--no-weights", None)):
        expected = cf.fit_delta(cf.Spectra(values, weights=weights)).delta
        assert json.loads(run(f"delta {path} --json {flags}")[1])["delta"] == pytest.approx(expected)
    assert "not allowed with" in run("delta phi0.txt --weights W --no-weights")[2]


def test_an_option_of_an_unknown_type_is_never_passed_on_as_text():
    def fit(*, phase: complex = 1j): ...

    with pytest.raises(TypeError, match="phase"):
        add_flags(parser(), options_of(fit), {})


def test_the_mode_number_gives_delta_and_the_response_gives_rho(run, paired, tmp_path):
    before, after = paired("chGUE")[:2]
    np.savetxt(tmp_path / "before", before)
    np.savetxt(tmp_path / "after", after)
    line = f"rho {tmp_path}/after --unperturbed {tmp_path}/before --ensemble chGUE --method modes --json"
    result = json.loads(run(line)[1])
    fit = cf.fit_rho(after, delta=cf.fit_delta(before, ensemble="chGUE", method="modes"))
    assert result["method"] == "response"
    assert (result["rho"], result["delta"]) == pytest.approx((fit.rho, fit.delta))


def test_a_run_supplies_delta_to_the_methods_that_need_it(run):
    alone, told = (
        json.loads(run(f"rho run.nc --twist 0.02 --method response --json {flags}")[1])
        for flags in ("", "--unperturbed run.nc")
    )
    assert alone == told and alone["method"] == "response"


def test_charges_come_from_a_column_or_from_files(run, drawn, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    charges = np.random.default_rng(1).integers(-1, 2, 300)
    levels = np.where(charges[:, None], drawn(0, 300, nu=1), drawn(0, 300))
    table = np.column_stack([np.arange(300), charges, levels])
    np.savetxt("ev.txt", table, header="config Q " + " ".join(f"ev{k}" for k in range(levels.shape[1])))
    for name, rows in {"q1": table[:100, :2], "q2": table[100:, :2]}.items():
        np.savetxt(name, np.column_stack([rows, np.zeros(len(rows))]), header="config Q stream")
    np.savetxt("nu", abs(charges))
    expected = cf.fit_delta(levels, nu=abs(charges)).delta
    for words in (
        "ev.txt --topology Q",
        "ev.txt --topology 2",
        "--topology Q ev.txt",
        "ev.txt --topology q1 q2",
        "ev.txt --topology 'q?'",
        "ev.txt --nu nu",
    ):
        status, out, err = run(f"delta {words} --json")
        assert status == 0 and json.loads(out)["delta"] == pytest.approx(expected), err


def test_a_missing_level_is_named(run, example, tmp_path):
    values = np.array(example[0][:300])
    values[7, -2:] = -1
    np.savetxt(tmp_path / "ev", values)
    result = json.loads(run(f"delta {tmp_path}/ev --missing -1 --json")[1])
    assert result["delta"] == pytest.approx(cf.fit_delta(values[:, :-2]).delta)


def test_a_closed_pipe_does_not_cost_the_saved_result(folder, tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    line = [
        sys.executable,
        "-m",
        "crossover_fit",
        "delta",
        folder / "phi0.txt",
        "--save",
        tmp_path / "a.json",
    ]
    done = subprocess.run(line, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (2, b"") and cf.load_result(tmp_path / "a.json").ok


FULL_DISK = """
import resource, sys
import matplotlib.font_manager  # which may write its cache
from crossover_fit.cli import main
resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
print([main(line.split()) for line in sys.argv[1:]])
"""


def test_a_full_disk_is_an_error_that_leaves_the_old_file_whole(example, tmp_path):
    pytest.importorskip("resource")
    np.savetxt(tmp_path / "ev", example[0][:200])
    cf.low_energy_constants(example[0][:200], shape=(4,) * 4).save(tmp_path / "result")
    outputs = ["old.pdf", "old.png", "old.svg", "old.json"]
    for name in outputs:
        (tmp_path / name).write_text("old")
    lines = [f"{start} --plot {name}" for start in ("delta ev", "summary result") for name in outputs[:3]]
    done = subprocess.run(
        [sys.executable, "-c", FULL_DISK, *lines, "delta ev --save old.json"],
        cwd=tmp_path,
        capture_output=True,
        encoding="utf-8",
    )
    assert done.stdout.endswith(f"{[2] * 7}\n") and "Traceback" not in done.stderr
    assert done.stderr.count("cannot write old.") == 7
    assert {file.name for file in tmp_path.iterdir()} == {"ev", "result", *outputs}
    assert {(tmp_path / name).read_text() for name in outputs} == {"old"}
