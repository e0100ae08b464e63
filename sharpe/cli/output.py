"""Terminal output in which users' text stays text. Results go to stdout, all else to stderr."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from sharpe.notices import ranked
from sharpe.progress import Progress
from sharpe.storage import to_json
from sharpe.text import aligned, printable


def say(text: str = "") -> None:
    print(printable(text))


def note(text: str) -> None:
    sys.stdout.flush()  # keeps the order when both streams go to one log
    print(printable(text), file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    for notice in ranked(warnings):
        note(f"{'Note' if notice.severity == 'info' else 'Warning'}: {notice}")


def print_json(document: Mapping[str, Any]) -> None:
    sys.stdout.write(to_json(document))


def table(title: str, headers: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> None:
    say("\n".join(["", *filter(None, [title]), *aligned(headers, rows, left)]))


@contextmanager
def progress() -> Iterator[Progress]:
    """Yield `report(label, done, total)`, which draws a bar if stderr is a terminal."""
    if not sys.stderr.isatty():
        yield lambda label, done, total: None
        return

    from rich import progress as bars
    from rich.console import Console

    bar = bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task("", visible=False)

    def report(label: str, done: int, total: int) -> None:
        bar.update(task, description=printable(label), completed=done, total=total, visible=True)

    with bar:
        yield report
