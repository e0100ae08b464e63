import math
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sharpe import InputError
from sharpe.backtest import run_backtest, run_sweep
from sharpe.backtest.sweep import trials
from tests.backtest.markets import said, settings, simulated

RETURNS = simulated(72)
GRID = {"window": [24, 36], "costs.bps": [0, 40]}
QUICK = settings(backtest__strategies=["inverse-volatility"], backtest__resamples=200)


@pytest.fixture
def simulations(monkeypatch):
    """The settings of each cell that is really run."""
    ran, simulate = [], trials.simulate

    def counted(strategy, market):
        ran.append(strategy.settings)
        return simulate(strategy, market)

    monkeypatch.setattr(trials, "simulate", counted)
    return ran


def test_each_cell_is_its_own_backtest_scored_on_the_common_rows():
    sweep = run_sweep(RETURNS, GRID, QUICK, jobs=1)
    for number, row in sweep.table.iterrows():
        alone = run_backtest(RETURNS, QUICK, window=row["window"], cost_bps=row["costs.bps"])
        net = alone.returns.iloc[-36:, 0]
        assert sweep.returns[number].tolist() == net.tolist()
        assert row["sharpe"] == pytest.approx(net.mean() / net.std() * math.sqrt(12))
    assert sweep.table["sharpe"].is_monotonic_decreasing
    assert sweep.best_settings.costs.bps == 0
    assert said(sweep, "scored from 2013-01-31")


def test_the_deflated_sharpe_ratio_follows_its_formula():
    sweep = run_sweep(RETURNS, GRID, QUICK, jobs=1)
    ratios, best = sweep.returns.mean() / sweep.returns.std(), sweep.returns[sweep.best]
    quantiles = stats.norm.ppf([1 - 1 / 4, 1 - 1 / (4 * math.e)])
    luck, top = ratios.std() * quantiles @ [1 - np.euler_gamma, np.euler_gamma], ratios.max()
    spread = 1 - stats.skew(best) * top + (stats.kurtosis(best) + 2) / 4 * top**2
    assert sweep.luck_threshold == pytest.approx(luck * math.sqrt(12))
    assert sweep.deflated_sharpe == pytest.approx(
        stats.norm.cdf((top - luck) * math.sqrt(35 / spread))
    )


def test_processes_give_the_same_bits_as_one():
    chosen = settings(schedule__rebalance="annual", backtest__resamples=0)
    one, two = (run_sweep(RETURNS, GRID, chosen, jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(one.returns, two.returns, check_exact=True)
    pd.testing.assert_frame_equal(one.table, two.table, check_exact=True)


def test_an_interrupted_sweep_runs_only_what_is_left(tmp_path, simulations):
    def interrupt(label, done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_sweep(RETURNS, GRID, QUICK, folder=tmp_path, jobs=1, progress=interrupt)
    resumed = run_sweep(RETURNS, GRID, QUICK, folder=tmp_path, jobs=1)
    assert (resumed.resumed, len(simulations)) == (3, 4)
    fresh = run_sweep(RETURNS, GRID, QUICK, jobs=1)
    pd.testing.assert_frame_equal(resumed.table, fresh.table, check_exact=True)


def test_a_cell_is_reused_only_while_its_data_settings_and_files_are_the_same(tmp_path):
    costs = tmp_path / "costs.csv"
    costs.write_text("symbol,bps\nA,5\n")
    chosen = QUICK.replace({"costs.per_asset": costs})

    def reused(returns=RETURNS, grid=GRID, chosen=chosen):
        return run_sweep(returns, grid, chosen, folder=tmp_path, jobs=1).resumed

    assert reused() == 0
    assert reused(grid={**GRID, "window": [12, 36]}) == 2
    assert reused(returns=RETURNS + 1e-9) == 0
    assert reused(chosen=chosen.replace({"backtest.lag": 1})) == 0
    costs.write_text("symbol,bps\nA,6\n")
    assert reused() == 0


@pytest.mark.parametrize("keep", [0, 10, 700])
def test_a_damaged_cell_is_run_again_with_a_warning(tmp_path, keep):
    first = run_sweep(RETURNS, GRID, QUICK, folder=tmp_path, jobs=1)
    damaged = next(tmp_path.glob("cells/*.npz"))
    damaged.write_bytes(damaged.read_bytes()[:keep])
    again = run_sweep(RETURNS, GRID, QUICK, folder=tmp_path, jobs=1)
    assert again.resumed == 3
    assert said(again, f"{damaged.name} could not be read")
    assert again.returns.equals(first.returns)


def test_a_cell_of_format_1_opens(tmp_path):
    (tmp_path / "cells").mkdir()
    shutil.copy(Path(__file__).parents[1] / "fixtures/format1/cell.npz", tmp_path / "cells")
    cell = trials.TrialStore(tmp_path).load("cell")
    assert cell.returns.tolist() == [0.01, -0.02, 0.03]
    assert cell.turnover.tolist() == [1.0, 0.0, 0.25]
    assert (cell.windows["rebalances"], cell.warnings, cell.error) == (2, ("A warning.",), None)


def test_a_cell_that_cannot_run_is_ranked_last_and_named():
    sweep = run_sweep(RETURNS, {"window": [500, 24]}, QUICK, jobs=1)
    assert sweep.table.index.tolist() == [2, 1]
    assert said(sweep, "1 cell could not run. Cell 1: The data has 72 returns")
    assert "shorter `window`" in sweep.to_dict()["cells"][1]["error"]


@pytest.mark.parametrize(
    ("grid", "options", "words"),
    [
        ({}, {}, "needs `grid`"),
        ({"window": "3y"}, {}, "a list"),
        ({"windw": [24]}, {}, "window"),
        ({"window": [24, 24]}, {}, "twice"),
        ({"window": [500]}, {}, "No cell could run"),
        ({"data.start": ["2011", "2012"]}, {}, "cannot be swept"),
        ({"window": range(10**6), "costs.bps": range(10**6)}, {}, "the most is 10,000"),
        (GRID, {"jobs": 0}, "`jobs`"),
    ],
)
def test_a_bad_grid_is_refused(grid, options, words):
    with pytest.raises(InputError, match=words):
        run_sweep(RETURNS, grid, QUICK, **options)
