"""Recognises constant prices and cash columns, whose Sharpe ratio means nothing."""

import numpy as np

from sharpe.arrays import Array, Mask

# A fund of Treasury bills moves about 0.25% a year, and a two-year bond fund over 0.7%.
_STILL_VOLATILITY = 0.001
_ACCRUAL_VOLATILITY = 0.02
_FEWEST_ACCRUALS = 24
_RECENT = 48


def is_cash_like(returns: Array, periods_per_year: float) -> Mask:
    """Which columns of `returns` (T × N, NaN allowed) are constant or accrue like a deposit.

    That is an annual volatility under 0.1%, or under 2% with no loss in 24 or more rows.
    """
    # The last rows alone move enough to clear most assets, which saves reading the others.
    recent = returns[-_RECENT:]
    moves = recent - recent.sum(axis=0) / _RECENT if len(recent) == _RECENT else recent[:0]
    moved = np.einsum("ij,ij->j", moves, moves)
    doubtful: Mask = ~(moved * periods_per_year > len(returns) * _ACCRUAL_VOLATILITY**2)
    if 4 * doubtful.sum() > len(doubtful):
        # Reading every column is then quicker than copying these.
        return _still_or_accruing(returns, periods_per_year)
    if doubtful.any():
        doubtful[doubtful] = _still_or_accruing(returns[:, doubtful], periods_per_year)
    return doubtful


def _still_or_accruing(returns: Array, periods_per_year: float) -> Mask:
    values, count = returns, np.full(returns.shape[1], len(returns))
    ones = np.ones(len(returns))
    if np.isnan(sums := ones @ values).any():
        missing = np.isnan(returns)
        values, count = np.where(missing, 0.0, returns), count - missing.sum(axis=0)
        sums = ones @ values
    rows = np.maximum(count, 1)
    variance = np.einsum("ij,ij->j", values, values) / rows - (sums / rows) ** 2
    variance *= periods_per_year
    cash: Mask = (count > 1) & (variance < _STILL_VOLATILITY**2)
    calm = ~cash & (count >= _FEWEST_ACCRUALS) & (variance < _ACCRUAL_VOLATILITY**2)
    if calm.any():
        # Bill rates have dipped a little below zero.
        cash[calm] = values[:, calm].min(axis=0) * periods_per_year > -0.01
    return cash
