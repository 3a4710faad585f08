"""Random spectra from finite matrices, in units of Δ. No kernel or table is used.

A is an N × (N + ν) Gaussian matrix of the class. Only its singular values matter, so a bidiagonal model
stands in for it. The twisted matrix is (A + iαA′)/√(1 + α²), with A′ another Gaussian matrix of the class.

The source paper's model (3) is e^(−τ) A + √(1 − e^(−2τ)) B with B complex, and ρ = √(τ/2)/Δ. At
α² = tanh τ it has the same laws for one spectrum, but B also moves the levels in ways that no twist does.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..numeric import Array
from ..terminal import progress
from .bidiagonal import bidiagonal, bidiagonal_levels, quenched_squares, sea_squares
from .chgse import CHGSE
from .symmetry import Symmetry

_BATCH = 16  # dense matrices at a time
_CHAINS = 2048  # bidiagonal ones at a time, a multiple of _BATCH
_LARGE = 256  # matrices with more rows are taken one by one, to save memory

_MOST_LEVELS, _MOST_COSTLY_LEVELS = 1000, 300  # the latter with a twist or a sea
_MOST_VALUES = 10**8
_MOST_HOURS = 10


def draw_paired(
    symmetry: Symmetry,
    n: int,
    rhos: Sequence[float],
    nu: int,
    sea: tuple[float, ...],
    levels: int,
    rng: np.random.Generator,
) -> Array:
    """The same configurations at each ρ, with the axes (configuration, ρ, level).

    At odd ν, which no quaternion matrix has, chGSE is exact only to first order in ρ.
    """
    # Flavours that act as q zero modes stretch the spectrum by about (q/size)²/24, which is kept below 0.07%.
    size = max(4 * (max(14, levels) + nu + len(sea)), 8 * symmetry.zero_modes_per_flavour * len(sea))
    _require_within_limits(n, levels, size, rhos, len(sea))
    unperturbed = _Scales(symmetry, size, nu, sea, 0.0)
    scales = [_Scales(symmetry, size, nu, sea, rho) for rho in rhos]
    rng_a, rng_twist = _generators(rng)
    spectra, step = np.empty((n, len(rhos), levels)), 1 if size > _LARGE else _BATCH
    for start in progress(range(0, n, step), "Drawing spectra"):
        if start % _CHAINS == 0:
            count, masses = min(_CHAINS, n - start), unperturbed.delta * np.array(sea)
            if sea:
                squares = sea_squares(symmetry, count, size, nu, masses, rng_a)
            else:
                squares = quenched_squares(symmetry, count, size, nu, rng_a)
        a = squares[start % _CHAINS :][:step]
        values = bidiagonal_levels(a, symmetry)[:, :levels]
        twist = 1j * symmetry.gaussian((len(a), size, size + nu), rng_twist) if any(rhos) else np.zeros(0)
        before = unperturbed.unfold(values)
        # Unfolding measures a shift by the local spacing, so that the local ρ falls with the semicircle.
        restore = unperturbed.density(values) ** -symmetry.shift_order
        for column, scale in enumerate(scales):
            after = before
            if scale.tau > 0:
                mixed = _perturbed(a, math.cos(scale.angle), math.sin(scale.angle) * twist)
                after = scale.unfold(_singular_values(mixed)[:, :levels])
            fading = 1 + (restore - 1) * math.exp(-2 * scale.tau)  # at large ρ there is nothing to restore
            spectra[start : start + step, column] = np.sort(np.abs(before + fading * (after - before)))
    return spectra


def draw_as_in_paper(n: int, rho: float, nu: int, levels: int, rng: np.random.Generator) -> Array:
    """Quenched chGSE at one ρ. Splittings fall with the density, which leaves ρ from 8 levels 0.17% low."""
    size = 8 * max(8, levels) + 4 * nu  # the density at the last level is then within 0.6% of 1/Δ
    _require_within_limits(n, levels, size, [rho], flavours=0)
    scale, (rng_a, rng_b) = _Scales(CHGSE, size, nu, (), rho), _generators(rng)
    spectra = np.empty((n, levels))
    for start in progress(range(0, n, _BATCH), "Drawing spectra"):
        a = quenched_squares(CHGSE, min(_BATCH, n - start), size, nu, rng_a)
        if scale.tau == 0:
            values = bidiagonal_levels(a, CHGSE)
        else:
            values = np.empty((len(a), size))
            for rows in np.split(np.arange(len(a)), len(a) if size > _LARGE else 1):
                b = rng_b.standard_normal((len(rows), size, 2 * (size + nu))).view(complex)
                b *= math.sqrt(-math.expm1(-2 * scale.tau) / 2)
                values[rows] = _singular_values(_perturbed(a[rows], math.exp(-scale.tau), b))
        spectra[start : start + _BATCH] = scale.unfold(values[:, :levels])
    return spectra


def _require_within_limits(n: int, levels: int, size: int, rhos: Sequence[float], flavours: int) -> None:
    """Refuse a draw that is too large. The estimate of its time is good to a factor of about two."""
    twists = sum(rho > 0 for rho in rhos)
    if levels > (_MOST_COSTLY_LEVELS if twists or flavours else _MOST_LEVELS):
        raise ValueError(
            f"levels = {levels} is past the limit of {_MOST_LEVELS}, or {_MOST_COSTLY_LEVELS} with "
            "sea_masses or a rho above 0; ask for fewer levels."
        )
    solving, sweeping = (10 + twists * (size + 100)) * size**2, 200 * size * flavours * (flavours + 3)  # ns
    most = min(_MOST_VALUES // (len(rhos) * levels), int(_MOST_HOURS * 3600e9 / (solving + sweeping)))
    if n > most:
        raise ValueError(
            f"n = {n} is past the limit of {most} for these levels, rho and sea_masses: one call may give "
            f"{_MOST_VALUES:,} eigenvalues and take an estimated {_MOST_HOURS} hours. Ask for fewer levels "
            "or values of rho, or draw in several calls with different seeds."
        )


class _Scales:
    """τ and Δ = π/√(4N) for matrices of N rows, with N shifted so that no bias of order 1/N is left.

    The shift is ν/2, plus ½ for chGSE or −½ for chGOE. That half fades with τ, since the n-th Chebyshev
    moment of the density's 1/N term decays like e^(−nτ). A light flavour counts as its zero modes do, and
    fades as its mass passes the radius of the semicircle.
    """

    def __init__(self, symmetry: Symmetry, size: int, nu: int, sea: tuple[float, ...], rho: float) -> None:
        sign = float(np.sign(symmetry.dyson_index - 2))
        light = sum(1 - math.tan(math.atan(math.pi * mass / (4 * size)) / 2) for mass in sea)
        rows_and_columns = 2 * size + nu + symmetry.zero_modes_per_flavour * light
        tau = (math.pi * rho) ** 2 / (rows_and_columns + sign) if rho < 1e6 else math.inf
        langevin = 1 / math.tanh(tau) - 1 / tau if tau > 1e-4 else tau / 3
        self.delta = math.pi / math.sqrt(
            2 * rows_and_columns + 2 * sign - sign * math.tanh(tau) - sign * langevin
        )
        self.tau = 2 * (rho * self.delta) ** 2 if math.isfinite(tau) else tau
        self.angle = math.atan(math.sqrt(math.tanh(self.tau) if symmetry.has_crossover else self.tau))

    def density(self, values: Array) -> Array:
        """The semicircle's density over that at 0."""
        return np.sqrt(1 - (values * self.delta / math.pi) ** 2)

    def unfold(self, values: Array) -> Array:
        """The mean number of levels below each value, by the semicircle whose density at 0 is 1/Δ."""
        radius = math.pi / self.delta
        x = values / radius
        return radius / (2 * self.delta) * (x * np.sqrt(1 - x**2) + np.arcsin(x))


def _generators(rng: np.random.Generator) -> list[np.random.Generator]:
    """One generator for A and one for the perturbation, so that A does not depend on ρ."""
    return [np.random.default_rng(seed) for seed in rng.integers(2**63, size=(2, 2))]


def _perturbed(squares: Array, weight: float, perturbation: NDArray[Any]) -> NDArray[Any]:
    """Add `weight` times A to the perturbation, in place. A's `squares` have each Kramers pair once."""
    a, size = bidiagonal(squares), perturbation.shape[1]
    multiplicity = size // a.shape[1]
    for partner in range(multiplicity):
        perturbation[:, partner:size:multiplicity, partner:size:multiplicity] += weight * a
    return perturbation


def _singular_values(matrices: NDArray[Any]) -> Array:
    squares = np.linalg.eigvalsh(matrices @ matrices.conj().transpose(0, 2, 1))
    return np.sqrt(np.maximum(squares, 0.0))
