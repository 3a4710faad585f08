"""Fit low Dirac eigenvalues to the laws of chiral random matrices, for Σ and F².

`read_spectra` reads files, `fit_delta` and `fit_rho` fit them, and `low_energy_constants` gives Σ and F² of
one lattice. `chiral_limit` corrects those for the box and the masses, and its result's `physical` gives MeV.
`level` and `density` are the laws themselves. `__init__.pyi` lists every public name; each is loaded on first
use.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
