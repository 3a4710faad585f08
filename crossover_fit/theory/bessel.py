"""Bessel functions in the forms that the kernels need: whole ladders of orders, and scaled."""

import math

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
