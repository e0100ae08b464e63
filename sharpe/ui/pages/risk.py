"""What the suggestion, my weights and any other mix have lost, and where the risk lies."""

from dataclasses import replace
from typing import Any

import streamlit as st

from sharpe.report import allocation_charts as charts
from sharpe.report import allocation_tables as tables
from sharpe.strategy import Assessment
from sharpe.text import TextTable
from sharpe.ui import display, opening, scenario_forms

_OWN_WORDS = {"Current": "Mine", "Weight": "Suggested"}


def show() -> None:
    analysis = opening.begin("Risk", "What each portfolio could lose, and where its risk lies.")
    assessment = opening.decide_and_warn(analysis)
    with st.container():
        if assessment:
            _losses(assessment)
    # These stay without a result, since a mix or a shock may be what is wrong.
    left, right = st.columns(2, gap="large")
    with left:
        display.section(
            "What if", "The other assets follow as they have in the past. No weight changes."
        )
        scenario_forms.shocks(analysis.assets())
    with right:
        display.section("Compare with another mix", "It joins the tables here, and the backtest.")
        scenario_forms.mixes(analysis.assets())
    if assessment:
        _assets(assessment)


def _losses(assessment: Assessment) -> None:
    left, right = st.columns(2, gap="large")
    with left:
        display.section("Side by side")
        _table(tables.comparison(assessment), strong=1)
        display.section("Weights")
        _chart(charts.weights(assessment), "weights chart")
    with right:
        losses = tables.losses(assessment)
        display.section(losses.title)
        _table(losses, strong=1)
        if assessment.losses.changes.notna().any(axis=None):
            _chart(charts.losses(assessment), "losses")


def _table(table: TextTable, strong: int | None = None) -> None:
    headers = tuple(_OWN_WORDS.get(header, header) for header in table.headers)
    display.text_table(replace(table, headers=headers), strong=strong)


def _chart(figure: Any, key: str) -> None:
    for trace in figure.data:
        trace.name = _OWN_WORDS.get(trace.name, trace.name)
    display.chart(figure, key)


def _assets(assessment: Assessment) -> None:
    left, right = st.columns(2, gap="large")
    with left:
        display.section("Each asset", "Risk share is its part of the portfolio's worst-case risk.")
        _table(tables.weights(assessment))
    with right:
        display.section(
            "Correlations", "Orange assets move together, and blue ones offset each other."
        )
        with st.container(key="grid-correlations"):
            display.chart(charts.correlations(assessment), "correlations")


if __name__ == "__main__":
    show()
