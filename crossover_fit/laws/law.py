"""The law of one level, with the methods of a frozen SciPy distribution."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import wraps
from itertools import pairwise
from typing import Any, TypeVar, cast

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..numeric import Array
from ..theory.quadrature import unit_rule
from .splines import Spline
from .tails import ContinuedPdf

Method = TypeVar("Method", bound=Callable[..., Any])

_NEWTON_STEPS = 60
_PLAIN_ORDERS = range(9)  # the moments to which the tails add nothing


def _takes_x_for_s(method: Method) -> Method:
    """Let a method's argument s go by SciPy's name, x, as well."""

    @wraps(method)
    def renamed(*arguments: Any, **named: Any) -> Any:
        if "x" in named and "s" not in named:
            named["s"] = named.pop("x")
        return method(*arguments, **named)

    return cast(Method, renamed)


def _elementwise(function: Callable[[Array], Array], points: ArrayLike) -> Any:
    points = np.asarray(points, dtype=float)
    return function(points.ravel()).reshape(points.shape)[()]


class Law:
    """The distribution of one level, with the methods of a frozen `scipy.stats` distribution.

    `level` makes one. Methods take a number or an array, and `s` may be called `x`, as in SciPy. The accuracy
    is absolute. Where the pdf is below 5e-10 it is continued, by a power law on the left and a Gaussian on
    the right, so that its logarithm is finite for every s > 0 but only approximate. The left tail errs on the
    heavy side, since the true power goes on growing towards s = 0.
    """

    def __init__(
        self, pdf: Spline, k: int, rho: float, nu: int, ensemble: str, sea_masses: tuple[float, ...]
    ) -> None:
        self.k, self.rho, self.nu, self.ensemble, self.sea_masses = k, rho, nu, ensemble, sea_masses
        self._curve = ContinuedPdf(pdf)

    @_takes_x_for_s
    def pdf(self, s: ArrayLike) -> Any:
        return _elementwise(self._curve.pdf, s)

    @_takes_x_for_s
    def logpdf(self, s: ArrayLike) -> Any:
        return _elementwise(self._curve.log_pdf, s)

    @_takes_x_for_s
    def cdf(self, s: ArrayLike) -> Any:
        return np.exp(self.logcdf(s))

    @_takes_x_for_s
    def logcdf(self, s: ArrayLike) -> Any:
        return _elementwise(lambda flat: self._log_probability(flat, below=True), s)

    @_takes_x_for_s
    def sf(self, s: ArrayLike) -> Any:
        return np.exp(self.logsf(s))

    @_takes_x_for_s
    def logsf(self, s: ArrayLike) -> Any:
        return _elementwise(lambda flat: self._log_probability(flat, below=False), s)

    def ppf(self, q: ArrayLike) -> Any:
        """The inverse of `cdf`. As in SciPy, it is NaN outside [0, 1]."""
        return _elementwise(lambda flat: self._quantiles(flat, 1 - flat), q)

    def isf(self, q: ArrayLike) -> Any:
        return _elementwise(lambda flat: self._quantiles(1 - flat, flat), q)

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """Random values of this level alone; `sample_spectra` draws whole, correlated spectra.

        Without `random_state` they follow `numpy.random.seed`, as in SciPy. A seed makes a
        `numpy.random.Generator`, where SciPy makes a `RandomState`.
        """
        source: Any = np.random if random_state is None else random_state
        legacy = source is np.random or isinstance(source, np.random.RandomState)
        return self.ppf((source if legacy else np.random.default_rng(source)).random(size))

    def expect(
        self,
        func: Callable[[float], float] | None = None,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        **options: Any,
    ) -> float:
        """The mean of func(s), or of s, over lb < s < ub. Other options go to `scipy.integrate.quad`.

        Raises ValueError if func grows about as fast as a tail falls, where SciPy warns and gives a number.
        """
        low, high = (
            0.0 if lb is None else max(float(lb), 0.0),
            math.inf if ub is None else max(float(ub), 0.0),
        )
        if func is not None:
            self._require_convergence(func, min(low, high), max(low, high))
        log_mass = self._log_between(low, high) if conditional else 0.0

        def integrand(s: float) -> float:
            weight = math.exp(self.logpdf(s) - log_mass)
            return weight and weight * (s if func is None else func(s))

        peak = np.clip(self.ppf([1e-6, 0.5, 1 - 1e-6]), min(low, high), max(low, high))
        edges = [low, *(peak if low <= high else peak[::-1]), high]  # so that quad cannot miss the peak
        pieces = (scipy.integrate.quad(integrand, a, b, **options) for a, b in pairwise(edges) if a != b)
        return math.fsum(piece[0] for piece in pieces)

    def moment(self, order: float) -> float:
        """The mean of s^order. Unlike SciPy it takes any real order, unless `expect` refuses it."""
        power = float(order)
        if power in _PLAIN_ORDERS:
            return self._average(lambda s: s**power)
        unit = self.median()  # in which no power underflows in a tail where it should grow
        return self.expect(lambda s: (s / unit) ** power) * unit**power

    def entropy(self) -> float:
        """The differential entropy, −∫ pdf ln(pdf) ds."""
        return self.expect(lambda s: -self.logpdf(s))

    def mean(self) -> float:
        return self.moment(1)

    def var(self) -> float:
        return self._central_moment(2)

    def std(self) -> float:
        return math.sqrt(self.var())

    def stats(self, moments: str = "mv") -> Any:
        """Those of the mean (m), variance (v), skewness (s) and excess kurtosis (k) that are named."""
        if not moments or set(moments) - set("mvsk"):
            raise ValueError(f"moments must be made of the letters m, v, s and k; got {moments!r}.")
        variance, third, fourth = map(self._central_moment, (2, 3, 4))
        values = {"m": self.mean(), "v": variance, "s": third / variance**1.5, "k": fourth / variance**2 - 3}
        chosen = tuple(value for letter, value in values.items() if letter in moments)
        return chosen if len(chosen) > 1 else chosen[0]

    def median(self) -> float:
        return float(self.ppf(0.5))

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        tail = (1 - np.asarray(confidence, dtype=float)) / 2
        if ((tail < 0) | (tail > 0.5)).any():
            raise ValueError(f"confidence must be between 0 and 1; got {confidence!r}.")
        return self.ppf(tail), self.isf(tail)

    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def __repr__(self) -> str:
        masses = ", ".join(f"{mass:g}" for mass in self.sea_masses)
        sea = f"sea masses {masses}" if masses else "quenched"
        return f"<Law of level {self.k} at ρ = {self.rho:g}, ν = {self.nu}: {self.ensemble}, {sea}>"

    def _log_probability(self, s: Array, below: bool) -> Array:
        logs, lower = self._curve.log_smaller_side(s)
        other = lower != below
        logs[other] = np.log1p(-np.exp(logs[other]))
        return logs

    def _log_between(self, low: float, high: float) -> float:
        logs = self.logsf([low, high]) if min(low, high) > self.median() else self.logcdf([low, high])
        return float(logs.max() + np.log(-np.expm1(logs.min() - logs.max())))

    def _require_convergence(self, func: Callable[[float], float], low: float, high: float) -> None:
        """Towards each open end, |func| times the probability that is left beyond must fall."""
        ends = [
            (low == 0, self.ppf, self.cdf(high), np.array([1e-6, 1e-12])),
            (high == math.inf, self.isf, self.sf(low), np.array([1e-20, 1e-30])),
        ]
        for is_open, quantile, mass, shares in ends:
            if is_open and mass * shares[-1] > 0:
                with np.errstate(over="ignore"):
                    near, far = shares * [abs(func(s)) for s in quantile(mass * shares)]
                if near != 0 and not far < near / 2:
                    raise ValueError(
                        "this mean diverges, or rests on a far tail, where the law is only approximate; "
                        "to cut the tail off, give `expect` the bounds lb and ub."
                    )

    def _average(self, function: Callable[[Array], Array]) -> float:
        """A Gauss rule on each piece of the spline, and on the right tail. The left one holds too little."""
        (nodes, weights), breaks = unit_rule(12), self._curve.breaks
        breaks = np.append(breaks, breaks[-1] + np.arange(1, 5))
        widths = np.diff(breaks)[:, None]
        s = breaks[:-1, None] + widths * nodes
        return float(np.sum(widths * weights * self.pdf(s) * function(s)))

    def _central_moment(self, order: int) -> float:
        mean = self.mean()
        return self._average(lambda s: (s - mean) ** order)

    def _quantiles(self, below: Array, above: Array) -> Array:
        s = np.select([below == 0, above == 0], [0.0, np.inf], np.nan)
        for side, chance, other in ((True, below, above), (False, above, below)):
            chosen = (chance > 0) & (chance <= other)
            s[chosen] = self._invert(np.log(chance[chosen]), below=side)
        return s

    def _invert(self, target: Array, below: bool) -> Array:
        """Newton's method for the log of a probability against log s, from a linear interpolation."""
        order = slice(None, None, 1 if below else -1)
        grid = np.concatenate([[1e-300], self._curve.breaks[self._curve.breaks > 0], [30.0, 100.0]])
        grid = np.unique(grid)[order]
        s = np.exp(np.interp(target, self._log_probability(grid, below), np.log(grid)))
        for _ in range(_NEWTON_STEPS):
            logs = self._log_probability(s, below)
            step = (target - logs) * np.exp(logs - self._curve.log_pdf(s) - np.log(s))
            s = np.maximum(s * np.exp(np.clip(step if below else -step, -1, 1)), 1e-320)
            if not (np.abs(step) > 1e-9).any():
                break
        return s
