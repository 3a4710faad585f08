# The public names, and where each comes from. `__init__.py` reads this file to load them on first use.

from ._version import __version__
from .constants.chiral_limit import chiral_limit, continuum_limit
from .constants.corrections import one_loop
from .constants.finite_volume import low_energy_constants
from .constants.infinite_volume import extrapolate
from .constants.summary import summary
from .example import example_spectra
from .fitting.figures import plot_levels
from .fitting.fits import fit_delta, fit_rho
from .laws import density, gap_probability, level, open_table, sample_spectra
from .plots.constants import plot_constants, plot_strengths
from .plots.delta import plot_history, plot_modes
from .plots.laws import plot_density, plot_laws
from .plots.levels import plot_cumulative, plot_histograms, plot_ratios, plot_response, plot_spacings
from .reading import read_mode_numbers, read_spectra
from .results.constants import IcpConstants, U1Constants
from .results.fits import DeltaFit, RhoFit
from .results.loading import load_result
from .spectra import Spectra
from .study.running import run_study

__all__ = [
    "DeltaFit",
    "IcpConstants",
    "RhoFit",
    "Spectra",
    "U1Constants",
    "__version__",
    "chiral_limit",
    "continuum_limit",
    "density",
    "example_spectra",
    "extrapolate",
    "fit_delta",
    "fit_rho",
    "gap_probability",
    "level",
    "load_result",
    "low_energy_constants",
    "one_loop",
    "open_table",
    "plot_constants",
    "plot_cumulative",
    "plot_density",
    "plot_histograms",
    "plot_history",
    "plot_laws",
    "plot_levels",
    "plot_modes",
    "plot_ratios",
    "plot_response",
    "plot_spacings",
    "plot_strengths",
    "read_mode_numbers",
    "read_spectra",
    "run_study",
    "sample_spectra",
    "summary",
]
