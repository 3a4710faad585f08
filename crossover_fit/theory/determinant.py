"""The laws of chGUE, quenched or with sea quarks, from the eigenvalues of its kernel.

With k = πs, the quenched kernel is Σ f_n(k) f_n(k′)/√(kk′) over odd n, where f_n = √(2(ν + n)) J_(ν+n)(k).
The f_n of one parity are orthonormal in dk/k (DLMF 10.22.57), and f_n/k = e_(n−1) f_(n−1) + e_n f_(n+1)
(DLMF 10.6.1). A sea flavour multiplies the weight by k² + M², with M = πm. That is a Christoffel
transformation: it gives new f_n and e_n with the same properties, by a formula whose coefficients are all
positive. Flavours are added one by one, so equal masses are no special case and no digits are lost.
"""

from __future__ import annotations

import math

import numpy as np

from ..numeric import Array
from .bessel import bessel_ladder, far_bessel_ladder, ladder_links
from .quadrature import unit_rule

_PANEL = 0.5  # the widest step in s that one Gauss rule covers


def unitary_laws(
    nu: int, s: Array, sea: tuple[float, ...], levels: int, refine: float
) -> tuple[Array, Array, Array]:
    """The pdf and cdf of each level, and the density, at ascending s > 0.

    The kernel on [0, s] has the eigenvalues of the functions' overlaps there. The number of levels in
    [0, s] is distributed as the successes of independent trials, with those eigenvalues for their chances.
    """
    edges = np.union1d(np.arange(0, s[-1], _PANEL), s)
    (nodes, weights), widths = unit_rule(math.ceil(refine * 10)), np.diff(edges)[:, None]
    functions = _kernel_functions(nu, sea, edges[:-1, None] + widths * np.append(nodes, 1), refine)
    inside, panels = functions[:, :-1] * np.sqrt(widths * weights)[..., None], edges.searchsorted(s) - 1
    chances, vectors = np.linalg.eigh(np.cumsum(inside.swapaxes(1, 2) @ inside, axis=0)[panels])
    slopes = (functions[panels, -1:] @ vectors)[:, 0] ** 2  # of the chances in s
    pdf, cdf = np.zeros((2, levels + 1, len(s)))
    cdf[0] = 1
    for chance, slope in zip(chances.T, slopes.T, strict=True):
        one_short = cdf[:-1] - cdf[1:]
        pdf[1:] += chance * (pdf[:-1] - pdf[1:]) + slope * one_short
        cdf[1:] += chance * one_short
    return pdf[1:].T, cdf[1:].T, slopes.sum(axis=1)


def unitary_sea_density(nu: int, s: Array, sea: tuple[float, ...]) -> Array:
    """What a sea adds to the density at large s, where the kernel's sum would need about πs terms.

    A flavour's change of that sum telescopes to −(k² f_1 g + M² g²/t_1)/(k² + M²),
    with g = f_1 − k e_1 f_2.
    """
    k, orders = math.pi * s, nu + 1 + np.arange(len(sea) + 1)
    f = np.sqrt(2 * orders)[:, None] * far_bessel_ladder(orders[-1] + 1, k)[nu + 1 :]
    links = ladder_links(nu, 3 * len(sea) + 36 + math.ceil(math.sqrt(50 * math.pi * sea[-1])))
    change = np.zeros(len(s))
    for mass in math.pi * np.array(sea):
        g = f[0] - k * links[0] * f[1]
        change -= (k**2 * f[0] * g + (mass * g) ** 2 / _continued_fraction(links, mass)[0]) / (k**2 + mass**2)
        f, links = _with_flavour(f, links, k, mass)
    return change / s


def _kernel_functions(nu: int, sea: tuple[float, ...], x: Array, refine: float) -> Array:
    """f_n(πx)/√x for the odd n that are not negligible, along a new last axis."""
    k, masses = math.pi * x, [math.pi * mass for mass in sea]
    count = max(math.ceil(k.max() + refine * (4 + 7 * np.cbrt(k.max()))) - nu, 16) + len(sea)
    orders = nu + 1 + np.arange(count)
    f = np.sqrt(2 * orders)[:, None] * bessel_ladder(orders[-1] + 1, k.ravel())[nu + 1 :]
    links = ladder_links(nu, count + 2 * len(sea) + 20 + math.ceil(math.sqrt(50 * max(masses, default=0))))
    for mass in masses:
        f, links = _with_flavour(f, links, k.ravel(), mass)
    return f[::2].T.reshape(*x.shape, -1) / np.sqrt(x)[..., None]


def _with_flavour(f: Array, links: Array, k: Array, mass: float) -> tuple[Array, Array]:
    """The f_n and e_n after one more flavour. The last f_n and the last two e_n are used up.

    With the continued fraction t_n = 1 + M² e_n²/t_(n+1), the new e_n is e_(n+1) √(t_n/t_(n+2)), and the
    new f_n is (M² e_n f_n + k t_(n+1) f_(n+1)) / √(t_n t_(n+1) (k² + M²)).
    """
    t, n = _continued_fraction(links, mass), len(f) - 1
    own, following = np.array([mass**2 * links[:n], t[1 : n + 1]]) / np.sqrt(t[:n] * t[1 : n + 1])
    mixed = (own[:, None] * f[:-1] + following[:, None] * k * f[1:]) / np.hypot(k, mass)
    return mixed, links[1:-1] * np.sqrt(t[:-2] / t[2:])


def _continued_fraction(links: Array, mass: float) -> Array:
    """t_1, t_2, … of `_with_flavour`."""
    backwards = [1.0]
    for square in ((mass * links[::-1]) ** 2).tolist():
        backwards.append(1 + square / backwards[-1])
    return np.array(backwards[:0:-1])
