import numpy as np
import pytest
from mpmath import mp

import crossover_fit as cf
from crossover_fit.theory import CLASSES
from crossover_fit.theory.levels import laws_along, reach


def kernel_in_mpmath(nu, sea, points):
    """The Bessel kernel less Σ K(x, m_f) [P_j(m_f)]⁻¹ P_j(y), with P_j(y) = (−y)^j J_(ν+j)(πy).

    The formula needs distinct masses, so they are moved apart by 1e-12, and it cancels some 300 digits.
    """
    with mp.workdps(400):
        count, x = len(sea), [mp.mpf(point) for point in points]
        masses = [mass + mp.mpf(f + 1) / 10**12 for f, mass in enumerate(sea)]
        j = [[(-y) ** n * mp.besselj(nu + n, mp.pi * y) for n in range(count)] for y in x]
        i = [[m**n * mp.besseli(nu + n, mp.pi * m) for n in range(count)] for m in masses]
        i = [[entry / row[0] for entry in row] for row in i]

        def bessel(left, left_square, right, right_square):
            if left is right:
                return (
                    mp.pi
                    / 2
                    * (left[0] ** 2 + (left[1] ** 2 + 2 * nu / mp.pi * left[0] * left[1]) / left_square)
                )
            return (left[0] * right[1] - left[1] * right[0]) / (left_square - right_square)

        rows = [(row, y**2) for row, y in zip(j, x, strict=True)]
        columns = [(row, -(m**2)) for row, m in zip(i, masses, strict=True)]
        quenched, mixed = (
            mp.matrix([[bessel(*p, *q) for q in side] for p in rows]) for side in (rows, columns)
        )
        kernel = quenched - mixed * mp.inverse(mp.matrix(i).T) * mp.matrix(j).T
        # A similarity that makes it symmetric, and so fit for rounding.
        roots = [mp.sqrt(mp.fprod(y**2 + m**2 for m in masses)) for y in x]
        kernel = mp.diag(roots) * kernel * mp.diag([1 / root for root in roots])
        return np.pi * np.sqrt(np.outer(points, points)) * np.array(kernel.tolist(), dtype=float)


@pytest.mark.parametrize(
    ("nu", "sea"),
    [
        (0, [1.0] * 12),
        (3, [10.0] * 12),
        (0, [300.0] * 12),
        (20, np.geomspace(0.01, 300, 12)),
        (1, [0, 0, 0.2, 0.2, 0.2, 5, 5, 300]),
    ],
)
def test_chgue_with_many_flavours_equals_mpmath(nu, sea):
    theory = {"nu": nu, "ensemble": "chGUE", "sea_masses": sea}
    laws = [cf.level(k, 0, **theory) for k in range(1, 9)]
    nodes, weights = np.polynomial.legendre.leggauss(30)
    s = laws[0 if sea[0] == 10 else 6 if sea[0] >= 1 else 3].median()
    kernel = kernel_in_mpmath(nu, list(map(float, sea)), np.append(s * (nodes + 1) / 2, s))
    assert kernel == pytest.approx(kernel.T, abs=1e-13)
    chances = np.linalg.eigvalsh(kernel[:-1, :-1] * s / 2 * np.sqrt(np.outer(weights, weights)))
    counts = np.prod([np.polynomial.Polynomial([1 - chance, chance]) for chance in chances]).coef
    assert [law.cdf(s) for law in laws] == pytest.approx(1 - np.cumsum(counts[:8]), abs=1e-8)
    assert cf.density(s, 0, **theory) == pytest.approx(kernel[-1, -1], abs=1e-8)


@pytest.mark.parametrize("symmetry", CLASSES)
def test_sixteen_flavours_lose_no_digits(symmetry):
    sea = (0.1,) * 8 + (7.0,) + (300.0,) * 7
    s = reach(symmetry, 2, sea) * np.array([0.3, 0.5, 0.7])
    finer = laws_along(symmetry, 2, 0.0, s, sea, refine=1.3)
    assert laws_along(symmetry, 2, 0.0, s, sea) == pytest.approx(finer, abs=1e-12)
