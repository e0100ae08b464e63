import numpy as np
import pandas as pd
import pytest

from sharpe import InputError, optimize
from sharpe.scenarios import FactorCovariances, ScenarioSet, build_scenarios, shrink
from sharpe.strategy import explain
from tests.scenarios.panels import EVERYTHING, assert_close, assert_same_set, ellipsoid_of, panel


def densely(scenarios):
    return ScenarioSet(
        scenarios.assets,
        scenarios.means,
        np.linspace(0, 0.02, len(scenarios.means)),
        scenarios.covariances,
        mean_box=scenarios.mean_box,
        mean_ellipsoid=ellipsoid_of(scenarios),
    )


@pytest.mark.parametrize("form", [lambda scenarios: scenarios, densely])
def test_the_dial_is_a_straight_line_from_the_nominal_estimate(form):
    whole = form(build_scenarios(panel(), **EVERYTHING))
    part, nominal = shrink(whole, 0.25), whole.nominal
    assert_close(part.means, 0.25 * whole.means + 0.75 * nominal.means)
    assert_close(part.risk_free, 0.25 * whole.risk_free + 0.75 * nominal.risk_free)
    assert_close(part.covariances, 0.25 * whole.covariances + 0.75 * nominal.covariances)
    assert_close(part.mean_box, whole.mean_box / 4)
    assert_close(ellipsoid_of(part), ellipsoid_of(whole) / 16)
    assert_same_set(shrink(whole, 0), nominal)
    assert_same_set(shrink(whole, 1), whole)


@pytest.mark.parametrize("robustness", [0, 0.6])
def test_the_setting_is_the_same_dial_and_keeps_warnings_and_the_factor_form(robustness):
    returns = panel().assign(cash=0.0)
    built = build_scenarios(returns, robustness=robustness, **EVERYTHING)
    assert_same_set(built, shrink(build_scenarios(returns, **EVERYTHING), robustness))
    assert isinstance(built.risk, FactorCovariances)
    assert built.warnings[0] == "Left out cash: constant or cash-like."
    assert [notice.code for notice in built.notices[1:]] == ["no-effect"] * (not robustness)


@pytest.mark.parametrize("robustness", [-0.1, 50, float("nan"), "0.5"])
def test_the_dial_runs_from_0_to_1(robustness):
    with pytest.raises(InputError, match="from 0 to 1"):
        shrink(build_scenarios(panel()), robustness)


@pytest.mark.parametrize("robustness", [0, 0.5])
def test_the_price_of_robustness_spans_the_whole_dial_wherever_it_stands(robustness):
    whole, part = (
        explain(optimize(build_scenarios(panel(), robustness=each))).price_of_robustness
        for each in (1, robustness)
    )
    pd.testing.assert_frame_equal(part, whole)
    assert part["nominal_sharpe"][0] > part["nominal_sharpe"][1]
