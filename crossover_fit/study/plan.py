"""The study file, read and checked as a whole before any fit. `run_study` describes its tables."""

from __future__ import annotations

import difflib
import re
import tomllib
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

import msgspec
import numpy as np

from ..constants.chiral_limit import checked_shared_errors
from ..constants.finite_volume import low_energy_constants
from ..fermions import fermion_kind
from ..fitting.fits import ESTIMATORS
from ..fitting.options import Options
from ..numeric import number_with_error
from ..parameters import Lattice, Theory, checked_spacing
from ..reading import (
    FORMATS,
    NoSuchColumnOrFile,
    check_option,
    file_names,
    load_run,
    read_mode_numbers,
    read_spectra,
)
from ..results.constants import MODELS
from ..wording import visible, without_flags
from .inputs import Table, options_for, options_of, plain_type, reader_for

MAX_FILE_BYTES = 2**20  # some thousands of lattices
RESERVED_NAMES = ("limit", "record")  # of the folder's other results
KINDS = ("spectra", "mode_numbers")  # of a lattice's input


def kind_of(options: Table) -> str:
    return "mode_numbers" if "mode_numbers" in options else "spectra"


_FILES: TypeAlias = str | list[str]
_PAIR: TypeAlias = float | tuple[float, float]
_OPTIONS = options_of(read_spectra, read_mode_numbers, low_energy_constants)
_DEFAULTS = {name: plain_type(parameter) for name, parameter in _OPTIONS.items()} | {
    "columns": str | int | list[str | int],
    "format": Literal[(*FORMATS, "hirep")],
    "levels": int | Literal["auto"],
    "max_bytes": float,
    "method": Literal[tuple(ESTIMATORS)],
    "model": Literal[tuple(MODELS)],
    "nu": int | list[int],
    "table": _FILES,
    "thresholds": list[float],
    "topology": str | int | list[str | float],
    "weights": str | int | bool | list[str | float],
}
_LATTICE = _DEFAULTS | {"name": str, "spectra": _FILES, "mode_numbers": _FILES, "twists": dict[str, _FILES]}
_COUPLING = {"beta": float, "spacing": _PAIR, "z": _PAIR}
_LIMIT = {"f_pi": _PAIR, "f2": _PAIR, "shared_errors": dict, "light": Annotated[int, msgspec.Meta(ge=0)]}
_STUDY = {"defaults": dict, "limit": dict, "coupling": list[dict], "lattice": list[dict]}
_HOMES = {"[[lattice]]": _LATTICE, "[[coupling]]": _COUPLING, "[limit]": _LIMIT}
# The options that each kind of input cannot take, and the defaults that are not meant for it.
_FOREIGN = {
    "spectra": options_of(read_mode_numbers).keys() - options_of(read_spectra),
    "mode_numbers": options_of(read_spectra).keys() - options_of(read_mode_numbers) | {"twists"},
}
_OF_LAWS = {"method", "levels", "tail_cut"}
_OF_ONE_KIND = {"squared", "columns"}  # beside eigenvalues, these describe those alone
_OF_TEXT = {"squared", "columns", "format", "hop", "mass", "zero_below", "missing", "pattern", "overlap"}


@dataclass(frozen=True)
class Plan:
    """Each lattice's options with its defaults, and its files; the couplings in use; the limit's options."""

    lattices: dict[str, Table]
    files: dict[str, list[str]]
    couplings: dict[float, Table]
    limit: Table
    unused_defaults: list[str]


def read_plan(path: Path) -> Plan:
    """Raise one ValueError with all that is wrong. The caller makes paths relative to the file's folder."""
    checker = _Checker()
    plan = checker.plan(_parsed(path))
    if checker.problems:
        lines = (visible(without_flags(problem)) for problem in dict.fromkeys(checker.problems))
        raise ValueError("\n  ".join([f"{visible(str(path))} needs correcting; nothing was fitted.", *lines]))
    return plan


def _parsed(path: Path) -> Table:
    try:
        with path.open("rb") as file:
            if len(content := file.read(MAX_FILE_BYTES + 1)) <= MAX_FILE_BYTES:
                return tomllib.loads(content.decode("utf-8-sig"))
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}; check the path.") from error
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not TOML in UTF-8: {error}.") from error
    raise ValueError(
        f"{path} is past a study file's limit of {MAX_FILE_BYTES:,} bytes; is it the right file?"
    )


class _Checker:
    """It gathers the `problems`, each with its place. A value that is wrong becomes None."""

    def __init__(self) -> None:
        self.problems: list[str] = []
        self._owners: dict[Any, str] = {}  # the place that has taken each name, β and file

    def plan(self, document: Table) -> Plan:
        study = self._table("the file", document, _STUDY)
        defaults = self._table("[defaults]", study.get("defaults") or {}, _DEFAULTS)
        couplings: dict[Any, Table] = {}
        lattices, files = {}, {}
        for number, given in enumerate(study.get("coupling") or [], start=1):
            place = f"[[coupling]] {number}"
            coupling = self._table(place, given, _COUPLING, required=_COUPLING)
            self._claim(place, coupling.get("beta"), f"β = {coupling.get('beta')}")
            couplings[coupling.get("beta")] = coupling
        is_mixed = len(set(map(kind_of, study.get("lattice") or []))) > 1
        for number, given in enumerate(study.get("lattice") or [], start=1):
            place = f"lattice {given.get('name', number)!r}"
            own = self._table(place, given, _LATTICE, required=["name"])
            name = own.get("name", str(number))
            self._check_name(place, name, number)
            lattices[name] = options = self._with_defaults(place, own, defaults, is_mixed)
            files[name] = self._files(place, options)
            if "shape" not in options or (couplings and "beta" not in options):
                self.problems.append(f"{place}: {'beta' if 'shape' in options else 'shape'} is missing.")
            if fermion_kind(options.get("fermions")).hermitian and "mass" not in options:
                self.problems.append(f"{place}: mass is missing; {options['fermions']} fermions need it.")
        if "lattice" not in study or study["lattice"] == []:
            self.problems.append("the file: there is no [[lattice]].")
        betas = {options.get("beta") for options in lattices.values()} - {None}
        needs_couplings = couplings or len(betas) > 1
        for name, options in lattices.items():
            if needs_couplings and options.get("beta") not in (None, *couplings):
                self.problems.append(f"lattice {name!r}: β = {options['beta']} has no [[coupling]].")
        used: dict[Any, Table] = {beta: couplings[beta] for beta in betas & couplings.keys()}
        limit = self._limit(study.get("limit") or {}, len(betas) if couplings else 0)
        self._check_flavours(lattices, limit.get("light") or 0)
        return Plan(lattices, files, used, limit, sorted(set(defaults).difference(*lattices.values())))

    @contextmanager
    def _at(self, place: str) -> Iterator[None]:
        try:
            yield
        except (ValueError, msgspec.ValidationError) as error:
            self.problems.append(f"{place}: {error}")

    def _claim(self, place: str, key: Any, what: str) -> None:
        if key is not None and (owner := self._owners.setdefault(key, place)) != place:
            self.problems.append(f"{place}: {what} is taken by {owner}; each needs its own.")

    def _table(self, place: str, given: Table, types: Table, required: Iterable[str] = ()) -> Table:
        table = dict.fromkeys(key for key in given if key in types)
        for key, value in given.items():
            if key not in types:
                nearest = difflib.get_close_matches(key.lower(), types, 1)
                hint = f"did you mean {nearest[0]}?" if nearest else f"it takes {', '.join(types)}."
                if home := next((title for title, keys in _HOMES.items() if key in keys), None):
                    hint = f"it belongs in {home}."
                self.problems.append(f"{place}: {key!r} is no key here; {hint}")
                continue
            with self._at(f"{place}, {key}"):
                value = _with_whole_keys(value) if key == "twists" and isinstance(value, dict) else value
                msgspec.convert(value, types[key])
                _check_value(key, value)
                table[key] = value
        self.problems += [f"{place}: {key} is missing." for key in required if key not in given]
        return table

    def _check_name(self, place: str, name: str | None, number: int) -> None:
        if name is None:
            return
        key = unicodedata.normalize("NFC", name).casefold()  # as some file systems compare names
        self._claim(f"[[lattice]] {number}", key, f"the name {name!r}, in any letter case,")
        is_plain = name.isprintable() and re.fullmatch(r'(?![. ])[^/\\:*?"<>|]{1,50}', name)
        if key in RESERVED_NAMES or not is_plain:
            self.problems.append(
                f"{place}: the name is that of its files, so it must have 1 to 50 characters, none of "
                f'/\\:*?"<>| and no dot or space first, and must not be {" or ".join(RESERVED_NAMES)}.'
            )

    def _check_flavours(self, lattices: dict[str, Table], light: int) -> None:
        seas = {name: options.get("sea_masses", ()) for name, options in lattices.items()}
        counts = {name: np.size(masses) for name, masses in seas.items() if masses is not None}
        most = max(counts.values(), default=light)
        for name, count in counts.items():
            if count < most:
                self.problems.append(f"lattice {name!r}: it has {count} sea_masses, but others have {most}.")
        if light > most:
            self.problems.append(f"[limit]: light = {light} is more than the {most} sea_masses.")

    def _with_defaults(self, place: str, own: Table, defaults: Table, is_mixed: bool) -> Table:
        kind = kind_of(own)
        if len(own.keys() & KINDS) != 1:
            self.problems.append(f"{place}: give either spectra or mode_numbers.")
        elif foreign := sorted(own.keys() & _FOREIGN[kind]):
            self.problems.append(f"{place}: {kind} take no {' or '.join(foreign)}.")
        unmeant = set(_FOREIGN[kind])
        if kind == "mode_numbers":
            unmeant |= _OF_LAWS | (_OF_ONE_KIND if is_mixed else set())
        if (defaults.get("format") == "hirep") != (kind == "mode_numbers"):
            unmeant.add("format")
        with suppress(ValueError):  # damaged data are that lattice's failure, and do not stop the others
            if own.get("spectra") and (run := load_run(own["spectra"])) is not None:
                stated = {"shape": [int(n) for n in run.attrs["shape"]], "beta": float(run.attrs["beta"])}
                own, unmeant = stated | own, unmeant | _OF_TEXT
        return {key: value for key, value in defaults.items() if key not in unmeant} | own

    def _files(self, place: str, options: Table) -> list[str]:
        """All that a lattice names. Tables of laws may serve several lattices, but data may not."""
        named = [(key, options.get(key)) for key in (*KINDS, "table")]
        named += [("twists", paths) for paths in (options.get("twists") or {}).values()]
        for key in ("topology", "weights"):
            words = options.get(key) if isinstance(options.get(key), list) else [options.get(key)]
            named += [(key, word) for word in words or () if _is_meant_as_file(key, word, options)]
        found = []
        for key, paths in named:
            with self._at(f"{place}, {key}"):
                for name in [] if paths is None else file_names(paths):
                    if not (file := Path(name)).is_file():
                        raise ValueError(f"there is no file {name}; paths are relative to the study file.")
                    if key != "table":  # one file may hold the arrays of several ensembles
                        self._claim(place, (file.resolve(), str(options.get("columns"))), f"the file {name}")
                    found.append(name)
        return found

    def _limit(self, given: Table, couplings: int) -> Table:
        limit = self._table("[limit]", given, _LIMIT)
        if not couplings and (in_mev := sorted(limit.keys() & {"f_pi", "shared_errors"})):
            self.problems.append(f"[limit]: {in_mev[0]} needs a [[coupling]]; f2 is F² in lattice units.")
        if "f2" in limit and (couplings > 1 or "f_pi" in limit):
            self.problems.append("[limit]: f2 serves one coupling, in the place of f_pi; give f_pi alone.")
        return limit


def _check_value(key: str, value: Any) -> None:
    """The checks that the readers, the fits and the limits would make later."""
    check_option(key, value)
    for record in (Theory, Lattice, Options):
        if key in (field.name for field in fields(record)):
            record(**{key: value})
    if key == "spacing":
        checked_spacing(value, "it")
    elif key in ("z", "f_pi", "f2"):
        number_with_error("it", value, 1e12)
    elif key == "shared_errors":
        checked_shared_errors(value)
    elif key == "twists" and len({float(strength) for strength in value} - {0}) < len(value):
        raise ValueError("each twist must be given once, and must not be 0.")


def _with_whole_keys(twists: Table) -> Table:
    """Without quotes, TOML takes the key 0.01 for a table 0 that has the key 01."""
    parts = {key: value if isinstance(value, dict) else {"": value} for key, value in twists.items()}
    if not all(re.match(r"\d|$", rest) for part in parts.values() for rest in part):
        raise ValueError('each twist takes only its files, as in { "0.01" = "phi0.01.txt" }.')
    return {f"{key}.{rest}".rstrip("."): one for key, part in parts.items() for rest, one in part.items()}


def _is_meant_as_file(key: str, word: Any, options: Table) -> bool:
    """A bare word is left to the reader. One that looks like a path may still be a column, as Q_t0.5 is."""
    if not (isinstance(word, str) and re.search(r"[./\\*]", word)):
        return False
    reader = reader_for(options)
    try:
        if Path(file_names(word)[0]).exists():
            return True
        alone = options | {"topology": None, "weights": False, "modes_per_charge": 1, key: word}
        reader(options.get(kind_of(options)) or [], **options_for(reader, alone))
    except ValueError as error:
        return isinstance(error, NoSuchColumnOrFile)
    return False
