"""The printed form of results: what was read, the answer and the verdict, and then the details."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Iterator

from ..wording import SYMBOLS, counted, visible, with_error
from .result import Result

WIDTH = 100


def page(result: Result, sources: Iterable[str], details: Iterable[str], prose: Iterable[str]) -> str:
    """A whole report. `details` are lines, and `prose` is paragraphs."""
    read = list(dict.fromkeys(line for text in sources for line in text.splitlines()))
    verdict = "ok, with a warning" if result.warnings else "ok"
    lines = [
        *([*read, ""] if read else []),
        *(answer + _systematic(result, name) for name, answer in result.answers().items()),
        f"Verdict: {verdict if result.ok else 'NOT OK: do not trust these numbers'}",
        *wrapped(result.warnings, "  ! "),
        "",
        *details,
        *wrapped([*_scans(result), *prose]),
    ]
    return "\n".join(map(visible, lines))


def _systematic(result: Result, name: str) -> str:
    if name in result.given():
        return ", as given"
    quantity = result.quantities[name]
    if not (0 < quantity.error < math.inf and quantity.systematic >= 0):
        return ""
    if quantity.systematic:
        return f", systematic error {quantity.systematic:.2g}"
    return f", systematic error: none found above {quantity.sensitivity:.2g}"


def _scans(result: Result) -> Iterator[str]:
    """For each quantity, its values from other numbers of levels."""
    for name, points in result.scan.items():
        if len(points) > 1:
            values = (
                with_error(one.value, one.error) if one.error < one.value else "a limit" for one in points
            )
            counts = ", ".join(str(one.levels) for one in points)
            basis = f"windows up to level {counts}" if points[0].window else f"{counts} levels"
            yield f"{SYMBOLS[name]} from {basis}: {', '.join(values)}"


def assumed(result: Result) -> str:
    """The theory, which no test can wholly confirm."""
    kind = result.theory.kind
    copies = f"{counted(kind.copies, 'copy', 'copies')} of each level"
    fermions = f"{kind.name} fermions, {copies}" if kind.name else copies
    if not result.sea_masses:
        caveat = "Heavy sea quarks would shift Δ and Σ, and no test sees them."
        return f"Assumed: {result.ensemble}, quenched; {fermions}. {caveat}"
    masses = ", ".join(f"{mass:g}" for mass in result.sea_masses)
    sea = f"one sea flavour (a factor det(D + m)) for each m of {masses}"
    return f"Assumed: {result.ensemble}, with {sea}; {fermions}."


def rho_text(rho: float, interval: tuple[float, float], brief: bool) -> str:
    """ρ with its error, or as a limit. A `brief` text lacks the best fit and the interval."""
    low, high = interval
    if (low, high) == (0, math.inf):
        return "ρ is not constrained"
    if high == math.inf:
        return f"ρ > {low:.3g}" + (
            "" if brief else f" (lower limit, 68%; best fit {rho:.3g})".replace("inf", "∞")
        )
    if low == 0:
        return f"ρ < {high:.2g}" + ("" if brief else f" (upper limit, 68%; best fit {rho:.2g})")
    error = (high - low) / 2
    text = f"ρ = {with_error(rho, error)}"
    if not brief and abs((high - rho) - (rho - low)) > 0.2 * error:
        digits = max(0, 1 - math.floor(math.log10(error)))
        text += f", 68% interval [{low:.{digits}f}, {high:.{digits}f}]"
    return text


def wrapped(paragraphs: Iterable[str], bullet: str = "") -> list[str]:
    indent = " " * (len(bullet) or 2)
    wrapper = textwrap.TextWrapper(WIDTH, bullet, indent, break_on_hyphens=False)
    return [line for text in paragraphs for line in wrapper.wrap(text)]
