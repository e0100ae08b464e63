import io
import zipfile

from tests.cli.running import run
from tests.ui.visitor import prices


def test_it_matches_the_command_and_is_shown_only_beside_its_settings(visitor, tmp_path):
    (path := tmp_path / "prices.csv").write_bytes(prices())
    visitor.use(prices()).open("Backtest")
    assert not visitor.app.dataframe
    visitor.set({"schedule.rebalance": "quarterly", "costs.bps": 10.0}).click("run")
    flags = ("--rebalance", "quarterly", "--cost-bps", 10, "--out", tmp_path / "out", "--json")
    expected = run("backtest", path, *flags).json
    sharpe = {name: f"{each['sharpe']:.2f}" for name, each in expected["strategies"].items()}
    assert visitor.table(" ", "robust").loc["Sharpe"].to_dict() == sharpe
    assert visitor.said("markdown").count("95% interval") == 3
    assert b"<html" in visitor.download("report.html")

    visitor.set({"costs.bps": 20.0})
    assert not visitor.app.dataframe
    assert not visitor.app.get("plotly_chart")
    assert visitor.open("Downloads").widget("report.html").disabled
    visitor.open("Allocation").set({"costs.bps": 10.0}).open("Downloads")
    returns = zipfile.ZipFile(io.BytesIO(visitor.download("backtest.zip"))).read("returns.csv")
    assert returns == (tmp_path / "out" / "returns.csv").read_bytes()


def test_one_benchmark_replaces_another(visitor):
    visitor.use(prices()).open("Backtest")
    visitor.set({"backtest.benchmark_asset": "AAA", "backtest.strategies": ["equal-weight"]})
    assert "The benchmark is AAA" in visitor.click("run").said()
    visitor.upload("backtest.benchmark file", {"index.csv": prices(["Index"], seed=3)})
    assert "The benchmark is Index" in visitor.click("run").said()


def test_a_window_that_leaves_nothing_to_test_is_a_message(visitor):
    visitor.open("Backtest").set({"window": "90y"}).click("run")
    assert "Use a shorter “Window”" in visitor.said("error")
    assert visitor.open("Downloads").widget("report.html").disabled
