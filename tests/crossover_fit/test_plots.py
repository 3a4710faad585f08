import functools
import io
import math
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import crossover_fit as cf

OF_ANY_FIT = ("ratios", "cumulative", "modes", "spacings")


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
        **{name: functools.partial(getattr(cf, f"plot_{name}"), fit) for name in OF_ANY_FIT},
        "strengths": lambda **options: cf.plot_strengths(results[0], **options),
        "beta": lambda **options: cf.plot_constants(results, betas=[1, 1], quantity="f2", **options),
        "volume": lambda **options: cf.plot_constants([cf.extrapolate(results)], against="volume", **options),
    }


@pytest.mark.parametrize(
    "name", ["laws", "density", "histograms", "levels", "strengths", "beta", "volume", *OF_ANY_FIT]
)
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


def bars(ax):
    """The x, the values and the errors of all points with bars."""
    segments = np.array([one for points in ax.containers for one in points[2][0].get_segments()])
    return segments[:, 0, 0], segments[:, :, 1].mean(axis=1), np.ptp(segments[:, :, 1], axis=1) / 2


@pytest.mark.parametrize("name", [*OF_ANY_FIT, "levels", "history", "histograms"])
def test_a_fit_by_any_method_can_be_drawn_with_its_legend_inside(name, paired, drawn, with_copies):
    before, after, _ = paired("chGUE", 100, sea=(1.0, 1.0))
    nu = np.repeat([0, 2], 100)
    both = np.vstack([paired("chGUE", 100, nu=one)[0] for one in (0, 2)])
    fits = [
        cf.fit_rho(after, delta=cf.fit_delta(before, ensemble="chGUE", sea_masses=(1, 1))),
        cf.fit_delta(with_copies(both, nu, 4), ensemble="chGUE", fermions="rooted", nu=nu),
        cf.fit_delta(drawn(0, 100), method="histogram"),
    ]
    for fit in fits:
        ax = getattr(cf, f"plot_{name}")(fit)
        assert np.isfinite(bars(ax)).all()
        ax.figure.draw_without_rendering()
        if legend := ax.get_legend():
            assert ax.bbox.count_contains(legend.get_window_extent().corners()) == 4


@pytest.mark.parametrize("kind", ["nothing", "text", "array", "Spectra", "dict", "result", "list of results"])
@pytest.mark.parametrize("name", [name for name in cf.__all__ if name.startswith("plot_")])
def test_a_wrong_kind_of_argument_is_refused(name, kind, results, drawn):
    other = results[0].delta_fit if name in ("plot_strengths", "plot_constants") else results[0]
    wrong = {
        "nothing": None,
        "text": "fit.json",
        "array": drawn(0.1, 20),
        "Spectra": cf.Spectra(drawn(0.1, 20)),
        "dict": other.to_dict(),
        "result": other,
        "list of results": [other],
    }[kind]
    with pytest.raises(ValueError):
        if name == "plot_density":  # which takes keywords only, and None for its default
            cf.plot_density(rhos=[None] if wrong is None else wrong)
        else:
            getattr(cf, name)(wrong)


@pytest.mark.parametrize("name", ["levels", "levels of ρ", "ratios", "spacings", "modes", "cumulative"])
def test_the_bars_cover_68_per_cent_at_100_configurations(name, drawn):
    """The fit of all 6000 is the truth. 60 experiments of 3 points or more know a coverage to about 4%."""
    fitter, pool = (cf.fit_rho, drawn(0.1, 6000)) if name == "levels of ρ" else (cf.fit_delta, drawn(0, 6000))
    plot, covered = getattr(cf, f"plot_{name.split()[0]}"), []
    whole = bars(plot(fitter(pool)))
    for part in np.split(pool, 60):
        ax, fit = Figure().add_subplot(), fitter(part, **({"levels": 8} if name == "levels of ρ" else {}))
        x, values, errors = bars(plot(fit, ax=ax))
        truth = {
            "levels": lambda x=x: 1.0,
            "levels of ρ": lambda x=x: 0.1,
            "ratios": lambda x=x: whole[1],
            "spacings": lambda x=x: np.interp(x, *whole[:2]),
            "modes": lambda x=x: (pool[..., None] <= x).sum(axis=1).mean(axis=0),
            "cumulative": lambda x=x, fit=fit: (pool[:, 1::2].repeat(5, axis=1) <= x * fit.delta).mean(
                axis=0
            ),
        }[name]()
        covered += list((abs(values - truth) <= errors)[errors > 0])
    assert 0.6 < np.mean(covered) < 0.77


def test_the_ratios_are_predicted_within_and_across_sectors(paired):
    """The means of chGUE's two lowest levels are from the scalar Bessel kernel."""
    both = np.vstack([paired("chGUE", 300, nu=nu)[0, :, :2] for nu in (0, 1)])
    ax = cf.plot_ratios(cf.fit_delta(both, ensemble="chGUE", nu=np.arange(600) // 300))
    predicted = [
        segment[0, 1]
        for lines in ax.collections
        if lines.get_zorder() == 1
        for segment in lines.get_segments()
    ]
    expected = [
        4.791011582 / 1.772453851,
        6.264055458 / 3.1077987,
        3.1077987 / 1.772453851,
        6.264055458 / 4.791011582,
    ]
    _, values, errors = bars(ax)
    assert predicted == pytest.approx(expected) and (abs(values - expected) < 3 * errors).all()


def test_the_cumulative_law_and_the_line_of_the_mode_number_are_those_of_the_data(paired):
    fit = cf.fit_delta(0.01 * paired("chGUE")[0], ensemble="chGUE", method="modes")
    s, cdf = cf.plot_cumulative(fit).lines[1].get_data()
    assert cdf == pytest.approx(1 - np.exp(-((np.pi * s) ** 2) / 4), abs=1e-8)
    ax = cf.plot_modes(fit)
    (x, counts, _), line = bars(ax), ax.lines[-1].get_ydata()
    assert line[x > 0.02] == pytest.approx(counts[x > 0.02], abs=0.06) and len(ax.patches) == 1


@pytest.mark.parametrize(("index", "ensemble"), [(0, "chGSE"), (1, "chGOE"), (2, "chGUE")])
def test_the_spacings_lie_on_the_curve_of_their_own_class(index, ensemble, paired):
    ax = cf.plot_spacings(cf.fit_delta(paired(ensemble)[0], ensemble=ensemble))
    x, values, errors = bars(ax)
    chi2 = [
        np.mean(((values - np.interp(x, *line.get_data())) / (errors + 0.01)) ** 2) for line in ax.lines[:4]
    ]
    assert np.argmin(chi2) == index and min(chi2) < 2


@pytest.mark.parametrize("plot", [cf.plot_cumulative, cf.plot_modes])
def test_the_bars_take_the_sectors_as_given_even_if_the_topology_is_frozen(plot, paired):
    parts = [paired("chGUE", 300, nu=nu)[0] for nu in (0, 2)]
    both = bars(plot(cf.fit_delta(np.vstack(parts), ensemble="chGUE", nu=np.repeat([0, 2], 300))))[2]
    assert both.mean() < bars(plot(cf.fit_delta(parts[0], ensemble="chGUE")))[2].mean()
