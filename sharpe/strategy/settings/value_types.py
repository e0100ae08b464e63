"""Types of values in a strategy file."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Tag

from sharpe.data.section import split_names
from sharpe.scenarios.fields import Count, Fraction, Number

__all__ = [
    "TAG",
    "Benchmark",
    "Count",
    "FileOrFractions",
    "FileOrNumbers",
    "Fraction",
    "Names",
    "Number",
]

# The tags of the unions below appear in pydantic's error locations; this marks them as not keys.
TAG = "\0"


def _form(value: Any) -> str:
    return TAG + ("table" if isinstance(value, dict) else "single")


def _benchmark_form(value: Any) -> str:
    return TAG + "word" if value == "equal-weight" else _form(value)


Names = Annotated[tuple[str, ...], BeforeValidator(split_names)]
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
