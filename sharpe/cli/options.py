"""Turns a command's flags and its strategy file into validated settings."""

import inspect
import tomllib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sharpe.errors import InputError
from sharpe.text import alternatives, comma_separated

if TYPE_CHECKING:
    from sharpe.fields.section import Described
    from sharpe.strategy import Settings

JsonFlag = Annotated[
    bool, typer.Option("--json", help="Print one JSON document; all else goes to stderr.")
]
Command = Callable[..., None]

# The sections of the settings that a decision depends on.
# Current weights may come from a broker's export.
_READING_HOLDINGS = ("rebalance.account", "rebalance.columns", "rebalance.add_lots")
DECIDING = ("data", "window", "scenarios", "constraints", *_READING_HOLDINGS, "costs", "solver")

# A flag that sets one of these keys unsets the strategy file's others.
_RIVALS = (
    {"data.files", "data.tickers"},
    {"data.offline", "data.refresh"},
    {"rebalance.holdings", "rebalance.cash"},
    {"backtest.benchmark", "backtest.benchmark_asset", "backtest.benchmark_ticker"},
)


@dataclass(frozen=True)
class SettingsCommand:
    """A command that takes FILE..., --config, --set and the flags of some settings.

    It is passed their `settings`, and the strategy file's path if it has a `config` parameter.
    """

    command: Command
    sections: tuple[str, ...]
    without: tuple[str, ...]
    toml_files: bool

    @property
    def flags(self) -> "list[Described]":
        from sharpe.strategy.settings.root import DESCRIBED

        keys = dict.fromkeys(
            key
            for section in self.sections
            for key in DESCRIBED
            if section in (key, key.partition(".")[0]) and not key.startswith(self.without)
        )
        return [DESCRIBED[key] for key in keys if DESCRIBED[key].flag]

    def with_flags(self) -> Command:
        """The function that typer runs. Making it loads the settings, which takes a moment."""
        command, flags = self.command, self.flags
        own = inspect.signature(command).parameters

        def wrapper(
            files: list[str] | None, config: Path | None, pairs: list[str] | None, **given: Any
        ) -> None:
            for name in files or ():
                if name.lower().endswith(".toml") and not self.toml_files:
                    raise InputError(f"{name} is a strategy file. Give it as --config {name}.")
            chosen = [(flag, given.pop(_identifier(flag))) for flag in flags]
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
            *map(_parameter, flags),
        ]
        wrapper.__name__, wrapper.__doc__ = command.__name__, command.__doc__
        wrapper.__annotations__ = {each.name: each.annotation for each in parameters}
        wrapper.__dict__["__signature__"] = inspect.Signature(parameters)
        return wrapper


def with_settings(
    *sections: str, without: tuple[str, ...] = (), toml_files: bool = False
) -> Callable[[Command], SettingsCommand]:
    """Give a command the flags of `sections`, but for the keys that start as one of `without`.

    `toml_files` lets a FILE end in .toml, which otherwise is a forgotten --config.
    """
    return lambda command: SettingsCommand(command, sections, without, toml_files)


def as_flag(key: str, values: Sequence[object]) -> str:
    """The wording of the commands: a setting is its flag, or else its key for --set."""
    from sharpe.strategy.settings.root import DESCRIBED

    # Any other key is an argument, or has one of the user's own names in it.
    other = "" if "." in key else "--" + key.replace("_", "-")
    flag = DESCRIBED[key].flag if key in DESCRIBED else other
    if not values:
        return flag or key
    if flag and values == (True,):
        return flag
    words = alternatives(
        str(value).lower() if isinstance(value, bool) else value for value in values
    )
    return f"{flag} {words}" if flag else f"--set {key}={words}"


def parse_value(text: str) -> Any:
    """A TOML value, or else the text itself, so that `5y` and `10%` need no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return text


def _settings(
    files: list[str] | None,
    config: Path | None,
    pairs: list[str],
    chosen: "list[tuple[Described, Any]]",
) -> "Settings":
    from sharpe.strategy import load_settings

    used = [(flag, given) for flag, given in chosen if given not in (None, False, [], ())]
    overrides = {flag.key: _value(flag, given) for flag, given in used}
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
    return load_settings(config, overrides, labels={flag.key: flag.flag for flag, _ in used})


def _identifier(flag: "Described") -> str:
    return "flag" + flag.flag.replace("-", "_")


def _parameter(flag: "Described") -> inspect.Parameter:
    # Values stay text, so that a flag and its key in the file are validated alike.
    kind = (list[str] if flag.repeatable else str) | None if flag.placeholder else bool
    option = typer.Option(
        flag.flag,
        metavar=flag.placeholder or None,
        help=flag.description,
        rich_help_panel=flag.heading,
    )
    return _keyword(_identifier(flag), Annotated[kind, option], False if kind is bool else None)


def _value(flag: "Described", given: Any) -> Any:
    if flag.placeholder == "A,B":
        given = [word for text in given for word in comma_separated(text)]
    if not given:  # as from a shell variable that is not set
        raise InputError(f"{flag.flag} is empty. Give it {flag.placeholder}, or leave it out.")
    return given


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
