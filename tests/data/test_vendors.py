"""Vendors' layouts with invented numbers, and numbers in them that are no returns."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import MAC_EPOCH

from sharpe.errors import AmbiguityError, InputError
from tests.data.reading import (
    PRICES,
    assert_known,
    lines,
    load,
    random_prices,
    random_returns,
    said,
)
from tests.data.test_files import SHEET, workbook

DAYS = pd.bdate_range("2021", periods=60)
MONTHS = pd.date_range("2018", periods=48, freq="ME")
TOTAL_RETURN = "DAY_TO_DAY_TOT_RETURN_GROSS_DVDS"
CRSP = """\
PERMNO,date,TICKER,PRC,RET,DLRET,DLSTCD,CFACPR
11,20200131,A,40,C,,,2
11,20200228,A,-44,0.1,,,2
11,20200331,A,19.8,-0.1,,,1
11,20200430,A,20.79,0.05,-0.2,560,1
22,20200131,B,10,-66,,,1
22,20200228,B,9,-0.1,,,1
22,20200331,B,9.9,0.1,,,1
22,20200430,B,0,,S,580,1
"""


def codes(market):
    return {notice.code for notice in market.notices}


def test_crsp_codes_are_missing_and_delisting_returns_count():
    market = load(CRSP)
    np.testing.assert_allclose(market.returns["A"], [0.1, -0.1, 1.05 * 0.8 - 1])
    np.testing.assert_allclose(market.returns["B"][:2], [-0.1, 0.1])
    assert [n.assets for n in market.notices if n.code == "no-delisting-return"] == [("B",)]
    mended = load(CRSP.replace(",S,", ",-0.3,"))
    assert mended.returns["B"].iloc[-1] == pytest.approx(-0.3)
    assert "no-delisting-return" not in codes(mended)


def test_crsp_prices_are_positive_and_adjusted_for_splits():
    market = load(CRSP, column="PRC")
    np.testing.assert_allclose(market.returns["A"], [0.1, -0.1, 0.05])
    assert market.closes["A"].tolist() == [40, 44, 19.8, 20.79]


def test_a_crsp_stock_that_changes_its_ticker_stays_one_asset():
    assert list(load(CRSP.replace("0430,A", "0430,AX")).returns) == ["11", "22"]


def bloomberg(holidays):
    """Each asset's rows at `holidays` repeat the day before. Also gives the true returns."""
    returns = (100 * random_returns(DAYS, "AB")).round(4)
    columns = {}
    for asset, rows in holidays.items():
        returns.iloc[rows, returns.columns.get_loc(asset)] = np.nan
        prices = (50 * (1 + returns[asset] / 100).cumprod()).ffill()
        fields = {
            TOTAL_RETURN: returns[asset].ffill(),
            "PX_LAST": prices,
            "CUR_MKT_CAP": prices * 9,
        }
        columns |= {(asset, field): column for field, column in fields.items()}
    body = pd.DataFrame(columns).to_csv(header=False)
    return f",A,,,B,,\nDates,{','.join(field for _, field in columns)}\n{body}", returns / 100


def test_bloomberg_s_other_fields_are_no_assets():
    text, returns = bloomberg({"A": [], "B": []})
    market = load(text)
    np.testing.assert_allclose(market.returns, returns[1:], atol=1e-12)
    (offer,) = market.notices
    np.testing.assert_allclose(load(text, column=offer.value).returns, returns, atol=1e-12)
    assert_known(load("Date,PX_LAST,PE_RATIO\n" + lines("{d:%Y-%m-%d},{a},{b}")), ["f"])


def test_prices_that_fill_a_holiday_are_mentioned():
    prices = random_prices(DAYS)
    prices.iloc[10] = prices.iloc[9]
    assert "on 1 row (2021-01-15) every price repeats" in said(load(prices))


def test_bloomberg_s_holidays_count_no_return_twice():
    text, returns = bloomberg({"A": [10, 30], "B": [10]})
    market = load(text, column=TOTAL_RETURN)
    np.testing.assert_allclose(market.returns, returns.dropna(how="all").fillna(0), atol=1e-12)
    assert "repeated-holiday" in codes(market)


@pytest.mark.parametrize(
    ("names", "closed"), [("ABC", "ABC"), ("AB", "AB"), ("ABC", "A"), ("A", "A")]
)
def test_repeated_holidays_are_found_without_prices(names, closed):
    returns = random_returns(DAYS, names).round(6)
    returns.loc[DAYS[[10, 30, 31]], list(closed)] = np.nan
    np.testing.assert_allclose(load(returns.ffill()).returns, returns.dropna(how="all").fillna(0))


@pytest.mark.parametrize("closed", [slice(0), slice(1), slice(40), slice(None)])
def test_repeated_holidays_are_found_among_many_assets(closed):
    returns = random_returns(pd.bdate_range("2020", periods=500), range(150)).round(6)
    returns.iloc[30::60, closed] = np.nan
    market = load(returns.add_prefix("S").ffill(), kind="returns")
    np.testing.assert_allclose(market.returns, returns.dropna(how="all").fillna(0))


@pytest.mark.parametrize("seed", range(3))
def test_returns_that_agree_by_chance_or_as_cash_does_are_kept(seed):
    days = pd.bdate_range("2015", periods=1500)
    returns = random_returns(days, [f"S{n}" for n in range(30)], seed=seed).round(4)
    returns["Cash"] = np.repeat(np.linspace(-1e-5, 1e-4, 1000), [1, 2] * 500)
    market = load(returns, kind="returns")
    np.testing.assert_allclose(market.returns, returns)


@pytest.mark.parametrize(
    ("name", "start", "end"),
    [
        ("Bonds (Yield)", 0.01, 0.05),
        ("10Y yield", 1.5, 4.5),
        ("High Yield (YTM)", 0.04, 0.08),
        ("DGS10", 1.5, 4.5),
        ("US Inflation", -0.001, 0.004),
        ("CPI", 250, 280),
        ("Bonds Income Return", 0.001, 0.003),
        ("Stocks Price Return", -0.02, 0.03),
        ("Yield_Corporate", 2, 6),
        ("Dividends", 0, 0),
        ("Zins", 0.02, 0.05),
        ("Euribor 3M", 1.5, 4.5),
        ("10-year rate", 1.5, 4.5),
        ("Inflación", -0.001, 0.004),
        ("Inflation Rate (US)", -0.001, 0.004),
        ("Bonds capital gain", -0.02, 0.03),
    ],
)
def test_what_nobody_can_buy_is_left_out_unless_it_is_named(name, start, end):
    frame = random_returns(MONTHS, ["Stocks Total Return", "Bonds"], 0.04)
    market = load(frame.assign(**{name: np.linspace(start, end, 48)}))
    np.testing.assert_allclose(market.returns, frame)
    assert [(n.code, n.assets) for n in market.notices] == [("not-an-asset", (name,))]
    kept = load(frame.assign(**{name: np.linspace(start, end, 48)}), assets=[name], kind="returns")
    assert list(kept.returns) == [name]


@pytest.mark.parametrize(
    "name",
    ["High Yield", "High Dividend Yield", "Inflation-Linked Bonds", "Capital Appreciation", "CPI.L",
     "CPI", "YLD", "Dividend Growth", "Floating Rate", "Fixed Income", "Gold Price Return"],
)  # fmt: skip
def test_assets_with_such_words_in_their_names_stay(name):
    for frame in (
        random_returns(MONTHS, ["A", name], 0.04),
        random_prices(MONTHS, ["A", name], 0.04) / 9,
    ):
        assert list(load(frame).returns) == ["A", name]


def paying(yearly, volatility, **more):
    """Closes that fall by a monthly dividend, with their true and their price returns."""
    total = random_returns(pd.bdate_range("2019", periods=700), "A", volatility)["A"]
    share = pd.Series(np.arange(700) % 21 == 20, total.index) * yearly / 12
    closes = 100 * (1 + total - share).cumprod()
    frame = pd.DataFrame({"Close": closes, "Dividends": (share * closes.shift()).fillna(0), **more})
    return frame, total[1:], (total - share)[1:]


def test_dividends_that_the_price_falls_by_are_added():
    frame, total, bare = paying(0.06, 0.003)
    market = load(frame)
    np.testing.assert_allclose(market.returns["f"], total, atol=1e-12)
    np.testing.assert_allclose(market.closes["f"], frame["Close"])
    np.testing.assert_allclose(load(frame, dividends="ignore").returns["f"], bare, atol=1e-12)
    long = pd.concat([frame.assign(ticker=name) for name in "AB"])
    np.testing.assert_allclose(load(long).returns["B"], total, atol=1e-12)


def test_dividends_that_cannot_be_judged_are_reported():
    frame, total, _ = paying(0.02, 0.02)
    (notice,) = load(frame).notices
    assert (notice.code, notice.setting) == ("dividends-unused", "data.dividends")
    np.testing.assert_allclose(load(frame, dividends=notice.value).returns["f"], total, atol=1e-12)
    assert not load(frame, dividends="ignore").notices


@pytest.mark.parametrize(("volatility", "more"), [(0.003, {}), (0.02, {"Stock Splits": 0})])
def test_dividends_are_not_added_to_closes_that_include_them(volatility, more):
    frame, total, _ = paying(0.04, volatility, **more)
    frame["Close"] = 100 * (1 + total).cumprod().reindex(frame.index, fill_value=1)
    market = load(frame)
    np.testing.assert_allclose(market.returns["f"], total, atol=1e-12)
    assert "not added again" in said(market)


def test_dividends_in_another_unit_are_never_added():
    frame = paying(0.06, 0.003)[0] * [1, 1000]
    assert "another unit" in said(load(frame))
    with pytest.raises(InputError, match="--dividends ignore"):
        load(frame, dividends="add")


def test_coinmarketcap_s_files_are_named_by_their_file():
    a, b = (
        "timeOpen;name;open;close\n" + lines(f'{{d:%Y-%m-%d}}T00:00:00.000Z;"2781";1;{{{name}}}')
        for name in "ab"
    )
    assert_known(load(named={"A.csv": a, "B.csv": b}))


@pytest.mark.parametrize("start", ["1962-03-05", "1969-12-22", "1971-06-07", "1973-02-26"])
@pytest.mark.parametrize("per_second", [1, 1000])
def test_unix_times_around_1970(start, per_second):
    days = pd.bdate_range(start, periods=15)
    times = ((days - pd.Timestamp(0)).days * 86400 + 52200) * per_second
    prices = random_prices(days, ["close"]).set_axis(pd.Index(times, name="time"))
    assert list(load(prices).closes.index) == list(days)


def test_unix_times_of_the_1800s():
    months = pd.date_range("1871-02", periods=1800, freq="MS")
    times = (months.to_numpy().astype("datetime64[s]").astype(int) + 51962).tolist()
    prices = random_prices(months, ["close"]).set_axis(pd.Index(times, name="time"))
    assert list(load(prices).closes.index) == list(months)


def test_shiller_s_months_and_the_remedy_for_his_columns():
    prices = random_prices(MONTHS, "P", 0.04)["P"]
    rows = [[float(f"{day:%Y.%m}"), price, 250, price / 2] for day, price in prices.items()]
    book = workbook(Data=[["", "Index", "Price", "Real"], ["Date", "P", "CPI", "Price"], *rows])
    with pytest.raises(AmbiguityError, match="--column with one of P, "):
        load(book)
    for remedy in ({"column": "P"}, {"assets": "P"}):
        returns = load(book, **remedy).returns
        assert list(returns.index) == list(MONTHS[1:])
        np.testing.assert_allclose(returns.iloc[:, 0], prices.pct_change()[1:])


def test_quarters_or_parts_of_a_year_are_not_taken_for_his_months():
    for years in ([2018.1, 2018.2, 2018.3, 2018.4], [2018.08, 2018.17, 2018.25, 2018.33]):
        with pytest.raises(AmbiguityError, match="is not a date"):
            load("Date,A\n" + "".join(f"{year},{year - 2000}\n" for year in years))


def test_bare_day_numbers_in_a_1904_workbook():
    book = openpyxl.Workbook()
    book.epoch = MAC_EPOCH
    for row in (SHEET[0], *([(day - MAC_EPOCH).days, a, b] for day, a, b in PRICES.itertuples())):
        book.active.append(row)
    book.save(saved := io.BytesIO())
    assert_known(load(saved.getvalue()))


@pytest.mark.parametrize(
    ("text", "what"),
    [
        (
            '\ufeff\ufeff<?xml version="1.0"?>\n<ss:Workbook xmlns:ss="urn:x:office:spreadsheet">',
            "XML",
        ),
        ("<html><table><tr><td>Date</td></tr></table></html>", "web page"),
    ],
)
def test_text_that_passes_for_a_workbook_is_named(text, what):
    with pytest.raises(InputError, match=f"{what}.* save it as .xlsx"):
        load(named={"fund.xls": text})


@pytest.mark.parametrize("column", [None, "Risk Free Rate", "RF"])
def test_a_rate_on_a_later_sheet(column):
    rates = [["Date", "Risk Free Rate"], *([row[0], 3.6] for row in SHEET[1:])]
    files = {"r.xlsx": workbook(Factors=SHEET, RF=rates)}
    market = load(PRICES, named=files, risk_free="r.xlsx", risk_free_column=column)
    np.testing.assert_allclose(market.risk_free, 0.036 / 252)
    with pytest.raises(AmbiguityError, match="one of A, B, Risk Free Rate"):
        load(PRICES, named=files, risk_free="r.xlsx", risk_free_column="bills")


def test_a_price_on_the_first_sheet_is_not_taken_for_the_rate():
    prices = [["Date", "B"], *([row[0], 21.0] for row in SHEET[1:])]
    rates = [["Date", "Bills"], *([row[0], 3.6] for row in SHEET[1:])]
    given = {"risk_free": "r.xlsx", "risk_free_unit": "annual-percent"}
    with pytest.raises(AmbiguityError, match="one of B, Bills"):
        load(PRICES, named={"r.xlsx": workbook(One=prices, Two=rates)}, **given)
    market = load(PRICES, named={"r.xlsx": workbook(One=rates, Two=prices)}, **given)
    np.testing.assert_allclose(market.risk_free, 0.036 / 252)


def test_a_sheet_that_cannot_be_read_names_the_others():
    book = workbook(monthly=[SHEET[0], *([*row, 45.5] for row in SHEET[1:])], data=SHEET)
    with pytest.raises(AmbiguityError, match=r"table 1 \(monthly\).*--table data"):
        load(book)
    assert_known(load(book, table="data"))
    assert_known(load(book, assets="A,B"))


def doubted(market):
    return {a for each in market.notices if each.code == "doubtful-asset" for a in each.assets}


def test_a_column_that_may_be_a_yield_is_named_and_the_remedy_works():
    prices = random_prices(MONTHS, ["Stocks", "US10Y", "10Y Treasury"], 0.06)
    prices["US10Y"] /= 40
    (notice,) = load(prices).notices
    assert (notice.code, notice.assets) == ("doubtful-asset", ("US10Y",))
    assert not load(prices, exclude=notice.value).notices

    returns = random_returns(MONTHS, "AB", 0.04)
    bills = np.linspace(0.001, 0.004, 48)
    assert doubted(load(returns.assign(X=bills + 0.01, **{"3M T-Bill": bills}))) == {"X"}


def test_parts_that_add_up_to_another_column_are_named_in_any_language():
    returns = random_returns(MONTHS, ["Or", "Cours seul"], 0.04)
    returns["Revenu"] = np.linspace(0.001, 0.003, 48)
    returns["Actions"] = returns["Cours seul"] + returns["Revenu"]
    assert doubted(load(returns)) == {"Cours seul", "Revenu"}


@pytest.mark.parametrize("header", ["Div", "Cash Dividend", "Distributions", "Ausschüttung"])
def test_dividends_under_other_headers_are_added(header):
    paid = 2.0 * (np.arange(60) % 10 == 9)
    total = random_prices(DAYS, "A", 0.002)["A"]
    close = total * np.cumprod(1 - paid / 100)
    frame = pd.DataFrame({"Close": close, header: close * paid / (100 - paid), "Volume": 500})
    np.testing.assert_allclose(load(frame).returns["f"], total.pct_change()[1:], atol=1e-12)


def test_a_yield_of_any_name_is_questioned_where_the_numbers_show_it():
    prices = 100 * (1 + random_returns(MONTHS, ["Stocks", "Bonds", "F"], 0.02)).cumprod()
    prices["F"] /= 20
    assert not doubted(load(prices))
    for name, column in {
        "KMR": 3 + (100 - prices["Bonds"]) / 15,
        "BOE": np.repeat([0.5, 0.75, 1.25, 2.0], 12),
        "Kapitalmarkt": 3 * (prices["F"] / 5) ** 4,
    }.items():
        assert doubted(load(prices.assign(**{name: column}))) == {name}
    returns = random_returns(MONTHS, "AB", 0.04)
    assert doubted(load(returns.assign(X=np.linspace(-0.002, -0.007, 48)))) == {"X"}
    assert not doubted(load(returns.assign(X=np.linspace(-0.0002, -0.0006, 48))))


@pytest.mark.parametrize("scale", [3, 0.005, None])
def test_an_index_named_for_dividends_is_an_asset(scale):
    returns = random_returns(MONTHS, ["Ibex", "Ibex Dividendo"], 0.03)
    returns["Ibex Dividendo"] = returns["Ibex"] + returns["Ibex Dividendo"] / 3
    table = returns if scale is None else (1 + returns).cumprod() * [9000, 9000 * scale]
    market = load(table)
    np.testing.assert_allclose(market.returns[-40:], returns[-40:], atol=1e-9)
    assert not market.notices


def test_an_index_s_steady_dividends_are_no_asset():
    prices = 9000 * (1 + random_returns(MONTHS, ["Ibex"], 0.03)).cumprod()
    market = load(prices.assign(**{"Ibex Dividendo": np.linspace(20, 25, 48)}))
    assert (list(market.returns), "dividends-unused" in codes(market)) == (["Ibex"], True)


def test_a_crash_of_the_size_of_a_split_is_only_a_doubt():
    returns = random_returns(DAYS, "AB", 0.01)
    returns.iloc[30, 0] = -0.5
    (notice,) = load(returns).notices
    assert (notice.severity, "may be a real move" in notice) == ("warning", True)
