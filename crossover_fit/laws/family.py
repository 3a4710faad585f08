"""The curves of one class, ν and sea, for one k and one ρ at a time."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..numeric import Array
from ..theory import CHGUE, Symmetry
from ..theory.far_density import far_density
from .continued_pdf import ContinuedPdf
from .grids import Spline
from .lookup import TablePaths, crossover_table, unperturbed_laws
from .table import Laws


@dataclass(frozen=True)
class Family:
    """Its methods take flat arrays of s ≥ 0."""

    symmetry: Symmetry
    nu: int
    sea: tuple[float, ...]
    table: TablePaths

    def pdf_spline(self, k: int, rho: float) -> Spline:
        laws = self._laws(rho)
        if k > laws.levels:
            raise ValueError(f"level {k} is needed, but the table has only the levels 1 to {laws.levels}.")
        return laws.pdf_spline(k)

    def gap_probability(self, s: Array, k: int, rho: float) -> Array:
        """The difference of the cdfs of levels k and k + 1, or of their sfs where those are smaller."""
        upper = ContinuedPdf(self.pdf_spline(k + 1, rho))
        above = np.exp(upper.log_probability(s, below=False))
        if k == 0:
            return above
        if rho == 0 and k % self.symmetry.multiplicity:  # Kramers partners coincide
            return np.zeros(len(s))
        lower = ContinuedPdf(self.pdf_spline(k, rho))
        below = np.exp(lower.log_probability(s, below=True))
        from_left = below - np.exp(upper.log_probability(s, below=True))
        from_right = above - np.exp(lower.log_probability(s, below=False))
        return np.maximum(np.where(below < above, from_left, from_right), 0.0)

    def density(self, s: Array, rho: float) -> Array:
        laws = self._laws(rho)
        values, far = laws.density(np.minimum(s, laws.s_max)), s > laws.s_max
        if far.any():
            values[far] = far_density(self.symmetry, self.nu, rho, s[far], self.sea)
        return values

    def _laws(self, rho: float) -> Laws:
        """The ends of a crossover are taken apart, since they are quick to compute without a table."""
        require_no_twist(self.sea, rho)
        symmetry = CHGUE if math.isinf(rho) else self.symmetry
        if rho == 0 or not symmetry.has_crossover:
            return unperturbed_laws(symmetry, self.nu, self.sea, self.table)
        return crossover_table(symmetry, self.nu, self.table).at(symmetry.coordinate(rho))


def require_no_twist(sea: tuple[float, ...], rho: float) -> None:
    if sea and rho > 0:
        raise ValueError(
            f"laws with sea_masses need rho = 0, since sea quarks do not feel the twist; got rho = {rho:g}. "
            "`sample_spectra` draws twisted spectra with a sea."
        )
