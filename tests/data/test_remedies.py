"""Each setting that a reader's error offers is followed, and must give the right returns."""

import numpy as np
import pandas as pd
import pytest

from sharpe.errors import InputError
from sharpe.wording import worded
from tests.data.reading import load, random_prices
from tests.data.test_files import workbook

DAYS = pd.bdate_range("2021-01-11", periods=41, name="Date")
PRICES = random_prices(DAYS, "AB", 0.02).round(2)
RETURNS = PRICES.pct_change()[1:]
A, B, TRUE = PRICES["A"], PRICES["B"], RETURNS["A"]
SHORT = PRICES[["A"]][:5]
BARS = pd.DataFrame({"A": A, "o": A.shift().bfill()})
BARS = BARS.assign(h=BARS[["A", "o"]].max(axis=1) + 1, l=BARS[["A", "o"]].min(axis=1) - 1)
ROWS = [[day.date(), a] for day, a in A.items()]
ONLY_A = {"assets": "A"}

# The file, the settings that it is first read with, and the value to give each remedy.
CASES = {
    "day or month": (
        SHORT.set_axis([f"0{day}/02/2021" for day in range(1, 6)]),
        {},
        {"date_order": "dmy"},
    ),
    "the wrong order": (
        A.to_csv(date_format="%d/%m/%Y"),
        {"date_order": "mdy"},
        {"date_order": "dmy"},
    ),
    "no dates": (
        A.set_axis(pd.Index([f"day {n}" for n in range(41)], name="Date")),
        {},
        {"periods_per_year": 252},
    ),
    "thousands": ((A / 50).to_csv(sep=";", float_format="%.3f"), {}, {"decimal": "point"}),
    "unknown encoding": (A, {"encoding": "klingon"}, {"encoding": "utf-8"}),
    "wrong encoding": (
        A.rename("é").to_csv().encode("cp1252"),
        {"encoding": "utf-8"},
        {"encoding": "cp1252"},
    ),
    "no such column": (
        PRICES.set_axis(["Close", "Open"], axis=1),
        {"column": "Bid"},
        {"column": "Close"},
    ),
    "a price beside facts": (
        PRICES.set_axis(["NAV", "Net assets"], axis=1),
        {},
        {"column": "NAV", "assets": "NAV"},
    ),
    "bars": (BARS, {}, {"column": "A", **ONLY_A}),
    "some % signs": (
        pd.DataFrame({"A": TRUE.map("{:.8%}".format), "B": RETURNS["B"]}),
        {},
        {"column": "A", "exclude": "B"},
    ),
    "% signs on prices": (TRUE.map("{:.8%}".format), {"kind": "prices"}, {"kind": "auto"}),
    "prices beside returns": (
        pd.DataFrame({"A": TRUE, "B": B[1:]}),
        {},
        {**ONLY_A, "exclude": "B", "kind": None},
    ),
    "log returns beside simple ones": (
        pd.DataFrame({"A": TRUE, "B log return": RETURNS["B"]}),
        {},
        {**ONLY_A, "exclude": "B log return", "kind": "returns"},
    ),
    "fractions called percent": (TRUE.rename("A (%)"), {}, {"kind": "returns"}),
    "a fund named like a rate": (
        A.div(10).rename("SOFR"),
        {},
        {"assets": "SOFR", "risk_free": None},
    ),
    "no such table": (workbook(One=ROWS, Two=ROWS), {"table": "Three"}, {"table": "Two"}),
    "a faulty sheet": (workbook(One=[*ROWS, [DAYS[0].date(), 1]], Two=ROWS), {}, {"table": "Two"}),
}


def offered(*contents, **settings):
    """The settings that the error names, with any values that it gives them."""
    named = {}

    def wording(key, values):
        named[key] = values
        return f"<{key}>"

    with worded(wording), pytest.raises(InputError) as error:
        load(*contents, **settings)
    return {k.removeprefix("data."): v for k, v in named.items() if f"<{k}>" in str(error.value)}


@pytest.mark.parametrize("case", CASES)
def test_every_remedy_gives_the_right_returns(case):
    content, first, remedies = CASES[case]
    offers = offered(content, **first)
    assert set(offers) == set(remedies)
    for key, value in remedies.items():
        if value is None:
            continue  # it is offered for another case than this
        assert not offers[key] or value in offers[key]
        returns = load(content, **first | {key: value}).returns.iloc[:, 0]
        np.testing.assert_allclose(
            returns, TRUE[: len(returns)], atol=1e-3 if key == "decimal" else 1e-9
        )
        assert len(returns) == (4 if case == "day or month" else 40)


def test_a_rate_that_was_given_as_data_works_as_the_rate():
    rate = pd.Series(3.6, DAYS, name="DGS3MO")
    assert "risk_free" in offered(PRICES, rate)
    market = load(PRICES, named={"r.csv": rate}, risk_free="r.csv")
    np.testing.assert_allclose(market.risk_free, 0.036 / 252)


@pytest.mark.parametrize(
    ("rates", "first", "remedy"),
    [
        ({"Short": 3.6, "Long": 4.5}, {}, {"risk_free_column": "Short"}),
        ({"Bills": 0.036}, {}, {"risk_free_unit": "annual"}),
        ({"Bills": 3.6}, {"risk_free_unit": "period"}, {"risk_free_unit": "annual-percent"}),
    ],
)
def test_every_remedy_gives_the_right_rate(rates, first, remedy):
    settings = {"named": {"r.csv": pd.DataFrame(rates, DAYS)}, "risk_free": "r.csv", **first}
    assert set(offered(PRICES, **settings)) == set(remedy)
    np.testing.assert_allclose(load(PRICES, **settings | remedy).risk_free, 0.036 / 252)
