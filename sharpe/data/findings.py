"""What is suspect in the data."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from sharpe.text import listing

_SHOWN_OF_A_KIND = 5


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


def summarise(findings: Iterable[Finding]) -> tuple[str, ...]:
    """The first messages of each kind, and a line for the rest."""
    by_kind: dict[str, list[Finding]] = {}
    for found in findings:
        by_kind.setdefault(found.kind, []).append(found)
    messages = []
    for kind, group in by_kind.items():
        shown = len(group) if len(group) <= _SHOWN_OF_A_KIND + 1 else _SHOWN_OF_A_KIND
        messages += [found.message for found in group[:shown]]
        if rest := group[shown:]:
            assets = listing(dict.fromkeys(found.asset for found in rest if found.asset))
            messages.append(
                f"{len(rest)} more findings of the kind '{kind}'{assets and f' ({assets})'}; "
                "`sharpe data` lists them all."
            )
    return tuple(messages)
