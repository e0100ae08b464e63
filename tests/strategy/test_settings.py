from pathlib import Path

import pytest

from sharpe import InputError
from sharpe.strategy import Settings, load_settings, parse_settings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[constraints]\nmax_wieght = 0.1", "'constraints.max_wieght'. Did you mean 'max_weight'"),
        ("[constraints]\nmax-weight = 0.1", "Did you mean 'max_weight'"),
        ("[constraint]\nmax_weight = 0.1", "Did you mean 'constraints'"),
        ("max_weight = 0.1", "max_weight belongs in [constraints]"),
        ("max_wieght = 0.1", "Did you mean 'max_weight'? It belongs in [constraints]"),
        ("[data]\nwindow = 60", "window belongs at the top"),
        ("[costs]\nzzz = 1", "The keys here are bps, per_asset"),
        ("[constraints.bounds]\nA = {mx = 1}", "'constraints.bounds.A.mx'. Did you mean 'max'"),
        ("[constraints.bounds]\nA = 0.1", "must be a table. The keys here are min, max"),
        ("[constraints.groups.G]\nasets = ['A']", "Did you mean 'assets'"),
        ("[[scenarios.stresses]]\nname = 'x'\nvolatilty = 2", "stresses[1].volatilty'. Did you"),
        ("[constraints.tracking]\nmax = 0.03", "constraints.tracking.benchmark is missing"),
        ("[constraints]\nmax_weight = true", "not true or false"),
        ("[constraints]\nmax_weight = nan", "finite"),
        ("[constraints]\nmax_weight = 'ten%'", "a percentage such as 10%"),
        ("[constraints]\nmax_weight = 10", 'cannot be 1000%. Did you mean "10%"?'),
        ("[constraints]\nmax_turnover = 25", "cannot be 2500%"),
        ("[constraints]\nmax_leverage = 160", 'Did you mean "160%"'),
        ("[constraints.tracking]\nbenchmark = 'b.csv'\nmax = 3", "tracking.max cannot be 300%"),
        ("[constraints.bounds]\nA = {min = 0.3, max = 0.2}", "bounds.A: min 30% is above max 20%"),
        ("[constraints]\ncurrent = {A = 'half'}", "constraints.current.A cannot be 'half'"),
        ("[constraints]\nmax_assets = 2.5", "whole number"),
        ("[constraints]\ngroup_max = 0.3", "group_max` needs a group file"),
        ("[constraints.groups.G]\nmax = 0.3", "needs its assets"),
        ("[constraints.linear.beta]\ncoefficients = 'b.csv'", "needs min, max or both"),
        ("[solver]\nno_edge = 'minrisk'", "'min-risk'"),
        ("window = '5 years ago'", "5y"),
        ("format = 3\nfuture_key = 1", "upgrade robust-sharpe"),
        ("window = 5y", "line 1"),
        ('[data]\nfiles = ["C:\\Users\\prices.csv"]', "single quotes"),
        ("[costs]\n[costs]", "once"),
        ("window =\xa060\n", "no-break space"),
        ("\n", "is empty"),
    ],
)
def test_a_wrong_file_is_refused_with_the_remedy(text, message):
    with pytest.raises(InputError) as caught:
        parse_settings(text, "plan.toml")
    assert message in str(caught.value)
    assert "plan.toml" in str(caught.value)


def test_every_wrong_key_is_listed_at_once():
    with pytest.raises(InputError) as caught:
        parse_settings("windw = 60\n[costs]\nbps = -1\n[solver]\nalgorithm = 3")
    assert len(str(caught.value).splitlines()) == 3


def test_percentages_equal_their_fractions_exactly():
    settings = parse_settings('[constraints]\nmax_weight = "7.3%"\ncurrent = {A = "29%"}')
    assert settings.constraints.max_weight == 0.073
    assert settings.constraints.current == {"A": 0.29}


def test_replace_validates_and_leaves_the_original():
    original = parse_settings("window = 60\n[constraints]\nmax_weight = 0.2\nmax_assets = 5")
    changed = original.replace({"constraints.max_weight": "10%", "window": None})
    assert (changed.constraints.max_weight, changed.constraints.max_assets) == (0.1, 5)
    assert changed.window is None
    assert (original.constraints.max_weight, original.window) == (0.2, 60)
    with pytest.raises(InputError, match="Did you mean 'max_weight'"):
        original.replace({"constraints.maxweight": 0.1})


def test_unsetting_a_misspelt_key_is_an_error_too():
    with pytest.raises(InputError, match="Did you mean 'max_weight'"):
        Settings().replace({"constraints.maxweight": None})


def test_a_quoted_part_of_a_key_may_hold_a_dot():
    settings = Settings().replace({'constraints.bounds."BRK.B".max': 0.05})
    assert settings.constraints.bounds["BRK.B"].max == 0.05


def test_overrides_win_and_their_paths_stay_where_they_are(tmp_path):
    path = tmp_path / "plan.toml"
    path.write_text("[constraints]\ncurrent = 'now.csv'\ngroup_table = 'g.csv'\nmax_weight = 0.3")
    limits = load_settings(
        path, {"constraints.current": "mine.csv", "constraints.max_weight": 0.2}
    ).constraints
    assert (limits.current, limits.group_table) == (Path("mine.csv"), tmp_path / "g.csv")
    assert limits.max_weight == 0.2


def test_settings_built_directly_complain_as_a_file_does():
    with pytest.raises(InputError, match=r"constraints\.max_wieght'\. Did you mean 'max_weight'"):
        Settings(constraints={"max_wieght": 0.1})
    assert Settings(window="5y") == parse_settings('window = "5y"')
