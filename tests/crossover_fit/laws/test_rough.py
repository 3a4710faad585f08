import numpy as np
import pytest

from crossover_fit.laws import rough_table
from crossover_fit.theory import CLASSES


@pytest.mark.parametrize("symmetry", CLASSES)
@pytest.mark.parametrize("nu", [0, 3])
def test_the_moments_slopes_are_their_derivatives_and_finite_at_both_ends(symmetry, nu):
    table, x, step = rough_table(symmetry, nu), np.array([1e-3, 0.1, 0.6, 0.99]), 1e-6
    differences = (table.moments(x + step) - table.moments(x - step)) / (2 * step)
    assert table.moment_slopes(x) == pytest.approx(differences, rel=1e-5, abs=1e-4)
    assert table.moment_slopes(0.0).shape == (4, 8)
    assert table.moment_slopes([0, 1]) == pytest.approx(table.moment_slopes([1e-12, 1 - 1e-12]), abs=1e-4)
