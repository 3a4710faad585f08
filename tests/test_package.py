"""Rules that hold across the three packages."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.split(".")[0]


@pytest.mark.parametrize(
    ("package", "forbidden"),
    [("crossover_fit", {"generate", "lattice"}), ("generate", {"lattice"}), ("lattice", {"generate"})],
)
def test_imports_run_one_way(package, forbidden):
    names = {name for path in (ROOT / package).rglob("*.py") for name in imported(path)}
    assert "numpy" in names and names.isdisjoint(forbidden | {"benchmarks", "pyerrors", "gvar"})


def test_the_mpmath_check_shares_no_numerical_code():
    assert set(imported(ROOT / "generate" / "reference.py")) - sys.stdlib_module_names == {"mpmath"}


def test_importing_is_silent_and_loads_no_heavy_library():
    heavy = {"xarray", "netCDF4", "lmfit", "matplotlib", "mpmath", "numba", "pandas"}
    heavy |= {f"scipy.{part}" for part in ("special", "linalg", "interpolate", "optimize", "stats", "fft")}
    code = f"import sys; from crossover_fit import *; print(sorted({heavy} & sys.modules.keys()))"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("[]\n", "")


def test_the_tables_folder_holds_no_python():
    assert {path.suffix for path in (ROOT / "tables").glob("[!.]*")} == {".nc", ".csv", ".md"}
