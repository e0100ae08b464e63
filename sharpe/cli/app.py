"""`sharpe app`."""

import socket
from pathlib import Path
from typing import Annotated

import typer

from sharpe.cli import output
from sharpe.errors import InputError
from sharpe.notices import Notice

_SCRIPT = Path(__file__).parents[1] / "ui" / "start" / "app.py"


def app(
    port: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=65535, help="Default: 8501, or the next free one."),
    ] = None,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="The address to listen on. There is no login.")
    ] = "localhost",
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Do not open a browser window.")
    ] = False,
    config: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Open this strategy file, and show its past rebalances."),
    ] = None,
    shared: Annotated[
        bool,
        typer.Option(
            "--shared", help="Keep each browser's work apart, as on any address but localhost."
        ),
    ] = False,
) -> None:
    """Open the app in a browser. Ctrl+C stops it.

    Examples:
    sharpe app  # start it, and open a browser window
    sharpe app --config strategy.toml  # on a strategy, which it never changes
    sharpe app --port 8600 --no-browser  # on another port, with no window
    """
    from streamlit.web import cli

    from sharpe.ui import hosting

    local = host in hosting.LOOPBACK and not shared
    if config is not None and not local:
        raise InputError(
            "--config would show your files to every visitor. Use it on localhost and without "
            "--shared, or let each visitor upload the strategy."
        )
    _check_address(host, port)
    hosting.SERVER = hosting.Server(
        local, None if config is None else hosting.StrategyFile.read(config)
    )
    if host not in hosting.LOOPBACK:
        message = f"The app has no login: anyone who can reach {host} can use it."
        output.warn([Notice(message, "no-login")])
    arguments = ["run", str(_SCRIPT), f"--server.address={host}"]
    if port is not None:
        arguments.append(f"--server.port={port}")
    if no_browser:
        arguments.append("--server.headless=true")
    cli.main(arguments, prog_name="streamlit", standalone_mode=False)


def _check_address(host: str, port: int | None) -> None:
    if not host.strip():  # to a socket, that means every address
        raise InputError("--host is empty. Leave it out to listen on localhost.")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port or 0), family=family).close()
    except OSError as error:
        place = host if port is None else f"port {port} of {host}"
        reason = str(error.strerror).partition(" (")[0]
        raise InputError(
            f"Cannot listen on {place}: {reason}. Choose another --port or --host."
        ) from None
