from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sharpe
from sharpe import Constraints, Group, InputError, LinearLimit, TrackingLimit
from sharpe.backtest import run_backtest
from sharpe.backtest.simulation import rules
from sharpe.data import MarketData
from sharpe.notices import Notice
from sharpe.report.backtest_exports import backtest_files
from sharpe.strategy import decision
from tests.backtest.markets import fixed, said, settings, simulated


def test_each_target_is_what_a_live_run_would_choose_that_day():
    returns = simulated(48, drift=0.25)
    chosen = settings(window=36, schedule__rebalance=4, constraints__max_weight=0.5)
    result = run_backtest(returns, chosen)
    assert result.windows.loc["robust", ["rebalances", "certified"]].tolist() == [4, 4]
    for day, target in result.targets["robust"].iterrows():
        live = sharpe.allocate(chosen, MarketData.from_returns(returns.loc[:day]))
        assert target.tolist() == pytest.approx(live.weights.tolist(), abs=1e-6)


def test_predictions_are_the_mean_in_sample_figures_beside_the_realised_ones():
    returns = simulated(48, drift=0.25)
    result = run_backtest(returns, window=36, rebalance=6, strategies=["robust"])
    solved = [sharpe.optimize(sharpe.build_scenarios(returns.iloc[n : n + 36])) for n in (0, 6, 12)]
    net, predicted = result.returns["robust"], result.predictions.loc["robust"]
    assert predicted["worst_case_sharpe"] == pytest.approx(
        np.mean([each.robust_sharpe for each in solved])
    )
    assert predicted["realised_volatility"] == pytest.approx(net.std() * np.sqrt(12))


def with_a_slump():
    returns = simulated(60, drift=0.5)
    returns.iloc[24:36] -= 0.2
    return returns


@pytest.mark.parametrize("policy", ["min-risk", "max-ratio", "hold", "cash", "fail"])
def test_a_window_with_no_edge_follows_the_policy_and_the_run_goes_on(policy):
    returns, chosen = with_a_slump(), settings(solver__no_edge=policy, window=12)
    result = run_backtest(returns, chosen, rebalance=12, risk_free=0.012, strategies=["robust"])
    bad, after = result.rebalances.iloc[2], returns.index[36]
    assert result.rebalances["regime"].iloc[[0, 1, 3, 4]].tolist() == ["edge"] * 4
    assert result.windows.loc["robust", "failed"] == (policy == "fail")
    if policy == "fail":
        assert said(result, "1 of 5 rebalances that failed. The first was on 2012-12-31")
    else:
        assert (bad["regime"], bad["policy"]) == ("no-edge", policy)
    assert result.windows.loc["robust", "no_edge"] == 1
    if policy in ("hold", "fail"):
        assert result.turnover.loc[after, "robust"] == 0
    if policy == "cash":
        assert result.returns.loc[after, "robust"] == pytest.approx(0.001)


@pytest.mark.parametrize("fault", ["crash", "no proof"])
def test_a_solver_fault_is_counted_and_not_traded(monkeypatch, fault):
    calls, optimize = [], decision.optimize

    def faulty(scenarios, constraints, **options):
        calls.append(optimize(scenarios, constraints, **options))
        if len(calls) != 2:
            return calls[-1]
        if fault == "crash":
            raise np.linalg.LinAlgError("singular matrix")
        even = pd.Series(0.25, scenarios.assets)
        return replace(calls[-1], certificate=sharpe.certify(scenarios, even))

    monkeypatch.setattr(decision, "optimize", faulty)
    result = run_backtest(simulated(48, drift=0.3), window=36, rebalance=5, strategies=["robust"])
    assert result.rebalances["traded"].isna().tolist() == [False, True, False]
    counts = result.to_dict()["strategies"]["robust"]["windows"]
    assert (counts["certified"], counts["failed"]) == (2, 1)


def test_limits_that_no_window_can_meet_end_the_run_with_their_own_error():
    with pytest.raises(sharpe.InfeasibleError, match="robust failed at every rebalance"):
        run_backtest(simulated(40), window=36, constraints=Constraints(max_weight=0.1))


@pytest.mark.parametrize(
    "limits",
    [
        Constraints(max_weight={"A": 0.1, "B": 0.2}, min_weight={"C": 0.3}),
        Constraints(min_weight=0.05, max_weight=0.6, bounds={"A": (0.3, 0.35)}),
        Constraints(max_leverage=1.5, groups=(Group("G", ("A", "B"), max=0.1),)),
        Constraints(linear=(LinearLimit("beta", {"A": 1.5, "D": 0.4}, min=1.0),)),
        Constraints(tracking=TrackingLimit(dict.fromkeys("ABCD", 0.25), max=0.01)),
        Constraints(max_assets=2, min_position=0.45),
    ],
)
def test_constraints_mean_what_they_mean_to_optimize(limits):
    returns = simulated(40, drift=0.3)
    result = run_backtest(
        returns, window=36, rebalance="never", strategies=["robust"], constraints=limits
    )
    expected = sharpe.optimize(sharpe.build_scenarios(returns.iloc[:36]), limits).weights
    assert result.targets["robust"].iloc[0].tolist() == pytest.approx(expected.tolist(), abs=1e-5)


def test_a_turnover_cap_binds_every_trade_but_the_first():
    limits = Constraints(current={}, max_turnover=0.05, trading_cost=0.001)
    result = run_backtest(simulated(44), window=24, rebalance=2, constraints=limits)
    turnover = result.rebalances.query("strategy == 'nominal'")["turnover"]
    assert turnover.iloc[0] == pytest.approx(1)
    assert turnover.iloc[1:].max() == pytest.approx(0.05, abs=1e-8)
    assert result.costs["nominal"].iloc[0] == pytest.approx(0.001)


def test_a_strategy_file_is_read_and_keywords_override_it(tmp_path):
    path = tmp_path / "strategy.toml"
    path.write_text('window = "2y"\n[costs]\nbps = 50\n[backtest]\nstrategies = ["hrp"]\n')
    result = run_backtest(simulated(40), path, cost_bps=20)
    assert result.returns.shape == (16, 1)
    assert result.costs["hrp"].iloc[0] == pytest.approx(0.002)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"window": 39}, "shorter `window`"),
        ({"strategies": ["robsut"]}, "robust"),
        ({"strategies": []}, "no strategy"),
        ({"lag": -1}, "lag"),
        ({"constraints": {"max_weight": 0.5}}, "sharpe.Constraints"),
        ({"settings": Constraints()}, "constraints="),
        ({"extra": {"robust": len}}, "is taken"),
        ({"extra": {"mine": [0.25] * 4}}, "functions"),
        ({"extra": len}, "functions"),
    ],
)
def test_bad_arguments_are_named(keywords, words):
    with pytest.raises(InputError, match=words):
        run_backtest(simulated(40), **keywords)


def test_a_fixed_scenario_file_would_look_ahead_and_is_refused():
    chosen = settings(scenarios__file="set.json")
    with pytest.raises(InputError, match="leak the future"):
        run_backtest(simulated(40), chosen)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ([0.5, 0.5], "4 finite numbers"),
        (None, "numbers by asset name"),
        ({"Z": 1}, "Z, which the data lacks"),
        ([np.nan, 1, 0, 0], "finite"),
        ([25] * 4, "sum to 100"),
    ],
)
def test_a_function_that_gives_no_portfolio_is_told_why(answer, words):
    with pytest.raises(InputError, match=words):
        fixed(simulated(20), answer, window=12)


def test_a_function_that_raises_once_keeps_its_holdings():
    def shaky(past):
        return {"A": 1 / (past.index[-1].month != 3)}

    returns = simulated(20)
    result = run_backtest(returns, window=12, strategies=[], extra={"shaky": shaky})
    assert result.returns["shaky"].tolist() == pytest.approx(returns["A"].iloc[12:].tolist())
    assert "2011-03-31: shaky raised ZeroDivisionError" in repr(result)


def test_the_notices_of_decisions_share_a_line_by_code_and_keep_their_facts(monkeypatch):
    def eligible(window, chosen):
        asset = "AB"[window.first_row % 2]
        told = (
            Notice(f"{asset} is odd.", "odd", "grave", assets=[asset], setting="window", value=9),
            Notice("Rare.", "rare", "grave"),
        )
        return np.ones(4, dtype=bool), told[: 1 + (window.first_row == 0)]

    monkeypatch.setattr(rules, "eligible", eligible)
    result = run_backtest(simulated(40), window=12, strategies=["equal-weight"])
    odd, rare = result.notices
    assert odd == (
        "At 29 rebalances (2010-12-31 to 2013-04-30), for example: A is odd. "
        "In all, this concerned A, B."
    )
    assert (odd.severity, odd.assets, odd.setting, odd.value) == ("grave", ("A", "B"), "window", 9)
    assert (rare, rare.severity) == ("At 1 rebalance (2010-12-31): Rare.", "warning")
    assert result.rebalances["warnings"].iloc[1] == "B is odd."


def test_progress_rises_to_its_total():
    seen = []
    fixed(simulated(30), {"A": 1}, window=12, progress=lambda *report: seen.append(report[1:]))
    assert seen == [(done, 19) for done in range(1, 20)]


@pytest.mark.parametrize("labels", [["A", "B", "C", "D"], [30, 20, 10, 0], [3, 2, 1, 0]])
@pytest.mark.parametrize("shape", [dict, pd.Series, lambda w: pd.Series(w).to_frame("weight")])
def test_weights_are_matched_and_returned_under_the_callers_own_labels(labels, shape):
    returns = simulated(20).set_axis(labels, axis=1)

    def mine(past):
        assert past.columns.tolist() == labels
        return shape({labels[3]: 0.75, labels[1]: 0.25})

    mixes = {"x": {labels[3]: 0.75, labels[1]: 0.25}}
    result = run_backtest(returns, window=12, strategies=[], extra={"mine": mine}, mixes=mixes)
    for name in ("mine", "x"):
        assert result.targets[name].iloc[0].to_dict() == dict(
            zip(labels, [0, 0.25, 0, 0.75], strict=True)
        )
    assert backtest_files(result)["weights.csv"].startswith(f"date,strategy,{labels[0]},".encode())
