"""An assessment's weights, losses and correlations as plotly figures."""

import pandas as pd
import plotly.graph_objects as go

from sharpe.report.allocation_tables import CASH
from sharpe.report.canvas import canvas, label, named_axis, short_label
from sharpe.report.palette import BLUE, VERMILION, colours
from sharpe.strategy.review.assessment import SUGGESTED, Assessment
from sharpe.text import SHOWN

# More bars than this belong in the table.
_MOST_ASSETS = 15
# Correlations are written in their cells while those are wide enough.
_MOST_WRITTEN = 14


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
    figure = canvas(
        100 + (10 + 13 * len(table.columns)) * max(len(table), 3),
        {"title": axis, "tickformat": ".1~%", "showgrid": True},
        named_axis([short_label(name) for name in table.index]),
        bargap=0.25,
        showlegend=len(table.columns) > 1,
    )
    for name, colour in colours(table.columns).items():
        figure.add_bar(
            x=table[name].tolist(),
            y=list(range(len(table))),
            orientation="h",
            name=short_label(assessment.titles[name]),
            marker_color=colour,
            customdata=[label(row) for row in table.index],
            hovertemplate="%{customdata}: %{x:.1%}",
        )
    return figure
