"""The option `skip` of a study and of the commands, which drops the start of each Markov stream."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..chains.chain import Chain
from ..numeric import whole_number
from ..run_file import is_run, select_spectra
from ..wording import option


def skipped(source: Any, options: dict[str, Any]) -> Any:
    """`Spectra` or a run without the first `skip` rows of each stream, in Markov order.

    If the `options` have a ν for each row, they lose the same ones.
    """
    if not (skip := whole_number(option("skip"), options.get("skip") or 0, least=0)):
        return source
    spectra = select_spectra(source, twist=0.0) if is_run(source) else source
    blocks = Chain(spectra.values, spectra.configs, spectra.streams).rows
    if not len(rows := np.sort(np.concatenate([block[:, skip:].ravel() for block in blocks]))):
        longest = max(block.shape[1] for block in blocks)
        raise ValueError(f"{option('skip', skip)} leaves nothing: the longest stream has {longest} rows.")
    if np.shape(options.get("nu")) == (len(spectra),):  # type: ignore[arg-type]
        options["nu"] = np.take(options["nu"], rows).tolist()
    return source.isel(config=rows) if is_run(source) else source[rows]
