import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sharpe.scenarios import FactorCovariances, ScenarioSet
from tests.scenarios.panels import assert_close


def random_form(seed, rows, size, order="C", diagonal=1.0):
    """A factor form, and its matrices by the definition."""
    random = np.random.default_rng(seed)
    factors = np.asarray(random.normal(size=(rows, size)), order=order)
    weights = random.random((3, rows)) * (random.random((3, rows)) < 0.8) / rows
    weights[0] = 1 / rows
    diagonals = diagonal * random.random((3, size))
    matrices = [
        factors.T * w @ factors + np.diag(d) for w, d in zip(weights, diagonals, strict=True)
    ]
    return FactorCovariances(factors, weights, diagonals), np.array(matrices)


def validated(covariances, size):
    return ScenarioSet(range(size), np.zeros(size), 0, covariances).risk


@given(
    seed=st.integers(0, 999),
    rows=st.integers(1, 30),
    size=st.integers(1, 30),
    order=st.sampled_from("CF"),
    diagonal=st.sampled_from([0.0, 1.0]),
)
def test_both_forms_act_as_their_matrices(seed, rows, size, order, diagonal):
    form, matrices = random_form(seed, rows, size, order, diagonal)
    random = np.random.default_rng(seed)
    spread = random.normal(size=size)
    some = random.integers(size, size=4)
    for risk in (validated(form, size), validated(matrices, size)):
        assert_close(risk.variances, matrices.diagonal(axis1=1, axis2=2))
        for weights in (spread, spread * (np.arange(size) == some[0]), 0 * spread):
            assert_close(risk.times(weights), matrices @ weights)
        assert_close(risk.block(some), matrices[:, some][:, :, some])
        assert_close(risk.average().block(np.arange(size))[0], matrices.mean(axis=0))
        for scenario, matrix in enumerate(matrices):
            root, own = risk.root(scenario)
            assert_close(root.T @ root + np.diag(own), matrix)


@given(seed=st.integers(0, 999), rows=st.integers(1, 30), size=st.integers(1, 12))
def test_the_variance_floor_is_positive_and_below_the_least_variance(seed, rows, size):
    form, matrices = random_form(seed, rows, size)
    least = (1 / np.linalg.inv(matrices).sum(axis=(1, 2))).max()
    for covariances in (form, matrices):
        assert 0 < validated(covariances, size).variance_floor <= least * (1 + 1e-12)


def test_a_riskless_mix_has_no_variance_floor():
    hedged = FactorCovariances(np.array([[0.3, -0.1]]), np.ones((1, 1)), np.zeros((1, 2)))
    for covariances in (hedged, hedged.block(np.arange(2))):
        assert validated(covariances, 2).variance_floor == 0


@pytest.mark.parametrize("order", "CF")
def test_variances_of_a_large_form_miss_no_row_or_column(order):
    form, matrices = random_form(0, 401, 203, order)
    assert_close(form.variances, matrices.diagonal(axis1=1, axis2=2))
    assert_close(form.part(slice(1, None)).variances, matrices.diagonal(axis1=1, axis2=2)[1:])
