"""The one-loop factors by which the pions of a finite box shift Σ and F² from their chiral limits.

Everything is in lattice units, with m_π² F² = mΣ, and the twist runs along the last axis. The laws of the
levels already hold the pions of momentum 0, so the sums run over the box's other momenta:

    g(x) = (1/V) Σ 1/(p² + x),    g₂(x) = −dg/dx,    h(x) = g(x) − (2/V) Σ p_t²/(p² + x)².

g is renormalised so that in an infinite box it is x ln(x/μ²)/(16π²); h is finite. The expansion is that of
Gasser and Leutwyler and of Hasenfratz and Leutwyler. For F in chGUE see arXiv:0804.3809 and 0909.1489, and
for heavier quarks 0812.2797. The h terms of chGSE and chGOE follow from splitting the twist's generator into
its broken and unbroken parts.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import TypeAlias

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from .symmetry import Symmetry

Complex: TypeAlias = NDArray[np.complex128]

MU_PER_F_PI = 8.0  # the renormalisation scale, at which the counterterms L₄ and L₆ are taken to vanish

_LOOP = 1 / (16 * math.pi**2)
_RAY = np.exp(-0.25j * math.pi)  # the direction of the proper time t
_STEP = 0.15  # in ln |t|. The trapezoidal rule's error falls like exp(−π²/(2 × step))
_TERMS = 5  # of a theta series, after which the next is below 1e-30


def one_loop_factors(
    shape: Sequence[int],
    sigma: float,
    f2: float,
    symmetry: Symmetry,
    light_masses: Sequence[float],
    heavy_masses: Sequence[float] = (),
    *,
    anomaly: bool,
    level: float = 0.0,
    scale: float = 1.0,
) -> tuple[float, float]:
    """Σ_eff/Σ and F²_eff/F², from the chiral limit's `sigma` and `f2`.

    With M_j² = m_j Σ/F² for each sea flavour, and v = iλΣ/F²,

        Σ_eff/Σ   = 1 − Re[a Σ_j g((M_j² + v)/2) + b g(v)/2 − G]/F²,
        F²_eff/F² = 1 − [a Σ_j (g + h)(M_j²/2) + b h(0)]/F².

    (a, b) is (½, 0) for chGUE, (1, 1) for chGSE and (1, −1) for chGOE.

    Parameters
    ----------
    light_masses
        Of the N flavours that go to the chiral limit. M² is the mean of their M_j².
    heavy_masses
        Of the others. They belong to the constants, so their g lacks the infinite box's logarithm.
    anomaly
        Whether the anomaly makes the singlet pion heavy. Then G = [g(v) + (M² − v) g₂(v)]/(2N), which needs a
        light flavour. Otherwise G = 0.
    level
        The eigenvalue λ at which Σ was measured; 0 for the laws of the lowest levels.
    scale
        A factor on μ = 8 f_π.
    """
    box, mu2 = _box(tuple(shape)), (scale * MU_PER_F_PI) ** 2 * 2 * f2
    a, b = (0.5, 0.0) if symmetry.dyson_index == 2 else (1.0, math.copysign(1.0, symmetry.dyson_index - 2))
    light, heavy = (np.asarray(masses, dtype=float) * sigma / f2 for masses in (light_masses, heavy_masses))
    v = 1j * abs(level) * sigma / f2  # the real parts are even in λ

    def sea_loops(valence: complex) -> complex:
        return box.g((light + valence) / 2, mu2).sum() + box.finite_size((heavy + valence) / 2).sum()

    g_of_v = box.g(v, mu2)
    of_sigma = a * sea_loops(v) + b * g_of_v / 2
    if anomaly:
        of_sigma -= (g_of_v + (light.mean() - v) * box.g2(v, mu2)) / (2 * len(light))
    of_f2 = a * (sea_loops(0j) + box.h(np.append(light, heavy) / 2).sum()) + b * box.h(0.0)
    return float(1 - of_sigma.real / f2), float(1 - of_f2.real / f2)


class Box:
    """The sums over one box's momenta, for x with no negative real or imaginary part.

    Each is an integral of exp(−xt) times a heat kernel, such as (1/V) Σ exp(−p²t), over the proper time t.
    It runs along arg t = −π/4, where both factors decay faster than they oscillate, even for imaginary x. So
    one set of nodes serves every x, to about 1e-12/L² for the shortest side L.

    The kernel of g diverges like 1/(4πt)² at small t. That times (1 + Λt) exp(−Λt) is subtracted, with Λ the
    lowest p². Its renormalised integral, [x ln((x + Λ)/μ²) − Λ]/(16π²), is added back.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._gap = (2 * math.pi / max(shape)) ** 2  # Λ
        logs = np.arange(math.log(1e-13 * min(shape) ** 2), math.log(60 / self._gap), _STEP)
        self._times = t = _RAY * np.exp(logs)
        thetas, slopes = zip(*(_theta(length, t) for length in shape), strict=True)
        infinite, zero_mode = _LOOP / t**2, 1 / math.prod(shape)
        # The brackets keep the small difference from the infinite box exact as t → 0.
        images = np.prod(thetas, axis=0) - 1
        unsubtracted = -np.expm1(-self._gap * t) - self._gap * t * np.exp(-self._gap * t)
        self._g_weights = _STEP * t * (infinite * (images + unsubtracted) - zero_mode)
        self._h_weights = _STEP * t * (infinite * np.prod(thetas[:-1], axis=0) * slopes[-1] - zero_mode)

    def g(self, x: Complex | complex, mu2: float) -> Complex:
        """g(x), renormalised at μ² = `mu2`."""
        return self.finite_size(x) + _LOOP * scipy.special.xlogy(x, x / mu2)

    def finite_size(self, x: Complex | complex) -> Complex:
        """g(x) less its value in an infinite box. At large x it tends to −1/(Vx)."""
        logarithm = scipy.special.xlog1py(x, self._gap / np.where(np.abs(x) > 1e-100, x, 1))
        return self._integral(x, self._g_weights) + _LOOP * (logarithm - self._gap)

    def g2(self, x: complex, mu2: float) -> Complex:
        """−dg/dx."""
        added_back = np.log((x + self._gap) / mu2) + x / (x + self._gap)
        return self._integral(x, self._times * self._g_weights) - _LOOP * added_back

    def h(self, x: ArrayLike) -> Complex:
        """h(x), which vanishes in an infinite box."""
        return self._integral(x, self._h_weights)

    def _integral(self, x: ArrayLike, weights: Complex) -> Complex:
        return np.exp(-np.multiply.outer(x, self._times)) @ weights


_box = lru_cache(maxsize=64)(Box)


def _theta(length: int, t: Complex) -> tuple[Complex, Complex]:
    """θ = Σ_n exp(−n²L²/4t), a circle's heat kernel over an infinite line's; and 2t dθ/dt.

    Where that sum over windings is slow, Poisson's formula (DLMF 20.7.32) turns it into one over momenta.
    """
    ratio = 4 * math.pi * t / length**2
    by_windings = abs(ratio) < 1
    exponents = math.pi * np.arange(1, _TERMS + 1)[:, None] ** 2 * np.where(by_windings, 1 / ratio, ratio)
    series = 1 + 2 * np.exp(-exponents).sum(axis=0)
    slope = 4 * (exponents * np.exp(-exponents)).sum(axis=0)
    return (
        np.where(by_windings, series, np.sqrt(ratio) * series),
        np.where(by_windings, slope, np.sqrt(ratio) * (series - slope)),
    )
