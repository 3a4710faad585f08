"""What a method of fitting is: a function from a `Task` to an `Outcome`, for Δ, for ρ or for both."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..chains.influence import Error, Influence
from ..chains.shared import SharedChains
from ..remarks import Remark
from ..results.fits import Fit
from ..results.quantity import Quantity
from ..sample import Sample
from ..theory import Symmetry
from .options import Options


@dataclass(frozen=True)
class Task:
    """One fit to make.

    Attributes
    ----------
    unperturbed
        Whether ρ is known to be 0, so that Δ alone is fitted.
    delta, delta_fit
        A Δ that was given for a fit of ρ, and the fit that it came from, if any.
    diagnose
        Whether to search for the cause if the fit fails, which may take many more fits.
    """

    sample: Sample
    options: Options
    unperturbed: bool
    delta: Quantity | None = None
    delta_fit: Fit | None = None
    diagnose: bool = True

    def chains(self) -> SharedChains:
        """The sample's chain, together with those on which the given Δ rests."""
        others = self.delta.influence.terms if self.delta else ()
        return SharedChains([self.sample.chain, *others], self.options.paired)


@dataclass(frozen=True)
class Crossover:
    """A value of ρ, with its 68% interval.

    `influence` is that on the symmetry class's coordinate x, which stays finite up to ρ = ∞. `spread` is
    the half-width that it gives x.
    """

    rho: float = 0.0
    interval: tuple[float, float] = (0.0, 0.0)
    influence: Influence = field(default_factory=Influence)
    spread: float = 0.0

    @classmethod
    def around(cls, symmetry: Symmetry, x: float, influence: Influence, spread: float) -> Crossover:
        """With an interval that is symmetric in x."""
        rho, low, high = symmetry.rho_of([x, max(x - spread, 0.0), min(x + spread, 1.0)]).tolist()
        return cls(rho, (low, high), influence, spread)

    @property
    def error(self) -> float:
        low, high = self.interval
        return math.inf if high == math.inf else (high - low) / 2

    @property
    def is_limit(self) -> bool:
        return self.interval[0] == 0 or self.interval[1] == math.inf

    def quantity(self) -> Quantity:
        """With the influence scaled to the interval, which is the wider of the two at large ρ."""
        if self.is_limit:
            return Quantity(self.rho, math.inf)
        return Quantity(
            self.rho, self.error, self.influence * (self.error / self.rho / max(self.spread, 1e-300))
        )


@dataclass(frozen=True)
class Estimate:
    """What a method makes of one number of levels. `slowest` is the error with the largest τ_int."""

    delta: Quantity
    crossover: Crossover = field(default_factory=Crossover)
    slowest: Error = field(default_factory=lambda: Error(0.0))
    window: tuple[float, float] | None = None


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What a method finds.

    Attributes
    ----------
    sample, chains
        The rows that it used, and the chains from which its errors come.
    estimates, levels
        An entry for each number of levels in the scan, and the one that is quoted.
    delta_systematic
        The method's own, in place of the one from the scan.
    findings
        Its checks, the likeliest cause first. A generator makes no test after the first fault.
    remarks
        What holds whatever the checks find, such as notes on its choices.
    fields
        Those of `Fit` that only the method knows: `chi2`, `dof`, `p_value`, and any of its own.
    """

    sample: Sample
    chains: SharedChains
    estimates: Mapping[int, Estimate]
    levels: int
    fields: Mapping[str, Any]
    findings: Iterable[Remark]
    remarks: Sequence[Remark] = ()
    delta_systematic: float | None = None

    @property
    def estimate(self) -> Estimate:
        return self.estimates[self.levels]


@dataclass(frozen=True)
class Estimator:
    """One value of the option `method`.

    Attributes
    ----------
    fit_delta, fit_rho
        The functions for unperturbed and for perturbed spectra. Where one is None, the theory's default
        serves.
    own_options
        The names of the options that no other method takes.
    ragged
        Whether it takes rows of different lengths.
    """

    name: str
    fit_delta: Callable[[Task], Outcome] | None = None
    fit_rho: Callable[[Task], Outcome] | None = None
    own_options: tuple[str, ...] = ()
    ragged: bool = False
