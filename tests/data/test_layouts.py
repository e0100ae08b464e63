import numpy as np
import pandas as pd
import pytest

from sharpe.data import AmbiguityError
from sharpe.errors import InputError
from tests.data.reading import PRICES, assert_known, found, lines, load, random_prices, said

D = "{d:%Y-%m-%d}"
BODY = lines(D + ",{a},{b}")
ROWS = BODY.splitlines(keepends=True)
CLEAN = "Date,A,B\n" + BODY

TWO_ASSETS = {
    "clean": CLEAN,
    "unnamed index": ",A,B\n" + BODY,
    "newest first": "Date,A,B\n" + "".join(reversed(ROWS)),
    "title and notes": "Prices, daily\nRun,2021-02-01\nRows,5\n\n" + CLEAN + "\nSource: us, 2021\n",
    "metadata on top of the header": "Currency,USD\nCount,2\n" + CLEAN,
    "dated line in the preamble": "2021-02-01\nReport\n" + CLEAN,
    "comments": "# made by a script, v1.2\n" + CLEAN + "# end\n",
    "units below": "Date,A,B\n,USD,EUR\n" + BODY,
    "groups above": ",Stocks,Bonds\n" + CLEAN,
    "ticker row and currency row": "Name,Ay plc,Bee AG\nCode,A,B\nCurrency,E,U$\n" + BODY,
    "blank below the header": "Date,A,B\n\n" + BODY,
    "header repeated at a page break": "Date,A,B\n" + "".join([*ROWS[:2], "Date,A,B\n", *ROWS[2:]]),
    "row numbers": ",Date,A,B\n" + lines("{n}," + D + ",{a},{b}"),
    "yfinance with row numbers": "Price,Date,Close,Close\nTicker,,A,B\n"
    + lines("{n}," + D + ",{a},{b}"),
    "tickers above names": "Ticker,A,B\nName,Ay,Bee\n" + BODY,
    "Unnamed: 0": "Unnamed: 0,Date,A,B\n" + lines("{n}," + D + ",{a},{b}"),
    "R": '"A" "B"\n' + lines(f'"{D}"' + " {a} {b}"),
    "aligned with spaces": "Date        A     B\n" + lines("  " + D + "   {a}   {b}"),
    "markdown": "| Date | A | B |\n|:--|--:|--:|\n" + lines("| " + D + " | {a} | {b} |"),
    "each line in one cell": '"Date,A,B"\n' + lines(f'"{D},' + '{a},{b}"'),
    "date last": "A,B,Date\n" + lines("{a},{b}," + D),
    "empty margin": ",,Date,A,B,\n" + lines(",," + D + ",{a},{b},"),
    "weekday and year": "Date,Day,Year,A,B\n" + lines(D + ",{d:%a},{d:%Y},{a},{b}"),
    "year, month, day": "Year,Month,Day,A,B\n" + lines("{d.year},{d.month},{d.day},{a},{b}"),
    "time of export": "Date,A,B,Updated\n" + lines(D + ",{a},{b},2021-02-01 10:00"),
    "volume": "Date,A,B,Volume\n" + lines(D + ",{a},{b},{n}500"),
    "volume of each": "Date,A,A Volume,B,B Volume\n" + lines(D + ",{a},5{n},{b},7{n}"),
    "dates across": PRICES.T.to_csv(),
    "side by side": "A,,,B,\nDate,PX_LAST,,Date,PX_LAST\n" + lines(D + ",{a},," + D + ",{b}"),
    "pairs": "Date,A,Date,B\n" + lines(D + ",{a}," + D + ",{b}"),
    "yfinance": "Price,Close,Close,Open,Open,Volume,Volume\nTicker,A,B,A,B,A,B\nDate,,,,,,\n"
    + lines(D + ",{a},{b},1,2,3,4"),
    "yfinance by ticker": "Ticker,A,A,A,B,B,B\nPrice,Open,Close,Adj Close,Open,Close,Adj Close\n"
    "Date,,,,,,\n" + lines(D + ",1,2,{a},3,4,{b}"),
    "merged tickers": ",A,,B,\nDate,Close,Volume,Close,Volume\n" + lines(D + ",{a},5,{b},6"),
    "merged fields": "Price,Close,,Volume,\nTicker,A,B,A,B\nDate,,,,\n" + lines(D + ",{a},{b},5,6"),
    "quantmod": "Index,A.Open,A.Close,A.Volume,A.Adjusted,B.Open,B.Close,B.Volume,B.Adjusted\n"
    + lines(D + ",1,2,3,{a},4,5,6,{b}"),
    "flattened": "Date,Adj Close_A,Adj Close_B,Close_A,Close_B\n" + lines(D + ",{a},{b},1,2"),
    "tuples": "Date,\"('Close', 'A')\",\"('Close', 'B')\",\"('Low', 'A')\",\"('Low', 'B')\"\n"
    + lines(D + ",{a},{b},1,2"),
    "long": "date,ticker,price\n" + lines(D + ",A,{a}\n" + D + ",B,{b}"),
    "long by ticker": "Symbol,Name,Date,Open,Close,Adj Close,Volume\n"
    + lines("A,Ay," + D + ",1,2,{a},5")
    + lines("B,Bee," + D + ",1,2,{b},5"),
    "long, unknown words": "wann,was,wieviel\n" + lines(D + ",A,{a}\n" + D + ",B,{b}"),
    "long, no header": lines(D + ",A,{a}\n" + D + ",B,{b}"),
    "long with row numbers": "id,date,tic,close\n"
    + lines("{n}1," + D + ",A,{a}\n{n}2," + D + ",B,{b}"),
    "stooq bulk": "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<CLOSE>,<VOL>\n"
    + lines("A,D,{d:%Y%m%d},000000,1,{a},5\nB,D,{d:%Y%m%d},000000,1,{b},5"),
}


@pytest.mark.parametrize("layout", TWO_ASSETS)
def test_every_layout_gives_the_same_returns(layout):
    assert_known(load(TWO_ASSETS[layout]))


@pytest.mark.parametrize(
    "header",
    [
        "Date,Open,High,Low,Close,Volume",
        "timestamp,1. open,2. high,3. low,4. close,5. volume",
        "Datum,Eröffnung,Hoch,Tief,Schlusskurs,Umsatz",
        "Datum,Erster,Hoch,Tief,Zuletzt,Stücke",
        "Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie,Wolumen",
        "Fecha,Apertura,Máximo,Mínimo,Último,Vol.",
        "Date,Ouverture,Plus haut,Plus bas,Cours de clôture,Volume",
        "Tarih,Açılış,Yüksek,Düşük,Şimdi,Hac.",
        "Дата,Откр.,Макс.,Мин.,Цена,Объём",
        "日期,开盘,高,低,收盘,交易量",
        "日付,始値,高値,安値,終値,出来高",
        "날짜,시가,고가,저가,종가,거래량",
        "Date,Open,High,Close*,Adj Close**,Volume",
        "Fecha,Abrir,Máx.,Cierre*,Cierre ajustado**,Volumen",
        "Date,Open Price,Prev Close,Last Price,Close Price,Turnover",
        "Dates,PX_OPEN,PX_HIGH,PX_LOW,PX_LAST,PX_VOLUME",
        "date,adjOpen,adjHigh,close,adjClose,adjVolume",
    ],
)
def test_one_asset_is_read_from_its_close_and_named_by_its_file(header):
    text = header + "\n" + lines(D + ",7,8,9,{a},{n}00")
    assert_known(load(named={"BRK.B.csv": text}), ["BRK.B"])


def test_closes_to_trade_at_are_unadjusted():
    market = load("Date,Close,Adj Close\n" + lines(D + ",{b},{a}"))
    assert_known(market, ["f"])
    assert market.closes["f"].tolist() == PRICES["B"].tolist()


def test_column_overrides_the_adjusted_close():
    assert_known(load("Date,Close,Adj Close\n" + lines(D + ",{a},{b}"), column="close"), ["f"])


def test_bars_in_an_unknown_language_are_not_four_assets():
    close = random_prices(pd.bdate_range("2021", periods=40), "c")["c"]
    both = pd.concat([close.shift().bfill(), close], axis=1)
    bars = pd.DataFrame(
        {
            "ag": both.iloc[:, 0],
            "uc": both.max(axis=1) + 1,
            "is": both.min(axis=1) - 1,
            "cau": close,
        }
    )
    with pytest.raises(AmbiguityError, match="--column") as doubt:
        load(bars)
    assert doubt.value.choices == ("ag", "uc", "is", "cau")
    np.testing.assert_allclose(load(bars, column="cau").returns["f"], close.pct_change()[1:])
    assert load(bars, assets=list(bars)).returns.shape[1] == 4


@pytest.mark.parametrize(
    "names",
    [
        ("NA", "TRUE"),
        ("0700", "7203"),
        ("LOW", "OPEN"),
        ("VOL", "T"),
        ("Value", "Growth"),
        ("Low Vol", "High Yield"),
        ("Small Value", "Big Value"),
        ("=1+1", "<b>x</b>"),
        ("USD", "EUR"),
        ("null", "nan"),
        ("MAR", "DEC"),
        ("ADJ", "SPY"),
        ("SON", "LOW"),
        ("Gold Price", "Oil Price"),
    ],
)
def test_names_stay_the_text_they_are(names):
    a, b = names
    assert_known(load(f"Date,{a},{b}\n" + BODY), names)
    assert_known(load(f",{a},{b}\n" + BODY), names)
    long = lines(f"{D},{a},{{a}}\n{D},{b},{{b}}")
    assert_known(load("date,ticker,close\n" + long), names)


def test_one_file_per_ticker():
    a, b = ("Date,Close\n" + lines(f"{D},{{{name}}}") for name in "ab")
    assert_known(load(named={"A.csv": a, "B.csv": b}))
    assert_known(load(named={"A/p.csv": a, "B/p.csv": b}), ["A/p", "B/p"])


def test_one_file_per_year_is_joined():
    assert_known(load("Date,A,B\n" + "".join(ROWS[:2]), "Date,A,B\n" + "".join(ROWS[2:])))


def test_prices_and_returns_in_separate_files():
    assert_known(load(PRICES[["A"]], "Date,B\n" + "".join(
        f"{day:%Y-%m-%d},{value}\n"
        for day, value in zip(PRICES.index[1:], ["2.5%", "2%", "0%", "10%"], strict=True)
    )))  # fmt: skip


def test_side_by_side_series_keep_their_own_dates():
    text = (
        "Date,A,Date,B\n2021-01-11,10,2021-01-11,20\n2021-01-12,11,2021-01-13,21\n"
        "2021-01-13,11,2021-01-14,21\n2021-01-14,12.1,,\n"
    )
    np.testing.assert_allclose(load(text).returns, [[0.1, 0], [0, 0.05], [0.1, 0]], atol=1e-12)


FRENCH = """This file was created using the 202012 database.
Missing data are indicated by -99.99 or -999.

  Average Value Weighted Returns -- Monthly
,Food ,Soda
202001,   1.50, -99.99
202002,  -8.00,  -4.00
202003,   3.25,   6.00

  Average Equal Weighted Returns -- Monthly
,Food ,Soda
202001,   2.50, -999
202002,  -9.00,  -5.00
202003,   4.25,   7.00

  Returns -- Annual
,Food ,Soda
  2018,  -12.00,  20.00
  2019,   25.00, -14.00
  2020,   13.00,  -9.00

Copyright 2020 Someone
"""


def test_the_first_of_several_tables_is_used_and_named():
    market = load(FRENCH)
    np.testing.assert_allclose(market.returns, [[0.015, np.nan], [-0.08, -0.04], [0.0325, 0.06]])
    assert str(market.returns.index[1].date()) == "2020-02-29"
    assert "table 1 (Average Value Weighted Returns -- Monthly) of 3" in said(market)


@pytest.mark.parametrize(
    ("table", "first", "periods"), [(2, 0.025, 12), ("equal weighted", 0.025, 12), ("3", -0.12, 1)]
)
def test_another_table_can_be_chosen(table, first, periods):
    market = load(FRENCH, table=table)
    assert (market.returns.iloc[0, 0], market.periods_per_year) == (first, periods)


@pytest.mark.parametrize("table", ["0", "4", "monthly"])
def test_a_table_that_is_absent_or_unclear_lists_the_choices(table):
    with pytest.raises(AmbiguityError, match=r"3 \(Returns -- Annual\)"):
        load(FRENCH, table=table)


@pytest.mark.parametrize(
    "text",
    [
        "X,A,B\nT1,0.01,-0.02\nT2,-0.03,0.04\nT3,0.02,0.01\n",
        "A,B\n0.01,-0.02\n-0.03,0.04\n0.02,0.01\n",
        ",A,B\n0,0.01,-0.02\n1,-0.03,0.04\n2,0.02,0.01\n",
        "Week,A,B\n1,0.01,-0.02\n2,-0.03,0.04\n3,0.02,0.01\nMean,0,0.01\n",
        "Weekly returns\nRows;3\n\nA;B\n0,01;-0,02\n-0,03;0,04\n0,02;0,01\n",
    ],
)
def test_undated_rows_need_their_frequency(text):
    with pytest.raises(AmbiguityError, match="--periods-per-year"):
        load(text)
    market = load(text, periods_per_year=52)
    assert market.returns.to_dict("list") == {"A": [0.01, -0.03, 0.02], "B": [-0.02, 0.04, 0.01]}


@pytest.mark.parametrize(("header", "names"), [("0,1\n", "01"), ("", ["f 1", "f 2"])])
def test_a_bare_matrix_loses_no_row(header, names):
    market = load(header + "0.01,-0.02\n-0.03,0.04\n0.02,0.01\n", periods_per_year=52)
    assert market.returns.shape == (3, 2)
    assert list(market.returns) == list(names)


def test_totals_and_text_columns_are_reported():
    market = load("Date,A,B,Note\n" + lines(D + ",{a},{b},fine") + "Total,5169,105.3,\n")
    assert_known(market)
    assert "line 7 (Total) is not read" in said(market)
    assert "'Note' holds text" in said(market)


@pytest.mark.parametrize("text", [CLEAN + ROWS[2], TWO_ASSETS["long"] + "2021-01-13,A,990\n"])
def test_a_repeated_row_is_reported_and_counts_once(text):
    market = load(text)
    assert_known(market)
    assert [date for _, date in found(market, "duplicate")] == ["2021-01-13"]


def test_a_fault_in_an_excluded_asset_does_no_harm():
    assert_known(load(CLEAN.replace("20.5", "oops"), exclude=["B"]), ["A"])


def test_a_file_that_mixes_currencies_says_so():
    text = "date,ticker,close,currency\n" + lines(D + ",A,{a},USD\n" + D + ",B,{b},EUR")
    assert "mixes currencies (USD, EUR)" in said(load(text))
    assert "mixes currencies ($, €)" in said(load("Date,A,B\n" + lines(D + ",${a},€{b}")))


@pytest.mark.parametrize("month", ["{d.month}", "{d:%b}"])
def test_year_and_month_in_columns_of_their_own(month):
    prices = PRICES.set_axis(pd.date_range("2020-11", periods=5, freq="ME"))
    market = load("Year,Month,A,B\n" + lines("{d.year}," + month + ",{a},{b}", prices))
    assert list(market.closes.itertuples()) == list(prices.itertuples())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("Date,A,B\n", "no rows of numbers"),
        ("Date,A,B\n" + ROWS[0], "takes two prices"),
        (CLEAN.replace("20.5", "ca. 20"), "line 3, B: 'ca. 20' is not a number"),
        (CLEAN.replace("20.5", "inf"), "line 3, B: 'inf' is not a number"),
        (CLEAN.replace("2021-01-13", "2021-13-45"), "line 4: '2021-13-45' is not a date"),
        (CLEAN.replace("2021-01-13", "13th"), "line 4: '13th' is not a date"),
        (CLEAN.replace("2021-01-13", ""), "line 4: the row has numbers but no date"),
        (CLEAN.replace("2021-01-13", "#N/A"), "line 4: '#N/A' is not a date"),
        (CLEAN.replace("2021-01-11", "2021-01-1x"), "line 2: '2021-01-1x' is not a date"),
        (CLEAN.replace("2021-01-15", "2021-01-1x"), "line 6: '2021-01-1x' is not a date"),
        (CLEAN.replace("1100.0", "1,100.0"), "line 3 has 4 cells"),
        (CLEAN.replace("1100.0,", ""), "line 3 has 2 cells"),
        (CLEAN[:-11], "line 6 has 2 cells"),
        ("Date,A,B\n" + BODY.replace(".", ","), "more cells than the header"),
        ("Date,Close\n" + lines(D + ",{b}").replace(".", ","), "more cells than the header"),
        (CLEAN.replace("1100.0", '"1100').replace("23.001", '23"'), "line 3: a quotation mark"),
        (CLEAN + "2021-01-13,991,20.91\n", "A is both 990 and 991 on 2021-01-13"),
        (TWO_ASSETS["long"] + "2021-01-13,A,991\n", "A is both 990 and 991 on 2021-01-13"),
        (TWO_ASSETS["long"] + "2021-01-18,,991\n", "line 12: the row names no asset"),
        ("Date,Time,Close\n" + lines(D + ",09:30,{a}\n" + D + ",16:00,{b}"), "each asset and day"),
        ("date,field,value\n" + lines(D + ",close,{a}\n" + D + ",volume,5"), "are not assets"),
        ("Pvm,Viim.,Vaihto\n" + lines(D + ",{a},3.4M"), "--column with one of Viim., Vaihto"),
        ("Date,A,A\n" + BODY, "A is both 1000 and 20"),
        ("Date,Close,SPY\n" + BODY, "--column with one of Close, SPY"),
        ("Date,Volume\n" + lines(D + ",{a}"), "no column of prices"),
        ("date,ticker,volume\n" + lines(D + ",A,{a}\n" + D + ",B,{b}"), "closing price"),
        ("<!DOCTYPE html><html>Too many requests</html>", "web page"),
        (bytes(range(256)), "not a CSV"),
    ],
)
def test_a_fault_is_named(text, message):
    with pytest.raises(InputError, match=message) as error:
        load(text)
    assert "f.csv" in str(error.value)


@pytest.mark.parametrize(
    "header",
    [
        "NAV,Shares Outstanding",
        "NAV per Share,Shares",
        "price,yield",
        "Last Price,SMAVG (15)",
        "单位净值,累计净值",
    ],
)
def test_facts_beside_a_price_are_not_assets(header):
    text, columns = f"Date,{header}\n" + BODY, header.split(",")
    with pytest.raises(AmbiguityError, match="--column") as doubt:
        load(text)
    assert list(doubt.value.choices) == columns
    assert_known(load(text, column=columns[0]), ["f"])
    assert_known(load(text, assets=columns), columns)


def test_facts_beside_each_security_ask_for_the_column():
    text = ",A,,B,\nDates" + ",Last,P/E" * 2 + "\n" + lines(D + ",{a},9.5,{b},8.5")
    with pytest.raises(AmbiguityError, match="--column with one of Last, P/E"):
        load(text)
    assert_known(load(text, column="Last"))


@pytest.mark.parametrize("header", ["NAV,GOOGL", "son,brk-b", "Value,Growth"])
def test_assets_named_like_prices_stay_assets(header):
    assert_known(load(f"Date,{header}\n" + BODY), header.split(","))


def test_a_first_row_with_an_unreadable_date_is_reported():
    market = load("Date,A,B\n########,990.5,19.5\n" + BODY)
    assert_known(market)
    assert market.warnings == ("f.csv, line 2 (########) is not read as data.",)


@pytest.mark.parametrize("exclude", [[], ["S0"], ["S120"]])
def test_hundreds_of_columns_keep_their_places(exclude):
    prices = random_prices(PRICES.index, [f"S{number}" for number in range(250)])
    expected = prices.drop(columns=exclude).pct_change()[1:]
    returns = load(prices, exclude=exclude).returns
    assert list(returns.columns) == list(expected.columns)
    np.testing.assert_allclose(returns, expected, atol=1e-12)
