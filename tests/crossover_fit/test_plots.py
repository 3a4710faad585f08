import io
import math
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import crossover_fit as cf


@pytest.fixture(scope="module")
def results(drawn):
    sets = {4: slice(500), 6: slice(500, None)}
    return [
        cf.low_energy_constants(
            drawn(0)[rows] / size**4, {0.01: drawn(0.1)[rows] / size**4}, shape=(size,) * 4
        )
        for size, rows in sets.items()
    ]


@pytest.fixture(scope="module")
def plots(results):
    fit = results[0].rho_fits[0.01]
    return {
        "laws": cf.plot_laws,
        "density": cf.plot_density,
        "histograms": lambda **options: cf.plot_histograms(fit, log=True, **options),
        "levels": lambda **options: cf.plot_levels(fit, **options),
        "strengths": lambda **options: cf.plot_strengths(results[0], **options),
        "beta": lambda **options: cf.plot_constants(results, betas=[1, 1], quantity="f2", **options),
        "volume": lambda **options: cf.plot_constants([cf.extrapolate(results)], against="volume", **options),
    }


@pytest.mark.parametrize("name", ["laws", "density", "histograms", "levels", "strengths", "beta", "volume"])
def test_figures_use_the_given_axes_keep_text_as_text_and_change_no_setting(name, plots):
    settings, ax, title = dict.copy(matplotlib.rcParams), Figure().add_subplot(), r"a_b $\nonsense$.txt"
    assert plots[name](ax=ax, title=title) is ax
    ax.figure.savefig(io.BytesIO(), format="pdf")  # TeX would fail here
    assert ax.get_title() == title and ax.has_data()
    assert dict.copy(matplotlib.rcParams) == settings


def test_curves_are_the_laws():
    s, pdf = cf.plot_laws([1], rhos=[math.inf]).lines[0].get_data()
    assert pdf == pytest.approx(np.pi**2 * s / 2 * np.exp(-((np.pi * s) ** 2) / 4), abs=1e-8)


def test_histogram_points_are_the_density_of_the_unfolded_level(example):
    fit = cf.fit_rho(example[0.03])
    s, height = fit.plot().containers[1][0].get_data()
    counts = [(abs(example[0.03][:, 1] / fit.delta - centre) < 0.05).sum() for centre in s]
    assert height == pytest.approx(np.array(counts) / 500)


@pytest.mark.parametrize("rho", [0, math.inf])
def test_limits_can_be_drawn(rho, drawn):
    fit = cf.fit_rho(drawn(rho), delta=1.0)
    for ax in (fit.plot(), cf.plot_levels(fit)):
        ax.figure.savefig(io.BytesIO(), format="png")
        assert np.isfinite(ax.get_ylim()).all()


def test_without_matplotlib_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        cf.plot_laws()


@pytest.mark.parametrize("ensemble", ["chGSE", "chGOE", "chGUE"])
def test_the_shifts_lie_on_their_law(ensemble, paired):
    before, after, _ = paired(ensemble)
    fit = cf.fit_rho(after, delta=cf.fit_delta(before, ensemble=ensemble), method="response")
    ax = fit.plot(bins=25)
    (x, height), law = ax.containers[0][0].get_data(), ax.lines[-1].get_data()
    assert len(x) <= 25 and height == pytest.approx(np.interp(x, *law), abs=0.15 * height.max())


def test_a_joint_fit_shows_its_splittings_as_the_length_of_a_gaussian_vector(drawn):
    x, density = cf.plot_response(cf.fit_rho(drawn(0.02))).lines[-1].get_data()
    assert density == pytest.approx(np.sqrt(2 / np.pi) * x**2 * np.exp(-(x**2) / 2), abs=2e-3)
    with pytest.raises(ValueError, match="fit of ρ"):
        cf.plot_response(cf.fit_delta(drawn(0)))


def test_histograms_take_their_bins(drawn):
    fit = cf.fit_rho(drawn(0.1))
    s, height = fit.plot(bins=[0, 1, 3, 9]).containers[0][0].get_data()
    below = (drawn(0.1)[:, 0] < fit.delta).mean()
    assert list(s[:2]) == [0.5, 2] and height[0] == pytest.approx(below)
    with pytest.raises(ValueError, match="ascending"):
        fit.plot(bins=[2, 1])


def test_the_history_shows_each_stream_at_its_own_delta(drawn):
    streams = np.arange(1000) // 500
    ax = cf.plot_history(cf.fit_rho(cf.Spectra(drawn(0.1) * (1 + 0.2 * streams[:, None]), streams=streams)))
    first, second = (points[0].get_ydata().mean() for points in ax.containers)
    assert second / first == pytest.approx(1.2, abs=0.02)  # four errors
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["stream 0", "stream 1"]


def test_volumes_stand_apart_and_the_levels_name_both_methods(plots):
    small, large = (points[0].get_xdata()[0] for points in plots["beta"]().containers)
    assert small < 1 < large
    labels = {text.get_text() for text in plots["levels"]().get_legend().get_texts()}
    assert labels == {"each alone (means)", "all (joint)"}
