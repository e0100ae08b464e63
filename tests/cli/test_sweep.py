import signal

import pandas as pd
import pytest

from sharpe.backtest import run_sweep
from sharpe.backtest.sweep.trials import TrialStore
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


def test_a_terminated_sweep_says_how_to_resume_and_does(sweep, monkeypatch):
    flags, save = ("--grid", "lag=0,1,2", "--strategies", "hrp", "--json"), TrialStore.save

    def save_and_terminate(*arguments):
        save(*arguments)
        assert signal.getsignal(signal.SIGTERM) != signal.SIG_DFL
        signal.raise_signal(signal.SIGTERM)

    with monkeypatch.context() as patch:
        patch.setattr(TrialStore, "save", save_and_terminate)
        stopped = sweep(*flags)
    assert stopped.code == 130
    assert "the same command resumes" in stopped.err
    assert sweep(*flags).json["resumed"] == 1


def test_strategies_can_be_an_axis(sweep):
    done = sweep("--grid", "strategies=hrp,equal-weight", "--json")
    assert len({cell["sharpe"] for cell in done.json["cells"]}) == 2


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ((), "needs --grid"),
        (("--grid", "window"), "KEY=A,B"),
        (("--grid", "lag=0", "--grid", "backtest.lag=1"), "twice"),
        (("--grid", "cost-bp=1,2"), "Did you mean 'cost-bps'"),
    ],
)
def test_a_bad_grid_gets_a_message(sweep, flags, words):
    done = sweep(*flags)
    assert done.code == 2
    assert words in done.err


def test_the_walk_forward_result_is_in_the_terminal_the_document_and_a_file(sweep):
    flags = ("--grid", "strategies=hrp,equal-weight", "--cost-bps", 10)
    document = sweep(*flags, "--json").json["walk_forward"]
    assert document["sentence"] in sweep(*flags).out
    rows = pd.read_csv("sweep/walk-forward.csv")
    assert (1 + rows["return"]).prod() - 1 == pytest.approx(document["total_return"])
    assert rows["cost"][0] == pytest.approx(0.001)


def test_a_stored_message_names_settings_as_its_present_reader_knows_them(sweep):
    done = sweep("--grid", "window=3y,30y", "--strategies", "hrp")
    assert "shorter --window" in done.err
    again = run_sweep(None, {"window": ["3y", "30y"]}, "sweep/best.toml", folder="sweep")
    assert (again.resumed, "shorter `window`" in again.table["error"][2]) == (2, True)


def test_a_cell_that_cannot_run_still_shows_its_settings(sweep):
    done = sweep("--grid", "window=3y,30y", "--grid", "band=5%,default", "--strategies", "hrp")
    assert ["4", "30y", "default"] in [line.split()[:3] for line in done.out.splitlines()]
