"""The scenarios, and how each portfolio fares in them."""

import streamlit as st

from sharpe.portfolio import Result
from sharpe.report.scenario_charts import heat_map, worst_part
from sharpe.ui import controls, display, opening, scenario_forms, sidebar, uploads
from sharpe.ui.analysis import Analysis
from sharpe.ui.controls import setting
from sharpe.ui.editors import group_members

_COUNTS = {
    "scenarios.blocks": ("leave-one-out", "blocks"),
    "scenarios.rolling_windows": ("rolling",),
    "scenarios.bootstrap_samples": ("bootstrap",),
}
_WORDS = {
    "nominal": "**Nominal** is the single best estimate.",
    "without ": "**Without** leaves those dates out of the estimate.",
    "(shrunk)": "**Shrunk** means are pulled towards one Sharpe ratio for all assets.",
}


def show() -> None:
    with st.sidebar:
        _recipes()
    sidebar.strategy()
    analysis = opening.begin("Scenarios")
    with st.container(), display.problems():
        if decision := opening.decide(analysis):
            _heat_map(analysis, decision.result)
    display.section("Your own scenarios", "Each is added to those of the recipes.")
    scenario_forms.listed()
    scenario_forms.forms(opening.assets(analysis), list(group_members(analysis)))


def _recipes() -> None:
    st.subheader("Scenarios", anchor=False)
    controls.choices("scenarios.recipes")
    for key, recipes in _COUNTS.items():
        if set(recipes) & set(setting("scenarios.recipes")):
            controls.count(key)
    with st.expander("Estimators and errors"):
        controls.switch("scenarios.anchor_blocks")
        controls.percent("scenarios.haircut", "default", step=10.0)
        controls.percent("scenarios.equal_sharpe_pull", "none", step=10.0)
        controls.choice("scenarios.mean_estimator")
        controls.choice("scenarios.covariance_estimator")
        controls.number("scenarios.box", "0", step=0.25)
        controls.number("scenarios.ellipsoid", "0", step=0.25)
    with st.expander("Scenarios from a file"):
        uploads.file_setting("scenarios.file")


def _heat_map(analysis: Analysis, result: Result) -> None:
    aim = "The robust weights make the lowest cell as high as it can be. " * (not result.policy)
    display.section(
        "Sharpe ratio in each scenario",
        "A scenario pairs one estimate of the mean returns (a row) with one of the risks (a "
        f"column). {aim}◆ marks the rows and columns that bind: those that decide the weights.",
    )
    tables = analysis.scenario_tables()
    name = st.radio(
        "Portfolio", list(tables), horizontal=True, key="portfolio", label_visibility="collapsed"
    )
    certificate = result.certificate if name == "robust" else None
    part = worst_part(tables[name], certificate)
    display.chart(heat_map(part, tables.values(), certificate, result.ratio_name), "heat map")
    means, risks = tables[name].shape
    if part.size < tables[name].size:
        st.caption(f"These are the worst of {means} means and {risks} covariances.")
    reading = [text for word, text in _WORDS.items() if any(word in row for row in part.index)]
    st.caption(" ".join([*reading, opening.CAVEAT]))


if __name__ == "__main__":
    show()
