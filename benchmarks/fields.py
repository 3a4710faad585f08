"""Gauge fields for the benchmarks of the eigensolver: thermal ones of each theory, and smeared ones."""

from __future__ import annotations

import itertools

import numpy as np

from lattice import gauge, su3
from lattice.backend import choose_backend
from lattice.geometry import Links, Shape
from lattice.stream import default_spacing, default_thermalisation

_STOUT = 0.1  # the weight of each staple


def thermal(shape: Shape, colours: int, beta: float, count: int, seed: int = 1) -> Links:
    """`count` quenched configurations of SU(2) or SU(3), from one chain with the default settings."""
    backend = choose_backend("numba")
    rng = np.random.default_rng(seed)
    first, between = default_thermalisation(beta, colours), default_spacing(beta, colours)
    if colours == 3:
        chain = su3.configurations(
            shape, beta, thermalisation=first, spacing=between, rng=rng, sweep=backend.su3_sweep
        )
        return np.array(list(itertools.islice(chain, count)))
    fields = gauge.configurations(
        shape, beta, thermalisation=first, spacing=between, rng=rng, sweep=backend.sweep
    )
    return np.array([gauge.as_matrices(field, shape) for field in itertools.islice(fields, count)])


def stout_smeared(links: Links, steps: int) -> Links:
    """Each step multiplies a link U by exp(iQ), with iQ the traceless anti-Hermitian part of staples × U†."""
    colours = links.shape[-1]
    for _ in range(steps):
        loops = _STOUT * np.stack([_staples(links, mu) for mu in range(4)], axis=-3) @ _adjoint(links)
        angles, axes = np.linalg.eigh((loops - _adjoint(loops)) / 2j)
        angles -= angles.sum(axis=-1, keepdims=True) / colours
        links = (axes * np.exp(1j * angles)[..., None, :]) @ _adjoint(axes) @ links
    return links


def _staples(links: Links, mu: int) -> Links:
    """The sum of the six paths of three links from each site x to x + μ."""
    along, total = links[..., mu, :, :], np.zeros_like(links[..., mu, :, :])
    for nu in set(range(4)) - {mu}:
        across = links[..., nu, :, :]
        ahead = np.roll(across, -1, mu - 6)
        total += across @ np.roll(along, -1, nu - 6) @ _adjoint(ahead)
        total += np.roll(_adjoint(across) @ along @ ahead, 1, nu - 6)
    return total


def _adjoint(matrices: Links) -> Links:
    return matrices.conj().swapaxes(-1, -2)
