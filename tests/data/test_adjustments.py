"""Each fault is put into a series whose true total return is known."""

import numpy as np
import pandas as pd
import pytest

from sharpe.data.series.adjustments import check_adjustments
from sharpe.data.series.events import Events

DAYS = pd.bdate_range("2015-01-05", periods=1500)
EX_ROWS = np.arange(40, 1500, 63)


def paying(rows, shares, seed=0, volatility=0.01):
    """Closes that fall by these shares of the price on these rows; the payments; true returns."""
    moves = volatility * np.random.default_rng(seed).standard_t(4, len(DAYS)) / 2**0.5
    steps = np.zeros(len(DAYS))
    steps[rows] = shares
    closes = 100 * np.cumprod((1 + moves) * (1 - steps))
    return closes, steps * np.roll(closes, 1), moves[1:]


def adjusted_for(closes, amounts):
    """Yahoo's rule, as a plain loop, in its single precision."""
    adjusted = closes.copy()
    for row in np.flatnonzero(amounts):
        adjusted[:row] *= 1 - amounts[row] / closes[row - 1]
    return adjusted.astype(np.float32).astype(float)


def check(closes, taken_off, dividends, gains=(), splits=()):
    events = Events(
        *(
            {DAYS[row].date(): own[row] for row in np.flatnonzero(own)}
            for own in (dividends, gains, splits)
        )
    )
    days = DAYS.to_numpy().astype("datetime64[D]")
    adjusted = adjusted_for(closes, taken_off)
    return check_adjustments("A", days, adjusted, closes, events, repair=True), adjusted


def assert_true(checked, paid, returns, wrong):
    np.testing.assert_allclose(checked.prices[1:] / checked.prices[:-1] - 1, returns, atol=1e-5)
    assert [each.date for each in checked.repairs] == list(DAYS[wrong].date)
    assert [each.amount for each in checked.dividends] == pytest.approx(paid[paid > 0], rel=1e-3)
    assert [each.repaired for each in checked.repairs] == pytest.approx(
        returns[np.array(wrong, dtype=int) - 1], abs=1e-5
    )


@pytest.mark.parametrize(
    ("taken_off", "declared", "wrong"),
    [
        (0, 1, EX_ROWS[-1:]),
        (0, 1, EX_ROWS),
        (0.01, 1, EX_ROWS),
        (100, 1, EX_ROWS[3:5]),
        (100, 100, EX_ROWS[3:5]),
        (100, 100, EX_ROWS),
        (0.01, 0.01, EX_ROWS),
        (0.01, 0.01, EX_ROWS[:12]),
    ],
)
@pytest.mark.parametrize("share", [0.008, 0.03])
def test_a_dividend_left_out_or_in_the_wrong_unit(taken_off, declared, wrong, share):
    closes, paid, returns = paying(EX_ROWS, share, volatility=0.006)
    used, told = paid.copy(), paid.copy()
    used[wrong] *= taken_off
    told[wrong] *= declared
    assert_true(check(closes, used, told)[0], paid, returns, wrong)


def test_a_dividend_in_pence_beside_a_right_adjustment_changes_no_return():
    closes, paid, returns = paying(EX_ROWS, 0.008)
    assert_true(check(closes, paid, 100 * paid)[0], paid, returns, [])


def test_a_capital_gain_counted_twice():
    yearly = EX_ROWS[3::4]
    closes, paid, returns = paying(EX_ROWS, np.where(np.isin(EX_ROWS, yearly), 0.07, 0.003))
    gains = np.zeros(len(DAYS))
    gains[yearly] = 0.95 * paid[yearly]
    assert_true(check(closes, paid + gains, paid, gains)[0], paid, returns, yearly)
    assert_true(check(closes, paid, paid, gains)[0], paid, returns, [])
    assert_true(check(closes, paid, paid - gains, gains)[0], paid, returns, [])


def test_a_dividend_given_twice_or_before_a_split():
    closes, paid, returns = paying(EX_ROWS, 0.03)
    twice = paid.copy()
    twice[EX_ROWS[5] + 4] = paid[EX_ROWS[5]]
    assert_true(check(closes, twice, twice)[0], paid, returns, [EX_ROWS[5] + 4])
    early, splits = paid.copy(), np.zeros(len(DAYS))
    early[EX_ROWS[5]] *= 5
    splits[EX_ROWS[5]] = 5
    assert_true(check(closes, early, early, (), splits)[0], paid, returns, EX_ROWS[5:6])


def test_a_large_dividend_dated_a_few_days_early_is_real():
    closes, paid, _ = paying([500], 0.3)
    assert not check(closes, np.roll(paid, -3), np.roll(paid, -3))[0].repairs


@pytest.mark.seeds(40, 2000)
def test_right_series_stay_untouched(seed):
    random = np.random.default_rng(seed)
    rows = np.arange(30, len(DAYS), random.choice([5, 21, 63, 126, 252]))
    shares = random.choice([0.0002, 0.001, 0.005, 0.015, 0.05]) * random.uniform(
        0.9, 1.1, len(rows)
    )
    closes, paid, _ = paying(rows, shares, seed, random.choice([0.002, 0.01, 0.03]))
    gains = paid * random.choice([0, 0, 0.9]) * (random.random(len(paid)) < 0.25)
    checked, adjusted = check(closes, paid, paid - gains, gains)
    assert not checked.repairs
    assert np.array_equal(checked.prices, adjusted)
