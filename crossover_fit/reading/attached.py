"""A value for each configuration, from a column, an array, a Series or files: its charge, and its weight."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from ..remarks import check
from ..spectra import Spectra, as_series
from ..storage import Budget
from ..wording import counted, option, visible
from .ensemble import TOKEN, check_numbers, join, plain_label, tag_in
from .files import STDIN, file_names, load
from .layout import column_roles, label_column
from .records import Column, Rows, are_whole, first_repeat, refuse_flagged, role_of
from .text import decode, read_table
from .validation import checked_weights


class NoSuchColumnOrFile(ValueError):
    """A word of `topology` or `weights` names nothing. A study reports that before any fit."""


def with_topology(spectra: Spectra, rows: Rows, source: Any, per_charge: int, budget: Budget) -> Spectra:
    """ν from the charges, by the index theorem. It must agree with any zero modes that were listed."""
    charges, origin, files = value_for_each(rows, "topology", source, budget)
    off, is_vast = np.abs(charges - np.rint(charges)) > 0.25, ~(np.abs(charges) <= 1e4)
    # Even smeared charges are near a whole number half the time, and unlike a plaquette they change sign.
    are_none = off.mean() > (0.8 if charges.min() < 0 < charges.max() else 0.2)
    fault = f"the charge in {origin} is no small whole number. Smooth the fields further, or rescale Q."
    refuse_flagged(is_vast | (off & are_none), rows.where, fault)
    nu = int(per_charge) * np.abs(np.rint(charges)).astype(np.int64)
    if spectra.nu is not None and (differs := spectra.nu != nu).any():
        row = int(differs.argmax())
        fault = f"{rows.where(row)} lists {counted(int(spectra.nu[row]), 'zero mode')}"
        raise ValueError(f"{fault}, but Q gives ν = {nu[row]}. Check Q and {option('modes_per_charge')}.")
    if off.any():
        rows.remarks.append(check(f"{counted(int(off.sum()), 'charge')} had to be rounded by more than 0.25"))
    text = f"{spectra.description}; ν = {nu.min()} to {nu.max()} from the charges in {origin}"
    return replace(spectra, nu=nu, description=text, files=(*spectra.files, *files))


def with_weights(spectra: Spectra, rows: Rows, source: Any, budget: Budget) -> Spectra:
    factors, origin, files = value_for_each(rows, "weights", source, budget)
    weights = checked_weights(factors, len(spectra), rows.where)
    text = f"{spectra.description}; each configuration is weighted by {origin}"
    return replace(spectra, weights=weights, description=text, files=(*spectra.files, *files))


def names_in(source: Any) -> list[str]:
    """The columns, arrays or files that an option names. There are none if it holds the values themselves."""
    items = source if isinstance(source, list | tuple) else [source]
    are_names = type(source) is int or all(isinstance(item, str | os.PathLike) for item in items)
    return list(map(str, items)) if are_names else []


def value_for_each(rows: Rows, name: str, source: Any, budget: Budget) -> tuple[Column, str, list[str]]:
    """A value for each row from the option `name`; where it came from; and the files that were read for it.

    `source` names columns or arrays that were read with the rows, or files; or it is a Series, or an array
    with an entry for each row. Files and a Series are joined by label. Several factors of a weight multiply.
    """
    source = as_series(source)
    if hasattr(source, "iloc") and source.ndim == 1 and source.index.nlevels < 3:
        keys = [np.asarray(source.index.get_level_values(at).tolist()) for at in range(source.index.nlevels)]
        known = Rows(source.to_numpy(float, na_value=np.nan)[:, None], "entry {} of the Series".format)
        keys = keys if role_of(str(source.index.names[-1])) == "stream" and keys[1:] else keys[::-1]
        known.labels = dict(zip(("config", "stream"), keys, strict=False))
        return _matched(rows, known, name)[0], "a Series", []
    if not (words := names_in(source)):
        kept = np.full(len(rows.values), True) if rows.kept is None else rows.kept
        if np.shape(source) != kept.shape or np.asarray(source).dtype.kind not in "fiu":
            kinds = 'columns, as in "Q" or ["6", "7"]; files; a Series; or a number for each row'
            raise ValueError(f"{option(name)} takes {kinds}.")
        return np.ma.filled(np.ma.asarray(source, float), np.nan)[kept], "an array", []
    columns = [word for word in words if f"column {word.strip('/')}" in rows.labels]
    if len(set(map(str.lower, columns))) < len(columns) or (name == "topology" and columns and words[1:]):
        raise ValueError(f"{option(name)} names too many columns: {', '.join(words)}.")
    _refuse_logarithms(columns)
    factors = [rows.labels[f"column {word.strip('/')}"] for word in columns]
    origins = [f"column {word}" if word.isdecimal() else word for word in columns]
    others = [word for word in words if word not in columns]
    for word in others:
        if (path := file_names(word)[0]) != STDIN and not Path(path).exists():
            fault = f"{next(iter(rows.paths), 'the input')} has no column {word!r}, nor is that a file"
            raise NoSuchColumnOrFile(f"{fault}; check {option(name)}.")
    if files := file_names(others) if others else []:
        known = join({file: _keyed_values(file, name, budget) for file in files}, budget)
        known.paths = files
        matched, used = _matched(rows, known, name)
        factors.append(matched)
        files = _used_files(known, used, name)
        product = f"the product of {known.values.shape[1]} factors in " * (known.values.shape[1] > 1)
        origins.append(product + files[0] + (f" to {files[-1]}" if files[1:] else ""))
    return np.prod(factors, axis=0), visible(" × ".join(origins)), files


def _refuse_logarithms(names: Iterable[str]) -> None:
    for name in names:
        if re.match(r"(?i)(log|ln)[\W_]*(r?w|rew)", name):
            raise ValueError(f"{name!r} names logarithms; give {option('weights')} their exponentials.")


def _keyed_values(file: str, name: str, budget: Budget) -> Rows:
    """A file of (configuration, charge) or (configuration, factors…). A header may name further columns."""
    table = read_table(decode(load(file, budget)), file, budget, keyed=True)
    roles, role = column_roles(table), "charge" if name == "topology" else "weight"
    if {"config", role} <= set(named := [role_of(title) for title in table.header]):
        roles = named  # which makes the line a header, however many of its other names are unknown
    columns: dict[str, int] = {one: roles.index(one) for one in ("config", "stream") if one in roles}
    nameless = [at for at, one in enumerate(roles) if one is None and np.isfinite(table.cells[:, at]).any()]
    if nameless and "config" not in columns:
        columns["config"] = nameless.pop(0)
    values = [at for at, one in enumerate(roles) if one == role] or nameless
    others = [at for at in nameless if at not in values and table.header[at]]
    # Among several factors, whole numbers other than signs may as well be labels.
    counters = [one for one in table.cells.T[values] if are_whole(one) and (np.abs(one) != 1).any()]
    has_more = others or any(np.isin(words, ["+", "-", "−"]).any() for words in table.words.values())
    is_unclear = (values[1:] and (role == "charge" or counters)) or (role == "weight" and has_more)
    if is_unclear or not values or "config" not in columns:
        content = "its charge" if role == "charge" else "only factors"
        fault = f"{file} must list the configuration and then {content}; or else pass a Series."
        if others and role == "weight":
            fault += f" If {table.header[others[0]]!r} is a factor, begin its name with rw."
        raise ValueError(fault)
    _refuse_logarithms(table.header[at] for at in values if table.header)
    labels = {one: label_column(table, one, column) for one, column in columns.items()}
    for at in others if first_repeat(*labels.values()) else ():
        if not first_repeat(*labels.values(), table.cells[:, at]):
            time, config, value = (table.header[one] for one in (at, columns["config"], values[0]))
            series = f"frame[frame[{time!r}] == {table.cells[-1, at]:g}].set_index({config!r})[{value!r}]"
            raise ValueError(f"{file} lists {value} at several {time}. Keep one, or pass a Series: {series}.")
    factors = np.transpose([label_column(table, role, at) for at in values])
    if values[1:]:
        _refuse_other_columns(factors, [table.header[at] for at in values if table.header], file)
    return Rows(factors, table.where, labels)


def _refuse_other_columns(factors: Column, names: list[str], file: str) -> None:
    """A file's factors all multiply, so none may be an error, or the product of the others."""
    logs = np.log(np.abs(factors[factors.all(axis=1)]))
    total = logs.sum(axis=1, keepdims=True)
    is_product = len(logs) > 2 and ((2 * logs - total).std(axis=0) < 0.02 * total.std()).any()
    if is_product or any(re.search(r"(?i)err|std|sigma|var|unc|tot|prod", name) for name in names):
        fault = f"{file} has a column that is an error, or the product of the others, and no factor"
        raise ValueError(f"{fault}. Keep only the columns to multiply, or pass a Series.")


def _matched(rows: Rows, known: Rows, name: str) -> tuple[Column, Column]:
    """The known value of each row, and its place: by configuration number and, if need be, by stream."""
    if "config" not in rows.labels:
        remedy = f"name their column, as in {option('columns', 'config=1')}"
        raise ValueError(f"{option(name)} goes by configuration number, but the spectra have none; {remedy}.")
    check_numbers(known.labels["config"], known.labels.get("stream"), known.where)
    needed, offered = _stated_streams(rows, known), _stated_streams(known, rows)
    if offered and not needed <= offered:
        missing, others = (", ".join(sorted(one)[:6]) for one in (needed - offered, offered))
        fault = f"the spectra have the stream {missing}, but {option(name)} has only {others}"
        raise ValueError(f"{fault}. Give it every stream, under the same label.")
    ours, theirs = _keys(rows, known, name), _keys(known, rows, name)
    place_of = {key: place for place, key in enumerate(theirs)}
    places = np.array([place_of.get(key, -1) for key in ours])
    matched = np.append(known.values.prod(axis=1), np.nan)[places]
    stream, config = ours[np.isnan(matched).argmax()]
    fault = f"{option(name)} has no value for configuration {config}{stream and ' of stream '}{stream}"
    refuse_flagged(np.isnan(matched), rows.where, f"{fault}. Add it, or remove that row.")
    return matched, places


def _used_files(known: Rows, places: Column, name: str) -> list[str]:
    """The rest must be other streams'. Without a tag or a folder to say so, weights may be more factors."""
    used = [known.paths[index] for index in np.unique(known.labels["file"][places])]
    tags = dict(zip(known.paths, map(tag_in, _tails(known.paths, ())), strict=True))
    marks = {path: tags[path] or (Path(path).parent if name == "weights" else path) for path in known.paths}
    taken = {marks[path] for path in used}
    for path in sorted(marks.keys() - used) if "stream" in known.labels else ():
        if marks[path] in taken:
            remedy = "Leave it out if it belongs to another stream; factors to multiply belong in one file"
            raise ValueError(f"{path} would go unused. {remedy}.")
    return used


def _stated_streams(rows: Rows, other: Rows) -> set[str]:
    """The labels of an input's streams, or else any tags in its paths, such as the 1 of r1/q.txt."""
    if "stream" in rows.labels:
        return set(map(plain_label, np.unique(rows.labels["stream"]).tolist()))
    tags = set(map(tag_in, _tails(rows.paths, other.paths)))
    return tags if all(tags) else set()


def _tails(paths: Sequence[str], others: Sequence[str]) -> list[str]:
    """The paths without the folders that they share with the `others`. A lone one keeps its own folder."""
    real = [os.path.realpath(path) for path in (*paths, *others)]
    common = os.path.commonpath(real) if real[1:] else "".join(str(Path(path).parent.parent) for path in real)
    return [path.removeprefix(common) for path in real[: len(paths)]]


def _keys(rows: Rows, other: Rows, name: str) -> list[tuple[str, int]]:
    """Each row's (stream, number), by which it is joined to the `other` input. A stream of "" is any."""
    streams, theirs = (side.labels.get("stream") for side in (rows, other))
    numbers_repeat = first_repeat(rows.labels["config"]) or first_repeat(other.labels["config"])
    if (streams is None or theirs is None) and not numbers_repeat:
        streams = np.full(len(rows.values), "")
    elif streams is None:
        streams = _streams_in_paths(rows.paths, other, name)[rows.labels.get("file", [0] * len(rows.values))]
    return list(zip(map(plain_label, streams.tolist()), rows.labels["config"].tolist(), strict=True))


def _streams_in_paths(paths: Sequence[str], other: Rows, name: str) -> Column:
    """For files without streams of their own: the one label of the other input that occurs in each path."""
    labels, tails = _stated_streams(other, other), _tails(paths, other.paths)
    # Words that all the other files have, such as the b of MILC's l48f21b630a, are no labels.
    theirs = [_words_in(one) for one in _tails(other.paths, paths)]
    shared = reduce(Counter.__and__, theirs) if theirs[1:] else Counter()
    words = [[tag_in(one)] if tag_in(one) else _words_in(one) - shared for one in tails]
    found = [labels & set(map(plain_label, one)) for one in words]
    if not found or any(len(one) != 1 for one in found):
        remedy = f"the spectra and {option(name)} must tell their streams, by a column or in their paths"
        remedy += ". Factors to multiply belong in one file" * (name == "weights")
        raise ValueError(f"numbers repeat between the streams {', '.join(sorted(labels)[:6])}, so {remedy}.")
    return np.array([one.pop() for one in found])


def _words_in(path: str) -> Counter[str]:
    return Counter([*TOKEN.findall(path), *(part for part in Path(path).parts if not TOKEN.fullmatch(part))])
