import pandas as pd
import pytest

from sharpe.errors import DataUnavailableError
from sharpe.rebalance import ReconciliationError
from tests.data.replay import Yahoo
from tests.rebalance.desk import ASSETS, DAY


def test_orders_are_at_unadjusted_closes_in_the_accounts_currency(desk, monkeypatch):
    # yfinance's client connects from C, past the guard on Python's sockets.
    monkeypatch.setattr("curl_cffi.Curl.perform", lambda *_, **__: pytest.fail("a real request"))
    yahoo = Yahoo(monkeypatch, desk.folder)
    yahoo.now = pd.Timestamp(f"{DAY} 23:00", tz="UTC")
    adjusted = desk.prices.loc[:DAY]
    closes = adjusted + 3
    for asset in ASSETS[:3]:
        yahoo.list(asset, adjusted[asset], closes[asset])
    yahoo.list("DDD", adjusted["DDD"], closes["DDD"], currency="GBp", zone="Europe/London")
    yahoo.list("GBPUSD=X", pd.Series(1.25, adjusted.index), zone="Europe/London")
    data = {"files": None, "tickers": ASSETS, "currency": "USD", "cache": yahoo.cache}
    changes = {f"data.{key}": value for key, value in data.items()}

    plan = desk.call(changes={**changes, "constraints.min_weight": 0.1}).run.plan
    expected = closes.iloc[-1] * [1, 1, 1, 1.25 / 100]
    assert {each.asset: each.price for each in plan.positions} == pytest.approx(dict(expected))
    assert plan.currency == "USD"


@pytest.fixture
def yahoo(desk, monkeypatch):
    monkeypatch.setattr("curl_cffi.Curl.perform", lambda *_, **__: pytest.fail("a real request"))
    yahoo = Yahoo(monkeypatch, desk.folder)
    data = {"files": None, "tickers": ASSETS, "cache": yahoo.cache}

    def publish(day, last=None):
        yahoo.now = pd.Timestamp(f"{day} 23:00", tz="UTC")
        for asset in ASSETS:
            yahoo.list(asset, desk.prices.loc[: last or day, asset].astype("float32").astype(float))

    def call(day, **options):
        return desk.call(day, {f"data.{key}": value for key, value in data.items()}, **options)

    yahoo.publish, yahoo.call = publish, call
    return yahoo


def test_a_split_is_known_from_yahoos_events(desk, yahoo):
    yahoo.publish(DAY)
    first = yahoo.call(DAY)
    assert all(order.price == desk.prices.loc[DAY, order.symbol] for order in first.orders)
    desk.fill(first)
    desk.prices["BBB"] /= 1.1  # too small to tell from a dividend by the closes alone
    yahoo.publish("2023-03-10")
    yahoo.declare("BBB", pd.Timestamp("2023-03-08"), split=1.1)
    with pytest.raises(ReconciliationError, match="BBB has split 11-for-10"):
        yahoo.call("2023-03-10")


def test_an_outage_shows_on_a_waiting_run_and_never_narrows_the_universe(desk, yahoo):
    yahoo.publish(DAY)
    desk.fill(yahoo.call(DAY))
    yahoo.publish("2023-03-03")
    yahoo.failures["DDD"] = [OSError("down")] * 50
    waiting = yahoo.call("2023-03-03")
    assert (waiting.idle, waiting.notices[0].code) == (False, "not-refreshed")
    assert "DDD" in (desk.state / "rebalance.log").read_text().splitlines()[-1]
    for day in ("2023-03-03", "2023-04-03"):
        yahoo.publish(day)
        with pytest.raises(DataUnavailableError, match=r"No orders.*DDD"):
            yahoo.call(day, force=True)


def test_a_retry_asks_yahoo_again(desk, yahoo):
    yahoo.publish(DAY, last="2023-02-17")
    with pytest.raises(DataUnavailableError, match="stale"):
        yahoo.call(DAY)
    good = desk.prices.copy()
    desk.prices.loc[DAY, "CCC"] /= 2
    yahoo.publish(DAY)
    with pytest.raises(DataUnavailableError, match="suspect"):
        yahoo.call(DAY)
    desk.prices = good
    yahoo.publish(DAY)
    assert yahoo.call(DAY).status == "orders"
    yahoo.downloads.clear()
    assert (yahoo.call(DAY).status, yahoo.downloads) == ("already-done", [])


def test_a_stop_names_the_outage_that_may_hide_a_split(desk, yahoo):
    yahoo.publish(DAY)
    yahoo.call(DAY)
    desk.hold(AAA=90, BBB=100, CASH=40_000)
    yahoo.publish("2023-03-03")
    yahoo.failures["AAA"] = [OSError("down")] * 50
    with pytest.raises(ReconciliationError, match="AAA could not be refreshed"):
        yahoo.call("2023-03-03")
