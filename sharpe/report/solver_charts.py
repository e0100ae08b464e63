"""The solver's iterations, for each algorithm by its number."""

from collections.abc import Mapping
from typing import Any

import plotly.graph_objects as go

from sharpe.portfolio import Result
from sharpe.report.canvas import canvas, named_axis, short_label
from sharpe.report.palette import BLUE, VERMILION

# The two paths often coincide, so the first is drawn as rings around the second.
_STYLES: dict[int, dict[str, Any]] = {
    1: {
        "line": {"color": VERMILION, "dash": "dot"},
        "marker": {"symbol": "circle-open", "size": 12},
    },
    2: {"line": {"color": BLUE}, "marker": {"size": 6}},
}
_SHORTEST_STEP = 1e-16
_MOST_SCENARIOS = 20


def objective(results: Mapping[int, Result]) -> go.Figure:
    certificate = next(iter(results.values())).certificate
    min_risk = certificate.objective == "min-risk"
    values = {
        # For least risk, the solver's ratio is 1 over the volatility.
        algorithm: [1 / step.sharpe if min_risk else step.sharpe for step in result.solver.history]
        for algorithm, result in results.items()
    }
    if min_risk:
        return _paths(
            values, {"title": f"Worst-case {certificate.risk_name}, a year", "tickformat": ".3~%"}
        )
    if certificate.objective == "target":
        return _paths(values, {"title": "Worst-case excess return over the target"})
    return _paths(values, {"title": f"Worst-case {certificate.ratio_name}"})


def steps(results: Mapping[int, Result]) -> go.Figure:
    values = {
        algorithm: [max(step.step, _SHORTEST_STEP) for step in result.solver.history]
        for algorithm, result in results.items()
    }
    up = {"title": "Change in the weights (log scale)", "type": "log", "exponentformat": "power"}
    return _paths(values, up)


def active_sets(result: Result) -> go.Figure:
    """A mark for each covariance scenario in each iteration in which it was ε-active."""
    history, labels = result.solver.history, result.scenarios.covariance_labels
    marks = [(turn, j) for turn, step in enumerate(history, 1) for j in step.active]
    latest = list(dict.fromkeys([*(j for _, j in reversed(marks)), *range(len(labels))]))
    rows = sorted(latest[:_MOST_SCENARIOS])
    up = {**named_axis([short_label(labels[j]) for j in rows]), "showgrid": True}
    up["title"] = "Covariance"
    marks = [(turn, rows.index(j)) for turn, j in marks if j in rows]
    figure = canvas(
        90 + 24 * max(len(rows), 3), _iterations(len(history)), up, margin={"t": 0, "b": 10}
    )
    return figure.add_scatter(
        x=[turn for turn, _ in marks],
        y=[row for _, row in marks],
        mode="markers",
        marker={"color": BLUE, "symbol": "square", "size": 13 if len(history) < 40 else 6},
        hovertemplate="iteration %{x}<extra></extra>",
    )


def _paths(values: Mapping[int, list[float]], up: dict[str, Any]) -> go.Figure:
    figure = canvas(300, _iterations(max(map(len, values.values()))), up, hovermode="x unified")
    for algorithm, path in values.items():
        figure.add_scatter(
            x=list(range(1, len(path) + 1)),
            y=path,
            name=f"Algorithm {algorithm}",
            mode="lines+markers",
            hovertemplate="%{y:.8~g}",
            **_STYLES[algorithm],
        )
    return figure


def _iterations(count: int) -> dict[str, Any]:
    return {"title": "Iteration", "range": [0.5, count + 0.5], "dtick": 1 if count < 15 else None}
