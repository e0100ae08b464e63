import pandas as pd
import pytest

from sharpe.data import AmbiguityError
from sharpe.errors import InputError
from tests.data.reading import assert_known, lines, load, random_prices


def with_dates(*dates):
    return "Date;A\n" + "".join(f"{date};{100 + row}\n" for row, date in enumerate(dates))


def dates_of(market):
    return [str(day.date()) for day in market.closes.index]


@pytest.mark.parametrize(
    "form",
    [
        "{d:%Y-%m-%d} 00:00:00-05:00",
        "{d:%Y-%m-%d} 00:00:00+09:00",
        "{d:%Y-%m-%d}T21:00:00.000Z",
        "{d:%Y/%m/%d}",
        "{d:%Y}. {d.month}. {d.day}.",
        "{d:%Y}年{d.month}月{d.day}日",
        "{d:%Y%m%d}",
        "{d:%Y%m%d}.0",
        "{d:%d/%m/%Y}",
        "{d:%d.%m.%Y} 17.30.00",
        "{d.month}/{d.day}/{d:%Y} 4:00:00 PM",
        "{d.month}/{d.day}/{d:%y}",
        "{d:%d-%b-%y}",
        "{d:%d%b%Y}",
        "{d:%b %d, %Y}",
        "{d:%A, %B %d}th, 2021",
        "{d.day} janv. 2021",
        "{d.day}. Jänner 2021",
        "{d.day} de enero de 2021",
        "{d.day} января 2021 г.",
        "442{d.day:02}",
    ],
)
def test_forms_of_a_day(form):
    text = lines(form + ";{a};{b}")
    for day in range(11, 16):  # 44207 is 11 January 2021 in a spreadsheet
        text = text.replace(f"442{day};", f"{44196 + day};")
    assert_known(load("Date;A;B\n" + text))


@pytest.mark.parametrize("scale", [1, 1000])
def test_unix_times(scale):
    stamps = [(1610375400 + 86400 * day) * scale for day in range(3)]
    assert dates_of(load(with_dates(*stamps))) == ["2021-01-11", "2021-01-12", "2021-01-13"]


@pytest.mark.parametrize(
    "form", ["%Y%m", "%Y-%m", "%m/%Y", "%YM%m", "%b %Y", "%b-%y", "%B %Y", "%Y %b"]
)
def test_a_month_is_dated_by_its_last_day(form):
    months = pd.date_range("2019-12-31", periods=3, freq="ME")
    market = load(with_dates(*months.strftime(form)))
    assert dates_of(market) == ["2019-12-31", "2020-01-31", "2020-02-29"]
    assert market.periods_per_year == 12


def test_a_week_past_the_calendar_is_no_date():
    with pytest.raises(InputError, match="is not a date"):
        load("Date,A\n2021-W01,1\n9999-W99,2\n2021-W03,3\n")


def test_quarters_and_iso_weeks():
    assert dates_of(load(with_dates("2020Q4", "Q1 2021"))) == ["2020-12-31", "2021-03-31"]
    assert dates_of(load(with_dates("2020-W53", "2021-W01"))) == ["2021-01-01", "2021-01-08"]


def test_day_and_month_are_never_guessed():
    text = with_dates("01/02/2015", "01/03/2015", "01/04/2015")
    with pytest.raises(AmbiguityError, match=r"line 2: '01/02/2015'.*--date-order dmy or mdy"):
        load(text)
    assert load(text, date_order="dmy").periods_per_year == 12
    assert dates_of(load(text, date_order="mdy"))[0] == "2015-01-02"


def test_one_row_settles_the_order_for_all():
    assert dates_of(load(with_dates("11/02/2015", "12/02/2015", "13/02/2015")))[0] == "2015-02-11"


@pytest.mark.parametrize("form", ["%d/%m/%y", "%y/%m/%d", "%m/%d/%y"])
def test_two_digit_years_across_the_century(form):
    prices = random_prices(pd.bdate_range("1999-12-01", "2000-02-15"))
    assert list(load(prices.to_csv(date_format=form)).closes.index) == list(prices.index)


def test_local_midnight_written_in_utc_keeps_its_day():
    days = pd.bdate_range("2021-03-22", periods=10)
    stamps = days.tz_localize("Europe/London").tz_convert("UTC")
    assert dates_of(load(with_dates(*stamps))) == list(days.strftime("%Y-%m-%d"))


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        (["13/01/2015", "14/01/2015", "01/15/2015"], "'01/15/2015' is not a date when written day"),
        (["2015-10-01", "2015-11-01", "2015-12-01", "13/01/2015"], "swapped their day and month"),
        (["12-Jan", "13-Jan", "14-Jan", "15-Jan"], "has no year"),
        (["2015-02-27", "2015-02-28", "2015-02-29"], "'2015-02-29' is not a date"),
        (["2015-01-05 09:30", "2015-01-05 09:31", "2015-01-06 09:30"], "each asset and day"),
        (["1/5", "1/6", "1/7"], "'1/5' is not a date"),
    ],
)
def test_dates_that_cannot_be_trusted(dates, message):
    with pytest.raises(InputError, match=message):
        load(with_dates(*dates))
