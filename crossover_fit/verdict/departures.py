"""Tests of the laws' means, widths and shapes against the spectra."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy

from ..chains.autocorrelation import dof_of_tau, gamma_method
from ..laws import RoughLaws
from ..numeric import Array
from ..sample import Sample, Sector
from ..wording import numbers, percent
from . import tolerances
from .tolerances import SIGNIFICANCE

if TYPE_CHECKING:
    from ..fitting.joint_fit import JointFit

# A Kramers splitting is nearly the length of a Gaussian 3-vector. In sampled matrices the lowest one's spread
# over its mean is within 3% of that value, at every ρ and ν.
SPLITTING_SPREAD, SPREAD_BAND = math.sqrt(3 * math.pi / 8 - 1), 0.035
SPREAD_NOISE = 0.76  # the standard deviation of its logarithm, times √n


class Departure(NamedTuple):
    """A significant departure. Its `size` is in units of the tolerance."""

    text: str
    size: float
    of_splittings: bool = False


class Assessment:
    """All the tests of one `fit`, with the `departures` that they find and the `size` of the largest.

    `widths` has each level's width over its law's, and `width_error` the largest of their statistical errors.
    """

    def __init__(self, fit: JointFit) -> None:
        self.fit, self.sample = fit, fit.sample
        self.departures: list[Departure] = []
        self._leeway = tolerances.ONE_PAIR if fit.levels <= 2 else 1.0  # for widths and shapes
        self.chi2, p_means = self._test_means()
        centred, kurtosis = _standardised(fit)
        self.widths, self._independent, p_widths = self._test_widths(centred**2, kurtosis)
        self.width_error = math.sqrt((kurtosis.max() - 1) / self._independent) / 2
        p_shapes = self._test_shapes(centred / np.maximum(self.widths, 1e-9)[:, None])
        least = min(p_widths, p_shapes, self._test_spread(), p_means)
        self.p_value = least * (2 - least) if p_means < 1 else least  # Šidák's rule for two tests
        self.size = max((departure.size for departure in self.departures), default=0.0)
        self.acceptable = self.size <= 1

    def laws(self, sector: Sector) -> RoughLaws:
        """A sector's fitted laws; with a sea, those at masses within 16% of the fitted ones."""
        return max(self.fit.laws(sector), key=lambda weighted: weighted[0])[1]

    def _test_means(self) -> tuple[float, float]:
        """The χ² and p-value of Hotelling's test, which allows for the estimated covariance and τ_int."""
        fit, sample = self.fit, self.sample
        directions = fit.jacobian[[fit.fits_delta, 0 < fit.x < 1]]  # a ρ at its bound is not free
        if not (dof := len(fit.misfit) - len(directions)):
            return float(fit.misfit @ fit.misfit), 1.0
        series = fit.chi_square.series - sample.by_row(fit.expected.T)
        tau = _slowest_tau(sample, series)
        chi2 = float(fit.misfit @ fit.misfit) / (2 * tau)
        estimated = min(dof, len(series))  # the size of the covariance
        n = max(sample.chain.effective() / (2 * tau), estimated + 2)
        known = 1 / (1 / (n - estimated) + 1 / dof_of_tau(tau, len(sample)))  # d.o.f. of that and of τ_int
        p_value = float(scipy.special.fdtrc(dof, known, chi2 * (n - estimated) / (dof * (n - 1))))
        if p_value < SIGNIFICANCE:
            self.departures += _contrasts(fit, directions, tau)
        return chi2, p_value

    def _test_widths(self, squares: Array, kurtosis: Array) -> tuple[Array, float, float]:
        """The widths, the number of independent rows, and the p-value.

        Each level's variance is tested as a χ² variable; Simes's rule combines the correlated levels.
        """
        sample, chain, levels = self.sample, self.sample.chain, self.fit.levels
        free = max(chain.effective() - len(sample.sectors), 1)
        ratio = np.maximum(chain.mean(squares), 0.0) * chain.effective() / free
        independent, noise = free / (2 * _slowest_tau(sample, squares)), kurtosis - 1
        if (
            chain.weights is not None
        ):  # large weights may lie in the tails, where they make a variance noisier
            scatter = (sample.weighted_scatter(squares) ** 2).mean(axis=1)
            noise = np.maximum(noise, scatter / np.maximum(ratio, 0.5) ** 2)
        dof = 2 / (noise / independent + self.fit.change_of_variances(free / independent) ** 2)
        tails = np.minimum(scipy.special.chdtr(dof, dof * ratio), scipy.special.chdtrc(dof, dof * ratio))
        pulls = np.maximum(scipy.special.ndtri(tails), -1e3)
        p_each = 2 * scipy.special.stdtr(dof_of_tau(free / independent / 2, free), pulls)
        p_value = float((np.sort(p_each) * levels / np.arange(1, levels + 1)).min())
        excess = np.sqrt(ratio) - 1
        for sign, word in ((1, "wide"), (-1, "narrow")):
            off = np.flatnonzero((p_each < SIGNIFICANCE) & (sign * excess > 0))
            if p_value < SIGNIFICANCE and len(off):
                worst, are = float(np.abs(excess[off]).max()), "are up to" if len(off) > 1 else "is"
                text = f"{numbers('level', off + 1)} {are} {percent(worst)} too {word}"
                self.departures.append(Departure(text, worst / tolerances.WIDTHS / self._leeway))
        return np.sqrt(ratio), independent, p_value

    def _test_shapes(self, standard: Array) -> float:
        """Kolmogorov's test of what mean and width leave open. Matching those makes it conservative."""
        levels, points = self.fit.levels, np.linspace(-3, 3, 61)
        expected = np.zeros((levels, len(points)))
        for sector in self.sample.sectors:
            laws = self.laws(sector)
            mean, square = laws.moments[:2, :levels, None]
            for k, s in enumerate(mean + np.sqrt(square - mean**2) * points):
                expected[k] += sector.share * np.interp(s, laws.nodes, laws.cdf_nodes[:, k])
        observed = np.array([self.sample.chain.cdf(level, points) for level in standard])
        # Linear interpolation of the cdf is good to 0.002.
        distance = np.maximum(np.abs(observed - expected).max(axis=1) - 0.002, 0.0)
        p_each = np.minimum(levels * scipy.special.kolmogorov(math.sqrt(self._independent) * distance), 1.0)
        if len(off := np.flatnonzero(p_each < SIGNIFICANCE)):
            text = f"the shape of {numbers('level', off + 1)} is off by up to {distance.max():.2f} in the cdf"
            self.departures.append(Departure(text, float(distance.max()) / tolerances.SHAPES / self._leeway))
        return float(p_each.min())

    def _test_spread(self) -> float:
        """Mixed strengths and solver noise change the splittings' spread, and hardly any single level."""
        if not any(self.fit.observables.is_splitting):
            return 1.0
        sample, measured = self.sample, self.fit.chi_square
        splittings = measured.series[1] / sample.by_row(np.maximum(measured.means[:, 1], 1e-30))
        ratio = max(float(splittings.std()), 1e-9) / SPLITTING_SPREAD
        independent = min(self._independent, len(splittings) / (2 * _slowest_tau(sample, splittings[None])))
        pull = max(abs(math.log(ratio)) - SPREAD_BAND, 0.0) * math.sqrt(independent) / SPREAD_NOISE
        p_value = 2 * float(scipy.special.ndtr(-pull))
        if p_value < SIGNIFICANCE:
            excess, much = abs(ratio - 1), "much" if ratio > 1 else "little"
            text = f"the splitting of levels 1–2 varies {percent(excess)} too {much}"
            self.departures.append(Departure(text, excess / tolerances.WIDTHS, of_splittings=True))
        return p_value


def _slowest_tau(sample: Sample, series: Array) -> float:
    """The largest τ_int of some series, less the amount by which noise favours the largest."""
    weighted = series if sample.chain.weights is None else sample.weighted_scatter(series)
    _, tau = gamma_method(weighted, sample.chain.rows)
    return float(max(tau.mean(), tau.max() / (1 + 4 * math.sqrt(tau.max() / series.shape[1]))))


def _contrasts(fit: JointFit, directions: Array, tau: float) -> list[Departure]:
    """The two observables that disagree most, among those whose disagreement is significant."""
    names, tolerance, to_relative = _relative_residuals(fit)
    if len(names) < 2:
        return []
    basis = np.linalg.qr(directions.T)[0]
    noise = to_relative - to_relative @ basis @ basis.T
    residual = to_relative @ fit.misfit
    difference = residual[:, None] - residual
    error = np.linalg.norm(noise[:, None] - noise, axis=-1) * math.sqrt(2 * tau)
    pull, size = difference / np.maximum(error, 1e-12), difference / np.maximum.outer(tolerance, tolerance)
    significant = pull >= min(-scipy.special.ndtri(SIGNIFICANCE / 2 / max(fit.dof, 1)), pull.max())
    high, low = np.unravel_index(np.argmax(np.where(significant, size, -1)), pull.shape)
    text = f"{names[high]} implies a Δ {percent(difference[high, low])} higher than {names[low]} does"
    return [Departure(text, float(size[high, low]))]


def _relative_residuals(fit: JointFit) -> tuple[list[str], list[float], Array]:
    """Each mean's name and tolerance, and the matrix from the fit's `misfit` to their relative residuals."""
    sectors, observables = fit.sample.sectors, fit.observables
    linear = len(observables.matrix)  # second moments are left to the test of the widths
    expected = np.maximum(fit.expected[:, :linear], 1e-30) * np.sqrt(fit.counts)[:, None]
    blocks = list(np.linalg.inv(fit.chi_square.whitening)[:linear] / expected[..., None])
    names, tolerance = [], []
    for sector in sectors:
        where = f" at ν = {sector.nu}" if len(sectors) > 1 else ""
        for levels, is_splitting in zip(observables.levels, observables.is_splitting, strict=True):
            what = "splitting" if is_splitting else "mean"
            names.append(f"the {what} of {numbers('level', levels)}{where}")
            tolerance.append(tolerances.SPLITTINGS if is_splitting else tolerances.CENTRES)
    if fit.given is not None:
        weight = fit.chi_square.given_weight
        blocks.append(np.array([[1 / (weight * fit.scale)] if weight else []]))
        names.append("the given Δ")
        tolerance.append(tolerances.CENTRES)
    return names, tolerance, scipy.linalg.block_diag(*blocks)


def _standardised(fit: JointFit) -> tuple[Array, Array]:
    """Each level about its sector's mean, over its law's width; and the laws' kurtosis."""
    sample, (m1, m2, m3, m4) = fit.sample, fit.moments.transpose(1, 2, 0)
    variance, levels = m2 - m1**2, sample.columns[: fit.levels] / fit.scale
    kurtoses = (m4 - 4 * m3 * m1 + 6 * m2 * m1**2 - 3 * m1**4) / variance**2
    # Where signed weights leave a small sector no mean to speak of, the laws' mean stands in for it.
    means = np.where([sector.effective >= 1 for sector in sample.sectors], sample.sector_means(levels), m1)
    centred = (levels - sample.by_row(means)) / sample.by_row(np.sqrt(variance))
    return centred, np.average(kurtoses, axis=1, weights=[sector.count for sector in sample.sectors])
