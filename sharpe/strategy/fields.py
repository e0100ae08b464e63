"""Types of values in a strategy file."""

from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Tag

# The tags of the unions below appear in pydantic's error locations; this marks them as not keys.
TAG = "\0"


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("it must be a number, not true or false")
    return value


def _from_percent(value: Any) -> Any:
    if isinstance(value, str) and value.strip().endswith("%"):
        try:
            return float(Decimal(value.strip()[:-1]) / 100)
        except (InvalidOperation, ArithmeticError):
            raise ValueError("it must be a number such as 0.1 or 10%") from None
    return _not_boolean(value)


def _form(value: Any) -> str:
    return TAG + ("table" if isinstance(value, dict) else "single")


def _benchmark_form(value: Any) -> str:
    return TAG + "word" if value == "equal-weight" else _form(value)


Count = Annotated[int, BeforeValidator(_not_boolean)]
Number = Annotated[float, BeforeValidator(_not_boolean)]
Fraction = Annotated[float, BeforeValidator(_from_percent)]

_File = Annotated[Path, Tag(TAG + "single")]
_Fractions = Annotated[dict[str, Fraction], Tag(TAG + "table")]
FileOrFractions = Annotated[_File | _Fractions, Discriminator(_form)]
FileOrNumbers = Annotated[
    _File | Annotated[dict[str, Number], Tag(TAG + "table")], Discriminator(_form)
]
Benchmark = Annotated[
    Annotated[Literal["equal-weight"], Tag(TAG + "word")] | _File | _Fractions,
    Discriminator(_benchmark_form),
]
