"""Would it have helped? The strategy out of sample, beside my portfolio and simpler ones."""

import re
from dataclasses import replace
from functools import partial

import streamlit as st

from sharpe.backtest import Backtest
from sharpe.errors import SharpeError
from sharpe.report import backtest_charts as charts
from sharpe.report import backtest_tables as tables
from sharpe.text import TextTable
from sharpe.ui import controls, display, exports, navigation, opening, remedies
from sharpe.ui.analysis import Analysis
from sharpe.ui.background import Job
from sharpe.ui.labels import STRATEGY_TITLES
from sharpe.ui.setting_controls import control
from sharpe.ui.workspace import current

_POLL_SECONDS = 1
_MEANINGS = {
    "robust": "The suggestion is made anew at each rebalance.",
    "current": "My portfolio returns to my weights.",
    "nominal": "Best guess trusts the single best estimate.",
    "min-risk": "Least risk ignores returns.",
}
# The library's sentences call strategies by these names.
_NAMES = re.compile(r"(?<![\w.-])(robust|nominal|min-risk|equal-weight|^current)(?![\w-]|\.\w)")


def show() -> None:
    analysis = opening.begin(
        "Backtest", "Would it have helped? Each past decision is made from what was known then."
    )
    left, right = st.columns([3, 1], gap="large")
    with left:
        ready = opening.has_data(analysis)
    with right:
        _settings(analysis.assets())
    if st.session_state.pop("test asked", False) and ready and not analysis.is_backtested:
        _start(analysis)
    with left:
        backtest = _outcome(analysis) if ready else None
        if backtest:
            _verdict(backtest)
    if backtest:
        with right:
            exports.button(
                "Backtest report",
                "backtest.html",
                partial(exports.backtest_report, analysis),
                width="stretch",
            )
            exports.button(
                "Its figures as CSV",
                "backtest.zip",
                partial(exports.backtest, analysis),
                width="stretch",
            )
        _details(backtest)


def _settings(assets: list[str]) -> None:
    for key in ("backtest.initial", "backtest.contribution", "costs.bps", "schedule.rebalance"):
        control(key)
    with st.expander("More"):
        control("window", empty="all history")
        control("backtest.strategies")
        control("backtest.benchmark_asset", empty="none", assets=assets)
        control("backtest.benchmark")
        navigation.link("Risk", "Add a mix to compare with")
        navigation.link("Settings", "All settings")


def _start(analysis: Analysis) -> None:
    """A visitor has one backtest running at a time."""
    workspace = current()
    if (job := workspace.backtest) and job.is_running:
        if job.key == analysis.backtest_key:
            return
        job.cancel()
    workspace.backtest = Job(analysis.backtest_key, analysis.titled_backtest)


def _outcome(analysis: Analysis) -> Backtest | None:
    """The backtest of these very settings; or None, below its progress or the button to run it."""
    job = current().backtest
    own = job is not None and job.key == analysis.backtest_key
    # Asked first, since a job that ends between the two questions has its result by then.
    running = job is not None and job.is_running
    if analysis.is_backtested:
        try:
            return analysis.titled_backtest()
        except SharpeError as error:
            remedies.failure(error)
            return None
    if job and running:
        _follow(job, own)
    elif job and own and job.failure:
        display.error(display.describe(job.failure))
    if not (running and own):
        st.markdown("These settings have not been tested yet.")
        controls.button(
            "Run the backtest",
            "run",
            partial(_start, analysis),
            type="primary",
            icon=":material/play_arrow:",
        )
    return None


@st.fragment(run_every=_POLL_SECONDS)
def _follow(job: Job, own: bool) -> None:
    if not job.is_running:
        st.rerun()
    what = "Testing" if own else "Still testing your earlier settings"
    st.progress(
        min(job.share, 1.0), f"{what}: {job.share:.0%}. You can use the other pages meanwhile."
    )
    st.button("Cancel", key="cancel", on_click=job.cancel)


def _verdict(backtest: Backtest) -> None:
    told = [each.replace_facts(message=_titled(each)) for each in backtest.notices]
    st.html(f"<p class=verdict>{display.markup(backtest.verdict)}</p>")
    remedies.notices([each for each in told if each.severity == "grave"], "grave")
    display.chart(charts.growth(backtest), "growth")
    st.caption(" ".join(text for name, text in _MEANINGS.items() if name in backtest.returns))
    remedies.notices([each for each in told if each.severity != "grave"], "told")


def _details(backtest: Backtest) -> None:
    _table(tables.metrics(backtest))
    if relative := tables.against_benchmark(backtest):
        _table(relative)
        st.caption(tables.RELATIVE_TERMS)
    if backtest.comparisons:
        display.section(
            "Skill or luck?",
            "Each difference in Sharpe ratio with its 95% interval. Across 0, it may be noise.",
        )
        display.chart(charts.sharpe_differences(backtest.comparisons), "differences")
        st.markdown(display.bullets(_titled(each.sentence) for each in backtest.comparisons))
    more = st.expander(
        "Falls, weights, years and what the test assumed", key="more", on_change="rerun"
    )
    if more.open:
        with more:
            _more(backtest)


def _more(backtest: Backtest) -> None:
    display.section("Falls from the last peak")
    display.chart(charts.drawdown(backtest), "drawdown")
    display.section("Rolling Sharpe ratio")
    display.chart(charts.rolling_sharpe(backtest), "rolling")
    display.section("Weights")
    name = st.radio(
        "Strategy",
        list(backtest.weights),
        format_func=lambda name: display.escaped(backtest.labels[name]),
        horizontal=True,
        key="strategy",
    )
    display.chart(charts.weights(backtest, name), "weights chart")
    _table(tables.calendar_years(backtest))
    if len(backtest.predictions):
        table = tables.predictions(backtest)
        _table(replace(table, rows=tuple((_titled(label), *rest) for label, *rest in table.rows)))
        st.caption(tables.IN_SAMPLE.replace("Nominal", "Best-guess"))
    _table(tables.windows(backtest))
    if backtest.rebalances["regime"].notna().any():
        display.chart(charts.certificates(backtest), "certificates")
    display.section("What it assumed")
    st.markdown(display.bullets(map(_titled, backtest.assumptions)))


def _titled(sentence: str) -> str:
    own = _NAMES.sub(lambda found: STRATEGY_TITLES[found[1]], sentence)
    return own[0].upper() + own[1:] if own.startswith(tuple(STRATEGY_TITLES.values())) else own


def _table(table: TextTable) -> None:
    display.section(display.escaped(table.title))
    display.text_table(table, strong=1)


if __name__ == "__main__":
    show()
