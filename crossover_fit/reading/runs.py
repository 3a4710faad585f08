"""A lattice run as a source. It holds λ and states its own theory, which the options must not contradict."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..netcdf import is_netcdf, load_netcdf
from ..run_file import check_run, is_run, select_spectra
from ..spectra import Spectra
from ..storage import MAX_BYTES, Budget, PathLike
from ..wording import option, visible
from .files import file_names, load
from .levels import AS_IS, Convention
from .records import Format, role_of

if TYPE_CHECKING:
    import xarray as xr


def from_run(run: xr.Dataset, name: str, options: dict[str, Any]) -> Spectra:
    """The spectra at one strength. Options that name one of the run's variables get that variable."""
    check_run(run, name)
    Convention.settled(Format("a run file, which holds λ", AS_IS | {"fermions": "staggered"}), options)
    if options["weights"] is None and (added := [key for key in run if role_of(str(key)) == "weight"]):
        remedy = f"Give read_spectra {option('weights', added[0])} or {option('weights', False)}"
        raise ValueError(f"{name} seems to have reweighting factors. {remedy}.")
    for key in ("topology", "weights"):  # a user may have added them to the run
        if isinstance(options[key], str) and options[key] in run:
            options[key] = run[options[key]]
    try:
        spectra = select_spectra(run, twist=options["twist"], charge=options["charge"])
    except ValueError as error:
        raise ValueError(f"{name}: {error} Use {option('twist')} or {option('charge')}.") from error
    return replace(spectra, description=f"{spectra.description} ({visible(name)})")


def load_run(
    paths: Iterable[PathLike], max_bytes: int = MAX_BYTES, *, consume: bool = False
) -> xr.Dataset | None:
    """The checked run if `paths` is one run file, and otherwise None.

    A pipe can be read only once, so it is left alone unless the caller allows to `consume` it.
    """
    (name, *others), budget = file_names(paths), Budget(max_bytes)
    if others or not (consume or Path(name).is_file()):
        return None
    content = load(name, budget)
    if not (is_netcdf(content) and is_run(run := load_netcdf(content, name, budget)[""])):
        return None
    check_run(run, name)
    run.encoding["source"] = name  # where xarray too keeps a dataset's file
    return run
