"""Several files as one ensemble, whose rows are known by (stream, configuration number).

`join` finds those labels in the paths, and `value_for_each` uses them to look up a value such as Q.
"""

import itertools
import math
import os
import re
from collections.abc import Sequence
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from ..remarks import check, note
from ..storage import Budget
from ..wording import counted, option
from .files import file_names, load
from .layout import column_roles, label_column
from .records import Column, Rows, first_repeat, padded, refuse_flagged
from .text import decode, read_table

_TOKEN = re.compile(r"[0-9]+|[^\W\d_]+")
_TAG = re.compile(
    r"(?i)(?<![a-z])(?:(?:r|rep|replic(?:a|um)|stream|chain)[_-]?([0-9]{1,9})"
    r"|(?:replica|stream|chain)[_-]?([a-z])(?![a-z]))"
)


def join(files: dict[str, Rows], budget: Budget) -> Rows:
    """All files' configurations, each of them once. The label "file" is each row's index into `files`."""
    names, parts = list(files), list(files.values())
    for name, part in files.items():
        if part.format != parts[0].format:
            raise ValueError(
                f"{name} is {part.format.title}, but {names[0]} is {parts[0].format.title}; read them apart."
            )
    counts, widths = np.transpose([part.values.shape for part in parts])
    Budget(budget.limit).check(8 * int(counts.sum()) * int(widths.max()), names[widths.argmax()])
    file, starts = np.arange(len(names)).repeat(counts), counts.cumsum() - counts
    places = [part.where for part in parts]
    rows = Rows(parts[0].values, lambda row: places[file[row]](row - starts[file[row]]), {"file": file})
    rows.format, rows.layout = parts[0].format, parts[0].layout
    rows.is_stated = all(part.is_stated for part in parts)
    rows.remarks = list(dict.fromkeys(remark for part in parts for remark in part.remarks))
    if len(parts) > 1:
        rows.values = padded(
            np.concatenate([p.values.ravel() for p in parts]), widths.repeat(counts), rows.where
        )
    for key in dict.fromkeys(key for part in parts for key in part.labels):
        column = np.concatenate([part.labels[key] for part in parts if key in part.labels])
        if key.startswith("the ") and (differs := column != column[0]).any():
            raise ValueError(
                f"{key} is both {column[0]} and {column[differs][0]}; read one ensemble at a time."
            )
        if len(column) == len(file) or key.startswith("the "):
            rows.labels[key] = column
        elif key != "gauge file":
            rows.remarks.append(check(f"only some files have the label {key}, so it was dropped"))
    if "gauge file" in rows.labels:
        _label_by_paths(rows, rows.labels["gauge file"].tolist(), np.arange(len(file)))
    _label_by_paths(rows, names, file)
    return rows


def _label_by_paths(rows: Rows, paths: list[str], of_row: Column) -> None:
    """Take the numbers and streams that the rows still lack from the parts in which their paths differ."""
    tags = [_tag(path) for path in paths]
    parts = _differing_parts([_TAG.sub("r", path) for path in paths] if all(tags) else paths)
    configs = rows.labels.get("config")
    if len(paths) == len(of_row) and (configs is None or (len(configs) > 2 and not np.ptp(configs))):
        numbered = [part for part in parts if all(word.isdecimal() and len(word) < 19 for word in part)]
        numbered = [part for part in numbered if len(set(part)) == max(len(set(one)) for one in numbered)]
        suffixes = [
            found[1] for path in paths if (found := re.search(r"\.([0-9]{1,18})(\.[gbx]z2?)?$", path))
        ]
        if len(set(numbered)) == 1 or len(suffixes) == len(paths):
            configs = np.array(numbered[0] if len(set(numbered)) == 1 else suffixes).astype(np.int64)
            rows.labels["config"] = configs
            rows.remarks.append(note("configuration numbers from the names"))
        elif numbered:
            rows.remarks.append(check("the names do not show which of their numbers is the configuration's"))
    if "stream" in rows.labels:
        return
    if len(paths) == len(of_row) and configs is not None:
        parts = [part for part in parts if [_label(word) for word in part] != list(map(str, configs))]
    if all(tags) and len(set(tags)) > 1:
        streams: Column | None = np.array(tags)[of_row]
    elif (streams := _overlapping(configs, [np.array(part)[of_row] for part in parts])) is not None:
        if rows.values.shape[1] > 1 and (repeat := first_repeat(configs, *rows.values[:, :4].T)):
            again, first = map(rows.where, repeat)
            raise ValueError(f"{again}: this configuration is repeated from {first}. Remove one copy.")
        if not first_repeat(configs):
            rows.remarks.append(
                check(
                    "files with overlapping ranges of numbers were taken for independent streams; if they "
                    "are one Markov chain, put its rows in one file"
                )
            )
    if streams is not None:
        is_numbered = all(re.fullmatch("[0-9]{1,18}", label) for label in np.unique(streams))
        rows.labels["stream"] = streams.astype(np.int64) if is_numbered else streams
        rows.remarks.append(note(f"{counted(len(np.unique(streams)), 'stream')} from the names"))


def _tag(path: str) -> str:
    """The label that a path states by a tag: "2" for r2/eig.txt, and "" if it has none."""
    found = _TAG.findall(path)
    return _label("".join(found[-1])) if found else ""


def _label(word: Any) -> str:
    """A label in the form in which inputs are joined, so that 2, "02" and "r2" are one stream."""
    text = _tag(str(word)) if _TAG.fullmatch(str(word)) else str(word)
    return (text.lstrip("0") or "0") if text.isdecimal() else text


def _differing_parts(paths: Sequence[str]) -> list[tuple[str, ...]]:
    """The words, numbers or whole names in which the paths differ, each as it stands in every path."""
    parts: list[tuple[str, ...]] = []
    for names in itertools.zip_longest(*(PurePath(path).parts[::-1] for path in paths), fillvalue=""):
        tokens = [_TOKEN.findall(name) for name in names]
        parts = [*(zip(*tokens, strict=True) if len(set(map(len, tokens))) == 1 else [names]), *parts]
    return [part for part in parts if len(set(part)) > 1]


def _overlapping(configs: Column | None, parts: list[Column]) -> Column | None:
    """If ranges of numbers overlap: the fewest streams, by a part of the path, within which they do not."""
    if configs is None or not parts:
        return None
    whole = np.array(["/".join(words) for words in zip(*parts, strict=True)])

    def are_consecutive(streams: Column) -> bool:
        order = np.lexsort((configs, streams))
        visits = 1 + np.count_nonzero(whole[order[1:]] != whole[order[:-1]])
        return visits == len(np.unique(whole)) and not first_repeat(configs, streams)

    if are_consecutive(np.zeros_like(configs)):
        return None
    # Many short files are the jobs of one stream, whose autocorrelation must not be cut up.
    choices = [part for part in (*parts, whole) if len(np.unique(part)) <= max(8, math.sqrt(len(configs)))]
    return min(filter(are_consecutive, choices), key=lambda part: len(np.unique(part)), default=None)


def check_independent(rows: Rows) -> None:
    """Refuse streams that rise and fall together, as copies and one chain at two twists do."""
    configs, streams = rows.labels.get("config"), rows.labels.get("stream")
    if configs is None or streams is None:
        return
    trace = np.nansum(np.abs(rows.values[:, :4]), axis=1)
    for one, other in itertools.combinations(
        [np.flatnonzero(streams == s) for s in np.unique(streams)[:8]], 2
    ):
        _, ours, theirs = np.intersect1d(configs[one], configs[other], return_indices=True)
        steps = np.diff([trace[one[ours]], trace[other[theirs]]])  # unlike values, hardly autocorrelated
        ranks = steps[:, steps.all(axis=0)].argsort(axis=1).argsort(axis=1)
        if (n := ranks.shape[1]) >= max(8, steps.any(axis=0).sum() / 2) and np.corrcoef(*ranks).min() > max(
            0.3, math.tanh(6.5 / math.sqrt(n - 3))
        ):
            raise ValueError(
                f"the spectra at {rows.where(one[0])} and at {rows.where(other[0])} rise and fall "
                "together, so "
                "they are the same configurations, and not two streams. Give one copy, at one "
                "twist, at a time."
            )


def value_for_each(
    rows: Rows, paths: Sequence[str], name: str, source: Any, role: str, budget: Budget
) -> tuple[Column, list[str]]:
    """A value for each row from the option `name`, and the files that were read for it.

    `source` is a column or array that was read with the rows, from `paths`; an array with an entry for each
    row; files in which the values' column has this `role`; or a Series. The last two are joined by label.
    """
    if name in rows.labels:
        return rows.labels[name], []
    files: list[str] = []
    if hasattr(source, "iloc") and source.ndim == 1 and source.index.nlevels < 3:
        keys = [np.asarray(source.index.get_level_values(at).tolist()) for at in range(source.index.nlevels)]
        values = source.to_numpy(float, na_value=np.nan)[:, None]
        known = Rows(
            values,
            lambda row: f"entry {row + 1} of the Series",
            dict(zip(("config", "stream"), keys[::-1], strict=False)),
        )
    elif np.shape(source) == (len(rows.values),) and np.asarray(source).dtype.kind in "fiu":
        return np.asarray(source, float), []
    elif (
        isinstance(source, str | int)
        and not Path(first := file_names(str(source))[0]).exists()
        and source != "-"
    ):
        raise ValueError(
            f"the input has no column {source!r}, and there is no file {first}; check {option(name)}."
        )
    elif np.asarray(source).dtype.kind not in "OU" or hasattr(source, "iloc"):
        raise ValueError(f"{option(name)} takes a column, files, a Series, or a number for each row.")
    else:
        files = file_names(source)
        known = join({file: _keyed_values(file, name, role, budget) for file in files}, budget)
    return _matched(rows, paths, known, files, name), files


def _keyed_values(file: str, name: str, role: str, budget: Budget) -> Rows:
    """A file of (configuration, value), in which a header may name further columns."""
    table = read_table(decode(load(file, budget)), file, budget, keyed=True)
    roles = column_roles(table)
    columns = {one: roles.index(one) for one in ("config", "stream", role) if roles.count(one) == 1}
    nameless = [at for at, one in enumerate(roles) if one is None and np.isfinite(table.cells[:, at]).any()]
    if (lacking := [one for one in ("config", role) if one not in columns]) and len(nameless) != len(lacking):
        raise ValueError(
            f"for {option(name)}, {file} must have two columns, the configuration and its {role}, "
            "or a header "
            "that names one of each. To choose among several, pass a pandas Series."
        )
    columns |= zip(lacking, nameless, strict=False)
    labels = {one: label_column(table, one, column) for one, column in columns.items()}
    keys = labels["config"], labels.get("stream")
    for at, title in enumerate(table.header if first_repeat(*keys) else ()):
        if at in nameless and at not in columns.values() and not first_repeat(*keys, table.cells[:, at]):
            config, value = (table.header[columns[one]] for one in ("config", role))
            raise ValueError(
                f"{file} lists {value} at several {title} for each configuration. Load it with "
                "pandas, and pass "
                f"one {title} as a Series: {name}=frame[frame[{title!r}] == {table.cells[-1, at]:g}]"
                f".set_index({config!r})[{value!r}]."
            )
    return Rows(labels.pop(role)[:, None], table.where, labels)


def _matched(rows: Rows, paths: Sequence[str], known: Rows, files: Sequence[str], name: str) -> Column:
    """The known value of each row, by its configuration number and, where that is not enough, its stream."""
    if "config" not in rows.labels:
        raise ValueError(
            f"{option(name)} goes by configuration number, but the spectra have none; name their column, as "
            f"in {option('columns', 'config=1')}."
        )
    sides = (rows, known)
    if repeat := first_repeat(known.labels["config"], known.labels.get("stream")):
        raise ValueError(
            f"{known.where(repeat[0])} repeats the configuration of {known.where(repeat[1])}; keep one, or "
            "label their streams."
        )
    streams: list[Any] = [side.labels.get("stream") for side in sides]
    if not any(first_repeat(side.labels["config"]) for side in sides) and (
        streams[0] is None or streams[1] is None
    ):
        streams = [np.zeros(len(side.values), int) for side in sides]
    for at, own in enumerate((paths, files)):
        if streams[at] is None:
            found = _streams_in_paths(own, streams[1 - at], [*paths, *files], name)
            streams[at] = found[sides[at].labels["file"]]
    ours, theirs = (
        zip(map(_label, one.tolist()), side.labels["config"].tolist(), strict=True)
        for one, side in zip(streams, sides, strict=True)
    )
    values, keys = dict(zip(theirs, known.values[:, 0].tolist(), strict=True)), list(ours)
    matched = np.array([values.get(key, np.nan) for key in keys])
    stream, config = keys[np.isnan(matched).argmax()]
    which = f"configuration {config}" + (
        f" of stream {stream}" if "stream" in known.labels or "stream" in rows.labels else ""
    )
    refuse_flagged(
        np.isnan(matched), rows.where, f"{option(name)} has no value for {which}. Add it, or remove that row."
    )
    return matched


def _streams_in_paths(paths: Sequence[str], streams: Any, all_paths: list[str], name: str) -> Column:
    """For files without streams of their own: the one label of the other input that occurs in each path."""
    labels = set(map(_label, np.unique(streams).tolist()))
    real = [os.path.realpath(path) for path in all_paths]
    common = os.path.commonpath(real) if real[1:] else "".join(str(Path(path).parent.parent) for path in real)
    tails = [os.path.realpath(path).removeprefix(common) for path in paths]
    words = [[_tag(tail)] if _tag(tail) else [*_TOKEN.findall(tail), *PurePath(tail).parts] for tail in tails]
    found = [labels & set(map(_label, one)) for one in words]
    if not found or any(len(one) != 1 for one in found):
        raise ValueError(
            f"configuration numbers repeat between the streams {', '.join(sorted(labels)[:6])}, so both the "
            f"spectra and {option(name)} must tell their streams: by a column, or by one such label "
            "in the path."
        )
    return np.array([one.pop() for one in found])
