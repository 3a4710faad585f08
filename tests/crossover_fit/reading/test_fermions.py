"""The kinds of fermion, a stated bound on zero modes, and rows of different lengths."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from crossover_fit.cli.arguments import parser
from crossover_fit.reading import as_spectra, read_spectra
from crossover_fit.study import inputs

EXACT = "{:.17e}"
Q = np.array([0, 1, -1, 2] * 5)
MASS = 0.3


def whole(spectra):
    """Each row's levels, the higher ones included."""
    parts = [spectra.values] if spectra.higher_levels is None else [spectra.values, spectra.higher_levels]
    return [row[~np.isnan(row)] for row in np.hstack(parts)]


def assert_rows(spectra, rows, rtol=1e-9):
    for found, row in zip(whole(spectra), rows, strict=True):
        assert_allclose(found, row, rtol=rtol)


@pytest.fixture(scope="module")
def chiral():
    """For each Q: the eigenvalues of γ₅(D + m) for a random chiral D, and its block's singular values."""
    rng, found = np.random.default_rng(1), []
    for q in Q:
        block = rng.normal(size=(6 + max(q, 0), 6 + max(-q, 0), 2)) @ [1, 1j]
        upper, lower = (MASS * np.eye(size) for size in block.shape)
        signed = np.linalg.eigvalsh(np.block([[upper, block], [block.conj().T, -lower]]))
        found.append((signed, np.sort(np.linalg.svd(block, compute_uv=False))))
    return found


@pytest.mark.parametrize("fermions", ["wilson", "Domain-Wall"])
@pytest.mark.parametrize("hop", [0.5, 0.125])
@pytest.mark.parametrize("form", ["by value", "by size", "squared", "long"])
def test_hermitian_eigenvalues_give_each_level_twice(read, table, chiral, fermions, hop, form):
    rows = [2 * hop * signed for signed, _ in chiral]
    if form != "by value":
        rows = [row[np.abs(row).argsort()] ** (2 if form == "squared" else 1) for row in rows]
    lines = [[10 * n, Q[n], *row] for n, row in enumerate(rows)]
    if form == "long":
        lines = [[10 * n, Q[n], k, x] for n, row in enumerate(rows) for k, x in enumerate(row)]
    options = {"fermions": fermions, "mass": 2 * hop * MASS, "hop": hop, "squared": form == "squared"}
    options["zero_below"] = (2 * hop * (MASS + 1e-9)) ** (2 if form == "squared" else 1)
    spectra = read(table(lines, style=EXACT), topology=2, **options)
    assert_rows(spectra, [singular.repeat(2) for _, singular in chiral])
    assert_array_equal([spectra.set_aside, spectra.nu], [abs(Q), abs(Q)])
    assert (spectra.fermions, spectra.checks) == (fermions.lower(), ())
    again = read_spectra(spectra[4:])
    assert_array_equal(again, spectra[4:])
    assert_array_equal([again.set_aside, again.nu], [abs(Q[4:]), abs(Q[4:])])
    assert (again.fermions, again.checks) == (spectra.fermions, ())


@pytest.mark.parametrize("squared", [False, True])
def test_values_at_or_below_the_mass_are_counted_and_give_no_nu(squared):
    signed = np.array([[0.1, -0.3, 0.5, -0.78], [0.29, 0.5, -0.78, 0.78], [-0.34, 0.34, 0.5, -0.5]])
    spectra = read_spectra(signed**2 if squared else signed, fermions="wilson", mass=0.3, squared=squared)
    assert_rows(spectra, [[0.4, 0.72], [0.4, 0.72, 0.72], [0.16, 0.16, 0.4, 0.4]])
    assert (spectra.set_aside.tolist(), spectra.nu, spectra.checks) == ([2, 1, 0], None, ())


def test_rooted_quartets_keep_every_copy_and_every_would_be_zero_mode(clean):
    quartets = np.hstack([np.full((12, 2), 1e-9) * np.arange(1, 13)[:, None], clean.repeat(4, axis=1)])
    for listed in (quartets, np.hstack([-quartets[:, ::-1], quartets])):
        spectra = read_spectra(listed, fermions="rooted", format="wide")
        assert_array_equal(spectra, quartets)
        assert (spectra.nu, spectra.set_aside.any(), spectra.checks) == (None, False, ())
        cut = read_spectra(listed, fermions="rooted", zero_below=1e-6, format="wide")
        assert_array_equal(cut, quartets[:, 2:])
        assert (cut.nu, cut.set_aside.tolist()) == (None, [2] * 12)
    with pytest.raises(ValueError, match="below mass²"):
        read_spectra(clean**2, fermions="rooted", squared=True, mass=0.015)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fermions": "wilson"}, "needs mass"),
        ({"fermions": "domain-wall", "squared": True}, "needs mass"),
        ({"fermions": "clover"}, "must be one of"),
        ({"fermions": "rooted", "mass": 0.1}, "adds no sea quarks"),
        ({"fermions": "staggered", "overlap": True}, "contradicts overlap"),
        ({"zero_below": -1}, "--zero-below"),
        ({"zero_below": float("nan")}, "--zero-below"),
        ({"zero_below": 1e-9, "squared": True, "mass": 1e-3}, "stands at mass²"),
    ],
)
def test_options_that_leave_the_values_unclear_are_refused(clean, options, message):
    with pytest.raises(ValueError, match=message):
        read_spectra(clean, **options)


def test_signed_values_without_their_fermions_name_the_option(chiral):
    with pytest.raises(ValueError, match="--fermions"):
        read_spectra([signed[:12] + 0.01 for signed, _ in chiral])


def test_a_log_and_its_fermions_must_agree(read, data):
    lines = "EIGENVALUE 0 0.25\nEIGENVALUE 1 0.6084\n"
    wilson = {"fermions": "wilson", "mass": 0.3}
    assert_allclose(read(lines, fermions="rooted"), [[0.25, 0.39]])
    assert_allclose(read(lines, hop=0.5, **wilson), [[0.4, 0.72]])
    for text in (lines, f"staggered\n{lines}"):
        with pytest.raises(ValueError, match="--hop"):
            read(text, **wilson)
    assert read_spectra(1 - np.exp([[0.1j, 0.2j]]), overlap=True).fermions == "overlap"


def test_the_flags_reach_the_reader(tmp_path):
    np.savetxt(file := str(tmp_path / "a"), [[0.31, -0.5, 0.78]])
    flags = ["delta", "--fermions", "wilson", "--mass", "0.3", "--zero-below", "0.32"]
    assert_allclose(inputs.read([file], vars(parser().parse_args(flags))), [[0.4, 0.72]])


@pytest.mark.parametrize(("bound", "nu"), [(0, None), (1e-15, 1), (0.001, 2)])
def test_a_stated_bound_replaces_the_guess(clean, bound, nu):
    listed = np.column_stack([np.full(12, 1e-15), np.full(12, 0.001), clean])
    spectra = read_spectra(listed, zero_below=bound, format="wide", hop=1)
    assert_array_equal(spectra, listed[:, nu:] / 2)
    assert_array_equal(spectra.nu, nu and [nu] * 12)
    assert_array_equal(read_spectra(listed, format="wide"), listed[:, 1:])
    assert read_spectra(clean).nu is None


@pytest.fixture(scope="module")
def below_a_cut():
    """Levels without repulsion, whose number below the cut varies most."""
    rows = np.random.default_rng(2).exponential(0.01, (40, 80)).cumsum(axis=1).round(9) + 0.002
    return [row[row < 0.25] for row in rows]


def test_all_levels_below_a_cut_are_read_in_every_form(tmp_path, read, table, below_a_cut):
    rows, frame = below_a_cut, pd.DataFrame(map(pd.Series, below_a_cut))
    lengths = [len(row) for row in rows]
    assert max(lengths) > 2 * min(lengths)
    long = [(10 * n, k, x) for n, row in enumerate(rows) for k, x in enumerate(row)]
    for n, row in enumerate(rows):
        np.savetxt(tmp_path / f"one.{n}", row)
    np.savetxt(tmp_path / "filled.txt", frame)
    for spectra in (
        read(table(rows, style=EXACT)),
        read(table(([10 * n, *row[::-1]] for n, row in enumerate(rows)), style=EXACT), columns="2-"),
        read(table(long, style=EXACT)),
        read(frame.to_csv()),
        read(json.dumps([row.tolist() for row in rows])),
        read("".join(f"EIGENVALUE {k} {4 * x**2:.17g}\n" for _, k, x in long)),
        *map(read_spectra, (tmp_path / "one.*", tmp_path / "filled.txt", rows, frame, frame.to_numpy())),
        *(as_spectra(data, ragged=True) for data in (rows, [row[::-1] for row in rows], frame, frame.values)),
    ):
        assert spectra.shape == (40, min(lengths)) and not spectra.checks
        assert_rows(spectra, rows)


def test_a_cut_of_rows_keeps_the_higher_levels_and_one_of_columns_drops_them(below_a_cut):
    spectra = read_spectra(below_a_cut, fermions="rooted")
    assert_rows(as_spectra(spectra[10:][::2]), below_a_cut[10::2])
    assert_rows(read_spectra(spectra[10:]), below_a_cut[10:])
    assert spectra[10:].set_aside.shape == (30,) and spectra[10:].fermions == "rooted"
    assert spectra[10:, :4].higher_levels is None


def test_the_fits_take_short_rows_only_if_they_ask(below_a_cut):
    with pytest.raises(ValueError, match="ragged: row 1"):
        as_spectra(below_a_cut)
    for damaged in ([[0.1, 0.2, 0.3], [0.1, np.nan, 0.3]], [[0.1, 0.2], []]):
        with pytest.raises(ValueError, match="row 1 is empty, or has NaN"):
            as_spectra(damaged, ragged=True)


def test_the_filling_of_short_rows_counts_towards_the_size_limit(tmp_path):
    np.save(tmp_path / "a.npy", np.random.default_rng(1).uniform(1, 2, (100, 2)).cumsum(axis=1))
    np.save(tmp_path / "b.npy", np.arange(30.0)[None] + 0.5)
    with pytest.raises(ValueError, match="--max-bytes"):
        read_spectra(tmp_path / "*.npy", max_bytes=10**4)
    with pytest.raises(ValueError, match="unlike files"):
        read_spectra([[0.1]] * 100 + [np.arange(1000) + 0.5])


def test_a_value_without_its_partner_is_no_higher_level(clean):
    spectra = read_spectra(np.hstack([-clean[:, ::-1], clean, clean[:, -1:] + 0.01]))
    assert_array_equal(spectra, clean)
    assert spectra.higher_levels is None


def test_zeros_after_signed_values_are_dummies_and_zeros_between_them_are_not(clean):
    listed = np.hstack([clean, np.zeros((12, 1)), -clean])
    listed[3, -2:] = 0
    with pytest.raises(ValueError, match=r"row 4: .*--missing 0"):
        read_spectra(listed, fermions="wilson", mass=0)
    assert read_spectra(listed[4:], fermions="wilson", mass=0).set_aside.tolist() == [1] * 8


def test_a_header_may_name_the_columns_of_the_longest_row(read, table, below_a_cut):
    header = ["traj", "Q", *(f"ev{k}" for k in range(max(map(len, below_a_cut))))]
    lines = [[10 * n, n % 3 - 0.98, *row] for n, row in enumerate(below_a_cut)]
    spectra = read(table([header, *lines], style=EXACT), fermions="rooted", topology="Q")
    assert_rows(spectra, below_a_cut)
    assert_array_equal(spectra.nu, abs(np.arange(40) % 3 - 1))
    assert not spectra.checks


@pytest.mark.parametrize("layout", ["wide", "long"])
def test_one_short_row_is_refused_with_the_format_that_reads_it(tmp_path, read, table, clean, layout):
    rows = [*clean[:-1], clean[-1, :5]]
    lines = [(k, x) for row in rows for k, x in enumerate(row)]
    with pytest.raises(ValueError, match=r"has 5 eigenvalues.*--format"):
        read(text := table(rows if layout == "wide" else lines))
    assert_rows(read(text, format=layout), rows)
    with pytest.raises(ValueError, match=r"line 67: .*has 5"):
        read(table(("EIGENVALUE", *line) for line in lines))


def test_a_few_rows_may_lose_a_value_at_the_mass(read, table, clean):
    listed = np.hypot(clean, MASS) * [1, -1, 1, -1, 1, -1]
    listed[[2, 7], 0] = MASS, 0.01 - MASS
    spectra = read(table(listed, style=EXACT), fermions="wilson", mass=MASS)
    assert_rows(spectra, [row[1:] if n in (2, 7) else row for n, row in enumerate(clean)])
    assert np.flatnonzero(spectra.set_aside).tolist() == [2, 7] and not spectra.checks


def test_signs_that_are_counted_once_cannot_be_stated_as_copies(clean):
    signed = np.c_[-clean[:, ::-1], clean]
    assert read_spectra(signed, fermions="rooted", copies=4).values.shape == clean.shape
    assert read_spectra(signed, copies=2).values.shape == clean.shape
    with pytest.raises(ValueError, match="counted once"):
        read_spectra(signed, fermions="rooted", copies=8)


def test_a_mass_above_every_value_is_named_as_the_cause(clean):
    with pytest.raises(ValueError, match="only zero modes; check mass"):
        read_spectra(clean**2 + 0.01, fermions="wilson", mass=0.5)
