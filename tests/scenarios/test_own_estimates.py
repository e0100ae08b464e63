import inspect

import numpy as np
import pandas as pd
import pytest

import sharpe
from sharpe import InputError, ScenarioSet, Settings
from sharpe.data import MarketData
from sharpe.scenarios import ScenarioSettings, build_scenarios
from sharpe.scenarios.keywords import ScenarioKeywords
from tests.scenarios.panels import assert_close, assert_same_set, panel

GIVEN = dict(zip(panel(), [0.07, 0.08, 0.06, 0.065, 0.075, 0.09], strict=True))
CSV = "symbol,return\n" + "".join(f"{name.lower()},{value:.1%}\n" for name, value in GIVEN.items())


def test_given_returns_take_no_haircut_and_hide_the_historical_means():
    scenarios = build_scenarios(panel(), expected_returns=GIVEN)
    table = scenarios.asset_returns
    assert_close(table[["estimate", "long", "short"]].T, [list(GIVEN.values())] * 3)
    assert_close(table["historical"], 12 * panel().mean())
    drifted = panel() + np.linspace(-0.02, 0.02, 6)
    assert_same_set(build_scenarios(drifted, expected_returns=pd.Series(GIVEN)), scenarios)


def test_at_robustness_0_they_give_the_tangency_portfolio():
    scenarios = build_scenarios(
        panel(), expected_returns=GIVEN, robustness=0, covariance_estimator="sample", risk_free=0.02
    )
    tangency = np.linalg.solve(panel().cov(), pd.Series(GIVEN) - 0.02)
    weights = sharpe.optimize(scenarios, sharpe.Constraints(min_weight=-5)).weights
    assert weights.tolist() == pytest.approx(tangency / tangency.sum(), abs=1e-7)


def test_a_file_an_upload_and_a_table_agree(tmp_path):
    (path := tmp_path / "mine.csv").write_text(CSV)
    expected = build_scenarios(panel(), expected_returns=GIVEN)
    assert_same_set(build_scenarios(panel(), expected_returns=path), expected)
    settings = Settings().replace({"data.files": "r.csv", "scenarios.expected_returns": "e.csv"})
    uploads = {"r.csv": panel().to_csv().encode(), "e.csv": CSV.encode()}
    assert_same_set(sharpe.allocate(settings, uploads=uploads).result.scenarios, expected)
    with pytest.raises(InputError, match=r"mine\.csv"):
        sharpe.allocate(settings.replace({"scenarios.expected_returns": path}), uploads=uploads)


def test_an_asset_without_an_estimate_stays_as_it_was_and_is_named():
    scenarios = build_scenarios(panel(), expected_returns={"A0": "7%", "OTHER FUND": 0.1})
    assert_close(scenarios.asset_returns[1:], build_scenarios(panel()).asset_returns[1:])
    assert {notice.code: notice.assets for notice in scenarios.notices} == {
        "estimates-unused": ("OTHER FUND",),
        "estimates-missing": ("A1", "A2", "A3", "A4", "A5"),
    }


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"expected_returns": {"A0": 7}}, r"Write 7% as 0\.07"),
        ({"expected_returns": {"A0": 0.1, "A11": 0.1}}, "Did you mean 'A1'"),
        ({"expected_returns": {"SPY": 0.1}}, "SPY, which the data lacks"),
        ({"expected_returns": pd.Series({"A0": np.nan})}, "finite number"),
        ({"means": [0.1] * 6}, r"expected_returns=.*sharpe\.ScenarioSet"),
    ],
)
def test_wrong_estimates_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        build_scenarios(panel(), **keys)


def test_market_weights_alone_make_the_market_the_best_portfolio():
    values = pd.Series([5, 4, 3, 2, 1, 5], panel().columns.str.lower())
    scenarios = build_scenarios(panel(), market_weights=values, robustness=0, risk_free=0.02)
    assert sharpe.optimize(scenarios).weights.tolist() == pytest.approx(list(values / 20), abs=1e-7)
    robust = build_scenarios(panel(), market_weights=values, risk_free=0.02)
    assert_close(robust.asset_returns["long"], scenarios.means[0])


@pytest.mark.parametrize("keys", [{"expected_returns": GIVEN}, {"views": ["A0=10%"]}])
def test_a_backtest_calls_them_hindsight(keys):
    walk = sharpe.run_backtest(
        panel(40), Settings(scenarios=keys), window=36, strategies=["robust"]
    )
    assert f"scenarios.{next(iter(keys))}" in [n.setting for n in walk.notices if "hindsight" in n]


@pytest.mark.parametrize(
    ("mean", "rate", "risk", "code"),
    [
        (100, 1, 1, "means-in-percent"),
        (1, 100, 1, "rate-in-percent"),
        (1, 1, 1 / 252, "covariance-not-annual"),
        (1, 1, 10_000, "covariance-in-percent"),
        (1, 1, 1, None),
    ],
)
def test_a_scenario_set_questions_slips_of_unit(mean, rate, risk, code):
    arguments = panel().columns, 12 * panel().mean() * mean, 0.02 * rate, 12 * panel().cov() * risk
    assert [notice.code for notice in ScenarioSet(*arguments).notices] == [code] * bool(code)
    assert not ScenarioSet(*arguments, check_units=False).warnings


def test_editors_and_notebooks_know_every_keyword():
    keywords = [name for name in ScenarioSettings.model_fields if name != "file"]
    assert list(ScenarioKeywords.__annotations__) == keywords
    assert set(keywords) < set(inspect.signature(build_scenarios).parameters)


@pytest.mark.parametrize("noise", [0, 0.002])
@pytest.mark.parametrize("opinion", ["market_weights", "views"])
def test_downside_risk_finds_no_free_return_in_a_fund_and_its_inverse(noise, opinion):
    returns = panel()
    first = returns.columns[0]
    returns["Inverse"] = -returns[first] + noise * np.random.default_rng(99).normal(
        size=len(returns)
    )
    given = {
        "market_weights": dict.fromkeys(returns, 1) | {"Inverse": 0},
        "views": [{"assets": {first: 1}, "annual_return": 0.2}],
    }
    settings = Settings(scenarios={opinion: given[opinion]}, constraints={"risk": "downside"})
    decision = sharpe.allocate(settings, MarketData.from_returns(returns))
    used = decision.result.scenarios.asset_returns["long"]
    assert used[first] + used["Inverse"] < 0.002
    # The pair is then as good as cash, so it may be held, but it adds nothing to the ratio.
    barred = settings.replace({"constraints.bounds": {"Inverse": {"max": 0}}})
    without = sharpe.allocate(barred, MarketData.from_returns(returns))
    assert decision.result.robust_sharpe == pytest.approx(without.result.robust_sharpe, rel=0.02)
