"""Lengths of time as users write them: `5y`, `18m`, `26w`, or a count of returns."""

import re
from typing import Annotated, TypeAlias

from pydantic import PlainValidator, WithJsonSchema

_SPAN = re.compile(r"(\d{1,7}(?:\.\d+)?)\s*([ymw])")
_PER_YEAR = {"y": 1.0, "m": 12.0, "w": 52.0}


def _parse(value: object) -> int | str:
    text = str(value).strip().lower()
    if re.fullmatch(r"[0-9]{1,9}", text) and int(text) > 0:
        return int(text)
    if (match := _SPAN.fullmatch(text)) and float(match[1]) > 0:
        return match[1] + match[2]
    raise ValueError("write a length such as 5y, 18m or 26w, or a whole number of returns")


Span: TypeAlias = Annotated[int | str, PlainValidator(_parse), WithJsonSchema({"type": "string"})]


def span_rows(span: int | str, periods_per_year: float) -> int:
    """The number of returns in a span, at least 1."""
    if isinstance(span, int):
        return span
    return max(1, round(float(span[:-1]) / _PER_YEAR[span[-1]] * periods_per_year))
