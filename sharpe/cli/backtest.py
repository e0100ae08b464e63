"""`sharpe backtest`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sharpe.cli import flags, output
from sharpe.cli.options import Flag, JsonFlag, with_settings
from sharpe.cli.saving import check_folder, save

if TYPE_CHECKING:
    from sharpe.backtest import Backtest
    from sharpe.strategy import Settings

_flag = partial(Flag, panel="Backtest")

# What a sweep takes too. A backtest starts from cash and estimates its own scenarios.
SIMULATION = (
    *flags.DATA,
    *(flag for flag in flags.STRATEGY if flag.name != "--scenarios"),
    *flags.SCHEDULE,
    _flag("--expanding", "expanding", None, "Let the window grow from its first length."),
    _flag(
        "--lag", "backtest.lag", "N", "Rows from decision to trade. Default: 1 if daily, else 0."
    ),
    _flag("--borrow-bps", "backtest.borrow_bps", "BP", "Annual fee on short positions."),
    _flag(
        "--strategies",
        "backtest.strategies",
        "A,B",
        "Any of robust, nominal, min-risk, equal-weight, inverse-volatility and hrp.",
        many=True,
    ),
)


@with_settings(
    *SIMULATION,
    _flag("--benchmark", "backtest.benchmark", "FILE", "One series of prices or returns."),
    _flag("--benchmark-ticker", "backtest.benchmark_ticker", "SYMBOL", "A Yahoo symbol."),
    _flag("--benchmark-asset", "backtest.benchmark_asset", "NAME", "An asset of the data."),
)
def backtest(
    settings: "Settings",
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the report and CSV files here.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Test the strategy out of sample, beside simpler ones."""
    from sharpe.backtest import run_backtest
    from sharpe.data import load_market
    from sharpe.report.backtest_exports import BACKTEST_FILES, backtest_files

    if out is not None:
        check_folder(out, BACKTEST_FILES, settings)
    with output.progress() as report:
        market = load_market(settings.data, progress=report)
        result = run_backtest(market, settings, progress=report)
    (output.note if as_json else output.say)("\n".join(result.reading))
    if not as_json:
        _print(result)
    output.warn(result.warnings)
    if out is not None:
        save(backtest_files(result), out)
    if as_json:
        output.print_json(result.to_dict())


def _print(result: "Backtest") -> None:
    from sharpe.report import backtest_tables as tables

    output.say("\n".join(result.assumptions))
    for table in (tables.metrics(result), tables.windows(result)):
        output.table(table.title, table.headers, table.rows)
    if len(result.predictions):
        table = tables.predictions(result)
        output.table(table.title, table.headers, table.rows)
        output.say(tables.IN_SAMPLE)
    if result.comparisons:
        output.say()
    for comparison in result.comparisons:
        output.say(comparison.sentence)
