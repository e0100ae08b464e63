"""Stands in for Yahoo's server, so that yfinance's own parser runs on replies in its format."""

import json
from collections import defaultdict
from types import SimpleNamespace

import pandas as pd
import yfinance
from yfinance.data import YfData

from sharpe.data import DataSettings, load_market

NOT_FOUND = {"code": "Not Found", "description": "No data found, symbol may be delisted"}


class Yahoo:
    """`failures[symbol]` are raised, or sent if they are text, before the real replies."""

    def __init__(self, monkeypatch, folder):
        self.cache = folder / "cache"
        self.now = pd.Timestamp("2021-01-15 22:00", tz="UTC")
        self.listed, self.failures = {}, defaultdict(list)
        self.events = defaultdict(dict)
        self.downloads, self.pauses = [], []
        yfinance.set_tz_cache_location(str(folder / "zones"))
        monkeypatch.setattr(YfData, "get", lambda _, *a, **k: self._get(*a, **k))
        monkeypatch.setattr("sharpe.data.yahoo.client.now", lambda: self.now)
        monkeypatch.setattr(
            "sharpe.data.yahoo.feed.time", SimpleNamespace(sleep=self.pauses.append)
        )

    def list(self, symbol, adjusted, closes=None, currency="USD", zone="America/New_York"):
        self.listed[symbol] = (adjusted, adjusted if closes is None else closes, currency, zone)

    def declare(self, symbol, day, dividend=None, gain=None, split=None):
        """A dividend, a capital gain or a split of so many new shares for each old one."""
        stamp = int(pd.Timestamp(f"{day:%Y-%m-%d} 09:30", tz=self.listed[symbol][3]).timestamp())
        ratio = {"numerator": split, "denominator": 1, "splitRatio": f"{split}:1"}
        for kind, given, facts in (
            ("dividends", dividend, {"amount": dividend}),
            ("capitalGains", gain, {"amount": gain}),
            ("splits", split, ratio),
        ):
            if given:
                self.events[symbol].setdefault(kind, {})[str(stamp)] = {"date": stamp, **facts}

    def load(self, tickers, progress=None, fresh_from=None, **settings):
        settings = DataSettings(tickers=tickers, cache=self.cache, **settings)
        return load_market(settings, progress=progress, fresh_from=fresh_from)

    def _get(self, url, params=None, timeout=None):
        symbol = url.rpartition("/")[2]
        if "/chart/" not in url:
            return _reply({"quoteSummary": {"result": []}, "quoteResponse": {"result": []}})
        if self.failures[symbol]:
            failure = self.failures[symbol].pop(0)
            if isinstance(failure, Exception):
                raise failure
            return _reply(failure)
        if symbol not in self.listed:
            return _reply({"chart": {"result": None, "error": NOT_FOUND}})
        if "period1" in params:
            self.downloads.append(symbol)
        return _reply({"chart": {"result": [self._chart(symbol, params)], "error": None}})

    def _chart(self, symbol, params):
        adjusted, closes, currency, zone = self.listed[symbol]
        opens = (adjusted.index + pd.Timedelta("9h30min")).tz_localize(zone)
        stamps = pd.Series([int(moment.timestamp()) for moment in opens])
        asked = stamps.between(params.get("period1", 0), params.get("period2", 2**40)).to_numpy()
        today = self.now.tz_convert(zone).normalize()
        start, end = (int((today + pd.Timedelta(hours=hour)).timestamp()) for hour in (9.5, 16))
        session = {"timezone": zone, "start": start, "end": end, "gmtoffset": 0}
        adjusted, closes = (
            [None if pd.isna(price) else price for price in s[asked]] for s in (adjusted, closes)
        )
        return {
            "meta": {
                "currency": currency,
                "symbol": symbol,
                "instrumentType": "ETF",
                "exchangeTimezoneName": zone,
                "currentTradingPeriod": dict.fromkeys(("pre", "regular", "post"), session),
                "validRanges": ["1d", "max"],
            },
            **({"events": self.events[symbol]} if self.events[symbol] else {}),
            "timestamp": stamps[asked].tolist(),
            "indicators": {
                "quote": [
                    dict.fromkeys(("open", "high", "low", "close"), closes)
                    | {"volume": [100] * len(closes)}
                ],
                "adjclose": [{"adjclose": adjusted}],
            },
        }


def _reply(body):
    text = body if isinstance(body, str) else json.dumps(body)
    return SimpleNamespace(
        text=text, status_code=200, json=lambda: json.loads(text), raise_for_status=lambda: None
    )
