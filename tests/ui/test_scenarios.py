from datetime import date

import numpy as np
import pytest

from tests.cli.running import run
from tests.ui.visitor import EXAMPLES


def heat_map(visitor):
    """Its cells, and the labels of its rows and columns."""
    chart = visitor.chart("heat map")
    labels = (chart["layout"][axis]["ticktext"] for axis in ("yaxis", "xaxis"))
    return np.array(chart["data"][0]["z"]), *labels


def test_the_marked_cells_are_the_lowest_and_equal_the_robust_sharpe(visitor):
    visitor.open("Scenarios").set({"scenarios.recipes": ["blocks", "bootstrap", "regimes"]})
    expected = run("optimize", "--recipes", "blocks,bootstrap,regimes", "--json").json
    cells, rows, columns = heat_map(visitor)
    marked = cells[np.ix_(["◆" in row for row in rows], ["◆" in column for column in columns])]
    assert marked.size == len(visitor.chart("heat map")["layout"]["shapes"]) > 0
    assert marked == pytest.approx(expected["robust_sharpe"], abs=1e-6)
    assert cells.min() == pytest.approx(expected["robust_sharpe"])
    assert cells.shape == (20, 10)
    assert "These are the worst of" in visitor.said("caption")
    cells, rows, _ = heat_map(visitor.set({"portfolio": "nominal"}))
    assert cells.min() < expected["robust_sharpe"]
    assert not any("◆" in row for row in rows)


def test_a_stress_binds_and_can_be_removed(visitor):
    before = visitor.weights
    stress = {"stress name": "oil", "stress assets": ["Enrgy"], "stress cut": 12.0}
    visitor.open("Scenarios").click("add stress", stress)
    (added,) = visitor.settings.scenarios.stresses
    assert (added.assets, added.volatility, added.return_cut) == (("Enrgy",), 1.5, 0.12)
    assert "<b>◆ oil</b>" in heat_map(visitor)[1]
    assert "names two" in visitor.click("add stress", stress).said("error")
    assert visitor.open("Allocation").weights["Enrgy"] < before["Enrgy"] / 2
    assert visitor.open("Scenarios").click("remove stresses 0").open("Allocation").weights == before


def test_a_view_adds_no_scenario_and_a_period_adds_one(visitor):
    assert "Choose an asset" in visitor.open("Scenarios").click("add view").said("error")
    visitor.click("add view", {"view asset": "Hlth", "view other": "Utils", "view return": 3.0})
    assert "View: Hlth − Utils returns 3% a year, with 50% confidence." in visitor.said()
    visitor.click(
        "add period", {"period start": date(2007, 1, 1), "period end": date(2009, 12, 31)}
    )
    _, rows, columns = heat_map(visitor)
    assert all("returns without" in row for row in rows)
    assert any("period 1" in column for column in columns)


def test_a_scenario_file_replaces_the_data(visitor):
    path = EXAMPLES / "scenarios.json"
    visitor.open("Scenarios").upload("scenarios.file file", {path.name: path.read_bytes()})
    expected = run("optimize", "--scenarios", path, "--json").json["weights"]
    assert visitor.open("Allocation").weights == pytest.approx(expected, abs=1e-12)
    assert set(visitor.table("Asset", "Locked").index) == set(expected)
    assert "leak the future" in visitor.open("Backtest").click("run").said("error")


def test_a_strategy_of_format_1_keeps_its_weights_and_its_format(visitor):
    expected = run("optimize", "--set", "format=1", "--json").json["weights"]
    assert visitor.load("format = 1").open("Allocation").weights == pytest.approx(expected)
    assert visitor.open("Downloads").download("strategy.toml").decode().strip() == "format = 1"
