"""A backtest as plotly figures. They set no background or text colour, so they suit any theme."""

import html
import math
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sharpe.backtest import Backtest
from sharpe.backtest.labels import shown
from sharpe.backtest.metrics import RISKLESS
from sharpe.report.palette import GREY, OTHER_COLOURS, VERMILION, colours

_MOST_ASSETS = len(OTHER_COLOURS)
_MOST_WEIGHT_ROWS = 600
_SMALLEST_GAP = 1e-16


def growth(backtest: Backtest) -> go.Figure:
    """Wealth from 1, on a logarithmic axis."""
    wealth = (1 + backtest.returns).cumprod()
    figure = _lines(backtest, wealth.where(wealth > 0), "Growth of 1 (log scale)", ",.2f")
    highest = wealth.to_numpy().max()
    wide = highest > 8 * wealth.to_numpy().min()
    ticks = [step * 10.0**power for power in range(-6, 12) for step in (1, 2, 5)]
    if highest > 1000:
        ticks = ticks[::3]
    return figure.update_yaxes(type="log", tickvals=ticks if wide else None, tickformat=",~g")


def drawdown(backtest: Backtest) -> go.Figure:
    figure = _lines(backtest, backtest.drawdowns, "Below the last peak", ".1%")
    return figure.update_yaxes(tickformat="~%")


def rolling_sharpe(backtest: Backtest) -> go.Figure:
    """Over three years, or a third of the backtest if that is shorter."""
    per_year = backtest.periods_per_year
    rows = max(2, min(round(3 * per_year), len(backtest.returns) // 3))
    excess = backtest.returns.sub(backtest.risk_free, axis=0).rolling(rows)
    deviation = excess.std()
    # Rolling sums leave about the square root of a rounding error behind in a riskless stretch.
    sharpe = excess.mean() / deviation.where(deviation > math.sqrt(RISKLESS)) * math.sqrt(per_year)
    return _lines(backtest, sharpe, f"Sharpe over the last {rows / per_year:.2g} years", ".2f")


def weights(backtest: Backtest, strategy: str) -> go.Figure:
    """The drifting weights: the largest holdings by name, the rest together, shorts below zero."""
    held = backtest.weights[strategy]
    held = held.iloc[:: -math.ceil(len(held) / _MOST_WEIGHT_ROWS)].iloc[::-1]
    size = held.abs().mean().sort_values(ascending=False, kind="stable")
    size = size[size > 1e-9]
    named = size.index if len(size) <= _MOST_ASSETS + 1 else size.index[:_MOST_ASSETS]
    # Assets keep the data's order, so that small universes keep their colours between strategies.
    palette = dict(zip(held.columns.intersection(named), (*OTHER_COLOURS, GREY), strict=False))
    layers = [(_text(name), held[[name]], colour) for name, colour in palette.items()]
    if len(others := size.index.difference(named)):
        layers.append((f"{len(others)} others", held[others], "#BBBBBB"))

    figure = _figure(backtest, f"Weights of {_text(strategy)}")
    for label, columns, colour in layers:
        sides = {"long": columns.clip(lower=0), "short": columns.clip(upper=0)}
        totals = {side: part.sum(axis=1) for side, part in sides.items()}
        used = [side for side, total in totals.items() if total.abs().max() > 1e-9]
        for side in used:
            figure.add_scatter(
                x=_positions(held.index),
                y=totals[side].to_numpy(np.float32),
                name=label,
                legendgroup=label,
                showlegend=side == used[0],
                stackgroup=side,
                fillcolor=colour,
                line={"width": 0, "color": colour},
                hovertemplate="%{y:.1%}",
            )
    return figure.update_yaxes(tickformat=".0%").update_layout(legend_traceorder="normal")


def certificates(backtest: Backtest) -> go.Figure:
    """The proved gap of each decision, with a cross on those that failed."""
    record = backtest.rebalances
    figure = _figure(backtest, "Proved gap to the optimum (log scale)")
    solved = record[record["error"].isna() & np.isfinite(record["gap"])]
    palette = colours(backtest.returns.columns)
    for name, rows in solved.groupby("strategy", sort=False):
        no_edge = rows["regime"].eq("no-edge")
        figure.add_scatter(
            x=_positions(rows["date"]),
            y=rows["gap"].clip(lower=_SMALLEST_GAP).to_numpy(),
            name=_text(name),
            mode="markers",
            marker={
                "color": palette[str(name)],
                "size": np.where(no_edge, 8, 5),
                "symbol": np.where(no_edge, "diamond-open", "circle"),
            },
            text=(rows["certificate"] + ", " + rows["regime"]).tolist(),
            hovertemplate="%{y:.1e} (%{text})",
        )
    if len(failed := record[record["error"].notna()]):
        figure.add_scatter(
            x=_positions(failed["date"]),
            y=np.ones(len(failed)),
            name="failed",
            mode="markers",
            marker={"color": VERMILION, "symbol": "x", "size": 8},
            text=[_text(name) for name in failed["strategy"]],
            hovertemplate="%{text}",
        )
    return figure.update_yaxes(type="log", exponentformat="power")


def _lines(backtest: Backtest, table: pd.DataFrame, axis: str, form: str) -> go.Figure:
    figure, positions = _figure(backtest, axis), _positions(table.index)
    for place, (name, colour) in enumerate(colours(table.columns).items()):
        figure.add_scatter(
            x=positions,
            y=table[name].to_numpy(np.float32),
            name=_text(name),
            mode="lines",
            line={"color": colour, "width": 1.3 if place else 2},
            zorder=0 if place else 1,
            hovertemplate=f"%{{y:{form}}}",
        )
    return figure


def _figure(backtest: Backtest, axis: str) -> go.Figure:
    dated = isinstance(backtest.returns.index, pd.DatetimeIndex)
    return go.Figure(
        layout={
            "height": 380,
            "margin": {"l": 10, "r": 10, "t": 30, "b": 10},
            "hovermode": "x unified",
            "showlegend": True,
            "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"},
            "xaxis": {"type": "date", "hoverformat": "%Y-%m-%d"} if dated else {"title": "Row"},
            "yaxis": {"title": axis},
        }
    )


def _positions(labels: pd.Index | pd.Series) -> Any:
    """Dates as short text, which keeps a report of daily data small."""
    values = shown(labels).to_numpy()
    return np.datetime_as_string(values, "D").tolist() if values.dtype.kind == "M" else values


def _text(name: object) -> str:
    """plotly reads tags in labels."""
    return html.escape(str(name), quote=False)
