"""Words for rows, amounts and frequencies."""

from typing import Any

import numpy as np
import pandas as pd

from sharpe.text import number


def shown(labels: Any) -> Any:
    """One or more row labels as users see them: dates, or else row numbers counted from 1."""
    dated = isinstance(labels, pd.Timestamp) or np.asarray(labels).dtype.kind == "M"
    return labels if dated else labels + 1


def amount(money: float) -> str:
    """Whole units, unless the amount is so small that they would hide its growth."""
    return number(money, 0 if abs(money) >= 100 or float(money).is_integer() else 2)


def is_daily(periods_per_year: float) -> bool:
    return periods_per_year >= 200
