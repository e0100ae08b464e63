"""The weights, beside the alternatives, and the limits that shape them."""

from contextlib import suppress

import numpy as np
import streamlit as st

from sharpe.errors import SharpeError
from sharpe.report import allocation_charts as charts
from sharpe.strategy import Decision
from sharpe.text import figure
from sharpe.ui import display, editors, exports, opening, sidebar
from sharpe.ui.analysis import Analysis


def show() -> None:
    sidebar.strategy()
    analysis = opening.begin("Allocation")
    # Containers keep the tables in place, and so their scroll position, whatever stands above.
    with st.container():
        if decision := opening.decide(analysis):
            _headline(decision)
            with display.problems():
                _weights(analysis, decision)
    with st.container():
        if assets := opening.assets(analysis):
            _limits(analysis, assets)
    if decision:
        parts = (_comparison, _trade_offs, _binding_limits, _all_weights)
        places = {part: st.container() for part in parts}
        # Quickest first, so that no old table waits behind a chart of many solves.
        for part in (_comparison, _all_weights, _binding_limits, _trade_offs):
            with places[part], display.problems():
                part(analysis, decision)


def _headline(decision: Decision) -> None:
    result = decision.result
    worst, net = result.worst_case, ", net of costs" * bool(result.constraints.trading_cost)
    opening.verdict(result.certificate)
    display.metrics(
        (
            "Worst-case Sharpe",
            figure(worst.sharpe, ".3f"),
            "The lowest excess return of any scenario over the highest volatility of any.",
        ),
        (
            "Nominal Sharpe",
            figure(result.nominal.sharpe, ".3f"),
            "Of the same weights, if the single best estimate is right.",
        ),
        ("Worst excess return", figure(worst.excess_return, ".2%"), f"Over the risk-free{net}."),
        ("Worst volatility", figure(worst.volatility, ".2%"), "The highest of any scenario."),
        (
            "Assets held",
            f"{np.count_nonzero(result.weights):,} of {len(result.weights):,}",
            "Of those whose risk can be estimated from the window.",
        ),
    )
    st.caption(opening.CAVEAT)


def _weights(analysis: Analysis, decision: Decision) -> None:
    portfolios = analysis.portfolios()
    left, right = st.columns([3, 2], gap="medium")
    with left:
        display.section("Weights", "Robust guards against every scenario; nominal trusts one.")
        display.chart(charts.weights(portfolios), "weights")
    with right:
        display.section("Risk shares", "Each asset's part of the worst-case variance.")
        display.chart(charts.risk_shares(decision.result.risk_shares, portfolios), "risk shares")


def _limits(analysis: Analysis, assets: list[str]) -> None:
    left, right = st.columns(2, gap="medium")
    with left:
        display.section("Bounds", "Type in a cell. An empty one keeps the sidebar's limit.")
        editors.bounds(assets)
    with right:
        display.section("Groups", "Limits on the total weight of several assets, such as a sector.")
        editors.groups(analysis, assets)


def _comparison(analysis: Analysis, decision: Decision) -> None:
    display.section(
        "The portfolios compared",
        "Nominal is the best under the single best estimate, within the same limits. Equal and "
        "current weights may break the limits.",
    )
    figures = analysis.figures()
    columns = {
        "Worst-case Sharpe": ("worst_case_sharpe", "%.3f"),
        "Worst excess return": ("worst_case_excess_return", "%.2f%%"),
        "Worst volatility": ("worst_case_volatility", "%.2f%%"),
        "Nominal Sharpe": ("nominal_sharpe", "%.3f"),
        "Nominal excess return": ("nominal_excess_return", "%.2f%%"),
        "Nominal volatility": ("nominal_volatility", "%.2f%%"),
    }
    display.table(
        {"Portfolio": figures.index, **{head: figures[key] for head, (key, _) in columns.items()}},
        {head: form for head, (_, form) in columns.items()},
        key="comparison",
    )


def _trade_offs(analysis: Analysis, decision: Decision) -> None:
    limits = decision.result.constraints
    slow = limits.max_assets or limits.min_position or limits.tracking
    if slow and not analysis.has("price"):
        place, why = st.empty(), "Under these limits their many solves take some seconds."
        if not place.button("Draw the frontier and the price of robustness", "trade-offs", why):
            return
        with place, st.spinner("Solving", show_time=True), suppress(SharpeError):  # shown below
            analysis.frontier()
            analysis.price_of_robustness()
    left, right = st.columns(2, gap="medium")
    with left, display.problems():
        few = " It ignores max assets and min position." * bool(
            limits.max_assets or limits.min_position
        )
        display.section(
            "Frontier",
            "The best worst-case return that the limits allow at each worst-case volatility." + few,
        )
        display.chart(
            charts.frontier(analysis.frontier(), analysis.figures(), "volatility"), "frontier"
        )
    with right, display.problems():
        display.section(
            "The price of robustness",
            "Turning the dial up gives away nominal Sharpe to raise the worst case, measured here "
            "over the scenarios in full.",
        )
        setting = analysis.settings.scenarios.robustness
        prices = analysis.price_of_robustness()
        display.chart(charts.price_of_robustness(prices, setting, "Sharpe ratio"), "price")
        if not prices["certified"].all():
            st.warning("Some points of this chart are not certified.")


def _binding_limits(analysis: Analysis, decision: Decision) -> None:
    costs = analysis.limit_costs()
    if costs.empty:
        return
    calm = decision.result.certificate.objective == "min-risk"
    gain, form = ("Volatility saved", "%.3f%%") if calm else ("Sharpe gained", "%.4f")
    display.section(
        "What the limits cost",
        "The optimum presses against these limits. For a weight, 0.01 of slack is one point.",
    )
    gains = {
        f"{gain} per 0.01 of slack": costs["marginal"] / 100,
        f"{gain} without it": costs["cost"],
    }
    display.table({"Limit": costs.index, **gains}, dict.fromkeys(gains, form), key="limit costs")


def _all_weights(analysis: Analysis, decision: Decision) -> None:
    result = decision.result
    display.section(
        "All weights",
        "Return needed is the extra annual return that an asset not held would need, at least, "
        "to be bought.",
    )
    order = result.weights.abs().sort_values(ascending=False, kind="stable").index
    needed = result.certificate.required_returns
    columns = {
        **{name.capitalize(): weights[order] for name, weights in analysis.portfolios().items()},
        "Risk share": result.risk_shares[order],
        "Return needed": [needed.get(asset, np.nan) for asset in order],
    }
    display.table({"Asset": order, **columns}, dict.fromkeys(columns, "%.2f%%"), key="all weights")
    exports.button("weights.csv", analysis)


if __name__ == "__main__":
    show()
