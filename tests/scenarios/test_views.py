import numpy as np
import pytest

from sharpe.errors import InputError
from sharpe.scenarios import build_scenarios
from tests.scenarios.panels import assert_close, mean_of, panel

VIEWS = [
    {"assets": {"A0": 1}, "annual_return": 0.03},
    {"assets": {"A1": 1}, "groups": {"last": -1}, "annual_return": "2%", "confidence": 0.8},
]


def with_views(views, returns=None, **settings):
    returns = panel() if returns is None else returns
    return build_scenarios(returns, views=views, groups={"last": ["A4", "A5"]}, **settings)


@pytest.mark.parametrize("equilibrium", [False, True])
def test_the_posterior_matches_the_precision_form_of_black_litterman(equilibrium):
    values = dict(zip(panel(), [5, 4, 3, 2, 1, 5], strict=True)) if equilibrium else {}
    scenarios = with_views(VIEWS, market_weights=values, risk_aversion=3, risk_free=0.01)
    covariance, prior = scenarios.nominal.covariances[0], 12 * panel().mean()
    if equilibrium:
        prior = 0.01 + 3 * covariance @ list(values.values()) / 20
    picks = np.array([[1, 0, 0, 0, 0, 0], [0, 1, 0, 0, -0.5, -0.5]])
    doubt = np.diag(np.diag(picks @ (0.05 * covariance) @ picks.T) * [1, 0.25])
    precision, trust = np.linalg.inv(0.05 * covariance), picks.T @ np.linalg.inv(doubt)
    expected = np.linalg.solve(precision + trust @ picks, precision @ prior + trust @ [0.03, 0.02])
    assert_close(scenarios.nominal.means[0], expected)


def test_confidence_is_how_far_a_lone_view_moves_its_subject():
    scenarios = with_views(
        [
            {**VIEWS[0], "confidence": 1, "scenario": "sure"},
            {**VIEWS[0], "confidence": 0.3, "scenario": "unsure"},
        ]
    )
    prior = scenarios.nominal.means[0, 0]
    assert mean_of(scenarios, "sure")[0] == pytest.approx(0.03)
    assert mean_of(scenarios, "unsure")[0] == pytest.approx(0.7 * prior + 0.3 * 0.03)


def test_certain_views_that_contradict_each_other_are_an_error():
    views = [{**VIEWS[0], "confidence": 1, "annual_return": value} for value in (0.03, 0.04)]
    with pytest.raises(InputError, match="The views cannot all hold"):
        with_views(views)


def test_a_view_waits_until_its_asset_is_eligible():
    returns = panel()
    returns.iloc[:110, 0] = np.nan
    scenarios = with_views(VIEWS, returns)
    assert "View 1 was skipped: it needs A0, not in use." in scenarios.warnings
    assert_close(scenarios.means, with_views(VIEWS[1:], returns).means)


def test_market_weights_must_cover_every_asset():
    with pytest.raises(InputError, match="no value for A1, A2"):
        with_views(VIEWS, market_weights={"A0": 1})
