import math

import numpy as np
import pytest
from scipy import stats

from crossover_fit.least_squares import LinearFit, shares_of, whitening_of

CLOSE = {"rel": 1e-8}  # the correlation matrix gets a floor of 1e-10 on its diagonal


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_straight_line_through_independent_points_has_the_textbooks_solution(unit):
    x, y, errors = np.array([[0, 1, 2, 4], [1.1, 2.9, 5.2, 8.7], [0.1, 0.3, 0.2, 0.4]]) * [
        [1],
        [unit],
        [unit],
    ]
    s, sx, sy, sxx, sxy = ((term / errors**2).sum() for term in (1, x, y, x * x, x * y))
    determinant = s * sxx - sx**2
    intercept, slope = (sxx * sy - sx * sxy) / determinant, (s * sxy - sx * sy) / determinant
    residuals = y - intercept - slope * x
    fit = LinearFit(np.column_stack([np.ones(4), x]), np.diag(errors**2))
    assert fit.weights @ y / unit == pytest.approx([intercept / unit, slope / unit], **CLOSE)
    assert fit.errors() / unit == pytest.approx(np.sqrt([sxx / determinant, s / determinant]) / unit, **CLOSE)
    assert fit.residuals(y) / unit == pytest.approx(residuals / unit, **CLOSE)
    # With two degrees of freedom, the tail of χ² is an exponential.
    assert fit.p_value(y) == pytest.approx(math.exp(-((residuals / errors) ** 2).sum() / 2), **CLOSE)


@pytest.mark.parametrize("correlation", [-0.9, 0, 0.5, 0.9])
def test_the_mean_of_two_correlated_values_has_its_closed_form(correlation):
    shared = 2 * correlation  # the covariance of values with the errors 1 and 2
    of_difference = 5 - 2 * shared
    fit = LinearFit(np.ones((2, 1)), np.array([[1, shared], [shared, 4]]))
    weights = np.array([4 - shared, 1 - shared]) / of_difference
    assert fit.weights[0] == pytest.approx(weights, abs=1e-8)
    assert fit.errors() == pytest.approx([math.sqrt((4 - shared**2) / of_difference)], **CLOSE)
    assert fit.errors(np.diag([1.0, 0])) == pytest.approx([abs(weights[0])], **CLOSE)
    assert fit.p_value(np.array([0, 3.0])) == pytest.approx(
        2 * stats.norm.sf(3 / of_difference**0.5), **CLOSE
    )


def test_a_fit_with_no_datum_to_spare_has_no_p_value():
    assert math.isnan(LinearFit(np.array([[1.0, 1], [1, 2]]), np.eye(2)).p_value(np.array([1.0, 5])))


def test_whitening_makes_a_covariance_the_identity_and_survives_a_singular_one():
    covariance = np.array([[1e-8, 5e-3], [5e-3, 1e4]])
    whitening = whitening_of(covariance)
    assert whitening @ covariance @ whitening.T == pytest.approx(np.eye(2), abs=1e-8)
    assert all(np.isfinite(whitening_of(one)).all() for one in (np.ones((2, 2)), np.diag([1.0, 0])))


@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
def test_shares_go_with_the_inverse_variance(unit):
    assert shares_of(unit * np.array([1, 2, math.inf])) == pytest.approx([0.8, 0.2, 0])


def test_a_pull_is_a_further_parameter_over_its_error():
    x, covariance = np.linspace(0, 1, 6), 0.01 * (np.eye(6) + 0.3)
    data, line = np.sin(3 * x), LinearFit(np.vander(x, 2), covariance)
    parabola = LinearFit(np.vander(x, 3), covariance)
    assert line.pull(data, x**2) == pytest.approx(parabola.weights[0] @ data / parabola.errors()[0])
    assert line.pull(data, 2 * x) == 0
