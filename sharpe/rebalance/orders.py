"""Orders, the rules of one position, and a plan with the account before and after it."""

import math
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Literal

from sharpe.notices import HasNotices

ZERO = Decimal(0)


def exact(number: float) -> Decimal:
    """The number as it is written, so that three shares at 0.1 cost exactly 0.3."""
    return Decimal(repr(float(number)))


def quantity(number: float) -> str:
    """All the digits of a number, with no exponent and no trailing zeros."""
    return f"{exact(number).normalize():zf}"


def shown(shares: float) -> str:
    """A share count that arithmetic has touched, without its noise."""
    return quantity(round(shares, 6))


@dataclass(frozen=True)
class Order:
    """One trade to place.

    Attributes:
        symbol: The broker's symbol.
        side: `buy` or `sell`.
        shares: The number of shares, always positive.
        price: The last close, in the account's currency. It is not a limit.
        value: Shares times price.
        fee: The estimated fee.
    """

    symbol: str
    side: Literal["buy", "sell"]
    shares: float
    price: float
    value: float
    fee: float


@dataclass(frozen=True)
class Fees:
    rate: Decimal = ZERO
    per_share: Decimal = ZERO
    per_order: Decimal = ZERO
    least: Decimal = ZERO

    def of(self, shares: Decimal, price: Decimal) -> Decimal:
        if not shares:
            return ZERO
        return max(self.per_order + abs(shares) * (self.per_share + self.rate * price), self.least)


@dataclass(frozen=True)
class Line:
    """One position to bring to `target`, a value in money. A trade is a signed share count.

    Its value should end between `floor` and `ceiling`, if any count of shares can.
    """

    symbol: str
    price: Decimal
    held: Decimal
    target: Decimal
    lot: Decimal = Decimal(1)
    min_trade: Decimal = ZERO
    fees: Fees = Fees()
    locked: bool = False
    may_sell: bool = True
    floor: Decimal = Decimal("-Infinity")
    ceiling: Decimal = Decimal("Infinity")

    @cached_property
    def fewest_lots(self) -> int:
        return max(1, math.ceil(self.min_trade / (self.lot * self.price)))

    def spend(self, trade: Decimal) -> Decimal:
        """The cash that a trade takes; negative for a sale."""
        return trade * self.price + self.fees.of(trade, self.price)

    def gap(self, trade: Decimal) -> Decimal:
        """The value above the target after a trade."""
        return (self.held + trade) * self.price - self.target

    def breach(self, trade: Decimal) -> Decimal:
        """How far a trade leaves the value outside its limits."""
        value = (self.held + trade) * self.price
        return max(self.floor - value, value - self.ceiling, ZERO)

    def lots_to(self, value: Decimal) -> int:
        """The most lots to buy, or the fewest to sell, for a position worth at most `value`."""
        return math.floor((value - self.held * self.price) / (self.lot * self.price))

    def allows(self, trade: Decimal) -> bool:
        """Whether a trade is large enough, pays for itself and stays on its target's side of 0."""
        if not trade:
            return True
        if self.locked or abs(trade) * self.price < self.min_trade:
            return False
        after = self.held + trade
        if trade < 0:
            return self.may_sell and self.spend(trade) < 0 and (after >= 0 or self.target < 0)
        return after <= 0 or self.target > 0

    def order(self, trade: Decimal) -> Order:
        return Order(
            symbol=self.symbol,
            side="buy" if trade > 0 else "sell",
            shares=float(abs(trade)),
            price=float(self.price),
            value=float(abs(trade) * self.price),
            fee=float(self.fees.of(trade, self.price)),
        )


@dataclass(frozen=True)
class Position:
    """One holding before and after the orders. Weights are fractions, as in `Plan`.

    Attributes:
        asset: The data's name, or None for a holding outside the universe that is sold.
        symbol: The broker's symbol.
        price: The last close, in the account's currency.
        shares_before: The shares held, negative when short.
        shares_after: The shares held once the orders are filled.
        weight_before: The weight of `shares_before`.
        target: The strategy's weight.
        weight_after: The weight of `shares_after`.
    """

    asset: str | None
    symbol: str
    price: float
    shares_before: float
    shares_after: float
    weight_before: float
    target: float
    weight_after: float


@dataclass(frozen=True)
class Plan(HasNotices):
    """Orders, and what they do to the account. Money is in the account's currency.

    Weights are fractions of `value` less `cash_buffer` and `set_aside`.

    Attributes:
        price_date: The day of the closes that price the orders.
        currency: The currency's code, where it is known.
        value: The account's value, with `cash_flow` and without the `outside` holdings.
        cash_before: The cash in the holdings.
        cash_flow: The deposit that the orders invest or, if negative, the withdrawal they raise.
        cash_buffer: The cash that is left unspent on purpose.
        cash_after: The cash after the orders, their fees and `cash_flow`. It includes `set_aside`.
        fees: The estimated fees of all orders.
        turnover: The orders' value as a fraction of `value`.
        distance: Σ|weight_after − target|, with the cash as one more asset.
        orders: The orders, sells first.
        positions: Each asset that is held or has a target.
        outside: The shares of each holding that is outside the universe and left alone.
        regime: The regime of the decision, as in `Result`.
        robust_sharpe: The worst-case ratio of the target weights, a year.
        certificate: What is proved of the target weights, in a sentence.
        warnings: All that should be known before trading.
        set_aside: Cash that an earlier run raised for a withdrawal that has not left yet, and
            any that the reconciliation holds back.
        ratio_name: The name of `robust_sharpe`: `Sharpe ratio` or `Sortino ratio`.
    """

    price_date: date
    currency: str | None
    value: float
    cash_before: float
    cash_flow: float
    cash_buffer: float
    cash_after: float
    fees: float
    turnover: float
    distance: float
    orders: tuple[Order, ...]
    positions: tuple[Position, ...]
    outside: dict[str, float]
    regime: str
    robust_sharpe: float
    certificate: str
    warnings: tuple[str, ...]
    set_aside: float = 0.0
    ratio_name: str = "Sharpe ratio"

    @property
    def targets(self) -> dict[str, float]:
        """The target weight of each asset that has one."""
        return {each.asset: each.target for each in self.positions if each.asset and each.target}
