"""How an estimate depends on each configuration, to first order, and the error that follows.

An estimate differs from the truth by a sum with one term for each configuration: that configuration's
influence. Influences add linearly, which carries every correlation from the spectra through Δ and ρ to Σ
and F².
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import scipy

from ..numeric import Array
from .chain import Chain

ONE_SIGMA = 0.8413447460685429  # the normal cdf at 1


@dataclass(frozen=True)
class Influence:
    """What moves an estimate.

    Attributes
    ----------
    terms
        For each chain, the influence of each of its configurations.
    inputs
        The shift from raising by its error each number that came with one, under a unique name.
    systematic
        The shift from raising a fitted Δ, which the estimate uses, by its systematic error.
    """

    terms: Mapping[Chain, Array] = field(default_factory=dict)
    inputs: Mapping[str, float] = field(default_factory=dict)
    systematic: float = 0.0

    def __add__(self, other: Influence) -> Influence:
        terms, inputs = dict(self.terms), dict(self.inputs)
        for chain, series in other.terms.items():
            terms[chain] = terms[chain] + series if chain in terms else series
        for source, effect in other.inputs.items():
            inputs[source] = inputs.get(source, 0.0) + effect
        return Influence(terms, inputs, self.systematic + other.systematic)

    def __mul__(self, factor: float) -> Influence:
        return Influence(
            {chain: series * factor for chain, series in self.terms.items()},
            {source: effect * factor for source, effect in self.inputs.items()},
            self.systematic * factor,
        )

    def __sub__(self, other: Influence) -> Influence:
        return self + other * -1.0


def weighted_sum(influences: Iterable[Influence], weights: Iterable[float]) -> Influence:
    return sum((one * weight for one, weight in zip(influences, weights, strict=True)), Influence())


@dataclass(frozen=True)
class Error:
    """A standard error, with τ_int and the number of independent configurations of its largest part.

    Uneven weights leave only a share of those, the chain's `evenness`, to estimate the error itself.
    """

    sigma: float
    tau: float = 0.5
    independent: float = math.inf
    evenness: float = 1.0

    def dof(self, for_weights: int = 0) -> float:
        """The degrees of freedom of `sigma` itself, less those that went into estimating a fit's weights.

        A variance summed over a window of W lags has n/(2W + 1). The window is 0 for independent data, and
        about 4 τ_int otherwise.
        """
        per_independent = 2 * self.tau / (8 * self.tau - 3)
        return min(max((self.independent * self.evenness - 1 - for_weights) * per_independent, 2), 1e9)

    def half_width(self, for_weights: int = 0) -> float:
        """Half of the 68% interval, by Student's t."""
        return self.sigma * float(scipy.special.stdtrit(self.dof(for_weights), ONE_SIGMA))
