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
    section, key, names = root, "", 0
    for place, part in enumerate(location):
        if isinstance(part, int):
            key += f"[{part + 1}]"
        elif names:
            key, names = f"{key}.{part}", names - 1
        elif part in section.model_fields:
            annotation = section.model_fields[part].annotation
            key, names = f"{key}.{part}", _names_below(annotation)
            if place < len(location) - 1:
                section = next(sections_in(annotation), section)
    return key.removeprefix("."), section


def _names_below(annotation: Any) -> int:
    """How many of the user's own names, such as assets, follow this key."""
    below = max(map(_names_below, get_args(annotation)), default=0)
    return below + (get_origin(annotation) is dict)
