import io

import numpy as np
import pandas as pd
import pytest

from tests.cli.running import run
from tests.data.reading import PRICES, load, random_prices

SPLIT = random_prices(pd.bdate_range("2021", periods=300), ["=1+1", "[red]x", "\x1b[2J"])
SPLIT.iloc[150:, 1] /= 4
SPLIT.iloc[:20, 0] = np.nan


@pytest.fixture
def path(tmp_path):
    SPLIT.to_csv(tmp_path / "p.csv")
    return tmp_path / "p.csv"


def test_the_report_says_how_it_read_and_what_is_suspect(path):
    result = run("data", path)
    assert result.code == 0
    for words in ("prices", "299 daily returns", "2021-02-01", "jump: [red]x", "4-for-1"):
        assert words in result.out
    assert "\x1b" not in result.out


def test_csv_is_exact_and_reads_back(path):
    text = run("data", path, "--csv").out
    assert text.startswith("date,'=1+1,[red]x,")
    printed = pd.read_csv(io.StringIO(text), index_col=0, dtype=str).astype(float)
    np.testing.assert_array_equal(printed, SPLIT.pct_change(fill_method=None)[1:])
    again = load(text).returns
    np.testing.assert_array_equal(again, printed)
    assert again.columns[0] == "=1+1"


def test_json(path):
    document = run("data", path, "--json").json
    assert (document["format"], document["rows"], document["start"]) == (1, 299, "2021-01-04")
    assert document["coverage"][0]["returns"] == 279
    assert [(each["kind"], each["date"]) for each in document["findings"]] == [
        ("jump", "2021-07-30")
    ]


def test_the_same_warning_reaches_optimize(path):
    (warning,) = run("data", path, "--json").json["warnings"]
    assert warning in run("optimize", path, "--json").json["warnings"]


def test_exit_codes(path, yahoo):
    yahoo.list("A", PRICES["A"])
    assert run("data", "--tickers", "A", "--cache", yahoo.cache).code == 0
    assert run("data", "--tickers", "A,NOPE", "--cache", yahoo.cache).code == 5
    assert run("data", path, "--risk-free", "3").code == 2
