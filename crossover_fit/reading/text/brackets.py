"""Lists in brackets or braces, as Python, NumPy, JSON, MATLAB and Mathematica print them.

Each innermost list becomes a row, after any whole numbers that precede it. One rule keeps that safe: the
text between one list and the next must be the same throughout, but for those numbers.
"""

import io
import re
from array import array
from collections.abc import Iterator, Sequence

from ..names import DIGITS
from ..options import A_PATTERN
from .lines import COMMENT

_OPENS = re.compile(r"(?:\s*#.*\n)*\s*[\[{][\s\[{]*[-+]?[\d.]+(?:[eE*^+-]+\d+)?[\s,]")
_CLOSES = re.compile(r"[\d.`)]\"?[\s,]*[\]}][\s\]})\"';,]*(?:(?:dtype|shape)=[^\n]*\s*)?\Z")
_INNERMOST = re.compile(r"[\[{]([^\[\]{}]*)[\]}]")
_TYPE_NAMES = re.compile(r"(?:np\.|numpy\.)?(?:float|int|complex)\d+(?=\()|,\s*dtype=\w+")
_WORD = re.compile(r"[^\W\d_]+")


def is_list(text: str) -> bool:
    """Whether the data begin or end as a list of numbers does."""
    ending = "\n".join(COMMENT.split(line, 1)[0] for line in text[-2000:].split("\n"))
    return bool(_OPENS.match(text, 0, 10**4) or _CLOSES.search(ending))


def as_lines(text: str, name: str) -> tuple[str, Sequence[int]]:
    """The lists as lines of a table, and for each of those its line in `text`."""
    comments = re.findall(r"(?m)#.*", text[: 10**4])
    text = re.sub(r"#.*", "", text) if "#" in text else text
    if any(text.count(opening) != text.count(closing) for opening, closing in ("[]", "{}")):
        raise ValueError(f"{name} has brackets that do not close. Was it cut off? Complete the last list.")
    if "..." in text or re.search(r"<<\d+>>", text):
        raise ValueError(f"{name} was printed in short, with values left out; save all of them.")
    table, origins = io.StringIO(), array("q")
    for line, row in _rows(re.sub(r"(?:In|Out)\[\d+\]:?=?", "", text), name):
        table.write(row + "\n")
        origins.append(line)
    return table.getvalue() + "".join(f"{comment}\n" for comment in comments), origins


def _rows(text: str, name: str) -> Iterator[tuple[int, str]]:
    lists = _INNERMOST.finditer(text)
    if not (first := next(lists, None)):
        raise ValueError(f"{name} has brackets, but no list of numbers in them; remove them.")
    second = _INNERMOST.search(text, first.end())
    between = _without_types(text[first.end() : second.start()]) if second else ""
    head, labels = _without_types(text[: first.start()]), len(DIGITS.findall(between))
    # The lines above the brackets, and above the first label, are titles or rows like any others.
    opening = re.search(r"[^\n]*(?:[\[{]|\Z)", head[-2000:])
    top = len(head) - len(head[-2000:]) + (opening.start() if opening else 0)
    yield from enumerate(head[:top].splitlines(), 1)
    numbers = DIGITS.findall(head[top:])
    line, end = 1 + text.count("\n", 0, first.start()), first.end()
    is_labelled = len(numbers) >= labels and not re.search(r"\d\.\d", head[top:] + between)
    if not is_labelled or not set(_WORD.findall(between)) <= set(_WORD.findall(head)):
        raise _irregular(name, line)
    yield from _split(line, numbers[len(numbers) - labels :], first[1])
    line += first[1].count("\n")
    for found in lists:
        gap = text[end : found.start()]
        line, end, gap = line + gap.count("\n"), found.end(), _without_types(gap)
        if gap != between and _form(gap) != _form(between):
            raise _irregular(name, line)
        yield from _split(line, DIGITS.findall(gap), found[1])
        line += found[1].count("\n")
    if DIGITS.search(_without_types(text[end:])):
        raise _irregular(name, line)


def _without_types(text: str) -> str:
    return _TYPE_NAMES.sub("", text) if "(" in text or "=" in text else text


def _form(gap: str) -> str:
    return re.sub(r"[\s,;\\]", "", DIGITS.sub("0", gap))


def _split(line: int, labels: list[str], content: str) -> Iterator[tuple[int, str]]:
    """The rows of one list: several only where MATLAB's semicolons divide it."""
    for row in _without_types(content).replace("\\\n", "").split(";"):
        cells = [cell.strip("()\"'") for cell in row.replace(",", " ").split()]
        yield line, " ".join(labels + (cells or ["[]"] * (";" not in content)))


def _irregular(name: str, line: int) -> ValueError:
    return ValueError(
        f"{name}, line {line}: this is more than a list of eigenvalues for each configuration. Keep only "
        f"those lists, each with at most its numbers in front; or use {A_PATTERN}."
    )
