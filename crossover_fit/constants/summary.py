"""A table of many results: as a DataFrame, and as text, CSV or LaTeX; and one of a limit's budget."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ..plots.constants import LABELS, MEV_LABELS, shape_label
from ..results.constants import Constants, LowEnergyResult
from ..results.quantity import MISSING
from ..wording import SYMBOLS, format_shape, format_theory, option, percent, visible, with_error
from .limits import as_list

if TYPE_CHECKING:
    import pandas as pd

PARTS = ("", "_error", "_systematic")  # that follow a quantity's name in its attributes
# The columns that have both errors, with their headings in text and in TeX.
_HEADINGS = {name: (SYMBOLS[name], label) for name, label in LABELS.items()} | {
    "sigma_cube_root_mev": ("Σ^⅓/MeV", MEV_LABELS["sigma_cube_root"]),
    "f_pi_mev": ("f_π/MeV", MEV_LABELS["f_pi"]),
}
_LONGEST_NAME = 16  # in characters, for which a journal's page has room
_TEX_ESCAPES = {
    **{one: "\\" + one for one in "&%$#_{}"},
    **{one: one + "{}" for one in "-`'!?"},  # which would form ligatures
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"},
}


def summary(
    results: Iterable[LowEnergyResult] | Mapping[Any, LowEnergyResult], *, spacing: Any = None, z: Any = None
) -> pd.DataFrame:
    """One row for each result of `low_energy_constants`, of a limit, or of `physical`.

    The columns are named like the attributes: the theory, the lattice and β; each constant with its
    statistical and systematic error; and the verdict. The keys of a mapping become the index. A `spacing`
    and `z`, as for `physical`, add `sigma_cube_root_mev` and `f_pi_mev`, each with both errors. Results in
    MeV fill only those. A continuum limit has an infinite β, and its sea masses in MeV.

    A systematic error of 0 means that none was found above the constant's `_sensitivity`. An F that was only
    given is NaN, and stands in `f2_given` or `f_pi_mev_given` instead.
    """
    import pandas as pd

    listed = as_list(results)
    if not all(isinstance(one, LowEnergyResult) for one in listed):
        raise ValueError("summary takes a list of results of low_energy_constants, of limits or of physical.")
    if spacing is None and z is not None:
        raise ValueError(f"{option('z')} belongs to physical units; give {option('spacing')} too.")
    if spacing is not None and len({getattr(one, "beta", None) for one in listed} - {None}) > 1:
        raise ValueError(f"one {option('spacing')} cannot serve several β; make a table for each.")
    rows = [_row(one, spacing, z) for one in listed]
    found = dict.fromkeys(name for row in rows for name in row)
    names = ["ensemble", "sea_masses", "model", "shape", "beta"]
    for name in _HEADINGS:
        if name == "sigma" or name in found:
            names += [name + part for part in PARTS] + (["f_pi", "f_pi_error"] if name == "f2" else [])
        if name == "f2mu2_per_e2":
            names += ["ok", "warnings", "fermions"]
    index = list(results) if isinstance(results, Mapping) else None
    table = pd.DataFrame(rows, index, list(dict.fromkeys([*names, *found]))).astype({"beta": float})
    table["fermions"] = pd.Series([result.fermions for result in listed], table.index, dtype=object)
    return table


def _row(result: LowEnergyResult, spacing: Any, z: Any) -> dict[str, Any]:
    row = {name: getattr(result, name) for name in ("ensemble", "sea_masses", "ok", "warnings")}
    if not isinstance(result, Constants):  # in MeV; the result of one box no longer knows its lattice
        lattice: dict[str, Any] = {"model": "icp", "shape": (), "beta": None}
        if result.volumes:
            is_continuum = any(path.axis == "spacing" for path in result.approach)
            lattice |= {"shape": None, "beta": math.inf if is_continuum else result.volumes[0].beta}
        return row | lattice | _constants_of(result, "_mev")
    row |= {"model": result.model, "shape": result.shape, "beta": result.beta} | _constants_of(result)
    if "f_pi" not in result.given():
        row |= {name: getattr(result, name) for name in ("f_pi", "f_pi_error") if hasattr(result, name)}
    return row if spacing is None else row | _constants_of(result.physical(spacing=spacing, z=z), "_mev")


def _constants_of(result: LowEnergyResult, unit: str = "") -> dict[str, float]:
    cells: dict[str, float] = {}
    for name, one in result.quantities.items():
        own = MISSING if name in result.given() else one
        parts = own.value, own.error, own.systematic, own.sensitivity
        cells |= {name + unit + part: x for part, x in zip((*PARTS, "_sensitivity"), parts, strict=True)}
        if own is not one:
            cells |= {f"{name}{unit}_given": one.value, f"{name}{unit}_given_error": one.error}
    return cells


def as_text(table: pd.DataFrame) -> str:
    """For a terminal, with a key to the errors below."""
    columns = {
        "": [visible(str(name)) for name in table.index],
        "theory": [
            format_theory(row.ensemble, row.sea_masses, row.model) + _mass_unit(row)
            for row in table.itertuples()
        ],
        "lattice": [format_shape(shape) or "–" for shape in table["shape"]],
        "β": [f"{beta:g}".replace("nan", "–").replace("inf", "∞") for beta in table["beta"]],
        **{_HEADINGS[name][0]: _numbers(table, name) for name in _measured(table)},
        "verdict": _verdicts(table),
    }
    widths = [max(map(len, [heading, *cells])) for heading, cells in columns.items()]
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join([*lines, *_notes(table, tex=False)])


def as_latex(table: pd.DataFrame) -> str:
    """A tabular for a journal's page, which needs no package; or two, if Σ and F both come in two units.

    What all rows share stands in a comment above it, as a caption. Long names become comments too.
    """
    names = _measured(table)
    in_mev = [name for name in names if name.endswith("_mev")]
    is_named = list(table.index) != list(range(len(table)))
    groups = [names]
    if in_mev and len(names) > 2:
        groups = [[name for name in names if name not in in_mev], in_mev]
    is_empty = table[names].isna().all(axis=1)  # such a row stays, for its verdict
    parts = []
    for group in groups:
        has_row = table[group].notna().any(axis=1) | is_empty
        parts.append(table[has_row].drop(columns=list(set(names) - set(group))))
    return "\n\n".join(_tabular_of_results(part, is_named) for part in parts if len(part))


def _tabular_of_results(table: pd.DataFrame, is_named: bool) -> str:
    rows, names = list(table.itertuples()), [str(name) for name in table.index]
    labels = {
        "Class": [row.ensemble + ", U(1)" * (row.model == "u1") for row in rows],
        "Fermions": [row.fermions or "--" for row in rows],
        r"$\beta$": [_math(f"{row.beta:g}") for row in rows],
        "Lattice": ["--" if row.shape == () else shape_label(row.shape) for row in rows],
        **_mass_columns(rows),
        "Verdict": _verdicts(table),
    }
    columns = {one: cells for one, cells in labels.items() if len(set(cells)) > 1 or "NOT OK" in cells}
    shared = [
        f"{one}: {cells[0]}." for one, cells in labels.items() if one not in columns and cells[0] != "--"
    ]
    verdicts = {"Verdict": columns.pop("Verdict")} if "Verdict" in columns else {}
    for name in _measured(table):
        heading, unit = _scaled(_HEADINGS[name][1], table[name].abs().median())
        columns[heading] = [_math(text) for text in _numbers(table, name, unit)]
    is_long = max(map(len, names)) > _LONGEST_NAME
    if is_named and not is_long:
        columns = {"": [_tex(name) for name in names]} | columns
    return _tabular(columns | verdicts, [*shared, *_notes(table, tex=True)], names if is_long else ())


def budget_as_latex(limit: LowEnergyResult) -> str:
    """A tabular of the error from each source, for each constant that a limit has measured."""
    names = [name for name in limit.answers() if name not in limit.given()]
    budgets = {name: limit.quantities[name].sources() for name in names}
    sources = list(dict.fromkeys(source for budget in budgets.values() for source in budget))
    heading = "Source" if limit.ok else "Source (NOT OK)"
    columns = {heading: [f"${one}$" if len(one) == 1 else _tex(one) for one in [*sources, "total"]]}
    values = []
    for name, budget in budgets.items():
        one, label = limit.quantities[name], (LABELS | MEV_LABELS)[name]
        errors = [*(budget.get(source, 0.0) for source in sources), one.total_error]
        scaled, unit = _scaled(label, one.value)
        decimals = max(1 - _power_of_ten(one.total_error / unit), 0)
        columns[scaled] = [
            f"${error / unit:.{decimals}f}$ ({_tex(percent(error / one.value))})" if error else "--"
            for error in errors
        ]
        quoted = _with_errors(one.value, one.error, one.systematic, one.sensitivity)
        values.append(f"{label} = {_math(quoted)}")
    return _tabular(columns, [f"The error budget of {' and '.join(values)}. The sources add in quadrature."])


def as_csv(table: pd.DataFrame) -> str:
    """Every column, with all digits."""
    shown = table.assign(
        sea_masses=[" ".join(map(repr, masses)) for masses in table["sea_masses"]],
        shape=["inf" if shape is None else "x".join(map(str, shape)) for shape in table["shape"]],
        warnings=[" ".join(texts) for texts in table["warnings"]],
    ).map(lambda cell: _no_formula(cell) if isinstance(cell, str) else cell)
    shown.index = [_no_formula(str(name)) for name in table.index]
    return str(shown.to_csv(index_label="name", lineterminator="\n")).removesuffix("\n")


def _measured(table: pd.DataFrame) -> list[str]:
    return [name for name in _HEADINGS if name in table and table[name].notna().any()]


def _verdicts(table: pd.DataFrame) -> list[str]:
    return ["NOT OK" if not row.ok else "ok, warning" if row.warnings else "ok" for row in table.itertuples()]


def _mass_unit(row: Any) -> str:
    return " MeV" if row.beta == math.inf and any(row.sea_masses) else ""


def _mass_columns(rows: list[Any]) -> dict[str, list[str]]:
    """One for each sea flavour, or for each group of flavours that have one mass in every row."""
    cells = ([_math(f"{mass:.4g}") + _mass_unit(row) * bool(mass) for mass in row.sea_masses] for row in rows)
    columns, first = {}, 1
    for column, equal in itertools.groupby(itertools.zip_longest(*cells, fillvalue="--")):
        last = first + len(list(equal)) - 1
        flavours = {first: f"{first}", first + 1: f"{first},{last}"}.get(last, rf"{first}\ldots{last}")
        columns[f"$m_{{{flavours}}}$"] = list(column)
        first = last + 1
    return columns or {"Sea": ["quenched"] * len(rows)}


def _scaled(label: str, typical: float) -> tuple[str, float]:
    """A heading in TeX, as in 10³ Σ, and the unit of the numbers below it."""
    power = _power_of_ten(typical, plain=(-1, 3))
    return rf"$10^{{{-power}}}$\,{label}" if power else label, 10.0**power


def _notes(table: pd.DataFrame, tex: bool) -> list[str]:
    """How to read the errors, and any F that was only given."""
    typeset = _math if tex else str
    notes = ["The first error is statistical, and the second systematic."]
    if any((table[f"{name}_systematic"] == 0).any() for name in _measured(table)):
        notes.append(f"{typeset('(<n)')} means that no systematic error was found above {typeset('n')}.")
    for name in (name for name in _HEADINGS if f"{name}_given" in table):
        given = table[[f"{name}_given", f"{name}_given_error"]].dropna().drop_duplicates().to_numpy()
        values = ", ".join(typeset(with_error(*one)) for one in given)
        notes.append(f"{_HEADINGS[name][tex]} = {values} was given for the limit, and not measured.")
    return notes


def _numbers(table: pd.DataFrame, name: str, unit: float = 1.0) -> list[str]:
    parts = table[[name + part for part in (*PARTS, "_sensitivity")]].to_numpy(float) / unit
    return [_with_errors(*row) for row in parts.tolist()]


def _with_errors(value: float, error: float, systematic: float, sensitivity: float) -> str:
    """As in 0.3633(17)(64), or 0.3633(17)(<34). The errors get two digits, or at most three."""
    if not (0 < error < math.inf and math.isfinite(value) and 0 <= systematic < math.inf):
        return "–" if math.isnan(value) else with_error(value, error) + "(∞)" * (error == math.inf)
    power = _power_of_ten(value, plain=(-4, 5))
    value, *errors = (one / 10.0**power for one in (value, error, systematic or sensitivity))
    decimals = max(min(1 - _power_of_ten(min(errors)), 2 - _power_of_ten(max(errors))), 0)
    digits = [max(round(one * 10**decimals), 1) for one in errors]
    has_point = max(digits) >= 10**decimals
    first, second = (f"{one / 10**decimals:.{decimals}f}" if has_point else one for one in digits)
    return f"{value:.{decimals}f}({first})({'' if systematic else '<'}{second})" + f"e{power}" * bool(power)


def _power_of_ten(number: float, plain: tuple[int, int] = (0, 0)) -> int:
    """That of the leading digit; or 0 within the `plain` range of powers, where a number needs none."""
    power = int(f"{number:.1e}".partition("e")[2] or 0)
    return 0 if plain[0] <= power <= plain[1] else power


def _math(number: str) -> str:
    if number in ("–", "nan"):
        return "--"
    number = re.sub(r"e\+?(-?)0*(\d+)", r"{\\times}10^{\1\2}", number).replace("<", "{<}")
    return "$" + re.sub("∞|inf", r"\\infty", number) + "$"


def _tabular(columns: Mapping[str, list[str]], caption: list[str], comments: Sequence[str] = ()) -> str:
    # The braces keep a name that begins with [ or * from becoming an argument of the \\ before it.
    cells = [list(columns), *zip(*columns.values(), strict=True)]
    header, *rows = (" & ".join([f"{{{first}}}", *rest]) + r" \\" for first, *rest in cells)
    rows = [f"{row} % {_tex(text)}" for row, text in zip(rows, comments, strict=False)] or rows
    begin = rf"{{\small\setlength{{\tabcolsep}}{{4pt}}\begin{{tabular}}{{{'l' * len(columns)}}}"
    lines = [rf"% \caption{{{' '.join(caption)}}}", begin, r"\hline", header, r"\hline", *rows, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}}"])


def _tex(text: str) -> str:
    """Text as it is. A character that plain LaTeX may lack is given by its code point."""
    return "".join(_TEX_ESCAPES.get(one, one) if " " <= one <= "~" else f"[U+{ord(one):04X}]" for one in text)


def _no_formula(text: str) -> str:
    """A spreadsheet runs a cell that begins like a formula, unless an apostrophe comes first."""
    line = visible(text)
    return f"'{line}" if line.lstrip().startswith(("=", "+", "-", "@")) else line
