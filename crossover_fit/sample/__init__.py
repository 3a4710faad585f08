"""Spectra that have been checked, together with the theory by which they are fitted.

`preparation` makes a `Sample` of whatever a user passes, and `copies` reduces its quartets and doublets to
single levels. `observables` and `staircase` give the numbers of each configuration whose means are fitted.
"""

from .preparation import MIN_CONFIGS, prepare, within_laws
from .sample import Sample, Sector

__all__ = ["MIN_CONFIGS", "Sample", "Sector", "prepare", "within_laws"]
