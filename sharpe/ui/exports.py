"""The files that the app hands out: those that the commands would write."""

import io
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import streamlit as st

from sharpe.portfolio import result_files
from sharpe.report.allocation_report import allocation_html
from sharpe.report.backtest_exports import backtest_files
from sharpe.report.backtest_report import backtest_html
from sharpe.strategy import Settings, dump_settings
from sharpe.strategy.inputs.side_files import ROUNDING
from sharpe.ui.analysis import Analysis
from sharpe.ui.labels import as_control
from sharpe.ui.work import STRATEGY, file_names
from sharpe.wording import worded


def for_others(analysis: Analysis) -> Settings:
    """Without the account: a file of my positions becomes their weights, which decide alike."""
    changes: dict[str, object] = {"rebalance.account": None}
    if analysis.settings.constraints.current or analysis.settings.rebalance.holdings:
        changes["rebalance.cash"] = None  # it may be what my portfolio is worth
    if isinstance(analysis.settings.constraints.current, Path):
        weights = analysis.my_weights()
        borrowed = {"CASH": 1 - total} if (total := sum(weights.values())) > 1 + ROUNDING else {}
        changes["constraints.current"] = weights | borrowed
    return analysis.settings.replace(changes)


def strategy(analysis: Analysis, *, with_account: bool = False) -> bytes:
    settings = analysis.settings if with_account else for_others(analysis)
    # The Orders page keeps an amount beside the holdings, but a command takes only one of them.
    unused = {"rebalance.cash": None} if settings.rebalance.holdings else {}
    return dump_settings(settings.replace(unused)).encode()


def bundle(analysis: Analysis, *, with_account: bool = False) -> bytes:
    private = {"constraints.current": None, "rebalance.holdings": None}
    named = file_names(analysis.settings.replace({} if with_account else private))
    files = {name: content for name, content in analysis.uploads.items() if name in named}
    return _zipped({**files, STRATEGY: strategy(analysis, with_account=with_account)})


def allocation_report(analysis: Analysis) -> bytes:
    return allocation_html(analysis.assessment()).encode()


def weights(analysis: Analysis) -> bytes:
    return _result_files(analysis)["weights.csv"]


def result(analysis: Analysis) -> bytes:
    return _zipped(_result_files(analysis))


def backtest_report(analysis: Analysis) -> bytes:
    return backtest_html(analysis.titled_backtest()).encode()


def backtest(analysis: Analysis) -> bytes:
    return _zipped(backtest_files(analysis.backtest()))


def button(label: str, name: str, make: Callable[[], bytes], **options: Any) -> None:
    """The file is made when it is asked for, outside the page's run."""

    def content() -> bytes:
        with worded(as_control):
            return make()

    st.download_button(
        label, content, name, key=name, on_click="ignore", icon=":material/download:", **options
    )


def report_button(analysis: Analysis, label: str = "Allocation report", **options: Any) -> None:
    button(label, "allocation.html", lambda: allocation_report(analysis), **options)


def _result_files(analysis: Analysis) -> dict[str, bytes]:
    decision = analysis.decision()
    extra = {**decision.to_dict(), "settings": strategy(analysis).decode()}
    return result_files(decision.result, extra)


def _zipped(files: Mapping[str, bytes]) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, file in files.items():
            archive.writestr(name, file)
    return content.getvalue()
