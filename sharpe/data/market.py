"""Returns with all that is known about them."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from sharpe.arrays import Array, Mask
from sharpe.data.findings import Finding, summarise
from sharpe.data.frames.checks import check_frame
from sharpe.data.frames.given_rate import GivenRate, rate_attribute
from sharpe.data.series.events import Dividend, Repair, Split
from sharpe.data.series.gaps import fill_gaps
from sharpe.notices import HasNotices


@dataclass(frozen=True, eq=False)
class MarketData(HasNotices):
    """Simple returns, oldest first, NaN only before an asset lists and after it ends.

    `risk_free` is the simple return of each row. `closes` are prices to trade at, unadjusted
    where known and never filled. `quoted` is False where a return stands in for a missing quote.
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

    @classmethod
    def from_returns(
        cls,
        returns: pd.DataFrame,
        risk_free: GivenRate = None,
        periods_per_year: float | None = None,
    ) -> Self:
        """Check anyone's DataFrame of simple returns.

        `risk_free` is an annual rate or a Series of returns per row. What is not given comes
        from `returns.attrs`, as `load_returns` leaves them, and then from the dates.
        """
        given = check_frame(returns, risk_free, periods_per_year)
        return cls(
            pd.DataFrame(given.values, given.index, given.names, copy=True),
            given.periods_per_year,
            pd.Series(given.risk_free, given.index, name="risk_free", copy=True),
            findings=given.findings,
            quoted=given.quoted,
        )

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
        """
        values = self._values[start:stop]
        quoted = self.from_quotes[start:stop]
        if len(values) and not quoted[-1].all():
            values = fill_gaps(values, quoted, self.periods_per_year)
            values.flags.writeable = False
        return values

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
        frame = self.returns.copy()
        frame.attrs = {
            "periods_per_year": self.periods_per_year,
            "risk_free": rate_attribute(self.risk_free * self.periods_per_year),
        }
        return frame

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
