"""The laws of the lowest levels: their tables and splines, and the lookup that finds or computes them."""

from .interface import checked_rho, density, level, open_table, sample_spectra
from .law import Law
from .lookup import (
    HEAVIEST,
    MAX_NU,
    TablePaths,
    crossover_table,
    default_nu,
    own_nus,
    rough_laws,
    rough_table,
    shipped_nus,
    unperturbed_laws,
)
from .rough import RoughLaws, RoughTable
from .table import Laws, LawTable

__all__ = [
    "HEAVIEST",
    "MAX_NU",
    "Law",
    "LawTable",
    "Laws",
    "RoughLaws",
    "RoughTable",
    "TablePaths",
    "checked_rho",
    "crossover_table",
    "default_nu",
    "density",
    "level",
    "open_table",
    "own_nus",
    "rough_laws",
    "rough_table",
    "sample_spectra",
    "shipped_nus",
    "unperturbed_laws",
]
