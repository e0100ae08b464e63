import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from sharpe import InputError
from sharpe.backtest import run_backtest
from tests.backtest.markets import fixed, said, settings, simulated


def statement(returns, mix, first, lag, bps, rate, initial, payment):
    """An account of shares and cash, rebalanced monthly: its value at each close, and its flows."""
    prices, months = 50 * (1 + returns).cumprod().to_numpy(), returns.index.month
    weights = np.array([mix.get(asset, 0.0) for asset in returns])
    opens = [row for row in range(first + 1, len(returns)) if months[row] != months[row - 1]]
    shares, cash, values, flows = np.zeros(len(weights)), initial, [], {first + lag: initial}
    for row in range(first + lag, len(returns)):
        cash *= 1 + rate * (row > first + lag)
        value = cash + shares @ prices[row]
        if row in opens and row > first + lag and value:
            flows[row] = max(payment, -value)
            shares, cash = (part * (1 + flows[row] / value) for part in (shares, cash))
            value += flows[row]
        values.append(value)
        if row - lag in (first, *opens):
            value -= bps / 1e4 * np.abs(weights * value - shares * prices[row]).sum()
            shares = weights * value / prices[row]
            cash = value - shares @ prices[row]
    return np.array(values), flows


@pytest.mark.parametrize("seed", range(24))
def test_mixes_and_payments_match_a_count_of_shares(seed):
    random = np.random.default_rng(seed)
    freq, rows, per_year = [("B", 400, 252), ("W-FRI", 150, 52), ("ME", 70, 12)][seed % 3]
    returns, lag = simulated(rows, freq=freq, seed=seed), int(random.integers(3))
    mix = dict(zip("ABD", random.uniform(-0.2, 0.6, 3), strict=True))
    payment = [0, 500, -300, -9000][seed % 4]
    result = run_backtest(
        returns,
        window=20,
        lag=lag,
        cost_bps=30,
        risk_free=0.03,
        strategies=[],
        mixes={"mine": {**mix, "CASH": 1 - sum(mix.values())}},
        initial=100_000,
        contribution=payment,
    )
    values, flows = statement(returns, mix, 19, lag, 30, 0.03 / per_year, 100_000, payment)
    np.testing.assert_allclose(result.values["mine"], values, rtol=1e-10, atol=1e-7)
    assert result.metrics.loc["mine", "final_value"] == pytest.approx(values[-1], rel=1e-10)
    emptied = None if values[-1] else returns.index[max(flows)]
    assert (result.ran_out["mine"], said(result, "ran out")) == (emptied, payment == -9000)

    def years(row):
        days = (returns.index[-1] - returns.index[row]).days
        return (rows - 1 - row) / 12 if freq == "ME" else days / 365.25

    def shortfall(rate):
        return sum(flow * (1 + rate) ** years(row) for row, flow in flows.items()) - values[-1]

    assert result.metrics.loc["mine", "money_weighted_return"] == pytest.approx(
        brentq(shortfall, -0.9, 5, xtol=1e-14), abs=1e-10
    )


def test_payments_change_no_time_weighted_figure():
    plain, drawn = (
        fixed(simulated(60), {"A": 1}, window=12, cost_bps=10, contribution=payment).metrics
        for payment in (0, -2000)
    )
    money = ["final_value", "money_weighted_return"]
    assert plain.drop(columns=money).equals(drawn.drop(columns=money))
    assert plain["money_weighted_return"].item() == pytest.approx(plain["cagr"].item(), abs=1e-13)


def test_an_account_may_start_empty_and_quarterly_rows_get_three_payments():
    returns = simulated(60).iloc[::3]
    result = fixed(returns, np.zeros(4), window=12, initial=0, contribution=100)
    assert result.values["mine"].tolist() == [300 * row for row in range(9)]
    assert result.metrics.loc["mine", "money_weighted_return"] == pytest.approx(0, abs=1e-12)
    with pytest.raises(InputError, match="can be 0 only"):
        fixed(returns, np.zeros(4), initial=0)


def test_an_amount_may_have_separators_unless_they_are_ambiguous():
    assert settings(backtest__initial="1,250,000.50").backtest.initial == 1_250_000.5
    with pytest.raises(InputError, match="thousands or decimals"):
        settings(backtest__initial="100.000")


def test_the_current_weights_are_a_mix_and_change_no_other_strategy():
    held, returns = {"A": 0.5, "B": 0.3}, simulated(40)
    shared = {"window": 30, "cost_bps": 20, "strategies": ["robust"]}
    result = run_backtest(returns, settings(constraints__current=held), mixes={"x": held}, **shared)
    assert result.returns["current"].equals(result.returns["x"])
    assert result.returns["robust"].equals(run_backtest(returns, **shared).returns["robust"])
    assert "while the current portfolio ended at" in result.verdict


def test_a_mix_holds_what_the_optimizer_leaves_out():
    chosen = settings(data__start=2010, data__exclude=["Hlth"], backtest__benchmark_asset="hlth")
    result = run_backtest(None, chosen, strategies=["equal-weight"], mixes=["x=Hlth:100%"])
    assert "Hlth" not in result.weights["equal-weight"]
    np.testing.assert_allclose(result.returns["x"], result.returns["benchmark"], atol=1e-15)

    returns = simulated(60).assign(Bills=0.002)
    result = run_backtest(returns, window=30, strategies=["hrp"], mixes={"x": {"Bills": 1}})
    assert result.returns["x"].tolist() == pytest.approx([0.002] * 30)


def test_a_late_listing_moves_the_start_for_a_mix_and_never_for_the_current_weights():
    returns, held = simulated(40), {"A": 0.5, "B": 0.5}
    returns.iloc[:25, 1] = np.nan
    shared = {"window": 12, "strategies": ["equal-weight"]}
    result = run_backtest(returns, mixes={"x": held}, **shared)
    assert result.returns["x"].tolist() == pytest.approx(
        returns.iloc[26:, :2].mean(axis=1).tolist()
    )
    assert said(result, "tested from 2012-03-31 and not from 2011-01-31")

    result = run_backtest(returns, settings(constraints__current=held), **shared)
    assert result.returns.shape == (28, 1)
    assert said(result, "B had no price at the start")
    with pytest.raises(InputError, match=r"The mix x holds B.*nothing to test on"):
        run_backtest(returns.iloc[:27], mixes={"x": held}, **shared)


def test_the_share_of_an_asset_that_ends_is_held_in_cash():
    returns = simulated(40)
    returns.iloc[30:, 1] = np.nan
    result = run_backtest(returns, window=12, strategies=[], mixes=["x=A:60%,B:40%"])
    assert result.returns["x"].iloc[-10:].tolist() == pytest.approx(0.6 * returns["A"].iloc[30:])
    [notice] = [each for each in result.notices if each.code == "mix-asset-ended"]
    assert (notice.assets, notice[:16]) == (("B",), "At 10 rebalances")


def test_the_verdict_states_what_the_figures_show():
    index = pd.date_range("2020-01-31", periods=27, freq="ME")
    returns = pd.DataFrame({"A": np.resize([0.1, -0.05], 27), "B": np.resize([0.03, -0.01], 27)})
    chosen = {"window": 3, "strategies": [], "mixes": {"a": {"A": 1}, "b": {"B": 1}}}
    chosen["settings"] = settings(backtest__resamples=0)
    assert run_backtest(returns.set_axis(index), **chosen).verdict == (
        "From 2020-03-31 to 2022-03-31, before trading costs, a turned 10,000 into 16,959 (30.2% a "
        "year, worst fall 5%), while b ended at 12,638 (12.4% a year, worst fall 1%); for the risk "
        "taken, a did worse (Sharpe ratio 1.13 against 1.70), by a margin that may be luck."
    )
    drawn = run_backtest(returns.set_axis(index), cost_bps=1, contribution=-6000, **chosen)
    assert "after costs, a ran out of money on 2020-05-31" in drawn.verdict


def test_the_verdict_owns_up_to_hindsight():
    chosen = settings(scenarios__views=["A=30%"])
    result = run_backtest(simulated(40), chosen, window=36, strategies=["robust"])
    assert "may rest on hindsight" in result.verdict
