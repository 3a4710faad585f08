"""Fit one model on one lattice by both methods, and set the results against the paper's.

The paper's errors take the levels to be independent, so they are not used. Its true error is that of our
histogram fit, scaled to its statistics, together with the rounding of its printed value.
Strengths share their configurations, so each lattice gives three pulls: Δ in each model, and ρ/φ.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from crossover_fit import fit_delta, fit_rho, low_energy_constants
from crossover_fit.constants.finite_volume import combine_fits
from crossover_fit.parameters import Lattice
from crossover_fit.run_file import STRENGTH_OF

from . import paper
from .points import Point

if TYPE_CHECKING:
    import xarray as xr

METHODS = ("histogram", "joint")


class Value(NamedTuple):
    value: float
    error: float

    def pull(self, other: Value) -> float:
        return (self.value - other.value) / math.hypot(self.error, other.error)

    def over(self, other: Value) -> Value:
        ratio = self.value / other.value
        return Value(ratio, ratio * math.hypot(self.error / self.value, other.error / other.value))


@dataclass(frozen=True)
class Comparison:
    """`results` holds the constants by each method on the paper's levels, and `default` what a user gets."""

    point: Point
    model: str
    results: dict[str, Any]
    default: Any

    def delta(self, method: str) -> Value:
        fit = self.results[method].delta_fit
        return Value(fit.delta, fit.delta_error)

    def slope(self, method: str) -> Value:
        """ρ/strength, or NaN if every strength gave a limit."""
        result = self.results[method]
        return Value(result.slope or math.nan, result.slope_error or math.nan)

    def published_delta(self) -> Value:
        entry = self.published("delta")
        assert entry is not None
        return self._with_true_error(entry.value, entry.rounding, self.delta("histogram"))

    def published_slope(self) -> Value:
        """The paper's ρ/strength, over the strengths that were simulated and with our weights."""
        fits, strengths = self.results["histogram"].rho_fits, self.point.strengths[self.model]
        ratios, roundings, weights = [], [], []
        for ours, theirs in strengths.items():
            entry = self.published("rho", theirs)
            assert entry is not None and theirs is not None
            ratios.append(entry.value / theirs)
            roundings.append(entry.rounding / theirs)
            weights.append((ours / min(fits[ours].rho_error, 1.0)) ** 2)
        shares = np.array(weights) / sum(weights)
        rounding = float(np.linalg.norm(shares * roundings))
        return self._with_true_error(float(shares @ ratios), rounding, self.slope("histogram"))

    def pulls(self, method: str) -> dict[str, float]:
        """One pull for Δ and, in the ICP model, one for ρ/φ: strengths share their configurations."""
        pulls = {"delta": self.delta(method).pull(self.published_delta())}
        if self.model == "icp":
            pulls["slope"] = self.slope(method).pull(self.published_slope())
        return pulls

    def default_pulls(self) -> dict[str, float]:
        """Of Σ and, in the ICP model, F² by the default fit, whose systematic error counts too."""
        pulls = {}
        for name in ("sigma", "f2") if self.model == "icp" else ("sigma",):
            entry = self.published(name)
            assert entry is not None
            histogram = Value(*value_and_error(self.results["histogram"], name))
            value, error = value_and_error(self.default, name)
            ours = Value(value, math.hypot(error, getattr(self.default, f"{name}_systematic")))
            pulls[name] = ours.pull(self._with_true_error(entry.value, entry.rounding, histogram))
        return pulls

    def field_factor(self, method: str) -> Value:
        """How much larger than unit coupling the paper's U(1) field behaves, in units of √V."""
        root = self.point.size**2
        return self.published_slope().over(self.slope(method)).over(Value(root, 0.0))

    def published(self, quantity: str, strength: float | None = None) -> paper.Entry | None:
        return paper.published(self.model, self.point.size, self.point.beta, quantity, strength)

    def _with_true_error(self, value: float, rounding: float, ours: Value) -> Value:
        relative = ours.error / ours.value * math.sqrt(self.point.configs / paper.CONFIGS[self.point.size])
        return Value(value, math.hypot(value * relative, rounding))


def compare(point: Point, run: xr.Dataset, model: str) -> Comparison:
    results = {method: _constants(point, run, model, method) for method in METHODS}
    return Comparison(point, model, results, low_energy_constants(run, model=model))


def _constants(point: Point, run: xr.Dataset, model: str, method: str) -> Any:
    """Both methods fit the levels that the paper used, or the default ones on a lattice that it lacks."""
    of_delta, of_rho = (
        paper.levels_used(model, point.size, point.beta, quantity) if point.in_paper else None
        for quantity in ("delta", "rho")
    )
    cut = method == "histogram" and (point.size, point.beta) in paper.STARRED
    spectra = {one: run[model].sel({STRENGTH_OF[model]: one}) for one in (0.0, *point.strengths[model])}
    scale = fit_delta(spectra.pop(0.0), method=method, levels=of_delta, tail_cut=cut)
    fits = {
        strength: fit_rho(values, delta=scale, method=method, levels=of_rho, tail_cut=cut)
        for strength, values in spectra.items()
    }
    return combine_fits(scale, fits, Lattice((point.size,) * 4, point.beta), model)


def value_and_error(result: Any, name: str) -> tuple[float, float]:
    return getattr(result, name), getattr(result, f"{name}_error")
