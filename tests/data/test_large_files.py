"""A long file that is read in pieces must give what it gives when read whole."""

import pandas as pd
import pytest

from sharpe.data.layouts import large_files, market_files
from sharpe.errors import InputError
from tests.data.reading import load, random_prices

WIDE = random_prices(pd.bdate_range("2021", periods=200), [f"S{n}" for n in range(16)]).round(2)
LONG = WIDE.rename_axis(columns="ticker").stack().rename("close").reset_index()
BY_TICKER = LONG.sort_values("ticker", kind="stable")
TEXT = LONG.to_csv(index=False, lineterminator="\n")
ROWS = TEXT.splitlines(keepends=True)
FILES = {
    "by date": TEXT,
    "by ticker": BY_TICKER.to_csv(index=False),
    "shuffled": LONG.sample(frac=0.9, random_state=0).to_csv(index=False),
    "from Windows": "\ufeffMy prices\r\n\r\n"
    + LONG.to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y", lineterminator="\r\n"),
    "quoted, with a total": LONG.to_csv(index=False, quoting=1) + "Total,,5\n",
    "a repeated row": TEXT + ROWS[1],
    "adjusted": LONG.assign(adjusted=LONG["close"] ** 1.1).to_csv(index=False),
    "dividends": LONG.assign(dividends=(LONG.index % 701 == 700) * 0.5).to_csv(index=False),
    "currencies": BY_TICKER.assign(currency=["USD"] * 1600 + ["EUR"] * 1600).to_csv(index=False),
    "Parquet": LONG.to_parquet(),
}
UNLIKE = {
    "a second table": TEXT + "\nEstimates\ndate,ticker,value\n" + "".join(ROWS[1:]),
    "wide": pd.concat([WIDE] * 4).set_axis(pd.bdate_range("2010", periods=800)).to_csv(),
    "UTF-16": TEXT.encode("utf-16"),
}


@pytest.fixture
def small_pieces(monkeypatch):
    """Call it to have small files read in pieces. It gives the list of what was so read."""
    used = []

    def read(*arguments):
        with monkeypatch.context() as patch:
            patch.setattr(large_files, "PIECE_ROWS", 700)
            used.append(large_files.read_in_pieces(*arguments))
        return used[-1]

    def start():
        monkeypatch.setattr(market_files, "read_in_pieces", read)
        return used

    return start


@pytest.mark.parametrize("name", [*FILES, *UNLIKE])
@pytest.mark.parametrize("assets", [(), ("S15", "S2")])
def test_pieces_give_what_the_whole_gives(name, assets, small_pieces):
    content = (FILES | UNLIKE)[name]
    whole, used = load(content, assets=assets), small_pieces()
    market = load(content, assets=assets)
    assert (used[0] is not None) == (name in FILES)
    pd.testing.assert_frame_equal(market.returns, whole.returns)
    pd.testing.assert_frame_equal(market.closes, whole.closes)
    assert (market.reading, market.warnings) == (whole.reading, whole.warnings)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2021-08-02,S1,oops\n", "line 2501, close: 'oops' is not a number"),
        ("2021-01-01,S0,5\n", "S0 is both .* on 2021-01-01"),
        (",S1,5\n", "line 2501: the row has numbers but no date"),
    ],
)
def test_a_fault_in_a_later_piece_names_its_line(row, message, small_pieces):
    small_pieces()
    with pytest.raises(InputError, match=message):
        load("".join([*ROWS[:2500], row, *ROWS[2501:]]))


def test_a_bad_row_at_a_cut_is_no_footnote(small_pieces):
    small_pieces()
    cut = TEXT.count("\n", 0, len(TEXT) // 4)
    for line in range(cut - 1, cut + 3):
        with pytest.raises(InputError, match=f"line {line + 1}: the row has numbers but no date"):
            load("".join([*ROWS[:line], " " * 10 + ROWS[line][10:], *ROWS[line + 1 :]]))
