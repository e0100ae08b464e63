"""Choose the data, and see how it was read."""

import math
from functools import partial
from pathlib import Path

import streamlit as st

from sharpe.data import AmbiguityError, MarketData
from sharpe.data.findings import row_name
from sharpe.errors import SharpeError
from sharpe.report.allocation_charts import coverage
from sharpe.strategy.settings.root import DESCRIBED
from sharpe.ui import controls, display, navigation, opening, uploads
from sharpe.ui.analysis import Analysis
from sharpe.ui.controls import setting
from sharpe.ui.workspace import current

_MOST_LISTED = 6


def show() -> None:
    analysis = opening.begin("Data")
    _sources()
    market = None if uploads.ask_for_missing() else _load(analysis)
    with st.sidebar:
        _selection([] if market is None else list(market.returns.columns))
        _reading_options()
    if market is not None:
        _report(market)


def _sources() -> None:
    workspace, data = current(), setting("data")

    def keep(files: list[Path]) -> None:
        workspace.change_source({"data.files": files})

    def use_tickers(typed: str | None) -> None:
        workspace.change_source({"data.tickers": (typed or "").replace(",", " ").split()})

    files, tickers = st.columns(2, gap="large")
    with files:
        label, tooltip = DESCRIBED["data.files"].label, DESCRIBED["data.files"].description
        uploads.field(label, "data", workspace.add_data, tooltip, many=True)
        crowded = len(data.files) > _MOST_LISTED
        with st.expander(f"{len(data.files)} files") if crowded else st.container(gap=None):
            for path in data.files:
                others = [other for other in data.files if other != path]
                uploads.removable(path.name, f"remove {path}", partial(keep, others))
    with tickers:
        controls.text("data.tickers", "for example SPY, TLT, GLD", apply=use_tickers)
        with st.container(horizontal=True):
            if data.tickers or data.risk_free == "^IRX":
                controls.button("Download again", "refresh", workspace.forget_results)
            if data.files or data.tickers:
                nothing = {"data.files": None, "data.tickers": None}
                controls.button(
                    "Use the sample", "sample", lambda: workspace.change_source(nothing)
                )
    if setting("scenarios.file"):
        st.info("The allocation uses the scenario file of the Scenarios page, not this data.")


def _load(analysis: Analysis) -> MarketData | None:
    try:
        with display.progress() as report, st.spinner("Reading"):
            return analysis.market(report)
    except AmbiguityError as error:
        controls.settle(error, "data")
    except SharpeError as error:
        display.error(error)
    return None


def _selection(assets: list[str]) -> None:
    st.subheader("What to use", anchor=False)
    controls.side_by_side(controls.text, {"data.start": "first row", "data.end": "last row"})
    controls.text("data.assets", "all")
    controls.choices("data.exclude", assets)
    controls.choice("data.resample", empty="as it is")
    rate = setting("data.risk_free")
    shown = controls.from_percent(controls.to_percent(rate)) if isinstance(rate, float) else None
    own = setting("data.files") or setting("data.tickers")
    controls.text("data.risk_free", "0%" if own else "the sample's own", shown)
    if setting("data.tickers"):
        controls.text("data.currency", "as quoted")


def _reading_options() -> None:
    with st.expander("How to read the files"):
        controls.choice("data.kind")
        controls.number("data.periods_per_year", "from the dates")
        controls.choice("data.date_order")
        controls.choice("data.decimal")
        for key in ("column", "table", "encoding"):
            controls.text(f"data.{key}", "auto")
    with st.expander("Risk-free rates from a file"):
        details = {"data.risk_free_column": None, "data.risk_free_unit": None}
        uploads.file_setting("data.risk_free", details, "Rate file")
        controls.text("data.risk_free_column", "auto")
        controls.choice("data.risk_free_unit")


def _report(market: MarketData) -> None:
    st.subheader("How it was read", anchor=False)
    with st.container(height=260 if len(market.reading) > 10 else "content", border=False):
        st.markdown(display.bullets(market.reading))
    if findings := market.findings:
        st.subheader("What looks suspect", anchor=False)
        display.warnings(finding.message for finding in findings)
    else:
        st.success("No jumps, gaps or stale prices were found.", icon=":material/check:")
    navigation.link("Allocation", "See the allocation")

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
