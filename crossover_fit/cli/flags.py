"""A flag for each keyword-only option of a function.

Its type is the first one in the option's annotation, and its help is the option's entry in the docstring.
The function checks the value, and supplies the default. `_SPECIAL` has the flags that need more.
"""

import argparse
import inspect
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ..storage import MAX_BYTES


def options_of(*functions: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """Their keyword-only parameters. Of two with one name, the first counts."""
    found: dict[str, inspect.Parameter] = {}
    for function in functions:
        for name, parameter in inspect.signature(function).parameters.items():
            if parameter.kind is parameter.KEYWORD_ONLY:
                found.setdefault(name, parameter)
    return found


def entries_of(function: Callable[..., Any]) -> dict[str, str]:
    """The docstring's entry for each parameter that has one to itself, and does not just refer to another."""
    entries = re.findall(r"^(\w+)(?: :.*)?\n((?: +.*\n?)+)", inspect.getdoc(function) or "", re.MULTILINE)
    return {name: " ".join(text.split()) for name, text in entries if text.split()[:2] != ["As", "in"]}


def given(flags: argparse.Namespace, function: Callable[..., Any]) -> dict[str, Any]:
    """The options of `function` that the user has given. A list of one word is that word."""
    found = {}
    for name, parameter in inspect.signature(function).parameters.items():
        is_option = parameter.kind is parameter.KEYWORD_ONLY or parameter.default is not parameter.empty
        if is_option and (value := getattr(flags, name, None)) is not None:
            found[name] = value[0] if isinstance(value, list) and len(value) == 1 else value
    return found


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def add_flags(group: Any, options: Mapping[str, inspect.Parameter], entries: Mapping[str, str]) -> None:
    """Add the `options` to a parser or a group of its arguments. `entries` has the help of all its flags."""
    for name, parameter in options.items():
        first_type = inspect.formatannotation(parameter.annotation).strip("'").split(" | ")[0]
        if name not in _SPECIAL and first_type not in _TYPES:
            raise TypeError(f"no flag for {name}: {parameter.annotation}; add it to _SPECIAL in {__name__}.")
        how: dict[str, Any] = {"default": None, "help": "{}", **(_SPECIAL.get(name) or _TYPES[first_type])}
        if parameter.default is False:
            how["action"] = "store_true"
        how["help"] = how["help"].format(_as_help(entries.get(name, ""), entries))
        if isinstance(parameter.default, str | int | float) and not isinstance(parameter.default, bool):
            how["help"] += f" (default: {parameter.default})"
        if negation := how.pop("negation", None):
            either = group.add_mutually_exclusive_group()
            either.add_argument(flag_of(name), **how)
            either.add_argument(
                flag_of(f"no_{name}"), dest=name, action="store_false", default=None, help=negation
            )
        else:
            group.add_argument(flag_of(name), **how)


def _as_help(entry: str, names: Mapping[str, str]) -> str:
    """With options spelt as flags, and without any later sentence that speaks of Python's objects."""
    first, *later = re.split(r"(?<=\.) (?=[A-Z])", entry)
    text = " ".join([first, *(one for one in later if not re.search(r"\b(Series|None|False)\b", one))])
    text = re.sub(
        r"(?<!`)`(\w+)(?:=(\S+?))?`",
        lambda quoted: f"{flag_of(quoted[1])} {quoted[2] or ''}".strip() if quoted[1] in names else quoted[0],
        text,
    )
    return text.replace("`", "").replace("%", "%%")


class _Numbers(argparse.Action):
    """Takes numbers, at most `const` of them, and hands on the file names that may follow."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        numbers = []
        for word in values[: self.const]:
            try:
                numbers.append(float(word))
            except ValueError:
                break
        if not numbers:
            raise argparse.ArgumentError(self, f"{values[0]!r} is not a number")
        setattr(namespace, self.dest, tuple(numbers))
        namespace.files = (namespace.files or []) + values[len(numbers) :]


class _Nu(argparse.Action):
    """Takes whole numbers or their file, whose name is kept so that no output can overwrite it."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        try:
            is_typed = re.fullmatch(r"[-+\d,\s]+", values)
            text = values if is_typed else re.sub("#.*", "", Path(values).read_text(encoding="utf-8-sig"))
            numbers = [float(word) for word in text.replace(",", " ").split()]
        except (OSError, ValueError):
            numbers = []
        if not numbers or not all(number.is_integer() for number in numbers):
            raise argparse.ArgumentError(self, f"{values!r} is neither a whole number nor a file of them")
        namespace.nu, namespace.nu_file = [int(number) for number in numbers], [values]


def _levels(text: str) -> int | str:
    if text != "auto" and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is neither a whole number nor auto")
    return text if text == "auto" else int(text)


def _size(text: str) -> int:
    try:
        return int(float(text))
    except (ValueError, OverflowError):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of bytes, such as 4e9") from None


# Arguments of `add_argument`. In a help, {} stands for the docstring's entry. A "negation" is the help of a
# second flag, --no-NAME, which gives False. Words that are gathered in a list count as input files.
FILES: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "FILE"}
_NUMBERS: dict[str, Any] = {"nargs": "+", "action": _Numbers, "metavar": "X"}
_WITH_ERROR = _NUMBERS | {"const": 2, "metavar": ("VALUE", "ERROR")}
_TYPES: dict[str, dict[str, Any]] = {
    "bool": {"action": argparse.BooleanOptionalAction},
    "int": {"type": int, "metavar": "N"},
    "float": {"type": float, "metavar": "X"},
    "str": {"type": str},
}
_SPECIAL: dict[str, dict[str, Any]] = {
    "delta": _WITH_ERROR | {"help": "Fix Δ, or with an error constrain it."},
    "f2": _WITH_ERROR,
    "fermions": {"help": '{} "staggered" is coarse and unrooted; "rooted" lists each level four times.'},
    "levels": {"type": _levels, "metavar": "N|auto"},
    "max_bytes": {"type": _size, "metavar": "N", "default": MAX_BYTES},
    "nu": {
        "action": _Nu,
        "metavar": "N|FILE",
        "help": "The number of zero modes, or a file with one for each configuration. By default it is "
        "counted in the spectra, or follows from --topology, or is 0.",
    },
    "pattern": {"metavar": "REGEX", "help": "{} A group is written as in (?P<value>[-+.0-9e]+)."},
    "sea_masses": _NUMBERS
    | {
        "metavar": "M",
        "help": "{} For MILC, give each nflavors times if rooted, and otherwise nflavors/4 times.",
    },
    "shape": {"type": int, "nargs": 4, "metavar": ("LX", "LY", "LZ", "LT")},
    "spacing": _WITH_ERROR | {"help": "{} It adds Σ^⅓ and f_π in MeV, for one flavour."},
    "table": {"action": "append", "metavar": "FILE", "help": "{} Repeat the flag for each."},
    "thresholds": _NUMBERS,
    "topology": FILES | {"metavar": ("COLUMN|FILE", "FILE")},
    "weights": FILES | {"metavar": "COLUMN|FILE", "negation": "Ignore any weights in the files."},
    "window": {"type": float, "nargs": 2, "metavar": ("LOW", "HIGH")},
    "z": _WITH_ERROR,
}
