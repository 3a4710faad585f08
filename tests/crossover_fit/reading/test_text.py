"""Every ordinary spelling of a table gives the same numbers, and damage is reported where it is."""

import gzip

import numpy as np
import pytest
from numpy.testing import assert_array_equal

NAMES = ",".join(f"ev{k}" for k in range(1, 7))


def csv(text):
    return text.replace(" ", ",")


SPELLINGS = {
    "tabs": lambda t: t.replace(" ", "\t"),
    "commas and spaces": lambda t: t.replace(" ", ", "),
    "decimal commas, semicolons": lambda t: t.replace(" ", ";").replace(".", ","),
    "decimal commas, spaces": lambda t: t.replace(".", ","),
    "decimal commas, quoted": lambda t: (
        '"' + t.replace(".", ",").replace(" ", '","').replace("\n", '"\n"')[:-1]
    ),
    "byte-order mark": lambda t: t.encode("utf-8-sig"),
    "UTF-16": lambda t: t.encode("utf-16"),
    "UTF-16 without a mark": lambda t: t.encode("utf-16-be"),
    "Latin-1": lambda t: ("# µ = 0\n" + t).encode("latin-1"),
    "old Mac line ends": lambda t: t.replace("\n", "\r"),
    "no last line end": lambda t: t.rstrip(),
    "gzip": lambda t: gzip.compress(t.encode()),
    "comments": lambda t: "% 1 2 3\n! 0.1\n// 0.2\n" + t.replace("\n", " # 0.5\n"),
    "title": lambda t: "SU(2) at beta = 1.0 and twist 0.01\n\n" + t,
    "title of six words": lambda t: "# lowest eigenvalues at twist number one\n" + t,
    "header and empty rows": lambda t: f"sep=,\n{NAMES}\n,,,,,\n" + csv(t).replace("\n", ",\n\n"),
    "units below the header": lambda t: f"{NAMES},plaq\n-,-,-,-,-,-,-\n" + csv(t).replace("\n", ",0.59\n"),
    "header from 0": lambda t: "0,1,2,3,4,5\n" + csv(t),
    "header without the index": lambda t: (
        "1 2 3 4 5 6\n" + "".join(f"{n} {x}\n" for n, x in enumerate(t.splitlines()))
    ),
    "header from 1": lambda t: "1 2 3 4 5 6\n" + t,
    "header of floats": lambda t: "1.0 2.0 3.0 4.0 5.0 6.0\n" + t,
    "line with the shape": lambda t: "12 6\n" + t,
    "header repeated": lambda t: f"{NAMES}\n" + csv(t).replace("\n", f"\n{NAMES}\n", 2),
    "line with the lattice": lambda t: "4 4 4 8 12 6\n" + t,
    "colours": lambda t: "\x1b[1;31m" + t.replace("\n", "\x1b[0m\n"),
    "thousands apart": lambda t: "".join(
        f"1 {n:03}\t{x}\n" for n, x in enumerate(t.replace(" ", "\t").splitlines())
    ),
    "Fortran D": lambda t: t.replace(" ", "D+00 "),
    "column of text": lambda t: "".join(f"lat.{n} {line}\n" for n, line in enumerate(t.splitlines())),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_each_spelling_gives_the_clean_array(read, table, clean, spelling):
    spectra = read(SPELLINGS[spelling](table(clean)))
    assert_array_equal(spectra, clean)
    assert spectra.nu is None


def test_fortran_exponents_need_no_letter(read):
    assert_array_equal(read("1.0-103 2.5D-103 0.4-102\n"), [[1e-103, 2.5e-103, 4e-103]])


def test_a_lone_column_with_commas_holds_decimals(read):
    assert_array_equal(read("0,0125\n0,025\n1,5\n"), [[0.0125, 0.025, 1.5]])


@pytest.mark.parametrize(
    "text", ["cfg,k\n10,1\n10,2\n", "0,012,0,025\n0,013,0,027\n", "1,2e-02,2,5e-02\n1,3e-02,2,7e-02\n"]
)
def test_commas_in_both_roles_are_refused(read, text):
    with pytest.raises(ValueError, match="both separators and decimal"):
        read(text)


def test_a_comma_after_a_whole_number_is_a_separator(read):
    assert_array_equal(read("10, 1, 0.01\n10, 2, 0.02\n"), [[0.01, 0.02]])


def test_thousands_points_are_not_taken_for_eigenvalues(read):
    spectra = read("1.000;0,01\n1.000;0,02\n1.010;0,015\n1.010;0,03\n")
    assert_array_equal(spectra, [[0.01, 0.02], [0.015, 0.03]])
    assert_array_equal(spectra.configs, [1000, 1010])


@pytest.mark.parametrize(
    "word", ["nan", "inf", "n/a", "#N/A", "#DIV/0!", "********", "0.01x", "1e999", "1_0", ""]
)
@pytest.mark.parametrize(("row", "column"), [(0, 0), (4, 0), (4, 3), (11, 5)])
def test_a_bad_value_is_reported_with_its_line(read, table, clean, word, row, column):
    rows = clean.tolist()
    rows[row][column] = word
    with pytest.raises(ValueError, match=rf"eig\.txt, line {row + 2}:"):
        read("# title\n" + table(rows, ","))


def test_a_damaged_column_is_not_skipped_as_text(read, table, clean):
    with pytest.raises(ValueError, match="line 1: column 1 holds"):
        read("".join(f"x={line}\n" for line in table(clean).splitlines()))


@pytest.mark.parametrize("style", ["{:.6f}", "{:.5e}"])
def test_every_cut_in_the_last_line_is_reported(read, table, clean, style):
    text = table(clean, style=style).rstrip()
    for end in range(text.rindex("\n") + 2, len(text)):
        with pytest.raises(ValueError, match="line 12"):
            read(text[:end])


def test_a_dropped_trailing_zero_is_no_cut(read, table, clean):
    clean[3, 2], clean[-1, -1] = 0.03541, 0.07125
    spectra = read(table(clean, style="{:g}").rstrip())
    assert_array_equal(spectra, np.sort(clean))


def test_a_zero_above_a_lone_column_is_ambiguous(read):
    with pytest.raises(ValueError, match="a header or an eigenvalue"):
        read("0\n0.01\n0.02\n", name="series.csv")


def test_a_count_above_a_lone_column_is_no_eigenvalue(read):
    assert_array_equal(read("2\n0.01\n0.02\n"), [[0.01, 0.02]])


@pytest.mark.parametrize("text", ["", "\n\n", "# nothing\n", "a,b\n"])
def test_a_file_without_numbers_says_so(read, text):
    with pytest.raises(ValueError, match="no table of numbers"):
        read(text)


def test_rows_that_all_equal_the_count_above_them_are_refused(read):
    with pytest.raises(ValueError, match="no column of fractions"):
        read("3\n3\n3\n3\n")


@pytest.mark.parametrize("word", ["n/a", "#DIV/0!", "nan", ""])
@pytest.mark.parametrize("rest", ["", ",0.03,0.04"])
def test_a_damaged_first_row_is_no_title(read, word, rest):
    with pytest.raises(ValueError, match="line 1:"):
        read(f"980,{word}{rest}\n990,0.01{rest}\n1000,0.02{rest}\n")


@pytest.mark.parametrize("levels", [1, 2, 6])
def test_a_title_may_hold_more_fractions_than_a_row(read, table, clean, levels):
    title = "run at beta 5.7 with mass 0.01\n"
    assert_array_equal(read(title + table(clean[0, :levels, None])), clean[:1, :levels])
