"""The whole reproduction: simulate, fit, and write the comparison."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from crossover_fit.plots import canvas
from crossover_fit.storage import replacing

from .. import checks
from .comparison import Comparison, compare
from .figures import figures
from .listing import listing
from .points import Point, large_point, paper_points
from .report import page, summary

FEWEST_CONFIGS = 100  # below which histograms mean nothing


def reproduce(
    out: Path,
    *,
    full: bool = False,
    configs: Sequence[int] | None = None,
    betas: Sequence[float] | None = None,
    large: int | None = None,
    **where: Any,
) -> None:
    """Write the comparison into `out`, and keep the runs below it. `where` goes to `simulate`.

    Parameters
    ----------
    full
        All the paper's strengths, and its 40,000 configurations on 4⁴ and 10,000 on 6⁴. Otherwise each
        lattice has 3000, at strength 0 and two of the paper's strengths in each model.
    configs
        Other numbers of configurations: one for all lattices, or one for 4⁴ and one for 6⁴. With 4000 on 6⁴,
        our errors are 1.6 times the paper's true ones.
    betas
        Only these of the paper's couplings.
    large
        The number of configurations of a third lattice, 8⁴ at β = 1.75.
    """
    points = _points(full, configs, betas, large)
    comparisons: list[Comparison] = []
    for number, point in enumerate(points, start=1):
        # Other strengths make another run, so the full size has files of its own.
        runs = out / "runs" / "full" if full and point.in_paper else out / "runs"
        runs.mkdir(parents=True, exist_ok=True)
        print(f"{point.label}: lattice {number} of {len(points)}", flush=True)
        run = point.run(runs, **where)
        comparisons += [compare(point, run, model) for model in point.strengths]
    _write(out / "comparison.csv", listing(comparisons))
    command = _command(full, configs, betas, large)
    _write(out / "comparison.md", page(comparisons, command, _draw(comparisons, out)))
    print(f"\n{summary(comparisons)}\n\nThe comparison is in {out / 'comparison.md'}.")


def _points(
    full: bool, configs: Sequence[int] | None, betas: Sequence[float] | None, large: int | None
) -> list[Point]:
    points = paper_points(full=full)
    if configs is not None:
        if len(configs) not in (1, 2):
            raise ValueError(
                f"configs takes one number, or one for 4⁴ and one for 6⁴, but got {len(configs)}."
            )
        counts = [checks.whole_number("configs", count, FEWEST_CONFIGS) for count in configs]
        points = [replace(point, configs=counts[0 if point.size == 4 else -1]) for point in points]
    known = sorted({point.beta for point in points})
    if unknown := [beta for beta in betas or () if beta not in known]:
        raise ValueError(
            f"the paper has no β = {unknown[0]:g}; choose from {', '.join(f'{b:g}' for b in known)}."
        )
    points = [point for point in points if betas is None or point.beta in betas]
    return points + (
        [] if large is None else [large_point(checks.whole_number("large", large, FEWEST_CONFIGS))]
    )


def _command(
    full: bool, configs: Sequence[int] | None, betas: Sequence[float] | None, large: int | None
) -> str:
    """The options that decide the numbers."""
    values = {
        "--configs": configs and " ".join(map(str, configs)),
        "--betas": betas and " ".join(f"{beta:g}" for beta in betas),
        "--large": large,
    }
    flags = ["--full"] * full + [f"{flag} {value}" for flag, value in values.items() if value]
    return " ".join(["python -m lattice reproduce", *flags])


def _draw(comparisons: Sequence[Comparison], out: Path) -> list[str]:
    names = []
    try:
        for name, figure in figures(comparisons):
            canvas.save(figure, out / name)
            names.append(name)
    except ImportError as error:
        print(f"No figures were drawn: {error} Then repeat the command.")
    return names


def _write(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
