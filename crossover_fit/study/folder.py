"""A study's folder. Its record lists the study's files, and a later study replaces or removes only those."""

from __future__ import annotations

import json
import os
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._version import __version__
from ..constants.summary import as_csv, as_latex, budget_as_latex, summary
from ..plots import canvas
from ..plots.constants import limit_figure
from ..results.record import plain
from ..storage import PathLike, check_writable, write_whole
from ..terminal import progress

FORMAT, RECORD = "crossover-fit study", "record.json"


def _files_of(names: Iterable[str]) -> list[str]:
    return [*(name + suffix for name in names for suffix in (".json", ".pdf")), "summary.tex", "summary.csv"]


class Folder:
    """It is made and checked before the work, and is not changed until the work is done."""

    def __init__(self, path: PathLike, names: Iterable[str], inputs: Iterable[str]) -> None:
        self.path = Path(path).expanduser()
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self.path).close()
        except OSError as error:
            raise ValueError(
                f"cannot write to the folder {path}: {error.strerror}; choose another."
            ) from error
        self._earlier, read = self._earlier_files(), {Path(name).resolve() for name in inputs}
        for file in [*self._earlier, *(self.path / name for name in [RECORD, *_files_of([*names, "limit"])])]:
            if file.resolve() in read:
                raise ValueError(f"{file} is one of the input files; write to another folder.")
            if os.path.lexists(file) and file not in self._earlier:
                raise ValueError(f"{file} is not from an earlier study; move it, or choose another folder.")
            check_writable(file)

    def _earlier_files(self) -> list[Path]:
        with suppress(OSError, ValueError, LookupError, TypeError):
            if (record := json.loads((self.path / RECORD).read_bytes()))["format"] == FORMAT:
                listed = {RECORD, *record["files"]}
                return [file for file in self.path.iterdir() if file.name in listed]
        return []

    def write(self, results: Mapping[str, Any], limit: Any, record: Mapping[str, Any]) -> list[str]:
        """Return notes on the figures that could not be drawn.

        The old files go first, and the new record comes next. So a break at any point leaves no file that
        the record does not describe.
        """
        everything = {**results, **({"limit": limit} if limit else {})}
        for file in self._earlier:
            if file.name != RECORD:
                file.unlink(missing_ok=True)
        stamp = {"format": FORMAT, "program_version": __version__, "files": _files_of(everything)}
        self._write_text(RECORD, json.dumps(plain({**stamp, **record}, repr), indent=2, ensure_ascii=False))
        for name, result in everything.items():
            result.save(self.path / f"{name}.json")
        if results:
            tables = [as_latex(frame := summary(everything)), *([budget_as_latex(limit)] if limit else [])]
            self._write_text("summary.tex", "\n\n".join(tables))
            self._write_text("summary.csv", as_csv(frame))
        notes = []
        for name, result in progress(everything.items(), "Drawing"):
            try:
                figure = limit_figure(limit) if result is limit else result.plot().figure
                canvas.save(figure, self.path / f"{name}.pdf")
            except ImportError as error:
                return [f"No figures were drawn: {error}"]
            except ValueError as error:
                notes.append(f"{name}.pdf was not drawn: {error}")
        return notes

    def _write_text(self, name: str, text: str) -> None:
        write_whole(self.path / name, f"{text}\n".encode())
