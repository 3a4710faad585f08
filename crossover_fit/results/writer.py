"""From a result to the objects of the `schema`, as plain mappings."""

from __future__ import annotations

from typing import Any

from ..chains.chain import Chain
from ..sample import Sample
from ..sample.staircase import FIGURE_LEVELS
from .constants import Constants
from .fits import Fit, RhoFit
from .quantity import Quantity
from .result import Result

MOST_LEVELS = 32  # a table with more is cut to those that the fits and figures use

# The attributes that the schema holds as they are.
COMMON = ("ok", "ensemble", "sea_masses", "fermions", "p_value")
OF_FITS = ("method", "levels", "window", "chi2", "dof", "tau_int", "paper_error", "source")
OF_RHO = ("rho_interval", "paired")
OF_CONSTANTS = (
    "model",
    "shape",
    "beta",
    "conventions",
    "strengths",
    "slope",
    "slope_error",
    "power",
    "light",
    "corrections",
)


class Writer:
    """`document` has the result, and one table for each set of spectra on which it rests."""

    def __init__(self, result: Result) -> None:
        self._tables: dict[Chain, int] = {}
        self._levels = FIGURE_LEVELS
        saved = self._result(result)
        self.document = {"result": saved, "spectra": [self._table(chain) for chain in self._tables]}

    def _result(self, result: Result) -> dict[str, Any]:
        remarks = [vars(remark) | {"severity": remark.severity.name.lower()} for remark in result._verdict()]
        names = ("sigma", result.SECOND) if isinstance(result, Constants) else result._names()
        quantities = {
            name: self._quantity(result._quantity(name), with_influence=name == "delta")
            | {"scan": result.scan.get(name), "jackknife": result.jackknife.get(name)}
            for name in names
        }
        own = self._fit(result) if isinstance(result, Fit) else self._constants(result)
        return own | _attributes(result, COMMON) | {"remarks": remarks, "quantities": quantities}

    def _fit(self, fit: Fit) -> dict[str, Any]:
        if fit.window is None:  # a response needs up to two levels above those that it uses
            self._levels = min(max(self._levels, fit.levels + 2), MOST_LEVELS)
        return {
            "kind": "fit",
            **_attributes(fit, OF_FITS + OF_RHO if isinstance(fit, RhoFit) else OF_FITS),
            "per_level": fit.per_level,
            "level_deltas": [self._quantity(one, with_influence=True) for one in fit._level_deltas],
            "data": self._data(fit._sample),
            "unperturbed": fit._unperturbed and self._data(fit._unperturbed),
            "staircase": fit.window and list(zip(*fit._staircase(), strict=True)),
            "sectors": [(nu, alone and self._result(alone)) for nu, alone in fit.sectors.items()],
        }

    def _constants(self, result: Any) -> dict[str, Any]:
        return {
            "kind": "constants",
            **_attributes(result, OF_CONSTANTS),
            "correlation": result._correlation,
            "delta_fit": result.delta_fit and self._result(result.delta_fit),
            "rho_fits": [(strength, self._result(fit)) for strength, fit in result.rho_fits.items()],
            "volumes": [self._result(one) for one in result.volumes],
        }

    def _quantity(self, quantity: Quantity, *, with_influence: bool) -> dict[str, Any]:
        saved = _attributes(quantity, ("value", "error", "systematic"))
        if with_influence:
            saved["influence"] = [
                self._rows(chain) | {"terms": terms} for chain, terms in quantity.influence.terms.items()
            ]
            saved["inputs"] = quantity.influence.inputs
        return saved

    def _data(self, sample: Sample) -> dict[str, Any]:
        return (
            self._rows(sample.chain)
            | _attributes(sample, ("nu", "source", "copy_spread"))
            | {"sea_masses": sample.sea}
        )

    def _rows(self, chain: Chain) -> dict[str, Any]:
        whole, rows = chain.origin or (chain, None)
        return {"table": self._tables.setdefault(whole, len(self._tables)), "rows": rows}

    def _table(self, chain: Chain) -> dict[str, Any]:
        levels = chain.values if chain.values.shape[1] <= MOST_LEVELS else chain.values[:, : self._levels]
        return {"levels": levels, "configs": chain.configs, "streams": chain.streams}


def _attributes(record: object, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: getattr(record, name) for name in names}
