"""Turns a command's flags and its strategy file into validated settings."""

import inspect
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sharpe.errors import InputError
from sharpe.text import comma_separated

if TYPE_CHECKING:
    from sharpe.strategy import Settings

JsonFlag = Annotated[
    bool, typer.Option("--json", help="Print one JSON document; all else goes to stderr.")
]
Command = Callable[..., None]

# A flag that sets one of these keys unsets the strategy file's others.
_RIVALS = (
    {"data.files", "data.tickers"},
    {"data.offline", "data.refresh"},
    {"backtest.benchmark", "backtest.benchmark_asset", "backtest.benchmark_ticker"},
)


@dataclass(frozen=True)
class Flag:
    """A flag that overrides the setting `key`. With no `metavar` it is a switch."""

    name: str
    key: str
    metavar: str | None
    help: str
    panel: str | None = None
    many: bool = False

    @property
    def identifier(self) -> str:
        return "flag" + self.name.replace("-", "_")

    def parameter(self) -> inspect.Parameter:
        # Values stay text, so that a flag and its key in the file are validated alike.
        kind = bool if self.metavar is None else list[str] | None if self.many else str | None
        option = typer.Option(
            self.name, metavar=self.metavar, help=self.help, rich_help_panel=self.panel
        )
        return _keyword(self.identifier, Annotated[kind, option], False if kind is bool else None)

    def value(self, given: Any) -> Any:
        if self.many:
            given = [word for text in given for word in comma_separated(text)]
        if not given:  # as from a shell variable that is not set
            raise InputError(f"{self.name} is empty. Give it {self.metavar}, or leave it out.")
        return given


def with_settings(*flags: Flag, toml_files: bool = False) -> Callable[[Command], Command]:
    """Give a command FILE..., --config, --set and `flags`, and pass it their `settings`.

    A command that has a `config` parameter is also told the strategy file's path.
    `toml_files` lets a FILE end in .toml, which otherwise is a forgotten --config.
    """

    def decorate(command: Command) -> Command:
        own = inspect.signature(command).parameters

        def wrapper(
            files: list[str] | None, config: Path | None, pairs: list[str] | None, **given: Any
        ) -> None:
            for name in files or ():
                if name.lower().endswith(".toml") and not toml_files:
                    raise InputError(f"{name} is a strategy file. Give it as --config {name}.")
            chosen = {flag: given.pop(flag.identifier) for flag in flags}
            if "config" in own:
                given["config"] = config
            command(settings=_settings(files, config, pairs or [], chosen), **given)

        parameters = [
            *_COMMON,
            *(
                parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
                for name, parameter in own.items()
                if name not in ("settings", "config")
            ),
            *(flag.parameter() for flag in flags),
        ]
        wrapper.__name__, wrapper.__doc__ = command.__name__, command.__doc__
        wrapper.__annotations__ = {each.name: each.annotation for each in parameters}
        wrapper.__dict__["__signature__"] = inspect.Signature(parameters)
        return wrapper

    return decorate


def parse_value(text: str) -> Any:
    """A TOML value, or else the text itself, so that `5y` and `10%` need no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return text


def _settings(
    files: list[str] | None, config: Path | None, pairs: list[str], chosen: dict[Flag, Any]
) -> "Settings":
    from sharpe.strategy import load_settings

    used = {flag: given for flag, given in chosen.items() if given not in (None, False, [], ())}
    overrides = {flag.key: flag.value(given) for flag, given in used.items()}
    if files:
        overrides["data.files"] = files
    for pair in pairs:
        key, equals, text = pair.partition("=")
        if not equals:
            raise InputError(f"--set {pair} needs KEY=VALUE, as in --set solver.backend=conic.")
        overrides[key.strip()] = None if text.strip() == "default" else parse_value(text.strip())
    for rivals in _RIVALS:
        if any(overrides.get(key) for key in rivals):
            overrides = dict.fromkeys(rivals) | overrides
    return load_settings(config, overrides, labels={flag.key: flag.name for flag in used})


def _keyword(name: str, annotation: Any, default: Any = None) -> inspect.Parameter:
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


_FILES = typer.Argument(metavar="FILE", help="Files of prices or returns.", show_default=False)
_CONFIG = typer.Option("--config", metavar="FILE", help="A strategy file; flags override it.")
_SET = typer.Option(
    "--set", metavar="KEY=VALUE", help="Any key of the strategy file; KEY=default unsets it."
)
_COMMON = (
    _keyword("files", Annotated[list[str] | None, _FILES]),
    _keyword("config", Annotated[Path | None, _CONFIG]),
    _keyword("pairs", Annotated[list[str] | None, _SET]),
)
