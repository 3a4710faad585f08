"""A Markov stream: the unit of work, and all that decides the numbers in a run.

Configuration c is number c mod `stream_length` of stream c // `stream_length`. A stream has its own
random numbers and its own thermalisation, so it is the same whenever and wherever it is made.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from crossover_fit._version import __version__
from crossover_fit.run_file import GaugeTheory

from . import gauge, hmc, su3
from .adjoint import adjoint_links
from .backend import Backend, choose_backend
from .dirac import PERIODIC
from .geometry import Links, Reals, Shape
from .photon import charged, photon_field

# Raise this whenever a seed comes to mean other configurations, so that no old file is extended with them.
ALGORITHM_VERSION = 1
RELEASE = f"crossover-fit {__version__} with algorithm version {ALGORITHM_VERSION}"
STREAM_LENGTH = 50

_GAUGE, _PHOTON = 0, 1  # each field has its own random numbers, so that charges leave the SU(2) field alone


@dataclass(frozen=True)
class Parameters:
    """Two runs with equal parameters agree on every configuration that they share.

    A file that lacks a field means its default. So give each new field the default that keeps the old
    behaviour, and stored runs will still resume.
    """

    shape: Shape
    beta: float
    twists: tuple[float, ...]
    charges: tuple[float, ...]
    levels: int
    seed: int
    thermalisation: int
    spacing: int
    stream_length: int
    algorithm_version: int
    colours: int = 2
    representation: str = "fundamental"
    sea_masses: tuple[float, ...] = ()
    md_steps: int = 0  # in a trajectory, if there are sea quarks

    @property
    def theory(self) -> GaugeTheory:
        return GaugeTheory(self.colours, self.representation, self.sea_masses)


class Measurement(NamedTuple):
    """What a run keeps of one configuration."""

    plaquette: float
    icp: Reals  # (twist, level)
    u1: Reals  # (charge, level)
    fallbacks: int
    acceptance: float = math.nan  # a quenched chain has no accept step


class StreamResult(NamedTuple):
    backend: str
    measurements: dict[int, Measurement]  # by configuration number
    release: str  # of the worker


def default_spacing(beta: float, colours: int = 2) -> int:
    """Sweeps between configurations: at least twice τ_int of the low levels on 4⁴ and 6⁴.

    That holds up to β = 2.3 in SU(2), and 5.5 in SU(3).
    """
    strong, moderate = {2: (1.5, 2.1), 3: (4.5, 5.3)}[colours]
    return 2 if beta <= strong else 5 if beta <= moderate else 12


def default_thermalisation(beta: float, colours: int = 2) -> int:
    """Sweeps from the random start: 20 times τ_int of the slowest observable, or more."""
    return 10 * default_spacing(beta, colours)


def run_stream(parameters: Parameters, configs: Sequence[int], backend_name: str | None) -> StreamResult:
    """Measure these configurations, which ascend and belong to one stream."""
    backend = choose_backend(backend_name)
    stream = configs[0] // parameters.stream_length
    chain = markov_chain(parameters, _generator(parameters.seed, _GAUGE, stream), backend)
    first, wanted = stream * parameters.stream_length, set(configs)
    with threadpool_limits(limits=1):
        measurements = {
            config: _measure(links, config, parameters, backend)._replace(acceptance=acceptance)
            for config, (links, acceptance) in enumerate(
                itertools.islice(chain, configs[-1] + 1 - first), first
            )
            if config in wanted
        }
    return StreamResult(backend.name, measurements, RELEASE)


def markov_chain(
    parameters: Parameters, rng: np.random.Generator, backend: Backend
) -> Iterator[tuple[Links, float]]:
    """Endless links in the fundamental representation, each with the acceptance on the way to it."""
    shape, beta = parameters.shape, parameters.beta
    options: dict[str, Any] = {"thermalisation": parameters.thermalisation, "spacing": parameters.spacing}
    if parameters.sea_masses:
        dynamics = hmc.Dynamics(shape, beta, parameters.sea_masses, parameters.md_steps, backend)
        for field, acceptance in hmc.configurations(dynamics, rng=rng, **options):
            yield gauge.as_matrices(field, shape), acceptance
    elif parameters.colours == 3:
        for links in su3.configurations(shape, beta, rng=rng, sweep=backend.su3_sweep, **options):
            yield links, math.nan
    else:
        for field in gauge.configurations(shape, beta, rng=rng, sweep=backend.sweep, **options):
            yield gauge.as_matrices(field, shape), math.nan


def _measure(links: Links, config: int, parameters: Parameters, backend: Backend) -> Measurement:
    plaquette = float(backend.plaquette_traces(links).real.mean())
    if parameters.representation == "adjoint":
        links = adjoint_links(links)
    icp, fallbacks = backend.spectra(links, parameters.twists, parameters.levels)
    u1 = np.empty((len(parameters.charges), parameters.levels))
    if parameters.charges:
        photon = photon_field(parameters.shape, _generator(parameters.seed, _PHOTON, config))
        for row, charge in enumerate(parameters.charges):
            u1[row], fell_back = backend.spectra(
                charged(links, photon, charge), [PERIODIC], parameters.levels
            )
            fallbacks += fell_back
    return Measurement(plaquette, icp, u1, fallbacks)


def _generator(seed: int, field: int, number: int) -> np.random.Generator:
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(field, number))))
