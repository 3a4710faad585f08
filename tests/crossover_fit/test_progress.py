import io
import sys

import pytest

import crossover_fit as cf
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


@pytest.mark.parametrize("ensemble", ["chGSE", "chGUE"])
def test_a_long_draw_shows_a_bar(ensemble, monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(terminal, "PROGRESS_DELAY", 0)
    cf.sample_spectra(20, 0, ensemble=ensemble, rng=1)
    assert "Drawing spectra" in sys.stderr.getvalue()
