"""A run: streams handed to workers, gathered into one dataset, and saved as they finish."""

from __future__ import annotations

import math
import secrets
import warnings
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from tqdm import tqdm

from crossover_fit.run_file import GaugeTheory
from crossover_fit.storage import PathLike

from . import checks, hmc
from .backend import choose_backend
from .checkpoint import Checkpoint, claimed
from .executors import Pool, cluster_pool, local_pool
from .geometry import Shape
from .memory import require_memory, worker_bytes
from .record import Record
from .stream import (
    ALGORITHM_VERSION,
    STREAM_LENGTH,
    Parameters,
    default_spacing,
    default_thermalisation,
    run_stream,
)

if TYPE_CHECKING:
    import xarray as xr

_LOW_ACCEPTANCE = 0.6


def simulate(
    shape: Sequence[int],
    *,
    beta: float,
    configs: int,
    twists: Iterable[float] = (0.0,),
    charges: Iterable[float] = (),
    colours: int = 2,
    representation: str = "fundamental",
    sea_masses: Iterable[float] = (),
    levels: int = 8,
    seed: int | None = None,
    thermalisation: int | None = None,
    spacing: int | None = None,
    md_steps: int | None = None,
    stream_length: int = STREAM_LENGTH,
    out: PathLike | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    backend: str | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Make gauge configurations, and measure their lowest staggered Dirac eigenvalues.

    Parameters
    ----------
    shape
        Four even lengths, time last.
    beta
        The coupling 2N/g² of the Wilson action.
    configs
        How many configurations.
    twists
        Values of φ for the ICP model, which is antiperiodic in time. 0 is always added.
    charges
        Values of e for the SU(2)×U(1) model, which is periodic. 0 is added if there are any. Only
        quenched SU(2) with fundamental quarks has this model.
    colours
        N of the gauge group SU(N): 2 or 3.
    representation
        That of the quarks, "fundamental" or "adjoint". The gauge action is always the fundamental one.
    sea_masses
        The mass of each staggered field in the sea, for a hop of ½ and without rooting. With none the
        run is quenched. They need fundamental SU(2), and never feel the twist.
    levels
        How many eigenvalues to keep, Kramers partners counted.
    seed
        None takes the seed of `out` if that exists, and otherwise a fresh one. The run records it.
    thermalisation, spacing
        Sweeps at the start of each stream, and before each configuration. The defaults depend on
        β, and are sound up to 2.3 in SU(2) and 5.5 in SU(3). A sweep is one pass of the heat bath and
        two of overrelaxation or, with sea quarks, one trajectory of Hybrid Monte Carlo.
    md_steps
        Steps of the integrator in a trajectory. The default depends on the volume, β and the masses,
        and accepted 90% or more in trials from 2⁴ to 6⁴ with masses from 0.001 to 10.
    stream_length
        Configurations in each independent Markov stream, the unit of work.
    out
        A netCDF file, which is kept up to date. If it exists it is resumed or extended, never cut.
        A killed run loses only the streams in flight. On a file system without locks, a rival run goes
        unnoticed. A file whose levels are in doubt (see `crossover_fit.run_file.solver_checks`) gives a
        RuntimeWarning, and stays in doubt.
    workers
        Local processes. The result does not depend on their number. Windows allows 61 at most.
    scheduler
        The address of a Dask scheduler, whose workers are used instead. They need this release, or the run
        stops. Others take over a lost worker's streams, and with none left the run warns and waits. It stops
        if one stream loses more workers than `distributed.scheduler.allowed-failures`, by default 3.
    backend
        "plain" or "numba". None takes Numba wherever it is installed.
    progress
        Whether to draw a progress bar on standard error.

    Returns
    -------
    xarray.Dataset
        ``icp`` (twist, config, level), ``plaquette`` (config) and, with charges, ``u1`` (charge,
        config, level). ``fallbacks`` (config) counts the spectra that the fast eigensolver left to the
        plain one. Strengths ascend. Sea quarks add ``acceptance`` (config), and a RuntimeWarning
        if its mean is low. See `crossover_fit.run_file` for the rest.

    Raises
    ------
    ValueError
        For bad input, and if `out` has other parameters or another run is writing it.
    OSError
        If `out` cannot be written, on a full disk for example. It keeps what was saved before.
    """
    shape, beta = checks.lattice_shape(shape), checks.coupling(beta)
    theory = checks.theory(colours, representation, sea_masses)
    thermalisation = (
        default_thermalisation(beta, theory.colours) if thermalisation is None else thermalisation
    )
    spacing = default_spacing(beta, theory.colours) if spacing is None else spacing
    parameters = Parameters(
        shape=shape,
        beta=beta,
        twists=_with_zero(checks.real_numbers("twists", twists)),
        charges=_charges(charges, theory),
        levels=checks.level_count(levels, shape, _link_size(theory)),
        seed=secrets.randbits(48) if seed is None else checks.whole_number("seed", seed, 0),
        thermalisation=checks.whole_number("thermalisation", thermalisation, 0),
        spacing=checks.whole_number("spacing", spacing, 1),
        stream_length=checks.whole_number("stream_length", stream_length, 1),
        algorithm_version=ALGORITHM_VERSION,
        md_steps=_md_steps(md_steps, shape, beta, theory),
        **theory._asdict(),
    )
    configs, workers = checks.whole_number("configs", configs, 1), checks.whole_number("workers", workers, 1)
    workers = min(workers, math.ceil(configs / parameters.stream_length)) if scheduler is None else 1
    path = choose_backend(backend).name
    _require_room(parameters, configs, workers, path)
    backend = path if scheduler is None else backend  # a cluster's nodes choose for themselves
    with nullcontext() if out is None else claimed(out) as checkpoint:
        record = _starting_record(parameters, checkpoint, seed_is_given=seed is not None)
        for check in record.checks:
            warnings.warn(f"Check: {check}.", RuntimeWarning, stacklevel=2)
        pool = local_pool(workers) if scheduler is None else cluster_pool(scheduler)
        _complete(record, configs, pool, backend, checkpoint, progress)
    run = record.dataset().sel(config=slice(0, configs - 1))
    _warn_of_low_acceptance(run)
    return run


def _with_zero(strengths: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(sorted({0.0, *strengths}))


def _charges(charges: Iterable[float], theory: GaugeTheory) -> tuple[float, ...]:
    listed = checks.real_numbers("charges", charges)
    if listed and theory != GaugeTheory():
        raise ValueError(
            f"the U(1) model is of quenched SU(2) with fundamental quarks; for {theory}, use twists."
        )
    return _with_zero(listed) if listed else ()


def _md_steps(steps: int | None, shape: Shape, beta: float, theory: GaugeTheory) -> int:
    if steps is None:
        return hmc.default_steps(shape, beta, theory.sea_masses) if theory.sea_masses else 0
    if not theory.sea_masses:
        raise ValueError("md_steps is for runs with sea quarks; give sea_masses, or leave it out.")
    return checks.whole_number("md_steps", steps, 1)


def _link_size(theory: GaugeTheory) -> int:
    """The dimension of the quarks' representation."""
    return theory.colours**2 - 1 if theory.representation == "adjoint" else theory.colours


def _warn_of_low_acceptance(run: xr.Dataset) -> None:
    if "acceptance" in run and (acceptance := float(run["acceptance"].mean())) < _LOW_ACCEPTANCE:
        warnings.warn(
            f"only {acceptance:.0%} of the trajectories were accepted, so configurations repeat and the "
            "streams may not be thermalised. Start a new run with md_steps (--md-steps) well above "
            f"{run.attrs['md_steps']}.",
            RuntimeWarning,
            stacklevel=3,
        )


def _require_room(parameters: Parameters, configs: int, workers: int, backend: str) -> None:
    each = worker_bytes(parameters.shape, _link_size(parameters.theory), parameters.levels, backend)
    lattice = checks.format_shape(parameters.shape)
    smaller = "use a smaller one" + (", or the Numba path (the `fast` extra)" if backend == "plain" else "")
    require_memory(each, f"a {lattice} lattice", smaller)
    require_memory(workers * each, f"a {lattice} lattice on {workers} workers", "use fewer workers")
    numbers = (len(parameters.twists) + len(parameters.charges)) * parameters.levels
    results = configs * (1000 + 32 * numbers)  # a save makes copies
    require_memory(
        workers * each + results, f"a run of {configs} configurations", "split it over several seeds"
    )


def _starting_record(parameters: Parameters, checkpoint: Checkpoint | None, *, seed_is_given: bool) -> Record:
    if checkpoint is None or checkpoint.earlier is None:
        return Record(parameters)
    if not seed_is_given:
        parameters = replace(parameters, seed=int(checkpoint.earlier.attrs["seed"]))
    return Record.resumed(checkpoint.earlier, parameters, checkpoint.name)


def _complete(
    record: Record,
    configs: int,
    pool: AbstractContextManager[Pool],
    backend: str | None,
    checkpoint: Checkpoint | None,
    progress: bool,
) -> None:
    """Measure what is missing. However this ends, the streams that have finished are saved."""
    missing = record.missing(configs)
    if not missing:
        return
    task = partial(run_stream, record.parameters, backend_name=backend)
    done = configs - sum(len(stream) for stream in missing)
    with pool as workers, tqdm(total=configs, initial=done, unit=" configs", disable=not progress) as bar:
        try:
            for result in workers.completed(task, missing):
                if result is not None:
                    record.add(result)
                    bar.update(len(result.measurements))
                elif checkpoint is not None:
                    checkpoint.save(record, at_once=False)
        finally:
            if checkpoint is not None:
                checkpoint.save(record, at_once=True)
