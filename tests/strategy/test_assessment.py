"""Losses and comparisons against plain loops, and the assumptions against solving again."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sharpe
from sharpe import InputError, Settings
from sharpe.data import MarketData
from sharpe.strategy import assess
from sharpe.strategy.review.assumptions import assumptions
from sharpe.text import percent
from tests.strategy.markets import market, returns

MIX = {"A": 0.5, "B": 0.3}  # the rest is cash
RATE = 0.02
GFC, COVID = "2008 financial crisis", "2020 Covid crash"


def history(frequency="B", start="2006-01-01", end="2021-06-15"):
    index = pd.date_range(start, end, freq=frequency)
    per_year = len(index) / (index[-1] - index[0]).days * 365
    random = np.random.default_rng(0)
    noise = random.normal(size=(len(index), 1)) * 0.1 + random.normal(size=(len(index), 3)) * 0.1
    return pd.DataFrame(0.15 / per_year + noise / per_year**0.5, index, list("ABC"))


def assessed(frame, changes=(), **data):
    settings = Settings().replace({"mixes": {"mix": MIX}, **dict(changes)})
    return assess(settings, MarketData.from_returns(frame, RATE, **data))


def values(assessment, weights):
    """The value after each row, by counting the money in each holding."""
    data, value, path = assessment.market, 1.0, {}
    for (day, row), rate in zip(data.returns.to_dict("index").items(), data.risk_free, strict=True):
        money = {asset: value * weight for asset, weight in weights.items()}
        cash = value - sum(money.values())
        value = cash * (1 + rate) + sum(held * (1 + row[a]) for a, held in money.items())
        path[day] = value
    return pd.Series(path)


def worst(path, key):
    opening, closing, before = {}, {}, 1.0
    for day, value in path.items():
        opening.setdefault(key(day), before)
        closing[key(day)] = before = value
    return min((closing[period] / opening[period] - 1, period) for period in opening)


def drawdown(path):
    high, deepest = 1.0, 0.0
    for value in path:
        high = max(high, value)
        deepest = min(deepest, value / high - 1)
    return deepest


@pytest.mark.parametrize(
    ("frequency", "gfc", "covid"),
    [
        ("B", ("2007-10-09", "2009-03-09"), ("2020-02-19", "2020-03-23")),
        ("W-FRI", ("2007-10-12", "2009-03-06"), ("2020-02-21", "2020-03-20")),
        ("ME", ("2007-10-31", "2009-02-28"), ("2020-01-31", "2020-03-31")),
    ],
)
def test_losses_match_a_plain_loop_over_all_the_data(frequency, gfc, covid):
    changes = {"window": "5y", "constraints.current": {"A": 1.3, "C": -0.2, "CASH": -0.1}}
    assessment = assessed(history(frequency), changes)
    lost, compared = assessment.losses, assessment.comparison.figures
    assert lost.crises == (GFC, COVID)
    assert list(assessment.portfolios) == ["robust", "current", "mix"]
    for name, weights in assessment.portfolios.items():
        path, per_year = values(assessment, weights), assessment.market.periods_per_year
        month, year = worst(path, lambda day: f"{day:%Y-%m}"), worst(path, lambda day: day.year)
        assert lost.changes[name].to_dict() == pytest.approx(
            {
                GFC: path[gfc[1]] / path[gfc[0]] - 1,
                COVID: path[covid[1]] / path[covid[0]] - 1,
                "Worst month": month[0],
                "Worst year": year[0],
                "Largest drawdown": drawdown(path),
            },
            abs=1e-10,
        )
        assert lost.details[name]["Worst month"].endswith(month[1])
        assert lost.details[name]["Worst year"].endswith(str(year[1]))
        first, last = lost.details[name]["Largest drawdown"].split(" to ")
        steps = path / path.shift(fill_value=1.0) - 1
        assert (1 + steps[first:last]).prod() - 1 == pytest.approx(drawdown(path))
        assert compared.loc[name, "past_return":].tolist() == pytest.approx(
            [
                path.iloc[-1] ** (per_year / len(path)) - 1,
                steps.std() * per_year**0.5,
                drawdown(path),
                lost.changes[name][assessment.comparison.crisis],
            ]
        )


def test_a_loan_pays_its_spread_in_the_replay_and_in_the_estimate():
    loan = {"target_volatility": 0.3, "max_borrowing": 0.5, "borrowing_spread": 0.03}
    assessment = assessed(frame := returns(), {"constraints": loan})
    weights, rate = assessment.decision.weights, assessment.market.risk_free.iloc[0]
    assert weights.sum() == pytest.approx(1.5)
    month = (frame @ weights).min() - 0.5 * (rate + 0.03 / 12)
    assert assessment.losses.changes["robust"]["Worst month"] == pytest.approx(month)
    expected = assessment.assets["used_return"] @ weights - 0.5 * (12 * rate + 0.03)
    assert assessment.comparison.figures["expected_return"]["robust"] == pytest.approx(expected)


def test_nothing_that_is_compared_changes_a_weight():
    plain = sharpe.allocate(Settings(), market())
    compared = assess(Settings(mixes={"mix": MIX}, shocks=["A=-30%"]), market())
    assert compared.decision.weights.equals(plain.weights)


@pytest.mark.parametrize(
    "absent", [slice("2008-01"), slice("2009-01", "2009-06"), slice("2007-08", "2007-11")]
)
def test_a_crisis_is_unknown_for_a_holding_without_prices_at_its_start_or_end(absent):
    frame = history()
    frame.loc[absent, "B"] = np.nan
    lost = assessed(frame, {"mixes": {"mix": MIX, "other": {"A": 1}}}).losses
    assert math.isnan(lost.changes["mix"][GFC])
    assert lost.details["mix"][GFC] == "no prices then for B"
    assert lost.changes.loc[COVID].notna().all()
    assert lost.changes["other"].notna().all()


def test_a_small_late_holding_is_named_with_the_crisis_of_the_rest():
    frame = history()
    frame.loc[:"2012", "B"] = np.nan
    lost = assessed(frame, {"mixes": {"mix": {"A": 0.95, "B": 0.05}, "rest": {"A": 0.95}}}).losses
    rest = percent(lost.changes["rest"][GFC], 1)
    assert math.isnan(lost.changes["mix"][GFC])
    assert lost.details["mix"][GFC] == f"no prices then for B; with that 5.0% in cash, it is {rest}"


@pytest.mark.parametrize("frequency", ["B", "W-FRI", "ME"])
def test_part_of_a_crisis_is_not_that_crisis(frequency):
    assert assessed(history(frequency, "2008-01-01", "2020-03-19")).losses.crises == ()


def test_a_period_of_the_strategy_is_replayed_too():
    periods = [{"name": "taper", "start": "2013-05", "end": "2013-09"}]
    assessment = assessed(history(), {"scenarios.periods": periods})
    path = values(assessment, MIX)
    expected = path["2013-09-30"] / path["2013-04-30"] - 1
    assert assessment.losses.changes["mix"]["taper"] == pytest.approx(expected)


def test_without_dates_a_year_is_any_twelve_months_in_a_row():
    frame = returns().reset_index(drop=True)
    assessment = assessed(frame, periods_per_year=12)
    path = [1.0, *values(assessment, MIX)]
    year = min(late / early for early, late in zip(path, path[12:], strict=False)) - 1
    assert assessment.losses.changes["mix"]["Worst year"] == pytest.approx(year)


def test_a_gain_of_a_few_days_is_no_worst_year_and_quarters_have_no_worst_month():
    frame = history(end="2010-01-04").abs()
    assert assessed(frame).losses.details["mix"]["Worst year"] in ("2006", "2007", "2008", "2009")
    assert math.isnan(assessed(history("QE")).losses.changes["mix"]["Worst month"])


def test_a_short_position_loses_no_more_than_everything():
    frame = returns()
    frame.iloc[5, 1] = 1.5
    lost = assessed(frame, {"mixes": {"mix": {"A": 2, "B": -1}}}).losses.changes["mix"]
    assert lost["Largest drawdown"] == lost["Worst month"] == -1


def test_portfolios_are_compared_on_the_dates_that_they_share():
    frame = history("ME")
    frame.loc[:"2012", "B"] = frame.loc[:"2021-01", "C"] = np.nan
    changes = {"mixes": {"mix": MIX, "young": {"C": 1}}, "constraints.bounds.B.max": 0}
    assessment = assessed(frame, changes)
    compared = assessment.comparison
    assert compared.dates == "2013-01 to 2021-05"
    own = (1 + frame.loc["2013":, "A"]).cumprod()
    assert compared.figures.loc["robust", "drawdown"] == pytest.approx(drawdown(own))
    assert compared.crisis == COVID
    assert compared.figures.loc["young"].isna().all()
    assert len([note for note in compared.notes if note.startswith("young")]) == 2
    # The losses still use all that each portfolio has.
    assert not math.isnan(assessment.losses.changes["robust"][GFC])


def test_a_shock_is_carried_by_regression():
    frame = returns()
    lost = assessed(frame, {"shocks": ["a=-30%", "A -30%, C +5%"]}).losses
    beta = np.polyfit(frame["A"], frame["B"], 1)[0]
    betas = np.linalg.lstsq(frame[["A", "C"]].assign(one=1), frame["B"], rcond=None)[0][:2]
    assert lost.changes["mix"][list(lost.shocks)].to_dict() == pytest.approx(
        {
            "If A falls 30%": -0.3 * (0.5 + 0.3 * beta),
            "If A falls 30% and C rises 5%": -0.15 + 0.3 * betas @ [-0.3, 0.05],
        }
    )


def test_a_shock_to_a_bill_fund_moves_nothing_else():
    frame = returns()
    frame["BILL"] = 1e-4 + frame["A"] / 500
    lost = assessed(
        frame, {"shocks": ["BILL=-1%"], "mixes": {"mix": {"A": 0.5, "BILL": 0.5}}}
    ).losses
    assert lost.changes["mix"][lost.shocks[0]] == pytest.approx(-0.005)


@pytest.mark.parametrize(
    ("shock", "words"),
    [("A=-30", '"A=-30%"'), ("A", "SPY=-30%"), ("Z=-3%", "names Z"), ("A=1%,a=2%", "twice")],
)
def test_a_bad_shock_is_refused(shock, words):
    with pytest.raises(InputError, match=words):
        assessed(returns(), {"shocks": [shock]})


def test_a_scenario_file_gives_estimates_and_shocks_but_no_past():
    text = b"""{"assets": ["A", "B"], "means": [[0.06, 0.11]], "risk_free": 0.02,
    "covariances": [[[0.01, 0.015], [0.015, 0.09]]]}"""
    changes = {"scenarios.file": "s.json", "mixes": {"mix": MIX}, "shocks": "A=-10%"}
    assessment = assess(Settings().replace(changes), uploads={"s.json": text})
    volatility = (0.25 * 0.01 + 0.09 * 0.09 + 2 * 0.15 * 0.015) ** 0.5
    assert assessment.comparison.figures.loc["mix"].dropna().tolist() == pytest.approx(
        [0.067, volatility, 0.047 / volatility]
    )
    assert assessment.losses.changes["mix"].tolist() == pytest.approx([-0.05 - 0.3 * 0.15])
    assert assessment.correlations.loc["A", "B"] == pytest.approx(0.5)


def test_assets_that_were_never_offered_have_reasons_and_are_still_replayed():
    frame = returns().assign(BILL=0.001)
    frame.iloc[:-6, 1] = frame.iloc[-9:, 2] = np.nan
    changes = {
        "data.files": ["r.csv"],
        "data.exclude": ["D"],
        "constraints.current": {"D": 0.7, "BILL": 0.3},
        "mixes": {"calm": {"A": 0.5, "BILL": 0.5}},
    }
    assessment = assess(Settings().replace(changes), uploads={"r.csv": frame.to_csv().encode()})
    said = assessment.reasons
    assert set(said) == set(frame)
    assert said["B"].startswith("Left out: it has only 6 returns")
    assert said["C"] == "Left out: its prices have stopped."
    assert said["D"].startswith("Sold: it is excluded")
    assert said["BILL"].startswith("Sold: it moves as little as cash")
    month = (0.7 * frame["D"] + 0.0003).min()
    assert assessment.losses.changes["current"]["Worst month"] == pytest.approx(month)
    assets = assessment.assets
    assert assets["historical_return"].to_dict() == pytest.approx((12 * frame.mean()).to_dict())
    expected = assessment.comparison.figures.loc["calm", "expected_volatility"]
    assert expected == pytest.approx(assets["volatility"]["A"] / 2)


def test_a_split_before_the_window_is_told_since_the_losses_use_it():
    prices = 100 * (1 + returns()).cumprod()
    prices.iloc[10:, 0] /= 20
    settings = Settings().replace({"data.files": ["p.csv"], "window": "5y", "mixes": "mix=A:1"})
    assessment = assess(settings, uploads={"p.csv": prices.to_csv().encode()})
    assert not assessment.decision.warnings
    (notice,) = assessment.notices
    assert (notice.assets, "not on the weights" in notice) == (("A",), True)


def test_each_assumption_can_be_taken_away_alone():
    stresses = [{"name": n, "assets": [n], "return_cut": 0.05} for n in "AB"]
    changes = {
        "constraints.max_weight": "30%",
        "constraints.bounds": {"C": {"min": 0.2}},
        "scenarios.stresses": stresses,
        "window": "5y",
    }
    assessment = assess(Settings().replace(changes), data := market())
    removable = {each.text: each for each in assessment.assumptions if each.removal}
    rest = {
        "5y": {"window": None},
        "A: assets A; return cut 5%": {"scenarios.stresses": stresses[1:]},
        "B: assets B; return cut 5%": {"scenarios.stresses": stresses[:1]},
        "30%": {"constraints.max_weight": None},
        "C: min 20%": {"constraints.bounds": None},
    }
    assert list(removable) == list(rest)
    for text, change in rest.items():
        direct = sharpe.allocate(Settings().replace(changes | change), data)
        assert assessment.without(removable[text]).weights.equals(direct.weights)
    assert assessment.assumptions[0].text == "0.00% a year (none was given)"


@pytest.mark.parametrize("name", ["long-only", "long-short", "index-tracking"])
def test_no_removal_leaves_settings_that_are_refused(name):
    loan = {"target_volatility": "9%", "max_borrowing": "10%", "borrowing_spread": "1%"}
    changes = {f"constraints.{key}": value for key, value in loan.items()}
    settings = sharpe.load_settings(Path(__file__).parents[2] / f"data/{name}.toml", changes)
    scenarios = sharpe.build_scenarios(returns())
    in_force = assumptions(settings, scenarios)
    removable = [each for each in in_force if each.removal]
    assert len(removable) > 5
    for each in removable:
        assert each not in assumptions(settings.replace(each.removal), scenarios)


def test_a_target_under_downside_risk_is_not_called_a_volatility_alone():
    changes = {"constraints.risk": "downside", "constraints.target_volatility": "5%"}
    texts = [each.text for each in assessed(returns(), changes).assumptions]
    assert "5%, measured as downside deviation" in texts
