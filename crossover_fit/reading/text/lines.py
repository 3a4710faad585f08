"""The lines of a text that hold data. They are kept as offsets, since a string for each is far larger."""

import re
from collections.abc import Iterator
from itertools import repeat

import numpy as np

from ...terminal import progress
from .numerals import SPREADSHEET_ERROR, is_numeric

COMMENT = re.compile(
    rf"^[\s\"]*(?:[%!]|//|```|#(?!{SPREADSHEET_ERROR}))|\s[!%]|(?<!#)#(?!{SPREADSHEET_ERROR})"
)

_BLANK = ' \t\f\v,;"=-'
_BLOCK = 2**17  # characters
_LONGEST = 2**21  # characters in a line: a hundred thousand eigenvalues
_COMMENTS = 200  # that are kept


def blocks_of(text: str, name: str) -> Iterator[str]:
    """The text in pieces of whole lines."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK) + 1 or len(text)
        if end - start > _LONGEST:
            raise ValueError(
                f"{name} has a line of over {_LONGEST - _BLOCK:,} characters; give each configuration a line."
            )
        yield text[start:end]
        start = end


def is_mostly_words(text: str) -> bool:
    """Whether most of the first lines begin with something else than a number, as in a log."""
    lines = [line for line in text[:_BLOCK].split("\n") if COMMENT.split(line, 1)[0].strip(_BLANK)]
    return 2 * sum(not re.match(r"[\s\"\[{(,;|]*[-+]?[.,]?\d", line) for line in lines) > len(lines) + 1


class Lines:
    """The lines that hold more than comments and separators."""

    def __init__(self, text: str, name: str) -> None:
        self.text = text
        self.comments: dict[str, None] = {}  # the first few, in order
        self.commented_rows = 0  # the comments that read like rows of numbers
        spans, offset = [np.empty((0, 2), np.int64)], 0
        for block in progress(blocks_of(text, name), "Finding rows"):
            if block.strip(_BLANK + "\n"):
                lines = block.split("\n")
                starts = offset + np.cumsum([0, *map(len, lines[:-1])]) + np.arange(len(lines))
                if any(mark in block for mark in "#%!/`"):
                    lines = [self._without_comment(line) for line in lines]
                has_data = np.fromiter(map(str.strip, lines, repeat(_BLANK)), dtype=bool)
                spans.append(np.column_stack([starts, starts + np.fromiter(map(len, lines), int)])[has_data])
            offset += len(block)
        self.spans = np.concatenate(spans)  # where each line begins and ends

    def _without_comment(self, line: str) -> str:
        data, *comment = COMMENT.split(line, 1)
        if comment:
            self.commented_rows += not data and is_numeric(comment[0])
            if len(self.comments) < _COMMENTS:
                self.comments[comment[0][:2000]] = None
        return data

    def __len__(self) -> int:
        return len(self.spans)

    def __getitem__(self, row: int) -> str:
        return self.text[slice(*self.spans[row])]

    def __iter__(self) -> Iterator[str]:
        return (line for block in self.blocks() for line in block)

    def some(self, rows: slice) -> list[str]:
        return [self.text[start:end] for start, end in zip(*self.spans[rows].T.tolist(), strict=True)]

    def blocks(self) -> Iterator[list[str]]:
        size = _BLOCK * len(self) // (len(self.text) + 1) + 1
        return (
            self.some(slice(start, start + size))
            for start in progress(range(0, len(self), size), "Reading rows")
        )

    def number(self, row: int) -> int:
        """A row's line in the text, counted from 1."""
        return self.text.count("\n", 0, self.spans[row, 0]) + 1
