"""From the objects of the `schema` to a result. It checks what the schema cannot: that the parts agree."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from msgspec.structs import asdict

from ..chains.chain import Chain
from ..chains.influence import Influence
from ..fermions import fermion_kind
from ..remarks import Remark, Severity
from ..sample import Sample
from ..sample.staircase import Staircase
from ..theory import symmetry_class
from . import schema
from .constants import MODELS
from .fits import DeltaFit, LevelFit, RhoFit, limit_of
from .quantity import Quantity, ScanPoint
from .result import quantity_attributes, verdict_attributes
from .writer import COMMON, OF_CONSTANTS, OF_FITS, OF_RHO


class Loader:
    """Equal references to the `tables` give one `Chain`, since that is how influences know their spectra."""

    def __init__(self, tables: list[schema.Table]) -> None:
        self._chains: dict[tuple[int, tuple[int, ...] | None], Chain] = {}
        for index, table in enumerate(tables):
            configs, streams = labels = [
                None if one is None else np.array(one, np.int64) for one in (table.configs, table.streams)
            ]
            _require(
                all(one is None or len(one) == len(table.levels) for one in labels), "a label for each row"
            )
            self._chains[index, None] = chain = Chain(np.array(table.levels), configs, streams)
            _require(chain.unit > 0, "positive levels")

    def result(self, saved: Any) -> Any:
        remarks = [
            Remark(one.code, Severity[one.severity.upper()], one.text, one.advice, one.place)
            for one in saved.remarks
        ]
        verdict, own = verdict_attributes(remarks), asdict(saved)
        _require(verdict["ok"] or not saved.ok, "no fault in a result that is ok")
        fields = verdict | {name: own[name] for name in COMMON}
        fields |= quantity_attributes({name: self._quantity(one) for name, one in saved.quantities.items()})
        fields["scan"] = {
            name: scan for name, scan in fields["scan"].items() if saved.quantities[name].scan is not None
        }
        fields["jackknife"] = {
            name: np.array(one.jackknife) for name, one in saved.quantities.items() if one.jackknife
        }
        if isinstance(saved, schema.Fit):
            return self._fit(saved, fields | {name: own[name] for name in OF_FITS})
        return self._constants(saved, fields | {name: own[name] for name in OF_CONSTANTS})

    def _fit(self, saved: schema.Fit, fields: dict[str, Any]) -> DeltaFit | RhoFit:
        _require(
            0 < fields["delta"] < math.inf and fields["delta_error"] >= 0, "a positive Δ, with its error"
        )
        sample = self._sample(saved.data, saved)
        nus = tuple(sector.nu for sector in sample.sectors)
        fields |= {
            "configs": len(sample),
            "nu": nus if len(nus) > 1 else nus[0],
            "per_level": tuple(LevelFit(**asdict(row)) for row in saved.per_level),
            "sectors": {nu: alone and self.result(alone) for nu, alone in saved.sectors},
            "_sample": sample,
            "_unperturbed": saved.unperturbed and self._sample(saved.unperturbed, saved),
            "_level_deltas": tuple(map(self._quantity, saved.level_deltas)),
            "_saved_staircase": Staircase(*np.array(saved.staircase).T) if saved.staircase else None,
        }
        if saved.rho_interval is None:
            return DeltaFit(**fields)
        return RhoFit(
            limit=limit_of(saved.rho_interval), **{name: getattr(saved, name) for name in OF_RHO}, **fields
        )

    def _constants(self, saved: schema.Constants, fields: dict[str, Any]) -> Any:
        _require(all(one.shape for one in saved.volumes), "a shape for each volume")
        _require(
            all(strength and fit.rho_interval for strength, fit in saved.rho_fits),
            "a fit of ρ at each strength",
        )
        _require(len(saved.corrections) in (0, len(saved.volumes)), "the corrections of each volume")
        return MODELS[saved.model](
            delta_fit=self.result(saved.delta_fit) if saved.delta_fit else None,
            rho_fits={strength: self.result(fit) for strength, fit in saved.rho_fits},
            volumes=tuple(map(self.result, saved.volumes)),
            _correlation=saved.correlation,
            **fields,
        )

    def _quantity(self, saved: schema.Quantity) -> Quantity:
        terms = {self._chain(part): np.array(part.terms) for part in saved.influence}
        _require(all(len(chain) == len(one) for chain, one in terms.items()), "an influence for each row")
        _require(not (saved.error < 0 or saved.systematic < 0), "errors that are not negative")
        scan = tuple(ScanPoint(**asdict(point)) for point in saved.scan or ())
        return Quantity(saved.value, saved.error, Influence(terms, saved.inputs), saved.systematic, scan)

    def _sample(self, data: schema.Data, fit: schema.Fit) -> Sample:
        chain, theory = self._chain(data), (symmetry_class(fit.ensemble), fermion_kind(fit.fermions))
        _require(len(data.nu) == len(chain), "a ν for each row")
        seas = fit.sea_masses, data.sea_masses
        return Sample(
            chain, np.array(data.nu), *theory, *seas, source=data.source, copy_spread=data.copy_spread
        )

    def _chain(self, part: schema.Rows) -> Chain:
        key = part.table, None if part.rows is None else tuple(part.rows)
        if key not in self._chains:
            self._chains[key] = self._chains[part.table, None].part(np.array(part.rows))
        return self._chains[key]


def _require(condition: object, expected: str) -> None:
    if not condition:
        raise ValueError(f"expected {expected}")
