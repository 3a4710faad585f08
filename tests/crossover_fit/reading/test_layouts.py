"""Labels are told from eigenvalues, and long tables from wide ones."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

CONFIGS = list(range(990, 1110, 10))
NAMES = [f"lambda_{k}" for k in range(1, 7)]


def beside(*parts):
    """Rows from columns and blocks of columns."""
    return [[x for part in row for x in np.atleast_1d(part).tolist()] for row in zip(*parts, strict=True)]


def long(clean, first=0):
    return [(c, k, x) for c, row in zip(CONFIGS, clean, strict=True) for k, x in enumerate(row, first)]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("configs", [CONFIGS, list(range(12)), CONFIGS[::-1], [float(c) for c in CONFIGS]])
def test_a_leading_index_is_kept_as_the_configuration(read, table, clean, configs, order):
    spectra = read(table(beside(configs, clean[:, ::order]), style="{:.18e}"))
    assert_array_equal(spectra, clean)
    assert_array_equal(spectra.configs, configs)


def test_a_trajectory_is_preferred_to_a_row_count_and_a_charge(read, table, clean):
    spectra = read(table(beside(range(12), CONFIGS, [0, 1, -1] * 4, clean)))
    assert_array_equal(spectra.configs, CONFIGS)
    assert "skipped columns 1, 3" in spectra.description


def test_a_numeric_header_above_an_index_is_no_row(read, table, clean):
    assert_array_equal(read(",0,1,2,3,4,5\n" + table(beside(range(12), clean), ",")), clean)


@pytest.mark.parametrize("first", [0, 1])
def test_bare_numbers_name_the_levels_beside_a_plaquette_of_their_size(read, table, clean, first):
    header = ["#", "traj", *range(first, first + 6), "plaq"]
    assert_array_equal(read(table([header, *beside(CONFIGS, clean, 1.1 * clean[:, -1])])), clean)


def test_the_header_tells_the_plaquette_from_a_level(read, table, clean):
    spectra = read(table([["#", "traj", *NAMES, "plaq"], *beside(CONFIGS, clean, 0.24 + clean[:, 0])]))
    assert_array_equal(spectra, clean)
    assert "skipped column 8 (plaq)" in spectra.description


def test_an_unnamed_foreign_column_is_refused_until_columns_are_chosen(read, table, clean):
    text = table(beside(0.24 + np.sin(np.arange(12)) / 100, clean))
    with pytest.raises(ValueError, match="--columns"):
        read(text)
    for columns in ("2-7", "2-", "2,3, 4-7", range(2, 8), ["2-4", 5, 6, 7]):
        assert_array_equal(read(text, columns=columns), clean)


@pytest.mark.parametrize("columns", [[0, 1], [1, 2, 3], "9", "2,2", "nothing", 2.5, []])
def test_columns_that_cannot_be_meant_are_refused(read, table, clean, columns):
    with pytest.raises(ValueError, match="columns"):
        read(table(beside(CONFIGS, clean)), columns=columns)


def test_a_transposed_table_is_refused(read, table, clean):
    with pytest.raises(ValueError, match="out of order"):
        read(table(clean.T))


def test_rows_in_no_order_need_the_layout_stated(read, table, clean):
    text = table(np.random.default_rng(2).permuted(clean, axis=1))
    with pytest.raises(ValueError, match="--format wide"):
        read(text)
    assert_array_equal(read(text, format="wide"), clean)


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("columns", [(0, 1, 2), (1, 0, 2), (2, 0, 1), (0, 2), (1, 2)])
def test_a_line_for_each_eigenvalue_gives_the_same_array(read, table, clean, columns, first):
    spectra = read(table([[line[c] for c in columns] for line in long(clean, first)]))
    assert_array_equal(spectra, clean)
    assert_array_equal(spectra.configs, CONFIGS if 0 in columns else None)


@pytest.mark.parametrize("swap", [False, True])
def test_two_counting_labels_are_told_apart_by_the_order_of_the_values(read, table, clean, swap):
    lines = [(k, c, x) if swap else (c, k, x) for (c, k), x in np.ndenumerate(clean[:6])]
    assert_array_equal(read(table(lines)), clean[:6])


def test_labelled_lines_may_come_in_any_order(read, table, clean):
    lines = long(clean)
    spectra = read(table([lines[i] for i in np.random.default_rng(3).permutation(len(lines))]))
    assert_array_equal(spectra.values[spectra.configs.argsort()], clean)


def test_a_bare_column_of_several_configurations_is_ambiguous(read, table, clean):
    with pytest.raises(ValueError, match="a row or a number"):
        read(table(clean.reshape(-1, 1)))
    assert_array_equal(read(table(clean[:, :1]), format="wide"), clean[:, :1])


def test_streams_may_share_configuration_numbers(read, table, clean):
    text = table(beside([0] * 6 + [1] * 6, CONFIGS[:6] * 2, clean))
    with pytest.raises(ValueError, match="line 7: configuration 990 is repeated"):
        read(text)
    for spectra in (read(text, columns="stream=1,config=2"), read(f"stream cfg {' '.join(NAMES)}\n{text}")):
        assert_array_equal(spectra.streams, [0] * 6 + [1] * 6)
        assert_array_equal(spectra.configs, CONFIGS[:6] * 2)
    assert read(text, columns="config=none").configs is None


def test_a_repeated_number_is_reported_with_both_lines(read, table, clean):
    with pytest.raises(ValueError, match=r"line 12: configuration 1000 is repeated from .*line 2\."):
        read(table(beside([*CONFIGS[:11], 1000], clean)))


def test_a_rejected_update_is_kept(read, table, clean):
    spectra = read(table([*clean, clean[-1]]))
    assert len(spectra) == 13 and not spectra.checks


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda lines: lines[:-1], "line 67: this configuration has 5 eigenvalues"),
        (lambda lines: lines[:8] + lines[9:], "line 9: level 2 of this configuration is missing"),
        (lambda lines: lines[:6] + lines[7:], "line 7: level 0 of this configuration is missing"),
        (lambda lines: lines + lines[:6], "line 73: level 0 of this configuration is repeated"),
    ],
)
def test_a_damaged_long_table_is_reported_with_its_line(read, table, clean, damage, message):
    with pytest.raises(ValueError, match=message):
        read(table(damage(long(clean))))


@pytest.mark.parametrize("row", [0, 5])
@pytest.mark.parametrize("change", [lambda r: r[:-1], lambda r: r[1:], lambda r: [*r, 0.09]])
def test_a_row_of_another_length_is_reported_with_its_line(read, table, clean, row, change):
    rows = beside(CONFIGS, clean)
    rows[row] = change(rows[row])
    with pytest.raises(ValueError, match=rf"^\S*eig.txt, line {row + 1}:"):
        read(table(rows))


@pytest.mark.parametrize("damage", ["{:.6f}\n", "{:.3f} 1675 ", "5{:.6f} "])
def test_a_number_that_is_broken_apart_or_garbled_is_refused(read, table, clean, damage):
    text = table([NAMES, *clean]).replace(f"{clean[4, 2]:.6f} ", damage.format(clean[4, 2]))
    with pytest.raises(ValueError, match="line 6"):
        read(text)
