import io
import shutil
from pathlib import Path

import pandas as pd
import pytest

from sharpe.rebalance import History, read_holdings
from sharpe.strategy import parse_settings
from tests.cli.running import run
from tests.rebalance.desk import DAY

FORMAT_1 = Path(__file__).parent.parent / "fixtures" / "format1" / "ledger.sqlite"


def test_json_csv_summary_and_log_agree(desk):
    document = desk.run("--json", "--deposit", 1000, "--fee-per-order", 2).json
    orders = pd.DataFrame(document["orders"])
    pd.testing.assert_frame_equal(pd.read_csv(document["orders_file"]), orders, check_dtype=False)
    spent = (orders.shares * orders.price * orders.side.map({"buy": 1, "sell": -1})).sum()
    assert document["cash_after"] == pytest.approx(41_000 - spent - 2 * len(orders))
    assert document["format"] == 1
    summary = Path(document["orders_file"]).with_name("summary.txt").read_text()
    assert f"{document['cash_after']:,.2f} after" in summary
    assert all(f"{value:,.2f}" in summary for value in orders.value)
    (line,) = (desk.state / "rebalance.log").read_text().splitlines()
    assert f"as of {DAY}: orders. Run 1. {len(orders)} orders" in line


def test_without_a_strategy_file_the_state_is_beside_the_holdings(desk):
    done = run("rebalance", desk.folder / "prices.csv", "--holdings", desk.holdings, "--as-of", DAY)
    assert str(desk.order_files()[0]) in done.out


def test_quiet_speaks_only_when_there_is_something_to_do(desk):
    assert "Orders file" in desk.run("--quiet").out
    assert "Do not place them twice" in desk.run("--quiet", day="2023-03-02").out
    desk.fill(desk.call())
    for day in (DAY, "2023-03-02"):
        silent = desk.run("--quiet", day=day)
        assert (silent.code, silent.out, silent.err) == (0, "", "")
    assert "in no orders" in desk.run("--quiet", "--withdraw", 50, day="2023-03-02").out


def test_names_stay_text(desk):
    desk.hold(**{"[red]x\x1b[2J": 1, "=cmd()": 2, "CASH": 5000})
    done = desk.run()
    desk.history("last", "--out", desk.folder / "out")
    for text in (done.err, desk.history("1").out, (desk.state / "rebalance.log").read_text()):
        assert "[red]x\\x1b[2J" in text
    assert "'=cmd(),2" in (desk.folder / "out" / "run-holdings.csv").read_text()


def test_history_lists_and_shows(desk):
    first, forced = desk.call(), desk.call(force=True, cash_flow=-900)
    assert "first, superseded by 2" in desk.history().out
    listed = desk.history("--json", "--verify").json
    assert [(r["id"], r["superseded_by"]) for r in listed["runs"]] == [(1, 2), (2, None)]
    assert desk.history("1").out.startswith("Superseded by run 2.")
    assert "after a withdrawal of 900.00" in desk.history("last").out
    assert desk.history("2", "--json").json["plan"]["cash_after"] == forced.run.plan.cash_after
    table = pd.read_csv(io.StringIO(desk.history("--csv").out))
    assert list(table.shares) == [order.shares for order in (*first.orders, *forced.orders)]
    assert list(table.superseded_by.notna()) == list(table.run == 1)
    assert desk.runs() == (first.run, forced.run)


def test_an_exported_run_verifies_without_its_data(desk):
    done, out = desk.call(), desk.folder / "export"
    (desk.folder / "prices.csv").unlink()
    assert desk.history("1", "--out", out).code == 0
    assert run("verify", out).code == 0
    assert read_holdings(out / "run-holdings.csv") == done.run.holdings
    assert parse_settings((out / "run-settings.toml").read_text()).constraints.max_weight == 0.45


@pytest.mark.parametrize("policy", ["min-risk", "max-ratio", "hold", "cash"])
def test_a_decision_with_no_edge_verifies_too(desk, policy):
    desk.quote(desk.prices.iloc[::-1].set_axis(desk.prices.index))
    done = desk.call(changes={"data.risk_free": 0.45, "solver.no_edge": policy})
    assert done.run.plan.regime == "no-edge"
    assert History(desk.state).verify(done.run).sentence == done.run.plan.certificate


def test_history_says_what_is_missing(desk):
    assert "does not exist" in desk.history().err
    desk.call()
    assert "Give 1 to 1, or last" in desk.history("7").err
    assert "Name it" in desk.history("--out", desk.folder / "out").err


def test_a_format_1_ledger_opens_verifies_and_grows(desk):
    desk.state.mkdir()
    shutil.copy(FORMAT_1, desk.state)
    history = History(desk.state)
    first, forced = history.runs
    assert (str(first.plan.price_date), first.trigger, forced.supersedes) == (DAY, "first", 1)
    assert (first.holdings.shares, first.holdings.cash) == ({"AAA": 900, "BBB": 100}, 40_000)
    assert all(history.verify(each).certified for each in history.runs)
    again = desk.call()
    assert (again.status, again.orders) == ("already-done", forced.plan.orders)
    assert "strategy" not in again.changes
    assert (desk.state / "ledger.sqlite").read_bytes() == FORMAT_1.read_bytes()
    desk.fill(again)
    assert desk.call("2023-04-03").run.id == 3
    history = History(desk.state)
    assert history.runs[:2] == (first, forced)
    assert all(history.verify(each).certified for each in history.runs)
