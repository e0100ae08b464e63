"""What a reconciliation finds, and what it leaves for the next one."""

from dataclasses import asdict, dataclass, field
from datetime import date
from typing import Any, Literal, TypeAlias

from sharpe.errors import DataUnavailableError
from sharpe.notices import Notice

FillStatus: TypeAlias = Literal["unfilled", "part-filled", "filled", "cancelled"]
Verdict: TypeAlias = Literal["nothing-to-compare", "explained", "unexplained", "accepted"]


@dataclass(frozen=True)
class Fill:
    """How much of one order the holdings show. After a split, it counts in the new shares.

    Attributes:
        symbol: The broker's symbol.
        side: `buy` or `sell`.
        ordered: The shares in the order.
        filled: The shares that the holdings show as traded.
        status: `unfilled`, `part-filled` or `filled`; `cancelled` if the rest was given up.
        price: The close at which the order was priced.
        fee: The estimated fee of the whole order.
    """

    symbol: str
    side: Literal["buy", "sell"]
    ordered: float
    filled: float
    status: FillStatus
    price: float
    fee: float

    @property
    def remaining(self) -> float:
        """The shares that may still trade: positive to buy, negative to sell."""
        if self.status in ("filled", "cancelled"):
            return 0.0
        return (self.ordered - self.filled) * (1 if self.side == "buy" else -1)


@dataclass(frozen=True)
class Difference:
    """One way in which the holdings differ from the ledger, other than by a fill.

    Attributes:
        kind: What it is. `split`, `dividend`, `reinvestment`, `fees-and-slippage`, `deposit`,
            `withdrawal`, `other-cash`, `other-shares`, `outside`, `withdrawal-cancelled` and
            `withdrawal-lapsed` let a run go on. `split-not-shown`, `shares`, `cash`,
            `older-export`, `other-account`, `open-orders` and `deposit-missing` stop it.
        message: A sentence that says what was expected and what was found.
        symbol: The broker's symbol, or None if it concerns the cash or the whole account.
        amount: A split's ratio, a number of shares if there is a symbol, and else money.
        stops: Whether it stops a run unless the holdings are accepted.
    """

    kind: str
    message: str
    symbol: str | None = None
    amount: float | None = None
    stops: bool = False


@dataclass(frozen=True)
class Reconciliation:
    """All that has happened to the account since the last run that gave orders.

    Attributes:
        status: `explained`; `unexplained`, which stops a run; `accepted`, if it went on all the
            same; or `nothing-to-compare`, for a first run and for a look at an earlier day.
        run: The number of the run that the holdings were compared with, if there was one.
        orders: Each order of that run, with how much of it is filled.
        differences: Every other difference, oldest first.
        set_aside: Cash that was raised for a withdrawal and has not left yet.
        deposit_due: A deposit that was invested and that the holdings do not show yet.
        held_back: Cash that is not spent, because the holdings may show it only for lack of an
            update after the fills.
    """

    status: Verdict = "nothing-to-compare"
    run: int | None = None
    orders: tuple[Fill, ...] = ()
    differences: tuple[Difference, ...] = ()
    set_aside: float = 0.0
    deposit_due: float = 0.0
    held_back: float = 0.0

    @property
    def open_orders(self) -> tuple[Fill, ...]:
        """The orders that may still trade."""
        return tuple(each for each in self.orders if each.remaining)

    @property
    def untouched(self) -> bool:
        """Whether there were orders, and the holdings show no part of any."""
        return bool(self.orders) and all(each.status == "unfilled" for each in self.orders)

    def to_dict(self) -> dict[str, Any]:
        """The `reconciliation` of `sharpe rebalance --json`."""
        return asdict(self)


class ReconciliationError(DataUnavailableError):
    """The holdings differ from the ledger in a way that could make the orders wrong.

    Args:
        message: What was expected, what was found, and the way on.
        reconciliation: All that was found, which is also an attribute. The differences with
            `stops` are the cause. Default: an empty one.
    """

    def __init__(self, message: str, reconciliation: Reconciliation | None = None) -> None:
        super().__init__(
            Notice(
                message, "unreconciled", "grave", setting="rebalance.accept_holdings", value=True
            )
        )
        self.reconciliation = reconciliation or Reconciliation("unexplained")


@dataclass(frozen=True)
class Balance:
    """The account as it was last seen, by the broker's symbols, and what is still to happen.

    A close that the data later gives differently for the same day reveals a split. `received` is
    the cash that has come in since the run with no known cause. `source` is the holdings file,
    relative to the state folder.
    """

    day: date
    source: str | None
    shares: dict[str, float]
    cash: float
    closes: dict[str, tuple[date, float]] = field(default_factory=dict)
    orders: tuple[Fill, ...] = ()
    set_aside: float = 0.0
    deposit_due: float = 0.0
    received: float = 0.0
    held_back: float = 0.0


@dataclass(frozen=True)
class Check:
    """A reconciliation between two runs that found something new.

    Attributes:
        run: The number of the run before it.
        as_of: The day on which it was made.
        accepted: Whether the user accepted the holdings.
        differences: What was new since the check before.
        balance: The shares, cash and open orders that the next reconciliation starts from.
        accepting: Whether the leave to accept the holdings had been used and was still given.
    """

    run: int
    as_of: date
    accepted: bool
    differences: tuple[Difference, ...]
    balance: Balance
    accepting: bool = False
