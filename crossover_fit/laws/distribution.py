"""The laws of the levels as one SciPy distribution, whose shape parameters are k and ρ.

`scipy.stats` is slow to import, so `level` alone imports this module, when it is first called.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from ..numeric import Array
from .broadcasting import law_by_law
from .continued_pdf import ContinuedPdf
from .grids import Spline

_BULK_ORDERS = range(9)  # the moments to which the far tails add nothing


class LevelDistribution(stats.rv_continuous):
    """The distribution of level k at the crossover parameter rho, for one class, ν and sea.

    `pdf_spline(k, rho)` gives the tabulated pdf. The other options are those of `rv_continuous`.
    """

    def __init__(self, pdf_spline: Callable[[int, float], Spline], **options: Any) -> None:
        super().__init__(**{"a": 0.0, "name": "level", "shapes": "k, rho"} | options)
        self._pdf_spline = pdf_spline
        self._curves: dict[tuple[float, float], ContinuedPdf] = {}

    def curve(self, k: float, rho: float) -> ContinuedPdf:
        """The pdf at one k and one ρ, which is made once and kept."""
        if (k, rho) not in self._curves:
            self._curves[k, rho] = ContinuedPdf(self._pdf_spline(int(k), float(rho)))
        return self._curves[k, rho]

    def rvs(self, *args: Any, random_state: Any = None, **options: Any) -> Any:
        """As in SciPy, but a seed makes a `numpy.random.Generator`, as everywhere in this package."""
        if isinstance(random_state, int | np.integer | np.random.SeedSequence):
            random_state = np.random.default_rng(random_state)
        return super().rvs(*args, random_state=random_state, **options)

    def expect(
        self,
        func: Callable[[float], float] | None = None,
        args: tuple[Any, ...] = (),
        loc: float = 0,
        scale: float = 1,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        **options: Any,
    ) -> Any:
        """As in SciPy, but k and ρ broadcast. A mean that diverges or rests on a far tail is an error."""
        low = 0.0 if lb is None else max((float(lb) - loc) / scale, 0.0)
        high = math.inf if ub is None else max((float(ub) - loc) / scale, 0.0)
        function = func or float

        def of_one_law(k: int, rho: float) -> float:
            curve = self.curve(k, rho)
            return curve.expect(lambda s: function(loc + scale * s), low, high, conditional, **options)

        return np.vectorize(of_one_law, otypes=[float])(*args)[()]

    def moment(self, order: float, *args: Any, **parameters: Any) -> Any:
        """The mean of s^order. Unlike SciPy it takes any real order, unless `expect` refuses it."""
        power = float(order)

        def of_one_law(k: int, rho: float, loc: float = 0, scale: float = 1) -> float:
            if power in _BULK_ORDERS:
                s, weights = self.curve(k, rho).gauss_rule
                return float(weights @ (loc + scale * s) ** power)
            unit = self.median(k, rho, scale=scale)  # so that no power underflows where it should grow
            return self.expect(lambda s: (s / unit) ** power, (k, rho), loc, scale) * unit**power

        return np.vectorize(of_one_law, otypes=[float])(*args, **parameters)[()]

    # SciPy builds its public methods from those below, and calls them only with valid arguments.

    def _updated_ctor_param(self) -> dict[str, Any]:
        return super()._updated_ctor_param() | {"pdf_spline": self._pdf_spline}

    def _argcheck(self, k: Array, rho: Array) -> Any:
        return (k >= 1) & (k == np.floor(k)) & (rho >= 0)

    def _pdf(self, s: Array, k: Array, rho: Array) -> Array:
        return self._law_by_law(ContinuedPdf.pdf, s, k, rho)

    def _logpdf(self, s: Array, k: Array, rho: Array) -> Array:
        return self._law_by_law(ContinuedPdf.log_pdf, s, k, rho)

    def _cdf(self, s: Array, k: Array, rho: Array) -> Array:
        return np.exp(self._logcdf(s, k, rho))

    def _logcdf(self, s: Array, k: Array, rho: Array) -> Array:
        return self._law_by_law(ContinuedPdf.log_probability, s, k, rho, below=True)

    def _sf(self, s: Array, k: Array, rho: Array) -> Array:
        return np.exp(self._logsf(s, k, rho))

    def _logsf(self, s: Array, k: Array, rho: Array) -> Array:
        return self._law_by_law(ContinuedPdf.log_probability, s, k, rho, below=False)

    def _ppf(self, q: Array, k: Array, rho: Array) -> Array:
        return self._law_by_law(ContinuedPdf.quantile, q, k, rho, below=True)

    def _isf(self, q: Array, k: Array, rho: Array) -> Array:
        return self._law_by_law(ContinuedPdf.quantile, q, k, rho, below=False)

    def _stats(self, k: Array, rho: Array) -> Array:
        return np.transpose([self.curve(*shapes).stats() for shapes in np.broadcast(k, rho)])

    def _entropy(self, k: int, rho: float) -> float:
        s, weights = self.curve(k, rho).gauss_rule
        return -float(weights @ self.curve(k, rho).log_pdf(s))

    def _law_by_law(
        self, method: Callable[..., Array], x: Array, k: Array, rho: Array, **side: bool
    ) -> Array:
        return law_by_law(lambda points, *shapes: method(self.curve(*shapes), points, **side), x, k, rho)
