"""What the figures of a fit share: its levels with their laws, and error bars that cover 68%."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..chains.autocorrelation import gamma_method
from ..chains.chain import Chain
from ..chains.influence import Error
from ..laws import Laws
from ..numeric import Array
from ..sample import Sample, Sector, within_laws
from ..terminal import progress

if TYPE_CHECKING:
    from ..results.fits import Fit


class FittedLevels(NamedTuple):
    """The levels `ks` of a sample, and each sector's laws. Exact Kramers partners are drawn once."""

    sample: Sample
    ks: range
    laws: list[tuple[Sector, Laws]]

    def cdf(self, k: int, s: Array) -> Array:
        """That of level k, mixed over the sectors."""
        return np.sum([sector.count * laws.cdf(s)[:, k - 1] for sector, laws in self.laws], axis=0) / len(
            self.sample
        )

    def label(self, k: int) -> str:
        return f"$k = {k}$" if self.ks.step == 1 else f"$k = {k - 1}, {k}$"


def require_fit(fit: object) -> None:
    if getattr(fit, "KIND", None) != "fit":
        raise ValueError(
            f"this figure takes a fit, not {type(fit).__name__}; of the constants, pass result.delta_fit."
        )


def sample_of(fit: Fit) -> Sample:
    """The spectra whose laws are known: for the response method, those without the twist."""
    require_fit(fit)
    return fit.unperturbed or fit.sample


def fitted_levels(fit: Fit, most: int = 8) -> FittedLevels:
    """At the fit's Δ and ρ, for up to `most` distinct levels."""
    sample = within_laws(sample_of(fit))
    rho = getattr(fit, "rho", None) if fit.method != "response" else None
    step = sample.symmetry.multiplicity if rho is None else 1
    ks = range(step, min(max(fit.levels, step), sample.levels, most * step) + 1, step)
    sectors = progress(sample.sectors, "Computing the laws")
    return FittedLevels(sample, ks, [(sector, sector.laws(fit.delta, rho or 0.0)) for sector in sectors])


def error_bars(terms: Array, chain: Chain, count: int | None = None) -> Array:
    """The 68% half-width of each row's sum over the chain. `count` is how many of the terms are not 0."""
    variances, taus = gamma_method(terms, chain.rows, count)
    independent = (count or len(chain)) / (2 * taus)
    return np.array(
        [Error(*one).half_width() for one in zip(np.sqrt(variances), taus, independent, strict=True)]
    )
