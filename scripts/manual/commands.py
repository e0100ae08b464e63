"""The reference of the commands and their flags, from the commands themselves."""

import inspect
from collections.abc import Iterator
from typing import Any

import typer

from sharpe import cli
from sharpe.cli.help_page import example_lines, flag_help, flag_term
from sharpe.strategy.settings.root import DESCRIBED

from . import markdown
from .settings import shown_default

_INTRODUCTION = """\
This page lists every flag. [The command line](../cli.md) explains how to use them, and
`sharpe COMMAND --help` prints the same facts. A flag that changes a result stands for a key of the
[strategy file](settings.md). Most of those are shared by several commands, so they are listed once,
[by topic](#flags-by-topic), after the commands."""
_FLAGS = {each.flag: each for each in DESCRIBED.values() if each.flag}


def page() -> str:
    commands = typer.main.get_command(cli._application("")).commands
    topics: dict[str, dict[str, Any]] = {}
    for command in commands.values():
        for parameter in filter(_is_setting, command.params):
            topics.setdefault(parameter.rich_help_panel, {})[parameter.opts[0]] = parameter
    blocks = ["# Commands and flags", _INTRODUCTION]
    for name, command in commands.items():
        blocks += _command(name, command, topics)
    blocks.append("## Flags by topic")
    for topic, parameters in topics.items():
        rows = [
            (f"`{flag_term(parameter)}`", f"`{_FLAGS[flag].key}`", _meaning(parameter))
            for flag, parameter in parameters.items()
        ]
        blocks += [f"### {topic}", markdown.table(("Flag", "Key", "Meaning"), rows)]
    return markdown.page(blocks)


def _is_setting(parameter: Any) -> bool:
    return parameter.name.startswith("flag_")


def _meaning(parameter: Any) -> str:
    text = flag_help(parameter)
    default = shown_default(_FLAGS[parameter.opts[0]]).replace('"', "")
    stated = parameter.is_flag or not default or "default" in text.lower()
    return text if stated else f"{text} Default: {default}."


def _command(name: str, command: Any, topics: dict[str, dict[str, Any]]) -> Iterator[str]:
    prose, _, examples = inspect.cleandoc(command.help).partition("Examples:")
    yield f"## `sharpe {name}`"
    yield from map(markdown.paragraph, prose.strip().split("\n\n"))
    yield markdown.code("console", "\n".join(map(str.strip, example_lines(examples))))
    own = [each for each in command.params if not _is_setting(each) and not each.hidden]
    yield markdown.table(("Flag", "Meaning"), [(f"`{flag_term(p)}`", flag_help(p)) for p in own])

    taken, links = {parameter.opts[0] for parameter in command.params}, []
    for topic, flags in topics.items():
        has, lacks = [f for f in flags if f in taken], [f for f in flags if f not in taken]
        word, few = ("only", has) if len(has) <= len(lacks) else ("except", lacks)
        remark = f" ({word} {', '.join(f'`{flag}`' for flag in few)})" if few else ""
        if has:
            links.append(f"- [{topic}](#{markdown.anchor(topic)}){remark}")
    if links:
        yield "It also takes the flags of these topics:"
        yield "\n".join(links)
