"""Run rows in parallel, and keep each one's outcome, so that a study that was stopped goes on from there."""

from __future__ import annotations

import hashlib
import pickle
from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from crossover_fit.storage import replacing

from .pools import Pool

_CHECKOUT = Path(__file__).parents[2]
_SOURCES = ("crossover_fit/**/*.py", "lattice/**/*.py", "benchmarks/calibration/*.py", "tables/*.nc")


def code_version() -> str:
    """A digest of the code and the tables. Outcomes are kept under it, so that none outlives a change."""
    paths = sorted(path for pattern in _SOURCES for path in _CHECKOUT.glob(pattern))
    return _digest(b"".join(path.read_bytes() for path in paths))


def run_rows(rows: Sequence[Any], experiments: int, folder: Path, executor: Executor) -> list[Any]:
    """Each row has a `name` of its own, and a method `run`. `folder` is for these rows alone."""
    folder.mkdir(parents=True, exist_ok=True)
    # Neighbouring rows share their pools, which every process would otherwise draw at once.
    pools = dict.fromkeys(pool for row in rows for pool in getattr(row, "pools", ()))
    list(executor.map(Pool.draw, pools))
    return list(executor.map(partial(_outcome, experiments, folder), rows))


def _outcome(experiments: int, folder: Path, row: Any) -> Any:
    path = folder / f"{_digest(row.name.encode())}.pickle"
    if not path.exists():
        with threadpool_limits(1):
            outcome = row.run(experiments)
        with replacing(path) as scratch:
            scratch.write_bytes(pickle.dumps(outcome))
    return pickle.loads(path.read_bytes())


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
