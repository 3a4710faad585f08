"""One level's pdf on the whole half-line: a spline, continued by a power law and by a Gaussian.

The spline's error is absolute, so its own tails are noise. They are replaced where the pdf falls to FLOOR.
The probabilities below and above s are the integrals of this pdf from either end, so they are monotonic,
and the smaller of the two keeps its relative accuracy.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import scipy

from ..numeric import Array
from ..theory.quadrature import unit_rule
from .grids import Spline

FLOOR = 5e-10
_SCAN = 20  # points in each piece of the spline at which to look for the floor; an end piece spans five nodes
_LEAST_DECAY = 0.5  # keeps a coarse table's right tail falling; true slopes and curvatures exceed 1
_NEWTON_STEPS = 60
_LOG_FLOOR = math.log(FLOOR)
_LARGEST = np.finfo(float).max


@dataclass(frozen=True)
class PowerLaw:
    """The pdf FLOOR (s/start)^power, below `start`."""

    start: float
    power: float

    def log_pdf(self, s: Array) -> Array:
        return _LOG_FLOOR + self.power * (np.log(s) - math.log(self.start))

    def log_mass(self, s: Array) -> Array:
        """Of the probability below s."""
        return self.log_pdf(s) + np.log(s) - math.log(self.power + 1)


@dataclass(frozen=True)
class Gaussian:
    """The pdf FLOOR exp(−slope d − curvature d²), at a distance d beyond `start`."""

    start: float
    slope: float
    curvature: float

    def log_pdf(self, s: Array) -> Array:
        distance = s - self.start
        with np.errstate(over="ignore"):
            return np.maximum(_LOG_FLOOR - distance * (self.slope + self.curvature * distance), -_LARGEST)

    def log_mass(self, s: Array) -> Array:
        """Of the probability above s."""
        root = math.sqrt(self.curvature)
        scaled = scipy.special.erfcx(root * np.minimum(s - self.start, 1e300) + self.slope / (2 * root))
        return self.log_pdf(s) + np.log(scaled * math.sqrt(math.pi) / (2 * root))


class ContinuedPdf:
    """A spline between `left.start` and `right.start`, and the tails beyond. Methods take flat arrays."""

    def __init__(self, spline: Spline) -> None:
        self.left, self.right = _matched_tails(spline)
        knots = np.unique(spline.t)
        inside = knots[(knots > self.left.start) & (knots < self.right.start)]
        self.breaks = np.concatenate([[self.left.start], inside, [self.right.start]])
        self._body = _pieces(spline, self.breaks)
        self._below = self._body.antiderivative()
        self._below.c[-1] += math.exp(self.left.log_mass(self.breaks[0])) if self.left.start else 0.0
        self._above = _pieces(spline, self.breaks[::-1]).antiderivative()  # which starts from the right
        self._above.c *= -1
        self._above.c[-1] += math.exp(self.right.log_mass(self.breaks[-1]))
        self._middle = self.breaks[self._below(self.breaks).searchsorted(0.5)]
        total = self._below(self._middle) + self._above(self._middle)  # 1, but for the spline's error
        self._below.c /= total
        self._above.c /= total
        self._log_total = math.log(total)

    def pdf(self, s: Array) -> Array:
        values = self._body(s)
        outside = np.flatnonzero((s < self.left.start) | (s > self.right.start))
        if len(outside):
            values[outside] = np.exp(self.log_pdf(s[outside]))
        return values

    def log_pdf(self, s: Array) -> Array:
        return self._by_region(s, self.left.log_pdf, lambda x: np.log(self._body(x)), self.right.log_pdf)

    def log_probability(self, s: Array, below: bool) -> Array:
        """The log of the probability below s, or else above it. It is integrated from the nearer end."""

        def body(x: Array) -> Array:
            lower, values = x <= self._middle, np.empty(len(x))
            values[lower], values[~lower] = self._below(x[lower]), self._above(x[~lower])
            return np.log(values) + self._log_total

        logs = self._by_region(s, self.left.log_mass, body, self.right.log_mass) - self._log_total
        far_side = (s <= self._middle) != below
        logs[far_side] = np.log1p(-np.exp(logs[far_side]))
        return logs

    def quantile(self, q: Array, below: bool) -> Array:
        """The s that has the probability 0 < q < 1 below it, or else above it."""
        s, small = np.empty(len(q)), q <= 0.5
        s[small] = self._invert(np.log(q[small]), below)
        s[~small] = self._invert(np.log1p(-q[~small]), not below)
        return s

    @cached_property
    def gauss_rule(self) -> tuple[Array, Array]:
        """Points, and weights that include the pdf. The left tail holds too little to need any."""
        (nodes, weights), breaks = unit_rule(12), np.append(self.breaks, self.breaks[-1] + np.arange(1, 5))
        widths = np.diff(breaks)[:, None]
        s = (breaks[:-1, None] + widths * nodes).ravel()
        return s, (widths * weights).ravel() * self.pdf(s)

    def stats(self) -> tuple[float, float, float, float]:
        """The mean, the variance, the skewness and the excess kurtosis."""
        s, weights = self.gauss_rule
        shift = s - (mean := float(weights @ s))
        variance, third, fourth = (weights @ power for power in np.cumprod([shift] * 4, axis=0)[1:])
        return mean, variance, third / variance**1.5, fourth / variance**2 - 3

    def expect(
        self, func: Callable[[float], float], low: float, high: float, conditional: bool, **options: Any
    ) -> float:
        """The integral of func times the pdf. It works in logarithms, so the bounds may lie far in a tail."""
        bounds = np.sort([low, high])
        logs = np.sort(self.log_probability(bounds, below=bounds[0] <= self._middle))
        log_mass = logs[1] + np.log(-np.expm1(logs[0] - logs[1])) if logs[0] < logs[1] else -math.inf
        self._require_convergence(func, bounds, math.exp(log_mass))

        def integrand(s: float) -> float:
            weight = math.exp(self.log_pdf(np.array([s]))[0] - (log_mass if conditional else 0.0))
            return weight and weight * func(s)

        peak = np.clip(self.quantile(np.array([1e-6, 0.5, 1 - 1e-6]), below=True), *bounds)
        edges = np.union1d(bounds, peak)  # so that quad cannot miss the peak
        total = math.fsum(scipy.integrate.quad(integrand, a, b, **options)[0] for a, b in pairwise(edges))
        return total if low <= high else -total

    def _require_convergence(self, func: Callable[[float], float], bounds: Array, mass: float) -> None:
        """Towards each open end, |func| times the share of `mass` that is left beyond must fall."""
        ends = [(bounds[0] == 0, True, [1e-6, 1e-12]), (bounds[1] == math.inf, False, [1e-20, 1e-30])]
        for is_open, below, shares in ends:
            if is_open and mass * shares[-1] > 0:
                points = self.quantile(np.multiply(mass, shares), below)
                with np.errstate(over="ignore"):
                    near, far = np.multiply(shares, [abs(func(s)) for s in points])
                if near != 0 and not far < near / 2:
                    raise ValueError(
                        "this mean diverges, or rests on a far tail, where the law is only approximate; "
                        "to cut the tail off, give `expect` the bounds lb and ub."
                    )

    def _invert(self, target: Array, below: bool) -> Array:
        """Newton's method for the log of a probability against log s, from a linear interpolation."""
        if not len(target):
            return target
        grid = np.union1d([1e-300, 30.0, 100.0], self.breaks[self.breaks > 0])[:: 1 if below else -1]
        s = np.exp(np.interp(target, self.log_probability(grid, below), np.log(grid)))
        for _ in range(_NEWTON_STEPS):
            logs = self.log_probability(s, below)
            step = (target - logs) * np.exp(logs - self.log_pdf(s) - np.log(s))
            s = np.maximum(s * np.exp(np.clip(step if below else -step, -1, 1)), 1e-320)
            if not (np.abs(step) > 1e-9).any():
                break
        return s

    def _by_region(self, s: Array, *functions: Callable[[Array], Array]) -> Array:
        """Logarithms from the left tail, the body and the right tail. Outside the support they are −∞."""
        left, right = s < self.left.start, s > self.right.start
        regions = [left & (s > 0), ~(left | right), right & (s < math.inf)]
        logs = np.full(len(s), -np.inf)
        with np.errstate(divide="ignore"):
            for region, function in zip(regions, functions, strict=True):
                if region.any():
                    logs[region] = function(s[region])
        return logs


def _pieces(spline: Spline, breaks: Array) -> Any:
    """The spline as one polynomial after each break, which SciPy evaluates several times faster."""
    inward = np.nextafter(breaks[:-1], breaks[1:])  # the highest derivative jumps at a knot
    return scipy.interpolate.PPoly(
        [spline(inward, n) / math.factorial(n) for n in range(spline.k, -1, -1)], breaks
    )


def _matched_tails(spline: Spline) -> tuple[PowerLaw, Gaussian]:
    """Tails through the points where the pdf falls to FLOOR and to multiples of it.

    Slopes taken between such points are far less noisy than the spline's derivatives at the floor.
    """
    knots = np.unique(spline.t)
    s = np.interp(np.arange((len(knots) - 1) * _SCAN + 1) / _SCAN, np.arange(len(knots)), knots)
    pdf = spline(s)
    peak = int(pdf.argmax())

    def crossing(height: float, outward: slice) -> float:
        points, below = s[outward], pdf[outward] < height
        if not below.any():
            return float(points[-1])
        return scipy.optimize.brentq(
            lambda x: spline(x) - height, *points[below.argmax() - 1 :][:2], xtol=1e-300, disp=False
        )

    start, inner = (crossing(factor * FLOOR, slice(peak, None, -1)) for factor in (1, 10))
    left = PowerLaw(start, math.log(10) / math.log(inner / start) if start else 0.0)
    ends = np.array([crossing(factor * FLOOR, slice(peak, None)) for factor in (1, 30, 900)])
    curvature, slope, _ = np.polyfit(ends - ends[0], -np.log([1, 30, 900]), 2)
    return left, Gaussian(ends[0], max(slope, _LEAST_DECAY), max(curvature, _LEAST_DECAY))
