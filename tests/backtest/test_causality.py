import numpy as np
import pandas as pd
import pytest

from sharpe.backtest import run_backtest
from tests.backtest.markets import settings, simulated

ALL = ["robust", "nominal", "min-risk", "equal-weight", "inverse-volatility", "risk-parity", "hrp"]


def changing_universe(seed):
    returns = simulated(230, 6, "B", seed, drift=0.6)
    returns.iloc[:90, 4] = np.nan  # lists late
    returns.iloc[168:, 5] = np.nan  # stops
    returns.iloc[148:152, 0] = np.nan  # a holiday
    return returns


def walk(returns, rate):
    def momentum(past, current):
        return {past.sum().idxmax(): 1.0}

    chosen = settings(backtest__delisting_return=-0.3, costs__bps=10, window=120)
    return run_backtest(
        returns,
        chosen,
        rebalance=10,
        band=0.02,
        risk_free=rate,
        strategies=ALL,
        extra={"momentum": momentum},
    )


@pytest.fixture(scope="module")
def original():
    returns = changing_universe(0)
    rate = pd.Series(np.linspace(0, 2e-4, len(returns)), returns.index)
    return returns, rate, walk(returns, rate)


# Row 149 is a decision inside the holiday, and row 169 one just after a last price.
@pytest.mark.parametrize("last", [149, 169])
@pytest.mark.parametrize("future", ["others stop and list", "cut off"])
def test_nothing_after_a_date_changes_anything_up_to_it(original, last, future):
    returns, rate, before = original
    changed, changed_rate = returns.copy(), rate.copy()
    if future == "cut off":
        changed = changed.iloc[: last + 1]
    else:
        changed.iloc[last + 1 :] = simulated(230, 6, "B", seed=1).iloc[last + 1 :] * 3
        changed.iloc[last + 1 :, [0, 2]] = np.nan
        changed["NEW"] = changed["B"].iloc[last + 1 :] / 2
        changed_rate.iloc[last + 1 :] = 1e-3
    after, day = walk(changed, changed_rate), returns.index[last]

    assert not after.returns.equals(before.returns)
    assert before.windows["failed"].sum() == 0
    tables = [(before.returns, after.returns), (before.turnover, after.turnover)]
    for name in before.weights:
        assert day in before.targets[name].index or name in ALL
        tables += [(before.weights[name], after.weights[name])]
        tables += [(before.targets[name], after.targets[name])]
    for one, other in tables:
        expected = one.loc[:day].reindex(columns=other.columns, fill_value=0.0)
        pd.testing.assert_frame_equal(
            other.loc[:day], expected, rtol=0, atol=1e-14, check_freq=False
        )


def test_a_late_listing_is_held_only_once_it_has_history(original):
    returns, _, result = original
    held = result.targets["equal-weight"]["E"]
    history = returns["E"].notna().cumsum().loc[held.index]
    assert ((held > 0) == (history >= 60)).all()
    assert held.iloc[0] == 0 < held.iloc[-1]


@pytest.mark.parametrize("expanding", [False, True])
def test_a_function_sees_exactly_its_window_and_cannot_change_the_data(expanding):
    returns, seen = simulated(30), []

    def vandal(past, current):
        seen.append(past.copy())
        past.iloc[:] = 9.0
        current.iloc[:] = 9.0
        return np.full(4, 0.25)

    result = run_backtest(
        returns, window=12, expanding=expanding, strategies=["equal-weight"], extra={"v": vandal}
    )
    assert len(seen) == 19
    for last, past in enumerate(seen, start=12):
        expected = returns.iloc[0 if expanding else last - 12 : last]
        pd.testing.assert_frame_equal(past, expected, check_freq=False)
    assert result.returns["v"].tolist() == result.returns["equal-weight"].tolist()
