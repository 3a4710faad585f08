"""A positive quantity with all its errors. Σ and F² follow from Δ and ρ by the chain rule."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ..chains.influence import Influence
from ..chains.shared import SharedChains
from ..numeric import Array
from .record import Record

CHANCE = 2.0  # standard deviations of a difference that are put down to chance


@dataclass(frozen=True)
class ScanPoint(Record):
    """A quantity from the lowest `levels` levels, and its `difference` from the quoted value.

    The two come from the same spectra, and `difference_error` allows for that. For the mode number, `window`
    is the range of λ, and `levels` the mean number of levels below its end.
    """

    levels: int
    value: float
    error: float
    difference: float
    difference_error: float
    window: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class Quantity:
    """A value with its statistical error, which is half of a 68% interval and infinite for a limit.

    `influence` is that on the value's logarithm, so that no unit can overflow. `scan` has the values from
    other numbers of levels, and `jackknife` the value and then those without each configuration. A limit's
    `budget` has the error from each source.
    """

    value: float
    error: float = 0.0
    influence: Influence = field(default_factory=Influence)
    systematic: float = 0.0
    scan: tuple[ScanPoint, ...] = ()
    jackknife: Array | None = None
    budget: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, value: float, influence: Influence, chains: SharedChains) -> Quantity:
        """With the error that follows from the influence."""
        return cls(value, value * chains.error(influence).half_width(), influence)

    @property
    def relative_error(self) -> float:
        return self.error / self.value if self.error < math.inf else self.error

    @property
    def total_error(self) -> float:
        return math.hypot(self.error, self.systematic)

    def sources(self) -> dict[str, float]:
        """The budget, or else the two errors."""
        return dict(self.budget) or {"statistics": self.error, "systematic": self.systematic}

    def with_errors(self, relative: Mapping[str, float]) -> Quantity:
        """With the errors of some numbers that were given, by their source."""
        added = {source: error * self.value for source, error in relative.items() if error}
        return replace(self, error=math.hypot(self.error, *added.values()), budget=self.sources() | added)

    @property
    def sensitivity(self) -> float:
        """How large a systematic error must be for the scan to find it, or without one, for any test to."""
        noises = [point.difference_error for point in self.scan if point.difference_error > 0]
        return CHANCE * max(noises, default=self.budget.get("statistics", self.error))

    def power(self, exponent: float, factor: float = 1.0) -> Quantity:
        """factor × quantity**exponent."""

        def mapped(value: float, *errors: float) -> list[float]:
            image = factor * value**exponent
            return [image, *(abs(exponent) * image * (error / value) for error in errors)]

        value, error, systematic = mapped(self.value, self.error, self.systematic)
        scan = []
        for point in self.scan:
            other, own_error, noise = mapped(point.value, point.error, point.difference_error)
            scan.append(ScanPoint(point.levels, other, own_error, other - value, noise, point.window))
        budget = dict(zip(self.budget, mapped(self.value, *self.budget.values())[1:], strict=True))
        return Quantity(value, error, self.influence * exponent, systematic, tuple(scan), budget=budget)

    def scanned(self, levels: int, others: Mapping[int, Quantity], chains: SharedChains) -> Quantity:
        """This value, which rests on `levels` levels, with its scan and its systematic error.

        The laws hold best for the lowest levels. So the value is compared with those from fewer levels, and
        the part of a difference that chance does not explain is its systematic error.
        """
        scan = tuple(self._compared_with(others[count], count, chains) for count in sorted(others))
        unexplained = [
            beyond_chance(point.difference, point.difference_error) for point in scan if point.levels < levels
        ]
        inherited = self.value * self.influence.systematic if self.error < math.inf else 0.0
        return replace(self, scan=scan, systematic=math.hypot(max(unexplained, default=0.0), inherited))

    def _compared_with(self, other: Quantity, levels: int, chains: SharedChains) -> ScanPoint:
        if not max(other.error, self.error) < math.inf:  # a limit has no difference
            return ScanPoint(levels, other.value, other.error, math.nan, math.nan)
        noise = 0.0
        if other.value != self.value:
            noise = chains.error(other.influence * (other.value / self.value) - self.influence).half_width()
        return ScanPoint(levels, other.value, other.error, other.value - self.value, self.value * noise)


MISSING = Quantity(math.nan, math.nan, systematic=math.nan)


def beyond_chance(difference: float, error: float) -> float:
    """The significant part of a difference, √(difference² − 4 error²), or else 0."""
    if not abs(difference) > CHANCE * error:
        return 0.0
    return abs(difference) * math.sqrt(1 - (CHANCE * error / difference) ** 2)
