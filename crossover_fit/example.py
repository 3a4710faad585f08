"""The spectra that ship with the package, for the demonstration and the manual."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from .reading import read_spectra
from .spectra import Spectra

SHAPE, BETA = (4, 4, 4, 4), 1.0
TWISTS = (0.0, 0.01, 0.03)
STUDY = Path(__file__).parent / "example_data" / "study"  # nine mock ensembles, with their study.toml


def example_spectra(twist: float) -> Spectra:
    """Real lattice spectra: quenched SU(2) with staggered fermions on 4⁴ at β = 1.0.

    The twists 0, 0.01 and 0.03 were measured on the same 5000 configurations, by a simulation that is
    independent of the `lattice` package.
    """
    if twist not in TWISTS:
        raise ValueError(f"the example has the twists 0, 0.01 and 0.03; got {twist!r}.")
    spectra = read_spectra(Path(__file__).parent / "example_data" / f"phi{abs(twist):g}.txt.gz")
    n, levels = spectra.shape
    text = f"Example: {n} configurations of {levels} levels, SU(2) on 4×4×4×4 at β = 1, twist {twist:g}"
    return replace(spectra, description=text)
