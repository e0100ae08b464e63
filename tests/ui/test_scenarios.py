import numpy as np
import pytest

from sharpe.report.palette import STRATEGY_COLOURS
from tests.cli.running import run
from tests.ui.visitor import EXAMPLES


def heat_map(visitor):
    """Its cells, and the labels of its rows and columns."""
    chart = visitor.chart("heat map")
    labels = (chart["layout"][axis]["ticktext"] for axis in ("yaxis", "xaxis"))
    return np.array(chart["data"][0]["z"]), *labels


def test_the_marked_cells_are_the_lowest_and_equal_the_worst_case(visitor, file):
    visitor.given({"scenarios.recipes": ["blocks", "bootstrap", "regimes"]}).open("Scenarios")
    expected = run("optimize", file, "--recipes", "blocks,bootstrap,regimes", "--json").json
    cells, rows, columns = heat_map(visitor)
    marked = cells[np.ix_(["◆" in row for row in rows], ["◆" in column for column in columns])]
    assert marked.size == len(visitor.chart("heat map")["layout"]["shapes"]) > 0
    assert marked == pytest.approx(expected["robust_sharpe"], abs=1e-6)
    assert cells.min() == pytest.approx(expected["robust_sharpe"])
    assert "These are the worst of" in visitor.said("caption")
    cells, rows, _ = heat_map(visitor.set({"portfolio": "nominal"}))
    assert cells.min() < expected["robust_sharpe"]
    assert not any("◆" in row for row in rows)


def test_the_alternatives_the_price_of_robustness_and_that_of_a_limit(visitor, file):
    full = run("optimize", file, "--max-weight", 0.28, "--json").json["robust_sharpe"]
    visitor.given({"scenarios.robustness": 0.35, "constraints.max_weight": 0.28}).open("Scenarios")
    best, worst = (
        dict(zip(trace["x"], trace["y"], strict=True)) for trace in visitor.chart("price")["data"]
    )
    assert worst[1] == pytest.approx(full)
    shown = visitor.table("Portfolio", "Best-guess Sharpe ratio")["Best-guess Sharpe ratio"]
    assert (best[0.35], best[0]) == pytest.approx((shown["The suggestion"], shown["Best guess"]))
    assert "max weight 28%" in visitor.table("Limit", "Sharpe ratio gained without it").index
    marks = {
        each["name"]: each["marker"]["color"] for each in visitor.chart("frontier")["data"][1:]
    }
    assert marks["The suggestion"] == STRATEGY_COLOURS["robust"]


def test_charts_that_are_slow_under_a_limit_wait_for_a_click(visitor):
    visitor.given({"constraints.max_assets": 3}).open("Scenarios")
    assert len(visitor.app.get("plotly_chart")) == 1
    assert len(visitor.click("trade-offs").app.get("plotly_chart")) == 3


def test_a_scenario_file_replaces_the_data(visitor):
    path = EXAMPLES / "scenarios.json"
    visitor.workspace.attach("scenarios.file", path.name, path.read_bytes(), {})
    expected = run("optimize", "--scenarios", path, "--json").json["weights"]
    assert visitor.open().weights == pytest.approx(expected, abs=1e-12)
    assert not visitor.open("Risk").app.error
    assert "leak the future" in visitor.open("Backtest").backtest().said("error")
