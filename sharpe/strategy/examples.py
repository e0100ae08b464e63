"""Strategies to start from: the bundled sample, simulated funds and well-known lists of tickers."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from sharpe.scenarios import Stress
from sharpe.strategy.review.losses import CRISES

SIMULATED_FILE = "simulated-funds.csv"

_INDUSTRIES = {
    "NoDur": "Consumer staples",
    "Durbl": "Consumer durables",
    "Manuf": "Manufacturing",
    "Enrgy": "Energy",
    "Chems": "Chemicals",
    "BusEq": "Business equipment",
    "Telcm": "Telecoms",
    "Utils": "Utilities",
    "Shops": "Retail",
    "Hlth": "Health care",
    "Money": "Finance",
    "Other": "Other industries",
}
# Each fund's annual growth, its beta to the stock market and the annual volatility of its own.
_FUNDS = {
    "SIM-LARGE": (0.095, 1.0, 0.04),
    "SIM-SMALL": (0.100, 1.15, 0.11),
    "SIM-WORLD": (0.080, 0.85, 0.09),
    "SIM-REIT": (0.075, 0.75, 0.13),
    "SIM-GOLD": (0.060, 0.05, 0.15),
    "SIM-BOND": (0.034, 0.02, 0.055),
}
_MARKET_VOLATILITY, _CRISIS_FALL = 0.14, 0.25
_FIRST_DAY, _DAYS_A_YEAR = "2016-01-04", 261
# Over this many first rows the luck is taken out, so that each fund grows as stated.
_CENTRED_ROWS = 9 * _DAYS_A_YEAR


@dataclass(frozen=True)
class Example:
    """`changes` are by dotted key, from the default settings."""

    note: str
    changes: Mapping[str, Any]

    def files(self) -> dict[str, bytes]:
        return {name: simulated_prices(date.today()) for name in self.changes.get("data.files", ())}


def _from_yahoo(what: str, tickers: str) -> Example:
    changes = {"data.tickers": tickers.split(), "data.risk_free": "^IRX"}
    return Example(f"Example: {what}, from Yahoo", changes)


SAMPLE = "12 US industries (real returns)"
SIMULATED = "Simulated funds (good for orders)"
EXAMPLES = {
    SAMPLE: Example(
        "Example: Kenneth French's US industries",
        {"data.rename": _INDUSTRIES},
    ),
    SIMULATED: Example(
        "Example: SIMULATED prices of funds that do not exist",
        {"data.files": [SIMULATED_FILE], "data.risk_free": "2%"},
    ),
    "Stocks, bonds and gold (Yahoo)": _from_yahoo(
        "funds of stocks, bonds, property and gold", "SPY EFA EEM IEF TLT TIP VNQ GLD"
    ),
    "Three index funds (Yahoo)": _from_yahoo(
        "funds of US stocks, other stocks and US bonds", "VTI VXUS BND"
    ),
    "US sectors (Yahoo)": _from_yahoo(
        "funds of nine US sectors", "XLB XLE XLF XLI XLK XLP XLU XLV XLY"
    ),
}


# Stresses to start from. Each hits every asset.
STRESS_PRESETS = (
    Stress(name="Diversification fails", correlation=0.5),
    Stress(name="Market panic", volatility=2, correlation=0.3),
    Stress(name="Lean years", return_cut=0.02),
)


def simulated_prices(today: date) -> bytes:
    """A CSV file of daily closes up to the day before `today`. A later day only adds rows."""
    days = pd.bdate_range(_FIRST_DAY, today - timedelta(days=1), name="date")
    growth, beta, own = np.array(list(_FUNDS.values())).T
    noise = np.random.default_rng(3).normal(size=(len(days), 1 + len(_FUNDS))) / _DAYS_A_YEAR**0.5
    market = _MARKET_VOLATILITY * noise[:, 0]
    for crisis in CRISES:
        if (during := (days.date > crisis.peak) & (days.date <= crisis.trough)).any():
            market[during] += np.log1p(-_CRISIS_FALL) / during.sum() - market[during].mean()
    moves = np.outer(market, beta) + noise[:, 1:] * own
    moves += np.log1p(growth) / _DAYS_A_YEAR - moves[:_CENTRED_ROWS].mean(axis=0)
    prices = pd.DataFrame(50 * np.exp(moves.cumsum(axis=0)), days, list(_FUNDS))
    return prices.to_csv(float_format="%.2f").encode()
