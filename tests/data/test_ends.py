"""Files that end on different days, names, and the days on which a market is closed."""

import numpy as np
import pandas as pd
import pytest

import sharpe
from sharpe.data import AmbiguityError
from sharpe.errors import InputError
from sharpe.strategy import Settings, allocate
from tests.cli.running import run
from tests.data.reading import found, load, random_prices

DAYS = pd.bdate_range("2019-01-01", "2023-12-29")
PRICES = random_prices(DAYS, "ABCDEFGHIJKL") * np.exp(np.arange(len(DAYS)) / 1000)[:, None]


def files(**ends):
    return {f"{name}.csv": PRICES[[name]][:end] for name, end in ends.items()}


def codes(result):
    return [notice.code for notice in result.notices]


@pytest.mark.parametrize("resample", [None, "weekly", "monthly"])
@pytest.mark.parametrize("end", ["2023-09-12", "2023-12-12"])
def test_one_allocation_uses_the_common_period(resample, end):
    market = load(named=files(A="2023-12-29", B=end, C="2023-12-20"), resample=resample)
    assert market.returns.index[-1] == DAYS[-1]
    decision = allocate(Settings(), market)
    same = allocate(Settings(), load(PRICES[["A", "B", "C"]][:end], resample=resample))
    np.testing.assert_allclose(decision.weights, same.weights, atol=1e-9)
    assert set(codes(decision)) - set(codes(same)) == {"different-ends"}
    scenarios = sharpe.build_scenarios(market.to_frame())
    np.testing.assert_allclose(scenarios.means, same.result.scenarios.means)


def test_one_table_in_which_most_assets_stop_is_treated_alike():
    prices = pd.concat(files(A="2023-12-29", B="2023-09-12", C="2023-10-02").values(), axis=1)
    assert allocate(Settings(), load(prices)).result.scenarios.assets == ("A", "B", "C")
    assert sharpe.build_scenarios(prices / prices.shift() - 1).assets == ("A", "B", "C")


def test_a_delisting_in_one_table_or_among_many_files_cuts_nothing():
    many = files(**dict.fromkeys("ABCDEFGHIJK", "2023-12-29"), L="2023-09-12")
    for market in (load(named=many), load(pd.concat(list(many.values())[-3:], axis=1))):
        assert market.for_allocation() is market
        assert found(market, "ended") == [("L", "2023-09-12")]


def test_an_old_end_is_a_question_whose_answers_work(tmp_path):
    for name, prices in files(A="2023-12-29", B="2023-12-29", C="2021-06-30").items():
        prices.to_csv(tmp_path / name)
    with pytest.raises(AmbiguityError, match=r"--ends common .* --ends separate") as question:
        allocate(Settings(data={"files": [tmp_path]}))
    common, separate = (
        allocate(Settings(data={"files": [tmp_path], "ends": answer}))
        for answer in question.value.choices
    )
    assert common.result.scenarios.assets == ("A", "B", "C")
    assert "to 2021-06-30" in common.reading[-1]
    assert separate.result.scenarios.assets == ("A", "B")
    with pytest.warns(sharpe.data.DataWarning):
        returns = sharpe.load_returns(tmp_path, ends="separate")
    assert sharpe.build_scenarios(returns).assets == ("A", "B")


def test_files_with_no_period_in_common_are_not_offered_one():
    market = load(PRICES[["A"]][:"2023-06"], PRICES[["B"]]["2023-08":])
    with pytest.raises(AmbiguityError, match="a period in common") as question:
        market.for_allocation()
    assert question.value.choices == ("separate",)


def test_assets_are_renamed_before_they_are_chosen_and_joined():
    named = {"old.csv": PRICES.A[:"2021"].rename("FB"), "new.csv": PRICES[["A", "B"]]["2021":]}
    market = load(named=named, rename=["fb=META", "A=META"], assets="META")
    np.testing.assert_array_equal(market.returns, load(PRICES[["A"]]).returns)
    alike = {f"{name}.csv": PRICES[name].rename("Fund") for name in "AB"}
    assert list(load(named=alike, rename={"A.csv": "X", "B.csv": "Y"}).returns) == ["X", "Y"]
    with pytest.raises(InputError, match="--rename names Z"):
        load(PRICES, rename="Z=Y")
    with pytest.raises(InputError, match="OLD=NEW"):
        load(PRICES, rename="A")


def test_a_ticker_is_renamed_with_its_events(yahoo):
    yahoo.list("GC=F", PRICES.A["2021-01-04":"2021-01-15"])
    yahoo.declare("GC=F", pd.Timestamp("2021-01-12"), split=2)
    market = yahoo.load("GC=F,NOPE", rename="GC=F=Gold", assets="Gold")
    assert [*market.returns, market.splits[0].asset] == ["Gold", "Gold"]


def test_the_flag_renames():
    document = run("data", "--rename", "Hlth=Health", "--assets", "Health", "--json").json
    assert document["assets"] == ["Health"]


TOKYO = DAYS[~DAYS.strftime("%m-%d").isin(["12-31", "01-01", "01-02", "01-03"])]
NEW_YEARS = ["2019-01-31/02-08", "2020-01-21/01-29", "2021-02-08/02-16", "2022-01-27/02-04"]
TAIPEI = DAYS.difference(
    [
        day
        for span in (*NEW_YEARS, "2023-01-18/01-27")
        for day in pd.date_range(span[:10], span[:5] + span[11:])
    ]
)
MEMORIAL_DAYS = pd.to_datetime(["2019-05-27", "2020-05-25", "2021-05-31"])


@pytest.mark.parametrize(
    ("days", "end", "last"),
    [
        (TOKYO, "2021-12-30", "2021-12-30"),
        (TOKYO[TOKYO.year == 2021], "2021-12-30", "2021-12-30"),
        (TOKYO, "2021-12-29", "2021-11-30"),
        (DAYS, "2021-12-30", "2021-11-30"),
        (TAIPEI, "2022-01-26", "2022-01-26"),
        (DAYS, "2022-01-26", "2021-12-31"),
        (DAYS.difference(MEMORIAL_DAYS), "2021-05-28", "2021-05-28"),
        (DAYS, "2021-05-28", "2021-04-30"),
    ],
)
def test_a_month_that_ends_in_a_closure_is_whole(days, end, last):
    market = load(PRICES.loc[days, ["A"]][:end], resample="monthly")
    assert market.returns.index[-1] == pd.Timestamp(last)


def test_a_month_that_starts_in_a_closure_is_whole():
    returns = (PRICES.loc[TOKYO, ["A"]]).pipe(lambda prices: prices / prices.shift() - 1)["2020":]
    assert load(returns, resample="monthly").returns.index[0] == pd.Timestamp("2020-01-31")


def test_the_lunar_new_year_neither_ends_an_asset_nor_is_a_gap():
    market = load(PRICES.loc[TAIPEI, ["A"]], PRICES[["B"]])
    assert not market.findings
    assert not np.isnan(market.returns_as_they_came()).any()
    row = market.returns.index.get_loc("2023-01-27")
    assert market.known_returns(0, row + 1)[-1, 0] == 0
    during = load(PRICES.loc[TAIPEI, ["A"]], PRICES[["B"]], end="2023-01-27")
    assert codes(during) == ["no-recent-quote"]
    assert not load(PRICES.loc[TAIPEI, ["A"]]).findings


def test_a_file_that_stops_at_its_markets_closure_does_not_end_early():
    taipei, others = PRICES.loc[TAIPEI, ["A"]][:"2022-01"], PRICES[["B"]][:"2022-01"]
    market = load(taipei, others, resample="monthly").for_allocation()
    assert market.returns.index[-1] == pd.Timestamp("2022-01-31")
    assert not market.findings
