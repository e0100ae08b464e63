"""Run scheduler/place_orders.py against a SIMULATED broker for many years, and count the stops.

Each year is one seed: three assets with weekly closes, a monthly rebalance with or without a
band, and runs on some of the closes between. Every year has dividends, reinvestment, fills away
from the close and small deposits. Three years in four also have mishaps. A year fails if the
broker's cash or a position goes below zero, if an order is placed twice or on top of a working
one, or if a year with no mishap stops or misses a month. Only the prices come from memory.
"""

import argparse
import runpy
import tempfile
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

from sharpe import Settings
from sharpe.data import Dividend, MarketData, Split
from sharpe.errors import DataUnavailableError, SharpeError
from sharpe.rebalance import ReconciliationError, run_rebalance
from sharpe.rebalance.ledger.state import StateFolder

act_on = runpy.run_path(str(Path(__file__).parent / "scheduler" / "place_orders.py"))["act_on"]

ASSETS, HISTORY, WEEKS = ["AAA", "BBB", "CCC"], 40, 52
DAYS = pd.date_range("2023-03-31", periods=HISTORY + WEEKS, freq="W-FRI", name="date")
SLIPPAGE, FEE, BUFFER = 0.005, 1.0, 0.015
# The scheduler runs at each month's first close, and at this share of the others.
OTHER_RUNS = 0.4
# The chance of each mishap in a week, or for a fill in each order's week.
CHANCES = {
    "part fill": 0.1,
    "dropped order": 0.02,
    "stale export": 0.04,
    "older export": 0.01,
    "split": 0.02,
    "large deposit": 0.01,
    "declared deposit": 0.02,
    "withdrawal": 0.02,
    "outage": 0.04,
    "kill": 0.12,
}


class Killed(BaseException):
    """Stands for the end of the process."""


@dataclass
class Broker:
    """It fills whatever it is given, so that a wrong order shows as a debt or a short position."""

    cash: float = 100_000.0
    shares: Counter = field(default_factory=Counter)
    working: dict = field(default_factory=dict)  # (run, symbol): signed shares, price
    placed: set = field(default_factory=set)
    dies_after: int | None = None

    def knows(self, run, symbol):
        return (run, symbol) in self.placed

    def place(self, run, order):
        if self.dies_after is not None:
            if not self.dies_after:
                raise Killed
            self.dies_after -= 1
        assert not self.knows(run, order["symbol"]), "an order was placed twice"
        self.placed.add((run, order["symbol"]))
        sign = 1 if order["side"] == "buy" else -1
        self.working[run, order["symbol"]] = (sign * order["shares"], order["price"])

    def cancel_before(self, run):
        assert all(each == run for each, _ in self.working), "new orders while others are working"

    def export(self):
        rows = [f"{symbol},{count:.4f}" for symbol, count in self.shares.items() if count]
        return "\n".join(["symbol,shares", *rows, f"CASH,{self.cash:.2f}\n"])


class Year:
    def __init__(self, seed, folder):
        self.random = rng = np.random.default_rng(seed)
        self.calm, banded, self.has_events = seed % 4 == 0, seed // 4 % 2, seed // 8 % 2
        self.reinvests, self.file = rng.random() < 0.5, folder / "holdings.csv"
        rules = {"holdings": self.file, "state": folder / "state", "fee_per_order": FEE}
        rules |= {"cash_buffer_fraction": BUFFER, "lot": rng.choice([1, 1, 0.001]).item()}
        self.settings = Settings(
            data={"files": ["in-memory.csv"]},
            scenarios={"robustness": 0},
            constraints={"max_weight": 0.5},
            schedule={"band": 0.015 if banded else None},
            rebalance=rules,
        )
        self.returns = 0.004 + 0.022 * rng.standard_normal((len(DAYS), len(ASSETS)))
        # Closes as Yahoo gives them, restated for splits; a file is restated for dividends too.
        self.closes = [30, 90, 250] * np.cumprod(1 + self.returns, axis=0)
        self.splits, self.dividends, self.exports = [], [], []
        self.broker, self.stops, self.counts, self.months = Broker(), Counter(), Counter(), set()
        self.withdrawal, self.left_in_cron, self.stale_weeks = 0.0, 0.0, 0

    def happens(self, mishap):
        found = not self.calm and self.random.random() < CHANCES[mishap]
        self.counts[mishap] += found
        return found

    def live(self):
        for self.week in range(HISTORY, len(DAYS)):
            self.trade()
            self.corporate_actions()
            self.move_money()
            self.export()
            if DAYS[self.week].day <= 7 or not self.months or self.random.random() < OTHER_RUNS:
                with mock.patch("sharpe.rebalance.scheduled.load_market", self.market):
                    self.evening()
        if self.calm:
            assert not self.stops, f"a year with no mishap stopped: {self.stops}"
            assert self.months == set(DAYS[HISTORY:].strftime("%Y-%m")), "a month had no run"

    def trade(self):
        broker = self.broker
        for key, (shares, price) in sorted(broker.working.items(), key=lambda item: item[1][0]):
            sells_open = any(count < 0 for count, _ in broker.working.values())
            if shares > 0 and sells_open:
                continue
            del broker.working[key]
            if self.happens("dropped order"):
                broker.working = {}
                break
            done = (
                float(int(shares * self.random.random())) if self.happens("part fill") else shares
            )
            if done != shares:
                broker.working[key] = (shares - done, price)
            paid = price * (1 + self.random.uniform(-SLIPPAGE, SLIPPAGE))
            broker.shares[key[1]] = round(broker.shares[key[1]] + done, 4)
            broker.cash -= done * paid + FEE * bool(done)
            self.check()

    def check(self):
        assert self.broker.cash >= 0, f"the cash is {self.broker.cash:,.2f}"
        assert min(self.broker.shares.values(), default=0) >= 0, f"short: {self.broker.shares}"

    def corporate_actions(self):
        broker, day = self.broker, DAYS[self.week].date()
        for place, asset in enumerate(ASSETS):
            if (self.week + 4 * place) % 13 == 0:
                rate = self.random.uniform(0.002, 0.012)
                amount = rate * self.closes[self.week, place]
                self.closes[self.week if self.has_events else 0 :, place] *= 1 - rate
                self.dividends.append(Dividend(asset, day, amount))
                if self.reinvests:
                    broker.shares[asset] = round(broker.shares[asset] / (1 - rate), 4)
                else:
                    broker.cash += broker.shares[asset] * amount
        if self.happens("split"):
            place = self.random.integers(len(ASSETS))
            asset, close = ASSETS[place], self.closes[self.week, place]
            ratio = self.random.choice([0.1, 0.5] if close < 60 else [1.5, 2, 10]).item()
            self.closes[:, place] /= ratio
            self.splits.append(Split(asset, day, ratio))
            self.dividends = [
                Dividend(asset, each.date, each.amount / ratio) if each.asset == asset else each
                for each in self.dividends
            ]
            # A broker pays a fraction in cash, and cancels the working orders.
            whole, fraction = divmod(broker.shares[asset] * ratio, 1)
            broker.shares[asset], broker.cash = whole, broker.cash + fraction * close / ratio
            if any(symbol == asset for _, symbol in broker.working):
                broker.working = {}

    def move_money(self):
        broker = self.broker
        if self.random.random() < 0.15:
            broker.cash += round(self.random.uniform(50, 2000), 2)
        if self.happens("large deposit"):
            broker.cash += 40_000
        # The owner takes a withdrawal some time after the sales have raised it.
        if 0 < self.withdrawal <= broker.cash and not broker.working and self.random.random() < 0.4:
            broker.cash, self.withdrawal = broker.cash - self.withdrawal, 0.0

    def export(self):
        if self.exports and self.happens("stale export"):
            self.stale_weeks = self.random.integers(1, 7)
        if self.stale_weeks:
            self.stale_weeks -= 1
        elif len(self.exports) > 3 and self.happens("older export"):
            self.file.write_text(self.exports[-self.random.integers(2, 4)])
        else:
            self.refresh()

    def refresh(self):
        self.stale_weeks = 0
        self.exports.append(self.broker.export())
        self.file.write_text(self.exports[-1])

    def market(self, *_, **__):
        rows, events = self.week + 1, {}
        if self.happens("outage"):
            if self.random.random() < 0.5:
                raise DataUnavailableError("No prices for 3 of 3 tickers.")
            rows, events = self.week, {"unrefreshed": (ASSETS[0],)}
        if self.has_events:
            events |= {"splits": tuple(self.splits), "dividends": tuple(self.dividends)}
        index = DAYS[:rows]
        returns = pd.DataFrame(self.returns[:rows], index, ASSETS)
        closes = pd.DataFrame(self.closes[:rows].round(2), index, ASSETS)
        return MarketData(returns, 52.0, pd.Series(0.0, index), closes, **events)

    def evening(self):
        """The scheduler's run. After a stop, the owner does what the message says."""
        options = {"cash_flow": self.left_in_cron}
        if self.exports[-1] == self.file.read_text() == self.broker.export():
            if self.happens("declared deposit"):
                options = {"cash_flow": round(self.random.uniform(5000, 30_000)), "force": True}
            elif not self.withdrawal and self.happens("withdrawal"):
                options = {"cash_flow": -round(self.random.uniform(4000, 15_000)), "force": True}
        for remedy in ("export", "accept", "none left"):
            try:
                return self.attempt(options)
            except ReconciliationError as error:
                if remedy == "export":
                    faults = (each for each in error.reconciliation.differences[::-1] if each.stops)
                    self.stops[min(faults, key=lambda each: each.kind != "older-export").kind] += 1
                else:
                    self.broker.working, options["accept_holdings"] = {}, True
                    self.counts["accepted"] += 1
                self.refresh()
            except DataUnavailableError:
                self.stops["outage"] += 1
                return None
        raise AssertionError("accepting the holdings did not go on")

    def attempt(self, options):
        point = self.random.integers(4) if self.happens("kill") else None
        self.broker.dies_after = self.random.integers(2) if point == 3 else None

        def deliver(outcome):
            self.counts["runs"] += 1
            if outcome.status == "orders" and not outcome.redelivered:
                self.on_new_run(outcome.run)
            if point == 1:
                raise Killed
            act_on(outcome.to_dict(), self.broker)
            if point == 2:
                raise Killed

        store = mock.Mock(side_effect=Killed) if point == 0 else StateFolder.store
        try:
            with mock.patch.object(StateFolder, "store", store):
                run_rebalance(self.settings, as_of=DAYS[self.week], deliver=deliver, **options)
        except Killed:
            # Half of the kills are retried at once, and half wait for the next close.
            if self.random.random() < 0.5:
                self.attempt(options | {"cash_flow": self.left_in_cron, "force": False})

    def on_new_run(self, run):
        broker = self.broker
        self.counts["rebalances"] += 1
        self.months.add(f"{run.plan.price_date:%Y-%m}")
        for each in run.plan.positions:  # the true test of a stale file: it is never traded on
            wrong = abs(each.shares_before - broker.shares[each.symbol]) * each.price
            assert wrong <= 0.04 * run.plan.value, f"orders from a wrong count of {each.symbol}"
        if run.declared > 0 and run.declared != self.left_in_cron:
            broker.cash += run.declared
            self.left_in_cron = run.declared if self.random.random() < 0.5 else 0.0
        elif run.declared < 0:
            self.withdrawal = -run.declared
        elif self.withdrawal:
            assert run.plan.set_aside >= self.withdrawal - 0.01, "a withdrawal was bought back"


def simulate(seed, folder):
    """Live one year, and return it. A failure is an `AssertionError`."""
    year = Year(seed, folder)
    year.live()
    return year


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    stops, counts, failed = Counter(), Counter(), 0
    print("SIMULATED prices, broker and mishaps. They say nothing about any real market.")
    for done, seed in enumerate(
        range(arguments.first_seed, arguments.first_seed + arguments.years), 1
    ):
        with tempfile.TemporaryDirectory() as folder:
            try:
                year = simulate(seed, Path(folder))
            except (AssertionError, SharpeError) as error:
                failed += 1
                print(f"Seed {seed} failed: {error}", flush=True)
            else:
                stops.update(year.stops)
                counts.update(year.counts)
        if done % 50 == 0 or done == arguments.years:
            print(f"{done} years, {failed} failed. Stops: {dict(stops.most_common())}.")
            print(f"  Events: {dict(counts.most_common())}.", flush=True)
    raise SystemExit(bool(failed))


if __name__ == "__main__":
    main()
