"""Run data/rebalance.toml every weekday of a year on SIMULATED prices, filling each order.

It needs no network and keeps its state in a temporary folder. With --write-prices it writes
data/simulated-prices.csv again from the seed.
"""

import argparse
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from sharpe import load_settings
from sharpe.rebalance import History, Plan, read_holdings, run_rebalance

DATA = Path(__file__).resolve().parent.parent / "data"
SEED = 7
# First price, annual drift, exposure to one market factor, and volatility of its own.
ASSETS = {
    "SIM-BOND": (80, 0.06, 0.1, 0.05),
    "SIM-LARGE": (210, 0.14, 1.0, 0.05),
    "SIM-SMALL": (65, 0.16, 1.2, 0.12),
    "SIM-WORLD": (48, 0.12, 0.8, 0.10),
    "SIM-REIT": (92, 0.11, 0.7, 0.14),
    "SIM-GOLD": (170, 0.09, 0.0, 0.15),
}


def simulated_prices() -> pd.DataFrame:
    days = pd.bdate_range("2023-01-02", "2024-12-31", name="date")
    first, drift, exposure, own = np.array(list(ASSETS.values())).T
    noise = np.random.default_rng(SEED).standard_normal((len(days), 1 + len(ASSETS)))
    noise -= noise.mean(axis=0)
    moves = drift / 252 + (0.15 * noise[:, :1] * exposure + noise[:, 1:] * own) / np.sqrt(252)
    return pd.DataFrame(first * np.exp(moves.cumsum(axis=0)), days, list(ASSETS)).round(2)


def fill(plan: Plan, holdings: Path) -> None:
    """Stand in for the broker: every order trades in full at its close."""
    shares = {**read_holdings(holdings).shares}
    shares |= {position.symbol: position.shares_after for position in plan.positions}
    rows = [("symbol", "shares"), *shares.items(), ("CASH", plan.cash_after)]
    holdings.write_text("".join(f"{symbol},{count}\n" for symbol, count in rows))


def simulate(folder: Path, first: str, last: str) -> None:
    holdings, state = folder / "holdings.csv", folder / "state"
    holdings.write_bytes((DATA / "holdings.csv").read_bytes())
    settings = load_settings(
        DATA / "rebalance.toml", {"rebalance.holdings": holdings, "rebalance.state": state}
    )
    print("SIMULATED prices and fills. They say nothing about any real market.")
    statuses: Counter[str] = Counter()
    for day in pd.bdate_range(first, last):
        outcome = run_rebalance(settings, as_of=day.date())
        statuses[outcome.status] += 1
        if outcome.status == "orders":
            plan = outcome.run.plan
            print(f"{outcome.message} Value {plan.value:,.2f}, distance {plan.distance:.2%}.")
            fill(plan, holdings)
    history = History(state)
    verified = sum(history.verify(run).certified for run in history.runs)
    print(", ".join(f"{count} {status}" for status, count in statuses.items()))
    print(f"{verified} of {len(history.runs)} stored decisions verified.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", default="2024-01-02", help="the day of the first run")
    parser.add_argument("--last", default="2024-12-31", help="the day of the last run")
    parser.add_argument("--write-prices", action="store_true")
    arguments = parser.parse_args()
    if arguments.write_prices:
        simulated_prices().to_csv(DATA / "simulated-prices.csv", float_format="%.2f")
        return
    with tempfile.TemporaryDirectory() as folder:
        simulate(Path(folder), arguments.first, arguments.last)


if __name__ == "__main__":
    main()
