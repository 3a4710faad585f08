"""Spectra: a row of eigenvalues for each configuration, and what is known about the rows."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import DTypeLike, NDArray

from .numeric import Array, Integers
from .parameters import Lattice, Theory
from .remarks import Remark, Severity, texts
from .terminal import printable

# The fields that have an entry for each configuration, and so are cut along with the values.
PER_ROW = ("configs", "streams", "nu", "weights", "set_aside", "higher_levels")


def as_series(column: Any) -> Any:
    """A DataArray with coordinates as a pandas Series, and anything else as it is."""
    return column.to_series() if hasattr(column, "to_series") and getattr(column, "indexes", None) else column


@dataclass(frozen=True, eq=False)
class Spectra(NDArrayOperatorsMixin):
    """Low Dirac eigenvalues, as `read_spectra` returns them. `values` and `np.asarray` give the array.

    A cut that is still a table, as ``spectra[100:]`` and ``spectra[mask, :4]`` are, is a `Spectra` with the
    labels of its rows. Any other index gives a plain array, and so does arithmetic.

    Attributes
    ----------
    values
        Shape (configuration, level): λ > 0, ascending, for a hop of ½, without zero modes. With
        `thresholds`, the mode numbers as they were listed, with all copies and would-be zero modes.
    configs
        Each row's configuration number, or None if the source has none.
    streams
        The label of each row's Markov stream, as whole numbers or as text. None is a single chain.
    nu
        Each row's number of zero modes, as listed or from its topological charge; None if neither is known.
    weights
        Each row's reweighting factor, which may be negative; None if there are none.
    thresholds
        None for eigenvalues. For mode numbers that were counted, the λ below which each column counts.
    description
        What was read and how. It is only printed.
    theory, lattice
        What the source, or the user who read it, has stated about the simulation.
    remarks
        What the reader found. Every fit of these spectra repeats it.
    mass
        The mass that the reader has removed from the eigenvalues, in the unit of λ; None if none was stated.
    set_aside
        For fermions that list each level several times: how many would-be zero modes the reader has
        removed from each row. `nu` then comes from the topological charge alone.
    higher_levels
        If the rows differ in length: the levels past the shortest row's last, with NaN where a row has ended.
        Only the mode number uses them.
    files
        The paths that were read, those of the charges and weights included.
    from_reader
        Whether `read_spectra` has converted the values, and counted their zero modes, for `theory.fermions`.
    """

    values: Array
    configs: Integers | None = None
    streams: NDArray[Any] | None = None
    nu: Integers | None = None
    _: KW_ONLY
    weights: Array | None = None
    thresholds: Array | None = None
    description: str = ""
    theory: Theory = field(default_factory=Theory)
    lattice: Lattice = field(default_factory=Lattice)
    remarks: tuple[Remark, ...] = ()
    mass: float | None = None
    set_aside: Integers | None = None
    higher_levels: Array | None = None
    files: tuple[str, ...] = ()
    from_reader: bool = False

    def __post_init__(self) -> None:
        """`Spectra(spectra, weights=w)` keeps all that the inner ones know, unless it is given anew."""
        if isinstance(inner := self.values, Spectra):
            for name, default in vars(Spectra(inner.values)).items():
                given = getattr(self, name)
                if name == "values" or (type(given) is type(default) and given == default):
                    object.__setattr__(self, name, getattr(inner, name))
        for name in ("nu", "weights"):
            self.check_order(name, getattr(self, name))

    def check_order(self, name: str, column: Any) -> None:
        """A column is taken row by row, so a Series that is indexed by configuration must have that order."""
        index: Any = getattr(as_series(column), "index", None)
        if self.configs is None or not hasattr(index, "nlevels"):
            return
        *streams, numbers = (index.get_level_values(at).astype(str) for at in range(index.nlevels))
        configs, own = (np.asarray(one).astype(str) for one in (self.configs, self.streams))
        is_by_number = streams or index.name is not None or set(numbers) == set(configs)
        is_in_order = np.array_equal(numbers, configs)
        is_in_order &= not (streams and own.ndim) or np.array_equal(streams[0], own)
        if is_by_number and not (is_in_order or index.equals(getattr(self.configs, "index", None))):
            raise ValueError(
                f"the index of {name} does not list the spectra's configurations in their order. Reorder it, "
                "or let read_spectra join it by its labels."
            )

    ensemble = property(lambda self: self.theory.ensemble, doc="The symmetry class of a run.")
    fermions = property(lambda self: self.theory.fermions, doc="The kind of fermion, if it was stated.")
    sea_masses = property(lambda self: self.theory.masses, doc="The masses of a run's sea quarks.")
    lattice_shape = property(lambda self: self.lattice.shape, doc="The four lengths, if the source has them.")
    beta = property(lambda self: self.lattice.beta, doc="A run's gauge coupling.")
    twist = property(lambda self: self.lattice.twist, doc="The twist φ of a run's spectra.")
    charge = property(lambda self: self.lattice.charge, doc="The U(1) charge e of a run's spectra.")

    @property
    def checks(self) -> tuple[str, ...]:
        """What the reader found odd. Each is a warning of every fit."""
        return tuple(texts(self.remarks, Severity.CHECK))

    @property
    def shape(self) -> tuple[int, ...]:
        return np.shape(self.values)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, key: Any) -> Any:
        values = np.asarray(self.values)
        part = values[key]
        if values.ndim != 2 or np.ndim(part) != 2 or not part.size:
            return part
        indices: tuple[NDArray[np.intp], ...] = np.indices(values.shape, sparse=True)
        row, level = (np.broadcast_to(index, values.shape)[key] for index in indices)
        if (row != row[:, :1]).any() or (level != level[:1]).any():
            return part
        return self._cut(part, row[:, 0], level[0])

    def _cut(self, values: Array, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> Spectra:
        """`values`, which come from these `rows` and `columns`, with their labels."""
        known = {name: getattr(self, name) for name in PER_ROW}
        labels: Any = {name: np.asarray(one)[rows] for name, one in known.items() if np.ndim(one)}
        if values.shape[1] != self.shape[1]:
            labels["higher_levels"] = None  # they continue whole rows only
        if self.thresholds is not None:
            labels["thresholds"] = np.asarray(self.thresholds)[columns]
        if np.bincount(rows).max() > 1:
            labels["configs"] = None  # a resample, whose numbers give no order
        text = self.description
        if text and len(rows) != len(self):
            text += f"\n{len(rows)} of these {len(self)} configurations were selected"
        return replace(self, values=values, description=text, **labels)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype=dtype) if copy else np.asarray(self.values, dtype=dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: Any, *inputs: Any, **options: Any) -> Any:
        """Arithmetic gives a plain array. Even ``spectra *= 2`` makes a new one."""
        if any(isinstance(target, Spectra) for target in options.get("out", ())):
            del options["out"]
        arrays = (np.asarray(one) if isinstance(one, Spectra) else one for one in inputs)
        return getattr(ufunc, method)(*arrays, **options)

    def __hash__(self) -> int:
        return id(self)

    def __str__(self) -> str:
        checks = f"\nCheck: {'; '.join(self.checks)}" if self.checks else ""
        return printable((self.description or repr(self)) + checks)

    def __repr__(self) -> str:
        columns = "{} levels" if self.thresholds is None else "mode numbers at {} thresholds"
        return f"<Spectra: {len(self)} configurations of {columns.format(self.shape[-1])}>"
