import numpy as np
import pytest
from sklearn.covariance import ledoit_wolf, ledoit_wolf_shrinkage, oas
from sklearn.decomposition import PCA

from sharpe.scenarios import build_scenarios
from sharpe.scenarios.estimation import estimators
from sharpe.scenarios.estimation.centred import Sample
from tests.scenarios.panels import assert_close, panel

SHAPES = [(120, 6), (30, 50), (40, 2), (40, 1), (4, 3)]


def nominal(returns, **settings):
    return build_scenarios(returns, **settings).nominal


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("name", "reference"),
    [
        ("ledoit-wolf", lambda returns: ledoit_wolf(returns)[0]),
        ("oas", lambda returns: oas(returns)[0]),
        ("sample", lambda returns: returns.cov().to_numpy()),
    ],
)
def test_covariances_match_the_libraries(shape, name, reference):
    returns = panel(*shape)
    assert_close(
        nominal(returns, covariance_estimator=name).covariances[0], 12 * reference(returns)
    )


def test_the_default_shrinks_the_correlations_by_ledoit_and_wolf_and_keeps_the_volatilities():
    returns = panel()
    correlations = ledoit_wolf(returns / returns.std(ddof=0))[0]
    for estimate in (nominal(returns), build_scenarios(returns, robustness=0)):
        assert estimate.is_single
        assert_close(estimate.means[0], 12 * returns.mean())
        assert_close(estimate.covariances[0], 12 * correlations * np.outer(*[returns.std()] * 2))


def test_ledoit_wolf_is_that_of_scikit_learn():
    estimate = nominal(panel(), covariance_estimator="ledoit-wolf")
    assert_close(estimate.covariances[0], 12 * ledoit_wolf(panel())[0])


def test_single_precision_hardly_moves_the_intensity():
    rows = panel(450, 600, start="1960-01-31").to_numpy()
    intensity = estimators.shrinkage_intensity(rows - rows.mean(axis=0), "ledoit-wolf")
    assert intensity == pytest.approx(ledoit_wolf_shrinkage(rows), abs=1e-8)


def test_exponential_estimates_match_pandas():
    returns = panel()
    estimate = nominal(
        returns,
        mean_estimator="exponential",
        mean_half_life="2y",
        covariance_estimator="exponential",
        covariance_half_life=9,
    )
    assert_close(estimate.means[0], 12 * returns.ewm(halflife=24).mean().iloc[-1])
    centred = returns - returns.mean()
    expected = [
        centred.mul(centred[name], axis=0).ewm(halflife=9).mean().iloc[-1] for name in centred
    ]
    assert_close(estimate.covariances[0], 12 * np.array(expected))


def test_a_tiny_half_life_leaves_old_blocks_usable():
    returns = panel(2000, 3, start="1800-01-31")
    scenarios = build_scenarios(returns, covariance_estimator="exponential", covariance_half_life=1)
    assert np.isfinite(scenarios.covariances).all()


@pytest.mark.parametrize("shape", [(120, 8), (30, 50)])
def test_the_factor_model_is_principal_components_plus_own_variance(shape):
    returns = panel(*shape)
    fit = PCA(2, svd_solver="full").fit(returns)
    expected = fit.components_.T * fit.explained_variance_ @ fit.components_
    np.fill_diagonal(expected, returns.var())
    estimate = nominal(returns, covariance_estimator="factor", factors=2)
    assert_close(estimate.covariances[0], 12 * expected)


def test_more_factors_than_assets_give_the_sample_covariance():
    returns = panel(assets=2)
    estimate = nominal(returns, covariance_estimator="factor", factors=5)
    assert_close(estimate.covariances[0], 12 * returns.cov())


def test_a_given_shrinkage_moves_means_to_their_average():
    returns = panel()
    means = 12 * returns.mean()
    estimate = nominal(returns, mean_estimator="shrunk", mean_shrinkage="25%")
    assert_close(estimate.means[0], 0.75 * means + 0.25 * means.mean())


def test_james_stein_is_efron_morris_for_uncorrelated_assets_of_one_variance():
    random = np.random.default_rng(1)
    noise = random.normal(size=(100, 8))
    noise = np.linalg.qr(noise - noise.mean(axis=0))[0] * np.sqrt(99) * 0.05
    means = np.linspace(0, 0.03, 8)
    intensity = (8 - 3) * 0.05**2 / 100 / np.square(means - means.mean()).sum()
    sample = Sample.of(noise + means, np.full(100, 0.01))
    assert estimators.james_stein_intensity(sample) == pytest.approx(intensity)
    returns = panel(100, 8) * 0 + noise + means
    expected = means + intensity * (means.mean() - means)
    assert_close(nominal(returns, mean_estimator="shrunk").means[0], 12 * expected)
