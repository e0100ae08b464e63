"""Reads a column of dates, whose cells settle the order of day and month among themselves."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sharpe.arrays import Mask
from sharpe.data.parsing import input_size
from sharpe.data.parsing.date_shapes import (
    MONTH_END,
    Shape,
    full_year,
    number_shapes,
    written_shape,
)
from sharpe.data.parsing.numbers import Texts
from sharpe.data.series.frequency import Days, day_steps, weekdays
from sharpe.data.settings import DateOrder, ask
from sharpe.errors import InputError
from sharpe.wording import option

# Where the year, the month and the day stand.
_ORDERS = {"dmy": [2, 1, 0], "mdy": [2, 0, 1], "ymd": [0, 1, 2]}
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class DateColumn:
    """The cells of one column. With `numbers`, 201501 and 42005 count as dates too."""

    def __init__(self, source: str, cells: Texts, numbers: bool, from_1904: bool = False) -> None:
        encoded = cells.dictionary_encode()
        # A date may be written with a few times of day, and titles stand in this column too.
        input_size.check_limit(
            source, len(encoded.dictionary) // 3, input_size.MAX_DATES, "rows of dates"
        )
        self._texts: list[str] = encoded.dictionary.to_pylist()
        self.codes: NDArray[np.int32] = encoded.indices.to_numpy()
        self._shapes = [written_shape(text) for text in self._texts]
        if numbers:
            bare = number_shapes(self._texts, from_1904)
            self._shapes = [one or other for one, other in zip(self._shapes, bare, strict=True)]
        self.dated: Mask = np.array([shape is not None for shape in self._shapes])[self.codes]

    def read(
        self, rows: NDArray[np.intp], order: DateOrder, place: Callable[[int], str]
    ) -> tuple[Days, list[str]]:
        """The day of each of `rows`, and remarks on how they were read."""
        codes, used = pd.factorize(self.codes[rows])
        first = np.maximum.accumulate(codes).searchsorted(np.arange(len(used)))

        def cell(at: int) -> str:
            return f"{place(int(rows[first[at]]))}: {self._texts[used[at]]!r}"

        shapes = [self._shapes[code] or Shape((0, 0, 0)) for code in used]
        numbers = np.array([shape.numbers for shape in shapes])
        open_ = ~np.array([shape.settled for shape in shapes])
        days, remarks = _days(numbers), []
        if open_.any():
            places = np.flatnonzero(open_)
            if order == "auto" and not open_.all():
                _refuse_half_converted(days[~open_], numbers[places], cell(int(places[0])))
            days[places], chosen = _settle(numbers[places], order, lambda at: cell(int(places[at])))
            remarks.append(f"dates are {_ORDER_NAMES[chosen]}")
        if np.isnat(days).any():
            raise InputError(f"{cell(int(np.isnat(days).argmax()))} is not a date. Correct it.")
        _refuse_yearless(days, self._texts[used[0]], cell(0))
        late = np.array([shape.late_utc for shape in shapes])
        if (weekdays(days[late]) == 6).any() and not np.isin(weekdays(days[late]), (4, 5)).any():
            days[late] += 1
            remarks.append("UTC times from Sunday to Thursday are taken as the next local day")
        return days[codes], remarks


def _days(numbers: NDArray[np.int64]) -> Days:
    """Rows of year, month and day as days; NaT where there is no such day."""
    year, month, day = numbers.T
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    first, following = months.astype("datetime64[D]"), (months + 1).astype("datetime64[D]")
    days = np.where(day == MONTH_END, following - 1, first + (day - 1))
    valid = (month >= 1) & (month <= 12) & (year >= 1678) & (year <= 2200)
    return np.where(valid & (days >= first) & (days < following), days, np.datetime64("NaT", "D"))


def _in_order(numbers: NDArray[np.int64], order: str) -> Days:
    ordered = numbers[:, _ORDERS[order]]
    ordered[:, 0] = [full_year(year) for year in ordered[:, 0].tolist()]
    return _days(ordered)


def _settle(
    numbers: NDArray[np.int64], order: DateOrder, cell: Callable[[int], str]
) -> tuple[Days, str]:
    readings = {name: _in_order(numbers, name) for name in _ORDERS if order in ("auto", name)}
    valid = {name: days for name, days in readings.items() if not np.isnat(days).any()}
    if "ymd" in valid and len(valid) > 1:
        # 31/01/15 is rarely the year 31, so the rows' order may decide this, and only this.
        others = min(_disorder(days) for name, days in valid.items() if name != "ymd")
        if _disorder(valid["ymd"]) > others:
            del valid["ymd"]
        elif _disorder(valid["ymd"]) < others:
            valid = {"ymd": valid["ymd"]}
    if not valid:
        name = min(readings, key=lambda name: np.isnat(readings[name]).sum())
        wrong, says = cell(int(np.isnat(readings[name]).argmax())), option("data.date_order")
        rule = "the other rows are. Correct it" if order == "auto" else f"{says} says"
        raise InputError(f"{wrong} is not a date when written {_ORDER_NAMES[name]}, as {rule}.")
    (name, days), *rivals = valid.items()
    for _, other in rivals:
        if (differs := days != other).any():
            at = int(differs.argmax())
            doubt = f"{cell(at)} could be {days[at]} or {other[at]}, and no row settles it."
            raise ask(doubt, "date_order", valid)
    return days, name


def _disorder(days: Days) -> int:
    steps = day_steps(days)
    return int(min((steps > 0).sum(), (steps < 0).sum()))


def _refuse_half_converted(settled: Days, numbers: NDArray[np.int64], cell: str) -> None:
    """A spreadsheet of another country converts days 1 to 12, swapped, and leaves the rest."""
    day = (settled - settled.astype("datetime64[M]")).astype(np.int64) + 1
    if len(day) > 2 and (day <= 12).all() and (numbers[:, :2].max(axis=1) > 12).all():
        raise InputError(
            f"{cell} is text, while days 1 to 12 are true dates. A spreadsheet has probably "
            "swapped their day and month. Use the file as it was downloaded."
        )


def _refuse_yearless(days: Days, text: str, cell: str) -> None:
    """`5-Jan, 6-Jan` would otherwise read as January of one year after another."""
    shape = written_shape(text)
    if shape is None or shape.numbers[2] != MONTH_END or sum(map(str.isdigit, text)) > 2:
        return
    if len(days) > 2 and np.median(np.abs(day_steps(days))) > 300:
        raise InputError(f"{cell} has no year. Save the dates in full, as 2015-01-31.")
