"""What is proved about some weights."""

from dataclasses import asdict, dataclass, field
from math import isfinite
from typing import Any, Literal, TypeAlias

from sharpe.portfolio.limits import FEASIBILITY
from sharpe.portfolio.risk import RISKS, Risk
from sharpe.text import exact_percent

Objective: TypeAlias = Literal["sharpe", "min-risk", "max-ratio", "target", "hold", "cash"]
Level: TypeAlias = Literal["global", "strong", "lifted", "none"]
Regime: TypeAlias = Literal["edge", "no-edge"]


@dataclass(frozen=True, kw_only=True)
class Certificate:
    """What is proved about some weights. `sentence` says it in words.

    Attributes:
        level: `global`, `strong`, `lifted` or `none`.
        certified: Whether `level` is the one that the objective calls for: `global` where the
            problem is convex, and else `strong`.
        objective: `sharpe` (the best ratio, in either measure of risk), `target` (the most return
            within a target), `min-risk`, `max-ratio`, `hold` or `cash`.
        regime: `edge` if an allowed portfolio beats the risk-free rate in every scenario, and
            else `no-edge`.
        value: The objective at the weights: an annual worst-case risk for `min-risk`, an annual
            worst-case excess return for `target`, and else a worst-case ratio.
        bound: The best `value` that any allowed portfolio can have.
        upper_bound: A bound on the ratio, whatever the objective. For `target` it covers the
            allowed portfolios with at least the risk of these weights.
        gap: The distance from `value` to `bound`.
        violation: The largest miss of any limit.
        violated_limit: The name of that limit, if the miss counts.
        few_holdings: Whether `bound` ignores `max_assets` and `min_position`.
        weight_cap: The largest weight considered, if the limits allow more.
        residuals: The stationarity residual of each active risk scenario.
        mean_multipliers: Each return scenario's share in the worst case.
        covariance_multipliers: Each risk scenario's share in the worst case.
        binding_limits: For each limit that binds, the gain in `value` per unit of slack.
        required_returns: The extra annual return that each unheld asset needs, at least.
        risk: The measure of risk, `volatility` or `downside`.
        target: The most annual worst-case risk that was allowed, if there was a target.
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
    few_holdings: bool = False
    weight_cap: float | None = None
    residuals: dict[str, float] = field(default_factory=dict)
    mean_multipliers: dict[str, float] = field(default_factory=dict)
    covariance_multipliers: dict[str, float] = field(default_factory=dict)
    binding_limits: dict[str, float] = field(default_factory=dict)
    required_returns: dict[str, float] = field(default_factory=dict)
    risk: Risk = "volatility"
    target: float | None = None

    @property
    def ratio_name(self) -> str:
        """`Sharpe ratio` or `Sortino ratio`."""
        return RISKS[self.risk].ratio_name

    @property
    def risk_name(self) -> str:
        """`volatility` or `downside deviation`."""
        return RISKS[self.risk].risk_name

    @property
    def measure(self) -> str:
        """What `value`, `bound`, `gap` and the prices of limits are measured in."""
        names = {"min-risk": self.risk_name, "target": "excess return"}
        return names.get(self.objective, self.ratio_name)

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
        form = ".4%" if self.objective in ("min-risk", "target") else ".6f"
        side = "below" if self.objective == "min-risk" else "above"
        measure = self.measure
        value = f"{self.value:z{form}}"
        bound = f"{side} {self.bound:z{form}}"
        within = ""
        if self.objective == "target" and self.target is not None:
            # Named, since a turnover cap can raise it above the one that was asked for.
            within = f" with a worst-case {self.risk_name} of at most {exact_percent(self.target)}"
        if self.level == "global":
            return (
                f"Proved optimal: no allowed portfolio{within} improves on this worst-case "
                f"{measure} of {value} by more than {self.gap:.1e}."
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
        """The attributes and the sentence, ready for JSON."""
        return {**asdict(self), "measure": self.measure, "sentence": self.sentence}
