"""A table of many results: as a DataFrame, and as text, CSV or LaTeX."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from ..plots.constants import LABELS
from ..results.constants import Constants
from ..wording import SYMBOLS, format_shape, format_theory, option, visible, with_error
from .limits import listed_results

if TYPE_CHECKING:
    import pandas as pd

PARTS = ("", "_error", "_systematic")  # that follow a quantity's name in its attributes
# The columns that have both errors, with their headings in text and in TeX.
_HEADINGS = {name: (SYMBOLS[name], label) for name, label in LABELS.items()} | {
    "sigma_cube_root_mev": ("Σ^⅓/MeV", r"$\Sigma^{1/3}$/MeV"),
    "f_pi_mev": ("f_π/MeV", r"$f_\pi$/MeV"),
}
_TEX_NAMES = {"\\": "textbackslash", "~": "textasciitilde", "^": "textasciicircum", "<": "textless"}
_TEX_NAMES |= {">": "textgreater", "|": "textbar"}


def summary(
    results: Iterable[Constants] | Mapping[Any, Constants], *, spacing: Any = None, z: Any = None
) -> pd.DataFrame:
    """One row for each result of `low_energy_constants`, `extrapolate` or `chiral_limit`.

    The columns are named like the attributes: the theory, the lattice and β; each constant with its
    statistical and systematic error; and the verdict. The keys of a mapping become the index. A `spacing`
    and `z`, as for `physical`, add `sigma_cube_root_mev` and `f_pi_mev`, each with both errors.
    """
    import pandas as pd

    listed = listed_results(results, "summary")
    names = ["ensemble", "sea_masses", "model", "shape", "beta"]
    for name in LABELS:
        if name == "sigma" or any(hasattr(result, name) for result in listed):
            names += [name + part for part in PARTS] + (["f_pi", "f_pi_error"] if name == "f2" else [])
    names += ["ok", "warnings", "fermions"]
    rows = [[getattr(result, name, math.nan) for name in names] for result in listed]
    index = list(results) if isinstance(results, Mapping) else None
    table = pd.DataFrame(rows, index=index, columns=names).astype({"beta": float})
    table["fermions"] = pd.Series([result.fermions for result in listed], table.index, dtype=object)
    if spacing is None and z is not None:
        raise ValueError(f"{option('z')} belongs to physical units; give {option('spacing')} too.")
    if spacing is not None:
        if len({result.beta for result in listed} - {None}) > 1:
            raise ValueError(f"one {option('spacing')} cannot serve several β; make a table for each.")
        physical = [result.physical(spacing=spacing, z=z) for result in listed]
        for name in ("sigma_cube_root", "f_pi"):
            for part in PARTS:
                table[f"{name}_mev{part}"] = [getattr(one, name + part) for one in physical]
    return table


def as_text(table: pd.DataFrame) -> str:
    header = ["", "theory", "lattice", "β"]
    header += [word for name in _constants(table) for word in (_HEADINGS[name][0], "syst.")]
    rows = [[*header, "verdict"], *_cells(table, visible, format_shape, str)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def as_latex(table: pd.DataFrame) -> str:
    """A tabular that needs no package."""

    def lattice(shape: tuple[int, ...] | None) -> str:
        return r"$\infty$" if shape is None else "$" + r"{\times}".join(map(str, shape)) + "$"

    def number(text: str) -> str:
        return (
            "--"
            if text == "–"
            else "$" + re.sub(r"e\+?(-?)0*(\d+)", r"\\times 10^{\1\2}", text).replace("∞", r"\infty") + "$"
        )

    header = ["", "Theory", "Lattice", r"$\beta$"]
    header += [word for name in _constants(table) for word in (_HEADINGS[name][1], "syst.")] + ["Verdict"]
    # The braces keep a name that begins with [ or * from becoming an argument of the \\ before it.
    rows = [
        " & ".join([f"{{{first}}}", *rest]) + r" \\"
        for first, *rest in [header, *_cells(table, _tex, lattice, number)]
    ]
    lines = [
        rf"\begin{{tabular}}{{{'l' * len(header)}}}",
        r"\hline",
        rows[0],
        r"\hline",
        *rows[1:],
        r"\hline",
    ]
    return "\n".join([*lines, r"\end{tabular}"])


def as_csv(table: pd.DataFrame) -> str:
    """Every column, with all digits."""
    shown = table.assign(
        sea_masses=[" ".join(map(repr, masses)) for masses in table["sea_masses"]],
        shape=["x".join(map(str, shape)) if shape else "inf" for shape in table["shape"]],
        warnings=[" ".join(texts) for texts in table["warnings"]],
    ).map(lambda cell: _no_formula(cell) if isinstance(cell, str) else cell)
    shown.index = [_no_formula(str(name)) for name in table.index]
    return str(shown.to_csv(index_label="name", lineterminator="\n")).removesuffix("\n")


def _constants(table: pd.DataFrame) -> list[str]:
    return [name for name in _HEADINGS if name in table and table[name].notna().any()]


def _cells(
    table: pd.DataFrame,
    text: Callable[[str], str],
    lattice: Callable[[Any], str],
    number: Callable[[str], str],
) -> list[list[str]]:
    rows = []
    for name, row in table.iterrows():
        theory = format_theory(row["ensemble"], row["sea_masses"], row["model"])
        numbers = [f"{row['beta']:g}"]
        for one in _constants(table):
            numbers += [with_error(row[one], row[f"{one}_error"]), f"{row[f'{one}_systematic']:.2g}"]
        verdict = "NOT OK" if not row["ok"] else "ok, warning" if row["warnings"] else "ok"
        shown = [number(one.replace("nan", "–")) for one in numbers]
        rows.append([text(str(name)), text(theory), lattice(row["shape"]), *shown, verdict])
    return rows


def _tex(text: str) -> str:
    """Text as it is. A character that plain LaTeX may lack is given by its code point."""

    def escaped(character: str) -> str:
        if character in _TEX_NAMES:
            return rf"\{_TEX_NAMES[character]}{{}}"
        if not " " <= character <= "~":
            return f"[U+{ord(character):04X}]"
        return "\\" + character if character in "&%$#_{}" else character + "{}" * (character in "-`'!?")

    return "".join(map(escaped, text))


def _no_formula(text: str) -> str:
    """A spreadsheet runs a cell that begins like a formula, unless an apostrophe comes first."""
    line = visible(text)
    return f"'{line}" if line.lstrip().startswith(("=", "+", "-", "@")) else line
