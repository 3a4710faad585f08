import io
import sys

import pytest

from crossover_fit import terminal


class Terminal(io.StringIO):
    def isatty(self):
        return True


class NotebookCell(io.StringIO):
    __module__ = "ipykernel.iostream"


@pytest.mark.parametrize(
    ("stream", "delay", "shown"),
    [(Terminal, 0, True), (NotebookCell, 0, True), (io.StringIO, 0, False), (Terminal, 1e6, False)],
)
def test_a_bar_shows_only_on_a_terminal_or_in_a_notebook_and_after_its_delay(
    stream, delay, shown, monkeypatch
):
    monkeypatch.setattr(sys, "stderr", stream())
    monkeypatch.setattr(terminal, "PROGRESS_DELAY", delay)
    assert list(terminal.progress(range(3), "Counting")) == [0, 1, 2]
    written = sys.stderr.getvalue()
    assert ("Counting" in written and written.endswith(" \r")) if shown else not written
