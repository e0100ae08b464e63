"""An allocation, its data and its alternatives as plotly figures."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sharpe.backtest.timeline import shown
from sharpe.backtest.uncertainty import Comparison
from sharpe.rebalance import Position
from sharpe.report.canvas import canvas, label, named_axis, short_label
from sharpe.report.palette import BLUE, GREY, SKY, colours
from sharpe.text import SHOWN

Portfolios: TypeAlias = "Mapping[str, pd.Series[float]]"

_MOST_NAMED = 20
_FEWEST_OTHERS = 4
_SYMBOLS = {"robust": "circle", "nominal": "diamond", "equal-weight": "square", "current": "x"}


def weights(portfolios: Portfolios) -> go.Figure:
    """The largest holdings: a bar for each portfolio, but only a mark for equal weights."""
    figure, table = _rows(
        pd.DataFrame(portfolios), _named(portfolios), "Weight, % of the portfolio"
    )
    for name, colour in colours(table.columns).items():
        if name == "equal-weight":
            _add_marks(figure, table[name], name, colour, _SYMBOLS[name])
        else:
            _add_bars(figure, table[name], name, colour)
    return figure


def risk_shares(shares: "pd.Series[float]", portfolios: Portfolios) -> go.Figure:
    """In the rows of `weights(portfolios)`."""
    figure, table = _rows(
        shares.to_frame("robust"), _named(portfolios), "Risk share, % of the variance"
    )
    _add_bars(figure, table["robust"], "robust", BLUE)
    return figure.update_layout(showlegend=True, bargap=0.5)


def account_weights(positions: Sequence[Position]) -> go.Figure:
    whole = pd.DataFrame(
        [(each.weight_before, each.weight_after, each.target) for each in positions],
        index=[each.symbol for each in positions],
        columns=["current", "after the orders", "robust target"],
    )
    order = whole.abs().max(axis=1).sort_values(ascending=False, kind="stable")
    figure, table = _rows(whole, list(order.index[:_MOST_NAMED]), "Weight, % of the account")
    _add_bars(figure, table["current"], "current", GREY)
    _add_bars(figure, table["after the orders"], "after the orders", SKY)
    _add_marks(figure, table["robust target"], "robust target", BLUE, "circle")
    return figure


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


def sharpe_differences(comparisons: Sequence[Comparison]) -> go.Figure:
    """Each backtested difference with its interval, in the colour of the other strategy."""
    names = [
        short_label(" less ".join(each.labels or (each.strategy, each.other)))
        for each in comparisons
    ]
    across = {"title": "Difference in annual Sharpe ratio", "zerolinecolor": GREY}
    figure = canvas(
        100 + 36 * len(names),
        {**across, "zeroline": True, "rangemode": "tozero"},
        named_axis(names),
        showlegend=False,
    )
    palette = colours(each.other for each in comparisons)
    for row, each in enumerate(comparisons):
        interval = {
            "array": [each.high - each.difference],
            "arrayminus": [each.difference - each.low],
        }
        figure.add_scatter(
            x=[each.difference],
            y=[row],
            mode="markers",
            marker={"color": palette[each.other], "size": 10},
            error_x=interval if np.isfinite(each.low) else None,
            hovertemplate="%{x:+.2f}<extra></extra>",
        )
    return figure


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


def _named(portfolios: Portfolios) -> list[str]:
    """Robust's largest holdings, then the largest of the other portfolios but the equal one."""
    sizes = pd.DataFrame(portfolios).drop(columns="equal-weight", errors="ignore").abs().round(6)
    own = sizes["robust"].nlargest(_MOST_NAMED)
    own = own[own > SHOWN]
    others = sizes.drop(index=own.index).max(axis=1).sort_values(ascending=False, kind="stable")
    if len(sizes) > _MOST_NAMED:
        others = others[others > SHOWN].head(max(_MOST_NAMED - len(own), _FEWEST_OTHERS))
    held = portfolios["robust"][[*own.index, *others.index]].round(6)
    return list(held.sort_values(ascending=False, kind="stable").index)


def _rows(whole: pd.DataFrame, named: Sequence[str], axis: str) -> tuple[go.Figure, pd.DataFrame]:
    """A figure with a row for each `named` asset, and those rows."""
    rest = whole.drop(index=list(named)).drop(columns="equal-weight", errors="ignore")
    if len(rest):  # in words, since as a bar they would dwarf the others
        sums = ", ".join(f"{name} {total:z.0%}" for name, total in rest.sum().items())
        axis += f"<br><i>The other {len(rest):,} together: {sums}</i>"
    figure = canvas(
        110 + (24 if len(named) < 16 else 20) * max(len(named), 5),
        {"title": axis, "tickformat": ".1~%", "showgrid": True},
        named_axis([short_label(name) for name in named]),
        bargap=0.25,
    )
    return figure, whole.loc[list(named)]


def _add_bars(figure: go.Figure, values: "pd.Series[float]", name: str, colour: str) -> None:
    figure.add_bar(orientation="h", marker_color=colour, **_trace(values, name))


def _add_marks(
    figure: go.Figure, values: "pd.Series[float]", name: str, colour: str, symbol: str
) -> None:
    marker = {
        "color": colour,
        "symbol": symbol,
        "size": 7,
        "line": {"color": "white", "width": 0.7},
    }
    figure.add_scatter(mode="markers", marker=marker, **_trace(values, name))


def _trace(values: "pd.Series[float]", name: str) -> dict[str, object]:
    return {
        "x": values.tolist(),
        "y": list(range(len(values))),
        "name": name,
        "customdata": [label(asset) for asset in values.index],
        "hovertemplate": "%{customdata}: %{x:.2%}",
    }
