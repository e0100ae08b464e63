"""What is suspect in the data."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from sharpe.notices import Notice, ranked


class DataWarning(UserWarning):
    """How `load_returns`, which gives only a DataFrame, reports a finding."""


@dataclass(frozen=True)
class Finding:
    """`kind` is jump, stale, gap, ended, duplicate, cash, rate or reading."""

    kind: str
    asset: str | None
    date: pd.Timestamp | None
    message: str


def finding(kind: str, asset: str | None, index: pd.Index, row: int, message: str) -> Finding:
    date = index[row]
    return Finding(kind, asset, date if isinstance(date, pd.Timestamp) else None, message)


def when(index: pd.Index, row: int) -> str:
    """The ISO date of a row, or `row 7` for data without dates."""
    date = index[row]
    return date.date().isoformat() if isinstance(date, pd.Timestamp) else f"row {int(date) + 1}"


def summarise(findings: Iterable[Finding]) -> tuple[Notice, ...]:
    """The findings as ranked notices."""
    return ranked(
        found.message
        if isinstance(found.message, Notice)
        else Notice(found.message, found.kind, assets=filter(None, [found.asset]))
        for found in findings
    )
