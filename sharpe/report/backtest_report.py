"""A backtest as one HTML page that needs no network."""

from sharpe.backtest import Backtest
from sharpe.data.findings import row_name
from sharpe.report import backtest_tables as tables
from sharpe.report.page import render
from sharpe.report.palette import colours
from sharpe.text import TextTable

_MOST_EXCEPTIONS = 200  # rebalances.csv has them all


def backtest_html(backtest: Backtest) -> str:
    """The report, with plotly's script and all data inside it."""
    from sharpe.report import backtest_charts as charts

    return render(
        "backtest_report.html",
        backtest.settings,
        backtest=backtest,
        start=row_name(backtest.values.index[0]),
        end=row_name(backtest.returns.index[-1]),
        colours={backtest.labels[n]: each for n, each in colours(backtest.labels).items()},
        summary=tables.summary(backtest),
        details=tables.details(backtest),
        relative=tables.against_benchmark(backtest),
        relative_terms=tables.RELATIVE_TERMS,
        windows=tables.windows(backtest),
        predictions=tables.predictions(backtest),
        in_sample=tables.IN_SAMPLE,
        years=tables.calendar_years(backtest),
        exceptions=_exceptions(backtest),
        charts=charts,
    )


def _exceptions(backtest: Backtest) -> TextTable:
    """The decisions that did not go the usual way."""
    record = backtest.rebalances
    notes = {"error": "Failed: ", "policy": "No edge; policy: ", "fallback": "Fallback: "}
    unusual = record[record[list(notes)].notna().any(axis=1)]
    rows = tuple(
        (
            row_name(row["date"]),
            row["strategy"],
            " ".join(lead + row[key] for key, lead in notes.items() if isinstance(row[key], str)),
        )
        for _, row in unusual.head(_MOST_EXCEPTIONS).iterrows()
    )
    shown = "" if len(rows) == len(unusual) else f", the first {len(rows)} shown"
    title = f"Failures, fallbacks and windows with no edge ({len(unusual)}{shown})"
    return TextTable(title, ("Decided on", "Strategy", "What happened"), rows)
