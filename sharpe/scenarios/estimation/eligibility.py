"""Which assets a decision may hold, and what to tell about the others."""

import numpy as np

from sharpe.arrays import Array, Indices, Mask
from sharpe.data.series.cash_like import STILL_VOLATILITY, is_cash_like
from sharpe.errors import InputError
from sharpe.fields.values import span_rows
from sharpe.names import Universe
from sharpe.notices import Notice
from sharpe.scenarios.settings import ScenarioSettings
from sharpe.scenarios.window import FEWEST_ROWS, Window
from sharpe.text import listing
from sharpe.wording import option

_USUAL_HISTORY = "3y"  # what fund ratings ask for
_MOST_NAMED = 50  # a longer list is no longer read
_ROUNDING = 1e-12
_NOTABLE_YIELD = 0.001  # a rate of 0 is near enough to less than this
_FEWEST_TO_HALVE = 6  # in a shorter list, half is only an asset or two
_CASH = "cash-like"


def eligible(window: Window, settings: ScenarioSettings) -> tuple[Mask, tuple[str, ...]]:
    """Which assets may be held: those that still trade, have enough history and are not cash.

    Args:
        window: The returns that the decision sees.
        settings: Its `min_history`, `cash_volatility` and `not_cash` are used.

    Returns:
        True for each asset that is kept, and the notices that name the others. If most are
        lost, or half of six or more, one grave notice names them all.
    """
    returns = window.returns
    if len(returns) < FEWEST_ROWS:
        raise InputError(
            f"The window has {len(returns)} returns, but estimates need at least {FEWEST_ROWS}. "
            "Use a longer window or more data."
        )
    doubts = []
    cash = is_cash_like(returns, window.periods_per_year, settings.cash_volatility)
    if (cash | np.isnan(returns[-1])).all():
        # With nothing else to buy, steady funds are the investments.
        still = is_cash_like(returns, window.periods_per_year, STILL_VOLATILITY)
        if (moving := cash & (~still | _rises_and_falls(returns))).any():
            cash = cash & ~moving
            message = "Every asset moves as little as cash does. Check the returns' units."
            doubts.append(Notice(message, "all-steady"))
    if settings.not_cash:
        places = Universe(window.assets).places(settings.not_cash, option("scenarios.not_cash"))
        steady, cash = cash, cash.copy()
        cash[places] = False
        if (invested := (steady & ~cash).nonzero()[0]).size and not (steady & cash).any():
            doubts += _unpaid_rate(window, invested)

    reasons = _too_short(window, cash, settings) | {_CASH: (cash, "constant or cash-like")}
    kept, left_out = np.ones(len(window.assets), dtype=bool), []
    for code, (applies, reason) in reasons.items():
        if len(columns := (applies & kept).nonzero()[0]):
            names = [window.assets[column] for column in columns]
            notice = Notice(
                f"Left out {listing(names, _MOST_NAMED)}: {reason}.", code, assets=names
            )
            left_out.append(_with_remedy(notice, window, columns, settings))
            kept[columns] = False
    lost = len(kept) - int(np.count_nonzero(kept))
    if 2 * lost > len(kept) or 2 * lost == len(kept) >= _FEWEST_TO_HALVE:
        left_out = [_most_left_out(left_out, len(kept))]
    return kept, (*left_out, *doubts)


def _too_short(
    window: Window, cash: Mask, settings: ScenarioSettings
) -> dict[str, tuple[Mask, str]]:
    returns, per_year = window.returns, window.periods_per_year
    if not np.isnan(returns[0] + returns[-1]).any():
        return {}
    present = ~np.isnan(returns)
    counts = present.sum(axis=0)
    longest = int(counts[present[-1] & ~cash].max(initial=0))
    if settings.min_history is None:
        needed = min(span_rows(_USUAL_HISTORY, per_year), (longest + 1) // 2)
    else:
        needed = min(span_rows(settings.min_history, per_year), longest)
    needed = max(FEWEST_ROWS, needed)
    few = f"fewer than {needed} returns in the window ({option('scenarios.min_history')})"
    return {
        "no-returns": (counts == 0, "no returns in the window"),
        "series-ended": (~present[-1], "the series has ended"),
        "too-little-history": (counts < needed, few),
    }


def _with_remedy(
    notice: Notice, window: Window, columns: Indices, settings: ScenarioSettings
) -> Notice:
    returns = window.returns[:, columns]
    counts = (~np.isnan(returns)).sum(axis=0)
    if notice.code == "too-little-history":
        shortest = max(FEWEST_ROWS, int(counts.min()))
        return notice.replace_facts(setting="scenarios.min_history", value=shortest)
    if notice.code != _CASH:
        return notice
    if (moves := np.nanstd(returns, axis=0) > _ROUNDING).any():
        key = "scenarios.not_cash"
        notice = notice.replace_facts(
            message=f"{notice} To invest in a steady fund after all, name it in {option(key)}.",
            setting=key,
            value=[*settings.not_cash, *np.array(notice.assets)[moves].tolist()],
        )
    for rate in _unpaid_rate(window, columns):
        facts = {"setting": rate.setting, "value": rate.value}
        notice = notice.replace_facts(message=f"{notice} {rate}", **facts)
    return notice


def _unpaid_rate(window: Window, columns: Indices) -> list[Notice]:
    """A notice if the rate is 0 although one of these cash-like assets earned something."""
    returns = window.returns[:, columns]
    counts = (~np.isnan(returns)).sum(axis=0)
    earned = np.nansum(returns, axis=0) / np.maximum(counts, 1) * window.periods_per_year
    if window.risk_free.any() or earned.max() <= _NOTABLE_YIELD:
        return []
    best = int((counts * (earned > _NOTABLE_YIELD)).argmax())  # the longest history
    name = window.assets[columns[best]]
    key, value = "data.risk_free", f"asset:{name}"
    message = (
        f"The risk-free rate is 0, while {name} earned {earned[best]:.2%} a year, which flatters"
        f" every Sharpe ratio. To take the rate from it, use {option(key, value)}."
    )
    return [Notice(message, "rate-is-zero", assets=[name], setting=key, value=value)]


def _most_left_out(notices: list[Notice], total: int) -> Notice:
    names = [asset for notice in notices for asset in notice.assets]
    headline = f"{len(names):,} of your {total:,} assets {'were' if names[1:] else 'was'} left out."
    return max(notices, key=lambda notice: len(notice.assets)).replace_facts(
        message=" ".join((headline, *notices)), code="most-left-out", severity="grave", assets=names
    )


def _rises_and_falls(returns: Array) -> Mask:
    """Which columns go each way in a fifth of the rows or more, as no deposit does."""
    rises, falls = (returns > _ROUNDING).sum(axis=0), (returns < -_ROUNDING).sum(axis=0)
    return np.asarray(5 * np.minimum(rises, falls) >= len(returns))
