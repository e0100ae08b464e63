import pandas as pd
import pytest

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
