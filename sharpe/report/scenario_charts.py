"""How a portfolio fares in each scenario, and which scenarios bind."""

import textwrap
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sharpe.portfolio import Certificate
from sharpe.report.canvas import canvas, label, named_axis, short_label
from sharpe.report.palette import BLUE, VERMILION
from sharpe.text import SHOWN

_MOST_MEANS = 20  # rows and columns whose labels can still be read
_MOST_COVARIANCES = 10


def worst_part(table: pd.DataFrame, certificate: Certificate | None) -> pd.DataFrame:
    """As many rows and columns as can be read: those that bind most, and then the lowest."""

    def chosen(lowest: "pd.Series[float]", shares: Mapping[str, float], most: int) -> list[str]:
        ranked = sorted(lowest.index, key=lambda name: (-shares.get(name, 0), lowest[name]))
        return [name for name in lowest.index if name in ranked[:most]]

    means, risks = _binding(certificate)
    rows = chosen(table.min(axis=1), means, _MOST_MEANS)
    return table.loc[rows, chosen(table.min(), risks, _MOST_COVARIANCES)]


def heat_map(
    table: pd.DataFrame, alike: Iterable[pd.DataFrame], certificate: Certificate | None, ratio: str
) -> go.Figure:
    """Ratios by mean and covariance, on one colour scale with the tables `alike`."""
    means, risks = _binding(certificate)
    rows = [_marked(short_label(name), name in means) for name in table.index]
    columns = [_marked(_wrapped(name), name in risks) for name in table.columns]
    across = {"title": "Estimate of risk", "side": "top", "tickangle": 0}
    figure = canvas(
        130 + (40 if len(rows) < 10 else 26) * max(len(rows), 3),
        {**named_axis(columns, downwards=False), **across},
        {**named_axis(rows), "title": "Estimate of returns"},
    )
    cells = np.concatenate([each.to_numpy().ravel() for each in alike])
    figure.add_heatmap(
        z=table.to_numpy().tolist(),
        zmin=np.nanmin(cells),
        zmax=np.nanmax(cells),
        colorscale=["#3F93CB", "#F0F6FB"],
        colorbar={"title": {"text": f"{ratio}, annual", "side": "right"}, "thickness": 12},
        xgap=2,
        ygap=2,
        texttemplate="%{z:.3f}",
        textfont={"size": 13, "color": "black"},
        customdata=[[label(f"{mean} × {risk}") for risk in table.columns] for mean in table.index],
        hovertemplate="%{customdata}: %{z:.4f}<extra></extra>",
    )
    outlines = [
        {
            "type": "rect",
            "x0": x - 0.49,
            "x1": x + 0.49,
            "y0": y - 0.47,
            "y1": y + 0.47,
            "line": {"color": VERMILION, "width": 3},
        }
        for y in np.flatnonzero(table.index.isin(means))
        for x in np.flatnonzero(table.columns.isin(risks))
    ]
    return figure.update_layout(shapes=outlines)


def multipliers(certificate: Certificate) -> go.Figure:
    """The largest multipliers of each kind."""
    bars = [
        (f"{kind}: {short_label(name)}", shares[name])
        for kind, shares in zip(("mean", "covariance"), _binding(certificate), strict=True)
        for name in sorted(shares, key=lambda name: -shares[name])[:_MOST_COVARIANCES]
    ]
    across = {"title": "Share in the worst case", "tickformat": ".0%", "range": [0, 1.02]}
    axis = named_axis([name for name, _ in bars])
    return canvas(80 + 32 * len(bars), across, axis, margin={"t": 0, "b": 10}).add_bar(
        x=[share for _, share in bars],
        y=list(range(len(bars))),
        orientation="h",
        marker_color=BLUE,
        texttemplate="%{x:.1%}",
        textangle=0,
        hoverinfo="skip",
    )


def _binding(certificate: Certificate | None) -> tuple[dict[str, float], dict[str, float]]:
    def positive(shares: Mapping[str, float]) -> dict[str, float]:
        return {name: share for name, share in shares.items() if share >= SHOWN}

    if certificate is None:
        return {}, {}
    return positive(certificate.mean_multipliers), positive(certificate.covariance_multipliers)


def _marked(text: str, binds: bool) -> str:
    return f"<b>◆ {text}</b>" if binds else text


def _wrapped(name: str) -> str:
    lines = textwrap.wrap(name, 11, max_lines=3, placeholder="…", break_on_hyphens=False)
    return "<br>".join(map(label, lines))
