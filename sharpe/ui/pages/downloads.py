"""Take the results and the strategy away, or bring a strategy back."""

from collections.abc import Callable
from typing import TypeVar

import streamlit as st

from sharpe.errors import SharpeError
from sharpe.strategy import dump_settings
from sharpe.ui import controls, display, exports, opening, uploads
from sharpe.ui.analysis import Analysis
from sharpe.ui.workspace import current

T = TypeVar("T")


def show() -> None:
    analysis = opening.begin("Downloads")
    with st.container():
        decision = opening.decide(analysis)
        if decision and not decision.result.certificate.certified:
            opening.verdict(decision.result.certificate)
    left, right = st.columns(2, gap="large")
    with left:
        _files(analysis, decision is not None)
    with right:
        _strategy(analysis)


def _files(analysis: Analysis, allocated: bool) -> None:
    tested = _made(analysis.backtest) if analysis.is_backtested else None
    held = analysis.has_own_data and analysis.settings.rebalance.holdings is not None
    no_weights = "" if allocated else "There is no allocation."
    no_backtest = "" if tested else "Run the backtest of these settings first."
    plan = _made(analysis.plan) if held else None
    no_orders = "" if plan else "Preview them on the Rebalance page first."
    warned = " The Rebalance page has **warnings** about them." * bool(plan and plan.warnings)
    files = {
        "weights.csv": ("The target weights, in full precision.", no_weights),
        "result.zip": ("The weights, the problem and the proof, for `sharpe verify`.", no_weights),
        "orders.csv": (f"The orders.{warned}", no_orders),
        "report.html": ("The backtest as one page that needs no network.", no_backtest),
        "backtest.zip": ("Its returns, weights and figures as CSV.", no_backtest),
        "strategy.toml": ("Every setting, for the command line or to load here again.", ""),
        "strategy.zip": ("The strategy with the files that you uploaded.", ""),
    }
    st.subheader("Files", anchor=False)
    for name, (what, obstacle) in files.items():
        button, words = st.columns([2, 5], vertical_alignment="center")
        with button:
            exports.button(name, analysis, ready=not obstacle, wide=True)
        words.caption(f"{what} {obstacle}")
    st.markdown("With your files beside it, the strategy gives the same weights from a terminal:")
    st.code("sharpe optimize --config strategy.toml", language=None)


def _made(compute: Callable[[], T]) -> T | None:
    try:
        return compute()
    except SharpeError:  # its own page reports why
        return None


def _strategy(analysis: Analysis) -> None:
    state, text = st.session_state, dump_settings(analysis.settings)

    def load(content: bytes, source: str) -> None:
        state["loaded"] = [f"{source} is loaded.", *current().load_strategy(content, source)]
        state.pop("draft", None)

    def take(files: dict[str, bytes]) -> None:
        ((name, content),) = files.items()
        load(content, name)

    def edit() -> None:
        state["draft"] = (text, state["strategy text"])
        load(state["strategy text"].encode(), "The edited strategy")

    st.subheader("The strategy", anchor=False)
    uploads.field(
        "Load a strategy.toml or strategy.zip", "strategy", take, "It replaces every setting."
    )
    if loaded := state.pop("loaded", None):
        st.success(display.escaped(" ".join(loaded)), icon=":material/check:")
    # Text that was refused stays in the field to be corrected, until the settings change.
    basis, draft = state.get("draft", (text, text))
    state["strategy text"] = draft if basis == text else text
    st.text_area(
        "Or edit it here",
        key="strategy text",
        height=260,
        help="This reaches the settings that have no control. `sharpe init` lists them all.",
        on_change=controls.attempt,
        args=("strategy text", edit),
    )
    controls.show_refusal("strategy text")
    if state["strategy text"] != text:
        st.warning("This text is not in force. The files come from the last valid settings.")
    with st.container(horizontal=True):
        st.button("Apply", key="apply")  # leaving the field is what sends it
        with st.popover("Start afresh"):
            controls.button("Discard all settings and uploads", "reset", state.clear)


if __name__ == "__main__":
    show()
