import io

import pandas as pd
import pytest

from sharpe.rebalance import orders_csv, preview, read_holdings
from sharpe.strategy import load_settings
from tests.ui.visitor import EXAMPLES, prices

TWO_ACCOUNTS = b"""Account Number,Symbol,Quantity
A1,AAA,100
A1,CASH,5000
B2,BBB,10
B2,CASH,90000
"""


def test_the_sample_is_never_traded(visitor):
    assert "your own prices" in visitor.open("Rebalance").said("info")
    assert not [field for field in visitor.app.file_uploader if "holdings" in field.key]
    assert visitor.open("Downloads").widget("orders.csv").disabled


def test_the_orders_are_the_librarys_and_follow_a_deposit(visitor):
    files = {n: (EXAMPLES / n).read_bytes() for n in ("simulated-prices.csv", "holdings.csv")}
    visitor.load((EXAMPLES / "rebalance.toml").read_bytes()).upload("missing", files)
    settings = load_settings(EXAMPLES / "rebalance.toml")
    holdings = read_holdings(settings.rebalance.holdings)
    for deposit in (0.0, 20_000.0):
        plan = preview(settings, holdings, cash_flow=deposit)
        visitor.open("Rebalance").set({"cash flow": deposit})
        assert list(visitor.table("Side", "Shares")["Shares"]) == [o.shares for o in plan.orders]
        assert visitor.metrics["Cash after"] == f"{plan.cash_after:,.2f}"
        assert "Do not trade on these orders" in visitor.said("warning")
        assert visitor.open("Downloads").download("orders.csv").decode() == orders_csv(plan.orders)


def test_an_account_is_chosen_by_a_click(visitor):
    visitor.use(prices()).open("Rebalance")
    visitor.upload("rebalance.holdings file", {"positions.csv": TWO_ACCOUNTS})
    assert "“Account”" in visitor.said("warning")
    assert not visitor.metrics
    last = float(prices().split()[-1].split(b",")[2])
    value = float(visitor.click("settle B2").metrics["Account value"].replace(",", ""))
    assert value == pytest.approx(90_000 + 10 * last, abs=0.5)


def test_holdings_do_not_overwrite_prices_of_the_same_name(visitor):
    visitor.use(prices(), "export.csv").open("Rebalance")
    visitor.upload("rebalance.holdings file", {"export.csv": TWO_ACCOUNTS})
    assert "Rename this one" in visitor.said("error")
    assert visitor.workspace.files["export.csv"].content == prices()


def test_a_suspect_jump_stops_the_orders_until_it_is_accepted(visitor):
    table = pd.read_csv(io.BytesIO(prices()), index_col=0)
    table.iloc[250:, 0] /= 20
    visitor.use(table.to_csv().encode()).open("Rebalance")
    visitor.upload("rebalance.holdings file", {"cash.csv": b"symbol,shares\nCASH,9000"})
    assert table.index[250] in visitor.said("error")
    assert not visitor.metrics
    assert visitor.click(f"accept AAA {table.index[250]}").metrics["Account value"] == "9,000"


def test_holdings_that_a_strategy_names_hold_up_only_their_own_page(visitor):
    visitor.use(prices())
    visitor.load("data.files = ['prices.csv']\nrebalance = { holdings = 'h.csv', account = 'A1' }")
    assert "prices.csv, uploaded earlier" in visitor.said("success")
    assert "AAA" in visitor.open("Allocation").weights
    assert "h.csv is not among the uploaded files" in visitor.open("Rebalance").said("error")
    assert visitor.upload("rebalance.holdings file", {"h.csv": TWO_ACCOUNTS}).metrics
    assert visitor.settings.rebalance.account == "A1"
