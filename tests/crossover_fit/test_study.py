import csv
import errno
import hashlib
import json
import math
import shutil
import sys
import tomllib

import numpy as np
import pytest

import crossover_fit as cf
import lattice
from crossover_fit.cli import main
from crossover_fit.example import STUDY
from crossover_fit.parameters import HBAR_C
from crossover_fit.run_file import open_run
from crossover_fit.study import running
from crossover_fit.study.inputs import read
from crossover_fit.study.plan import MAX_FILE_BYTES

EXAMPLE = (STUDY / "study.toml").read_text(encoding="utf-8")
HEAD, *BLOCKS = EXAMPLE.split("[[lattice]]")
LATTICES = {block.split('"')[1]: "[[lattice]]" + block for block in BLOCKS}
SMALL = HEAD + LATTICES["A3"] + LATTICES["C2"] + LATTICES["C3"]
AT_ONE_BETA = HEAD + LATTICES["C1"] + LATTICES["C2"] + LATTICES["C3"]


@pytest.fixture
def home(tmp_path):
    """A copy of the example, in a folder whose name a wildcard would misread."""
    return shutil.copytree(STUDY, tmp_path / "study [1]")


@pytest.fixture
def study(home):
    def study(text, *changes, out=None):
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert old in text
            text = text.replace(old, new, 1)
        (home / "study.toml").write_text(text, encoding="utf-8")
        return cf.run_study(home / "study.toml", out)

    return study


@pytest.fixture
def no_drawing(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)


@pytest.fixture
def no_fit(monkeypatch):
    monkeypatch.setattr(running, "_fit", lambda *_: pytest.fail("a lattice was fitted"))


def faults(result):
    return [remark for remark in result.remarks if remark.code == "failed lattice"]


def test_the_example_gives_the_reference_limit_and_fills_its_folder(tmp_path, capsys):
    assert main(["demo", "--study", str(tmp_path)]) == 0
    out, lines = tmp_path / "results", capsys.readouterr().out.splitlines()
    assert [line.split()[0] for line in lines[:9]] == list(LATTICES) and "Σ^⅓" in lines[10]
    limit = cf.load_result(out / "limit.json")
    # An independent analysis of these data gives 270.0 ± 3.6 MeV, with 2.1 from the scale and 1.0 from Z.
    assert limit.ok and limit.sigma_cube_root == pytest.approx(270.0, abs=1.5)
    assert math.hypot(*limit.budget.values()) == pytest.approx(3.6, rel=1 / 3)
    # The reference keeps the artefacts out of one loop, and so weights the couplings a little differently.
    assert (limit.budget["scale"], limit.budget["Z"]) == pytest.approx((2.1, 1.0), rel=0.1)
    record = json.loads((out / "record.json").read_text(encoding="utf-8"))
    assert {file.name for file in out.iterdir()} == {"record.json", *record["files"]}
    assert {"A1.json", "C3.pdf", "limit.pdf", "summary.tex", "summary.csv"} < set(record["files"])
    inputs = [file for file in tmp_path.rglob("*.*") if file.parent != out]
    assert record["sha256"] == {
        file.relative_to(tmp_path).as_posix(): hashlib.sha256(file.read_bytes()).hexdigest()
        for file in inputs
    }
    assert record["program_version"] == cf.__version__
    assert record["options"]["lattices"]["C1"]["fermions"] == "wilson"
    assert main(["demo", "--study", str(tmp_path)]) == 2  # which would overwrite the user's edits


def test_a_study_equals_the_calls_by_hand_and_keeps_only_the_lowest_levels(study, home):
    found, results = study(SMALL), []
    for own in tomllib.loads(SMALL)["lattice"]:
        how = {"fermions": "wilson", "mass": own["mass"]} | {
            k: home / own[k] for k in ("topology", "weights")
        }
        if "spectra" in own:
            data = cf.read_spectra(home / own["spectra"], squared=True, **how)
        else:
            data = cf.read_mode_numbers(home / own["mode_numbers"], thresholds=own["thresholds"], **how)
        lattice = {key: own[key] for key in ("shape", "beta", "sea_masses")}
        results.append(cf.low_energy_constants(data, ensemble="chGUE", **lattice))
    limit = cf.continuum_limit(
        results,
        spacing={3.4: (0.08582, 0.00034), 3.7: (0.05023, 0.0002)},
        z={3.4: (0.5231, 0.0021), 3.7: (0.485, 0.0019)},
        f_pi=(88.1, 3),
        shared_errors={"spacing": 0.006, "z": 0.01},
    )
    assert found.ok and found.limit.sigma_cube_root == pytest.approx(limit.sigma_cube_root, rel=1e-9)
    assert found.limit.budget == pytest.approx(limit.budget, rel=1e-6)
    kept = study(HEAD + LATTICES["A1"]).results["A1"].delta_fit.sample  # of some 110 distinct levels
    assert kept.chain.whole.values.shape[1] <= 32 and kept.all_values is None


def test_at_one_spacing_the_scale_moves_the_corrections_too(study):
    """Σ^⅓ is g(a f_π)/a. So its logarithmic slope in a is that in f_π less 1, which a conversion misses."""
    limit = study(AT_ONE_BETA).limit
    assert "lattice artefacts" not in limit.budget and {one.axis for one in limit.approach} == {"mass"}
    assert "spacings" not in {remark.code for remark in limit.remarks}
    value = limit.sigma_cube_root
    assert study(AT_ONE_BETA, "[88.1,", "[91.1,").limit.sigma_cube_root > value
    slope = limit.budget["F"] / value / (3 / 88.1)
    assert slope > 0.02
    assert limit.budget["scale"] == pytest.approx(value * (1 - slope) * math.hypot(0.0002 / 0.05023, 0.006))
    assert limit.budget["Z"] == pytest.approx(value / 3 * math.hypot(0.0019 / 0.485, 0.01), rel=0.05)


def test_f_in_mev_and_in_lattice_units_give_one_chiral_limit(study):
    f2 = (88.1 * 0.05023 / HBAR_C) ** 2 / 2
    given = "f_pi = [88.1, 3]", f"f2 = [{f2}, {f2 * 6 / 88.1}]"
    exact = (
        "[0.05023, 0.00020]",
        "0.05023",
        "spacing = 0.006, ",
        "",
    )  # or f_π would help to set the scale
    by_f_pi, by_f2 = study(AT_ONE_BETA, *exact).limit, study(AT_ONE_BETA, *given).limit
    bare = study(AT_ONE_BETA, HEAD[HEAD.index("[limit]") :], f"[limit]\n{given[1]}\n").limit
    expected = (0.485 * bare.sigma) ** (1 / 3) * HBAR_C / 0.05023
    assert (by_f_pi.sigma_cube_root, by_f2.sigma_cube_root) == pytest.approx((expected, expected), abs=1e-3)
    assert by_f2.budget["scale"] == pytest.approx(expected * math.hypot(0.0002 / 0.05023, 0.006))
    assert by_f_pi.budget["F"] == pytest.approx(by_f2.budget["F"], rel=0.02)


def test_defaults_for_the_other_kind_of_input_change_nothing(study):
    counts = LATTICES["C3"].split("thresholds = ")[1].splitlines()[0]
    defaults = f'[defaults]\nsquared = true\nthresholds = {counts}\nformat = "wide"\nzero_below = 1e-12\n'
    moved = study(SMALL, "squared = true\n", "", f"thresholds = {counts}\n", "", "[defaults]\n", defaults)
    assert moved.limit.sigma_cube_root == study(SMALL).limit.sigma_cube_root and not moved.notes
    unused = study(AT_ONE_BETA, "[defaults]\n", '[defaults]\nmethod = "joint"\nlevels = 4\n')
    assert unused.ok and len(unused.notes) == 2


def test_without_eigenvalues_the_default_squared_is_meant_for_the_thresholds(study):
    text = HEAD + LATTICES["C3"]
    listed = tomllib.loads(text)["lattice"][0]["thresholds"]
    changes = str(listed), str(np.square(listed).tolist()), "[defaults]\n", "[defaults]\nsquared = true\n"
    assert study(text, *changes).results["C3"].sigma == pytest.approx(study(text).results["C3"].sigma)


def test_a_column_comes_before_a_file_and_the_working_folder_plays_no_part(
    study, home, tmp_path, monkeypatch
):
    text, expected = HEAD + LATTICES["C3"], study(HEAD + LATTICES["C3"]).results["C3"].sigma
    monkeypatch.chdir(tmp_path)
    shutil.copy(home / "C2/weights.txt", tmp_path / "W")
    assert "C3" in study(text, "C3/weights.txt", "W").errors
    shutil.copy(home / "C3/weights.txt", home / "W")
    assert study(text, "C3/weights.txt", "W").results["C3"].sigma == expected
    shutil.copy(home / "C2/weights.txt", home / "W")
    table = np.column_stack([np.loadtxt(home / "C3/modes.txt"), np.loadtxt(home / "C3/weights.txt")[:, 1]])
    for column in ("W", "W_0.5"):
        np.savetxt(home / "C3/modes.txt", table, fmt="%.10g", header=f"config n1 n2 n3 n4 n5 n6 {column}")
        assert study(text, "C3/weights.txt", column).results["C3"].sigma == expected
    # A column that the reader refuses is that lattice's failure, and no missing file.
    np.savetxt(home / "C3/modes.txt", table, fmt="%.10g", header="config n1 n2 n3 n4 n5 n6 log_w0.5")
    assert "logarithms" in study(text, "C3/weights.txt", "log_w0.5").errors["C3"]


@pytest.mark.parametrize(
    "twists", ['{ "0.03" = ["b.txt"], "0.01" = "a*.txt" }', '{0.01="a.txt", 0.03="b.txt"}']
)
def test_twisted_sets_get_the_readers_options_and_skip(twists, study, home, example):
    for name, spectra in zip("0ab", example.values(), strict=True):
        np.savetxt(home / f"{name}.txt", np.asarray(spectra)[:700] ** 2)
    found = study(f"""[[lattice]]
        name = "L4"
        shape = [4, 4, 4, 4]
        fermions = "staggered"
        spectra = "0.txt"
        twists = {twists}
        squared = true
        skip = 100""")
    sets = {twist: np.asarray(spectra)[100:700] for twist, spectra in example.items()}
    expected = cf.low_energy_constants(sets.pop(0), sets, shape=(4,) * 4, fermions="staggered")
    assert (found.results["L4"].sigma, found.results["L4"].f2) == pytest.approx((expected.sigma, expected.f2))
    assert found.limit.sigma == pytest.approx(cf.chiral_limit(expected).sigma)


def test_a_run_brings_its_lattice_and_its_twists(study, home, capsys):
    path = home / "run.nc"
    lattice.simulate((4,) * 4, beta=0, configs=40, twists=[0.02], seed=1, out=path)
    run = open_run(path)
    late = np.concatenate([np.flatnonzero(run["stream"] == one)[2:] for one in np.unique(run["stream"])])
    expected = cf.low_energy_constants(run.isel(config=np.sort(late)))
    found = study('[defaults]\nsquared = true\nskip = 2\n[[lattice]]\nname = "run"\nspectra = "run.nc"')
    assert (found.results["run"].f2, found.results["run"].beta) == (pytest.approx(expected.f2), 0)
    main(["constants", str(path), "--skip", "2", "--json"])
    assert json.loads(capsys.readouterr().out)["f2"] == pytest.approx(expected.f2)
    assert main(["constants", str(path), "--model", "u1"]) == 2
    assert "simulate with some charges" in capsys.readouterr().err
    np.savetxt(home / "w.txt", np.c_[run["config"], 1 + run["config"] % 2], "%d")
    main(["constants", str(path), "--weights", str(home / "w.txt"), "--json"])
    assert json.loads(capsys.readouterr().out)["delta_fit"]["effective_configs"] == pytest.approx(36, abs=0.5)


def test_skip_goes_by_stream_and_configuration_number():
    configs, streams = np.array([30, 10, 20, 5, 7, 6, 1]), np.array(list("aaabbbc"))
    spectra = cf.Spectra(np.arange(1.0, 15).reshape(7, 2), configs, streams, weights=configs / 2)
    kept = read(spectra, options := {"skip": 1, "nu": [0, 1, 2, 3, 4, 5, 6]})
    assert kept.configs.tolist() == (2 * kept.weights).tolist() == [30, 20, 7, 6]
    assert options["nu"] == [0, 2, 4, 5]
    assert cf.read_spectra(cf.Spectra(spectra.values), skip=6).values.tolist() == [[13, 14]]
    for skip in (3, -1):
        with pytest.raises(ValueError, match="skip"):
            cf.read_spectra(spectra, skip=skip)


@pytest.mark.parametrize(
    "line",
    [
        "delta {0}0.txt --nu {0}nu.txt",
        "rho {0}a.txt --unperturbed {0}0.txt",
        "constants --shape 4 4 4 4 --unperturbed {0}0.txt --strength 0.01 {0}a.txt --nu {0}nu.txt",
    ],
)
def test_the_flag_skip_equals_cutting_the_files(line, example, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, values in {"0": example[0].values, "a": example[0.01].values, "nu": np.zeros(400)}.items():
        np.savetxt(f"{name}.txt", values[:400])
        np.savetxt(f"cut{name}.txt", values[100:400])
    printed = []
    for words in (line.format("cut"), line.format("") + " --skip 100"):
        assert main([*words.split(), "--json"]) == 0
        printed.append(json.loads(capsys.readouterr().out))
    assert len({one.get("rho") or one.get("f2") or one["delta"] for one in printed}) == 1
    assert main([*line.format("").split(), "--skip", "400"]) == 2


MISTAKES = [
    ("mass = 0.0047592", "mas = 0.0047592", "'A3'.*'mas'.*mass"),
    ("[limit]", "[limits]", "'limits'.*limit"),
    ("squared = true", 'squared = "yes"', "'A3', squared"),
    ("squared = true", "light = 2", "belongs in \\[limit"),
    ("squared = true", 'twists = { "0.01" = { spectra = "a.txt" } }', "only its files"),
    ("squared = true", "skip = -1", "'A3', skip"),
    ("squared = true", "skip = true", "'A3', skip"),
    ("squared = true", 'method = "mode"', "'A3', method"),
    ("squared = true", "thresholds = [1, 2]", "'A3'.*thresholds"),
    ("squared = true", 'mode_numbers = "C1/modes.txt"', "'A3'.*either"),
    ("squared = true", 'twists = { "0.01" = "none.txt" }', "'A3', twists.*none.txt"),
    ("squared = true", 'twists = { "0" = "A1/charges.txt" }', "'A3', twists"),
    ("squared = true", 'table = "none.nc"', "'A3', table"),
    ("mass = 0.0047592", "", "'A3'.*mass is missing"),
    ("mass = 0.0047592", "mass = -1", "'A3', mass"),
    ("mass = 0.0047592", "mass = nan", "'A3', mass"),
    ("thresholds = [", "thresholds = [1, 1, ", "'C2', thresholds"),
    ('"C2/weights.txt"', "true", "'C2', weights"),
    ('"C2/weights.txt"', "[]", "'C2', weights"),
    ("sea_masses = [0.0047592, ", "sea_masses = [", "'A3'.*2 sea_masses"),
    ("f_pi =", "light = 4\nf_pi =", "limit.*light"),
    ('"wilson"', '"wilsn"', "defaults.*fermions"),
    ("A3/eigenvalues.txt.gz", "A3/eig*.dat", "'A3', spectra.*eig"),
    ("A3/eigenvalues.txt.gz", "-", "'A3', spectra"),
    ("C2/weights.txt", "C2/weight.txt", "'C2', weights.*weight.txt"),
    ("C2/charges.txt", "C2/charge.txt", "'C2', topology.*charge.txt"),
    ("C3/modes.txt", "C3/../C2/modes.txt", "'C3'.*modes.txt.*'C2'"),
    ("C3/weights.txt", "C2/weights.txt", "'C3'.*weights.txt.*'C2'"),
    ('"C3"', '"C2"', "3.*'C2'.*2"),
    ('"C3"', '"c2"', "3.*'c2'.*2"),
    ('name = "C3"', "", "lattice 3.*name"),
    *(('"C3"', f'"{name}"', "the name") for name in ("../up", "/up", "..", "", "Limit", "record", r"a\nb")),
    ("shape = [48, 48, 48, 96]", "", "'C3'.*shape"),
    ("shape = [48, 48, 48, 96]", "shape = [48, 96]", "'C3', shape"),
    ("beta = 3.4\nshape", "beta = 3.46\nshape", "'A3'.*3.46"),
    ("beta = 3.4\nshape", "shape", "'A3'.*beta"),
    ("beta = 3.55", "beta = 3.7", "coupling.* 3.*3.7"),
    ("[0.08582, 0.00034]", "[2.3, 0.01]", "coupling.* 1, spacing.*GeV"),
    ("z = [0.485, 0.0019]", "", "coupling.* 3: z"),
    ("f_pi =", "f2 =", "limit.*f2"),
    ("z = 0.01", "z = 1", "limit.*shared_errors"),
    (HEAD[HEAD.index("[[coupling]]") :], "", "(?s)'A3'.*coupling.*limit.*f_pi"),
    (SMALL[len(HEAD) :], "", "no ..lattice"),
    ("[limit]", "[limit", "TOML"),
    ("[limit]", "x = " + "[" * 5000, "TOML"),
    ("[limit]", "#" * MAX_FILE_BYTES, "limit of"),
]


@pytest.mark.parametrize(("old", "new", "message"), MISTAKES, ids=range(len(MISTAKES)))
def test_a_mistake_is_reported_with_its_place_before_any_fit(old, new, message, study, tmp_path, no_fit):
    with pytest.raises(ValueError, match=message) as raised:
        study(SMALL, old, new, out=tmp_path / "out")
    assert "(--" not in str(raised.value) and not (tmp_path / "out").exists()


def test_a_full_disk_is_reported_with_the_file(study, home, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(ValueError, match=r"record\.json: No space"):
        study(HEAD + LATTICES["C3"], out=home / "out")


def test_all_mistakes_are_reported_at_once(study, no_fit):
    with pytest.raises(ValueError) as raised:
        study(SMALL, "squared", "sqared", "C2/modes", "C2/none", "[48, 48, 48, 96]", '"48"')
    assert [line.split("'")[1] for line in str(raised.value).splitlines()[1:]] == ["A3", "C2", "C3"]


def test_a_lattice_with_bad_data_spoils_the_limit_and_leaves_no_stale_file(study, home, capsys, no_drawing):
    first = study(SMALL, out=(out := home / "out"))
    assert first.ok and "Matplotlib" in str(first)
    (home / "C2/modes.txt").write_text("no numbers\n")
    (out / "notes.txt").write_text("mine")
    assert main(["study", str(home / "study.toml"), "--out", str(out)]) == 2
    assert [line[:2] for line in capsys.readouterr().out.splitlines()[:3]] == ["A3", "C3", "C2"]
    limit = cf.load_result(out / "limit.json")
    assert not limit.ok and ["C2" in one.text for one in faults(limit)] == [True]
    assert not (out / "C2.json").exists()
    last = study(SMALL, LATTICES["C2"], "", LATTICES["C3"], "", "f_pi = [88.1, 3]", "", out=out)
    assert (last.limit, last.ok, list(last.errors)) == (None, False, ["limit"])
    assert {file.stem for file in out.iterdir()} == {"A3", "summary", "record", "notes"}


def test_a_lattice_that_is_not_ok_spoils_the_limit(study, home):
    table = np.loadtxt(home / "C2/modes.txt")
    table[: len(table) // 2, 1:] *= 1.5
    np.savetxt(home / "C2/modes.txt", table, fmt="%g")
    found = study(SMALL)
    assert not found.results["C2"].ok and not found.ok
    assert ["C2" in one.text for one in faults(found.limit)] == [True]
    assert main(["study", str(home / "study.toml")]) == 1


def test_the_folder_is_checked_before_the_work(study, home, no_fit):
    shutil.copy(home / "C3/modes.txt", home / "summary.csv")
    for changes, out, message in [
        (("C3/modes.txt", "summary.csv"), home, "input"),
        ((), home, "earlier study"),
        ((), home / "summary.csv", "cannot write"),
    ]:
        with pytest.raises(ValueError, match=message):
            study(SMALL, *changes, out=out)
    assert (home / "summary.csv").read_bytes() == (home / "C3/modes.txt").read_bytes()


def test_a_name_stays_text(study, home):
    name = "=β $x_1$ & 5%"
    assert study(HEAD + LATTICES["C3"], '"C3"', f'"{name}"', out=home / "out").notes == ()
    assert (home / "out" / f"{name}.pdf").exists()
    assert r"\$x\_1\$ \& 5\%" in (home / "out/summary.tex").read_text(encoding="utf-8")
    rows = list(csv.reader((home / "out/summary.csv").read_text(encoding="utf-8").splitlines()))
    assert [row[0] for row in rows[1:]] == [f"'{name}", "limit"]


@pytest.mark.parametrize(
    ("changes", "text"),
    [
        (('"A1"\nbeta = 3.4', '"A1"\nbeta = 3.55'), "42×42×42×84"),
        (("[0.5231, 0.0021]", "[1.912, 0.008]"), "lattice artefacts"),
    ],
)
def test_one_wrong_label_does_not_hide_in_the_chi_square_of_all(changes, text, study, remark):
    limit = study(EXAMPLE, *changes).limit
    assert limit.p_value > 0.01 and abs(limit.sigma_cube_root - 272) > 20
    assert not limit.ok and text in remark(limit, "agreement").text


def test_one_ensemble_counts_once_as_eigenvalues_and_as_mode_numbers(home, codes):
    options = tomllib.loads(LATTICES["A1"])["lattice"][0] | {"fermions": "wilson", "ensemble": "chGUE"}
    levels = read(home / options["spectra"], options | {"topology": None, "weights": None})
    thresholds = np.linspace(0.3, 1, 5) * levels.values[:, -1].min()
    counts = (levels.values[..., None] < thresholds).sum(axis=1) + levels.set_aside[:, None]
    fitting = {key: options[key] for key in ("shape", "beta", "sea_masses", "ensemble", "fermions")}
    for offset, count in {0: 1, 1000: 2}.items():
        counted = cf.Spectra(counts, levels.configs + offset, thresholds=thresholds)
        limit = cf.chiral_limit(
            [cf.low_energy_constants(one, **fitting) for one in (levels, counted)], f2=7e-4
        )
        assert len(limit.volumes) == count and ("shared" in codes(limit, "warning")) == (count == 1)


def test_a_limit_at_one_coupling_keeps_its_masses_in_lattice_units(study):
    masses = tomllib.loads(LATTICES["C1"])["lattice"][0]["sea_masses"]
    assert study(AT_ONE_BETA).limit.sea_masses == pytest.approx((0, 0, sum(masses)), rel=1e-3)
