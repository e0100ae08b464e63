from functools import partial

import numpy as np
import pytest

from scripts import study
from sharpe import Settings, run_backtest
from tests.scenarios.panels import panel


def rows_of(text, first_cell):
    lines = (line.strip("| ").split(" | ") for line in text.splitlines())
    return [cells for cells in lines if cells[0] == first_cell]


def test_the_study_scores_the_default_and_the_plain_nominal_portfolio(tmp_path, capsys):
    panels = [panel(90, seed=seed) for seed in (0, 1)]
    for number, returns in enumerate(panels):
        returns.to_csv(tmp_path / f"panel{number}.csv")
    panel(30).to_csv(tmp_path / "short.csv")
    (tmp_path / "notes.txt").write_text("no numbers here")

    assert study.main([str(tmp_path), "--only", "equal weight", "--jobs", "1"]) == 0
    printed = capsys.readouterr()
    assert "Left out short.csv" in printed.err
    assert "Left out notes.txt" in printed.err
    walk = partial(run_backtest, window="5y", rebalance="quarterly", cost_bps=10)
    tests = {
        "robust": [walk(returns, strategies=["robust"]) for returns in panels],
        "nominal": [
            walk(returns, Settings(format=1), strategies=["nominal"]) for returns in panels
        ],
    }
    for row, strategy in ((study.DEFAULT, "robust"), ("nominal", "nominal")):
        (cells,) = rows_of(printed.out, row)
        sharpe, turnover = np.mean(
            [test.metrics.loc[strategy, ["sharpe", "turnover"]] for test in tests[strategy]], axis=0
        )
        assert float(cells[1]) == pytest.approx(sharpe, abs=5e-4)
        assert float(cells[2]) == pytest.approx(turnover, abs=5e-3)
    (cells,) = rows_of(printed.out, "panel1.csv")
    robust, nominal = (each[1].metrics["sharpe"].iloc[0] for each in tests.values())
    assert cells[3] == f"{robust - nominal:+.2f}"


def test_a_folder_without_panels_is_an_error(tmp_path, capsys):
    assert study.main([str(tmp_path), "--jobs", "1"]) == 2
    assert "No panel could be tested" in capsys.readouterr().err
