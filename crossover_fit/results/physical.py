"""The constants in MeV, for one flavour."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..numeric import number_with_error
from ..plots.limit import plot_limit
from ..remarks import merged, warning
from ..wording import format_shape, option, with_error
from . import report
from .limit import Approach, LowEnergyResult
from .quantity import MISSING, Quantity
from .result import shown_as_attributes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .constants import Constants

HBAR_C = 197.3269804  # MeV fm
SPACINGS = (0.002, 0.5)  # in fm. A number outside this range is in another unit
# Each constant's name in MeV, and the power of it that has that unit. f_π² is twice F².
_IN_MEV = {"sigma": ("sigma_cube_root", 1 / 3, 1.0), "f2": ("f_pi", 1 / 2, 2.0)}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Physical(LowEnergyResult):
    """What `physical` and `continuum_limit` return: the attributes of `LowEnergyResult`, and these.

    Attributes
    ----------
    sigma_cube_root, f_pi
        Σ^⅓ and f_π = √2 F in MeV, for one flavour. f_π is NaN if F is not known.
    sigma_cube_root_error, f_pi_error
        The statistical errors, with those of the spacing, Z and a given F.
    sigma_cube_root_systematic, f_pi_systematic
        The systematic errors.
    """

    KIND = "physical"

    sigma_cube_root, sigma_cube_root_error, sigma_cube_root_systematic = shown_as_attributes(
        "sigma_cube_root"
    )
    f_pi, f_pi_error, f_pi_systematic = shown_as_attributes("f_pi")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw how Σ^⅓ nears its limit."""
        return plot_limit(self, ax=ax)

    def answers(self, brief: bool = False) -> dict[str, str]:
        return {
            name: f"{symbol} = {with_error(self.quantities[name].value, self.quantities[name].error)} MeV"
            for name, symbol in {"sigma_cube_root": "Σ^⅓", "f_pi": "f_π"}.items()
            if name != "f_pi" or self.f_pi > 0
        }

    def report(self) -> str:
        return report.page(self, [], self._limit_lines(), [*self.conventions, *self.notes])


def physical_constants(result: Constants, spacing: Any, z: Any) -> Physical:
    """`Constants.physical`."""
    kind = result.theory.kind
    if kind.name is None:
        raise ValueError(
            "the result does not say whether its Σ belongs to one flavour or to four tastes; fit the spectra "
            f"again with {option('fermions')}."
        )
    a, a_error = checked_spacing(spacing, option("spacing"))
    factor, factor_error = (1.0, 0.0) if z is None else number_with_error(option("z"), z, 1e12)
    known = {name: result.quantities[name] for name in result.measured()}
    unit = HBAR_C / a
    fields = in_mev(
        known, result.approach, unit**3 * factor / kind.tastes, unit**2 / kind.tastes, unit / factor
    )
    for name, one in fields["quantities"].items():
        of_z = factor_error / factor / 3 if name == "sigma_cube_root" else 0.0
        fields["quantities"][name] = one.with_errors({"scale": a_error / a, "Z": of_z})
    remarks = [remark for remark in result.remarks if not remark.is_note]
    if result.shape is not None:
        text = f"These are effective values of the box {format_shape(result.shape)}, at its sea masses."
        advice = "For those that papers quote, take chiral_limit (--chiral-limit)."
        remarks.append(warning("effective", text, advice))
    tastes = f"/{kind.tastes}" if kind.tastes > 1 else ""
    renormalised = (
        f"z = {with_error(factor, factor_error)}, which is {kind.renormalisation} and sets Σ's scheme and "
        "scale"
    )
    conventions = (
        f"For one flavour of {kind.name} fermions: Σ^⅓ = (zΣ{tastes})^⅓ ħc/a and f_π = √(2F²{tastes}) ħc/a, "
        f"so that m_π² f_π² = 2mΣ, and f_π is 92 MeV in QCD. ħc = {HBAR_C:.3f} MeV fm, a = "
        f"{with_error(a, a_error)} fm, and {'z = 1, so Σ is bare' if z is None else renormalised}. Lattice "
        "artefacts are not in the errors.",
    )
    of_limit = {
        name: getattr(result, name) for name in ("theory", "p_value", "volumes", "light", "corrections")
    }
    return Physical(remarks=merged(remarks), conventions=conventions, **fields, **of_limit)


def in_mev(
    constants: Mapping[str, Quantity],
    approach: Iterable[Approach],
    of_sigma: float,
    of_f2: float,
    of_mass: float,
) -> dict[str, Any]:
    """The `quantities` and `approach` of a `Physical`, from the units of Σ, F² and a mass, in MeV."""
    quantities, paths = dict.fromkeys(("sigma_cube_root", "f_pi"), MISSING), []
    for (name, (new_name, power, multiple)), unit in zip(_IN_MEV.items(), (of_sigma, of_f2), strict=True):
        factor = (multiple * unit) ** power
        if name in constants and constants[name].value > 0:
            quantities[new_name] = replace(constants[name], scan=()).power(power, factor)
        for one in (one for one in approach if one.quantity == name):
            columns: list[Any] = []
            for places, values, errors in (one[2:5], one[5:]):
                mapped = factor * np.power(values, power)
                columns += [np.multiply(places, of_mass if one.axis == "mass" else 1), mapped]
                columns.append(power * mapped * errors / values)
            paths.append(Approach(new_name, one.axis, *(tuple(column.tolist()) for column in columns)))
    return {"quantities": quantities, "approach": tuple(paths)}


def checked_spacing(spacing: Any, name: str) -> tuple[float, float]:
    """A lattice spacing in fm, with its error."""
    a, error = number_with_error(f"{name}, in fm,", spacing, 1e12)
    if SPACINGS[0] <= a < SPACINGS[1]:
        return a, error
    unit, in_fm = ("1/a in MeV", HBAR_C / a) if a > 100 else ("1/a in GeV", HBAR_C / 1000 / a)
    if a < 1:
        unit, in_fm = ("a in 1/GeV", HBAR_C / 1000 * a) if a > SPACINGS[0] else ("a in 1/MeV", HBAR_C * a)
    raise ValueError(
        f"{name} must be in fm, from {SPACINGS[0]} to below {SPACINGS[1]}; got {a:g}. If that is {unit}, "
        f"give {in_fm:.4g}."
    )
