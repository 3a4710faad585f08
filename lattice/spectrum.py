"""The lowest Dirac eigenvalues of users' own links."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import checks
from .backend import choose_backend
from .geometry import Links, Reals

_SINGLE_PRECISION = 2e-6  # how far from unitary the links may be
_DOUBLE_PRECISION = 1e-14  # and how far they may be, to be used as they are


def low_eigenvalues(
    links: ArrayLike, *, twists: Iterable[float] = (0.0,), levels: int = 8, backend: str | None = None
) -> Reals:
    """The lowest eigenvalues λ ≥ 0 of the staggered Dirac operator, for a hop of ½.

    Parameters
    ----------
    links
        Complex, of shape (..., Lx, Ly, Lz, Lt, 4, N, N), without staggered or boundary phases.
        ``links[x, y, z, t, mu]`` joins that site to the next one in the direction `mu`. The links
        are unitary matrices of any size N: SU(2), SU(3), real adjoint ones, or any of these times a U(1)
        field. Those that are unitary only to single precision are replaced by the nearest unitary ones.
    twists
        Values of φ. The time boundary has the phase −exp(2πiφ), so 0 is antiperiodic and ½ periodic.
    levels
        How many to find. Kramers partners and zero modes count.
    backend
        "plain" or "numba". None takes Numba if it is installed.

    Returns
    -------
    numpy.ndarray
        Of shape (..., twist, level), ascending, and good to 1e-9 relative or 1e-12 absolute.
    """
    batch = _link_array(links)
    levels = checks.level_count(levels, checks.lattice_shape(batch.shape[-7:-3]), batch.shape[-1])
    twists = checks.real_numbers("twists", twists)
    if not twists:
        raise ValueError("twists is empty; give at least one, such as (0,).")
    solver = choose_backend(backend)
    spectra = np.empty((*batch.shape[:-7], len(twists), levels))
    for index in np.ndindex(batch.shape[:-7]):
        spectra[index] = solver.spectra(_unitary(batch[index], index), twists, levels)[0]
    return spectra


def _link_array(links: ArrayLike) -> NDArray[Any]:
    wanted = "links must be an array of numbers with the shape (..., Lx, Ly, Lz, Lt, 4, N, N)"
    try:
        array = np.asarray(links)
    except ValueError as error:
        raise ValueError(f"{wanted}, but their rows differ in length.") from error
    if array.dtype.kind not in "iufc":
        raise ValueError(f"{wanted}, but their type is {array.dtype}.")
    if array.ndim < 7 or array.shape[-3] != 4 or not 0 < array.shape[-2] == array.shape[-1]:
        raise ValueError(f"{wanted}, not {array.shape}.")
    return array


def _unitary(configuration: NDArray[Any], index: tuple[int, ...]) -> Links:
    """A copy of one configuration that is unitary to rounding, or ValueError naming the worst link."""
    links = np.array(configuration, dtype=complex, order="C")
    defects = _defects(links)
    if not defects.max() <= _SINGLE_PRECISION:  # written this way round to reject NaN too
        worst = np.unravel_index(defects.argmax(), defects.shape)
        raise ValueError(
            f"links[{', '.join(str(n) for n in (*index, *worst))}] is not unitary: U U† − 1 has an entry of "
            f"size {defects.max():.2g}. Only unitary links are supported: projecting sums of paths, "
            "or rescaled links, would give the levels of another operator."
        )
    if defects.max() > _DOUBLE_PRECISION:
        for _ in range(2):  # Newton's iteration for the polar factor squares the defect
            links = 1.5 * links - 0.5 * links @ links.conj().swapaxes(-1, -2) @ links
    return links


def _defects(links: Links) -> Reals:
    """The largest entry of U U† − 1, for each link."""
    rows = np.ascontiguousarray(np.moveaxis(links, (-2, -1), (0, 1)))  # NumPy is slow along short axes
    with np.errstate(all="ignore"):
        products = np.einsum("ik...,jk...->ij...", rows, rows.conj())
        products[np.diag_indices(len(rows))] -= 1
        return np.abs(products).max(axis=(0, 1))
