"""The tables, charts and HTML reports that the commands and the app share."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sharpe.report.allocation_report import allocation_html

__all__ = ["allocation_html"]


def __getattr__(name: str) -> object:
    # A backtest's tables do not wait for the allocation's.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from sharpe.report.allocation_report import allocation_html

    return allocation_html
