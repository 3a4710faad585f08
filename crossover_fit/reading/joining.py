"""Several files as one ensemble, with configuration numbers and Markov streams (replicas) from their names.

Files are different streams if their names say so, as r0 and replica_1 do, or if their ranges of configuration
numbers overlap. In either case they must be independent, which the spectra can show.
"""

import itertools
import math
import os
from typing import NamedTuple

import numpy as np

from ..numeric import Array, Integers
from ..remarks import note
from ..storage import Budget
from ..wording import counted, format_shape
from .names import DIGITS, config_numbers, fields, replica_tags, stream_numbers
from .records import Format, Rows, check_numbers, first_repeat, padded, refuse_repeat


class _Names(NamedTuple):
    """The names of the files that were read, or of the gauge files that they mention."""

    title: str
    names: list[str]
    of_row: Integers  # each row's index into `names`


def join(files: dict[str, Rows], max_bytes: float) -> Rows:
    """All files' configurations, each of them once."""
    names, parts = list(files), list(files.values())
    for name, part in files.items():
        if part.format != parts[0].format:
            raise ValueError(f"{name} and {names[0]} are in different formats; read them separately.")
    counts, widths = np.transpose([part.values.shape for part in parts])
    Budget(max_bytes).check(8 * int(counts.sum()) * int(widths.max()), names[widths.argmax()])
    ends, places = np.cumsum(counts), [part.where for part in parts]  # so that the parts can be freed

    def where(row: int) -> str:
        file = int(np.searchsorted(ends, row, side="right"))
        return places[file](row - ends[file] + counts[file])

    rows = Rows(parts[0].values, where, format=parts[0].format, layout=parts[0].layout)
    if len(parts) > 1:
        rows.values = padded(np.concatenate([p.values.ravel() for p in parts]), widths.repeat(counts), where)
    _unite(rows, parts)
    _check_one_ensemble(rows)
    sources = [_Names("file names", names, np.repeat(np.arange(len(names)), counts))]
    if len(rows.gauge_files) == len(rows.values):
        sources.insert(0, _Names("gauge files' names", rows.gauge_files, np.arange(len(rows.values))))
    _number_configs(rows, sources)
    if rows.streams is None:
        _number_streams(rows, sources)
    if_long = ". If each line holds one eigenvalue, name its column with columns (--columns)"
    check_numbers(rows, f" (files as r0, r1, …){if_long if rows.format == Format() else ''}")
    return rows


def _unite(rows: Rows, parts: list[Rows]) -> None:
    """Give `rows` all that is known about its parts."""
    for part in parts:
        rows.remarks += part.remarks
        rows.gauge_files += part.gauge_files
        rows.shapes |= part.shapes
        rows.parameters |= part.parameters
        rows.settings |= part.settings
    rows.may_be_wrapped = all(part.may_be_wrapped for part in parts)
    for label, noun in (("configs", "configuration"), ("streams", "stream"), ("charges", "charge")):
        present = [found for part in parts if (found := getattr(part, label)) is not None]
        if len(present) == len(parts):
            setattr(rows, label, np.concatenate(present))
        elif present:
            rows.remarks.check(f"{noun} numbers were dropped, since only some files have them")


def _check_one_ensemble(rows: Rows) -> None:
    if len(rows.shapes) > 1:
        spelt = " and ".join(format_shape(shape) for shape in sorted(rows.shapes))
        raise ValueError(f"the logs come from different lattices, {spelt}; read one ensemble at a time.")
    if varying := _varying(rows.parameters):
        raise ValueError(f"the files' column {varying}, so they are several ensembles; read one at a time.")
    if varying := _varying(rows.settings):
        rows.remarks.check(f"in the titles and comments, {varying}; these may be several ensembles")


def _varying(parameters: set[tuple[str, float]]) -> str | None:
    for (name, low), (other, high) in itertools.pairwise(sorted(parameters)):
        if name == other:
            return f"{name} is both {low:g} and {high:g}"
    return None


def _number_configs(rows: Rows, sources: list[_Names]) -> None:
    """Take the numbers from the names if each row has its own name, and the content numbers nothing."""
    sources = [source for source in sources if len(source.names) == len(rows.values)]
    if rows.configs is not None and (len(rows.values) < 3 or np.ptp(rows.configs)):
        return
    for title, names, _ in sources:
        if (found := config_numbers(names)) is not None:
            rows.configs = found
            rows.remarks.note(f"configuration numbers from the {title}")
            return
    have_numbers = any(len({tuple(DIGITS.findall(name)) for name in one.names}) > 1 for one in sources)
    if rows.configs is None and have_numbers:
        rows.remarks.check("the names do not show which of their numbers is the configuration's")


def _number_streams(rows: Rows, sources: list[_Names]) -> None:
    """The fewest streams that the names' tags give, or else that the configuration numbers need."""
    choices = [
        (title, stream_numbers(["/".join(parts) for parts in zip(*tags, strict=True)])[of_row])
        for title, names, of_row in sources
        if (tags := replica_tags(names))
    ]
    if not choices and rows.configs is not None and any(len(source.names) > 1 for source in sources):
        choices = _streams_by_ranges(rows.configs, sources)
        rows.guessed_streams = bool(choices)
        if choices and not first_repeat(rows.configs):
            rows.remarks.check(
                "files with overlapping ranges of configuration numbers were taken for independent streams; "
                "if they are one Markov chain, put its rows in one file"
            )
    if choices:
        title, rows.streams = min(choices, key=lambda choice: len(np.unique(choice[1])))
        rows.remarks.insert(0, note(f"{counted(len(np.unique(rows.streams)), 'stream')} from the {title}"))


def _streams_by_ranges(configs: Integers, sources: list[_Names]) -> list[tuple[str, Integers]]:
    """The ways to divide the names so that each stream's files follow one another, unless all do so."""
    series, choices = [sources[-1].of_row], []  # a series is a file, or the files that are named alike
    for title, names, of_row in sources:
        folders, letters = [os.path.dirname(n) for n in names], [DIGITS.sub("", n) for n in names]  # noqa: PTH120
        parts = [stream_numbers(part)[of_row] for part in (folders, letters, *fields(names), names)]
        series += parts[:2]
        # Many short files are the jobs of one stream, whose autocorrelation must not be cut up.
        choices += [(title, part) for part in parts if len(np.unique(part)) ** 2 <= len(configs)]

    def are_consecutive(streams: Integers) -> bool:
        return not any(_ranges_overlap(configs, one, streams) for one in series)

    are_repeated = first_repeat(configs) is not None
    if not are_repeated and are_consecutive(np.zeros_like(configs)):
        return []
    choices = [choice for choice in choices if not first_repeat(configs, choice[1])]
    return [choice for choice in choices if are_consecutive(choice[1])] or (choices if are_repeated else [])


def _ranges_overlap(configs: Integers, series: Integers, streams: Integers) -> bool:
    """Whether, in the order of some stream's numbers, a series comes back after another has begun."""
    pairs = np.stack([streams, series])[:, np.lexsort((configs, streams))]
    visits = pairs[:, np.append(True, np.diff(pairs).any(axis=0))]
    return first_repeat(*visits) is not None


def check_independent(values: Array, rows: Rows) -> None:
    """Refuse streams that are the same configurations, as copies and different twists are."""
    if rows.streams is None or rows.configs is None or not np.ptp(rows.streams):
        return
    configs, trace = rows.configs, np.nansum(values[:, :4], axis=1)
    if rows.guessed_streams:
        remedy = ", with the same eigenvalues. Remove one copy"
        refuse_repeat("configuration {}", configs, trace, rows.where, remedy)
    streams = [np.flatnonzero(rows.streams == stream) for stream in np.unique(rows.streams)[:8]]
    for first, second in itertools.combinations(streams, 2):
        _, ours, theirs = np.intersect1d(configs[first], configs[second], return_indices=True)
        if _move_together(trace[first[ours]], trace[second[theirs]]):
            raise ValueError(
                f"the spectra that begin at {rows.where(int(first[0]))} and at {rows.where(int(second[0]))} "
                "rise and fall together, so they are the same configurations, and not two streams. Give one "
                "copy, at one twist, at a time."
            )


def _move_together(first: Array, second: Array) -> bool:
    """Whether two histories take the same steps. Steps, unlike values, are hardly autocorrelated."""
    steps = np.diff([first, second])
    moved = (np.abs(steps) > 0) & np.isfinite(steps)
    steps = steps[:, moved.all(axis=0)]
    if steps.shape[1] < max(8, moved.any(axis=0).sum() / 2):  # copies also reject the same updates
        return False
    ranks = steps.argsort(axis=1).argsort(axis=1)  # so that one wild row decides nothing
    return bool(np.corrcoef(*ranks).min() > max(0.3, math.tanh(6.5 / math.sqrt(steps.shape[1] - 3))))
