"""The [backtest] section of a strategy file."""

from pathlib import Path
from typing import Literal, Self, TypeAlias

from pydantic import Field, field_validator, model_validator

from sharpe.data.section import Section, split_names
from sharpe.data.settings import Kind
from sharpe.strategy.settings.value_types import Count, Fraction, Number

StrategyName: TypeAlias = Literal[
    "robust", "nominal", "min-risk", "equal-weight", "inverse-volatility", "hrp"
]


class BacktestSettings(Section):
    """What a backtest compares, and how its trades are filled."""

    strategies: tuple[StrategyName, ...] = Field(
        default=("robust", "nominal", "min-risk", "equal-weight"),
        description="Any of robust, nominal, min-risk, equal-weight, inverse-volatility and hrp. "
        "The first is compared with each of the others.",
    )
    benchmark: Path | None = Field(
        default=None,
        description="A file with one series of prices or returns, held throughout at no cost.",
        examples=["index.csv"],
    )
    benchmark_kind: Kind = Field(default="auto", description="What the benchmark file holds.")
    benchmark_ticker: str | None = Field(
        default=None,
        description="A Yahoo symbol to use as the benchmark, in place of a file.",
        examples=["SPY"],
    )
    benchmark_asset: str | None = Field(
        default=None,
        description="An asset of the data to use as the benchmark, in place of a file.",
        examples=["SPY"],
    )
    lag: Count | None = Field(
        default=None,
        ge=0,
        le=10_000,
        description="Rows between a decision and its trade; 0 trades at the close that the "
        "decision saw. The default is 1 for daily data, else 0.",
        examples=[1],
    )
    borrow_bps: Number = Field(
        default=0.0,
        ge=0,
        le=10_000,
        description="Annual fee on the value of short positions, in basis points.",
    )
    delisting_return: Fraction = Field(
        default=0.0,
        ge=-1,
        le=0,
        description="The last return of a held asset whose prices stop: 0 sells it at its last "
        "price, -0.3 for 30% less.",
    )
    resamples: Count = Field(
        default=2000,
        ge=0,
        le=100_000,
        description="Bootstrap draws behind each interval of a Sharpe difference; 0 skips them.",
    )
    seed: Count = Field(default=0, ge=0, description="Seed of the bootstrap.")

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
