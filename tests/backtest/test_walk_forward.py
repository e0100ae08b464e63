import shutil
from pathlib import Path

import numpy as np
import pytest

from sharpe.backtest import run_backtest, run_sweep
from sharpe.backtest.sweep.trials import TrialStore
from tests.backtest.markets import said, settings, simulated

FIXTURES = Path(__file__).parents[1] / "fixtures"
CHOSEN = settings(backtest__resamples=0, costs__bps=40, data__risk_free=0.02, window=8)
GRID = {"backtest.strategies": ["hrp", "equal-weight"], "schedule.rebalance": ["monthly", 7]}


def follow_the_leader(returns, cells, lag, per_year):
    """One account of holdings in money, which copies the trades of the cell that leads."""
    months, first = returns.index.month, len(returns) - len(cells[0].returns)
    holdings, cash, leader, values, leaders = np.zeros(returns.shape[1]), 1.0, None, [], []
    for row in range(first, len(returns)):
        holdings = holdings * (1 + returns.iloc[row].to_numpy())
        value, seen = cash + holdings.sum(), row - lag - first + 1
        if (
            months[row - lag] != months[row - lag - 1]
            and per_year <= seen
            and row < len(returns) - 2
        ):
            past = [cell.returns.iloc[:seen, 0] - 0.02 / per_year for cell in cells]
            leader = int(np.argmax([each.mean() / each.std() for each in past]))
        if leader is None:
            continue
        values.append(value)
        if row < len(returns) - 1:
            [weights] = cells[leader].weights.values()
            target = weights.iloc[row + 1 - first].to_numpy()
            value -= 0.004 * np.abs(target * value - holdings).sum()
            holdings, cash = target * value, 0.0
            leaders.append(leader + 1)
    return np.diff(values) / values[:-1], leaders


@pytest.mark.parametrize(
    ("freq", "rows", "lag", "per_year"), [("ME", 90, 0, 12), ("B", 900, 1, 252)]
)
def test_the_walk_forward_result_matches_a_plain_loop(freq, rows, lag, per_year):
    returns = simulated(rows, freq=freq, seed=3)
    # Equal weights hold more of the wildest asset, which first gains and then loses.
    returns["A"] = 3 * returns["A"] + np.where(np.arange(rows) < 0.4 * rows, 1.5, -2.5) / per_year
    sweep = run_sweep(returns, GRID, CHOSEN, jobs=1)
    cells = [
        run_backtest(returns, CHOSEN, strategies=[name], rebalance=when)
        for name in GRID["backtest.strategies"]
        for when in GRID["schedule.rebalance"]
    ]
    expected, leaders = follow_the_leader(returns, cells, lag, per_year)
    found = sweep.walk_forward
    np.testing.assert_allclose(found.returns, expected, rtol=0, atol=1e-13)
    assert found.switches == np.count_nonzero(np.diff(leaders)) > 0
    assert found.switching_cost > 0
    assert found.figures["total_return"] == pytest.approx(np.prod(1 + expected) - 1)
    winner = sweep.returns[sweep.best].iloc[-len(expected) :] - 0.02 / per_year
    assert found.hindsight_sharpe == pytest.approx(winner.mean() / winner.std() * per_year**0.5)


def test_too_short_a_sweep_says_that_its_winner_rests_on_hindsight():
    sweep = run_sweep(simulated(20), GRID, CHOSEN, jobs=1)
    assert sweep.to_dict()["walk_forward"] is None
    assert said(sweep, "chosen with hindsight")


def test_stored_cells_give_the_same_result_and_old_ones_are_explained(tmp_path):
    (tmp_path / "cells").mkdir()
    shutil.copy(FIXTURES / "format1/cell.npz", tmp_path / "cells")
    first, again = (run_sweep(simulated(50), GRID, CHOSEN, folder=tmp_path, jobs=1) for _ in "12")
    assert said(first, "1 cell of an earlier release")
    assert again.resumed == 4
    assert again.walk_forward.to_dict() == first.walk_forward.to_dict()


def test_a_cell_with_holdings_opens(tmp_path):
    (tmp_path / "cells").mkdir()
    shutil.copy(FIXTURES / "format2/cell.npz", tmp_path / "cells")
    cell = TrialStore(tmp_path).load("cell")
    assert [each.tolist() for each in cell.holdings.at(5)] == [[0.55, 0.45], [0.5, 0.5]]
    assert (cell.warnings[0].code, cell.warnings[0].assets) == ("delisted", ("A",))
