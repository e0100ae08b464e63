"""The live strategy function as a rule of the simulator."""

import numpy as np

from sharpe.arrays import Array
from sharpe.backtest.simulation.simulator import Choice, attempt
from sharpe.data import MarketData
from sharpe.errors import NotCertifiedError
from sharpe.portfolio import Result
from sharpe.strategy import Strategy
from sharpe.strategy.decision import Model

# Decisions that ignore the holdings come in batches of this many, each of which starts its solver
# afresh. A batch then gives the same bits in any process, and few decisions pay for a cold start.
BATCH = 16


class Optimised:
    """As in a live run, an uncertified answer is not traded."""

    def __init__(self, strategy: Strategy, market: MarketData, kind: Model) -> None:
        self._strategy, self._market, self._kind = strategy, market, kind
        self._assets: list[str] = market.returns.columns.tolist()
        self._places = {asset: place for place, asset in enumerate(self._assets)}
        self._previous: Array | None = None
        self._decisions = 0
        settings = strategy.settings
        weighs_costs = kind == "robust" and settings.costs.in_objective
        # Whether the rows and the targets of its decisions are the same whatever it holds.
        self.stands_alone = not (
            (weighs_costs and strategy.cost_rates(self._assets).any())
            or settings.constraints.max_turnover is not None
            or settings.constraints.locked
            or settings.solver.no_edge == "hold"
            or settings.schedule.band is not None
        )

    def afresh(self) -> "Optimised":
        """The same rule before its first decision."""
        return Optimised(self._strategy, self._market, self._kind)

    def __call__(self, row: int, current: Array, made: Choice | None = None) -> Choice:
        """The choice at `row`, which is `made` if another process has made it."""
        if self.stands_alone and self._decisions % BATCH == 0:
            self._previous = None
        self._decisions += 1
        choice = made or attempt(self._decide, row, current)
        if choice.weights is not None:
            self._previous = choice.weights if choice.weights.any() else None
        return choice

    def _decide(self, row: int, current: Array) -> Choice:
        held = {} if self.stands_alone else self._by_name(current)
        result, warnings, _ = self._strategy._solve_row(
            self._market, row, held, self._kind, self._previous
        )
        facts = _facts(result, self._kind != "nominal")
        if not result.certificate.certified:
            return Choice(None, NotCertifiedError(result.certificate.sentence), facts, warnings)
        weights = np.zeros(len(self._assets))
        weights[[self._places[asset] for asset in result.scenarios.assets]] = result._weights
        return Choice(weights, None, facts, warnings)

    def _by_name(self, weights: Array) -> dict[str, float]:
        pairs = zip(self._assets, weights.tolist(), strict=True)
        return {asset: weight for asset, weight in pairs if weight}


def _facts(result: Result, has_worst_case: bool) -> dict[str, object]:
    return {
        "regime": result.regime,
        "policy": result.policy,
        "certified": result.certificate.certified,
        "certificate": result.certificate.level,
        "gap": result.certificate.gap,
        "backend": result.solver.backend,
        "iterations": result.solver.iterations,
        "fallback": result.solver.fallback,
        "nominal_volatility": result.nominal.volatility,
        "nominal_sharpe": result.nominal.sharpe,
        "worst_case_volatility": result.worst_case.volatility if has_worst_case else None,
        "worst_case_sharpe": result.worst_case.sharpe if has_worst_case else None,
    }
