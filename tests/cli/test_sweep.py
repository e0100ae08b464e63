import pandas as pd
import pytest

from tests.backtest.markets import simulated
from tests.cli.running import run


@pytest.fixture
def sweep(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    simulated(60).rename_axis("date").to_csv("returns.csv")
    return lambda *flags: run("sweep", "returns.csv", "--window", "3y", "--jobs", 1, *flags)


def test_the_winners_strategy_file_reproduces_its_figures(sweep):
    grid = ("--grid", "rebalance=annual,6", "--grid", "max-weight=30%,default")
    done = sweep(*grid, "--json")
    assert len(done.json["cells"]) == 4
    assert 0 < done.json["deflated_sharpe"] < 1
    again = run("backtest", "--config", "sweep/best.toml", "--json")
    assert again.json["strategies"]["robust"]["sharpe"] == done.json["best"]["sharpe"]
    table = pd.read_csv("sweep/sweep.csv")
    assert set(table["constraints.max_weight"]) == {"30%", "default"}

    repeated = sweep(*grid)
    assert "4 of 4 cells were read back" in repeated.out
    assert "deflated Sharpe ratio" in repeated.out


def test_strategies_can_be_an_axis(sweep):
    done = sweep("--grid", "strategies=hrp,equal-weight", "--json")
    assert len({cell["sharpe"] for cell in done.json["cells"]}) == 2


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ((), "needs a grid"),
        (("--grid", "window"), "KEY=A,B"),
        (("--grid", "lag=0", "--grid", "backtest.lag=1"), "twice"),
        (("--grid", "cost-bp=1,2"), "Did you mean 'cost-bps'"),
    ],
)
def test_a_bad_grid_gets_a_message(sweep, flags, words):
    done = sweep(*flags)
    assert done.code == 2
    assert words in done.err
