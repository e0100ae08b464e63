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
