"""Lists, HDF5, standard input, data in memory, overlap eigenvalues and topological charges."""

import gzip
import io
import json
import sys

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from crossover_fit.reading import read_spectra

TRAJ = np.arange(100, 220, 10)
Q = np.array([0, 1, -1, 2, 0, -2] * 2)
NAMES = [f"ev{k}" for k in range(6)]


def mathematica(x):
    return "{" + ",\n ".join("{" + ", ".join(f"{1000 * v:.3f}`*^-3" for v in row) + "}" for row in x) + "}"


LISTS = {
    "Python": lambda x: str(x.tolist()),
    "NumPy scalars": lambda x: str([list(row) for row in x]),
    "NumPy print": lambda x: np.array2string(x, max_line_width=40),
    "NumPy repr": repr,
    "JSON": lambda x: json.dumps({"evals": x.tolist()}, indent=1),
    "a list on each line": lambda x: "# spectra\nbeta 1.0\n" + "".join(f"{row}\n" for row in x.tolist()),
    "JSON strings": lambda x: json.dumps(x.astype(str).tolist()),
    "Mathematica": lambda x: f"Out[3]= {mathematica(x)};",
    "MATLAB": lambda x: "ev = [" + ";\n".join(" ".join(map(str, row)) for row in x) + "];\n",
}
NUMBERED = {
    "keys": lambda x: json.dumps(dict(zip(map(str, TRAJ), x.tolist(), strict=True)), indent=1),
    "records": lambda x: json.dumps(
        [{"traj": int(n), "ev": list(row)} for n, row in zip(TRAJ, x, strict=True)]
    ),
    "pairs": lambda x: str([[int(n), row] for n, row in zip(TRAJ, x.tolist(), strict=True)]),
    "pandas": lambda x: pd.DataFrame({"traj": TRAJ, "ev": x.tolist()}).to_csv(index=False),
}


@pytest.mark.parametrize("style", LISTS | NUMBERED)
def test_lists_are_read_as_programs_print_them(read, clean, style):
    spectra = read((LISTS | NUMBERED)[style](clean))
    assert_array_equal(spectra, clean)
    assert_array_equal(spectra.configs, TRAJ if style in NUMBERED else None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lambda x: str(x.tolist())[:-30], "line 1"),
        (lambda x: np.array2string(x, threshold=5), "left out"),
        (lambda x: json.dumps({"a": x.tolist(), "b": x.tolist()}), "more than a list"),
        (lambda x: json.dumps({"ev": x[0].tolist(), "res": x[1].tolist()}), "more than a list"),
        (lambda x: json.dumps([{"ev": list(row), "traj": n} for n, row in enumerate(x)]), "more than a list"),
        (lambda x: str(x.reshape(2, 6, 6).tolist()), "more than a list"),
        (lambda x: f"{x.tolist()}\n0.1 0.2\n", "line 1"),
        (lambda x: mathematica(x).replace("},\n {", "},\n {Indeterminate, ", 1), "list 2"),
    ],
)
def test_lists_with_more_or_less_in_them_are_refused(read, clean, text, message):
    with pytest.raises(ValueError, match=message):
        read(text(clean))


def test_a_dash_is_standard_input(monkeypatch, table, clean):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(table(clean).encode()))))
    assert_array_equal(read_spectra("-"), clean)
    with pytest.raises(ValueError, match="only once"):
        read_spectra("-")


def test_hdf5_arrays_are_chosen_by_their_paths(tmp_path, clean):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file.update({"b1/traj": TRAJ, "b1/Q": Q, "b2/ev": 2 * clean, "b2/traj": TRAJ + 1, "note": "text"})
        file.create_dataset("b1/low/ev", data=clean, compression="lzf")
        file["half"] = np.ones(3, np.float16)  # which crashes the netCDF library
        file.update({f"each/cfg_{n}/ev": row for n, row in zip(TRAJ, clean, strict=True)})
    for columns in ("b1/low/ev", "/b1/low/ev", "each/*/ev"):
        spectra = read_spectra(path, columns=columns)
        assert_array_equal(spectra, clean)
        assert_array_equal(spectra.configs, TRAJ)
    for topology in ("Q", "/b1/Q"):
        assert_array_equal(read_spectra(path, columns="b1/low/ev,1-4", topology=topology).nu, abs(Q))
    for columns in (None, "b3/ev"):
        with pytest.raises(ValueError, match=r"several arrays \(b1/low/ev, b2/ev"):
            read_spectra(path, columns=columns)


def test_a_short_vector_of_grid_is_an_attribute_and_netcdf_has_groups_too(tmp_path, clean):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_group("result").attrs["evals"] = clean[0]
    assert_array_equal(read_spectra(tmp_path / "a.h5"), clean[:1])
    xr.DataArray(clean.T, {"traj": TRAJ}, ("k", "traj"), "ev").to_netcdf(tmp_path / "a.nc", group="b1")
    assert_array_equal(read_spectra(tmp_path / "a.nc", columns="b1/ev").configs, TRAJ)


def test_data_in_memory_are_read_like_files_and_left_unchanged(clean):
    squares = (2 * clean) ** 2 + 0.01
    before, array = squares.copy(), xr.DataArray(squares, {"traj": TRAJ, "Q": ("traj", Q)}, ("traj", "level"))
    frame = pd.DataFrame(squares, columns=NAMES).assign(traj=TRAJ, Q=Q)
    labelled = [
        array.T,
        array.to_dataset(name="ev"),
        frame,
        frame.to_records(index=False),
    ]
    for data in (squares, squares.tolist(), list(squares), *labelled):
        spectra = read_spectra(data, squared=True, hop=1, mass=0.1)
        assert_allclose(spectra, clean, rtol=1e-12)
        assert_array_equal(spectra.configs, TRAJ if any(data is one for one in labelled) else None)
        assert spectra.nu is None
    assert_array_equal(squares, before)
    assert not np.shares_memory(read_spectra(clean).values, clean)
    for data in labelled[:4]:
        assert_array_equal(read_spectra(data, topology="Q").nu, abs(Q))
    assert_array_equal(read_spectra(read_spectra(frame)[2:], topology=Q[2:]).nu, abs(Q)[2:])
    with pytest.raises(ValueError, match="hold λ"):
        read_spectra(read_spectra(frame), hop=1)


def test_lists_in_memory_may_differ_by_their_zero_modes(clean):
    spectra = read_spectra([[0] * nu + list(row) for nu, row in zip(abs(Q), clean, strict=True)])
    assert_array_equal(spectra, clean)
    assert_array_equal(spectra.nu, abs(Q))


@pytest.fixture
def circle(clean):
    """For each row: |Q| zero modes, and the conjugate pairs whose stereographic projections are ±iλ."""
    noise = np.random.default_rng(3).normal(size=(12, 2, 2)) @ [1e-11, 1e-13j]
    pairs = (np.kron(clean, [1j, -1j])) / (1 + np.kron(clean, [1j, -1j]) / 2.8)
    return np.array([[*zeros[:nu], *row][:10] for zeros, nu, row in zip(noise, abs(Q), pairs, strict=True)])


def parts(z):
    return "".join(f"{x.real:.12e} {x.imag:.12e}\n" for x in z)


def test_overlap_eigenvalues_are_projected_in_every_form(tmp_path, read, table, clean, circle):
    np.savetxt(literal := io.BytesIO(), circle)
    for n, row in zip(TRAJ, circle, strict=True):
        (tmp_path / f"ov.{n}").write_text(parts(row))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["z"] = circle
    long = "cfg,k,re_lambda,im_lambda\n" + table(
        [(n, k, z.real, z.imag) for (n, k), z in np.ndenumerate(circle)], ",", "{:.12e}"
    )
    fortran = "".join(" ".join(f"({z.real:.12E},{z.imag:.12E})" for z in row) + "\n" for row in circle)
    texts = [
        literal.getvalue(),
        long,
        fortran,
        table(circle.view(float), style="{:.12f}"),
        str(circle.tolist()),
    ]
    sources = [circle, pd.DataFrame(circle), tmp_path / "ov.*", tmp_path / "a.h5"]
    pattern = r"(?P<config>\d+),(?P<level>\d+),(?P<value>.*),(?P<imag>.*)"
    for spectra in (
        *(read(text, overlap=True) for text in texts),
        *(
            read_spectra(source, overlap=True)
            for source in [*sources, np.stack([circle.real, circle.imag], -1)]
        ),
        read(long, pattern=pattern, overlap=True),
    ):
        assert_allclose(spectra, clean[:, :4], rtol=1e-7)  # twelve decimals, and the square of a real part
        assert_array_equal(spectra.nu, abs(Q))
        assert not spectra.checks
    for attempt, given in [(read, text) for text in texts] + [(read_spectra, source) for source in sources]:
        with pytest.raises(ValueError, match="--overlap"):
            attempt(given)


def test_a_whole_overlap_spectrum_loses_its_far_modes():
    angles = np.linspace(0.1, 3.0, 30) + np.random.default_rng(1).uniform(0, 0.05, (3, 30))
    rows = [[*[0, np.pi] * 2, *row, *-row] for row in angles]
    spectra = read_spectra(1 - np.exp(1j * np.array(rows)), overlap=True)
    assert_allclose(spectra, 2 * np.tan(angles / 2), rtol=1e-12)
    assert_array_equal(spectra.nu, [2, 2, 2])
    for half in (angles, -angles, [[*row, np.pi] for row in angles]):
        assert_allclose(read_spectra(1 - np.exp(1j * np.array(half)), overlap=True), spectra, rtol=1e-12)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda z: z + 0.002, {}, "circle through 0"),
        (lambda z: z * np.where(np.arange(12) == 5, 2, 1)[:, None], {}, "row 6: .* circle"),
        (lambda z: 1j * z.conj(), {}, "circle through 0"),
        (np.abs, {}, "circle through 0"),
        (lambda z: z, {"squared": True}, "contradicts overlap"),
    ],
)
def test_what_is_not_on_one_circle_is_refused(circle, change, options, message):
    with pytest.raises(ValueError, match=message):
        read_spectra(change(circle), overlap=True, **options)


def test_a_charge_column_counts_only_when_asked_for(read, table, clean):
    wide = table(
        [["traj", "Q", *NAMES], *([n, q + 0.03, *row] for n, q, row in zip(TRAJ, Q, clean, strict=True))]
    )
    long = table((TRAJ[n], k, Q[n], x) for (n, k), x in np.ndenumerate(clean))
    assert read(wide).nu is None
    for spectra in (read(wide, topology="q", modes_per_charge=2), read(long, topology=3, modes_per_charge=2)):
        assert_array_equal(spectra, clean)
        assert_array_equal([spectra.nu, spectra.configs], [2 * abs(Q), TRAJ])


@pytest.mark.parametrize(
    ("header", "line"), [("", "{0} {1}"), ("", "{0},{1}"), ("Q;plaq;cfg\n", "{1},02;0,5;{0}")]
)
def test_a_file_of_charges_is_matched_by_number(tmp_path, clean, header, line):
    lines = [line.format(n, q) for n, q in [(12, 2), *zip(TRAJ, Q, strict=True)][::-1]]
    (tmp_path / "Q").write_text(header + "\n".join(lines))
    assert_array_equal(read_spectra(np.column_stack([TRAJ, clean]), topology=str(tmp_path / "Q")).nu, abs(Q))


def test_the_charges_of_replicas_are_matched_by_stream(tmp_path, clean):
    frame = pd.DataFrame(clean).assign(stream=[0] * 6 + [1] * 6, traj=np.tile(TRAJ[:6], 2))
    for stream in (0, 1):
        np.savetxt(tmp_path / f"Q.r{stream}", np.column_stack([TRAJ[:6], Q[:6] + stream]))
    assert_array_equal(read_spectra(frame, topology=tmp_path / "Q.r*").nu, abs(Q + frame.stream))
    with pytest.raises(ValueError, match="the stream 1, but"):
        read_spectra(frame, topology=tmp_path / "Q.r0")


def test_charges_that_cannot_hold_are_refused(tmp_path, clean, circle):
    np.savetxt(short := tmp_path / "Q", np.column_stack([TRAJ, Q])[:-1])
    frame, overlap = pd.DataFrame(clean).assign(traj=TRAJ, Q=Q), pd.DataFrame(circle).assign(Q=Q)
    for message, data, options in (
        ("configuration 210", frame, {"topology": short}),
        ("the spectra have none", clean, {"topology": short}),
        ("no column 'top'.*--topology", frame, {"topology": "top"}),
        ("no small whole number", frame.assign(Q=Q + 0.4), {"topology": "Q"}),
        ("needs topology", frame, {"modes_per_charge": 2}),
        ("row 2 lists 1 zero mode", overlap, {"topology": "Q", "modes_per_charge": 2, "overlap": True}),
    ):
        with pytest.raises(ValueError, match=message):
            read_spectra(data, **options)
    long = [(n, k, Q[n] + k // 5, x) for (n, k), x in np.ndenumerate(clean)]
    with pytest.raises(ValueError, match="changes within a configuration"):
        read_spectra(long, topology=3)
    assert (
        "1 charge had to be rounded"
        in read_spectra(frame.assign(Q=Q + 0.4 * (TRAJ == 100)), topology="Q").checks[0]
    )
