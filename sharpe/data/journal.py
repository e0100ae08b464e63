"""Collects what a load has to tell the user."""

from collections.abc import Iterable

from sharpe.data.findings import Finding
from sharpe.text import listing


class Journal:
    """Lines on how the input was read, and findings. Files that were read alike share a line."""

    def __init__(self) -> None:
        self.findings: list[Finding] = []
        self._sources: dict[str, list[str]] = {}

    def say(self, text: str, source: str = "") -> None:
        sources = self._sources.setdefault(text, [])
        if source and source not in sources[-1:]:
            sources.append(source)

    def warn(self, message: str, kind: str = "reading", asset: str | None = None) -> None:
        self.add([Finding(kind, asset, None, message)])

    def add(self, findings: Iterable[Finding]) -> None:
        self.findings += findings

    @property
    def lines(self) -> tuple[str, ...]:
        return tuple(
            f"{listing(sources, 3)}: {text}" if sources else text
            for text, sources in self._sources.items()
        )
