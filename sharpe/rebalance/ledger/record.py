"""What the ledger keeps of one run."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any

from sharpe.data import MarketData, read_source
from sharpe.rebalance.holdings import Holdings
from sharpe.rebalance.plan import Plan
from sharpe.strategy import Settings

# These say where things are, or when to stop. They do not shape the orders.
_NOT_STRATEGY: dict[str, Any] = {
    "format": True,
    "backtest": True,
    "mixes": True,
    "shocks": True,
    "constraints": {"current"},
    "data": {"files", "end", "offline", "refresh", "cache"},
    "rebalance": {
        "holdings",
        "account",
        "state",
        "max_price_age",
        "accept_jumps",
        "turnover_limit",
    },
}


@dataclass(frozen=True)
class Run:
    """`last_return` is the date of the row that the decision saw, from which the calendar counts.

    `settings` is a strategy file's text, and `strategy` the digests of `strategy_digests`.
    """

    id: int
    created: datetime
    version: str
    as_of: date
    last_return: date
    trigger: str
    supersedes: int | None
    settings: str
    strategy: dict[str, str]
    fingerprint: str
    reading: tuple[str, ...]
    holdings: Holdings
    plan: Plan

    def to_dict(self) -> dict[str, Any]:
        return {**asdict(self), "created": self.created.isoformat()}


def strategy_digests(settings: Settings, market: MarketData) -> dict[str, str]:
    """A digest of each setting that is not at its default. A file counts by its content."""
    chosen = settings.changed(exclude=_NOT_STRATEGY)
    if isinstance(settings.data.risk_free, Path):  # market data, which grows every day
        del chosen["data"]["risk_free"]
    chosen["assets"] = sorted(market.returns.columns)
    return {key: digest(content)[:16] for key, content in _leaves(chosen, "")}


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _leaves(table: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, bytes]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            content = read_source(value) if isinstance(value, Path) else repr(value).encode()
            yield f"{prefix}{key}", content
