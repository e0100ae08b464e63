"""Run `sharpe rebalance` and hand each of its orders to a broker exactly once.

Usage: python place_orders.py STRATEGY.toml OUTBOX [further flags of sharpe rebalance]

As it stands, the broker is a folder that gets one JSON file for each order. To trade, write a
class with the three methods of `Broker`. Export the holdings before each run. The script may be
killed at any point and started again.
"""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any, Protocol
from urllib.parse import quote


class Broker(Protocol):
    """Orders go by their run and symbol. Send both as the broker's client order id."""

    def knows(self, run: int, symbol: str) -> bool:
        """Whether this order was ever placed, be it working, filled or cancelled."""

    def place(self, run: int, order: dict[str, Any]) -> None:
        """Place the order. Buys must wait for the cash of the sells, which come first."""

    def cancel_before(self, run: int) -> None:
        """Cancel what is still working of all earlier runs."""


def act_on(answer: dict[str, Any], broker: Broker) -> None:
    """`answer` is the document of `sharpe rebalance --json`."""
    if not answer.get("placeable"):
        return
    run = answer["run"]
    broker.cancel_before(run)
    # The holdings may show orders that someone has placed by hand.
    fills = answer["reconciliation"]["orders"] if answer["reconciliation"]["run"] == run else []
    begun = {fill["symbol"] for fill in fills if fill["status"] != "unfilled"}
    for order in answer["orders"]:
        if order["symbol"] not in begun and not broker.knows(run, order["symbol"]):
            broker.place(run, order)


class Outbox:
    """A file ends in .json, and in .closed once a later run has orders. Delete none."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        folder.mkdir(parents=True, exist_ok=True)

    def knows(self, run: int, symbol: str) -> bool:
        return self._path(run, symbol).exists()

    def place(self, run: int, order: dict[str, Any]) -> None:
        partial = self.folder / ".partial"
        partial.write_text(json.dumps(order), "utf-8")
        partial.replace(self._path(run, order["symbol"]))

    def cancel_before(self, run: int) -> None:
        for path in self.folder.glob("[0-9]*-*.json"):
            if int(path.name.partition("-")[0]) < run:
                path.replace(path.with_suffix(".closed"))

    def _path(self, run: int, symbol: str) -> Path:
        return self.folder / f"{run}-{quote(symbol, safe='')}.json"


def main(arguments: list[str]) -> int:
    if len(arguments) < 2:
        sys.exit(__doc__)
    strategy, outbox, *flags = arguments
    command = [sys.executable, "-m", "sharpe", "rebalance", "--config", strategy, "--json", *flags]
    done = subprocess.run(command, stdout=subprocess.PIPE, check=False)
    if done.returncode == 0:
        act_on(json.loads(done.stdout), Outbox(Path(outbox)))
    return done.returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
