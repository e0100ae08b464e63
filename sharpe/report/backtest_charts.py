"""A backtest as plotly figures. They set no background or text colour, so they suit any theme."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sharpe.backtest import Backtest, Comparison
from sharpe.backtest.timeline import shown
from sharpe.performance import RISKLESS
from sharpe.report.canvas import canvas, label, named_axis, short_label
from sharpe.report.palette import ASSET_COLOURS, GREY, REST, VERMILION, colours
from sharpe.text import count

_SMALLEST_NAMED = 0.005  # a thinner layer cannot be seen
_MOST_WEIGHT_ROWS = 600  # about one for each pixel
_CROWDED_ROWS = 2000  # above it, thick lines blot each other out
_SMALLEST_GAP = 1e-16  # a logarithmic axis has no zero


def growth(backtest: Backtest) -> go.Figure:
    """The money in the account. Without payments, the axis is logarithmic."""
    values, unit = backtest.values, f" in {backtest.currency}" if backtest.currency else ""
    if payment := backtest.settings.backtest.contribution:
        figure = _lines(backtest, values, f"Value{unit}", ",.0f")
        if payment > 0:
            figure.add_scatter(
                x=_positions(values.index),
                y=backtest.payments.cumsum().max(axis=1).to_numpy(),
                name="paid in",
                mode="lines",
                line={"color": GREY, "width": 1, "dash": "dot"},
                hovertemplate="%{y:,.0f}",
            )
        return figure.update_yaxes(tickformat=",~f", rangemode="tozero")
    values = values.where(values > 0)
    low, high = np.nanmin(values.to_numpy()), np.nanmax(values.to_numpy())
    figure = _lines(backtest, values, f"Value{unit} (log scale)", ",.0f" if low > 100 else ",.2f")
    # Left to itself, plotly crowds a wide logarithmic axis with labels.
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    steps = (1,) if high > 1000 * low else (1, 2, 5)
    ticks = [step * 10.0**power for power in powers for step in steps] if high > 8 * low else None
    return figure.update_yaxes(type="log", tickvals=ticks, tickformat=",~f")


def drawdown(backtest: Backtest) -> go.Figure:
    figure = _lines(backtest, backtest.drawdowns, "Below the last peak", ".1%")
    return figure.update_yaxes(tickformat="~%")


def rolling_sharpe(backtest: Backtest) -> go.Figure:
    """Over three years, or in a shorter backtest over one year or a third of it."""
    per_year = backtest.periods_per_year
    third = len(backtest.returns) / per_year / 3
    years = 3 if third >= 3 else min(third, 1)
    rows = max(2, round(years * per_year))
    excess = backtest.returns.sub(backtest.risk_free, axis=0).rolling(rows)
    deviation = excess.std()
    # Rolling sums leave about the square root of a rounding error behind in a riskless stretch.
    sharpe = excess.mean() / deviation.where(deviation > math.sqrt(RISKLESS)) * math.sqrt(per_year)
    span = count(int(years), "year") if years >= 1 else count(rows, "row")
    return _lines(backtest, sharpe.iloc[rows - 1 :], f"Sharpe ratio over {span}", ".2f")


def weights(backtest: Backtest, strategy: str) -> go.Figure:
    """The drifting weights: the largest holdings by name, the rest together, shorts below zero."""
    held = backtest.weights[strategy]
    held = held.iloc[:: -math.ceil(len(held) / _MOST_WEIGHT_ROWS)].iloc[::-1]
    palette = _asset_colours(backtest, strategy)
    layers = [(label(name), held[[name]], colour) for name, colour in palette.items()]
    if len(others := _sizes(backtest, strategy).index.difference(list(palette))):
        layers.append((f"{len(others)} {'others' if palette else 'assets'}", held[others], REST))

    figure = _figure(backtest, f"Weights of {label(backtest.labels[strategy])}")
    for layer, columns, colour in layers:
        sides = {"long": columns.clip(lower=0), "short": columns.clip(upper=0)}
        totals = {side: part.sum(axis=1) for side, part in sides.items()}
        used = [side for side, total in totals.items() if total.abs().max() > 1e-9]
        for side in used:
            figure.add_scatter(
                x=_positions(held.index),
                y=totals[side].to_numpy(np.float32),
                name=layer,
                legendgroup=layer,
                showlegend=side == used[0],
                stackgroup=side,
                fillcolor=colour,
                line={"width": 0, "color": colour},
                hovertemplate="%{x}: %{y:.1%}",
            )
    # Twenty names fit neither above the chart nor in one hover label.
    legend = {"y": -0.1, "yanchor": "top"}
    figure.update_layout(legend=legend, hovermode="closest", height=440, margin_t=10)
    return figure.update_yaxes(tickformat=".0%")


def _sizes(backtest: Backtest, strategy: str) -> pd.Series:
    """The mean size of each asset that was ever held, largest first."""
    sizes = backtest.weights[strategy].abs().mean().sort_values(ascending=False, kind="stable")
    return sizes[sizes > 1e-9]


def _asset_colours(backtest: Backtest, strategy: str) -> dict[str, str]:
    """The assets to name. One that the first strategy names has that colour in every chart."""
    sizes, first = _sizes(backtest, strategy), next(iter(backtest.weights))
    if len(sizes) > len(ASSET_COLOURS):
        sizes = sizes[sizes > _SMALLEST_NAMED].head(len(ASSET_COLOURS))
    leading = {} if strategy == first else _asset_colours(backtest, first)
    kept = {asset: colour for asset, colour in leading.items() if asset in sizes.index}
    unused = [colour for colour in ASSET_COLOURS if colour not in kept.values()]
    free = iter(sorted(unused, key=lambda colour: colour in leading.values()))
    return kept | {asset: next(free) for asset in sizes.index if asset not in kept}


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
            name=label(backtest.labels[name]),
            mode="markers",
            marker={
                "color": palette[str(name)],
                "line": {"color": palette[str(name)], "width": 1},
                "size": np.where(no_edge, 8, 4),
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
            text=[label(backtest.labels[name]) for name in failed["strategy"]],
            hovertemplate="%{text}",
        )
    return figure.update_yaxes(type="log", exponentformat="power")


def _lines(backtest: Backtest, table: pd.DataFrame, axis: str, form: str) -> go.Figure:
    figure, positions = _figure(backtest, axis), _positions(table.index)
    width = 1.0 if len(table) > _CROWDED_ROWS else 1.5
    for place, (name, colour) in enumerate(colours(table.columns).items()):
        figure.add_scatter(
            x=positions,
            # Single precision halves a report's size, but holds only seven digits of an amount.
            y=table[name].to_numpy(np.float64 if table[name].max() > 1e6 else np.float32),
            name=label(backtest.labels[name]),
            mode="lines",
            line={"color": colour, "width": width if place else 1.4 * width},
            zorder=0 if place else 1,
            hovertemplate=f"%{{y:{form}}}",
        )
    return figure


def _figure(backtest: Backtest, axis: str) -> go.Figure:
    dated = isinstance(backtest.returns.index, pd.DatetimeIndex)
    across = {"type": "date", "hoverformat": "%Y-%m-%d"} if dated else {"tickprefix": "row "}
    figure = canvas(380, across, {"title": axis}, hovermode="x unified", showlegend=True)
    return figure.update_layout(legend={"y": 1.01, "itemsizing": "constant"})


def _positions(labels: pd.Index | pd.Series) -> Any:
    """Dates as short text, which keeps a report of daily data small."""
    values = shown(labels).to_numpy()
    return np.datetime_as_string(values, "D").tolist() if values.dtype.kind == "M" else values
