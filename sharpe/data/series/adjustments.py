"""Repairs adjusted closes that do not fit their own dividends and prices.

An adjusted close differs from the close by a factor that steps on each ex-date, by the payment's
share of the price. Each step is compared with the declared payment and with how far the price
really fell. It is changed only if it shows one of Yahoo's known faults.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sharpe.arrays import Array, Mask
from sharpe.data.findings import Journal
from sharpe.data.series.events import Dividend, Events, Repair
from sharpe.data.series.frequency import Days
from sharpe.text import count, listing
from sharpe.wording import option

# A day's usual move is measured over this many rows on each side, and is at least the floor,
# since stale quotes would otherwise make every small difference look certain.
_NEIGHBOURS, _LEAST_MOVE = 30, 0.003
# Daily moves have about the tails of Student's t with this many degrees of freedom.
_FREEDOM = 4
# Yahoo's ex-date, or the first trade after it, can be this many rows off.
_NEARBY = 10
# Rounding in Yahoo's closes hides smaller steps.
_SMALLEST_STEP = 1e-4
# Funds that accrue their income pay up to this share of the price without falling.
_LARGEST_UNSEEN = 0.035
# In log-odds: how clearly one day must speak to be judged otherwise than the days like it.
_CLEAR = 4.0
# Payments that are usually fewer rows apart than this may well be alike and close together.
_RARE_PAYMENTS = 40
# A dividend that is 100 times this share of the price would be no ordinary one.
_TINY = 0.0015


class _Fault(NamedTuple):
    description: str
    needed: float  # the log-odds by which the prices must favour the repair


# Where Yahoo contradicts its own dividend, the repair stands unless the prices object.
_LEFT_OUT = _Fault("a dividend is left out", -3.0)
_OTHER_UNIT = _Fault("a dividend is counted in the wrong unit", -1.0)
_GAIN_TWICE = _Fault("a capital gain is counted twice", 3.0)
# Where it agrees with itself, only plain evidence overrules it.
_OTHER_AMOUNT = _Fault("the adjustment is not that of the dividend", 3.0)
_BEFORE_SPLIT = _Fault("a dividend is not adjusted for a split", 3.0)
_REPEATED = _Fault("a dividend is counted twice", 2.0)
_TOO_LARGE = _Fault("a dividend is 100 times too large", 7.0)
_TOO_SMALL = _Fault("a dividend is 100 times too small", 5.0)


class Adjusted(NamedTuple):
    prices: Array
    dividends: list[Dividend]
    repairs: list[Repair]


def check_adjustments(
    asset: str, days: Days, adjusted: Array, closes: Array, events: Events, *, repair: bool
) -> Adjusted:
    """The adjusted closes and the payments, both repaired if asked. No price may be missing."""
    paid, gains = on_rows(events.dividends, days), on_rows(events.gains, days)
    paid, gains, declared = paid[:-1], gains[:-1], (paid + gains)[:-1]
    repairs = []
    if declared[1:].any() and (closes > 0).all() and adjusted.all():
        before, factors = np.append(closes[0], closes[:-1]), adjusted / closes
        steps = np.append(0, 1 - factors[:-1] / factors[1:])
        # The adjustment may be right, and the dividend hold the gain or be in another unit.
        made = np.abs(steps * before)
        declared = np.where((paid > 0) & (np.abs(made - paid) < gains / 2), paid, declared)
        declared = np.where((steps > _SMALLEST_STEP) & (declared > 10 * made), made, declared)
        history = _Steps(days, steps, paid / before, gains / before, 1 - closes / before)
        corrections = np.ones(len(days))
        for row, (fault, step) in sorted(history.repairs(events.splits).items() if repair else ()):
            corrections[row - 1] = (1 - step) / (1 - steps[row])
            declared[row] = step * before[row]
            returns = (closes[row] / before[row] / (1 - np.array([steps[row], step])) - 1).tolist()
            repairs.append(Repair(asset, days[row].item(), fault.description, *returns))
        adjusted = adjusted * np.cumprod(corrections[::-1])[::-1]
    amounts = dict(zip(days[declared > 0].tolist(), declared[declared > 0].tolist(), strict=True))
    for day in sorted({*events.dividends, *events.gains}):
        if day > days[-1].item():  # on a day that is not finished yet
            amounts[day] = events.dividends.get(day, 0.0) + events.gains.get(day, 0.0)
    return Adjusted(adjusted, [Dividend(asset, *each) for each in amounts.items()], repairs)


def report_repairs(repairs: Sequence[Repair], journal: Journal) -> None:
    """One finding for each asset."""
    by_asset: dict[str, list[Repair]] = {}
    for each in repairs:
        by_asset.setdefault(each.asset, []).append(each)
    for asset, own in by_asset.items():
        faults = " or ".join(dict.fromkeys(each.fault for each in own))
        worst = max(own, key=lambda each: abs(each.repaired - each.reported))
        dates = f": {listing((each.date for each in own), 6)}" if own[1:] else ""
        journal.warn(
            f"{asset}: the adjusted close is wrong, because {faults}. It is repaired on"
            f" {count(len(own), 'day')}{dates}. On {worst.date}"
            f" the return is {worst.repaired:+.2%}, not {worst.reported:+.2%}."
            f" {option('data.no_repair', True)} keeps the source's figures.",
            "repair",
            asset,
            day=own[-1].date,
            code="repaired-adjustment",
            severity="info",
        )


def on_rows(amounts: Mapping[date, float], days: Days) -> Array:
    """Each amount on the first row from its day on. One more row holds those that come later."""
    rows = days.searchsorted(np.array(list(amounts), dtype="datetime64[D]"))
    return np.bincount(rows, list(amounts.values()), len(days) + 1).astype(float)


@dataclass(frozen=True)
class _Steps:
    """Per row, as shares of the close before: the adjustment, the payments and the price's fall."""

    days: Days
    steps: Array
    paid: Array
    gains: Array
    falls: Array

    def repairs(self, splits: Mapping[date, float]) -> dict[int, tuple[_Fault, float]]:
        """The right step of each wrong row. A fault tends to repeat, so its evidence is pooled."""
        suspects: dict[_Fault, list[tuple[int, float, float]]] = {}
        for row in (1 + np.flatnonzero(self._pays[1:])).tolist():
            for fault, step in self._alternatives(row, splits).items():
                if 0 <= step < 1:
                    suspects.setdefault(fault, []).append(
                        (row, step, self._evidence(fault, row, step))
                    )
        accepted = []
        for fault, rows in suspects.items():
            pooled = sum(evidence for *_, evidence in rows)
            if fault is _REPEATED:  # it does not come in runs
                least = fault.needed
            elif pooled > fault.needed:
                least = -_CLEAR
            elif fault is _TOO_SMALL:  # on one day alone, a crash looks the same
                continue
            else:
                least = max(fault.needed, _CLEAR)
            accepted += [
                (evidence - fault.needed, row, fault, step)
                for row, step, evidence in rows
                if evidence > least and (pooled > fault.needed or self._stands_out(fault, row))
            ]
        return {row: (fault, step) for _, row, fault, step in sorted(accepted)}

    def _alternatives(self, row: int, splits: Mapping[date, float]) -> dict[_Fault, float]:
        step, paid, gain, near = self.steps[row], self.paid[row], self.gains[row], _near(row)
        # Yahoo's dividend often includes the gain, which it then takes off a second time.
        includes_gain = paid > 0.99 * gain
        if abs(step) < _SMALLEST_STEP and not _alike(100 * step, paid):
            due = paid if includes_gain else paid + gain
            elsewhere = self.steps[near][~self._pays[near]].sum() > due / 2
            if due > 2 * _SMALLEST_STEP and not elsewhere:
                return {_LEFT_OUT: due}
        if gain > 0:
            twice = includes_gain and _alike(step, paid + gain) and step > paid + gain / 2
            return {_GAIN_TWICE: paid} if twice else {}
        found = {_TOO_LARGE: step / 100} if step > _LARGEST_UNSEEN else {}
        if _alike(100 * step, paid) or _alike(step, 100 * paid):
            return {_OTHER_UNIT: paid}
        if not _alike(step, paid):
            return found | ({_OTHER_AMOUNT: paid} if step > _SMALLEST_STEP else {})
        for day, ratio in splits.items():
            if ratio > 1 and abs((day - self.days[row].item()).days) <= _NEARBY:
                found[_BEFORE_SPLIT] = step / ratio
        if step < _TINY:
            found[_TOO_SMALL] = 100 * paid
        if self._pays.sum() * _RARE_PAYMENTS < len(self.days):
            twins = self.falls[near][_alike(self.steps[near], step)]
            if (twins > max(self.falls[row], step / 2)).any():
                found[_REPEATED] = 0.0
        return found

    def _stands_out(self, fault: _Fault, row: int) -> bool:
        """Among large dividends that are real, one more is real too, whatever its day's move."""
        return fault is not _TOO_LARGE or bool(self.steps[row] > 100 * _TINY)

    @cached_property
    def _pays(self) -> Mask:
        return np.asarray(self.paid + self.gains > 0)

    def _evidence(self, fault: _Fault, row: int, step: float) -> float:
        """The log-odds by which the day's fall favours `step` over the adjustment made."""
        made, around = self.steps[row], _near(row, _NEIGHBOURS)
        if fault in (_TOO_LARGE, _BEFORE_SPLIT):
            if (self.falls[_near(row)] > (made + step) / 2).any():
                return -_CLEAR  # the price did fall, if on another day
        elif fault is _GAIN_TWICE and np.isclose(self.paid[row], self.gains[row], 1e-3, 0):
            return _CLEAR  # no income happens to equal the gain
        moves = np.abs(self.falls[around][~self._pays[around]])
        usual = max(float(moves.mean()) if len(moves) else 0.0, _LEAST_MOVE)
        misses = (self.falls[row] - np.array([made, step])) / usual
        return surprise(misses[0]) - surprise(misses[1])


def surprise(moves: Array) -> float:
    """Minus the log-likelihood of daily moves in units of their usual size, but for a constant."""
    return float((_FREEDOM + 1) / 2 * np.log1p(moves**2 / _FREEDOM).sum())


def _near(row: int, rows: int = _NEARBY) -> slice:
    return slice(max(row - rows, 1), row + rows + 1)


def _alike(one: Any, other: float) -> Any:
    """Equal but for rounding, in Yahoo's closes and in its amounts."""
    return abs(one - other) <= 0.1 * abs(other)
