"""Makes use of a file's column of dividends, or says why it does not."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sharpe.arrays import Array
from sharpe.data.findings import Journal
from sharpe.data.series.adjustments import check_adjustments, on_rows, surprise
from sharpe.data.series.events import Events
from sharpe.data.series.frequency import Days
from sharpe.data.series.panel import Panel
from sharpe.data.settings import DataSettings
from sharpe.errors import InputError
from sharpe.wording import option

# In log-odds: how clearly the prices must fall on the ex-dates, or fail to. More is needed to
# overrule yfinance, whose Close includes the dividends whenever it gives no Adj Close.
_CLEAR, _CLEAR_AGAINST_YFINANCE = 5.0, 12.0
_LARGEST_YIELD = 0.25  # a year
_TINY = 1e-30  # the ratio of any price to a smaller one could overflow


def with_dividends(
    panel: Panel,
    events: Mapping[str, Events],
    from_yfinance: bool,
    settings: DataSettings,
    journal: Journal,
) -> Panel:
    """Prices whose returns include the dividends, with the prices as quoted in `closes`."""
    paying = [at for at, name in enumerate(panel.names) if name in events]
    if not paying or panel.days is None:
        return panel
    values, closes = panel.values.copy(), panel.values if panel.closes is None else panel.closes
    for at in paying:
        asset, rows = panel.names[at], np.minimum(values[:, at], closes[:, at]) > _TINY
        if rows.sum() < 2:
            continue
        days, prices, quoted = panel.days[rows], values[rows, at], closes[rows, at]
        if np.array_equal(prices, quoted):
            yields = _yields(events[asset], days, prices)
            if _are_added(asset, days, prices, yields, from_yfinance, settings, journal):
                growth = np.cumprod(np.append(1, 1 + yields * prices[:-1] / prices[1:]))
                values[rows, at] = prices * growth / growth[-1]
        elif from_yfinance:
            repair = not settings.no_repair
            checked = check_adjustments(asset, days, prices, quoted, events[asset], repair=repair)
            values[rows, at] = checked.prices
            journal.repairs += checked.repairs
    return replace(panel, values=values, closes=closes)


def _yields(events: Events, days: Days, prices: Array) -> Array:
    """What is paid on each row but the first, as a share of the price before it."""
    paid = on_rows(events.dividends, days) + on_rows(events.gains, days)
    return paid[1:-1] / prices[:-1]


def _are_added(
    asset: str,
    days: Days,
    prices: Array,
    yields: Array,
    from_yfinance: bool,
    settings: DataSettings,
    journal: Journal,
) -> bool:
    if not yields.any():
        return False
    if settings.dividends == "add" and not ((yields >= 0) & (yields < 1)).all():
        day = days[1:][((yields < 0) | (yields >= 1)).argmax()]
        raise InputError(
            f"The dividend of {asset} on {day} is negative or larger than its price. Give it in "
            f"the unit of the price, or use {option('data.dividends', 'ignore')}."
        )
    if settings.dividends != "auto":
        done = "added to" if settings.dividends == "add" else "left out of"
        journal.say(f"The dividends are {done} the returns, as {option('data.dividends')} says.")
        return settings.dividends == "add"
    odds = _odds_of_falling(prices, yields)
    # Adjusted prices are never whole cents, unless someone has rounded them.
    presumed = from_yfinance and not np.allclose(prices, prices.round(2), rtol=1e-7, atol=0)
    if odds > (_CLEAR_AGAINST_YFINANCE if presumed else _CLEAR) and settings.column is None:
        journal.warn(
            f"The price of {asset} falls by its dividends, so they are added to its returns. "
            f"{option('data.dividends', 'ignore')} leaves them out.",
            asset=asset,
            code="dividends-added",
            severity="info",
        )
        return True
    if odds < -_CLEAR or (presumed and odds < _CLEAR):
        journal.say(
            "the prices include the dividends already, so these are not added again. "
            f"{option('data.dividends', 'add')} would add them.",
            asset,
        )
        return False
    annual = yields.sum() * 365.25 / max(int((days[-1] - days[0]).astype(int)), 365)
    if not 0 < annual < _LARGEST_YIELD:
        journal.warn(
            f"The dividends of {asset} are not in its returns. They would come to {annual:.0%} a "
            "year, so they seem to be annual amounts, or in another unit than the price.",
            asset=asset,
            code="dividends-unused",
        )
        return False
    journal.warn(
        f"The dividends of {asset} ({annual:.1%} a year) are not in its returns, "
        "unless its prices were adjusted for them. If the prices are as quoted and each dividend "
        f"is paid on its row, use {option('data.dividends', 'add')}; else use "
        f"{option('data.dividends', 'ignore')}.",
        asset=asset,
        code="dividends-unused",
        setting="data.dividends",
        value="add",
    )
    return False


def _odds_of_falling(prices: Array, yields: Array) -> float:
    """The log-odds that the price falls by each dividend, against that it does not."""
    moves, paid = prices[1:] / prices[:-1] - 1, yields > 0
    if 2 * paid.sum() > len(paid) or not ((yields >= 0) & (yields < 1)).all():
        return 0.0
    moves -= np.median(moves[~paid])
    # For Student's t, the median size is 0.74 of the scale.
    scale = max(float(np.median(np.abs(moves[~paid]))) / 0.74, 1e-5)
    return surprise(moves[paid] / scale) - surprise((moves + yields)[paid] / scale)
