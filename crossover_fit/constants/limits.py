"""What the two limits share: how they take the results of several lattices, and carry their errors on."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..chains.pairing import UNMATCHED, correlation, match
from ..numeric import Array
from ..parameters import Theory, agreed
from ..remarks import Remark, warning
from ..results.constants import Constants
from ..verdict import tolerances
from ..wording import format_shape


def listed_results(results: Any, caller: str) -> list[Constants]:
    """One result, several, or the values of a mapping."""
    several = results.values() if isinstance(results, Mapping) else results
    listed = list(several) if isinstance(several, Iterable) else [several]
    if not all(isinstance(one, Constants) for one in listed):
        raise ValueError(f"{caller} takes a list of results of low_energy_constants or load_result.")
    return listed


def lattice_results(results: Any, caller: str) -> list[Constants]:
    listed = listed_results(results, caller)
    if not (listed and all(one.shape for one in listed)):
        raise ValueError(f"{caller} takes results of low_energy_constants, each on a finite lattice.")
    return listed


def common_theory(results: Sequence[Constants]) -> Theory:
    """The class and the fermions, which those results that state them must share."""
    names = {", ".join(filter(None, [one.ensemble, one.fermions])) for one in results}
    with suppress(ValueError):
        if len({one.theory.kind.copies for one in results}) == 1:
            return agreed({str(n): Theory(one.ensemble, one.fermions) for n, one in enumerate(results)})
    raise ValueError(
        f"the results mix theories ({' and '.join(sorted(names))}); take the limit of each alone."
    )


def common_beta(results: Sequence[Constants]) -> float | None:
    if len(betas := sorted({one.beta for one in results} - {None})) > 1:
        listed = " and ".join(map(str, betas))
        raise ValueError(f"the results mix different couplings, β ({listed}); take the limit of each alone.")
    return betas[0] if betas else None


def are_one_mass(masses: ArrayLike) -> bool:
    """Whether the masses along the first axis agree as closely as tuned or measured ones can."""
    return bool((np.ptp(masses, axis=0) <= tolerances.SAME_MASS * np.max(masses, axis=0)).all())


def same_ensemble(first: Constants, second: Constants) -> bool:
    """Whether two results share configurations, as a refit or a cut of one ensemble does."""
    if first.shape != second.shape or not are_one_mass([first.sea_masses, second.sea_masses]):
        return False
    if first.delta_fit is None or second.delta_fit is None:
        return first is second
    ours, theirs = first.delta_fit.sample.chain.whole, second.delta_fit.sample.chain.whole
    width = min(ours.values.shape[1], theirs.values.shape[1], 8)
    rows, other_rows = (set(map(tuple, chain.values[:, :width].tolist())) for chain in (ours, theirs))
    # Equal numbers prove nothing, since every ensemble has its configuration 100.
    if len(rows & other_rows) > 0.1 * min(len(rows), len(other_rows)):
        return True
    found = match(ours, theirs, None)
    return found is UNMATCHED or (found is not None and correlation(ours, theirs, found, sigmas=4.5) > 0.5)


def format_lattice(result: Constants) -> str:
    return format_shape(result.shape) + (f" at m = {result.sea_masses[0]:g}" if result.sea_masses else "")


def inherited_remarks(volumes: Sequence[Constants]) -> Iterator[Remark]:
    for one in volumes:
        if one.warnings or not one.ok:
            verdict = "has warnings" if one.ok else "is not ok"
            text = f"The result on {format_lattice(one)} {verdict}: {one.remarks[0].headline}."
            yield warning("volume", text, fatal=not one.ok)


def limit_jackknife(
    value: float, volumes: Sequence[Constants], weighted: Sequence[tuple[Constants, str, float]]
) -> Array:
    """`value`, and then its values without each configuration of each volume in turn.

    `weighted` lists the constants on which it depends, each as a volume, a name and the derivative.
    """
    shifts = [np.zeros(len(one.jackknife.get("sigma", [0])) - 1) for one in volumes]
    for one, name, derivative in weighted:
        samples = one.jackknife.get(name, np.zeros(1))
        shifts[volumes.index(one)] += derivative * (samples[1:] - samples[0])
    return value + np.concatenate([[0.0], *shifts])
