"""Saved results of format 1, which release 0.2.0 wrote, rewritten in format 2.

Format 1 is a dump of that release's classes. Its objects are ``{"record": type, "id": n, field: …}``;
``{"same": n}``, for a record that stands elsewhere; and ``{"mapping": [[key, value], …]}``, ``{"floats":
[…]}``, ``{"integers": […]}`` and ``{"ensemble": name}``. The names in this file are those of that release,
for good.
"""

from __future__ import annotations

import re
from typing import Any

Json = dict[str, Any]


def upgraded(content: Json) -> Json:
    adapter = _Adapter(content["result"])
    result = adapter.result(content["result"])
    return content | {"format_version": 2, "result": result, "spectra": list(adapter.tables.values())}


class _Adapter:
    def __init__(self, top: Any) -> None:
        self.tables: dict[int, Json] = {}
        self._records: dict[int, Json] = {}
        waiting = [top]
        while waiting:  # if the keys have been sorted, a reference may come before its record
            item = waiting.pop()
            if isinstance(item, list):
                waiting += item
            elif isinstance(item, dict) and item.keys().isdisjoint(["floats", "integers"]):
                waiting += item.values()
                if "record" in item:
                    self._records[item["id"]] = item

    def result(self, item: Json) -> Json:
        old = self._fields(item)
        is_fit = self._record(item)["record"] in ("DeltaFit", "RhoFit")
        scans, jackknives = dict(old["scan"]), dict(old["jackknife"])
        quantities = {
            name: {
                "value": old[name],
                "error": old[f"{name}_error"],
                "systematic": old[f"{name}_systematic"],
                "scan": [self._fields(point) for point in scans[name]] if name in scans else None,
                "jackknife": _unwrapped(jackknives.get(name)),
            }
            for name in ("rho", "delta", "sigma", "f2", "f2mu2_per_e2")
            if name in old
        }
        new = _picked(old, "ok ensemble sea_masses p_value") | {
            "quantities": quantities,
            "remarks": self._remarks(old),
        }
        return new | (self._fit(old, quantities["delta"]) if is_fit else self._constants(old))

    def _fit(self, old: Json, delta: Json) -> Json:
        estimate = self._fields(old["_estimate"])
        delta |= self._influence(self._fields(estimate["delta"]))
        return _picked(old, "method levels chi2 dof tau_int paper_error") | {
            "kind": "fit",
            "source": _without_checks(old["source"]),
            "rho_interval": old.get("rho_interval"),
            "paired": old.get("paired"),
            "per_level": [self._fields(row) for row in old["per_level"]],
            "level_deltas": [
                {"value": one["value"], "error": one["value"] * one["error"], "systematic": 0.0}
                | self._influence(one)
                for one in map(self._fields, estimate["delta_of_levels"])
            ],
            "data": self._data(old["_sample"]),
            "unperturbed": old["_unperturbed"] and self._data(old["_unperturbed"]),
            "sectors": [(nu, alone and self.result(alone)) for nu, alone in old["sectors"]],
        }

    def _constants(self, old: Json) -> Json:
        return _picked(old, "model shape beta conventions strengths slope slope_error power") | {
            "kind": "constants",
            "delta_fit": old["delta_fit"] and self.result(old["delta_fit"]),
            "rho_fits": [(strength, self.result(fit)) for strength, fit in old["rho_fits"]],
            "volumes": [self.result(one) for one in old["volumes"]],
        }

    def _remarks(self, old: Json) -> list[Json]:
        """Only the prose was kept, so it is taken apart here."""
        remarks = []
        for warning in old["warnings"]:
            if check := re.fullmatch(r"(?s)(?:At ([^:]+): )?Check: (.*)", warning):
                remarks.append(
                    {"code": "input", "severity": "check", "text": check[2], "place": check[1] or ""}
                )
            else:
                text, *advice = re.split(r"(?<!d\.o\.f\.)(?<=\.) (?=\D)", warning, maxsplit=1)
                severity = "warning" if old["ok"] else "fault"
                remarks.append(
                    {"code": "saved", "severity": severity, "text": text, "advice": "".join(advice)}
                )
        return remarks + [{"code": "note", "severity": "note", "text": text} for text in old["notes"]]

    def _influence(self, measured: Json) -> Json:
        old = self._fields(measured["influence"])
        terms = [self._rows(chain) | {"terms": _unwrapped(series)} for chain, series in old["terms"]]
        return {"influence": terms, "inputs": dict(old["inputs"])}

    def _data(self, item: Json) -> Json:
        old = self._fields(item)
        return self._rows(old["chain"]) | {
            "nu": old["nu"],
            "sea_masses": old["sea"],
            "source": _without_checks(old["source"]),
        }

    def _rows(self, item: Json) -> Json:
        old, number = self._fields(item), self._record(item)["id"]
        if old["origin"] is not None:
            whole, rows = self._rows(old["origin"][0]), _unwrapped(old["origin"][1])
            return whole | {"rows": rows if whole["rows"] is None else [whole["rows"][row] for row in rows]}
        self.tables[number] = {"levels": old["values"]} | _picked(old, "configs streams")
        return {"table": list(self.tables).index(number), "rows": None}

    def _record(self, item: Json) -> Json:
        return self._records[item["same"]] if "same" in item else item

    def _fields(self, item: Json) -> Json:
        return {
            name: _unwrapped(one) for name, one in self._record(item).items() if name not in ("record", "id")
        }


def _unwrapped(item: Any) -> Any:
    """An array or a mapping's pairs as lists, and anything else as it is."""
    is_wrapper = isinstance(item, dict) and item.keys() in ({"floats"}, {"integers"}, {"mapping"})
    return next(iter(item.values())) if is_wrapper else item


def _picked(old: Json, names: str) -> Json:
    return {name: old[name] for name in names.split()}


def _without_checks(source: str) -> str:
    """The reader's checks stand among the warnings."""
    return "\n".join(line for line in source.split("\n") if not line.startswith("Check:"))
