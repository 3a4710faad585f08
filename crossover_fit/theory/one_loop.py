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
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from ..numeric import Array
from .symmetry import Symmetry

Complex: TypeAlias = NDArray[np.complex128]

MU_PER_F_PI = 8.0  # the renormalisation scale, at which the counterterms L₄ and L₆ are taken to vanish

_LOOP = 1 / (16 * math.pi**2)
_HEAVIEST = 1e6  # in units of μ². A larger M² changes nothing but the rounding errors
_TINY = 1e-100  # in place of a mass, or a difference of masses, that is 0
_RAY = np.exp(-0.25j * math.pi)  # the direction of the proper time t
_STEP = 0.15  # in ln |t|. The trapezoidal rule's error falls like exp(−π²/(2 × step))
_TERMS = 5  # of a theta series, after which the next is below 1e-30


def one_loop_factors(
    shape: Sequence[int],
    sigma: float,
    f2: float,
    symmetry: Symmetry,
    masses: ArrayLike,
    limit: ArrayLike,
    *,
    anomaly: bool,
    levels: ArrayLike = 0.0,
) -> tuple[Array, float]:
    """Σ_eff/Σ at some `levels` λ, and F²_eff/F², from the chiral limit's `sigma` and `f2`.

    The sea has the `masses` in the box, and those of `limit` in the chiral limit. The laws of the lowest
    levels have λ = 0. With M_j² = m_j Σ/F² for each flavour, and v = iλΣ/F²,

        B = Re[a Σ_j g((M_j² + v)/2) + b g(v)/2 − G],      Σ_eff/Σ   = 1 − (B − B₀)/F²,
        C = a Σ_j (g + h)(M_j²/2) + b h(0),                F²_eff/F² = 1 − (C − C₀)/F².

    B₀ and C₀ are those of the limit's masses at v = 0, in an infinite box. G is 0 unless the `anomaly` makes
    the singlet pion heavy.
    """
    box, mu2, (a, b) = _box(tuple(shape)), MU_PER_F_PI**2 * 2 * f2, loop_coefficients(symmetry)
    squares, in_limit = (np.minimum(np.multiply(one, sigma / f2), _HEAVIEST * mu2) for one in (masses, limit))
    v = 1j * np.abs(levels)[..., None] * sigma / f2  # the real parts are even in λ

    def in_box(x: Any) -> Complex:
        return box.g(x, mu2)

    def unbounded(x: Any) -> Complex:
        return _LOOP * scipy.special.xlogy(x, x / mu2)

    at_limit = a * unbounded(in_limit / 2).sum()
    of_sigma = a * in_box((squares + v) / 2).sum(axis=-1) + b * in_box(v[..., 0]) / 2 - at_limit
    if anomaly:
        of_sigma -= _singlet_loop(squares, v, in_box, box.g2(v[..., 0], mu2))
        of_sigma += _singlet_loop(in_limit, np.zeros(1), unbounded, 0.0)  # massless flavours cancel its g₂
    of_f2 = a * (in_box(squares / 2) + box.h(squares / 2)).sum() + b * box.h(0.0) - at_limit
    return 1 - of_sigma.real / f2, float(1 - of_f2.real / f2)


def loop_coefficients(symmetry: Symmetry) -> tuple[float, float]:
    """a and b, which count the pions with one sea quark, and with none."""
    return {1: (1.0, -1.0), 2: (0.5, 0.0), 4: (1.0, 1.0)}[symmetry.dyson_index]


def _singlet_loop(squares: Array, v: Any, g: Callable[[Any], Complex], g2: Any) -> Complex:
    """G = (1/2V) Σ R(p²)/(p² + v)², with 1/R(q) = Σ_j 1/(q + M_j²). `v` has a last axis of length 1.

    R has one pole at q = −η² between each two distinct masses, with the residue −1/Σ_j (M_j² − η²)⁻².
    Partial fractions then leave values of g, and g₂(v) times R(−v).
    """
    distinct, counts = np.unique(squares, return_counts=True)
    # The η² are the eigenvalues of diag(M²) in the space that is orthogonal to the singlet.
    others = np.eye(len(counts)) - np.sqrt(np.outer(counts, counts)) / len(squares)
    etas = np.maximum(np.linalg.eigvalsh(others * distinct @ others)[1:], _TINY)
    residues = -1 / (counts / np.maximum(np.abs(distinct - etas[:, None]), _TINY) ** 2).sum(axis=1)
    r_at_v = 1 / (1 / (np.maximum(squares, _TINY) - v)).sum(axis=-1)
    from_poles = (residues / (etas - v) ** 2 * (g(etas) - g(v))).sum(axis=-1)
    return (r_at_v * g2 + g(v[..., 0]) / len(squares) + from_poles) / 2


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

    def g2(self, x: Complex | complex, mu2: float) -> Complex:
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
