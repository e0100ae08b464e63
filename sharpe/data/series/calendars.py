"""Puts assets with different calendars or frequencies on the same rows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sharpe.arrays import Array, Indices
from sharpe.data.findings import Journal
from sharpe.data.series.frequency import Days, frequency_name, usual_frequency, weekdays
from sharpe.data.series.gaps import only_closures
from sharpe.data.series.panel import Panel
from sharpe.data.settings import Resampling
from sharpe.errors import AmbiguityError, InputError
from sharpe.text import listing
from sharpe.wording import option

PERIODS: dict[Resampling, float] = {"weekly": 52.0, "monthly": 12.0}
_DAILY = 252.0
_FEWEST_QUOTES = 4  # fewer show no frequency
# A quote that is on average this many days older than its row is explained by weekends alone.
_WEEKEND_LAG = 2.2
# Past these, two assets' returns share too little of their period to be compared.
_LARGEST_LAG: dict[Resampling, float] = {"weekly": 3.5, "monthly": 7.0}


def period_start(days: Days, period: Resampling) -> Days:
    if period == "weekly":
        return np.asarray(days - weekdays(days).astype("timedelta64[D]"))
    return days.astype("datetime64[M]").astype("datetime64[D]")


def period_end(days: Days, period: Resampling) -> Days:
    if period == "weekly":
        return period_start(days, period) + 6
    return (days.astype("datetime64[M]") + 1).astype("datetime64[D]") - 1


def dated_by_close(panels: Sequence[Panel], resampling: bool, journal: Journal) -> list[Panel]:
    """Move weekly and monthly rows that bear their period's first day to its last.

    This matters only beside other calendars, so panels that are all dated alike stay as they are.
    """
    closing = [_closing_days(panel) for panel in panels]
    if not resampling and all(days is not None for days in closing):
        return list(panels)
    for panel, days in zip(panels, closing, strict=True):
        if days is not None:
            journal.say(
                "rows bear their period's first day and are moved to its last.", panel.source
            )
    return [p if d is None else replace(p, days=d) for p, d in zip(panels, closing, strict=True)]


def _closing_days(panel: Panel) -> Days | None:
    days = panel.days
    if days is None or not (panel.bars or not panel.is_price.any()):
        return None
    frequency = usual_frequency(days)
    if frequency == 12 and ((days - period_start(days, "monthly"))[:-1].astype(int) < 4).all():
        closing = period_end(days, "monthly")
    elif frequency == 52 and panel.bars and np.isin(weekdays(days[:-1]), (6, 0, 1)).all():
        closing = period_start(days + 1, "weekly") + 4
    else:
        return None
    # Yahoo adds a row for today to the unfinished period.
    if closing[-1] == closing[-2]:
        closing[-2:] = days[-2:]
    return closing


def align(
    panel: Panel, resample: Resampling | None, journal: Journal, history: Days | None = None
) -> Panel:
    """Rows on which every asset's values span the same time.

    `history` has the days of the whole source, which show when its markets are closed.
    """
    assert panel.days is not None
    frequencies = _frequencies(panel)
    found = sorted(set(frequencies[frequencies > 0].tolist()), reverse=True)
    if resample is not None:
        if found and found[-1] < PERIODS[resample]:
            monthly, drop = option("data.resample", "monthly"), option("data.resample")
            remedy = f"Use {monthly}." if found[-1] == 12 else f"Drop {drop}."
            slowest = _assets_at(panel, frequencies, found[-1])
            raise InputError(f"{slowest} cannot be made {resample}. {remedy}")
        journal.say(f"Resampled to {resample} rows, each dated by its last quote.")
        return _whole_periods(
            panel, frequencies, resample, panel.days if history is None else history, journal
        )
    if len(found) > 1:
        choices = [period for period, count in PERIODS.items() if count <= found[-1]]
        remedy = f"Use {option('data.resample', choices[0])}, or leave" if choices else "Leave"
        raise AmbiguityError(
            "The data mixes frequencies:"
            f" {'; '.join(_assets_at(panel, frequencies, f) for f in found)}. {remedy} some out"
            f" with {option('data.exclude')}.",
            "resample" if choices else "",
            choices,
        )
    if not found:
        return panel
    if found[0] == _DAILY:
        return _on_weekdays(panel, journal)
    period: Resampling = "weekly" if found[0] > 12 else "monthly"
    starts = _group_starts(period_start(panel.days, period))
    quotes = np.add.reduceat(~np.isnan(panel.values), starts, dtype=np.intp)
    if len(starts) == len(panel.days) or (quotes[1:-1] > 1).any():
        return panel
    journal.say(f"Rows of the same {period.removesuffix('ly')} are matched, whatever their day.")
    _check_lags(panel, starts, period, journal)
    return _fold(panel, starts)


def _frequencies(panel: Panel) -> Array:
    """Each asset's own rows per year, with all daily calendars alike; 0 where it is unclear."""
    assert panel.days is not None
    days, quoted = panel.days, ~np.isnan(panel.values)

    def frequency(own: Days) -> float:
        frequency = usual_frequency(own) if len(own) >= _FEWEST_QUOTES else None
        return _DAILY if frequency and frequency > 52 else frequency or 0.0

    frequencies = np.full(len(panel.names), frequency(days))
    for column in np.flatnonzero(~quoted.all(axis=0)):
        frequencies[column] = frequency(days[quoted[:, column]])
    return frequencies


def _assets_at(panel: Panel, frequencies: Array, frequency: float) -> str:
    names = [name for name, own in zip(panel.names, frequencies, strict=True) if own == frequency]
    return f"{listing(names, 3)} ({frequency_name(frequency)})"


def _on_weekdays(panel: Panel, journal: Journal) -> Panel:
    """Beside assets that rest, one that trades every day has its weekend counted on Monday."""
    assert panel.days is not None
    weekend = weekdays(panel.days) > 4
    if not weekend.any():
        return panel
    quoted = ~np.isnan(panel.values)
    listed = np.logical_or.accumulate(quoted) & np.logical_or.accumulate(quoted[::-1])[::-1]
    rests = listed[weekend].any(axis=0) & (10 * quoted[weekend].sum(0) < listed[weekend].sum(0))
    if not rests.any():
        return panel
    traded = quoted[:, rests].any(axis=1)
    near = np.convolve(traded, np.ones(7))[3:-3] > 0
    holiday = ~traded & near & listed[:, rests].any(axis=1)
    kept = np.flatnonzero(~weekend & ~holiday)
    names = [panel.names[column] for column in np.flatnonzero(quoted[weekend].any(axis=0))]
    journal.say(
        f"{listing(names, 3)} also trades on weekends, and others do not. Its moves on their "
        "closed days count on the next trading day."
    )
    return _fold(panel.rows(slice(kept[-1] + 1)), np.append(0, kept[:-1] + 1))


def _whole_periods(
    panel: Panel, frequencies: Array, period: Resampling, history: Days, journal: Journal
) -> Panel:
    days = panel.days
    assert days is not None
    starts = _group_starts(period_start(days, period))
    _check_lags(panel, starts, period, journal)
    folded = _fold(panel, starts)
    unit = period.removesuffix("ly")
    finer = (frequencies > PERIODS[period]) | (frequencies == 0)
    # Prices lose their first period anyway, as the base of the next.
    first = days[np.isnan(panel.values).argmin(axis=0)]
    opening = period_start(first, period)
    late = (
        finer
        & ~panel.is_price
        & (np.busday_count(opening, first) > np.where(frequencies == 52, 4, 1))
    )
    for day in np.unique(first[late]):
        alike = late & (first == day)
        traded = days[~np.isnan(panel.values[:, alike.argmax()])]
        late[alike] = not only_closures(opening[alike.argmax()], day - 1, traded)
    if late.any():
        columns = np.flatnonzero(late)
        folded.values[np.isnan(folded.values).argmin(axis=0)[columns], columns] = np.nan
        names = listing((panel.names[column] for column in columns), 3)
        journal.say(f"The first {unit} of {names} is incomplete, so it is left out.")
    last = days[-1:]
    if (frequencies == 52).all():
        following = last + 7
    elif (weekdays(days[-7:]) > 4).sum() == 2:
        following = last + 1
    else:
        following = np.busday_offset(last, 1, roll="backward")
    closing = period_end(last, period)[0]
    on_weekdays = not (frequencies == 52).all() and (weekdays(days[-7:]) < 5).all()
    if finer.any() and following[0] <= closing:
        if on_weekdays and only_closures(following[0], closing, history):
            return folded
        journal.say(f"The last {unit} is unfinished on {last[0]}, so it is left out.")
        return folded.rows(slice(-1))
    return folded


def _check_lags(panel: Panel, starts: Indices, period: Resampling, journal: Journal) -> None:
    """Quotes that share a row must have been taken at about the same time."""
    assert panel.days is not None
    latest = _latest_rows(panel.values, starts)
    ends = np.append(starts[1:], len(panel.days)) - 1
    lags = (panel.days[ends, None] - panel.days[latest]).astype(np.int64)
    seen = latest >= 0
    usual = (lags * seen).sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
    usual[seen.sum(axis=0) < _FEWEST_QUOTES] = 0
    column = int(usual.argmax())
    if usual[column] <= _WEEKEND_LAG:
        return
    name, unit = panel.names[column], period.removesuffix("ly")
    message = f"{name} is quoted about {usual[column]:.0f} days before the others in each {unit}"
    if usual[column] > _LARGEST_LAG[period]:
        raise InputError(
            f"{message}, so their returns span different times. If its rows hold closing values "
            f"under the first day of the {unit}, date them by the last; else use daily data."
        )
    journal.warn(
        f"{message}, which understates its correlations.", "gap", name, code="quoted-earlier"
    )


def _group_starts(keys: Days) -> Indices:
    return np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))


def _latest_rows(values: Array, starts: Indices) -> Indices:
    """Per group and asset, the last row with a quote, or -1."""
    rows = np.where(np.isnan(values), -1, np.arange(len(values))[:, None])
    return np.asarray(np.maximum.reduceat(rows, starts))


def _fold(panel: Panel, starts: Indices) -> Panel:
    """One row for each group of rows: the last price, or the compounded return."""
    assert panel.days is not None
    latest = _latest_rows(panel.values, starts)
    values = np.take_along_axis(panel.values, latest, axis=0)
    if not panel.is_price.all():
        growth = 1 + np.nan_to_num(panel.values[:, ~panel.is_price])
        values[:, ~panel.is_price] = np.multiply.reduceat(growth, starts) - 1
    values[latest < 0] = np.nan
    ends = np.append(starts[1:], len(panel.days)) - 1
    return replace(panel, days=panel.days[ends], values=values, closes=None)
