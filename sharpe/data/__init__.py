"""Market data from files, Yahoo or the bundled sample, as simple returns."""

from sharpe.data.findings import DataWarning, Finding
from sharpe.data.load import load_market, load_returns
from sharpe.data.market import MarketData
from sharpe.data.parsing.numbers import parse_numbers
from sharpe.data.parsing.rows import read_rows
from sharpe.data.parsing.source import read_source
from sharpe.data.series.cash_like import is_cash_like
from sharpe.data.series.events import Dividend, Repair, Split
from sharpe.data.settings import DataSettings
from sharpe.errors import AmbiguityError
from sharpe.fields.section import Section

__all__ = [
    "AmbiguityError",
    "DataSettings",
    "DataWarning",
    "Dividend",
    "Finding",
    "MarketData",
    "Repair",
    "Section",
    "Split",
    "is_cash_like",
    "load_market",
    "load_returns",
    "parse_numbers",
    "read_rows",
    "read_source",
]
