"""A finished backtest. Its summaries are worked out when first asked for."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sharpe.arrays import Array
from sharpe.backtest.money import Savings, money_weighted_return, save
from sharpe.backtest.sentences import rival_of, verdict_on
from sharpe.backtest.timeline import elapsed_years, new_months, shown
from sharpe.backtest.uncertainty import Comparison, compare
from sharpe.errors import InputError
from sharpe.notices import HasNotices, notice_fields
from sharpe.performance import against_benchmark, concentration, drawdowns, performance
from sharpe.portfolio.risk import RISKS
from sharpe.storage import FORMAT
from sharpe.strategy import Settings
from sharpe.text import listing


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(HasNotices):
    """Out-of-sample results. Every table has one column, row or key for each strategy.

    A benchmark is always the column `benchmark`; `labels` gives its own name.

    Attributes:
        returns: Simple returns per row, less all costs.
        risk_free: The risk-free return of each row.
        turnover: Buys plus sells as a fraction of wealth, on the row whose return pays for them.
        costs: Trading costs and borrowing fees, as fractions of wealth.
        weights: The weights held through each row, as they stood at its start. The rest is cash.
        targets: The target weights, by date of decision.
        rebalances: One row for each strategy and decision, with its trade and its certificate.
        periods_per_year: Rows in a year.
        settings: The settings that were tested.
        fingerprint: A SHA-256 of the data.
        reading: How the data was read.
        assumptions: How the trades were simulated.
        warnings: What to check before trusting the result, gravest first.
        opening: The date (or row label) of the first purchase, which is before the first return.
            None if it is not known.
        benchmark_name: The benchmark's own name, if there is one.
        currency: The currency of the amounts, if the data names one.
        drifted: The weights just before each trade, by date of trade.
        titles: Other words for strategies in the verdict, the tables and the charts, by column.
    """

    returns: pd.DataFrame
    risk_free: pd.Series
    turnover: pd.DataFrame
    costs: pd.DataFrame
    weights: Mapping[str, pd.DataFrame]
    targets: Mapping[str, pd.DataFrame]
    rebalances: pd.DataFrame
    periods_per_year: float
    settings: Settings
    fingerprint: str
    reading: tuple[str, ...]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    opening: Any = None
    benchmark_name: str | None = None
    currency: str | None = None
    drifted: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    titles: Mapping[str, str] = field(default_factory=dict)

    def __repr__(self) -> str:
        figures = self.metrics.rename(index=self.labels).T.round(4).to_string()
        lines = [f"Backtest of {len(self.returns)} periods", self.verdict, figures]
        return "\n".join(lines + [f"Warning: {warning}" for warning in self.warnings])

    @cached_property
    def verdict(self) -> str:
        """The first strategy against its `rival`, in one plain sentence."""
        return verdict_on(self)

    @cached_property
    def rival(self) -> str | None:
        """The current weights, else the best mix, the benchmark, equal weights or the best."""
        return rival_of(self)

    @cached_property
    def labels(self) -> dict[str, str]:
        """What to call each column of `returns`: itself, its title or the benchmark's own name."""
        labels = {name: name for name in self.returns.columns}
        labels |= {
            n: title for n, title in self.titles.items() if n in labels and title not in labels
        }
        if (own := self.benchmark_name) not in (None, "benchmark"):
            labels["benchmark"] = (
                f"{own} (benchmark)" if own in {*labels, *labels.values()} else own
            )
        return labels

    @property
    def net_of_costs(self) -> bool:
        """Whether trading cost anything."""
        return bool(self.rebalances["cost"].gt(0).any())

    @property
    def span_years(self) -> float:
        """The years from the first purchase to the last row."""
        return float(self._elapsed[-1])

    @cached_property
    def metrics(self) -> pd.DataFrame:
        """Strategies by figures, as annual fractions; docs/backtest.md defines each."""
        rows = [self._figures(name) for name in self.returns.columns]
        return pd.DataFrame(rows, index=self.returns.columns.rename("strategy"))

    @cached_property
    def values(self) -> pd.DataFrame:
        """The money in the account at each close from the first purchase, after any payment."""
        return pd.DataFrame({n: each.values for n, each in self._savings.items()}, self._closes)

    @cached_property
    def payments(self) -> pd.DataFrame:
        """The money paid in at each close, the starting amount first. Withdrawals are negative."""
        return pd.DataFrame({n: each.payments for n, each in self._savings.items()}, self._closes)

    @cached_property
    def ran_out(self) -> dict[str, Any]:
        """The date on which each strategy's account was empty, or None if it never was."""
        return {
            name: None if each.ran_out is None else self._closes[each.ran_out]
            for name, each in self._savings.items()
        }

    @cached_property
    def comparisons(self) -> tuple[Comparison, ...]:
        """The first strategy's Sharpe ratio against that of each other one."""
        first, *others = self.returns.columns
        return tuple(self.compare(first, other) for other in others)

    def compare(self, strategy: str, other: str) -> Comparison:
        """The difference between two strategies' Sharpe ratios, with its bootstrap interval.

        Args:
            strategy: A column of `returns`, or the benchmark's own name.
            other: The one whose ratio is subtracted.
        """
        columns = {label: name for name, label in self.labels.items()}
        pair = [columns.get(name, name) for name in (strategy, other)]
        for name in pair:
            if name not in self.returns:
                raise InputError(f"{name!r} is not one of {listing(columns)}.")
        (first, second), net, draws = pair, self.returns[pair].to_numpy(), self.settings.backtest
        found = Comparison(first, second, np.nan)
        if net.min() > -1:
            excess = net - self.risk_free.to_numpy()[:, None]
            found = compare(
                first, second, excess, self.periods_per_year, draws.resamples, draws.seed
            )
        return replace(found, labels=(self.labels[first], self.labels[second]))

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
        """The optimiser's in-sample figures, averaged over its decisions, beside what followed.

        Under downside risk, `sharpe` stands for the Sortino ratio and `volatility` for the downside
        deviation.
        """
        record = self.rebalances
        made = record[record["error"].isna() & record["nominal_volatility"].gt(0)]
        by_strategy = made.groupby("strategy", sort=False)
        table = pd.DataFrame(index=pd.Index(made["strategy"].unique(), name="strategy"))
        downside = self.settings.constraints.risk == "downside"
        realised = ("sortino", "downside_deviation") if downside else ("sharpe", "volatility")
        for figure, own in zip(("sharpe", "volatility"), realised, strict=True):
            for case in ("nominal", "worst_case"):
                table[f"{case}_{figure}"] = by_strategy[f"{case}_{figure}"].mean()
            table[f"realised_{figure}"] = self.metrics[own].reindex(table.index)
        return table

    def to_dict(self) -> dict[str, Any]:
        """The JSON document of `sharpe backtest`."""
        strategies: dict[Any, dict[Any, Any]] = self.metrics.to_dict("index")
        for name, counts in self.windows.to_dict("index").items():
            strategies[name]["windows"] = counts
        for name, predicted in self.predictions.to_dict("index").items():
            strategies[name]["predictions"] = predicted
        for name, years in self.calendar_years.to_dict().items():
            when = self.ran_out[str(name)]
            strategies[name] |= {
                "calendar_years": years,
                "name": self.labels[str(name)],
                "paid_in": float(self.payments[name].clip(lower=0).sum()),
                "taken_out": abs(float(self.payments[name].clip(upper=0).sum())),
                "ran_out": None if when is None else shown(when),
            }
        return {
            "format": FORMAT,
            "verdict": self.verdict,
            "start": shown(self.returns.index[0]),
            "end": shown(self.returns.index[-1]),
            "periods": len(self.returns),
            "periods_per_year": self.periods_per_year,
            "years": self.span_years,
            "benchmark_name": self.benchmark_name,
            "ratio_name": RISKS[self.settings.constraints.risk].ratio_name,
            "net_of_costs": self.net_of_costs,
            "strategies": strategies,
            "comparisons": [comparison.to_dict() for comparison in self.comparisons],
            "assumptions": self.assumptions,
            "reading": self.reading,
            "fingerprint": self.fingerprint,
            "settings": self.settings.model_dump(mode="json", exclude={"rebalance"}),
            **notice_fields(self.warnings),
        }

    def _figures(self, name: str) -> dict[str, float]:
        net, rate = self.returns[name].to_numpy(), self.risk_free.to_numpy()
        per_year, savings = self.periods_per_year, self._savings[name]
        figures = performance(net, rate, per_year, self.span_years)
        figures["turnover"] = self.turnover[name].mean() * per_year
        figures["costs"] = self.costs[name].mean() * per_year
        if name in self.weights:
            figures |= concentration(self.weights[name].to_numpy())
        figures["final_value"] = savings.values[-1]
        figures["money_weighted_return"] = money_weighted_return(savings, self._elapsed)
        if "benchmark" in self.returns:
            figures |= against_benchmark(net, self.returns["benchmark"].to_numpy(), rate, per_year)
        return figures

    @cached_property
    def _closes(self) -> pd.Index:
        index: Any = self.returns.index
        opening = index[0] - (index[1] - index[0]) if self.opening is None else self.opening
        closes: pd.Index = index.insert(0, opening)
        return closes

    @cached_property
    def _elapsed(self) -> Array:
        return elapsed_years(self._closes, self.periods_per_year)

    @cached_property
    def _savings(self) -> dict[str, Savings]:
        money = self.settings.backtest
        planned = money.contribution * new_months(self._closes, self.periods_per_year).astype(float)
        return {
            name: save(self.returns[name].to_numpy(), money.initial, planned)
            for name in self.returns.columns
        }
