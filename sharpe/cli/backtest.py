"""`sharpe backtest`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sharpe.cli import output
from sharpe.cli.options import DECIDING, JsonFlag, with_settings

if TYPE_CHECKING:
    from sharpe.backtest import Backtest
    from sharpe.strategy import Settings

SIMULATING = (*DECIDING, "schedule", "expanding", "backtest")


# A backtest estimates its own scenarios.
@with_settings(*SIMULATING, "mixes", without=("scenarios.file",))
def backtest(
    settings: "Settings",
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the report and CSV files here.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Test the strategy out of sample, beside simpler ones and your own.

    Examples:
    sharpe backtest  # the bundled sample
    sharpe backtest prices.csv --window 5y --cost-bps 10 --out results  # with a report
    sharpe backtest prices.csv --mix "60/40=SPY:60%,IEF:40%" --benchmark-asset SPY  # against yours
    sharpe backtest prices.csv --initial 100000 --contribution 500  # saving each month
    """
    from sharpe.backtest import run_backtest
    from sharpe.data import load_market
    from sharpe.report.backtest_exports import BACKTEST_FILES, backtest_files

    if out is not None:
        output.check_folder(out, BACKTEST_FILES, settings)
    with output.progress() as report:
        market = load_market(settings.data, progress=report)
        result = run_backtest(market, settings, progress=report)
    if as_json:
        output.note("\n".join(result.reading))
    else:
        _print(result)
    output.warn(result.warnings)
    if out is not None:
        output.save(backtest_files(result), out)
    if as_json:
        output.print_json(result.to_dict())


def _print(result: "Backtest") -> None:
    from sharpe.report import backtest_tables as tables

    output.paragraph(result.verdict)
    output.table(tables.metrics(result))
    output.table(tables.against_benchmark(result))
    if result.comparisons:
        output.say("\n".join(["", *(each.sentence for each in result.comparisons)]))
    if len(result.predictions):
        output.table(tables.predictions(result))
        output.paragraph(tables.IN_SAMPLE)
    output.table(tables.windows(result))
    output.say("\n".join(["", "Data and assumptions", *result.reading, *result.assumptions]))
