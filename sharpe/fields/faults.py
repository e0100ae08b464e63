"""Pydantic's validation errors, put in plain words."""

import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from pydantic import BaseModel, ValidationError

from sharpe.fields.keys import locate, sections_in
from sharpe.fields.values import TAG
from sharpe.text import listing, suggestion

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

_MOST = 8  # lines; more are seldom separate mistakes
_PLAIN = {
    "float_parsing": "it must be a number",
    "float_type": "it must be a number",
    "int_parsing": "it must be a whole number",
    "int_type": "it must be a whole number",
    "int_from_float": "it must be a whole number",
    "string_type": "it must be text in quotes",
    "path_type": "it must be a file name in quotes",
    "tuple_type": "it must be a list in square brackets",
    "dict_type": "it must be a table",
    "model_type": "it must be a table",
    "string_too_short": "it must not be empty",
    "bool_parsing": "it must be true or false",
    "too_short": "it lists too few",
}


def describe_errors(
    error: ValidationError,
    root: type[BaseModel],
    source: str | None = None,
    labels: Mapping[str, str] | None = None,
) -> str:
    """One line per wrong key."""
    labels = labels or {}
    lines: dict[str, str] = {}
    for detail in error.errors(include_url=False):
        location = [part for part in detail["loc"] if not str(part).startswith(TAG)]
        key, _ = locate(root, location)
        if detail["type"] == "extra_forbidden":
            key, line = _unknown(root, location)
        elif detail["type"] == "missing":
            line = f"{key} is missing."
        else:
            line = _wrong(detail, labels.get(key.partition("[")[0], key))
        if detail["type"] == "model_type":
            line += _known(locate(root, [*location, ""])[1].model_fields)
        # A union fails once per member; the first says enough.
        flagged = key.partition("[")[0] in labels
        lines.setdefault(key, f"{source}: {line}" if source and not flagged else line)
    shown = list(lines.values())[:_MOST]
    if len(lines) > _MOST:
        shown.append(f"{len(lines) - _MOST} more settings are wrong.")
    return "\n".join(shown)


def _wrong(detail: "ErrorDetails", name: str) -> str:
    reason = _PLAIN.get(detail["type"]) or detail["msg"].removeprefix("Value error, ")
    reason = reason.replace("Input should", "it must").rstrip(".")
    value = detail["input"]
    reason += "" if reason.endswith("?") else "."
    if isinstance(value, dict):
        return f"{name}: {reason}" if name else reason
    line = f"{name} cannot be {value!r:.60}: {reason}"
    if detail["type"] == "literal_error":
        return line + suggestion(str(value), re.findall("'([^']+)'", reason))
    return line


def _unknown(root: type[BaseModel], location: list[str | int]) -> tuple[str, str]:
    parent, _ = locate(root, location[:-1])
    _, section = locate(root, [*location[:-1], ""])
    word = str(location[-1])
    key = f"{parent}.{word}" if parent else word
    homes = _homes(root)
    spelled = word.replace("-", "_")
    if spelled in homes and spelled not in section.model_fields:
        hint = f" {spelled} belongs {homes[spelled]}."
    else:
        hint = suggestion(word, section.model_fields) or _elsewhere(spelled, homes)
    return key, f"unknown key {key!r}.{hint or _known(section.model_fields)}"


def _homes(root: type[BaseModel]) -> dict[str, str]:
    """Where each key goes."""
    homes: dict[str, list[str]] = {}
    for name, field in root.model_fields.items():
        section = next(sections_in(field.annotation), None)
        if section is None:
            homes.setdefault(name, []).append("at the top, before any [section]")
        for key in section.model_fields if section else ():
            homes.setdefault(key, []).append(f"in [{name}]")
    return {key: " or ".join(places) for key, places in homes.items()}


def _elsewhere(word: str, homes: Mapping[str, str]) -> str:
    hint = suggestion(word, homes)
    return hint and f"{hint} It belongs {next(homes[key] for key in homes if repr(key) in hint)}."


def _known(keys: Iterable[str]) -> str:
    return f" The keys here are {listing(keys, 30)}."
