"""A folder with seeded prices, a strategy and holdings, as a scheduler would have it."""

import numpy as np
import pandas as pd

from sharpe.rebalance import History, read_holdings, run_rebalance
from sharpe.strategy import load_settings
from tests.cli.running import run

ASSETS = ["AAA", "BBB", "CCC", "DDD"]
HOLIDAYS = ["2023-01-02", "2023-07-04", "2023-09-04", "2023-12-25", "2024-01-01"]
DAY = "2023-03-01"
STRATEGY = """
window = 120
[data]
files = ["prices.csv"]
[constraints]
max_weight = 0.45
[rebalance]
holdings = "holdings.csv"
"""


def seeded_prices(seed=3):
    days = pd.bdate_range("2022-06-01", "2024-01-31").difference(pd.to_datetime(HOLIDAYS))
    rng = np.random.default_rng(seed)
    moves = 0.0012 + 0.011 * rng.standard_normal((len(days), 4))
    prices = pd.DataFrame([20, 55, 130, 410] * np.exp(moves.cumsum(axis=0)), days, ASSETS)
    return prices.round(2).rename_axis("date")


class Desk:
    def __init__(self, folder):
        self.folder = folder
        self.config = folder / "strategy.toml"
        self.holdings = folder / "holdings.csv"
        self.state = folder / "sharpe-state"
        self.config.write_text(STRATEGY)
        self.quote(seeded_prices())
        self.hold(AAA=900, BBB=100, CASH=40_000)

    def quote(self, prices):
        self.prices = prices
        prices.to_csv(self.folder / "prices.csv")

    def hold(self, **shares):
        rows = [("symbol", "shares"), *shares.items()]
        self.holdings.write_text("".join(f"{symbol},{count}\n" for symbol, count in rows))

    def fill(self, outcome):
        """Apply the orders by plain arithmetic, not by the plan's own totals."""
        held = read_holdings(self.holdings)
        shares, cash = dict(held.shares), held.cash
        for order in outcome.orders:
            signed = order.shares if order.side == "buy" else -order.shares
            shares[order.symbol] = round(shares.get(order.symbol, 0) + signed, 8)
            cash -= signed * order.price + order.fee
        self.hold(**{s: f"{count:.8f}" for s, count in shares.items()}, CASH=f"{cash:.8f}")

    def settings(self, changes=None):
        return load_settings(self.config, {"rebalance.state": self.state, **(changes or {})})

    def call(self, day=DAY, changes=None, **options):
        return run_rebalance(self.settings(changes), as_of=pd.Timestamp(day), **options)

    def arguments(self, *more, day=DAY):
        return ["rebalance", "--config", str(self.config), "--as-of", day, *map(str, more)]

    def run(self, *more, day=DAY):
        return run(*self.arguments(*more, day=day))

    def history(self, *more):
        return run("history", "--config", self.config, *more)

    def runs(self):
        return History(self.state).runs if self.state.exists() else ()

    def order_files(self):
        return sorted(self.state.glob("runs/[0-9]*/orders.csv"))

    def snapshot(self):
        return {path: path.read_bytes() for path in self.folder.rglob("*") if path.is_file()}
