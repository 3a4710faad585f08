"""Records as plain JSON data."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..numeric import python_scalar


class Record:
    def to_dict(self) -> dict[str, Any]:
        """The attributes as strict JSON types, with None for every non-finite number, and no jackknife."""
        return plain(self, lambda number: None)


def plain(value: Any, non_finite: Callable[[float], Any]) -> Any:
    """`value` in JSON's types, without private fields. `non_finite` spells the numbers that JSON lacks."""
    if dataclasses.is_dataclass(value):
        names = [one.name for one in dataclasses.fields(value)]
        value = {name: getattr(value, name) for name in names if name[0] != "_" and name != "jackknife"}
    if isinstance(value, Mapping):
        return {str(key): plain(item, non_finite) for key, item in value.items()}
    if isinstance(value, np.ndarray) and np.isfinite(value).all():
        return value.tolist()
    if isinstance(value, tuple | list | np.ndarray):
        return [plain(item, non_finite) for item in value]
    value = python_scalar(value)
    return non_finite(value) if isinstance(value, float) and not math.isfinite(value) else value
