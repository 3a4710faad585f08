"""The one form in which the fits, the checks and the figures see spectra."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..chains.autocorrelation import Rows
from ..chains.chain import Chain
from ..fermions import Fermions
from ..laws import MAX_NU, Laws, LawTable, TablePaths, crossover_table, rough_laws, unperturbed_laws
from ..numeric import Array, Integers
from ..parameters import Theory
from ..remarks import Remark
from ..theory import Symmetry

LAWS_LEVELS = 8  # no table has more
_PER_ROW = ("nu", "all_values", "would_be_zeros", "misgrouped")


@dataclass(frozen=True)
class Sector:
    """The rows with one number of zero modes, and their exact laws.

    Their `count` is their number. With weights they have an `effective` one, and a `share` of the whole.
    """

    nu: int
    rows: Rows | slice
    count: int
    effective: float
    share: float
    symmetry: Symmetry
    sea: tuple[float, ...]
    table: TablePaths

    @cached_property
    def crossover(self) -> LawTable:
        return crossover_table(self.symmetry, self.nu, self.table)

    def laws(self, delta: float, rho: float = 0.0) -> Laws:
        if rho and not self.sea:
            return self.crossover.at(float(self.symmetry.coordinate(rho)))
        return unperturbed_laws(self.symmetry, self.nu, tuple(mass / delta for mass in self.sea), self.table)


@dataclass(frozen=True, eq=False)
class Sample:
    """Spectra that are finite, positive and ascending, each with its ν.

    Attributes
    ----------
    chain
        The levels, with one value for each group of copies and with both Kramers partners.
    theory
        As far as it was stated.
    sea
        The sea masses that are light enough to matter to the laws, in the eigenvalues' unit.
    listed_once
        Whether each Kramers pair came as one level, and was doubled.
    nu_is_assumed
        Whether the fermions feel the topological charge, and nobody has stated it.
    mass
        The quark mass that was removed from Wilson or domain-wall eigenvalues, and otherwise 0.
    thresholds
        If the chain holds no levels, but mode numbers as they were counted: the λ of each of its columns.
    source, remarks
        What was read and how; what was done to it, and what is odd or wrong about it.
    all_values
        Every value of every row, where the chain lacks some: the copies, and the levels of the longer rows.
        NaN stands where a row has ended.
    would_be_zeros, copy_spread, misgrouped
        With copies: how many of each row's values stand before its first level; how far the copies of a low
        level typically lie apart; and whether each row falls into groups at another place than its ν implies.
    """

    chain: Chain
    nu: Integers
    theory: Theory
    sea: tuple[float, ...] = ()
    table: TablePaths = None
    listed_once: bool = False
    nu_is_assumed: bool = False
    mass: float = 0.0
    thresholds: Array | None = None
    source: str = ""
    remarks: tuple[Remark, ...] = ()
    all_values: Array | None = None
    would_be_zeros: Integers | None = None
    copy_spread: float = 0.0
    misgrouped: NDArray[np.bool_] | None = None

    def __len__(self) -> int:
        return len(self.chain)

    @property
    def values(self) -> Array:
        return self.chain.values

    @property
    def counted(self) -> Array:
        """Every value that the mode number counts."""
        return self.values if self.all_values is None else self.all_values

    @cached_property
    def lowest_of_columns(self) -> Array:
        return np.fmin.reduce(self.counted, axis=0)

    @cached_property
    def symmetry(self) -> Symmetry:
        return self.theory.symmetry

    @cached_property
    def fermions(self) -> Fermions:
        return self.theory.kind

    @cached_property
    def columns(self) -> Array:
        """The levels that have laws, in the chain's unit and with the axes (level, configuration)."""
        return np.divide(self.values[:, :LAWS_LEVELS].T, self.chain.unit, order="C")

    @cached_property
    def sectors(self) -> list[Sector]:
        counts, sectors = np.bincount(self.nu), []
        for nu in np.flatnonzero(counts).tolist():
            rows = slice(None) if counts[nu] == len(self) else np.flatnonzero(self.nu == nu)
            sizes = int(counts[nu]), self.chain.effective(rows), self.chain.share(rows)
            sectors.append(Sector(nu, rows, *sizes, self.symmetry, self.sea, self.table))
        return sectors

    def sector_means(self, series: Array) -> Array:
        """The means of some series, whose last axis runs over the rows. Theirs runs over the sectors."""
        return np.stack([self.chain.mean(series, sector.rows) for sector in self.sectors], axis=-1)

    def by_row(self, of_sectors: Array) -> Array:
        """Values whose last axis runs over the sectors, in a form that broadcasts against the rows."""
        if len(self.sectors) == 1:
            return of_sectors
        return of_sectors[..., np.searchsorted([sector.nu for sector in self.sectors], self.nu)]

    def about_sector_means(self, series: Array) -> Array:
        return series - self.by_row(self.sector_means(series))

    def weighted_scatter(self, series: Array) -> Array:
        """Some series about each sector's centre, times the weights over their root mean square.

        Their covariance, over a sector's effective size, is that of its means. The centre is taken without
        the weights' signs, which may cancel in a small sector.
        """
        if self.chain.weights is None:
            return self.about_sector_means(series)
        shares = self.chain.shares
        unsigned = replace(self, chain=replace(self.chain, weights=np.abs(shares)))
        return unsigned.about_sector_means(series) * shares / np.sqrt(np.mean(shares**2))

    @cached_property
    def quenched_means(self) -> Array:
        """⟨s_k⟩ at ρ = 0 and without the sea, averaged over the rows: a guide, and no part of any result."""
        laws = [rough_laws(self.symmetry, min(one.nu, MAX_NU), (), self.table) for one in self.sectors]
        means = [one.moments[0, : min(other.levels for other in laws)] for one in laws]
        return np.average(means, axis=0, weights=[sector.count for sector in self.sectors])

    @property
    def levels(self) -> int:
        """How many levels both the data and the laws have."""
        return min(len(self.columns), len(self.quenched_means))

    def quenched_delta(self, level: int) -> float:
        """A first Δ in the chain's unit, from one level alone. Sea quarks make the true one smaller."""
        return float(self.columns[level - 1].mean() / self.quenched_means[level - 1])

    @cached_property
    def delta_history(self) -> Array:
        """Each row's relative excess of Δ: that of its top two levels over their sector's mean."""
        top = self.columns[-2:].sum(axis=0)
        return top / self.by_row(np.array([top[sector.rows].mean() for sector in self.sectors])) - 1

    def sea_in_spacings(self, delta: float) -> tuple[float, ...]:
        """All the sea masses over Δ, for the smooth density."""
        return tuple(min(mass / delta, 1e12) for mass in self.theory.masses)

    def stretch_by_heavy_flavours(self, delta: float) -> float:
        """The fraction by which the sea masses that are not in `sea` would raise a Δ from the laws."""
        left_out = self.theory.masses[len(self.sea) :]
        return sum(self.symmetry.zero_modes_per_flavour * delta / (np.pi * mass) for mass in left_out)

    def subset(self, rows: Rows | slice) -> Sample:
        parts = {name: column[rows] for name in _PER_ROW if (column := getattr(self, name)) is not None}
        return replace(self, chain=self.chain.part(rows), **parts)

    def with_values(self, values: Array) -> Sample:
        return replace(self, chain=replace(self.chain, values=values))

    def unweighted(self) -> Sample:
        return self if self.chain.weights is None else replace(self, chain=replace(self.chain, weights=None))

    def with_remarks(self, *remarks: Remark) -> Sample:
        return replace(self, remarks=(*self.remarks, *remarks))

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}
