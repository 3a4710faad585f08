"""The command `summary`: from saved results and runs to one table, with their limits and a figure."""

from __future__ import annotations

import math
from argparse import Namespace
from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import wraps
from typing import TYPE_CHECKING, Any

from ..constants.chiral_limit import chiral_limit
from ..constants.finite_volume import low_energy_constants
from ..constants.infinite_volume import extrapolate
from ..constants.summary import as_csv, as_latex, as_text, budget_as_latex, summary
from ..plots import canvas
from ..plots.constants import LABELS, limit_figure, plot_constants
from ..reading import file_names, load_run
from ..results.constants import Constants, LowEnergyResult
from ..results.loading import load_result
from ..study.inputs import options_for, options_of
from ..terminal import progress
from ..wording import format_theory
from .arguments import flag_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Results = Mapping[str, Any]  # constants in lattice units, or in MeV


def check_flags(flags: Namespace) -> None:
    if not flags.files:
        raise ValueError("name the saved results or runs.")
    for limit in (extrapolate, chiral_limit):
        if options_for(limit, vars(flags)) and not getattr(flags, limit.__name__):
            names = [flag_of(name) for name in options_of(limit)]
            subject = " and ".join(names) + (" belong" if names[1:] else " belongs")
            raise ValueError(f"{subject} to {flag_of(limit.__name__)}; give that too.")


def load(flags: Namespace) -> dict[str, Any]:
    """The result of each file, in the order given."""
    results = {}
    for name in progress([name for pattern in flags.files for name in file_names(pattern)], "Loading"):
        if (run := load_run([name])) is None:
            results[name] = load_result(name)
        else:
            try:
                results[name] = low_energy_constants(run, **options_for(low_energy_constants, vars(flags)))
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from error
        if not isinstance(results[name], LowEnergyResult):
            raise ValueError(
                f"{name} holds one fit, and no constants; save those of `constants` or `delta --shape`."
            )
    return results


def limits(results: Results, flags: Namespace) -> tuple[dict[str, Constants], list[str]]:
    """The limits that were asked for, one for each theory and β, and why any of them could not be taken."""
    asked: list[tuple[str, Callable[..., Constants], list[list[Constants]]]] = []
    if flags.extrapolate:
        asked.append(("limit", _extrapolated, _groups(results, lambda one: (one.sea_masses, one.model))))
    if flags.chiral_limit:
        groups = _groups(results, lambda one: (one.fermions, len(one.sea_masses)))
        if flags.f2 and len(groups) > 1:
            raise ValueError("one --f2 cannot serve several theories or β; make a table for each.")
        asked.append(("chiral limit", chiral_limit, groups))
    found, refusals = {}, []
    for name, limit, groups in asked:
        if not groups:
            refusals.append(f"no {name}: none of the results is on a finite lattice.")
        for number, group in enumerate(groups, start=1):
            try:
                found[f"({name} {number})"] = limit(group, **options_for(limit, vars(flags)))
            except ValueError as error:
                theory, beta = format_theory(group[0].ensemble, group[0].sea_masses), group[0].beta
                refusals.append(f"no {name} for {theory}{'' if beta is None else f', β = {beta:g}'}: {error}")
    return found, refusals


def table(results: Results, flags: Namespace) -> str:
    frame = summary(results, **options_for(summary, vars(flags)))
    if not flags.latex:
        return (as_csv if flags.csv else as_text)(frame)
    budgets = (budget_as_latex(_in_mev(one, flags)) for one in results.values() if one.corrections)
    return "\n\n".join([as_latex(frame), *budgets])


def remarks(results: Results, flags: Namespace) -> Iterator[str]:
    """What goes with the table: each warning in short, and the conventions of any physical units."""
    for name, result in results.items():
        yield from (f"{name}: {remark.headline}." for remark in result.remarks[: len(result.warnings)])
    if flags.spacing:
        physical = (one.physical(**options_for(one.physical, vars(flags))) for one in _bare(results).values())
        yield from dict.fromkeys(line for one in physical for line in one.conventions)


def figure(results: Results, flags: Namespace) -> Figure:
    """A row of panels for each chiral limit, in MeV if possible; or else a panel for each constant."""
    if found := [_in_mev(one, flags) for one in results.values() if one.corrections]:
        return limit_figure(*found)
    bare = _bare(results)
    names = [name for name in LABELS if _having(bare, name)]
    if not names:
        raise ValueError("there is nothing to draw: --plot needs constants in lattice units, or a limit.")
    drawing = canvas.new_figure((canvas.COLUMN[0] * len(names), canvas.COLUMN[1] + 0.5))
    for column, name in enumerate(names, start=1):
        ax = drawing.add_subplot(1, len(names), column)
        plot_constants(_having(bare, name), quantity=name, against=_axis(bare), ax=ax)
    return drawing


def _bare(results: Results) -> dict[str, Constants]:
    return {name: one for name, one in results.items() if isinstance(one, Constants)}


def _in_mev(limit: LowEnergyResult, flags: Namespace) -> LowEnergyResult:
    if isinstance(limit, Constants) and flags.spacing and limit.approach:
        return limit.physical(**options_for(limit.physical, vars(flags)))
    return limit


def _having(results: Results, name: str) -> list[Constants]:
    return [one for one in results.values() if math.isfinite(getattr(one, name, math.nan))]


def _axis(results: Results) -> str:
    """β if there are several, or else the mass if there are several, and otherwise the volume."""
    betas = {result.beta for result in results.values()}
    extrapolated = any(result.volumes for result in results.values())
    theories = {(result.ensemble, result.sea_masses) for result in results.values()}
    if None not in betas and len(betas) > (len(theories) if extrapolated else 1):
        return "beta"
    masses = {sea[:1] for _, sea in theories}
    return "mass" if len(masses) > 1 and () not in masses and not extrapolated else "volume"


def _groups(results: Results, key: Callable[[Constants], Hashable]) -> list[list[Constants]]:
    """The results on finite lattices, by their class, their β and `key`."""
    groups: dict[Hashable, list[Constants]] = {}
    for result in _bare(results).values():
        if result.shape:
            groups.setdefault((result.ensemble, result.beta, key(result)), []).append(result)
    return list(groups.values())


@wraps(extrapolate)  # whose options it takes
def _extrapolated(results: list[Constants], **options: Any) -> Constants:
    if results[0].beta is None:
        raise ValueError("the results do not state their coupling; save them with --beta.")
    return extrapolate(results, **options)
