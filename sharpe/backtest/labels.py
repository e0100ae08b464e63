"""Words for rows and frequencies."""

import pandas as pd


def day(label: object) -> str:
    """A row's date, or `row N` where rows have none."""
    if isinstance(label, pd.Timestamp):
        return label.isoformat().removesuffix("T00:00:00")
    return f"row {label}"


def is_daily(periods_per_year: float) -> bool:
    return periods_per_year >= 200


def count(number: int, noun: str) -> str:
    """`1 row`, `2 rows`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
