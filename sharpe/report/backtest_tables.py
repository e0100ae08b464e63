"""A backtest's and a sweep's figures as text, for the terminal, the report and the app."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from sharpe.backtest import Backtest, Sweep
from sharpe.report.text_table import TextTable
from sharpe.text import figure

IN_SAMPLE = (
    "Nominal and worst-case figures are in-sample averages over the decisions: neither a forecast "
    "nor a guarantee."
)

_METRICS = {
    "sharpe": ("Sharpe", ".2f"),
    "cagr": ("CAGR", ",.2%"),
    "volatility": ("Volatility", ".2%"),
    "max_drawdown": ("Max drawdown", ".1%"),
    "longest_drawdown_years": ("Longest drawdown, years", ".1f"),
    "sortino": ("Sortino", ".2f"),
    "calmar": ("Calmar", ".2f"),
    "cvar": ("CVaR 95%, per period", ".2%"),
    "turnover": ("Turnover a year", ".0%"),
    "costs": ("Costs a year", ".2%"),
    "effective_assets": ("Effective assets", ".1f"),
    "largest_weight": ("Largest weight", ".1%"),
}
_WINDOWS = {
    "rebalances": ("Rebalances", ",.0f"),
    "certified": ("Certified", ",.0f"),
    "no_edge": ("No edge", ",.0f"),
    "fallbacks": ("Solver fallbacks", ",.0f"),
    "failed": ("Failed, holdings kept", ",.0f"),
}
_PREDICTIONS = {
    "nominal_sharpe": ("Sharpe, nominal", ".2f"),
    "worst_case_sharpe": ("Sharpe, worst case", ".2f"),
    "realised_sharpe": ("Sharpe, realised", ".2f"),
    "nominal_volatility": ("Volatility, nominal", ".2%"),
    "worst_case_volatility": ("Volatility, worst case", ".2%"),
    "realised_volatility": ("Volatility, realised", ".2%"),
}


def metrics(backtest: Backtest) -> TextTable:
    return _by_strategy("Performance, net of costs", backtest.metrics, _METRICS)


def windows(backtest: Backtest) -> TextTable:
    counts = backtest.windows.astype(float)
    unsolved = ~counts.index.isin(backtest.rebalances.dropna(subset="regime")["strategy"])
    counts.loc[unsolved, ["certified", "no_edge", "fallbacks"]] = math.nan
    return _by_strategy("Decisions", counts, _WINDOWS)


def predictions(backtest: Backtest) -> TextTable:
    return _by_strategy("Predicted against realised", backtest.predictions, _PREDICTIONS)


def calendar_years(backtest: Backtest) -> TextTable:
    """A year with under 97% of the usual number of rows is marked as a part year."""
    years = backtest.calendar_years
    rows = backtest.years.value_counts()
    part = [year for year in years.index[[0, -1]] if rows[year] < 0.97 * backtest.periods_per_year]
    return TextTable(
        "Returns by year",
        ("Year", *years.columns),
        tuple(
            (f"{year} (part)" if year in part else str(year), *_cells(values, ",.1%"))
            for year, values in years.iterrows()
        ),
    )


def sweep_cells(sweep: Sweep, most: int = 20) -> TextTable:
    """The best cells."""
    shown = {key: _METRICS[key] for key in ("sharpe", "cagr", "volatility", "max_drawdown")}
    shown |= {"turnover": ("Turnover", ".0%"), "failed": ("Failed", ",.0f")}
    size = len(sweep.table)
    return TextTable(
        "Cells, best first" if size <= most else f"The best {most} of {size} cells",
        ("Cell", *sweep.keys, *(label for label, _ in shown.values())),
        tuple(
            (
                str(number),
                *(setting_text(row[key]) for key in sweep.keys),
                *(_cells([row[key]], form)[0] for key, (_, form) in shown.items()),
            )
            for number, row in sweep.table.head(most).iterrows()
        ),
    )


def setting_text(value: object) -> str:
    if isinstance(value, list | tuple):
        return "+".join(map(str, value))
    return "default" if value is None else str(value)


def _by_strategy(
    title: str, frame: pd.DataFrame, lines: Mapping[str, tuple[str, str]]
) -> TextTable:
    rows = tuple((label, *_cells(frame[key], form)) for key, (label, form) in lines.items())
    return TextTable(title, ("", *frame.index), rows)


def _cells(values: Iterable[Any], form: str) -> list[str]:
    return [figure(value, form) for value in values]
