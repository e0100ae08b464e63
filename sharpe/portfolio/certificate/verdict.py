"""What is proved about some weights."""

from dataclasses import asdict, dataclass, field
from math import isfinite
from typing import Any, Literal, TypeAlias

from sharpe.portfolio.limits import FEASIBILITY

Objective: TypeAlias = Literal["sharpe", "min-risk", "max-ratio", "hold", "cash"]
Level: TypeAlias = Literal["global", "strong", "lifted", "none"]
Regime: TypeAlias = Literal["edge", "no-edge"]


@dataclass(frozen=True, kw_only=True)
class Certificate:
    """`value` is the objective at the weights, and no allowed portfolio is better than `bound`.

    Both are worst-case volatilities for `min-risk`, and worst-case Sharpe ratios otherwise.
    `upper_bound` always bounds the Sharpe ratio. `certified` says that `level` is the one that
    the objective calls for: `global` where the problem is convex, and else `strong`.
    """

    level: Level
    certified: bool
    objective: Objective
    regime: Regime
    value: float
    bound: float
    upper_bound: float
    gap: float
    violation: float
    violated_limit: str | None = None
    few_holdings: bool = False  # whether `bound` ignores max_assets and min_position
    weight_cap: float | None = None  # the largest weight considered, if the limits allow more
    residuals: dict[str, float] = field(default_factory=dict)  # by active covariance scenario
    mean_multipliers: dict[str, float] = field(default_factory=dict)
    covariance_multipliers: dict[str, float] = field(default_factory=dict)
    binding_limits: dict[str, float] = field(default_factory=dict)  # gain per unit of slack
    required_returns: dict[str, float] = field(default_factory=dict)  # by unheld asset

    @property
    def sentence(self) -> str:
        """The verdict in plain words."""
        if self.weight_cap is None:
            return self._verdict()
        return f"{self._verdict()} Weights beyond ±{self.weight_cap:g} were not considered."

    def _verdict(self) -> str:
        if self.objective in ("hold", "cash"):
            if self.regime == "edge":
                return (
                    f"Not certified: the policy {self.objective} applies only when no allowed "
                    "portfolio has an edge, and here one may have."
                )
            if not self.certified:
                return f"Not certified: these weights do not follow the policy {self.objective}."
            kept = "the current weights are kept" if self.objective == "hold" else "all is in cash"
            return f"No allowed portfolio has an edge, so {kept}; nothing was optimised."
        if self.violation > FEASIBILITY:
            return (
                f"Not certified: the weights miss the limit '{self.violated_limit}' "
                f"by {self.violation:.3g}."
            )
        if self.objective == "min-risk":
            measure, value, bound = "volatility", f"{self.value:.4%}", f"below {self.bound:.4%}"
        else:
            measure, value, bound = "Sharpe ratio", f"{self.value:.6f}", f"above {self.bound:.6f}"
        if self.level == "global":
            return (
                f"Proved optimal: no allowed portfolio improves on this worst-case {measure} of "
                f"{value} by more than {self.gap:.1e}."
            )
        reach = f"none can be {bound}" if isfinite(self.bound) else "no bound could be proved"
        if not self.certified:
            return f"Not certified: the worst-case {measure} is {value}, and {reach}."
        among = "choice of holdings" if self.few_holdings else "distant portfolio"
        return (
            f"Locally optimal: no small change improves this worst-case {measure} of {value}; "
            f"another {among} may, but {reach}."
        )

    def to_dict(self) -> dict[str, Any]:
        return {**asdict(self), "sentence": self.sentence}
