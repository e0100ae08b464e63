import io
import threading
import zipfile

import pytest

from sharpe.ui import analysis, exports
from tests.cli.running import run
from tests.ui.visitor import Visitor, prices

QUICK = {"schedule.rebalance": "annual", "backtest.strategies": ["robust"]}


def test_it_has_my_portfolio_matches_the_command_and_is_shown_only_for_its_settings(visitor, file):
    visitor.given({**QUICK, "constraints.current": {"AAA": 0.6, "BBB": 0.4}}).open("Backtest")
    verdict = visitor.backtest().said("html")
    assert "before trading costs, the suggestion turned 10,000 into" in verdict
    assert "while my portfolio ended at" in verdict
    assert "net of costs" not in visitor.said() + str(
        [each.value for each in visitor.app.subheader]
    )
    flags = ("--rebalance", "annual", "--strategies", "robust", "--mix", "m=AAA:60%,BBB:40%")
    expected = run("backtest", file, *flags, "--out", file.parent / "out", "--json").json
    finals = [f"{each['final_value']:,.0f}" for each in expected["strategies"].values()]
    assert visitor.table("", "my portfolio").loc["Final value"].tolist() == finals
    assert [trace["name"] for trace in visitor.chart("growth")["data"]] == [
        "the suggestion",
        "my portfolio",
    ]
    returns = zipfile.ZipFile(io.BytesIO(exports.backtest(visitor.analysis))).read("returns.csv")
    assert (
        returns.splitlines()[1:] == (file.parent / "out/returns.csv").read_bytes().splitlines()[1:]
    )
    assert b"my portfolio" in exports.backtest_report(visitor.analysis)

    assert not visitor.set({"costs.bps": "20"}).app.get("plotly_chart")
    assert visitor.set({"costs.bps": "0"}).app.get("plotly_chart")


def test_under_downside_risk_the_verdict_has_the_sortino_ratios(visitor):
    visitor.given({**QUICK, "constraints.current": {"AAA": 1}})
    assert "Sortino" not in visitor.analysis.titled_backtest().verdict
    verdict = (
        visitor.given({"constraints.risk": "downside"}).open("Backtest").backtest().said("html")
    )
    ours, mine = visitor.table("", "my portfolio").loc["Sortino"]
    assert f"the suggestion had a Sortino ratio of {ours} against {mine}." in verdict


@pytest.fixture
def gate(monkeypatch):
    """Holds a backtest at its first report of progress."""
    gate, run_backtest = threading.Event(), analysis.run_backtest

    def held(*arguments, progress, **options):
        def report(*figures):
            assert gate.wait(120)
            progress(*figures)

        return run_backtest(*arguments, progress=report, **options)

    monkeypatch.setattr(analysis, "run_backtest", held)
    yield gate
    gate.set()


def test_it_runs_on_across_pages_and_a_reload(visitor, gate):
    visitor.given(QUICK).open().click("test")
    assert "cancel" in visitor.widgets()
    again = Visitor(visitor.token).open()
    assert again.widget("test").label == "Backtest running"
    gate.set()
    again.workspace.backtest.wait()
    assert "turned 10,000 into" in again.open("Backtest").said("html")


def test_a_cancelled_backtest_stops_and_leaves_no_result(visitor, gate):
    visitor.given(QUICK).open("Backtest").click("run").click("cancel")
    gate.set()
    visitor.workspace.backtest.wait()
    assert "not been tested yet" in visitor.run().said()
    assert "turned 10,000 into" in visitor.backtest().said("html")


def test_one_benchmark_replaces_another(visitor):
    visitor.given({**QUICK, "backtest.benchmark_asset": "AAA"}).open("Backtest")
    visitor.upload("backtest.benchmark", {"index.csv": prices(["Index"], seed=3)})
    assert "Index" in visitor.backtest().table("", "the suggestion")


def test_a_window_that_leaves_nothing_to_test_is_a_message(visitor):
    visitor.given({"window": "90y"}).open("Backtest").backtest()
    assert "Use a shorter “Window”" in visitor.said("error")
