"""MILC logs, EIGENVALUE lines and patterns."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from crossover_fit.reading import read_spectra

QUDA = r"Eval\[(?P<level>\d+)\] = \((?P<value>[^,]*),"
SEVEN_DIGITS = 2.5e-7  # half a unit in the seventh digit, halved by the square root


def milc_blocks(row):
    squares = list(enumerate((2 * row) ** 2))
    solved = "".join(f"Eigenvalue({k}) = {x:g} +/- 1e-15\n" for k, x in squares)
    checked = "".join(f"eigVal[{k}] = {x:e} ( resid = 2e-14 )\n" for k, x in squares)
    return f"BEGIN RESULTS\n{solved}Even sites\n{checked}Odd sites\n{checked}"


def milc(clean, lattice="lat.b1.0.{}"):
    return "nx 4\n" + "".join(
        f"mass 0.1\nreload_serial {lattice.format(100 + 10 * n)}\nreload_serial_ks_eigen v.7\n"
        f"{milc_blocks(row)}eigenval(0): {row[0]:g}\nRUNNING COMPLETED\n"
        for n, row in enumerate(clean)
    )


def test_milc_blocks_are_merged_to_their_longest_numbers(read, clean):
    spectra = read(milc(clean))
    assert_allclose(spectra, clean, rtol=SEVEN_DIGITS)
    assert_array_equal(spectra.configs, np.arange(100, 220, 10))
    assert "λ = √value / 2" in spectra.description


def test_continue_stays_on_the_same_configuration(read, clean):
    assert_allclose(
        read(milc(clean[:1]) + "continue\n" + milc_blocks(clean[0, :3])), clean[:1], rtol=SEVEN_DIGITS
    )


def test_milc_lines_without_their_log_are_split_where_blocks_differ(read, clean):
    assert_allclose(read("".join(map(milc_blocks, clean))), clean, rtol=SEVEN_DIGITS)


def test_a_scratch_name_for_every_gauge_file_is_no_repeat(read, clean):
    assert read(milc(clean, lattice="scratch/lat")).shape == clean.shape


@pytest.mark.parametrize("unchecked", ["", "Eigenvalue(0) = 0.3\n"])
def test_a_job_killed_before_the_operators_own_values_is_reported(read, clean, unchecked):
    spectra = read(milc(clean) + "reload_serial lat.b1.0.220\n" + unchecked)
    assert len(spectra) == 12 and "no values follow" in spectra.checks[0]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda log, x: log + milc_blocks(1.01 * x[-1]), "for the same configuration"),
        (lambda log, x: log + milc(x[:1]), "configuration 100 is repeated"),
        (lambda log, x: log + "reload_serial lat.b1.0.220\n" + milc_blocks(x[0, :4]), "has 4 eigenvalues"),
        (lambda log, x: log + "reload_serial lat.b1.0.220\neigVal[0] = nan\n", "'nan' is not a finite"),
        (lambda log, x: log[: log.rindex("e-0") + 3], "cut off"),
        (lambda log, x: log[: log.rindex("e-0")], "cut off"),
    ],
)
def test_a_damaged_milc_log_is_reported_with_its_line(read, clean, damage, message):
    with pytest.raises(ValueError, match=rf"line \d+: .*{message}"):
        read(damage(milc(clean), clean))


@pytest.mark.parametrize("options", [{"squared": False}, {"hop": 0.5}, {"mass": 0.1}])
def test_a_convention_that_contradicts_milc_is_refused(read, clean, options):
    with pytest.raises(ValueError, match="contradicts a MILC log"):
        read(milc(clean), **options)
    assert len(read(milc(clean), squared=True, hop=1, mass=0)) == 12


def test_eigenvalue_lines_hold_squares_for_a_hop_of_1_and_may_come_in_any_order(tmp_path, clean):
    for n, row in enumerate(clean):
        lines = [
            f"EIGENVALUE {k} {4 * row[k] ** 2:.17g} 1e-12\nBIGEIGVAL {k} 20.5\n" for k in (1, 0, 2, 3, 5, 4)
        ]
        (tmp_path / f"eig.{20 * n}").write_text("".join(lines))
    spectra = read_spectra(tmp_path / "eig.*")
    assert_allclose(spectra, clean, rtol=1e-15)
    assert_array_equal(spectra.configs, 20 * np.arange(12))


def test_eigenvalue_lines_printed_twice_are_reported(read):
    with pytest.raises(ValueError, match="line 3: the levels of line 1 are listed again"):
        read("EIGENVALUE 0 0.04\nEIGENVALUE 1 0.05\n" * 2)


def test_a_level_that_comes_again_starts_a_configuration(read, clean):
    log = "".join(f"Eval[{k:04d}] = ({x**2 + 0.01:+.16e},+1e-19)\n" for (_, k), x in np.ndenumerate(clean))
    assert_allclose(read(log, pattern=QUDA, squared=True, mass=0.1), clean, rtol=1e-12)


@pytest.mark.parametrize(
    "pattern",
    [
        r"cfg (?P<config>\d+)$|ev = (?P<value>\S+)",
        r"(?P<start>cfg \d+$)|ev = (?P<value>\S+)",
        r"(?P<config>\d+):(?P<level>\d+) ev = (?P<value>\S+)",
    ],
)
def test_a_pattern_may_mark_configurations_in_several_ways(read, clean, pattern):
    log = "".join(f"cfg {c}\n" * (k == 0) + f"{c}:{k} ev = {x}\n" for (c, k), x in np.ndenumerate(clean))
    spectra = read(log, pattern=pattern)
    assert_array_equal(spectra, clean)
    assert_array_equal(spectra.configs, None if "start" in pattern else np.arange(12))


def test_empty_lines_may_mark_configurations(read, table, clean):
    spectra = read("\n".join(table(row[:, None]) for row in clean), pattern=r"(?P<start>^$)|(?P<value>\S+)")
    assert_array_equal(spectra, clean)
    assert "Check" not in spectra.description


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        (r"ev = (?P<value>\S+)", "a row or a number"),
        (r"ev = (?P<value>[\d.]+)", "longer number"),
        (r"nothing (?P<value>\S+)", "no eigenvalues"),
        (r"(?P<lambda>\S+)", "value"),
        (r"(", "not a regular expression"),
    ],
)
def test_a_pattern_that_would_misread_is_refused(read, clean, pattern, message):
    with pytest.raises(ValueError, match=message):
        read("".join(f"ev = {x:e}\n" for x in clean.flat), pattern=pattern)
