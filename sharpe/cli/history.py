"""`sharpe history`."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sharpe.cli import output
from sharpe.cli.options import JsonFlag
from sharpe.errors import InputError
from sharpe.notices import notice_fields
from sharpe.text import TextTable, percent, printable

if TYPE_CHECKING:
    from sharpe.rebalance import History, Run


def history(
    name: Annotated[
        str | None, typer.Argument(metavar="RUN", help="A run's number, or last. Default: all.")
    ] = None,
    state: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The state folder of `sharpe rebalance`.")
    ] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Use this strategy file's state.")
    ] = None,
    verify: Annotated[
        bool, typer.Option("--verify", help="Recompute each certificate from its stored problem.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Export all that is stored of RUN.")
    ] = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print the orders as CSV.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """List, show, verify and export past rebalances.

    Examples:
    sharpe history --config strategy.toml  # every run, and how many of its orders were filled
    sharpe history last --state sharpe-state  # the last run, and what has happened since
    sharpe history --state sharpe-state --verify  # check every certificate again
    """
    from sharpe.rebalance import History
    from sharpe.rebalance.ledger.state import StateFolder
    from sharpe.rebalance.summary import history_csv, orders_csv
    from sharpe.strategy import load_settings

    if as_csv and as_json:
        raise InputError("Choose one of --csv and --json.")
    if out is not None and name is None:
        raise InputError("--out exports one run. Name it, as in `sharpe history last --out DIR`.")
    settings = load_settings(config)
    past = History(StateFolder.locate(state or settings.rebalance.state, config).folder)
    run = None if name is None else past.find(name)
    runs = past.runs if run is None else (run,)
    if verify:
        for each in runs:
            past.verify(each)
    if out is not None and run is not None:
        files = past.files(run)
        output.check_folder(out, files, settings)
        output.save(files, out)

    checked = {"verified": True} if verify else {}
    if as_csv:
        text = history_csv(runs) if run is None else orders_csv(run.plan.orders)
        sys.stdout.write(printable(text) if sys.stdout.isatty() else text)
    elif as_json and run is None:
        overviews = [past.overview(each) for each in runs]
        output.print_json({"runs": overviews, **checked, **notice_fields(())})
    elif as_json and run is not None:
        later = {"superseded_by": past.superseded_by(run), "after": past.after(run).to_dict()}
        output.print_json({**run.to_dict(), **later, **checked})
    elif run is None:
        _list(past, runs)
    else:
        _show(past, run)
    if verify and runs:
        output.note(f"Verified: {len(runs)} of {len(runs)} certificates match their problems.")


def _list(past: "History", runs: Sequence["Run"]) -> None:
    from sharpe.report import order_tables

    if runs:
        output.table(order_tables.history(past, runs), left=3)
    else:
        output.say("No runs yet.")


def _show(past: "History", run: "Run") -> None:
    from sharpe.rebalance.orders import quantity
    from sharpe.rebalance.summary import reconciliation_text, run_text

    if later := past.superseded_by(run):
        output.say(f"Superseded by run {later}.")
    output.say(run_text(run).rstrip())
    rows = [
        (
            each.symbol,
            *map(quantity, (each.shares_before, each.shares_after)),
            *map(percent, (each.weight_before, each.target, each.weight_after)),
        )
        for each in run.plan.positions
    ]
    headers = ("Symbol", "Shares", "Shares after", "Weight", "Target", "Weight after")
    output.table(TextTable("", headers, tuple(rows)))
    if afterwards := reconciliation_text(past.after(run)):
        output.say(f"\nAfterwards. {afterwards}")
    output.say(f"\nRecorded {run.created} by robust-sharpe {run.version}.")
    output.say("\n".join((*run.reading, f"Data fingerprint: {run.fingerprint}")))
