"""The risk-free return of each row, from what was known when the row's period ran."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sharpe.arrays import Array, Mask
from sharpe.data.findings import Journal
from sharpe.data.layouts.detection import RawPanel, read_table
from sharpe.data.layouts.market_files import tables_of
from sharpe.data.layouts.tables import Table
from sharpe.data.parsing.source import Uploads
from sharpe.data.parsing.vocabulary import key
from sharpe.data.series.calendars import period_end, period_start
from sharpe.data.series.frequency import Days, same_frequency, usual_frequency
from sharpe.data.settings import DataSettings, RateUnit, ask
from sharpe.errors import AmbiguityError, InputError
from sharpe.text import listing
from sharpe.wording import option

_UNITS = {
    "annual-percent": "percent a year",
    "annual": "a fraction a year",
    "period-percent": "percent per row",
    "period": "a fraction per row",
}
# Bills quoted at a discount, with their days to maturity.
_DISCOUNTS = {"irx": 91, "dtb3": 91, "tb3ms": 91, "wtb3ms": 91, "dtb4wk": 28, "tb4wk": 28}
_DISCOUNTS |= {"dtb6": 182, "tb6ms": 182, "wtb6ms": 182}
_RATE_NAMES = ("rf", "riskfree", "riskfreerate")
_RATE_WORD = re.compile("|".join(["rate", "yield", "bill", "zins", "ibor", *_DISCOUNTS]))
_FRED_RATE = re.compile(r"[dw]?gs\d+(?:mo|m|yr)?|dff|fedfunds|effr|sofr.*|ir3tib.*|ecb.*|iudsoia")


@dataclass(frozen=True)
class RateSeries:
    """Fractions: annual yields as quoted on each day, or else the return of each period."""

    source: str
    days: Days
    values: Array
    annual: bool


def bond_equivalent(discount: Array, days_to_maturity: int = 91) -> Array:
    return 365 * discount / (360 - days_to_maturity * discount)


def read_rate_file(
    path: Path, settings: DataSettings, uploads: Uploads, journal: Journal
) -> RateSeries:
    reading, name = _find_rate(path, settings, uploads)
    panel = reading.panel
    if panel.days is None:
        raise InputError(f"The risk-free file {path} has no dates. Add them, or give one rate.")
    values = panel.values[:, panel.names.index(name)]
    days, values = panel.days[~np.isnan(values)], values[~np.isnan(values)]
    if not len(values):
        raise InputError(f"The risk-free file {path} has no numbers under {name}.")
    unit, frequency = settings.risk_free_unit, usual_frequency(days)
    if unit == "auto":
        unit = _unit(reading, name, values, frequency)
    if unit.endswith("percent") or reading.percent:
        values = values / 100
    annual = unit.startswith("annual")
    if not annual and frequency is None:
        raise InputError(f"The dates of {path} are irregular, so it cannot hold returns per row.")
    if (peak := np.abs(values).max() * (1 if annual else frequency or 1)) > 1:
        raise InputError(
            f"{name} in {path} reaches {peak:.0%} a year when read as {_UNITS[unit]}. "
            f"Check that it is a rate, and {option('data.risk_free_unit')}."
        )
    remark = ""
    if annual and key(name) in _DISCOUNTS:
        values = bond_equivalent(values, _DISCOUNTS[key(name)])
        remark = ", turned from a discount into a bond-equivalent yield"
    if annual and frequency in (12, 4, 1) and (days == period_start(days, "monthly")).all():
        # FRED dates a period's average by its first day, when it was not yet known.
        ends = period_end(days + int(365 / frequency) - 15, "monthly")
        days = np.busday_offset(ends, 0, roll="backward")
        remark += ", each known at the end of its period"
    journal.say(f"the risk-free rate is {name}, read as {_UNITS[unit]}{remark}.", str(path))
    return RateSeries(str(path), days, values, annual)


def rate_on_rows(series: RateSeries, days: Days, periods: float, journal: Journal) -> Array:
    """A yield counts from the row after its quote. A bill's return is fixed as its period opens."""
    step = round(365.25 / periods)
    opened = np.append(days[0] - step, days[:-1])
    if periods == 12 and days[0] >= period_end(days[:1], "monthly")[0] - 4:
        opened[0] = period_start(days[:1], "monthly")[0] - 1
    own = usual_frequency(series.days) or periods
    known, asked = series.days, opened
    annual = series.values
    if not series.annual:
        annual, asked = series.values * (periods if same_frequency(own, periods) else own), days
        known = period_start(known, "monthly") if own == 12 else known
    latest = known.searchsorted(asked, side="right") - 1
    rates = np.where(latest < 0, 0.0, annual[latest]) / periods
    if not series.annual and own > 1.25 * periods:
        rates = _compounded(series, opened, days, rates)
    age = (asked - known[latest]).astype(np.int64)
    fresh = 30 if own == 12 and not series.annual else max(7, 1.1 * 365.25 / own)
    _report(series, days, latest < 0, (latest >= 0) & (age > fresh), journal)
    return rates


def _compounded(series: RateSeries, opened: Days, days: Days, otherwise: Array) -> Array:
    growth = np.append(0, np.cumsum(np.log1p(series.values)))
    first, last = (series.days.searchsorted(edge, side="right") for edge in (opened, days))
    covered = (last > first) & (opened >= series.days[0] - 4) & (days <= series.days[-1] + 4)
    return np.where(covered, np.expm1(growth[last] - growth[first]), otherwise)


def _report(series: RateSeries, days: Days, early: Mask, old: Mask, journal: Journal) -> None:
    name, first, last = series.source, series.days[0], series.days[-1]
    if (early | old).all():
        raise InputError(
            f"The risk-free rate {name} runs from {first} to {last}, but the data from {days[0]} "
            f"to {days[-1]}. Use a series that covers the data, or one annual rate."
        )
    ended = old & (days > last)
    for rows, problem, rule in (
        (early, f"starts on {first}", "count it as 0"),
        (old & ~ended, "has gaps", "keep the rate before the gap"),
        (ended, f"ends on {last}, before the data", "keep its last value"),
    ):
        if rows.any():
            span = f"{rows.sum()} rows from {days[rows][0]} to {days[rows][-1]}"
            message = f"The risk-free rate {name} {problem}, so {span} {rule}."
            journal.warn(message, "rate", day=days[rows][0], setting="data.risk_free")


def _find_rate(path: Path, settings: DataSettings, uploads: Uploads) -> tuple[RawPanel, str]:
    """The column or sheet that is named as the rate, in any table, or else the first's only."""
    wanted, (tables, stem) = settings.risk_free_column, tables_of(path, uploads)

    def is_rate(name: str) -> bool:
        return name.casefold() == wanted.casefold() if wanted else key(name) in _RATE_NAMES

    outcomes: list[RawPanel | InputError] = []
    for table in tables:
        try:
            reading = _read(path, table, (tables[1:] and table.grid.sheet) or stem, settings)
        except InputError as error:
            outcomes.append(error)
            continue
        names = reading.panel.names
        found = list(filter(is_rate, names))
        if not found and any(map(is_rate, (table.grid.sheet, *reading.words))):
            found = names
        if len(found) == 1:
            return reading, found[0]
        outcomes.append(reading)
    if isinstance(first := outcomes[0], InputError):
        raise first
    read = [each for each in outcomes if isinstance(each, RawPanel)]
    offered = list(dict.fromkeys(name for each in read for name in each.panel.names))
    if len(first.panel.names) == 1 and not (wanted and tables[1:]):
        # Beside other sheets, the first one's column may as well be a price.
        word = key(offered[0])
        if len(offered) == 1 or _RATE_WORD.search(word) or _FRED_RATE.fullmatch(word):
            return first, offered[0]
    raise _column_doubt(path, offered)


def _read(path: Path, table: Table, name: str, settings: DataSettings) -> RawPanel:
    """The flags for the market's files apply only where this file leaves a doubt."""
    own = DataSettings()
    while True:
        try:
            return read_table(table, name, own, Journal())
        except AmbiguityError as doubt:
            flag = doubt.setting
            given = settings.risk_free_column if flag == "column" else getattr(settings, flag, None)
            if flag == "column" and given == own.column and doubt.choices:
                raise _column_doubt(path, doubt.choices) from None
            if flag not in ("date_order", "decimal", "column") or given == getattr(own, flag):
                raise
            own = own.model_copy(update={flag: given})


def _column_doubt(path: Path, names: Sequence[str]) -> AmbiguityError:
    return AmbiguityError(
        f"It is not clear which column of {path} is the risk-free rate. "
        f"Use {option('data.risk_free_column')} with one of {listing(names, 20)}.",
        "risk_free_column",
        names,
    )


def _unit(reading: RawPanel, name: str, values: Array, frequency: float | None) -> RateUnit:
    panel, peak = reading.panel, float(np.abs(values).max())
    market = [column for column, other in enumerate(panel.names) if key(other) == "mktrf"]
    if market and frequency:
        # French's factors, as published in percent or divided by 100.
        spread = np.nanstd(panel.values[:, market[0]]) * np.sqrt(frequency)
        return "period-percent" if spread > 1 else "period"
    fred = key(name) in _DISCOUNTS or _FRED_RATE.fullmatch(key(name))
    # No quote of such a series has more than two decimals until someone divides it by 100.
    divided = peak < 0.25 and not np.allclose(values, values.round(3), rtol=0, atol=1e-7)
    if (fred or "observation_date" in reading.words) and not divided:
        return "annual-percent"
    # Too large to be anything else: 50% a year, or 30% a year earned row by row.
    if peak > 0.5 and peak * (frequency or 12) > 30:
        return "annual-percent"
    doubt = f"The unit of {name} in {panel.source} is not clear from values such as {values[-1]:g}."
    raise ask(doubt, "risk_free_unit", _UNITS)
