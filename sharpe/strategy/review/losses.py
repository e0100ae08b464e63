"""What fixed weights would have lost in the past, and what a shock would cost them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from math import nan
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd

from sharpe.arrays import Array
from sharpe.data import MarketData
from sharpe.data.findings import row_name
from sharpe.data.series.cash_like import is_cash_like
from sharpe.data.series.gaps import holiday_rows
from sharpe.performance import drawdowns
from sharpe.scenarios import ScenarioSet
from sharpe.text import exact_percent, listing, percent

Portfolios: TypeAlias = Mapping[str, Mapping[str, float]]

WORST_MONTH, WORST_YEAR, DRAWDOWN = "Worst month", "Worst year", "Largest drawdown"

# Rows a year above which they are finer than months, and finer than weeks.
_MONTHLY, _WEEKLY = 13, 60
# A close this many days from a crisis's peak or trough may still stand for it.
_HOLIDAY_DAYS = 7
# A beta from fewer returns than this is noise.
_FEWEST_SHARED = 12
# With more of the portfolio missing than this, the rest says little about the whole.
_MOST_MISSING = 0.2


class Crisis(NamedTuple):
    """A fall between two closes, and its first and last month for data that has only months."""

    name: str
    peak: date
    trough: date
    months: tuple[str, str]

    @classmethod
    def of_period(cls, name: str, first: date, last: date) -> Self:
        """A period whose first and last day both count."""
        return cls(name, first - timedelta(days=1), last, (f"{first:%Y-%m}", f"{last:%Y-%m}"))


# The closing highs and lows of the S&P 500.
CRISES = (
    Crisis("1973–74 oil crisis", date(1973, 1, 11), date(1974, 10, 3), ("1973-01", "1974-09")),
    Crisis("1987 crash", date(1987, 8, 25), date(1987, 12, 4), ("1987-09", "1987-11")),
    Crisis("2000–02 dot-com bust", date(2000, 3, 24), date(2002, 10, 9), ("2000-04", "2002-09")),
    Crisis("2008 financial crisis", date(2007, 10, 9), date(2009, 3, 9), ("2007-11", "2009-02")),
    Crisis("2020 Covid crash", date(2020, 2, 19), date(2020, 3, 23), ("2020-02", "2020-03")),
    Crisis("2022 rate shock", date(2022, 1, 3), date(2022, 10, 12), ("2022-01", "2022-09")),
)


class Loss(NamedTuple):
    """A change in value and when it came, or NaN and why it is unknown."""

    change: float
    detail: str


@dataclass(frozen=True, eq=False)
class Losses:
    """Changes in the value of each portfolio (column) in each event (row). A loss is negative.

    All but the shocks are hindsight: the weights are restored after every return, at no cost,
    through all the data in which each of their assets has prices.

    Attributes:
        changes: Fractions of the value, not annual. NaN where the data does not tell.
        details: The dates of each change, or why it is unknown.
        crises: The rows that are crises which the data spans.
        shocks: The rows that are shocks.
        replayed: The first and last date of each portfolio's history, as text.
    """

    changes: pd.DataFrame
    details: pd.DataFrame
    crises: tuple[str, ...]
    shocks: tuple[str, ...]
    replayed: Mapping[str, str]

    def to_dict(self) -> dict[str, Any]:
        """The `losses` of `sharpe optimize --json`, by portfolio and then by event."""
        return {
            str(name): {
                str(event): {"change": change, "detail": self.details.loc[str(event), str(name)]}
                for event, change in column.items()
            }
            for name, column in self.changes.to_dict().items()
        }


class Replay:
    """One portfolio's return in each row of a market; NaN where an asset of it has none."""

    def __init__(
        self, market: MarketData, weights: Mapping[str, float], borrowing_spread: float = 0.0
    ) -> None:
        self.market, self._weights, self._spread = market, weights, borrowing_spread
        self.lacking = [asset for asset in weights if asset not in market.returns.columns]
        self._held = [asset for asset in weights if asset not in self.lacking]
        self._columns = market.returns.columns.get_indexer(pd.Index(self._held))
        cash = 1 - sum(weights.values())
        rate = market.risk_free.to_numpy() + (cash < 0) * borrowing_spread / market.periods_per_year
        invested = market.returns[self._held].to_numpy() @ [weights[a] for a in self._held]
        # Short or borrowed positions can lose more than there is, which ends the portfolio.
        self.returns: Array = np.maximum(invested + cash * rate, -1.0) + (
            nan if self.lacking else 0
        )
        known = np.flatnonzero(~np.isnan(self.returns))
        self.rows = range(known[0], known[-1] + 1) if len(known) else range(0)

    @property
    def unknown(self) -> Loss:
        if self.lacking:
            return Loss(nan, f"the data lacks {listing(self.lacking, 3)}")
        return Loss(nan, "its assets share no dates")

    def over(self, rows: range) -> Loss:
        """The change through some rows, if every asset was quoted at both their ends."""
        if self.lacking:
            return self.unknown
        quoted = self.market.from_quotes[:, self._columns]
        slack = holiday_rows(self.market.periods_per_year)
        listed = self.market.returns[self._held].iloc[rows.start : rows.stop].notna().to_numpy()
        opened = quoted[max(rows.start - 1 - slack, 0) : rows.start].any(axis=0)
        # An asset's first return has no quoted one before it, but starts from a price.
        opened |= ~quoted[: rows.start].any(axis=0)
        closed = quoted[max(rows[-1] - slack, rows.start) : rows.stop].any(axis=0)
        if not (covered := listed.all(axis=0) & opened & closed).all():
            absent = [self._held[place] for place in np.flatnonzero(~covered)]
            why = f"no prices then for {listing(absent, 3)}"
            if (share := sum(abs(self._weights[asset]) for asset in absent)) <= _MOST_MISSING:
                rest = {asset: self._weights[asset] for asset in self._held if asset not in absent}
                change = Replay(self.market, rest, self._spread).over(rows).change
                why += f"; with that {percent(share, 1)} in cash, it is {percent(change, 1)}"
            return Loss(nan, why)
        change = float(np.prod(1 + self.returns[rows.start : rows.stop])) - 1
        return Loss(change, span_text(self.market, rows))

    def drawdown(self, rows: range) -> Loss:
        """The largest fall from a high. The starting value is the first high."""
        below = drawdowns(returns := np.append(0.0, self.returns[rows.start : rows.stop]))
        if not (trough := int(below.argmin())):
            return Loss(0.0, "it never fell")
        peak = int(np.cumprod(1 + returns[:trough]).argmax())
        return Loss(float(below[trough]), span_text(self.market, rows[peak:trough]))

    def worst(self, months: int) -> Loss:
        """The worst calendar month (1) or year (12); without dates, the worst run that long."""
        per_year = self.market.periods_per_year
        length = per_year * months / 12
        if round(length, 1) < 1:
            return Loss(nan, "the returns are too far apart")
        if len(self.rows) < round(length):
            return Loss(nan, "the history is too short")
        growth = 1 + self.returns[self.rows.start : self.rows.stop]
        index = self.market.returns.index[self.rows.start : self.rows.stop]
        if not isinstance(index, pd.DatetimeIndex):
            runs = np.lib.stride_tricks.sliding_window_view(growth, round(length)).prod(axis=1)
            first = int(runs.argmin())
            rows = self.rows[first : first + round(length)]
            return Loss(float(runs[first]) - 1, span_text(self.market, rows))
        periods = np.asarray(index).astype("datetime64[M]" if months == 1 else "datetime64[Y]")
        names, starts = np.unique(periods, return_index=True)
        changes = np.multiply.reduceat(growth, starts) - 1
        part = np.zeros(len(names), dtype=bool)
        # Months differ in their count of rows by about this much.
        part[[0, -1]] = (
            np.diff(starts, append=len(growth))[[0, -1]] < (0.85 + months / 100) * length
        )
        # A few days' gain at either end of the data is no worst year, but their loss counts.
        place = int(np.where(part & (changes >= 0), np.inf, changes).argmin())
        return Loss(float(changes[place]), f"{'part of ' * int(part[place])}{names[place]}")


def span_text(market: MarketData, rows: range) -> str:
    """The dates of the first and the last of some returns."""
    index = market.returns.index
    first, last = (row_name(index[row]) for row in (rows[0], rows[-1]))
    if isinstance(index, pd.DatetimeIndex) and round(market.periods_per_year) == 12:
        first, last = first[:7], last[:7]  # a month's return is not that of its last day
    return first if len(rows) == 1 else f"{first} to {last}"


def crisis_rows(market: MarketData, crisis: Crisis) -> range | None:
    """The returns that make up a crisis, or None unless the data spans the whole of it."""
    index = market.returns.index
    if not isinstance(index, pd.DatetimeIndex):
        return None
    if market.periods_per_year < _MONTHLY:
        months = np.asarray(index).astype("datetime64[M]")
        first, last = np.array(crisis.months, dtype="datetime64[M]")
        rows = range(int(months.searchsorted(first)), int(months.searchsorted(last, "right")))
        return rows if len(rows) == (last - first).astype(int) + 1 else None
    days = np.asarray(index).astype("datetime64[D]")
    ends = []
    for day in (crisis.peak, crisis.trough):
        away = (days - np.datetime64(day)).astype(int)
        # A day's close stands until the next one; of two weekly closes the nearer is the better.
        daily = market.periods_per_year > _WEEKLY
        row = int(away.searchsorted(0, "right")) - 1 if daily else int(np.abs(away).argmin())
        if row < 0 or abs(away[row]) > _HOLIDAY_DAYS or (away[-1] < 0 and day == crisis.trough):
            return None
        ends.append(row + 1)
    return range(*ends) or None


def losses(
    portfolios: Portfolios,
    replays: Mapping[str, Replay],
    crises: Iterable[Crisis],
    shocks: Sequence[Mapping[str, float]],
    source: MarketData | ScenarioSet,
) -> Losses:
    """Every event for every portfolio. With scenarios for a `source` there are only shocks."""
    events: dict[str, list[Loss]] = {}
    if isinstance(source, MarketData):
        for crisis in crises:
            if rows := crisis_rows(source, crisis):
                events[crisis.name] = [replay.over(rows) for replay in replays.values()]
    spanned = tuple(events)
    if replays:
        columns = zip(*map(_worst, replays.values()), strict=True)
        events |= dict(zip((WORST_MONTH, WORST_YEAR, DRAWDOWN), map(list, columns), strict=True))
    shocked = {shock_name(shock): list(_shocked(portfolios, shock, source)) for shock in shocks}
    events |= shocked

    def table(part: int) -> pd.DataFrame:
        cells = [[loss[part] for loss in row] for row in events.values()]
        return pd.DataFrame(cells, index=list(events), columns=list(portfolios))

    replayed = {n: span_text(r.market, r.rows) for n, r in replays.items() if r.rows}
    return Losses(table(0).astype(float), table(1), spanned, tuple(shocked), replayed)


def shock_name(shock: Mapping[str, float]) -> str:
    moves = (
        f"{asset} {'falls' if move < 0 else 'rises'} {exact_percent(abs(move))}"
        if move
        else f"{asset} stays flat"
        for asset, move in shock.items()
    )
    return f"If {' and '.join(moves)}"


def _worst(replay: Replay) -> tuple[Loss, Loss, Loss]:
    if not replay.rows:
        return replay.unknown, replay.unknown, replay.unknown
    return replay.worst(1), replay.worst(12), replay.drawdown(replay.rows)


def _shocked(
    portfolios: Portfolios, shock: Mapping[str, float], source: MarketData | ScenarioSet
) -> Iterator[Loss]:
    held = dict.fromkeys(asset for weights in portfolios.values() for asset in weights)
    moves = {asset: _carried(asset, shock, source) for asset in held} | dict(shock)
    for weights in portfolios.values():
        if unknown := [asset for asset in weights if np.isnan(moves[asset])]:
            yield Loss(nan, f"too few returns of {listing(unknown, 3)}")
        else:
            change = sum(weight * moves[asset] for asset, weight in weights.items())
            yield Loss(max(change, -1.0), "other assets move by their betas")


def _carried(asset: str, shock: Mapping[str, float], source: MarketData | ScenarioSet) -> float:
    """The asset's move by its regression on the shocked assets. It can lose no more than all."""
    if isinstance(source, MarketData):
        # A bill fund hardly moves, so a beta to it is noise, which a shock would multiply.
        still = is_cash_like(source.returns[list(shock)].to_numpy(), source.periods_per_year)
        shock = {name: shock[name] for name, cash in zip(shock, still, strict=True) if not cash}
        if not shock:
            return 0.0
    names = [*shock, asset]
    if isinstance(source, MarketData):
        if asset not in source.returns.columns:
            return nan
        values = source.returns[names].to_numpy()
        shared = values[~np.isnan(values).any(axis=1)]
        if len(shared) < _FEWEST_SHARED + len(shock):
            return nan
        covariance = np.cov(shared, rowvar=False)
    elif asset in source.assets:
        covariance = source.nominal.risk.block(np.array([source.assets.index(n) for n in names]))[0]
    else:
        return nan
    betas = np.linalg.lstsq(covariance[:-1, :-1], covariance[:-1, -1], rcond=None)[0]
    return max(float(betas @ list(shock.values())), -1.0)
