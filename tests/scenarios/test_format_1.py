"""A strategy file of format 1 gives the weights that the first release gave."""

import json
import tomllib
from pathlib import Path

import pytest

import sharpe
from sharpe import InputError, Settings
from sharpe.backtest.sweep.trials import trial_key
from sharpe.data import MarketData
from sharpe.strategy import Strategy, dump_settings, for_uploads, load_settings, parse_settings
from tests.cli.running import run
from tests.scenarios.funds import all_kinds
from tests.scenarios.panels import assert_same_set, panel

# Recorded with version 0.1.0: the text after `format = 1`, and its monthly and daily weights.
RELEASED = json.loads(Path(__file__).with_name("released_weights.json").read_text())
MARKETS = [MarketData.from_returns(all_kinds(0, daily), 0.01) for daily in (False, True)]


@pytest.mark.parametrize("text", RELEASED, ids=range(len(RELEASED)))
def test_the_weights_are_the_released_ones_wherever_the_settings_have_been(text, tmp_path):
    (old := tmp_path / "old.toml").write_text("format = 1\n" + text)
    settings = load_settings(old)
    for market, expected in zip(MARKETS, RELEASED[text], strict=True):
        weights = sharpe.allocate(settings, market).weights
        assert weights.tolist() == pytest.approx(expected, abs=1e-6)
    new = tmp_path / "new.toml"
    assert run("init", "--config", old, "--out", new).code == 0
    for copy in (
        load_settings(new),
        parse_settings(dump_settings(settings)),
        settings.replace({"backtest.lag": 1}).replace({"backtest.lag": None}),
        for_uploads(settings),
        Settings.from_document(settings.model_dump()),
    ):
        assert copy.model_dump() == settings.model_dump()


def test_a_backtest_earns_what_it_earned():
    settings = parse_settings('format = 1\nwindow = "3y"\nschedule.rebalance = "quarterly"')
    released = {"robust": 0.0039937203, "nominal": 0.0060706815, "min-risk": 0.0031357678}
    released["equal-weight"] = 0.0115712849
    walk = sharpe.run_backtest(MARKETS[0], settings, cost_bps=20, strategies=list(released))
    assert walk.returns.mean().to_dict() == pytest.approx(released, abs=1e-8)


def test_its_section_keeps_its_meaning_alone():
    old = Settings(format=1).scenarios
    expected = sharpe.build_scenarios(
        panel(), equal_sharpe_pull=0.8, covariance_estimator="ledoit-wolf", robustness=0.5
    )
    moved = Settings(scenarios=old).replace({"scenarios.robustness": 0.5}).scenarios
    assert_same_set(sharpe.build_scenarios(panel(), old, robustness=0.5), expected)
    assert_same_set(sharpe.build_scenarios(panel(), moved), expected)


def test_it_warns_where_it_misleads_and_the_remedy_is_the_new_default():
    old = Settings(format=1)
    notices = {notice.code: notice for notice in sharpe.allocate(old, MARKETS[0]).notices}
    assert notices["invented-return"].assets[0] == "INVERSE"
    assert {"BILL", "SHORT", "BOND"} <= set(notices["distorted-volatility"].assets)
    assert notices["cash-as-investment"].assets == ("BILL",)
    for notice in notices.values():
        assert "set format = 2" in notice
        assert old.replace({notice.setting: notice.value}).model_dump() == Settings().model_dump()


def test_it_is_silent_where_it_does_no_harm():
    returns = panel()
    alike = (returns - returns.mean()) / returns.std() * 0.04 + 0.005
    assert not sharpe.build_scenarios(alike, Settings(format=1).scenarios).warnings


def test_its_market_weights_say_that_they_need_a_view():
    keys = {"market_weights": dict.fromkeys(panel(), 1)}
    scenarios = sharpe.build_scenarios(panel(), Settings(format=1, scenarios=keys).scenarios)
    assert "The market weights had no effect" in scenarios.warnings[-1]


def test_all_that_does_not_say_format_1_is_format_2():
    assert Settings().format == parse_settings('window = "5y"').format == 2
    assert tomllib.loads(dump_settings(Settings())) == {"format": 2}
    assert tomllib.loads(dump_settings(Settings(format=1))) == {"format": 1}
    assert tomllib.loads(run("init", "--out", "-").out)["format"] == 2
    assert run("optimize", "--json").json["format"] == 1
    with pytest.raises(InputError, match="set format = 2"):
        parse_settings("format = 1\nscenarios.haircut = 0.5")


def test_a_sweep_keeps_the_cells_of_the_two_formats_apart():
    old, new = (Strategy.from_settings(Settings(format=number)) for number in (1, 2))
    assert trial_key(old, MARKETS[0]) != trial_key(new, MARKETS[0])


@pytest.mark.parametrize(
    ("number", "given", "expected"), [(1, None, 1), (2, None, 0.25), (2, 1.0, 1), (1, 0.25, 0.25)]
)
def test_a_backtest_takes_the_holding_period_from_constraints_only_if_they_give_one(
    number, given, expected
):
    limits = sharpe.Constraints(**{} if given is None else {"holding_years": given})
    assert limits.holding_years == (given or 1)
    walk = sharpe.run_backtest(
        panel(30), Settings(format=number), constraints=limits, strategies=["equal-weight"]
    )
    assert parse_settings(dump_settings(walk.settings)).costs.holding_years == expected
