"""What the ledger keeps of one run."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from datetime import date, datetime
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from sharpe.data import MarketData, read_source
from sharpe.notices import Notice, as_notice
from sharpe.rebalance.holdings import Holdings
from sharpe.rebalance.orders import Plan
from sharpe.rebalance.reconcile.statement import Reconciliation
from sharpe.storage import digest
from sharpe.strategy import Settings

# These say where things are, when to stop, or what one run is for. They are not the strategy.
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
        "cash",
        "accept_holdings",
        "advisory",
        "cash_tolerance",
        "buy_only",
    },
}


@dataclass(frozen=True)
class Run:
    """One decision, as the ledger keeps it.

    Attributes:
        id: Its number, from 1.
        created: When it was recorded.
        version: The release that made it.
        as_of: The day of the run.
        last_return: The date of the last row that the decision saw. The calendar counts from it.
        trigger: Why it acted: `first`, `calendar`, `drift` or `forced`.
        supersedes: The run whose orders it replaces, if any.
        settings: The text of its strategy file.
        strategy: A digest of each setting that shapes the orders, to notice a change.
        fingerprint: The fingerprint of the market data.
        reading: How the data was read.
        holdings: The holdings that it started from.
        plan: Its orders.
        reconciliation: How those holdings compared with the run before.
        source: The holdings file, relative to the state folder; None for an amount of cash.
        declared: The deposit, or withdrawal if negative, that it was given, counted or not.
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
    reconciliation: Reconciliation = field(default_factory=Reconciliation)
    source: str | None = None
    declared: float = 0.0

    def to_dict(self) -> dict[str, Any]:
        """The document of `sharpe history RUN --json`."""
        notices = [as_notice(warning).to_dict() for warning in self.plan.warnings]
        told = {"warnings": list(self.plan.warnings), "notices": notices}
        return {**asdict(self), "created": self.created.isoformat(), **told}


def read_run(document: dict[str, Any]) -> Run:
    """Undo `Run.to_dict`, of this format or the first."""
    run = _runs().validate_python(document)
    if "notices" in document:
        warnings = tuple(Notice(**facts) for facts in document["notices"])
        return replace(run, plan=replace(run.plan, warnings=warnings))
    source = tomllib.loads(run.settings).get("rebalance", {}).get("holdings")
    return replace(run, source=source, declared=run.plan.cash_flow)


@cache
def _runs() -> TypeAdapter[Run]:
    return TypeAdapter(Run)


def strategy_digests(settings: Settings, market: MarketData) -> dict[str, str]:
    """A digest of each setting that is not at its default. A file counts by its content."""
    chosen = settings.changed(exclude=_NOT_STRATEGY)
    if isinstance(settings.data.risk_free, Path):  # market data, which grows every day
        del chosen["data"]["risk_free"]
    chosen["assets"] = sorted(market.returns.columns)
    return {key: digest(content)[:16] for key, content in _leaves(chosen, "")}


def _leaves(table: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, bytes]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            content = read_source(value) if isinstance(value, Path) else repr(value).encode()
            yield f"{prefix}{key}", content
