"""The strategy out of sample, beside simpler ones."""

import streamlit as st

from sharpe.backtest import Backtest
from sharpe.data.findings import row_name
from sharpe.report import backtest_charts as charts
from sharpe.report import backtest_tables as tables
from sharpe.report.allocation_charts import sharpe_differences
from sharpe.report.text_table import TextTable
from sharpe.ui import controls, display, exports, opening, sidebar, uploads
from sharpe.ui.analysis import Analysis

_NO_BENCHMARK = dict.fromkeys(
    f"backtest.benchmark{kind}" for kind in ("", "_kind", "_ticker", "_asset")
)


def show() -> None:
    analysis = opening.begin("Backtest")
    ready = opening.has_data(analysis)
    with st.sidebar:
        _settings(opening.assets(analysis) if ready else [])
    sidebar.strategy()
    if ready and (analysis.is_backtested or _asked()):
        with display.progress() as report:
            backtest = analysis.backtest(report)
        _results(analysis, backtest)


def _settings(assets: list[str]) -> None:
    def use_asset(asset: str | None) -> None:
        controls.change({**_NO_BENCHMARK, "backtest.benchmark_asset": asset})

    st.subheader("Backtest", anchor=False)
    rows = controls.setting("schedule.rebalance")
    words = {rows: f"every {rows} rows"} if isinstance(rows, int) else {}
    controls.choice("schedule.rebalance", words=words)
    controls.choices("backtest.strategies")
    with st.expander("Trading and benchmark"):
        controls.switch("expanding")
        controls.percent("schedule.band")
        controls.count("backtest.lag", "default")
        controls.number("backtest.borrow_bps", "0", step=10.0)
        controls.choice("backtest.benchmark_asset", assets, empty="none", apply=use_asset)
        uploads.file_setting("backtest.benchmark", _NO_BENCHMARK)
        if controls.setting("backtest.benchmark"):
            controls.choice("backtest.benchmark_kind")


def _asked() -> bool:
    place = st.empty()
    with place.container():
        st.markdown(
            "A backtest walks through the data. At each rebalance it decides from the past alone, "
            "with the same function as the Allocation page, and then pays for its trades."
        )
        st.caption("These settings have not been tested yet.")
        asked = st.button(
            "Run the backtest", key="run", type="primary", icon=":material/play_arrow:"
        )
    if asked:
        place.empty()
    return asked


def _results(analysis: Analysis, backtest: Backtest) -> None:
    first, last = map(row_name, backtest.returns.index[[0, -1]])
    with st.container(horizontal=True, vertical_alignment="center"):
        span = f"{opening.source(analysis)}. Out of sample, {first} to {last}."
        st.caption(display.escaped(span), width="stretch")
        exports.button("report.html", analysis)
    display.warnings(backtest.warnings)
    display.chart(charts.growth(backtest), "growth")
    _table(tables.metrics(backtest))
    if backtest.comparisons:
        display.section(
            "Skill or luck?",
            "Each difference in Sharpe ratio with its 95% interval. Across 0, it may be noise.",
        )
        display.chart(sharpe_differences(backtest.comparisons), "differences")
        st.markdown(display.bullets(each.sentence for each in backtest.comparisons))
    st.subheader("Drawdown", anchor=False)
    display.chart(charts.drawdown(backtest), "drawdown")
    st.subheader("Rolling Sharpe ratio", anchor=False)
    display.chart(charts.rolling_sharpe(backtest), "rolling")
    st.subheader("Weights", anchor=False)
    name = st.radio("Strategy", list(backtest.weights), horizontal=True, key="strategy")
    display.chart(charts.weights(backtest, name), "weights")
    if len(backtest.predictions):
        _table(tables.predictions(backtest))
        st.caption(tables.IN_SAMPLE)
    _table(tables.windows(backtest))
    if backtest.rebalances["regime"].notna().any():
        display.chart(charts.certificates(backtest), "certificates")
    _table(tables.calendar_years(backtest))
    st.subheader("What it assumed", anchor=False)
    st.markdown(display.bullets(backtest.assumptions))


def _table(table: TextTable) -> None:
    st.subheader(table.title, anchor=False)
    display.text_table(table.headers, table.rows, table.title)


if __name__ == "__main__":
    show()
