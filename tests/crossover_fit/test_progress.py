import io
import sys
import threading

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


class WatchedTerminal(Terminal):
    def __init__(self):
        super().__init__()
        self.written = threading.Event()

    def write(self, text):
        self.written.set()
        return super().write(text)


def test_a_stopwatch_appears_while_its_work_runs_and_is_wiped_after_an_error(monkeypatch):
    monkeypatch.setattr(sys, "stderr", WatchedTerminal())
    monkeypatch.setattr(terminal, "PROGRESS_DELAY", 0.01)
    with pytest.raises(ZeroDivisionError), terminal.stopwatch("Waiting"):
        assert sys.stderr.written.wait(60)
        raise ZeroDivisionError
    assert "Waiting: 00:" in sys.stderr.getvalue()
    assert sys.stderr.getvalue().endswith(" \r")


@pytest.mark.parametrize(("stream", "delay"), [(io.StringIO, 0), (Terminal, 1e6)])
def test_a_stopwatch_is_silent_in_a_log_and_for_short_work(stream, delay, monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream())
    monkeypatch.setattr(terminal, "PROGRESS_DELAY", delay)
    with terminal.stopwatch("Waiting"):
        pass
    assert not sys.stderr.getvalue()


def test_each_long_step_from_a_fit_to_its_figure_says_what_it_does(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(terminal, "PROGRESS_DELAY", 0)
    cf.fit_rho(cf.example_spectra(0.03))
    cf.low_energy_constants(cf.example_spectra(0), shape=(4, 4, 4, 4)).save(tmp_path / "result.json")
    cf.plot_cumulative(cf.load_result(tmp_path / "result.json").delta_fit)
    steps = "Fitting ρ", "Fitting the constants", "Fitting Δ", "Saving", "Loading the", "Computing the laws"
    assert [step for step in steps if step not in sys.stderr.getvalue()] == []
