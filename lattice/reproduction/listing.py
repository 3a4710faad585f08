"""The comparison as a CSV file, with a row for every entry of the paper's tables.

It has the single levels' Δ_i and ρ_k, which the page leaves out. In the U(1) model our values are for the
paper's charge e, taken as a charge of 1.1 √V e at unit coupling, except in the rows that say `unit_coupling`.
"""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterator, Sequence
from typing import Any

from . import paper
from .comparison import METHODS, Comparison, value_and_error
from .points import FIELD_FACTOR
from .volumes import paper_limits

COLUMNS = "model,L,beta,configs,strength,paper_strength,quantity,paper,paper_error"
OURS = "histogram,histogram_error,joint,joint_error"


def listing(comparisons: Sequence[Comparison]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(f"{COLUMNS},{OURS}".split(","))
    for one in comparisons:
        point, strengths = one.point, one.point.strengths[one.model]
        constants = _constants(one.model, point.size, [one.results[method] for method in METHODS])
        for strength, quantity, *ours in (*_fits(one), *constants):
            place = one.model, point.size, point.beta, point.configs
            writer.writerow(_row(*place, strength or None, strengths.get(strength), quantity, ours))
    for model in ("icp", "u1"):
        limits = [paper_limits(comparisons, model, method) for method in METHODS]
        for beta in limits[0]:
            for _, quantity, *ours in _constants(model, math.inf, [limit[beta] for limit in limits]):
                writer.writerow(_row(model, math.inf, beta, None, None, None, quantity, ours))
    return text.getvalue()


def _row(
    model: str,
    size: float,
    beta: float,
    configs: int | None,
    strength: float | None,
    paper_strength: float | None,
    quantity: str,
    ours: Sequence[float | None],
) -> list[Any]:
    entry = paper.published(model, size, beta, quantity, paper_strength)
    numbers = [strength, paper_strength, *((entry.value, entry.error) if entry else (None, None)), *ours]
    cells = ["" if number is None else f"{number:.6g}" for number in numbers]
    return [model, size, beta, configs, *cells[:2], quantity, *cells[2:]]


def _constants(model: str, size: float, results: Sequence[Any]) -> Iterator[tuple[Any, ...]]:
    """Table 7, in the form of `_fits`."""
    rows = [("sigma", "sigma", 1.0)]  # the row's name, the result's attribute, and a factor
    if model == "icp":
        rows.append(("f2", "f2", 1.0))
    else:
        factors = {"_unit_coupling": 1.0, "_volume": FIELD_FACTOR**2, "": FIELD_FACTOR**2 * size**4}
        rows += [
            (f"f2mu2_per_e2{end}", "f2mu2_per_e2", one) for end, one in factors.items() if one < math.inf
        ]
    for quantity, name, factor in rows:
        yield (
            0.0,
            quantity,
            *(factor * number for result in results for number in value_and_error(result, name)),
        )


def _fits(comparison: Comparison) -> Iterator[tuple[Any, ...]]:
    """Each strength and quantity, with value and error by both methods. A level's error is at Δχ² = 1."""
    histogram, joint = comparison.results["histogram"], comparison.results["joint"]

    def both(name: str, *records: Any) -> list[float]:
        return [getattr(record, field) for record in records for field in (name, f"{name}_error")]

    pairs = {0.0: (histogram.delta_fit, joint.delta_fit)}
    pairs |= {strength: (fit, joint.rho_fits[strength]) for strength, fit in histogram.rho_fits.items()}
    for strength, fits in pairs.items():
        name = "rho" if strength else "delta"
        for number, level in enumerate(fits[0].per_level, start=1):
            yield strength, f"{name}{number}", level.value, level.error, None, None
        yield strength, name, *both(name, *fits)
