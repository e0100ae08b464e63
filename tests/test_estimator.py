import inspect
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.base import clone
from sklearn.covariance import EmpiricalCovariance, GraphicalLasso, LedoitWolf, ShrunkCovariance
from sklearn.exceptions import NotFittedError
from sklearn.impute import SimpleImputer
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import Pipeline

import sharpe
from sharpe import InputError, RobustSharpe
from sharpe.data import MarketData
from sharpe.scenarios import ScenarioSettings
from sharpe.strategy.settings.constraints import ConstraintSettings
from sharpe.strategy.settings.solver import SolverSettings


def simulated(rows=144):
    rng = np.random.default_rng(0)
    values = rng.normal(0.01, 0.03, (rows, 1)) + rng.normal(0, [0.02, 0.03, 0.04, 0.05], (rows, 4))
    return pd.DataFrame(values, pd.date_range("2005-01-31", periods=rows, freq="ME"), list("ABCD"))


RETURNS = simulated()
PAST, LATER = RETURNS.iloc[:108], RETURNS.iloc[108:]


def annual_sharpe(excess):
    return np.mean(excess) / np.std(excess, ddof=1) * 12**0.5


def test_it_decides_as_the_commands_do():
    model = RobustSharpe(max_weight="40%", robustness=0.5, window="6y", risk_free=0.02).fit(PAST)
    keys = {"constraints.max_weight": 0.4, "scenarios.robustness": 0.5, "window": "6y"}
    settings = sharpe.Settings().replace(keys)
    decision = sharpe.allocate(settings, MarketData.from_returns(PAST, 0.02))
    assert model.weights_.to_dict() == pytest.approx(decision.weights.to_dict())
    assert model.result_.certificate.level == "global"
    assert (model.n_features_in_, model.feature_names_in_.tolist()) == (4, list("ABCD"))


def test_keywords_override_constraints_and_settings():
    base = sharpe.Settings().replace({"constraints.max_weight": 0.9, "scenarios.robustness": 0})
    limits = sharpe.Constraints(max_weight=0.5, max_assets=3)
    used = (
        RobustSharpe(settings=base, constraints=limits, max_assets=np.int64(2)).fit(PAST).settings_
    )
    assert (used.scenarios.robustness, used.constraints.max_weight) == (0, 0.5)
    assert used.constraints.max_assets == 2


def test_every_setting_of_a_decision_is_a_parameter():
    sections = (ScenarioSettings, ConstraintSettings, SolverSettings)
    names = [name for section in sections for name in section.model_fields if name != "file"]
    assert len(names) == len(set(names))
    assert set(names) < set(RobustSharpe().get_params())
    assert set(inspect.signature(RobustSharpe).parameters) == set(RobustSharpe().get_params())


def test_views_and_own_estimates_count():
    plain = RobustSharpe().fit(PAST).weights_["D"]
    assert RobustSharpe(views=["D=60%@99%"]).fit(PAST).weights_["D"] > plain + 0.2
    means = pd.Series({"A": 0.01, "B": 0.01, "C": 0.01, "D": 0.3})
    assert RobustSharpe(expected_returns=means).fit(PAST).weights_["D"] > 0.9


def test_predict_and_score_against_a_plain_sum():
    model = RobustSharpe(risk_free=0.024).fit(PAST)
    earned = sum(LATER[asset] * weight for asset, weight in model.weights_.items())
    assert model.predict(LATER).tolist() == pytest.approx(earned.tolist())
    assert model.score(LATER) == pytest.approx(annual_sharpe(earned - 0.002))
    shuffled = LATER.iloc[::-1, ::-1].assign(other=0.01)
    assert model.predict(shuffled).to_dict() == pytest.approx(earned.to_dict())
    assert model.predict(shuffled).index.equals(shuffled.index)
    assert model.predict(LATER.to_numpy()[:1]) == pytest.approx([earned.iloc[0]])


def test_downside_risk_is_scored_by_the_sortino_ratio():
    model = RobustSharpe(risk="downside", min_effective_assets=3).fit(PAST)
    earned = LATER @ model.weights_
    assert (model.weights_**2).sum() <= 1 / 3 + 1e-8
    sortino = earned.mean() / np.sqrt((earned.clip(upper=0) ** 2).mean()) * 12**0.5
    assert model.score(LATER) == pytest.approx(sortino)
    model.set_params(covariance_estimator=LedoitWolf()).fit(PAST)
    assert "covariance-estimator-unused" in [notice.code for notice in model.notices_]


@pytest.mark.parametrize(
    ("limits", "rate"),
    [
        ({"target_volatility": 0.05}, 0.012),
        ({"min_cash": 0.2}, 0.012),
        ({"target_volatility": 0.2, "max_borrowing": 0.5, "borrowing_spread": 0.006}, 0.018),
    ],
)
def test_cash_earns_the_rate_and_a_loan_costs_more(limits, rate):
    model = RobustSharpe(risk_free=0.012, **limits).fit(PAST)
    cash = model.result_.cash
    assert abs(cash) > 0.1
    earned = LATER @ model.weights_ + cash * rate / 12
    assert model.predict(LATER).tolist() == pytest.approx(earned.tolist())


def test_a_rate_that_the_returns_carry_is_used_and_never_lost():
    rate = pd.Series(np.linspace(0, 0.003, len(RETURNS)), RETURNS.index)
    carried = MarketData.from_returns(RETURNS, rate).to_frame()
    model = RobustSharpe().fit(carried.iloc[:108])
    expected = annual_sharpe(LATER @ model.weights_ - rate.iloc[108:])
    assert model.score(carried.iloc[108:]) == pytest.approx(expected)
    assert RobustSharpe(risk_free=rate).fit(PAST).score(LATER) == pytest.approx(expected)
    with pytest.raises(InputError, match="carried a risk-free rate"):
        model.score(LATER)


@pytest.mark.filterwarnings("ignore:No edge")
def test_cash_earns_the_rate_and_scores_nothing():
    model = RobustSharpe(risk_free=0.06, no_edge="cash").fit(PAST - 0.05)
    assert model.predict(LATER).tolist() == pytest.approx([0.005] * len(LATER))
    assert model.score(LATER) == 0
    assert any(notice.startswith("No edge") for notice in model.notices_)


def test_an_empty_first_row_keeps_its_place():
    model, values = RobustSharpe().fit(PAST), LATER.copy()
    values.iloc[0] = np.nan
    for given in (values, values.to_numpy(), values.reset_index(drop=True)):
        assert np.isnan(model.predict(given)).tolist() == [True] + [False] * 35


def test_a_holiday_at_the_edge_of_a_fold_earns_nothing():
    daily = (RETURNS / 5).set_axis(pd.bdate_range("2020-01-01", periods=len(RETURNS)))
    model, later = RobustSharpe(min_weight=0.1).fit(daily.iloc[:108]), daily.iloc[108:].copy()
    later.iloc[[0, -1], 0] = np.nan
    assert model.predict(later).tolist() == pytest.approx(
        (later.fillna(0) @ model.weights_).tolist()
    )


@pytest.mark.parametrize("routing", [False, True])
def test_a_grid_search_scores_each_fold_out_of_sample(routing):
    folds, caps = TimeSeriesSplit(2), np.array([0.3, 0.6])
    with sklearn.config_context(enable_metadata_routing=routing):
        search = GridSearchCV(RobustSharpe(), {"max_weight": caps}, cv=folds).fit(RETURNS)
    for fold, (train, test) in enumerate(folds.split(RETURNS)):
        scenarios = sharpe.build_scenarios(RETURNS.iloc[train])
        for cap, score in zip(caps, search.cv_results_[f"split{fold}_test_score"], strict=True):
            weights = sharpe.optimize(scenarios, sharpe.Constraints(max_weight=cap)).weights
            assert score == pytest.approx(annual_sharpe(RETURNS.iloc[test] @ weights))


def test_a_pipeline_of_arrays_must_state_the_frequency():
    pipeline = Pipeline([("fill", SimpleImputer()), ("model", RobustSharpe(robustness=0))])
    with pytest.raises(InputError, match="periods_per_year"):
        pipeline.fit(PAST)
    expected = RobustSharpe(robustness=0).fit(PAST).score(LATER)
    stated = clone(pipeline).set_params(model__periods_per_year=12)
    assert stated.fit(PAST).score(LATER) == pytest.approx(expected)
    assert pipeline.set_output(transform="pandas").fit(PAST).score(LATER) == pytest.approx(expected)


def test_clones_and_pickles():
    model = RobustSharpe(max_weight=0.5, covariance_estimator=LedoitWolf()).fit(PAST)
    copy = pickle.loads(pickle.dumps(model))
    assert copy.predict(LATER).tolist() == pytest.approx(model.predict(LATER).tolist())
    assert copy.result_.certificate == model.result_.certificate
    assert repr(clone(model)) == repr(model)
    assert not hasattr(model.covariance_estimator, "covariance_")
    with pytest.raises(NotFittedError):
        clone(model).predict(LATER)


def test_the_plug_in_gives_the_nominal_covariance():
    scenarios = RobustSharpe(covariance_estimator=LedoitWolf()).fit(PAST).result_.scenarios
    assert scenarios.nominal.covariances[0] == pytest.approx(
        12 * LedoitWolf().fit(PAST).covariance_
    )


def test_the_plug_in_gives_every_scenario():
    def covariances(estimator):
        return RobustSharpe(covariance_estimator=estimator).fit(PAST).result_.scenarios.covariances

    plain, spherical = (
        covariances(EmpiricalCovariance()),
        covariances(ShrunkCovariance(shrinkage=1)),
    )
    assert len(plain) > 1
    assert np.ptp(plain[:, 0, 0]) > 0.01 * plain[0, 0, 0]
    assert plain == pytest.approx(covariances("sample"), rel=0.03)
    for own, sphere in zip(plain, spherical, strict=True):
        assert sphere == pytest.approx(np.trace(own) / 4 * np.eye(4))


def test_nested_parameters_reach_the_plug_in():
    model = RobustSharpe(covariance_estimator=GraphicalLasso())
    assert model.get_params()["covariance_estimator__alpha"] == GraphicalLasso().alpha
    grid = {"covariance_estimator__alpha": [1e-4, 1e-2]}
    search = GridSearchCV(model, grid, cv=TimeSeriesSplit(2), error_score="raise").fit(RETURNS)
    assert np.ptp(search.cv_results_["mean_test_score"]) > 1e-3
    assert search.best_estimator_.covariance_estimator.alpha in (1e-4, 1e-2)


class Fixed:
    def __init__(self, matrix):
        self.covariance_ = matrix

    def fit(self, returns):
        return self


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"max_wieght": 0.5}, "Did you mean 'max_weight'"),
        ({"robustness": 2}, "robustness"),
        ({"covariance_estimator": LedoitWolf}, "must be a name, or an estimator"),
        ({"covariance_estimator": ShrunkCovariance(shrinkage=2)}, "ShrunkCovariance failed"),
        ({"covariance_estimator": Fixed(np.eye(3))}, "4 × 4 finite numbers"),
        ({"covariance_estimator": Fixed(2 * np.eye(4) - 0.9)}, "positive semidefinite"),
        ({"covariance_estimator__alpha": 1}, "not a scikit-learn estimator"),
    ],
)
def test_bad_parameters_are_named_and_leave_no_stale_weights(parameters, message):
    model = RobustSharpe().fit(PAST)
    with pytest.raises(InputError, match=message):
        model.set_params(**parameters).fit(PAST)
    assert hasattr(model, "weights_") == (repr(model) == "RobustSharpe()")


@pytest.mark.parametrize(
    ("later", "message"),
    [
        (LATER[["A", "B"]], "lack C and D|lack C, D"),
        (LATER.to_numpy()[:, :3], "3 columns"),
        (LATER.to_numpy()[0], "2-D array"),
        (LATER.assign(B=LATER["B"].iloc[:12]), "B is held, but has no return on 2015-01-31"),
        (LATER.set_axis(pd.bdate_range("2020-01-01", periods=36)), "the fit had 12"),
        (100 * (1 + LATER).cumprod(), "prices"),
    ],
)
def test_returns_that_do_not_fit_the_model_are_refused(later, message):
    with pytest.raises(InputError, match=message):
        RobustSharpe(min_weight=0.1).fit(PAST).score(later)


def test_an_array_cannot_be_matched_with_a_series_of_rates():
    model = RobustSharpe(periods_per_year=12, risk_free=pd.Series(0.001, range(144)))
    with pytest.raises(InputError, match="no dates to match"):
        model.fit(LATER.to_numpy())


def test_it_works_without_scikit_learn():
    code = (
        "import sys, sharpe; returns = sharpe.load_returns()[-120:];"
        "sharpe.RobustSharpe().fit(returns).score(returns); sys.exit('sklearn' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("labels", [[0, 1, 2, 3], [40, 7, 700, 10]])
def test_columns_labelled_by_numbers_work_like_names(labels):
    named = simulated().iloc[:, :4]
    numbered = named.set_axis(labels, axis=1)

    def fitted(frame):
        a, b, c, d = frame.columns
        return RobustSharpe(
            expected_returns=pd.Series({a: 0.05, b: 0.09}),
            market_weights=dict.fromkeys(frame, 1),
            views=[{"assets": {c: 1}, "annual_return": 0.1}],
            current={a: 0.8, d: 0.2},
            locked=[d],
        ).fit(frame)

    by_name, by_number = fitted(named), fitted(numbered)
    assert list(by_number.weights_.index) == labels
    np.testing.assert_allclose(by_number.weights_, by_name.weights_, atol=1e-9)
    assert by_number.score(numbered[labels[::-1]]) == pytest.approx(by_name.score(named))
    assert by_number.score(numbered.to_numpy()) == pytest.approx(by_name.score(named))
