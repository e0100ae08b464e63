"""The [solver] section of a strategy file."""

from typing import Literal

from sharpe.fields.section import Section, setting
from sharpe.fields.values import Count, Number


class SolverSettings(Section):
    """How the problem is solved."""

    _heading = "Solver"

    no_edge: Literal["min-risk", "max-ratio", "hold", "cash", "fail"] = setting(
        "min-risk",
        "If there is no edge",
        "What to do when no portfolio beats the risk-free rate in every scenario.",
        flag="--no-edge POLICY",
    )
    backend: Literal["auto", "daqp", "conic"] = setting(
        "auto",
        "Backend",
        "The solver of the subproblems. auto falls back from daqp to conic.",
        flag="--backend NAME",
    )
    algorithm: Count = setting(
        2,
        "Algorithm",
        "2 is the enhanced e-PSG with ε-active sets, 1 the plain one.",
        flag="--algorithm N",
        ge=1,
        le=2,
    )
    epsilon: Number | None = setting(
        None,
        "ε, share of the volatility",
        "The width of the ε-active set, relative to the worst-case volatility.",
        example=0.001,
        gt=0,
    )
    extrapolation: Number | None = setting(
        None,
        "Extrapolation",
        "The extrapolation, as a share of the most that the theory allows.",
        example=0.5,
        ge=0,
        lt=1,
    )
