import functools
import io
import math
import sys
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
import scipy
from matplotlib.figure import Figure

import crossover_fit as cf
from crossover_fit.chains.chain import Chain
from crossover_fit.plots.fitted import Histogram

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
    x, counts, _ = bars(ax)
    assert np.interp(x, *ax.lines[-1].get_data())[x > 0.02] == pytest.approx(counts[x > 0.02], abs=0.06)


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


@pytest.fixture(scope="module")
def long(sampled):
    return lambda ensemble="chGUE": sampled(300, 0, ensemble=ensemble, nu=0, sea_masses=(), levels=40, rng=3)


def counted(spectra, thresholds, **labels):
    counts = (spectra[:, None] < np.array(thresholds)[:, None]).sum(axis=-1)
    return cf.Spectra(1.0 * counts, thresholds=np.array(thresholds, dtype=float), **labels)


@pytest.mark.parametrize("gap", [0, 2])
@pytest.mark.parametrize("ensemble", ["chGUE", "chGOE", "chGSE"])
def test_the_residuals_of_the_mode_number_show_the_levels_that_a_gap_lacks(ensemble, gap, long):
    fit = cf.fit_delta(long(ensemble) + gap, ensemble=ensemble, method="modes")
    ax = fit.plot()
    x, excess, _ = bars(strip := ax.figure.axes[1])
    # The oscillations of chGSE are 0.13 levels there, and the other errors are smaller.
    assert (excess / 100 * x)[x > 8] == pytest.approx(-gap, abs=0.25)
    spans = [one.get_path().get_extents(one.get_patch_transform()).intervalx for one in strip.patches]
    assert np.ravel(spans) == pytest.approx([*fit.window, 0, fit.density.origin_end])
    assert len(replace(fit, density=None).plot().patches) == len(fit.plot(residuals=False).figure.axes) == 1


@pytest.mark.parametrize("thresholds", [(8, 30), (5, 11, 17, 23, 29, 35)])
def test_counted_modes_have_their_own_figures_and_refuse_those_of_levels(thresholds, long, tmp_path):
    cf.fit_delta(counted(long(), thresholds), ensemble="chGUE").save(tmp_path / "fit.json")
    fit = cf.load_result(tmp_path / "fit.json")
    x, excess, errors = bars(cf.plot_modes(fit).figure.axes[1])
    assert x == pytest.approx(thresholds) and (abs(excess) < 4 * errors).all()
    assert bars(cf.plot_history(fit))[1].mean() == pytest.approx(fit.delta, rel=1e-3)
    for name in ("histograms", "cumulative", "ratios", "spacings", "response", "levels"):
        with pytest.raises(ValueError, match="counted mode numbers"):
            getattr(cf, f"plot_{name}")(fit)


def assert_same_figure(ours, theirs, noise):
    """Points agree to a quarter of their errors, errors to 15%, and curves to the `noise` of their peak."""
    (x, values, errors), expected = bars(ours), bars(theirs)
    assert x == pytest.approx(expected[0], rel=0.01) and errors == pytest.approx(expected[2], rel=0.15)
    assert (abs(values - expected[1]) <= 0.25 * errors).all()
    for one, other in zip(ours.lines, theirs.lines, strict=True):
        curve = np.asarray(other.get_ydata(), dtype=float)
        if one.get_marker() == "None":
            assert np.asarray(one.get_ydata()) == pytest.approx(curve, abs=noise * abs(curve).max())


@pytest.mark.parametrize("name", [*OF_ANY_FIT, "histograms", "levels", "response"])
@pytest.mark.parametrize("ensemble", ["chGSE", "chGOE"])
def test_a_weight_of_0_is_a_row_left_out(ensemble, name, paired):
    """The rows without weight are half of one sector, and have a smaller twist and wider spacings."""
    before, after = np.concatenate([paired(ensemble, 400, nu=nu)[:2] for nu in (0, 1)], axis=1)
    kept, nu = np.arange(800) >= 200, np.arange(800) // 400
    before[~kept], after[~kept] = 1.1 * before[~kept], 0.55 * (before + after)[~kept]

    def figure(rows, weights):
        spectra = [cf.Spectra(one[rows], nu=nu[rows], weights=weights) for one in (before, after)]
        fit = cf.fit_delta(spectra[0], ensemble=ensemble)
        if name == "response":
            return cf.plot_response(
                cf.fit_rho(spectra[1], delta=fit, method="response"), bins=[-2, 0.5, 1, 3]
            )
        return getattr(cf, f"plot_{name}")(fit)

    ours, theirs = figure(slice(None), 3.0 * kept), figure(kept, None)
    # The law of the shifts in chGOE is sampled, with 12,000 values in its highest bin.
    assert_same_figure(ours, theirs, noise=0.05 if (name, ensemble) == ("response", "chGOE") else 0.01)
    if name == "histograms":
        pulls = (
            np.concatenate([one[0].get_ydata() for one in ax.figure.axes[1].containers])
            for ax in (ours, theirs)
        )
        assert next(pulls) == pytest.approx(next(pulls), abs=0.3)


@pytest.mark.parametrize("method", ["joint", "modes"])
def test_the_history_leaves_out_what_has_no_weight(method, long):
    kept = np.arange(300) >= 150
    spectra = cf.Spectra(long() * np.where(kept, 1, 1.5)[:, None], weights=1.0 * kept)
    x, values, errors = bars(cf.plot_history(cf.fit_delta(spectra, ensemble="chGUE", method=method)))
    assert x.min() > 140 and 0.4 < np.mean(((values - 1) / errors) ** 2) < 2  # χ² of 20 bins


@pytest.mark.parametrize("signed", [False, True])
def test_reweighted_spectra_follow_the_drawn_laws_within_their_bars(signed, sampled):
    """The weights lead from sea masses of 1.2 to 0.5. A hundred pulls know their variance to 15%."""
    levels = sampled(3000, 0, ensemble="chGUE", sea_masses=(1.2, 1.2), levels=40, rng=4)
    weights = np.prod((levels**2 + 0.25) / (levels**2 + 1.44), axis=1) ** 2
    weights *= np.random.default_rng(1).normal(1, signed, 3000)
    fit, unweighted = (
        cf.fit_delta(cf.Spectra(levels, weights=one), ensemble="chGUE", sea_masses=(0.5, 0.5))
        for one in (weights, None)
    )

    def mean_squares(fit):
        pulls = np.concatenate([one[0].get_ydata() for one in fit.plot().figure.axes[1].containers])
        _, shares, errors = bars(cf.plot_cumulative(fit))
        return np.mean(pulls**2), np.mean(((shares - np.tile([0.1, 0.3, 0.5, 0.7, 0.9], 4)) / errors) ** 2)

    of_histograms, of_cumulative = mean_squares(fit)
    assert 0.6 < of_histograms < 1.4 and 0.2 < of_cumulative < 2.5 and min(mean_squares(unweighted)) > 2.5


@pytest.mark.parametrize("signed", [False, True])
def test_pulls_have_unit_variance_even_if_the_weights_scatter_widely(signed):
    """Gaussians that are reweighted to a mean of 0. The bins' fixed sum takes about 8% off the variance."""
    rng, edges, pulls = np.random.default_rng(1), np.linspace(-4, 4, 21), []
    expected = np.diff(scipy.special.ndtr(edges))
    for x in rng.normal(0.7, 1, (300, 300)):
        weights = np.exp(-0.7 * x) * rng.normal(1, signed, 300)
        found = Histogram(x, Chain(x[:, None], weights=weights), edges)
        grain = found.grain(neighbours=1)
        pulls += list(((found.shares - expected) / np.sqrt(expected * grain))[expected >= 2 * grain])
    assert np.mean(np.square(pulls)) == pytest.approx(0.95, abs=0.15)


def test_a_title_shows_a_systematic_error_that_is_the_larger():
    fit = cf.fit_delta(
        cf.sample_spectra(200, 0, ensemble="chGUE", levels=40, rng=1) ** 1.05,
        ensemble="chGUE",
        method="modes",
    )
    assert fit.delta_systematic > 3 * fit.delta_error
    assert f"± {fit.delta_systematic:.2g} (syst.)" in cf.plot_modes(fit).get_title()
