"""What happens to an asset besides its price: splits and dividends, and repaired returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date


@dataclass(frozen=True)
class Split:
    """A change in the number of an asset's shares.

    Attributes:
        asset: The asset's name.
        date: The first day of trading in the new shares.
        ratio: New shares for each old one: 10 in a 10-for-1 split, 0.1 in a 1-for-10.
    """

    asset: str
    date: date
    ratio: float


@dataclass(frozen=True)
class Dividend:
    """A payment to an asset's holders, including any capital gain that a fund pays out.

    Attributes:
        asset: The asset's name.
        date: The ex-date, which is the first day on which a buyer does not get it.
        amount: Money per share, in the currency and on the split basis of the closes.
    """

    asset: str
    date: date
    amount: float


@dataclass(frozen=True)
class Repair:
    """A day whose return was wrong in the adjusted closes.

    Attributes:
        asset: The asset's name.
        date: The ex-date.
        fault: What was wrong, in words.
        reported: That day's return by the source's adjusted closes, as a fraction.
        repaired: The return that is used, as a fraction.
    """

    asset: str
    date: date
    fault: str
    reported: float
    repaired: float


@dataclass(frozen=True)
class Events:
    """One asset's dividends, capital gains and split ratios by ex-date, as its source has them."""

    dividends: Mapping[date, float] = field(default_factory=dict)
    gains: Mapping[date, float] = field(default_factory=dict)
    splits: Mapping[date, float] = field(default_factory=dict)
