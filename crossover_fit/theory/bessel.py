"""Bessel functions in the forms that the kernels need: whole ladders of orders, and scaled."""

import math
from typing import Any

import numpy as np
import scipy

from ..numeric import Array


def bessel_ladder(orders: int, k: Array) -> Array:
    """J_n(k) for n < orders, by Miller's backward recurrence (DLMF 10.6.1) and the sum rule 10.12.4."""
    top = max(orders, math.ceil(k.max())) + 20 + math.ceil(8 * np.cbrt(k.max()))
    ratios, inverse = np.zeros((top + 1, *k.shape)), 2 / k
    for n in range(top - 1, 0, -1):
        step = n * inverse - ratios[n + 1]
        step[step == 0] = 1e-30  # k may be a zero of J_(n−1) to the last bit
        np.divide(1, step, out=ratios[n])
    ratios[0] = 1
    for n in range(1, top):  # several times faster than cumprod along this axis
        ratios[n] *= ratios[n - 1]
    return ratios[:orders] / (2 * ratios[::2].sum(axis=0) - 1)


def scaled_hankel_ladder(orders: int, z: Any) -> Any:
    """e^(−iz) H⁽¹⁾_n(z) for n < orders and |z| > 25: DLMF 10.17.5 for n = 0 and 1, and then the recurrence.

    Unlike SciPy's, it keeps its digits however large z is.
    """
    ladder, inverse = np.ones((max(orders, 2), *z.shape), dtype=complex), 1 / z
    for n in (0, 1):
        for term in range(12, 0, -1):
            ladder[n] = 1 + 1j * (4 * n**2 - (2 * term - 1) ** 2) / (8 * term) * inverse * ladder[n]
        ladder[n] *= (-1j) ** n * (1 - 1j) * np.sqrt(inverse / math.pi)
    for n in range(1, orders - 1):
        ladder[n + 1] = 2 * n * inverse * ladder[n] - ladder[n - 1]
    return ladder[:orders]


def far_bessel_ladder(orders: int, k: Array) -> Array:
    """Like `bessel_ladder`, in a time that does not grow with k. Below n = k, recurring upwards is stable."""
    ladder, far = np.empty((orders, len(k))), k > max(orders, 25)
    ladder[:, far] = (np.exp(1j * k[far]) * scaled_hankel_ladder(orders, k[far])).real
    if not far.all():
        ladder[:, ~far] = bessel_ladder(orders, k[~far])
    return ladder


def ladder_links(nu: int, count: int) -> Array:
    """e_1, e_2, … in f_n/k = e_(n−1) f_(n−1) + e_n f_(n+1), which f_n = √(2(ν + n)) J_(ν+n)(k) obeys."""
    orders = nu + 1 + np.arange(count)
    return 0.5 / np.sqrt(orders * (orders + 1))


def scaled_bessel_i(nu: int, z: Array) -> Array:
    """e^(−z) I_ν(z). At large z, where SciPy's is slow and finally NaN, it is the series DLMF 10.40.1."""
    switch = 100 + 4 * nu**2  # from here, the eleventh term is below rounding
    large = np.maximum(z, switch)
    series, inverse = np.ones(z.shape), 1 / (8 * large)
    for n in range(10, 0, -1):
        series *= ((2 * n - 1) ** 2 - 4 * nu**2) / n * inverse
        series += 1
    series /= np.sqrt(2 * np.pi * large)
    series[z < switch] = scipy.special.ive(nu, z[z < switch])
    return series
