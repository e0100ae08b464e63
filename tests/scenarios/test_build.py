import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sharpe.errors import InputError
from sharpe.scenarios import ScenarioSettings, build_scenarios
from tests.scenarios.panels import EVERYTHING, assert_close, ellipsoid_of, panel


@given(
    rows=st.integers(3, 70),
    assets=st.integers(1, 25),
    seed=st.integers(0, 99),
    recipes=st.sets(st.sampled_from(EVERYTHING["recipes"])).map(sorted),
    mean_estimator=st.sampled_from(["sample", "exponential", "shrunk"]),
    covariance_estimator=st.sampled_from(
        ["shrunk-correlation", "ledoit-wolf", "oas", "sample", "exponential", "factor"]
    ),
    anchor_blocks=st.booleans(),
)
def test_every_set_is_valid_and_no_kinder_than_its_nominal_estimate(rows, assets, seed, **settings):
    random = np.random.default_rng(seed)
    returns = panel(rows, assets, seed)
    starts = random.integers(rows, size=assets) * (random.random(assets) < 0.4)
    starts[0] = 0
    scenarios = build_scenarios(returns.mask(np.arange(rows)[:, None] < starts), **settings)
    nominal = scenarios.nominal
    assert np.linalg.eigvalsh(scenarios.covariances).min() > -1e-12
    for weights in random.normal(size=(5, len(scenarios.assets))):
        worst = (scenarios.covariances @ weights @ weights).max()
        assert worst >= weights @ nominal.covariances[0] @ weights - 1e-12
        box = 0 if scenarios.mean_box is None else scenarios.mean_box @ abs(weights)
        assert (scenarios.means @ weights).min() - box <= nominal.means[0] @ weights + 1e-12


def test_the_order_of_the_columns_does_not_matter():
    returns = panel()
    returns.iloc[:40, 2] = returns.iloc[:60, 4] = np.nan
    forward = build_scenarios(returns, **EVERYTHING)
    backward = build_scenarios(returns.iloc[:, ::-1], **EVERYTHING)
    assert_close(backward.means[:, ::-1], forward.means)
    assert_close(backward.covariances[:, ::-1, ::-1], forward.covariances)


@pytest.mark.parametrize("scale", [1e-4, 3])
def test_scaled_returns_give_the_scaled_set(scale):
    plain, scaled = build_scenarios(panel()), build_scenarios(panel() * scale)
    assert_close(scaled.means / scale, plain.means)
    assert_close(scaled.covariances / scale**2, plain.covariances)
    assert any("units" in warning for warning in scaled.warnings) == (scale < 1)


def test_a_market_that_only_fell_has_no_positive_mean():
    returns = panel()
    scenarios = build_scenarios(returns - returns.mean() - 1e-4)
    assert (scenarios.asset_returns[["estimate", "long"]] < 0).all(axis=None)


def test_the_box_and_the_ellipsoid_are_in_standard_errors():
    scenarios = build_scenarios(panel(), box=0.5, box_widths={"A1": "3%"}, ellipsoid=2)
    errors = scenarios.nominal.covariances[0] / 10
    widths = 0.5 * np.sqrt(errors.diagonal())
    widths[1] = 0.03
    assert_close(scenarios.mean_box, widths + build_scenarios(panel()).mean_box)
    assert_close(ellipsoid_of(scenarios), 4 * np.diag(errors.diagonal()))
    full = build_scenarios(panel(), ellipsoid=2, ellipsoid_shape="full")
    assert_close(ellipsoid_of(full), 4 * errors)


@pytest.mark.parametrize("estimator", ["shrunk-correlation", "ledoit-wolf", "factor"])
def test_no_matrix_of_all_pairs_of_assets_is_formed(estimator):
    returns = panel(40, 3000)
    returns.iloc[:10, 5] = np.nan
    tracemalloc.start()
    build_scenarios(returns, covariance_estimator=estimator, robustness=0.5, **EVERYTHING)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3000**2 * 8 / 2


@pytest.mark.parametrize("order", "CF")
def test_a_large_panel_has_its_sample_moments(order):
    values = np.asarray(np.random.default_rng(0).normal(0, 0.01, (1100, 4000)), order=order)
    scenarios = build_scenarios(
        pd.DataFrame(values, copy=False),
        periods_per_year=252,
        robustness=0,
        covariance_estimator="sample",
    )
    some = np.array([0, 17, 3999])
    assert_close(scenarios.risk.block(some)[0], 252 * np.cov(values[:, some].T))
    assert_close(scenarios.risk.variances[0], 252 * values.var(axis=0, ddof=1))


def test_weak_estimates_are_reported():
    warnings = build_scenarios(panel(10, 12), covariance_estimator="sample").warnings
    assert "only 10 returns" in warnings[0]
    assert "more assets than returns" in warnings[1]


def test_a_frame_in_percent_is_reported():
    bonds = (panel() / 10).clip(-0.01)
    assert not build_scenarios(bonds).warnings
    assert "Check that the returns are fractions" in build_scenarios(100 * bonds).warnings[0]


def test_keywords_override_the_settings():
    settings = ScenarioSettings(recipes="bootstrap", bootstrap_samples=2)
    assert len(build_scenarios(panel(), settings, bootstrap_samples=7).means) == 7


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"robustnes": 1}, "Did you mean 'robustness'"),
        ({"robustness": 50}, "robustness cannot be 50: .* less than or equal to 1"),
        ({"recipes": "jackknife"}, "'leave-one-out', 'blocks'"),
        ({"recipes": "blocks,blocks"}, "'blocks' names two"),
        ({"min_history": "3 years"}, "such as 5y"),
        ({"mean_shrinkage": 0.5}, "needs mean_estimator='shrunk'"),
        ({"box_widths": {"B": 0.1}}, "`box_widths` names B"),
        ({"stresses": [{"name": "x"}]}, "changes nothing"),
        ({"stresses": [{"name": "x", "return_cut": 5}]}, "return_cut"),
        ({"stresses": [{"name": "nominal", "volatility": 2}]}, "choose another name"),
        ({"recipes": "regimes", "stresses": [{"name": "calm regime", "volatility": 2}]}, "Two"),
        ({"periods": [{"name": "x", "start": "2012-01-01", "end": "2011-01-01"}]}, "must end"),
        ({"views": [{"annual_return": 0.1}]}, "needs a weight"),
        ({"file": "scenarios.json"}, "load_scenarios"),
        ({"settings": 0.03}, "risk_free=0.03"),
    ],
)
def test_wrong_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        build_scenarios(panel(), **settings)
