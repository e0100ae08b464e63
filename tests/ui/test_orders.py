import io
import tomllib

import pandas as pd
import pytest

from sharpe.rebalance import preview, read_holdings
from sharpe.strategy import Settings, load_settings
from sharpe.ui import exports, hosting
from sharpe.ui.work import Work
from tests.ui.visitor import EXAMPLES, prices

CLOSES = pd.read_csv(io.BytesIO(prices()), index_col=0).iloc[-1]
TWO_ACCOUNTS = b"""Account Number,Symbol,Quantity
A1,AAA,100
A1,CASH,5000
B2,BBB,10
B2,CASH,90000
"""


def shares(visitor):
    column = visitor.table("Order", "Shares")["Shares"]
    return {order: float(count) for order, count in column.items()}


def of(plan):
    return {f"{order.side.capitalize()} {order.symbol}": order.shares for order in plan.orders}


def with_holdings(visitor, content, name="positions.csv"):
    visitor.open("Orders").set({"start from": "file"})
    return visitor.upload("rebalance.holdings", {name: content})


def test_an_amount_gives_orders_with_no_file(visitor, file):
    visitor.open("Orders").set({"rebalance.cash": "100,000"})
    plan = preview(Settings(data={"files": [file]}, rebalance={"cash": 100_000}))
    assert shares(visitor) == of(plan)
    assert "Do not trade on these orders" in visitor.said("error")


def test_my_weights_and_their_value_give_sales_and_purchases(visitor):
    visitor.given({"constraints.current": {"AAA": 0.9}, "rebalance.cash": 1e6}).open("Orders")
    visitor.set({"start from": "weights"})
    assert "estimated from your weights" in visitor.said("warning")
    assert visitor.metrics["Account value"] == "1,000,000"
    target = visitor.analysis.decision().weights
    assert shares(visitor)["Sell AAA"] == pytest.approx(
        (0.9 - target["AAA"]) * 1e6 / CLOSES["AAA"], abs=2
    )
    assert shares(visitor)["Buy BBB"] == pytest.approx(target["BBB"] * 1e6 / CLOSES["BBB"], abs=2)


def test_orders_that_aim_at_other_weights_than_the_suggestion_say_so(visitor):
    visitor.given({"rebalance.cash": 1e7})
    free = visitor.analysis.decision().weights["AAA"]
    assert "other weights" not in visitor.open("Orders").said()
    visitor.given({"constraints.current": {"AAA": 1}, "constraints.max_turnover": 0.2}).run()
    assert f"AAA {free:.1%} instead of 90.0%" in visitor.said("warning")
    assert "other weights" not in visitor.set({"start from": "weights"}).said()


def test_returns_are_refused_before_an_amount_is_asked_for(visitor):
    returns = pd.read_csv(io.BytesIO(prices()), index_col=0).pct_change().dropna()
    visitor.use(returns.to_csv().encode()).open("Orders")
    assert "your data has only returns" in visitor.said("info")
    assert "rebalance.cash" not in visitor.widgets()


def test_a_downloaded_strategy_has_no_amount_beside_what_i_hold(visitor):
    def amount(**options):
        written = tomllib.loads(exports.strategy(visitor.analysis, **options).decode())
        return written.get("rebalance", {}).get("cash")

    visitor.given({"rebalance.cash": 5000})
    assert amount() == 5000
    visitor.given({"constraints.current": {"AAA": 1}})
    assert amount() is None
    with_holdings(visitor, TWO_ACCOUNTS)
    assert amount(with_account=True) is None


def test_a_holding_that_is_left_out_of_the_data_must_be_sold_first(visitor):
    visitor.given({"constraints.current": {"AAA": 0.5, "BBB": 0.5}, "data.exclude": ["AAA"]})
    visitor.given({"rebalance.cash": 1e5}).open("Orders").set({"start from": "weights"})
    assert "spend the money that is in AAA" in visitor.said("error")
    assert visitor.metrics["Account value"] == "100,000"


def test_the_orders_of_a_brokers_file_are_the_librarys_and_follow_a_deposit(visitor):
    settings = load_settings(EXAMPLES / "rebalance.toml")
    visitor.workspace.open(Work.from_disk(settings))
    holdings = read_holdings(settings.rebalance.holdings)
    assert shares(visitor.open("Orders")) == of(preview(settings, holdings))
    plan = preview(settings, holdings, cash_flow=20_000)
    assert shares(visitor.set({"deposit": "20 000"})) == of(plan)
    assert visitor.metrics["Cash after"] == f"{plan.cash_after:,.2f}"
    assert not list(hosting.data_folder().rglob("*.sqlite"))


def test_an_account_is_chosen_by_a_click(visitor):
    assert "“Account”" in with_holdings(visitor, TWO_ACCOUNTS).said("warning")
    assert not visitor.metrics
    value = visitor.click("settle B2").metrics["Account value"]
    assert value == f"{90_000 + 10 * CLOSES['BBB']:,.0f}"
    mine = visitor.open().click("mine from holdings").rows["BBB"]["mine"]
    assert float(mine) == pytest.approx(
        1000 * CLOSES["BBB"] / (90_000 + 10 * CLOSES["BBB"]), abs=0.01
    )


def test_holdings_do_not_overwrite_prices_of_the_same_name(visitor):
    assert "Rename this one" in with_holdings(visitor, TWO_ACCOUNTS, "prices.csv").said("error")
    assert visitor.workspace.work.files["prices.csv"].content == prices()


def test_a_suspect_jump_stops_the_orders_until_it_is_accepted(visitor):
    table = pd.read_csv(io.BytesIO(prices()), index_col=0)
    table.iloc[250:, 0] /= 20
    visitor.use(table.to_csv().encode()).given({"rebalance.cash": 9000}).open("Orders")
    assert table.index[250] in visitor.said("error")
    assert not visitor.metrics
    assert visitor.press("the move is real").metrics["Account value"] == "9,000"


def test_holdings_that_a_strategy_names_hold_up_only_their_own_page(visitor):
    visitor.load("data.files = ['prices.csv']\nrebalance = { holdings = 'h.csv', account = 'A1' }")
    assert "prices.csv, uploaded earlier" in visitor.said("info")
    assert "AAA" in visitor.open().weights
    assert "h.csv is not among the uploaded files" in visitor.open("Orders").said("error")
    assert visitor.upload("rebalance.holdings", {"h.csv": TWO_ACCOUNTS}).metrics
    assert visitor.settings.rebalance.account == "A1"
