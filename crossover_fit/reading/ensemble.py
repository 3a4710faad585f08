"""Several files as one ensemble, whose rows are known by (stream, number). The paths may tell those."""

import itertools
import math
import re
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

import numpy as np

from ..remarks import check, note
from ..storage import Budget
from ..wording import counted
from .records import Column, Locator, Rows, first_repeat, padded

TOKEN = re.compile(r"[0-9]+|[^\W\d_]+")
_TAG = re.compile(
    r"(?i)(?<![a-z])(?:(?:r|rep|replic(?:a|um)|stream|chain)[_-]?([0-9]{1,9})"
    r"|(?:replica|rep(?=[_-])|stream|chain)(?!s)[_-]?([a-z])(?![a-z]))"
)


def join(files: dict[str, Rows], budget: Budget) -> Rows:
    """All files' configurations, each of them once. The label "file" is each row's index into `files`."""
    names, parts = list(files), list(files.values())
    if len(titles := dict.fromkeys(part.format.title for part in parts)) > 1:
        raise ValueError(f"the files are of different kinds: {' and '.join(titles)}. Read them apart.")
    counts, widths = np.transpose([part.values.shape for part in parts])
    Budget(budget.limit).check(8 * int(counts.sum()) * int(widths.max()), names[widths.argmax()])
    file, starts = np.arange(len(names)).repeat(counts), counts.cumsum() - counts
    places = [part.where for part in parts]
    rows = Rows(parts[0].values, lambda row: places[file[row]](row - starts[file[row]]), {"file": file})
    rows.format, rows.is_stated = parts[0].format, all(part.is_stated for part in parts)
    rows.remarks = list(dict.fromkeys(remark for part in parts for remark in part.remarks))
    if len(parts) > 1:
        flat = np.concatenate([part.values.ravel() for part in parts])
        rows.values = padded(flat, widths.repeat(counts), rows.where)
    for key in dict.fromkeys(key for part in parts for key in part.labels):
        column = np.concatenate([part.labels[key] for part in parts if key in part.labels])
        if key.startswith("the ") and (others := column[column != column[0]]).size:
            raise ValueError(f"{key} is both {column[0]} and {others[0]}; read one ensemble at a time.")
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
    tags = [tag_in(path) for path in paths]
    parts = _differing_parts([_TAG.sub("r", path) for path in paths] if all(tags) else paths)
    configs, has_a_path_each = rows.labels.get("config"), len(paths) == len(of_row)
    is_unnumbered = configs is None or (len(configs) > 2 and not np.ptp(configs))
    if has_a_path_each and is_unnumbered and (numbers := _numbers_in(paths, parts)):
        configs = rows.labels["config"] = np.array(numbers).astype(np.int64)
        rows.remarks.append(note("configuration numbers from the names"))
    if "stream" in rows.labels:
        return
    if has_a_path_each and configs is not None:
        parts = [part for part in parts if list(map(plain_label, part)) != list(map(str, configs))]
    if all(tags) and len(set(tags)) > 1:
        streams: Column | None = np.array(tags)[of_row]
    else:
        streams = _overlapping(configs, [np.array(part)[of_row] for part in parts])
        if streams is not None and not first_repeat(configs):
            advice = "if they are one Markov chain, put its rows in one file"
            rows.remarks.append(check(f"overlapping files were taken for independent streams; {advice}"))
    if streams is not None:
        is_numbered = all(re.fullmatch("[0-9]{1,18}", label) for label in np.unique(streams))
        rows.labels["stream"] = streams.astype(np.int64) if is_numbered else streams
        rows.remarks.append(note(f"{counted(len(np.unique(streams)), 'stream')} from the names"))


def _numbers_in(paths: list[str], parts: list[tuple[str, ...]]) -> Sequence[str]:
    """The one number in the paths that takes the most values, or else the suffix of each, if there is one."""
    numbers = {part for part in parts if all(word.isdecimal() and len(word) < 19 for word in part)}
    most = [part for part in numbers if len(set(part)) == max(len(set(one)) for one in numbers)]
    suffixes = [found[1] for path in paths if (found := re.search(r"\.([0-9]{1,18})(\.[gbx]z2?)?$", path))]
    return most[0] if len(most) == 1 else suffixes if len(suffixes) == len(paths) else ()


def tag_in(path: str) -> str:
    """The label that a path states by a tag: "2" for r2/eig.txt, and "" if it has none."""
    found = _TAG.findall(path)
    return plain_label("".join(found[-1])) if found else ""


def lone_stream(paths: Sequence[str]) -> int | str | None:
    """The tag that all files have in their name or their folder's, by which they pair with other sets."""
    tag, *others = {tag_in("/".join(PurePath(path).parts[-2:])) for path in paths} or {""}
    if others or not tag:
        return None
    return int(tag) if tag.isdecimal() else tag


def plain_label(word: Any) -> str:
    """A label in the form in which inputs are joined, so that 2, "02" and "r2" are one stream."""
    text = tag_in(str(word)) if _TAG.fullmatch(str(word)) else str(word)
    return (text.lstrip("0") or "0") if text.isdecimal() else text


def _differing_parts(paths: Sequence[str]) -> list[tuple[str, ...]]:
    """The words, numbers or whole names in which the paths differ, each as it stands in every path."""
    parts: list[tuple[str, ...]] = []
    for names in itertools.zip_longest(*(PurePath(path).parts[::-1] for path in paths), fillvalue=""):
        tokens = [TOKEN.findall(name) for name in names]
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


def check_numbers(configs: Column | None, streams: Column | None, where: Locator) -> None:
    """Refuse a configuration number that comes twice in one stream."""
    if configs is not None and (repeat := first_repeat(configs, streams)):
        fault = f"{where(repeat[0])}: configuration {configs[repeat[0]]} is repeated from {where(repeat[1])}"
        raise ValueError(f"{fault}. Remove one copy, keep each strength apart, or label replicas as streams.")


def check_streams(rows: Rows) -> None:
    """Refuse streams that rise and fall together, as one chain at two twists does. No fit would notice."""
    configs, streams = rows.labels.get("config"), rows.labels.get("stream")
    check_numbers(configs, streams, rows.where)
    if configs is None or streams is None:
        return
    trace = np.nansum(np.abs(rows.values[:, :4]), axis=1)
    members = [np.flatnonzero(streams == label) for label in np.unique(streams)[:8]]
    for one, other in itertools.combinations(members, 2):
        _, ours, theirs = np.intersect1d(configs[one], configs[other], return_indices=True)
        steps = np.diff([trace[one[ours]], trace[other[theirs]]])  # unlike values, hardly autocorrelated
        ranks = steps[:, steps.all(axis=0)].argsort(axis=1).argsort(axis=1)
        are_enough = (n := ranks.shape[1]) >= max(8, steps.any(axis=0).sum() / 2)
        if are_enough and np.corrcoef(*ranks).min() > max(0.3, math.tanh(6.5 / math.sqrt(n - 3))):
            fault = f"the streams at {rows.where(one[0])} and {rows.where(other[0])} rise and fall together"
            raise ValueError(f"{fault}, so they are the same configurations. Give one copy, at one twist.")
