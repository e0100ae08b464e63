"""Finds the number of rows in a year from the dates."""

from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sharpe.errors import AmbiguityError
from sharpe.wording import option

Days: TypeAlias = NDArray[np.datetime64]

# Periods in a year, by the shortest and longest usual step in days.
_STEPS = {52: (5, 9), 26: (13, 15), 12: (26, 35), 4: (85, 96), 2: (176, 190), 1: (355, 375)}
_NAMES = {52: "weekly", 26: "fortnightly", 12: "monthly", 4: "quarterly", 2: "half-yearly"}
_TICKS_A_DAY = {unit: 86_400 * 1000**power for power, unit in enumerate(("s", "ms", "us", "ns"))}
# The most days from one row to the next that a closure explains, but for the lunar New Year.
LONGEST_HOLIDAY = 12
# So many steps in a row, each above or below these multiples of the usual, are no holidays.
_OTHER_FREQUENCIES = ((12, 2.5, 0.4), (4, 3.9, 0.26))


def days_of(index: pd.Index) -> Days:
    if not isinstance(index, pd.DatetimeIndex) or index.tz is not None:
        return index.to_numpy().astype("datetime64[D]")
    # Dividing the ticks is several times quicker than NumPy's conversion.
    days: Days = (np.asarray(index).view(np.int64) // _TICKS_A_DAY[index.unit]).view("M8[D]")
    return days


def is_daily(periods_per_year: float) -> bool:
    """Even a market with many holidays opens on this many days a year."""
    return periods_per_year >= 200


def same_frequency(one: float, other: float) -> bool:
    """Markets have from about 240 to 260 trading days a year, and calendars differ by far more."""
    return 0.8 < one / other < 1.25


def frequency_name(periods_per_year: float) -> str:
    if is_daily(periods_per_year):
        return "daily"
    if periods_per_year == 1:
        return "annual"
    return _NAMES.get(round(periods_per_year), f"{periods_per_year:g} times a year")


def usual_frequency(days: Days) -> float | None:
    """Periods in a year by the usual step between rising dates; None if it fits no calendar."""
    steps = day_steps(days)
    if not len(steps):
        return None
    step = np.sort(steps)[(len(steps) - 1) // 2]
    if step == 1 or (step < 5 and len(steps) < 5):
        short = steps[steps <= LONGEST_HOLIDAY]
        open_days = 365.25 * len(short) / short.sum()
        if open_days < 280 or np.is_busday(days).all():
            return 252.0 if open_days > 200 or len(steps) < 60 else float(round(open_days))
        return 365.0 if open_days > 345 else float(round(open_days))
    return next((float(n) for n, (low, high) in _STEPS.items() if low <= step <= high), None)


def infer_frequency(days: Days, source: str) -> float:
    """Periods in a year, or an error if the dates are irregular or change frequency."""
    periods = usual_frequency(days)
    if periods is None:
        raise AmbiguityError(
            f"The dates of {source} follow no daily, weekly, monthly, quarterly or annual calendar."
            f" Use {option('data.resample', 'weekly', 'monthly')}, or"
            f" {option('data.periods_per_year')}.",
            "periods_per_year",
        )
    spacing = day_steps(days) * (periods / 365.25)
    fastest, slowest = spacing.min(), spacing.max()
    for rows, slow, fast in _OTHER_FREQUENCIES:
        if len(spacing) <= rows or (fast <= fastest and slowest <= slow):
            continue
        side = (spacing > slow).astype(float) - (spacing < fast)
        other = abs(np.convolve(side, np.ones(rows), "valid")) == rows
        if other.any():
            raise AmbiguityError(
                f"The rows of {source} are mostly {frequency_name(periods)}, but not around"
                f" {days[other.argmax() + 1]}. Use {option('data.resample', 'weekly', 'monthly')},"
                f" or use {option('data.start')} and {option('data.end')} to keep one frequency.",
                "resample",
                ("weekly", "monthly"),
            )
    return periods


def day_steps(days: Days) -> NDArray[np.int64]:
    """The days from each date to the next."""
    numbers = days.view(np.int64)
    return numbers[1:] - numbers[:-1]


def undated_error(source: str) -> AmbiguityError:
    return AmbiguityError(
        f"The rows of {source} have no dates. Use {option('data.periods_per_year')}: "
        "252 for trading days, 52 for weeks, 12 for months.",
        "periods_per_year",
        ("252", "52", "12"),
    )


def weekdays(days: Days) -> NDArray[np.int64]:
    """Monday is 0."""
    return (days.astype(np.int64) + 3) % 7
