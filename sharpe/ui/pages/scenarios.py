"""How the suggestion fares in each scenario, and what its caution and its limits cost."""

from contextlib import suppress
from typing import Any

import numpy as np
import streamlit as st

from sharpe.errors import SharpeError
from sharpe.portfolio import Result
from sharpe.report import allocation_charts as charts
from sharpe.report.allocation_tables import CAVEAT
from sharpe.report.scenario_charts import heat_map, worst_part
from sharpe.strategy.review.reasoning import plain_limit
from sharpe.ui import display, navigation, opening
from sharpe.ui.analysis import Analysis
from sharpe.ui.labels import STRATEGY_TITLES
from sharpe.ui.setting_controls import control

_BEST_GUESS = "“Best guess” trusts the single best estimate, within the same limits."


def show() -> None:
    analysis = opening.begin(
        "Scenarios", "The futures that the weights must hold up in, and what that caution costs."
    )
    dial, recipes, more = st.columns([1, 2, 1], vertical_alignment="bottom")
    with dial:
        control("scenarios.robustness")
    with recipes:
        control("scenarios.recipes")
    with more:
        navigation.link("Settings", "All settings")
    if assessment := opening.decide_and_warn(analysis):
        parts = (_heat_map, _alternatives, _trade_offs, _binding_limits, _all_weights)
        places = {part: st.container() for part in parts}
        # Quickest first, so that no old table waits behind a chart of many solves.
        for part in (_heat_map, _alternatives, _all_weights, _binding_limits, _trade_offs):
            with places[part], display.problems():
                part(analysis, assessment.result)


def _title(name: str) -> str:
    return STRATEGY_TITLES.get(name, name).capitalize()


def _chart(figure: Any, key: str) -> None:
    display.chart(figure.for_each_trace(lambda trace: trace.update(name=_title(trace.name))), key)


def _heat_map(analysis: Analysis, result: Result) -> None:
    aim = "The suggestion makes the lowest cell as high as it can be. " * (
        result.certificate.objective == "sharpe"
    )
    display.section(
        f"{result.ratio_name} in each scenario",
        "A scenario pairs one estimate of the returns (a row) with one of the risk (a column). "
        f"{aim}◆ marks those that decide the weights.",
    )
    tables = analysis.scenario_tables()
    name = st.radio(
        "Portfolio",
        list(tables),
        format_func=_title,
        horizontal=True,
        key="portfolio",
        label_visibility="collapsed",
    )
    certificate = result.certificate if name == "robust" else None
    part = worst_part(tables[name], certificate)
    figure = heat_map(part, tables.values(), certificate, result.ratio_name)
    for axis in (figure.layout.xaxis, figure.layout.yaxis):
        axis.ticktext = [text.replace("nominal", "best guess") for text in axis.ticktext]
    with st.container(key="grid-scenarios"):
        display.chart(figure, "heat map")
    returns, risks = tables[name].shape
    cut = f"These are the worst of {returns} estimates of the returns and {risks} of the risk. "
    without = "“Without” leaves those dates out of the estimate. " * any(
        "without " in row for row in part.index
    )
    st.caption(f"{cut * (part.size < tables[name].size)}{without}{CAVEAT}")


def _alternatives(analysis: Analysis, result: Result) -> None:
    display.section(
        "The alternatives", f"{_BEST_GUESS} Equal weights and yours may break the limits."
    )
    figures = analysis.figures()
    names = {
        "sharpe": result.ratio_name,
        "excess_return": "return over cash",
        "volatility": result.risk_name,
    }
    cases = {"worst_case": "Worst-case", "nominal": "Best-guess"}
    columns = {
        f"{words} {name}": (f"{case}_{key}", "%.3f" if key == "sharpe" else "%.2f%%")
        for case, words in cases.items()
        for key, name in names.items()
    }
    display.table(
        {
            "Portfolio": map(_title, figures.index),
            **{head: figures[key] for head, (key, _) in columns.items()},
        },
        {head: form for head, (_, form) in columns.items()},
        key="comparison",
    )


def _trade_offs(analysis: Analysis, result: Result) -> None:
    limits = result.constraints
    few = limits.max_assets or limits.min_position
    slow = few or limits.tracking or limits.min_effective_assets or limits.risk == "downside"
    if slow and not analysis.has("price"):
        place, why = st.empty(), "Under these limits their many solves take some seconds."
        if not place.button("Draw the frontier and the price of robustness", "trade-offs", why):
            return
        with place, st.spinner("Solving", show_time=True), suppress(SharpeError):  # shown below
            analysis.frontier()
            analysis.price_of_robustness()
    left, right = st.columns(2, gap="medium")
    with left, display.problems():
        display.section(
            "Frontier",
            "The best worst-case return that the limits allow at each level of risk."
            + " It ignores max assets and min position." * bool(few),
        )
        _chart(
            charts.frontier(analysis.frontier(), analysis.figures(), result.risk_name), "frontier"
        )
    with right, display.problems():
        display.section(
            "The price of robustness",
            "It costs a little if the best guess is right, and raises the worst case.",
        )
        prices, setting = analysis.price_of_robustness(), analysis.settings.scenarios.robustness
        display.chart(charts.price_of_robustness(prices, setting, result.ratio_name), "price")
        if not prices["certified"].all():
            st.warning("Some points of this chart are not proved.")


def _binding_limits(analysis: Analysis, result: Result) -> None:
    if (costs := analysis.limit_costs()).empty:
        return
    objective, measure = result.certificate.objective, result.certificate.measure
    gain = f"{measure[0].upper()}{measure[1:]} {'saved' if objective == 'min-risk' else 'gained'}"
    display.section(
        "What the limits cost",
        "The suggestion presses against these limits. For a weight, 0.01 looser is one point.",
    )
    gains = {f"{gain} if 0.01 looser": costs["marginal"] / 100, f"{gain} without it": costs["cost"]}
    form = "%.3f%%" if objective in ("min-risk", "target") else "%.4f"
    display.table(
        {"Limit": map(plain_limit, costs.index), **gains},
        dict.fromkeys(gains, form),
        key="limit costs",
    )


def _all_weights(analysis: Analysis, result: Result) -> None:
    display.section(
        "All weights",
        "Return needed is the extra annual return that an asset not held would need, at least, "
        "to be bought.",
    )
    order = result.weights.abs().sort_values(ascending=False, kind="stable").index
    needed = result.certificate.required_returns
    columns = {
        **{_title(name): weights[order] for name, weights in analysis.portfolios().items()},
        "Risk share": result.risk_shares[order],
        "Return needed": [needed.get(asset, np.nan) for asset in order],
    }
    display.table({"Asset": order, **columns}, dict.fromkeys(columns, "%.2f%%"), key="all weights")


if __name__ == "__main__":
    show()
