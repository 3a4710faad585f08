"""What the limits share: how they take the results of several lattices, and tell their ensembles apart."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..chains.chain import Chain
from ..chains.pairing import UNMATCHED, correlation, match
from ..fermions import fermion_kind
from ..parameters import Theory, agreed
from ..remarks import Remark, warning
from ..results.constants import Constants
from ..verdict import tolerances
from ..wording import format_lattice


def as_list(results: Any) -> list[Any]:
    """One result, several, or the values of a mapping."""
    several = results.values() if isinstance(results, Mapping) else results
    return list(several) if isinstance(several, Iterable) else [several]


def lattice_results(results: Any, caller: str) -> list[Constants]:
    listed = as_list(results)
    if not all(isinstance(one, Constants) for one in listed):
        raise ValueError(f"{caller} takes a list of results of low_energy_constants or load_result.")
    if not (listed and all(one.shape for one in listed)):
        raise ValueError(f"{caller} takes results of low_energy_constants, each on a finite lattice.")
    return listed


def common_theory(results: Sequence[Constants]) -> Theory:
    """The class and the fermions, which those results that state them must share."""
    with suppress(ValueError):
        if len({fermion_kind(one.fermions).copies for one in results}) == 1:
            return agreed({str(n): Theory(one.ensemble, one.fermions) for n, one in enumerate(results)})
    names = " and ".join(sorted({", ".join(filter(None, [one.ensemble, one.fermions])) for one in results}))
    raise ValueError(f"the results mix theories ({names}); take the limit of each alone.")


def common_beta(results: Sequence[Constants]) -> float | None:
    betas = sorted({one.beta for one in results} - {None})
    if len(betas) > 1:
        text = f"the results mix different couplings, β ({' and '.join(map(str, betas))})"
        raise ValueError(f"{text}; take the limit of each alone, or continuum_limit.")
    return betas[0] if betas else None


def are_one_mass(masses: ArrayLike) -> bool:
    """Whether the masses along the first axis agree as closely as tuned or measured ones can."""
    return bool((np.ptp(masses, axis=0) <= tolerances.SAME_MASS * np.max(masses, axis=0)).all())


def same_ensemble(first: Constants, second: Constants) -> bool:
    """Whether two results share configurations, as a refit or a cut of one ensemble does.

    It is an error if they do, and claim different lattices.
    """
    if first.delta_fit is None or second.delta_fit is None:
        return first is second
    ours, theirs = first.delta_fit.sample.chain.whole, second.delta_fit.sample.chain.whole
    is_alike = first.shape == second.shape and len({first.beta, second.beta} - {None}) < 2
    if _have_equal_rows(ours, theirs):
        if is_alike and np.allclose(first.sea_masses, second.sea_masses, rtol=1e-6, atol=0):
            return True
        raise ValueError(
            f"the results on {format_lattice(first)} and on {format_lattice(second)} come from the same "
            "spectra, but differ in their masses, shape or β. Check which file belongs to which lattice."
        )
    if not (is_alike and are_one_mass([first.sea_masses, second.sea_masses])):
        return False
    if (first.delta_fit.sample.thresholds is None) != (second.delta_fit.sample.thresholds is None):
        # Counts have no levels to compare, so the same parameters and numbers must do.
        is_same = np.allclose(first.sea_masses, second.sea_masses, rtol=1e-3, atol=0)
        if ours.configs is None or theirs.configs is None:
            return is_same
        return is_same and bool(np.isin(ours.configs, theirs.configs).any())
    found = match(ours, theirs, None)  # equal numbers prove nothing: every ensemble has its configuration 100
    return found is UNMATCHED or (found is not None and correlation(ours, theirs, found, sigmas=4.5) > 0.5)


def _have_equal_rows(first: Chain, second: Chain) -> bool:
    """Also if two different masses were removed from one file, which shifts every λ² alike."""
    width = min(first.values.shape[1], second.values.shape[1], 8)
    ours, theirs = first.values[:, :width], second.values[:, :width]
    if len(ours) == len(theirs):
        squares, others = (np.square(one[:, -1] / ours.max()) for one in (ours, theirs))
        if np.median(np.abs(squares - others - np.median(squares - others))) < 1e-3 * squares.std():
            return True
    if not np.isin(ours[:, -1], theirs[:, -1]).any():
        return False
    # A few rows may agree by chance, if they have few digits.
    rows, other_rows = (set(map(tuple, one.tolist())) for one in (ours, theirs))
    return len(rows & other_rows) > 0.1 * min(len(rows), len(other_rows))


def inherited_remarks(volumes: Sequence[Constants]) -> Iterator[Remark]:
    for one in volumes:
        if one.warnings or not one.ok:
            verdict = "has warnings" if one.ok else "is not ok"
            text = f"The result on {format_lattice(one)} {verdict}: {one.remarks[0].headline}."
            yield warning("volume", text, fatal=not one.ok)


def whose_constants(fermions: str | None, *, with_f2: bool) -> str:
    """Whether the constants belong to one flavour, or to a staggered field."""
    kind = fermion_kind(fermions)
    which = "Σ and F²" if with_f2 else "Σ"
    whose = f"{which} {'are' if with_f2 else 'is'} for one flavour."
    if kind.name is None or kind.tastes > 1:
        whose = f"For one flavour of a staggered field's four tastes, divide {which} by 4."
    return f"m_π² F² = mΣ. {whose}" if with_f2 else whose
