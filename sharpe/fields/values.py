"""The one reader each of a fraction, a date and a length of time, as users type them."""

import calendar
import re
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias, get_args

from pydantic import BaseModel, BeforeValidator, Discriminator, PlainValidator, Tag, WithJsonSchema
from pydantic.fields import FieldInfo

from sharpe.text import comma_separated

# The tags of unions appear in pydantic's error locations; this marks them as not keys.
TAG = "\0"

_DAY = re.compile(r"(\d{4})(?:[-/]?(\d\d)(?:[-/]?(\d\d)(?:[T ]00:00(?::00)?Z?)?)?)?")
_SPAN = re.compile(r"(\d{1,7}(?:\.\d+)?)\s*([ymw])")
_PER_YEAR = {"y": 1.0, "m": 12.0, "w": 52.0}


def parse_fraction(text: str) -> float:
    """`0.025`, `2.5%` and `2,5 %` are the same number."""
    text = text.strip().replace("−", "-")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        raise ValueError("the comma may mark thousands or decimals; write it as 1500 or 1.5")
    try:
        number = Decimal(text.removesuffix("%").strip().replace(",", "."))
        return float(number / 100 if text.endswith("%") else number)
    except ArithmeticError:
        raise ValueError("it must be a number, or a percentage such as 10%") from None


def parse_day(value: object, end: Literal["first", "last"] | None = None) -> date:
    """With `end`, a year or a month stands for its first or its last day."""
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    match = _DAY.fullmatch(str(value).strip())
    if not match or not (end or match[3]):
        raise ValueError(f"write a date as 2015-01-31{', 2015-01 or 2015' if end else ''}")
    year, month = int(match[1]), int(match[2] or (1 if end == "first" else 12))
    day = match[3] or (1 if end == "first" else calendar.monthrange(year, month)[1])
    return date(year, month, int(day))


def parse_span(value: object) -> int | str:
    """`5y`, `18m`, `26w`, or a count of returns."""
    text = str(value).strip().lower()
    if re.fullmatch(r"[0-9]{1,9}", text) and int(text) > 0:
        return int(text)
    if (match := _SPAN.fullmatch(text)) and float(match[1]) > 0:
        return match[1] + match[2]
    raise ValueError("write a length such as 5y, 18m or 26w, or a whole number of returns")


def span_rows(span: int | str, periods_per_year: float) -> int:
    """The number of returns in a span, at least 1."""
    if isinstance(span, int):
        return span
    return max(1, round(float(span[:-1]) / _PER_YEAR[span[-1]] * periods_per_year))


def split_names(value: object) -> object:
    """Let a setting that lists names also be written as `A, B`."""
    return comma_separated(value) if isinstance(value, str) else value


def named_pairs(given: Any, form: str, *, last_sign: bool = False) -> list[tuple[str, Any]]:
    """The entries of a table, or of one or more `NAME=VALUE` texts. `form` is the error."""
    if hasattr(given, "items"):
        entries = [(name, "=", value) for name, value in given.items()]
    else:
        split = str.rpartition if last_sign else str.partition
        texts = given if isinstance(given, list | tuple) else [given]
        entries = [split(str(text), "=") for text in texts]
    if not all(sign and str(name).strip() for name, sign, _ in entries):
        raise ValueError(form)
    return [(str(name).strip(), value) for name, _, value in entries]


def named_texts(given: Any, form: str, *, last_sign: bool = False) -> dict[str, str]:
    """`named_pairs` whose values are text that is not empty."""
    texts = {name: str(v).strip() for name, v in named_pairs(given, form, last_sign=last_sign)}
    if not all(texts.values()):
        raise ValueError(form)
    return texts


def file_or_table(value: object) -> str:
    return TAG + ("table" if isinstance(value, dict) else "file")


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("it must be a number, not true or false")
    return value


def _fraction(value: Any) -> Any:
    return parse_fraction(value) if isinstance(value, str) else _not_boolean(value)


Count = Annotated[int, BeforeValidator(_not_boolean)]
Number = Annotated[float, BeforeValidator(_not_boolean)]
Fraction = Annotated[float, BeforeValidator(_fraction)]
Day = Annotated[date, BeforeValidator(partial(parse_day, end=None))]
FirstDay = Annotated[date, BeforeValidator(partial(parse_day, end="first"))]
LastDay = Annotated[date, BeforeValidator(partial(parse_day, end="last"))]
Span: TypeAlias = Annotated[
    int | str, PlainValidator(parse_span), WithJsonSchema({"type": "string"})
]
# Text that may be typed as a number, such as that of an account or a sheet.
Label = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]
# Lets a single entry stand for a list of one.
OneOrMore = BeforeValidator(lambda v: [v] if isinstance(v, str | Path | dict | BaseModel) else v)
Names = Annotated[tuple[str, ...], BeforeValidator(split_names)]
TaggedFile = Annotated[Path, Tag(TAG + "file")]
TaggedFractions = Annotated[dict[str, Fraction], Tag(TAG + "table")]
FileOrFractions = Annotated[TaggedFile | TaggedFractions, Discriminator(file_or_table)]
FileOrNumbers = Annotated[
    TaggedFile | Annotated[dict[str, Number], Tag(TAG + "table")], Discriminator(file_or_table)
]


def is_fraction(field: FieldInfo) -> bool:
    """Whether its numbers are shares of a whole, which are shown in percent."""
    reader = get_args(Fraction)[1]

    def within(annotation: Any) -> bool:
        return annotation is reader or any(map(within, get_args(annotation)))

    return any(map(within, [field.annotation, *field.metadata]))
