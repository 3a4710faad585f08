"""The command `summary`: from saved results and runs to one table, with extrapolations and a figure."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from ..constants.finite_volume import low_energy_constants
from ..constants.infinite_volume import extrapolate
from ..constants.summary import as_csv, as_latex, as_text, summary
from ..plots import canvas
from ..plots.constants import LABELS
from ..reading import file_names, load_run
from ..results.constants import Constants, plot_constants
from ..results.loading import load_result
from ..wording import spelt_theory

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def load_study(options: Namespace) -> dict[str, Constants]:
    """The result of each file, in the order given."""
    results = {}
    for name in (name for pattern in options.files for name in file_names(pattern)):
        if (run := load_run([name])) is None:
            results[name] = load_result(name)
        else:
            try:
                results[name] = low_energy_constants(run, model=options.model)
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from error
        if not isinstance(results[name], Constants):
            raise ValueError(
                f"{name} holds one fit, and no constants; save those of `constants` or `delta --shape`."
            )
    return results


def extrapolations(results: Mapping[str, Constants], power: float) -> Iterator[tuple[str, Constants | str]]:
    """For each theory and β, a name, and the result at infinite volume or the reason why there is none."""
    groups: dict[tuple[object, ...], list[Constants]] = {}
    for result in results.values():
        if result.shape:
            groups.setdefault((result.ensemble, result.sea_masses, result.model, result.beta), []).append(
                result
            )
    for number, (first, *others) in enumerate(groups.values(), start=1):
        name, theory = f"(limit {number})", spelt_theory(first.ensemble, first.sea_masses)
        if first.beta is None:
            yield name, f"the results for {theory} do not state their coupling; save them with --beta."
            continue
        try:
            yield name, extrapolate([first, *others], power=power)
        except ValueError as error:
            yield name, f"{theory}, β = {first.beta:g}: {error}"


def table(results: Mapping[str, Constants], options: Namespace) -> str:
    return (as_latex if options.latex else as_csv if options.csv else as_text)(summary(results))


def figure(results: Mapping[str, Constants]) -> Figure:
    """A panel for each constant: against β if there are several, and otherwise against the volume."""
    betas = {result.beta for result in results.values()}
    limits = any(result.volumes for result in results.values())
    theories = {(result.ensemble, result.sea_masses) for result in results.values()}
    against = "beta" if None not in betas and len(betas) > (len(theories) if limits else 1) else "volume"
    panels = {
        name: [one for one in results.values() if np.isfinite(getattr(one, name, np.nan))] for name in LABELS
    }
    panels = {name: having for name, having in panels.items() if having}
    drawing = canvas.new_figure((canvas.COLUMN[0] * len(panels), canvas.COLUMN[1] + 0.5))
    for index, (name, having) in enumerate(panels.items(), start=1):
        plot_constants(having, quantity=name, against=against, ax=drawing.add_subplot(1, len(panels), index))
    return drawing
