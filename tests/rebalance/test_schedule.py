import numpy as np
import pandas as pd
import pytest

from sharpe.backtest import run_backtest
from sharpe.errors import InputError
from sharpe.rebalance import run_rebalance
from sharpe.strategy import load_settings
from tests.rebalance.desk import ASSETS, DAY


def test_a_second_run_points_to_the_same_orders(desk):
    first, second = desk.run("--json").json, desk.run("--json").json
    assert (first["status"], first["trigger"]) == ("orders", "first")
    assert (second["status"], second["changes"]) == ("already-done", [])
    for key in ("run", "orders", "cash_after", "orders_file"):
        assert second[key] == first[key]
    assert first["orders"]
    assert len(desk.runs()) == len(desk.order_files()) == 1


def test_later_days_wait_for_the_next_period(desk):
    first = desk.call()
    assert desk.call("2023-03-02").status == "already-done"
    desk.fill(first)
    assert "as its orders asked" in desk.call().message
    waiting = desk.call("2023-03-31")
    assert (waiting.status, waiting.orders, waiting.changes) == ("not-due", (), ())
    assert str(waiting.next_due) == "2023-04-01"
    assert desk.call("2023-04-02").status == "not-due"  # a Sunday: April has no close yet
    assert desk.call("2023-04-03").run.trigger == "calendar"


def test_missed_months_give_one_catch_up(desk):
    desk.fill(desk.call())
    late = desk.call("2023-07-04")
    assert (late.status, str(late.price_date)) == ("orders", "2023-07-03")
    desk.fill(late)
    assert desk.call("2023-07-05").status == "not-due"


def test_unfilled_orders_are_not_drift_and_are_named_when_replaced(desk):
    band = {"schedule.band": 0.02}
    desk.call(changes=band)
    assert desk.call("2023-03-10", band).status == "already-done"
    replacing = desk.call("2023-04-03", band, accept_holdings=True)
    assert any("do not show the orders of run 1" in text for text in replacing.warnings)
    assert replacing.run.supersedes == 1


def test_rounding_alone_does_not_cross_the_band(desk):
    desk.hold(CASH=1000)
    band = {"schedule.band": 0.02, "rebalance.lot": 5}
    first = desk.call(changes=band)
    assert max(abs(p.weight_after - p.target) for p in first.run.plan.positions) > 0.04
    desk.fill(first)
    assert desk.call("2023-03-02", band).status == "within-band"


def test_changes_are_named_and_force_supersedes(desk):
    desk.call()
    desk.hold(AAA=901, BBB=100, CASH=40_000)
    desk.prices.iloc[100, 0] += 0.01
    desk.quote(desk.prices)
    assert desk.call(cash_flow=5).changes == ("holdings", "data", "cash-flow")
    changed = desk.call(changes={"constraints.max_weight": 0.25})
    assert (changed.status, changed.changes) == ("already-done", ("holdings", "strategy"))
    assert "since run 1: AAA." in changed.message
    assert "since run 1: constraints.max_weight." in changed.message

    forced = desk.call(changes={"constraints.max_weight": 0.25}, force=True)
    assert max(forced.run.plan.targets.values()) == pytest.approx(0.25)
    assert [(run.id, run.supersedes) for run in desk.runs()] == [(1, None), (2, 1)]
    assert desk.call(changes={"constraints.max_weight": 0.25}).orders == forced.orders
    desk.fill(forced)
    assert desk.call("2023-04-03", force=True).run.supersedes is None


def test_a_side_file_counts_by_content_and_not_by_path(desk):
    for name in ("a.csv", "b.csv"):
        (desk.folder / name).write_text("symbol,bps\nAAA,5\n")
    desk.call(changes={"costs.per_asset": desk.folder / "a.csv"})
    moved = {"costs.per_asset": desk.folder / "b.csv", "backtest.lag": 3}
    assert desk.call(changes=moved).changes == ()
    (desk.folder / "b.csv").write_text("symbol,bps\nAAA,6\n")
    assert desk.call(changes=moved).changes == ("strategy",)


def test_a_dry_run_stores_nothing(desk):
    before = desk.snapshot()
    dry = desk.run("--dry-run", "--json").json
    assert (dry["run"], dry["orders_file"], desk.snapshot()) == (None, None, before)
    assert not desk.state.exists()
    assert desk.run("--json").json["orders"] == dry["orders"]
    before = desk.snapshot()
    assert desk.call(dry_run=True).status == "already-done"
    assert desk.call(dry_run=True, force=True).status == "orders"
    assert desk.snapshot() == before


def test_the_ledger_never_goes_back_in_time(desk):
    desk.fill(desk.call())
    desk.call("2023-04-03")
    assert desk.call().run.id == 1
    for day, force in ((DAY, True), ("2023-02-01", False)):
        with pytest.raises(InputError, match="run 2 used those of 2023-04-03"):
            desk.call(day, force=force)
    assert desk.call("2023-02-01", dry_run=True).status == "orders"


def test_later_prices_are_not_seen(desk):
    before = desk.call(dry_run=True).orders
    desk.quote(desk.prices.loc[:DAY])
    assert desk.call().orders == before


def test_the_library_and_the_command_share_one_ledger(desk):
    desk.run()
    assert run_rebalance(desk.config, as_of=pd.Timestamp(DAY)).status == "already-done"
    with pytest.raises(InputError, match=r"Set `rebalance\.state`"):
        run_rebalance(load_settings(desk.config))


def test_resampled_rows_decide_and_todays_close_prices(desk):
    weekly = {"data.resample": "weekly", "window": 30, "schedule.rebalance": "weekly"}
    first = desk.call("2023-03-08", weekly)
    assert (str(first.run.last_return), str(first.price_date)) == ("2023-03-03", "2023-03-08")
    assert all(o.price == desk.prices.loc["2023-03-08", o.symbol] for o in first.orders)
    desk.fill(first)
    assert desk.call("2023-03-09", weekly).status == "not-due"
    assert str(desk.call("2023-03-13", weekly).run.last_return) == "2023-03-10"


def test_one_state_serves_one_account(desk):
    desk.holdings.write_text("account,symbol,shares\nA1,CASH,5000\nB2,CASH,7000\n")
    desk.call(changes={"rebalance.account": "A1"})
    with pytest.raises(InputError, match="account A1, not B2"):
        desk.call(changes={"rebalance.account": "B2"})


@pytest.mark.parametrize(
    ("changes", "rows", "triggers"),
    [
        ({"schedule.band": 0.015}, 253, {"first", "calendar", "drift"}),
        (
            {"schedule.rebalance": 10, "constraints.max_turnover": 0.2},
            45,
            {"first", "calendar"},
        ),
    ],
)
def test_daily_runs_give_the_backtests_targets_on_its_dates(desk, changes, rows, triggers):
    changes = {**changes, "rebalance.lot": 1e-8, "backtest.lag": 0, "backtest.resamples": 0}
    desk.quote(desk.prices.iloc[: 120 + rows])
    desk.hold(CASH=1_000_000)
    for day in pd.bdate_range(*desk.prices.index[[120, -1]]):  # holidays too
        if (outcome := desk.call(day, changes)).status == "orders":
            desk.fill(outcome)

    expected = run_backtest(settings=desk.settings(changes), strategies=["robust"])
    targets, runs = expected.targets["robust"], desk.runs()
    assert [run.plan.price_date for run in runs] == list(targets.index.date)
    assert [run.trigger for run in runs] == list(expected.rebalances["trigger"])
    assert {run.trigger for run in runs} == triggers
    live = [[run.plan.targets.get(asset, 0) for asset in ASSETS] for run in runs]
    np.testing.assert_allclose(live, targets[ASSETS], atol=1e-6)
