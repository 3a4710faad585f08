import math

import pytest

import crossover_fit as cf
from crossover_fit.parameters import Lattice, Theory
from crossover_fit.results.quantity import Quantity


@pytest.fixture(scope="session")
def box_result():
    """One lattice's constants, made without spectra. Errors are relative, and F²'s is four times Σ's."""

    def box_result(
        shape,
        masses,
        sigma,
        f2=math.nan,
        ensemble=None,
        fermions=None,
        *,
        beta=2.0,
        error=0.005,
        systematic=0.0,
        correlation=0.0,
    ):
        return cf.IcpConstants(
            theory=Theory(ensemble, fermions, masses),
            lattice=Lattice(shape, beta),
            quantities={
                "sigma": Quantity(sigma, error * sigma, systematic=systematic * sigma),
                "f2": Quantity(f2, 4 * error * f2),
            },
            remarks=(),
            p_value=math.nan,
            conventions=(),
            correlation=correlation,
        )

    return box_result
