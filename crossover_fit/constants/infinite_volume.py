"""The extrapolation of Σ and F² to infinite volume, linearly in 1/L**power with L = V^¼."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..least_squares import LinearFit
from ..numeric import finite_number
from ..parameters import Lattice
from ..remarks import Remark, fault, merged, note
from ..results.constants import Constants
from ..results.quantity import Quantity
from ..verdict.common import judge_estimates
from ..verdict.tolerances import SIGNIFICANCE
from ..wording import SYMBOLS, format_shape, format_theory, option
from .limits import (
    common_beta,
    common_theory,
    inherited_remarks,
    lattice_results,
    same_ensemble,
    whose_constants,
)

PAPERS_POWER, EXPANSIONS_POWER = 1.0, 2.0  # the ε expansion's corrections go like 1/(F²L²)


def extrapolate(results: Iterable[Constants], *, power: float = 1) -> Any:
    """Take the constants to infinite volume along a straight line, as the source paper does.

    The sea masses stay as they are. `chiral_limit` uses the known form of the corrections instead.

    Parameters
    ----------
    results
        From `low_energy_constants`, on independent ensembles of one theory, model and β, at two volumes or
        more with one aspect ratio.
    power
        The constants are fitted linearly in 1/L**power, where L = V^¼. The source paper's tables use 1, and
        the ε expansion suggests 2. The systematic error includes the change to the other of these.

    Returns
    -------
    IcpConstants or U1Constants
        With `shape` None.
    """
    if not 0 < finite_number(option("power"), power) <= 16:
        raise ValueError(f"{option('power')} must be a positive number, at most 16; got {power!r}.")
    power = float(power)
    other_power = PAPERS_POWER if power >= 1.5 else EXPANSIONS_POWER
    volumes = _checked(results)
    first = volumes[0]
    lines = {name: _Line(volumes, name, power) for name in ("sigma", first.SECOND)}
    quantities = {name: line.quantity(other_power) for name, line in lines.items()}
    with_second = {_volume(one) for one in volumes if first.SECOND in one.answers()}
    untested = "Two volumes cannot test that form. " if len(set(map(_volume, volumes))) == 2 else ""
    remarks = [
        *_judge(volumes, lines),
        note(f"{untested}The systematic error includes the change to {format_power(other_power)}.", "power"),
    ]
    if len(with_second) == 1:
        text = f"{SYMBOLS[first.SECOND]} is not extrapolated, since only one volume has it."
        remarks.append(note(text, "one volume"))
    estimates = quantities if len(with_second) > 1 else {"sigma": quantities["sigma"]}
    remarks += judge_estimates(estimates, remarks)
    p_values = [line.p_value for line in lines.values() if line.p_value >= 0]
    theory = common_theory(volumes)
    return type(first)(
        theory=replace(theory, sea_masses=first.sea_masses),
        lattice=Lattice(beta=common_beta(volumes)),
        quantities=quantities,
        remarks=merged(remarks),
        p_value=min(1.0, len(p_values) * min(p_values)) if p_values else math.nan,
        conventions=(
            f"Infinite volume, linearly in {format_power(power)} with L = V^¼, in lattice units.",
            whose_constants(theory.fermions, with_f2=bool(with_second)),
        ),
        volumes=volumes,
        power=power,
    )


def format_power(power: float) -> str:
    return "1/L" if power == 1 else f"1/L^{power:g}"


class _Line:
    """A weighted straight line through one constant's values. The intercept is `weights` · values.

    Results without that constant get no weight. It is NaN unless two volumes have it.
    """

    def __init__(self, results: Sequence[Constants], name: str, power: float) -> None:
        self._results, self._name = results, name
        y, error = np.array([(one.quantities[name].value, one.quantities[name].error) for one in results]).T
        known = np.isfinite(y)
        x = np.array([_volume(one) ** (-power / 4) for one in results])[known]
        self.weights = np.zeros(len(y))
        self.intercept = self.error = self.p_value = math.nan
        if len(set(x)) > 1 and (error[known] > 0).all():
            unit = float(error[known].max())
            fit = LinearFit(np.vander(x / x.max(), 2, increasing=True), np.diag((error[known] / unit) ** 2))
            self.weights[known], self.error = fit.weights[0], unit * float(fit.errors()[0])
            self.intercept, self.p_value = float(fit.weights[0] @ y[known]), fit.p_value(y[known] / unit)

    def quantity(self, other_power: float) -> Quantity:
        """The intercept with its errors. The jackknife runs over each volume's configurations in turn."""
        inherited, shifts = [], []
        for one, weight in zip(self._results, self.weights, strict=True):
            samples = one.jackknife.get(self._name, np.zeros(1))
            shifts.append(np.zeros(len(one.jackknife.get("sigma", [0])) - 1))
            if weight:
                inherited.append(weight * one.quantities[self._name].systematic)
                shifts[-1] += weight * (samples[1:] - samples[0])
        change = _Line(self._results, self._name, other_power).intercept - self.intercept
        jackknife = self.intercept + np.concatenate([[0.0], *shifts])
        systematic = math.hypot(change, *inherited)
        return Quantity(self.intercept, self.error, systematic=systematic, jackknife=jackknife)


def _volume(result: Constants) -> int:
    return math.prod(result.shape or ())


def _judge(volumes: Sequence[Constants], lines: Mapping[str, _Line]) -> Iterator[Remark]:
    yield from inherited_remarks(volumes)
    instead = "Take chiral_limit (--chiral-limit), which corrects each box for its own shape."
    if len({tuple(length / one.shape[0] for length in one.shape) for one in volumes if one.shape}) > 1:
        yield fault("aspect", "The lattices differ in aspect ratio, so no line in 1/L joins them.", instead)
    for name, line in lines.items():
        if line.p_value < SIGNIFICANCE:
            text = f"{SYMBOLS[name]} is not on a straight line (p = {line.p_value:.1g})."
            yield fault("line", text, f"Dropping a volume would only hide that. {instead}")
        elif line.intercept < -line.error:
            yield fault("negative", f"{SYMBOLS[name]} comes out negative; the volumes are too small.")


def _checked(results: Any) -> tuple[Constants, ...]:
    listed = lattice_results(results, "extrapolate")
    if len(set(map(_volume, listed))) < 2:
        raise ValueError("extrapolating needs results at two different volumes or more.")
    if len({one.model for one in listed}) > 1:
        raise ValueError("the results mix the ICP and U(1) models; extrapolate each alone.")
    if len(theories := {(one.ensemble, one.sea_masses) for one in listed}) > 1:
        spelt = " and ".join(sorted(format_theory(*theory) for theory in theories))
        raise ValueError(f"the results mix theories ({spelt}); extrapolate each alone.")
    for one in listed:
        if one.rho_fits and not one.strengths:
            raise ValueError(
                f"the result on {format_shape(one.shape)} lacks {SYMBOLS[one.SECOND]}; see its warnings."
            )
    if any(same_ensemble(*pair) for pair in itertools.combinations(listed, 2)):
        raise ValueError("two results come from the same spectra, but they must be independent; keep one.")
    return tuple(sorted(listed, key=_volume))
