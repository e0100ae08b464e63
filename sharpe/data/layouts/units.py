"""Measures a column's numbers, and tells returns in fractions from returns in percent."""

import re
from collections.abc import Mapping
from typing import Literal, NamedTuple, get_args

import numpy as np

from sharpe.arrays import Array
from sharpe.data.findings import Journal
from sharpe.data.layouts.detection import RawPanel
from sharpe.data.series.cash_like import CASH_VOLATILITY
from sharpe.data.series.panel import Panel
from sharpe.data.settings import Kind
from sharpe.errors import AmbiguityError
from sharpe.text import listing
from sharpe.wording import option

# Annual volatilities, were the numbers fractions. Percent of 0.6 to 3 is usual for short bonds.
_USUAL_FRACTIONS, _LARGEST_FRACTIONS, _SMALLEST_PERCENT = 0.6, 1.2, 3.0
_PERCENT = re.compile(r"(?:^|[\s(\[_])%|\bper ?cent\b|\bprozent\b|^day_to_day_tot", re.IGNORECASE)
_COLUMNS_JUDGED = 40  # enough for a median
# So many standard errors of a mean are no luck.
_SURE = 3.0
_RECENT = 400  # rows enough to tell a kind by


class Traits(NamedTuple):
    """Figures that tell a column's kind, from its latest numbers that are neither missing nor 0."""

    size: float  # the median absolute value
    roughness: float  # the median change of the logarithm, from one positive number to the next
    negative: float  # their share
    memory: float  # the correlation with the number before
    steady_mean: float  # the mean if it is far beyond its standard error, else 0
    length: int

    @property
    def is_returns(self) -> bool:
        small = self.size < 0.5 and self.negative >= 0.05
        return self.negative > 0 and (small or self.roughness > 0.3 or self.negative > 0.34)

    @property
    def is_level(self) -> bool:
        return not self.is_returns and (self.roughness <= 0.3 or self.size >= 20)


def traits_of(column: Array) -> Traits | None:
    for part in (column[-_RECENT:].copy(), column):  # a copy is quicker to go over twice
        known = part[np.abs(part) > 0][-_RECENT:]
        if 2 * len(known) > _RECENT:
            break
    if not len(known):
        return None
    positive = known[known > 0]
    logs = np.log(positive)
    steps = np.abs(logs[1:] - logs[:-1])
    mean = float(known.sum()) / len(known)
    deviations = known - mean
    spread = float(deviations @ deviations)
    return Traits(
        size=_middle(np.abs(known)),
        roughness=_middle(steps) if len(steps) else float(len(known) > 1),
        negative=1 - len(positive) / len(known),
        memory=float(deviations[1:] @ deviations[:-1]) / spread if spread > 1e-20 else 1.0,
        steady_mean=mean if len(known) >= 6 and mean * len(known) > 4 * spread**0.5 else 0.0,
        length=len(known),
    )


def _middle(values: Array) -> float:
    return float(np.sort(values)[(len(values) - 1) // 2])


def kind_doubt(panel: Panel, reason: str, *choices: str) -> AmbiguityError:
    """A question that offers `choices`, or else every kind."""
    kinds = choices or [kind for kind in get_args(Kind) if kind != "auto"]
    return AmbiguityError(
        f"The numbers in {panel.source} {reason}. Say what they are with "
        f"{option('data.kind', *kinds)}.",
        "kind",
        kinds,
    )


def judge_unit(
    reading: RawPanel, traits: Mapping[str, Traits], periods: float, journal: Journal
) -> Literal["returns", "percent"]:
    """Some of the columns must rise and fall like returns."""
    # The median size of a normal variable is 0.674 of its deviation.
    volatilities = {n: t.size / 0.674 * periods**0.5 for n, t in traits.items() if t.is_returns}
    panel, typical = reading.panel, float(np.median(list(volatilities.values())))
    labelled = any(_PERCENT.search(word) for word in reading.words)
    if typical < _LARGEST_FRACTIONS:
        if labelled:
            raise kind_doubt(panel, "could be fractions or percent", "returns", "percent")
        _check_fractions(panel, typical, periods, journal)
        percent = False
    elif typical > 100 * _SMALLEST_PERCENT:
        raise kind_doubt(panel, "are too large for returns in percent; they may be price changes")
    elif typical > _SMALLEST_PERCENT or labelled or (panel.values < -1).any():
        percent = True
    else:
        raise kind_doubt(panel, _both_ways("volatility", typical), "returns", "percent")
    odd = [name for name, own in volatilities.items() if _is_odd(own, typical, percent)]
    if not percent:
        odd += [name for name, each in traits.items() if each.steady_mean * periods > 1]
    if odd:
        journal.warn(
            f"{panel.source}: every column is read as {'percent' if percent else 'fractions'}, "
            f"but the scale of {listing(dict.fromkeys(odd))} does not fit. Check its unit.",
            code="odd-unit",
            assets=dict.fromkeys(odd),
        )
    return "percent" if percent else "returns"


def _check_fractions(panel: Panel, volatility: float, periods: float, journal: Journal) -> None:
    """Cash and short bonds in percent are as small as stocks in fractions."""
    step = 1 + len(panel.names) // _COLUMNS_JUDGED
    columns = [column[~np.isnan(column)] for column in panel.values.T[::step]]
    columns = [column for column in columns if len(column) >= 12 and column.std() > 0]
    gain, sure, coarse = 0.0, False, False
    if columns:
        gain = float(np.median([column.mean() for column in columns])) * periods
        sure = np.median([c.mean() / c.std() * len(c) ** 0.5 for c in columns]) > _SURE
        coarse = all(len(c) >= 30 and np.array_equal(c, c.round(2)) for c in columns)
    if sure and gain > 1:
        reason = f"could be fractions or percent: they {_both_ways('steady return', gain)}"
        raise kind_doubt(panel, reason, "returns", "percent")
    if sure and gain > max(0.3, 1.5 * volatility):
        sign = _both_ways("steady return", gain)
    elif volatility > _USUAL_FRACTIONS:
        sign = _both_ways("volatility", volatility)
    elif coarse:
        sign = "have only two decimals, as is usual for percent"
    else:
        return
    journal.warn(
        f"The numbers in {panel.source} {sign}. They are read as fractions: confirm that with "
        f"{option('data.kind', 'returns')}, or use {option('data.kind', 'percent')}.",
        code="doubtful-unit",
        setting="data.kind",
    )


def _both_ways(figure: str, size: float) -> str:
    return f"have a {figure} of {size:.0%} a year as fractions, or {size / 100:.1%} as percent"


def _is_odd(volatility: float, typical: float, percent: bool) -> bool:
    if not percent and volatility < CASH_VOLATILITY:
        return False  # a bill fund is that much calmer than stocks, and has a notice of its own
    in_other_unit = volatility < _USUAL_FRACTIONS if percent else volatility > _SMALLEST_PERCENT
    apart = max(volatility / typical, typical / volatility)
    return apart >= 40 or (in_other_unit and apart >= 5)
