"""A backtest's and a sweep's figures as text, for the terminal, the report and the app."""

import math
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from sharpe.backtest import Backtest, Sweep
from sharpe.data.findings import row_name
from sharpe.portfolio.risk import RISKS
from sharpe.text import TextTable, amount, figure, percent

IN_SAMPLE = (
    "Nominal and worst-case figures are what the optimizer expected from past data, averaged over "
    "its decisions. They are neither a forecast nor a guarantee."
)
RELATIVE_TERMS = (
    "Beta is how far a strategy moved for each 1% that the benchmark did, and alpha is the return "
    "that those moves do not explain. Tracking error is the volatility of the gap between the two, "
    "and the information ratio is the mean gap for each unit of it."
)

_MAIN = {
    "money_weighted_return": ("Money-weighted return", ",.2%"),
    "cagr": ("Growth a year (CAGR)", ",.2%"),
    "volatility": ("Volatility", ".2%"),
    "max_drawdown": ("Max drawdown", ".1%"),
    "sharpe": ("Sharpe", ".2f"),
    "sortino": ("Sortino", ".2f"),
}
_DETAILS = {
    "longest_drawdown_years": ("Longest drawdown, years", ".1f"),
    "calmar": ("Calmar", ".2f"),
    "cvar": ("CVaR 95%, per period", ".2%"),
    "turnover": ("Turnover a year", ".0%"),
    "costs": ("Costs a year", ".2%"),
    "effective_assets": ("Effective assets", ".1f"),
    "largest_weight": ("Largest weight", ".1%"),
}
_RELATIVE = {
    "beta": ("Beta", ".2f"),
    "alpha": ("Alpha a year", ",.2%"),
    "tracking_error": ("Tracking error", ".2%"),
    "information_ratio": ("Information ratio", ".2f"),
}
_WINDOWS = {
    "rebalances": ("Rebalances", ",.0f"),
    "certified": ("Certified", ",.0f"),
    "no_edge": ("No edge", ",.0f"),
    "fallbacks": ("Solver fallbacks", ",.0f"),
    "failed": ("Failed, holdings kept", ",.0f"),
}
_CASES = {"nominal": "nominal", "worst_case": "worst case", "realised": "realised"}
_FULL_YEAR = 0.97  # of the usual number of rows; holidays alone take off less


def summary(backtest: Backtest) -> TextTable:
    """The figures that most readers want."""
    lines = dict(_MAIN)
    if not backtest.settings.backtest.contribution:
        del lines["money_weighted_return"]  # it is the CAGR
    costs = "net of costs" if backtest.net_of_costs else "before trading costs"
    table = _by_strategy(f"Performance, {costs}", backtest, backtest.metrics, lines)
    money = [("Final value", *map(amount, backtest.metrics["final_value"]))]
    if any(when is not None for when in backtest.ran_out.values()):
        dates = ("no" if when is None else row_name(when) for when in backtest.ran_out.values())
        money.append(("Ran out of money", *dates))
    return replace(table, rows=(*money, *table.rows))


def details(backtest: Backtest) -> TextTable:
    return _by_strategy("Risk and trading", backtest, backtest.metrics, _DETAILS)


def metrics(backtest: Backtest) -> TextTable:
    """`summary` and `details` as one."""
    table = summary(backtest)
    return replace(table, rows=table.rows + details(backtest).rows)


def against_benchmark(backtest: Backtest) -> TextTable | None:
    if "benchmark" not in backtest.returns:
        return None
    title = f"Against {backtest.benchmark_name or 'benchmark'}"
    return _by_strategy(title, backtest, backtest.metrics.drop("benchmark"), _RELATIVE)


def windows(backtest: Backtest) -> TextTable:
    counts = backtest.windows.astype(float)
    unsolved = ~counts.index.isin(backtest.rebalances.dropna(subset="regime")["strategy"])
    counts.loc[unsolved, ["certified", "no_edge", "fallbacks"]] = math.nan
    return _by_strategy("Decisions", backtest, counts, _WINDOWS)


def predictions(backtest: Backtest) -> TextTable:
    chosen = RISKS[backtest.settings.constraints.risk]
    ratio, risk = chosen.ratio_name.removesuffix(" ratio"), chosen.risk_name.capitalize()
    lines = {
        f"{case}_{key}": (f"{name}, {words}", form)
        for key, name, form in (("sharpe", ratio, ".2f"), ("volatility", risk, ".2%"))
        for case, words in _CASES.items()
    }
    return _by_strategy("Predicted against realised", backtest, backtest.predictions, lines)


def calendar_years(backtest: Backtest) -> TextTable:
    """A first or last year that the test covers only in part is marked."""
    years = backtest.calendar_years
    rows = backtest.years.value_counts()
    usual = len(backtest.returns) / backtest.span_years
    part = [year for year in years.index[[0, -1]] if rows[year] < _FULL_YEAR * usual]
    return TextTable(
        "Returns by year",
        ("Year", *backtest.labels.values()),
        tuple(
            (f"{year} (part)" if year in part else str(year), *(percent(v, 1) for v in values))
            for year, values in years.iterrows()
        ),
    )


def sweep_cells(sweep: Sweep, most: int = 20) -> TextTable:
    """The best cells."""
    shown = {key: _MAIN[key] for key in ("sharpe", "cagr", "volatility", "max_drawdown")}
    shown["cagr"] = ("CAGR", ",.2%")
    shown |= {"turnover": ("Turnover", ".0%"), "failed": ("Failed", ",.0f")}
    size = len(sweep.table)
    return TextTable(
        "Cells, best first" if size <= most else f"The best {most} of {size} cells",
        ("Cell", *sweep.keys, *(label for label, _ in shown.values())),
        tuple(
            (
                str(number),
                *(setting_text(row[key]) for key in sweep.keys),
                *(figure(row[key], form) for key, (_, form) in shown.items()),
            )
            for number, row in sweep.table.head(most).to_dict("index").items()
        ),
    )


def setting_text(value: object) -> str:
    if isinstance(value, list | tuple):
        return "+".join(map(str, value))
    return "default" if value is None else str(value)


def _by_strategy(
    title: str, backtest: Backtest, frame: pd.DataFrame, lines: Mapping[str, tuple[str, str]]
) -> TextTable:
    rows = tuple((name, *(figure(v, form) for v in frame[k])) for k, (name, form) in lines.items())
    return TextTable(title, ("", *(backtest.labels[name] for name in frame.index)), rows)
