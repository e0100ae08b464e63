"""The [backtest] section of a strategy file."""

from pathlib import Path
from typing import Literal, Self, TypeAlias

from pydantic import field_validator, model_validator

from sharpe.data.settings import Kind
from sharpe.fields import Count, Fraction, Number, Section, setting
from sharpe.fields.values import split_names

StrategyName: TypeAlias = Literal[
    "robust", "nominal", "min-risk", "equal-weight", "inverse-volatility", "hrp"
]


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
        "An asset of the data to use as the benchmark, in place of a file.",
        flag="--benchmark-asset NAME",
        example="SPY",
    )
    lag: Count | None = setting(
        None,
        "Lag",
        "Rows between a decision and its trade; 0 trades at the close that the "
        "decision saw. The default is 1 for daily data, else 0.",
        flag="--lag N",
        example=1,
        ge=0,
        le=10_000,
    )
    borrow_bps: Number = setting(
        0.0,
        "Borrowing fee, bp",
        "Annual fee on the value of short positions, in basis points.",
        flag="--borrow-bps BP",
        ge=0,
        le=10_000,
    )
    delisting_return: Fraction = setting(
        0.0,
        "Delisting return",
        "The last return of a held asset whose prices stop: 0 sells it at its last "
        "price, -0.3 for 30% less.",
        ge=-1,
        le=0,
    )
    resamples: Count = setting(
        2000,
        "Bootstrap draws",
        "Bootstrap draws behind each interval of a Sharpe difference; 0 skips them.",
        ge=0,
        le=100_000,
    )
    seed: Count = setting(0, "Seed", "Seed of the bootstrap.", ge=0)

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
            raise ValueError("give only one of benchmark, benchmark_ticker and benchmark_asset")
        return self
