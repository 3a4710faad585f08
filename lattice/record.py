"""A run in the making, and its translation to and from the dataset of `crossover_fit.run_file`."""

from __future__ import annotations

from dataclasses import MISSING, asdict, dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from crossover_fit._version import __version__
from crossover_fit.run_file import FORMAT, FORMAT_VERSION, MENDED_SOLVER, GaugeTheory, solver_checks

from .stream import RELEASE, Measurement, Parameters, StreamResult

if TYPE_CHECKING:
    import xarray as xr

_COORDINATES = {"twists": "twist", "charges": "charge"}
_OF_THE_SEA = ("sea_masses", "md_steps")  # attributes that a quenched run leaves out
_DESCRIPTIONS = {
    "icp": "eigenvalues for a hop of 1/2; periodic in space, phase -exp(2 pi i twist) in time",
    "u1": "eigenvalues for a hop of 1/2 and the links U exp(i charge B); periodic in all directions",
    "plaquette": "mean of Re tr U_p / colours over the plaquettes, in the fundamental representation",
    "acceptance": "share of the trajectories since the last configuration that were accepted",
    "fallbacks": "spectra that the fast eigensolver left to the plain one",
    "twist": "phi of the imaginary chemical potential 2 pi phi / L_t",
    "charge": "e, for a non-compact U(1) field B of unit coupling in Coulomb gauge",
    "config": "configuration number, in Markov order within a stream",
    "stream": "independent Markov chain",
    "level": "rank from the origin, Kramers partners counted",
}


@dataclass
class Record:
    """The measurements so far, by configuration number."""

    parameters: Parameters
    measurements: dict[int, Measurement] = field(default_factory=dict)
    backends: set[str] = field(default_factory=set)
    notes: dict[str, Any] = field(default_factory=dict)  # a resumed file's attributes, users' own included
    checks: tuple[str, ...] = ()  # doubts about a resumed file's levels, which more configurations keep

    @classmethod
    def resumed(cls, run: xr.Dataset, parameters: Parameters, name: str) -> Record:
        """The record of an existing run, or ValueError if other parameters made it."""
        differences = _differences(run, parameters)
        if differences:
            raise ValueError(
                f"{name} was made with {'; '.join(differences)}. Repeat its parameters to resume it, "
                "or write to another file."
            )
        icp = run["icp"].values.swapaxes(0, 1)
        u1 = run["u1"].values.swapaxes(0, 1) if parameters.charges else icp[:, :0]
        acceptance = run["acceptance"].values if parameters.sea_masses else np.full(len(icp), np.nan)
        rows = map(Measurement, run["plaquette"].values, icp, u1, run["fallbacks"].values, acceptance)
        measurements = dict(zip(run["config"].values.tolist(), rows, strict=True))
        backends = set(str(run.attrs["backend"]).split("+"))
        # In format 1 these names meant nothing, so a user's note must not turn into a sea.
        notes = {name: value for name, value in run.attrs.items() if name not in _OF_THE_SEA}
        return cls(parameters, measurements, backends, notes, solver_checks(run))

    def add(self, result: StreamResult) -> None:
        if result.release != RELEASE:  # another release may have ignored parameters that it does not know
            raise ValueError(
                f"a worker has {result.release}, but the run needs {RELEASE}. Install one release on every "
                "node, restart the workers, and repeat the command."
            )
        self.backends.add(result.backend)
        self.measurements.update(result.measurements)

    def missing(self, configs: int) -> list[list[int]]:
        """The configurations below `configs` that are still to be measured, stream by stream."""
        length = self.parameters.stream_length
        streams = (range(first, min(first + length, configs)) for first in range(0, configs, length))
        gaps = ([config for config in stream if config not in self.measurements] for stream in streams)
        return [gap for gap in gaps if gap]

    def dataset(self) -> xr.Dataset:
        import xarray as xr

        parameters, configs = self.parameters, np.array(sorted(self.measurements), dtype=np.int64)
        rows = (self.measurements[config] for config in configs.tolist())
        plaquette, icp, u1, fallbacks, acceptance = zip(*rows, strict=True)
        run = xr.Dataset(
            data_vars={
                "icp": (("twist", "config", "level"), np.stack(icp, axis=1)),
                "u1": (("charge", "config", "level"), np.stack(u1, axis=1)),
                "plaquette": ("config", np.array(plaquette)),
                "fallbacks": ("config", np.array(fallbacks, dtype=np.int32)),
                "acceptance": ("config", np.array(acceptance)),
            },
            coords={
                "twist": np.array(parameters.twists),
                "charge": np.array(parameters.charges),
                "config": configs,
                "stream": ("config", configs // parameters.stream_length),
                "level": np.arange(1, parameters.levels + 1),
            },
            attrs=self.notes | self._attributes(),
        )
        for name, description in _DESCRIPTIONS.items():
            run[name].attrs["long_name"] = description
        return run.drop_vars(_DESCRIPTIONS.keys() - _variables(parameters))

    def _attributes(self) -> dict[str, Any]:
        theory = self.parameters.theory
        left_out = {*_COORDINATES, *(() if theory.sea_masses else _OF_THE_SEA)}
        stated = {name: value for name, value in asdict(self.parameters).items() if name not in left_out}
        # netCDF gives lists back as arrays, and a list of one as a number.
        stated |= {name: np.squeeze(value)[()] for name, value in stated.items() if isinstance(value, tuple)}
        return {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "title": f"Staggered Dirac spectra of {theory}, Wilson action",
            "source": f"crossover-fit {__version__}" + ("" if self.checks else f", {MENDED_SOLVER}"),
            "backend": "+".join(sorted(self.backends)),
            **stated,
            "shape": np.array(self.parameters.shape, dtype=np.int64),
        }


def _variables(parameters: Parameters) -> set[str]:
    """The variables and coordinates of a run."""
    unused = (() if parameters.charges else ("u1", "charge")) + (
        () if parameters.sea_masses else ("acceptance",)
    )
    return _DESCRIPTIONS.keys() - unused


def _differences(run: xr.Dataset, parameters: Parameters) -> list[str]:
    """Each way in which `run` is not one that these parameters would write."""
    stored: dict[str, Any] = {
        one.name: one.default for one in fields(Parameters) if one.default is not MISSING
    }
    stored |= dict(run.attrs, levels=run.sizes["level"], **GaugeTheory.of(run)._asdict())
    stored |= {name: run[axis].values if axis in run.coords else () for name, axis in _COORDINATES.items()}
    differences = [
        f"{name} {_shown(stored.get(name, 'unknown'))}, not {_shown(value)}"
        for name, value in asdict(parameters).items()
        if not np.array_equal(stored.get(name, "unknown"), value)
    ]
    is_as_written = {str(name) for name in run.variables} == _variables(parameters) and "backend" in run.attrs
    if not differences and not is_as_written:
        differences.append("other variables or attributes than a simulation writes")
    return differences


def _shown(value: Any) -> str:
    return " ".join(str(item) for item in np.ravel(value).tolist()) or "none"
