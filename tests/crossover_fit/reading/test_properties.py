"""Whatever is written in a supported way reads back, and no input gives another exception than ValueError."""

import gzip
import io

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

seeded = settings(
    max_examples=200, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
PIECES = [
    *'0123456789 \t\n\n\n,;."#-+eD',
    "0.5",
    "0.25 ",
    "1e308",
    "1e-320",
    "nan",
    "0 ",
    "1 ",
    "config",
    "level",
    "ev1",
    "ev2",
]
PIECES += ["EIGENVALUE ", "Eigenvalue(0) = ", "eigVal[1] = ", "reload_serial a.1\n"]
OPTIONS = [{}, {}, {"squared": True, "mass": 0.5}, {"format": "wide"}, {"format": "long"}, {"columns": "2"}]
OPTIONS += [{"columns": "config=1"}, {"pattern": r"(?P<level>\d+) (?P<value>\S+)"}]


@seeded
@given(
    seed=st.integers(0, 10**6),
    shape=st.tuples(st.integers(2, 9), st.integers(2, 8)),
    scale=st.sampled_from([1e-4, 0.01, 1.0, 30.0]),
    layout=st.sampled_from(["wide", "indexed", "long"]),
    order=st.sampled_from([1, -1]),
    signs=st.sampled_from([(1,), (1,), (1, -1)]),
    dialect=st.sampled_from([" .", "\t.", ",.", ";.", " ,", "\t,", ";,"]),
    style=st.sampled_from(["{!r}", "{:.16e}", "{:+.16E}", "{:.16e}D"]),
    title=st.sampled_from(["", "# 4^4, beta = 1.0\n", "Spectra of run 7\n\n"]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    pack=st.sampled_from([bytes, gzip.compress]),
)
def test_every_supported_spelling_reads_back(
    read, seed, shape, scale, layout, order, signs, dialect, style, title, end, encoding, pack
):
    values = scale * (np.arange(shape[1]) + np.random.default_rng(seed).uniform(0.1, 1.0, shape))

    def spell(x):
        word = style.format(x)
        return (word[:-1].replace("e", "D") if style.endswith("D") else word).replace(".", dialect[1])

    rows = [[spell(sign * x) for x in row[::order] for sign in signs] for row in values.tolist()]
    if layout == "indexed":
        rows = [[str(50 + 5 * n), *row] for n, row in enumerate(rows)]
    elif layout == "long":
        rows = [[str(50 + 5 * n), str(k), word] for n, row in enumerate(rows) for k, word in enumerate(row)]
    text = title + "".join(dialect[0].join(row) + "\n" for row in rows)
    spectra = read(pack(text.replace("\n", end).encode(encoding)))
    assert_array_equal(spectra, values)
    assert_array_equal(spectra.configs, None if layout == "wide" else 50 + 5 * np.arange(shape[0]))


TITLES = [
    "4^4, beta = 1.0",
    "beta 1.0 twist 0.01",
    "run 1 of 2",
    "1 2 3 4 5",
    "4 4 4 4 1.0 0.01",
    "twists: mu=0.01 mu=0.02 mu=0.03",
    "SU(2) on 4x4x4x4 after 6x6x6x1",
    "eigenvalues beta=1.0 twist=0.01",
    "config eigenvalues beta=1.0 twist=0.01",
    "eigenvalues, quenched, beta=1.0",
    "lowest 1 + 7 levels",
]


@pytest.mark.parametrize("title", TITLES)
@pytest.mark.parametrize("indexed", [False, True])
def test_a_comment_with_a_word_for_each_column_is_no_header(read, table, clean, title, indexed):
    values = clean[:, : len(title.split()) - indexed]
    rows = [[50 + 5 * n] * indexed + row for n, row in enumerate(values.tolist())]
    assert_array_equal(read(f"# {title}\n" + table(rows)), values)


def check_sound_or_refused(read, content, **options):
    try:
        spectra = read(content, **options)
    except ValueError as error:
        assert "eig.txt" in str(error) or "--" in str(error)  # our own message, not NumPy's
        return
    assert spectra.values.size and np.isfinite(spectra.values).all() and (spectra.values > 0).all()
    assert (np.diff(spectra.values) >= 0).all()
    assert 1 <= len(spectra.description.splitlines()) <= 3


@seeded
@given(start=st.sampled_from([b"", b"\x1f\x8b", b"\xff\xfe", b"\x93NUMPY", b"PK\x03\x04"]), rest=st.binary())
def test_arbitrary_bytes_give_spectra_or_a_value_error(read, start, rest):
    check_sound_or_refused(read, start + rest)


def test_text_that_resembles_data_gives_spectra_or_a_value_error(read):
    rng = np.random.default_rng(6)
    for _ in range(800):
        check_sound_or_refused(read, "".join(rng.choice(PIECES, rng.integers(1, 30))), **rng.choice(OPTIONS))


def test_damaged_files_give_spectra_or_a_value_error(read, table, clean):
    np.savez_compressed(archive := io.BytesIO(), clean)
    np.save(array := io.BytesIO(), clean)
    wide = "cfg,ev1,ev2,ev3\n" + table([[n, *row[:3]] for n, row in enumerate(clean[:4])], ",")
    long = table([(c, k, x) for (c, k), x in np.ndenumerate(clean[:3, :3])])
    rng = np.random.default_rng(7)
    for content in [archive.getvalue(), array.getvalue(), wide.encode(), long.encode()] * 100:
        at, gone = rng.integers(len(content)), rng.choice([0, 1, 5, 1000])
        check_sound_or_refused(read, content[:at] + rng.choice(PIECES).encode() + content[at + gone :])
