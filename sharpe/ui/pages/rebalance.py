"""A preview of the orders that take an account to the target weights."""

import streamlit as st

from sharpe.data import AmbiguityError
from sharpe.errors import DataUnavailableError
from sharpe.rebalance import Plan
from sharpe.report.allocation_charts import account_weights
from sharpe.text import figure
from sharpe.ui import controls, display, exports, navigation, opening, sidebar, uploads
from sharpe.ui.analysis import Analysis


def show() -> None:
    with st.sidebar:
        _settings()
    sidebar.strategy()
    analysis = opening.begin("Rebalance")
    st.caption("A preview at the last close. Nothing is sent to a broker, and nothing is stored.")
    if not analysis.has_own_data:
        st.info("Orders need your own prices. The sample has only the returns of industries.")
        navigation.link("Data", "Upload prices or enter tickers")
        return
    uploads.file_setting("rebalance.holdings", {"rebalance.account": None})
    if analysis.settings.rebalance.holdings is None:
        st.markdown("Upload your broker's export of positions, or a file like this:")
        rows = [f"{asset},100" for asset in opening.assets(analysis)[:2]]
        st.code("\n".join(["symbol,shares", *rows, "CASH,25000"]), language=None)
    elif opening.has_data(analysis):
        try:
            plan = analysis.plan()
        except AmbiguityError as error:
            controls.settle(error, "rebalance")
        except DataUnavailableError as error:
            display.error(error)
            _offer_to_accept(error)
        else:
            _orders(analysis, plan)


def _offer_to_accept(error: DataUnavailableError) -> None:
    if error.remedy and error.remedy[0] == "rebalance.accept_jumps":
        more, asset = dict([error.remedy]), error.args[0].assets[0]
        day = more["rebalance.accept_jumps"][asset][-1]  # type: ignore[index]
        label = display.escaped(f"I have checked {asset} on {day}: the move is real")
        controls.button(label, f"accept {asset} {day}", lambda: controls.change(more))


def _settings() -> None:
    st.subheader("Orders", anchor=False)
    controls.scratch(
        st.number_input,
        "Deposit",
        "cash flow",
        0.0,
        step=1000.0,
        format="%.2f",
        help="Cash to add now. A withdrawal is negative.",
    )
    with st.expander("Lots, fees and cash"):
        controls.number("rebalance.lot", "1")
        controls.number("rebalance.min_trade", "0", step=100.0)
        controls.number("rebalance.fee_per_order", "0")
        controls.number("rebalance.cash_buffer", "0", step=100.0)
        controls.percent("rebalance.turnover_limit", step=10.0)
        controls.choice("rebalance.outside")
        controls.text("rebalance.account", "the only one")


def _orders(analysis: Analysis, plan: Plan) -> None:
    display.warnings(plan.warnings)
    money = f"In {display.escaped(plan.currency or 'the currency of the prices')}"
    display.metrics(
        ("Account value", figure(plan.value, ",.0f"), f"{money}, with any deposit."),
        ("Cash after", figure(plan.cash_after, ",.2f"), f"It was {plan.cash_before:,.2f}."),
        ("Fees", figure(plan.fees, ",.2f"), f"{money}."),
        ("Turnover", figure(plan.turnover, ".1%"), "Buys plus sells, over the account's value."),
        ("Off target", figure(plan.distance, ".2%"), "What lots and fees leave, summed."),
    )
    display.section(f"Orders at the close of {plan.price_date}", display.escaped(plan.certificate))
    if orders := plan.orders:
        fields = ("side", "symbol", "shares", "price", "value", "fee")
        display.table(
            {name.capitalize(): [getattr(order, name) for order in orders] for name in fields},
            {"Shares": "%.12g", "Price": "%,.4f", "Value": "%,.2f", "Fee": "%,.2f"},
            key="orders",
        )
        exports.button("orders.csv", analysis)
    else:
        st.info("There is nothing to trade.")
    if plan.positions:
        display.section("Weights before and after", "As shares of the account less its buffer.")
        display.chart(account_weights(plan.positions), "account")


if __name__ == "__main__":
    show()
