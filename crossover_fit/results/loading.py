"""Reading a saved result. This checks what the `schema` cannot: that the parts of a file agree."""

from __future__ import annotations

import json
import math
import os
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from msgspec.structs import asdict

from ..chains.chain import Chain
from ..chains.influence import Influence
from ..parameters import Lattice, Theory, agreed
from ..remarks import Remark, Severity
from ..sample import Sample
from ..sample.staircase import Staircase
from ..storage import PathLike
from ..terminal import stopwatch
from . import format1, schema
from .constants import MODELS, Physical
from .fits import DeltaFit, Density, LevelFit, RhoFit
from .quantity import Quantity, ScanPoint
from .record import plain
from .saving import FORMAT, FORMAT_VERSION, PLAIN_FIELDS, document_of

_NON_FINITE = [{"float": word} for word in ("inf", "-inf", "nan")]
_DAMAGE = ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError


@stopwatch("Loading the result")
def load_result(path: PathLike) -> Any:
    """Read a result that its method `save` wrote, with this release or an earlier one.

    It prints, plots and goes into limits like the original, and a fit serves as `delta`.
    """
    name, content = os.fspath(path), _parsed(path)
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise ValueError(f"{name} is not a saved result; make one with result.save (--save).")
    version = content.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise ValueError(
            f"{name} has format version {version}, but this release reads up to {FORMAT_VERSION}; "
            "upgrade crossover-fit."
        )
    try:
        result = _result_in(format1.upgraded(content) if version == 1 else content)
        str(result)  # which uses nearly every field
    except (*_DAMAGE, msgspec.ValidationError) as error:
        text = f"{name} is damaged ({error!r}). Restore it from a copy, or fit the spectra again."
        raise ValueError(text) from error
    return result


def as_saved(result: Any) -> Any:
    """The result as it would be saved and loaded, which frees all but its lowest levels."""
    return _result_in(plain(document_of(result), float))


def _result_in(content: dict[str, Any]) -> Any:
    document = msgspec.convert(content, schema.Document)
    return _Loader(document.spectra).result(document.result)


def _parsed(path: PathLike) -> Any:
    name = os.fspath(path)
    try:
        content = Path(path).read_bytes()
        return json.loads(content, object_hook=lambda one: float(one["float"]) if one in _NON_FINITE else one)
    except OSError as error:
        raise ValueError(f"cannot read {name}: {error.strerror}; check the path.") from error
    except UnicodeDecodeError as error:
        text = f"{name} is not a saved result: it is binary. A lattice run goes to low_energy_constants."
        raise ValueError(text) from error
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{name} is cut off, or is not a saved result: it is not JSON ({error}).") from error


class _Loader:
    """Equal references to the `tables` give one `Chain`, since that is how influences know their spectra."""

    def __init__(self, tables: list[schema.Table]) -> None:
        self._chains: dict[tuple[int, tuple[int, ...] | None], Chain] = {}
        for index, table in enumerate(tables):
            columns = table.configs, table.streams, table.weights
            labels: list[Any] = [None if one is None else np.array(one) for one in columns]
            lengths = {len(one) for one in columns if one is not None}
            _require(lengths <= {len(table.levels)}, "a label for each row")
            self._chains[index, None] = chain = Chain(np.array(table.levels), *labels)
            _require(chain.values.max() > 0, "positive levels")
            _require(chain.weights is None or chain.weights.sum() > 0, "weights with a positive sum")

    def result(self, saved: Any) -> Any:
        kind = saved.__struct_config__.tag
        remarks = tuple(Remark(**asdict(one) | {"severity": Severity(one.severity)}) for one in saved.remarks)
        fields: dict[str, Any] = {name: getattr(saved, name) for name in ("p_value", *PLAIN_FIELDS[kind])} | {
            "theory": Theory(saved.ensemble, saved.fermions, saved.sea_masses, saved.copies),
            "quantities": {name: self._quantity(saved.quantities[name]) for name in _quantities_of(saved)},
            "remarks": remarks,
        }
        result = self._fit(saved, fields) if kind == "fit" else self._constants(saved, fields)
        _require(result.ok == saved.ok, "a fault in a result that is not ok, and none in one that is")
        return result

    def _fit(self, saved: schema.Fit, fields: dict[str, Any]) -> DeltaFit | RhoFit:
        delta, theory = fields["quantities"]["delta"], fields["theory"]
        _require(0 < delta.value < math.inf and delta.error >= 0, "a positive Δ, with its error")
        is_by_modes = saved.method == "modes"
        _require(is_by_modes == (saved.window is not None), "a window for the mode number alone")
        _require(theory.kind.copies > 1 or not saved.data.copy_spread, "fermions with copies")
        fields |= {
            "per_level": tuple(LevelFit(**asdict(row)) for row in saved.per_level),
            "sectors": {nu: alone and self._part(alone, theory) for nu, alone in saved.sectors},
            "density": saved.density and Density(**asdict(saved.density)),
            "sample": self._sample(saved.data, theory),
            "unperturbed": saved.unperturbed and self._sample(saved.unperturbed, theory),
            "level_deltas": tuple(map(self._quantity, saved.level_deltas)),
            "saved_staircase": Staircase(*np.array(saved.staircase).T) if saved.staircase else None,
        }
        if saved.rho_interval is None:
            return DeltaFit(**fields)
        return RhoFit(rho_interval=saved.rho_interval, paired=saved.paired, **fields)

    def _constants(self, saved: schema.Constants | schema.Physical, fields: dict[str, Any]) -> Any:
        _require(all(one.shape for one in saved.volumes), "a shape for each volume")
        _require(len(saved.corrections) in (0, len(saved.volumes)), "the corrections of each volume")
        without_sea = Theory(saved.ensemble, saved.fermions)
        fields["volumes"] = tuple(self._part(one, without_sea) for one in saved.volumes)
        if isinstance(saved, schema.Physical):
            return Physical(**fields)
        _require(all(strength and fit.rho_interval for strength, fit in saved.rho_fits), "fits of ρ")
        theory = fields["theory"]
        return MODELS[saved.model](
            lattice=Lattice(saved.shape, saved.beta),
            delta_fit=self._part(saved.delta_fit, theory) if saved.delta_fit else None,
            rho_fits={strength: self._part(fit, theory) for strength, fit in saved.rho_fits},
            **fields,
        )

    def _part(self, saved: schema.Result, theory: Theory) -> Any:
        """A result on which another rests, and whose `theory` it must share."""
        part = self.result(saved)
        agreed({"the result": theory, "one of its parts": part.theory})
        # Only a fit of ρ may know of fermions that the result does not, and only a volume the reverse.
        may_differ = isinstance(part, RhoFit) if part.fermions else isinstance(saved, schema.Constants)
        _require(part.fermions == theory.fermions or may_differ, "one kind of fermion")
        return part

    def _quantity(self, saved: schema.Quantity) -> Quantity:
        terms = {self._chain(part): np.array(part.terms) for part in saved.influence}
        _require(all(len(chain) == len(one) for chain, one in terms.items()), "an influence for each row")
        _require(not (saved.error < 0 or saved.systematic < 0), "errors that are not negative")
        scan = tuple(ScanPoint(**asdict(point)) for point in saved.scan or ())
        jackknife = None if saved.jackknife is None else np.array(saved.jackknife)
        influence = Influence(terms, saved.inputs)
        return Quantity(saved.value, saved.error, influence, saved.systematic, scan, jackknife, saved.budget)

    def _sample(self, data: schema.Data, theory: Theory) -> Sample:
        chain = self._chain(data)
        _require(len(data.nu) == len(chain), "a ν for each row")
        nu, sea = np.array(data.nu), data.sea_masses
        thresholds = None if data.thresholds is None else np.array(data.thresholds)
        return Sample(
            chain, nu, theory, sea, thresholds=thresholds, source=data.source, copy_spread=data.copy_spread
        )

    def _chain(self, part: schema.Rows) -> Chain:
        key = part.table, None if part.rows is None else tuple(part.rows)
        if key not in self._chains:
            self._chains[key] = self._chains[part.table, None].part(np.array(part.rows))
        return self._chains[key]


def _quantities_of(saved: schema.Result) -> list[str]:
    """The names of a result's quantities, the main one first."""
    if isinstance(saved, schema.Fit):
        return ["delta"] if saved.rho_interval is None else ["rho", "delta"]
    if isinstance(saved, schema.Constants):
        return ["sigma", MODELS[saved.model].SECOND]
    return ["sigma_cube_root", "f_pi"]


def _require(condition: object, expected: str) -> None:
    if not condition:
        raise ValueError(f"expected {expected}")
