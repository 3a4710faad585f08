"""The subcommands, with the functions whose options are their flags, and their examples."""

import argparse
import dataclasses
import inspect
import textwrap
from collections.abc import Mapping
from typing import Any

from .._version import __version__
from ..constants.chiral_limit import chiral_limit
from ..constants.finite_volume import low_energy_constants
from ..constants.infinite_volume import extrapolate
from ..constants.summary import summary
from ..fitting.fits import fit_delta, fit_rho
from ..parameters import Theory
from ..results.constants import Constants
from ..study.running import run_study
from .flags import FILES, add_flags, entries_of, options_of
from .inputs import READERS

STATUS = "exit status: 0 for a sound fit, 1 for one that should not be trusted, 2 for bad input"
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
    entries = entries_of(run_study)
    command.add_argument("file", metavar="FILE", help=f"{entries['path']} See demo --study for an example.")
    command.add_argument("--out", metavar="FOLDER", help=entries["out"])
    command.set_defaults(plot=None)


def _add_rho(command: argparse.ArgumentParser) -> None:
    _add_files(command, "Tables, arrays, logs or a run file; - is standard input.")
    options, scale = options_of(fit_rho, fit_delta), command.add_mutually_exclusive_group()
    scale.add_argument("--unperturbed", **FILES, help="Spectra at strength 0, for Δ and the response method.")
    add_flags(scale, {"delta": options.pop("delta")}, {})
    _add_options(command, options | options_of(*READERS))
    _add_output(command, "the data against their laws")


def _add_delta(command: argparse.ArgumentParser) -> None:
    _add_files(command, "Tables, arrays, logs or a run file; - is standard input.")
    lattice = {name: options_of(low_energy_constants)[name] for name in ("shape", "beta")}
    _add_options(command, lattice | options_of(fit_delta, *READERS), has_rho=False)
    _add_output(command, "the data against their laws")


def _add_constants(command: argparse.ArgumentParser) -> None:
    _add_files(command, "A run file, in place of --unperturbed, --strength, --shape and --beta.")
    command.add_argument("--unperturbed", **FILES, help="Spectra at strength 0.")
    command.add_argument(
        "--strength",
        nargs="+",
        action="append",
        metavar=("VALUE", "FILE"),
        help="A twist φ, for the boundary phase exp(2πiφ), or a charge e, and its files. Repeat it for each.",
    )
    options = options_of(low_energy_constants, *READERS)
    del options["twist"], options["charge"]  # all strengths of a run are used
    _add_options(command, options)
    _add_output(command, "ρ/strength against the strength")


def _add_summary(command: argparse.ArgumentParser) -> None:
    _add_files(command, "Results that --save has written, or run files.")
    add_flags(command, {"model": options_of(low_energy_constants)["model"]}, entries_of(low_energy_constants))
    for flag, limit, title in (
        ("--extrapolate", extrapolate, "infinite volume"),
        ("--chiral-limit", chiral_limit, "the chiral limit"),
    ):
        group = command.add_argument_group(title)
        group.add_argument(flag, action="store_true", help=f"Add a row for {title}, for each theory and β.")
        add_flags(group, options_of(limit), entries_of(limit))
    output = command.add_argument_group("output")
    add_flags(output, options_of(summary), entries_of(Constants.physical) | entries_of(summary))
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
    of_delta, of_rho = entries_of(fit_delta), entries_of(fit_rho)
    entries: dict[str, str] = {}
    functions: tuple[Any, ...] = (low_energy_constants, *READERS, fit_delta, fit_rho)
    for function in functions:  # the first that describes an option gives its help
        entries = entries_of(function) | entries
    if has_rho:
        entries |= {one: f"For Δ: {of_delta[one]} For ρ: {of_rho[one]}" for one in of_delta if one in of_rho}
    theory = {"nu", "shape", "beta", "model", *(field.name for field in dataclasses.fields(Theory))}
    reading = options_of(*READERS).keys() - theory
    introduction = (inspect.getdoc(READERS[0]) or "").partition("Parameters\n")[0]
    for title, text, names in (
        ("the simulation", "A run file states its own lattice and theory.", theory),
        ("reading", textwrap.fill(" ".join(introduction.split()), 76), reading),
        ("fitting", None, options.keys() - theory - reading),
    ):
        chosen = {name: option for name, option in options.items() if name in names}
        add_flags(group := command.add_argument_group(title, text), chosen, entries)
    group.add_argument("--skip", type=int, metavar="N", help="Drop the first N rows of each Markov stream.")


def _add_output(command: argparse.ArgumentParser, figure: str) -> None:
    add = command.add_argument_group("output").add_argument
    add("--json", action="store_true", help="Print the result as JSON.")
    add("--save", metavar="FILE", help="Save the result, for the command summary or for load_result.")
    add("--plot", metavar="FILE", help=f"Draw {figure} in a .pdf, .png or .svg file.")
