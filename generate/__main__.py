"""Generate the tables of the chGSE–chGUE or chGOE–chGUE crossover laws, one netCDF file for each ν."""

import argparse
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor, Executor
from pathlib import Path

from crossover_fit.laws import MAX_NU
from crossover_fit.laws.table_file import file_name, read_table, symmetry_of, write_table
from crossover_fit.terminal import print_in_utf8
from crossover_fit.theory import Symmetry
from generate import rough
from generate.build import DATA_VERSION, build_table
from generate.options import add_common_options
from generate.workers import worker_pool

EXAMPLES = """examples:
  python -m generate                       the shipped tables of chGSE, ν = 0 to 4, in ./tables
  python -m generate --ensemble chGOE      those of chGOE
  python -m generate --rough               the moments and rough cdfs of chGSE, ν = 5 to 20
  python -m generate --nu 6 --out mine     then pass table="mine/chgse_chgue_nu6.nc" to a fit
  python -m generate.verify                the independent check with mpmath
"""


def main(argv: Sequence[str] | None = None) -> int:
    print_in_utf8()
    options = _parser().parse_args(argv)
    try:
        options.out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=options.out).close()  # meet a read-only folder before the work, not after
        with worker_pool(options.workers) as pool:
            for nu in [None] if options.rough else dict.fromkeys(options.nu):
                path = options.out / file_name(options.ensemble, nu)
                if not options.force and _is_finished(path, options.ensemble, nu):
                    print(f"{path}: finished already; --force makes it again")
                else:
                    print(f"{path}: {_make(path, options.ensemble, nu, pool)}", flush=True)
    except (OSError, ValueError, BrokenExecutor) as error:
        print(f"error: cannot make tables in {options.out}: {error}", file=sys.stderr)
        return 2
    except ArithmeticError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("interrupted; the same command keeps the finished tables and goes on", file=sys.stderr)
        return 130
    return 0


def _make(path: Path, symmetry: Symmetry, nu: int | None, pool: Executor) -> str:
    """Write the table of one ν, or with None the rough one, and return its errors in words."""
    if nu is None:
        table = rough.build_rough_table(symmetry, pool)
        errors = "error {error_of_moments:.1e} in the moments, {error_of_cdf:.1e} in the cdf"
    else:
        table = build_table(symmetry, nu, pool)
        errors = "error {error_at_nodes:.1e} at nodes, {error_between_nodes:.1e} between them"
    write_table(table, path)
    return errors.format_map(table.attrs)


def _is_finished(path: Path, symmetry: Symmetry, nu: int | None) -> bool:
    if not path.exists():
        return False
    try:
        table = read_table(path, rough=nu is None)
    except ValueError as error:
        print(f"{error}\nMaking it again.", file=sys.stderr)
        return False
    found = symmetry_of(table), table.attrs.get("nu"), table.attrs.get("data_version")
    return found == (symmetry, nu, rough.DATA_VERSION if nu is None else DATA_VERSION)


def _parser() -> argparse.ArgumentParser:
    def nu(text: str) -> int:
        if not 0 <= int(text) <= MAX_NU:
            raise argparse.ArgumentTypeError(f"ν = {text} is outside 0 to {MAX_NU}")
        return int(text)

    parser = argparse.ArgumentParser(
        prog="python -m generate",
        description=__doc__,
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    which = parser.add_mutually_exclusive_group()
    which.add_argument(
        "--nu",
        type=nu,
        nargs="+",
        default=range(5),
        metavar="N",
        help="numbers of zero modes (default: 0 to 4)",
    )
    which.add_argument("--rough", action="store_true", help=f"the one small table for ν = 5 to {MAX_NU}")
    parser.add_argument("--force", action="store_true", help="replace finished tables too")
    add_common_options(parser)
    return parser


if __name__ == "__main__":
    sys.exit(main())
