"""`run_study` against the import of its largest libraries, and its growth with the number of lattices."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measure import Ratio, against, conclude, peak_bytes, seconds
from crossover_fit import example, run_study

CONFIGS, LEVELS, DELTA = 100, 600, 1e-3


def python(code: str) -> None:
    subprocess.run([sys.executable, "-c", code], check=True)


def write_study(folder: Path, lattices: int) -> Path:
    """Evenly dense levels. The fermions are not stated, so the final fit is refused at once."""
    lines = ['[defaults]\nensemble = "chGUE"\nmethod = "modes"\nshape = [16, 16, 16, 16]']
    for number in range(lattices):
        jitter = np.random.default_rng(number).uniform(0.1, 1, (CONFIGS, LEVELS))
        np.save(folder / f"{number}.npy", DELTA * (np.arange(LEVELS) + jitter))
        lines.append(f'[[lattice]]\nname = "L{number}"\nspectra = "{number}.npy"')
    (path := folder / f"study{lattices}.toml").write_text("\n".join(lines))
    return path


def fit_all(path: Path) -> None:
    if (failed := run_study(path).errors).keys() != {"limit"}:
        raise AssertionError(f"only the limit should fail: {failed}")


def ratios(folder: Path) -> Iterator[Ratio]:
    code = (
        f"import crossover_fit as cf; assert cf.run_study({str(example.STUDY / 'study.toml')!r}, {{!r}}).ok"
    )
    ours, written, baseline = seconds(
        lambda: python(code.format(None)),
        lambda: python(code.format(str(folder / "out"))),
        lambda: python("import lmfit, xarray"),
    )
    yield Ratio(
        "The example ÷ `import lmfit, xarray`", ours / baseline, most=10, detail=against(ours, baseline)
    )
    yield Ratio("The same, with its folder", written / baseline, most=10, detail=against(written, baseline))
    small, large = write_study(folder, 10), write_study(folder, 100)
    hundred, ten = seconds(lambda: fit_all(large), lambda: fit_all(small))
    yield Ratio("Time, 100 ÷ 10 lattices", hundred / ten, most=12, detail=against(hundred, ten))
    growth = peak_bytes(lambda: fit_all(large)) - peak_bytes(lambda: fit_all(small))
    share = growth / (90 * CONFIGS * LEVELS * 8)
    yield Ratio(
        "Memory of 90 more lattices ÷ their eigenvalues", share, most=0.25, detail=f"{growth / 1e6:.1f} MB"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name, threadpool_limits(1):
        sys.exit(conclude(ratios(Path(name))))
