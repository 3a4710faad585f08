"""`read_spectra` against `numpy.loadtxt` on a clean table, its growth with the size, and its memory."""

from __future__ import annotations

import contextlib
import gzip
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measure import Ratio, against, conclude, peak_bytes, seconds
from crossover_fit.reading import read_spectra
from crossover_fit.storage import MAX_BYTES

LEVELS = 8


def write_table(path: Path, configs: int) -> Path:
    values = 0.0115 * (np.arange(LEVELS) + np.random.default_rng(1).uniform(0.1, 1, (configs, LEVELS)))
    np.savetxt(path, values, fmt="%.8f", header="a row for each configuration")
    return path


def refuse(path: Path) -> None:
    with contextlib.suppress(ValueError):
        read_spectra(path)
        raise AssertionError(f"{path} should be refused, but was read")


def odd_memory(folder: Path) -> Iterator[Ratio]:
    """Inputs that are far smaller on the disk than in memory, or that need the most work for each number."""
    (blank := folder / "blank.gz").write_bytes(gzip.compress(b"\n" * 200_000_000, 1))
    yield Ratio("Memory ÷ 200 MB of blank lines", peak_bytes(lambda: refuse(blank)) / 2e8, most=4)
    steps = np.random.default_rng(2).integers(1, 15, (3 * 10**6, LEVELS), np.int8)
    np.save(array := folder / "int8.npy", steps.cumsum(axis=1, dtype=np.int8))
    peak = peak_bytes(lambda: read_spectra(array, columns="1-"))
    yield Ratio("Memory ÷ 24 MB of int8, as doubles", peak / (8 * steps.size), most=4)
    values = np.loadtxt(write_table(folder / "wide.txt", 50_000))
    lines = np.column_stack([np.tile(np.arange(LEVELS), len(values)), values.ravel()])
    np.savetxt(long := folder / "long.txt", lines, fmt="%d %.8f")
    peak = peak_bytes(lambda: read_spectra(long))
    yield Ratio("Memory ÷ a line for each eigenvalue, as doubles", peak / lines.nbytes, most=8)


def ratios(folder: Path) -> Iterator[Ratio]:
    small, large = write_table(folder / "small.txt", 10**5), write_table(folder / "large.txt", 10**6)
    ours, baseline, tenth = seconds(
        lambda: read_spectra(large), lambda: np.loadtxt(large), lambda: read_spectra(small)
    )
    yield Ratio(
        "10⁶ configurations ÷ `numpy.loadtxt`", ours / baseline, most=3, detail=against(ours, baseline)
    )
    yield Ratio("Time, 10⁶ ÷ 10⁵ configurations", ours / tenth, most=15)
    peak = peak_bytes(lambda: read_spectra(large))
    yield Ratio(
        "Memory ÷ the size of that table", peak / large.stat().st_size, most=4, detail=f"{peak / 1e6:.0f} MB"
    )
    yield Ratio("Memory, 10⁶ ÷ 10⁵", peak / peak_bytes(lambda: read_spectra(small)), most=12)
    yield from odd_memory(folder)
    with gzip.open(folder / "huge.gz", "wb", compresslevel=1) as huge:
        huge.writelines([b"0.1 0.2\n" * 2**21] * (MAX_BYTES // 2**23))
    (refusal,) = seconds(lambda: refuse(folder / "huge.gz"), repeats=1)
    yield Ratio("Refusing a gzip file of twice the limit ÷ reading 10⁶", refusal / ours, most=1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name, threadpool_limits(1):
        sys.exit(conclude(ratios(Path(name))))
