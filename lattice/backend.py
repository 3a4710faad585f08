"""The two paths, plain and Numba, behind one interface."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from . import dirac, gauge, su3
from .eigensolver import smallest_singular_values
from .geometry import Geometry, Links, Reals, Spinors
from .memory import plain_solver_bytes, require_memory

NAMES = ("plain", "numba")

_TRIAL_SHAPE = (4, 2, 2, 4)


@dataclass(frozen=True)
class Backend:
    """The functions that each path has in a version of its own. The plain ones say what they do."""

    name: str
    sweep: gauge.Sweep
    su3_sweep: su3.Sweep
    staples: Callable[[Reals, Geometry], Reals]
    plaquette_traces: Callable[[Links], Links]
    propagator: Callable[[Links, float, Spinors], Spinors]
    fast_route: Callable[[Links, Sequence[float], int], list[Reals | None]] | None = None

    def spectra(self, links: Links, twists: Sequence[float], levels: int) -> tuple[Reals, int]:
        """One configuration's levels as (twist, level), and how often the fast route fell back."""
        attempts = self.fast_route(links, twists, levels) if self.fast_route else [None] * len(twists)
        spectra = [
            _plain_route(links, twist, levels) if found is None else found
            for twist, found in zip(twists, attempts, strict=True)
        ]
        return np.array(spectra), sum(found is None for found in attempts) if self.fast_route else 0


_PLAIN = Backend("plain", gauge.sweep, su3.sweep, gauge.all_staples, gauge.plaquette_traces, dirac.propagator)


def choose_backend(name: str | None) -> Backend:
    """The path of that name. None is Numba's if it can be used, and otherwise the plain one."""
    if name is not None and name not in NAMES:
        raise ValueError(f"backend must be 'plain' or 'numba', not {name!r}; leave it out to get the faster.")
    if name == "plain":
        return _PLAIN
    if absence := _why_numba_is_absent():
        if name is None:
            return _PLAIN
        raise ValueError(
            f"the numba backend cannot be used ({absence}); install crossover-fit's `fast` extra."
        )
    found = _numba_backend()
    if isinstance(found, Backend):
        return found
    fault = f"the numba backend does not work with the installed Numba ({found})"
    if name == "numba":
        raise ValueError(f"{fault}; install another version of Numba, or choose the plain backend.")
    warnings.warn(
        f"{fault}, so the slower plain one is used. Another version of Numba may work.",
        RuntimeWarning,
        stacklevel=3,
    )
    return _PLAIN


def _why_numba_is_absent() -> str | None:
    """The reason, if Numba is not installed or is switched off. Neither deserves a warning."""
    try:
        import numba
    except Exception as error:
        is_missing = isinstance(error, ModuleNotFoundError) and error.name == "numba"
        return str(error) if is_missing else None
    return "NUMBA_DISABLE_JIT is set" if numba.config.DISABLE_JIT else None


@cache
def _numba_backend() -> Backend | str:
    """The Numba path if it passes a trial, or else its fault.

    `_fast.lanes` builds on Numba's internals. A change in them could show as any error, on import or on
    compiling, or as wrong numbers.
    """
    try:
        from ._fast import lanczos, propagator, su3_updates, updates

        links = gauge.as_matrices(gauge.random_field(_TRIAL_SHAPE, np.random.default_rng(0)), _TRIAL_SHAPE)
        (found,) = lanczos.lowest_levels(links, [0.1], 2)
    except Exception as error:
        return ": ".join([type(error).__name__, *str(error).strip().splitlines()[:1]])
    exact = smallest_singular_values(dirac.even_odd_block(links, 0.1), 2)
    if found is None or not np.allclose(found, exact, rtol=1e-9, atol=0):
        return "its eigenvalues are wrong"
    return Backend(
        "numba",
        updates.sweep,
        su3_updates.sweep,
        updates.all_staples,
        updates.plaquette_traces,
        propagator.propagator,
        lanczos.lowest_levels,
    )


def _plain_route(links: Links, twist: float, levels: int) -> Reals:
    require_memory(
        plain_solver_bytes(links.shape[:4], links.shape[-1], levels),
        "the plain eigensolver",
        "use a smaller lattice. The Numba path needs far less, unless levels are degenerate to rounding",
    )
    return smallest_singular_values(dirac.even_odd_block(links, twist), levels)
