"""`sharpe optimize`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sharpe.cli import output
from sharpe.cli.options import DECIDING, JsonFlag, with_settings
from sharpe.errors import InputError, NotCertifiedError
from sharpe.notices import notice_fields
from sharpe.storage import write_together

if TYPE_CHECKING:
    from sharpe.strategy import Settings


@with_settings(*DECIDING, "mixes", "shocks")
def optimize(
    settings: "Settings",
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Save result.json, weights.csv and the problem here."),
    ] = None,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write one self-contained HTML page that prints well."),
    ] = None,
    explained: Annotated[
        bool,
        typer.Option(
            "--explain",
            help="Add the scenarios that bind, the price of robustness, the frontier and the cost "
            "of each limit.",
        ),
    ] = False,
    cross_check: Annotated[
        bool, typer.Option("--cross-check", help="Also solve the one-shot cone program.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Find the weights with the best worst-case Sharpe ratio, say why, and prove it.

    With no FILE, --tickers or --scenarios, it runs on the bundled sample.

    Examples:
    sharpe optimize  # try it on the bundled sample
    sharpe optimize prices.csv --risk-free 3% --max-weight 25%  # your own data, with a cap
    sharpe optimize --tickers SPY,IEF,GLD --mix "60/40=SPY:60%,IEF:40%"  # against a 60/40
    sharpe optimize prices.csv --current mine.csv --shock SPY=-30%  # what would I lose?
    sharpe optimize prices.csv --report allocation.html  # a page to print or hand on
    """
    from sharpe.cli.answer import print_answer
    from sharpe.portfolio import result_files
    from sharpe.strategy import assess, dump_settings

    if report is not None:
        _check_report(report := report.expanduser(), settings)
    with output.progress() as progress:
        assessment = assess(settings, cross_check=cross_check, progress=progress)
    explanation = assessment.explanation if explained else None
    document = assessment.to_dict()
    if explanation is not None:
        document["explanation"] = explanation.to_dict()
        document |= notice_fields((*assessment.warnings, *explanation.warnings))

    files: dict[Path, bytes] = {}
    if out is not None:
        saved = {**document, "settings": dump_settings(settings, out)}
        contents = result_files(assessment.result, saved)
        output.check_folder(out, contents, settings)
        files = {out / name: content for name, content in contents.items()}
    if report is not None:
        from sharpe.report.allocation_report import allocation_html

        files[report] = allocation_html(assessment).encode()
    if files:
        write_together(files)

    if as_json:
        output.note("\n".join(assessment.decision.reading))
        output.print_json(document)
    else:
        print_answer(assessment, explanation)
    if out is not None:
        output.note(f"Saved in {out}. `sharpe verify {shlex.quote(str(out))}` checks it again.")
    if report is not None:
        output.note(f"Wrote the report to {report}. Open it in a browser, and print it for a PDF.")
    output.warn(document["warnings"])
    if not assessment.result.certificate.certified:
        output.note("Error: these weights are not certified. Do not trade on them.")
        raise typer.Exit(NotCertifiedError.exit_code)


def _check_report(path: Path, settings: "Settings") -> None:
    """Refuse a name under which the page would replace data, or would not open."""
    from sharpe.strategy import named_files

    if path.is_dir():
        raise InputError(f"--report {path} is a folder. Name a file, such as allocation.html.")
    if path.resolve() in {given.resolve() for given in named_files(settings)}:
        raise InputError(f"--report would replace the input {path}. Choose another name.")
    if path.suffix.lower() not in (".html", ".htm") and (path.suffix or path.exists()):
        raise InputError(
            f"--report writes a web page, so name it {path.with_suffix('.html').name}. For a PDF, "
            "print that page from a browser."
        )
