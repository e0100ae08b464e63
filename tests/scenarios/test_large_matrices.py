"""Matrices large enough to be factored in single precision first."""

import numpy as np
import pytest

from sharpe import InputError, ScenarioSet

SIZE = 220


def with_least_eigenvalue(least, scale=1.0):
    basis = np.linalg.qr(np.random.default_rng(0).normal(size=(SIZE, SIZE)))[0]
    matrix = scale * (basis * np.linspace(least, 1, SIZE)) @ basis.T
    return ScenarioSet(range(SIZE), np.zeros(SIZE), 0.0, (matrix + matrix.T) / 2)


@pytest.mark.parametrize("scale", [1e-42, 1e-8, 1.0, 1e42])
@pytest.mark.parametrize("least", [0.3, 1e-4])
def test_the_variance_floor_is_true_and_useful(least, scale):
    scenarios = with_least_eigenvalue(least, scale)
    truth = 1 / np.linalg.solve(scenarios.covariances[0], np.ones(SIZE)).sum()
    assert 0.4 * truth < scenarios.risk.variance_floor <= truth


def test_an_eigenvalue_that_single_precision_cannot_see_is_still_found():
    with pytest.raises(InputError, match="not positive semidefinite"):
        with_least_eigenvalue(-3e-8)
    assert "set to 0" in with_least_eigenvalue(-1e-12).warnings[0]
