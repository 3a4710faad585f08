"""The fits' options, checked."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np

from ..laws import TablePaths
from ..numeric import finite_number, python_scalar, whole_number
from ..parameters import Theory
from ..sample import Sample, prepare
from ..wording import option

Levels: TypeAlias = int | Literal["auto"] | None


@dataclass(frozen=True)
class Options:
    """As `fit_delta` and `fit_rho` describe them.

    With `levels_are_for_rho`, a fit of Δ serves a method for ρ that may use more levels than it can.
    """

    theory: Theory = field(default_factory=Theory)
    nu: Any = None
    table: TablePaths = None
    method: str | None = None
    levels: Levels = None
    tail_cut: bool = False
    window: Any = None
    paired: bool | None = None
    levels_are_for_rho: bool = False

    def __post_init__(self) -> None:
        for name in ("method", "levels", "tail_cut", "paired"):
            object.__setattr__(self, name, python_scalar(getattr(self, name)))
        if isinstance(self.levels, str) and self.levels != "auto":
            raise ValueError(f'levels must be a number or "auto"; got {self.levels!r}.')
        if self.tail_cut not in (True, False) or self.paired not in (True, False, None):
            raise ValueError("tail_cut must be True or False, and paired must be True, False or None.")
        object.__setattr__(self, "paired", None if self.paired is None else bool(self.paired))
        object.__setattr__(self, "window", None if self.window is None else _checked_window(self.window))

    def sample_of(self, spectra: Any, **how: Any) -> Sample:
        return prepare(spectra, self.theory, self.nu, self.table, paired=self.paired, **how)

    def level_choices(self, available: int, *, usual: int, least: int, step: int, holder: str) -> list[int]:
        """The numbers of levels to try, the most first.

        A number that the user gives is rounded up to a multiple of `step`. `holder` is what limits it.
        """
        if available < max(least, step):
            raise ValueError(
                f"too few levels: this fit needs {max(least, step)}, but the {holder} have {available}."
            )
        if self.levels == "auto":
            return level_counts(min(available, 8))[::-1]
        if self.levels is None:
            return [min(available, usual)]
        levels = whole_number(option("levels"), self.levels, least=least)
        if levels > available and not self.levels_are_for_rho:
            raise ValueError(
                f"{option('levels', levels)} is too many: the {holder} have only {available}, with any "
                "Kramers partners counted."
            )
        levels = min(levels, available)
        return [levels + -levels % step]


def level_counts(most: int) -> list[int]:
    """2, 4, … and `most` itself: the steps of a scan."""
    return [*range(2, most, 2), most]


def _checked_window(window: Any) -> tuple[float, float]:
    ends = np.asarray(window, dtype=object)
    if ends.shape == (2,):
        low, high = (finite_number(f"each end of {option('window')}", end) for end in ends)
        if 0 <= low < high < math.inf:
            return low, high
    raise ValueError(
        f"{option('window')} must be two values of λ, from 0 upwards and ascending; got {window!r}."
    )
