"""What do I trade? The orders that take an amount or an account to the suggested weights."""

from contextlib import suppress
from functools import partial

import streamlit as st

from sharpe.errors import SharpeError
from sharpe.notices import Notice
from sharpe.rebalance import History, Plan, orders_csv
from sharpe.report import order_tables as tables
from sharpe.report.allocation_charts import account_weights
from sharpe.report.changes import other_targets
from sharpe.strategy.examples import SIMULATED
from sharpe.text import figure
from sharpe.ui import controls, display, exports, hosting, navigation, opening, remedies, sources
from sharpe.ui.analysis import Analysis, Start
from sharpe.ui.setting_controls import control, file_control
from sharpe.ui.workspace import current

_STARTS: dict[Start, str] = {
    "cash": "New money",
    "weights": "My weights",
    "file": "My broker's file",
}
_TERMS = ("lot", "min_trade", "fee_per_order", "cash_buffer", "buy_only")


def show() -> None:
    analysis = opening.begin(
        "Orders", "What to trade, at the last close. Nothing is sent to a broker."
    )
    if not _has_returns_alone(analysis):
        left, right = st.columns([1, 3], gap="large")
        with left:
            start, cash_flow = _account(analysis)
        with right:
            _preview(analysis, start, cash_flow)
    else:
        data = "your data" if analysis.has_own_data else "this example"
        st.info(f"Orders need prices, and {data} has only returns.")
        with st.container(horizontal=True, vertical_alignment="center"):
            controls.button(
                "Try the simulated funds", "simulated", partial(sources.open_example, SIMULATED)
            )
            navigation.link("Portfolio", "Enter tickers or upload prices")
    if file := hosting.opened():
        display.section("Past rebalances", "From this strategy's ledger, which the app only reads.")
        if file.state.is_dir() and (past := History(file.state)).runs:
            _history(past)
        else:
            st.markdown("There are none yet. `sharpe rebalance` records them.")


def _has_returns_alone(analysis: Analysis) -> bool:
    try:
        return analysis.market().closes is None
    except SharpeError:  # the preview reports it
        return False


def _account(analysis: Analysis) -> tuple[Start, float]:
    starts = [name for name in _STARTS if name != "weights" or analysis.my_weights()]
    default = "file" if analysis.broker_file else "cash"
    start: Start = controls.scratch(
        st.radio, "Start from", "start from", default, options=starts, format_func=_STARTS.get
    )
    cash_flow = 0.0
    if start == "file":
        if analysis.broker_file and analysis.settings.rebalance.holdings is None:
            st.caption(display.escaped(f"The holdings are those of {analysis.broker_file}."))
        else:
            file_control("rebalance.holdings")
    else:
        label = "Invest this amount" if start == "cash" else "What my portfolio is worth"
        control("rebalance.cash", empty="for example 100,000", label=label)
    if start != "cash":
        cash_flow = _deposit()
    elif "weights" in starts:
        st.caption("This leaves what you hold alone. To trade that, start from **My weights**.")
    with st.expander("Lots, fees and cash"):
        for name in _TERMS:
            control(f"rebalance.{name}")
        navigation.link("Settings", "All settings")
    return start, cash_flow


def _deposit() -> float:
    def write(typed: str) -> None:
        current().note({"deposit": controls.amount(typed, "The deposit") or None})

    amount: float = current().work.scratch.get("deposit", 0.0)
    tooltip = "Cash to add now. A withdrawal is negative."
    shown = f"{amount:,.12g}" if amount else ""
    controls.bound(st.text_input, "Deposit", "deposit", shown, write, placeholder="0", help=tooltip)
    return amount


def _preview(analysis: Analysis, start: Start, cash_flow: float) -> None:
    if not opening.has_data(analysis):
        return
    if start == "file" and analysis.broker_file is None:
        st.markdown("Upload your broker's export of positions, or a file like this:")
        rows = [f"{asset},100" for asset in analysis.assets()[:2]]
        st.code("\n".join(["symbol,shares", *rows, "CASH,25000"]), language=None)
    elif start != "file" and analysis.settings.rebalance.cash is None:
        st.info("Type an amount and press Enter, and the orders appear here.")
    else:
        try:
            _orders(analysis, analysis.plan(start, cash_flow))
        except SharpeError as error:
            remedies.failure(error)


def _orders(analysis: Analysis, plan: Plan) -> None:
    told = list(plan.warnings)
    with suppress(SharpeError):  # the Portfolio page says why there is no suggestion
        if apart := other_targets(analysis.decision().weights, plan.targets):
            told.append(Notice(apart, "other-targets"))
    remedies.notices(told, "orders")
    money = f"In {display.escaped(plan.currency or 'the currency of the prices')}"
    display.metrics(
        ("Account value", figure(plan.value, ",.0f"), f"{money}, with any deposit."),
        ("Cash after", figure(plan.cash_after, ",.2f"), f"It was {plan.cash_before:,.2f}."),
        ("Fees", figure(plan.fees, ",.2f"), f"{money}."),
        ("Turnover", figure(plan.turnover, ".1%"), "Buys plus sells, over the account's value."),
        ("Off target", figure(plan.distance, ".2%"), "What lots and fees leave, summed."),
    )
    _order_table(plan)
    with st.container(horizontal=True):
        if plan.orders:
            exports.button("Orders as CSV", "orders.csv", lambda: orders_csv(plan.orders).encode())
        with suppress(SharpeError):  # the Portfolio page says why there is no report
            analysis.assessment()
            exports.report_button(analysis)
    if any(each.shares_before for each in plan.positions):
        display.section("Weights before and after", "As shares of the account less its buffer.")
        display.chart(account_weights(plan.positions), "account")


def _order_table(plan: Plan) -> None:
    table = tables.orders(plan)
    st.markdown(f"**{table.title}**")
    if table.rows:
        display.text_table(table)
    else:
        st.info("There is nothing to trade.")


def _history(past: History) -> None:
    display.text_table(tables.history(past, past.runs[::-1]))
    number = st.selectbox(
        "Show the orders of run", [run.id for run in past.runs[::-1]], width=240, key="past run"
    )
    _order_table(past.find(number).plan)


if __name__ == "__main__":
    show()
