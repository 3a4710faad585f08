"""Saving and loading results. A file holds data and never code; `schema` says what is in it."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

from .._version import __version__
from ..storage import PathLike, replacing
from ..terminal import stopwatch
from .plain import plain
from .result import Result

FORMAT = "crossover-fit result"
FORMAT_VERSION = 2


@stopwatch("Saving the result")
def save_result(result: Result, path: PathLike) -> None:
    from .writer import Writer  # like the schema's library, it waits for its first use

    writer = Writer(result)
    stamp = {"format": FORMAT, "format_version": FORMAT_VERSION, "program_version": __version__}
    document = plain(stamp | writer.document, lambda number: {"float": repr(number)})
    text = json.dumps(document, allow_nan=False, separators=(",", ":"))
    try:
        with replacing(path) as scratch:
            scratch.write_text(text + "\n", encoding="ascii")
    except OSError as error:
        raise ValueError(f"cannot write {os.fspath(path)}: {error.strerror}; choose another path.") from error


@stopwatch("Loading the result")
def load_result(path: PathLike) -> Any:
    """Read a result that its method `save` wrote, with this release or an earlier one.

    Returns
    -------
    DeltaFit, RhoFit, IcpConstants or U1Constants
        It prints, plots and extrapolates like the original, and a fit serves as `delta`.
    """
    import msgspec

    from . import format1, schema
    from .loader import Loader

    name, content = os.fspath(path), _parsed(path)
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise ValueError(f"{name} is not a saved result; make one with result.save (--save).")
    version = content.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise ValueError(
            f"{name} has format version {version}, but this release reads up to {FORMAT_VERSION}; "
            "upgrade crossover-fit."
        )
    try:
        document = msgspec.convert(format1.upgraded(content) if version == 1 else content, schema.Document)
        result = Loader(document.spectra).result(document.result)
        str(result)  # which uses nearly every field
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        RecursionError,
        TypeError,
        ValueError,
        msgspec.ValidationError,
    ) as error:
        raise ValueError(
            f"{name} is damaged ({error!r}). Restore it from a copy, or fit the spectra again."
        ) from error
    return result


def _parsed(path: PathLike) -> Any:
    name, non_finite = os.fspath(path), [{"float": spelt} for spelt in ("inf", "-inf", "nan")]
    try:
        return json.loads(
            Path(path).read_bytes(), object_hook=lambda one: float(one["float"]) if one in non_finite else one
        )
    except OSError as error:
        raise ValueError(f"cannot read {name}: {error.strerror}; check the path.") from error
    except UnicodeDecodeError as error:
        text = f"{name} is not a saved result: it is binary. A lattice run goes to low_energy_constants."
        raise ValueError(text) from error
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{name} is cut off, or is not a saved result: it is not JSON ({error}).") from error
