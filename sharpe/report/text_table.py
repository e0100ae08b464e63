"""A table that the terminal, the reports and the app all show."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TextTable:
    """Text cells. The first column names the row, and `notes` belong under the table."""

    title: str
    headers: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    notes: tuple[str, ...] = ()
