"""The [solver] section of a strategy file."""

from sharpe.fields.section import Section, setting
from sharpe.fields.values import Count, Number
from sharpe.portfolio.optimizer import Policy
from sharpe.portfolio.solver.attempts import Backend


class SolverSettings(Section):
    """How the problem is solved. Each setting is a keyword of `optimize`."""

    _heading = "Solver"

    no_edge: Policy = setting(
        "min-risk",
        "If there is no edge",
        "What to do when no portfolio beats the risk-free rate in every scenario.",
        flag="--no-edge POLICY",
    )
    backend: Backend = setting(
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
