"""Panels written in random dialects read back equal."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

from tests.data.reading import load, random_prices

NAMES = ["AAPL", "NA", "0700", "BRK.B", "Société Générale", "TRUE", "A, Inc.", "LOW", "7203", "^N"]
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%b %d, %Y", "%d-%b-%y"]
MARKS = [("", "."), (",", "."), ("", ","), (".", ","), (" ", ","), ("'", ".")]


def written(prices, rng):
    """The files that hold `prices` in a random layout and dialect."""

    def pick(options):
        return options[rng.integers(len(options))]

    form, (group, mark), blank = pick(DATES), pick(MARKS), pick(["", "null", "NA", ".", "#N/A"])
    money, separator = pick(["{}", "{}", "${}", "{} €"]), pick(",;\t|")

    def number(value):
        text = f"{value:,.4f}".translate({ord(","): group, ord("."): mark})
        return blank if np.isnan(value) else money.format(text)

    def file(header, rows):
        rows = rows[:: pick([1, -1])]
        rows.insert(rng.integers(len(rows)), pick([[], [""] * len(header)]))
        above = pick([[], [["Prices"], []], [["Source", "Desk 4"], ["Run", "2024-05-06"], []]])
        below = pick([[], [[], ["Data as of 6 May 2024; all rights reserved"]]])
        text = io.StringIO()
        quoting, end = pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), pick(["\n", "\r\n", "\r"])
        writer = csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=end)
        writer.writerows([*above, header, *rows, *below])
        return text.getvalue().encode(pick(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))

    cells = prices.map(number).set_axis(prices.index.strftime(form))
    match pick(["wide", "long", "bars"]):
        case "wide":
            return {"p.csv": file(["Date", *prices], [list(row) for row in cells.itertuples()])}
        case "long":
            rows = [[name, day, cell] for name in cells for day, cell in cells[name].items()]
            return {"p.csv": file(["Ticker", "Date", "Close"], rows)}
    header = ["Date", "Open", "Close", "Volume"]
    return {
        f"{name}.csv": file(header, [[day, number(5), c, "900"] for day, c in cells[name].items()])
        for name in cells
    }


@pytest.mark.parametrize("seed", range(120))
def test_round_trip(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    if seed % 2:
        # As in a large file, the threads' slabs then end inside cells and lines.
        monkeypatch.setattr("sharpe.data.parsing.delimited._SLAB", seed)
        monkeypatch.setattr("sharpe.data.layouts.cells._CELLS_AT_ONCE", seed // 4)
    freq = rng.choice(["B", "W-FRI", "ME"])
    days = pd.date_range("2015-01-05", periods=rng.integers(20, 60), freq=str(freq))
    names = rng.choice(NAMES, rng.integers(1, 6), replace=False).tolist()
    prices = (random_prices(days, names, seed=seed) * 10.0 ** rng.integers(-1, 4)).round(4)
    prices.iloc[:, 1:] = prices.iloc[:, 1:].mask(
        rng.random((len(days), 1)) < np.full(len(names) - 1, 0.1)
    )
    market = load(named=written(prices, rng))
    assert sorted(market.closes) == sorted(names)
    assert list(market.closes.index) == list(days)
    np.testing.assert_allclose(market.closes[names], prices, rtol=1e-14)
    expected = prices.ffill().pct_change(fill_method=None).where(prices.notna())[1:]
    np.testing.assert_allclose(market.returns[names].where(expected.notna()), expected, atol=1e-13)
