"""Tests of the laws' means, widths and shapes against the spectra."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import scipy
from numpy.typing import NDArray

from ..chains.autocorrelation import dof_of_tau, gamma_method
from ..laws import RoughLaws
from ..numeric import Array
from ..results.quantity import Quantity
from ..sample import Sample, Sector
from ..wording import numbers, percent
from . import tolerances
from .tolerances import SIGNIFICANCE

# A Kramers splitting is nearly the length of a Gaussian 3-vector. In sampled matrices the lowest one's spread
# over its mean is within 3% of that value, at every ρ and ν.
SPLITTING_SPREAD, SPREAD_BAND = math.sqrt(3 * math.pi / 8 - 1), 0.035
SPREAD_NOISE = 0.76  # the standard deviation of its logarithm, times √n


class LawsFit(Protocol):
    """What the checks ask of a fit to the laws. `fitting.joint_fit.JointFit` says what each member is."""

    sample: Sample
    levels: int
    given: Quantity | None
    unperturbed: bool
    scale: float
    x: float
    delta: float
    moments: Array
    misfit: Array
    dof: int

    def laws(self, sector: Sector) -> list[tuple[float, RoughLaws]]: ...
    def directions(self) -> Array: ...
    def residual_series(self) -> Array: ...
    def relative_residuals(self) -> tuple[list[str], NDArray[np.bool_], Array]: ...
    def relative_splittings(self) -> Array | None: ...
    def change_of_variances(self, inflation: float) -> Array: ...
    def refit(self, sample: Sample, levels: int, unperturbed: bool) -> LawsFit: ...


def nearest_laws(fit: LawsFit, sector: Sector) -> RoughLaws:
    """A sector's fitted laws; with a sea, those at masses within 16% of the fitted ones."""
    return max(fit.laws(sector), key=lambda weighted: weighted[0])[1]


@dataclass(frozen=True)
class Departure:
    """A significant departure. Its `size` is in units of the tolerance."""

    text: str
    size: float
    of_splittings: bool = False


@dataclass(frozen=True)
class Assessment:
    chi2: float
    p_value: float
    departures: tuple[Departure, ...]
    widths: Array  # of each level, over the law's
    width_error: float  # the largest of their statistical errors

    @property
    def size(self) -> float:
        return max((departure.size for departure in self.departures), default=0.0)

    @property
    def acceptable(self) -> bool:
        return self.size <= 1


def assess(fit: LawsFit) -> Assessment:
    chi2, p_means, of_means = _test_means(fit)
    centred, kurtosis = _standardised(fit)
    widths, independent, p_widths, of_widths = _test_widths(fit, centred, kurtosis)
    p_shapes, of_shapes = _test_shapes(fit, centred / np.maximum(widths, 1e-9)[:, None], independent)
    p_spread, of_spread = _test_spread(fit, independent)
    p_value, of_levels = min(p_widths, p_shapes, p_spread), [*of_widths, *of_shapes]
    if fit.levels <= 2:
        of_levels = [replace(one, size=one.size / tolerances.ONE_PAIR) for one in of_levels]
    if p_means < 1:
        least = min(p_value, p_means)
        p_value = least * (2 - least)  # Šidák's rule for two tests
    width_error = math.sqrt((kurtosis.max() - 1) / independent) / 2
    return Assessment(chi2, p_value, (*of_means, *of_levels, *of_spread), widths, width_error)


def _slowest_tau(fit: LawsFit, series: Array) -> float:
    """The largest τ_int of some series, less the amount by which noise favours the largest."""
    chain = fit.sample.chain
    tau = gamma_method(series if chain.weights is None else fit.sample.weighted_scatter(series), chain.rows)[
        1
    ]
    return float(max(tau.mean(), tau.max() / (1 + 4 * math.sqrt(tau.max() / series.shape[1]))))


def _test_means(fit: LawsFit) -> tuple[float, float, list[Departure]]:
    """Hotelling's test, which allows for the estimated covariance and τ_int."""
    dof = len(fit.misfit) - len(fit.directions())  # a ρ at its bound leaves one more
    if not dof:
        return float(fit.misfit @ fit.misfit), 1.0, []
    series = fit.residual_series()
    tau = _slowest_tau(fit, series)
    chi2 = float(fit.misfit @ fit.misfit) / (2 * tau)
    estimated = min(dof, len(series))  # the size of the covariance
    n = max(fit.sample.chain.effective() / (2 * tau), estimated + 2)
    known = 1 / (
        1 / (n - estimated) + 1 / dof_of_tau(tau, len(fit.sample))
    )  # d.o.f. of the covariance and τ_int
    p_value = float(scipy.special.fdtrc(dof, known, chi2 * (n - estimated) / (dof * (n - 1))))
    return chi2, p_value, _contrasts(fit, tau) if p_value < SIGNIFICANCE else []


def _contrasts(fit: LawsFit, tau: float) -> list[Departure]:
    """The two observables that disagree most, among those whose disagreement is significant."""
    names, is_splitting, to_relative = fit.relative_residuals()
    basis = np.linalg.qr(fit.directions().T)[0]
    noise = to_relative - to_relative @ basis @ basis.T
    residual = to_relative @ fit.misfit
    difference = residual[:, None] - residual
    error = np.linalg.norm(noise[:, None] - noise, axis=-1) * math.sqrt(2 * tau)
    pull = difference / np.maximum(error, 1e-12)
    tolerance = np.where(is_splitting[:, None] | is_splitting, tolerances.SPLITTINGS, tolerances.CENTRES)
    significant = pull >= min(-scipy.special.ndtri(SIGNIFICANCE / 2 / max(fit.dof, 1)), pull.max())
    if len(names) < 2:
        return []
    high, low = np.unravel_index(np.argmax(np.where(significant, difference / tolerance, -1)), pull.shape)
    text = f"{names[high]} implies a Δ {percent(difference[high, low])} higher than {names[low]} does"
    return [Departure(text, float(difference[high, low] / tolerance[high, low]))]


def _standardised(fit: LawsFit) -> tuple[Array, Array]:
    """Each level about its sector's mean, over its law's width; and the laws' kurtosis."""
    sample, (m1, m2, m3, m4) = fit.sample, fit.moments.transpose(1, 2, 0)
    variance, levels = m2 - m1**2, sample.columns[: fit.levels] / fit.scale
    kurtoses = (m4 - 4 * m3 * m1 + 6 * m2 * m1**2 - 3 * m1**4) / variance**2
    # Where signed weights leave a small sector no mean to speak of, the laws' mean stands in for it.
    means = np.where([sector.effective >= 1 for sector in sample.sectors], sample.sector_means(levels), m1)
    centred = (levels - sample.by_row(means)) / sample.by_row(np.sqrt(variance))
    return centred, np.average(kurtoses, axis=1, weights=[sector.count for sector in sample.sectors])


def _test_widths(
    fit: LawsFit, centred: Array, kurtosis: Array
) -> tuple[Array, float, float, list[Departure]]:
    """Each level's variance is tested as a χ² variable; Simes's rule combines the correlated levels."""
    squares, chain = centred**2, fit.sample.chain
    free = max(chain.effective() - len(fit.sample.sectors), 1)
    ratio = np.maximum(chain.mean(squares), 0.0) * chain.effective() / free
    independent, noise = free / (2 * _slowest_tau(fit, squares)), kurtosis - 1
    if chain.weights is not None:  # large weights may lie in the tails, where they make a variance noisier
        noise = np.maximum(
            noise, (fit.sample.weighted_scatter(squares) ** 2).mean(axis=1) / np.maximum(ratio, 0.5) ** 2
        )
    dof = 2 / (noise / independent + fit.change_of_variances(free / independent) ** 2)
    pulls = scipy.special.ndtri(
        np.minimum(scipy.special.chdtr(dof, dof * ratio), scipy.special.chdtrc(dof, dof * ratio))
    )
    p_each = 2 * scipy.special.stdtr(dof_of_tau(free / independent / 2, free), np.maximum(pulls, -1e3))
    p_value = float((np.sort(p_each) * fit.levels / np.arange(1, fit.levels + 1)).min())
    excess, departures = np.sqrt(ratio) - 1, []
    for sign, word in ((1, "wide"), (-1, "narrow")):
        off = np.flatnonzero((p_each < SIGNIFICANCE) & (sign * excess > 0))
        if p_value < SIGNIFICANCE and len(off):
            worst = float(np.abs(excess[off]).max())
            text = (
                f"{numbers('level', off + 1)} {'are up to' if len(off) > 1 else 'is'} "
                f"{percent(worst)} too {word}"
            )
            departures.append(Departure(text, worst / tolerances.WIDTHS))
    return np.sqrt(ratio), independent, p_value, departures


def _test_shapes(fit: LawsFit, standard: Array, independent: float) -> tuple[float, list[Departure]]:
    """Kolmogorov's test of what mean and width leave open. Matching those makes it conservative."""
    points = np.linspace(-3, 3, 61)
    expected = np.zeros((fit.levels, len(points)))
    for sector in fit.sample.sectors:
        laws = nearest_laws(fit, sector)
        mean, square = laws.moments[:2, : fit.levels, None]
        s = mean + np.sqrt(square - mean**2) * points
        expected += [
            sector.share * np.interp(row, laws.nodes, laws.cdf_nodes[:, k]) for k, row in enumerate(s)
        ]
    observed = np.array([fit.sample.chain.cdf(level, points) for level in standard])
    # Linear interpolation of the cdf is good to 0.002.
    distance = np.maximum(np.abs(observed - expected).max(axis=1) - 0.002, 0.0)
    p_each = np.minimum(fit.levels * scipy.special.kolmogorov(math.sqrt(independent) * distance), 1.0)
    off = np.flatnonzero(p_each < SIGNIFICANCE)
    if not len(off):
        return float(p_each.min()), []
    text = f"the shape of {numbers('level', off + 1)} is off by up to {distance.max():.2f} in the cdf"
    return float(p_each.min()), [Departure(text, float(distance.max()) / tolerances.SHAPES)]


def _test_spread(fit: LawsFit, independent: float) -> tuple[float, list[Departure]]:
    """Mixed strengths and solver noise change the splittings' spread, and hardly any single level."""
    if (splittings := fit.relative_splittings()) is None:
        return 1.0, []
    ratio = max(float(splittings.std()), 1e-9) / SPLITTING_SPREAD
    independent = min(independent, len(splittings) / (2 * _slowest_tau(fit, splittings[None])))
    pull = max(abs(math.log(ratio)) - SPREAD_BAND, 0.0) * math.sqrt(independent) / SPREAD_NOISE
    p_value = 2 * float(scipy.special.ndtr(-pull))
    text = (
        f"the splitting of levels 1–2 varies {percent(abs(ratio - 1))} "
        f"too {'much' if ratio > 1 else 'little'}"
    )
    departure = Departure(text, abs(ratio - 1) / tolerances.WIDTHS, of_splittings=True)
    return p_value, [departure] if p_value < SIGNIFICANCE else []
