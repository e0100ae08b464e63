"""An order list with the account before and after it."""

from dataclasses import dataclass
from datetime import date

from sharpe.notices import HasNotices
from sharpe.rebalance.orders import Order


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
        set_aside: Cash that an earlier run raised for a withdrawal that has not left yet.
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
