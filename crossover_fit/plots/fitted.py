"""What the figures of a fit share: its spectra, and histograms and error bars that allow for weights."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..chains.autocorrelation import gamma_method
from ..chains.chain import Chain
from ..chains.influence import Error
from ..numeric import Array, whole_number
from ..sample import Sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..results.fits import Fit


def require_fit(fit: object) -> None:
    if getattr(fit, "KIND", None) != "fit":
        raise ValueError(
            f"this figure takes a fit, not {type(fit).__name__}; of the constants, pass result.delta_fit."
        )


def levels_of(fit: Fit) -> Sample:
    """The spectra whose laws are known: for the response method, those without the twist."""
    require_fit(fit)
    if fit.sample.thresholds is not None:
        raise ValueError(
            "this figure needs levels, but these are counted mode numbers; use plot_modes or plot_history."
        )
    return fit.unperturbed or fit.sample


class Histogram:
    """The weighted histogram of some values, whose last axis runs over the rows of a chain.

    Each bin has one of the `shares` of the total weight, and one of their `errors` for independent values.
    """

    def __init__(self, values: Array, chain: Chain, edges: Array) -> None:
        weights = np.broadcast_to(chain.shares * len(chain) / values.size, values.shape).ravel()
        places = np.searchsorted(edges, values.ravel(), side="right")
        self.shares, self._sizes, squares = (
            np.bincount(places, one, len(edges) + 1)[1:-1]
            for one in (weights, abs(weights) / abs(weights).sum(), weights**2)
        )
        self.edges, self.errors, self._usual = edges, np.sqrt(squares), weights @ weights

    def grain(self, neighbours: int) -> Array:
        """Each share's variance over its expectation, which without weights is 1 over the number of values.

        It comes from the weights in the bin and its `neighbours` on either side, and one more of the usual
        size. Those of a narrow bin alone would be small just when its share is.
        """
        squares, sizes = (
            np.convolve(np.pad(one, neighbours), np.ones(2 * neighbours + 1), "valid")
            for one in (self.errors**2, self._sizes)
        )
        return (squares + self._usual**2) / (sizes + self._usual)

    def draw(self, ax: Axes, **look: Any) -> None:
        """As a density, without the empty bins."""
        seen, widths = self.errors > 0, np.diff(self.edges)
        heights, errors = (self.shares / widths)[seen], (self.errors / widths)[seen]
        ax.errorbar(centres(self.edges)[seen], heights, errors, **look)


def bin_edges(bins: Any, low: float, high: float) -> Array:
    """From a number of bins between `low` and `high`, or from their edges."""
    if np.ndim(bins) == 0:
        return np.linspace(low, high, whole_number("bins", bins, least=1) + 1)
    edges = np.asarray(bins, dtype=float)
    if edges.ndim != 1 or len(edges) < 2 or not (np.isfinite(edges).all() and (np.diff(edges) > 0).all()):
        raise ValueError("bins must be a number of bins, or their finite edges in ascending order.")
    return edges


def centres(edges: Array) -> Array:
    return (edges[1:] + edges[:-1]) / 2


def error_bars(terms: Array, chain: Chain, effective: float) -> Array:
    """The 68% half-width of each row's sum over the chain, of whose terms an `effective` number matter."""
    variances, taus = gamma_method(terms, chain.rows, max(round(effective), 2))
    errors = map(Error, np.sqrt(variances), taus, effective / (2 * taus))
    return np.array([error.half_width() for error in errors])
