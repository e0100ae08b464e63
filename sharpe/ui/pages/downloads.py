"""Take the results and the strategy away, or bring a strategy back."""

from collections.abc import Callable

import streamlit as st

from sharpe.errors import SharpeError
from sharpe.strategy import Settings, dump_settings
from sharpe.text import listing
from sharpe.ui import controls, display, exports, outcome, uploads
from sharpe.ui.analysis import Analysis
from sharpe.ui.workspace import current


def show() -> None:
    analysis = outcome.begin("Downloads")
    with st.container():
        decision = outcome.decide(analysis)
        if decision and not decision.result.certificate.certified:
            outcome.verdict(decision.result.certificate)
    left, right = st.columns(2, gap="large")
    with left:
        _files(analysis, decision is not None)
    with right:
        _strategy(analysis)


def _files(analysis: Analysis, allocated: bool) -> None:
    tested = analysis.is_backtested and _works(analysis.backtest)
    held = analysis.has_own_data and analysis.settings.rebalance.holdings is not None
    no_weights = "" if allocated else "There is no allocation."
    no_backtest = "" if tested else "Run the backtest of these settings first."
    no_orders = (
        "" if held and _works(analysis.plan) else "Preview them on the Rebalance page first."
    )
    files = {
        "weights.csv": ("The target weights, in full precision.", no_weights),
        "result.zip": ("The problem and its proof. Unpack it for `sharpe verify`.", no_weights),
        "orders.csv": ("The orders.", no_orders),
        "report.html": ("The backtest as one page that needs no network.", no_backtest),
        "backtest.zip": ("Its returns, weights and figures as CSV.", no_backtest),
        "strategy.toml": ("Every setting, for the command line or to load here again.", ""),
        "strategy.zip": ("The strategy with the files that you uploaded.", ""),
    }
    st.subheader("Files", anchor=False)
    for name, (what, obstacle) in files.items():
        button, words = st.columns([2, 3], vertical_alignment="center")
        with button:
            exports.button(name, analysis, ready=not obstacle)
        words.caption(f"{what} {obstacle}")
    st.markdown("With your files beside it, the strategy gives the same weights from a terminal:")
    st.code("sharpe optimize --config strategy.toml", language="sh")


def _works(compute: Callable[[], object]) -> bool:
    try:
        compute()
    except SharpeError:  # its own page reports why
        return False
    return True


def _strategy(analysis: Analysis) -> None:
    state, text = st.session_state, dump_settings(analysis.settings)

    def load(content: str | bytes, source: str) -> None:
        dropped = current().load_strategy(content, source)
        left_out = f" The app does not use {listing(dropped)}, so left it out." if dropped else ""
        state["loaded"] = f"{source} is loaded.{left_out}"
        state.pop("strategy shown", None)

    def take(files: dict[str, bytes]) -> None:
        ((name, content),) = files.items()
        load(content, name)

    st.subheader("The strategy", anchor=False)
    uploads.field("Load a strategy file", "strategy", take, "It replaces every setting.")
    if loaded := state.pop("loaded", None):
        st.success(display.escaped(loaded), icon=":material/check:")
    # Text that was refused stays in the field, to be corrected.
    if "strategy text" not in state or state.get("strategy shown") != text:
        state["strategy text"] = state["strategy shown"] = text
    st.text_area(
        "Or edit it here",
        key="strategy text",
        height=260,
        help="This reaches the settings that have no control. `sharpe init` lists them all.",
        on_change=controls.attempt,
        args=("strategy text", lambda: load(state["strategy text"], "The edited strategy")),
    )
    controls.show_refusal("strategy text")
    if state["strategy text"] != text:
        st.warning("This text is not in force. The files come from the last valid settings.")
    with st.container(horizontal=True):
        st.button("Apply", key="apply")  # leaving the field is what sends it
        controls.button(
            "Start afresh", "reset", lambda: load(dump_settings(Settings()), "The default strategy")
        )


if __name__ == "__main__":
    show()
