"""Terminal output in which users' text stays text. Results go to stdout, all else to stderr."""

import math
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from sharpe.progress import Progress
from sharpe.storage import to_json
from sharpe.text import printable


def say(text: str = "") -> None:
    print(printable(text))


def note(text: str) -> None:
    sys.stdout.flush()  # keeps the order when both streams go to one log
    print(printable(text), file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    for warning in dict.fromkeys(warnings):
        note(f"Warning: {warning}")


def print_json(document: Mapping[str, Any]) -> None:
    sys.stdout.write(to_json(document))


def number(value: float | None, digits: int = 3) -> str:
    if value is None or not math.isfinite(value):
        return "n/a"
    return f"{value:z,.{digits}f}"


def percent(value: float | None, digits: int = 2) -> str:
    if value is None or not math.isfinite(value):
        return "n/a"
    return f"{value:z,.{digits}%}"


def table(title: str, headers: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> None:
    """Print aligned columns, the first `left` of them flush left. No cell is ever cut short."""
    from rich.cells import cell_len

    lines = [[" ".join(printable(cell).split()) for cell in row] for row in (headers, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    say()
    if title:
        say(title)
    for line in lines:
        padding = [" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)]
        cells = [
            cell + pad if place < left else pad + cell
            for place, (cell, pad) in enumerate(zip(line, padding, strict=True))
        ]
        print("  ".join(cells).rstrip())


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
