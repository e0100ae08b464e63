"""Recognises cash columns, whose Sharpe ratio means nothing, and takes the rate from one."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sharpe.arrays import Array, Mask
from sharpe.data.findings import Finding, finding
from sharpe.errors import InputError
from sharpe.names import Universe
from sharpe.wording import option

# A fund of Treasury bills moves 0.2 to 0.7% a year, and a broad bond fund 3% or more.
CASH_VOLATILITY = 0.01
# Less than this is no movement at all, however few the rows.
STILL_VOLATILITY = 0.001
# Fewer rows than this can be calm by chance.
_FEWEST_STEADY = 12
# A deposit never loses, but a change of rates from 0 to 15% gives it some volatility.
_ACCRUAL_VOLATILITY = 0.02
_FEWEST_ACCRUALS = 24
_RECENT = 48  # rows that are looked at first, and are enough to clear most assets
# Up to this annual volatility a fund may pass for cash, with a warning. A broad bond fund cannot.
_MOST_VOLATILITY = 0.03


def is_cash_like(
    returns: Array, periods_per_year: float, volatility: float = CASH_VOLATILITY
) -> Mask:
    """Which assets are constant, as steady as a bill fund, or accrue like a deposit.

    Args:
        returns: Simple returns per period, (T, N). NaN is allowed.
        periods_per_year: The rows in a year.
        volatility: The annual volatility, at most 0.02, below which 12 or more returns are those
            of cash. Default: 0.01. So are 24 or more without a loss, below 0.02.
    """
    # The last rows alone move enough to clear most assets, which saves reading the others.
    recent = returns[-_RECENT:]
    moves = recent - recent.sum(axis=0) / _RECENT if len(recent) == _RECENT else recent[:0]
    moved = np.einsum("ij,ij->j", moves, moves)
    doubtful: Mask = ~(moved * periods_per_year > len(returns) * _ACCRUAL_VOLATILITY**2)
    if 4 * doubtful.sum() > len(doubtful):
        # Reading every column is then quicker than copying these.
        return _still_or_accruing(returns, periods_per_year, volatility)
    if doubtful.any():
        doubtful[doubtful] = _still_or_accruing(returns[:, doubtful], periods_per_year, volatility)
    return doubtful


def _still_or_accruing(returns: Array, periods_per_year: float, volatility: float) -> Mask:
    values, count = returns, np.full(returns.shape[1], len(returns))
    ones = np.ones(len(returns))
    if np.isnan(sums := ones @ values).any():
        missing = np.isnan(returns)
        values, count = np.where(missing, 0.0, returns), count - missing.sum(axis=0)
        sums = ones @ values
    rows = np.maximum(count, 1)
    variance = np.einsum("ij,ij->j", values, values) / rows - (sums / rows) ** 2
    variance *= periods_per_year
    limit = np.where(count >= _FEWEST_STEADY, volatility, min(volatility, STILL_VOLATILITY))
    cash: Mask = (count > 1) & (variance < limit**2)
    calm = ~cash & (count >= _FEWEST_ACCRUALS) & (variance < _ACCRUAL_VOLATILITY**2)
    if calm.any():
        # Bill rates have dipped a little below zero.
        cash[calm] = values[:, calm].min(axis=0) * periods_per_year > -0.01
    return cash


def rate_asset(given: object, names: Sequence[str]) -> str | None:
    """The asset that a risk-free setting names, with `asset:` or by a name that is no file's."""
    if isinstance(given, str) and given.startswith("asset:"):
        return given.removeprefix("asset:")
    if isinstance(given, Path) and given.name in Universe(names) and not given.is_file():
        return given.name
    return None


def rate_of_asset(
    given: str, names: Sequence[str], returns: Array, periods_per_year: float
) -> tuple[Array, list[Finding]]:
    """The risk-free return of each row, and any doubts."""
    key = "data.risk_free"
    remedy = "Keep it among the assets: as cash, it is not bought."
    [name] = Universe(names).resolve([given], option(key), remedy)
    own = returns[:, list(names).index(name)]
    if not (known := ~np.isnan(own)).any():
        raise InputError(f"{name} has no returns, so {option(key)} cannot take the rate from it.")
    doubts = []
    if not is_cash_like(own[:, None], periods_per_year)[0]:
        volatility = np.nanstd(own) * np.sqrt(periods_per_year)
        message = f"{name} has a volatility of {volatility:.1%} a year, so it is not risk-free."
        if volatility > _MOST_VOLATILITY:
            raise InputError(f"{message} Give {option(key)} a bill fund, or an annual rate.")
        message += " Its returns are used as the rate all the same."
        doubts.append(finding(message, "rate", name, code="rate-asset-moves"))
    if not known.all():
        # A later return was not known then, and a single earlier one is too noisy to carry on.
        message = (
            f"{name} has no return in {int((~known).sum()):,} of the {len(own):,} rows, so the"
            f" risk-free rate counts as 0 there. Use {option('data.start')} or"
            f" {option('data.end')} to leave them out."
        )
        doubts.append(finding(message, "rate", name, code="rate-asset-short"))
    return np.where(known, own, 0.0), doubts
