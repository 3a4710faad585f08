"""What the constants in lattice units and in MeV share: an error budget, and the lattices behind a limit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from ..wording import format_lattice, percent
from .record import FrozenDict
from .result import Result

if TYPE_CHECKING:
    from .constants import Constants


class Approach(NamedTuple):
    """How one `quantity` nears its limit along an `axis`: "mass", "spacing" for a², or "volume" for 1/L².

    Each of the limit's volumes has its place, and its corrected value with that one's own total error. The
    fitted `curve` and its total error `band` are given on a `grid`.
    """

    quantity: str
    axis: str
    places: tuple[float, ...]
    values: tuple[float, ...]
    errors: tuple[float, ...]
    grid: tuple[float, ...]
    curve: tuple[float, ...]
    band: tuple[float, ...]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LowEnergyResult(Result):
    """Low-energy constants, with these beside the attributes of `Result`.

    Attributes
    ----------
    budget
        The error of Σ, or of Σ^⅓ in MeV, from each source. In quadrature they give both errors together.
    conventions
        The formulas used, with their numbers.
    volumes
        The results from which a limit was taken.
    light, corrections
        Of a chiral or continuum limit: the number of flavours that became massless; and for each of the
        `volumes`, the factors by which its Σ and F² should exceed those of the limit.
    """

    conventions: tuple[str, ...]
    volumes: tuple[Constants, ...] = ()
    light: int | None = None
    corrections: tuple[tuple[float, float], ...] = ()
    approach: tuple[Approach, ...] = field(default=(), repr=False)

    @property
    def budget(self) -> Mapping[str, float]:
        return FrozenDict(next(iter(self.quantities.values())).sources())

    def given(self) -> tuple[str, ...]:
        is_measured = not self.corrections or any("f2" in one.measured() for one in self.volumes)
        return () if is_measured else ("f2", "f_pi")

    def _limit_lines(self) -> list[str]:
        """The lattices of a limit, its test, and its budget."""
        lines = []
        for index, one in enumerate(self.volumes):
            parts = list(one.answers().values())
            if self.corrections:
                factors = self.corrections[index][: len(one.measured())]
                parts.append(f"correction {' and '.join(f'{factor - 1:+.1%}' for factor in factors)}")
            lines.append(f"  {format_lattice(one)}: {', '.join(parts)}")
        if self.volumes and self.p_value >= 0:
            tested = "that the data agree" if self.corrections else "of the straight line"
            lines.append(f"  Test {tested}: p = {self.p_value:.2g}")
        if (main := next(iter(self.quantities.values()))).budget:
            rows = [*self.budget.items(), ("total", main.total_error)]
            lines.append(f"Error budget of {next(iter(self.answers().values())).split(' =')[0]}")
            lines += [
                f"  {source:<20}{error:<10.2g}{percent(error / main.value):>6}" for source, error in rows
            ]
        return lines
