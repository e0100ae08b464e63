"""The files that the app hands out: those that the commands would write."""

import io
import zipfile
from collections.abc import Callable, Mapping

import streamlit as st

from sharpe.portfolio import result_files
from sharpe.rebalance import orders_csv
from sharpe.report.backtest_exports import backtest_files
from sharpe.report.backtest_report import backtest_html
from sharpe.strategy import dump_settings, named_files
from sharpe.ui.analysis import Analysis
from sharpe.ui.workspace import STRATEGY


def strategy(analysis: Analysis) -> bytes:
    return dump_settings(analysis.settings).encode()


def bundle(analysis: Analysis) -> bytes:
    named = {path.name for path in named_files(analysis.settings)}
    files = {name: content for name, content in analysis.uploads.items() if name in named}
    return _zipped({**files, STRATEGY: strategy(analysis)})


def weights(analysis: Analysis) -> bytes:
    return _result_files(analysis)["weights.csv"]


def result(analysis: Analysis) -> bytes:
    return _zipped(_result_files(analysis))


def report(analysis: Analysis) -> bytes:
    return backtest_html(analysis.backtest()).encode()


def backtest(analysis: Analysis) -> bytes:
    return _zipped(backtest_files(analysis.backtest()))


def orders(analysis: Analysis) -> bytes:
    return orders_csv(analysis.plan().orders).encode()


FILES: dict[str, Callable[[Analysis], bytes]] = {
    STRATEGY: strategy,
    "strategy.zip": bundle,
    "weights.csv": weights,
    "result.zip": result,
    "report.html": report,
    "backtest.zip": backtest,
    "orders.csv": orders,
}


def button(name: str, analysis: Analysis, *, ready: bool = True, wide: bool = False) -> None:
    """The file is made when it is asked for."""
    st.download_button(
        name,
        lambda: FILES[name](analysis),
        name,
        key=name,
        on_click="ignore",
        icon=":material/download:",
        disabled=not ready,
        width="stretch" if wide else "content",
    )


def _result_files(analysis: Analysis) -> dict[str, bytes]:
    decision = analysis.decision()
    extra = {**decision.to_dict(), "settings": dump_settings(analysis.settings)}
    return result_files(decision.result, extra)


def _zipped(files: Mapping[str, bytes]) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, file in files.items():
            archive.writestr(name, file)
    return content.getvalue()
