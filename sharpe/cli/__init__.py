"""The `sharpe` command. Each subcommand is the function named as its module."""

import gc
import io
import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import wraps
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from sharpe import __version__
from sharpe.cli import output
from sharpe.cli.options import SettingsCommand, as_flag
from sharpe.errors import InfeasibleError, InputError, SharpeError
from sharpe.notices import Notice, notice_fields
from sharpe.storage import at_home
from sharpe.wording import worded

__all__ = ["main"]

COMMANDS = (
    "optimize",
    "verify",
    "data",
    "backtest",
    "sweep",
    "rebalance",
    "history",
    "init",
    "app",
)
UNEXPECTED, INTERRUPTED, BROKEN_PIPE = 1, 130, 141

# \b keeps click from rewrapping the lines.
_FIRST_STEPS = """\b
Examples:
  sharpe optimize                            try it on the bundled sample
  sharpe optimize prices.csv --report a.html your own data, and a page
  sharpe backtest prices.csv                 would it have helped?
  sharpe app                                 do it all in a browser
  sharpe optimize --help                     a command's flags and examples
"""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command and exit with its code. Every failure is a message, never a traceback."""
    own_process = arguments is None
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows would write a file or a pipe in its code page. A console may lack a letter.
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    try:
        code = _run(arguments or ["--help"], own_process)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has gone, as with `| head`; Python would complain again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        code = BROKEN_PIPE
    sys.exit(code)


@contextmanager
def _importing() -> Iterator[None]:
    """Modules live as long as the process, so time spent searching them for garbage is lost."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _run(arguments: list[str], own_process: bool = False) -> int:
    try:
        # Invoked directly: typer's own loop would report a closed pipe as a failure.
        with _importing() if own_process else nullcontext():
            command = typer.main.get_command(_application(arguments[0]))
        with worded(as_flag), command.make_context("sharpe", list(arguments)) as context:
            command.invoke(context)
        return 0
    except typer.Exit as stop:
        return stop.exit_code
    except (KeyboardInterrupt, typer.Abort):
        return INTERRUPTED
    except BrokenPipeError:
        raise
    except Exception as error:
        if os.environ.get("SHARPE_DEBUG"):
            raise
        failure = _describe(error, arguments[0])
        reconciliation = getattr(error, "reconciliation", None)
        notice = _as_notice(error, failure)
        found = {"reconciliation": reconciliation.to_dict()} if reconciliation else {}
    output.note(f"Error: {failure['message']}")
    if "--json" in arguments:
        verdict = {"verified": False} if arguments[0] == "verify" else {}
        output.print_json({**verdict, **found, "error": failure, **notice_fields([notice])})
    return int(failure["exit_code"])


class _Command(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        from sharpe.cli.help_page import help_page

        formatter.write(help_page(self, ctx))


def _application(wanted: str) -> typer.Typer:
    application = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        epilog=_FIRST_STEPS,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    application.callback()(_sharpe)
    for name in [wanted] if wanted in COMMANDS else COMMANDS:
        command = getattr(import_module(f"sharpe.cli.{name}"), name)
        function = command.command if isinstance(command, SettingsCommand) else command
        summary = " ".join((function.__doc__ or "").strip().partition("\n\n")[0].split())
        if wanted in ("-h", "--help", "--version"):  # these need not wait for the settings to load
            function = _unused
        elif isinstance(command, SettingsCommand):
            function = command.with_flags()
        application.command(name, cls=_Command, short_help=summary)(_with_home(function))
    return application


def _with_home(command: Callable[..., None]) -> Callable[..., None]:
    """The command with `~` expanded in its paths."""

    @wraps(command)
    def expanded(**given: Any) -> None:
        command(**{name: at_home(v) if isinstance(v, Path) else v for name, v in given.items()})

    return expanded


def _unused() -> None:
    """Stands for a command in the list of commands."""


def _print_version(wanted: bool) -> None:
    if wanted:
        output.say(f"robust-sharpe {__version__}")
        raise typer.Exit


def _sharpe(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Worst-case Sharpe ratio portfolios, each with a certificate of optimality."""


def _as_notice(error: Exception, failure: dict[str, Any]) -> Notice:
    """The failure as a grave notice, with the code and the remedy that it was raised with."""
    if error.args and isinstance(told := error.args[0], Notice):
        return told.replace_facts(message=failure["message"], severity="grave")
    code = re.sub("(?<!^)(?=[A-Z])", "-", failure["type"]).lower()
    return Notice(failure["message"], code, "grave")


def _describe(error: Exception, command: str) -> dict[str, Any]:
    # typer's usage errors have no public base class in every release that we support.
    if hasattr(error, "format_message"):
        topic = f"sharpe {command}" if command in COMMANDS else "sharpe"
        error = InputError(f"{error.format_message().rstrip('.')}. See `{topic} --help`.")
    if isinstance(error, SharpeError):
        message, code = str(error), error.exit_code
    elif isinstance(error, MemoryError):
        message, code = "Out of memory. Use fewer assets, rows or scenarios.", UNEXPECTED
    else:
        message = f"Unexpected {type(error).__name__}: {error}. SHARPE_DEBUG=1 shows where."
        code = UNEXPECTED
    failure = {"type": type(error).__name__, "message": message, "exit_code": code}
    if isinstance(error, InfeasibleError):
        failure["conflict"] = error.conflict
    return failure
