"""An order list with the account before and after it."""

from dataclasses import dataclass
from datetime import date

from sharpe.rebalance.orders import Order


@dataclass(frozen=True)
class Position:
    """`asset` is the data's name, or None outside the universe; `symbol` is the broker's."""

    asset: str | None
    symbol: str
    price: float
    shares_before: float
    shares_after: float
    weight_before: float
    target: float
    weight_after: float


@dataclass(frozen=True)
class Plan:
    """Orders, sells first. Weights are fractions of `value` less `cash_buffer`.

    `value` includes `cash_flow` and leaves out the `outside` holdings. `turnover` is the orders'
    value over it. `distance` is Σ|weight_after − target|, with the cash as one more asset.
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

    @property
    def targets(self) -> dict[str, float]:
        return {each.asset: each.target for each in self.positions if each.asset and each.target}
