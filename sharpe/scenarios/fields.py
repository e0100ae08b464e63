"""Numbers in settings. A fraction may be written as 0.1 or as "10%"."""

from decimal import Decimal
from typing import Annotated, Any

from pydantic import BeforeValidator


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("it must be a number, not true or false")
    return value


def _from_percent(value: Any) -> Any:
    if isinstance(value, str) and value.strip().endswith("%"):
        try:
            return float(Decimal(value.strip()[:-1]) / 100)
        except ArithmeticError:
            raise ValueError("it must be a number such as 0.1 or 10%") from None
    return _not_boolean(value)


Count = Annotated[int, BeforeValidator(_not_boolean)]
Number = Annotated[float, BeforeValidator(_not_boolean)]
Fraction = Annotated[float, BeforeValidator(_from_percent)]
