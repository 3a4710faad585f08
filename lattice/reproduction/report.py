"""The comparison as a Markdown page."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from crossover_fit import extrapolate
from crossover_fit.constants.infinite_volume import format_power
from crossover_fit.wording import with_error

from . import paper
from .comparison import METHODS, Comparison, value_and_error
from .volumes import by_coupling, exponents, paper_limits

_MODELS = {"icp": "ICP", "u1": "U(1)"}
_LEGEND = """\
*Paper* is the published value with its printed error. *Histogram* is the paper's method and *joint* is ours,
both on the levels that the paper used, with errors that include every correlation. † marks a result that is
not `ok`. A pull is ours minus the paper's, over the combined true error. All is in lattice units.
[The CSV file](comparison.csv) adds the single levels' values, and so has every entry of the paper's tables
at the strengths that were simulated."""


def page(comparisons: Sequence[Comparison], command: str, figures: Sequence[str]) -> str:
    known = [one for one in comparisons if one.point.in_paper]
    parts = [
        "# Comparison with Yamamoto and Nishigaki",
        f"Made by `{command}`. Do not edit.",
        _LEGEND,
        summary(comparisons),
        *_spacings(known),
        *_between_models(known),
        *_slopes(known),
        *_rhos(known),
        *_constants(comparisons),
        *_defaults(known),
        *_growth(comparisons),
        *_third_volume(comparisons),
        *(["## Figures", *(f"![{name}]({name})" for name in figures)] if figures else []),
    ]
    return "\n\n".join(parts) + "\n"


def summary(comparisons: Sequence[Comparison]) -> str:
    known, rows = [one for one in comparisons if one.point.in_paper], []
    sizes = sorted({one.point.size for one in known})
    for method in METHODS:
        pulls = np.array([pull for one in known for pull in one.pulls(method).values()])
        pulls = pulls[np.isfinite(pulls)]
        rows.append(
            [
                method,
                len(pulls),
                f"{pulls.mean():+.2f}",
                f"{math.sqrt(np.mean(pulls**2)):.2f}",
                f"{np.abs(pulls).max():.1f}",
                int((np.abs(pulls) > 3).sum()),
                *(_mean_factor(known, size, method) for size in sizes),
            ]
        )
    factors = "".join(f" | U(1) factor/√V on {size}⁴" for size in sizes)
    return _table(f"Method | Pulls | Mean | RMS | Largest | Beyond 3{factors}", rows)


def _mean_factor(known: Sequence[Comparison], size: int, method: str) -> str:
    """The weighted mean over β, and whether one value describes them all."""
    chosen = [one for one in known if (one.model, one.point.size) == ("u1", size)]
    factors = np.array([one.field_factor(method) for one in chosen])
    value, error = factors[np.isfinite(factors).all(axis=1)].T
    if not len(value):
        return ""
    weights = error**-2.0
    mean = weights @ value / weights.sum()
    test = f", χ²/d.o.f. = {weights @ (value - mean) ** 2:.1f}/{len(value) - 1}" if len(value) > 1 else ""
    return with_error(mean, weights.sum() ** -0.5) + test


def _spacings(known: Sequence[Comparison]) -> Iterable[str]:
    for number, model in enumerate(_MODELS, start=1):
        yield f"## Table {number}: Δ in the {_MODELS[model]} model"
        yield _table(
            "Lattice | Levels | Paper | Histogram | Joint | Pull, histogram | Pull, joint",
            (
                [
                    one.point.label,
                    one.results["joint"].delta_fit.levels,
                    _printed(one.published("delta")),
                    *(_ours(*one.delta(method), one.results[method].delta_fit.ok) for method in METHODS),
                    *(f"{one.pulls(method)['delta']:+.1f}" for method in METHODS),
                ]
                for one in known
                if one.model == model
            ),
        )


def _between_models(known: Sequence[Comparison]) -> Iterable[str]:
    """A test of the errors of Δ that sets neither simulation against the other."""
    u1_of = {one.point.name: one for one in known if one.model == "u1"}
    rows = []
    for size in sorted({one.point.size for one in known}):
        pairs = [
            (one, u1_of[one.point.name]) for one in known if (one.model, one.point.size) == ("icp", size)
        ]
        columns = [[icp.published_delta().pull(u1.published_delta()) for icp, u1 in pairs]]
        columns += [[icp.delta(method).pull(u1.delta(method)) for icp, u1 in pairs] for method in METHODS]
        rows.append([f"{size}⁴", *(f"{np.square(pulls).sum():.1f}/{len(pulls)}" for pulls in columns)])
    yield (
        "## Table 1 against Table 2\n\n"
        "At strength 0 the models differ only in the sign of the time boundary, which the centre symmetry of "
        "SU(2) undoes. So they have the same Δ. These are χ²/d.o.f. of the differences, with true errors "
        "that are taken as independent."
    )
    yield _table("Lattices | Paper | Histogram | Joint", rows)


def _slopes(known: Sequence[Comparison]) -> Iterable[str]:
    def start(one: Comparison) -> list[str]:
        ours = (_ours(*one.slope(method), one.results[method].ok) for method in METHODS)
        return [one.point.label, with_error(*one.published_slope()), *ours]

    yield "## Tables 3 and 4: ρ/φ\n\nThe paper's value is its mean over the same twists, with its true error."
    yield _table(
        "Lattice | Paper | Histogram | Joint | Pull, histogram | Pull, joint",
        (
            [*start(one), *(f"{one.pulls(method)['slope']:+.1f}" for method in METHODS)]
            for one in known
            if one.model == "icp"
        ),
    )
    yield (
        "## Tables 5 and 6: ρ/e\n\nOurs is at unit coupling. "
        "The factor is the paper's over ours, and over √V."
    )
    yield _table(
        "Lattice | Paper | Histogram | Joint | Factor, histogram | Factor, joint",
        (
            [*start(one), *(with_error(*one.field_factor(method)) for method in METHODS)]
            for one in known
            if one.model == "u1"
        ),
    )


def _rhos(known: Sequence[Comparison]) -> Iterable[str]:
    yield "## Tables 3 to 6: ρ at each strength\n\nOur charges are 1.1 √V times the paper's."
    rows = []
    for one in sorted(known, key=lambda one: one.model):
        for ours, theirs in one.point.strengths[one.model].items():
            fits = [one.results[method].rho_fits[ours] for method in METHODS]
            strength = f"φ = {ours:g}" if one.model == "icp" else f"e = {theirs:g} → {ours:g}"
            values = (_ours(fit.rho, fit.rho_error, fit.ok) for fit in fits)
            rows.append(
                [one.point.label, strength, fits[0].levels, _printed(one.published("rho", theirs)), *values]
            )
    yield _table("Lattice | Strength | Levels | Paper | Histogram | Joint", rows)


def _constants(comparisons: Sequence[Comparison]) -> Iterable[str]:
    def row(label: str, model: str, size: float, beta: float, results: Sequence[Any]) -> list[str]:
        cells = [label]
        for theirs, ours in (("sigma", "sigma"), seconds[model]):
            cells.append(_printed(paper.published(model, size, beta, theirs)))
            cells += [_ours(*value_and_error(result, ours), result.ok) for result in results]
        return cells

    seconds = {"icp": ("f2", "f2"), "u1": ("f2mu2_per_e2_volume", "f2mu2_per_e2")}
    headers = {"icp": "F², paper", "u1": "F²μ²/(e²V), paper"}
    for model, name in _MODELS.items():
        rows = [
            row(one.point.label, model, one.point.size, one.point.beta, list(one.results.values()))
            for one in comparisons
            if one.model == model
        ]
        limits = [paper_limits(comparisons, model, method) for method in METHODS]
        rows += [
            row(f"∞, β = {beta:g}", model, math.inf, beta, [one[beta] for one in limits])
            for beta in limits[0]
        ]
        yield f"## Table 7: the constants of the {name} model"
        if model == "u1":
            yield "Ours is F²μ²/e² at unit coupling, so the paper's column is larger by the factor squared."
        yield _table(f"Lattice | Σ, paper | Histogram | Joint | {headers[model]} | Histogram | Joint", rows)


def _defaults(known: Sequence[Comparison]) -> Iterable[str]:
    def row(one: Comparison) -> list[str]:
        cells = [_MODELS[one.model], one.point.label, "ok" if one.default.ok else "not ok"]
        for name, pull in one.default_pulls().items():
            value, error = value_and_error(one.default, name)
            systematic = f"{getattr(one.default, f'{name}_systematic'):.2g}"
            cells += [_printed(one.published(name)), with_error(value, error), systematic, f"{pull:+.1f}"]
        return cells + [""] * (11 - len(cells))

    sound = [one for one in known if one.default.ok]
    wrong = sum(any(abs(pull) > 3 for pull in one.default_pulls().values()) for one in sound)
    yield (
        "## Table 7 by the default fit\n\nThis is `low_energy_constants(run, model=…)` and no more. "
        f"Its systematic error counts in the pull. Of {len(known)} fits {len(sound)} are ok, "
        f"and {wrong} of those have a pull beyond 3."
    )
    header = "".join(f" | {name}, paper | Ours | Systematic | Pull" for name in ("Σ", "F²"))
    yield _table(f"Model | Lattice | Verdict{header}", map(row, sorted(known, key=lambda one: one.model)))


def _growth(comparisons: Sequence[Comparison]) -> Iterable[str]:
    rows = [
        [
            f"{beta:g}",
            f"{group[step].point.size}⁴ → {group[step + 1].point.size}⁴",
            *(with_error(*p) for p in powers),
        ]
        for beta, group in by_coupling(comparisons, "u1").items()
        for step, powers in enumerate(zip(*(exponents(group, method) for method in METHODS), strict=True))
    ]
    if rows:
        yield "## The power p in F²μ²/e² ∝ V^p, at unit coupling\n\nThe paper has p = 1."
        yield _table("β | Lattices | Histogram | Joint", rows)


def _third_volume(comparisons: Sequence[Comparison]) -> Iterable[str]:
    rows = []
    for model, name in _MODELS.items():
        for beta, group in by_coupling(comparisons, model).items():
            results = [one.results["joint"] for one in group]
            for power, first in ((power, first) for first in (0, 1) for power in (1, 2, 4) if len(group) > 2):
                limit = extrapolate(results[first:], power=power)
                values = (_ours(*value_and_error(limit, one), limit.ok) for one in ("sigma", limit.SECOND))
                sizes = ", ".join(f"{one.point.size}⁴" for one in group[first:])
                test = f"{limit.p_value:.1g}" if limit.p_value >= 0 else ""
                rows.append([name, f"{beta:g}", sizes, format_power(power), *values, test])
    if rows:
        yield "## Infinite volume with a third lattice, by the joint method"
        yield _table("Model | β | Lattices | Linear in | Σ | F², or F²μ²/e² | p of the line", rows)


def _ours(value: float, error: float, ok: bool) -> str:
    return with_error(value, error) + ("" if ok else " †")


def _printed(entry: paper.Entry | None) -> str:
    return "" if entry is None else str(entry)


def _table(header: str, rows: Iterable[Sequence[object]]) -> str:
    lines = [f"| {header} |", "|" + "---|" * (header.count("|") + 1)]
    return "\n".join(lines + ["| " + " | ".join(map(str, row)) + " |" for row in rows])
