"""What a load tells the user: how the input was read, and what is suspect in it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from sharpe.data.series.events import Repair
from sharpe.notices import Notice, as_notice, ranked
from sharpe.text import listing


class DataWarning(UserWarning):
    """How `load_returns`, which gives only a DataFrame, reports what is suspect."""

    @property
    def notice(self) -> Notice:
        """The warning with its code, severity, assets and the setting that mends it."""
        return as_notice(self.args[0] if self.args else "")


@dataclass(frozen=True)
class Finding:
    """One suspect thing in the data.

    Attributes:
        kind: `jump`, `stale`, `gap`, `ended`, `duplicate`, `cash`, `rate`, `repair` or `reading`.
        asset: The asset, if it concerns just one.
        date: The day on which it happens or starts, if it has one.
        message: What was found, and the remedy if there is one.
    """

    kind: str
    asset: str | None
    date: pd.Timestamp | None
    message: str

    @property
    def notice(self) -> Notice:
        """The finding with its code, severity, assets and the setting that mends it."""
        if isinstance(self.message, Notice):
            return self.message
        return Notice(self.message, self.kind, assets=filter(None, [self.asset]))


def finding(
    message: str, kind: str = "reading", asset: str | None = None, *, day: Any = None, **facts: Any
) -> Finding:
    """`day` is a row's label. `facts` are those of a `Notice`, whose code is `kind` by default."""
    if not isinstance(message, Notice):
        message = Notice(message, **{"code": kind, "assets": filter(None, [asset]), **facts})
    dated = day is not None and not pd.api.types.is_integer(day)
    return Finding(kind, asset, pd.Timestamp(day) if dated else None, message)


def summarise(findings: Iterable[Finding]) -> tuple[Notice, ...]:
    """The findings as ranked notices."""
    return ranked(found.notice for found in findings)


def row_name(label: Any) -> str:
    """A row's ISO date, or `row 7` for data without dates."""
    return label.date().isoformat() if isinstance(label, pd.Timestamp) else f"row {int(label) + 1}"


class Journal:
    """Lines on how the input was read, and findings. Files that were read alike share a line."""

    def __init__(self) -> None:
        self.findings: list[Finding] = []
        self.repairs: list[Repair] = []
        self._sources: dict[str, list[str]] = {}

    def say(self, text: str, source: str = "") -> None:
        sources = self._sources.setdefault(text, [])
        if source and source not in sources[-1:]:
            sources.append(source)

    def warn(
        self, message: str, kind: str = "reading", asset: str | None = None, **facts: Any
    ) -> None:
        """Add a `finding`."""
        self.findings.append(finding(message, kind, asset, **facts))

    def add(self, findings: Iterable[Finding]) -> None:
        self.findings += findings

    @property
    def lines(self) -> tuple[str, ...]:
        return tuple(
            f"{listing(sources, 3)}: {text}" if sources else text
            for text, sources in self._sources.items()
        )
