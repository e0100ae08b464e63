"""Tells assets that have ended from files that were only downloaded earlier than the others.

A backtest may sell an asset when its prices stop. One allocation for today must not put all the
money into whichever file happens to be the newest.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sharpe.data.findings import Finding, Journal, finding
from sharpe.data.series.frequency import LONGEST_HOLIDAY, Days, days_of, is_daily, usual_frequency
from sharpe.data.series.gaps import fill_gaps, only_closures
from sharpe.data.series.panel import Panel
from sharpe.data.series.quality import Returns
from sharpe.data.series.selection import select_dates
from sharpe.data.settings import DataSettings
from sharpe.errors import AmbiguityError
from sharpe.text import listing
from sharpe.wording import option

# Among many files, fewer than this share that stop early are taken to be delistings.
_FEW = 0.1
# Going back further than this would base today's allocation on another market, so the user decides.
_RECENT = np.timedelta64(366, "D")
# An asset whose last quote is among its file's last rows was still trading.
_LAST_ROWS = 3
# Fewer returns than this make no common period.
_FEWEST_COMMON_ROWS = 12
# A weekend can part the dates of one week or month by this much.
_SAME_PERIOD = np.timedelta64(3, "D")


def files_ending_early(files: Sequence[Panel], others: Sequence[Panel]) -> dict[str, str]:
    """The last day of each asset that stops because its file does, while other sources go on."""
    ends = [(p.days[-1], p) for p in (*files, *others) if p.days is not None and len(p.days)]
    ends.sort(key=lambda each: each[0])
    early: dict[str, str | None] = {}
    for end, panel in ends:
        trading = np.asarray(~np.isnan(panel.values[-_LAST_ROWS:]).all(axis=0))
        trading &= panel not in others and _stops_before(panel, ends[-1][0])
        early |= {n: str(end) if on else None for n, on in zip(panel.names, trading, strict=True)}
    return {name: day for name, day in early.items() if day}


def _stops_before(panel: Panel, last: np.datetime64) -> bool:
    """False if its market was closed from then on."""
    assert panel.days is not None
    after = panel.days[-1] + 1
    if after > last:
        return False
    daily = is_daily(usual_frequency(panel.days) or 0)
    return not (daily and last < after + LONGEST_HOLIDAY and only_closures(after, last, panel.days))


def to_common_end(panel: Panel, settings: DataSettings, journal: Journal) -> DataSettings:
    """The settings with the last day on which every asset still had quotes as their end."""
    if panel.days is None:
        return settings
    chosen = select_dates(panel, settings)
    quoted = ~np.isnan(chosen.values)
    assert chosen.days is not None
    back = quoted[::-1].argmax(axis=0)
    if not back.any():
        return settings
    day = chosen.days[-1 - back.max()]
    # Monthly rows of the same month can bear different days.
    spread = np.timedelta64(0, "D") if is_daily(usual_frequency(chosen.days) or 0) else _SAME_PERIOD
    day = chosen.days[chosen.days <= day + spread][-1]
    journal.say(f"All assets stop on {day}, with the data of {panel.names[back.argmax()]}.")
    return settings.model_copy(update={"end": day.item()})


@dataclass(frozen=True)
class EarlyEnds:
    """`assets` stop early, and `rows` returns run up to `day`, when the first of them does."""

    assets: tuple[str, ...]
    total: int
    rows: int
    day: Days
    last: Days
    overlap: bool  # whether every asset still trading has enough returns by then

    @property
    def is_clear(self) -> bool:
        return self.overlap and bool(self.last - self.day <= _RECENT)

    def finding(self) -> Finding:
        """For data that is used as it is."""
        common = (
            f" {option('data.ends', 'common')} stops all on {self.day}." if self.overlap else ""
        )
        use = "uses the common period" if self.is_clear else "asks which is meant"
        return self._finding(f"A backtest counts them as ended, and one allocation {use}.{common}")

    def settled(self) -> Finding:
        """For data that is cut to the common period. If that may be unwanted, it asks."""
        separate = (
            f"If they were delisted, use {option('data.ends', 'separate')} to leave them out."
        )
        if not self.is_clear:
            common = (
                f"use {option('data.ends', 'common')} for the period up to {self.day}"
                if self.overlap
                else "keep only assets that have a period in common"
            )
            raise AmbiguityError(
                f"{self._fact} Update their data, or {common}. {separate}",
                "ends",
                ("common", "separate") if self.overlap else ("separate",),
            )
        used = f"So that none is lost, only the period up to {self.day} is used. {separate}"
        return self._finding(used, value="separate")

    @property
    def _fact(self) -> str:
        return (
            f"The data runs to {self.last}, but that of {len(self.assets)} of the {self.total}"
            f" assets stops earlier, from {self.day} on: {listing(self.assets)}."
        )

    def _finding(self, rule: str, value: str | None = None) -> Finding:
        message = f"{self._fact} {rule}"
        facts: dict[str, Any] = {"assets": self.assets, "setting": "data.ends", "value": value}
        return finding(message, "ended", code="different-ends", **facts)


def until(returns: Returns, rows: int) -> Returns:
    """The first rows, as they stood on the last of them."""
    index, quoted = returns.index[:rows], returns.from_quotes[:rows]
    values = fill_gaps(returns.values[:rows], quoted, index, returns.periods)
    return replace(returns, values=values, index=index, quoted=quoted)


def early_ends(returns: Returns, early_files: Mapping[str, str] | None) -> EarlyEnds | None:
    """The ended assets that one allocation should not lose. With `early_files` None, none is."""
    if early_files is None or (returns.quoted is None and not early_files):
        return None
    if returns.index.dtype.kind != "M":
        return None
    quoted = returns.from_quotes
    days, ended = days_of(returns.index), np.isnan(returns.values[-1])
    last = len(days) - 1 - quoted[::-1].argmax(axis=0)
    file_ends = np.array([early_files.get(name) for name in returns.names], dtype="datetime64[D]")
    # A file that stops inside a week or a month has only a part of that period's return.
    stops = np.fmin(file_ends, days[last])
    partial = np.busday_count(stops + 1, days[last] + 1) > 1
    last, alive = np.maximum(last - partial, 0), ~(ended | partial)
    ended = ~alive & quoted.any(axis=0)
    with_file = ended & (file_ends <= days[-1])
    # Even inside one table, most assets do not delist within a year.
    recent = ended & (days[-1] - days[last] <= _RECENT)
    early = recent if recent.sum() > alive.sum() else np.zeros_like(ended)
    if with_file.sum() >= _FEW * (with_file | alive).sum():
        early = early | with_file
    if not early.any():
        return None
    rows = int(last[early].min()) + 1
    counts = quoted[:rows, early | alive].sum(axis=0)
    overlap = bool(counts.min() >= min(_FEWEST_COMMON_ROWS, rows))
    names = tuple(returns.names[column] for column in np.flatnonzero(early).tolist())
    return EarlyEnds(names, len(returns.names), rows, days[rows - 1], days[-1], overlap)
