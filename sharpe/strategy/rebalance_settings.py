"""The [rebalance] section: the account, how orders are sized, and the guards."""

from datetime import date
from pathlib import Path
from typing import Literal

from pydantic import Field, PositiveFloat

from sharpe.data.section import Section


class RebalanceSettings(Section):
    """Amounts of money are in the account's currency."""

    holdings: Path | None = Field(
        default=None,
        description="A symbol,shares file with a CASH row, or a broker's positions export.",
    )
    account: str | None = Field(
        default=None,
        description='The account to trade when the export has several; "all" pools them.',
    )
    state: Path | None = Field(
        default=None,
        description="Folder of the ledger, the log and the order files; one per account. "
        "Default: sharpe-state beside the strategy file.",
    )
    symbols: dict[str, str] = Field(
        default_factory=dict,
        description='The broker\'s symbol for an asset that it spells otherwise, as "VOD.L" = "VOD".',
    )
    cash_symbols: tuple[str, ...] = Field(
        default=(), description="Further holdings to count as cash, such as a money-market fund."
    )
    outside: Literal["keep", "sell"] = Field(
        default="keep", description="What to do with holdings outside the universe."
    )
    lot: float = Field(
        default=1.0,
        ge=1e-8,
        le=1e9,
        description="Orders are multiples of this many shares: 1, 100 or, for fractions, 0.001.",
    )
    lots: dict[str, PositiveFloat] = Field(
        default_factory=dict, description="The lot of single assets, where it differs."
    )
    fee_per_order: float = Field(default=0.0, ge=0, description="Fixed fee of each order.")
    fee_per_share: float = Field(default=0.0, ge=0, description="Fee for each share traded.")
    min_fee: float = Field(default=0.0, ge=0, description="Least fee of an order.")
    min_trade: float = Field(default=0.0, ge=0, description="Least value of an order.")
    cash_buffer: float = Field(default=0.0, ge=0, description="Amount of cash to leave unspent.")
    cash_buffer_fraction: float = Field(
        default=0.0,
        ge=0,
        lt=1,
        description="Share of the account to leave in cash; the larger buffer applies.",
    )
    max_price_age: int | None = Field(
        default=None,
        ge=0,
        description="Stop if the last close is more than this many calendar days old. "
        "Default: 5 for daily prices, else one period and 4 days.",
    )
    accept_jumps: dict[str, tuple[date, ...]] = Field(
        default_factory=dict,
        description="Suspect price jumps that you have checked and found real, "
        "as AAPL = [2000-09-29].",
    )
    turnover_limit: float | None = Field(
        default=None,
        gt=0,
        description="Stop if the orders' value is above this multiple of the account's "
        "(replacing every holding is 2).",
    )
