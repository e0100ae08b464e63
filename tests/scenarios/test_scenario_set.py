import pickle

import numpy as np
import pandas as pd
import pytest

from sharpe.errors import InputError
from sharpe.scenarios import FactorCovariances, ScenarioSet
from tests.scenarios.panels import assert_close, assert_same_set

ASSETS = ["A", "B", "C"]
MEANS = np.array([[0.08, 0.05, 0.03], [0.02, 0.07, 0.05]])
CALM = np.array([[0.04, 0.01, 0.0], [0.01, 0.09, 0.02], [0.0, 0.02, 0.16]])


def made(**changes):
    given = {"assets": ASSETS, "means": MEANS, "risk_free": 0.01, "covariances": [CALM, 3 * CALM]}
    return ScenarioSet(**given | changes)


def changed(row, column, value):
    matrix = CALM.copy()
    matrix[row, column] = value
    return matrix


def with_least_eigenvalue(value):
    values, vectors = np.linalg.eigh(CALM)
    matrix = vectors * [value, *values[1:]] @ vectors.T
    return (matrix + matrix.T) / 2


def test_scenarios_are_numbered_and_share_one_rate():
    scenarios = made()
    assert scenarios.mean_labels == ("mean 1", "mean 2")
    assert scenarios.covariance_labels == ("covariance 1", "covariance 2")
    assert scenarios.risk_free.tolist() == [0.01, 0.01]
    assert not scenarios.warnings
    assert repr(scenarios) == "ScenarioSet(3 assets, 2 means, 2 covariances)"


def test_a_lone_vector_and_matrix_are_their_own_nominal_estimate():
    scenarios = made(means=MEANS[0], covariances=CALM, mean_box=0, mean_ellipsoid=0 * CALM)
    assert (scenarios.means.shape, scenarios.covariances.shape) == ((1, 3), (1, 3, 3))
    assert scenarios.nominal is scenarios
    assert not made(means=MEANS[0], covariances=CALM, mean_box=0.01).is_single


def test_the_nominal_estimate_is_the_average_unless_given():
    weights = np.array([0.5, 0.7, -0.2])
    given = made(means=MEANS[1], risk_free=0.04, covariances=CALM)
    for scenarios, mean, rate, matrix in (
        (made(risk_free=[0.01, 0.03]), [0.05, 0.06, 0.04], 0.02, 2 * CALM),
        (made(nominal=given), MEANS[1], 0.04, CALM),
    ):
        assert_close(scenarios.nominal.means[0], mean)
        assert_close(scenarios.nominal.covariances[0], matrix)
        assert_close(scenarios.nominal_excess_return(weights), weights @ mean - rate)
        assert_close(scenarios.nominal_variance(weights), weights @ matrix @ weights)


def test_the_set_and_its_arguments_cannot_change_each_other():
    means, stack = MEANS.copy(), np.array([with_least_eigenvalue(-1e-12)])
    scenarios = made(means=means, covariances=stack)
    assert (stack[0] == with_least_eigenvalue(-1e-12)).all()
    means[:] = stack[:] = 0
    assert (scenarios.means == MEANS).all()
    assert scenarios.covariances.any()
    for array in (scenarios.means, scenarios.risk_free, scenarios.covariances):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


def test_pandas_arguments_are_matched_by_name():
    order = ["C", "A", "B"]
    calm = pd.DataFrame(CALM, ASSETS, ASSETS).loc[order, order[::-1]]
    means = pd.DataFrame(MEANS, columns=ASSETS)[order]
    box = pd.Series([0.03, 0.01, 0.02], order)
    expected = made(mean_box=[0.01, 0.02, 0.03])
    for rows in (means, [means.iloc[0], means.iloc[1]]):
        assert_same_set(made(means=rows, covariances=[calm, 3 * calm], mean_box=box), expected)


def test_a_set_survives_pickling():
    scenarios = made(mean_ellipsoid=CALM / 9)
    assert_same_set(pickle.loads(pickle.dumps(scenarios)), scenarios)


@pytest.mark.parametrize("scale", [1e-8, 1, 1e8])
def test_rounding_is_repaired_and_reported_at_any_scale(scale):
    given = scale * np.array([with_least_eigenvalue(-1e-12), changed(0, 1, 0.01 + 1e-12)])
    scenarios = made(covariances=given, covariance_labels=["flat", "skew"])
    repaired = scenarios.covariances / scale
    assert "'flat' had an eigenvalue of -1.0e" in scenarios.warnings[0]
    assert "'skew' was asymmetric" in scenarios.warnings[1]
    assert np.linalg.eigvalsh(repaired).min() > -1e-15
    assert (repaired == repaired.transpose(0, 2, 1)).all()
    assert abs(repaired - given / scale).max() < 1e-12


def test_a_singular_covariance_is_kept_as_it_is():
    twins = CALM[np.ix_([0, 0, 1], [0, 0, 1])]
    scenarios = made(covariances=[twins, 0 * twins])
    assert (scenarios.covariances == [twins, 0 * twins]).all()
    assert not scenarios.warnings


def factor_form(factors=CALM, row_weights=((1.0, 1.0, 1.0),), diagonals=((0.1, 0.1, 0.1),)):
    return FactorCovariances(np.array(factors), np.array(row_weights), np.array(diagonals))


BAD = {
    "assets must be a list of names, not a str": {"assets": "ABC"},
    "assets must be a list of names, not a set": {"assets": set(ASSETS)},
    "assets repeats A": {"assets": ["A", "B", "A"]},
    "assets is empty": {"assets": []},
    r"means has shape \(3, 2\), but 3 assets": {"means": MEANS.T},
    r"means has shape \(0, 3\)": {"means": MEANS[:0]},
    "means must be real numbers": {"means": MEANS + 1j},
    "'mean 2' holds inf for B": {"means": [MEANS[0], [0, np.inf, 0]]},
    "labels of means differ from the assets in C, D": {"means": pd.Series(0.1, ["A", "B", "D"])},
    "labels of means name an asset twice": {"means": pd.Series(0.1, [*ASSETS, "A"])},
    "one for each of the 2 mean": {"risk_free": [0.01] * 3},
    "risk_free must be a finite": {"risk_free": None},
    "mean_labels has 1 names for 2": {"mean_labels": ["boom"]},
    "covariance_labels repeats x": {"covariance_labels": ["x", "x"]},
    r"covariances has shape \(1, 2, 2\)": {"covariances": CALM[:2, :2]},
    "'covariance 2' holds nan for B and C": {"covariances": [CALM, changed(1, 2, np.nan)]},
    "holds inf for C and C": {"covariances": changed(2, 2, np.inf)},
    "not symmetric: it gives 0.02 and 0 for B and C": {"covariances": np.triu(CALM)},
    "'covariance 2' is not positive": {"covariances": [CALM, with_least_eigenvalue(-1e-6)]},
    "'covariance 1' is not positive": {"covariances": -CALM},
    "B: no variance in any scenario": {"covariances": np.diag([0.04, 0, 0.04])},
    "A, B, C: no variance": {"covariances": 0 * CALM},
    "three 2-D NumPy arrays": {"covariances": factor_form(diagonals=[0.1, 0.1, 0.1])},
    "shapes of 3 assets": {"covariances": factor_form(factors=CALM[:, :2])},
    "needs finite numbers": {"covariances": factor_form(factors=changed(0, 0, np.nan))},
    "no negative weight": {"covariances": factor_form(row_weights=[[1.0, -1.0, 1.0]])},
    "half-width of 0 or more": {"mean_box": -0.01},
    "mean_ellipsoid must be one matrix": {"mean_ellipsoid": [CALM, CALM]},
    "'mean ellipsoid' is not positive": {"mean_ellipsoid": -CALM},
    "nominal must be a ScenarioSet": {"nominal": MEANS[0]},
    "with one mean and one covariance": {"nominal": made()},
}


@pytest.mark.parametrize("message", BAD)
def test_a_bad_argument_is_named_with_its_fault(message):
    with pytest.raises(InputError, match=message):
        made(**BAD[message])
