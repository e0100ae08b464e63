"""`sharpe rebalance`."""

import sys
from contextlib import ExitStack
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sharpe.cli import output
from sharpe.cli.options import DECIDING, JsonFlag, with_settings
from sharpe.errors import InputError

if TYPE_CHECKING:
    from sharpe.rebalance import Outcome
    from sharpe.strategy import Settings


@with_settings("rebalance", "schedule", *DECIDING, without=("constraints.current",))
def rebalance(
    settings: "Settings",
    config: Path | None,
    as_of: Annotated[
        str | None,
        typer.Option(
            metavar="DATE", help="The day of the run, and the --end of the data. Default: today."
        ),
    ] = None,
    deposit: Annotated[
        float, typer.Option(metavar="AMOUNT", help="New cash that the holdings do not show.")
    ] = 0,
    withdraw: Annotated[
        float, typer.Option(metavar="AMOUNT", help="Cash to raise for a withdrawal.")
    ] = 0,
    force: Annotated[
        bool, typer.Option("--force", help="Act though not due, and supersede the last run.")
    ] = False,
    cancel_withdrawal: Annotated[
        bool,
        typer.Option("--cancel-withdrawal", help="Release the cash set aside for a withdrawal."),
    ] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Store nothing.")] = False,
    quiet: Annotated[
        bool, typer.Option("--quiet", help="Print nothing when there is nothing to do.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """List the orders that bring the holdings to the strategy's target, when that is due.

    It first checks the holdings against its ledger. It places no orders, and is safe to run every
    day.

    Examples:
    sharpe rebalance prices.csv --cash 100000 --dry-run  # what a new account would buy
    sharpe rebalance --config strategy.toml --quiet  # the daily run of a scheduler
    sharpe rebalance --config strategy.toml --deposit 5000 --buy-only --force  # invest a deposit
    sharpe rebalance --config strategy.toml --accept-holdings  # go on after checking a stop
    """
    from sharpe.rebalance import run_rebalance
    from sharpe.rebalance.ledger.state import StateFolder
    from sharpe.rebalance.orders import exact

    if not (0 <= deposit < float("inf") and 0 <= withdraw < float("inf")):
        raise InputError("--deposit and --withdraw each take an amount of 0 or more.")
    state = StateFolder.locate(settings.rebalance.state, config, settings.rebalance.holdings)
    with ExitStack() as showing_progress:

        def deliver(outcome: "Outcome") -> None:
            showing_progress.close()
            if as_json:
                output.warn(outcome.warnings)
                output.print_json(outcome.to_dict())
            elif not (quiet and outcome.idle):
                _print(outcome)
            sys.stdout.flush()  # a closed pipe must fail before the orders count as delivered

        run_rebalance(
            settings.replace({"rebalance.state": state.folder}),
            as_of=_day(as_of),
            cash_flow=float(exact(deposit) - exact(withdraw)),
            force=force,
            dry_run=dry_run,
            progress=showing_progress.enter_context(output.progress()),
            cancel_withdrawal=cancel_withdrawal,
            deliver=deliver,
        )


def _day(text: str | None) -> date | None:
    from sharpe.fields.values import parse_day

    try:
        return None if text is None else parse_day(text)
    except ValueError:
        raise InputError(f"--as-of {text} is not a date. Write it as 2025-01-31.") from None


def _print(outcome: "Outcome") -> None:
    from sharpe.rebalance.summary import plan_text, reconciliation_text

    output.say(outcome.message)
    if outcome.status == "already-done" and outcome.orders:
        output.say("These are its orders, not new ones. Do not place them twice.")
    if outcome.has_plan:
        output.say(f"\n{plan_text(outcome.run.plan)}\n")
    if checked := reconciliation_text(outcome.reconciliation):
        output.say(f"{checked}\n")
    if outcome.status == "orders":
        output.say("\n".join(outcome.reading))
    if outcome.has_plan and outcome.folder:
        output.say(f"Orders file: {outcome.folder / 'orders.csv'}")
    if outcome.next_due:
        output.say(f"Next due by the calendar: the first close from {outcome.next_due}.")
    output.warn(outcome.warnings)
