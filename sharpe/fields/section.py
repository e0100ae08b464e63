"""A setting is described once, here. Its flag, tooltip, template and reference follow from it."""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral
from typing import Any, ClassVar, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic.fields import FieldInfo

from sharpe.errors import InputError
from sharpe.fields.faults import describe_errors
from sharpe.fields.keys import choices_in, sections_in


class Section(BaseModel):
    """Frozen settings that refuse unknown keys, NaN and infinities with an `InputError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)
    _heading: ClassVar[str] = "Strategy"  # of its flags in --help

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise InputError(describe_errors(error, type(self))) from None

    # Without this, pydantic would call it for inner sections too, and errors would lose their key.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @model_validator(mode="before")
    @classmethod
    def _keys_as_names(cls, values: Any) -> Any:
        """From Python, a table may name assets by integers, as a DataFrame's columns do."""
        return _with_text_keys(values)


def _with_text_keys(value: Any) -> Any:
    if type(value) is list:
        return list(map(_with_text_keys, value))
    if type(value) is not dict:
        return value
    keys = [str(key) if isinstance(key, Integral) else key for key in value]
    if len(set(keys)) < len(keys):
        return value  # refused, with the number that is there twice
    return dict(zip(keys, map(_with_text_keys, value.values()), strict=True))


def setting(
    default: Any,
    label: str,
    description: str,
    *,
    flag: str = "",
    heading: str = "",
    example: Any = None,
    **limits: Any,
) -> Any:
    """A field with its label in the app and its description.

    `flag` is as in `--max-weight W`; with no placeholder it is a switch, and with `A,B` it takes
    a list. `heading` replaces the section's in `--help`. `limits` are pydantic's, such as `ge`.
    """
    return Field(
        default,
        title=label,
        description=description,
        examples=None if example is None else [example],
        json_schema_extra={"flag": flag, "heading": heading},
        **limits,
    )


@dataclass(frozen=True)
class Described:
    """What the commands, the app and the reference need to know of one setting."""

    key: str
    label: str
    description: str  # with the allowed words, if it takes one of a few
    flag: str
    placeholder: str
    heading: str
    repeatable: bool
    choices: tuple[str, ...]
    field: FieldInfo


def described(section: type[Section], prefix: str = "") -> Iterator[Described]:
    """Every setting of a section and of the sections inside it, by dotted key."""
    for name, field in section.model_fields.items():
        extra = field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {}
        flag, _, placeholder = str(extra.get("flag", "")).partition(" ")
        many = get_origin(field.annotation) in (tuple, dict)
        text, choices = field.description or "", tuple(choices_in(field.annotation))
        if not all(choice in text for choice in choices):
            text += f" {'Any' if many else 'One'} of: {', '.join(choices)}."
        heading = str(extra.get("heading") or section._heading)
        label = field.title or name.replace("_", " ").capitalize()
        yield Described(
            prefix + name, label, text, flag, placeholder, heading, many, choices, field
        )
        for inner in sections_in(field.annotation):
            if issubclass(inner, Section):
                yield from described(inner, f"{prefix}{name}.")
