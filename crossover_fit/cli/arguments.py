"""The command's arguments and help. Each option of the reader and the fits is a flag of the same name."""

from __future__ import annotations

import argparse
import re
from pathlib import Path
from typing import Any

from .._version import __version__
from ..fitting.fits import ESTIMATORS
from ..theory import CLASSES
from .inputs import add_reading

STATUS = "exit status: 0 for a sound fit, 1 for one that should not be trusted, 2 for bad input"
EXAMPLES = {
    "demo": ["demo", "demo --plot demo.png"],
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

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, **_examples(EXAMPLES[name]))

    _add_output(
        command("demo", "Σ and F² from the lattice spectra that ship with the package"), "the fit at φ = 0.03"
    )
    _add_rho(command("rho", "the crossover parameter ρ from perturbed spectra"))
    _add_delta(command("delta", "the mean level spacing Δ from unperturbed spectra, or with --shape Σ"))
    _add_constants(command("constants", "Σ from spectra at strength 0, and F² from those at other strengths"))
    _add_summary(command("summary", "one table of many saved results and runs"))
    return top


def _examples(lines: list[str]) -> dict[str, Any]:
    epilog = "\n".join(["examples:", *(f"  crossover-fit {line}" for line in lines), "", STATUS])
    return {"epilog": epilog, "formatter_class": argparse.RawDescriptionHelpFormatter}


def _add_rho(command: argparse.ArgumentParser) -> None:
    _add_files(command)
    scale = command.add_mutually_exclusive_group()
    scale.add_argument(
        "--unperturbed",
        nargs="+",
        action="extend",
        metavar="FILE",
        help="spectra at strength 0, for Δ and for the response method",
    )
    scale.add_argument(
        "--delta",
        nargs="+",
        action=_Numbers,
        const=2,
        metavar=("VALUE", "ERROR"),
        help="fix Δ, or constrain it",
    )
    _add_fitting(command, pairing=True)
    add_reading(command, selection=True)
    _add_output(command, "the data against their laws")


def _add_delta(command: argparse.ArgumentParser) -> None:
    _add_files(command)
    _add_lattice(command)
    _add_fitting(command, pairing=False)
    add_reading(command, selection=True)
    _add_output(command, "the data against their laws")


def _add_constants(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "files",
        nargs="*",
        action="extend",
        metavar="RUN.nc",
        help="a lattice run, in place of the next four options",
    )
    _add_lattice(command)
    add("--unperturbed", nargs="+", action="extend", metavar="FILE", help="spectra at strength 0")
    add(
        "--strength",
        nargs="+",
        action="append",
        metavar=("VALUE", "FILE"),
        help="a twist φ (boundary phase exp(2πiφ)) or charge e, and its files; repeat for each",
    )
    _add_model(command)
    _add_fitting(command, pairing=True)
    add_reading(command, selection=False)
    _add_output(command, "ρ/strength against the strength")


def _add_summary(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("files", nargs="*", action="extend", metavar="FILE", help="results saved by --save, or lattice runs")
    _add_model(command)
    add("--extrapolate", action="store_true", help="add infinite volume, for each theory and β")
    add("--power", type=float, default=1.0, help="extrapolate linearly in 1/L^POWER (default: 1)")
    add("--chiral-limit", action="store_true", help="add the chiral limit by one loop, for each theory and β")
    add("--light", type=int, metavar="N", help="how many flavours go to it (default: the lightest ones)")
    for flag, text in {
        "--f2": "its F² in lattice units, for results of Σ alone; of a whole field if staggered",
        "--spacing": "the lattice spacing in fm, which adds Σ^⅓ and f_π in MeV for one flavour",
        "--z": "Z_S, or Z_P for Wilson and twisted-mass quarks (default: Σ stays bare)",
    }.items():
        add(flag, nargs="+", action=_Numbers, const=2, metavar=("VALUE", "ERROR"), help=text)
    form = command.add_mutually_exclusive_group().add_argument
    form("--latex", action="store_true", help="print the table as a LaTeX tabular")
    form("--csv", action="store_true", help="print the table as CSV, with all digits")
    add("--plot", metavar="FILE", help="draw the constants in a .pdf, .png or .svg file")


def _add_files(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "files", nargs="*", action="extend", metavar="FILE", help="tables, arrays, logs or a run file"
    )


def _add_lattice(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--shape", nargs=4, type=int, metavar=("LX", "LY", "LZ", "LT"), help="the lattice, time last")
    add("--beta", type=float, help="the gauge coupling, which labels the result")


def _add_model(command: argparse.ArgumentParser) -> None:
    text = "imaginary chemical potential (default) or SU(2)×U(1)"
    command.add_argument("--model", choices=("icp", "u1"), default="icp", help=text)


def _add_theory(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("theory", "A run file states its own.").add_argument
    add(
        "--ensemble",
        metavar="|".join(symmetry.name for symmetry in CLASSES),
        help="the operator's symmetry class: chGUE for SU(3); for staggered SU(2), chGSE (default) if "
        "fundamental and chGOE if adjoint; for overlap SU(2), the other way round",
    )
    add(
        "--sea-masses",
        nargs="+",
        action=_Numbers,
        metavar="M",
        help="one mass for each det(D + m) in the action, for a hop of ½ (default: quenched). That is one "
        "for each flavour, or for each unrooted field if staggered; MILC's nflavors/4 of those have each "
        "mass. Not --mass, which describes the file",
    )


def _add_fitting(command: argparse.ArgumentParser, *, pairing: bool) -> None:
    _add_theory(command)
    add = command.add_argument_group("fitting").add_argument
    add(
        "--method",
        choices=tuple(ESTIMATORS),
        help="histogram is the source paper's recipe, and modes the mode number (default for Δ: modes if "
        "rooted or wilson, otherwise joint; for ρ: joint in quenched chGSE, otherwise response)",
    )
    add(
        "--window",
        nargs=2,
        type=float,
        metavar=("LOW", "HIGH"),
        help="modes: the range of λ (default: from 4Δ)",
    )
    add(
        "--levels",
        type=_levels,
        metavar="N|auto",
        help="Kramers partners counted (default: 8, but 4 for ρ from the laws)",
    )
    add(
        "--nu",
        action=_Nu,
        metavar="N|FILE",
        help="number of zero modes, or a file with one for each configuration "
        "(default: as counted in the spectra, or 0)",
    )
    add(
        "--table",
        action="append",
        metavar="FILE",
        help="a table from `python -m generate`, to use instead of a shipped or computed one",
    )
    add(
        "--tail-cut",
        action="store_true",
        help="histogram method: drop the lowest pair's bins with pdf below 0.2",
    )
    if pairing:
        text = "whether the sets of spectra share their configurations (default: detect it)"
        add("--paired", action=argparse.BooleanOptionalAction, help=text)


def _add_output(command: argparse.ArgumentParser, figure: str) -> None:
    add = command.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print the result as JSON")
    add("--save", metavar="FILE", help="save the result, for `summary` or load_result")
    add("--plot", metavar="FILE", help=f"draw {figure} in a .pdf, .png or .svg file")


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
    """Takes numbers or their file, whose name is kept so that no output can overwrite it."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        try:
            namespace.nu, namespace.nu_file = _nu(values), [values]
        except argparse.ArgumentTypeError as error:
            raise argparse.ArgumentError(self, str(error)) from None


def _levels(text: str) -> int | str:
    if text != "auto" and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is neither a whole number nor auto")
    return text if text == "auto" else int(text)


def _nu(text: str) -> int | list[int]:
    listed = text
    if not re.fullmatch(r"[-+\d,\s]+", text):
        try:
            listed = re.sub("#.*", "", Path(text).read_text(encoding="utf-8-sig"))
        except (OSError, ValueError):
            raise argparse.ArgumentTypeError(
                f"{text!r} is neither a whole number nor a readable text file"
            ) from None
    words = listed.replace(",", " ").split()
    try:
        values = [float(word) for word in words]
    except ValueError:
        values = []
    if not values or not all(value.is_integer() for value in values):
        raise argparse.ArgumentTypeError(f"{text!r} must hold whole numbers and nothing else")
    return int(values[0]) if len(values) == 1 else [int(value) for value in values]
