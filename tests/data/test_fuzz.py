"""A short run of scripts/fuzz.py, whose long runs are made by hand."""

import runpy
from pathlib import Path

import pytest

from sharpe import InputError
from sharpe.rebalance import read_holdings
from tests.data.reading import load

SCRIPT = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "fuzz.py"))


@pytest.mark.parametrize("target", SCRIPT["TARGETS"])
def test_mutated_input_is_read_or_refused(target):
    outcomes = [SCRIPT["attempt"](target, str(seed)) for seed in range(40)]
    assert [(content, error) for content, error in outcomes if error] == []


def test_a_crash_is_noticed(monkeypatch):
    monkeypatch.setitem(SCRIPT["TARGETS"], "broken", (lambda content, _: content[10**6], ["a"]))
    assert isinstance(SCRIPT["attempt"]("broken", "0")[1], IndexError)


def test_cash_above_a_table_may_have_a_note_but_no_second_number():
    def cash(line):
        text = f"{line}\n\nCode,Stock,Units held,Price (pence),Value (£)\nA,Ay,3,900,27\n"
        return read_holdings("f.csv", {"f.csv": text.encode()}).cash

    assert cash("Total cash:,5000.50,settled") == cash("Total cash:,5000.50") == 5000.5
    with pytest.raises(InputError, match=r"cash as both 5 and 000\.50"):
        cash("Total cash:,5,000.50")


def test_a_column_of_dates_that_belongs_to_another_table_is_refused():
    text = "Price,Close,Close,Volume,Volume\nTicker,A,B,A,B\nDate,,,,\n"
    text += "2021-01-11,50.94,19.58A,,,B,\n"
    text += "Date,PX_LAST,,Date,PX_LAST\n"
    text += "".join(f"2021-01-{day},5{day}.5,,{day} Jan 2021,1{day}.5\n" for day in range(11, 19))
    with pytest.raises(InputError, match="has no date in this table"):
        load(text)
