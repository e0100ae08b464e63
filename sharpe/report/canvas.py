"""What all charts share. They set no background or text colour, to suit any theme."""

import html
from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go

_LONGEST_LABEL = 44  # a longer one would squeeze the chart


def canvas(height: int, across: dict[str, Any], up: dict[str, Any], **layout: Any) -> go.Figure:
    """An empty figure with the given x and y axes."""
    legend = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"}
    return go.Figure(
        layout={
            "height": height,
            "margin": {"l": 10, "r": 10, "t": 30, "b": 10},
            "legend": legend,
            "xaxis": {"automargin": True, **across},
            "yaxis": {"automargin": True, **up},
            **layout,
        }
    )


def label(name: object) -> str:
    """plotly reads tags in labels."""
    return html.escape(str(name), quote=False)


def short_label(name: object) -> str:
    text = str(name)
    return label(text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…")


def named_axis(labels: Sequence[str], *, downwards: bool = True) -> dict[str, Any]:
    """An axis with labels at 0, 1, 2 and so on, so that 0700 is no number and none is skipped."""
    ends = [-0.5, len(labels) - 0.5]
    return {
        "tickvals": list(range(len(labels))),
        "ticktext": list(labels),
        "range": ends[::-1] if downwards else ends,
        "showgrid": False,
        "zeroline": False,
        "fixedrange": True,
    }
