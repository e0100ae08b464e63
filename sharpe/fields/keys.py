"""Dotted keys, as in `constraints.bounds."BRK.B".max`."""

import re
from collections.abc import Iterator, Sequence
from copy import deepcopy
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from sharpe.errors import InputError

_PART = r'"([^"]+)"|([^."]+)'


def set_key(root: type[BaseModel], document: dict[str, Any], key: str, value: Any) -> None:
    """Set a dotted key in nested dictionaries. None removes it."""
    if not re.fullmatch(rf"(?:{_PART})(?:\.(?:{_PART}))*", key):
        raise InputError(f"{key!r} is not a key. Keys look like constraints.max_weight.")
    *tables, last = (quoted or bare for quoted, bare in re.findall(_PART, key))
    # An unknown key stays in, for validation to refuse.
    remove = value is None and locate(root, [*tables, last])[0] == ".".join([*tables, last])
    for table in tables:
        if not isinstance(document.get(table), dict):
            if remove:
                return
            document[table] = {}
        document = document[table]
    if remove:
        document.pop(last, None)
    elif isinstance(value, BaseModel):
        document[last] = value.model_dump(exclude_unset=True)
    else:
        document[last] = deepcopy(value)


def sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """The sections inside a type such as `dict[str, Range] | None`."""
    if get_origin(annotation) is None and isinstance(annotation, type):
        if issubclass(annotation, BaseModel):
            yield annotation
        return
    for argument in get_args(annotation):
        yield from sections_in(argument)


def choices_in(annotation: Any) -> Iterator[str]:
    """The words that a type such as `Literal["a", "b"] | None` allows."""
    if get_origin(annotation) is Literal:
        yield from map(str, get_args(annotation))
    else:
        for argument in get_args(annotation):
            yield from choices_in(argument)


def locate(root: type[BaseModel], location: Sequence[str | int]) -> tuple[str, type[BaseModel]]:
    """The dotted key of a pydantic error location, and the innermost section on the way."""
    section, key, levels = root, "", list[type]()
    for place, part in enumerate(location):
        if levels and levels.pop(0) is dict:  # the user's own name, which may be a number
            key += f".{part}"
        elif isinstance(part, int):
            key += f"[{part + 1}]"
        elif part in section.model_fields:
            annotation = section.model_fields[part].annotation
            key, levels = f"{key}.{part}", _containers(annotation)
            if place < len(location) - 1:
                section = next(sections_in(annotation), section)
    return key.removeprefix("."), section


def _containers(annotation: Any) -> list[Any]:
    """The tables and lists that follow this key, from the outside in."""
    inner = max(map(_containers, get_args(annotation)), key=len, default=[])
    return [origin, *inner] if (origin := get_origin(annotation)) in (dict, tuple) else inner
