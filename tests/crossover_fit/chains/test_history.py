"""Chains as they really come: out of equilibrium, in several streams, or out of order."""

import re

import numpy as np
import pytest
from scipy import signal

import crossover_fit as cf
from crossover_fit.chains.autocorrelation import stream_rows
from crossover_fit.chains.history import likeliest_trend

ROWS = np.arange(2000)[:, None]


def rows_to_cut(history):
    """Only the remark on an unthermalised start advises a number of rows."""
    return int(re.search(r"(\d+) rows", history.advice)[1])


@pytest.fixture(params=["joint", "histogram", "response"])
def fit_of(request, drawn, paired, codes):
    """Fits 2000 rows times a factor, in another class for each method, and gives the fit that finds it."""

    def fit_of(factor, streams=None):
        if request.param == "joint":
            return cf.fit_rho(cf.Spectra(drawn(0.1, 2000) * factor, streams=streams))
        ensemble = "chGOE" if request.param == "response" else "chGUE"
        before, after = (cf.Spectra(one * factor, streams=streams) for one in paired(ensemble, 2000)[:2])
        scale = cf.fit_delta(before, ensemble=ensemble, method=request.param)
        if request.param == "response":
            assert codes(cf.fit_rho(after, delta=scale), "fault") == ["delta"]
        return scale

    return fit_of


def test_a_stream_that_is_off_is_named(fit_of, codes, remark):
    fit = fit_of(1 + 0.1 * (ROWS // 500 == 2), streams=10 + ROWS[:, 0] // 500)
    text = remark(fit, "history").text
    assert codes(fit, "fault") == ["history"] and "stream 12 " in text
    assert re.search(r"(9\.\d|1[01])% higher", text)


def test_a_drift_is_flagged(fit_of, codes):
    fit = fit_of(1 + 0.06 * ROWS / 2000)
    assert codes(fit, "fault") == ["history"]


def test_an_unthermalised_start_is_flagged_with_the_rows_to_cut(fit_of, codes, remark):
    fit = fit_of(1 + 0.3 * np.exp(-ROWS / 70))
    assert codes(fit, "fault") == ["history"] and 70 < rows_to_cut(remark(fit, "history")) < 1000


@pytest.mark.parametrize("decay", [20, 70, 200])
def test_the_cut_that_is_advised_mends_the_start(decay, drawn, remark):
    spectra = drawn(0.1, 2000) * (1 + 0.3 * np.exp(-ROWS / decay))
    cut = rows_to_cut(remark(cf.fit_rho(spectra), "history"))
    mended = cf.fit_rho(spectra[cut:])
    assert cut < 8 * decay and mended.ok and mended.delta == pytest.approx(1, abs=3 * mended.delta_error)


def test_one_streams_start_is_found_among_others(drawn, remark):
    streams = drawn(0.1, 2000).reshape(4, 500, 8)
    streams[1] *= 1 + 0.3 * np.exp(-ROWS[:500] / 40)
    history = remark(cf.fit_rho(streams), "history")
    assert history.is_fault and "stream 1 " in history.text and 40 < rows_to_cut(history) < 500


def test_a_twist_that_changes_along_the_chain_is_flagged(paired, remark):
    before, after, _ = paired("chGUE", 2000)
    after[1000:] += 0.1 * (after - before)[1000:]
    history = remark(cf.fit_rho(after, delta=cf.fit_delta(before, ensemble="chGUE")), "history")
    assert history.is_fault and "ρ" in history.text and "Δ" not in history.text


@pytest.mark.parametrize(
    ("streams", "length", "tau"), [(1, 100, 0.5), (1, 2000, 10), (4, 500, 5), (50, 40, 2)]
)
def test_stationary_chains_raise_few_alarms(streams, length, tau):
    rng, steps = np.random.default_rng(1), np.arange(streams * length)
    noise = rng.standard_normal((300, streams, length + 100))
    series = signal.lfilter([1], [1, -(2 * tau - 1) / (2 * tau + 1)], noise)[..., 100:].reshape(300, -1)
    p_values = np.array([likeliest_trend(one, stream_rows(steps // length, steps)).p_value for one in series])
    assert (p_values < 0.003).sum() <= 4 and (p_values < 0.1).mean() < 0.15


@pytest.mark.parametrize("replicas", [2, 4, 16])
def test_interleaved_replicas_that_reject_updates_are_a_fault_until_labelled(
    replicas, drawn, resampled, codes
):
    rng = np.random.default_rng(1)
    streams = np.array([resampled(drawn(0.1, 6000), 4000 // replicas, rng, tau=5) for _ in range(replicas)])
    rows = streams.swapaxes(0, 1).reshape(-1, 8)
    apart, labelled = cf.fit_rho(streams), cf.fit_rho(cf.Spectra(rows, streams=np.arange(4000) % replicas))
    assert codes(cf.fit_rho(rows), "fault") == ["repeats"]
    assert labelled.ok and labelled.tau_int > 3 and labelled.rho_error == pytest.approx(apart.rho_error)


@pytest.mark.parametrize("streams", [None, np.arange(4000) // 1000])
def test_shuffled_copies_are_a_fault(streams, drawn, codes, remark):
    copies = np.random.default_rng(1).permutation(np.repeat(drawn(0.1), 4, axis=0))
    fit = cf.fit_rho(cf.Spectra(copies, streams=streams))
    assert codes(fit, "fault") == ["repeats"] and "75%" in remark(fit, "repeats").text


def test_rejected_updates_get_only_a_note(drawn, sticky_rows, remark):
    rows = sticky_rows(1000, 1)
    fit = cf.fit_rho(cf.Spectra(drawn(0.1)[rows], configs=np.arange(1000)))
    assert not fit.warnings and f"{(np.diff(rows) == 0).sum()} rows" in remark(fit, "rejected updates").text


@pytest.mark.parametrize("levels", [1, 2])
def test_rows_that_agree_by_chance_are_no_copies(levels, paired):
    fit = cf.fit_delta(np.round(paired("chGUE", 3000)[0, :, :levels], 2) + 0.005, ensemble="chGUE")
    assert not fit.warnings and fit.tau_int < 0.6
