"""Output to a terminal: progress bars, and stand-ins for the Greek letters and signs that it cannot show."""

import io
import re
import sys
import threading
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")

PROGRESS_DELAY = 2.0  # seconds of work before a bar appears
_TICK = 0.25  # seconds between the updates of a stopwatch

_STAND_INS = {
    **{"×": "x", "−": "-", "–": "-", "—": "--", "±": "+/-", "·": "*", "÷": "/", "…": "...", "→": "->"},
    **{"≈": "~", "≤": "<=", "≥": ">=", "≠": "!=", "∞": "inf", "√": "sqrt ", "⟨": "<", "⟩": ">", "†": "^+"},
    **{"½": "1/2", "¼": "1/4", "¾": "3/4", "‘": "'", "’": "'", "“": '"', "”": '"', "─": "-", "│": "|"},
    **{"χ²": "chi2", "λ": "lambda", "Λ": "Lambda", "√(": "sqrt("},
}
_ODD = re.compile(r"χ²|√\(|(?P<power>[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+)|[^\x00-\x7f]")


def progress(items: Iterable[Item], description: str, layout: str | None = None) -> Iterable[Item]:
    """The items, with a bar on a terminal or in a notebook once their loop has lasted two seconds."""
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    if not (in_notebook or (sys.stderr and sys.stderr.isatty())):
        return items
    with warnings.catch_warnings(action="ignore"):  # without ipywidgets, tqdm warns and draws in text
        from tqdm.auto import tqdm
    return tqdm(items, description, delay=PROGRESS_DELAY, leave=False, bar_format=layout)


@contextmanager
def stopwatch(description: str) -> Iterator[None]:
    """Like `progress`, for work that has no steps to count: it shows the time that has passed."""
    done = threading.Event()
    ticks = iter(lambda: done.wait(_TICK), True)
    shown = progress(ticks, description, "{desc}: {elapsed}")
    if shown is ticks:
        yield
        return
    (clock := threading.Thread(target=list, args=[shown], daemon=True)).start()
    try:
        yield
    finally:
        done.set()
        clock.join()


def print_in_utf8() -> None:
    """Let a command print Greek letters, whatever the locale."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def printable(text: str) -> str:
    """`text` if standard output can encode it, and otherwise in ASCII, with rho for ρ and 4^4 for 4⁴."""
    try:
        text.encode(getattr(sys.stdout, "encoding", None) or "utf-8")
    except (UnicodeEncodeError, LookupError):
        return _ODD.sub(_stand_in, text)
    return text


def _stand_in(match: re.Match[str]) -> str:
    if match[0] in _STAND_INS:
        return _STAND_INS[match[0]]
    plain = unicodedata.normalize("NFKD", match[0]).replace("−", "-")
    if match["power"]:
        return f"^{plain}"
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(plain[0], "")):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].capitalize()
    return plain.encode("ascii", "ignore").decode() or ("" if unicodedata.combining(plain[0]) else "?")
