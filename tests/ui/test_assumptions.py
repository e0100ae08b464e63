from datetime import date

import pytest

from sharpe.report.changes import effect
from sharpe.strategy.examples import STRESS_PRESETS
from tests.cli.running import run


def weights(visitor):
    return visitor.analysis.decision().weights


def test_the_table_of_bounds(visitor):
    free = weights(visitor)
    visitor.open("Assumptions").edit("bounds", "AAA", Min=42.5).edit("bounds", "DDD", Max=3)
    assert weights(visitor)[["AAA", "DDD"]].tolist() == pytest.approx([0.425, 0.03])
    visitor.edit("bounds", "AAA", Max=10)
    assert "AAA in “Bounds”: min 42.5% is above max 10%." in visitor.said("error")
    assert visitor.table("Asset", "Locked").loc["AAA"].isna()["Max"]
    visitor.remove("constraints.bounds AAA:")
    assert list(visitor.settings.constraints.bounds) == ["DDD"]
    assert f"DDD {free['DDD']:.1%} → 3.0%" in visitor.said("html")


def test_groups_are_added_edited_and_removed(visitor):
    def total():
        return weights(visitor)[["CCC", "DDD"]].sum()

    free = total()
    assert "needs a name" in visitor.open("Assumptions").click("add group").said("error")
    group = {"group name": "Oil. And gas", "group assets": ["CCC", "DDD"], "group max": "10"}
    assert visitor.click("add group", group).widget("group name").value == ""
    assert total() == pytest.approx(0.1)
    visitor.edit("groups", "Oil. And gas", Max=15).edit("bounds", "DDD", Min=20)
    assert "group Oil. And gas at most 15%" in visitor.said("error")
    visitor.click("clear bounds").edit("groups", "Oil. And gas", Remove=True)
    assert total() == pytest.approx(free)


def test_side_files_give_the_commands_weights(visitor, file):
    files = {"g.csv": b"symbol,group\nAAA,x\nBBB,x\nCCC,y\nDDD,y", "c.csv": b"AAA,0.5\nBBB,0.5"}
    for name, content in files.items():
        file.with_name(name).write_bytes(content)
    visitor.workspace.attach("constraints.current", "c.csv", files["c.csv"], {})
    visitor.open("Assumptions").upload("constraints.group_table", {"g.csv": files["g.csv"]})
    visitor.set({"constraints.max_turnover": "70", "constraints.group_max": "70"})
    visitor.edit("bounds", "AAA", Locked=True)
    given = ("--current", file.with_name("c.csv"), "--groups", file.with_name("g.csv"))
    limits = ("--max-turnover", 0.7, "--group-max", 0.7, "--lock", "AAA", "--json")
    expected = run("optimize", file, *given, *limits).json["weights"]
    assert weights(visitor).to_dict() == pytest.approx(expected, abs=1e-12)
    assert visitor.click("constraints.group_table remove").settings.constraints.group_max is None


def test_stresses_views_and_periods_are_added(visitor):
    stress = {"stress name": "oil", "stress assets": ["DDD"], "stress cut": "12"}
    visitor.open("Assumptions").click("add stress", stress)
    (added,) = visitor.settings.scenarios.stresses
    assert (added.assets, added.volatility, added.return_cut) == (("DDD",), 1.5, 0.12)
    assert "Choose an asset" in visitor.click("add view", {"view return": "3"}).said("error")
    visitor.click("add view", {"view asset": "AAA", "view other": "BBB"})
    assert "AAA - BBB returns 3% a year, with 50% confidence" in visitor.said("html")
    days = {"period start": date(2016, 1, 1), "period end": date(2017, 12, 31)}
    assert visitor.click("add period", days).settings.scenarios.periods[0].name == "period 1"


@pytest.mark.parametrize("preset", STRESS_PRESETS, ids=lambda preset: preset.name)
def test_each_preset_is_harsher_than_the_scenarios_without_it(visitor, preset):
    free = visitor.given({"scenarios.recipes": []}).analysis.decision().result
    stressed = visitor.given({"scenarios.stresses": [preset]}).analysis.decision().result
    assert stressed.robust_sharpe < free.robust_sharpe - 0.01


def test_an_effect_counts_cash_and_says_when_there_is_none(visitor):
    free = visitor.analysis.decision().result
    with_cash = visitor.given({"constraints.min_cash": 0.2}).analysis.decision().result
    assert effect(free, with_cash).brief == "moved 20% of the money"
    assert "cash 0.0% → 20.0%" in effect(free, with_cash).detail
    assert effect(free, free).brief == "changed no weight"


def test_a_shock_and_a_mix_join_the_losses(visitor):
    visitor.given({"constraints.current": {"AAA": 0.5}}).open("Risk")
    visitor.click("add shock", {"shock assets": ["AAA", "BBB"]})
    visitor.click("add mix", {"mix name": "<i>two", "mix weights": "AAA, 60\nBBB, 40"})
    losses = visitor.table("", "When (suggested)").iloc[-1]
    assert (losses["Mine"], losses["<i>two"]) == ("-15.0%", "-30.0%")
    assert not visitor.click("remove mix <i>two").settings.mixes
