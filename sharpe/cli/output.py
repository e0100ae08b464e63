"""What a command prints and saves. Results go to stdout, and all else to stderr.

In all of it, users' own text stays text.
"""

import math
import os
import shutil
import sys
import textwrap
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sharpe.errors import InputError
from sharpe.notices import ranked
from sharpe.progress import Progress
from sharpe.storage import at_home, to_json, write_together
from sharpe.text import TextTable, aligned, printable

if TYPE_CHECKING:
    from sharpe.strategy import Settings

GRAVE = "!!! SETTLE THIS BEFORE YOU ACT:"

# Longer lines of prose are hard to read, however wide the terminal.
_WIDEST = 100
_LONGEST_TERM = 16
_REDRAW_SECONDS = 0.1  # a bar looks smooth, and drawing it costs nothing to speak of


def say(text: str = "") -> None:
    print(printable(text))


def paragraph(text: str, first: str = "", indent: int = 0) -> None:
    """Prose wrapped to the terminal, after `first`, with later lines indented."""
    width = min(shutil.get_terminal_size((_WIDEST, 0)).columns, _WIDEST)
    for line in textwrap.wrap(
        printable(text),
        max(width, 2 * indent, 40),
        initial_indent=first,
        subsequent_indent=" " * indent,
        break_long_words=False,
        break_on_hyphens=False,
    ):
        print(line)


def definitions(title: str, rows: Sequence[Sequence[str]]) -> None:
    """Terms, each with its sentence beside it."""
    terms = [" ".join(printable(term).split()) for term, _ in rows]
    indent = min(max(map(len, terms), default=0), _LONGEST_TERM) + 4
    if rows:
        say(f"\n{title}")
    for term, (_, text) in zip(terms, rows, strict=True):
        paragraph(text, f"  {term}  ".ljust(indent), indent)


def note(text: str) -> None:
    sys.stdout.flush()  # keeps the order when both streams go to one log
    print(printable(text), file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    """The grave notices come last, under a banner, since the end is what stays on the screen."""
    notices = ranked(warnings)
    for notice in notices:
        if notice.severity != "grave":
            note(f"{'Note' if notice.severity == 'info' else 'Warning'}: {notice}")
    if grave := [notice for notice in notices if notice.severity == "grave"]:
        sys.stdout.flush()
        coloured = sys.stderr.isatty() and not os.environ.get("NO_COLOR")
        print(f"\n\x1b[1;31m{GRAVE}\x1b[0m" if coloured else f"\n{GRAVE}", file=sys.stderr)
        for notice in grave:
            note(f"Warning: {notice}")


def print_json(document: Mapping[str, Any]) -> None:
    sys.stdout.write(to_json(document))


def table(text: TextTable | None, left: int = 1) -> None:
    if text is not None:
        say("\n".join(["", *filter(None, [text.title]), *aligned(text.headers, text.rows, left)]))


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
        auto_refresh=False,  # its thread would keep a backtest from starting workers the quick way
        redirect_stdout=False,
    )
    task = bar.add_task("", visible=False)
    drawn = -math.inf

    def report(label: str, done: int, total: int) -> None:
        nonlocal drawn
        bar.update(task, description=printable(label), completed=done, total=total, visible=True)
        if time.monotonic() - drawn > _REDRAW_SECONDS:
            bar.refresh()
            drawn = time.monotonic()

    with bar:
        yield report


def check_folder(folder: Path, names: Iterable[str], settings: "Settings") -> None:
    """Refuse to write `names` over an input, such as last month's weights.csv."""
    from sharpe.strategy import named_files

    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out {folder} is a file. Give a folder.")
    inputs = {at_home(path).resolve() for path in named_files(settings)}
    if folder.resolve() in inputs:
        raise InputError(f"--out {folder} is read as data. Use another folder.")
    for name in names:
        if (folder / name).resolve() in inputs:
            raise InputError(f"--out would replace the input {folder / name}. Use another folder.")


def save(files: Mapping[str, bytes], folder: Path) -> None:
    write_together({folder / name: content for name, content in files.items()})
    note(f"Wrote {', '.join(files)} to {folder}.")
