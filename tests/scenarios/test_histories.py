import numpy as np
import pytest

from sharpe.errors import InputError
from sharpe.scenarios import build_scenarios
from tests.scenarios.panels import assert_close, correlations, panel


def listed_late(returns, **first_rows):
    late = returns.copy()
    for asset, row in first_rows.items():
        late.loc[late.index[:row], asset] = np.nan
    return late


def sample_covariance(returns):
    """The maximum-likelihood form, divided by T, per month."""
    estimate = build_scenarios(returns, covariance_estimator="sample", robustness=0)
    return estimate.covariances[0] * (len(returns) - 1) / len(returns) / 12


def test_a_late_listing_keeps_its_own_mean_and_cuts_no_one_else():
    returns = listed_late(panel(), A2=70)
    estimate = build_scenarios(returns, covariance_estimator="sample").nominal
    assert_close(estimate.means[0], 12 * returns.mean())
    others = [0, 1, 3, 4, 5]
    assert_close(
        estimate.covariances[0][np.ix_(others, others)], 12 * returns.drop(columns="A2").cov()
    )
    assert "Shorter history than the window: A2." in estimate.warnings[0]


def test_unequal_histories_give_stambaughs_covariance():
    returns = listed_late(panel(assets=4), A2=30, A3=70)
    values = returns.to_numpy()
    expected = np.cov(values[:, :2].T, bias=True)
    for column, first in ((2, 30), (3, 70)):
        overlap = np.cov(values[first:, : column + 1].T, bias=True)
        slopes = np.linalg.solve(overlap[:-1, :-1], overlap[:-1, -1])
        residual = overlap[-1, -1] - slopes @ overlap[:-1, -1]
        cross = (expected @ slopes)[:, None]
        expected = np.block([[expected, cross], [cross.T, residual + slopes @ cross]])
    assert_close(sample_covariance(returns), expected)


def test_a_young_twin_is_not_mistaken_for_a_diversifier():
    returns = panel(assets=3).assign(twin=lambda frame: frame.A0)
    assert correlations(sample_covariance(listed_late(returns, twin=80)))[0, 3] == pytest.approx(1)


def test_many_late_listings_keep_their_volatility_and_correlation():
    complete = panel(600, 120, start="1960-01-31")
    late = listed_late(complete, **{f"A{number}": 4 * number for number in range(2, 120)})
    estimate, truth = sample_covariance(late), sample_covariance(complete)
    assert np.median(estimate.diagonal() / truth.diagonal()) == pytest.approx(1, abs=0.05)
    assert correlations(estimate).mean() == pytest.approx(correlations(truth).mean(), rel=0.1)


def test_a_shorter_history_has_wider_mean_scenarios():
    returns = panel(assets=3).assign(twin=lambda frame: frame.A0)
    scenarios = build_scenarios(listed_late(returns, twin=60), equal_sharpe_pull=0, box=1)
    spreads = np.ptp(scenarios.means, axis=0)
    assert spreads[3] == pytest.approx(np.sqrt(2) * spreads[0])
    assert scenarios.mean_box[3] == pytest.approx(np.sqrt(2) * scenarios.mean_box[0])


@pytest.mark.parametrize(
    ("rows", "setting", "needed"),
    [(120, None, 36), (40, None, 20), (120, "1y", 12), (40, "9y", 40)],
)
def test_an_asset_is_eligible_from_exactly_enough_history(rows, setting, needed):
    returns = listed_late(panel(rows), A1=rows - needed, A2=rows - needed + 1)
    scenarios = build_scenarios(returns, min_history=setting)
    assert scenarios.assets == ("A0", "A1", "A3", "A4", "A5")
    assert f"Left out A2: fewer than {needed} returns" in scenarios.warnings[0]


def test_cash_constant_ended_and_empty_columns_are_named_and_change_nothing():
    clean = panel()
    returns = clean.assign(cash=0.001, flat=0.0, gone=clean.A0[:100] / 2, empty=np.nan)
    scenarios = build_scenarios(returns)
    assert scenarios.assets == tuple(clean)
    assert_close(scenarios.covariances, build_scenarios(clean).covariances)
    assert scenarios.warnings[:3] == (
        "Left out empty: no returns in the window.",
        "Left out gone: the series has ended.",
        "Left out cash, flat: constant or cash-like. The risk-free rate is 0, while cash earned"
        " 1.20% a year, which flatters every Sharpe ratio. To take the rate from it, use"
        " risk_free='asset:cash'.",
    )


def test_rows_that_only_a_left_out_asset_has_do_not_count():
    clean = panel()
    returns = listed_late(clean, **dict.fromkeys(clean, 60)).assign(cash=0.001)
    scenarios, expected = build_scenarios(returns), build_scenarios(clean[60:])
    assert_close(scenarios.means, expected.means)
    assert_close(scenarios.covariances, expected.covariances)


def test_long_cash_history_does_not_make_every_asset_too_young():
    clean = panel()
    returns = listed_late(clean, **dict.fromkeys(clean, 100)).assign(cash=0.001)
    assert build_scenarios(returns).assets == tuple(clean)


def test_nothing_to_invest_in_is_an_error():
    with pytest.raises(InputError, match=r"No asset is left.*A0, A1: constant"):
        build_scenarios(panel(assets=2).abs() * [0, 1e-4])
    with pytest.raises(InputError, match="2 returns, but estimates need at least 3"):
        build_scenarios(panel(2))
