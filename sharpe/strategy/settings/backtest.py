"""The [backtest] section of a strategy file."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import BeforeValidator, field_validator, model_validator

from sharpe.data.settings import Kind
from sharpe.fields.section import Section, setting
from sharpe.fields.values import Count, Fraction, Number, split_names
from sharpe.wording import option

StrategyName: TypeAlias = Literal[
    "robust", "nominal", "min-risk", "equal-weight", "inverse-volatility", "risk-parity", "hrp"
]

_MOST_MONEY = 1e15  # beyond it, a float no longer holds whole units


def _without_separators(value: object) -> object:
    # 100.000 is a hundred thousand in much of Europe, and money has no three decimals.
    if isinstance(value, str) and re.fullmatch(r"\s*-?[1-9]\d{0,2}\.\d{3}\s*", value):
        raise ValueError("the point may mark thousands or decimals; write it as 100000 or 100")
    if isinstance(value, str) and re.fullmatch(r"\s*-?[1-9]\d{0,2}(,\d{3})+(\.\d\d?)?\s*", value):
        return value.replace(",", "")
    return value


Amount = Annotated[Number, BeforeValidator(_without_separators)]


class BacktestSettings(Section):
    """What a backtest compares, and how its trades are filled."""

    _heading = "Backtest"

    strategies: tuple[StrategyName, ...] = setting(
        ("robust", "nominal", "min-risk", "equal-weight"),
        "Strategies",
        "The strategies to test. The first is compared with each of the others.",
        flag="--strategies A,B",
    )
    benchmark: Path | None = setting(
        None,
        "Benchmark file",
        "A file with one series of prices or returns, held throughout at no cost.",
        flag="--benchmark FILE",
        example="index.csv",
    )
    benchmark_kind: Kind = setting("auto", "Benchmark kind", "What the benchmark file holds.")
    benchmark_ticker: str | None = setting(
        None,
        "Benchmark ticker",
        "A Yahoo symbol to use as the benchmark, in place of a file.",
        flag="--benchmark-ticker SYMBOL",
        example="SPY",
    )
    benchmark_asset: str | None = setting(
        None,
        "Benchmark asset",
        "An asset of the data to use as the benchmark, even one that is excluded.",
        flag="--benchmark-asset NAME",
        example="SPY",
    )
    initial: Amount = setting(
        10_000.0,
        "Starting amount",
        "The money at the start of a backtest.",
        flag="--initial AMOUNT",
        ge=0,
        le=_MOST_MONEY,
    )
    contribution: Amount = setting(
        0.0,
        "Monthly contribution",
        "The money added at the close of each new month's first row. A negative amount is a "
        "withdrawal.",
        flag="--contribution AMOUNT",
        ge=-_MOST_MONEY,
        le=_MOST_MONEY,
    )
    lag: Count | None = setting(
        None,
        "Lag",
        "The rows between a decision and its trade; 0 trades at the close that the decision saw. "
        "The default is 1 for daily data, and otherwise 0.",
        flag="--lag N",
        example=1,
        ge=0,
        le=10_000,
    )
    borrow_bps: Number = setting(
        0.0,
        "Borrowing fee, bp",
        "The annual fee on the value of short positions, in basis points.",
        flag="--borrow-bps BP",
        ge=0,
        le=10_000,
    )
    delisting_return: Fraction = setting(
        0.0,
        "Delisting return",
        "The last return of a held asset whose prices stop: 0 sells it at its last "
        "price, and -30% for that much less.",
        ge=-1,
        le=0,
    )
    resamples: Count = setting(
        2000,
        "Bootstrap draws",
        "The random draws behind the interval of a difference in Sharpe ratio; 0 skips them.",
        ge=0,
        le=100_000,
    )
    seed: Count = setting(0, "Seed", "The seed of those random draws.", ge=0)
    jobs: Count | None = setting(
        None,
        "Processes",
        "The most processes to use; the results are the same with any number. By default it is one "
        "for each core.",
        flag="--jobs N",
        example=1,
        ge=1,
    )

    _split = field_validator("strategies", mode="before")(split_names)

    @field_validator("strategies")
    @classmethod
    def _once_each(cls, names: tuple[StrategyName, ...]) -> tuple[StrategyName, ...]:
        return tuple(dict.fromkeys(names))

    @field_validator("resamples")
    @classmethod
    def _enough(cls, resamples: int) -> int:
        if 0 < resamples < 200:
            raise ValueError("a 95% interval needs at least 200 draws; 0 skips the intervals")
        return resamples

    @model_validator(mode="after")
    def _one_benchmark(self) -> Self:
        if [self.benchmark, self.benchmark_ticker, self.benchmark_asset].count(None) < 2:
            ways = (option(f"backtest.benchmark{way}") for way in ("", "_ticker", "_asset"))
            raise ValueError(f"give only one of {', '.join(ways)}")
        return self

    @model_validator(mode="after")
    def _some_money(self) -> Self:
        if not self.initial and self.contribution <= 0:
            raise ValueError(
                f"{option('backtest.initial')} can be 0 only if money is paid in later"
            )
        return self
