"""Print the tables of the calibration study. The exit status is 1 if a target is missed.

The same command resumes a study that was stopped, unless the code has changed.
"""

from __future__ import annotations

import argparse
import re
import sys
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from crossover_fit.storage import replacing
from generate.options import count
from generate.workers import worker_pool

from . import bends, coverage, faults, fermions, limits, truths, weights
from .pools import Pool
from .study import code_version, run_rows

SYMBOLS = {"rho": "ρ", "delta": "Δ", "sigma": "Σ", "f2": "F²", "sigma_cube_root": "Σ^⅓"}

Line = dict[str, str]  # the cells of one row, by heading. "Missed" is empty if the row meets its targets


def coverage_line(case: coverage.Case, row: coverage.Row) -> Line:
    return {
        "Case": case.label,
        "n": str(case.chain),
        "Experiments": str(row.experiments),
        "Covered": ", ".join(f"{SYMBOLS[name]} {covered:.1%}" for name, covered in row.covered.items()),
        "Ok, beyond 3σ": f"{row.far_off:.1%}",
        "Bias/σ": f"{row.bias:.2f}",
        "Systematic/σ": f"{row.systematic:.2f}" if row.systematic else "",
        "Limits": f"{row.limits:.0%}" if row.limits else "",
        "Not ok": f"{row.flagged:.1%}",
        "Missed": ", ".join(row.missed),
    }


def fault_line(fault: faults.Fault, caught: float) -> Line:
    missed = "yes" if caught < fault.least else ""
    return {"Fault": fault.label, "Caught": f"{caught:.0%}", "Target": f"{fault.least:.0%}", "Missed": missed}


def check_line(headings: tuple[str, ...], check: truths.Check, finding: truths.Finding) -> Line:
    cells = dict(zip(headings, [check.name, *finding.cells], strict=True))
    return cells | {"Missed": "" if finding.met else "yes"}


class Part(NamedTuple):
    """One table. Each of its rows makes this `share` of the experiments."""

    rows: Callable[[Pool], Iterable[Any]]
    line: Callable[[Any, Any], Line] = coverage_line
    share: float = 1.0


PARTS = {
    "delta": Part(coverage.delta_cases),
    "modes": Part(fermions.mode_cases),
    "bends": Part(bends.large_bends, lambda _, line: line, 0.4),
    "small-bends": Part(bends.small_bends, lambda _, line: line, 0.2),
    "counted": Part(weights.counted_cases),
    "weights": Part(weights.weight_cases),
    "quartets": Part(fermions.quartet_cases),
    "flavours": Part(fermions.flavour_cases),
    "response": Part(coverage.response_cases),
    "range": Part(
        truths.response_ranges,
        partial(check_line, ("Theory", "Range of ρ", "Bias at half of it", "At its end")),
    ),
    "joint": Part(coverage.joint_cases),
    "chiral-limit": Part(limits.chiral_cases, share=0.3),
    "continuum": Part(limits.continuum_cases),
    "chains": Part(coverage.chain_cases),
    "histograms": Part(coverage.histogram_cases),
    "wrong-spectra": Part(faults.wrong_spectra, fault_line, 0.1),
    "wrong-chains": Part(faults.wrong_chains, fault_line, 0.1),
    "pools": Part(truths.twisted_pools, partial(check_line, ("Pool", "ρ ÷ nominal", "Δ ÷ nominal"))),
    "unperturbed-pools": Part(truths.unperturbed_pools, partial(check_line, ("Pool", "Δ ÷ nominal"))),
}


def markdown(name: str, lines: list[Line]) -> str:
    """A part's table without its empty columns, under the comment that marks its place in a page."""
    headings = [heading for heading in lines[0] if any(line[heading] for line in lines)]
    head, *body = (
        f"| {' | '.join(cells)} |\n"
        for cells in [headings, *([line[one] for one in headings] for line in lines)]
    )
    return f"<!-- {name} -->\n{head}|{'---|' * len(headings)}\n{''.join(body)}"


def replace_table(page: Path, name: str, table: str) -> None:
    text, found = re.subn(rf"<!-- {name} -->\n(\|.*\n)*", lambda _: table, page.read_text("utf-8"))
    if not found:
        sys.exit(f"{page} has no place for this table; add the line <!-- {name} --> and run again.")
    with replacing(page) as scratch:
        scratch.write_text(text, "utf-8")


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.calibration", description=__doc__)
    parser.add_argument("--experiments", type=count, default=1000, help="for each row of coverage")
    parser.add_argument("--size", type=count, default=40_000, help="spectra in each of the large pools")
    parser.add_argument(
        "--pools", type=Path, default=Path("runs/pools"), help="where the pools and finished rows are kept"
    )
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--workers", type=count, help="processes (default: one for each core)")
    parser.add_argument("--page", type=Path, help="a Markdown page whose tables are replaced by the new ones")
    options = parser.parse_args()
    if options.page and not options.page.is_file():
        parser.error(f"there is no page {options.page}")
    base, missed = Pool(options.pools, options.size), []
    kept = options.pools / f"rows_{code_version()}_{options.size}_{options.experiments}"
    with worker_pool(options.workers) as executor:
        for name in options.only:
            part = PARTS[name]
            rows, experiments = list(part.rows(base)), max(round(part.share * options.experiments), 1)
            lines = list(map(part.line, rows, run_rows(rows, experiments, kept / name, executor)))
            print(table := markdown(name, lines), flush=True)
            if options.page:
                replace_table(options.page, name, table)
            if any(line["Missed"] for line in lines):
                missed.append(name)
    print(f"Targets missed in: {', '.join(missed)}" if missed else "All targets met.")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
