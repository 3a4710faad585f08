"""Immutable records, and their form as plain JSON data."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any, NoReturn

import numpy as np

from ..numeric import python_scalar


class FrozenDict(dict[Any, Any]):
    """A dict that cannot be changed. Unlike a `MappingProxyType`, it can be pickled and copied."""

    def _refuse(self, *arguments: Any, **options: Any) -> NoReturn:
        raise TypeError("a result cannot be changed; make a copy of this mapping with dict().")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


class Record:
    """A frozen dataclass. Its fields with `repr=False` serve the package itself, and are not shown."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, dict):
                object.__setattr__(self, name, FrozenDict(value))

    def to_dict(self) -> dict[str, Any]:
        """The attributes as strict JSON types, with None for every non-finite number, and no jackknife."""
        return plain(self, lambda number: None)


def plain(value: Any, non_finite: Callable[[float], Any]) -> Any:
    """`value` in JSON's types. `non_finite` spells the numbers that JSON lacks."""
    if dataclasses.is_dataclass(value):
        value = {name: getattr(value, name) for name in _shown(value)}
    if isinstance(value, Mapping):
        return {str(key): plain(item, non_finite) for key, item in value.items()}
    if isinstance(value, np.ndarray) and (value.dtype.kind != "f" or np.isfinite(value).all()):
        return value.tolist()
    if isinstance(value, tuple | list | np.ndarray):
        return [plain(item, non_finite) for item in value]
    value = python_scalar(value)
    return non_finite(value) if isinstance(value, float) and not math.isfinite(value) else value


def _shown(record: Any) -> list[str]:
    """The properties of a `Record`, and the fields that are not its own affair."""
    members = {name: one for kind in type(record).__mro__ for name, one in vars(kind).items()}
    derived = [name for name, one in members.items() if isinstance(one, property) and name != "jackknife"]
    fields = [field.name for field in dataclasses.fields(record) if field.repr]
    return derived + fields if isinstance(record, Record) else fields
