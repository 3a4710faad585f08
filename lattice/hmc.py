"""SU(2) with staggered sea quarks in the fundamental representation, by Hybrid Monte Carlo.

Each sea mass m weights a configuration by det(D + m) = Π (λ² + m²), over the positive levels at twist 0.
That is det(B B† + m²) for the even–odd block B, and so the integral of exp(−S_φ) over a *pseudofermion*
φ on the even sites, with

    S_φ = φ† (B B† + m²)⁻¹ φ = |(D + m)⁻¹ φ|².

A trajectory draws φ and momenta p afresh, and follows dU/dt = ½ i p·σ U under H = ½ Σ p² + S for a time
of 1. Its end is accepted with the chance min(1, exp(−ΔH)), which makes the chain exact at any step size.
A rejected trajectory repeats the configuration, and that repeat belongs in the sample. A trajectory cannot
jump between the centre sectors of the Polyakov loops, so the lattice should be confining.
Fields are the quaternions of `lattice.gauge`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from . import gauge
from .backend import Backend
from .dirac import even_odd_block, hopping_phases
from .geometry import Links, Reals, Shape, Spinors, geometry

# The outer kicks' share of a step in Omelyan's integrator, which minimises its leading error.
_OUTER_KICK = 0.1931833275037836


@dataclass(frozen=True)
class Dynamics:
    """The molecular dynamics of one theory on one lattice. `sources` are the pseudofermions, one a mass."""

    shape: Shape
    beta: float
    masses: tuple[float, ...]
    steps: int
    backend: Backend
    length: float = 1.0  # of a trajectory

    def update(self, field: Reals, rng: np.random.Generator) -> tuple[Reals, bool]:
        """The chain's next field, and whether the trajectory was accepted."""
        proposed, energy_change = self.trajectory(field, rng)
        return (proposed, True) if rng.standard_exponential() > energy_change else (field, False)

    def trajectory(self, field: Reals, rng: np.random.Generator) -> tuple[Reals, float]:
        """The field that a trajectory proposes, and its ΔH."""
        sources, momenta = self.draw_sources(field, rng), rng.standard_normal((len(field), 4, 3))
        before = self.action(field, sources) + (momenta**2).sum() / 2
        field, momenta = self.integrate(field, momenta, sources)
        return field, self.action(field, sources) + (momenta**2).sum() / 2 - before

    def draw_sources(self, field: Reals, rng: np.random.Generator) -> list[Spinors]:
        """The even sites of (D + m)† ξ, for complex Gaussian ξ. They have the covariance B B† + m²."""
        block = even_odd_block(gauge.as_matrices(field, self.shape), 0.0)
        noise = rng.standard_normal((len(self.masses), 2, 2 * block.shape[0])).view(complex) / math.sqrt(2)
        return [
            (mass * even - block @ odd).reshape(-1, 2)
            for mass, (even, odd) in zip(self.masses, noise, strict=True)
        ]

    def integrate(self, field: Reals, momenta: Reals, sources: Sequence[Spinors]) -> tuple[Reals, Reals]:
        """The end of a trajectory. Each solve starts from zero, so the way back retraces it to rounding."""
        step = self.length / self.steps
        force = self.force(field, sources)
        for _ in range(self.steps):
            momenta = momenta + _OUTER_KICK * step * force
            field = moved(field, step / 2 * momenta)
            momenta = momenta + (1 - 2 * _OUTER_KICK) * step * self.force(field, sources)
            field = moved(field, step / 2 * momenta)
            force = self.force(field, sources)
            momenta = momenta + _OUTER_KICK * step * force
        return field, momenta

    def action(self, field: Reals, sources: Sequence[Spinors]) -> float:
        links = gauge.as_matrices(field, self.shape)
        of_gluons = self.beta * (1 - self.backend.plaquette_traces(links).real).sum()
        return float(of_gluons + sum(np.vdot(one, one).real for one in self._propagators(links, sources)))

    def force(self, field: Reals, sources: Sequence[Spinors]) -> Reals:
        """dp/dt as (site, μ, 3). If δS = −½ tr(δU Ω) for a link U, it is −½ the vector part of U Ω."""
        around = self.beta * _components(self.backend.staples(field, geometry(self.shape)))
        propagators = self._propagators(gauge.as_matrices(field, self.shape), sources)
        for mass, propagator in zip(self.masses, propagators, strict=True):
            around += _quark_staples(propagator, self.shape) / mass
        return -np.stack(gauge.product(_components(field), around)[1:], axis=-1) / 2

    def _propagators(self, links: Links, sources: Sequence[Spinors]) -> list[Spinors]:
        pairs = zip(self.masses, sources, strict=True)
        return [self.backend.propagator(links, mass, source) for mass, source in pairs]


def configurations(
    dynamics: Dynamics, *, thermalisation: int, spacing: int, rng: np.random.Generator
) -> Iterator[tuple[Reals, float]]:
    """An endless Markov chain from a random start, with the share of accepted trajectories before each field.

    The random start has smaller eigenvalues than the sea allows, and so larger forces. Full steps would be
    rejected there, so they grow to their size during the first half of the thermalisation.
    """
    field = gauge.random_field(dynamics.shape, rng)
    for number in range(1, thermalisation + 1):
        gentler = replace(dynamics, length=dynamics.length * min(1, 2 * number / thermalisation))
        field, _ = gentler.update(field, rng)
    while True:
        accepted = 0
        for _ in range(spacing):
            field, has_moved = dynamics.update(field, rng)
            accepted += has_moved
        yield field, accepted / spacing


def default_steps(shape: Shape, beta: float, masses: Sequence[float]) -> int:
    """Enough steps to accept about nine trajectories in ten. The constants were measured on 2⁴ to 6⁴.

    The integrator is unstable unless a step is shorter than about √(λ² + m²) for the lowest level λ, which
    is about 4/V. Apart from that, ΔH has a variance that grows like V times the step to the fourth power.
    """
    volume = math.prod(shape)
    for_stability = math.sqrt(sum(1 / (mass**2 + (4 / volume) ** 2) for mass in masses))
    for_accuracy = volume**0.25 * math.sqrt(len(masses) + beta)
    return math.ceil(math.hypot(0.9 * for_stability, for_accuracy))


def moved(field: Reals, angles: Reals) -> Reals:
    """Each link multiplied by exp(½ i θ·σ), for `angles` θ as (site, μ, 3)."""
    vector = _components(angles) / 2
    angle = np.sqrt((vector**2).sum(axis=0))
    rotation = np.cos(angle), *(vector * np.sinc(angle / np.pi))
    return np.stack(gauge.normalised(gauge.product(rotation, _components(field))), axis=-1)


def _quark_staples(propagator: Spinors, shape: Shape) -> Reals:
    """A pseudofermion's part of Ω, times m, as (component, site, μ).

    With χ = (D + m)⁻¹ φ, δS_φ = −(1/m) Σ ± η_μ(x) Re χ†(x) δU_μ(x) χ(x + μ), where even sites have the
    plus. A colour doublet is the first column of a quaternion, and that turns the sum into a trace.
    """
    tables = geometry(shape)
    upper, lower = propagator.T
    quark = np.array([upper.real, lower.imag, -lower.real, upper.imag])
    signs = hopping_phases(shape, 0.0).real
    signs[tables.by_parity[1]] *= -1
    return signs * np.array(gauge.product(quark[:, tables.forward], gauge.conjugate(quark[:, :, None])))


def _components(field: Reals) -> Reals:
    """(site, μ, component) as (component, site, μ), the order in which the formulas take quaternions."""
    return np.ascontiguousarray(field.transpose(2, 0, 1))
