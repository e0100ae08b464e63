"""A command's `--help`: what it does, its examples, and then its flags under their headings."""

import inspect
import re
import shutil
import textwrap
from collections.abc import Iterator
from typing import Any

# The column at which a flag's description starts, and the widest that a line gets.
_INDENT, _WIDEST = 28, 100
_OWN_HEADING = "Options"
_SELDOM_NEEDED = ("Yahoo", "Reading files", "Solver")


def help_page(command: Any, context: Any) -> str:
    """The text for a click command, whose docstring may end with `Examples:`, one a line."""
    width = max(min(shutil.get_terminal_size((_WIDEST, 0)).columns, _WIDEST), 2 * _INDENT)
    prose, _, examples = inspect.cleandoc(command.help or "").partition("Examples:")
    parameters = [p for p in command.get_params(context) if not getattr(p, "hidden", False)]
    arguments = "".join(f" {flag_term(p)}" for p in parameters if p.param_type_name == "argument")
    blocks = [f"Usage: {context.command_path} [OPTIONS]{arguments}"]
    blocks += [textwrap.fill(text, width) for text in prose.strip().split("\n\n")]
    if examples:
        blocks.append("\n".join(["Examples:", *example_lines(examples)]))

    headed: dict[str, list[str]] = {_OWN_HEADING: []}
    for parameter in parameters:
        heading = getattr(parameter, "rich_help_panel", None)
        lines = headed.setdefault(heading if isinstance(heading, str) else _OWN_HEADING, [])
        lines += _entry(flag_term(parameter), flag_help(parameter), width)
    for heading in sorted(headed, key=_SELDOM_NEEDED.__contains__):
        blocks.append("\n".join([f"{heading}:", *headed[heading]]))
    return "\n\n".join(blocks)


def example_lines(text: str) -> Iterator[str]:
    """Each comment goes above its command, which is never wrapped, so that it can be pasted."""
    for line in filter(str.strip, text.splitlines()):
        command, *comment = re.split(r"\s+# ", line.strip(), maxsplit=1)
        yield from (f"  # {words}" for words in comment)
        yield f"  {command}"


def flag_term(parameter: Any) -> str:
    placeholder = parameter.metavar or parameter.name.upper()
    if parameter.param_type_name == "argument":
        name = placeholder.removesuffix("...") + "..." * (parameter.nargs == -1)
        return name if parameter.required else f"[{name}]"
    flags = ", ".join([*parameter.opts, *parameter.secondary_opts])
    return flags if parameter.is_flag else f"{flags} {placeholder}"


def flag_help(parameter: Any) -> str:
    text = parameter.help or ""
    if getattr(parameter, "multiple", False) and parameter.metavar != "A,B":
        text += " Can be repeated."
    default = parameter.default
    if isinstance(default, str | int | float) and default and "default" not in text.lower():
        text += f" Default: {default}."
    return text


def _entry(term: str, text: str, width: int) -> list[str]:
    margin, head = " " * _INDENT, f"  {term}  "
    lines = textwrap.wrap(text, width - _INDENT, break_on_hyphens=False) or [""]
    first = head.ljust(_INDENT) + lines.pop(0) if len(head) <= _INDENT else head
    return [first.rstrip(), *(margin + line for line in lines)]
