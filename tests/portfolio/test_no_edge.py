import numpy as np
import pytest

import sharpe
from sharpe import Constraints
from tests.portfolio import problems, reference


def losing(seed, size=6, **counts):
    return problems.simple(seed, size=size, risk_free=0.25, **counts)


def best_on_a_grid(scenarios, cap):
    axis = np.linspace(0, 1, 20_001 if len(scenarios.assets) == 2 else 401)
    grid = np.array(np.meshgrid(*[axis] * (len(scenarios.assets) - 1))).reshape(
        len(scenarios.assets) - 1, -1
    )
    grid = np.vstack([grid, 1 - grid.sum(axis=0)])
    grid = grid[:, (grid[-1] >= -1e-12) & (grid.max(axis=0) <= cap + 1e-12)]
    returns = (scenarios.means @ grid - scenarios.risk_free[:, None]).min(axis=0)
    variances = ((scenarios.covariances @ grid) * grid).sum(axis=1).max(axis=0)
    return (returns / np.sqrt(variances)).max()


@pytest.mark.seeds(24, 400)
def test_max_ratio_is_as_good_as_brute_force(seed):
    size, cap = 2 + seed % 2, (1.0, 0.6, 1.0)[seed % 3]
    rng = np.random.default_rng(seed)
    means, covariances = problems.market(rng, size, rng.integers(1, 5), rng.integers(1, 5))
    means += rng.normal(0, 0.08, means.shape)
    rate = problems.best_edge(means, cap) + 10 ** rng.uniform(-3, -0.5)
    scenarios = sharpe.ScenarioSet(problems.names(size), means, rate, covariances)
    result = sharpe.optimize(scenarios, Constraints(max_weight=cap), no_edge="max-ratio")
    best = best_on_a_grid(scenarios, cap)
    assert result.robust_sharpe >= best - 1e-9
    assert reference.violation(scenarios, result.constraints, result.weights) <= 1e-9
    assert (result.certificate.level, result.certificate.certified) == ("strong", True)
    assert best <= result.certificate.upper_bound <= 0


@pytest.mark.seeds(6, 100)
def test_max_ratio_is_certified_under_mandates(seed):
    base, limits = problems.mixed(seed, 25)
    scenarios = sharpe.ScenarioSet(
        base.assets, base.means, 0.6, base.covariances, mean_ellipsoid=base.mean_ellipsoid
    )
    result = sharpe.optimize(scenarios, limits, no_edge="max-ratio")
    assert (result.regime, result.certificate.level) == ("no-edge", "strong")
    assert reference.violation(scenarios, limits, result.weights) <= 1e-8


def test_the_default_is_the_least_risk():
    scenarios = losing(0)
    result = sharpe.optimize(scenarios)
    least = reference.least_risk(scenarios, Constraints())
    assert result.weights.tolist() == pytest.approx(least.tolist(), abs=1e-5)
    assert (result.regime, result.policy) == ("no-edge", "min-risk")
    assert (result.certificate.objective, result.certificate.level) == ("min-risk", "global")
    assert result.robust_sharpe <= result.certificate.upper_bound < 0
    assert result.warnings[0].startswith("No edge")
    assert sharpe.certify(scenarios, result.weights) == result.certificate


def test_hold_keeps_the_weights_even_outside_the_limits():
    limits = Constraints(current={"A1": 0.7, "A2": 0.2}, max_weight=0.5)
    result = sharpe.optimize(losing(0), limits, no_edge="hold", cross_check=True)
    assert result.weights.tolist() == [0, 0.7, 0.2, 0, 0, 0]
    assert (result.certificate.level, result.certificate.certified) == ("none", True)
    assert result.cross_check is None
    with pytest.raises(sharpe.InputError, match=r"constraints\.current"):
        sharpe.optimize(losing(0), no_edge="hold")


def test_cash_holds_nothing():
    result = sharpe.optimize(losing(0), no_edge="cash")
    assert not result.weights.any()
    assert (result.robust_sharpe, result.certificate.certified) == (0, True)


def test_cash_is_not_certified_where_there_is_an_edge():
    assert not sharpe.certify(problems.simple(0), {}, objective="cash").certified


def test_fail_raises():
    with pytest.raises(sharpe.NoEdgeError, match="No edge"):
        sharpe.optimize(losing(0), no_edge="fail")


@pytest.mark.parametrize(("margin", "regime"), [(1e-9, "edge"), (-1e-9, "no-edge")])
def test_an_edge_that_only_a_mix_has_is_found(margin, regime):
    means = [[0.3, -0.1, -0.5], [-0.2, 0.1, -0.5]]
    scenarios = sharpe.ScenarioSet(list("ABC"), means, 0.1 / 7 - margin, 0.04 * np.eye(3))
    result = sharpe.optimize(scenarios)
    assert (result.regime, result.certificate.level) == (regime, "global")


def test_an_ellipsoid_can_take_the_edge_away():
    base = problems.simple(0, mean_count=1, risk_count=1)
    best = sharpe.optimize(base).robust_sharpe
    for radius, regime in ((0.99 * best, "edge"), (1.01 * best, "no-edge")):
        shape = radius**2 * base.covariances[0]
        scenarios = sharpe.ScenarioSet(
            base.assets, base.means, 0.02, base.covariances, mean_ellipsoid=shape
        )
        result = sharpe.optimize(scenarios)
        assert (result.regime, result.certificate.level) == (regime, "global")


def test_tiny_units_change_nothing_under_a_tracking_limit():
    plain = losing(53)

    def solved(unit):
        scenarios = sharpe.ScenarioSet(
            plain.assets, plain.means * unit, plain.risk_free * unit, plain.covariances * unit**2
        )
        tracking = sharpe.TrackingLimit(dict.fromkeys(plain.assets, 1 / 6), 0.02 * unit)
        return sharpe.optimize(scenarios, Constraints(tracking=tracking))

    tiny = solved(1e-4)
    assert (tiny.regime, tiny.certificate.level) == ("no-edge", "global")
    assert tiny.weights.to_numpy() == pytest.approx(solved(1.0).weights.to_numpy(), abs=1e-6)
