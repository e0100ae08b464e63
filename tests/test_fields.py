"""One reader for each kind of value, so that what passes in one setting passes in all."""

from dataclasses import fields
from datetime import date

import pytest

import sharpe
from sharpe import Constraints, Group, InputError, LinearLimit, Settings, TrackingLimit
from sharpe.data import DataSettings
from sharpe.scenarios import ScenarioSettings
from sharpe.strategy import decision


@pytest.mark.parametrize("text", ["2,5%", "2.5 %", " 0,025", "0.025", "+2.5%"])
def test_a_fraction_reads_alike_as_a_rate_and_as_a_weight(text):
    settings = Settings().replace({"data.risk_free": text, "constraints.min_weight": text})
    assert settings.data.risk_free == settings.constraints.min_weight == 0.025


def test_a_comma_that_may_mark_thousands_is_refused():
    with pytest.raises(InputError, match="thousands or decimals"):
        ScenarioSettings(market_weights={"A": "1,500"})


@pytest.mark.parametrize(
    ("text", "first", "last"),
    [
        ("2008-02", date(2008, 2, 1), date(2008, 2, 29)),
        (2008, date(2008, 1, 1), date(2008, 12, 31)),
    ],
)
def test_a_date_reads_alike_in_the_data_and_in_a_period(text, first, last):
    data = DataSettings(start=text, end=text)
    [period] = ScenarioSettings(periods=[{"name": "x", "start": text, "end": text}]).periods
    assert (data.start, data.end) == (period.start, period.end) == (first, last)


def test_every_section_refuses_in_plain_words():
    with pytest.raises(InputError, match=r"kind cannot be 'x'"):
        DataSettings(kind="x")
    with pytest.raises(InputError, match=r"data\.kind cannot be 'x'"):
        Settings(data={"kind": "x"})


def test_a_name_in_another_case_means_the_same_asset_everywhere():
    def weights(spell):
        changes = {
            "data.exclude": [spell("Hlth")],
            "constraints.bounds": {"Hlth": {"max": 0.1}, spell("Other"): {"min": 0.07}},
            "constraints.current": {spell("Money"): 0.11, spell("Utils"): 0.89},
            "constraints.locked": [spell("Money")],
            "constraints.groups": {"g": {"assets": [spell("Durbl")], "min": 0.15}},
            "costs.per_asset": {spell("Utils"): 50},
        }
        return sharpe.allocate(Settings().replace(changes)).weights

    found = weights(str.lower)
    assert found.equals(weights(str))
    assert found[["Other", "Money", "Durbl"]].tolist() == pytest.approx([0.07, 0.11, 0.15])


def test_two_spellings_of_one_asset_are_refused():
    changes = {"constraints.bounds": {"Hlth": {"max": 0.1}, "hlth": {"max": 0.2}}}
    with pytest.raises(InputError, match=r"Hlth is in `constraints\.bounds` twice"):
        sharpe.allocate(Settings().replace(changes))


# A value for each field of Constraints. A backtest starts from cash, whatever `current` says.
LIMITS = {
    "min_weight": -0.1,
    "max_weight": 0.6,
    "bounds": {"Hlth": (0.01, 0.3)},
    "groups": (Group("g", ["Utils", "Enrgy"], max=0.5),),
    "linear": (
        LinearLimit("beta", {"Utils": 0.5, "Enrgy": 1.0, "Hlth": 1.0, "Money": 1.2}, max=2),
    ),
    "max_leverage": 1.2,
    "max_turnover": 1.5,
    "locked": ("Money",),
    "tracking": TrackingLimit({"Hlth": 0.5, "Utils": 0.5}, 0.2),
    "max_assets": 3,
    "min_position": 0.005,
    "trading_cost": 0.001,
    "holding_years": 2.0,
    "risk": "downside",
    "target_volatility": 0.08,
    "min_cash": 0.05,
    "max_cash": 0.5,
    "max_borrowing": 0.2,
    "borrowing_spread": 0.01,
    "min_effective_assets": 2.5,
}


@pytest.mark.parametrize("name", [f.name for f in fields(Constraints) if f.name != "current"])
def test_every_constraint_reaches_the_optimizer_of_a_backtest(name, monkeypatch):
    seen, optimize = [], decision.optimize

    def watched(scenarios, constraints, **options):
        seen.append(constraints)
        return optimize(scenarios, constraints, **options)

    monkeypatch.setattr(decision, "optimize", watched)
    returns = sharpe.load_returns(start=2010, end=2014, assets=["Hlth", "Utils", "Enrgy", "Money"])
    needs = ["target_volatility", "borrowing_spread"] if name == "max_borrowing" else []
    given = Constraints(current={}, **{key: LIMITS[key] for key in (name, *needs)})
    sharpe.run_backtest(
        returns, constraints=given, window=36, rebalance="annual", strategies=["robust"]
    )
    assert getattr(seen[-1], name) == getattr(given, name) != getattr(Constraints(), name)


@pytest.mark.parametrize(
    ("values", "key"),
    [
        ({"constraints": {"bounds": {10001: {"max": "x"}}}}, "constraints.bounds.10001.max"),
        ({"costs": {"per_asset": {7: "x"}}}, "costs.per_asset.7"),
        ({"shocks": [{"A": 0.1}, {7: "x"}]}, "shocks[2].7"),
        ({"rebalance": {"accept_jumps": {"A": ["2020-01-02", "x"]}}}, "accept_jumps.A[2]"),
    ],
)
def test_an_error_counts_the_entries_of_a_list_and_keeps_a_name_that_is_a_number(values, key):
    with pytest.raises(InputError) as caught:
        Settings(**values)
    assert f"{key} cannot be" in str(caught.value)
