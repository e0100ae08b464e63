"""Returns with all that is known about them."""

import hashlib
import json
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from sharpe.arrays import Array, Mask
from sharpe.column_labels import label_index, name_of, own_labels
from sharpe.data.findings import Finding, summarise
from sharpe.data.frames.checks import check_frame
from sharpe.data.frames.given_rate import GivenRate, rate_attribute
from sharpe.data.series.ends import early_ends, until
from sharpe.data.series.events import Dividend, Repair, Split
from sharpe.data.series.gaps import as_they_came, fill_gaps, stale_rows
from sharpe.data.series.quality import Returns, inspect
from sharpe.notices import HasNotices


@dataclass(frozen=True, eq=False)
class MarketData(HasNotices):
    """Simple returns, with their frequency, their risk-free rate and all that is known of them.

    Attributes:
        returns: Fractions, oldest first, under the assets' names as text. NaN marks only the rows
            before an asset lists and after it ends.
        periods_per_year: The number of rows in a year.
        risk_free: What cash returns on each row, as a fraction.
        closes: The prices to trade at, unadjusted where known and never filled. None for returns.
        currency: The currency of Yahoo's prices, or None.
        reading: Sentences on how the input was read.
        findings: What is suspect. `warnings` and `notices` have the same, ranked and grouped.
        quoted: False where a return stands in for a missing quote. None means that none does.
        splits: Every split that Yahoo knows of, also outside the dates used.
        dividends: Every payment that Yahoo knows of, also outside the dates used.
        repairs: The days on which an adjusted close from Yahoo was wrong and has been repaired.
        unrefreshed: The tickers for which an old cached copy stands in. They have not ended.
        early_files: The last day of each asset whose file stops before the others. None if the
            setting `ends` has settled what that means.
        own_labels: The caller's column label of each asset whose label is not text.
    """

    returns: pd.DataFrame
    periods_per_year: float
    risk_free: pd.Series
    closes: pd.DataFrame | None = None
    currency: str | None = None
    reading: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    quoted: Mask | None = field(default=None, repr=False)
    splits: tuple[Split, ...] = field(default=(), repr=False)
    dividends: tuple[Dividend, ...] = field(default=(), repr=False)
    repairs: tuple[Repair, ...] = field(default=(), repr=False)
    unrefreshed: tuple[str, ...] = ()
    early_files: Mapping[str, str] | None = field(default_factory=dict, repr=False)
    own_labels: Mapping[str, Hashable] = field(default_factory=dict, repr=False)

    @classmethod
    def from_returns(
        cls,
        returns: pd.DataFrame,
        risk_free: GivenRate = None,
        periods_per_year: float | None = None,
    ) -> Self:
        """Check a table of simple returns, as a file of them is checked.

        Args:
            returns: A pandas, polars or Arrow table of fractions, with a column for each asset.
            risk_free: An annual rate as a fraction, or a Series of each row's own return. Default:
                the rate that `load_returns` left in `returns.attrs`, or else 0.
            periods_per_year: The number of rows in a year. Default: from the dates.
        """
        checked = check_frame(returns, risk_free, periods_per_year, one_allocation=False)
        given, rates, findings, early_files = checked
        return cls(
            pd.DataFrame(given.values, given.index, list(given.names), copy=True),
            given.periods,
            pd.Series(rates, given.index, name="risk_free", copy=True),
            findings=findings,
            quoted=given.quoted,
            early_files=early_files,
            own_labels=own_labels(given.names),
        )

    @cached_property
    def assets(self) -> tuple[str, ...]:
        """The assets' names, as text."""
        return tuple(name_of(self.own_labels.get(name, name)) for name in self.returns.columns)

    @cached_property
    def labels(self) -> pd.Index:
        """The assets under the caller's own column labels, which their text finds too."""
        return label_index(self.assets) if self.own_labels else self.returns.columns

    def for_allocation(self) -> Self:
        """The data for one allocation: this, or its common period if files end on different days.

        Raises:
            AmbiguityError: If the common period is over a year old, or there is none.
        """
        if (ends := early_ends(self._returns, self.early_files)) is None:
            return self
        told, returns = ends.settled(), until(self._returns, ends.rows)
        last = returns.index[-1]
        kept = (
            found
            for found in self.findings
            if found.notice.code not in ("different-ends", "ended", "no-recent-quote")
            and (found.date is None or found.date <= last)
        )
        ended = (found for found in inspect(returns) if found.kind == "ended")
        return replace(
            self,
            returns=pd.DataFrame(returns.values, returns.index, self.returns.columns),
            risk_free=self.risk_free.iloc[: ends.rows],
            closes=None if self.closes is None else self.closes.loc[:last],
            findings=(told, *kept, *ended),
            quoted=returns.quoted,
            early_files=None,
        )

    def recent_findings(self, rows: int) -> tuple[Finding, ...]:
        """The findings, less the jumps, gaps, repairs and stale prices before the last `rows`.

        Args:
            rows: The number of latest returns that matter.
        """
        if rows >= len(self.returns) or self.returns.index.dtype.kind != "M":
            return self.findings
        first = self.returns.index[-rows]
        kinds = ("jump", "repair", "gap", "stale")
        early = {f for f in self.findings if f.kind in kinds and f.date and f.date < first}
        if any(found.kind in ("gap", "stale") and found.asset for found in early):
            # The date starts the longest run, which may reach these rows, as may a shorter one.
            # And a run that ends just before them puts its whole move into the first.
            last = slice(-rows - stale_rows(self.periods_per_year), None)
            whole = self._returns
            recent = replace(
                whole,
                values=whole.values[last],
                index=whole.index[last],
                quoted=self.from_quotes[last],
            )
            again = {(found.kind, found.asset) for found in inspect(recent) if found.asset}
            early = {found for found in early if (found.kind, found.asset) not in again}
        return tuple(found for found in self.findings if found not in early)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The findings as messages, a few of each kind."""
        return summarise(self.findings)

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 of the assets, dates, returns, rate and frequency."""
        labels = (list(self.returns.columns), list(self.returns.index.astype(str)))
        digest = hashlib.sha256(repr((labels, float(self.periods_per_year))).encode())
        for values in (self._values, self.risk_free.to_numpy(dtype=float)):
            digest.update(np.where(np.isnan(values), np.inf, values + 0.0).astype("<f8").tobytes())
        return digest.hexdigest()

    def known_returns(self, start: int, stop: int) -> Array:
        """Rows `start:stop`, read-only, as they stood on the last of them.

        Whether a missing quote was a holiday or the end shows only later, so a backtest must
        decide on these and not on a slice of `returns`.

        Args:
            start: The number of the first row, from 0.
            stop: The number of the row after the last.
        """
        values = self._values[start:stop]
        quoted = self.from_quotes[start:stop]
        if len(values) and not quoted[-1].all():
            values = fill_gaps(
                values, quoted, self.returns.index[start:stop], self.periods_per_year
            )
            values.flags.writeable = False
        return values

    def returns_as_they_came(self) -> Array:
        """Each row as it stood on its own day, when a holiday and an end still looked alike."""
        index, periods = self.returns.index, self.periods_per_year
        return as_they_came(self._values, self.from_quotes, index, periods)

    def coverage(self) -> pd.DataFrame:
        """Per asset: its first and last return, how many it has and how many rows were filled."""
        index, quoted = self.returns.index, self.from_quotes
        return pd.DataFrame(
            {
                "first": index[quoted.argmax(axis=0)],
                "last": index[len(index) - 1 - quoted[::-1].argmax(axis=0)],
                "returns": quoted.sum(axis=0),
                "filled": (~quoted & ~np.isnan(self._values)).sum(axis=0),
            },
            index=self.returns.columns.rename("asset"),
        )

    def to_frame(self) -> pd.DataFrame:
        """The returns, with the frequency and the rate in `attrs` for `from_returns` to find."""
        frame = self.returns.copy().set_axis(self.labels, axis=1)
        frame.attrs = {
            "periods_per_year": self.periods_per_year,
            "risk_free": rate_attribute(self.risk_free * self.periods_per_year),
        }
        if self.early_files != {}:
            frame.attrs["early_files"] = json.dumps(self.early_files)
        return frame

    @cached_property
    def _returns(self) -> Returns:
        index, periods = self.returns.index, self.periods_per_year
        return Returns(self._values, index, self.assets, periods, self.from_quotes)

    @cached_property
    def _values(self) -> Array:
        values = np.ascontiguousarray(self.returns.to_numpy(dtype=float)).view()
        values.flags.writeable = False
        return values

    @cached_property
    def from_quotes(self) -> Mask:
        """Where a return comes from a real quote."""
        known = ~np.isnan(self._values)
        if self.quoted is None or self.quoted.shape != known.shape:
            return known
        return known & self.quoted
