"""The [rebalance] section: the account, how orders are sized, and the guards."""

from datetime import date
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, field_validator

from sharpe.data.section import Section
from sharpe.strategy.settings.value_types import Count, Fraction, Number

_Lot = Annotated[Number, Field(ge=1e-8, le=1e9)]
_Amount = Annotated[Number, Field(ge=0, le=1e13)]


class RebalanceSettings(Section):
    """Amounts of money are in the account's currency."""

    holdings: Path | None = Field(
        default=None,
        description="A symbol,shares file with a CASH row, or a broker's positions export.",
        examples=["holdings.csv"],
    )
    account: str | None = Field(
        default=None,
        description='The account to trade when the export has several; "all" pools them.',
        examples=["all"],
    )
    state: Path | None = Field(
        default=None,
        description="Folder of the ledger, the log and the order files; one per account. "
        "Default: sharpe-state beside the strategy file, or else beside the holdings.",
        examples=["sharpe-state"],
    )
    symbols: dict[str, str] = Field(
        default_factory=dict,
        description='The broker\'s symbol of an asset, where it differs, as "VOD.L" = "VOD".',
    )
    cash_symbols: tuple[str, ...] = Field(
        default=(), description="Further holdings to count as cash, such as a money-market fund."
    )
    outside: Literal["keep", "sell"] = Field(
        default="keep", description="What to do with holdings outside the universe."
    )
    lot: _Lot = Field(
        default=1.0,
        description="Orders are multiples of this many shares: 1, 100 or, for fractions, 0.001.",
    )
    lots: dict[str, _Lot] = Field(
        default_factory=dict, description="The lot of single assets, where it differs."
    )
    fee_per_order: _Amount = Field(default=0.0, description="Fixed fee of each order.")
    fee_per_share: _Amount = Field(default=0.0, description="Fee for each share traded.")
    min_fee: _Amount = Field(default=0.0, description="Least fee of an order.")
    min_trade: _Amount = Field(default=0.0, description="Least value of an order.")
    cash_buffer: _Amount = Field(default=0.0, description="Amount of cash to leave unspent.")
    cash_buffer_fraction: Fraction = Field(
        default=0.0,
        ge=0,
        lt=1,
        description="Share of the account to leave in cash; the larger buffer applies.",
    )
    max_price_age: Count | None = Field(
        default=None,
        ge=0,
        description="Stop if the last close is more than this many calendar days old. "
        "Default: 5 for daily prices, else one period and 4 days.",
        examples=[5],
    )
    accept_jumps: dict[str, tuple[date, ...]] = Field(
        default_factory=dict,
        description="Suspect price jumps that you have checked and found real, "
        "as AAPL = [2000-09-29].",
    )
    turnover_limit: Fraction | None = Field(
        default=None,
        gt=0,
        lt=20,
        description="Stop if the orders' value is above this multiple of the account's "
        "(replacing every holding is 2).",
        examples=[1.2],
    )

    @field_validator("account", mode="before")
    @classmethod
    def _account_number(cls, value: object) -> object:
        return str(value) if type(value) is int else value
