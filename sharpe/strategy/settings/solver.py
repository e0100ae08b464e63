"""The [solver] section of a strategy file."""

from typing import Literal

from pydantic import Field

from sharpe.data import Section
from sharpe.strategy.settings.value_types import (
    Count,
    Number,
)


class SolverSettings(Section):
    """How the problem is solved."""

    no_edge: Literal["min-risk", "max-ratio", "hold", "cash", "fail"] = Field(
        default="min-risk",
        description="What to do when no portfolio beats the risk-free rate in every scenario.",
    )
    backend: Literal["auto", "daqp", "conic"] = Field(
        default="auto",
        description="The solver of the subproblems. auto falls back from daqp to conic.",
    )
    algorithm: Count = Field(
        default=2,
        ge=1,
        le=2,
        description="2 is the enhanced e-PSG with ε-active sets, 1 the plain one.",
    )
    epsilon: Number | None = Field(
        default=None,
        gt=0,
        description="The width of the ε-active set, relative to the worst-case volatility.",
        examples=[0.001],
    )
    extrapolation: Number | None = Field(
        default=None,
        ge=0,
        lt=1,
        description="The extrapolation, as a share of the most that the theory allows.",
        examples=[0.5],
    )
