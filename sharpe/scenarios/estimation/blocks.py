"""Splits the rows of a window into named blocks."""

import numpy as np

from sharpe.arrays import Array, Indices
from sharpe.scenarios.window import Window

_UNIT_MONTHS = (12, 6, 3, 1)
# Five years of trading days can fall a few rows short of 5 × 252.
_SLACK = 1.02


def split(window: Window, count: int, anchored: bool) -> dict[str, Array]:
    """Up to `count` blocks, each 1 on its own rows and 0 on the others.

    Anchored blocks take calendar years in turn, or shorter units in a short window. A row then
    keeps its block as the window moves or grows, so no trade comes from moving the edges alone.
    """
    length = len(window.returns)
    count = min(count, length)
    span = 12 * length / window.periods_per_year * _SLACK
    months = next((unit for unit in _UNIT_MONTHS if unit * count <= span), 0) if anchored else 0
    units = _calendar_units(window, months) if months else None
    if units is None or not ((units - units[0]) % count).any():
        units, months = np.arange(length) * count // length, 0
    starts = [0, *((units[1:] != units[:-1]).nonzero()[0] + 1).tolist()]
    numbers = units[starts].tolist()
    if months and window.dates is not None:
        names = [_unit_name(number, months) for number in numbers]
    else:
        names = stretch_names(window, starts, [*starts[1:], length])
    members: dict[int, list[str]] = {}
    for number, name in zip(numbers, names, strict=True):
        members.setdefault(number % count, []).append(name)
    turns = units % count
    return {_joined(names): (turns == turn).astype(float) for turn, names in members.items()}


def stretch_names(window: Window, starts: list[int], stops: list[int]) -> list[str]:
    """The first and last date of each run of rows, or their row numbers."""
    if window.dates is None:
        offset = window.origin + window.first_row
        pairs = zip(starts, stops, strict=True)
        return [f"rows {offset + start + 1} to {offset + stop}" for start, stop in pairs]
    ends = window.dates[starts + [stop - 1 for stop in stops]]
    days = np.datetime_as_string(ends, unit="D").tolist()
    return [f"{first} to {last}" for first, last in zip(days, days[len(starts) :], strict=False)]


def _calendar_units(window: Window, months: int) -> Indices:
    """The unit that each row lies in, counted from 1970, or from the first of undated rows."""
    if window.dates is not None:
        return window.dates.astype("datetime64[M]").astype(np.intp) // months
    rows = window.origin + window.first_row + np.arange(len(window.returns))
    return rows // max(1, round(window.periods_per_year * months / 12))


def _unit_name(number: int, months: int) -> str:
    years, part = divmod(number, 12 // months)
    suffix = {12: "", 6: f"-H{part + 1}", 3: f"-Q{part + 1}", 1: f"-{part + 1:02}"}[months]
    return f"{1970 + years}{suffix}"


def _joined(names: list[str]) -> str:
    if len(names) > 3:
        return f"{names[0]}, {names[1]}, ..., {names[-1]}"
    return " and ".join(names)
