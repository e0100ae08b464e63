"""`sharpe optimize`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sharpe.cli import output
from sharpe.cli.options import DECIDING, JsonFlag, with_settings
from sharpe.cli.saving import check_folder
from sharpe.errors import NotCertifiedError
from sharpe.notices import notice_fields
from sharpe.storage import write_together

if TYPE_CHECKING:
    from sharpe.strategy import Settings


@with_settings(*DECIDING)
def optimize(
    settings: "Settings",
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Save result.json, weights.csv and the problem here."),
    ] = None,
    explained: Annotated[
        bool,
        typer.Option(
            "--explain",
            help="Add Sharpe by scenario, the price of robustness, the frontier, the cost of "
            "each limit and the return that unheld assets would need.",
        ),
    ] = False,
    cross_check: Annotated[
        bool, typer.Option("--cross-check", help="Also solve the one-shot cone program.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Find the weights with the best worst-case Sharpe ratio, and prove it.

    With no FILE, --tickers or --scenarios, it runs on the bundled sample.
    """
    from sharpe.cli.allocation_tables import print_allocation
    from sharpe.portfolio import result_files
    from sharpe.strategy import allocate, dump_settings, explain

    with output.progress() as report:
        decision = allocate(settings, cross_check=cross_check, progress=report)
    document = decision.to_dict()
    explanation = explain(decision.result) if explained else None
    if explanation is not None:
        document["explanation"] = explanation.to_dict()
        document |= notice_fields((*decision.warnings, *explanation.warnings))
    if out is not None:
        files = result_files(
            decision.result, {**document, "settings": dump_settings(settings, out)}
        )
        check_folder(out, files, settings)
        write_together({out / name: content for name, content in files.items()})

    for line in decision.reading:
        (output.note if as_json else output.say)(line)
    output.warn(document["warnings"])
    if as_json:
        output.print_json(document)
    else:
        print_allocation(decision, explanation)
    if out is not None:
        output.note(f"Saved in {out}. `sharpe verify {shlex.quote(str(out))}` checks it again.")
    if not decision.result.certificate.certified:
        output.note("Error: these weights are not certified. Do not trade on them.")
        raise typer.Exit(NotCertifiedError.exit_code)
