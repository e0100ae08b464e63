import io
from dataclasses import replace

import pandas as pd
import pytest

from sharpe.ui import analysis
from sharpe.ui.labels import plainly
from tests.cli.running import run
from tests.ui.visitor import Visitor, prices

EXPORT = b"Account Number,Symbol,Quantity,Last Price\nZ9,AAA,30,100\nZ9,BBB,10,100\nZ9,CASH,1000,\n"


def same(weights):
    return pytest.approx(weights, abs=1e-12)


def mine(visitor):
    return {asset: row["mine"] for asset, row in visitor.rows.items() if row["mine"]}


def test_it_opens_on_the_commands_answer_with_the_industries_spelled_out():
    visitor, expected = Visitor().open(), run("optimize", "--json").json
    names = visitor.settings.data.rename
    assert visitor.weights == same({names[code]: w for code, w in expected["weights"].items()})
    assert visitor.rows["Utilities"]["reason"] == expected["reasons"]["Utils"]
    assert visitor.badge == "Proved optimal"
    assert "Kenneth French" in visitor.said("html")
    assert not visitor.workspace.shelf.folder.exists()


def test_my_weights_are_typed_and_stand_beside_the_suggestion(visitor, file):
    visitor.open().type(AAA="60", BBB="30 %")
    assert mine(visitor) == {"AAA": "60", "BBB": "30", "Cash": "10"}
    assert visitor.settings.constraints.current == {"AAA": 0.6, "BBB": 0.3}
    assert visitor.rows["AAA"]["change"] == f"{visitor.weights['AAA'] - 0.6:+.1%}"
    figures = run("optimize", file, "--mix", "m=AAA:60%,BBB:30%", "--json").json["comparison"]
    shown = visitor.table("", "Mine")
    for column, name in (("Mine", "m"), ("Suggested", "robust")):
        own = figures["figures"][name]
        assert shown.loc["Estimated volatility", column] == f"{own['expected_volatility']:.1%}"
        assert shown.loc["Largest past drawdown", column] == f"{own['drawdown']:.1%}"
    assert "cannot be 'lots'" in visitor.type(CCC="lots").said("error")
    assert "add up to 120.0%" in visitor.type(CCC="30").said("warning")
    assert visitor.badge is None
    assert mine(visitor.click("scale mine")) == {"AAA": "50", "BBB": "25", "CCC": "25"}
    assert mine(visitor.type(AAA="", BBB="0", CCC="")) == {}
    assert visitor.settings.constraints.current is None


@pytest.mark.parametrize(
    "text",
    ["aaa\t60\nBBB\t30", "AAA 60%\nBBB 30%", "symbol,weight\nAAA,0.6\nBBB,0.3\nCASH,0.1"],
    ids=["cells", "words", "file"],
)
def test_a_pasted_table_replaces_my_weights(visitor, text):
    visitor.given({"constraints.current": {"DDD": 1}}).open().type(text)
    assert visitor.settings.constraints.current == same({"AAA": 0.6, "BBB": 0.3})


def test_a_holding_that_the_data_lacks_has_a_row_to_clear_it_in(visitor):
    visitor.open().type("AAA,50\nZZZ,50")
    assert "ZZZ" in visitor.said("error")
    assert visitor.rows["ZZZ"]["reason"] == "Not in this data."
    assert visitor.type(ZZZ="").badge == "Proved optimal"
    visitor.type("AAA,50\nZZZ,50").press("Count ZZZ as cash")
    assert mine(visitor) == {"AAA": "50", "Cash": "50"}


def test_a_brokers_file_gives_my_weights_and_the_holdings_for_orders(visitor):
    visitor.open().upload("constraints.current", {"positions.csv": EXPORT})
    assert mine(visitor) == {"AAA": "60", "BBB": "20", "Cash": "20"}
    closes = pd.read_csv(io.BytesIO(prices()), index_col=0).iloc[-1]
    value = 1000 + 30 * closes["AAA"] + 10 * closes["BBB"]
    assert visitor.open("Orders").metrics["Account value"] == f"{value:,.0f}"
    visitor.open().type(CCC="20")
    assert visitor.settings.constraints.current == same({"AAA": 0.6, "BBB": 0.2, "CCC": 0.2})
    assert list(visitor.workspace.work.files) == ["prices.csv"]


def test_my_weights_and_the_suggestion_follow_how_the_brokers_file_is_read(visitor):
    export = EXPORT.replace(b"BBB", b"OLD")
    visitor.given({"constraints.max_turnover": 0.3})
    before = visitor.open().upload("constraints.current", {"positions.csv": export}).weights
    assert mine(visitor) == {"AAA": "75", "Cash": "25"}
    key = visitor.analysis.backtest_key
    visitor.given({"rebalance.symbols": {"BBB": "OLD"}}).run()
    assert visitor.analysis.decision().current == same({"AAA": 0.6, "BBB": 0.2})
    assert visitor.weights != same(before)
    assert visitor.analysis.backtest_key != key


def test_assumptions_are_typed_in_percent_say_what_they_moved_and_go_in_a_click(visitor, file):
    free = visitor.open().weights
    capped = visitor.set({"constraints.max_weight": "27"}).weights
    moved = sum(abs(capped[asset] - free[asset]) for asset in free) / 2
    assert f"moved {moved:.0%} of the money" in visitor.said("html")
    visitor.set({"data.risk_free": "3"})
    visitor.click("add view", {"view asset": "AAA", "view return": "1"})
    flags = ("--max-weight", 0.27, "--risk-free", 0.03, "--view", "AAA=1%", "--json")
    assert visitor.weights == same(run("optimize", file, *flags).json["weights"])
    visitor.remove("scenarios.views").remove("data.risk_free")
    assert visitor.weights == same(capped)
    assert visitor.widget("data.risk_free").value == ""


def test_a_refused_value_is_undone(visitor):
    before = visitor.given({"constraints.max_weight": 0.3}).open().weights
    visitor.set({"constraints.max_weight": "150"})
    assert "“Max weight” cannot be 150%." in visitor.said("error")
    assert visitor.widget("constraints.max_weight").value == "30"
    assert visitor.weights == before


def test_a_limit_that_allows_nothing_leaves_no_old_result_and_can_be_removed(visitor):
    visitor.open().set({"constraints.max_weight": "5"})
    assert "4 × 5% cannot reach 100%" in visitor.said("error")
    assert "max_weight" not in visitor.said()
    assert {row["suggested"] for row in visitor.rows.values()} == {""}
    assert visitor.remove("constraints.max_weight").badge == "Proved optimal"


@pytest.mark.parametrize(
    ("key", "given", "button"),
    [
        ("max_weight", 0.05, "Set “Max weight” to 25%"),
        ("min_weight", 0.4, "Set “Min weight” to 25%"),
        ("min_effective_assets", 9, "Set “Min effective assets” to 4"),
    ],
)
def test_a_button_moves_an_impossible_limit_to_where_it_can_be_met(visitor, key, given, button):
    visitor.given({f"constraints.{key}": given}).open().press(button)
    assert list(visitor.weights.values()) == pytest.approx([0.25] * 4, abs=1e-4)


def test_a_target_that_is_too_low_keeps_its_button(visitor):
    changes = {"constraints.min_weight": 0.2, "constraints.target_volatility": 0.005}
    assert "The limits conflict" in visitor.given(changes).open().said("error")
    assert visitor.press("Set “Target volatility” to").badge == "Proved optimal"


def test_no_message_asks_for_a_fraction_in_a_percent_field(visitor):
    assert "0.1" not in visitor.open().set({"constraints.max_weight": "a tenth"}).said("error")
    assert plainly("It can never bind. Limits are fractions: write 10% as 0.1.") == (
        "It can never bind."
    )


def test_a_bill_fund_becomes_the_rate_in_a_click(visitor):
    table = pd.read_csv(io.BytesIO(prices()), index_col=0)
    table["BIL"] = [100 * 1.0004**week + 0.001 * (week % 2) for week in range(len(table))]
    visitor.use(table.to_csv().encode()).open()
    assert visitor.widget("data.risk_free").placeholder == "none given, so 0"
    assert not visitor.press("Take the rate from BIL").app.warning
    assert visitor.settings.data.risk_free == "asset:BIL"


def test_a_choice_is_named_as_its_control_names_it(visitor):
    files = {"a.csv": prices(["AAA", "BBB"]), "b.csv": prices(["CCC", "DDD"], seed=1, rows=250)}
    assert "set to “count them as delisted”" in visitor.open().upload("data", files).said("warning")
    assert visitor.press("Count them as delisted").settings.data.ends == "separate"


def test_the_level_of_risk_follows_the_result_until_it_is_moved(visitor, file):
    now = visitor.analysis.decision().result.worst_case.volatility
    assert visitor.open().widget("risk level").value == f"no target ({now:.1%} now)"
    assert (
        visitor.set({"constraints.max_weight": "26"}).settings.constraints.target_volatility is None
    )
    visitor.set({"risk level": "4%"})
    expected = run(
        "optimize", file, "--max-weight", 0.26, "--target-volatility", "4%", "--json"
    ).json
    assert visitor.weights == same(expected["weights"])
    assert visitor.rows["Cash"]["suggested"] == f"{expected['cash']:.1%}"
    # A target between the slider's steps is shown as it is.
    visitor.given({"constraints.target_volatility": "4.27%"}).run()
    assert visitor.widget("risk level").value == "4.27%"
    visitor.remove("constraints.target_volatility")
    assert visitor.widget("risk level").value.startswith("no target")


def test_a_pinned_result_stands_beside_the_next(visitor):
    first = visitor.open().click("pin").rows
    figures = visitor.table("", "Pinned")["Suggested"]
    visitor.click("preset Market panic")
    assert {a: row["pinned"] for a, row in visitor.rows.items()} == {
        a: row["suggested"] for a, row in first.items()
    }
    shown = visitor.table("", "Pinned")
    assert shown["Pinned"].tolist() == figures.tolist() != shown["Suggested"].tolist()
    assert "New since the pin: Stresses (Market panic" in visitor.said("caption")
    assert not any(row["pinned"] for row in visitor.click("pin").rows.values())


def test_the_badge_is_not_green_above_a_grave_notice_which_a_button_settles(visitor):
    table = pd.read_csv(io.BytesIO(prices(rows=600)), index_col=0)
    table.index = pd.bdate_range("2020-01-01", periods=600, name="date")
    table.iloc[400:, 0] /= 20
    visitor.use(table.to_csv().encode()).open()
    assert visitor.badge == "Do not act on this yet"
    assert not visitor.open("Certificate").app.success
    assert visitor.open().press("Leave out AAA").badge == "Proved optimal"
    assert visitor.settings.data.exclude == ("AAA",)


def test_the_badge_is_not_green_above_what_may_be_a_split(visitor):
    table = pd.read_csv(io.BytesIO(prices()), index_col=0)
    table.iloc[200:, 0] /= 4
    assert visitor.use(table.to_csv().encode()).open().badge == "Check the prices first"
    assert "4-for-1 split" in visitor.said("warning")


def test_weights_without_a_proof_are_flagged(visitor, monkeypatch):
    allocate = analysis.allocate

    def unproved(*arguments, **options):
        decision = allocate(*arguments, **options)
        certificate = replace(decision.result.certificate, level="none", certified=False)
        return replace(decision, result=replace(decision.result, certificate=certificate))

    monkeypatch.setattr(analysis, "allocate", unproved)
    assert visitor.open().badge == "Not proved"
    assert "do not trade" in visitor.said("html")
    assert "Do not trade" in visitor.open("Certificate").said("error")
    assert not visitor.app.success


@pytest.mark.parametrize("policy", ["min-risk", "cash", "hold", "fail"])
def test_no_edge_is_explained_with_its_control_at_hand(visitor, policy):
    changes = {"data.risk_free": "45%", "solver.no_edge": policy, "constraints.current": {"AAA": 1}}
    visitor.given(changes).open()
    assert visitor.badge == (None if policy == "fail" else "No edge over cash")
    assert "Lower the robustness" in visitor.said("error" if policy == "fail" else "warning")
    assert any(place.endswith(" solver.no_edge") for place in visitor.widgets())
    for page in ("Scenarios", "Certificate") if policy == "cash" else ():
        assert "No edge" in visitor.open(page).said("warning")


def test_a_result_is_solved_once(visitor, monkeypatch):
    solved, allocate = [], analysis.allocate

    def counted(settings, *market, **options):
        solved.append(settings.constraints.max_weight)
        return allocate(settings, *market, **options)

    monkeypatch.setattr(analysis, "allocate", counted)
    visitor.open().set({"constraints.max_weight": "30"}).set({"constraints.max_weight": ""})
    visitor.given({"schedule.rebalance": "annual", "rebalance.cash": 5}).run()
    assert solved == [None, 0.3]
