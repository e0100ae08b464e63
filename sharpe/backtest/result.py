"""A finished backtest. Its summaries are worked out when first asked for."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sharpe.backtest.labels import shown
from sharpe.backtest.metrics import concentration, drawdowns, performance
from sharpe.backtest.uncertainty import Comparison, compare
from sharpe.errors import InputError
from sharpe.notices import HasNotices, notice_fields
from sharpe.storage import FORMAT
from sharpe.strategy import Settings
from sharpe.text import listing


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(HasNotices):
    """Out-of-sample results. Every table has one column, row or key per strategy."""

    returns: pd.DataFrame  # simple, net of all costs
    risk_free: pd.Series  # per period
    turnover: pd.DataFrame  # Σ|Δw|, on the row whose return pays for it
    costs: pd.DataFrame  # trading costs and borrowing fees, as fractions of wealth
    weights: Mapping[str, pd.DataFrame]  # held through each row, as they stood at its start
    targets: Mapping[str, pd.DataFrame]  # by date of decision
    rebalances: pd.DataFrame  # one row per strategy and decision
    periods_per_year: float
    settings: Settings
    fingerprint: str  # of the data
    reading: tuple[str, ...]  # how the data was read
    assumptions: tuple[str, ...]  # how the trades were simulated
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        lines = [f"Backtest of {len(self.returns)} periods", str(self.metrics.T.round(4))]
        return "\n".join(lines + [f"Warning: {warning}" for warning in self.warnings])

    @cached_property
    def metrics(self) -> pd.DataFrame:
        """Strategies by figures; docs/backtest.md defines each."""
        per_year = self.periods_per_year
        rows = {
            name: {
                **performance(self.returns[name].to_numpy(), self.risk_free.to_numpy(), per_year),
                "turnover": self.turnover[name].mean() * per_year,
                "costs": self.costs[name].mean() * per_year,
                **(concentration(self.weights[name].to_numpy()) if name in self.weights else {}),
            }
            for name in self.returns.columns
        }
        return pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), name="strategy"))

    @cached_property
    def comparisons(self) -> tuple[Comparison, ...]:
        """The first strategy's Sharpe ratio against that of each other one."""
        first, *others = self.returns.columns
        return tuple(self.compare(first, other) for other in others)

    def compare(self, strategy: str, other: str) -> Comparison:
        """The difference between two strategies' Sharpe ratios, with its bootstrap interval."""
        for name in (strategy, other):
            if name not in self.returns:
                raise InputError(f"{name!r} is not one of {listing(self.returns.columns)}.")
        if self.returns[[strategy, other]].min(axis=None) == -1:
            return Comparison(strategy, other, np.nan)
        excess = self.returns[[strategy, other]].to_numpy() - self.risk_free.to_numpy()[:, None]
        chosen = self.settings.backtest
        return compare(
            strategy, other, excess, self.periods_per_year, chosen.resamples, chosen.seed
        )

    @cached_property
    def years(self) -> pd.Series:
        """The year of each row; counted from 1 where rows have no dates."""
        index = self.returns.index
        if isinstance(index, pd.DatetimeIndex):
            return pd.Series(index.year, index, name="year")
        counted = (np.arange(len(index)) // self.periods_per_year).astype(int) + 1
        return pd.Series(counted, index, name="year")

    @cached_property
    def calendar_years(self) -> pd.DataFrame:
        """Compound returns by year; the first and last may be part years."""
        return (1 + self.returns).groupby(self.years).prod() - 1

    @cached_property
    def drawdowns(self) -> pd.DataFrame:
        """Wealth below its highest level so far, as a negative fraction."""
        return pd.DataFrame(
            drawdowns(self.returns.to_numpy()), self.returns.index, self.returns.columns
        )

    @cached_property
    def windows(self) -> pd.DataFrame:
        """Per strategy, how many decisions there were and how many had each outcome."""
        record = self.rebalances
        outcomes = {
            "rebalances": record["trigger"].notna(),
            "certified": record["certified"].eq(True) & record["certificate"].ne("none"),
            "no_edge": record["regime"].eq("no-edge"),
            "fallbacks": record["fallback"].notna(),
            "failed": record["error"].notna(),
        }
        return pd.DataFrame(outcomes).groupby(record["strategy"], sort=False).sum().astype(int)

    @cached_property
    def predictions(self) -> pd.DataFrame:
        """The optimiser's in-sample figures, averaged over its decisions, beside what followed."""
        record = self.rebalances
        made = record[record["error"].isna() & record["nominal_volatility"].gt(0)]
        by_strategy = made.groupby("strategy", sort=False)
        table = pd.DataFrame(index=pd.Index(made["strategy"].unique(), name="strategy"))
        for figure in ("sharpe", "volatility"):
            for case in ("nominal", "worst_case"):
                table[f"{case}_{figure}"] = by_strategy[f"{case}_{figure}"].mean()
            table[f"realised_{figure}"] = self.metrics[figure].reindex(table.index)
        return table

    def to_dict(self) -> dict[str, Any]:
        """The JSON document of `sharpe backtest`."""
        strategies: dict[Any, dict[Any, Any]] = self.metrics.to_dict("index")
        for name, counts in self.windows.to_dict("index").items():
            strategies[name]["windows"] = counts
        for name, predicted in self.predictions.to_dict("index").items():
            strategies[name]["predictions"] = predicted
        for name, years in self.calendar_years.to_dict().items():
            strategies[name]["calendar_years"] = years
        return {
            "format": FORMAT,
            "start": shown(self.returns.index[0]),
            "end": shown(self.returns.index[-1]),
            "periods": len(self.returns),
            "periods_per_year": self.periods_per_year,
            "strategies": strategies,
            "comparisons": [comparison.to_dict() for comparison in self.comparisons],
            "assumptions": self.assumptions,
            "reading": self.reading,
            "fingerprint": self.fingerprint,
            "settings": self.settings.model_dump(mode="json", exclude={"rebalance"}),
            **notice_fields(self.warnings),
        }
