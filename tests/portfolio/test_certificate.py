from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sharpe
from sharpe import Constraints, Group, LinearLimit, TrackingLimit
from sharpe.portfolio.linear import Minimum, Region, maximise, prove
from tests.portfolio import problems, reference


@pytest.mark.parametrize("make", [problems.awkward, problems.mixed])
@pytest.mark.seeds(12, 120)
def test_perturbed_weights_lose_the_level_and_keep_a_true_bound(make, seed):
    scenarios, limits = make(seed, 30)
    best = sharpe.optimize(scenarios, limits)
    other = sharpe.optimize(scenarios, limits, objective="min-risk").weights
    for share in (1e-3, 0.1, 1.0):
        weights = best.weights + share * (other - best.weights)
        certificate = sharpe.certify(scenarios, weights, limits)
        assert certificate.upper_bound >= best.robust_sharpe
        assert certificate.value == pytest.approx(reference.sharpe(scenarios, limits, weights))
        if certificate.value < best.robust_sharpe - 1e-6:
            assert (certificate.level, certificate.certified) == ("none", False)
            assert max(certificate.residuals.values()) > 0


@pytest.mark.seeds(12, 120)
def test_the_bound_holds_for_any_weights_and_any_witness(seed):
    scenarios, limits = problems.mixed(seed, 20)
    optimum = sharpe.optimize(scenarios, limits).robust_sharpe
    weights, witness = np.random.default_rng(seed).normal(0.1, 0.3, (2, len(scenarios.assets)))
    certificate = sharpe.certify(scenarios, weights, limits, witness=witness)
    assert certificate.upper_bound >= optimum
    assert certificate.level == "none"
    assert certificate.violated_limit in certificate.sentence


def test_a_small_perturbation_is_enough():
    scenarios = problems.simple(0)
    weights = sharpe.optimize(scenarios).weights
    first, second = weights.nlargest(2).index
    weights[first] += 1e-4
    weights[second] -= 1e-4
    assert sharpe.certify(scenarios, weights).level == "none"


def test_a_witness_gives_the_true_distance_from_the_optimum():
    scenarios, equal = problems.simple(0), np.full(8, 1 / 8)
    best = sharpe.optimize(scenarios)
    certificate = sharpe.certify(scenarios, equal, witness=best.weights)
    assert certificate.gap == pytest.approx(best.robust_sharpe - certificate.value, abs=1e-6)
    assert certificate.gap < sharpe.certify(scenarios, equal).gap


def test_better_weights_that_break_a_limit_are_refused():
    scenarios = problems.simple(0)
    weights = sharpe.optimize(scenarios).weights
    certificate = sharpe.certify(scenarios, weights, Constraints(max_weight=0.15))
    assert (certificate.level, certificate.violated_limit) == ("none", "max_weight 15%")
    assert certificate.violation == pytest.approx(weights.max() - 0.15)


def test_a_kink_that_is_only_lifted_is_not_called_strong():
    covariances = [np.diag([0.04, 0.09]), np.diag([0.09, 0.04])]
    scenarios = sharpe.ScenarioSet(["A", "B"], [-0.1, -0.1], 0.0, covariances)
    middle = sharpe.certify(scenarios, [0.5, 0.5], objective="max-ratio")
    assert (middle.level, middle.certified) == ("lifted", False)
    assert sharpe.certify(scenarios, [1.0, 0.0]).level == "strong"
    assert sharpe.certify(scenarios, [0.7, 0.3]).level == "none"


def test_weights_are_matched_by_name():
    scenarios = problems.simple(0)
    weights = sharpe.optimize(scenarios).weights
    assert sharpe.certify(scenarios, weights[weights > 0][::-1]).level == "global"
    with pytest.raises(sharpe.InputError, match=r"a00, which the data lacks\. Did you mean 'A0'"):
        sharpe.certify(scenarios, {"a00": 1.0})
    with pytest.raises(sharpe.InputError, match="A0 is in weights twice"):
        sharpe.certify(scenarios, pd.Series([0.5, 0.5], ["A0", "A0"]))
    with pytest.raises(sharpe.InputError, match="A1 in weights must be a finite number"):
        sharpe.certify(scenarios, {"A0": 1.0, "A1": np.nan})


def test_scenarios_without_a_multiplier_do_not_matter():
    scenarios = problems.simple(1, size=15, mean_count=8, risk_count=8)
    result = sharpe.optimize(scenarios)
    means = np.array(list(result.certificate.mean_multipliers.values())) > 0
    risks = np.array(list(result.certificate.covariance_multipliers.values())) > 0
    assert not means.all()
    binding = sharpe.ScenarioSet(
        scenarios.assets, scenarios.means[means], 0.02, scenarios.covariances[risks]
    )
    assert sharpe.optimize(binding).robust_sharpe == pytest.approx(result.robust_sharpe)


def test_an_unheld_asset_is_bought_just_past_its_required_return():
    scenarios = problems.simple(0, size=12)
    required = sharpe.optimize(scenarios).certificate.required_returns
    assert required
    for asset, need in required.items():
        for factor, bought in ((0.99, False), (1.01, True)):
            means = scenarios.means + factor * need * (np.array(scenarios.assets) == asset)
            raised = sharpe.ScenarioSet(scenarios.assets, means, 0.02, scenarios.covariances)
            assert (sharpe.optimize(raised).weights[asset] > 0) == bought


EQUAL = dict.fromkeys(problems.names(12), 1 / 12)
BETAS = {asset: 50.0 + 10 * place for place, asset in enumerate(EQUAL)}


@pytest.mark.parametrize(
    "limits",
    [
        lambda slack: Constraints(max_weight=0.15 + slack),
        lambda slack: Constraints(min_weight=0.03 - slack),
        lambda slack: Constraints(max_leverage=1.2 + slack),
        lambda slack: Constraints(current=EQUAL, max_turnover=0.3 + slack),
        lambda slack: Constraints(groups=[Group("G", ["A0", "A1"], min=0.7 - slack)]),
        lambda slack: Constraints(linear=[LinearLimit("beta", BETAS, max=70 + slack)]),
        lambda slack: Constraints(tracking=TrackingLimit(EQUAL, 0.02 + slack)),
    ],
)
def test_the_price_of_a_limit_is_the_slope_of_the_optimum(limits):
    scenarios = problems.simple(0, size=12)
    tight, loose = (sharpe.optimize(scenarios, limits(slack)) for slack in (0, 1e-6))
    (price,) = tight.certificate.binding_limits.values()
    assert price == pytest.approx((loose.robust_sharpe - tight.robust_sharpe) / 1e-6, rel=1e-3)


@given(st.integers(0, 2**31))
def test_any_multipliers_prove_a_true_bound(seed):
    rng = np.random.default_rng(seed)
    terms = [Minimum(rng.normal(size=3), rng.normal(size=(3, 5))) for _ in range(2)]
    region = Region(-rng.random(5), rng.random(5), rng.normal(size=(2, 5)), rng.random(2), 0.0)
    point, proof = maximise(terms, region)
    best = sum(term.at(point) for term in terms)
    assert proof.bound == pytest.approx(best, abs=1e-9)
    assert prove(terms, region, list(rng.normal(size=(2, 3))), rng.normal(size=2)).bound >= best


def test_every_verdict_has_its_sentence():
    proved = sharpe.optimize(problems.simple(0)).certificate
    assert proved.sentence.startswith("Proved optimal")
    assert replace(proved, level="strong").sentence.startswith("Locally optimal")
    unbounded = replace(proved, level="none", certified=False, bound=np.inf)
    assert unbounded.sentence.endswith("no bound could be proved.")
