"""`sharpe sweep`."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sharpe.cli import output
from sharpe.cli.backtest import SIMULATING
from sharpe.cli.options import JsonFlag, parse_value, with_settings
from sharpe.errors import InputError
from sharpe.text import comma_separated, suggestion

if TYPE_CHECKING:
    from sharpe.strategy import Settings

_GRID_HELP = "A flag's name or a key, with its values: window=3y,5y."


_NO_FLAGS = ("backtest.benchmark", "backtest.initial", "backtest.contribution", "backtest.jobs")


@with_settings(*SIMULATING, without=("scenarios.file", *_NO_FLAGS))
def sweep(
    settings: "Settings",
    grid: Annotated[list[str] | None, typer.Option(metavar="KEY=A,B", help=_GRID_HELP)] = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Holds the results, and the cells to resume from.")
    ] = Path("sweep"),
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Processes. Default: one per core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Backtest a grid of settings, and discount the winner for the search.

    It also shows what choosing the best setting so far, month by month, would have earned.

    Examples:
    sharpe sweep prices.csv --grid window=3y,5y,10y --cost-bps 10  # three backtests
    sharpe sweep prices.csv --grid rebalance=monthly,annual --grid max-weight=25%,default  # four
    sharpe backtest --config sweep/best.toml  # the winner in full
    """
    from sharpe.backtest import run_sweep
    from sharpe.data import load_market
    from sharpe.report.backtest_exports import SWEEP_FILES, sweep_files
    from sharpe.report.backtest_tables import sweep_cells

    values = _parse_grid(grid or [])
    output.check_folder(out, SWEEP_FILES, settings)
    try:
        with _sigterm_interrupts(), output.progress() as report:
            market = load_market(settings.data, progress=report)
            result = run_sweep(
                market,
                values,
                settings,
                folder=out,
                jobs=jobs,
                scheduler=scheduler,
                progress=report,
            )
    except KeyboardInterrupt:
        output.note(f"Interrupted. Finished cells are in {out}; the same command resumes.")
        raise
    if not as_json:
        output.say(result.sentence)
        for part in (result.runner_up, result.walk_forward):
            if part is not None:
                output.say(part.sentence)
        output.table(sweep_cells(result), left=1 + len(result.keys))
        output.say()
    say = output.note if as_json else output.say
    say("\n".join(market.reading))
    if result.resumed:
        say(f"{result.resumed} of {len(result.table)} cells were read back from {out}.")
    output.warn(result.warnings)
    output.save(sweep_files(result, out), out)
    if as_json:
        output.print_json(result.to_dict())


@contextmanager
def _sigterm_interrupts() -> Iterator[None]:
    """Left to itself, SIGTERM would end this process and leave its workers running."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def _parse_grid(axes: list[str]) -> dict[str, list[Any]]:
    keys = {flag.flag.removeprefix("--"): flag.key for flag in sweep.flags}
    grid: dict[str, list[Any]] = {}
    for axis in axes:
        name, _, text = (part.strip() for part in axis.partition("="))
        key = keys.get(name.removeprefix("--").replace("_", "-"), name)
        if "-" in key and "." not in key:
            raise InputError(f"--grid: {name} is not a flag of a sweep.{suggestion(name, keys)}")
        values = parse_value(text)
        if not isinstance(values, list):
            words = comma_separated(text)
            values = [None if word == "default" else parse_value(word) for word in words]
        if not values:
            raise InputError(f"--grid {axis} needs KEY=A,B, as in --grid window=3y,5y.")
        if key in grid:
            raise InputError(f"--grid names {key} twice. Give all its values at once.")
        grid[key] = values
    return grid
