"""What is known beforehand about degenerate levels, which Lanczos would show only once.

Levels coincide only for a reason. The one reason that the fast route handles is Kramers's: links
that are SU(2) in some gauge. Every other symmetry leaves its mark on the plaquettes: a symmetry of
the lattice on their traces, and a symmetry in colour space on the matrices themselves. A smooth field
bears the same marks, and its tastes do come close. Either way, `lanczos` counts the levels on a shaken
twin of the field.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..dirac import boundary_phase
from ..geometry import TIME, Links, Reals, Shape
from .updates import plaquette_traces

SHAKE = 1e-6  # it splits equal levels by about SHAKE/√V, far more than Lanczos needs to tell them apart

_MU, _NU = np.triu_indices(4, 1)
_NEIGHBOURS_OF_ORIGIN = tuple(np.eye(4, dtype=int))
_NEARLY_INVARIANT = 1e-4  # a symmetry that is broken by less leaves levels too close to be sure of


def may_be_symmetric(links: Links) -> bool:
    """Whether levels may coincide for any reason but the Kramers pairs of 2×2 links, as in smooth fields."""
    return _may_have_lattice_symmetry(links) or _may_have_colour_symmetry(links)


def shaken(links: Links) -> Links:
    """Links within `SHAKE` of these in norm, with no symmetry left, not even Kramers's."""
    return links * _small_phases(links.shape[:4], links.shape[-1])


@lru_cache(maxsize=1)
def _small_phases(shape: Shape, colours: int) -> Links:
    """One for each column of each link, and the same in every call."""
    return np.exp(1j * np.random.default_rng(0).uniform(-SHAKE, SHAKE, (*shape, 4, 1, colours)))


def _may_have_lattice_symmetry(links: Links) -> bool:
    """Whether |tr U_p| repeats its values more often than chance allows.

    A shift, rotation or reflection that leaves the field as it was, up to a gauge transformation,
    pairs off enough plaquettes to close a quarter of the gaps in their sorted list. Links that are
    multiples of 1 close them all. In a thermal field at β = 2.5, 2% of the gaps count as closed.
    """
    traces = np.sort(np.abs(plaquette_traces(links)), axis=None)
    return bool(np.mean(np.diff(traces) < 0.01 / traces.size) > 0.12)


def _may_have_colour_symmetry(links: Links) -> bool:
    """Whether the six plaquettes P at the origin are reducible, or pseudoreal and larger than 2×2.

    If the whole field is either, so are they. By Schur's lemma they are reducible if P X P† = X for
    some X other than a multiple of 1. They are pseudoreal if P X Pᵀ = X for some antisymmetric X.
    """
    colours = links.shape[-1]
    here, ahead = links[0, 0, 0, 0], links[_NEIGHBOURS_OF_ORIGIN]
    loops = here[_MU] @ ahead[_MU, _NU] @ (here[_NU] @ ahead[_NU, _MU]).conj().swapaxes(-1, -2)
    if colours == 2:  # reducible then means abelian, which is quicker to see
        return bool(np.abs(loops @ loops[-1] - loops[-1] @ loops).max() < _NEARLY_INVARIANT)
    if _invariants(np.einsum("pij,pkl->ikjl", loops, loops.conj()) / 6) > 1:
        return True
    on_forms = np.einsum("pij,pkl->ikjl", loops, loops) / 6
    return _invariants((on_forms - on_forms.swapaxes(0, 1)) / 2) > 0


def _invariants(mean: Links) -> int:
    """How many independent matrices X some unitary maps all leave alone, given their mean (N, N, N, N).

    A map that moves X by ε lowers its overlap with X by ε²/2.
    """
    matrix = mean.reshape(len(mean) ** 2, -1)
    overlaps = np.linalg.eigvalsh(matrix + matrix.conj().T) / 2
    return int(np.count_nonzero(overlaps > 1 - _NEARLY_INVARIANT**2 / 2))


def kramers_distances(links: Links, twists: Sequence[float]) -> Reals:
    """For each twist, a bound on the distance in norm to an operator with exact Kramers pairs.

    By Weyl's inequality, no level is farther than this from that operator's. The links' U(1) part is
    half the phase of their determinant, and is gauged away along a tree that spans the lattice.
    Links of other sizes get no bound.
    """
    if links.shape[-1] != 2:
        return np.full(len(twists), np.inf)
    determinants = links[..., 0, 0] * links[..., 1, 1] - links[..., 0, 1] * links[..., 1, 0]
    if np.abs(determinants - 1).max() > 1e-14:
        determinants = _in_tree_gauge(determinants)
    phases = np.abs(np.angle(determinants))
    in_space = phases[..., :TIME].max(axis=(0, 1, 2, 3)).sum()
    seam = determinants[..., -1, TIME].ravel()
    on_seam = np.abs(np.angle(np.outer([boundary_phase(twist) ** 2 for twist in twists], seam))).max(axis=1)
    return (in_space + np.maximum(on_seam, phases[..., :-1, TIME].max())) / 2


def _in_tree_gauge(phases: Links) -> Links:
    """U(1) links (Lx, Ly, Lz, Lt, μ), made 1 on the paths from the origin along x, then y, z and t."""
    rotation = np.ones(phases.shape[:4], dtype=complex)
    for mu in range(4):
        path = phases[..., mu][(slice(None),) * (mu + 1) + (slice(1),) * (3 - mu)]
        rotation *= np.cumprod(path, axis=mu) / path
    return np.stack([rotation * phases[..., mu] / np.roll(rotation, -1, mu) for mu in range(4)], axis=-1)
