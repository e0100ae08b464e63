"""The [rebalance] section: the account, how orders are sized, and the guards."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from sharpe.fields.section import Section, setting
from sharpe.fields.values import Count, Day, Fraction, Label, Number, named_texts

_Lot = Annotated[Number, Field(ge=1e-8, le=1e9)]
_Amount = Annotated[Number, Field(ge=0, le=1e13)]


class RebalanceSettings(Section):
    """Amounts of money are in the account's currency."""

    _heading = "Account and orders"

    holdings: Path | None = setting(
        None,
        "Holdings",
        "A symbol,shares file with a CASH row, or a broker's positions export.",
        flag="--holdings FILE",
        example="holdings.csv",
    )
    cash: Annotated[Number, Field(gt=0, lt=1e13)] | None = setting(
        None,
        "Amount to invest",
        "Open a new account with this much money, in place of a holdings file.",
        flag="--cash AMOUNT",
        example=100_000,
    )
    account: Label | None = setting(
        None,
        "Account",
        'The account to trade when the export has several; "all" pools them.',
        flag="--account NAME",
        example="all",
    )
    columns: dict[str, str] = setting(
        {},
        "Holdings columns",
        "The header of a column that is not recognised in the holdings file, as shares=Nominal."
        " You can name symbol, shares, price, value, currency, account and date.",
        flag="--holdings-column WHAT=HEADER",
        example={"shares": "Quantity"},
    )
    add_lots: bool = setting(
        False,
        "Add up lots",
        "Add up the rows of one symbol in the holdings file, even where they could be a summary"
        " and its lots, or several days.",
        flag="--add-lots",
    )
    state: Path | None = setting(
        None,
        "State folder",
        "Folder of the ledger, the log and the order files; one per account. "
        "Default: sharpe-state beside the strategy file, or else beside the holdings.",
        flag="--state DIR",
        example="sharpe-state",
    )
    symbols: dict[str, str] = setting(
        {},
        "Broker's symbols",
        'The broker\'s symbol of an asset, where it differs, as "VOD.L" = "VOD".',
        example={"VOD.L": "VOD"},
    )
    cash_symbols: tuple[str, ...] = setting(
        (),
        "Cash symbols",
        "Further holdings to count as cash, such as a money-market fund.",
        example=["SPAXX"],
    )
    outside: Literal["keep", "sell"] = setting(
        "keep",
        "Holdings outside the data",
        "Whether to keep or sell holdings that the data lacks.",
        flag="--outside RULE",
    )
    buy_only: bool = setting(
        False,
        "Buy only",
        "Sell nothing: put the spare cash into the holdings that are furthest below their target.",
        flag="--buy-only",
    )
    lot: _Lot = setting(
        1.0,
        "Lot",
        "Orders are multiples of this many shares: 1, 100 or, for fractions, 0.001.",
        flag="--lot N",
    )
    lots: dict[str, _Lot] = setting(
        {}, "Lots by asset", "The lot of single assets, where it differs.", example={"7203.T": 100}
    )
    fee_per_order: _Amount = setting(
        0.0,
        "Fee per order",
        "The fixed fee of each order, on top of the trading cost.",
        flag="--fee-per-order AMOUNT",
    )
    fee_per_share: _Amount = setting(0.0, "Fee per share", "The fee for each share traded.")
    min_fee: _Amount = setting(0.0, "Min fee", "The least fee of an order.")
    min_trade: _Amount = setting(
        0.0, "Min trade", "The least value of an order.", flag="--min-trade AMOUNT"
    )
    cash_buffer: _Amount = setting(
        0.0, "Cash buffer", "An amount of cash to leave unspent.", flag="--cash-buffer AMOUNT"
    )
    cash_buffer_fraction: Fraction = setting(
        0.0,
        "Cash buffer, share",
        "The share of the account to leave in cash. The larger buffer applies.",
        ge=0,
        lt=1,
    )
    accept_holdings: bool = setting(
        False,
        "Accept the holdings",
        "Go on though the holdings do not agree with the ledger, and record that. It says that the"
        " file is right and that no earlier order is still working, so use it for one run only."
        " Left on, it no longer accepts open orders, an older export or a split that is not shown.",
        flag="--accept-holdings",
    )
    advisory: bool = setting(
        False,
        "Advice only",
        "The orders are advice and are not placed, so neither unfilled orders nor your own trades"
        " stop a run.",
        flag="--advisory",
    )
    cash_tolerance: Fraction = setting(
        0.1,
        "Undeclared cash",
        "Stop if more than this share of the account has come or gone in cash with no known cause."
        " Less is taken for a deposit or a withdrawal.",
        flag="--cash-tolerance W",
        ge=0,
        le=10,
    )
    max_price_age: Count | None = setting(
        None,
        "Max price age, days",
        "Stop if the last close is more than this many calendar days old. "
        "Default: 5 for daily prices, else one period and 4 days.",
        flag="--max-price-age DAYS",
        example=5,
        ge=0,
    )
    accept_jumps: dict[str, tuple[Day, ...]] = setting(
        {},
        "Accepted jumps",
        "Suspect price jumps that you have checked and found real, as AAPL = [2000-09-29].",
        example={"AAPL": ["2000-09-29"]},
    )
    turnover_limit: Fraction | None = setting(
        None,
        "Turnover limit",
        "Give no orders if they would trade more than this share of the account. Replacing every"
        " holding is 200%.",
        flag="--turnover-limit T",
        example=1.2,
        gt=0,
        lt=20,
    )

    @property
    def reading(self) -> dict[str, Any]:
        """The keywords with which `read_holdings` reads a file as these settings say."""
        return {k: getattr(self, k) for k in ("account", "cash_symbols", "columns", "add_lots")}

    @field_validator("columns", mode="before")
    @classmethod
    def _pairs(cls, value: object) -> object:
        form = "write what the column holds and its header, as shares=Nominal"
        return {what.casefold(): header for what, header in named_texts(value, form).items()}
