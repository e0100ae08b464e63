"""Every assumption in force with what it changed, and the forms that add one."""

import streamlit as st

from sharpe.report.allocation_tables import headline
from sharpe.ui import display, editors, in_force, navigation, opening, scenario_forms
from sharpe.ui.analysis import Analysis
from sharpe.ui.setting_controls import control

# Each effect takes a solve, so more than these wait for a click.
_EFFECTS_UNASKED = 12
# What each of the usual settings means when it is empty.
_USUAL = {
    "Limits": {
        "constraints.max_weight": "no cap",
        "constraints.min_weight": "0",
        "constraints.max_assets": "no cap",
        "constraints.min_position": "any size",
        "constraints.min_effective_assets": "no floor",
        "constraints.max_turnover": "no cap",
        "constraints.max_leverage": "1",
        "constraints.tracking.max": "no cap",
    },
    "Risk and cash": {
        "constraints.target_volatility": "the best ratio's",
        "constraints.risk": "",
        "constraints.min_cash": "0",
        "solver.no_edge": "",
    },
    "Estimates and costs": {
        "data.risk_free": "the data's own, or 0",
        "window": "all history",
        "scenarios.robustness": "100",
        "costs.bps": "0",
    },
}


def show() -> None:
    analysis = opening.begin(
        "Assumptions", "What the suggestion takes as given, and what each changed."
    )
    assessment = opening.decide_and_warn(analysis)
    left, right = st.columns(2, gap="large")
    with left:
        display.section("In force")
        with st.container():
            if assessment:
                st.caption(display.escaped(headline(assessment)))
        pending = in_force.listed(analysis.assumptions())
    with right:
        display.section("Add or change")
        _forms(analysis)
    if assets := analysis.assets():
        _tables(analysis, assets)
    if assessment:
        in_force.show_effects(analysis, pending[:_EFFECTS_UNASKED], brief=False)
        if pending[_EFFECTS_UNASKED:] and left.button(
            "Show what the others changed", key="effects"
        ):
            in_force.show_effects(analysis, pending[_EFFECTS_UNASKED:], brief=False)


def _forms(analysis: Analysis) -> None:
    assets = analysis.assets()
    *usual, view, stress, period = st.tabs([*_USUAL, "View", "Stress", "Period"])
    for tab, fields in zip(usual, _USUAL.values(), strict=True):
        for place, (key, empty) in enumerate(fields.items()):
            if place % 2 == 0:
                columns = tab.columns(2)
            with columns[place % 2]:
                control(key, empty=empty)
        with tab:
            navigation.link("Settings", "All settings")
    with view:
        scenario_forms.view(assets)
        control("scenarios.expected_returns")
    with stress:
        scenario_forms.stress_presets()
        scenario_forms.stress(assets, list(analysis.groups()))
    with period:
        scenario_forms.period()


def _tables(analysis: Analysis, assets: list[str]) -> None:
    left, right = st.columns(2, gap="large")
    with left:
        display.section(
            "Limits of single assets", "Type in a cell. An empty one keeps the general limit."
        )
        editors.bounds(assets)
    with right:
        display.section("Groups", "Limits on the total weight of several assets, such as a sector.")
        editors.groups(analysis, assets)


if __name__ == "__main__":
    show()
