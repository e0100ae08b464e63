"""The table of the first page: my weights, typed in place, beside the suggestion and its reasons.

Streamlit's own editor is a canvas that cannot wrap a sentence or fit a phone, so this one is HTML.
"""

from collections.abc import Iterator, Mapping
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
    rows = list(_rows(analysis, assessment, pinned))
    data = {"rows": rows, "pinned": pinned is not None, "applied": _typed().get("stamp")}
    # Registered on each run, since the registry belongs to the server that is running.
    table = st.components.v2.component(
        "weights_table", html="<div></div>", css=_PARTS["css"], js=_PARTS["js"]
    )
    table(key=KEY, data=data, on_typed_change=lambda: controls.attempt(KEY, _receive))


def _rows(
    analysis: Analysis, assessment: Assessment | None, pinned: Pinned | None
) -> Iterator[dict[str, Any]]:
    universe = Universe(assets := analysis.assets())
    given = {universe.spelling(asset): w for asset, w in analysis.my_weights().items()}
    mine = _without_cash(given, universe)
    reasons = assessment.assets["reason"].to_dict() if assessment else {}
    # A column that has nothing to show is None.
    columns: list[Mapping[Any, float] | None] = [
        mine or None,
        assessment.assets["weight"].to_dict() if assessment else None,
        pinned.weights if pinned else None,
    ]
    for name in dict.fromkeys(map(str, [*reasons, *mine, *assets, *(columns[-1] or ())])):
        reason = reasons.get(name, "" if name in universe else "Not in this data.")
        yield _row(
            name, reason, *(None if each is None else each.get(name, 0.0) for each in columns)
        )
    cash = [None if each is None else round(1 - sum(each.values()), 9) for each in columns]
    if any(abs(each or 0) >= SHOWN for each in cash):
        reason = assessment.cash_reason if assessment else None
        yield {**_row(CASH, reason or "What the weights lack of 100%.", *cash), "fixed": True}


def _row(name: str, reason: str, *weights: float | None) -> dict[str, Any]:
    mine, suggested, pinned = weights
    change = 0.0 if mine is None or suggested is None else suggested - mine
    return {
        "asset": name,
        "label": printable(name),
        "mine": f"{round(100 * mine, 2):z.10g}" if mine else "",
        "suggested": _share(suggested),
        "size": abs(suggested or 0),
        "pinned": _share(pinned),
        "change": f"{change:+.1%}" if round(change, 3) else "",
        "reason": printable(reason),
    }


def _share(weight: float | None) -> str:
    return "" if weight is None else percent(weight, 1) if weight else "0"


def _without_cash(weights: Mapping[str, float], universe: Universe) -> dict[str, float]:
    """Cash is what is left. Only a loan has to be stated."""
    return {
        a: w for a, w in weights.items() if w and (a in universe or a.casefold() != "cash" or w < 0)
    }


def _typed() -> Mapping[str, Any]:
    return (st.session_state.get(KEY) or {}).get("typed") or {}


def _receive() -> None:
    """The browser sends a pasted table, if any, and the cells that were edited after it."""
    if not (typed := _typed()):
        return
    analysis = Analysis.of(current())
    universe = Universe(analysis.assets())
    start = pasted_weights(typed["pasted"]) if typed.get("pasted") else analysis.my_weights()
    weights = universe.respelled(start, "the pasted weights")
    weights |= {
        a: controls.fraction(text, f"The weight of {a}") for a, text in typed["cells"].items()
    }
    controls.change({"constraints.current": _without_cash(weights, universe) or None})
