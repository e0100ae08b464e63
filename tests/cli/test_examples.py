"""The strategies in data/, each checked against what its comments promise."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sharpe
from tests.cli.running import run

DATA = Path(__file__).parents[2] / "data"
STRATEGIES = ["index-tracking.toml", "long-only.toml", "long-short.toml"]
SLACK = 1e-8


def column(name):
    return pd.read_csv(DATA / name, index_col=0).squeeze()


def weights_of(strategy):
    done = run("optimize", "--config", DATA / strategy, "--explain", "--cross-check", "--json")
    assert (done.code, done.json["warnings"]) == (0, [])
    assert (done.json["regime"], done.json["certificate"]["level"]) == ("edge", "global")
    assert abs(done.json["cross_check"]["difference"]) < 1e-6
    return pd.Series(done.json["weights"])


def test_long_only():
    weights = weights_of("long-only.toml")
    sectors = weights.groupby(column("sectors.csv")).sum()
    assert weights.between(0, 0.2 + SLACK).all()
    assert weights["Money"] >= 0.03 - SLACK
    assert sectors.max() <= 0.45 + SLACK
    assert sectors["Technology"] >= 0.1 - SLACK
    assert 0 < (weights - column("current.csv")).abs().sum() <= 0.4 + SLACK


def test_long_short():
    weights = weights_of("long-short.toml")
    assert 1.1 < weights.abs().sum() <= 1.6 + SLACK
    assert weights.between(-0.15 - SLACK, 0.3 + SLACK).all()
    assert 0.7 - SLACK <= weights @ column("betas.csv") <= 0.9 + SLACK


def test_index_tracking():
    active = weights_of("index-tracking.toml") - column("benchmark.csv")
    covariance = sharpe.build_scenarios(sharpe.load_returns().iloc[-240:]).nominal.covariances[0]
    assert np.sqrt(active @ covariance @ active.to_numpy()) == pytest.approx(0.03, abs=SLACK)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_each_can_be_backtested(strategy):
    given = ["--start", 1994, "--strategies", "robust", "--json"]
    done = run("backtest", "--config", DATA / strategy, *given)
    assert done.code == 0, done.err
    assert done.json["strategies"]["robust"]["turnover"] > 0


def test_the_scenario_file():
    document = run("optimize", "--scenarios", DATA / "scenarios.json", "--json").json
    assert (document["regime"], document["certificate"]["level"]) == ("edge", "global")
