"""The one-loop corrections of a box, and the Σ and F² whose corrected values match those of some results."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from ..fermions import fermion_kind
from ..fitting.search import Bracket, fixed, minimise
from ..least_squares import whitening_of
from ..numeric import Array, finite_number, whole_number
from ..parameters import checked_sea, checked_shape
from ..results.constants import Constants
from ..theory import symmetry_class
from ..theory.one_loop import MU_PER_F_PI, one_loop_factors
from ..wording import option
from .limits import are_one_mass

_REACH = 3.0  # in ln Σ and ln F²: how far from the measured values the search may go


def one_loop(
    shape: Sequence[int],
    sigma: float,
    f2: float,
    *,
    ensemble: str = "chGSE",
    fermions: str | None = None,
    sea_masses: Any = (),
    light: int | None = None,
    level: float = 0,
) -> tuple[float, float]:
    """The factors by which Σ and F² in a box exceed those of the chiral limit at infinite volume.

    Parameters
    ----------
    shape
        The lattice's four lengths. The twist that gives F² runs along the last.
    sigma, f2
        Those of the chiral limit, in lattice units; for staggered fermions, of a whole field.
    ensemble, fermions, sea_masses
        As in `fit_delta`. The fermions must be stated, since all but "staggered" have the anomaly.
    light
        How many flavours go to the chiral limit. By default those of the smallest mass, unless that is one
        flavour of several. The others belong to the constants.
    level
        The λ at which Σ is measured: the centre of a mode number's window, or 0 for the laws.
    """
    given = {"sigma": sigma, "f2": f2, "level": level}
    sigma, f2, level = (finite_number(name, value) for name, value in given.items())
    if not (sigma > 0 and f2 > 0 and level >= 0):
        raise ValueError(f"sigma and f2 must be positive, and level must not be negative; got {given}.")
    masses = checked_sea(sea_masses)
    count, anomaly = light_flavours(fermions, masses, light), fermion_kind(fermions).anomaly
    box = checked_shape(shape), sigma, f2, symmetry_class(ensemble)
    return one_loop_factors(*box, masses[:count], masses[count:], anomaly=anomaly, level=level)


def light_flavours(fermions: str | None, masses: Sequence[float], light: Any) -> int:
    """How many of the ascending `masses` go to the chiral limit, if there is such a limit."""
    kind = fermion_kind(fermions)
    if kind.name is None:
        raise ValueError(
            f"the corrections depend on the kind of fermion, so the fits must state {option('fermions')}."
        )
    if kind.anomaly and not masses:
        raise ValueError(
            f"quenched {kind.name} spectra have no chiral limit: the anomaly makes their Σ grow like ln V. "
            f"Quote the value of the box, or if there are sea quarks, state {option('sea_masses')}."
        )
    count = masses.count(masses[0]) if masses else 0
    if light is not None:
        count = whole_number(option("light"), light, least=1 if masses else 0)
    elif count == 1 < len(masses):
        raise ValueError(
            f"one flavour is lighter than the rest; say how many go to the chiral limit: {option('light')}."
        )
    if count > len(masses):
        raise ValueError(f"{option('light', count)} is more than the {len(masses)} sea masses.")
    return count


class Matching:
    """The fit of Σ and F² in the chiral limit to the `volumes`, with their correlations.

    The parameters are ln Σ, ln F², and the c of each one's unknown term c M²/F². A c is fitted if its
    constant was measured at two light masses or more, and is otherwise 0. The data are the logarithms of the
    `measured` constants, and then that of a given `f2` if it has an error; without one, it fixes F².

    Attributes
    ----------
    measured
        The volume and the name of each measured constant.
    best, free
        The parameters at the minimum, and which of them were fitted.
    covariance
        That of the data.
    """

    def __init__(self, volumes: Sequence[Constants], light: int, f2: tuple[float, float] | None) -> None:
        self.volumes, self._light = volumes, light
        self.measured = [(one, name) for one in volumes for name in one.measured()]
        data = [(one.quantities[name].value, one.quantities[name].error) for one, name in self.measured]
        values, errors = np.array([*data, f2] if f2 and f2[1] else data).T
        correlations = np.eye(len(values))
        for index, (one, name) in enumerate(self.measured):
            if name == "f2":
                correlations[index, index - 1] = correlations[index - 1, index] = one.correlation
        self._data = np.log(values)
        self.covariance = correlations * np.outer(errors / values, errors / values)
        self._whitening = whitening_of(self.covariance)
        self._brackets = self._search_range(f2)
        self.free = np.array([one.low < one.high for one in self._brackets])
        self.best = self.solve()

    def solve(self, scale: float = 1.0) -> Array:
        """The best parameters, with μ multiplied by `scale`."""
        return np.array(
            minimise(lambda *trial: self._whitening @ self.misfit(np.array(trial), scale), self._brackets)
        )

    def factors(self, parameters: Array, scale: float = 1.0) -> Array:
        """Each volume's Σ and F² over those of the limit."""
        (sigma, f2), factors = np.exp(parameters[:2]), []
        for one in self.volumes:
            fit, light = one.delta_fit, one.sea_masses[: self._light]
            # The laws leave out the heaviest flavours, whose term here would undo what they never did.
            heavy = (fit.sample.sea if fit and not fit.window else one.sea_masses)[self._light :]
            loops = one_loop_factors(
                *(one.shape or (), sigma, f2, symmetry_class(one.ensemble), light, heavy),
                anomaly=fermion_kind(one.fermions).anomaly,
                level=_level(one),
                scale=scale,
            )
            factors.append(loops + parameters[2:] * self.light_mass(one) * sigma / f2**2)
        return np.array(factors)

    def misfit(self, parameters: Array, scale: float = 1.0) -> Array:
        """The data less the model."""
        model = parameters[:2] + np.log(np.maximum(self.factors(parameters, scale), 1e-3))
        own = [model[self.volumes.index(one), int(name == "f2")] for one, name in self.measured]
        return self._data - np.append(own, parameters[1])[: len(self._data)]

    def weights(self) -> Array:
        """How ln Σ and ln F² move with the data, as two rows."""
        return (np.linalg.pinv(self._whitening @ self._jacobian) @ self._whitening)[:2] * self.free[:2, None]

    def p_value(self, extra_variances: Array | float = 0.0) -> float:
        """Of the test that the lattices agree, with larger errors if given; NaN if no datum is to spare."""
        whitening = whitening_of(self.covariance + np.eye(len(self._data)) * extra_variances)
        misfit, jacobian = whitening @ self.misfit(self.best), whitening @ self._jacobian
        left, dof = misfit - jacobian @ np.linalg.pinv(jacobian) @ misfit, len(misfit) - int(self.free.sum())
        return float(scipy.special.chdtrc(dof, left @ left)) if dof > 0 else math.nan

    @cached_property
    def _jacobian(self) -> Array:
        """That of the model, with columns of 0 for the fixed parameters."""
        of_misfit = scipy.optimize.approx_fprime(self.best, self.misfit, 1e-7)
        return -of_misfit.reshape(len(self._data), -1) * self.free

    def expansion_parameter(self, result: Constants) -> float:
        """The larger of M² and |v|, over μ². One loop means nothing unless it is below 1."""
        sigma, f2 = np.exp(self.best[:2])
        return float(max(self.light_mass(result), _level(result)) * sigma / f2 / (2 * MU_PER_F_PI**2 * f2))

    def light_mass(self, result: Constants) -> float:
        return sum(result.sea_masses[: self._light]) / max(self._light, 1)

    def _search_range(self, f2: tuple[float, float] | None) -> list[Bracket]:
        brackets = []
        for name in ("sigma", "f2"):
            having = [one for one, measured in self.measured if measured == name]
            start = math.log(
                f2[0] if name == "f2" and f2 else min(one.quantities[name].value for one in having)
            )
            is_fixed = name == "f2" and f2 and not f2[1]
            constant = fixed(start) if is_fixed else Bracket(start - _REACH, start, start + _REACH)
            several_masses = bool(having) and not are_one_mass([self.light_mass(one) for one in having])
            brackets.append((constant, Bracket(-10.0, 0.0, 10.0) if several_masses else fixed(0.0)))
        return [bracket for kind in zip(*brackets, strict=True) for bracket in kind]


def _level(result: Constants) -> float:
    """The λ at which Σ was measured."""
    return float(np.mean(result.delta_fit.window)) if result.delta_fit and result.delta_fit.window else 0.0


def standing(result: Constants) -> str:
    """Where one lattice stands: the sizes that govern its corrections, or else how to go on."""
    if "f2" not in result.measured() or not (result.delta_fit and (f2 := result.quantities["f2"]).error > 0):
        return "Σ is this box's. Given F, chiral_limit (--chiral-limit --f2 VALUE) corrects it."
    side = min(result.shape or ())
    sizes = f"f_πL = {math.sqrt(2 * f2.value) * side:.3g}"
    if masses := result.sea_masses:
        pion = math.sqrt(masses[0] * result.sigma / f2.value) * side
        sizes = f"m/Δ = {masses[0] / result.delta_fit.delta:.3g}, {sizes}, m_πL = {pion:.3g}"
    try:
        matching = Matching([result], light_flavours(result.fermions, masses, None), None)
    except ValueError as error:
        return f"{sizes}. No one-loop correction: {error}"
    of_sigma, of_f2 = matching.factors(matching.best)[0] - 1
    shifts = f"Σ by {of_sigma:+.1%} and F² by {of_f2:+.1%}"
    return f"{sizes}. One loop shifts {shifts}; chiral_limit (--chiral-limit) undoes that."
