"""Numbers in words and in the notation 0.1852(1), for reports and messages."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import Any

_COUNTS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight")
_BOTH_WAYS = r"""\b[\w.]+(?:=(?:'[^']*'|"[^"]*"|\S+))? \((--[a-z-]+(?: [^()]*)?)\)"""
SYMBOLS = {"rho": "ρ", "delta": "Δ", "sigma": "Σ", "f2": "F²", "f2mu2_per_e2": "F²μ²/e²"}
SYMBOLS |= {"sigma_cube_root": "Σ^⅓", "f_pi": "f_π"}
_SHOWN = 6  # items of a long list


def counted(count: int, singular: str, plural: str | None = None) -> str:
    return f"{count} {singular if count == 1 else plural or singular + 's'}"


def option(name: str, value: object = None) -> str:
    """An option as both Python and the command line spell it, with its value if one is meant."""
    flag = "--" + name.replace("_", "-")
    if value is None:
        return f"{name} ({flag})"
    if value is False:
        return f"{name}=False (--no-{flag[2:]})"
    return f"{name}={value!r} ({flag if value is True else f'{flag} {value}'})"


def as_flags(text: str) -> str:
    """`text` for the command line: of each option that is spelt both ways, only the flag."""
    return re.sub(_BOTH_WAYS, r"\1", text)


def without_flags(text: str) -> str:
    """`text` for a study file, whose keys are the options' names."""
    return re.sub(r"\s\(--[a-z-]+(?:\s[^()]*)?\)", "", text)


def numbers(noun: str, values: Iterable[int]) -> str:
    """As in "level 3", "levels 1–4, 7" and "rows 2, 5, 9, 11, 17, 23 and 4 more"."""
    listed = {int(value) for value in values}
    return f"{noun if len(listed) == 1 else noun + 's'} {_ranges(listed)}"


def _ranges(values: Iterable[int]) -> str:
    runs: list[list[int]] = []
    for value in sorted(values):
        if runs and value == runs[-1][1] + 1:
            runs[-1][1] = value
        else:
            runs.append([value, value])
    text = ", ".join(f"{first}–{last}" if last > first else f"{first}" for first, last in runs[:_SHOWN])
    more = sum(last - first + 1 for first, last in runs[_SHOWN:])
    return f"{text} and {more} more" if more else text


def two_digits(error: float) -> str:
    """As in 0.017 and 110."""
    return f"{float(f'{error:.2g}'):g}"


def percent(fraction: float) -> str:
    if fraction < 0.0995:
        return f"{fraction:.1%}"
    return f"{fraction:.0%}" if fraction < 100 else f"{100 * fraction:.0e}%"


def format_nu(nus: int | Iterable[int]) -> str:
    """As in "ν = 0–3, 5". A single one says what it counts, since the literature also writes ν for Q."""
    first, *others = nus if isinstance(nus, Iterable) else [nus]
    if others:
        return f"ν = {_ranges([first, *others])}"
    count = _COUNTS[first] if first < len(_COUNTS) else first
    return f"ν = {first} ({count} zero {'mode' if first == 1 else 'modes'})"


def format_shape(shape: Iterable[int] | None) -> str:
    """A lattice as in "4×4×4×8". None is infinite volume."""
    return "V = ∞" if shape is None else "×".join(map(str, shape))


def format_lattice(result: Any) -> str:
    """As in "4×4×4×8 at β = 1, m = 0.01"."""
    labels = [f"β = {result.beta:g}"] if result.beta is not None else []
    labels += [f"m = {mass:g}" for mass in result.sea_masses[:1]]
    return " at ".join(filter(None, [format_shape(result.shape), ", ".join(labels)]))


def format_theory(ensemble: str, sea_masses: Iterable[float], model: str = "icp") -> str:
    """As in "chGSE, quenched" and "chGUE, sea 0.01 0.01"."""
    masses = " ".join(f"{mass:g}" for mass in sea_masses)
    return f"{ensemble}, {f'sea {masses}' if masses else 'quenched'}" + (", U(1)" if model == "u1" else "")


def visible(text: str) -> str:
    """One line of text from outside, without the control characters that a terminal would act on."""
    return "".join(character if character.isprintable() else "?" for character in text)


def with_error(value: float, error: float) -> str:
    """As in "0.05070(25)"; a value without a finite error gets six digits."""
    if not (math.isfinite(value) and 0 < error < math.inf):
        return f"{value:.6g}".replace("inf", "∞")
    from uncertainties import ufloat

    return f"{ufloat(value, error):.2uS}"
