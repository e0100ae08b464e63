"""`sharpe backtest`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sharpe.cli import output
from sharpe.cli.options import DECIDING, JsonFlag, with_settings
from sharpe.cli.saving import check_folder, save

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
