"""An account that earns a strategy's returns while money is paid in or taken out."""

import math
from dataclasses import dataclass

import numpy as np

from sharpe.arrays import Array

# The widest annual log return that is searched, and the halvings that narrow it to the last bit.
_WIDEST, _HALVINGS = 700.0, 70


@dataclass(frozen=True, eq=False)
class Savings:
    """Both arrays start with the first purchase, and then have one entry for each return."""

    values: Array  # at each close, after its payment
    payments: Array  # as made: positive into the account
    ran_out: int | None  # the entry at which nothing was left


def save(returns: Array, initial: float, planned: Array) -> Savings:
    """Make each row's `planned` payment at its close. An account that is emptied is closed."""
    values, payments = np.zeros((2, len(returns) + 1))
    values[0] = payments[0] = value = initial
    rows = zip(returns.tolist(), planned.tolist(), strict=True)
    for entry, (earned, payment) in enumerate(rows, start=1):
        if earned <= -1:
            return Savings(values, payments, entry)
        value *= 1 + earned
        if payment < 0 and value + payment <= 0:
            payments[entry] = -value
            return Savings(values, payments, entry)
        value += payment
        values[entry], payments[entry] = value, payment
    return Savings(values, payments, None)


def money_weighted_return(savings: Savings, years: Array) -> float:
    """The annual rate at which the payments would have grown to the final value."""
    flows = savings.payments.copy()
    flows[-1] -= savings.values[-1]
    paid, received = flows > 0, flows < 0
    if not paid.any():
        return math.nan
    if not received.any():
        return -1.0
    sides = [(np.log(np.abs(flows[side])), years[side]) for side in (paid, received)]
    # All that is paid in comes before all that is received, so there is exactly one such rate.
    low, high = -_WIDEST, _WIDEST
    for _ in range(_HALVINGS):
        rate = (low + high) / 2
        cost, worth = (np.logaddexp.reduce(sizes - rate * times) for sizes, times in sides)
        low, high = (rate, high) if worth > cost else (low, rate)
    return math.expm1(rate)
