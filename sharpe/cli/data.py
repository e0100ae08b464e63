"""`sharpe data`."""

import csv
import math
import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sharpe.cli import output
from sharpe.cli.options import JsonFlag, with_settings
from sharpe.errors import InputError
from sharpe.text import TextTable, percent, printable, to_cell

if TYPE_CHECKING:
    from sharpe.data import MarketData
    from sharpe.strategy import Settings


@with_settings("data")
def data(
    settings: "Settings",
    as_csv: Annotated[
        bool, typer.Option("--csv", help="Print the simple returns; all else goes to stderr.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Say how the input is read and what is suspect in it.

    With no FILE or --tickers, it describes the bundled sample.

    Examples:
    sharpe data prices.csv  # how it is read, and what is suspect
    sharpe data prices.csv --resample monthly --csv  # print monthly returns
    sharpe data --tickers SPY,TLT --json  # the same facts for a script
    """
    from sharpe.data import load_market

    if as_csv and as_json:
        raise InputError("--csv and --json both print to stdout. Choose one.")
    with output.progress() as report:
        market = load_market(settings.data, progress=report)
    for line in market.reading:
        (output.note if as_csv or as_json else output.say)(line)
    if as_csv or as_json:
        output.warn(market.warnings)
    if as_csv:
        _print_csv(market)
    elif as_json:
        output.print_json(_document(market))
    else:
        _print_report(market)


def _row_labels(labels: Any) -> list[Any]:
    """ISO dates, or row numbers from 1."""
    return [label.date() if hasattr(label, "date") else int(label) + 1 for label in labels]


def _print_csv(market: "MarketData") -> None:
    returns = market.returns
    labels = _row_labels(returns.index)
    writer = csv.writer(sys.stdout, lineterminator="\n")
    names = [to_cell(printable(name)) for name in returns.columns]
    writer.writerow(["row" if isinstance(labels[0], int) else "date", *names])
    for label, row in zip(labels, returns.to_numpy(), strict=True):
        writer.writerow([label, *("" if math.isnan(value) else value for value in row.tolist())])


def _coverage(market: "MarketData") -> list[dict[str, Any]]:
    coverage, periods = market.coverage(), market.periods_per_year
    columns = {
        "asset": coverage.index,
        "first": _row_labels(coverage["first"]),
        "last": _row_labels(coverage["last"]),
        "returns": coverage["returns"],
        "filled": coverage["filled"],
        "mean": market.returns.mean() * periods,
        "volatility": market.returns.std() * math.sqrt(periods),
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _document(market: "MarketData") -> dict[str, Any]:
    start, end = _row_labels(market.returns.index[[0, -1]])
    return {
        "assets": list(market.returns.columns),
        "rows": len(market.returns),
        "start": start,
        "end": end,
        "periods_per_year": market.periods_per_year,
        "currency": market.currency,
        "risk_free": market.risk_free.mean() * market.periods_per_year,
        "fingerprint": market.fingerprint,
        "reading": market.reading,
        "coverage": _coverage(market),
        "findings": [vars(finding) for finding in market.findings],
        "repairs": [vars(repair) for repair in market.repairs],
        "unrefreshed": market.unrefreshed,
        # Unlike other commands, this one lists every finding.
        "warnings": [finding.message for finding in market.findings],
        "notices": [notice.to_dict() for notice in market.notices],
    }


def _print_report(market: "MarketData") -> None:
    rows = [
        (
            *(str(row[name]) for name in ("asset", "first", "last")),
            *(f"{row[name]:,}" for name in ("returns", "filled")),
            *(percent(row[name], 1) for name in ("mean", "volatility")),
        )
        for row in _coverage(market)
    ]
    headers = ("Asset", "First", "Last", "Returns", "Filled", "Mean", "Volatility")
    output.table(TextTable("Coverage, with annual figures", headers, tuple(rows)))
    output.say()
    output.say("Suspect:" if market.findings else "Nothing looks suspect.")
    for finding in market.findings:
        output.say(f"- {finding.kind}: {finding.message}")
