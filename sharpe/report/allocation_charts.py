"""An allocation, its data, its losses and its alternatives as plotly figures."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sharpe.backtest.timeline import shown
from sharpe.rebalance import Position
from sharpe.report.allocation_tables import CASH
from sharpe.report.canvas import canvas, label, named_axis, short_label
from sharpe.report.palette import BLUE, GREY, SKY, VERMILION, colours
from sharpe.strategy.review.assessment import SUGGESTED, Assessment
from sharpe.text import SHOWN

# More bars than this belong in the table.
_MOST_ASSETS = 15
# Correlations are written in their cells while those are wide enough.
_MOST_WRITTEN = 14
_MOST_NAMED = 20  # an order list is read for more of its names than an allocation
_SYMBOLS = {"robust": "circle", "nominal": "diamond", "equal-weight": "square", "current": "x"}


def weights(assessment: Assessment) -> go.Figure:
    """The largest holdings and cash, with a bar for each portfolio."""
    table = pd.DataFrame(dict(assessment.portfolios), dtype=float).fillna(0.0)
    cash = (1 - table.sum()).to_frame(CASH).T
    kept = table.loc[table.abs().max(axis=1).nlargest(_MOST_ASSETS).index]
    parts = [kept.sort_values(SUGGESTED, ascending=False, kind="stable")]
    axis = "Weight"
    if len(rest := table.drop(index=kept.index)):  # in words, since a bar would dwarf the others
        axis += (
            f"; {len(rest):,} smaller holdings are {rest[SUGGESTED].sum():z.0%} of the suggestion"
        )
    if cash.abs().ge(SHOWN).any(axis=None):
        parts.append(cash)
    return _bars(assessment, pd.concat(parts), axis)


def losses(assessment: Assessment) -> go.Figure:
    """Each crisis, worst period and shock, with a bar for each portfolio that has a figure."""
    return _bars(assessment, assessment.losses.changes.dropna(how="all"), "Change in value")


def correlations(assessment: Assessment) -> go.Figure:
    """A heat map, red for assets that move together and blue for those that offset each other."""
    table = assessment.correlations
    names = [short_label(name) for name in table.index]
    figure = canvas(
        110 + 26 * max(len(names), 4),
        {**named_axis(names, downwards=False), "side": "top"},
        named_axis(names),
    )
    return figure.add_heatmap(
        z=table.to_numpy().tolist(),
        zmin=-1,
        zmax=1,
        colorscale=[BLUE, "#F7F7F7", VERMILION],
        colorbar={"thickness": 12},
        xgap=1,
        ygap=1,
        texttemplate="%{z:.2f}" if len(names) <= _MOST_WRITTEN else "%{z:.1f}",
        textfont={"color": "black"},
        customdata=[
            [label(f"{one} and {other}") for other in table.columns] for one in table.index
        ],
        hovertemplate="%{customdata}: %{z:.2f}<extra></extra>",
    )


def _bars(assessment: Assessment, table: pd.DataFrame, axis: str) -> go.Figure:
    figure = _rows(table, axis, 100 + (10 + 13 * len(table.columns)) * max(len(table), 3))
    for name, colour in colours(table.columns).items():
        trace = _trace(table[name], short_label(assessment.titles[name]), 1)
        figure.add_bar(orientation="h", marker_color=colour, **trace)
    return figure.update_layout(showlegend=len(table.columns) > 1)


def _rows(table: pd.DataFrame, axis: str, height: int) -> go.Figure:
    """An empty figure for percentages, with a named row for each row of `table`."""
    across = {"title": axis, "tickformat": ".1~%", "showgrid": True}
    return canvas(height, across, named_axis(list(map(short_label, table.index))), bargap=0.25)


def _trace(values: "pd.Series[float]", name: str, digits: int) -> dict[str, object]:
    return {
        "x": values.tolist(),
        "y": list(range(len(values))),
        "name": name,
        "customdata": [label(row) for row in values.index],
        "hovertemplate": f"%{{customdata}}: %{{x:.{digits}%}}",
    }


def account_weights(positions: Sequence[Position]) -> go.Figure:
    """The largest positions as bars before and after the orders, with a mark at each target."""
    whole = pd.DataFrame(
        [(each.weight_before, each.weight_after, each.target) for each in positions],
        index=[each.symbol for each in positions],
        columns=["current", "after the orders", "target"],
    )
    table = whole.loc[whole.abs().max(axis=1).nlargest(_MOST_NAMED).index]
    axis = "Weight, % of the account"
    if len(rest := whole.drop(index=table.index)):  # in words, since a bar would dwarf the others
        sums = ", ".join(f"{name} {total:z.0%}" for name, total in rest.sum().items())
        axis += f"<br><i>The other {len(rest):,} together: {sums}</i>"
    figure = _rows(table, axis, 110 + (24 if len(table) < 16 else 20) * max(len(table), 5))
    for name, colour in (("current", GREY), ("after the orders", SKY)):
        figure.add_bar(orientation="h", marker_color=colour, **_trace(table[name], name, 2))
    marker = {"color": BLUE, "size": 7, "line": {"color": "white", "width": 0.7}}
    targets = _trace(table["target"], "target", 2)
    return figure.add_scatter(mode="markers", marker=marker, **targets)


def frontier(curve: pd.DataFrame, figures: pd.DataFrame, risk: str) -> go.Figure:
    """`figures` has the worst_case_volatility and worst_case_excess_return of each portfolio."""
    figure = canvas(
        360,
        {"title": f"Worst-case {risk}, % a year", "tickformat": ".1~%"},
        {"title": "Worst-case excess return, % a year", "tickformat": ".1~%"},
    )
    hover = risk + " %{x:.2%}, excess return %{y:.2%}"
    figure.add_scatter(
        x=curve["volatility"],
        y=curve["excess_return"],
        name="frontier",
        mode="lines",
        line={"color": GREY, "width": 2},
        hovertemplate=hover,
    )
    for name, colour in colours(figures.index).items():
        figure.add_scatter(
            x=[figures.loc[name, "worst_case_volatility"]],
            y=[figures.loc[name, "worst_case_excess_return"]],
            name=name,
            mode="markers",
            marker={"color": colour, "size": 12, "symbol": _SYMBOLS[name]},
            hovertemplate=hover,
        )
    return figure


def price_of_robustness(prices: pd.DataFrame, setting: float, ratio: str) -> go.Figure:
    """The robust portfolio's two ratios along the dial. Open marks have no edge."""
    figure = canvas(
        360,
        {"title": "Robustness", "tickformat": ".0%", "range": [-0.04, 1.04], "zeroline": False},
        {"title": f"{ratio}, annual"},
        hovermode="x unified",
    )
    edge = prices["regime"].eq("edge")
    lines = {
        "nominal_sharpe": ("if the estimate is right", "dot"),
        "worst_case_sharpe": ("in the worst case", "solid"),
    }
    for column, (name, dash) in lines.items():
        figure.add_scatter(
            x=prices.index,
            y=prices[column],
            name=name,
            mode="lines+markers",
            line={"color": BLUE, "dash": dash},
            marker={"size": 7, "symbol": np.where(edge, "circle", "circle-open")},
            text=np.where(edge, "", " (no edge)"),
            hovertemplate="%{y:.3f}%{text}",
        )
    line = {"color": GREY, "width": 1, "dash": "dash"}
    figure.add_shape(type="line", x0=setting, x1=setting, y0=0, y1=1, yref="paper", line=line)
    side = "right" if setting > 0.5 else "left"
    return figure.add_annotation(
        x=setting, y=0, yref="paper", text="your setting", showarrow=False, xanchor=side
    )


def coverage(returns: pd.DataFrame) -> go.Figure:
    """How many assets have a return on each row."""
    dated = isinstance(returns.index, pd.DatetimeIndex)
    up = {"title": "Assets with data", "rangemode": "tozero", "tickformat": "d"}
    return canvas(220, {} if dated else {"title": "Row"}, up).add_scatter(
        x=shown(returns.index),
        y=returns.notna().sum(axis=1),
        line={"color": GREY, "shape": "hv"},
        fill="tozeroy",
        hovertemplate="%{x}: %{y}<extra></extra>",
    )
