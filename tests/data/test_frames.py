"""A table in memory gets what a file with the same content gets."""

import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import sharpe
from sharpe.data import DataSettings, DataWarning, MarketData, load_market
from sharpe.errors import InputError
from sharpe.names import Universe
from sharpe.portfolio import figures
from sharpe.strategy import Settings, allocate
from tests.data.reading import load, random_prices, random_returns

DAYS = pd.bdate_range("2020-01-01", periods=300)
PRICES, RETURNS = random_prices(DAYS), random_returns(DAYS)


def flawed_panel(seed):
    """Prices with some of the flaws that real data has."""
    random = np.random.default_rng(seed)
    days = pd.date_range("2001", periods=160, freq=random.choice(["B", "B", "D", "W-FRI", "ME"]))
    prices = random_prices(days, "ABCDE", random.choice([0.01, 0.03]), seed)

    def flaw():
        return random.random() < 0.25, random.choice(list("ABCDE")), days[random.integers(9, 140)]

    for kind in ("late", "ended", "holiday", "gap", "split", "stale", "twin", "cash", "rests"):
        happens, name, day = flaw()
        fortnight = days[days >= day][:14]
        if not happens:
            continue
        if kind == "split":
            prices.loc[day:, name] /= 20
        elif kind == "stale":
            prices.loc[fortnight, name] = prices.loc[day, name]
        elif kind in ("twin", "cash"):
            prices[kind] = 2 * prices[name] if kind == "twin" else 7.0
        elif kind != "rests" or days.freq == "D":
            rows = {"late": days < day, "ended": days > day, "holiday": days == day}
            rows |= {"gap": days.isin(fortnight), "rests": days.day_of_week > 4}
            prices.loc[rows[kind], name] = np.nan
    if flaw()[0]:
        prices = prices.drop(days[70:90][: 2 if days.freq in ("ME", "W-FRI") else 20])
    return prices, flaw()[0], flaw()[0]


def facts(market):
    return [(n.code, n.severity, n.assets, n.setting) for n in market.notices]


def outcome(function, *arguments, **keywords):
    try:
        return function(*arguments, **keywords)
    except InputError as error:
        return type(error)


@pytest.mark.seeds(15, 400)
@pytest.mark.parametrize("as_returns", [False, True])
def test_a_panel_gives_the_same_returns_and_notices_as_a_file_and_as_a_frame(
    seed, as_returns, monkeypatch
):
    panel, shuffled, repeated = flawed_panel(seed)
    if as_returns:
        panel = (panel / panel.ffill().shift() - 1).dropna(how="all").dropna(how="all", axis=1)
    panel = pd.concat([panel, panel[-1:]]) if repeated else panel
    panel = panel.sample(frac=1, random_state=0) if shuffled else panel
    file = outcome(load, named={"DataFrame": panel})
    frames = [outcome(load_market, DataSettings(), frames=[panel])]
    monkeypatch.setattr("sharpe.data.frames.conversion._MANY_CELLS", 0)
    frames.append(outcome(load_market, DataSettings(), frames=[panel]))
    if as_returns:
        frames.append(outcome(MarketData.from_returns, panel))
    if not isinstance(file, MarketData):
        assert set(frames) == {file}
        return
    assert frames[0].warnings == frames[1].warnings == file.warnings
    for frame in frames:
        np.testing.assert_array_equal(frame.returns, file.returns)
        assert list(frame.returns.index) == list(file.returns.index)
        assert frame.periods_per_year == file.periods_per_year
        assert sorted(facts(frame), key=str) == sorted(facts(file), key=str)


def test_prices_with_holidays_lose_no_move_and_returns_that_did_are_named():
    prices = PRICES.copy()
    prices.iloc[20:-5:28, 0] = np.nan
    with pytest.raises(InputError, match=r"Pass sharpe.load_returns\(prices\)"):
        sharpe.build_scenarios(prices)
    growth = (1 + sharpe.load_returns(prices)).prod()
    np.testing.assert_allclose(growth, PRICES.iloc[-1] / PRICES.iloc[0])
    lossy = MarketData.from_returns(prices / prices.shift() - 1)
    assert facts(lossy) == [("lost-moves", "grave", ("A",), None)]


@pytest.mark.parametrize(
    ("row", "value", "code"),
    [(200, -0.5, "jump"), (200, -0.95, "jump"), (slice(100), 0.0, "stale")],
)
def test_scenarios_and_backtests_tell_what_is_suspect(row, value, code):
    returns = RETURNS.copy()
    returns.iloc[row, 1] = value
    test = sharpe.run_backtest(returns, window=50, strategies=["equal-weight"])
    for result in (sharpe.optimize(sharpe.build_scenarios(returns)), test):
        assert ("B",) in [notice.assets for notice in result.notices if notice.code == code]


def test_the_remedy_for_a_frame_is_a_call_that_works():
    returns = RETURNS.assign(C=RETURNS.C.where(DAYS.is_month_end))
    with pytest.raises(InputError, match=r"sharpe.load_returns\(returns, resample='monthly'\)"):
        sharpe.build_scenarios(returns)
    with warnings.catch_warnings(action="ignore"):
        assert sharpe.build_scenarios(sharpe.load_returns(returns, resample="monthly")).assets


def test_returns_that_are_loaded_again_keep_their_rate():
    returns = sharpe.load_returns(PRICES, risk_free="3%")
    monthly = MarketData.from_returns(sharpe.load_returns(returns, resample="monthly"))
    np.testing.assert_allclose(monthly.risk_free, 0.03 / 12)


def test_unnamed_bars_are_no_four_assets():
    close = PRICES.A.to_numpy()
    opening = np.roll(close, 1)
    bars = np.column_stack(
        [opening, np.fmax(opening, close) + 1, np.fmin(opening, close) - 1, close]
    )
    with pytest.raises(InputError, match="open, high, low and close"):
        sharpe.load_returns(pd.DataFrame(bars, DAYS))
    assert list(sharpe.load_returns(pd.DataFrame(bars, DAYS), assets=[3])) == [3]


def test_a_row_without_a_date_is_refused():
    with pytest.raises(InputError, match="has no date"):
        sharpe.load_returns(PRICES.set_axis([1, 2, 3], axis=1).set_axis([pd.NaT, *DAYS[1:]]))


def test_calm_returns_in_percent_are_doubted_until_their_kind_is_given():
    percent = random_returns(DAYS, scale=0.25)
    assert "not-fractions" in [notice.code for notice in sharpe.build_scenarios(percent).notices]
    read = sharpe.load_returns(percent, kind="percent")
    np.testing.assert_allclose(read, percent / 100)
    assert not MarketData.from_returns(read).warnings


def test_a_yield_and_a_vendors_holiday_rows_are_no_returns_in_a_frame_either():
    returns = RETURNS.assign(**{"Bond Yield": 0.03 + np.linspace(0, 0.01, 300)})
    returns.iloc[20::30, :3] = returns.iloc[19:-1:30, :3].to_numpy()
    file, frame = load(returns), MarketData.from_returns(returns)
    assert [code for code, *_ in facts(frame)] == ["not-an-asset", "repeated-holiday"]
    assert facts(frame) == facts(file)
    np.testing.assert_array_equal(frame.returns, RETURNS.drop(DAYS[20::30]))
    assert sharpe.build_scenarios(returns).assets == ("A", "B", "C")
    with warnings.catch_warnings(action="ignore"):
        named = sharpe.load_returns(returns, assets=["A", "Bond Yield"], kind="returns")
    assert list(MarketData.from_returns(named).returns) == ["A", "Bond Yield"]


def test_a_data_warning_carries_its_notice():
    with pytest.warns(DataWarning) as caught:
        sharpe.load_returns(PRICES.assign(K=1.0))
    assert [(w.message.notice.code, w.message.notice.assets) for w in caught] == [
        ("cash-like", ("K",))
    ]


@pytest.mark.parametrize(
    "shape",
    [
        lambda prices: prices.reset_index(),
        lambda prices: prices.tz_localize("Asia/Tokyo"),
        lambda prices: prices.rename_axis(columns="ticker").stack().rename("close").reset_index(),
        lambda prices: pd.concat(
            {"Close": prices, "Volume": prices.round() * 1e3}, axis=1, names=["Price", "Ticker"]
        ),
        lambda prices: [prices.A, prices[["B", "C"]]],
    ],
)
def test_prices_in_any_shape_of_frame(shape):
    returns = sharpe.load_returns(shape(PRICES))
    assert list(returns) == ["A", "B", "C"]
    np.testing.assert_allclose(returns, (PRICES / PRICES.shift() - 1)[1:], atol=1e-15)


@pytest.mark.parametrize("library", ["arrow", "polars", "lazy"])
def test_polars_and_arrow_tables(library):
    def table(frame):
        arrow = pa.Table.from_pandas(frame.reset_index(), preserve_index=False)
        if library == "arrow":
            return arrow.replace_schema_metadata()
        polars = pl.from_arrow(arrow)
        return polars.lazy() if library == "lazy" else polars

    pd.testing.assert_frame_equal(sharpe.load_returns(table(PRICES)), sharpe.load_returns(PRICES))
    expected = sharpe.build_scenarios(RETURNS).means
    np.testing.assert_allclose(sharpe.build_scenarios(table(RETURNS)).means, expected)
    test = sharpe.run_backtest(table(RETURNS), window=50, strategies=["equal-weight"])
    assert test.returns.index[-1] == DAYS[-1]


@pytest.mark.parametrize(
    "shape",
    [
        lambda weights: weights.to_frame("weights"),
        lambda weights: weights.to_frame().T,
        lambda weights: weights.reset_index(),
        lambda weights: pa.Table.from_pylist([weights.to_dict()]),
    ],
)
def test_weights_in_a_frame_are_matched_by_name(shape):
    weights = shape(pd.Series({"C": 0.7, "A": 0.3}))
    assert Universe("ABC").weights(weights, "weights").tolist() == [0.3, 0, 0.7]


def test_a_series_that_counts_its_rows_is_matched_by_name_only_if_those_are_the_assets():
    weights = pd.Series([0.5, 0.3, 0.2])
    assert Universe("201").weights(weights, "weights").tolist() == [0.2, 0.5, 0.3]
    assert Universe("123").weights(weights, "weights").tolist() == [0.5, 0.3, 0.2]
    with pytest.raises(InputError, match="one column or one row"):
        Universe("ABC").weights(RETURNS, "weights")


def test_integer_labels_stay_and_their_text_finds_them():
    prices = PRICES.set_axis([30, 10, 20], axis=1)
    returns = sharpe.load_returns(prices, exclude=[20])
    assert list(returns.columns) == [30, 10]
    assert returns["10"].equals(returns[10])
    assert returns[["10", "30"]].to_numpy().tolist() == returns[[10, 30]].to_numpy().tolist()
    assert (returns * prices).iloc[1:].count().to_dict() == {10: 299, 20: 0, 30: 299}


@pytest.mark.parametrize("labels", [[30, 10, 20], pd.RangeIndex(3), [2, 0, 1], [0.5, 2.5, 1.5]])
def test_results_align_with_the_callers_labels(labels):
    plain = RETURNS.assign(A=RETURNS.A + 0.002, B=RETURNS.B + 0.001, C=1e-4)
    own = plain.set_axis(pd.Index(labels, tupleize_cols=False), axis=1)
    first, name = own.columns[0], str(own.columns[0])
    expected = sharpe.optimize(sharpe.build_scenarios(plain))
    result = sharpe.optimize(sharpe.build_scenarios(own))
    decision = allocate(Settings(), MarketData.from_returns(own))
    for weights in (result.weights, decision.weights, pickle.loads(pickle.dumps(result)).weights):
        np.testing.assert_allclose(
            (own * weights).sum(axis=1), (plain * expected.weights).sum(axis=1)
        )
        assert weights[name] == weights.loc[name] == weights.get(name) == weights[first]
    assert result.risk_shares.index.equals(result.scenarios.labels)
    assert list(result.scenarios.asset_returns.index) == list(own.columns[:2])
    assert list(result.to_dict()["weights"]) == [str(label) for label in own.columns[:2]]
    assert figures(result.scenarios, result.weights[::-1]) == result.worst_case
    told, same = (sharpe.assess(Settings(), MarketData.from_returns(each)) for each in (own, plain))
    np.testing.assert_allclose(told.correlations, same.correlations)
    np.testing.assert_allclose(*(each.assets.drop(columns="reason") for each in (told, same)))
    assert told.reasons[str(own.columns[2])] == same.reasons["C"]


def test_a_backtest_and_its_custom_strategies_use_the_callers_labels():
    own = RETURNS.set_axis([30, 10, 20], axis=1)

    def mine(past, current):
        assert list(past.columns) == list(current.index) == [30, 10, 20]
        assert past["10"].equals(past[10])
        return pd.Series({20: 0.75, 30: 0.25}).to_frame("weights")

    extra = {
        "mine": mine,
        "own": lambda past: sharpe.optimize(sharpe.build_scenarios(past)).weights,
    }
    test = sharpe.run_backtest(own, window=200, strategies=["robust"], extra=extra)
    assert test.targets["mine"].iloc[0].to_dict() == {30: 0.25, 10: 0, 20: 0.75}
    assert list(test.weights["robust"]) == [30, 10, 20]
    np.testing.assert_allclose(test.targets["own"], test.targets["robust"], atol=1e-6)


@pytest.mark.parametrize("code", [-99.99, -999.0, -999.99, -9999.0, -99999.0])
def test_a_code_for_missing_data_is_the_same_under_any_labels(code):
    days = pd.bdate_range("2024-01-08", periods=5)
    prices = pd.DataFrame({"A": [100, 110, code, 99, 98], "B": [50, 51, 52, 50, 51.0]}, days)
    for labels in (["A", "B"], [1, 2]):
        returns = sharpe.load_returns(prices.set_axis(labels, axis=1), kind="prices")
        assert returns.iloc[:3, 0].tolist() == pytest.approx([0.1, 0.0, -0.1])


@pytest.mark.parametrize(
    "labels", [DAYS, DAYS.date, DAYS.strftime("%Y-%m-%d"), DAYS.strftime("%Y%m%d").astype(int)]
)
@pytest.mark.parametrize("periods", [None, 252])
def test_a_transposed_frame_is_named_and_its_dates_are_never_assets(labels, periods):
    turned = RETURNS.set_axis(labels).T
    with pytest.raises(InputError, match=r"transposed.*returns\.T"):
        sharpe.build_scenarios(turned, periods_per_year=periods)
    assert sharpe.build_scenarios(turned.T).assets == tuple(RETURNS)
    for table in (turned, turned.reset_index()):
        read = sharpe.load_returns(table, periods_per_year=periods)
        np.testing.assert_allclose(read[list(RETURNS)], RETURNS, atol=1e-12)
