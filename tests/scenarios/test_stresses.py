import numpy as np
import pytest

from sharpe.errors import InputError
from sharpe.scenarios import build_scenarios
from tests.scenarios.panels import assert_close, correlations, covariance_of, mean_of, panel


def stressed(returns=None, **stress):
    return build_scenarios(
        panel() if returns is None else returns,
        recipes=[],
        stresses=[{"name": "shock", **stress}],
        groups={"tech": ["A1", "A2", "not in the data"]},
    )


@pytest.mark.parametrize("share", [0, 0.4, 1])
def test_a_market_stress_scales_volatilities_and_raises_correlations(share):
    scenarios = stressed(volatility=1.5, correlation=share)
    before, after = scenarios.covariances
    assert scenarios.covariance_labels == ("nominal", "shock")
    assert scenarios.mean_labels == ("nominal",)
    assert_close(after.diagonal(), 1.5**2 * before.diagonal())
    assert_close(correlations(after), (1 - share) * correlations(before) + share)


def test_a_stress_hits_only_its_assets_and_groups():
    scenarios = stressed(assets=["A0"], groups=["tech"], volatility=2, return_cut="5%")
    scales = np.array([2, 2, 2, 1, 1, 1])
    nominal = scenarios.nominal
    assert_close(
        covariance_of(scenarios, "shock"), np.outer(scales, scales) * nominal.covariances[0]
    )
    assert_close(mean_of(scenarios, "shock"), nominal.means[0] - 0.05 * (scales - 1))


def test_correlations_rise_inside_a_group():
    before, after = stressed(groups=["tech"], correlation=0.75).covariances
    assert_close(after.diagonal(), before.diagonal())
    assert_close(after[3:, 3:], before[3:, 3:])
    assert_close(correlations(after)[1, 2], 0.25 * correlations(before)[1, 2] + 0.75)
    assert_close(after[1, 3], 0.5 * before[1, 3])


def test_a_stress_of_a_left_out_asset_is_skipped_and_reported():
    scenarios = stressed(panel().assign(cash=0.0), assets=["cash"], return_cut=0.1)
    assert scenarios.is_single
    assert "Stress 'shock' was skipped" in scenarios.warnings[1]


def test_misspelt_names_are_errors():
    with pytest.raises(InputError, match=r"Stress 'shock' names a11.*Did you mean 'A1'"):
        stressed(assets=["a11"], volatility=2)
    with pytest.raises(InputError, match=r"group 'teck'.*Did you mean 'tech'"):
        stressed(groups=["teck"], volatility=2)
