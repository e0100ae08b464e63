"""The first page: what I hold, what I should hold and why, and the way to the next steps."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import streamlit as st

from sharpe.errors import SharpeError
from sharpe.notices import Notice
from sharpe.report import allocation_tables as tables
from sharpe.report.changes import Pinned
from sharpe.strategy import Assessment
from sharpe.strategy.inputs.mixes import CURRENT
from sharpe.text import TextTable, count, exact_percent, percent
from sharpe.ui import (
    controls,
    display,
    exports,
    hosting,
    in_force,
    navigation,
    opening,
    remedies,
    scenario_forms,
    sources,
    weights_table,
)
from sharpe.ui.analysis import Analysis
from sharpe.ui.controls import setting
from sharpe.ui.setting_controls import control, file_control, with_others
from sharpe.ui.workspace import current

# More lines of assumptions than this would push the buttons off a laptop's screen.
_MOST_LISTED = 4
_ROWS_IN_VIEW = 12
# The scale of the level of risk: its step, what its top is rounded to, and the range of that top.
_RISK_STEP, _RISK_ROUND, _RISK_TOPS = 0.005, 0.05, (0.2, 0.9)
_TARGET = "constraints.target_volatility"


def show() -> None:
    _ways_in()
    with st.container(key="results"):
        left, right = st.columns([65, 35], gap="medium")
    # Containers keep the table and the fields in place, and so the cursor, whatever stands above.
    with left, st.container(key="holdings"):
        with st.container():
            analysis = opening.load()
            assessment = opening.decide(analysis)
            told = opening.notices(assessment) if assessment else []
            if assessment:
                _headline(analysis, assessment, told)
            remedies.notices([each for each in told if each.severity == "grave"], "grave")
            if not assessment and analysis.assets():
                sources.for_my_holdings(analysis, None)
        pinned = _pinned()
        if assets := analysis.assets():
            weights_table.show(analysis, assessment, pinned)
        with st.container(gap="xsmall"):
            controls.show_refusal(weights_table.KEY)
            if assets:
                _under_the_table(analysis, assessment, pinned)
            opening.last_step()
            remedies.notices(
                [each for each in told if each.severity != "grave"], "told", most_open=1
            )
    with right, st.container(key="beside"):
        with st.container(gap="xsmall"):
            if assessment:
                _side_by_side(assessment, pinned)
        with st.container():
            if assessment:
                _risk_level(assessment)
        pending = _assumptions(analysis, assets) if assets else []
        if assessment:
            _next_steps(analysis, assessment, pinned)
            in_force.show_effects(analysis, pending, brief=True)


def _ways_in() -> None:
    with st.container(key="ways-in"):
        name, tickers, files, example = st.columns([35, 21, 21, 23], vertical_alignment="bottom")
    with name:
        opening.title(
            "Robust Sharpe",
            "What to hold and why, whether it would have helped, and what to trade.",
        )
    with tickers:
        sources.tickers("Start with tickers")
    with files:
        sources.files("or files of prices")
    with example:
        sources.examples("or an example")


def _headline(analysis: Analysis, assessment: Assessment, told: Sequence[Notice]) -> None:
    size = count(len(assessment.decision.weights), "asset")
    line = f"{opening.source(analysis)}. {size}. {assessment.decision.reading[-1]}"
    if periods := setting("data.periods_per_year"):
        line += f" A year is {periods:g} of them."
    if file := hosting.opened():
        changed = ", changed here" * (current().settings != file.work.settings)
        line = f"{file.path.name}{changed}: {line}"
    with st.container(horizontal=True, vertical_alignment="center", key="headline"):
        headline, line = map(display.markup, (tables.headline(assessment), line))
        st.html(f"<p class=verdict>{headline}</p><small>{line}</small>")
        colour, label, icon = _badge(assessment, told)
        with st.container(key=f"badge-{colour}", width="content"):
            tooltip = "The Certificate page says what is proved, and how."
            st.page_link(
                navigation.path_of("Certificate"),
                label=label,
                icon=f":material/{icon}:",
                help=tooltip,
            )


def _badge(assessment: Assessment, told: Sequence[Notice]) -> tuple[str, str, str]:
    certificate = assessment.result.certificate
    if not certificate.certified:
        return "red", "Not proved", "gpp_bad"
    if opening.is_grave(told):
        return "red", "Do not act on this yet", "report"
    if certificate.regime == "no-edge":
        return "amber", "No edge over cash", "trending_flat"
    if any(each.code == "jump" for each in told):
        return "amber", "Check the prices first", "warning"
    if certificate.level != "global":
        return "blue", "No small change helps", "info"
    return "green", "Proved optimal", "verified"


def _pinned() -> Pinned | None:
    kept = current().work.scratch.get("pinned")
    return Pinned(**kept) if kept else None


def _under_the_table(
    analysis: Analysis, assessment: Assessment | None, pinned: Pinned | None
) -> None:
    given = setting("constraints.current")
    many = len(analysis.assets()) > _ROWS_IN_VIEW
    with st.container(horizontal=True, vertical_alignment="center", key="many" if many else "few"):
        hint = "Type or paste what you hold under **My weight**."
        hint += " The table scrolls to the other assets." * many
        st.caption(
            f"My weights are from {display.escaped(given)}." if isinstance(given, Path) else hint,
            width="stretch",
        )
        if given is not None:
            controls.button("Clear mine", "clear mine", _clear_mine, type="tertiary")
        elif (holdings := setting("rebalance.holdings")) and holdings.name in analysis.files:
            label = display.escaped(f"Use {holdings.name}")
            controls.button(
                label, "mine from holdings", current().hold_the_account, type="tertiary"
            )
        # A new key closes it once it has its file.
        with st.popover(
            "From a broker's file", type="tertiary", key=f"broker {isinstance(given, Path)}"
        ):
            file_control("constraints.current", label="My positions or weights")
            st.caption("Your broker's export of positions, or rows of symbol and weight.")
    if assessment:
        sources.for_my_holdings(analysis, assessment)
    if pinned and assessment:
        st.caption(
            display.escaped(pinned.difference(Pinned.of(assessment, opening.source(analysis))))
        )


def _clear_mine() -> None:
    workspace, before = current(), current().work
    workspace.change({"constraints.current": None})
    workspace.told, workspace.previous = ("Your weights are cleared.",), before


def _side_by_side(assessment: Assessment, pinned: Pinned | None) -> None:
    mine = CURRENT in assessment.portfolios and bool(assessment.decision.current)
    rows = tuple(
        (
            label,
            others[0] if mine else "–",
            *([pinned.figures.get(label, "n/a")] if pinned else []),
            own,
        )
        # The Risk page has the past return and volatility too.
        for label, own, *others in tables.comparison(assessment).rows
        if not label.startswith("Past ")
    )
    headers = ("", "Mine", *(["Pinned"] if pinned else []), "Suggested")
    display.text_table(TextTable("", headers, rows), strong=len(headers) - 1)
    tooltip = " ".join([tables.CAVEAT, tables.HINDSIGHT, *assessment.comparison.notes])
    dates = assessment.comparison.dates
    past = f" Losses: {dates}." if dates else ""
    st.caption(f"Estimates are no promise.{past}", help=display.escaped(tooltip))


def _risk_level(assessment: Assessment) -> None:
    """With no target it is grey and says so, and stands where the suggestion has come out."""
    result, target = assessment.result, setting(_TARGET)
    level = target or result.worst_case.volatility
    shown = exact_percent(target) if target else f"no target ({percent(level, 1)} now)"
    riskiest = min(assessment.assets["volatility"].max(), _RISK_TOPS[1])
    top = _RISK_ROUND * math.ceil(max(_RISK_TOPS[0], riskiest, level) / _RISK_ROUND)
    steps = (step * _RISK_STEP for step in range(1, round(top / _RISK_STEP) + 1))
    levels = {exact_percent(each): each for each in steps} | {shown: level}

    def aim_at(chosen: str) -> None:
        controls.change(with_others(_TARGET, target if chosen == shown else chosen))

    controls.bound(
        st.select_slider,
        f"Level of risk: worst-case {result.risk_name} a year{', at most' * bool(target)}",
        "risk level",
        shown,
        aim_at,
        options=sorted(levels, key=levels.__getitem__),
        help=f"With no target, the suggestion has the best {result.ratio_name} at whatever "
        "risk that takes. Move it left to hold some cash, or right for more return at more "
        "risk. The worst case is above the estimate in the table.",
    )


def _rate_if_empty(analysis: Analysis) -> str:
    if not analysis.has_own_data:
        return "the sample's own"
    with suppress(SharpeError):  # the page reports it
        if setting("data.risk_free") is None and analysis.market().risk_free.any():
            return "the data's own"
    return "none given, so 0"


def _assumptions(analysis: Analysis, assets: list[str]) -> in_force.Pending:
    rate, cap = st.columns(2)
    with rate:
        control("data.risk_free", empty=_rate_if_empty(analysis))
    with cap:
        control("constraints.max_weight", empty="no cap")
    chosen = [each for each in analysis.assumptions() if each.removal]
    hidden = max(len(chosen) - _MOST_LISTED, 0)
    with st.container(horizontal=True, vertical_alignment="center", key="more-assumptions"):
        with st.popover("Add a view", type="tertiary", key=f"menu {controls.fresh('view')}"):
            scenario_forms.view(assets)
        with st.popover("Add a stress", type="tertiary", key=controls.fresh("presets")):
            scenario_forms.stress_presets()
        navigation.link("Assumptions", f"{hidden} more in force" if hidden else "All assumptions")
    return in_force.listed(chosen[:_MOST_LISTED])


def _next_steps(analysis: Analysis, assessment: Assessment, pinned: Pinned | None) -> None:
    workspace = current()
    now = asdict(Pinned.of(assessment, opening.source(analysis)))
    with st.container(horizontal=True, gap="xsmall", key="actions"):
        running = workspace.backtest is not None and workspace.backtest.is_running
        if st.button("Backtest running" if running else "Backtest it", key="test", type="primary"):
            st.session_state["test asked"] = True
            st.switch_page(navigation.path_of("Backtest"))
        if st.button("Get orders", key="invest"):
            st.switch_page(navigation.path_of("Orders"))
        exports.report_button(analysis, "Report")
        pin = {"pinned": None if pinned else now}
        controls.button(
            "Unpin" if pinned else "Pin",
            "pin",
            lambda: workspace.note(pin),
            icon=":material/keep:",
            help=None if pinned else "Keep this result beside the next one.",
        )


if __name__ == "__main__":
    show()
