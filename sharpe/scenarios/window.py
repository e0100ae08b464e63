"""The past returns that one decision may see."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sharpe.arrays import Array
from sharpe.data import MarketData
from sharpe.data.frames.checks import CheckedFrame
from sharpe.data.series.quality import Returns

FEWEST_ROWS = 3  # with two returns, all assets correlate perfectly


@dataclass(frozen=True, eq=False)
class Window:
    """Past returns as checked arrays.

    Attributes:
        assets: The names of the N assets.
        returns: Simple returns per period, (T, N), oldest first. NaN stands only before a listing
            and after an end.
        risk_free: The risk-free return of each period, (T,).
        dates: The date of each row, or None.
        periods_per_year: The rows in a year.
        first_row: Where the window starts in the whole history. Default: 0.
        history: Every row up to the window's last, for named periods. Default: the window itself.
        origin: The number of the history's first row, where rows have no dates. Default: 0.
    """

    assets: tuple[str, ...]
    returns: Array
    risk_free: Array
    dates: NDArray[np.datetime64] | None
    periods_per_year: float
    first_row: int = 0
    history: "Window | None" = None
    origin: int = 0

    @classmethod
    def of(cls, market: MarketData) -> Self:
        """All the rows of a market.

        Args:
            market: What `load_market` returns.
        """
        frame = market.returns
        returns = Returns(frame.to_numpy(), frame.index, market.assets, market.periods_per_year)
        return cls.of_frame(CheckedFrame(returns, market.risk_free.to_numpy()))

    @classmethod
    def of_frame(cls, frame: CheckedFrame) -> Self:
        """All the rows of a DataFrame.

        Args:
            frame: The DataFrame, after its checks.
        """
        returns, index = frame.returns, frame.returns.index
        return cls(
            tuple(returns.names),
            returns.values,
            frame.risk_free,
            np.asarray(index) if isinstance(index, pd.DatetimeIndex) else None,
            returns.periods,
            origin=index.start if isinstance(index, pd.RangeIndex) else 0,
        )

    def cut(self, first: int, last: int) -> Self:
        """Some of the rows, with no way to reach a later one.

        Args:
            first: The position of the first row, from 0.
            last: The position of the last row, which is included.
        """
        whole = self.history or self
        end = self.first_row - whole.first_row + last
        return self._rows(first, last, history=whole._rows(0, end, history=None))

    def _rows(self, first: int, last: int, history: "Window | None") -> Self:
        rows = slice(first, last + 1)
        return type(self)(
            self.assets,
            self.returns[rows],
            self.risk_free[rows],
            None if self.dates is None else self.dates[rows],
            self.periods_per_year,
            self.first_row + first,
            history,
            self.origin,
        )
