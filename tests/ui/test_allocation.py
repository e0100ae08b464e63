import pytest

from sharpe.report.palette import STRATEGY_COLOURS
from sharpe.ui import analysis
from tests.cli.running import run
from tests.ui.visitor import EXAMPLES, prices


def same(weights):
    return pytest.approx(weights, abs=1e-12)


def test_it_opens_on_the_allocation_that_the_command_gives(visitor):
    expected = run("optimize", "--json").json
    assert visitor.weights == same(expected["weights"])
    assert visitor.metrics["Worst-case Sharpe"] == f"{expected['robust_sharpe']:.3f}"
    assert visitor.said("success") == expected["certificate"]["sentence"]
    assert "bundled sample" in visitor.said("caption")
    assert "neither a forecast nor a guarantee" in visitor.said("caption")
    compared = visitor.table("Portfolio", "Nominal Sharpe")
    assert compared["Worst-case Sharpe"].idxmax() == "robust"
    assert compared["Nominal Sharpe"].idxmax() == "nominal"
    assert compared.loc["robust", "Nominal Sharpe"] == pytest.approx(expected["nominal"]["sharpe"])


def test_limits_are_typed_in_percent_and_survive_a_change_of_page(visitor):
    visitor.set({"constraints.max_weight": 14.3, "scenarios.robustness": 55.0, "window": "20y"})
    flags = ("--max-weight", "0.143", "--robustness", "0.55", "--window", "20y")
    expected = run("optimize", *flags, "--json").json["weights"]
    assert visitor.weights == same(expected)
    assert "max_weight 14.3%" in visitor.table("Limit", "Sharpe gained without it").index
    visitor.open("Data").open("Allocation")
    assert visitor.widget("constraints.max_weight").value == 14.3
    assert visitor.weights == same(expected)
    visitor.set({"constraints.max_weight": None})
    assert max(visitor.weights.values()) > 0.15


def test_a_refused_value_is_undone(visitor):
    before = visitor.set({"constraints.max_weight": 20.0}).weights
    visitor.set({"constraints.max_weight": 150.0, "window": "soon"})
    assert "“Max weight” cannot be 150%." in visitor.said("error")
    assert "Window cannot be 'soon'" in visitor.said("error")
    assert visitor.widget("constraints.max_weight").value == 20
    assert visitor.widget("window").value == ""
    assert visitor.weights == before


def test_conflicting_limits_are_named_and_no_old_result_stays(visitor):
    visitor.set({"constraints.max_weight": 5.0})
    assert "12 × 5% cannot reach 100%" in visitor.said("error")
    assert not visitor.metrics
    assert not visitor.app.get("plotly_chart")
    assert len(visitor.table("Asset", "Locked")) == 12


def test_the_table_of_bounds(visitor):
    visitor.edit("bounds", "Money", Min=12.5).edit("bounds", "Utils", Max=3)
    assert visitor.weights["Money"] == pytest.approx(0.125)
    assert visitor.weights["Utils"] == pytest.approx(0.03)
    visitor.edit("bounds", "Money", Max=10)
    assert "Money: min 12.5% is above max 10%." in visitor.said("error")
    shown = visitor.table("Asset", "Locked").loc["Money"]
    assert shown["Min"] == 12.5
    assert shown.isna()["Max"]
    visitor.open("Data").open("Allocation").edit("bounds", "Money", Min=None)
    assert list(visitor.settings.constraints.bounds) == ["Utils"]


def test_bounds_on_assets_of_earlier_data_can_be_cleared(visitor):
    visitor.edit("bounds", "Utils", Max=3).use(prices()).open("Allocation")
    assert "Utils, which the data lacks" in visitor.said("error")
    assert visitor.table("Asset", "Locked").index[0] == "Utils"
    assert set(visitor.click("clear bounds").weights) == {"AAA", "BBB", "CCC", "DDD"}


def test_groups_are_added_edited_and_removed(visitor):
    def total():
        return visitor.weights["Enrgy"] + visitor.weights["Utils"]

    free = total()
    assert "needs a name" in visitor.click("add group").said("error")
    group = {"group name": "Oil. And gas", "group assets": ["Enrgy", "Utils"], "group max": 10.0}
    visitor.click("add group", group)
    assert total() == pytest.approx(0.1)
    visitor.edit("groups", "Oil. And gas", Max=15)
    assert total() == pytest.approx(0.15)
    visitor.edit("bounds", "Utils", Min=20)
    assert "group Oil. And gas at most 15%" in visitor.said("error")
    assert "Utils at least 20%" in visitor.said("error")
    visitor.click("clear bounds").edit("groups", "Oil. And gas", Remove=True)
    assert total() == pytest.approx(free)


def test_side_files_give_the_commands_weights_and_colours_stay(visitor):
    for key, name in (("current", "current.csv"), ("group_table", "sectors.csv")):
        visitor.upload(f"constraints.{key} file", {name: (EXAMPLES / name).read_bytes()})
    visitor.set({"constraints.max_turnover": 30.0, "constraints.group_max": 35.0})
    visitor.edit("bounds", "Money", Locked=True)
    files = ("--current", EXAMPLES / "current.csv", "--groups", EXAMPLES / "sectors.csv")
    limits = ("--max-turnover", 0.3, "--group-max", 0.35, "--lock", "Money")
    assert visitor.weights == same(run("optimize", *files, *limits, "--json").json["weights"])
    assert "max turnover" in visitor.said("caption")
    expected = {n: STRATEGY_COLOURS[n] for n in ("robust", "nominal", "equal-weight", "current")}
    for chart in ("weights", "frontier"):
        traces = [trace for trace in visitor.chart(chart)["data"] if "marker" in trace]
        assert {trace["name"]: trace["marker"]["color"] for trace in traces} == expected


def test_the_price_of_robustness_covers_the_whole_dial(visitor):
    full = run("optimize", "--json").json["robust_sharpe"]
    visitor.set({"scenarios.robustness": 35.0})
    nominal, worst = (
        dict(zip(trace["x"], trace["y"], strict=True)) for trace in visitor.chart("price")["data"]
    )
    assert worst[1] == pytest.approx(full)
    shown = visitor.table("Portfolio", "Nominal Sharpe")["Nominal Sharpe"]
    assert (nominal[0.35], nominal[0]) == pytest.approx((shown["robust"], shown["nominal"]))


@pytest.mark.parametrize("policy", ["min-risk", "max-ratio", "cash", "hold", "fail"])
def test_no_edge_is_explained_on_every_page(visitor, policy):
    visitor.load(
        f'[data]\nrisk_free = "30%"\n[solver]\nno_edge = "{policy}"\n'
        "[constraints]\ncurrent = { Hlth = 0.5, Utils = 0.5 }"
    )
    for page in ("Scenarios", "Certificate", "Allocation"):
        told = visitor.open(page).said("error" if policy == "fail" else "warning")
        assert "No edge" in told
        assert "Lower **Robustness**" in told
        assert len(visitor.app.error) == (policy == "fail")
    assert bool(visitor.metrics) == (policy != "fail")


def test_results_are_cached_by_their_inputs(visitor, monkeypatch):
    solved, allocate = [], analysis.allocate

    def counted(settings, *market, **options):
        solved.append(settings.constraints.max_weight)
        return allocate(settings, *market, **options)

    monkeypatch.setattr(analysis, "allocate", counted)
    visitor.set({"constraints.max_weight": 20.0}).set({"constraints.max_weight": None})
    visitor.open("Backtest").set({"schedule.rebalance": "annual"}).open("Allocation")
    assert solved == [0.2]


@pytest.mark.parametrize("limit", [{"max_assets": 3}, {"tracking.max": 2.0}], ids=str)
def test_charts_that_are_slow_under_a_limit_wait_for_a_click(visitor, limit):
    free = visitor.weights
    visitor.set({f"constraints.{key}": value for key, value in limit.items()})
    assert visitor.weights != pytest.approx(free, abs=0.01)
    assert len(visitor.app.get("plotly_chart")) == 2
    assert len(visitor.click("trade-offs").run().app.get("plotly_chart")) == 4
    assert visitor.set({f"constraints.{key}": None for key in limit}).weights == free
