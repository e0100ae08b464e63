from hypothesis import given
from hypothesis import strategies as st

from sharpe.text import from_cell, listing, printable, suggestion, to_cell


@given(st.text("'=+-@\t\r a1", max_size=5))
def test_a_cell_is_never_a_formula_and_reads_back(text):
    assert not to_cell(text).lstrip().startswith(("=", "+", "-", "@"))
    assert from_cell(to_cell(text)) == text


def test_terminal_controls_are_spelt_out():
    assert printable("\x1b[31mé\u202e") == "\\x1b[31mé\\u202e"


def test_lists_are_cut_and_typos_get_a_hint():
    assert listing("ABCD", most=2) == "A, B and 2 more"
    assert suggestion("apl", ["AAPL", "MSFT"]) == " Did you mean 'AAPL'?"
    assert suggestion("zzz", ["AAPL"]) == ""
