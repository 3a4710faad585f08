"""A value for each configuration, from a column, an array, a Series or files: its charge, and its weight."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import numpy as np

from ..remarks import check
from ..spectra import Spectra
from ..storage import Budget
from ..wording import counted, option, visible
from .ensemble import TOKEN, join, plain_label, tag_in
from .files import file_names, load
from .layout import column_roles, label_column
from .records import Column, Rows, Table, are_whole, first_repeat, refuse_flagged
from .text import decode, read_table
from .validation import checked_weights


class Found(NamedTuple):
    """A value for each row, where it came from, and the files that were read for it."""

    values: Column
    origin: str
    files: Sequence[str] = ()


def with_topology(spectra: Spectra, rows: Rows, found: Found, modes_per_charge: int) -> Spectra:
    """ν from the charges, by the index theorem. It must agree with any zero modes that were listed."""
    charges = found.values
    off, is_sensible = np.abs(charges - np.rint(charges)) > 0.25, np.abs(charges) <= 1e4
    # Even smeared charges are near a whole number half the time, and unlike a plaquette they change sign.
    if off.mean() > (0.8 if charges.min() < 0 < charges.max() else 0.2) or not is_sensible.all():
        row = int((off | ~is_sensible).argmax())
        raise ValueError(
            f"{option('topology')} gives Q = {charges[row]:g} for {rows.where(row)}, which is no small whole "
            "number. If these are the charges, smooth the fields further, or rescale Q."
        )
    nu = modes_per_charge * np.abs(np.rint(charges)).astype(np.int64)
    if spectra.nu is not None and (differs := spectra.nu != nu).any():
        row = int(differs.argmax())
        raise ValueError(
            f"{rows.where(row)} lists {counted(int(spectra.nu[row]), 'zero mode')}, but Q = "
            f"{charges[row]:g} gives "
            f"ν = {nu[row]}. Check that charge, {option('modes_per_charge')} and {option('zero_below')}."
        )
    if off.any():
        rows.remarks.append(check(f"{counted(int(off.sum()), 'charge')} had to be rounded by more than 0.25"))
    description = (
        f"{spectra.description}; ν = {nu.min()} to {nu.max()} from the charges in {visible(found.origin)}"
    )
    return replace(spectra, nu=nu, description=description, files=(*spectra.files, *found.files))


def with_weights(spectra: Spectra, rows: Rows, found: Found) -> Spectra:
    weights = checked_weights(found.values, len(spectra), rows.where)
    description = (
        f"{spectra.description}; each configuration is weighted by {visible(found.origin)}, from "
        f"{weights.min():.3g} to {weights.max():.3g}"
    )
    return replace(spectra, weights=weights, description=description, files=(*spectra.files, *found.files))


def names_in(source: Any) -> list[str]:
    """The columns, arrays or files that an option names. There are none if it holds the values themselves."""
    if isinstance(source, int) and not isinstance(source, bool):
        return [str(source)]
    items = source if isinstance(source, list | tuple) else [source]
    return list(map(str, items)) if all(isinstance(item, str | os.PathLike) for item in items) else []


def value_for_each(rows: Rows, paths: Sequence[str], name: str, source: Any, budget: Budget) -> Found:
    """A value for each of the rows, which were read from `paths`, from the option `name`.

    `source` names columns or arrays that were read with the rows, or files; or it is a Series, or an array
    with an entry for each row. Files and a Series are joined by label. Several factors of a weight multiply.
    """
    if not (words := names_in(source)):
        return _in_memory(rows, paths, name, source)
    columns = [word for word in words if f"column {word}" in rows.labels]
    if len(set(map(str.lower, columns))) < len(columns) or (name == "topology" and columns and words[1:]):
        raise ValueError(f"{option(name)} names too many columns: {', '.join(words)}.")
    _refuse_logarithms(columns)
    factors = [rows.labels[f"column {word}"] for word in columns]
    origins = [f"column {word}" if word.isdecimal() else word for word in columns]
    files = file_names(others) if (others := [word for word in words if word not in columns]) else []
    for word in others:
        if word != "-" and not Path(first := file_names(word)[0]).exists():
            raise ValueError(
                f"the input has no column {word!r}, and there is no file {first}; check {option(name)}."
            )
    if files:
        known = join({file: _keyed_values(file, name, budget) for file in files}, budget)
        factors.append(_matched(rows, paths, known, files, name))
        origin = files[0] + (f" to {files[-1]}" if files[1:] else "")
        count = known.values.shape[1]
        origins.append(f"the product of {count} factors in {origin}" if count > 1 else origin)
    return Found(np.prod(factors, axis=0), " × ".join(origins), files)


def _in_memory(rows: Rows, paths: Sequence[str], name: str, source: Any) -> Found:
    if hasattr(source, "iloc") and source.ndim == 1 and source.index.nlevels < 3:
        keys = [np.asarray(source.index.get_level_values(at).tolist()) for at in range(source.index.nlevels)]
        labels = dict(zip(("config", "stream"), keys[::-1], strict=False))
        known = Rows(
            source.to_numpy(float, na_value=np.nan)[:, None],
            lambda row: f"entry {row + 1} of the Series",
            labels,
        )
        return Found(_matched(rows, paths, known, [], name), "a Series")
    if np.shape(source) != (len(rows.values),) or np.asarray(source).dtype.kind not in "fiu":
        raise ValueError(f"{option(name)} takes a column, files, a Series, or a number for each row.")
    return Found(np.ma.asarray(source, float).filled(np.nan), "an array")


def _refuse_logarithms(names: Sequence[str]) -> None:
    for name in names:
        if re.match(r"(?i)(log|ln)[\W_]*(r?w|rew)", name):
            raise ValueError(
                f"{name!r} seems to hold logarithms; give {option('weights')} their exponentials."
            )


def _keyed_values(file: str, name: str, budget: Budget) -> Rows:
    """A file of (configuration, charge) or (configuration, factors…). A header may name further columns."""
    table = read_table(decode(load(file, budget)), file, budget, keyed=True)
    roles, role = column_roles(table), "charge" if name == "topology" else "weight"
    columns: dict[str, int] = {one: roles.index(one) for one in ("config", "stream") if one in roles}
    nameless = [at for at, one in enumerate(roles) if one is None and np.isfinite(table.cells[:, at]).any()]
    if nameless and "config" not in columns:
        columns["config"] = nameless.pop(0)
    values = [at for at, one in enumerate(roles) if one == role] or nameless
    if role == "weight":
        _refuse_logarithms([table.header[at] for at in values if table.header])
        is_clear = values == nameless or not any("".join(table.header[at : at + 1]) for at in nameless)
        is_clear &= len(values) < 2 or not any(_is_counter(table, at) for at in values)
    else:
        is_clear = len(values) == 1
    if not (values and is_clear and "config" in columns):
        what = (
            "two columns, the configuration and its charge"
            if role == "charge"
            else "the configuration and then only factors"
        )
        raise ValueError(
            f"for {option(name)}, {file} must have {what}, or a header that names them. To choose among "
            "several columns, pass a pandas Series."
        )
    labels = {one: label_column(table, one, column) for one, column in columns.items()}
    keys = labels["config"], labels.get("stream")
    for at, title in enumerate(table.header if first_repeat(*keys) else ()):
        if at in nameless and at not in values and not first_repeat(*keys, table.cells[:, at]):
            config, value = table.header[columns["config"]], table.header[values[0]]
            raise ValueError(
                f"{file} lists {value} at several {title} for each configuration. Load it with pandas, "
                f"and pass one {title} as a Series: {name}=frame[frame[{title!r}] == {table.cells[-1, at]:g}]"
                f".set_index({config!r})[{value!r}]."
            )
    return Rows(np.transpose([label_column(table, role, at) for at in values]), table.where, labels)


def _is_counter(table: Table, column: int) -> bool:
    """Whether a column holds whole numbers that are no signs."""
    entries = table.cells[:, column]
    return are_whole(entries) and not (np.abs(entries) == 1).all()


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
        zip(map(plain_label, one.tolist()), side.labels["config"].tolist(), strict=True)
        for one, side in zip(streams, sides, strict=True)
    )
    values, keys = dict(zip(theirs, known.values.prod(axis=1).tolist(), strict=True)), list(ours)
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
    labels = set(map(plain_label, np.unique(streams).tolist()))
    real = [os.path.realpath(path) for path in all_paths]
    common = os.path.commonpath(real) if real[1:] else "".join(str(Path(path).parent.parent) for path in real)
    tails = [os.path.realpath(path).removeprefix(common) for path in paths]
    words = [
        [tag_in(tail)] if tag_in(tail) else [*TOKEN.findall(tail), *PurePath(tail).parts] for tail in tails
    ]
    found = [labels & set(map(plain_label, one)) for one in words]
    if not found or any(len(one) != 1 for one in found):
        raise ValueError(
            f"configuration numbers repeat between the streams {', '.join(sorted(labels)[:6])}, so both the "
            f"spectra and {option(name)} must tell their streams: by a column, or by one such label "
            "in the path."
        )
    return np.array([one.pop() for one in found])
