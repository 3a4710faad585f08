"""The subcommands, with their examples and a flag for each keyword-only option of their functions.

A flag's type is the first one in the option's annotation, and its help is the option's entry in the
docstring. The function checks the value, and supplies the default. `_SPECIAL` has the flags that need more.
"""

import argparse
import dataclasses
import inspect
import re
import textwrap
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from .._version import __version__
from ..constants.chiral_limit import chiral_limit
from ..constants.finite_volume import low_energy_constants
from ..constants.infinite_volume import extrapolate
from ..constants.summary import summary
from ..fitting.fits import fit_delta, fit_rho
from ..parameters import Theory
from ..reading import read_mode_numbers, read_spectra
from ..results.constants import Constants
from ..study.inputs import options_of, plain_type
from ..study.running import run_study

_READERS = (read_spectra, read_mode_numbers)
STATUS = "exit status: 0 for a sound fit, 1 for one that should not be trusted, 2 for bad input"
_SPECTRA = "Tables, arrays, logs or a run file; - is standard input."
EXAMPLES = {
    "demo": ["demo", "demo --plot demo.png", "demo --study example"],
    "study": ["study study.toml --out results"],
    "rho": [
        "rho spectra.csv --plot fit.pdf",
        "rho milc.log --unperturbed milc0.log",
        "rho eig.* --squared --mass 0.01 --nu 2 --json",
        "rho run.nc --twist 0.01 --method histogram",
        "rho twisted.txt --unperturbed phi0.txt --ensemble chGUE --sea-masses 0.01 0.01",
    ],
    "delta": [
        "delta unperturbed.txt",
        "delta run.nc --levels auto --plot delta.png",
        "delta phi0.txt --ensemble chGUE --shape 8 8 8 8",
        "delta eig.txt --fermions wilson --mass 0.004 --ensemble chGUE --shape 32 32 32 64",
    ],
    "constants": [
        "constants --shape 4 4 4 4 --unperturbed phi0.txt --strength 0.01 a.txt --strength 0.03 b.txt",
        "constants run.nc --model u1",
        "constants run.nc --save L4.json",
    ],
    "summary": [
        "summary *.json --extrapolate",
        "summary L4.json L6.nc --latex --plot study.pdf",
        "summary *.json --chiral-limit --f2 4e-4 2e-5 --spacing 0.06 0.0005 --z 1.1 0.02 --latex",
    ],
}


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="crossover-fit",
        description="Fit low Dirac eigenvalues to the laws of chiral random matrices, for Σ and F².",
        **_examples([examples[0] for examples in EXAMPLES.values()]),
    )
    top.add_argument("--version", action="version", version=f"crossover-fit {__version__}")
    top.set_defaults(plot=None, save=None, strength=None)  # which not every command has
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, description=purpose, **_examples(EXAMPLES[name]))

    demo = command("demo", "Σ and F² from the lattice spectra that ship with the package")
    _add_output(demo, "the fit at φ = 0.03")
    demo.add_argument(
        "--study", metavar="FOLDER", help="Copy a mock study to a new folder, and run it there."
    )
    _add_study(command("study", "every lattice of a study file, and their limit with its error budget"))
    _add_rho(command("rho", "the crossover parameter ρ from perturbed spectra"))
    _add_delta(command("delta", "the mean level spacing Δ from unperturbed spectra, or with --shape Σ"))
    _add_constants(command("constants", "Σ from spectra at strength 0, and F² from those at other strengths"))
    _add_summary(command("summary", "one table of many saved results and runs"))
    return top


def _examples(lines: list[str]) -> dict[str, Any]:
    epilog = "\n".join(["examples:", *(f"  crossover-fit {line}" for line in lines), "", STATUS])
    return {"epilog": epilog, "formatter_class": argparse.RawDescriptionHelpFormatter}


def _add_study(command: argparse.ArgumentParser) -> None:
    entries = _entries_of(run_study)
    command.add_argument("file", metavar="FILE", help=f"{entries['path']} See demo --study for an example.")
    command.add_argument("--out", metavar="FOLDER", help=entries["out"])


def _add_rho(command: argparse.ArgumentParser) -> None:
    _add_files(command, _SPECTRA)
    options = options_of(fit_rho, fit_delta, *_READERS)
    scale = command.add_mutually_exclusive_group()
    scale.add_argument(
        "--unperturbed", **_FILES, help="Spectra at strength 0, for Δ and the response method."
    )
    add_flags(scale, {"delta": options.pop("delta")}, {})
    _add_options(command, options)
    _add_output(command, "the data against their laws")


def _add_delta(command: argparse.ArgumentParser) -> None:
    _add_files(command, _SPECTRA)
    lattice = {name: options_of(low_energy_constants)[name] for name in ("shape", "beta")}
    _add_options(command, lattice | options_of(fit_delta, *_READERS), has_rho=False)
    _add_output(command, "the data against their laws")


def _add_constants(command: argparse.ArgumentParser) -> None:
    _add_files(command, "A run file, in place of --unperturbed, --strength, --shape and --beta.")
    command.add_argument("--unperturbed", **_FILES, help="Spectra at strength 0.")
    command.add_argument(
        "--strength",
        nargs="+",
        action="append",
        metavar=("VALUE", "FILE"),
        help="A twist φ, for the boundary phase exp(2πiφ), or a charge e, and its files. Repeat it for each.",
    )
    options = options_of(low_energy_constants, *_READERS)
    del options["twist"], options["charge"]  # all strengths of a run are used
    _add_options(command, options)
    _add_output(command, "ρ/strength against the strength")


def _add_summary(command: argparse.ArgumentParser) -> None:
    _add_files(command, "Results that --save has written, or run files.")
    add_flags(
        command, {"model": options_of(low_energy_constants)["model"]}, _entries_of(low_energy_constants)
    )
    for flag, limit, title in (
        ("--extrapolate", extrapolate, "infinite volume"),
        ("--chiral-limit", chiral_limit, "the chiral limit"),
    ):
        group = command.add_argument_group(title)
        group.add_argument(flag, action="store_true", help=f"Add a row for {title}, for each theory and β.")
        add_flags(group, options_of(limit), _entries_of(limit))
    output = command.add_argument_group("output")
    add_flags(output, options_of(summary), _entries_of(Constants.physical) | _entries_of(summary))
    form = output.add_mutually_exclusive_group()
    form.add_argument("--latex", action="store_true", help="Print the table as a LaTeX tabular.")
    form.add_argument("--csv", action="store_true", help="Print the table as CSV, with all digits.")
    output.add_argument("--plot", metavar="FILE", help="Draw the constants in a .pdf, .png or .svg file.")


def _add_files(command: argparse.ArgumentParser, text: str) -> None:
    command.add_argument("files", nargs="*", action="extend", metavar="FILE", help=text)


def _add_options(
    command: argparse.ArgumentParser, options: Mapping[str, inspect.Parameter], *, has_rho: bool = True
) -> None:
    """The options of the fits and the readers, in three groups. One that both take is one flag."""
    of_delta, of_rho = _entries_of(fit_delta), _entries_of(fit_rho)
    entries: dict[str, str] = {}
    functions: tuple[Any, ...] = (low_energy_constants, *_READERS, fit_delta, fit_rho)
    for function in functions:  # the first that describes an option gives its help
        entries = _entries_of(function) | entries
    if has_rho:
        entries |= {one: f"For Δ: {of_delta[one]} For ρ: {of_rho[one]}" for one in of_delta if one in of_rho}
    theory = {"nu", "shape", "beta", "model", *(field.name for field in dataclasses.fields(Theory))}
    reading = options_of(*_READERS).keys() - theory
    introduction = (inspect.getdoc(read_spectra) or "").partition("Parameters\n")[0]
    for title, text, names in (
        ("the simulation", "A run file states its own lattice and theory.", theory),
        ("reading", textwrap.fill(" ".join(introduction.split()), 76), reading),
        ("fitting", None, options.keys() - theory - reading),
    ):
        chosen = {name: option for name, option in options.items() if name in names}
        add_flags(command.add_argument_group(title, text), chosen, entries)


def _add_output(command: argparse.ArgumentParser, figure: str) -> None:
    add = command.add_argument_group("output").add_argument
    add("--json", action="store_true", help="Print the result as JSON.")
    add("--save", metavar="FILE", help="Save the result, for the command summary or for load_result.")
    add("--plot", metavar="FILE", help=f"Draw {figure} in a .pdf, .png or .svg file.")


def _entries_of(function: Callable[..., Any]) -> dict[str, str]:
    """The docstring's entry for each parameter that has one to itself, and does not just refer to another."""
    entries = re.findall(r"^(\w+)(?: :.*)?\n((?: +.*\n?)+)", inspect.getdoc(function) or "", re.MULTILINE)
    return {name: " ".join(text.split()) for name, text in entries if text.split()[:2] != ["As", "in"]}


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def add_flags(group: Any, options: Mapping[str, inspect.Parameter], entries: Mapping[str, str]) -> None:
    """Add the `options` to a parser or a group of its arguments. `entries` has the help of all its flags."""
    for name, parameter in options.items():
        special = _SPECIAL.get(name) or _TYPES.get(plain_type(parameter))
        if special is None:
            raise TypeError(f"no flag for {name}: {parameter.annotation}; add it to _SPECIAL in {__name__}.")
        how: dict[str, Any] = {"default": None, "help": "{}"} | special
        if parameter.default is False:
            how["action"] = "store_true"
        how["help"] = how["help"].format(_as_help(entries.get(name, ""), entries))
        if isinstance(parameter.default, str | int | float) and not isinstance(parameter.default, bool):
            how["help"] += f" (default: {parameter.default})"
        if negation := how.pop("negation", None):
            either = group.add_mutually_exclusive_group()
            either.add_argument(flag_of(name), **how)
            either.add_argument(
                flag_of(f"no_{name}"), dest=name, action="store_false", default=None, help=negation
            )
        else:
            group.add_argument(flag_of(name), **how)


def _as_help(entry: str, names: Mapping[str, str]) -> str:
    """With options spelt as flags, and without any later sentence that speaks of Python's objects."""
    first, *later = re.split(r"(?<=\.) (?=[A-Z])", entry)
    text = " ".join([first, *(one for one in later if not re.search(r"\b(Series|None|False)\b", one))])
    text = re.sub(
        r"(?<!`)`(\w+)(?:=(\S+?))?`",
        lambda quoted: f"{flag_of(quoted[1])} {quoted[2] or ''}".strip() if quoted[1] in names else quoted[0],
        text,
    )
    return text.replace("`", "").replace("%", "%%")


class _Numbers(argparse.Action):
    """Takes numbers, at most `const` of them, and hands on the file names that may follow."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        numbers = []
        for word in values[: self.const]:
            try:
                numbers.append(float(word))
            except ValueError:
                break
        if not numbers:
            raise argparse.ArgumentError(self, f"{values[0]!r} is not a number")
        setattr(namespace, self.dest, tuple(numbers))
        namespace.files = (namespace.files or []) + values[len(numbers) :]


class _Nu(argparse.Action):
    """Takes whole numbers or their file, whose name is kept so that no output can overwrite it."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        try:
            is_typed = re.fullmatch(r"[-+\d,\s]+", values)
            text = values if is_typed else re.sub("#.*", "", Path(values).read_text(encoding="utf-8-sig"))
            numbers = [float(word) for word in text.replace(",", " ").split()]
        except (OSError, ValueError):
            numbers = []
        if not numbers or not all(number.is_integer() for number in numbers):
            raise argparse.ArgumentError(self, f"{values!r} is neither a whole number nor a file of them")
        namespace.nu = [int(number) for number in numbers] if numbers[1:] else int(numbers[0])
        namespace.nu_file = [values]


def _levels(text: str) -> int | str:
    if text != "auto" and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is neither a whole number nor auto")
    return text if text == "auto" else int(text)


# Arguments of `add_argument`. In a help, {} stands for the docstring's entry. A "negation" is the help of a
# second flag, --no-NAME, which gives False. Words that are gathered in a list count as input files.
_FILES: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "FILE"}
_NUMBERS: dict[str, Any] = {"nargs": "+", "action": _Numbers, "metavar": "X"}
_WITH_ERROR = _NUMBERS | {"const": 2, "metavar": ("VALUE", "ERROR")}
_TYPES: dict[type, dict[str, Any]] = {
    bool: {"action": argparse.BooleanOptionalAction},
    int: {"type": int, "metavar": "N"},
    float: {"type": float, "metavar": "X"},
    str: {"type": str},
}
_SPECIAL: dict[str, dict[str, Any]] = {
    "delta": _WITH_ERROR | {"help": "Fix Δ, or with an error constrain it."},
    "f2": _WITH_ERROR,
    "fermions": {"help": '{} "staggered" is coarse and unrooted; "rooted" lists each level four times.'},
    "levels": {"type": _levels, "metavar": "N|auto"},
    "max_bytes": {"type": float, "metavar": "N"},
    "nu": {
        "action": _Nu,
        "metavar": "N|FILE",
        "help": "The number of zero modes, or a file with one for each configuration. By default it is "
        "counted in the spectra, or follows from --topology, or is 0.",
    },
    "pattern": {"metavar": "REGEX", "help": "{} A group is written as in (?P<value>[-+.0-9e]+)."},
    "sea_masses": _NUMBERS
    | {
        "metavar": "M",
        "help": "{} For MILC, give each nflavors times if rooted, and otherwise nflavors/4 times.",
    },
    "shape": {"type": int, "nargs": 4, "metavar": ("LX", "LY", "LZ", "LT")},
    "spacing": _WITH_ERROR | {"help": "{} It adds Σ^⅓ and f_π in MeV, for one flavour."},
    "table": {"action": "append", "metavar": "FILE", "help": "{} Repeat the flag for each."},
    "thresholds": _NUMBERS,
    "topology": _FILES | {"metavar": ("COLUMN|FILE", "FILE")},
    "weights": _FILES | {"metavar": "COLUMN|FILE", "negation": "Ignore any weights in the files."},
    "window": {"type": float, "nargs": 2, "metavar": ("LOW", "HIGH")},
    "z": _WITH_ERROR,
}
