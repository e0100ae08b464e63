import re

import pytest

from sharpe.errors import InputError
from sharpe.strategy.settings.root import DESCRIBED
from sharpe.ui import controls
from sharpe.ui.labels import as_control, plainly
from sharpe.ui.navigation import PAGES
from sharpe.ui.setting_controls import OWN_PLACES, generated
from sharpe.ui.work import value_of
from sharpe.wording import worded

# They choose among the server's own folders.
NOT_IN_THE_APP = {"data.cache", "data.offline", "rebalance.state"}
OWN_CONTROLS = {
    "data.refresh": "refresh",
    "scenarios.views": "add view",
    "mixes": "add mix",
    "shocks": "add shock",
}
JARGON = re.compile(
    r"\b(?:data|scenarios|constraints|costs|solver|schedule|backtest|rebalance)\.[a-z_]{3,}(?<!html)"
    r"|\b[a-z]+_[a-z]+\b|(?<!\w)--[a-z]|ε|e-PSG|\b[Nn]ominal\b|[Mm]ultiplier|[Ss]tationar|min-risk"
)


def texts(visitor):
    """All that a page says, with its labels and tooltips, but not the commands that it quotes."""
    protos = [node.proto for node in visitor.widgets().values() if node.proto is not None]
    labels = [getattr(proto, part, "") for proto in protos for part in ("label", "help")]
    reasons = [row["reason"] for row in visitor.rows.values()]
    return re.sub("`.*?`|shares=Nominal", "", "\n".join([visitor.said(), *labels, *reasons]))


def test_every_flag_has_a_control_and_only_the_certificate_speaks_the_papers_language(
    visitor, monkeypatch
):
    monkeypatch.setattr("sharpe.ui.analysis.Analysis.uses_yahoo", True)
    limits = {"constraints.max_weight": 0.27, "constraints.current": {"AAA": 1}}
    visitor.given({**limits, "schedule.rebalance": "annual", "rebalance.cash": 5000})
    visitor.analysis.titled_backtest()
    places = set()

    def look():
        places.update(place.removesuffix(" upload") for place in visitor.widgets())
        return JARGON.findall(texts(visitor))

    for page in PAGES:
        visitor.app.session_state["more"] = True
        visitor.open(page)
        assert bool(look()) == (page == "Certificate"), (page, look())
    for group in visitor.open("Settings").widget("settings group").options:
        visitor.set({"settings group": group})
        assert not look()
    wanted = {key for key, each in DESCRIBED.items() if each.flag} - NOT_IN_THE_APP
    wanted |= {each.key for each in generated()} - {"constraints.tracking.benchmark"}
    wanted.remove("constraints.current")  # it is set, so its control offers to remove it
    assert {OWN_CONTROLS.get(key, key) for key in wanted} - places == set()
    assert set(OWN_PLACES.values()) <= set(PAGES)


def test_each_kind_of_control_gives_its_setting_the_right_value(visitor):
    typed = {
        "Limits and costs": {
            "constraints.max_leverage": ("1,6", 1.6),
            "constraints.min_weight": ("-5", -0.05),
            "constraints.max_assets": ("3", 3),
            "constraints.tracking.max": ("2.5%", 0.025),
            "constraints.locked": (["AAA"], ("AAA",)),
            "costs.in_objective": (False, False),
        },
        "Backtest": {
            "backtest.initial": ("$1,500", 1500),
            "backtest.delisting_return": ("-30", -0.3),
            "schedule.rebalance": ("annual", "annual"),
            "backtest.benchmark_asset": ("BBB", "BBB"),
        },
        "Scenarios": {
            "window": ("3y", "3y"),
            "scenarios.box_widths": ("AAA = 2\nB=B = 0.5", {"AAA": 0.02, "B=B": 0.005}),
        },
    }
    visitor.open("Settings")
    for group, fields in typed.items():
        visitor.set({"settings group": group}).set({k: text for k, (text, _) in fields.items()})
        assert {key: value_of(visitor.settings, key) for key in fields} == {
            key: value for key, (_, value) in fields.items()
        }
    visitor.set({"find": "tracking error"}).set({"constraints.tracking.max": ""})
    assert visitor.settings.constraints.tracking is None


@pytest.mark.parametrize(
    ("typed", "value"),
    [("3", 0.03), ("3%", 0.03), (" 0,5 ", 0.005), ("−2", -0.02), ("", 0), (".5", 0.005)],
)
def test_a_percent_field_takes_3_as_3_percent(typed, value):
    assert controls.fraction(typed, "It") == value


@pytest.mark.parametrize("typed", ["100.000", "1e5", "ten", "1,00,0"])
def test_an_amount_that_is_unclear_is_refused(typed):
    with pytest.raises(ValueError, match=re.escape(typed)):
        controls.amount(typed, "It")


def test_keys_in_a_message_become_labels_but_file_names_stay():
    message = "max_weight 5% and rebalance.accept_jumps, in max_weight.csv."
    assert plainly(message) == "“Max weight” 5% and “Accepted jumps”, in max_weight.csv."


@pytest.mark.parametrize(
    ("changes", "start"),
    [
        ({"rebalance.lots": {"BRK.B": "x"}}, "BRK.B in “"),
        ({"constraints.bounds": {"AAA": {"max": "x"}}}, "The max of AAA in “"),
        ({"constraints.bounds": {"AAA": {"min": 0.5, "max": 0.1}}}, "AAA in “"),
        ({"constraints.groups": {"My two": {"assets": ["AAA"], "min": "x"}}}, "The min of My two"),
        ({"scenarios.mean_shrinkage": 0.5}, ""),
        ({"scenarios.haircut": 0.1, "scenarios.equal_sharpe_pull": 0.5}, ""),
        ({"scenarios.stresses": [{"name": "calm"}]}, ""),
    ],
)
def test_a_refusal_has_no_keys(visitor, changes, start):
    with worded(as_control), pytest.raises(InputError) as refusal:
        visitor.given(changes)
    assert (said := plainly(str(refusal.value))).startswith(start)
    assert not JARGON.findall(said)


def test_the_ratio_goes_by_its_name(visitor):
    visitor.given({"constraints.risk": "downside"})
    assert "Worst-case Sortino ratio" in visitor.open().table("", "Suggested").index
    assert "Worst-case Sortino ratio" in visitor.open("Certificate").metrics
    assert "Sharpe" not in visitor.open("Scenarios").said()
