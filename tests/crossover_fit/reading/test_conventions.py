"""Squares, shifts, ± pairs and zero modes."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from crossover_fit.reading import read_spectra

EXACT = "{:.17e}"
NU = [0, 2, 0, 4, 2, 0, 0, 2, 0, 0, 2, 0]


def with_zero_modes(clean, noise, signs=(1,)):
    rng = np.random.default_rng(4)
    return [
        [*(noise * rng.uniform(0.3, 1, nu) * rng.choice(signs, nu)), *row]
        for nu, row in zip(NU, clean, strict=True)
    ]


@pytest.mark.parametrize(("hop", "mass"), [(0.5, 0), (1, 0), (1, 0.2), (0.5, 0.05)])
def test_the_stated_convention_is_undone(read, table, clean, hop, mass):
    spectra = read(table((2 * hop * clean) ** 2 + mass**2, style=EXACT), squared=True, hop=hop, mass=mass)
    assert_allclose(spectra, clean, rtol=1e-12)  # the subtraction loses up to three digits


def test_the_description_gives_the_size_and_the_formula(read, table, clean):
    first, second = read(table(clean + 0.01), squared=True, hop=1, mass=0.1).description.splitlines()
    assert first.startswith("12 configurations of 6 levels from ")
    assert second.startswith("λ = √(value − 0.1²) / 2 ")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mass": 0.01}, "adds no sea quarks"),
        ({"mass": 0.2, "squared": True}, "line 1: .* below mass²"),
        ({"hop": 0}, "--hop"),
        ({"mass": float("nan")}, "--mass"),
        ({"squared": "no"}, "True, False or None"),
        ({"format": "csv"}, "--format"),
        ({"twist": 0.01}, "run file"),
    ],
)
def test_options_that_cannot_hold_are_refused(read, table, clean, options, message):
    with pytest.raises(ValueError, match=message):
        read(table(clean), **options)


def test_a_header_of_squares_needs_the_convention_stated(read, table, clean):
    with pytest.raises(ValueError, match="--squared"):
        read("level,lambda^2\n" + table(enumerate(clean[0]), ","))


def test_kramers_partners_are_kept(read, table, clean):
    pairs = np.repeat(clean[:, ::2], 2, axis=1)
    for text in (
        table(pairs),
        table(np.hstack([-pairs, pairs])),
        table((c, x) for c in range(12) for x in pairs[c]),
    ):
        assert_array_equal(read(text), pairs)


@pytest.mark.parametrize(
    "arrange",
    [
        lambda x: np.hstack([-x[:, ::-1], x]),
        lambda x: np.hstack([x, -x]),
        lambda x: np.stack([x, -x], axis=2).reshape(len(x), -1),
        lambda x: np.hstack([x, -x, x[:, -1:] + 0.01]),
    ],
)
def test_plus_minus_pairs_are_counted_once(read, table, clean, arrange):
    spectra = read(table(arrange(clean)))
    assert_array_equal(spectra, clean)
    assert "± pairs" in spectra.description


def test_a_negative_value_without_its_partner_is_reported(read, table, clean):
    paired = np.hstack([clean, -clean])
    paired[3, 7] *= 1.01
    clean[6, 0] *= -1
    for rows, line in ((paired, 4), (clean, 7)):
        with pytest.raises(ValueError, match=f"line {line}:"):
            read(table(rows))


@pytest.mark.parametrize("noise", [0.0, 1e-14, 1e-9])
def test_zero_modes_are_counted_and_set_aside(read, table, clean, noise):
    rows = with_zero_modes(clean, noise)
    spectra = read(table(rows, style=EXACT))
    assert_array_equal(spectra, clean)
    assert_array_equal(spectra.nu, NU)
    spectra = read(table([row[:6] for row in rows], style=EXACT))
    assert_array_equal(spectra, clean[:, :2])
    assert_array_equal(spectra.nu, NU)


@pytest.mark.parametrize("mass", [0.0, 0.1, 0.123456789])
@pytest.mark.parametrize(("style", "noise"), [("{:.5e}", 1e-18), (EXACT, 1e-18)])
def test_zero_modes_survive_squaring_shifting_and_rounding(read, table, clean, mass, style, noise):
    rows = [np.array(row[:6]) + mass**2 for row in with_zero_modes(clean**2, noise, signs=(1, -1))]
    spectra = read(table(rows, style=style), squared=True, mass=mass)
    assert_array_equal(spectra.nu, NU)
    assert_allclose(spectra, clean[:, :2], rtol=2e-3)  # 5e-8 of rounding on λ² ≥ 2.5e-5


def test_zero_modes_among_plus_minus_pairs_are_each_counted(read, table, clean):
    rows = [[*-row[::-1], *[1e-13, -1e-13] * (nu // 2), *row] for nu, row in zip(NU, clean, strict=True)]
    spectra = read(table(rows, style=EXACT))
    assert_array_equal(spectra, clean)
    assert_array_equal(spectra.nu, NU)


def test_columns_of_zeros_are_zero_modes_unless_they_may_be_labels(read, table, clean):
    assert_array_equal(read(table([[0.0, 0.0, *row] for row in clean])).nu, [2] * 12)
    with pytest.raises(ValueError, match="zero mode or a label"):
        read(table([[0, *row] for row in clean]))


def test_the_smallest_true_levels_of_a_large_chgue_sample_are_no_zero_modes(tmp_path, read):
    # P(ζ₁ > ζ) = exp(−ζ²/4), and later levels follow about π apart.
    rng = np.random.default_rng(5)
    lowest = 2 * np.sqrt(rng.exponential(size=(200_000, 1)))
    values = np.cumsum(np.hstack([lowest, rng.uniform(2, 4.3, (200_000, 3))]), axis=1)
    np.save(tmp_path / "big.npy", values)
    spectra = read((tmp_path / "big.npy").read_bytes())
    assert spectra.nu is None
    assert "Check" not in spectra.description
    assert_array_equal(spectra, values)


def chgoe(n, seed):
    """Four levels of spacing 0.01, the lowest by the law of chGOE: P(ζ₁ > ζ) = exp(−ζ/2 − ζ²/8)."""
    rng = np.random.default_rng(seed)
    lowest = np.sqrt(4 + 8 * rng.exponential(size=(n, 1))) - 2
    return 0.01 / np.pi * np.cumsum(np.hstack([lowest, rng.uniform(1, 5.3, (n, 3))]), axis=1)


@pytest.mark.parametrize(("n", "repeats"), [(30, 1), (1000, 1), (1000, 20), (20_000, 1)])
def test_the_small_levels_of_chgoe_are_no_zero_modes(tmp_path, n, repeats):
    for seed in range(3 if n > 1000 else 20):
        np.save(tmp_path / "a.npy", values := chgoe(n, seed).repeat(repeats, axis=0))
        spectra = read_spectra(tmp_path / "a.npy")
        assert spectra.nu is None and not spectra.checks
        assert_array_equal(spectra, values)


@pytest.mark.parametrize("noise", [0, 1e-15, 1e-10])
def test_zero_modes_are_found_among_the_small_levels_of_chgoe(tmp_path, noise):
    values, nu = chgoe(100_000, 1), np.arange(100_000) % 50 == 0
    values[nu] = np.column_stack([noise * np.linspace(0.1, 1, nu.sum()), values[nu, :3] + 0.003])
    assert values[~nu].min() < 1e-7  # a true level below 10⁻⁵ spacings
    np.save(tmp_path / "a.npy", values)
    assert_array_equal(read_spectra(tmp_path / "a.npy").nu, nu)


def test_small_levels_that_were_rounded_to_zero_are_counted(tmp_path):
    np.savetxt(tmp_path / "a.txt", values := chgoe(10_000, 1), fmt="%.5f")
    spectra = read_spectra(tmp_path / "a.txt")
    assert spectra.nu.sum() == (values < 5e-6).sum()


@pytest.mark.parametrize(
    ("noise", "signs", "options"),
    [
        (1e-7, (1,), {}),
        (5e-6, (1,), {}),
        (5e-6, (1, -1), {}),
        (1e-11, (1,), {"squared": True}),
        (1e-9, (1, -1), {"squared": True, "mass": 0.1, "hop": 1}),
    ],
)
def test_noisy_zero_modes_are_refused_with_a_bound_that_reads_them(read, table, clean, noise, signs, options):
    listed = (2 * options.get("hop", 0.5) * clean) ** 2 if options else clean
    rows = [np.array(row) + options.get("mass", 0) ** 2 for row in with_zero_modes(listed, noise, signs)]
    with pytest.raises(ValueError, match="--zero-below") as refusal:
        read(text := table(rows, style=EXACT), **options)
    spectra = read(text, zero_below=float(re.search(r"zero_below=(\S+)", str(refusal.value))[1]), **options)
    assert_array_equal(spectra.nu, NU)
    assert_allclose(spectra, clean, rtol=1e-12)
