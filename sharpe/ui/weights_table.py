"""The table of the first page: my weights, typed in place, beside the suggestion and its reasons.

Streamlit's own editor is a canvas that cannot wrap a sentence or fit a phone, so this one is HTML.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import streamlit as st

from sharpe.names import Universe
from sharpe.report.allocation_tables import CASH
from sharpe.report.changes import Pinned
from sharpe.strategy import Assessment
from sharpe.text import SHOWN, percent, printable
from sharpe.ui import controls
from sharpe.ui.analysis import Analysis, pasted_weights
from sharpe.ui.workspace import current

KEY = "weights"

_PARTS = {kind: Path(__file__).with_suffix(f".{kind}").read_text("utf-8") for kind in ("css", "js")}


def show(analysis: Analysis, assessment: Assessment | None, pinned: Pinned | None) -> None:
    """Without an assessment the weights can still be typed, since they may be what is wrong."""
    assets = analysis.assets()
    universe = Universe(assets)
    mine = _without_cash(
        {universe.spelling(a): w for a, w in analysis.my_weights().items()}, universe
    )
    reasons, suggested = {}, None
    if assessment is not None:
        reasons = assessment.assets["reason"].to_dict()
        suggested = assessment.assets["weight"].to_dict()
    columns = {"mine": mine, "suggested": suggested, "pinned": pinned and pinned.weights}
    rows = [
        {
            **_cells(name, columns),
            "reason": reasons.get(name, "" if name in universe else "Not in this data."),
        }
        for name in dict.fromkeys([*reasons, *mine, *assets, *(columns["pinned"] or ())])
    ]
    rest = {
        key: {CASH: 1 - sum(each.values())}
        if each is not None and (each or key != "mine")
        else None
        for key, each in columns.items()
    }
    if any(each and abs(each[CASH]) >= SHOWN for each in rest.values()):
        reason = assessment.cash_reason if assessment else None
        rows.append(
            {
                **_cells(CASH, rest),
                "reason": reason or "What the weights lack of 100%.",
                "fixed": True,
            }
        )
    state = st.session_state
    data = {"rows": rows, "pinned": pinned is not None, "applied": _typed(state).get("stamp")}
    # Registered on each run, since the registry belongs to the server that is running.
    table = st.components.v2.component(
        "weights_table", html="<div></div>", css=_PARTS["css"], js=_PARTS["js"]
    )
    table(key=KEY, data=data, on_typed_change=lambda: controls.attempt(KEY, _receive))


def _cells(name: Any, columns: Mapping[str, Any]) -> dict[str, Any]:
    mine, suggested, pinned = (
        None if each is None else each.get(name, 0.0) for each in columns.values()
    )
    change = suggested - (mine or 0) if suggested is not None and columns["mine"] else 0
    return {
        "asset": name,
        "label": printable(name),
        "mine": f"{round(100 * mine, 2):.10g}" if mine else "",
        "suggested": "" if suggested is None else percent(suggested, 1) if suggested else "0",
        "size": abs(suggested or 0),
        "pinned": "" if pinned is None else percent(pinned, 1) if pinned else "0",
        "change": f"{change:+.1%}" if abs(change) >= 10 * SHOWN else "",
    }


def _without_cash(weights: Mapping[str, float], universe: Universe) -> dict[str, float]:
    """Cash is what is left. Only a loan has to be stated."""
    return {
        a: w for a, w in weights.items() if w and (a in universe or a.casefold() != "cash" or w < 0)
    }


def _typed(state: Any) -> Mapping[str, Any]:
    return (state.get(KEY) or {}).get("typed") or {}


def _receive() -> None:
    """The browser sends a pasted table, if any, and the cells that were edited after it."""
    if not (typed := _typed(st.session_state)):
        return
    analysis = Analysis.of(current())
    universe = Universe(analysis.assets())
    start = pasted_weights(typed["pasted"]) if typed.get("pasted") else analysis.my_weights()
    weights = universe.respelled(start, "the pasted weights")
    weights |= {
        a: controls.fraction(text, f"The weight of {a}") for a, text in typed["cells"].items()
    }
    controls.change({"constraints.current": _without_cash(weights, universe) or None})
