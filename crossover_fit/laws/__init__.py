"""The laws of the lowest levels: their tables and splines, and the lookup that finds or computes them."""

from .interface import density, gap_probability, level, open_table, sample_spectra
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
from .table import Laws, LawTable, RoughLaws, RoughTable

__all__ = [
    "HEAVIEST",
    "MAX_NU",
    "LawTable",
    "Laws",
    "RoughLaws",
    "RoughTable",
    "TablePaths",
    "crossover_table",
    "default_nu",
    "density",
    "gap_probability",
    "level",
    "open_table",
    "own_nus",
    "rough_laws",
    "rough_table",
    "sample_spectra",
    "shipped_nus",
    "unperturbed_laws",
]
