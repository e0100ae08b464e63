"""What every section of the settings is made of: described fields, and the types of values."""

from sharpe.fields.section import Section, setting
from sharpe.fields.values import (
    Count,
    Day,
    FileOrFractions,
    FileOrNumbers,
    FirstDay,
    Fraction,
    LastDay,
    Names,
    Number,
    Span,
)

__all__ = [
    "Count",
    "Day",
    "FileOrFractions",
    "FileOrNumbers",
    "FirstDay",
    "Fraction",
    "LastDay",
    "Names",
    "Number",
    "Section",
    "Span",
    "setting",
]
