"""Spectra that have been checked, together with the theory by which they are fitted.

`preparation` makes a `Sample` of whatever a user passes. On the way, `copies` reduces quartets and doublets
to single levels, and `kramers` makes sure that both Kramers partners are listed.
"""

from .preparation import MIN_CONFIGS, TheoryOptions, prepare, within_laws
from .sample import Sample, Sector

__all__ = ["MIN_CONFIGS", "Sample", "Sector", "TheoryOptions", "prepare", "within_laws"]
