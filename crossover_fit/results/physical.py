"""The constants in MeV, for one flavour."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from ..numeric import number_with_error
from ..remarks import merged, warning
from ..wording import format_shape, option, with_error
from . import report
from .quantity import MISSING, Quantity
from .result import Result, shown_as_attributes

if TYPE_CHECKING:
    from .constants import Constants

HBAR_C = 197.3269804  # MeV fm


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Physical(Result):
    """What `physical` returns. The verdict is that of the constants from which it came.

    Attributes
    ----------
    sigma_cube_root, f_pi
        Σ^⅓ and f_π = √2 F in MeV, for one flavour. f_π is NaN if F is not known.
    sigma_cube_root_error, f_pi_error
        The statistical errors, with those of the spacing and z added in quadrature.
    sigma_cube_root_systematic, f_pi_systematic
        The constants' systematic errors.
    conventions
        The formulas used, with their numbers.
    """

    KIND = "physical"

    conventions: tuple[str, ...]

    sigma_cube_root, sigma_cube_root_error, sigma_cube_root_systematic = shown_as_attributes(
        "sigma_cube_root"
    )
    f_pi, f_pi_error, f_pi_systematic = shown_as_attributes("f_pi")

    def answers(self, brief: bool = False) -> dict[str, str]:
        return {
            name: f"{symbol} = {with_error(self.quantities[name].value, self.quantities[name].error)} MeV"
            for name, symbol in {"sigma_cube_root": "Σ^⅓", "f_pi": "f_π"}.items()
            if name != "f_pi" or self.f_pi > 0
        }

    def report(self) -> str:
        return report.page(self, [], [], self.conventions)


def in_mev(result: Constants, spacing: Any, z: Any) -> Physical:
    """`Constants.physical`."""
    kind = result.theory.kind
    if kind.name is None:
        raise ValueError(
            "the result does not say whether its Σ belongs to one flavour or to four tastes; fit the spectra "
            f"again with {option('fermions')}."
        )
    a, a_error = number_with_error(f"{option('spacing')}, in fm,", spacing, 1e12)
    factor, factor_error = (1.0, 0.0) if z is None else number_with_error(option("z"), z, 1e12)

    def scaled(name: str, exponent: float, multiple: float, own_error: float) -> Quantity:
        """(multiple × the constant of one flavour)**exponent, in MeV."""
        if name not in result.measured() or not (bare := result.quantities[name]).value > 0:
            return MISSING
        one = replace(bare, scan=()).power(exponent, (multiple / kind.tastes) ** exponent * HBAR_C / a)
        error = math.hypot(one.error, one.value * a_error / a, one.value * exponent * own_error)
        return Quantity(one.value, error, systematic=one.systematic)

    remarks = [remark for remark in result.remarks if not remark.is_note]
    if result.shape is not None:
        text = f"These are effective values of the box {format_shape(result.shape)}, at its sea masses."
        remarks.append(
            warning("effective", text, "For those that papers quote, take chiral_limit (--chiral-limit).")
        )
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
    quantities = {
        "sigma_cube_root": scaled("sigma", 1 / 3, factor, factor_error / factor),
        "f_pi": scaled("f2", 1 / 2, 2.0, 0.0),
    }
    return Physical(
        theory=result.theory,
        quantities=quantities,
        remarks=merged(remarks),
        p_value=result.p_value,
        conventions=conventions,
    )
