"""Nothing that could be data is passed over in silence."""

import bz2
import gzip
import io
import lzma

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from crossover_fit.reading import as_spectra, read_spectra

NAMES = [f"ev{k}" for k in range(6)]


@pytest.mark.parametrize(
    "title",
    [
        "ev =\n\n   1.0e-03 *\n",
        "   1.0e+02 *",
        "Common scale factor is 1e-3",
        "# eigenvalues in units of 10^-3",
        "# lambda × 10³",
        "# 1000*lambda",
        "# x 1e-3",
        *(
            ",".join(style.format(k) for k in range(6))
            for style in ("ev{} (x1e-3)", "l{} [1e-3]", "ev{}/0.001", "ev{}_x1000")
        ),
        " ".join(f"ev{k} (x1e-3)" for k in range(6)),
    ],
)
def test_a_stated_power_of_ten_is_refused(read, table, clean, title):
    with pytest.raises(ValueError, match="power of ten"):
        read(f"{title}\n" + table(1000 * clean, "," if "," in title else " "))


@pytest.mark.parametrize(
    "title",
    [
        "10x10x10x100",
        "10^4 lattice, tol 1e-12",
        "6 eigenvalues x 1000 configurations",
        "lowest eigenvalues (100 sweeps apart)",
        "residual (1e-10)",
        "100 levels",
        "eigenvalues (10^4 lattice)",
    ],
)
def test_other_powers_of_ten_are_no_scale(read, table, clean, title):
    assert_array_equal(read(f"# {title}\n" + table(clean)), clean)


@pytest.mark.parametrize("name", ["beta", "mass", "twist", "β", "am", "Kappa"])
@pytest.mark.parametrize("values", [(0.001, 0.002), (1, 2)])
def test_a_parameter_that_varies_is_refused_by_name(tmp_path, read, clean, name, values):
    frame = pd.DataFrame(clean, columns=NAMES)
    frame.insert(0, name, np.repeat(values, 6))
    frame[:6].to_csv(tmp_path / "a.csv", index=False)
    frame[6:].to_csv(tmp_path / "b.csv", index=False)
    assert_array_equal(read_spectra(tmp_path / "a.csv"), clean[:6])
    for attempt in (
        lambda: read(frame.to_csv(index=False)),
        lambda: read("# " + frame.to_csv(index=False, sep=" "), columns="2-7"),
        lambda: read_spectra(tmp_path / "*.csv"),
        lambda: read_spectra(frame),
        lambda: as_spectra(frame),
    ):
        with pytest.raises(ValueError, match=f"(?i){name}.* (varies|is both)"):
            attempt()


def test_files_that_were_joined_are_read_whole_or_refused(read, table, clean):
    np.save(array := io.BytesIO(), clean)
    np.savez(archive := io.BytesIO(), clean)
    text = table(clean).encode()
    for content in (array.getvalue() * 3, archive.getvalue() * 2, gzip.compress(text) + text):
        with pytest.raises(ValueError, match=r"np\.save|joined|damaged"):
            read(content)
    for pack in (gzip.compress, bz2.compress, lzma.compress):
        assert_array_equal(read(pack(text) * 2), np.vstack([clean, clean]))
        with pytest.raises(ValueError, match="damaged"):
            read(pack(text)[:-9])


@pytest.mark.parametrize("rows", [1, 4, 8])
@pytest.mark.parametrize("separators", [", ", " ,", ";\t", ";,"])
def test_tables_with_different_separators_are_refused(read, table, clean, rows, separators):
    with pytest.raises(ValueError, match=r"eig\.txt, line"):
        read(table(clean[:rows], separators[0]) + table(clean[rows:], separators[1]))


def test_hdf5_and_netcdf_files_that_were_joined_are_refused(read, data):
    for name in ("grid_group.h5", "classic_small.nc", "unwritten_row.nc"):
        with pytest.raises(ValueError, match="joined"):
            read(2 * (data / "inputs" / name).read_bytes())


def spell(rng, rows, first):
    """Rows as one program would write them. They are numbered from `first`, if at all."""
    separator, mark = rng.choice([" .", "\t.", ",.", ";.", " ,", ";,", "|."])
    style, labelled = rng.choice(["{:.6f}", "{:.5e}"]), rng.random() < 0.4
    cells = [
        [str(first + n)] * labelled + [style.format(x).replace(".", mark) for x in row]
        for n, row in enumerate(rows)
    ]
    lines = list(map(separator.join, cells))
    if rng.random() < 0.1:
        lines = [f"[{', '.join(map(str, row))}]" for row in rows.tolist()]
    header = separator.join(["traj"] * labelled + [f"ev{k}" for k in range(rows.shape[1])])
    return rng.choice(["", "", "Spectra\n", f"{header}\n", f"# {header}\n"]) + "".join(
        f"{line}\n" for line in lines
    )


def test_rows_that_are_joined_are_read_reported_or_refused(read, example):
    rng, pool, outcomes = np.random.default_rng(8), np.round(example[0.03].values, 6), []
    for _ in range(1000):
        levels, start, sizes = (
            rng.choice([4, 6, 8]),
            rng.integers(4000),
            rng.choice([1, 2, 5, 30], rng.integers(1, 4)),
        )
        rows = pool[start : start + sizes.sum(), :levels]
        seeds = rng.choice(rng.integers(2**32, size=2), len(sizes))  # parts often share their spelling
        parts = zip(seeds, np.split(rows, np.cumsum(sizes)), 100 + np.cumsum(sizes) - sizes, strict=False)
        text = "".join(spell(np.random.default_rng(seed), part, first) for seed, part, first in parts)
        try:
            spectra = read(text)
        except ValueError as error:
            assert "eig.txt" in str(error)
            outcomes.append("refused")
            continue
        is_whole = spectra.shape == rows.shape and np.array_equal(spectra, rows)
        assert is_whole or spectra.checks, text
        outcomes.append("read" if is_whole else "reported")
    assert min(outcomes.count("read"), outcomes.count("refused")) > len(outcomes) / 4


def test_titles_are_not_searched_for_parameters(read, table, clean):
    spectra = read(f"# beta = 1.0\n{table(clean[:6])}# beta = 1.2\n{table(clean[6:])}")
    assert_array_equal(spectra, clean)
    assert not spectra.remarks


@pytest.mark.parametrize("dummy", [1.0, 1, 1e16, 99.9, -1.0, 0.0])
@pytest.mark.parametrize("rows", [slice(None), slice(None, None, 2)])
@pytest.mark.parametrize("header", [[], [NAMES]])
def test_missing_names_the_dummies(read, table, clean, dummy, rows, header):
    listed = clean.astype(object)
    listed[rows, 4:] = dummy
    spectra = read(table([*header, *listed]), missing=dummy, columns="1-6")
    assert_array_equal(spectra, clean[:, :4])
    assert spectra.nu is None and not spectra.remarks


@pytest.mark.parametrize("dummy", [1e16, -1.0, 0.0, 0.001])
def test_dummies_that_cannot_be_levels_ask_for_missing(read, table, clean, dummy):
    clean[::2, 4:] = dummy
    with pytest.raises(ValueError, match=r"line 1: .*--missing"):
        read(table(clean))


def test_a_column_of_plaquettes_is_named_as_such_however_it_comes(clean):
    values = np.column_stack([clean, 0.59 + clean[:, 0]])
    for data in (values, read_spectra(values), read_spectra(values, format="wide")):
        with pytest.raises(ValueError, match="far above the others"):
            as_spectra(data)
