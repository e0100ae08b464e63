import numpy as np
import pytest

from sharpe.data import AmbiguityError, parse_numbers
from sharpe.errors import InputError
from tests.data.reading import load


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1 234,5", 1234.5),
        ("1\u202f234\u00a0567,5 €", 1234567.5),
        ("1'234.50", 1234.5),
        ("12,34,567.5", 1234567.5),
        ("$1,234.50", 1234.5),
        ("-$4.91", -4.91),
        ("($1,200.50)", -1200.5),
        ("12.5-", -12.5),
        ("−0,5", -0.5),
        ("CHF 12.5", 12.5),
        ("１２．５", 12.5),
        ('="12.5"', 12.5),
        ("1,5E-03", 0.0015),
        ("+3 %", 0.03),
    ],
)
def test_numbers_as_people_write_them(cell, value):
    assert parse_numbers([cell], "x").tolist() == [pytest.approx(value, rel=1e-15)]


def test_missing_marks():
    cells = ["", ".", "-", "null", "NaN", "N/A", "#N/A Invalid Security", "#DIV/0!", "2"]
    np.testing.assert_array_equal(parse_numbers(cells, "x"), [np.nan] * 8 + [2])


@pytest.mark.parametrize("cell", ["1.2.3", "12abc", "1e999", "0x10", "5M", "1 2", "1,234"])
def test_what_is_no_clear_number_is_refused(cell):
    with pytest.raises(InputError, match="weights"):
        parse_numbers([cell], "weights")


def test_a_mark_that_reads_both_ways_is_asked_for():
    text = "Date;A\n2021-01-11;1.234\n2021-01-12;1.240\n2021-01-13;1.250\n"
    with pytest.raises(AmbiguityError, match=r"could be 1\.234 or 1234\. Use --decimal"):
        load(text)
    assert load(text, decimal="comma").closes["A"].tolist() == [1234, 1240, 1250]
    assert load(text.replace(";", ",")).closes["A"].tolist() == [1.234, 1.24, 1.25]


def test_other_columns_settle_the_mark():
    text = "Date;Close;Change %\n2021-01-11;998;0,1%\n2021-01-12;1.002;0,4%\n"
    assert load(text).closes["f"].tolist() == [998, 1002]


def test_two_decimal_marks_in_one_table_are_refused():
    with pytest.raises(InputError, match="line 4, A: '1,7' has another decimal mark"):
        load("Date;A\n2021-01-11;1.5\n2021-01-12;1.6\n2021-01-13;1,7\n")


def test_a_long_run_of_blanks_is_no_number():
    with pytest.raises(InputError, match="is not a number"):
        parse_numbers(["1" + " " * 5000 + "x"], "x")
