"""Choose the data, and see how it was read."""

import math
from functools import partial

import streamlit as st

from sharpe.data import MarketData
from sharpe.data.findings import row_name
from sharpe.report.allocation_charts import coverage
from sharpe.ui import controls, display, navigation, opening, remedies, sources, uploads
from sharpe.ui.analysis import Analysis
from sharpe.ui.controls import setting
from sharpe.ui.setting_controls import control, file_control
from sharpe.ui.workspace import current

_MOST_LISTED = 6
# What each setting means when it is empty.
_CHOICES = {
    "start": "first row",
    "end": "last row",
    "assets": "all",
    "exclude": "none",
    "resample": "as it is",
}
_READING = (
    "kind",
    "periods_per_year",
    "date_order",
    "decimal",
    "column",
    "table",
    "dividends",
    "encoding",
)


def show() -> None:
    analysis = opening.begin("Data", "Where the returns come from, and how they were read.")
    left, right = st.columns([3, 1], gap="large")
    with left:
        _sources(analysis)
        if analysis.settings.scenarios.file:
            st.info("The suggestion uses a file of scenarios, and not this data.")
            file_control("scenarios.file")
        elif opening.has_data(analysis):
            _report(analysis.market())
    with right:
        _settings(analysis.assets())


def _sources(analysis: Analysis) -> None:
    workspace, data = current(), setting("data")
    files, tickers = st.columns(2, gap="large")
    with files:
        sources.files("Add files of prices or returns", add=True)
        crowded = len(data.files) > _MOST_LISTED
        with st.expander(f"{len(data.files)} files") if crowded else st.container(gap=None):
            for path in data.files:
                others = [other.name for other in data.files if other != path]
                remove = partial(workspace.use_data, others, data.tickers)
                uploads.removable(path.name, f"remove {path}", remove)
    with tickers:
        sources.tickers("Yahoo tickers, beside any files", beside_files=True)
        if analysis.uses_yahoo:
            controls.button(
                "Download again", "refresh", partial(workspace.memo.clear, refresh=True)
            )


def _settings(assets: list[str]) -> None:
    for name, empty in _CHOICES.items():
        control(f"data.{name}", empty=empty, assets=assets)
    if setting("data.tickers"):
        control("data.currency", empty="as quoted")
    with st.expander("How to read the files"):
        for name in _READING:
            control(f"data.{name}", empty="auto")
    with st.expander("Risk-free rates from a file"):
        file_control("data.risk_free", label="Rate file")
        control("data.risk_free_column", empty="auto")
        control("data.risk_free_unit")
    navigation.link("Settings", "All settings")


def _report(market: MarketData) -> None:
    display.section("How it was read")
    with st.container(height=260 if len(market.reading) > 10 else "content", border=False):
        st.markdown(display.bullets(market.reading))
    if market.findings:
        display.section("What looks suspect")
        remedies.notices((found.notice for found in market.findings), "data", most_open=6)
    else:
        st.success("No jumps, gaps or stale prices were found.", icon=":material/check:")

    display.section(
        "Coverage",
        "Mean and volatility are annual, over each asset's own history. Filled counts the rows "
        "without a quote, such as holidays.",
    )
    spans, periods = market.coverage(), market.periods_per_year
    if spans["first"].nunique() > 1 or spans["last"].nunique() > 1:
        display.chart(coverage(market.returns), "coverage")
    display.table(
        {
            "Asset": spans.index,
            "First": map(row_name, spans["first"]),
            "Last": map(row_name, spans["last"]),
            "Returns": spans["returns"],
            "Filled": spans["filled"],
            "Mean": market.returns.mean() * periods,
            "Volatility": market.returns.std() * math.sqrt(periods),
        },
        {"Mean": "%.1f%%", "Volatility": "%.1f%%"},
    )


if __name__ == "__main__":
    show()
