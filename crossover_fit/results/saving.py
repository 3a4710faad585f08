"""Writing a result to a file, as the objects of the `schema`. A file holds data and never code."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

from .._version import __version__
from ..chains.chain import Chain
from ..sample import Sample
from ..sample.observables import FIGURE_LEVELS
from ..storage import PathLike, write_whole
from ..terminal import stopwatch
from .quantity import Quantity
from .record import plain

if TYPE_CHECKING:
    from .constants import Constants
    from .fits import Fit
    from .result import Result

FORMAT = "crossover-fit result"
FORMAT_VERSION = 2
MOST_LEVELS = 32  # a table with more is cut to those that the fits and figures use

# The fields that each kind of result has in common with its object in the schema.
_OF_LIMITS = ("conventions", "light", "corrections", "approach")
PLAIN_FIELDS = {
    "fit": ("method", "levels", "window", "chi2", "dof", "tau_int", "paper_error", "source"),
    "constants": (*_OF_LIMITS, "strengths", "slope", "slope_error", "power", "correlation"),
    "physical": _OF_LIMITS,
}


@stopwatch("Saving the result")
def save_result(result: Result, path: PathLike) -> None:
    document = plain(document_of(result), lambda number: {"float": repr(number)})
    text = json.dumps(document, allow_nan=False, separators=(",", ":"))
    write_whole(path, f"{text}\n".encode("ascii"))


def document_of(result: Result) -> dict[str, Any]:
    stamp = {"format": FORMAT, "format_version": FORMAT_VERSION, "program_version": __version__}
    return stamp | _Writer(result).document


class _Writer:
    """`document` has the result, and one table for each set of spectra on which it rests."""

    def __init__(self, result: Result) -> None:
        self._tables: dict[Chain, int] = {}
        self._levels = FIGURE_LEVELS
        saved = self._result(result)
        self.document = {"result": saved, "spectra": [self._table(chain) for chain in self._tables]}

    def _result(self, result: Any) -> dict[str, Any]:
        common = ("ok", "remarks", "ensemble", "sea_masses", "fermions", "p_value")
        saved = {"kind": result.KIND} | _attributes(result, *common, *PLAIN_FIELDS[result.KIND])
        saved["copies"] = result.theory.copies
        saved["quantities"] = {
            name: self._quantity(one, with_influence=name == "delta")
            for name, one in result.quantities.items()
        }
        if result.KIND == "fit":
            return saved | self._fit(result)
        saved["volumes"] = [self._result(one) for one in result.volumes]
        return saved | self._constants(result) if result.KIND == "constants" else saved

    def _fit(self, fit: Fit) -> dict[str, Any]:
        if fit.method != "modes":  # a response needs up to two levels above those that it uses
            self._levels = min(max(self._levels, fit.levels + 2), MOST_LEVELS)
        return (_attributes(fit, "rho_interval", "paired") if "rho" in fit.quantities else {}) | {
            "per_level": fit.per_level,
            "density": fit.density and vars(fit.density),
            "level_deltas": [self._quantity(one, with_influence=True) for one in fit.level_deltas],
            "data": self._data(fit.sample),
            "unperturbed": fit.unperturbed and self._data(fit.unperturbed),
            "staircase": list(zip(*fit.staircase(), strict=True)) if fit.method == "modes" else None,
            "sectors": [(nu, alone and self._result(alone)) for nu, alone in fit.sectors.items()],
        }

    def _constants(self, result: Constants) -> dict[str, Any]:
        return _attributes(result, "model", "shape", "beta") | {
            "delta_fit": result.delta_fit and self._result(result.delta_fit),
            "rho_fits": [(strength, self._result(fit)) for strength, fit in result.rho_fits.items()],
        }

    def _quantity(self, quantity: Quantity, *, with_influence: bool) -> dict[str, Any]:
        saved = _attributes(quantity, "value", "error", "systematic", "scan", "jackknife", "budget")
        if with_influence:
            terms, saved["inputs"] = quantity.influence.terms, quantity.influence.inputs
            saved["influence"] = [self._rows(chain) | {"terms": series} for chain, series in terms.items()]
        return saved

    def _data(self, sample: Sample) -> dict[str, Any]:
        own = _attributes(sample, "nu", "source", "copy_spread", "thresholds")
        return self._rows(sample.chain) | own | {"sea_masses": sample.sea}

    def _rows(self, chain: Chain) -> dict[str, Any]:
        whole, rows = chain.origin or (chain, None)
        return {"table": self._tables.setdefault(whole, len(self._tables)), "rows": rows}

    def _table(self, chain: Chain) -> dict[str, Any]:
        levels = chain.values if chain.values.shape[1] <= MOST_LEVELS else chain.values[:, : self._levels]
        return {"levels": levels} | _attributes(chain, "configs", "streams", "weights")


def _attributes(record: object, *names: str) -> dict[str, Any]:
    return {name: getattr(record, name) for name in names}
