"""A stream may be labelled with text, which it keeps from the input to the figure and the saved file."""

import io

import numpy as np
import pytest

import crossover_fit as cf

NUMBERS = np.arange(1000) // 250
LABELS = np.array(["b", "a", r"run_$\x$", "ρ 10"])[NUMBERS]
CONFIGS = np.arange(1000) % 250


def test_text_labels_give_the_fit_of_numbered_streams(drawn, sticky_rows):
    rows = drawn(0.1)[sticky_rows(1000, 2)]
    order = np.random.default_rng(1).permutation(1000)
    numbered = cf.fit_rho(cf.Spectra(rows, CONFIGS, NUMBERS))
    for labels in (LABELS[order], LABELS[order].tolist(), LABELS[order].astype(object)):
        fit = cf.fit_rho(cf.Spectra(rows[order], CONFIGS[order], labels))
        assert fit.ok and fit.tau_int > 1.5
        assert (fit.rho, fit.rho_error, fit.tau_int) == pytest.approx(
            (numbered.rho, numbered.rho_error, numbered.tau_int)
        )


def test_sets_pair_by_label_even_if_one_lacks_the_first_stream(paired):
    """Ranked within each set, the labels would pair every stream with another."""
    rows, fits = np.flatnonzero(LABELS != "a")[::-1], []
    before, after, _ = paired("chGUE")
    for labels in (LABELS, NUMBERS):
        scale = cf.fit_delta(cf.Spectra(before, CONFIGS, labels), ensemble="chGUE")
        twisted = cf.Spectra(after[rows], CONFIGS[rows], labels[rows])
        fits.append(cf.fit_rho(twisted, delta=scale, method="response"))
    text, numbered = fits
    assert text.ok and text.configs == 750 and text.rho == pytest.approx(0.01, abs=3 * text.rho_error)
    assert (text.rho, text.rho_error) == pytest.approx((numbered.rho, numbered.rho_error))


@pytest.mark.parametrize("label", np.unique(LABELS).tolist())
def test_a_stream_that_is_off_is_named_by_its_label(label, drawn, remark):
    rows = drawn(0.1) * np.where(label == LABELS, 1.15, 1)[:, None]
    assert f"stream {label} " in remark(cf.fit_rho(cf.Spectra(rows, streams=LABELS)), "history").text


def test_the_history_shows_the_labels_as_plain_text(drawn):
    ax = cf.plot_history(cf.fit_rho(cf.Spectra(drawn(0.1), streams=LABELS)))
    ax.figure.savefig(io.BytesIO(), format="png", dpi=30)  # read as a formula, the third would fail here
    shown = [text.get_text().replace(r"\$", "$") for text in ax.get_legend().get_texts()]
    assert shown == [f"stream {label}" for label in LABELS[::250]]


@pytest.mark.parametrize("labels", [LABELS, np.array(["01", "1", "2", "10"])[NUMBERS]])
def test_a_saved_fit_keeps_its_labels_and_pairs_by_them(labels, drawn, tmp_path):
    scale = cf.fit_delta(cf.Spectra(drawn(0), CONFIGS, labels))
    scale.save(tmp_path / "delta.json")
    loaded = cf.load_result(tmp_path / "delta.json")
    assert loaded.sample.chain.streams.tolist() == labels.tolist()
    twisted = cf.Spectra(drawn(0.1), CONFIGS, labels)[:249:-1]
    original, again = (cf.fit_rho(twisted, delta=one) for one in (scale, loaded))
    assert again.ok and again.paired and again.to_dict() == original.to_dict()
