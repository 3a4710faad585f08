"""The file that holds a lattice run: spectra at several strengths on the same configurations.

A run is an `xarray.Dataset`, stored as netCDF. It has

* the variables ``icp`` (twist, config, level), ``plaquette`` (config) and, if charges were
  asked for, ``u1`` (charge, config, level). Eigenvalues are λ ≥ 0, ascending, for a hop of ½;
* the coordinates ``twist`` and ``charge`` (both include 0), ``config`` (unique integers),
  ``level`` (1, 2, …, Kramers partners counted) and ``stream`` (each configuration's Markov chain);
* the attributes ``format``, ``format_version``, ``shape`` (time last), ``beta``, ``seed``, ``colours``,
  ``representation`` and the simulation's other parameters;
* with sea quarks, the attribute ``sea_masses`` and the variable ``acceptance`` (config).

That is format 2. Format 1 does not state its theory, which is always quenched SU(2) with fundamental quarks.
"""

from __future__ import annotations

import numbers
import os
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .netcdf import read_dataset, write_dataset
from .parameters import Lattice, Theory
from .remarks import check
from .spectra import Spectra
from .storage import PathLike
from .wording import format_shape

if TYPE_CHECKING:
    import xarray as xr

FORMAT = "crossover-fit run"
FORMAT_VERSION = 2
STRENGTH_OF = {"icp": "twist", "u1": "charge"}  # each model's variable, and its first dimension
MENDED_SOLVER = "eigensolver 2"  # named in the attribute `source`, which older releases overwrite

# The class of the staggered operator: chGSE in a pseudoreal representation, chGOE in a real one.
ENSEMBLE_OF = {
    (2, "fundamental"): "chGSE",
    (2, "adjoint"): "chGOE",
    (3, "fundamental"): "chGUE",
    (3, "adjoint"): "chGOE",
}

_MODEL_NAMES = {"icp": "ICP model", "u1": "SU(2)×U(1) model"}


class GaugeTheory(NamedTuple):
    """SU(colours), the quarks' representation, and the mass of each staggered field in the sea."""

    colours: int = 2
    representation: str = "fundamental"
    sea_masses: tuple[float, ...] = ()

    @classmethod
    def of(cls, run: xr.Dataset) -> GaugeTheory:
        """The theory of a run that has passed `check_run`."""
        if run.attrs["format_version"] == 1:
            return cls()
        masses = np.ravel(run.attrs.get("sea_masses", ()))  # netCDF gives a list of one back as a number
        return cls(int(run.attrs["colours"]), run.attrs["representation"], tuple(map(float, masses)))

    def __str__(self) -> str:
        group = f"SU({self.colours})" + (" with adjoint quarks" if self.representation == "adjoint" else "")
        if not self.sea_masses:
            return f"quenched {group}"
        return f"{group} with sea quarks of mass {', '.join(f'{mass:g}' for mass in self.sea_masses)}"


def is_run(dataset: object) -> bool:
    """Whether `dataset` says that it is a run. `check_run` tells whether it is a sound one."""
    stated = getattr(dataset, "attrs", {}).get("format")
    return hasattr(dataset, "data_vars") and isinstance(stated, str) and stated == FORMAT


def check_run(dataset: xr.Dataset, name: str = "the run") -> None:
    """Raise ValueError, calling it `name`, unless `dataset` is a whole run in a known format."""
    if not is_run(dataset):
        raise ValueError(f"{name} is not a lattice run; make one with `python -m lattice run`.")
    version = dataset.attrs.get("format_version")
    if isinstance(version, numbers.Integral) and int(version) > FORMAT_VERSION:
        raise ValueError(
            f"{name} has format version {version}, but this release reads up to {FORMAT_VERSION}; "
            "upgrade crossover-fit."
        )
    fault = (
        _attribute_fault(dataset) or _theory_fault(dataset) or _layout_fault(dataset) or _value_fault(dataset)
    )
    if fault:
        raise ValueError(f"{name} is damaged: {fault}. Restore it from a copy, or simulate it again.")


def theory_of(run: xr.Dataset) -> tuple[str, tuple[float, ...]]:
    """The ensemble of a run's unperturbed spectra, and its sea masses in the unit of its eigenvalues."""
    check_run(run)
    theory = GaugeTheory.of(run)
    return ENSEMBLE_OF[theory.colours, theory.representation], theory.sea_masses


def solver_checks(run: xr.Dataset) -> tuple[str, ...]:
    """The doubt about a run of more than 10 levels, if the Numba eigensolver of 0.2.0 had a part in it."""
    backend, source = str(run.attrs.get("backend")), str(run.attrs.get("source"))
    if "numba" not in backend or MENDED_SOLVER in source or run.attrs.get("levels", run.sizes["level"]) <= 10:
        return ()
    return (
        "this run may lack levels, even low ones: up to release 0.2.0 the Numba eigensolver could lose some "
        "when asked for more than 10. Simulate it again, into a new file",
    )


def open_run(path: PathLike) -> xr.Dataset:
    """Read and check a whole run file. No handle or lock stays behind."""
    run = read_dataset(path, os.fspath(path))
    check_run(run, os.fspath(path))
    return run


def write_run(run: xr.Dataset, path: PathLike) -> None:
    """Check the run, and replace `path` by it, whole."""
    check_run(run)
    write_dataset(run, path)


def strengths_of(run: xr.Dataset, model: str) -> dict[float, dict[str, float]]:
    """Each twist or charge of a model, 0 included, with the option that selects its spectra."""
    dimension = STRENGTH_OF[model]
    if model not in run:
        raise ValueError(f"the run has no {dimension} other than 0; simulate with some {dimension}s.")
    return {value: {dimension: value} for value in map(float, run[dimension].values)}


def select_spectra(run: xr.Dataset, *, twist: float | None = None, charge: float | None = None) -> Spectra:
    """The spectra of a run at one strength.

    Parameters
    ----------
    run
        A run, from `open_run` or `lattice.simulate`.
    twist, charge
        The ICP model's φ or the U(1) model's e. Give one; a run that holds a single set of
        spectra needs neither.
    """
    check_run(run)
    if twist is not None and charge is not None:
        raise ValueError(f"choose a twist or a charge, not both; the run has {_available(run)}.")
    if twist is None and charge is None and ("u1" in run or run.sizes["twist"] > 1):
        raise ValueError(f"choose a twist or a charge; the run has {_available(run)}.")
    model, strength = ("icp", twist or 0.0) if charge is None else ("u1", charge)
    dimension = STRENGTH_OF[model]
    index = _index_of(run, model, strength)
    shape, (ensemble, sea_masses) = format_shape(run.attrs["shape"]), theory_of(run)
    return Spectra(
        values=np.array(run[model].values[index], dtype=np.float64),
        configs=np.array(run["config"].values, dtype=np.int64),
        streams=np.array(run["stream"].values, dtype=np.int64),
        remarks=tuple(map(check, solver_checks(run))),
        theory=Theory(ensemble, "staggered", sea_masses),
        lattice=Lattice(
            run.attrs["shape"], run.attrs["beta"], **{dimension: float(run[dimension].values[index])}
        ),
        description=(
            f"{run.sizes['config']} configurations of {run.sizes['level']} levels from a run on {shape} at "
            f"β = {run.attrs['beta']:g}: {GaugeTheory.of(run)}, {_MODEL_NAMES[model]}, "
            f"{dimension} {run[dimension].values[index]:g}"
        ),
    )


def _index_of(run: xr.Dataset, model: str, strength: float) -> int:
    """Where `strength` stands, allowing for the six digits with which strengths are printed."""
    dimension = STRENGTH_OF[model]
    if model in run and np.isfinite(strength):
        distance = np.abs(run[dimension].values - strength)
        if distance.min() <= 5e-6 * abs(strength):
            return int(distance.argmin())
    raise ValueError(f"the run has no {dimension} {strength:g}; choose from its {_available(run)}.")


def _available(run: xr.Dataset) -> str:
    return " and ".join(
        f"{dimension}s " + ", ".join(f"{value:g}" for value in run[dimension].values)
        for model, dimension in STRENGTH_OF.items()
        if model in run
    )


def _attribute_fault(run: xr.Dataset) -> str | None:
    for name in ("format_version", "shape", "beta", "seed"):
        if name not in run.attrs:
            return f"it has no attribute {name!r}"
    version, shape, beta = run.attrs["format_version"], np.asarray(run.attrs["shape"]), run.attrs["beta"]
    if not isinstance(version, numbers.Integral) or int(version) < 1:
        return f"its format version is {version!r}"
    if shape.shape != (4,) or shape.dtype.kind not in "iu" or shape.min() < 1:
        return f"its shape is {shape}, not four lengths"
    if not isinstance(beta, numbers.Real):
        return f"its beta is {beta!r}"
    return None


def _theory_fault(run: xr.Dataset) -> str | None:
    if run.attrs["format_version"] == 1:
        return None
    colours, representation = run.attrs.get("colours"), run.attrs.get("representation")
    are_plain = isinstance(colours, numbers.Integral) and isinstance(representation, str)
    if not are_plain or (colours, representation) not in ENSEMBLE_OF:
        return f"its theory is unknown (colours {colours}, representation {representation!r})"
    masses = np.ravel(run.attrs.get("sea_masses", ()))
    if masses.dtype.kind not in "fiu" or not (np.isfinite(masses) & (masses >= 0)).all():
        return f"its sea masses are {masses}"
    if "acceptance" in run and not masses.size:
        return "it was made with sea quarks, but has no attribute 'sea_masses'"
    return None


def _layout_fault(run: xr.Dataset) -> str | None:
    layout: dict[str, tuple[str, ...]] = {"config": ("config",), "level": ("level",)}
    layout |= {"stream": ("config",), "plaquette": ("config",)}
    for model, dimension in STRENGTH_OF.items():
        if model == "icp" or model in run:
            layout |= {model: (dimension, "config", "level"), dimension: (dimension,)}
    for name, dimensions in layout.items():
        if name not in run.variables or run[name].dims != dimensions:
            return f"it has no {name!r} along ({', '.join(dimensions)})"
        if run[name].dtype.kind not in ("iu" if name in ("config", "level", "stream") else "fiu"):
            return f"its {name!r} has the type {run[name].dtype}"
        if not np.isfinite(run[name].values).all():
            return f"its {name!r} has values that are not finite"
    return None


def _value_fault(run: xr.Dataset) -> str | None:
    if np.unique(run["config"].values).size != run.sizes["config"]:
        return "it repeats configuration numbers"
    if not np.array_equal(run["level"].values, np.arange(1, run.sizes["level"] + 1)):
        return "its levels are not 1, 2, …"
    for model, dimension in STRENGTH_OF.items():
        if model not in run:
            continue
        strengths, values = run[dimension].values, run[model].values
        if 0 not in strengths or np.unique(strengths).size != strengths.size:
            return f"its {dimension}s must be distinct and include 0"
        if (values < 0).any() or (np.diff(values, axis=-1) < 0).any():
            return f"its {model!r} eigenvalues are negative or out of order"
    return None
