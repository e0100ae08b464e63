import numpy as np
import pytest

from sharpe import Constraints, InputError, optimize
from sharpe.scenarios import View, build_scenarios
from tests.scenarios.panels import assert_close, mean_of, panel

VIEWS = [
    {"assets": {"A0": 1}, "annual_return": 0.03},
    {"assets": {"A1": 1}, "groups": {"last": -1}, "annual_return": "2%", "confidence": 0.8},
]


def with_views(views, returns=None, **settings):
    returns = panel() if returns is None else returns
    return build_scenarios(returns, views=views, groups={"last": ["A4", "A5"]}, **settings)


@pytest.mark.parametrize("equilibrium", [False, True])
def test_the_posterior_matches_the_precision_form_of_black_litterman(equilibrium):
    values = dict(zip(panel(), [5, 4, 3, 2, 1, 5], strict=True)) if equilibrium else {}
    scenarios = with_views(VIEWS, market_weights=values, risk_aversion=3, risk_free=0.01)
    covariance, prior = scenarios.nominal.covariances[0], 12 * panel().mean()
    if equilibrium:
        prior = 0.01 + 3 * covariance @ list(values.values()) / 20
    picks = np.array([[1, 0, 0, 0, 0, 0], [0, 1, 0, 0, -0.5, -0.5]])
    doubt = np.diag(np.diag(picks @ (0.05 * covariance) @ picks.T) * [1, 0.25])
    precision, trust = np.linalg.inv(0.05 * covariance), picks.T @ np.linalg.inv(doubt)
    expected = np.linalg.solve(precision + trust @ picks, precision @ prior + trust @ [0.03, 0.02])
    assert_close(scenarios.nominal.means[0], expected)


def test_confidence_is_how_far_a_lone_view_moves_its_subject():
    scenarios = with_views(
        [
            {**VIEWS[0], "confidence": 1, "scenario": "sure"},
            {**VIEWS[0], "confidence": 0.3, "scenario": "unsure"},
        ]
    )
    prior = scenarios.nominal.means[0, 0]
    assert mean_of(scenarios, "sure")[0] == pytest.approx(0.03)
    assert mean_of(scenarios, "unsure")[0] == pytest.approx(0.7 * prior + 0.3 * 0.03)


def test_certain_views_that_contradict_each_other_are_an_error():
    views = [{**VIEWS[0], "confidence": 1, "annual_return": value} for value in (0.03, 0.04)]
    with pytest.raises(InputError, match="The views cannot all hold"):
        with_views(views)


def test_a_view_waits_until_its_asset_is_eligible():
    returns = panel()
    returns.iloc[:110, 0] = np.nan
    scenarios = with_views(VIEWS, returns)
    assert "View 1 was skipped: it needs A0, not in use." in scenarios.warnings
    assert_close(scenarios.means, with_views(VIEWS[1:], returns).means)


def test_market_weights_must_cover_every_asset():
    with pytest.raises(InputError, match="no value for A1, A2"):
        with_views(VIEWS, market_weights={"A0": 1})


@pytest.mark.parametrize("robustness", [0, 0.5, 1])
@pytest.mark.parametrize("asset", ["A1", "A3"])  # one leads the median and one trails it
@pytest.mark.parametrize("change", [-0.1, 0.1])
def test_a_view_moves_every_scenario_and_a_sure_one_escapes_the_haircut(robustness, asset, change):
    plain = with_views([], robustness=robustness)
    place = plain.assets.index(asset)
    believed = 12 * panel()[asset].mean() + change
    half, sure = (
        with_views([f"{asset}={believed}@{confidence}"], robustness=robustness)
        for confidence in ("50%", "100%")
    )
    column = plain.means[:, place]
    assert_close(half.means[:, place], column + (believed - column.mean()) / 2)
    assert_close(sure.asset_returns.loc[asset, ["estimate", "long", "short"]], [believed] * 3)
    before, after = (optimize(each).weights[asset] for each in (plain, sure))
    assert after >= before if change > 0 else after <= before


@pytest.mark.seeds(4, 100)
def test_a_view_is_measured_against_the_return_that_a_holding_was_credited(seed):
    returns = panel(seed=seed)
    plain = with_views([], returns)
    credited, covariance = plain.asset_returns["long"], plain.nominal.covariances[0]
    viewed = with_views([f"A0={credited['A0'] - 0.03}@80%"], returns)
    betas = covariance[0] / covariance[0, 0]
    assert_close(viewed.asset_returns["long"], credited - 0.8 * 0.03 * betas)


def test_a_sure_view_of_a_pair_or_a_group_holds_on_average_after_the_box():
    scenarios = with_views(["A1-A3=2%@100%", "last=9%@100%"])
    for position, expected in (([0, 1, 0, -1, 0, 0], 0.02), ([0, 0, 0, 0, 0.5, 0.5], 0.09)):
        worst = scenarios.means @ position - scenarios.mean_box @ np.abs(position)
        assert_close(worst.mean(), expected)


@pytest.mark.seeds(20, 200)
def test_agreeing_with_the_return_used_changes_nothing_and_doubting_it_sells(seed):
    returns = panel(seed=seed)
    plain = with_views([], returns)
    before = optimize(plain)
    asset = before.weights.idxmax()
    used = plain.asset_returns["long"][asset]
    same, bearish = (
        optimize(with_views([f"{asset}={used - cut:.12f}@90%"], returns)) for cut in (0, 0.03)
    )
    np.testing.assert_allclose(same.weights, before.weights, atol=1e-4)
    if bearish.regime == "edge":
        rise = bearish.weights[asset] - before.weights[asset]
        said = any(notice.code == "view-reversed" for notice in bearish.notices)
        # Only the move of correlated assets can outweigh the view, and that is slight and told.
        assert (rise > 0.001) == said == (seed == 17)
        assert rise < 0.02


def test_a_view_between_the_past_and_the_return_used_says_which_way_it_goes():
    past, _, used, _ = with_views([]).asset_returns.loc["A1"]
    assert used < past

    def said(figure, **settings):
        notices = with_views([f"A1={figure:.6f}"], **settings).notices
        return [notice for notice in notices if notice.code == "view-within-haircut"]

    assert "so it moves that return up" in said((past + used) / 2)[0]
    assert not said(past + 0.01) + said(used - 0.01) + said((past + used) / 2, robustness=0)


def test_a_faint_view_leaves_the_set_almost_as_it_was():
    faint = with_views(["A1-A3=2%@0.0001%", "A0=5%@0.0001%"]).asset_returns
    np.testing.assert_allclose(faint, with_views([]).asset_returns, atol=1e-6)


NAMES = ["BRK-B", "SPY", "GC=F", "BTC-USD", "A", "A-B"]


@pytest.mark.parametrize(
    ("text", "assets", "confidence"),
    [
        ("BRK-B=2%", {"BRK-B": 1}, 0.5),
        ("brk-b-spy=0.02@90%", {"BRK-B": 1, "SPY": -1}, 0.9),
        ("BTC-USD-BRK-B = 2 % @ 0.25", {"BTC-USD": 1, "BRK-B": -1}, 0.25),
        ("SPY - GC=F=2%@1", {"SPY": 1, "GC=F": -1}, 1),
        ("SPY−A-B=2,0%", {"SPY": 1, "A-B": -1}, 0.5),
    ],
)
def test_a_view_as_text_is_read_by_the_names_in_the_data(text, assets, confidence):
    returns = panel().set_axis(NAMES, axis=1)
    view = View(assets=assets, annual_return=0.02, confidence=confidence)
    expected = with_views([view], returns).means
    assert_close(with_views(text, returns).means, expected)
    assert_close(with_views([view.text], returns).means, expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A", "write a view as GLD=10%"),
        ("A=10", "Did you mean 10%"),
        ("A=1", "Did you mean 1%"),
        ("A=5%@90", "Did you mean 90%"),
        ("A=high", "must be a number"),
        ("A-SPI=5%", "names SPI, which the data lacks"),
        ("A-B-C=5%", "'A - B-C' or 'A-B - C'"),
    ],
)
def test_a_view_that_is_unclear_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        with_views([text], panel().set_axis(["A", "A-B", "B-C", "C", "SPY", "X"], axis=1))


def idle(limits=None, returns=None, **settings):
    """What is said to have had no effect. The weights must agree with it."""
    returns = panel() if returns is None else returns
    result = optimize(build_scenarios(returns, **settings), limits)
    plain = optimize(build_scenarios(returns, robustness=settings.get("robustness", 1)), limits)
    said = [notice for notice in result.notices if "had no effect" in notice]
    assert bool(said) == ((result.weights - plain.weights).abs().max() < 5e-5)
    return " ".join(said)


def test_whatever_changes_no_weight_says_so():
    assert not idle(views=["A1=30%@99%"])
    assert not idle(stresses=[{"name": "storm", "assets": ["A1"], "volatility": 2}])
    lull = {"name": "lull", "volatility": 0.5}
    assert "The stress 'lull' had no effect: for these weights, another" in idle(stresses=[lull])
    assert "robustness of 0" in idle(stresses=[lull | {"volatility": 2}], robustness=0)
    assert not idle(views=["A1=-30%"], robustness=0)
    hope = {"assets": {"A1": 1}, "annual_return": 0.5, "scenario": "hope"}
    assert "The view A1=50%@50% had no effect" in idle(views=[hope], robustness=0.5)
    assert "robustness of 0" in idle(views=[hope], robustness=0)
    pinned = Constraints(min_weight=1 / 6)
    assert "the same weights are best without it" in idle(pinned, views=["A1=30%"])
    assert "do not depend on returns" in idle(returns=panel() - 0.05, views=["A1=-50%"])


def test_a_stress_that_takes_the_edge_away_had_an_effect():
    assert not idle(stresses=[{"name": "slump", "return_cut": 0.5}])


@pytest.mark.parametrize("settings", [{}, {"robustness": 0.5}, {"equal_sharpe_pull": 0.8}])
def test_an_added_scenario_does_not_move_the_return_used(settings):
    hope = {"assets": {"A1": 1}, "annual_return": 0.9, "scenario": "hope"}
    added = with_views([hope], stresses=[{"name": "cut", "return_cut": 0.01}], **settings)
    assert_close(added.asset_returns, with_views([], **settings).asset_returns)
