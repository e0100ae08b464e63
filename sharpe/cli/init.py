"""`sharpe init`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sharpe.cli import output
from sharpe.cli.options import DECIDING, JsonFlag, with_settings
from sharpe.errors import InputError
from sharpe.notices import notice_fields
from sharpe.storage import write_atomic

if TYPE_CHECKING:
    from sharpe.strategy import Settings


@with_settings(*DECIDING, "mixes", "shocks", "schedule", toml_files=True)
def init(
    settings: "Settings",
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Where to write; - prints it. Default: strategy.toml."),
    ] = None,
    full: Annotated[
        bool, typer.Option("--full", help="List every key, and not only the common ones.")
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Write a short, commented strategy file to start from.

    The data files and flags that you give are set in it. A FILE ending in .toml means --out.

    Examples:
    sharpe init  # write strategy.toml
    sharpe init mine.toml prices.csv --max-weight 20%  # with your data and a cap set in it
    sharpe init --full --out -  # print every key with its description
    """
    from sharpe.strategy.settings.template import commented_strategy

    named = [path for path in settings.data.files if path.suffix.lower() == ".toml"]
    targets = [*named, *([out] if out else [])] or [Path("strategy.toml")]
    if len(targets) > 1:
        raise InputError(f"Write to {targets[0]} or to {targets[1]}? Name one strategy file.")
    files = [path for path in settings.data.files if path not in named]
    if missing := [path for path in files if not _exists(path)]:
        raise InputError(f"There is no data file {missing[0]}. To write there, use --out.")
    path, printed = targets[0].expanduser(), str(targets[0]) == "-"
    text = commented_strategy(settings.replace({"data.files": files}), path.parent, full=full)
    if not printed:
        if path.exists() and not force:
            raise InputError(f"{path} exists. Choose another name with --out, or add --force.")
        write_atomic(path, text)
    if as_json:
        written = {"text": text} if printed else {"path": str(path)}
        output.print_json({**written, **notice_fields(())})
    elif printed:
        output.say(text.rstrip())
    else:
        output.say(f"Wrote {path}. Next: sharpe optimize --config {shlex.quote(str(path))}")


def _exists(path: Path) -> bool:
    """Whether a file, a folder or a match of a pattern is there."""
    path = path.expanduser()
    return path.exists() or any(path.parent.glob(path.name))
